"""Chapter 2: zeros of multivariable plants."""

from typing import Any

import control
import numpy as np

from pidsynth import infinite_zero_orders, plants, poles, relative_degree, zeros
from pidsynth._arrays import number, real_array
from pidsynth._text import real_text, roots_text
from pidsynth.course.checks import expect


def exercise_2(b2: Any, direction: Any) -> str:
    """The valve that places a zero of the tank, and the input that the zero blocks."""
    share = number("b2", b2)
    expect(0 <= share <= 1, f"A valve's share lies between 0 and 1, but b2 is {real_text(share, 3)}.")
    tank = plants.quadruple_tank(0.5, share)
    found = zeros(tank)
    expect(np.any(np.abs(found - 0.01) <= 2e-4), f"With that valve the zeros are {roots_text(found, 3)}.")
    u = real_array("The direction", direction).ravel()
    expect(u.size == 2 and u.any(), "The direction should be two numbers that are not both zero.")
    gain = tank(0.01).real
    passed = float(np.linalg.norm(gain @ u) / np.linalg.norm(u) / np.linalg.norm(gain, 2))
    expect(
        passed <= 0.01,
        f"The valve is right, but G(0.01) passes that direction with {real_text(100 * passed, 3)} % "
        "of its largest gain.",
    )
    return "That input leaves both lower levels still."


def exercise_3(plant: Any) -> str:
    """Four lags with a zero at 2."""
    _expect_four_lags(plant)
    found = zeros(plant)
    expect(np.any(np.abs(found - 2) <= 0.02), f"Its finite zeros are: {roots_text(found, 4)}.")
    return "No entry has a zero, but the matrix has one at 2."


def exercise_4(plant: Any) -> str:
    """Four lags with the orders (1, 3) at infinity."""
    _expect_four_lags(plant)
    orders = infinite_zero_orders(plant)
    expect(orders == (1, 3), f"Its orders are {orders}, so det G falls as 1/s^{sum(orders)}, not 1/s^4.")
    return "Every entry falls as 1/s, but one direction falls as 1/s³."


def _expect_four_lags(plant: Any) -> None:
    """The plant must be 2×2 and of full rank, with every entry k/(s + a) for positive k and a."""
    expect(isinstance(plant, control.LTI), "Hand in a python-control system, such as ct.combine_tf makes.")
    expect(plant.shape == (2, 2), f"The plant should be 2×2, not {plant.noutputs}×{plant.ninputs}.")
    for i, j in np.ndindex(2, 2):
        entry, name = plant[i, j], f"Entry ({i + 1}, {j + 1})"
        expect(relative_degree(entry) == 1 and not len(zeros(entry)), f"{name} is not a lag k/(s + a).")
        expect(np.all(poles(entry).real < 0), f"{name} is not stable.")
        expect(entry(0).real > 0, f"{name} has a negative gain.")
    expect(len(infinite_zero_orders(plant)) == 2, "Its determinant is zero for every s, so it lacks rank.")
