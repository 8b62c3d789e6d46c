"""From an ideal closed loop to a controller that can be built: one with no unstable cancellation inside it."""

from dataclasses import replace
from typing import Any

import control
import numpy as np
from scipy.signal import besselap

from pidsynth._arrays import Array
from pidsynth._text import real_text
from pidsynth.analysis.delay.plant import DelayPlant
from pidsynth.analysis.feedback import closed_loop
from pidsynth.analysis.realization import companion
from pidsynth.analysis.spectrum import eigenvalues
from pidsynth.analysis.system import System
from pidsynth.synthesis.delay.forms import Split
from pidsynth.synthesis.fractions import cascade, simplest
from pidsynth.synthesis.result import Design
from pidsynth.synthesis.task import Task

_ORDERS = (1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 26, 34, 44, 60)
_CLOSE = 0.05  # the share of its peak by which the implemented T may differ from the ideal one


def without(roots: Array, removed: Array) -> Array:
    """The roots, less the one nearest to each of `removed`."""
    for root in removed:
        roots = np.delete(roots, np.argmin(np.abs(roots - root)))
    return roots


def implemented(
    task: Task,
    method: str,
    parameters: dict[str, Any],
    plant: DelayPlant,
    numerator: Array,
    denominator: Array,
    rest: Array,
) -> Design:
    """The controller whose loop is T = numerator/denominator · e^(−θs), where rest = numerator/(gain · N₊)."""
    split, ideal = Split.of(plant), DelayPlant(control.tf(numerator, denominator), plant.delay)
    tracks = abs(numerator[-1] / denominator[-1] - 1) < 1e-9
    speeds = np.abs(np.append(np.roots(denominator), 1 / plant.delay if plant.delay else 1.0))
    s = 1j * np.geomspace(speeds.min() / 30, speeds.max() * 100, 500)
    wanted, response = ideal(s), plant(s)
    tried: list[tuple[bool, float, int, System]] = []
    for order in _ORDERS if plant.delay else (0,):
        # A Padé approximant's poles are those of a Bessel filter, which are known well at any order.
        lags = 2 * besselap(order, "delay")[1] / plant.delay if order else np.zeros(0, complex)
        lags = np.concatenate([lags[lags.imag > 0], lags[lags.imag > 0].conj(), lags[lags.imag == 0]])
        sensitivity = companion(numerator, denominator) @ cascade(-lags, lags) * -((-1.0) ** order) + np.eye(
            1
        )
        if abs(sensitivity.d.item()) < 1e-12:
            task.need("1 − GQ vanishes at infinity, so C is improper. Let Q roll off.")
        poles = without(eigenvalues(sensitivity.inverse().a), split.bad_poles)
        if tracks and len(poles) and np.abs(poles).min() < 1e-4 * speeds.min():
            poles[np.argmin(np.abs(poles))] = 0.0
        zeros = np.concatenate([split.good_poles, np.roots(rest), lags])
        scale = np.trim_zeros(rest, "f")[0] / (denominator[0] * sensitivity.d.item())
        controller = cascade(*_reduced(zeros, np.append(poles, split.good_zeros))) * scale
        gain = response * DelayPlant(controller, 0.0)(s)
        gap = float(np.abs(gain / (1 + gain) - wanted).max() / np.abs(wanted).max())
        if gap <= _CLOSE or order >= 4:
            tried.append((not closed_loop(plant, controller)._has_margin(0.0), gap, order, controller))
            if not tried[-1][0] and gap <= _CLOSE:
                break
    if not tried:
        task.need("The cancellation could not be removed in double precision. Choose a larger λ.")
    unstable, gap, order, controller = min(tried, key=lambda trial: trial[:3])
    if unstable and order:
        task.want(
            f"No approximant up to order {_ORDERS[-1]} keeps this loop stable: its gain stays above one for too many "
            "turns of the delay. Choose a larger λ; if that fails too, the delay is too long for this plant."
        )
    design = task.finish(method, parameters, [plant], simplest(controller), None)
    notes = [
        f"With a Padé approximant of order {order} inside, T is within {real_text(100 * gap, 2)} % of the ideal."
    ]
    details = {"T": ideal, "pade_order": order, "gap": gap}
    return replace(design, notes=(*notes[: bool(order)], *design.notes), details=details)


def _reduced(zeros: Array, poles: Array) -> tuple[Array, Array]:
    """Without the stable roots that the two share, and with conjugate pairs made exact."""
    for zero in zeros[zeros.real < 0]:
        if len(poles) and np.abs(poles - zero).min() < 1e-7 * abs(zero):
            zeros, poles = without(zeros, np.array([zero])), without(poles, np.array([zero]))

    def paired(roots: Array) -> Array:
        partnered = np.abs(roots[:, None] - roots.conj()).min(axis=1, initial=np.inf) <= 1e-12 * np.abs(roots)
        return np.where(partnered, roots, roots.real).astype(complex)

    return paired(zeros), paired(poles)
