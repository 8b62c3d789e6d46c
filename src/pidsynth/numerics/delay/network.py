"""A multivariable loop with delays, as one rational system with delay lines around it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pidsynth._arrays import Array
from pidsynth.numerics.delay.collocation import INTEGRAL, POINTS
from pidsynth.numerics.feedback import require_well_posed
from pidsynth.numerics.system import System


class Layout(NamedTuple):
    """A plant as a rational `core`. Its input k is u[reads[k]], and its output k adds to y[feeds[k]], each delayed."""

    core: System
    reads: Array
    before: Array
    feeds: Array
    after: Array

    @staticmethod
    def by_rows(plant: System, delays: Array, reduce: Callable[[System], System]) -> "Layout":
        """Each output has states of its own, and sees each input with its own delay."""
        outputs, inputs = plant.shape
        core = System.diagonal([reduce(row[None] @ plant) for row in np.eye(outputs)])
        return Layout(
            core, np.tile(np.arange(inputs), outputs), delays.ravel(), np.arange(outputs), np.zeros(outputs)
        )

    def transposed(self) -> "Layout":
        """That of the transposed plant."""
        return Layout(self.core.transposed(), self.feeds, self.after, self.reads, self.before)


class Network(NamedTuple):
    """`system` takes (w, r, v) to (q, y, u), and tap k closes the loop with w[k](t) = q[sources[k]](t − delays[k])."""

    system: System
    sources: Array
    delays: Array

    @staticmethod
    def closed(plant: Layout, controller: System) -> "Network":
        """The loop u = C(r − y), y = G(u + v)."""
        both = System.diagonal([plant.core, controller])
        (inputs, outputs), (given, taken) = controller.shape, plant.core.shape
        # The blocks' inputs are the core's and e. Their outputs are the core's and u + v.
        sources = np.append(given + plant.reads, np.arange(given))
        delays = np.append(plant.before, plant.after)
        into = np.eye(taken + outputs)
        route, late = np.hstack([into[:, :taken], -into[:, taken + plant.feeds]]), delays > 0
        direct = route[:, ~late] @ np.eye(given + inputs)[sources[~late]]
        x, w, r, v = np.split(
            np.eye(both.order + late.sum() + outputs + inputs), np.cumsum([both.order, late.sum(), outputs])
        )
        free = both.c @ x + np.eye(given + inputs)[:, given:] @ v
        require_well_posed(into - direct @ both.d, into + np.abs(direct) @ np.abs(both.d))
        drive = np.linalg.solve(
            into - direct @ both.d, direct @ free + route[:, late] @ w + into[:, taken:] @ r
        )
        out, (used, sources) = free + both.d @ drive, np.unique(sources[late], return_inverse=True)
        flow = both.a @ x + both.b @ drive
        signals = np.vstack([out[used], r - drive[taken:], out[given:] - v])
        n = both.order
        return Network(
            System(flow[:, :n], flow[:, n:], signals[:, :n], signals[:, n:]), sources, delays[late]
        )

    @property
    def lines(self) -> int:
        """The number of signals q."""
        return int(self.sources.max(initial=-1)) + 1

    def modes(self) -> Array:
        """The eigenvalues with each delay line collocated. Those with |θs| under about 10 are roots of the loop."""
        system, lines, taps, size = self.system, self.lines, len(self.delays), len(POINTS)
        lengths = np.array([self.delays[self.sources == k].max() for k in range(lines)])
        vander, slope = np.polynomial.legendre.legvander, np.linalg.inv(INTEGRAL)
        weights = vander(2 * self.delays / lengths[self.sources] - 1, size) @ np.linalg.inv(
            vander(2 * np.append(0, POINTS) - 1, size)
        )
        chosen = np.eye(lines)[self.sources]
        now = weights[:, :1] * chosen
        past = (chosen[:, :, None] * weights[:, None, 1:]).reshape(taps, lines * size)
        c, d = system.c[:lines], system.d[:lines, :taps]
        w = np.linalg.solve(np.eye(taps) - now @ d, np.hstack([now @ c, past]))
        x, line = np.split(np.eye(w.shape[1]), [system.order])
        rates = np.diag(1 / lengths)
        moves = (
            np.kron(rates, slope.sum(axis=1, keepdims=True)) @ (c @ x + d @ w) - np.kron(rates, slope) @ line
        )
        return np.linalg.eigvals(np.vstack([system.a @ x + system.b[:, :taps] @ w, moves])).astype(complex)
