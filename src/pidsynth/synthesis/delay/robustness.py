"""Robust stability when the gain, the time constant and the delay are each known to an interval. [Delay], 8.4."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq

from pidsynth._arrays import Array, nonnegative, real_array
from pidsynth._text import real_text
from pidsynth.analysis.delay.loop import DelayLoop
from pidsynth.analysis.delay.plant import as_delay_plant
from pidsynth.analysis.feedback import closed_loop
from pidsynth.errors import NotApplicable
from pidsynth.synthesis.delay.forms import Split
from pidsynth.synthesis.result import Certificate, Design


def uncertainty_profile(
    plant: Any, omega: Any, *, dk: float = 0.0, dtau: float = 0.0, dtheta: float = 0.0
) -> Array:
    """Δm(ω): the largest |G̃/G − 1| over the plants G̃ with K ± dk, τ ± dtau and θ ± dtheta.

    For G = K e^(−θs)/(τs − 1), with R = (1 + dk/|K|)(jτω − 1)/(j(τ − dtau)ω − 1), it is |R e^(−j dtheta ω) − 1| until
    that term's phase reaches −π, and |R| + 1 from there on ([Delay], 8.4, with two signs corrected; chapter 17).
    """
    return _profile(plant, dk, dtau, dtheta)(np.abs(real_array("omega", omega)))


def robust_stability(
    plant: Any, controller: Any, *, dk: float = 0.0, dtau: float = 0.0, dtheta: float = 0.0
) -> Certificate:
    """The test ‖Δm T‖ < 1. If it `holds`, the controller stabilises every plant of `uncertainty_profile`.

    The test is sufficient, not necessary. Its `norm` is the peak from a refined sweep with the exact delay.
    """
    profile = _profile(plant, dk, dtau, dtheta)
    mine = isinstance(controller, Design) and controller.plant is plant
    loop = controller.loop if mine else closed_loop(plant, controller)
    if not isinstance(loop, DelayLoop):
        raise NotApplicable(
            "This test is for a plant with delay. Give a DelayPlant whose delay is above zero."
        )
    if not loop.is_stable:
        return Certificate(
            math.inf, (0.0, 1.0), False, "The nominal loop is unstable, so the test does not apply."
        )
    peak = loop._weighted_mt(profile) * (1 + 1e-6)
    return Certificate(
        peak, (0.0, 1.0), peak < 1, f"‖Δm T‖ = {real_text(peak, 4)} {'<' if peak < 1 else '≥'} 1"
    )


def _profile(plant: Any, dk: float, dtau: float, dtheta: float) -> Callable[[Array], Array]:
    g = as_delay_plant(plant)
    k, tau, _ = Split.of(g).require_low_order(
        False, "For other plants, sample the family and check each loop."
    )
    dk, dtau, dtheta = nonnegative("dk", dk), nonnegative("dtau", dtau), nonnegative("dtheta", dtheta)
    for name, width, centre, limit in (("dk", dk, "|K|", abs(k)), ("dtau", dtau, "τ", tau)):
        if width >= limit * (1 - 1e-12):
            raise NotApplicable(
                f"{name} = {real_text(width)} is too large. Choose {name} < {centre} = {real_text(limit)}."
            )
    if dtheta > g.delay:
        raise NotApplicable(
            f"dtheta = {real_text(dtheta)} is too large. Choose dtheta ≤ θ = {real_text(g.delay)}."
        )

    def lag(omega: float) -> float:
        return dtheta * omega + math.atan2(dtau * omega, 1 + tau * (tau - dtau) * omega**2) - math.pi

    turn = brentq(lag, 0, 4 / dtheta, xtol=1e-300) if dtheta else math.inf

    def profile(omega: Array) -> Array:
        ratio = (1 + dk / abs(k)) * (1 + 1j * dtau * omega / (1j * (tau - dtau) * omega - 1))
        return np.where(omega < turn, np.abs(ratio * np.exp(-1j * dtheta * omega) - 1), np.abs(ratio) + 1)

    return profile
