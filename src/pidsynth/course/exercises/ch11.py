"""Chapter 11: against the observer."""

from typing import Any

import numpy as np

from pidsynth import max_margin, observer_controller, plants
from pidsynth._arrays import number
from pidsynth._text import real_text
from pidsynth.course.checks import expect, expect_close, expect_margin, expect_tracking


def exercise_2(observer_states: Any, low_order_states: Any, loop_states: Any) -> str:
    """Three orders, for n = 11 and m = r = 2."""
    for name, answer, truth, holds in (
        (
            "the observer-based controller",
            observer_states,
            13,
            "the plant's copy and an integrator per output",
        ),
        (
            "the low-order controller",
            low_order_states,
            4,
            "r poles in each channel, its integrator among them",
        ),
        ("the closed loop", loop_states, 24, "the plant and the observer-based controller"),
    ):
        gap = number(f"The count for {name}", answer) - truth
        side = "high" if gap > 0 else "low"
        expect(gap == 0, f"The count for {name} is {abs(gap):g} too {side}. It holds {holds}.")
    return "Only the observer's order depends on the eleven poles."


def exercise_3(limit: Any, answer: Any) -> str:
    """The tank's largest certified margin, and a controller that goes beyond it."""
    tank = plants.quadruple_tank()
    expect_close("The largest certified margin", limit, max_margin(tank), 0.02)
    loop = expect_margin(tank, answer, 0.02)
    expect_tracking(loop)
    return f"The margin is {real_text(-loop.abscissa, 2)}, and Ms is {real_text(loop.ms, 2)}."


def exercise_4(observer_poles: Any, feedback_poles: Any) -> str:
    """Poles for Example 1 that give a robust loop with little effort."""
    plant = plants.blocking_zero_example()
    design = observer_controller(
        plant, 0.4, observer_poles=observer_poles, feedback_poles=feedback_poles, strict=False
    )
    loop = expect_margin(plant, design, 0.4)
    expect(loop.ms <= 3, f"Ms is {real_text(loop.ms, 3)}, and 3 is allowed.")
    # A fast observer kicks early and briefly, so the start gets a grid of its own.
    horizons = (20.0, 10 / float(np.abs(loop.poles).max()))
    peak = max(np.abs(loop.step(np.linspace(0, t, 4001), signal="control").y).max() for t in horizons)
    expect(peak <= 10, f"Ms is met, but the control peaks at {real_text(peak, 3)}, and 10 is allowed.")
    return f"Ms is {real_text(loop.ms, 3)}, and the control peaks at {real_text(peak, 2)}."
