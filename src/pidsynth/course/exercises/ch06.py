"""Chapter 6: unstable plants with a stable inverse."""

from typing import Any

import control

from pidsynth import biproper_pid, hinf_norm
from pidsynth._arrays import number
from pidsynth._text import real_text
from pidsynth.course.checks import expect, expect_close, expect_margin, expect_pid, expect_tracking


def _circuit(series: float = 1.0) -> Any:
    return series + control.tf(5, [1, -2])


def exercise_2(limit: Any, bound: Any) -> str:
    """The largest series resistor for the margin 1, and the bound on β for another."""
    series = number("The limit on Rs", limit)
    expect(series < 1000, "Give Rs in kΩ.")
    expect(abs(series / 2.5 - 1) > 0.01, "That Rs puts the zero at the origin. It must be left of −1.")
    expect_close("The limit on Rs", limit, 5 / 3)
    expect(
        abs(number("The bound on β", bound) / hinf_norm(1 / _circuit(1.25)) - 1) > 0.01,
        "That is the norm of Φ on the imaginary axis. Take it on the line Re s = −1.",
    )
    expect_close("The bound on β", bound, hinf_norm(1 / _circuit(1.25), 1.0))
    return "A larger resistor moves the zero towards the line, and the bound grows."


def exercise_3(kd: Any, tau: Any) -> str:
    """A derivative that lowers the bound below 1."""
    design = biproper_pid(_circuit(), 1.0, kp_hat=1.0, kd=kd, tau=tau, alpha=4.0, beta=1.0, strict=False)
    expect(tau < 1, f"τ = {real_text(tau, 3)} is too large: the theorem needs τh < 1.")
    assert design.certificate is not None
    norm = real_text(design.certificate.norm, 4)
    expect(design.verdict == "certified", f"This derivative gives ‖Φ‖ = {norm}, which must be below β = 1.")
    return f"Certified: {design.certificate}."


def exercise_4(answer: Any) -> str:
    """The margin 1 with a loop gain below 1 at infinite frequency."""
    pid = expect_pid(answer)
    expect(pid.tau > 0 or not pid.kd.any(), "An ideal derivative has infinite gain. Give it a filter, τ > 0.")
    expect_tracking(expect_margin(_circuit(), pid, 1.0))
    gain = abs((pid.kp + pid.kd / (pid.tau or 1.0)).item())  # G(∞) = 1
    expect(gain <= 0.9 + 1e-9, f"The loop gain at infinity is {real_text(gain, 3)}, and 0.9 is allowed.")
    return f"The margin is met, with a loop gain of {real_text(gain, 3)} at infinity."
