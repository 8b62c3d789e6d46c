"""Chapter 20: all stabilising PID controllers."""

from typing import Any

import control
import numpy as np

from pidsynth import DelayPlant, closed_loop, stabilizing_pid_set
from pidsynth._text import real_text
from pidsynth.course.checks import expect, expect_close, expect_margin, expect_pid


def exercise_2(low: Any, high: Any) -> str:
    """The range of KC for a plant with a negative gain."""
    ends = stabilizing_pid_set(DelayPlant(control.tf(-2, [3, -1]), 2)).kp_range
    expect(low < high, "The low end must be below the high end. Dividing by K < 0 swaps them.")
    expect(high <= 0, "K KC must be above 1, and K is negative, so KC is negative at both ends.")
    expect(not np.allclose(high, -2, rtol=0.01), "It is K KC that must be above 1, so divide by K.")
    expect_close("The low end", low, ends[0])
    expect_close("The high end", high, ends[1])
    return "With K < 0, KT is the low end and 1/K the high one."


def exercise_3(answer: Any) -> str:
    """A PID for a delay close to the limit."""
    pid = expect_pid(answer)
    expect(pid.ki.any(), "KI is zero, so there is no integral action.")
    loop = expect_margin(DelayPlant(control.tf(1, [1, -1]), 1.9), pid)
    return f"The loop is stable, with Ms = {loop.ms:.0f}."


def exercise_4(answer: Any) -> str:
    """One PID for a range of plant gains."""
    pid, worst = expect_pid(answer), 0.0
    expect(pid.ki.item() >= 0.1, f"KI is {real_text(pid.ki.item(), 3)}, and at least 0.1 is wanted.")
    for gain in np.linspace(1, 2.5, 31):
        loop = closed_loop(DelayPlant(control.tf(gain, [1, -1]), 0.5), pid)
        expect(
            loop.is_stable, f"With K = {real_text(gain)}, a pole has real part {real_text(loop.abscissa, 3)}."
        )
        worst = max(worst, loop.ms)
    return f"It is stable at 31 gains across the range, and the worst Ms is {real_text(worst, 3)}."
