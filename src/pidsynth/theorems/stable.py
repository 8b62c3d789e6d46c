"""PID with the margin h for stable plants, whatever their zeros.

Source: Chang and Gündeş, Proposition 2.1 [Stable].
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from pidsynth._arrays import MAX_SAMPLES, Array, gain_matrix, optional_positive, real_array
from pidsynth._text import real_text
from pidsynth.errors import Kind, Note, guarded
from pidsynth.model.model import Model
from pidsynth.model.plane import Plane
from pidsynth.model.plants import PlantLike
from pidsynth.numerics.frequency import Bound, frequency_grid, largest_gain, refined_peaks
from pidsynth.numerics.norms import sampled_peak
from pidsynth.pid import PID, lead
from pidsynth.results import Design
from pidsynth.theorems.shared import hypotheses
from pidsynth.theorems.shared.low_gain import (
    Parts,
    delayed_norms,
    filter_time,
    natural_speed,
    remainder,
    remainder_norm,
    search_shape,
)
from pidsynth.theorems.shared.task import Scales, Task


@guarded
def stable_pid(
    plant: PlantLike,
    h: float,
    *,
    kp_hat: ArrayLike | None = None,
    kd_hat: ArrayLike | None = None,
    tau: float | None = None,
    alpha: float | None = None,
    strict: bool = True,
    scales: Scales = None,
) -> Design:
    """A PID with the margin h for a plant whose poles are left of −h.

    With W = G(K̂p + K̂d s/(τs + 1)) + (G G(0)⁻¹ − I)/s and γ = 1/‖W‖ₕ, any α with h < α < γ − h gives
    C = (α + h)(K̂p + G(0)⁻¹/s + K̂d s/(τs + 1)) ([Stable], Proposition 2.1; chapter 4).

    Parameters
    ----------
    plant, h
        A square stable plant with G(0) invertible, and the margin. It may be discrete (chapter 26), or have delays
        (chapter 27).
    kp_hat, kd_hat
        The shape of the controller. Those left out are searched for, to make γ large. If only `kp_hat` is
        given and it is enough, the result is a PI controller; `kd_hat=0` always gives one.
    tau
        The derivative's filter, with τ < 1/h. The default follows the plant's speed.
    alpha
        The gain. The default is γ/2, but no more than 50 times the speed of a pure integral controller.
    strict, scales
        Whether a failed hypothesis raises, and the units to design in. See `Design`.
    """
    task, alpha = Task(plant, h, strict, scales), optional_positive("alpha", alpha)
    g, right_inverse = _stable_plant(task)
    h, speed = task.h, natural_speed([g], right_inverse, task.h)
    given = task.optional_gain("kp_hat", kp_hat), task.optional_gain("kd_hat", kd_hat)
    tau = filter_time(tau, speed, task.plane)
    if given[1] is None or given[1].any():
        task.want(hypotheses.slow_filter(tau, h))
    needed = h + max(h, alpha or 0.0)
    kp_hat, kd_hat, norm = _shape(g, right_inverse, 0.0 if task.violations else h, given, tau, speed, needed)
    if task.violations:
        norm = remainder_norm(g, right_inverse, kp_hat, kd_hat, tau, h)
    gamma = 1 / norm if norm else math.inf
    if 0 < gamma <= 2 * h and not task.violations:
        others = "" if given[0] is None and given[1] is None else ", or other K̂p and K̂d"
        twice = f"{task.named('2h')} = {real_text(2 * h)}"
        fault = f"h = {real_text(task.goal)} is too large: γ = {real_text(gamma)} ≤ {twice}."
        task.want(Note(f"{fault} Choose an h below max_margin(){others}.", Kind.PARAMETER))
    if alpha is None:
        gamma_in_use = gamma or 1 / sampled_peak(remainder(g.system, right_inverse, kp_hat, kd_hat, tau), h)
        alpha = min(gamma_in_use / 2, 50 * speed)
    certificate = task.certify("α", alpha, norm, (h, gamma - h), ("h", "γ − h"))
    controller = PID((alpha + h) * kp_hat, (alpha + h) * right_inverse, (alpha + h) * kd_hat, tau)
    parameters = {"kp_hat": kp_hat, "kd_hat": kd_hat, "tau": tau, "alpha": alpha}
    return task.finish("stable_pid", parameters, controller, certificate)


@guarded
def max_margin(
    plant: PlantLike,
    *,
    kp_hat: ArrayLike | None = None,
    kd_hat: ArrayLike | None = None,
    tau: float | None = None,
) -> float:
    """The margin at which γ(h) = 2h. With the same arguments, `stable_pid` certifies every smaller h.

    If `kp_hat` or `kd_hat` is left out, it is searched for at each h ([Stable], Figures 3 and 5; chapter 4).
    """
    right_inverse = _stable_plant(task := Task(plant, 0.0, strict=True))[1]
    given = task.optional_gain("kp_hat", kp_hat), task.optional_gain("kd_hat", kd_hat)
    tau = optional_positive("tau", tau)
    model = task.models[0]
    limits = (-model.rates(np.append(model.poles, model.hidden)).real).tolist()
    if tau and (given[1] is None or given[1].any()):
        limits.append(math.asinh(model.dt / tau) / model.dt if model.dt else 1 / tau)
    limits += [14 / time for time in (model.dt, model.delay) if time]

    def excess(goal: float) -> float:
        plane = Plane.of([model], goal)
        g, h = plane.plant(model), plane.h
        speed = natural_speed([g], right_inverse, h)
        norm = _shape(g, right_inverse, h, given, filter_time(tau, speed, plane), speed, 2 * h)[2]
        return min(2 * h * norm, 10.0) - 1

    if not limits and given[0] is None:
        return math.inf  # a constant plant: K̂p = 0 gives W = 0
    limit = min(limits, default=1e12)
    top = limit * (1 - (1e-4 if model.delay else 1e-9))  # enclosures are slow beside a pole
    if excess(top) < 0:
        if model.delay:
            return top
        return limit if limits else math.inf
    # Neither a search nor a delay's bound is exact, so the root is found less closely and then shortened.
    if given[0] is None or given[1] is None:
        close, safe = 1e-3 if model.delay else 1e-4, 0.998
    else:
        close, safe = (1e-7, 1 - 2e-6) if model.delay else (1e-10, 1.0)
    while model.delay and excess(top / 2) > 0:
        top /= 2
    return safe * float(brentq(excess, 0, top, xtol=1e-300, rtol=close))


@guarded
def gamma_map(
    plant: PlantLike, h: float, kp_values: ArrayLike, kd_values: ArrayLike, *, tau: float | None = None
) -> Array:
    """The γ of `stable_pid` on a grid of K̂p and K̂d, indexed [kd, kp] as `contour` wants it.

    The values are numbers, which stand for multiples of the identity, or matrices. Each γ comes from a refined
    sweep, to one part in a million, and certifies nothing ([Stable], Figures 2 and 4; chapter 4). With delays, whose
    ripples a sweep can miss, each is the proved γ, and takes a few milliseconds.
    """
    task = Task(plant, h, strict=True)
    g, right_inverse = _stable_plant(task)
    tau = filter_time(tau, natural_speed([g], right_inverse, task.h), task.plane)
    if (points := np.size(kp_values) * np.size(kd_values)) > MAX_SAMPLES:
        raise ValueError(f"The grid has {points} points; the limit is {MAX_SAMPLES}. Use a coarser one.")
    kp, kd = _gains("kp_values", kp_values, g), _gains("kd_values", kd_values, g)
    task.want(hypotheses.slow_filter(tau, task.h) if kd.any() else None)
    m, parts = len(right_inverse), Parts(g, right_inverse)
    grid = frequency_grid(np.append(g.poles, -1 / tau if kd.any() else []) + task.h, decades=3)
    times = np.multiply if m == 1 else np.matmul

    def gain(pairs: Array, omega: Array) -> Array:
        s = 1j * omega - task.h
        plant, lag = parts(s)
        shape = kp[pairs % len(kp)] + kd[pairs // len(kp)] * lead(s, tau)[:, None, None]
        return largest_gain(times(plant, shape) + lag)

    def norms(pairs: Array) -> Array:
        if g.delay:
            return delayed_norms(g, right_inverse, kp[pairs % len(kp)], kd[pairs // len(kp)], tau, task.h)
        peaks = refined_peaks(
            lambda rows, omega: gain(pairs[rows], omega), grid, gain(pairs[:, None], grid), 7
        )
        return np.maximum(
            peaks, largest_gain(g.system.d @ (kp[pairs % len(kp)] + kd[pairs // len(kp)] / tau))
        )

    count = len(kp) * len(kd)
    batches = np.array_split(
        np.arange(count), min(count, 1 + count * len(grid) * m**2 // 2 ** (14 if g.delay else 18))
    )
    with np.errstate(divide="ignore"):
        return 1 / np.concatenate([norms(pairs) for pairs in batches]).reshape(len(kd), len(kp))


def _stable_plant(task: Task) -> tuple[Model, Array]:
    plant = task.square_plant(delay=True)
    task.need(hypotheses.slow_pole(plant, 0.0))
    task.want(hypotheses.slow_pole(plant, task.h))
    return plant, np.linalg.inv(plant.system(0.0))


def _shape(
    plant: Model,
    right_inverse: Array,
    h: float,
    given: tuple[Array | None, Array | None],
    tau: float,
    speed: float,
    needed: float,
) -> tuple[Array, Array, Bound]:
    """K̂p, K̂d and ‖W‖ₕ, from the least ambitious search that gives γ > needed with room to spare."""

    def with_norm(kp_hat: Array, kd_hat: Array) -> tuple[Array, Array, Bound]:
        return kp_hat, kd_hat, remainder_norm(plant, right_inverse, kp_hat, kd_hat, tau, h)

    if given[0] is not None:
        found = with_norm(given[0], 0 * given[0] if given[1] is None else given[1])
        if given[1] is not None or found[2] * needed < 1:
            return found
    found = with_norm(*search_shape([plant], right_inverse, h, given, tau, speed))
    if given[1] is None:  # a derivative has to earn its noise
        pi = with_norm(*search_shape([plant], right_inverse, h, (given[0], 0 * right_inverse), tau, speed))
        if pi[2] * needed < 0.8 and pi[2] < max(1.3 * found[2], 0.2 / speed):
            return pi
    if found[2] * needed < 0.8:
        return found
    harder = with_norm(*search_shape([plant], right_inverse, h, given, tau, max(speed, needed), all_out=True))
    return min(found, harder, key=lambda shape: shape[2])


def _gains(name: str, values: Any, plant: Model) -> Array:
    array = np.atleast_1d(real_array(name, values))
    if not array.size or array.ndim not in (1, 3):
        raise ValueError(f"{name} must be a list of numbers or of matrices, but its shape is {array.shape}.")
    if array.ndim == 1:
        return array[:, None, None] * np.eye(plant.shape[0])
    return np.stack([gain_matrix(name, gain, plant.shape) for gain in array])
