"""Where the tuner starts: a design of the book, as a PID of the wanted structure."""

from typing import Any

import numpy as np

from pidsynth._arrays import rank
from pidsynth.analysis.feedback import controller_parts
from pidsynth.analysis.frequency import Response, largest_gain
from pidsynth.errors import NotApplicable
from pidsynth.pid import PID
from pidsynth.synthesis.chooser import design
from pidsynth.synthesis.result import Design
from pidsynth.synthesis.tuning.problem import Problem, Trial


def first_trial(problem: Problem, start: Any, tau: float | None) -> Trial:
    """The user's start, or the best of the book's designs, with the structure and the filter that are asked for."""
    if start is not None and not isinstance(start, Design | PID):
        raise TypeError(f"start must be a Design or a PID, not a {type(start).__name__}.")
    trials, with_derivative = [], problem.with_derivative
    for source in _designs(problem) if start is None else [start]:
        controller_parts(source, problem.members[0].rational.shape)
        pid = _as_pid(problem, source)
        if rank(pid.ki) < pid.ki.shape[1]:
            raise ValueError("The start needs integral action in every channel: its Ki lacks rank.")
        if start is None and pid.kd.any() and any(member.delay for member in problem.members):
            pid = PID.from_standard(*pid.to_standard()[:3])  # a rule's filter suits its λ, not the tuned loop
        mine = pid is start or pid is getattr(start, "pid", None)
        keeps = pid.kd.any() and pid.tau * problem.h < 1 and (pid.tau > 0 or (mine and not problem.max_gain))
        if tau is None and with_derivative and not keeps:
            pid = PID(pid.kp, pid.ki, pid.kd, _default_filter(problem, pid))
        time = 0.0 if not with_derivative else pid.tau if tau is None else tau
        trials.append(Trial(problem, PID(pid.kp, pid.ki, pid.kd, time)))
    return min(trials, key=lambda trial: trial.rank)


def _designs(problem: Problem) -> list[Design]:
    """The book's design for the whole family, with the margin h if it can; or else one for each member."""
    models = [member.model for member in problem.members]
    refusal = None
    for h in dict.fromkeys((problem.h, 0.0)):
        try:
            found = design(models, h)
        except NotApplicable as error:
            refusal = error
        else:
            if found.pid is not None or not h:
                return [found]
    if len(models) == 1 or "can exist" in str(refusal):
        raise NotApplicable(str(refusal))
    return [design(model) for model in models]


def _as_pid(problem: Problem, source: Design | PID) -> PID:
    """The source if it has the structure. Otherwise the PID whose loop is nearest to its own, by least squares."""
    pid = source if isinstance(source, PID) else source.pid
    if pid is not None and (problem.with_derivative or not pid.kd.any()):
        return pid
    member = problem.members[0]
    omega = (Trial(problem, source).loops[0] if isinstance(source, PID) else source.loop)._frequencies()[1:]
    s = 1j * omega
    proper, derivative = controller_parts(source, member.rational.shape)
    plant, controller = member(s), Response(proper)(s) + derivative * s[:, None, None]
    sensitivity = np.linalg.inv(np.eye(plant.shape[1]) + plant @ controller)
    weight = largest_gain(sensitivity @ plant) * np.sqrt(np.gradient(np.log(omega)))
    basis = np.column_stack([s**0, 1 / s, s][: 2 + problem.with_derivative]) * weight[:, None]
    target, size = controller.reshape(len(s), -1) * weight[:, None], np.linalg.norm(basis, axis=0)
    basis, target = np.vstack([basis.real, basis.imag]), np.vstack([target.real, target.imag])
    fit = np.linalg.lstsq(basis / size, target)[0]
    return PID(*(fit / size[:, None]).reshape(-1, *derivative.shape))


def _default_filter(problem: Problem, pid: PID) -> float:
    """A derivative filter that costs little phase at the loop's own speed, and leaves room for the margin."""
    proper = PID(pid.kp, pid.ki, pid.kd, 1e-6 * np.linalg.norm(pid.kd) / (np.linalg.norm(pid.kp) or 1.0))
    delays = [member.delay for member in problem.members if member.delay]
    return min([0.05 / max(Trial(problem, proper).bandwidth, problem.h), *(delay / 20 for delay in delays)])
