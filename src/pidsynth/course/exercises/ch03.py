"""Chapter 3: small gain on a shifted axis."""

from typing import Any

import control
import numpy as np

from pidsynth import hinf_norm, poles, relative_degree, zeros
from pidsynth._arrays import number, real_array
from pidsynth._text import real_text, root_text
from pidsynth.course.checks import expect, expect_close


def exercise_2(norm: Any, direction: Any) -> str:
    """A norm on a shifted line, and the input that attains it."""
    peak = np.array([[1 / 0.5, 4 / 1.5], [0, 1 / 2.5]])  # X(−0.5)
    largest = float(np.linalg.norm(peak, 2))
    on_axis = float(np.linalg.norm(np.array([[1, 2], [0, 1 / 3]]), 2))  # X(0)
    mirrored = float(np.linalg.norm(np.array([[1 / 1.5, 4 / 2.5], [0, 1 / 3.5]]), 2))  # X(0.5)
    value = number("The norm", norm)
    for slip, line in ((on_axis, "the imaginary axis"), (mirrored, "Re s = +0.5")):
        expect(abs(value / slip - 1) > 0.01, f"That is the norm on {line}. Take it on the line Re s = −0.5.")
    expect(  # only 0.25 % too high, which the tolerance below would let through
        abs(value / float(np.linalg.norm(peak)) - 1) > 1e-4,
        "That is the root of the sum of the squared entries. The largest gain is np.linalg.norm(..., 2).",
    )
    expect_close("The norm", norm, largest)
    x = real_array("The direction", direction).ravel()
    expect(x.size == 2 and x.any(), "The direction should be two numbers that are not both zero.")
    gain = float(np.linalg.norm(peak @ x) / np.linalg.norm(x))
    expect(
        gain >= 0.999 * largest,
        f"The norm is right, but that direction has the gain {real_text(gain, 4)}, not {real_text(largest, 4)}.",
    )
    return "No input at any point of the forbidden region is stretched more."


def exercise_3(d: Any, n: Any) -> str:
    """Coprime factors for the margin 1."""
    d, n = _h_stable("D", d, 1.0), _h_stable("N", n, 1.0)
    expect(relative_degree(d) == 0, "D vanishes at infinity, where it must be invertible.")
    plant = control.tf([1, -2], np.poly([1, -0.5, -4]))
    points = 0.3 + 1j * np.geomspace(0.1, 100, 13)
    gap = float(np.abs(n(points) / d(points) / plant(points) - 1).max())
    expect(gap <= 1e-6, f"N/D differs from G by up to {real_text(100 * gap, 3)} %.")
    spare = list(zeros(d))
    for pole in (1.0, -0.5):  # D must vanish at these; any other zero of D is one of N too
        expect(spare, f"D does not vanish at the plant's pole {real_text(pole)}.")
        spare.pop(int(np.argmin(np.abs(np.array(spare) - pole))))
    for zero in spare:
        expect(zero.real < -1 - 1e-9, f"D and N both vanish at {root_text(zero, 3)}: they are not coprime.")
    return "Both are 1-stable, and they never vanish together in the forbidden region."


def exercise_4(unit: Any) -> str:
    """A first-order unit that certifies nearly the vessel's whole margin."""
    h = 4.3
    u = _h_stable("U", unit, h)
    expect(len(poles(u)) <= 1, f"U has order {len(poles(u))}, and may have order 1 at most.")
    expect(relative_degree(u) == 0, "U vanishes at infinity, so it is not a unit.")
    for zero in zeros(u):
        expect(zero.real < -h, f"U has a zero at {root_text(zero, 3)}, so it is not a unit for h = 4.3.")
    norm = hinf_norm(control.tf([1, 9, 30], [1, 20, 100]) / u - 1, h)
    expect(norm < 1, f"U is a unit, but the norm of what is left is {real_text(norm, 4)}.")
    return f"The norm of what is left is {real_text(norm, 3)}, so the margin 4.3 is certified."


def _h_stable(name: str, answer: Any, h: float) -> Any:
    """The answer, which must be an h-stable scalar system or a number, as a transfer function."""
    system = control.tf(answer) if isinstance(answer, control.LTI) else control.tf(number(name, answer), 1)
    expect(system.shape == (1, 1), f"{name} should have one input and one output.")
    expect(len(system.num[0][0]) <= len(system.den[0][0]), f"{name} is not proper.")
    system = system.minreal(1e-6)
    for pole in poles(system):
        expect(
            pole.real < -h - 1e-9,
            f"{name} has a pole at {root_text(pole, 3)}, which is not left of {real_text(-h)}.",
        )
    return system
