"""Chapter 5: using the freedom."""

from typing import Any

import control
import numpy as np

from pidsynth import matching_cost, plants, stable_pid
from pidsynth._text import real_text
from pidsynth.course.checks import expect, expect_margin, expect_pid, expect_tracking

_SECOND_VALLEY = 5.0153  # 1000 J at its bottom, which is near (2.177, −0.191)


def _cost(loop: Any) -> float:
    return 1000 * matching_cost(loop, control.tf(36, [1, 8.4, 36]), 3)


def exercise_2(kp_hat: Any) -> str:
    """A PI shape that certifies the margin 0.006 for the tanks."""
    design = stable_pid(plants.quadruple_tank(), 0.006, kp_hat=kp_hat, kd_hat=0, strict=False)
    assert design.certificate is not None
    gamma = real_text(design.certificate.gamma, 3)
    expect(design.verdict == "certified", f"This shape has γ = {gamma}, and it must exceed 2h = 0.012.")
    return f"γ = {gamma} exceeds 2h = 0.012."


def exercise_3(shape: Any) -> str:
    """The local minimum of the cost that is not the global one."""
    expect(np.shape(shape) == (2,), "Hand in two numbers, (K̂p, K̂d).")
    design = stable_pid(plants.stable_example(), 1, kp_hat=shape[0], kd_hat=shape[1], tau=0.05, strict=False)
    expect(shape[0] > 2, f"K̂p is {real_text(shape[0], 3)}, and the second valley has K̂p > 2.")
    cost = _cost(design)
    excess = 100 * (cost / _SECOND_VALLEY - 1)
    expect(excess <= 0.5, f"1000 J = {real_text(cost, 3)} is {real_text(excess, 3)} % above the bottom.")
    return f"1000 J = {real_text(cost, 3)}, against 2.72 in the first valley."


def exercise_4(answer: Any) -> str:
    """Any PID with the margin 1 that beats the certified optimum."""
    loop = expect_margin(plants.stable_example(), expect_pid(answer), 1.0)
    expect_tracking(loop)
    cost = _cost(loop)
    expect(cost <= 2, f"1000 J is {real_text(cost, 3)}, and 2 is allowed.")
    return f"1000 J is {real_text(cost, 3)}, with the margin {real_text(-loop.abscissa, 3)}."
