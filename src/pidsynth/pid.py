"""The PID controller, in parallel form."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import control
import numpy as np
from scipy import linalg

from pidsynth._arrays import Array, gain_matrix, nonnegative, number, rank, read_only, real_array, unit_scales
from pidsynth._text import matrix_text, real_text
from pidsynth.sampled import SampledPID


class Standard(NamedTuple):
    """The parameters of KC (1 + 1/(TI s) + TD s)/(TF s + 1)."""

    kc: float
    ti: float
    td: float
    tf: float


@dataclass(frozen=True, eq=False, init=False, repr=False)
class PID:
    """The controller C(s) = Kp + Ki/s + Kd s/(τs + 1).

    Parameters
    ----------
    kp, ki, kd
        The gains, with a row for each plant input and a column for each plant output. They are kept as
        2-D arrays. Beside a matrix, a plain number stands for that multiple of the identity.
    tau
        The time constant of the derivative's filter. Zero is the ideal derivative.
    """

    kp: Array
    ki: Array
    kd: Array
    tau: float

    def __init__(self, kp: Any, ki: Any = 0.0, kd: Any = 0.0, tau: float = 0.0) -> None:
        gains = {name: real_array(name, gain) for name, gain in (("kp", kp), ("ki", ki), ("kd", kd))}
        for name, gain in gains.items():
            if gain.size == 0 or gain.ndim > 2 or (gain.ndim == 1 and gain.size > 1):
                raise ValueError(f"{name} must be a number or a 2-D matrix, but its shape is {gain.shape}.")
        rows, columns = next((gain.shape for gain in gains.values() if gain.ndim == 2), (1, 1))
        for name, gain in gains.items():
            object.__setattr__(self, name, read_only(gain_matrix(name, gain, (rows, columns))))
        object.__setattr__(self, "tau", nonnegative("tau", tau))

    @staticmethod
    def from_standard(kc: float, ti: float = math.inf, td: float = 0.0, tf: float = 0.0) -> "PID":
        """The single-loop controller KC (1 + 1/(TI s) + TD s)/(TF s + 1), whose filter acts on all three terms."""
        kc, td, tf = number("kc", kc), number("td", td), nonnegative("tf", tf)
        if ti != math.inf and number("ti", ti) == 0:
            raise ValueError("ti must not be zero. For no integral action, leave it out.")
        kp = kc - kc / ti * tf
        return PID(kp, kc / ti, kc * td - kp * tf, tf)

    def to_standard(self) -> "Standard":
        """KC, TI, TD and TF of a single-loop controller: the inverse of `from_standard`."""
        if self.kp.shape != (1, 1):
            raise ValueError(
                f"Only a single loop has a standard form, and this PID's shape is {self.kp.shape}."
            )
        kp, ki, kd = self.kp.item(), self.ki.item(), self.kd.item()
        tf = self.tau if kd else 0.0
        if (kc := kp + ki * tf) == 0:
            raise ValueError("This PID has no standard form, because its KC = Kp + Ki τ is zero.")
        return Standard(kc, kc / ki if ki else math.inf, (kd + kp * tf) / kc, tf)

    def __call__(self, s: complex) -> Array:
        """The matrix C(s)."""
        return self.kp + (self.ki / s if self.ki.any() else 0.0) + self.kd * s / (self.tau * s + 1)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PID) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        gains = ", ".join(f"{name}={matrix_text(getattr(self, name))}" for name in ("kp", "ki", "kd"))
        return f"PID({gains}, tau={real_text(self.tau)})".replace("−", "-")

    def to_control(self) -> Any:
        """The controller as a minimal python-control `StateSpace`.

        An ideal derivative has no state-space model, so it gives a `TransferFunction`.
        """
        a, b, c, d, derivative = self._matrices
        if not derivative.any():
            return control.ss(a.copy(), b.copy(), c.copy(), d.copy(), 0)
        gains = np.stack([self.kd, self.kp, self.ki], axis=-1)
        numerators = [[list(g if g[2] else g[:2]) for g in row] for row in gains]
        return control.tf(numerators, [[[1.0, 0.0] if g[2] else [1.0] for g in row] for row in gains])

    def sampled(
        self,
        dt: float,
        *,
        limits: Any = None,
        b: Any = 1.0,
        c: Any = 1.0,
        anti_windup: bool = True,
        tracking_time: float | None = None,
    ) -> SampledPID:
        """The controller as code that runs once a sample, through `update(reference, measurement)` (chapter 22).

        Parameters
        ----------
        dt
            The sample time. `max_sample_time` finds the longest that is safe.
        limits
            (low, high) for the control, each one number or one for each input.
        b, c
            The weights of the reference in the proportional and the derivative term: one number, or one for each
            output. They soften the response to a step, and leave stability as it is.
        anti_windup, tracking_time
            Whether the integrator is pulled back while the control is at a limit, and with what time constant. The
            default is the integral time, ‖Ki⁻¹Kp‖.
        """
        return SampledPID(self, dt, limits, b, c, anti_windup, tracking_time)

    def _key(self) -> tuple[Any, ...]:
        return (self.kp.shape, *self.kp.flat, *self.ki.flat, *self.kd.flat, self.tau)

    @cached_property
    def _matrices(self) -> tuple[Array, Array, Array, Array, Array]:
        """A minimal A, B, C, D, and the gain of the ideal derivative that is left over."""
        out, into = _rank_factors(self.ki)
        if self.tau == 0:
            return np.zeros((len(into),) * 2), into, out, self.kp, self.kd
        lead, sensed = _rank_factors(self.kd / self.tau)
        a = np.diag([0.0] * len(into) + [-1 / self.tau] * len(sensed))
        b, c = np.vstack([into, sensed / self.tau]), np.hstack([out, -lead])
        return a, b, c, self.kp + self.kd / self.tau, 0 * self.kd


def _rank_factors(gain: Array) -> tuple[Array, Array]:
    """gain = left @ right, through as few states as its rank."""
    states = rank(gain)
    if states == 0:
        return gain[:, :0], gain[:0]
    if states == gain.shape[1]:
        return gain, np.eye(states)
    rows, columns = unit_scales(gain)
    u, values, vt = linalg.svd(rows[:, None] * gain * columns)
    return u[:, :states] * values[:states] / rows[:, None], vt[:states] / columns
