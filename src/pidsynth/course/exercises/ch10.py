"""Chapter 10: any zeros at infinity."""

from typing import Any

import control
import numpy as np

from pidsynth import minimum_phase_controller, plants, poles
from pidsynth._arrays import Array, real_array
from pidsynth._text import real_text
from pidsynth.course.checks import call, expect, expect_margin, expect_tracking


def exercise_2(xi: Any) -> str:
    """An interactor: Gξ has an invertible limit, and ξ loses rank only at −1."""

    def value(s: float) -> Array:
        matrix = real_array("ξ", call(xi, s))
        expect(matrix.shape == (2, 2), f"ξ should be a 2×2 array, but its shape is {matrix.shape}.")
        return matrix

    near, far = (1 / (s + np.array([[-1, 1], [2, 3]])) @ value(s) for s in (1e5, 1e6))
    for j in range(2):
        before, after = np.linalg.norm(near[:, j]), np.linalg.norm(far[:, j])
        expect(after <= 2 * before, f"Column {j + 1} of Gξ grows at infinity. Clear it before you lift it.")
        expect(after > before / 2, f"Column {j + 1} of Gξ vanishes at infinity. Lift it.")
    expect(
        abs(np.linalg.det(far)) > abs(np.linalg.det(near)) / 2,
        "The columns of Gξ have dependent limits. Clear one with the other, and lift it again.",
    )
    ratios = [np.linalg.det(value(s)) / (s + 1) ** 3 for s in (0.5, 1.5, 4.0, 9.0)]
    expect(
        np.allclose(ratios, ratios[0], rtol=1e-6, atol=0),
        "Gξ has an invertible limit, but det ξ is not a multiple of (s + 1)³. Lift by s + 1 only.",
    )
    return "Gξ has an invertible limit. It took three lifts, which is the sum of the orders."


def exercise_3(answer: Any) -> str:
    """The margin 1.5 for the first illustration, with four states."""
    plant = plants.infinite_zero_example(1)[0]
    loop = expect_margin(plant, answer, 1.5)
    expect_tracking(loop)
    states = len(loop.poles) - len(poles(plant))
    expect(states <= 4, f"The margin is met, but the controller has {states} states, and 4 are allowed.")
    return f"The margin is {real_text(-loop.abscissa, 3)}, with {states} states."


def exercise_4(rho: Any, alpha: Any) -> str:
    """A certificate for the pendulum with a lag, at a usable gain."""
    s = control.tf("s")
    plant = 1 / (0.5 * 1.09**2 * (s**2 - 9) * (0.02 * s + 1))
    design = minimum_phase_controller(plant, 2.0, rho=rho, alpha=alpha, strict=False)
    expect(design.verdict == "certified", " ".join(design.violations))
    gain = abs(float(design.controller.D[0, 0]))
    expect(gain <= 500, f"It is certified, but C(∞) is {real_text(gain, 4)}, and 500 is allowed.")
    return f"Certified, with C(∞) = {real_text(gain, 3)} and Ms = {real_text(design.loop.ms, 3)}."
