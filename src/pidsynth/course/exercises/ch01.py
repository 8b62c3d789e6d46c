"""Chapter 1: feedback and PID."""

from typing import Any

import control
import numpy as np

from pidsynth import PID, closed_loop
from pidsynth._text import real_text, root_text
from pidsynth.course.checks import call, expect, expect_close, expect_margin, expect_pid, expect_tracking


def exercise_2(function: Any) -> str:
    """The sensitivity at the plant's input."""
    # I − CG is invertible too, so that a slip of sign gets an answer and not a LinAlgError.
    square = np.array([[1.0, 2.0], [0.0, 3.0]]), np.array([[2.0, 0.0], [1.0, 2.0]])
    wide = np.array([[1.0, 2.0, -1.0], [0.0, 3.0, 1.0]]), np.array([[2.0, 0.0], [1.0, 1.0], [-1.0, 4.0]])
    for g, c in (square, wide):
        answer = call(function, g.copy(), c.copy())
        at_output = np.linalg.inv(np.eye(len(g)) + g @ c)
        expect(
            np.shape(answer) != at_output.shape or not np.allclose(answer, at_output),
            "That is S, the map from r to e. From the plant's input, a signal meets G first and then C.",
        )
        expect(
            np.shape(answer) != (len(c), len(c))
            or not np.allclose(answer, np.linalg.inv(np.eye(len(c)) - c @ g)),
            "That is positive feedback. With r = 0, the controller receives −y.",
        )
        truth = np.linalg.inv(np.eye(len(c)) + c @ g)
        expect(
            np.shape(answer) != truth.shape or not np.allclose(answer, truth - np.eye(len(c))),
            "That is the map from v to u. The plant's whole input is u + v.",
        )
        expect_close(f"For a {g.shape[0]}×{g.shape[1]} plant, the map", answer, truth, 1e-6)
    return "It is right for a square plant and for a wide one."


def exercise_3(answer: Any) -> str:
    """A fast, robust and quiet PID for the heater."""
    pid = expect_pid(answer)
    loop = expect_margin(control.tf(8, np.poly([-1, -2, -4])), pid, 1.0)
    expect_tracking(loop)
    expect(loop.ms <= 1.4, f"Ms is {real_text(loop.ms, 4)}, and 1.4 is allowed.")
    kick = _expect_kick(pid, 8)
    return f"The abscissa is {real_text(loop.abscissa, 3)}, Ms is {real_text(loop.ms, 3)} and the kick is {kick}."


def exercise_4(answer: Any) -> str:
    """One PID for a cart over a range of masses."""
    pid = expect_pid(answer)
    loops = {k: closed_loop(control.tf(k, [1, 0, 0]), pid) for k in (0.05, 1.0, 10.0)}
    expect(pid.ki.item() >= 0.05, f"Ki is {real_text(pid.ki.item(), 3)}, and must be at least 0.05.")
    _expect_kick(pid, 25)
    for k, loop in loops.items():
        expect(loop.is_stable, f"At k = {k:g} there is a pole at {root_text(loop.poles[0], 3)}.")
    low, high = loops[1.0].margins().gain
    span = f"k from {real_text(low, 2)} to {real_text(high, 2)}"
    expect(low < 0.05 and high > 10, f"Around k = 1, the loop is stable only for {span}.")
    return f"The loop is stable for {span}."


def _expect_kick(pid: PID, limit: float) -> str:
    """The gain at infinite frequency must be within the limit. Gives it as text."""
    kp, kd = pid.kp.item(), pid.kd.item()
    expect(pid.tau > 0 or kd == 0, "With τ = 0 the kick is infinite. Give the derivative a filter.")
    kick = abs(kp + (kd / pid.tau if kd else 0.0))
    expect(kick <= limit * (1 + 1e-9), f"|Kp + Kd/τ| is {real_text(kick, 4)}, and {limit:g} is allowed.")
    return real_text(kick, 3)
