"""Chapter 14: delay and internal stability."""

from typing import Any

import control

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
    _expect_stabilising(plant, q)
    final = float((plant(0) * DelayPlant(q, 0.0)(0)).real)
    expect(abs(final - 1) < 1e-6, f"The loop is stable, but T(0) is {real_text(final)}, not 1.")
    return "Q is stable, and T equals 1 both at the unstable pole and at the origin."


def exercise_4(q: Any) -> str:
    """A Q for a double unstable pole with delay."""
    _expect_stabilising(DelayPlant(control.tf(1, [1, -2, 1]), 0.2), q)
    return "Q is stable, and 1 − GQ has a double zero at 1."


def _expect_stabilising(plant: DelayPlant, q: Any) -> None:
    faults = parameterize(plant).faults(q)
    expect(not faults, " ".join(faults))
