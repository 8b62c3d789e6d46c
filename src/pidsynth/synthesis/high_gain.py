"""What the theorems for plants with a stable inverse share.

Each has a corner frequency to choose, a system that depends on it, and a gain that must exceed that system's
norm. Any corner is certified, but a poor one needs a huge gain or rings, so a missing one is searched for.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pidsynth.analysis.feedback import rational_loop
from pidsynth.analysis.norms import hinf_norm, sampled_peak
from pidsynth.analysis.plant import Plant
from pidsynth.analysis.system import System
from pidsynth.errors import NotApplicable
from pidsynth.pid import PID
from pidsynth.synthesis.result import Certificate
from pidsynth.synthesis.task import Task

_LARGE = 100  # states, above which the search tries fewer candidates


def mismatch(biproper: System) -> System:
    """s (H⁻¹H(∞) − I): how far the inverse of H is from its value at infinity."""
    return (biproper.balanced().inverse() @ biproper.d).times_s()


def corners(plant: Plant, h: float, least: float) -> list[float]:
    """Corner frequencies above `least` that span the plant's own time scales."""
    slow, fast = plant.speeds or (h or 1.0, h or 1.0)
    slow, fast = max(slow / 2, h / 4), max(fast, h)
    count = 3 if plant.system.order > _LARGE else int(np.clip(2.5 * math.log10(fast / slow), 3, 10))
    return [least + float(w) for w in np.geomspace(slow, fast, count)]


def roughness(plant: Plant, controller: PID | System, gain: float) -> float:
    """Lower is better: a small peak of S and T matters most, then a low gain, then a quick decay."""
    try:
        loop = rational_loop(plant.system, controller)
    except NotApplicable:
        return math.inf
    if not loop.is_stable:
        return math.inf
    peak = max(sampled_peak(loop.sensitivity), sampled_peak(loop.map("reference", "output")), 1.5)
    return peak**3 * gain / math.sqrt(-loop.abscissa)


@dataclass(frozen=True)
class HighGain:
    """A theorem of the form: `name` > `slope` · ‖system(corner)‖ + `offset`, on the line Re s = −h."""

    name: str
    formula: str
    system: Callable[[float], System]
    controller: Callable[[float, float], PID | System]
    slope: float = 1.0
    offset: float = 0.0
    gain_is_speed: bool = True

    def solve(
        self, task: Task, plant: Plant, options: Sequence[float], gain: float | None
    ) -> tuple[float, float, Certificate]:
        """The corner among `options`, the gain if none is given, and their certificate."""
        corner, factor = options[0], 1.1
        if len(options) > 1 or gain is None:
            corner, factor = self._search(task, plant, options, gain)
        system = self.system(corner)
        norm = hinf_norm(system, task.h)
        if gain is None:
            gain = self._gain(corner, norm if norm < math.inf else sampled_peak(system, task.h), factor)
        interval = (self.slope * norm + self.offset, math.inf)
        return corner, gain, task.certify(self.name, gain, norm, interval, (self.formula, ""))

    def _gain(self, corner: float, norm: float, factor: float) -> float:
        floor = corner / 2 if self.gain_is_speed else 0.5  # the norm can be zero, but the gain cannot
        return factor * max(self.slope * norm, floor) + self.offset

    def _search(
        self, task: Task, plant: Plant, options: Sequence[float], gain: float | None
    ) -> tuple[float, float]:
        factors = (1.5,) if gain is not None or plant.system.order > _LARGE else (1.1, 2.0, 4.0)
        ranked = []
        for corner in options:
            norm = sampled_peak(self.system(corner), task.h)
            for factor in factors:
                trial = self._gain(corner, norm, factor) if gain is None else gain
                shortfall = max(1.01 * self.slope * norm + self.offset - trial, 0.0)
                speed = trial if self.gain_is_speed else trial * corner
                ranked.append(
                    (shortfall, roughness(plant, self.controller(corner, trial), speed), norm, corner, factor)
                )
        return min(ranked)[3:]
