"""The number of roots of f = p + q e^(−θs) right of a line, by the argument principle with no gap left unbounded.

The axis is cut into pieces until f, on each, provably stays within a known angle of one number, its anchor. The
angles between neighbouring anchors then add up to the exact change in the phase of f.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pidsynth._arrays import Array
from pidsynth.check.polynomials import Poly, about_one, padded, shifted

_ULP = 2.0**-52
_BITS = 700  # kept where double precision is not enough
_PIECES = 400_000  # in all, after which the count gives up
Weight: TypeAlias = Callable[[Array, Array], Array]


@np.errstate(all="ignore")
def count_right_of(p: Poly, q: Poly, delay: float, h: float, weight: Weight | None = None) -> float | None:
    """How many roots have Re s > −h, with none on the line. It is infinite if a chain of roots is not left of it.

    With a `weight`, which bounds some w(ω) between two frequencies, a count also proves |w q/f| < 1 on the line.
    """
    n = max(len(p), len(q)) - 1
    p, q = shifted(padded(p, n + 1), h), shifted(padded(q, n + 1), h)
    k = math.exp(delay * h)  # the shift turns e^(−θs) into k e^(−θs)
    chain = abs(q[0] / p[0]) * k if p[0] else math.inf
    if chain >= 1 + 1e-12 or (not h and abs(q[0]) >= abs(p[0])):
        return math.inf
    far = k * (1 + (weight(np.ones(1), np.full(1, np.inf))[0] if weight else 0))
    slack = 1 - chain * far / k - 1e-12
    if slack <= 0:
        return None
    # Beyond `top`, in the whole right half-plane, the first term of p outweighs the others and q (Fujiwara's bound).
    sizes = [
        math.log(abs(a) + math.ceil(far) * abs(b) or 1) - math.log(abs(p[0]))
        for a, b in zip(p, q, strict=True)
    ]
    top = 4.1 * max((math.exp((x - math.log(slack)) / i) for i, x in enumerate(sizes) if i), default=1.0)
    bottom = min([top / 2, *(math.exp((sizes[-1] - x) / (n - i)) / 8 for i, x in enumerate(sizes[:-1]))])
    bottom = max(bottom, 1e-20 * top)
    edges = np.append(0.0, np.geomspace(bottom, top, 2 + int(math.log(top / bottom) * (2 + n / 2))))
    low, high, done, series = edges[:-1], edges[1:], [], _Series(p, q)
    for _ in range(200):
        anchors, turns = _anchors(series, low, high, delay, k, weight)
        done.append(np.column_stack([low, anchors, turns])[anchors != 0])
        low, high = low[anchors == 0], high[anchors == 0]
        if not len(low):
            found = np.concatenate(done)
            _, anchors, turns = found[np.argsort(found[:, 0].real)].T
            entries = np.angle(np.append(anchors, 1j ** (n % 4) * (1 if p[0] > 0 else -1)))
            exits = np.append(np.angle(anchors[0].real), entries[:-1] + turns.real)  # f(0) is real
            turn = np.sum((entries - exits + np.pi) % (2 * np.pi) - np.pi) + turns.real.sum()
            return round(n / 2 - turn / np.pi)
        if 4 * len(low) + sum(map(len, done)) > _PIECES or np.any(high - low < 8 * _ULP * high):
            break
        cuts = np.linspace(low, high, 5)
        low, high = cuts[:-1].ravel(), cuts[1:].ravel()
    return None


def _anchors(
    series: "_Series", low: Array, high: Array, delay: float, k: float, weight: Weight | None
) -> tuple[Array, Array]:
    """Each piece's anchor, or zero where the piece is too long to have one, and the angle by which that turns."""
    centre = (low + high) / 2
    half = np.maximum(high - centre, centre - low) * (1 + 4 * _ULP)
    rotation = k * np.exp(-1j * delay * centre)
    terms, errors = series.at(centre, rotation)
    powers = (half / centre)[:, None] ** np.arange(terms.shape[-1])
    (p, q), (p_error, q_error) = terms, np.sum(errors * powers, axis=-1)

    def change(x: Array) -> Array:
        return np.sum(np.abs(x[:, 1:]) * powers[:, 1:], axis=1) * (1 + 1e-9)

    p0, q0, f0 = p[:, 0], k * np.abs(q[:, 0]), p[:, 0] + rotation * q[:, 0]
    w = weight(low, high) * (1 + 1e-9) if weight else 0.0

    def share(x: Array, x_error: Array, y: Array, y_error: Array) -> Array:
        """A bound on |x/y| over each piece, if y stays within 21° of its value at the centre."""
        ratio, y_change = x[:, 0] / y[:, 0], change(y) + y_error
        rest = change(x - ratio[:, None] * y) + x_error + np.abs(ratio) * y_error
        bound = (np.abs(ratio) + rest / (np.abs(y[:, 0]) - y_change)) * (1 + 1e-12)
        return np.where(y_change < 0.35 * np.abs(y[:, 0]), bound, np.inf)

    # Where one term outweighs the other, f is within 21° + 90° of it, however often the delay turns.
    by_p = (k * share(q, q_error, p, p_error) * (1 + w) < 1) & (low > 0)
    by_q = (share(p, p_error, q, q_error) / k + w < 1) & (low > 0) & (delay * high < 1e9)
    # Elsewhere it has to stay within 45° of its own.
    q_change = k * (change(q) + q_error)
    turning = delay * half + 8 * _ULP * (1 + delay * centre + abs(math.log(k)))
    f_change = change(p + rotation[:, None] * q) + p_error + k * q_error + (q0 + q_change) * turning
    by_f = (f_change < 0.7 * np.abs(f0)) & (w * (q0 + q_change) < np.abs(f0) - f_change)
    anchors = np.select([by_f, by_p, by_q], [f0, p0, q[:, 0] * np.exp(-1j * delay * low)])
    return anchors, np.where(by_q & ~by_f, -delay * (high - low), 0.0)


