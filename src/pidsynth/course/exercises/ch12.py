"""Chapter 12: when no common controller exists."""

from collections.abc import Sequence
from typing import Any

import control
import numpy as np

from pidsynth import classify, plants
from pidsynth._arrays import real_array
from pidsynth._text import real_text
from pidsynth.course.checks import Wrong, expect, expect_margin, expect_pid, expect_tracking

_SETTINGS = ((0.2, 0.3), (0.9, 0.2), (0.6, 0.3), (0.45, 0.6), (0.1, 0.8), (0.8, 0.8))


def exercise_2(answer: Any) -> str:
    """Two groups of valve settings, each with a common controller."""
    if isinstance(answer, list | tuple | np.ndarray) and np.iterable(answer):
        # b1 + b2 > 1 is a natural label, and real_array refuses truth values.
        answer = [int(label) if isinstance(label, bool | np.bool_) else label for label in answer]
    labels = real_array("The labels", answer)
    expect(labels.shape == (6,) and np.isin(labels, (0, 1)).all(), "Give six labels, each 0 or 1.")
    for label in np.unique(labels):
        group = [setting for setting, own in zip(_SETTINGS, labels, strict=True) if own == label]
        verdict = classify([plants.quadruple_tank(*setting) for setting in group]).verdict
        sums = ", ".join(real_text(sum(setting), 3) for setting in group)
        expect(verdict == "exists", f"Group {label:g} has no common controller. Its b₁ + b₂ are {sums}.")
    return "Each group keeps to one side of the line b₁ + b₂ = 1."


def exercise_3(answer: Any) -> str:
    """One controller for four wide plants."""
    gains = ([3, -1, 0], [-2, 2, 1], [0, -2, 3], [1, 1, -2])
    return _serves_all([control.ss(-1, [gain], 1, np.zeros((1, 3))) for gain in gains], answer)


def exercise_4(answer: Any) -> str:
    """One PI for a two-channel plant and its negative."""
    return _serves_all([control.ss(-np.eye(2), np.eye(2), sign * np.eye(2), 0) for sign in (1, -1)], answer)


def _serves_all(family: Sequence[Any], answer: Any) -> str:
    pid, abscissas = expect_pid(answer), []
    for j, plant in enumerate(family, 1):
        try:
            loop = expect_margin(plant, pid)
            expect_tracking(loop)
        except Wrong as fault:
            raise Wrong(f"Plant {j} is not served. {fault}") from None
        abscissas.append(loop.abscissa)
    return f"Every loop is stable and tracks steps. The worst abscissa is {real_text(max(abscissas), 3)}."
