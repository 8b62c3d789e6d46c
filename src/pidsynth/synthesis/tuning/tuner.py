"""`tune_pid`: the strongest integral action within limits on the margin, the sensitivity and the noise."""

import sys
from dataclasses import replace
from time import monotonic
from typing import Any

from pidsynth._arrays import choice, nonnegative, optional_positive, positive, rank
from pidsynth._text import real_text
from pidsynth.analysis.feedback import controller_parts
from pidsynth.errors import NotApplicable
from pidsynth.pid import PID
from pidsynth.synthesis import hypotheses
from pidsynth.synthesis.chooser import is_family
from pidsynth.synthesis.existence import as_family
from pidsynth.synthesis.result import Design
from pidsynth.synthesis.task import Task
from pidsynth.synthesis.tuning.problem import Member, Problem, Trial
from pidsynth.synthesis.tuning.start import as_pid, default_filter, designs
from pidsynth.synthesis.tuning.step import bandwidth, step

_UNBOUNDED = (
    "The integral action can grow without bound on this model, as more gain never raises Ms past its limit. "
    "Give max_gain, the largest gain from sensor noise to control that you can accept."
)


def tune_pid(
    plant_or_plants: Any,
    *,
    h: float = 0.0,
    ms: float = 2.0,
    max_gain: float | None = None,
    tau: float | None = None,
    structure: str = "pid",
    start: Any = None,
    progress: bool = True,
) -> Design:
    """The PID with the strongest integral action that keeps within your limits (chapter 21).

    It minimises the design's `cost`, ‖(G(0)Ki)⁻¹‖, which is the integrated error after a unit step, or ‖Ki⁻¹‖ for a
    plant that integrates. The search is local and deterministic. Its result is checked by the exact analysis, not
    certified; it never breaks a limit, and is never worse than a start that meets them.

    Parameters
    ----------
    plant_or_plants
        A plant, a `DelayPlant`, or a list of them, on each of which the limits must hold.
    h, ms, max_gain
        The margin, the limit on Ms, and a limit on the peak gain from sensor noise to control.
    tau
        The derivative's filter, which stays fixed. The default is that of the start, or else one well above the
        start's bandwidth.
    structure
        "pi" or "pid".
    start
        A `Design` or a `PID`. The default is the result of `design`.
    progress
        Whether a run that lasts over five seconds reports its progress.
    """
    task, with_derivative = (
        Task(plant_or_plants, h, strict=True),
        choice("structure", structure, ("pi", "pid")) == "pid",
    )
    tau = None if tau is None else nonnegative("tau", tau)
    members = [
        Member(model) for model in (plant_or_plants if is_family(plant_or_plants) else [plant_or_plants])
    ]
    problem = Problem(members, task.h, positive("ms", ms), optional_positive("max_gain", max_gain))
    for plant in as_family([member.rational for member in members]):
        task.need(hypotheses.no_integral_action(plant) or hypotheses.hidden_mode(plant, task.h))
    if with_derivative and tau is not None:
        task.need(hypotheses.slow_filter(tau, task.h))
    task.need(_UNBOUNDED if _is_unbounded(problem, ideal=with_derivative and tau == 0) else None)

    first = _first_trial(problem, start, tau, with_derivative)
    if max_gain and with_derivative and first.pid.tau == 0:
        raise ValueError("An ideal derivative has an infinite noise gain. With max_gain, give tau > 0.")
    best = _descend(first, with_derivative, progress)
    if best.rank[0]:
        ways = ["relax that limit"] * (best.rank[0] == 1) + ['try structure="pid"'] * (not with_derivative)
        raise NotApplicable(
            f"No {structure.upper()} was found within the limits: {best.shortfall()}. "
            f"You can {', '.join([*ways, 'give a start of your own'])}, or use design()."
        )
    parameters = {"ms": problem.ms, "max_gain": problem.max_gain, "tau": best.pid.tau, "structure": structure}
    result = task.conclude("tune_pid", parameters, best.loops, best.pid, None)
    return replace(
        result,
        cost=problem.cost(best.pid.ki),
        details={"start": first.pid},
        notes=result.notes + _cautions(best),
    )


