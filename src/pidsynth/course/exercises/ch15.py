"""Chapter 15: H∞ PID for unstable plants."""

from typing import Any

import control

from pidsynth import DelayPlant, closed_loop, imc_lambda_ranges, imc_pid, plants
from pidsynth._arrays import number
from pidsynth._text import real_text
from pidsynth.course.checks import expect, expect_close, expect_margin, expect_pid, expect_tracking


def exercise_2(kc: Any, ti: Any) -> str:
    """The H∞ PI of a plant that is not given in the rule's form."""
    design = imc_pid(DelayPlant(control.tf(0.5, [-1, 0.25]), 0.6), 2, rule="hinf")
    expect(number("KC", kc) < 0, "KC has the wrong sign. With the denominator τs − 1, what is K?")
    expect_close("The size of KC", -kc, -design.details["standard"].kc)
    expect_close("TI", ti, design.details["standard"].ti)
    return f"The true loop is stable, with Ms = {real_text(design.loop.ms, 3)}."


def exercise_3(lam: Any, omega: Any) -> str:
    """The least stabilising λ, and the frequency at which the poles cross."""
    plant = DelayPlant(control.tf(1, [10, -1]), 7)
    edge = imc_lambda_ranges(plant, rule="hinf")[0][0]
    expect_close("λ", lam, edge)
    expect_close("The frequency", omega, abs(imc_pid(plant, 1.0001 * edge, rule="hinf").loop.poles[0].imag))
    return "There the delay uses up the whole phase margin."


def exercise_4(answer: Any) -> str:
    """A small perturbation peak, and stability with a longer delay."""
    pid, reactor = expect_pid(answer), plants.jacketed_reactor()
    loop = expect_margin(reactor, pid)
    expect_tracking(loop)
    peak, spare = loop.performance().perturbation_peak, real_text(loop.margins().delay, 3)
    expect(peak <= 3, f"The perturbation peak is {real_text(peak, 3)}, and 3 is allowed.")
    late = closed_loop(DelayPlant(reactor.rational, 0.75), pid)
    expect(late.is_stable, f"The loop bears only {spare} s of extra delay, and needs 0.25 s.")
    return f"The perturbation peak is {real_text(peak, 3)}, and the delay margin {spare} s."
