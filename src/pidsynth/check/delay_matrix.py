"""The roots of a multivariable loop with delays that lie right of a line, counted by the argument principle.

They number the open loop's poles there, plus the clockwise turns of det(I + GC). On a cell, I + GC is M₀(I + E) with
every eigenvalue of E inside the unit circle, so the angles of those of I + E follow the determinant with no jump.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from pidsynth._arrays import Array
from pidsynth.check.cells import Cells, Line, Points
from pidsynth.check.factored import Factored, Matrix, factored, speeds, values
from pidsynth.check.forms import Matrices
from pidsynth.check.roots import centres, remaining, roots
from pidsynth.check.verdict import Block

_SAME = 1e-14  # poles of different entries that are this near, relative to their size, are one pole
_ENTRIES = 1_500_000  # cells times entries, after which a count gives up


class DelayMatrix:
    """The loop of a plant with a delay in each entry and a proper controller."""

    def __init__(self, plant: Block, delays: Array, at_the_sides: bool, controller: Block) -> None:
        self.plant, self.plant_poles, doubtful = _opened(plant, tuple(map(tuple, delays)), at_the_sides)
        self.controller = factored(controller.exact)
        own, more = _poles(controller, self.controller, isinstance(controller.exact, Matrices))
        self.open_poles, self._doubtful = np.append(self.plant_poles, own), np.append(doubtful, more)

    @cached_property
    def speeds(self) -> Array:
        """The loop's own frequencies."""
        found = speeds(self.plant, self.controller)
        return found[found > 1e-12 * found.max(initial=0)]

    def has_margin(self, h: float) -> bool | None:
        """A line that holds a pole of the open loop, as the axis does with an integrator, is tried from both sides."""
        if (count := self.count(-h)) is not None:
            return count == 0
        for gap in max(self.speeds.min(), h) * np.array([3e-2, 1e-4, 1e-8, 1e-12]):
            if self.count(-h - gap) == 0:
                return True
            if self.count(-h + gap):
                return False
        return None

    @np.errstate(all="ignore")
    def count(self, sigma: float) -> int | None:
        """How many roots have Re s > sigma. None if one may be on the line, or if a chain of them may reach it."""
        if np.any(np.abs(self.open_poles.real - sigma) <= 1e-13 * np.abs(self.open_poles)):
            return None
        identity, turn, spent = np.eye(len(self.plant)), 0.0, 0

        def difference(line: Line | Points) -> Any:
            return values(self.plant, line) @ values(self.controller, line) + identity

        cells = Cells.covering(speeds(self.plant, self.controller, sigma=sigma))
        for _ in range(60):
            inverse = difference(Line(cells, sigma)).inverted()[0]
            done = np.isfinite(inverse.radii).all(axis=(0, 2, 3))
            for sign in (-1, 1) if done.any() else ():
                ratio = inverse.centre[done] @ difference(Points(cells[done].at(sign), sigma))
                angles = np.angle(np.linalg.eigvals(ratio)).sum(axis=1)
                turn += sign * angles[~cells.tail[done] | (sign < 0)].sum()  # a tail ends on the real axis
            if done.all():
                count = np.sum(self.open_poles.real > sigma) - turn / np.pi
                # A doubtful pole matters if it alone is left.
                most = round(count + np.sum(self._doubtful.real > sigma))
                return (
                    None
                    if abs(count - round(count)) > 1e-3 or most < 0 or count < 0.5 < most
                    else max(round(count), 0)
                )
            cells = cells[~done].split(halvings=3 if np.sum(~done) < 50 else 1)
            spent += len(cells) * max(identity.size, 16)
            if spent > _ENTRIES or np.any(cells.high - cells.low < 1e-13 * cells.low):
                break
        return None


@lru_cache(maxsize=4)  # a search closes many loops round one plant
def _opened(
    plant: Block, delays: tuple[tuple[float, ...], ...], rational: bool
) -> tuple[Matrix, Array, Array]:
    entries = factored(plant.exact, np.array(delays))
    return entries, *_poles(plant, entries, rational)


def _poles(block: Block, entries: Matrix, rational: bool) -> tuple[Array, Array]:
    """Those of a model, hidden modes included. They are its `rational` part's if delays lie only on its sides."""
    exact = block.exact
    if rational and isinstance(exact, Matrices):
        return roots(exact.states), np.zeros(0)
    if rational and exact.small and len(block.excused):
        return remaining(exact.poles, block.excused), np.zeros(0)
    found, doubtful = matrix_poles(entries)
    return np.append(found, exact.hidden if isinstance(exact, Matrices) else []), doubtful


def matrix_poles(matrix: Matrix) -> tuple[Array, Array]:
    """The poles, and further copies that rounding leaves in doubt.

    Each counts as often as the rank of the Hankel matrix of its principal part, which the delays change.
    """
    entries = [
        (i, j, entry, centres(entry.roots()[1]))
        for i, row in enumerate(matrix)
        for j, entry in enumerate(row)
    ]
    every, found = np.concatenate([poles for *_, poles in entries]), list[complex]()
    doubtful = list[complex]()
    while len(every):
        pole, reach = every[0], _SAME * abs(every[0])
        every = every[np.abs(every - pole) > reach]
        holders = [
            (i, j, e, poles, k)
            for i, j, e, poles in entries
            if (k := int(np.sum(np.abs(poles - pole) <= reach)))
        ]
        depth = max(holder[-1] for holder in holders)
        if len(holders) == 1:
            found += [pole] * depth
            continue
        parts = np.zeros((2 * depth, len(matrix), len(matrix[0])), complex)
        for i, j, entry, poles, k in holders:
            parts[:k, i, j] = _series(entry, poles[np.abs(poles - pole) > reach], pole, k)[::-1]
        values = _singular_values(np.block([[parts[a + b] for b in range(depth)] for a in range(depth)]))
        # A zero or another pole near this one costs its residue digits.
        gaps = np.concatenate(
            [np.abs(np.append(e.roots()[0], p[np.abs(p - pole) > reach]) - pole) for _, _, e, p, _ in holders]
        )
        sure = max(int(np.sum(values > 10 * _SAME * (1 + abs(pole) / gaps.min(initial=np.inf)))), depth)
        found += [pole] * sure
        doubtful += [pole] * (int(np.sum(values > _SAME)) - sure)
    return np.array(found, complex), np.array(doubtful, complex)


def _series(entry: Factored, others: Array, pole: complex, terms: int) -> Array:
    """The first Taylor coefficients of the entry times (s − pole)^terms."""
    powers = np.arange(terms)
    series = (
        entry.tops[0][0] * np.exp(-entry.delay * pole) * (-entry.delay) ** powers / np.cumprod(powers.clip(1))
    )
    for factor in [[pole - z, 1] for z in entry.roots()[0]] + [
        -((p - pole) ** (-1.0 - powers)) for p in others
    ]:
        series = np.convolve(series, factor)[:terms]
    return series


def _singular_values(matrix: Array) -> Array:
    """Those of the matrix with its rows and columns scaled to one."""
    if not np.isfinite(matrix).all():
        return np.full(min(matrix.shape), 2 * _SAME)
    for axis in (0, 1) * 4:
        matrix = matrix / (np.abs(matrix).max(axis=axis, keepdims=True) + 1e-300)
    return np.linalg.svd(matrix, compute_uv=False)
