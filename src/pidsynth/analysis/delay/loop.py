"""The closed loop of a plant with delay."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss

from pidsynth._arrays import Array, read_only
from pidsynth.analysis.delay.loop_gain import LoopGain, zeros_and_gain
from pidsynth.analysis.delay.roots import rightmost_roots
from pidsynth.analysis.delay.stepping import Stepper
from pidsynth.analysis.frequency import Response, refined_peak
from pidsynth.analysis.loop import Loop, Signal, Source
from pidsynth.analysis.margins import Margins, margins
from pidsynth.analysis.spectrum import eigenvalues
from pidsynth.analysis.system import System
from pidsynth.errors import NotApplicable

MAX_STATES = 150


class DelayLoop(Loop):
    """The loop of plant · e^(−delay s) with the controller `proper` + `derivative` · s.

    It has infinitely many poles. `poles` holds a few dozen of the rightmost: all those right of `complete_beyond`,
    and some more. `abscissa` also counts the line that a neutral loop's chain of poles tends to.
    """

    def __init__(self, plant: System, delay: float, proper: System, derivative: float) -> None:
        if (states := plant.order + proper.order) > MAX_STATES:
            raise ValueError(
                f"The loop has {states} states; with a delay the limit is {MAX_STATES}. Reduce the model."
            )
        if derivative and plant.d.any():
            raise NotApplicable(
                "An ideal derivative on a plant with feedthrough and delay gives infinitely many unstable poles. "
                "Filter the derivative."
            )
        # The derivative moves into the plant, as s G is proper. The inputs are (e, v), and the outputs (y₀, u).
        series, n = plant @ proper, plant.order
        b = np.hstack([series.b, np.vstack([plant.b, np.zeros((proper.order, 1))])])
        b[:n, :1] += derivative * plant.a @ plant.b
        c = np.vstack([series.c, np.hstack([np.zeros((1, n)), proper.c])])
        d = np.block([[series.d + derivative * plant.c @ plant.b, plant.d], [proper.d, np.zeros((1, 1))]])
        system = System(series.a, b, c, d).balanced()
        self._steppers = {
            source: Stepper(system, derivative, delay, float(source == "reference"), float(source == "load"))
            for source in ("reference", "load")
        }
        self._proper, self._derivative = proper, derivative
        first, second = zeros_and_gain(plant), _controller_zeros(proper, derivative)
        self._gain = LoopGain(
            System(system.a, system.b[:, :1], system.c[:1], system.d[:1, :1]),
            np.concatenate([first[0], second[0]]),
            np.concatenate([eigenvalues(plant.a), eigenvalues(proper.a)]),
            first[1] * second[1],
            delay,
        )

    @cached_property
    def _roots(self) -> tuple[Array, float]:
        return rightmost_roots(self._gain)

    @property
    def poles(self) -> Array:
        return read_only(self._roots[0])

    @property
    def complete_beyond(self) -> float:
        """A count by the argument principle has shown that `poles` lacks no pole right of this real part."""
        return self._roots[1]

    @property
    def abscissa(self) -> float:
        return max(super().abscissa, self._gain.chain)

    def count_poles(self, right_of: float = 0.0) -> float:
        """The number of poles with a real part above `right_of`, by the argument principle. It may be infinite."""
        return self._gain.count(right_of)

    @cached_property
    def ms(self) -> float:
        return self._peak(lambda omega: np.abs(self._sensitivity(omega)), 1.0) if self.is_stable else math.inf

    @cached_property
    def mt(self) -> float:
        return self._weighted_mt(np.ones_like) if self.is_stable else math.inf

    @cached_property
    def noise_gain(self) -> float:
        if self._derivative or not self.is_stable:
            return math.inf
        controller = Response(self._proper)
        floor = 1e-6 * self._grid[1]  # C is infinite at zero, and CS is not

        def gain(omega: Array) -> Array:
            omega = np.maximum(omega, floor)
            return np.abs(controller(1j * omega)[:, 0, 0] * self._sensitivity(omega))

        return self._peak(gain, abs(self._proper.d.item()))

    def _frequencies(self) -> Array:
        gain = self._gain
        ripples = np.linspace(0, 3 * np.pi / gain.delay, 48)
        return np.unique(np.concatenate([gain.grid(0.0, 24), np.add.outer(gain.peaks(0.0), ripples).ravel()]))

    def _has_margin(self, h: float) -> bool:
        return self.count_poles(-h) == 0

    def _weighted_mt(self, weight: Callable[[Array], Array]) -> float:
        limit = float(weight(self._grid[-1:] * 1e6)[0]) * self._gain.at_infinity
        return self._peak(lambda omega: weight(omega) * np.abs(1 - self._sensitivity(omega)), limit)

    def _peak(self, gain: Callable[[Array], Array], numerator_at_infinity: float) -> float:
        return max(refined_peak(gain, self._grid), numerator_at_infinity / (1 - self._gain.at_infinity))

    def _sensitivity(self, omega: Array) -> Array:
        log = self._gain.log(1j * omega)
        return 1 / (1 + np.exp(np.minimum(log.real, 600) + 1j * log.imag))

    @cached_property
    def _grid(self) -> Array:
        """Frequencies that resolve the highest ripples of S: those at the crossovers and at the peaks of |L|."""
        gain = self._gain
        grid, crossovers = gain.grid(0.0, 30), gain.crossovers(0.0)
        ripples = np.add.outer(
            [*gain.peaks(0.0), *crossovers], np.linspace(-3, 3, 145) * 2 * np.pi / gain.delay
        )
        close = np.outer(crossovers, 1 + np.outer([1, -1], np.geomspace(1e-7, 0.1, 19)))
        grid = np.unique(np.abs(np.concatenate([grid, ripples.ravel(), close.ravel()])))
        return grid[np.append(True, np.diff(grid) > 1e-12 * grid[1:])]

    def _steady_error(self) -> Array:
        return self._sensitivity(np.zeros((1, 1))).real

    def _margins(self) -> Margins:
        limit = np.array([self._gain.at_infinity / (self._gain.at_infinity - 1)], complex)
        return margins(lambda omega: 1 - self._sensitivity(omega)[:, None, None], self._grid, limit)

    def _simulate(self, times: Array, source: Source, signal: Signal) -> Array:
        return self._steppers[source](times, signal)[None, None]

    def _squared_error(self, times: Array) -> float:
        stepper, delay = self._steppers["reference"], self._gain.delay
        laps = np.arange(min(times[-1] / delay, 20000 / len(stepper.edges)))
        edges = np.union1d(times, np.add.outer(delay * laps, stepper.edges))
        points, weights = leggauss(8)
        nodes = edges[:-1, None] + np.diff(edges)[:, None] * (points + 1) / 2
        return float(
            np.diff(edges) @ (1 - stepper(nodes.ravel(), "output").reshape(nodes.shape)) ** 2 @ weights / 2
        )


def _controller_zeros(proper: System, derivative: float) -> tuple[Array, float]:
    if not derivative:
        return zeros_and_gain(proper)
    # C = 0 where s u = −(c x + d u)/derivative, so u joins the state.
    flow = np.block([[proper.a, proper.b], [-proper.c / derivative, -proper.d / derivative]])
    return np.linalg.eigvals(flow).astype(complex), derivative
