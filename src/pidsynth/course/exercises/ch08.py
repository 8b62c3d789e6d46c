"""Chapter 8: two zeros at infinity."""

from typing import Any

import control

from pidsynth import degree_two_pid, plants
from pidsynth._text import real_text
from pidsynth.course.checks import expect, expect_margin, expect_pid, expect_tracking


def exercise_2(answer: Any) -> str:
    """A PID for magnetic levitation, with a filter that is not too fast."""
    pid = expect_pid(answer)
    loop = expect_margin(control.tf(2 * 9.81 / 0.5, [1, 0, -2 * 9.81 / 0.02]), pid, 20.0)
    expect_tracking(loop)
    expect(pid.tau >= 0.002, f"τ is {real_text(pid.tau, 3)} s, and it must be at least 0.002 s.")
    return f"The margin reached is {real_text(-loop.abscissa, 3)}, with τ = {real_text(pid.tau, 3)} s."


def exercise_3(alpha: Any, mu: Any) -> str:
    """A certificate for Example 3 with little gain."""
    design = degree_two_pid(plants.degree_two_example(), 1.0, alpha=alpha, mu=mu, strict=False)
    expect(design.verdict == "certified", " ".join(design.violations))
    expect(mu <= 54, f"It is certified, but µ is {real_text(mu - 54, 3)} above 54.")
    return f"Certified: {design.certificate}."


def exercise_4(answer: Any) -> str:
    """A robust and quiet PID for the pendulum with a slow motor."""
    pid = expect_pid(answer)
    expect(pid.tau > 0 or not pid.kd.any(), "An ideal derivative has infinite gain. Give it a filter, τ > 0.")
    lagged = control.tf(1 / (0.5 * 1.09**2), [1, 0, -9]) * control.tf(1, [0.02, 1])
    loop = expect_margin(lagged, pid, 2.0)
    expect_tracking(loop)
    gain = abs((pid.kp + pid.kd / (pid.tau or 1.0)).item())
    expect(gain <= 350, f"The high-frequency gain is {real_text(gain, 4)}, and 350 is allowed.")
    expect(loop.ms <= 1.7, f"With the lag Ms is {real_text(loop.ms, 4)}, and 1.7 is allowed.")
    return f"With the lag Ms is {real_text(loop.ms, 3)}, and the high-frequency gain is {real_text(gain, 3)}."
