"""What the theorems for plants with a stable inverse share.

Each has a corner frequency to choose, a system that depends on it, and a gain that must exceed a bound set by that
system's norm. Any corner is certified, but a poor one needs a huge gain or rings, so a missing one is searched for.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pidsynth.analysis.feedback import rational_loop
from pidsynth.analysis.frequency import Response, frequency_grid, largest_gain
from pidsynth.analysis.norms import hinf_norm, sampled_peak
from pidsynth.analysis.plant import Plant
from pidsynth.analysis.system import System
from pidsynth.errors import NotApplicable
from pidsynth.pid import PID
from pidsynth.synthesis.result import Certificate
from pidsynth.synthesis.task import Task

LARGE = 100  # states, above which a search tries fewer candidates


def mismatch(biproper: System) -> System:
    """s (H⁻¹H(∞) − I): how far the inverse of H is from its value at infinity."""
    return (biproper.balanced().inverse() @ biproper.d).times_s()


def corners(plant: Plant, h: float, least: float) -> list[float]:
    """Corner frequencies above `least` that span the plant's own time scales."""
    slow, fast = plant.speeds or (h or 1.0, h or 1.0)
    slow, fast = max(slow / 2, h / 4), max(fast, h)
    count = 3 if plant.system.order > LARGE else int(np.clip(2.5 * math.log10(fast / slow), 3, 10))
    return [least + float(w) for w in np.geomspace(slow, fast, count)]


def roughness(plant: Plant, controller: PID | System, gain: float | None, h: float) -> float:
    """Lower is better. A small peak of S and T matters most; then a low gain and a quick decay.

    `gain` ranks designs by one theorem. None ranks designs of any kind, by their bandwidth and decay.
    """
    try:
        loop = rational_loop(plant.system, controller)
    except NotApplicable:
        return math.inf
    if loop.abscissa >= -h:
        return math.inf
    grid = frequency_grid(loop.poles)
    t = Response(loop.map("reference", "output").balanced())(1j * grid)
    peak = max(largest_gain(t).max(), largest_gain(np.eye(t.shape[1]) - t).max(), 1.5)
    if gain is not None:
        return float(peak**3 * gain / math.sqrt(-loop.abscissa))
    return float(peak**3 * math.sqrt(grid[largest_gain(t) > 0.5].max(initial=grid[1])) / -loop.abscissa)


@dataclass(frozen=True)
class HighGain:
    """A theorem of the form: bound(‖system(corner)‖) + offset < gain < ceiling, on the line Re s = −h.

    `name` is the gain's symbol and `formula` the left-hand side in words. `ceiling` is a name and a value.
    """

    name: str
    formula: str
    system: Callable[[float], System]
    controller: Callable[[float, float], PID | System]
    bound: Callable[[float], float] = float
    offset: float = 0.0
    ceiling: tuple[str, float] = ("", math.inf)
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
        interval = (self.bound(norm) + self.offset, self.ceiling[1])
        return corner, gain, task.certify(self.name, gain, norm, interval, (self.formula, self.ceiling[0]))

    def _gain(self, corner: float, norm: float, factor: float) -> float:
        floor = corner / 2 if self.gain_is_speed else 0.5  # the norm can be zero, but the gain cannot
        least, most = self.bound(norm), self.ceiling[1]
        return min(factor * max(least, floor) + self.offset, (min(least, most * 0.9999) + most) / 2)

    def _search(
        self, task: Task, plant: Plant, options: Sequence[float], gain: float | None
    ) -> tuple[float, float]:
        factors = (1.5,) if gain is not None or plant.system.order > LARGE else (1.1, 2.0, 4.0)
        ranked = []
        for corner in options:
            norm = sampled_peak(self.system(corner), task.h)
            for factor in factors:
                trial = self._gain(corner, norm, factor) if gain is None else gain
                rough = math.inf
                if trial > self.bound(1.005 * norm) + self.offset:
                    speed = trial if self.gain_is_speed else trial * corner
                    rough = roughness(plant, self.controller(corner, trial), speed, task.h)
                ranked.append((rough, norm, factor, corner))
        return min(ranked)[3], min(ranked)[2]
