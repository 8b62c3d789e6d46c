"""Integral action of low order, for plants whose only unstable zeros are large blocking ones.

Source: [LowOrder], Proposition 2, which has h = 0. The margin is this book's.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize, minimize_scalar

from pidsynth._arrays import Array, optional_positive, real_array
from pidsynth._text import roots_text
from pidsynth.errors import Kind, NotApplicable, guarded
from pidsynth.model.model import Model
from pidsynth.model.plants import PlantLike
from pidsynth.numerics.bisection import edge
from pidsynth.numerics.blocking import without_blocking_zeros
from pidsynth.numerics.norms import sampled_peak
from pidsynth.numerics.realization import cascade
from pidsynth.numerics.system import System
from pidsynth.pid import PID
from pidsynth.results import Design
from pidsynth.theorems.shared import hypotheses
from pidsynth.theorems.shared.defaults import corners
from pidsynth.theorems.shared.fractions import numerator_roots, simplest, slow_root
from pidsynth.theorems.shared.high_gain import HighGain, mismatch
from pidsynth.theorems.shared.task import Scales, Task


@guarded
def blocking_zero_controller(
    plant: PlantLike,
    h: float = 0.0,
    *,
    rho: ArrayLike | None = None,
    alpha: float | None = None,
    strict: bool = True,
    scales: Scales = None,
) -> Design:
    """An integral-action controller with ν poles and the margin h, for a plant with ν large blocking zeros.

    The zeros zᵢ are positive or infinite, and are found from the plant. With π = Π(1 − s/zᵢ), Y⁻¹ = lim s^ν G/π and
    Φ = s(π/ρ G⁻¹Y⁻¹ − I), any α with ν/(1/‖Φ‖ − Σ1/zᵢ) < α < min zᵢ gives C = α^ν ρ/((s + α)^ν − α^ν π) Y
    ([LowOrder], Proposition 2; chapter 9). The certificate's `bounds["zeros"]` lists the zᵢ.

    With a margin or a discrete plant, α must exceed h and make ‖Φ‖ₕ Σᵢ (1 + α/zᵢ)/(α − h) Π_{k<i} mₖ < 1, where
    mₖ = α max(1/zₖ, (1 + h/zₖ)/(α − h)) and the zᵢ run from the largest down (chapter 26).

    Parameters
    ----------
    plant, h
        A square plant, stable or not, with all its other zeros left of −h, and the margin.
    rho
        The coefficients of a monic polynomial of degree ν with roots left of −h, or a number c that stands for
        (s + c)^ν.
    alpha
        The gain. If it or `rho` is left out, it is chosen from the plant's time scales.
    strict, scales
        Whether a failed hypothesis raises, and the units to design in. See `Design`.
    """
    task, alpha = Task(plant, h, strict, scales), optional_positive("alpha", alpha)
    p, h = task.square_plant(), task.h
    reduced, zeros, r = _blocking_zeros(p)
    task.want(hypotheses.slow_zero(p, h, among=p.zeros.real < 0))
    given = None if rho is None else numerator_roots(rho, r)
    task.want(None if given is None else slow_root(given, h))
    y = np.linalg.inv(reduced.times_polynomial(np.eye(r + 1)[0]).d)

    inverses, as_printed = np.sort(np.append(np.zeros(r - len(zeros)), 1 / zeros)), not h and not p.origin

    def roots(corner: float) -> Array:
        return numerator_roots(corner, r) if given is None else given

    def phi(corner: float) -> System:
        return mismatch(reduced.times_polynomial(np.poly(roots(corner)).real))

    def bound(norm: float) -> float:
        if not as_printed:
            return _window(norm, inverses, h)[0]
        room = 1 - norm * np.sum(1 / zeros) if norm < math.inf else 0.0
        return r * norm / room if room > 0 else math.inf

    def ceiling(norm: float) -> tuple[str, float]:
        if as_printed:
            return ("min z", zeros.min()) if len(zeros) else ("", math.inf)
        most = _window(norm, inverses, h)[1]
        return "the largest that passes" if most < math.inf else "", most

    def controller(corner: float, alpha: float) -> PID | System:
        pi = np.atleast_1d(np.poly(zeros / alpha)) * np.prod(-alpha / zeros)  # in s/α, for well-scaled roots
        denominator = np.polysub(np.poly(-np.ones(r)), pi)
        if denominator[0] == 0:
            raise NotApplicable("At this α the controller is improper. Choose a smaller one.", Kind.PARAMETER)
        entry = cascade(roots(corner), np.append(alpha * np.roots(denominator[:-1]), 0.0))
        return simplest(System.diagonal([entry * (alpha**r / denominator[0])] * len(y)) @ y)

    options = corners(p, h, h) if given is None else [float(np.abs(given).max()) or 1.0]
    if given is None and len(zeros):  # the window for α is narrow, so the smallest norm has to be on offer
        needed = 1 / (r / zeros.min() + np.sum(1 / zeros)) if as_printed else 1 / _least_load(inverses, h)[1]
        corner, best = _smallest_norm(reduced, r, options, needed, h, bool(p.origin))
        options.append(corner)
        if best is not None:
            given, rho, options = best, np.poly(best).real, [corner]
    formula = "ν/(1/‖Φ‖ − Σ1/z)" if len(zeros) else "ν‖Φ‖"
    if not as_printed:
        formula = "(‖Φ‖ + h)/(1 − ‖Φ‖/z)" if len(zeros) else "‖Φ‖ + h"
        if r > 1:
            formula = "the least that passes"
    theorem = HighGain("α", formula, phi, controller, bound, ceiling=ceiling)
    corner, alpha, certificate = theorem.solve(task, p, options, alpha)
    certificate = certificate.with_bounds(zeros=(*map(float, zeros), *[math.inf] * (r - len(zeros))))
    parameters = {
        "rho": corner if rho is None or np.ndim(rho) == 0 else real_array("rho", rho),
        "alpha": alpha,
    }
    return task.finish("blocking_zero_controller", parameters, controller(corner, alpha), certificate)


def _load(alpha: float, inverses: Array, h: float) -> float:
    """What multiplies ‖Φ‖ₕ in the test with a margin. `inverses` holds the 1/zᵢ."""
    peaks = alpha * np.maximum(inverses, (1 + h * inverses) / (alpha - h))
    return float((1 + alpha * inverses) @ np.cumprod(np.append(1.0, peaks[:-1])) / (alpha - h))


def _least_load(inverses: Array, h: float) -> tuple[float, float]:
    """The α that makes it least, and its value. It is convex in log(α − h), so the α that pass form an interval."""
    if not inverses[:-1].any():  # it falls for ever
        return math.inf, float(inverses[-1])
    found = minimize_scalar(lambda x: _load(h + math.exp(x) / inverses[-1], inverses, h), bounds=(-20, 20))
    return h + math.exp(found.x) / inverses[-1], float(found.fun)


def _window(norm: float, inverses: Array, h: float) -> tuple[float, float]:
    """The ends of that interval, both infinite if it is empty."""
    best, least = _least_load(inverses, h)
    if not norm * least < 1 - 1e-9:
        return math.inf, math.inf

    def passes(gap: float) -> bool:
        return norm * _load(h + gap, inverses, h) < 1

    def end(gap: float, factor: float) -> float:
        while passes(factor * gap):
            gap *= factor
        return h + edge(passes, gap, factor * gap)

    if not norm:
        return h, math.inf
    gap = best - h if best < math.inf else norm + h
    while not passes(gap):
        gap *= 2
    return end(gap, 0.5), end(gap, 2.0) if best < math.inf else math.inf


def _smallest_norm(
    reduced: System, r: int, corners: list[float], needed: float, h: float, sampled: bool
) -> tuple[float, Array | None]:
    """The c for which ρ = (s + c)ʳ gives the least ‖Φ‖ and, if that is not under `needed`, distinct roots that are."""

    def norm(logs: Array) -> float:
        return sampled_peak(mismatch(reduced.times_polynomial(np.poly(-h - np.exp(logs)))), h)

    span = np.log([(corners[0] - h) / 10, 10 * corners[-1]])
    equal = minimize_scalar(lambda x: norm(np.full(r, x)), bounds=span)
    if equal.fun < 0.99 * needed or r == 1:
        return h + math.exp(equal.x), None
    copies, slow, fast = np.ones(r, int), span[0] + 2.5, span[1] - 2.5
    starts = [equal.x + np.linspace(-0.5, 0.5, r), np.append(np.full(r - 1, slow), fast)]
    if sampled:  # all but one of the zeros are a delay's, whose poles lie together at the fast end
        copies, starts = np.array([r - 1, 1]), [np.array([fast, slow])]
    apart = min(
        (
            minimize(
                lambda x: norm(np.repeat(x, copies)),
                np.clip(x, *span),
                method="Nelder-Mead",
                bounds=[span] * len(x),
                options={"maxfev": 60 if r > 10 else None},
            )
            for x in starts
        ),
        key=lambda found: found.fun,
    )
    roots = -h - np.exp(np.repeat(apart.x, copies)).astype(complex)
    return h + math.exp(equal.x), roots if apart.fun < min(needed, equal.fun) else None


def _blocking_zeros(plant: Model) -> tuple[System, Array, int]:
    """G/π, the finite zᵢ, and r."""
    found = without_blocking_zeros(plant.system, plant.zeros)
    if found is None:
        unstable = plant.zeros[plant.zeros.real >= 0]
        advice = hypotheses.nearest_cancellation(plant, 0.0) or hypotheses.way_out(plant, 0.0)
        places = ", ".join(dict.fromkeys(hypotheses.place(plant, zero) for zero in unstable[:12]))
        where = (
            f"outside the circle ({places})" if plant.origin else f"with Re s ≥ 0 ({roots_text(unstable)})"
        )
        raise NotApplicable(
            f"The plant has zeros {where} that are not all real blocking zeros, at "
            f"which every entry vanishes. {advice}",
            Kind.ZERO,
        )
    if plant.relative_degree is None:
        raise NotApplicable(
            f"The zeros at infinity have the orders {plant.orders}, so they are not all blocking zeros. "
            + hypotheses.way_out(plant, 0.0)
        )
    if plant.relative_degree + len(found[1]) == 0:
        raise NotApplicable("The plant has no blocking zero with Re s > 0 or at infinity. Use biproper_pi.")
    return found[0], found[1], plant.relative_degree + len(found[1])
