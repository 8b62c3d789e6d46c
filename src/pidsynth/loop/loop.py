"""What every closed loop offers: rational, with delay, or sampled."""

import math
from abc import ABC, abstractmethod
from functools import cached_property, partial
from typing import Any, Literal

import control
import numpy as np
from numpy.typing import ArrayLike

from pidsynth._arrays import Array, choice, nonnegative, number, real_array
from pidsynth._text import Printable, real_text, root_text
from pidsynth.check.verdict import Check
from pidsynth.errors import Kind, NotApplicable, guarded
from pidsynth.loop.performance import (
    Curve,
    Performance,
    first_reach,
    highest,
    integral,
    last_outside,
    time_scales,
)
from pidsynth.model.controller import Controller, renamed
from pidsynth.model.model import Model
from pidsynth.numerics.frequency import sensitivity
from pidsynth.numerics.margins import Margins
from pidsynth.numerics.scaling import rank
from pidsynth.numerics.simulation import time_points, time_response

Signal = Literal["output", "control"]
Source = Literal["reference", "load"]


class Loop(Printable, ABC):
    """The loop u = C(r − y), y = G(u + v), as `closed_loop` and `sampled_loop` return it.

    Each figure is computed once. Ms, Mt and the noise gain are infinite for an unstable loop.
    """

    def __init__(self, model: Model, controller: Controller) -> None:
        self._model, self._controller = model, controller
        self._answers: dict[float, bool | None] = {}

    @property
    @abstractmethod
    def poles(self) -> Array:
        """The closed-loop poles, rightmost first, cancelled and hidden ones included."""

    @cached_property
    def ms(self) -> float:
        """The peak of the sensitivity S = (I + GC)⁻¹."""
        return self._peak("S") if self._decays else math.inf

    @cached_property
    def mt(self) -> float:
        """The peak of the complementary sensitivity T = I − S."""
        return self._peak("T") if self._decays else math.inf

    @cached_property
    def noise_gain(self) -> float:
        """The peak of CS, the gain from sensor noise to the control."""
        return self._peak("CS") if self._decays and not self._kicks else math.inf

    @property
    def abscissa(self) -> float:
        """The largest real part of a pole, as computed."""
        return float(self._rates.real.max(initial=-math.inf))

    def has_margin(self, h: float) -> bool | None:
        """Whether every pole is left of −h, proved on the plant and the controller as you gave them.

        The proof uses neither `poles` nor a realisation of ours. None means that it succeeded neither way.
        """
        if (h := nonnegative("h", h)) not in self._answers:
            self._answers[h] = self._decide(h)
        return self._answers[h]

    @property
    def is_stable(self) -> bool:
        """Whether the loop is internally stable, by `has_margin(0)`. If that is None, the computed poles decide."""
        answer = self.has_margin(0.0)
        return self.abscissa < -1e-10 * np.abs(self._rates).max(initial=0) if answer is None else answer

    def count_poles(self, right_of: float = 0.0) -> float:
        """The number of poles with a real part above `right_of`. A sampled loop's are taken as ln z/dt."""
        return float(np.sum(self._rates.real > number("right_of", right_of)))

    @guarded
    def margins(self) -> Margins:
        """The gain interval and the phase and delay margins. An unstable loop raises `NotApplicable`."""
        self._require_stable("margins")
        return self._margins

    @guarded
    def performance(self) -> Performance:
        """The figures of the step responses. An unstable loop raises `NotApplicable`."""
        self._require_stable("overshoot or rise time")
        grids, error = time_scales(self._rates, self.abscissa), self._steady_error()
        progress = [partial(self._progress, channel=i) for i in range(len(error))]

        def largest(source: Source, signal: Signal) -> float:
            return highest(lambda t: np.abs(self._simulate(t, source, signal)).max(axis=(0, 1)), grids)

        def errors(t: Array) -> Array:
            return np.eye(len(error))[..., None] - self._simulate(t, "reference", "output")

        tracks = np.abs(error).max() < 1e-9
        return Performance(
            overshoot=self._overshoot(),
            rise_time=max(first_reach(curve, grids, 0.9) for curve in progress),
            perturbation_peak=largest("load", "output"),
            ise=self._squared_error(errors, grids) if tracks else math.inf,
            iae=integral(lambda t: np.abs(errors(t)).sum(axis=(0, 1)), grids) if tracks else math.inf,
            settling_time=max(last_outside(curve, grids, 0.02) for curve in progress),
            peak_control=math.inf if self._kicks else largest("reference", "control"),
        )

    def step(self, t: ArrayLike, *, signal: Signal = "output") -> control.TimeResponseData:
        """The response to a unit step in each reference, as python-control `TimeResponseData`.

        `t` is an array of times, or a horizon. `signal="control"` gives u in place of y. At a jump the
        value is the one just after it, and the impulses in the u of an ideal derivative are left out.
        """
        return self._response(t, "reference", signal, renamed(self._model.outputs, "r"), "Step response")

    def load_step(self, t: ArrayLike, *, signal: Signal = "output") -> control.TimeResponseData:
        """The response to a unit step in each load v at the plant's input. Otherwise as `step`."""
        return self._response(t, "load", signal, renamed(self._model.inputs, "v"), "Load response")

    def frequency_response(
        self, which: Literal["L", "S", "T", "CS", "GS"] = "L", omega: ArrayLike | None = None
    ) -> control.FrequencyResponseData:
        """L = GC, S, T, CS or GS (the map SG, from load to output), with any delay exact.

        The result is python-control `FrequencyResponseData`, which `bode_plot` and `nyquist_plot` take. The default
        frequencies resolve the loop's peaks. It holds no poles, so trust `is_stable`, not a plot's count of turns.
        """
        y, u = self._model.outputs, self._model.inputs
        e, r, v = renamed(y, "e"), renamed(y, "r"), renamed(u, "v")
        ends = {"L": (e, y), "S": (r, e), "T": (r, y), "CS": (r, u), "GS": (v, y)}
        inputs, outputs = ends[choice("which", which, tuple(ends))]
        omega = self._frequencies()[1:] if omega is None else np.unique(real_array("omega", omega))
        if not len(omega) or omega[0] <= 0:
            raise ValueError("omega must hold positive frequencies.")
        values = self._values(which, omega).transpose(1, 2, 0)
        options = {"inputs": inputs, "outputs": outputs, "name": which, "smooth": len(omega) > 3}
        return control.frd(values, omega, **options)

    def __repr__(self) -> str:
        state = f"stable, Ms = {real_text(self.ms, 3)}" if self.is_stable else "unstable"
        doubt = ", unconfirmed" if self.has_margin(0.0) is None else ""
        return f"<{self._title}: {state}, abscissa {real_text(self.abscissa, 4)}{doubt}>"

    _title = "closed loop"
    _hurried = False  # in a search, whose result is confirmed at the end, roots need not be counted

    @property
    def _rates(self) -> Array:
        """The poles in the s-plane."""
        return self.poles

    @property
    def _decays(self) -> bool:
        """Stability as the searches judge it, which is quickly. Their result is confirmed at the end."""
        return self.abscissa < 0 and self._answers.get(0.0) is not False

    @cached_property
    def _kicks(self) -> bool:
        """Whether a step in the reference puts an impulse in the control."""
        return rank(self._model.given.d @ self._controller.derivative) < rank(self._controller.derivative)

    @cached_property
    def _check(self) -> Check:
        return Check(self._model.block, self._controller.block, self._model.delay, self._model.delays)

    def _decide(self, h: float) -> bool | None:
        return self._check.has_margin(h)

    def _plant_at(self, omega: Array) -> Array:
        """G at these frequencies, as the controller sees it."""
        return self._model(1j * omega)

    def _values(self, which: str, omega: Array) -> Array:
        g, c = self._plant_at(omega), self._controller(1j * omega)
        if which == "L":
            return g @ c
        s = sensitivity(g, c)
        if which in ("S", "CS"):
            return s if which == "S" else c @ s
        return s @ g if which == "GS" else s @ g @ c

    def _response(self, t: ArrayLike, source: Source, signal: Signal, names: list[str], title: str) -> Any:
        times, output = time_points(t), choice("signal", signal, ("output", "control")) == "output"
        shown = self._model.outputs if output else self._model.inputs
        return time_response(times, self._simulate(times, source, signal), names, shown, title)

    def _require_stable(self, wanted: str) -> None:
        if not self.is_stable:
            fault = f"The loop is unstable, with a pole at {self._rightmost()}, so it has no {wanted}."
            raise NotApplicable(f"{fault} Stabilise it first.", Kind.UNSTABLE)

    def _progress(self, times: Array, channel: int) -> Array:
        """One output's response to its own reference, as a share of its final value."""
        final = 1 - self._steady_error()[channel, channel]
        if abs(final) < 1e-12:
            raise NotApplicable("The output settles at zero, so it has no overshoot. Add integral action.")
        return self._simulate(times, "reference", "output")[channel, channel] / final

    def _overshoot(self) -> float:
        grids, channels = time_scales(self._rates, self.abscissa), range(self._model.shape[0])
        peak = max(highest(partial(self._progress, channel=i), grids) for i in channels)
        return 100 * (peak - 1) if peak > 1 + 1e-9 else 0.0

    def _seems_to_have(self, h: float) -> bool:
        """Whether every pole is left of −h, by the quickest route."""
        return self.abscissa < -h

    def _rightmost(self, digits: int = 5) -> str:
        """The pole, or the chain of poles, that sets the abscissa."""
        if len(self._rates) and self._rates[0].real >= self.abscissa:
            return root_text(self._rates[0], digits)
        return f"Re s = {real_text(self.abscissa, digits)} (a chain)" if self.abscissa > -math.inf else "none"

    def _squared_error(self, errors: Curve, grids: list[Array]) -> float:
        """The ISE."""
        return integral(lambda t: np.sum(errors(t) ** 2, axis=(0, 1)), grids)

    @abstractmethod
    def _peak(self, which: str) -> float:
        """That of S, T or CS in a stable loop: a `Bound` where one is to be had, and otherwise an `Estimate`."""

    @abstractmethod
    def _steady_error(self) -> Array:
        """S(0)."""

    @abstractmethod
    def _frequencies(self) -> Array:
        """Frequencies from zero up that resolve the peaks of S."""

    @property
    @abstractmethod
    def _margins(self) -> Margins: ...

    @abstractmethod
    def _simulate(self, times: Array, source: Source, signal: Signal) -> Array:
        """The responses, indexed [signal, step, time]."""
