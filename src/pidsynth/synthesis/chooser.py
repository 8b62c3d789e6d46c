"""One call for any plant: try the results that may apply, and keep the best."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pidsynth._text import real_text
from pidsynth.analysis.delay.plant import has_delay
from pidsynth.analysis.plant import Plant
from pidsynth.errors import NotApplicable
from pidsynth.synthesis import hypotheses
from pidsynth.synthesis.defaults import fragility, roughness
from pidsynth.synthesis.delay.chooser import design_with_delay
from pidsynth.synthesis.existence import existence
from pidsynth.synthesis.family import as_family, members
from pidsynth.synthesis.low_order import biproper_pi, blocking_zero_controller
from pidsynth.synthesis.minimum_phase import minimum_phase_controller
from pidsynth.synthesis.observer import observer_controller
from pidsynth.synthesis.result import Design
from pidsynth.synthesis.simultaneous import simultaneous_pid
from pidsynth.synthesis.stable import stable_pid
from pidsynth.synthesis.task import Task
from pidsynth.synthesis.units import in_fair_units, in_original_units
from pidsynth.synthesis.unstable import biproper_pid, degree_one_pid, degree_two_pid


@dataclass(frozen=True)
class Theorem:
    """A certified result for one plant without delay."""

    function: Callable[..., Design]
    chapter: int
    has_margin: bool = True

    def attempt(self, plant: Plant, h: float) -> Design | str:
        """Its default design, or why there is none."""
        if h and not self.has_margin:
            return "It certifies stability, but no margin h > 0."
        try:
            if self.function is simultaneous_pid:
                return simultaneous_pid([plant])
            return self.function(plant, h) if self.has_margin else self.function(plant)
        except NotApplicable as refusal:
            return str(refusal)
        except (np.linalg.LinAlgError, ArithmeticError):
            return "The model is too badly conditioned for this result. Try a balanced or modal realisation."


THEOREMS = (
    Theorem(stable_pid, 4),
    Theorem(biproper_pid, 6),
    Theorem(degree_one_pid, 7),
    Theorem(degree_two_pid, 8),
    Theorem(biproper_pi, 9, has_margin=False),
    Theorem(blocking_zero_controller, 9, has_margin=False),
    Theorem(minimum_phase_controller, 10),
    Theorem(simultaneous_pid, 13, has_margin=False),
)


def design(plant_or_plants: Any, h: float = 0.0) -> Design:
    """The best integral-action controller with the margin h that the book offers for a plant, or a list of them.

    It prefers a certified PID, then the lowest certified order, and among equals the better-behaved loop. Where no
    theorem applies, it falls back on `observer_controller`, which is checked but not certified. A `DelayPlant` gets
    the best of the PID rules, checked with the exact delay. The design's `notes` say what was chosen and why. If no
    controller can be had, `NotApplicable` gives the reason.
    """
    task = Task(plant_or_plants, h, strict=True)
    models = members(plant_or_plants)
    if len(models) == 1 and has_delay(models[0]):
        return design_with_delay(task, models[0])
    task.need("No result covers a family with delay. Use tune_pid." if any(map(has_delay, models)) else None)
    family = as_family(models)
    return _for_family(task, family) if len(family) > 1 else _for_plant(task, family[0])


def _for_plant(task: Task, original: Plant) -> Design:
    plant, scales = in_fair_units(original)
    task.need(hypotheses.no_controller(plant, task.h))
    # The two left out add nothing here: one is a special case, and the other repeats stable_pid on a square plant.
    repeats = (biproper_pi, simultaneous_pid if plant.shape[0] == plant.shape[1] else None)
    attempts = [theorem.attempt(plant, task.h) for theorem in THEOREMS if theorem.function not in repeats]
    certified = [found for found in attempts if isinstance(found, Design)]
    if certified:
        best = min(certified, key=lambda found: _rank(plant, found))
        why = "a certified PID" if best.pid else "the lowest certified order, as no theorem gives a PID"
        others = ", ".join(found.method for found in certified if found is not best)
        note = f"Chose {best.method}: {why}." + (f" Also certified: {others}." if others else "")
    else:
        best = observer_controller(plant, task.h)
        obstacles = [hypotheses.not_square(plant) or hypotheses.slow_zero(plant, task.h), attempts[0]]
        note = "Chose observer_controller, which is checked but not certified, as no theorem applies. "
        note += " ".join(dict.fromkeys(str(text).split(". ")[0] + "." for text in obstacles if text))
        note += "".join(
            f" {hypotheses.near_cancellation(plant, z) or ''}" for z in plant.zeros[:1] if z.real >= -task.h
        )
        note = note.strip() + fragility(best.loop)
    if scales is not None:
        best = in_original_units(task, original, best, *scales)
    return replace(best, plant=task.model, notes=(note.strip(), *best.notes))


def _rank(plant: Plant, found: Design) -> tuple[bool, int, float]:
    order = 0 if found.pid else found._system.order
    return bool(found.notes), order, float(f"{roughness(plant, found._system, None, found.h):.3g}")


def _for_family(task: Task, family: list[Plant]) -> Design:
    found = existence(family)
    task.need(found.reason if found.verdict == "impossible" and not found.only_pid else None)
    trials = []
    if found.verdict == "exists":
        common = simultaneous_pid(family)
        if not task.h:
            return replace(
                common, plant=task.model, notes=(f"Chose simultaneous_pid. {found.reason}", *common.notes)
            )
        for factor in np.geomspace(0.25, 16, 13):
            options = {**common.parameters, "beta": factor * common.parameters["beta"]}
            trials.append(simultaneous_pid(family, **options, strict=False))
    for plant in family:
        for h in {task.h, 2 * task.h}:
            try:
                trials.append(design(plant, h))
            except NotApplicable:
                continue
    scores = [max(roughness(plant, trial._system, None, task.h) for plant in family) for trial in trials]
    if min(scores, default=np.inf) == np.inf:
        missed = (
            f"A common PID exists, but none that was tried has the margin {real_text(task.h)}. Ask for less."
        )
        raise NotApplicable(missed if found.verdict == "exists" else found.reason)
    best = trials[int(np.argmin(scores))]
    result = task.finish(best.method, best.parameters, family, best._system, None)
    note = f"Chose a design by {best.method}, checked on every plant: no theorem certifies this family and margin."
    return replace(result, notes=(note, *result.notes))
