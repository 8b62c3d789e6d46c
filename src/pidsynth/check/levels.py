"""The peak gain of a system whose matrices are balls, from below and from above.

In a steady oscillation, x*Px is constant for any symmetric P. So if its rate of change plus |y|² − level² |r|² is
negative definite in (x, r), the gain is under that level everywhere (the bounded-real lemma). Floats propose P.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy import linalg

from pidsynth._arrays import Array
from pidsynth.check.balls import Ball

_GAPS = (1e-6, 1e-4, 8e-3, 0.1)  # between the peak and the level, which is easier to prove further off


def enclosed_peak(system: Sequence[Ball], dt: float, guess: float, omega: float) -> tuple[float, float]:
    """Bounds on the peak, which is thought to be `guess` at `omega`. A wrong hint only widens them.

    With a sample time, the system is in z. States that are far from its modes can swell the rounding errors, so
    wide bounds get a second try in a basis of computed eigenvectors.
    """
    low, high = _enclosed(system, dt, guess, omega)
    if high > 1.01 * low:
        with suppress(ArithmeticError, ValueError):
            a, b, c, d = system
            modes = Ball(linalg.cdf2rdf(*np.linalg.eig(a.centre))[1])
            other = _enclosed((modes.solve(a @ modes), modes.solve(b), c @ modes, d), dt, guess, omega)
            low, high = max(low, other[0]), min(high, other[1])
    return low, high


def _enclosed(system: Sequence[Ball], dt: float, guess: float, omega: float) -> tuple[float, float]:
    (a, b, c, d), identity = system, np.eye(len(system[0].centre))
    a = a - Ball(identity) if dt else a  # it then gives the change in x, as it does in continuous time
    scale = a.scale
    a, b, c = a * (scale / scale[:, None]), b * (1 / scale[:, None]), c * scale
    low = 0.0 if dt else _least_gain(d)
    for point in (0.0, np.expm1(1j * omega * dt) if dt else 1j * omega):
        with suppress(ArithmeticError, ValueError):
            low = max(low, _least_gain(c @ (Ball.near(point * identity) - a).solve(b) + d))
    for gap in _GAPS:
        level = max(guess, low, 1e-100) * (1 + gap)
        with suppress(ArithmeticError, ValueError):
            scaled = a, b, c * (1 / level), d * (1 / level)
            if _proves(scaled, dt, _storage([x.centre for x in scaled], dt, omega, gap)):
                return low, level
    return low, math.inf


def _least_gain(matrix: Ball) -> float:
    centre, spread = (float(np.linalg.norm(x, 2)) for x in (matrix.centre, matrix.radius))
    return max(centre * (1 - 1e-12) - 2 * spread, 0.0)


def _storage(system: Sequence[Array], dt: float, omega: float, gap: float) -> Array:
    """A P for the level one, from Riccati's equation. Half the gap is spent on making the form strict in each state."""
    (a, b, c, d), n = system, len(system[0])
    if not n:
        return a
    if dt:  # as a function of 2(z − 1)/(z + 1), the system is a continuous one with the same P
        a, b = (np.linalg.solve(np.eye(n) + a / 2, x) for x in (a, b))
        c, d, omega = c - c @ a / 2, d - c @ b / 2, 2 * math.tan(omega * dt / 2)
    speeds = np.abs(np.linalg.eigvals(a))
    points = np.append(np.geomspace(speeds.min(), speeds.max(), 10), [0.0, omega])
    states = np.hstack([np.linalg.solve(1j * x * np.eye(n) - a, b) for x in points])
    reach = (states @ states.conj().T).real
    strict = gap * np.linalg.inv(reach + np.diag(1e-2 * np.diag(reach) + 1e-16 * reach.max() + 1e-200))
    push, pull = (np.linalg.solve(np.eye(d.shape[1]) - d.T @ d, x) for x in (b.T, d.T @ c))
    flow, weight = a + b @ pull, c.T @ (c + d @ pull) + strict
    scale = Ball(hamiltonian := np.block([[flow, b @ push], [-weight, -flow.T]])).scale
    vectors = linalg.schur(hamiltonian * scale / scale[:, None], sort="lhp")[1]
    top, bottom = np.split(scale[:, None] * vectors[:, :n], 2)
    found = np.linalg.solve(top.T, bottom.T)
    return (found + found.T) / 2


def _proves(system: Sequence[Ball], dt: float, p: Array) -> bool:
    """Whether the form is negative definite: whether a congruence takes it close to −I."""
    (a, b, c, d), size = system, sum(system[1].centre.shape)
    state, reference = np.split(np.eye(size), [len(p)])
    y, change = Ball.block([[c, d]]), Ball.block([[a, b]])
    half = (Ball(state) + change * 0.5 if dt else Ball(state)).transposed() @ Ball(p) @ change
    form = y.transposed() @ y - Ball(reference.T @ reference) + half + half.transposed()
    turn = Ball(np.linalg.inv(np.linalg.cholesky(-form.centre)))
    return (turn @ form @ turn.transposed() + Ball(np.eye(size))).norm < 0.99
