"""A proof for every plant of a range at once (chapter 24).

If one plant has no root right of a line, and no plant has one on the line or far out, then none has one right of it.
Cells of frequency and parameters are split until that is shown on each, and until the peak gain is boxed in.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pidsynth._arrays import Array
from pidsynth.check.cells import Cells, Line, Points
from pidsynth.check.enclosures import Form, largest
from pidsynth.check.factored import Factored, Matrix, speeds, values, worth

_GAP = 1.008  # the upper bound's share of the highest value found
_BUDGET, _BATCH, _DEPTH, _WITNESSES = 6_000_000, 6000, 45, 150  # the first is of cells times outputs squared
_WAITING = 400  # batches, which bounds the memory


@dataclass
class Cover:
    """The search along one line.

    `which` is the map whose peak is wanted, "S", "T" or "CS", or None for the roots alone.

    `fails` says whether the plant with these parameters is proved to have a root right of the line.

    Attributes
    ----------
    low, high, worst
        The peak lies between the two, and reaches `low` at `worst`. A finite `high` shows that no root is on the line.
    failed
        Whether `worst` is a plant that fails.
    """

    plant: Matrix
    controller: Matrix
    box: Array
    sigma: float
    which: str | None
    limit: float
    fails: Callable[[Array], bool]

    def __post_init__(self) -> None:
        self.low, self.high, self.worst, self.failed = 0.0, math.inf, self.box.mean(axis=1), False
        self._single, self._tried = len(self.plant) == len(self.controller) == 1, set[bytes]()

    def run(self) -> Iterator[float]:
        """Work until it is decided or the budget is spent. Each round yields the share of it that is gone."""
        seen = speeds(self.plant, self.controller, sigma=self.sigma, parameters=self.worst.tolist())
        queue, settled, spent = deque([(Cells.covering(seen, self.box), math.inf, 0)]), 0.0, 0.0
        while queue and spent < 1 and queue[0][2] < _DEPTH and len(queue) < _WAITING:
            cells, _, depth = queue.popleft()
            with np.errstate(all="ignore"):
                upper, blame = self._examine(cells, depth)
            if self.failed:
                return
            target = (
                min(self.low * _GAP, self.limit if self.low <= self.limit else math.inf)
                if self.which
                else 0.0
            )
            done = upper <= target
            settled, left = max(settled, upper[done].max(initial=0)), np.flatnonzero(~done)
            halvings = 4 if len(left) < 60 else 3 if len(left) < 200 else 2
            for part in np.array_split(left, 1 + 4 * len(left) // _BATCH) if len(left) else ():
                queue.append(
                    (cells[part].split(blame[:, part], halvings), float(upper[part].max()), depth + 1)
                )
            self.high = max([settled, *(bound for _, bound, _ in queue)])
            yield (spent := spent + len(cells) * len(self.plant) ** 2 / _BUDGET)

    def try_corners(self) -> None:
        """Look for a plant that fails among the corners, or some of them."""
        corners = list(itertools.product(*self.box))
        self._try(*np.array(corners[:: 1 + len(corners) // 33]))

    def _try(self, *points: Array) -> None:
        for point in points:
            if not self.failed and len(self._tried) < _WITNESSES and point.tobytes() not in self._tried:
                self._tried.add(point.tobytes())
                if self.fails(point):
                    self.worst, self.failed = point, True

    def _examine(self, cells: Cells, depth: int) -> tuple[Array, Array]:
        """Each cell's bound, and what to blame for it. On the way, probes raise `low` and look for a failure."""
        gain, inverse, turns, shares = self._enclosed(line := Line(cells, self.sigma))
        unproved = ~np.isfinite(gain.radii).all(axis=(0, 2, 3))
        if unproved.any() and (depth >= 3 or self.low > 20):
            self._hunt(cells[unproved], inverse[unproved], turns[:, unproved])
        if self.which is None or self.failed:
            return np.where(unproved, np.inf, 0.0), shares
        upper, slopes = gain.gain()
        upper = np.where(unproved | np.isnan(upper), np.inf, upper)
        if len(open_ := np.flatnonzero(upper > self.low * 1.001)):
            towards = np.sign(np.nan_to_num(slopes[:, open_]))
            towards[0] = 0.0
            points = cells[open_].at(towards)
            found = np.nan_to_num(largest(self._values(Points(points, 0.0))), posinf=0)
            if found.max() * (1 - 1e-9) > self.low:
                self.low, self.worst = float(found.max()) * (1 - 1e-9), points[1:, found.argmax()]
        second_order = gain.radii + np.abs(gain.slopes) * gain.spread / (2 * gain.size + 1e-300)
        blame = np.where(unproved, shares, second_order.sum(axis=(2, 3)))
        if depth < 3 or not self._single or self.plant[0][0].delay == 0:
            return upper, blame
        bound, middle, cause = self._envelope(line)
        return np.fmin(upper, bound), np.where(middle < self.low * 1.004, cause, blame)

    def _envelope(self, line: Line) -> tuple[Array, Array, Array]:
        """A bound from |L| alone, which is as good as any where the delay turns many times in a cell.

        It comes with its value at the centre, and each variable's share in the difference.
        """
        g, c = self.plant[0][0], self.controller[0][0]
        loop = values([[replace(g * c, delay=0.0)]], line)
        most = line.delay_gain(worth(g.delay, line.parameters))
        sizes = np.array([loop.gain()[0], np.abs(loop.centre[:, 0, 0])]) * most
        top = sizes if self.which == "T" else 1.0
        if self.which == "CS":
            top = values(self.controller, line).gain()[0]
        bound, middle = np.where(sizes < 1, top / (1 - sizes) * (1 + 1e-12), np.inf)
        return bound, middle, (loop.radii + 0.1 * np.abs(loop.slopes))[..., 0, 0]

    def _hunt(self, cells: Cells, danger: Array, turns: Array) -> None:
        """Where a root may be on the line, try the plants that push it to the right."""
        for k in (int(np.nan_to_num(danger).argmax()), len(cells) // 2):
            push = np.append(0.0, np.sign(np.nan_to_num((turns[1:-1, k] / turns[0, k]).imag)))
            self._try(
                cells[[k]].at(push[:, None])[1:, 0], np.where(push[1:] > 0, self.box[:, 1], self.box[:, 0])
            )
        if len(self._tried) > 6 or cells.tail.any():
            self.try_corners()

    def _parts(self, line: Line | Points) -> tuple[Any, Any, Any]:
        """A single loop's numerator and denominator, kept apart so that nothing can cancel, and the top of CS."""
        g, c = self.plant[0][0], self.controller[0][0]
        noise = (
            Factored(c.tops + g.bottoms, g.bottoms + c.bottoms).parts(line)[0] if self.which == "CS" else None
        )
        return *(g * c).parts(line), noise

    def _enclosed(self, line: Line) -> tuple[Form, Array, Array, Array]:
        """The map; how near the loop is to singular; the slopes of log det; and each variable's share in that."""
        if self._single:
            top, bottom, noise = (
                line.zero if x is None else x if isinstance(x, Form) else line.zero + x
                for x in self._parts(line)
            )
            inverse, small = (whole := top + bottom).inverse(), np.abs(top.centre) < np.abs(bottom.centre)
            if self.which == "CS":
                gain = noise * inverse
            else:  # the smaller of S and T has the tighter enclosure, and the other is one minus it
                other = small == (self.which == "S")
                gain = top.where(small, bottom) * inverse * (1.0 - 2 * other) + 1.0 * other
            danger = np.abs(inverse.centre) * (np.abs(top.centre) + np.abs(bottom.centre))
            return Form.matrix([[gain]]), danger, whole.slopes * inverse.centre, whole.spreads
        c, identity = values(self.controller, line), np.eye(len(self.plant))
        s, shares = (whole := values(self.plant, line) @ c + identity).inverted()
        turns = np.sum(s.centre.swapaxes(1, 2) * whole.slopes, axis=(2, 3))
        return self._map(c, s), largest(s.centre), turns, shares

    def _map(self, c: Any, s: Any) -> Any:
        """S, CS, or S − I, which has the gain of T."""
        if self.which == "CS":
            return c @ s
        return s + -np.eye(len(self.plant)) if self.which == "T" else s

    def _values(self, points: Points) -> Array:
        if self._single:
            top, bottom, noise = self._parts(points)
            return (
                points.zero
                + {"S": bottom, "T": top, "CS": noise}[str(self.which)] / (points.zero + top + bottom)
            )[:, None, None]
        c, identity = values(self.controller, points), np.eye(len(self.plant))
        whole = identity + values(self.plant, points) @ c
        s = np.linalg.inv(
            np.where((np.abs(np.linalg.slogdet(whole)[1]) < np.inf)[:, None, None], whole, np.nan)
        )
        return self._map(c, s)