class _Series:
    """The Taylor series in t of p and q at jω(1 + t), in a unit of each ω's own, with bounds on their errors."""

    def __init__(self, p: Poly, q: Poly) -> None:
        self._polys, self._powers = (p, q), np.arange(len(p))
        self._bits = np.array([[x.bit_length() if x else -(10**6) for x in poly[::-1]] for poly in (p, q)])
        self._mantissas = np.array([[x / (1 << x.bit_length()) for x in poly[::-1]] for poly in (p, q)])
        self._pascal = np.array([[float(math.comb(i, j)) for j in range(len(p))] for i in range(len(p))])

    def at(self, omega: Array, rotation: Array) -> tuple[Array, Array]:
        """Both, indexed [polynomial, frequency, power of t]. Where floats cancel in f, long integers take over."""
        mantissa, exponent = np.frexp(omega[:, None])
        bits = self._bits[:, None] + exponent * self._powers
        terms = np.ldexp(
            self._mantissas[:, None] * mantissa**self._powers, bits - bits.max(axis=(0, 2))[:, None]
        )
        series = terms * np.array([1, 1j, -1, -1j])[self._powers % 4] @ self._pascal
        errors = (np.abs(terms) + 1e-280) @ self._pascal * (len(self._powers) + 20) * _ULP
        noise = errors[0, :, 0] + np.abs(rotation) * errors[1, :, 0]
        for i in np.flatnonzero(noise > 1e-3 * np.abs(series[0, :, 0] + rotation * series[1, :, 0])):
            series[:, i] = [
                self._closely(poly, float(omega[i]), int(bits[:, i].max())) for poly in self._polys
            ]
            errors[:, i] = 4 * _ULP * np.abs(series[:, i]) + self._pascal.sum(axis=0) * 2.0 ** (20 - _BITS)
        return series, errors

    @staticmethod
    def _closely(poly: Poly, omega: float, unit: int) -> Array:
        """One series in the unit 2^`unit`, from terms that are cut to `_BITS` bits."""
        (top, bottom), power, exponent = omega.as_integer_ratio(), 1, _BITS - unit
        parts: list[Poly] = [[], []]
        for i, coefficient in enumerate(poly[::-1]):
            cut = max(coefficient.bit_length() - _BITS, 0)
            term, shift = (coefficient >> cut) * power * (1 if i % 4 < 2 else -1), exponent + cut
            parts[i % 2].append(term << shift if shift > 0 else term >> -shift)
            parts[1 - i % 2].append(0)
            cut = max((power := power * top).bit_length() - _BITS, 0)
            power, exponent = power >> cut, exponent + cut + 1 - bottom.bit_length()
        real, imaginary = (
            [x / 2**_BITS for x in (about_one(part[::-1])[::-1] if any(part) else part)] for part in parts
        )
        return np.array(real) + 1j * np.array(imaginary)
