"""Running a PID on a continuous plant: the sampled loop, and the longest safe sample time."""

import math
from contextlib import suppress

import numpy as np

from pidsynth._arrays import Array, nonnegative, optional_positive, positive
from pidsynth._text import real_text, time_base
from pidsynth.errors import Kind, NotApplicable, guarded
from pidsynth.loop.closing import closed_loop
from pidsynth.loop.loop import Loop
from pidsynth.loop.sampled import SampledLoop
from pidsynth.model.controller import Controller, ControllerLike, HasController, as_controller, fitted
from pidsynth.model.door import sample_time
from pidsynth.model.model import Model
from pidsynth.model.plants import PlantLike, as_model
from pidsynth.numerics.bisection import edge
from pidsynth.pid import PID
from pidsynth.running.controller import SampledPID

_TURNS = 100  # of a resonance within one sample, up to which the scan of sample times looks closely
_QUICK = 300  # the states of a sampled loop whose poles take no noticeable time


@guarded
def sampled_loop(plant: PlantLike, pid: PID | HasController, dt: float) -> Loop:
    """The `Loop` of a plant, or a `DelayPlant`, with `pid.sampled(dt)`. Its `poles` are in the z-plane.

    `pid` is a `PID`, or a `Design` that has one. The plant and its delay are sampled exactly, and the limits play no
    part. The loop's `abscissa` is ln|z|/dt of its largest pole, and its responses hold each sample until the next.
    """
    model = as_model(plant)
    return SampledLoop(model, Controller(_as_pid(pid, model), positive("dt", dt)))


@guarded
def max_sample_time(
    plant: PlantLike, pid: PID | HasController, h: float = 0.0, *, ms: float | None = None
) -> float:
    """The sample time up to which the sampled loop keeps the margin h and, if `ms` is given, Ms ≤ `ms`.

    It scans upwards from a time far below the loop's own, closely wherever sampling folds a resonance onto itself
    or another, and bisects the first failure. With h = 0 and no `ms`, that is the edge of instability: stay well under.
    """
    h, ms, model = nonnegative("h", h), optional_positive("ms", ms), as_model(plant)
    loop = closed_loop(model, pid := _as_pid(pid, model))
    if loop.abscissa >= -h or loop.ms > (ms or math.inf):
        raise NotApplicable(
            f"Even unsampled, the loop misses the goal: {loop!r}. Retune it, or ask for less.", Kind.UNSTABLE
        )

    def safe(dt: float) -> bool:
        with suppress(NotApplicable):  # the plant overflows within one sample
            sampled = SampledLoop(model, Controller(pid, dt))
            return sampled.abscissa < -h and (ms is None or sampled.ms <= ms)
        return False

    speeds = np.abs(loop.poles[:6]) if len(loop.poles) else np.ones(1)
    good, rings = max(0.02 / speeds.max(), model.delay / 50), np.append(model.poles, loop.poles[:6])
    good = max(min([good, *(1 / rings.imag[rings.imag > np.abs(rings.real)])]), model.delay / 400)
    floor = model.delay / 500 or 1e-5 * good
    while not safe(good):
        if (good := good / 3) < floor:
            raise NotApplicable(
                f"No sample time down to {real_text(floor, 2)} is safe. {_why(loop, h, ms)}", Kind.NOT_FOUND
            )
    for dt in _scan(good, 1e3 / speeds.min(), rings):
        if not safe(dt):
            return edge(safe, good, dt, 1e-7)
        good = dt
    return math.inf


def _scan(start: float, end: float, poles: Array) -> Array:
    """Sample times 5 % apart, and more near each at which two lightly damped modes get the same phase."""
    times, finest = [np.geomspace(start, end, 2 + int(abs(math.log(end / start)) / 0.05))], 0.05
    modes = poles[np.abs(poles.imag) > 2 * np.abs(poles.real)][:12]
    for gap in np.unique((modes[:, None] + modes).ravel()):
        if gap.imag > 2 * abs(gap.real):
            width = max(abs(gap.real) / gap.imag, 1e-4)
            # After more turns, the modes die out within one sample.
            turns = np.arange(1, min(2 / width, _TURNS) + 1)
            offsets = 1 + width * np.sinh(np.linspace(-3, 3, 25)) / 2
            times = [*times, np.outer(2 * np.pi * turns / gap.imag, offsets).ravel()]
            finest = min(finest, width)
    scan = np.sort(np.concatenate(times))
    scan = scan[(scan > start) & (scan <= end)]
    return scan[np.unique(np.round(np.log(scan) * 8 / finest), return_index=True)[1]]


def _why(loop: Loop, h: float, ms: float | None) -> str:
    if loop.margins().delay == 0:
        return "The loop's gain stays above one at high frequency. Filter the derivative, or lower the gain."
    if ms and loop.ms > 0.98 * ms:
        return f"The loop is already on the limit, with Ms = {real_text(loop.ms)}. Sampling adds lag, so allow more."
    return f"Even unsampled, it has little to spare: {loop!r}, with h = {real_text(h)}. Retune it, or ask for less."


def _as_pid(given: ControllerLike, model: Model) -> PID:
    if model.dt:
        raise ValueError(
            f"The plant is already {time_base(model.dt)}. Use closed_loop, or give its continuous model."
        )
    given = given if isinstance(given, PID) else getattr(given, "pid", None) or given
    if (pid := as_controller(given, model).pid) is None:
        raise TypeError(
            "Only a PID can be sampled here. For other controllers, use python-control's sample_system."
        )
    return pid


def require_survives_sampling(loop: Loop, pid: PID, dt: float, whose: str) -> None:
    """Refuse a sample time that makes a stable loop unstable. A delay of very many samples is far from that edge."""
    model = loop._model
    if model.given.order + model.delays.sum() / dt >= _QUICK or not loop.is_stable:
        return
    if np.ptp(model.delays) and np.any(model.poles.real >= 0):
        return  # such a plant cannot be sampled here
    if (sampled := sampled_loop(model, pid, dt)).abscissa >= 0:
        raise NotApplicable(
            f"Sampled every {real_text(dt)}, the loop{whose} is unstable, with a pole at {sampled._rightmost()}. See "
            "max_sample_time.",
            Kind.UNSTABLE,
        )


def running_loop(model: Model, given: ControllerLike | SampledPID, dt: float | None = None) -> Loop:
    """The loop as it would run: sampled if the plant or the controller has a sample time, or if `dt` is given."""
    own = getattr(given, "_controller", given)
    times = [
        optional_positive("dt", dt),
        own.dt if isinstance(own, Controller | SampledPID) else sample_time(own, "controller"),
        model.dt,
    ]
    if len(found := {float(f"{time:.12g}") for time in times if time}) > 1:
        raise ValueError(
            f"The sample times differ: {' and '.join(real_text(time, 12) for time in sorted(found))}. Give one."
        )
    law = own.pid if isinstance(own, SampledPID) else own
    if model.dt or not found:
        return closed_loop(model, law)
    if times[1] and not isinstance(law, PID):
        return SampledLoop(model, fitted(law if isinstance(law, Controller) else Controller(law), model))
    return SampledLoop(model, Controller(_as_pid(law, model), times[0] or times[1] or 0.0))
