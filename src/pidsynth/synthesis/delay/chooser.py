"""The best of the results for one plant with delay."""

import math
from dataclasses import replace

import numpy as np

from pidsynth._text import real_text
from pidsynth.analysis.delay.plant import DelayPlant
from pidsynth.errors import NotApplicable
from pidsynth.pid import PID
from pidsynth.synthesis import hypotheses
from pidsynth.synthesis.defaults import fragility
from pidsynth.synthesis.delay.forms import Split
from pidsynth.synthesis.delay.imc import imc_controller
from pidsynth.synthesis.delay.imc_pid import Rule, imc_pid
from pidsynth.synthesis.delay.rules import RULES
from pidsynth.synthesis.delay.search import scan
from pidsynth.synthesis.delay.stabilizing_set import no_pid, stabilizing_pid_set
from pidsynth.synthesis.result import Design
from pidsynth.synthesis.task import Task


def rule_attempt(plant: DelayPlant, rule: str, h: float, tf: float = 0.0) -> Design | str:
    """A rule's default design with the margin h, or why there is none."""
    try:
        return replace(imc_pid(plant, Rule.of(plant, rule, tf=tf).choose(h=h), rule=rule, tf=tf), h=h)
    except NotApplicable as refusal:
        return f"No λ gives the margin {real_text(h)}." if h and "No λ" in str(refusal) else str(refusal)


def ideal_attempt(plant: DelayPlant, h: float) -> Design | str:
    """The most robust `imc_controller` with the margin h, among a few λ, or why there is none."""
    found = []
    for lam in scan(plant, 3)[7:16]:
        try:
            found.append(replace(imc_controller(plant, lam), h=h))
        except NotApplicable:
            continue
    found = [design for design in found if design.meets_goal]
    return min(found, key=_roughness) if found else f"No λ that was tried gives the margin {real_text(h)}."


def design_with_delay(task: Task, plant: DelayPlant) -> Design:
    """A PID if any rule gives one, with a filter on its derivative if that costs little."""
    split = Split.of(plant)
    task.need(hypotheses.no_controller(plant._plant, task.h) or no_pid(split))
    attempts = [rule_attempt(plant, rule, task.h) for rule in RULES]
    attempts.append(rule_attempt(plant, "maclaurin", task.h, tf=plant.delay / 20))
    if found := [design for design in attempts if isinstance(design, Design)]:
        best = min(found, key=_roughness)
        note = (
            f'Chose the rule "{best.parameters["rule"]}" of imc_pid, the best-behaved of the rules that work.'
        )
    elif inner := _inside_the_set(task, plant, split):
        best, note = inner, "Chose a point inside stabilizing_pid_set, as no rule works."
    elif isinstance(ideal := ideal_attempt(plant, task.h), Design):
        best, note = ideal, "Chose imc_controller, as no PID rule works."
    else:
        raise NotApplicable(
            f"No design of the book was found for this plant. {ideal} Ask for a smaller h, or shorten the delay."
        )
    note += " It is checked with the exact delay, but not certified." + fragility(best.loop)
    return replace(best, notes=(note, *best.notes))


def _roughness(design: Design) -> float:
    pid = design.pid
    ideal_derivative = pid is not None and abs(pid.kd.item()) > 50 * abs(pid.kp.item()) * pid.tau
    peak = max(design.loop.ms, design.loop.mt, 1.6) * (1.25 if ideal_derivative else 1.0)
    return peak**3 / math.sqrt(-design.loop.abscissa)


def _inside_the_set(task: Task, plant: DelayPlant, split: Split) -> Design | None:
    if split.low_order(second_order=False) is None:
        return None
    region = stabilizing_pid_set(plant)
    kp = float(np.mean(region.kp_range))
    ki, kd = np.average(region.polygon(kp), axis=0, weights=[3, 1, 1, 3])
    found = Task(plant, task.h, strict=False).finish(
        "stabilizing_pid_set", {}, [plant], PID(kp, ki, kd), None
    )
    return found if found.meets_goal else None
