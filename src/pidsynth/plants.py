"""The plants of the five sources, as python-control systems. The bibliography explains the keys."""

from typing import Any

import control
import numpy as np

from pidsynth._arrays import number as _number

__all__ = ["batch_reactor", "degree_two_example", "quadruple_tank", "stable_example"]


def stable_example(zero: float = -5.0) -> Any:
    """(s − zero)(s² + 8s + 32)/((s + 2)(s + 8)(s² + 12s + 40)).

    [Stable], Examples 3.1 and 3.4. `zero=5` gives Example 3.2.
    """
    numerator = np.polymul([1, -_number("zero", zero)], [1, 8, 32])
    return control.tf(numerator, np.polymul(np.poly([-2, -8]), [1, 12, 40]))


def quadruple_tank(b1: float = 0.43, b2: float = 0.34) -> Any:
    """Johansson's four tanks, linearised: from two pump voltages to two lower levels, with time in seconds.

    Valve i sends the share bᵢ of pump i's flow to the lower tank beneath it, and the rest to the upper tank
    on the other side. A zero is in the right half-plane if b1 + b2 < 1. [Stable], Example 3.3.
    """
    b1, b2 = _number("b1", b1), _number("b2", b2)
    if not (0 <= b1 <= 1 and 0 <= b2 <= 1):
        raise ValueError(f"A valve's share lies between 0 and 1, but b1 = {b1:g} and b2 = {b2:g}.")
    rates = 1 / np.array([[62.0], [90.0], [23.0], [30.0]])
    flows = np.array([[3.7 * b1, 0], [0, 4.7 * b2], [0, 3.7 * (1 - b2)], [4.7 * (1 - b1), 0]])
    return control.ss(rates * (np.eye(4, k=2) - np.eye(4)), rates * flows, np.eye(2, 4), np.zeros((2, 2)))


def batch_reactor() -> Any:
    """A linearised batch reactor with two inputs, two outputs and two unstable poles.

    [Shifted], Examples 1 and 2.
    """
    a = [
        [1.38, -0.2077, 6.715, -5.676],
        [-0.5814, -4.29, 0, 0.675],
        [1.067, 4.273, -6.654, 5.893],
        [0.048, 4.273, 1.343, -2.104],
    ]
    b = [[0, 0], [5.679, 0], [1.136, -3.146], [1.136, 0]]
    return control.ss(a, b, [[1, 0, 1, -1], [0, 1, 0, 0]], np.zeros((2, 2)))


def degree_two_example() -> Any:
    """A 2×2 plant of relative degree 2 with eleven poles, four of them unstable. [Shifted], Example 3."""
    s = control.tf("s")
    return control.combine_tf(
        [
            [2 * (s + 3) / ((s + 2) * (s - 4) * (s - 8)), 1 / ((s + 5) * (s + 20))],
            [(s + 5) / (10 * (s + 3) * (s + 6) * (s + 7)), (s + 4) / ((s + 9) * (s**2 - 6 * s + 12))],
        ]
    )
