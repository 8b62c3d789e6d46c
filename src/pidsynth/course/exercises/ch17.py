"""Chapter 17: limits and robustness."""

import math
from typing import Any

from pidsynth import plants, robust_stability
from pidsynth._text import real_text
from pidsynth.course.checks import expect, expect_close, expect_margin, expect_tracking


def exercise_2(beta: Any, infimum: Any) -> str:
    """The H2 filter and the least ISE of a plant with an unstable zero, an unstable pole and a delay."""
    all_pass = 0.6 * math.exp(-0.1)
    expect_close("β", beta, 1.5**2 / all_pass - 1)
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
