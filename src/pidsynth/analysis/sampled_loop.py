"""The loop of a continuous plant with a sampled PID, behind a zero-order hold."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import expm

from pidsynth._arrays import MAX_STATES, Array, nonnegative, optional_positive, positive
from pidsynth._text import real_text
from pidsynth.analysis.delay.plant import has_delay
from pidsynth.analysis.feedback import closed_loop, controller_parts
from pidsynth.analysis.frequency import Response, frequency_grid, largest_gain, refined_peak
from pidsynth.analysis.plant import as_plant
from pidsynth.analysis.system import System
from pidsynth.errors import NotApplicable
from pidsynth.pid import PID


class SampledLoop:
    """The loop at the sampling instants, away from the limits. Each sample is read just before u changes."""

    def __init__(self, plant: System, delay: float, pid: PID, dt: float) -> None:
        self.dt = dt
        self._sensitivity = (
            (_held(plant, delay, dt) @ _sampled(pid, dt) + np.eye(plant.shape[0])).inverse().balanced()
        )

    @cached_property
    def poles(self) -> Array:
        """The poles in the z-plane, largest first."""
        found = np.linalg.eigvals(self._sensitivity.a).astype(complex)
        return found[np.lexsort((-found.imag, -np.abs(found)))]

    @property
    def abscissa(self) -> float:
        """ln|z|/dt of the largest pole. The loop has the margin h if this is below −h."""
        radius = float(np.abs(self.poles).max())
        return -math.inf if radius == 0 else 0.0 if abs(radius - 1) < 1e-14 else math.log(radius) / self.dt

    @property
    def is_stable(self) -> bool:
        """Whether every pole is inside the unit circle."""
        return self.abscissa < 0

    @cached_property
    def ms(self) -> float:
        """The peak of the sensitivity up to the Nyquist frequency. Infinite for an unstable loop."""
        if not self.is_stable:
            return math.inf
        response = Response(self._sensitivity)
        grid = frequency_grid(np.log(self.poles[np.abs(self.poles) > 1e-9]), 24)
        grid = np.append(grid[grid < 0.999 * np.pi], np.pi)
        return refined_peak(lambda angle: largest_gain(response(np.exp(1j * angle))), grid)

    def __repr__(self) -> str:
        state = f"stable, Ms = {real_text(self.ms, 3)}" if self.is_stable else "unstable"
        return (
            f"<loop sampled every {real_text(self.dt, 4)}: {state}, abscissa {real_text(self.abscissa, 4)}>"
        )


def sampled_loop(plant: Any, pid: Any, dt: float) -> SampledLoop:
    """The loop of a plant, or a `DelayPlant`, with `pid.sampled(dt)`. It has `poles`, `abscissa`, `is_stable`, `ms`.

    `pid` is a `PID`, or a `Design` that has one. The plant and its delay are sampled exactly.
    """
    system, delay, pid = _parts(plant, pid)
    return SampledLoop(system, delay, pid, positive("dt", dt))


def max_sample_time(plant: Any, pid: Any, h: float = 0.0, *, ms: float | None = None) -> float:
    """The sample time up to which the sampled loop keeps the margin h and, if `ms` is given, Ms ≤ `ms`.

    It scans upwards in steps of 10 % from a time far below the loop's own, and bisects the first failure. With
    h = 0 and no `ms`, the result is the edge of instability, so stay well under it.
    """
    h, ms, (system, delay, pid) = nonnegative("h", h), optional_positive("ms", ms), _parts(plant, pid)
    loop = closed_loop(plant, pid)
    if loop.abscissa >= -h or loop.ms > (ms or math.inf):
        raise NotApplicable(
            f"Even unsampled, the loop misses the goal: {loop!r}. Retune it, or ask for less."
        )

    def safe(dt: float) -> bool:
        with np.errstate(all="ignore"):
            sampled = SampledLoop(system, delay, pid, dt)
            return sampled.abscissa < -h and (ms is None or sampled.ms <= ms)

    speeds = np.abs(loop.poles[:6]) if len(loop.poles) else np.ones(1)
    good = max(0.02 / speeds.max(), delay / 50)
    floor = delay / 500 or 1e-5 * good
    while not safe(good):
        if (good := good / 3) < floor:
            raise NotApplicable(
                f"No sample time down to {real_text(floor, 2)} is safe. A loop whose gain stays above one at high "
                "frequency cannot be sampled: filter the derivative, lower the gain, or ask for less."
            )
    while safe(1.1 * good):
        if (good := 1.1 * good) > 1e3 / speeds.min():
            return math.inf
    bad = 1.1 * good
    for _ in range(20):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if safe(middle) else (good, middle)
    return float(good)


def _parts(plant: Any, pid: Any) -> tuple[System, float, PID]:
    pid = getattr(pid, "pid", pid)
    if not isinstance(pid, PID):
        raise TypeError(
            "Only a PID can be sampled here. For other controllers, use python-control's sample_system."
        )
    system, delay = (plant._plant.given, plant.delay) if has_delay(plant) else (as_plant(plant).given, 0.0)
    controller_parts(pid, system.shape)
    return system, delay, pid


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
    c = np.hstack([plant.c, plant.d, np.zeros((plant.shape[0], m * whole))])
    return System(step[:, :-m], step[:, -m:], c, 0 * plant.d)


def _sampled(pid: PID, dt: float) -> System:
    """The law of `SampledPID` in z: Kp + Ki dt (z + 1)/(2(z − 1)) + Kd (z − 1)/((τ + dt) z − τ)."""
    _, into, out, _, _ = PID(0 * pid.kp, pid.ki)._matrices
    law = System(np.eye(len(into)), into, out * dt, pid.kp + pid.ki * dt / 2)
    pole, identity = pid.tau / (pid.tau + dt), np.eye(pid.kp.shape[1])
    difference = System(pole * identity, identity, (pole - 1) * identity, identity)
    return law + pid.kd / (pid.tau + dt) @ difference if pid.kd.any() else law
