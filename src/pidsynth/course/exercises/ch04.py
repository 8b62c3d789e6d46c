"""Chapter 4: a margin for stable plants."""

from typing import Any

import control
import numpy as np

from pidsynth import plants, stable_pid
from pidsynth._arrays import number
from pidsynth._text import real_text
from pidsynth.course.checks import expect, expect_close, expect_margin, expect_pid, expect_tracking


def _oven_gamma(h: float, kp_hat: Any, kd_hat: Any) -> float:
    oven = control.tf(6, [1, 6, 11, 6])
    design = stable_pid(oven, h, kp_hat=kp_hat, kd_hat=kd_hat, tau=0.05, strict=False)
    assert design.certificate is not None
    return design.certificate.gamma


def exercise_2(gamma: Any, alpha_limit: Any) -> str:
    """γ and the upper bound on α for the oven."""
    truth = _oven_gamma(0.3, 1, 0)
    expect(
        not np.allclose(gamma, _oven_gamma(0, 1, 0), rtol=0.01),
        "That is γ on the imaginary axis. Sweep the line Re s = −0.3.",
    )
    expect(not np.allclose(gamma, 1 / truth, rtol=0.01), "That is the norm of W, and γ is its reciprocal.")
    expect_close("γ", gamma, truth)
    limit = number("The limit on α", alpha_limit)
    expect(abs(limit / truth - 1) > 0.01, "γ is the limit on the gain α + h, and not on α.")
    expect(abs(2 * limit / truth - 1) > 0.01, "γ/2 is the middle of α's interval, not its end.")
    expect_close("The limit on α", alpha_limit, truth - 0.3)
    return f"Every α between 0.3 and {real_text(truth - 0.3, 3)} is certified."


def exercise_3(kp_hat: Any, kd_hat: Any) -> str:
    """A shape that certifies the margin 0.8 for the oven."""
    gamma = _oven_gamma(0.8, kp_hat, kd_hat)
    expect(gamma > 1.6, f"This shape has γ = {real_text(gamma, 3)}, and it must exceed 2h = 1.6.")
    return f"γ = {real_text(gamma, 3)} exceeds 2h = 1.6."


def exercise_4(answer: Any) -> str:
    """The margin 1 with little undershoot, despite a zero at +5."""
    loop = expect_margin(plants.stable_example(zero=5), expect_pid(answer), 1.0)
    expect_tracking(loop)
    lowest = float(loop.step(np.linspace(0, 6, 6001)).y.min())
    expect(lowest >= -0.2, f"The output falls to {real_text(lowest, 3)}, and −0.2 is allowed.")
    return f"The output falls only to {real_text(lowest, 2)}, with the margin {real_text(-loop.abscissa, 3)}."
