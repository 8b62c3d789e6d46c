"""Chapter 19: the Padé PID."""

from typing import Any

import control
import numpy as np

from pidsynth import DelayPlant, Design, imc_lambda_ranges, plants
from pidsynth._text import real_text
from pidsynth.course.checks import call, expect, expect_close, expect_margin, expect_pid


def exercise_2(rule: Any) -> str:
    """The Padé rule where its filter is stable, and the Maclaurin rule elsewhere."""
    for series in (0.5, 2.0, 0.4, -0.1), (0.5, 2.0, 0.4, 0.1), (-1.0, -3.0, -0.5, 0.2), (0.5, 2.0, 0.0, 0.1):
        c0, c1, c2, c3 = series
        found = call(rule, *series)
        expect(np.shape(found) == (4,), "Return four numbers: KC, TI, TD and TF.")
        tf = -c3 / c2 if c2 * c3 < 0 else 0.0
        kc = c1 + tf * c0
        where = f"For the series {', '.join(real_text(c) for c in series)}"
        expect(found[3] >= 0, f"{where}, your TF is negative, so the filter is unstable.")
        expect_close(f"{where}, TF", found[3], tf, 1e-6)
        expect(
            c2 * c3 <= 0 or not np.isclose(found[0], c1 - c0 * c3 / c2),
            f"{where}, your TF is 0, but KC still has the negative filter in it. Decide on TF first.",
        )
        expect_close(f"{where}, KC", found[0], kc, 1e-6)
        expect_close(f"{where}, TI", found[1], kc / c0, 1e-6)
        expect_close(f"{where}, TD", found[2], (c2 + tf * c1) / kc, 1e-6)
    return "It matches four terms where that gives a stable filter, and three elsewhere."


def exercise_3(lam: Any) -> str:
    """The λ at which the Padé rule's filter changes sign."""
    edge = imc_lambda_ranges(DelayPlant(control.tf(2, [4, -1]), 1.2), rule="pade")[0][0]
    expect(not np.allclose(lam, edge / 1.2, rtol=0.01), "That is λ/θ. Multiply it by the delay.")
    expect_close("λ", lam, edge)
    return "There c₃ changes sign, and the filter's pole passes through infinity."


def exercise_4(answer: Any) -> str:
    """A filtered PID for the reactor with more integral gain than the Padé rule can give."""
    if isinstance(answer, Design) and "standard" in answer.details:
        tf = answer.details["standard"].tf
        expect(tf >= 0, f"TF is {real_text(tf, 3)}, so the filter is unstable. Choose the filter yourself.")
    pid = expect_pid(answer)
    loop, ki = expect_margin(plants.jacketed_reactor(), pid), pid.ki.item()
    expect(ki >= 0.35, f"KI is {real_text(ki, 3)}, and at least 0.35 is wanted.")
    expect(pid.tau >= 0.02, f"TF is {real_text(pid.tau, 3)}, and at least 0.02 is wanted.")
    expect(loop.ms <= 3.2, f"Ms is {real_text(loop.ms, 4)}, and 3.2 is allowed.")
    return f"KI is {real_text(ki, 3)}, and Ms is {real_text(loop.ms, 3)}."
