"""Step responses with the exact delay, by the method of steps.

Over one delay, the measured output is already known, so the rest of the loop is an ordinary linear system. Signals
are polynomials on panels that start afresh at each multiple of the delay, which is where the jumps are.
"""

from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from pidsynth._arrays import Array
from pidsynth._text import real_text
from pidsynth.numerics.delay.collocation import INTEGRAL, SIZE, SLOPE, TO_LEGENDRE
from pidsynth.numerics.system import System

MAX_DELAYS = 10**9  # in a horizon
MAX_PANELS = 10**6  # in a horizon, where one delay needs more than _FEW of them
_FEW = 24


class Stepper:
    """The loop e = r − y, y(t) = y₀(t − θ), where `system` takes (e, v) to (y₀, u − derivative · ė)."""

    def __init__(self, system: System, derivative: float, delay: float, r: float, v: float) -> None:
        self._system, self._derivative, self._delay, self._r, self._v = system, derivative, delay, r, v
        self._meshes: dict[int, _Mesh] = {}

    def __call__(self, times: Array, signal: str) -> Array:
        """y or u at the times, from the coarsest mesh on which every polynomial has converged."""
        if times[-1] > MAX_DELAYS * self._delay:
            raise ValueError(
                f"The horizon is over 10⁹ delays long. Choose one under {real_text(MAX_DELAYS * self._delay)}."
            )
        for fineness in (1, 2, 4, 8, 16, 32, 64):
            if fineness not in self._meshes:
                edges = _edges(np.linalg.eigvals(self._system.a) * self._delay, fineness)
                self._meshes[fineness] = _Mesh(
                    self._system, self._derivative, self._delay, self._r, self._v, edges
                )
            parts = [
                self._meshes[fineness].sample(times[k : k + 10**5], signal)
                for k in range(0, len(times), 10**5)
            ]
            if all(converged for _, converged in parts):
                return np.concatenate([values for values, _ in parts])
        raise ValueError("The response grows too wild to resolve over this horizon. Choose a shorter one.")

    @property
    def edges(self) -> Array:
        """Times within one delay between which the signals are smooth and well resolved."""
        return self._delay * self._meshes[max(self._meshes)].edges


def _edges(modes: Array, fineness: int) -> Array:
    """Panels over one delay, halved until each is short beside every mode that is still alive in it."""
    edges = np.linspace(0, 1, fineness + 1)
    while True:
        alive = -edges[:-1, None] * modes.real < 30 * fineness
        long = (alive & (np.diff(edges)[:, None] * np.abs(modes) > 4 / fineness)).any(axis=1)
        if not long.any():
            return edges
        if len(edges) > MAX_PANELS // 4:
            raise ValueError(
                "A lightly damped mode rings too often within one delay to simulate. Damp or drop it."
            )
        edges = np.union1d(edges, (edges[:-1] + edges[1:])[long] / 2)


class _Mesh:
    """The linear map from one delay to the next, on (x, the values of y on each panel, 1)."""

    def __init__(
        self, system: System, derivative: float, delay: float, r: float, v: float, edges: Array
    ) -> None:
        self.edges, self._widths, self._delay, self._n = edges, np.diff(edges), delay, system.order
        self._derivative, self._size = derivative, system.order + SIZE * (len(edges) - 1) + 1
        # Every signal of a panel is a matrix that multiplies (x, y, 1).
        x, y, one = np.split(np.eye(self._n + SIZE + 1), [self._n, self._n + SIZE])
        drive = np.stack([r * one - y, v * one + 0 * y], axis=1)
        self._panels = {}
        for width in set(self._widths):
            integral = INTEGRAL * width * delay
            slopes = np.tensordot(integral, system.a @ x + system.b @ drive, 1)
            slopes = slopes.reshape(SIZE * self._n, len(one[0]))
            moves = np.linalg.solve(np.eye(len(slopes)) - np.kron(integral, system.a), slopes)
            moves = moves.reshape(SIZE, self._n, len(one[0]))
            y0, u = (system.c @ (x + moves) + system.d @ drive).transpose(1, 0, 2)
            self._panels[width] = np.vstack([moves[-1], y0, u - derivative * SLOPE @ y / (width * delay)])

    def sample(self, times: Array, signal: str) -> tuple[Array, bool]:
        """The signal at these times, and whether its polynomials have converged."""
        scaled = times / self._delay
        lap = np.floor(scaled * (1 + 4e-16) + 1e-13)
        laps, which = np.unique(lap.astype(np.int64), return_inverse=True)
        panel = np.clip(np.searchsorted(self.edges, scaled - lap, "right") - 1, 0, len(self._widths) - 1)
        with np.errstate(over="ignore", invalid="ignore"):
            states = self._states(laps)
            y = states[self._n : -1].reshape(-1, SIZE, len(laps))
            series = TO_LEGENDRE @ (y if signal == "output" else self._advance(states)[1])
            x = 2 * (scaled - lap - self.edges[panel]) / self._widths[panel] - 1
            values = np.einsum("ij,ij->i", legendre.legvander(x, SIZE - 1), series[panel, :, which])
            tail, size = np.abs(TO_LEGENDRE[-2:] @ y).max(axis=(0, 1)), np.abs(y).max(axis=(0, 1))
            return values, not np.any(tail > 1e-10 * np.maximum.accumulate(size))

    def _advance(self, states: Array) -> tuple[Array, Array]:
        """The change in each column over one delay, and u on each panel.

        Changes are kept in place of new values, which would round a short delay's small steps away.
        """
        n, change, controls = self._n, np.zeros_like(states), []
        for k, width in enumerate(self._widths):
            rows = slice(n + k * SIZE, n + (k + 1) * SIZE)
            out = self._panels[width] @ np.concatenate([states[:n] + change[:n], states[rows], states[-1:]])
            change[:n] += out[:n]
            change[rows] = out[n : n + SIZE] - states[rows]
            controls.append(out[n + SIZE :])
        return change, np.array(controls)

    @cached_property
    def _leaps(self) -> list[Array]:
        """The map over 1, 2, 4, … delays, less the identity. It grows as needed."""
        return [self._advance(np.eye(self._size))[0]]

    def _states(self, laps: Array) -> Array:
        few = len(self._widths) <= _FEW
        if not few and (laps[-1] + 1) * len(self._widths) > MAX_PANELS:
            limit = real_text(self._delay * (MAX_PANELS // len(self._widths) - 1), 3)
            raise ValueError(
                f"The loop is too stiff to simulate over this horizon. Choose one under {limit}."
            )
        states = np.zeros((self._size, len(laps)))
        states[-1] = 1.0
        if few:
            for bit in range(int(laps[-1]).bit_length()):
                if bit == len(self._leaps):
                    self._leaps.append(2 * self._leaps[-1] + self._leaps[-1] @ self._leaps[-1])
                chosen = (laps >> bit) % 2 == 1
                states[:, chosen] += self._leaps[bit] @ states[:, chosen]
            return states
        state = states[:, :1].copy()
        for k, gap in enumerate(np.diff(laps, prepend=0)):
            for _ in range(gap):
                state += self._advance(state)[0]
            states[:, k : k + 1] = state
        return states