def _cautions(best: Trial) -> tuple[str, ...]:
    """An optimiser exploits whatever it was not told to limit."""
    if best.problem.h or -best.abscissa > 0.01 * bandwidth(best):
        return ()
    return (
        f"One pole, at Re s = {real_text(best.abscissa, 2)}, is far slower than the loop. Give h to limit it.",
    )


def _is_unbounded(problem: Problem, ideal: bool) -> bool:
    """High gain brings Ms down to one on a plant with no slow zero that rolls off no faster than the PID can lead."""
    member, plant = problem.members[0], problem.members[0].rational
    alone = len(problem.members) == 1 and plant.shape[0] == plant.shape[1] and not member.delay
    easy = alone and not hypotheses.slow_zero(plant, problem.h) and plant.relative_degree in (0, 1, 1 + ideal)
    return easy and problem.max_gain is None and problem.ms > 1


def _first_trial(problem: Problem, start: Any, tau: float | None, with_derivative: bool) -> Trial:
    if start is not None and not isinstance(start, Design | PID):
        raise TypeError(f"start must be a Design or a PID, not a {type(start).__name__}.")
    trials = []
    for source in designs(problem) if start is None else [start]:
        controller_parts(source, problem.members[0].rational.shape)
        pid = as_pid(problem, source, with_derivative)
        if rank(pid.ki) < pid.ki.shape[1]:
            raise ValueError("The start needs integral action in every channel: its Ki lacks rank.")
        if start is None and pid.kd.any() and any(member.delay for member in problem.members):
            pid = PID.from_standard(*pid.to_standard()[:3])  # a rule's filter suits its λ, not the tuned loop
        mine = pid is start or pid is getattr(start, "pid", None)
        keeps = pid.kd.any() and pid.tau * problem.h < 1 and (pid.tau > 0 or (mine and not problem.max_gain))
        if tau is None and with_derivative and not keeps:
            pid = PID(pid.kp, pid.ki, pid.kd, default_filter(problem, pid))
        time = 0.0 if not with_derivative else pid.tau if tau is None else tau
        trials.append(Trial(problem, PID(pid.kp, pid.ki, pid.kd, time)))
    return min(trials, key=lambda trial: trial.rank)


def _descend(best: Trial, with_derivative: bool, progress: bool) -> Trial:
    """Steps within a box that grows while they pass the exact check, and shrinks when they do not."""
    radius, stalls, reported, feasible = 0.4, 0, monotonic(), None
    for count in range(1, 121):
        if best.abscissa == float("inf"):
            break
        here, aim = best.pid, step(best, radius, with_derivative)
        gained = 0.0
        for share in (1.0, 0.998, 0.98, 0.8, 0.4):
            pairs = (here.kp, aim.kp), (here.ki, aim.ki), (here.kd, aim.kd)
            kp, ki, kd = (old + share * (new - old) for old, new in pairs)
            trial = Trial(best.problem, PID(kp, ki, kd, here.tau))
            if trial.rank < best.rank:
                scale = abs(best.rank[1]) if best.rank[0] == 2 else 1.0
                gained = (
                    1.0 if trial.rank[0] < best.rank[0] else (best.rank[1] - trial.rank[1]) / (scale or 1.0)
                )
                best = trial
                break
        radius = min(1.5 * radius, 0.8) if gained and share > 0.9 else radius / 2.5
        stalls = 0 if gained > 3e-4 else stalls + 1
        if stalls >= (2 if gained else 5) or radius < 1e-4:
            break
        if best.rank[0] == 0:
            feasible = best.rank[1] if feasible is None else feasible
            if best.problem.max_gain is None and best.rank[1] < feasible - 23:
                raise NotApplicable(_UNBOUNDED)
        if progress and monotonic() > reported + 5:
            reported = monotonic()
            state = (
                best.shortfall() if best.rank[0] else f"cost {real_text(best.problem.cost(best.pid.ki), 4)}"
            )
            print(f"tune_pid, step {count}: {state}", file=sys.stderr, flush=True)
    return best
