"""The two ideal designs, quasi-H∞ and H2. [Delay], 8.4."""

from dataclasses import replace
from typing import Any

from pidsynth._arrays import choice, positive
from pidsynth.analysis.delay.plant import as_delay_plant
from pidsynth.synthesis import hypotheses
from pidsynth.synthesis.delay.forms import Split, polynomial
from pidsynth.synthesis.delay.implementation import implemented
from pidsynth.synthesis.delay.target import Target
from pidsynth.synthesis.result import Design
from pidsynth.synthesis.task import Task


def imc_controller(plant: Any, lam: float, *, norm: str = "hinf", strict: bool = True) -> Design:
    """The quasi-H∞ or H2 design for a plant with any unstable zeros and poles ([Delay], 8.4; chapter 17).

    The ideal loop is T = N₊Nx e^(−θs)/(λs + 1)ⁿ, divided by N₊(−s) for H2. Its controller T/((1 − T)G) hides a
    cancellation at each unstable pole. Without delay that is removed exactly. With delay, the controller's own
    e^(−θs) first becomes a Padé approximant, of the lowest order that keeps T within 5 % on the true plant,
    or else of order 60.

    The design's `details` hold "T" (the ideal loop, as a `DelayPlant`), "nx", "filter_order", "pade_order" and
    "gap" (the largest difference between the two T, as a share of the ideal one's peak).

    Parameters
    ----------
    plant
        A `DelayPlant`, or a single-loop plant without delay.
    lam
        The closed loop's time constant λ.
    norm
        "hinf" or "h2".
    strict
        False returns a design whose loop is unstable, marked as such, where True raises `NotApplicable`.
    """
    task, lam, norm = Task(plant, 0.0, strict), positive("lam", lam), choice("norm", norm, ("hinf", "h2"))
    g = as_delay_plant(plant)
    task.need(hypotheses.no_controller(g._plant, 0.0))
    split = Split.of(g)
    target = Target.of(split, lam, norm)
    rest = target.nx / (split.gain * polynomial(split.bad_zeros)[-1])
    design = implemented(
        task, "imc_controller", {"lam": lam, "norm": norm}, g, target.numerator, target.denominator, rest
    )
    return replace(design, details={**design.details, "nx": target.nx, "filter_order": target.filter_order})
