"""A loop in discrete time: of a discrete plant, or of a continuous one behind a zero-order hold."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import expm

from pidsynth._arrays import MAX_STATES, SINGULAR, Array
from pidsynth._text import real_text, root_text
from pidsynth.errors import Kind, NotApplicable
from pidsynth.loop.loop import Loop, Signal, Source
from pidsynth.loop.performance import Curve
from pidsynth.model.controller import Controller
from pidsynth.model.model import Model
from pidsynth.numerics.feedback import feedback, part
from pidsynth.numerics.frequency import Response, frequency_grid, largest_gain, refined_peak
from pidsynth.numerics.margins import Margins, margins
from pidsynth.numerics.minimal import connected
from pidsynth.numerics.simulation import sampled_step_outputs
from pidsynth.numerics.system import System


class SampledLoop(Loop):
    """The loop at the sampling instants. A continuous plant is read just before u changes."""

    def __init__(self, model: Model, controller: Controller) -> None:
        super().__init__(model, controller)
        self.dt, self._title = controller.dt, f"loop sampled every {real_text(controller.dt, 4)}"
        self._plant = model.given if model.dt else _held_plant(model, self.dt)
        self._maps = feedback(self._plant, controller.proper, controller.derivative)

    @cached_property
    def poles(self) -> Array:
        found = np.linalg.eigvals(self._maps.a).astype(complex)
        return found[np.lexsort((-found.imag, -np.abs(found)))]

    @cached_property
    def _rates(self) -> Array:
        logs = np.log(self.poles[self.poles != 0])
        return (np.where(np.abs(logs.real) < SINGULAR, 0, logs.real) + 1j * logs.imag) / self.dt

    def _decide(self, h: float) -> bool | None:
        return self._check.has_sampled_margin(h, self.dt, held=not self._model.dt)

    def _plant_at(self, omega: Array) -> Array:
        return self._response_of_plant(np.exp(1j * omega * self.dt))

    @cached_property
    def _response_of_plant(self) -> Response:
        return Response(self._plant)

    def _rightmost(self, digits: int = 5) -> str:
        return f"z = {root_text(self.poles[0], digits)}" if len(self.poles) else "none"

    def _on_circle(self, signal: Signal) -> Curve:
        response = Response(part(self._maps, self._model.shape[0], True, signal == "output").balanced())
        return lambda omega: response(np.exp(1j * omega * self.dt))

    def _peak(self, which: str) -> float:
        curve = self._on_circle("control" if which == "CS" else "output")
        offset = np.eye(self._model.shape[0]) if which == "S" else 0.0
        return refined_peak(lambda omega: largest_gain(curve(omega) - offset), self._frequencies())

    def _steady_error(self) -> Array:
        return np.eye(self._model.shape[0]) - part(self._maps, self._model.shape[0], True, True)(1.0)

    def _frequencies(self) -> Array:
        grid = frequency_grid(self._rates[self._rates.real * self.dt > -20], 24)
        return np.append(grid[grid * self.dt < 0.999 * np.pi], np.pi / self.dt)

    @cached_property
    def _margins(self) -> Margins:
        t, grid = self._on_circle("output"), self._frequencies()
        return margins(t, grid, np.linalg.eigvals(t(grid[-1:])[0].real))

    def _simulate(self, times: Array, source: Source, signal: Signal) -> Array:
        system = part(self._maps, self._model.shape[0], source == "reference", signal == "output")
        return sampled_step_outputs(system, np.floor(times / self.dt + 1e-9).astype(np.int64))


@lru_cache(maxsize=16)  # a search closes the loop on the same plants thousands of times
def _held_plant(model: Model, dt: float) -> System:
    """With a delay in each entry, each is held by itself. That copies shared modes, so they must be stable."""
    if not np.ptp(model.delays):
        return _held(model.given, model.delay, dt)
    if np.any(model.poles.real >= 0):
        raise NotApplicable(
            "A plant with different delays in its entries can be sampled here only if it is stable."
        )
    if (samples := int(model.delays.sum() / dt)) > MAX_STATES:
        raise ValueError(
            f"The delays are {samples} samples long in all, and the limit is {MAX_STATES}. Sample less often."
        )
    rows, columns = (np.eye(size)[:, None] for size in model.shape)
    total = System.static(np.zeros(model.shape))
    for (i, j), delay in np.ndenumerate(model.delays):
        total += (
            rows[i].T @ _held(connected(rows[i] @ model.realised @ columns[j].T)[0], delay, dt) @ columns[j]
        )
    return total


def _held(plant: System, delay: float, dt: float) -> System:
    """The plant behind a hold, with a register for the inputs that are still on their way."""
    n, m, whole = plant.order, plant.shape[1], int(delay / dt * (1 + 1e-12))
    if n + m * (whole + 1) > MAX_STATES + m:
        raise ValueError(
            f"The delay is {whole} samples long, and the limit is {MAX_STATES} states. Sample less often."
        )
    flow, late = np.block([[plant.a, plant.b], [np.zeros((m, n + m))]]), max(delay - whole * dt, 0.0)
    first, second = expm(flow * late)[:n], expm(flow * (dt - late))[:n]
    # The columns are (x, u(k − whole − 1), …, u(k − 1), u(k)).
    step = np.eye(n + m * (whole + 1), n + m * (whole + 2), m)
    step[:n] = 0.0
    step[:n, : n + m], step[:n, n + m : n + 2 * m] = second[:, :n] @ first, second[:, n:]
    if not np.abs(step).max() < 1e150:
        fault = (
            f"The plant grows over 1e150 times within one sample of {real_text(dt)}, so the loop is unstable."
        )
        raise NotApplicable(f"{fault} Sample more often.", Kind.UNSTABLE)
    c = np.hstack([plant.c, plant.d, np.zeros((plant.shape[0], m * whole))])
    return System(step[:, :-m], step[:, -m:], c, 0 * plant.d)
