"""Chapter 17: limits and robustness."""

import math
from typing import Any

from pidsynth import plants, robust_stability
from pidsynth._arrays import number
from pidsynth._text import real_text
from pidsynth.course.checks import expect, expect_close, expect_margin, expect_tracking


def exercise_2(beta: Any, infimum: Any) -> str:
    """The H2 filter and the least ISE of a plant with an unstable zero, an unstable pole and a delay."""
    all_pass = 0.6 * math.exp(-0.1)
    for slip, advice in (
        (1.5**2 / 0.6 - 1, "That β leaves out the delay, which must come back when you solve T(1) = 1."),
        (1.5**3 / all_pass - 1, "That β is for a filter of order 3. A lower order makes Q proper."),
        (1.5**3 * math.exp(0.1) / 0.75 - 1, "That β is the quasi-H∞ design's. For H2, A is an all-pass."),
    ):
        expect(not math.isclose(number("β", beta), slip, rel_tol=0.01), advice)
    expect_close("β", beta, 1.5**2 / all_pass - 1)
    expect(
        not math.isclose(number("The infimum", infimum), 0.6, rel_tol=0.01),
        "That is the infimum for a stable plant. Add the price of the unstable pole.",
    )
    expect_close("The infimum", infimum, 0.6 + 2 * (1 / all_pass - 1) ** 2)
    return "The unstable pole costs more than the delay and the zero would on their own."


def exercise_3(controller: Any) -> str:
    """A controller that passes the robust-stability test."""
    reactor = plants.jacketed_reactor()
    expect_margin(reactor, controller)
    test = robust_stability(reactor, controller, dk=0.2, dtau=0.1, dtheta=0.15)
    expect(test.holds, f"The nominal loop is stable, but {test.statement}.")
    return f"Certified for the whole box: {test.statement}."


def exercise_4(controller: Any) -> str:
    """A smaller ISE than the H2 design has at any λ."""
    loop = expect_margin(plants.jacketed_reactor(), controller)
    expect_tracking(loop)
    ise = loop.performance().ise
    expect(ise <= 1.7, f"The ISE is {real_text(ise, 4)}, which is {real_text(ise - 1.7, 2)} above 1.70.")
    return f"The ISE is {real_text(ise, 3)}, and Ms is {real_text(loop.ms, 2)}."
