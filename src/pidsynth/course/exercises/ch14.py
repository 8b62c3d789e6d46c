"""Chapter 14: delay and internal stability."""

from typing import Any

import control
import numpy as np

from pidsynth import DelayPlant, closed_loop, parameterize, plants
from pidsynth._arrays import number
from pidsynth._text import real_text
from pidsynth.course.checks import expect


def exercise_2(answer: Any) -> str:
    """A gain on which the first-order Padé approximant misleads."""
    gain, reactor = number("The gain", answer), plants.jacketed_reactor()
    model = closed_loop(reactor.rational * control.tf(*control.pade(reactor.delay, 1)), gain)
    true = closed_loop(reactor, gain)
    claimed, actual = real_text(model.abscissa, 3), real_text(true.abscissa, 3)
    expect(model.is_stable, f"The approximant calls this loop unstable: its abscissa is {claimed}.")
    expect(not true.is_stable, f"The true loop is stable too: its abscissa is {actual}.")
    return f"The approximant gives the abscissa {claimed}, and the truth is {actual}."


def exercise_3(q: Any) -> str:
    """A Q with tracking, for a plant with an unstable zero and an unstable pole."""
    plant = DelayPlant(control.tf([1, -2], [1, 1, -2]), 0.0)
    faults = parameterize(plant).faults(q)
    expect(not faults, " ".join(faults))
    final = float((plant(0) * DelayPlant(q, 0.0)(0)).real)
    expect(abs(final - 1) < 1e-6, f"The loop is stable, but T(0) is {real_text(final)}, not 1.")
    return "Q is stable, and T equals 1 both at the unstable pole and at the origin."


def exercise_4(q: Any) -> str:
    """A Q for a double unstable pole with delay."""
    plant = DelayPlant(control.tf(1, [1, -2, 1]), 0.2)
    faults = parameterize(plant).faults(q)
    if faults and all(fault.startswith("(1 − GQ)G") for fault in faults):
        # G is infinite at 1, so take the Taylor coefficients of 1 − GQ from a small circle round it.
        offsets = 0.05 * np.exp(2j * np.pi * np.arange(16) / 16)
        errors = 1 - plant(1 + offsets) * DelayPlant(q, 0.0)(1 + offsets)
        value, slope = (real_text(round(np.mean(errors / offsets**k).real, 9), 3) for k in (0, 1))
        faults = [*faults, f"Its value there is {value} and its slope {slope}, and both must be 0."]
    expect(not faults, " ".join(faults))
    return "Q is stable, and 1 − GQ has a double zero at 1."
