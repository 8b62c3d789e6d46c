"""Where the tuner starts: a design of the book, as a PID of the wanted structure."""

import numpy as np

from pidsynth.analysis.feedback import controller_parts
from pidsynth.analysis.frequency import Response, largest_gain
from pidsynth.errors import NotApplicable
from pidsynth.pid import PID
from pidsynth.synthesis.chooser import design
from pidsynth.synthesis.result import Design
from pidsynth.synthesis.tuning.problem import Problem, Trial
from pidsynth.synthesis.tuning.step import bandwidth


def designs(problem: Problem) -> list[Design]:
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


def as_pid(problem: Problem, source: Design | PID, with_derivative: bool) -> PID:
    """The source if it has the structure. Otherwise the PID whose loop is nearest to its own, by least squares."""
    pid = source if isinstance(source, PID) else source.pid
    if pid is not None and (with_derivative or not pid.kd.any()):
        return pid
    member = problem.members[0]
    omega = (Trial(problem, source).loops[0] if isinstance(source, PID) else source.loop)._frequencies()[1:]
    s = 1j * omega
    proper, derivative = controller_parts(source, member.rational.shape)
    plant, controller = member(s), Response(proper)(s) + derivative * s[:, None, None]
    sensitivity = np.linalg.inv(np.eye(plant.shape[1]) + plant @ controller)
    weight = largest_gain(sensitivity @ plant) * np.sqrt(np.gradient(np.log(omega)))
    basis = np.column_stack([s**0, 1 / s, s][: 2 + with_derivative]) * weight[:, None]
    target, size = controller.reshape(len(s), -1) * weight[:, None], np.linalg.norm(basis, axis=0)
    fit = np.linalg.lstsq(np.vstack([basis.real, basis.imag]) / size, np.vstack([target.real, target.imag]))[
        0
    ]
    return PID(*(fit / size[:, None]).reshape(-1, *derivative.shape))


def default_filter(problem: Problem, pid: PID) -> float:
    """A derivative filter that costs little phase at the loop's own speed, and leaves room for the margin."""
    proper = PID(pid.kp, pid.ki, pid.kd, 1e-6 * np.linalg.norm(pid.kd) / (np.linalg.norm(pid.kp) or 1.0))
    delays = [member.delay for member in problem.members if member.delay]
    return min([0.05 / max(bandwidth(Trial(problem, proper)), problem.h), *(delay / 20 for delay in delays)])
