"""Which results of the book apply to a plant, and why the others do not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pidsynth._arrays import Array, nonnegative
from pidsynth._text import card, real_text, roots_text
from pidsynth.analysis.delay.plant import DelayPlant, has_delay
from pidsynth.analysis.plant import Plant, as_plant
from pidsynth.errors import NotApplicable
from pidsynth.synthesis import hypotheses
from pidsynth.synthesis.chooser import THEOREMS
from pidsynth.synthesis.delay.chooser import ideal_attempt, rule_attempt
from pidsynth.synthesis.delay.forms import Split
from pidsynth.synthesis.delay.rules import CHAPTERS
from pidsynth.synthesis.delay.stabilizing_set import no_pid, stabilizing_pid_set
from pidsynth.synthesis.existence import SEARCH, existence
from pidsynth.synthesis.family import as_family, is_family
from pidsynth.synthesis.result import Design
from pidsynth.synthesis.stable import max_margin
from pidsynth.synthesis.units import in_fair_units


@dataclass(frozen=True)
class Finding:
    """Whether one result applies. `reason` says why not, or adds a caution."""

    chapter: int
    applies: bool
    reason: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Classification:
    """What `classify` found. In a notebook it shows as a card.

    Attributes
    ----------
    poles, zeros, relative_degree
        Those of the plant, or of a family's first plant.
    max_h
        The theorems certify every margin below this. None if they certify nothing, and 0 if only stability.
    results
        For each function by name, its `chapter`, whether it `applies`, and the `reason` if not.
    verdict, reason
        Whether an integral-action controller with the margin h "exists", is "impossible" or is "undecided". For
        a family, "impossible" may rule out only a PID, and `reason` then says so.
    """

    poles: Array
    zeros: Array
    relative_degree: int | None
    max_h: float | None
    results: Mapping[str, Finding]
    verdict: str
    reason: str
    _facts: tuple[tuple[str, str], ...] = ()

    @cached_property
    def _rows(self) -> list[tuple[str, str]]:
        offer = "none" if self.max_h is None else f"h < {real_text(self.max_h, 3)}" if self.max_h else "h = 0"
        rows = [*self._facts, ("certified margins", offer)]
        for name, found in self.results.items():
            rows.append(
                (
                    f"{name} (ch. {found.chapter})",
                    f"{'Applies.' if found.applies else 'No.'} {found.reason}".strip(),
                )
            )
        return rows

    def __repr__(self) -> str:
        return card(self.reason, self._rows)

    def _repr_html_(self) -> str:
        return card(
            self.reason, self._rows, {"exists": "good", "impossible": "bad"}.get(self.verdict, "unsure")
        )


def classify(plant: Any, h: float = 0.0) -> Classification:
    """A plant's poles, zeros and relative degree, the largest margin on offer, and which results apply.

    For a list of plants, it says whether a common controller exists, cannot exist, or is undecided.
    """
    h = nonnegative("h", h)
    if is_family(plant):
        if any(map(has_delay, plant)):
            return classify(plant[0], h) if len(plant) == 1 else _family_with_delay(plant)
        return _family(as_family(plant), h)
    if has_delay(plant):
        return _with_delay(plant, h)
    g = in_fair_units(as_plant(plant))[0]
    fault = hypotheses.no_controller(g, h)
    results = {}
    for theorem in THEOREMS:
        found = "No controller exists." if fault else theorem.attempt(g, h)
        results[theorem.function.__name__] = _finding(theorem.chapter, found)
    results["observer_controller"] = Finding(
        11, not fault, "No controller exists." if fault else "It has no certificate."
    )
    facts = _facts(g)
    largest = _largest_margin(g)
    if largest is None and not all(isinstance(t.attempt(g, 0.0), str) for t in THEOREMS if not t.has_margin):
        largest = 0.0
    reason = fault or f"An integral-action controller with the margin h = {real_text(h)} exists."
    verdict = "impossible" if fault else "exists"
    return Classification(
        g.poles, g.zeros, g.relative_degree, largest, results, verdict, reason, tuple(facts)
    )


def _facts(plant: Plant) -> list[tuple[str, str]]:
    degree = (
        f"mixed, with orders {plant.orders}" if plant.relative_degree is None else str(plant.relative_degree)
    )
    facts = [("poles", roots_text(plant.poles, 4)), ("zeros", roots_text(plant.zeros, 4))]
    facts.append(("relative degree", degree if plant.has_full_rank else "none, as the plant lacks rank"))
    return facts + ([("hidden modes", roots_text(plant.hidden, 4))] if len(plant.hidden) else [])


def _with_delay(plant: DelayPlant, h: float) -> Classification:
    g = plant._plant
    fault = hypotheses.no_controller(g, h)
    beyond_pid = no_pid(Split.of(plant))
    results = {}
    for rule, chapter in CHAPTERS.items():
        found = "No PID exists." if fault or beyond_pid else rule_attempt(plant, rule, h)
        results[f"imc_pid {rule}"] = _finding(chapter, found)
    results["imc_controller"] = _finding(17, "No controller exists." if fault else ideal_attempt(plant, h))
    achieved = any(found.applies for found in results.values())
    try:
        low, high = (real_text(x, 4) for x in stabilizing_pid_set(plant).kp_range)
        results["stabilizing_pid_set"] = Finding(20, True, f"{low} < Kp < {high}.")
    except NotApplicable as refusal:
        results["stabilizing_pid_set"] = Finding(20, False, "No PID exists." if beyond_pid else str(refusal))
    verdict = "impossible" if fault else "exists" if achieved or not h else "undecided"
    reason = f"An integral-action controller with the margin h = {real_text(h)} "
    reason += (
        "exists. With a delay, designs are checked but not certified."
        if verdict == "exists"
        else "was not found."
    )
    facts = (*_facts(g), ("delay", real_text(plant.delay)))
    return Classification(
        g.poles, g.zeros, g.relative_degree, None, results, verdict, fault or beyond_pid or reason, facts
    )


def _finding(chapter: int, found: Design | str) -> Finding:
    if isinstance(found, str):
        return Finding(chapter, False, found)
    return Finding(chapter, True, " ".join(note for note in found.notes if "double precision" in note))


def _largest_margin(plant: Plant) -> float | None:
    if hypotheses.not_square(plant) or hypotheses.no_integral_action(plant):
        return None
    poles, zeros, hidden = (
        -float(r.real.max(initial=-math.inf)) for r in (plant.poles, plant.zeros, plant.hidden)
    )
    try:
        largest = min(hidden, max(zeros, max_margin(plant)) if poles > max(zeros, 0) else zeros)
    except NotApplicable:
        return None
    return largest if largest > 0 else None


def _family(family: list[Plant], h: float) -> Classification:
    found, first = existence(family), family[0]
    verdict, reason = found.verdict, found.reason
    if h and verdict == "exists":
        verdict = "undecided"
        reason += " No result certifies a margin h > 0 for a family; design() checks one."
    results = {"simultaneous_pid": Finding(13, verdict == "exists")}
    facts = tuple(
        (f"plant {j + 1}", f"poles {roots_text(g.poles, 4, 6)}; zeros {roots_text(g.zeros, 4, 6)}")
        for j, g in enumerate(family)
    )
    largest = 0.0 if found.verdict == "exists" else None
    return Classification(
        first.poles, first.zeros, first.relative_degree, largest, results, verdict, reason, facts
    )


def _family_with_delay(models: Any) -> Classification:
    family = as_family([getattr(model, "_plant", model) for model in models])
    reason = f"Undecided: no result covers a family with delay. {SEARCH}"
    return replace(_family(family, 0.0), max_h=None, results={}, verdict="undecided", reason=reason)
