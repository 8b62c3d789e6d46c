"""What every closed loop offers, with or without delay."""

import math
from abc import ABC, abstractmethod
from functools import partial
from typing import Any, Literal

import numpy as np

from pidsynth._arrays import Array
from pidsynth._text import real_text, root_text
from pidsynth.analysis.margins import Margins
from pidsynth.analysis.performance import Performance, first_reach, highest, time_scales
from pidsynth.analysis.simulation import time_points, time_response
from pidsynth.errors import NotApplicable

Signal = Literal["output", "control"]
Source = Literal["reference", "load"]


class Loop(ABC):
    """The loop u = C(r − y), y = G(u + v), as `closed_loop` returns it. Each property is computed once."""

    @property
    @abstractmethod
    def poles(self) -> Array:
        """The closed-loop poles, rightmost first, cancelled and hidden ones included."""

    @property
    @abstractmethod
    def ms(self) -> float:
        """The peak of the sensitivity S = (I + GC)⁻¹. Infinite for an unstable loop."""

    @property
    @abstractmethod
    def mt(self) -> float:
        """The peak of the complementary sensitivity T = I − S. Infinite for an unstable loop."""

    @property
    @abstractmethod
    def noise_gain(self) -> float:
        """The peak of CS, the gain from sensor noise to the control. Infinite for an unstable loop."""

    @property
    def abscissa(self) -> float:
        """The largest real part of a pole. The loop has the margin h if this is below −h."""
        return float(self.poles.real.max(initial=-math.inf))

    @property
    def is_stable(self) -> bool:
        """Whether the loop is internally stable."""
        return self.abscissa < 0

    def margins(self) -> Margins:
        """The gain interval and the phase and delay margins. An unstable loop raises `NotApplicable`."""
        self._require_stable("margins")
        return self._margins()

    def performance(self) -> Performance:
        """Overshoot, rise time, perturbation peak and ISE. An unstable loop raises `NotApplicable`."""
        self._require_stable("overshoot or rise time")
        grids = time_scales(self.poles, self.abscissa)
        channels = range(len(self._steady_error()))
        rise = max(first_reach(partial(self._progress, channel=i), grids, 0.9) for i in channels)
        peak = highest(lambda t: np.abs(self._simulate(t, "load", "output")).max(axis=(0, 1)), grids)
        tracks = np.abs(self._steady_error()).max() < 1e-9
        ise = self._squared_error(np.unique(np.concatenate(grids))) if tracks else math.inf
        return Performance(self._overshoot(), rise, peak, ise)

    def step(self, t: Any, *, signal: Signal = "output") -> Any:
        """The response to a unit step in each reference, as python-control `TimeResponseData`.

        `t` is an array of times, or a horizon. `signal="control"` gives u in place of y. At a jump the
        value is the one just after it, and the impulses in the u of an ideal derivative are left out.
        """
        return self._response(t, "reference", signal)

    def load_step(self, t: Any, *, signal: Signal = "output") -> Any:
        """The response to a unit step in each load v at the plant's input. Otherwise as `step`."""
        return self._response(t, "load", signal)

    def __repr__(self) -> str:
        state = f"stable, Ms = {real_text(self.ms, 3)}" if self.is_stable else "unstable"
        return f"<closed loop: {state}, abscissa {real_text(self.abscissa, 4)}>"

    def _response(self, t: Any, source: Source, signal: Signal) -> Any:
        if signal not in ("output", "control"):
            raise ValueError(f'signal must be "output" or "control", not {signal!r}.')
        times = time_points(t)
        labels = "r" if source == "reference" else "v", "y" if signal == "output" else "u"
        return time_response(times, self._simulate(times, source, signal), *labels)

    def _require_stable(self, wanted: str) -> None:
        if not self.is_stable:
            raise NotApplicable(
                f"The loop is unstable, with a pole at {self._rightmost()}, so it has no {wanted}. Stabilise it first."
            )

    def _progress(self, times: Array, channel: int) -> Array:
        """One output's response to its own reference, as a share of its final value."""
        final = 1 - self._steady_error()[channel, channel]
        if abs(final) < 1e-12:
            raise NotApplicable("The output settles at zero, so it has no overshoot. Add integral action.")
        return self._simulate(times, "reference", "output")[channel, channel] / final

    def _overshoot(self) -> float:
        grids, channels = time_scales(self.poles, self.abscissa), range(len(self._steady_error()))
        peak = max(highest(partial(self._progress, channel=i), grids) for i in channels)
        return 100 * (peak - 1) if peak > 1 + 1e-9 else 0.0

    def _has_margin(self, h: float) -> bool:
        """Whether every pole is left of −h, by the quickest route."""
        return self.abscissa < -h

    def _rightmost(self, digits: int = 5) -> str:
        """The pole, or the chain of poles, that sets the abscissa."""
        if len(self.poles) and self.poles[0].real >= self.abscissa:
            return root_text(self.poles[0], digits)
        return f"Re s = {real_text(self.abscissa, digits)} (a chain)" if self.abscissa > -math.inf else "none"

    def _abscissa_bound(self) -> float:
        """The abscissa plus its rounding error."""
        return self.abscissa

    @abstractmethod
    def _steady_error(self) -> Array:
        """S(0)."""

    @abstractmethod
    def _squared_error(self, times: Array) -> float:
        """The ISE up to the last of these times, which resolve the response."""

    @abstractmethod
    def _frequencies(self) -> Array:
        """Frequencies from zero up that resolve the peaks of S."""

    @abstractmethod
    def _margins(self) -> Margins: ...

    @abstractmethod
    def _simulate(self, times: Array, source: Source, signal: Signal) -> Array:
        """The responses, indexed [signal, step, time]."""
