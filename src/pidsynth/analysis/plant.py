"""A plant, analysed once: its poles, zeros and time scales, whatever form it came in."""

from functools import cached_property
from typing import Any

import numpy as np

from pidsynth._arrays import Array, read_only
from pidsynth.analysis.minimal import minimal
from pidsynth.analysis.realization import realize
from pidsynth.analysis.spectrum import eigenvalues, rightmost_first
from pidsynth.analysis.structure import Structure, singular_at_origin, structure, vanishing_markov_parameters
from pidsynth.analysis.system import System
from pidsynth.errors import NotApplicable


class Plant:
    """`given` holds every state of the user's model, and closes every loop. `system` is minimal."""

    def __init__(self, given: System) -> None:
        self.given = given
        self.shape = given.shape

    @cached_property
    def _reduction(self) -> tuple[System, Array]:
        return minimal(self.given)

    @cached_property
    def _structure(self) -> Structure:
        # The reduction turns the basis, which blurs the exact zeros of the given matrices.
        reduced = self.system is not self.given
        return structure(self.system, vanishing_markov_parameters(self.given) if reduced else 0)

    @property
    def system(self) -> System:
        """A minimal realisation."""
        return self._reduction[0]

    @cached_property
    def hidden(self) -> Array:
        """The modes that no input excites or no output shows."""
        return rightmost_first(self._reduction[1], self.given.a)

    @cached_property
    def poles(self) -> Array:
        """The poles of the transfer matrix, rightmost first."""
        return read_only(eigenvalues(self.system.a))

    @cached_property
    def zeros(self) -> Array:
        """The finite transmission zeros, rightmost first."""
        found = self._structure.zeros.copy()
        if len(found) and self.shape[0] == self.shape[1] and self.has_zero_at_origin and self.has_full_rank:
            size = np.abs(found)
            found[size <= max(100 * size.min(), 1e-10 * self.pole_speeds[0])] = 0.0
        return read_only(rightmost_first(found, self.system.a))

    @property
    def orders(self) -> tuple[int, ...]:
        """The orders of the zeros at infinity, in increasing order."""
        return self._structure.orders

    @property
    def has_full_rank(self) -> bool:
        """Whether the outputs can be moved independently."""
        return len(self.orders) == self.shape[0]

    @property
    def relative_degree(self) -> int | None:
        """The r for which lim sʳG has full rank, if there is one."""
        uniform = len(self.orders) == min(self.shape) and len(set(self.orders)) == 1
        return self.orders[0] if uniform else None

    @cached_property
    def has_zero_at_origin(self) -> bool:
        """Whether some constant output cannot be held by a constant input."""
        tiny = np.abs(self._structure.zeros) < 1e-10 * self.pole_speeds[0]
        return bool(tiny.any() and self.poles.any()) or singular_at_origin(self.system)

    @cached_property
    def pole_speeds(self) -> tuple[float, float]:
        """The magnitudes of the slowest and the fastest pole, integrators aside."""
        return self._span(self.poles) or (1.0, 1.0)

    @property
    def integrators(self) -> Array:
        """Which of `poles` are at the origin. Rounding scatters repeated ones, so they need not be zero."""
        return np.abs(self.poles) < 0.5 * self.pole_speeds[0]

    @cached_property
    def speeds(self) -> tuple[float, float] | None:
        """The same over poles and zeros together. A chain of integrators has no time scale."""
        return self._span(np.concatenate([self.poles, self.zeros]))

    def _span(self, roots: Array) -> tuple[float, float] | None:
        size = np.sort(np.abs(roots))
        scale = np.linalg.norm(self.system.a, 1) if len(size) else 0.0
        # Rounding spreads k roots at the origin over a circle, but their sum stays at zero.
        ordered = roots[np.argsort(np.abs(roots))]
        at_origin = [
            k
            for k in range(1, min(len(size), 6) + 1)
            if abs(ordered[:k].sum()) <= 1e-13 * scale and size[k - 1] <= 1e-13 ** (1 / k) * scale
        ]
        size = size[max(at_origin, default=0) :]
        size = size[size > 0]
        return (float(size[0]), float(size[-1])) if len(size) else None


def as_plant(model: Any) -> Plant:
    """Any accepted form of a plant, analysed."""
    if hasattr(model, "_plant"):  # a DelayPlant, which is built on this module
        if model.delay:
            raise NotApplicable("This result is for plants without delay. Use design, imc_pid or tune_pid.")
        return model._plant
    return model if isinstance(model, Plant) else Plant(realize(model))


def _rational_part(model: Any) -> Plant:
    return as_plant(getattr(model, "_plant", model))


def poles(plant: Any) -> Array:
    """The poles of a plant, rightmost first.

    Those of a transfer matrix are counted as in a minimal realisation. Those of a state-space model are all
    the eigenvalues of A, hidden modes included.
    """
    return eigenvalues(_rational_part(plant).given.a)


def zeros(plant: Any) -> Array:
    """The finite transmission zeros of a plant, rightmost first: the points where G(s) loses rank."""
    return _rational_part(plant).zeros.copy()


def relative_degree(plant: Any) -> int | None:
    """The r for which lim sʳG(s) is finite and of full rank, or None if there is no such r.

    None means that the plant rolls off at different rates in different directions, or lacks rank.
    """
    return _rational_part(plant).relative_degree


def infinite_zero_orders(plant: Any) -> tuple[int, ...]:
    """The rates at which the singular values of G(s) roll off, in increasing order.

    (1, 2) means that one falls as 1/s and one as 1/s². There are as many entries as the plant's normal rank.
    """
    return _rational_part(plant).orders
