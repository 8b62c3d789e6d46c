"""Integral action with the margin h for every square plant whose finite zeros are left of −h.

Source: [LowOrder], Proposition 3, which has h = 0. The margin, and the repair for νⱼ = 0, are this book's.
"""

import copy
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pidsynth._arrays import Array, optional_positive
from pidsynth.errors import guarded
from pidsynth.model.door import SystemLike
from pidsynth.model.plants import PlantLike
from pidsynth.numerics.minimal import minimal
from pidsynth.numerics.realization import cascade
from pidsynth.numerics.system import System
from pidsynth.pid import PID
from pidsynth.results import Design
from pidsynth.theorems.shared import hypotheses
from pidsynth.theorems.shared.defaults import corners
from pidsynth.theorems.shared.factors import Factors, checked_factors, given_factors, own_factors
from pidsynth.theorems.shared.fractions import numerator_roots, simplest, slow_root
from pidsynth.theorems.shared.high_gain import HighGain
from pidsynth.theorems.shared.task import Scales, Task


@guarded
def minimum_phase_controller(
    plant: PlantLike,
    h: float = 0.0,
    *,
    rho: ArrayLike | None = None,
    a: float | None = None,
    alpha: float | None = None,
    factors: tuple[SystemLike, SystemLike] | None = None,
    strict: bool = True,
    scales: Scales = None,
) -> Design:
    """A low-order controller with the margin h, for any zeros at infinity and finite zeros left of −h.

    Let G = D⁻¹N, let νⱼ ≥ 1 bound how improper column j of N⁻¹ is, and qⱼ = ((s + h + α)^νⱼ − α^νⱼ)/(s + h). With
    Ψ = s D D(∞)⁻¹ diag((s + a)^νⱼ/ρⱼ) − (s + h)I, any α > max νⱼ ‖Ψ‖ₕ gives
    C = N⁻¹ diag(α^νⱼ ρⱼ/((s + a)^νⱼ s qⱼ)) D(∞) ([LowOrder], Proposition 3, with a margin; chapter 10).
    The certificate's `bounds["degrees"]` lists the νⱼ, before any zero among them is raised to 1.

    Parameters
    ----------
    plant, h
        A square plant, stable or not, and the margin.
    rho
        The monic numerators ρⱼ, with roots left of −h: one list of coefficients for all, or one for each column.
        A number c stands for (s + c)^νⱼ. The default, (s + a)^νⱼ, gives the lowest order, Σνⱼ.
    a, alpha
        Any a > h, and the gain. Each one left out is chosen from `rho` or from the plant's time scales.
    factors
        Your own coprime (D, N), with poles left of −h. By default they are computed, with the νⱼ equal to the
        orders of the zeros at infinity, in increasing order.
    strict, scales
        Whether a failed hypothesis raises, and the units to design in. See `Design`.
    """
    task = Task(plant, h, strict, scales)
    a = optional_positive("a", a)
    alpha = optional_positive("alpha", alpha)
    g, h = task.square_plant(), task.h
    task.want(hypotheses.slow_zero(g, h))
    task.want(None if a is None else hypotheses.not_above("a", a, "h", h))
    mine = None if factors is None else checked_factors(task, g, factors)

    @cache
    def factored(a: float) -> Factors:
        return own_factors(g, a, h) if mine is None else given_factors(*mine, a)

    found = g.orders if mine is None else factored(h + g.pole_speeds[1]).degrees
    degrees = [max(r, 1) for r in found]
    given = None if rho is None else _numerators(rho, degrees)
    if given is not None:
        task.want(slow_root(np.concatenate(given), h))
        a = a or float(np.abs(np.concatenate(given)).max()) or h + 1.0

    def roots(a: float) -> list[Array]:
        return given or [numerator_roots(a, r) for r in degrees]

    def psi(a: float) -> System:
        d = factored(a).d @ np.linalg.inv(factored(a).d.d)
        if any(np.any(column != -a) for column in roots(a)):
            d = d @ System.diagonal([cascade(numerator_roots(a, len(column)), column) for column in roots(a)])
        return d.times_s() + -h * np.eye(len(degrees))

    def controller(a: float, alpha: float) -> PID | System:
        return simplest(_controller(factored(a), roots(a), a, alpha, h))

    theorem = HighGain("α", "ν‖Ψ‖", psi, controller, lambda norm: max(degrees) * norm)
    a, alpha, certificate = theorem.solve(task, g, corners(g, h, h) if a is None else [a], alpha)
    parameters = {"rho": copy.deepcopy(rho), "a": a, "alpha": alpha, "factors": factors}
    certificate = certificate.with_bounds(degrees=found)
    return task.finish("minimum_phase_controller", parameters, controller(a, alpha), certificate)


def _numerators(rho: Any, degrees: list[int]) -> list[Array]:
    each = isinstance(rho, list | tuple | np.ndarray) and any(np.ndim(item) for item in rho)
    if each and len(rho) != len(degrees):
        raise ValueError(f"rho must hold {len(degrees)} polynomials, of the degrees {tuple(degrees)}.")
    return [numerator_roots(rho[j] if each else rho, r) for j, r in enumerate(degrees)]


def _controller(factors: Factors, numerators: list[Array], a: float, alpha: float, h: float) -> System:
    """N⁻¹ diag(Fⱼ/(s + a)^νⱼ) D(∞), where Fⱼ = α^νⱼ ρⱼ/(s qⱼ), without ever forming the improper N⁻¹."""
    columns, mixes, ends = [], [], []
    for j, roots in enumerate(numerators):
        r = len(roots)
        coefficients = np.zeros((r + 1, len(numerators)))  # row i multiplies Fⱼ/(s + a)ⁱ
        coefficients[::-1][: len(factors.polynomial)] = factors.polynomial[: r + 1, :, j]
        depth = r if factors.rest else int(np.flatnonzero(coefficients.any(axis=1)).max())
        poles = np.append(alpha * (np.exp(2j * np.pi * np.arange(1, r) / r) - 1) - h, 0.0)
        columns.append(_taps(cascade(roots, poles) * alpha**r, a, depth, cancels=bool(np.all(roots == -a))))
        mixes.append(coefficients[: depth + 1].T)
        ends.append(np.eye(1, depth + 1, depth))
    taps = System.diagonal(columns) @ factors.d.d
    if factors.rest is None:
        return np.hstack(mixes) @ taps
    last = System.diagonal([System.static(end) for end in ends]).d
    return minimal(((factors.rest @ last + np.hstack(mixes)) @ taps).balanced())[0]


def _taps(entry: System, a: float, depth: int, cancels: bool) -> System:
    """One input, and the outputs entry/(s + a)ⁱ for i up to `depth`. Zeros at −a spare the new states."""
    if cancels and not np.any(np.isclose(np.linalg.eigvals(entry.a), -a, rtol=1e-6, atol=0)):
        rows = [entry]
        for _ in range(depth):
            rows.append(rows[-1].transposed().over_factor(-a).transposed())
        return System(
            entry.a, entry.b, np.vstack([row.c for row in rows]), np.vstack([row.d for row in rows])
        )
    lags = System(
        np.eye(depth, k=-1) - a * np.eye(depth),
        np.eye(depth, 1),
        np.eye(depth + 1, depth, -1),
        np.eye(depth + 1, 1),
    )
    return lags @ entry
