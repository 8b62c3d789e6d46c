"""Chapter 16: H2 PID."""

from typing import Any

import control
import numpy as np

from pidsynth import DelayPlant, imc_pid, plants
from pidsynth._arrays import positive
from pidsynth._text import real_text
from pidsynth.course.checks import expect, expect_close, expect_margin, expect_pid, expect_tracking


def exercise_2(parameters: Any) -> str:
    """The H2 PID of a second-order plant."""
    expect(np.shape(parameters) == (4,), "Hand in four numbers: KC, TI, TD and TF.")
    design = imc_pid(DelayPlant(control.tf(2, np.polymul([5, -1], [2, 1])), 1), 3, rule="h2")
    names = ("KC", "TI", "TD", "TF")
    for name, value, truth in zip(names, parameters, design.details["standard"], strict=True):
        expect_close(name, value, truth)
    return f"The true loop is stable, with Ms = {real_text(design.loop.ms, 3)}."


def exercise_3(lam: Any) -> str:
    """A λ with nearly the least ISE on the true reactor."""
    reactor = plants.jacketed_reactor()
    design = imc_pid(reactor, positive("λ", lam), rule="h2", strict=False)
    ise = expect_margin(reactor, design).performance().ise
    expect(ise <= 10.9, f"The ISE is {real_text(ise, 4)}, and 10.9 is allowed.")
    return f"The ISE is {real_text(ise, 4)}, where the model's optimum is 9."


def exercise_4(answer: Any) -> str:
    """Better robustness and load rejection than either PI rule gives."""
    loop = expect_margin(plants.jacketed_reactor(), expect_pid(answer))
    expect_tracking(loop)
    expect(loop.ms <= 3.2, f"Ms is {real_text(loop.ms, 3)}, and 3.2 is allowed.")
    peak = loop.performance().perturbation_peak
    expect(peak <= 1.75, f"The perturbation peak is {real_text(peak, 3)}, and 1.75 is allowed.")
    return f"Ms is {real_text(loop.ms, 3)}, and the perturbation peak {real_text(peak, 3)}."
