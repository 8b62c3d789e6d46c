"""Chapter 7: one zero at infinity."""

from typing import Any

import control
import numpy as np

from pidsynth import closed_loop, degree_one_pid, plants, zeros
from pidsynth._arrays import real_array
from pidsynth._text import real_text
from pidsynth.course.checks import expect, expect_close, expect_margin, expect_pid, expect_tracking


def exercise_2(y: Any, h_limit: Any) -> str:
    """Y and the limit on h of a 2×2 plant."""
    residues = np.array([[1, 2], [-1, 3]])
    plant = control.tf(residues[:, :, None].tolist(), [[[1, -1], [1, 3]], [[1, 2], [1, 4]]])
    expect(
        np.shape(y) != (2, 2) or not np.allclose(y, residues), "That is the limit of sG. Y is its inverse."
    )
    expect_close("Y", y, np.linalg.inv(residues))
    expect(np.all(real_array("The limit on h", h_limit) >= 0), "A margin is positive: its line is at −h.")
    slow, fast = -zeros(plant).real
    expect(not np.allclose(h_limit, fast, rtol=0.01), "That is the faster zero. Both must be left of −h.")
    expect_close("The limit on h", h_limit, slow)
    return "The slower zero sets the limit, and the unstable pole plays no part."


def exercise_3(alpha: Any, delta: Any) -> str:
    """A certified PI for the reactor with little gain."""
    design = degree_one_pid(plants.batch_reactor(), 0.5, alpha=alpha, delta=delta, strict=False)
    expect(design.verdict == "certified", " ".join(design.violations))
    expect(delta <= 6.3, f"It is certified, but δ is {real_text(delta - 6.3, 3)} above 6.3.")
    return f"Certified: {design.certificate}."


def exercise_4(answer: Any) -> str:
    """Little overshoot, and stability with slow actuators."""
    pid, reactor = expect_pid(answer), plants.batch_reactor()
    loop = expect_margin(reactor, pid, 1.0)
    expect_tracking(loop)
    overshoot = 100 * (np.diagonal(loop.step(np.linspace(0, 6, 6001)).y).max() - 1)
    expect(overshoot <= 10, f"The overshoot is {real_text(overshoot, 3)} %, and 10 % is allowed.")
    lagged = closed_loop(reactor * control.ss(-20 * np.eye(2), 20 * np.eye(2), np.eye(2), 0), pid)
    expect(lagged.is_stable, f"With the lag, a pole has real part {real_text(lagged.abscissa, 3)}.")
    return f"The overshoot is {real_text(overshoot, 2)} %, and with the lag Ms is {real_text(lagged.ms, 3)}."
