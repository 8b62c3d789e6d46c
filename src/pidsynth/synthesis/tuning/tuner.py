"""`tune_pid`: the strongest integral action within limits on the margin, the sensitivity and the noise."""

from dataclasses import replace
from typing import Any

from pidsynth._arrays import choice, nonnegative, optional_positive, positive
from pidsynth._text import real_text
from pidsynth.errors import NotApplicable
from pidsynth.synthesis import hypotheses
from pidsynth.synthesis.family import as_family, members
from pidsynth.synthesis.result import Design
from pidsynth.synthesis.task import Task
from pidsynth.synthesis.tuning.descent import UNBOUNDED, best_near
from pidsynth.synthesis.tuning.problem import Member, Problem, Trial
from pidsynth.synthesis.tuning.start import first_trial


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
        The derivative's filter, which then stays fixed, as that of a `start` does. With neither, it is tuned too
        if there is a `max_gain`, up to half the loop's own time scale. Otherwise it is that of `design`'s result,
        or one well above its bandwidth.
    structure
        "pi" or "pid".
    start
        A `Design` or a `PID`. The default is the result of `design`.
    progress
        Whether a run that lasts over five seconds reports its progress.
    """
    task = Task(plant_or_plants, h, strict=True)
    with_derivative = choice("structure", structure, ("pi", "pid")) == "pid"
    tau = None if tau is None else nonnegative("tau", tau)
    family = [Member(model) for model in members(plant_or_plants)]
    ms, max_gain = positive("ms", ms), optional_positive("max_gain", max_gain)
    free_filter = with_derivative and max_gain is not None and tau is None and start is None
    problem = Problem(family, task.h, ms, max_gain, with_derivative, free_filter)
    for plant in as_family([member.rational for member in family]):
        task.need(hypotheses.no_controller(plant, task.h))
    if with_derivative and tau is not None:
        task.need(hypotheses.slow_filter(tau, task.h))
    task.need(UNBOUNDED if _is_unbounded(problem, ideal=with_derivative and tau == 0) else None)

    first = first_trial(problem, start, tau)
    if max_gain and with_derivative and first.pid.tau == 0:
        raise ValueError("An ideal derivative has an infinite noise gain. With max_gain, give tau > 0.")
    best = best_near(first, progress)
    if best.rank[0]:
        ways = ["relax the limits"] * (best.rank[0] == 1) + ['try structure="pid"'] * (not with_derivative)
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
    if best.problem.h or -best.abscissa > 0.01 * best.bandwidth:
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
