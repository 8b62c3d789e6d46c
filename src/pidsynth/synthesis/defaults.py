"""Choosing a parameter that the user leaves out: which values to try, and which of two loops is the better."""

import math

import numpy as np

from pidsynth.analysis.feedback import rational_loop
from pidsynth.analysis.frequency import Response, frequency_grid, largest_gain
from pidsynth.analysis.loop import Loop
from pidsynth.analysis.plant import Plant
from pidsynth.analysis.system import System
from pidsynth.errors import NotApplicable
from pidsynth.pid import PID

LARGE = 100  # states, above which a search tries fewer candidates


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


def fragility(loop: Loop) -> str:
    """A warning to add to a note, if even the best loop on offer is a poor one."""
    return " Ms is above 10, so a small error in the model can make this loop unstable." * (loop.ms > 10)
