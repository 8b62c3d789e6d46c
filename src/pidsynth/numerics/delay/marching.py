"""Step responses of a loop with any delays, each kept exact.

Signals are polynomials on panels, found by Radau collocation. A panel ends where a jump or a corner is known to arrive,
and is cut until its polynomial has converged. A delay that is shorter than the panel is solved for with the rest.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi

from pidsynth._arrays import Array
from pidsynth._text import real_text
from pidsynth.numerics.delay.network import Network

Step = Callable[[Array, Array], tuple[Array, Array]]

_SIZE, _TOLERANCE = 10, 1e-8  # the second is of each signal's largest value so far
_PANELS, _NUMBERS = 30_000, 3 * 10**7  # the most that a history may hold
_SMALL = 80  # a step that reads at most this many numbers is quicker as one matrix
_NODES = np.append(roots_jacobi(_SIZE - 1, 1, 0)[0], 1.0)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, _SIZE - 1))
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_RATES, _BASIS = np.linalg.eig(legendre.legvander(_NODES, _SIZE) @ legendre.legint(_TO_LEGENDRE, lbnd=-1) / 2)
_UPPER = _RATES.imag > 0  # the others are their conjugates
_INTO, _BACK, _RATES = np.linalg.inv(_BASIS)[_UPPER], 2 * (_BASIS * _RATES)[:, _UPPER], _RATES[_UPPER]
_MOVES = np.vstack([0 * _BACK[:1], _BACK])
_TIMES = np.append(1e-9, (_NODES + 1) / 2 * (1 - 1e-9 * (_NODES == 1)))  # both ends are seen from inside
# The same against the rounding of times.
_INWARDS = 1 + 1e-15 * np.concatenate([[4], np.zeros(_SIZE - 1), [-4]])[:, None]
# On the values at the start and at the nodes: the two last Legendre coefficients, and the miss at the start.
_ERRORS = np.block(
    [[np.zeros((2, 1)), _TO_LEGENDRE[-2:]], [-0.3, 0.3 * (-1.0) ** np.arange(_SIZE) @ _TO_LEGENDRE]]
)


def _powers(x: Array) -> Array:
    """1, x, x², ... along a new last axis."""
    factors = x[..., None].repeat(_SIZE, axis=-1)
    factors[..., 0] = 1.0
    return np.multiply.accumulate(factors, axis=-1)


class March:
    """The responses to unit steps in some of (r, v). The history grows as later times are asked for."""

    def __init__(self, network: Network, steps: slice) -> None:
        system, taps = network.system, len(network.delays)
        self._network, self._a, self._c = network, system.a, system.c
        self._b = system.b[:, :taps]
        self._d = system.d[:, :taps]
        self._push = system.b[:, taps:][:, steps]
        self._offset = system.d[:, taps:][:, steps]
        self._x, self._count, self._width, self._lines = 0 * self._push, 1, math.inf, network.lines
        self._edges, self._series = np.zeros(64), np.zeros((64, _SIZE, len(self._c), self._push.shape[1]))
        self._edges[0] = -2 * network.delays.max(initial=1.0)  # panel 0 is the past
        self._scale = np.zeros(len(self._c))
        self._breaks, self._steps = self._arrivals(), dict[float, Step]()

    def __call__(self, times: Array) -> Array:
        """(y, u), indexed [signal, step, time]."""
        times, horizon = times * (1 + 1e-13), times[-1] * (1 + 1e-12) or float(self._breaks[0] / 2)
        self._width = min(self._width, horizon, 1e300)
        with np.errstate(all="ignore"):
            while self._edges[self._count] <= horizon:
                self._advance(horizon)
            history, parts = self._series[: self._count, :, self._lines :], []
            flat = history.reshape(self._count, _SIZE, -1)
            for chunk in np.array_split(times, 1 + len(times) * flat[0].size // 10**6):
                panel, powers = self._located(chunk)
                parts.append(powers @ flat[panel])
            return np.concatenate(parts).reshape(len(times), *history.shape[2:]).transpose(1, 2, 0)

    def _arrivals(self) -> Array:
        """Sums of delays. Each trip round the loop smooths a corner, unless the loop has feedthrough."""
        lines, delays = self._lines, np.unique(self._network.delays)
        neutral, found = self._d[:lines].any(), np.append(0.0, delays)
        newest = delays
        for _ in range(3000 if neutral else 3):
            sums = np.sort(np.add.outer(newest, delays).ravel())
            newest = sums[np.diff(sums, prepend=0) > 1e-12 * sums]
            if not 0 < len(newest) <= (3000 if neutral else 300) - len(found):
                break
            found = np.union1d(found, newest)
            found = found[np.diff(found, prepend=-1) > 1e-12 * found]
        return np.append(found[1:], 1e300)

    def _located(self, times: Array) -> tuple[Array, Array]:
        """Each time's panel, and a row of the powers of its place there."""
        panel = self._edges[1 : self._count].searchsorted(times, "right")
        start = self._edges[panel]
        return panel, _powers(2 * (times - start) / (self._edges[panel + 1] - start) - 1)[..., None, :]

    def _advance(self, horizon: float) -> None:
        (_, sources, delays), start = self._network, float(self._edges[self._count])
        gap = float(self._breaks[self._breaks.searchsorted(start * (1 + 1e-12), "right")]) - start
        width = gap if gap <= 1.5 * self._width else 2.0 ** math.floor(math.log2(self._width))
        panel, powers = self._located(start * _INWARDS + np.minimum(width * _TIMES[:, None] - delays, 0))
        if (key := float(f"{width:.12g}")) not in self._steps:
            if len(self._steps) * len(_RATES) * max(self._a.size, _SMALL**2) > _NUMBERS / 4:
                self._steps.clear()
            self._steps[key] = self._step(width)
        x, signals = self._steps[key](self._x, (powers @ self._series[panel, :, sources])[:, :, 0])
        flat = signals.reshape(_SIZE + 1, -1)
        sizes = np.abs(np.concatenate([_ERRORS @ flat, flat]).T.reshape(len(self._c), -1, _SIZE + 4))
        scale = np.maximum(self._scale, sizes[:, :, 3:].max(axis=(1, 2)))
        floor = 1e-4 * float(scale.max()) + 1e-300
        excess = float((sizes[:, :, :3] / (scale + floor)[:, None, None]).max()) / _TOLERANCE
        if not excess <= 1 and width > 1e-10 * (start or horizon) and self._scale.max() < 1e200:
            self._width = width * min(0.5, max(0.1, excess**-0.125)) if excess < math.inf else width / 16
            return
        self._width = (
            max(self._width, width * min(4.0, 0.9 * (excess + 1e-9) ** -0.125))
            if excess < math.inf
            else horizon
        )
        if self._count + 2 > len(self._edges):
            if self._count > _PANELS or self._series.size > _NUMBERS:
                raise ValueError(
                    "The response has too many corners to follow so far. Choose a horizon under "
                    f"{real_text(0.99 * start, 2)}."
                )
            self._edges, self._series = (np.concatenate([x, 0 * x]) for x in (self._edges, self._series))
        self._series[self._count] = (_TO_POWERS @ flat[1:]).reshape(signals[1:].shape)
        self._x, self._scale = x, scale
        self._count += 1
        self._edges[self._count] = start + width

    def _collocated(
        self, resolvents: Array, x: Array, w: Array, push: Array | float, offset: Array | float
    ) -> tuple[Array, Array]:
        """The state at the panel's end, and the signals at its start and its nodes."""
        slopes = self._a @ x + push + self._b @ w[1:]
        moves = resolvents @ (_INTO @ slopes.reshape(_SIZE, -1)).reshape(len(_INTO), *x.shape)
        states = x + (_MOVES @ moves.reshape(len(_INTO), -1)).real.reshape(_SIZE + 1, *x.shape)
        return states[-1], self._c @ states + self._d @ w + offset

    def _step(self, width: float) -> Step:
        """The map from the state, and what the taps read from earlier panels, to the result of `_collocated`."""
        (_, sources, delays), lines, n = self._network, self._lines, len(self._a)
        resolvents = width * np.linalg.inv(np.eye(n) - width * _RATES[:, None, None] * self._a)
        lags, taps, size = _TIMES[1:] - delays[:, None] / width, len(delays), _SIZE * lines
        if inside := bool(np.any(lags > 0)):  # a tap reads the panel itself
            weights = _powers(2 * lags.clip(0) - 1) @ _TO_POWERS * (lags > 0)[..., None]
            w = np.zeros((_SIZE + 1, taps, _SIZE, lines))
            w[1:] = weights.transpose(1, 0, 2)[..., None] * np.eye(lines)[sources][:, None]
            q = self._collocated(resolvents, np.zeros((n, size)), w.reshape(_SIZE + 1, -1, size), 0.0, 0.0)[1]
            closing = np.linalg.inv(np.eye(size) - q[1:, :lines].reshape(size, size))

        def step(
            x: Array, w: Array, push: Array = self._push, offset: Array = self._offset
        ) -> tuple[Array, Array]:
            if inside:
                w[1:][lags.T > 0] = 0.0
                q = self._collocated(resolvents, x, w, push, offset)[1][1:, :lines]
                q = (closing @ q.reshape(size, -1)).reshape(q.shape)
                w[1:] += (weights @ q.transpose(1, 0, 2)[sources]).transpose(1, 0, 2)
            return self._collocated(resolvents, x, w, push, offset)

        if (read := n + (_SIZE + 1) * taps) > _SMALL:
            return step
        basis = np.eye(total := read + self._push.shape[1])
        unit, taken = basis[read:], basis[n:read].reshape(_SIZE + 1, taps, total)
        end, signals = step(basis[:n], taken, self._push @ unit, self._offset @ unit)
        whole = np.concatenate([end, signals.reshape(-1, total)])
        matrix, constant = whole[:, :read], whole[:, read:]

        def product(x: Array, w: Array) -> tuple[Array, Array]:
            result = matrix @ np.concatenate([x, w.reshape(-1, x.shape[1])]) + constant
            return result[:n], result[n:].reshape(_SIZE + 1, -1, x.shape[1])

        return product
