"""The textbook baseline: an observer and state feedback on the plant with integrators added.

Source: [LowOrder], section 3.4.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import control
import numpy as np
from scipy import signal

from pidsynth._arrays import Array, real_array
from pidsynth._text import real_text, root_text
from pidsynth.analysis.plant import Plant, as_plant
from pidsynth.analysis.scaling import signal_scales
from pidsynth.analysis.system import System
from pidsynth.synthesis import hypotheses
from pidsynth.synthesis.defaults import LARGE, corners, roughness
from pidsynth.synthesis.result import Design
from pidsynth.synthesis.task import Task


def observer_controller(
    plant: Any, h: float = 0.0, *, observer_poles: Any = None, feedback_poles: Any = None, strict: bool = True
) -> Design:
    """An integral-action controller of order n + m for any plant that admits one. It has no certificate.

    The closed-loop poles are those of the observer, A − LC, and of the state feedback, Aₐ − BₐKₐ, where Aₐ and Bₐ
    add an integrator for each output ([LowOrder], section 3.4; chapter 11).

    Parameters
    ----------
    plant, h
        A plant with at least as many inputs as outputs, and the margin.
    observer_poles, feedback_poles
        n and n + m poles left of −h, where n counts the states of a minimal realisation and m the outputs. Where
        they are left out, Kalman and LQR gains on the shifted axis are used, at the best of a few speeds.
    strict
        False returns a design that misses the margin, marked as such, where True raises `NotApplicable`.
    """
    task, g = Task(plant, h, strict), as_plant(plant)
    task.need(hypotheses.no_integral_action(g))
    task.want(hypotheses.hidden_mode(g, task.h))
    system, (m, inputs), n = g.system, g.shape, g.system.order
    a = np.block([[system.a, np.zeros((n, m))], [-system.c, np.zeros((m, m))]])
    b = np.vstack([system.b, -system.d])
    observer = _placed(task, "observer_poles", observer_poles, system.a.T, system.c.T)
    feedback = _placed(task, "feedback_poles", feedback_poles, a, b)

    def controller(speed: float, effort: float) -> System:
        gain, dual = feedback, observer
        if gain is None or dual is None:
            rows, columns = signal_scales(system, speed)
        if gain is None:
            watched = np.vstack([np.hstack([system.c, np.zeros((m, m))]), speed * np.eye(m, n + m, n)])
            gain = _optimal(a, b, np.tile(rows, 2)[:, None] * watched, columns * effort, task.h, speed)
        if dual is None:
            dual = _optimal(system.a.T, system.c.T, (system.b * columns).T, 3 * rows * effort, task.h, speed)
        into = np.vstack([-dual.T, np.eye(m)])
        flow = a - b @ gain + into @ (np.hstack([system.c, np.zeros((m, m))]) - system.d @ gain)
        flow[n:] = 0.0  # exact integrators
        return System(flow, into, -gain, np.zeros((inputs, m)))

    placed = observer is not None and feedback is not None
    best = controller(1.0, 1.0) if placed else _search(task, g, controller)
    parameters = {"observer_poles": observer_poles, "feedback_poles": feedback_poles}
    return task.finish("observer_controller", parameters, [g], best, None)


def _placed(task: Task, name: str, poles: Any, a: Array, b: Array) -> Array | None:
    """The K that gives a − bK these poles."""
    if poles is None:
        return None
    poles = np.atleast_1d(real_array(name, np.real(poles)) + 1j * real_array(name, np.imag(poles)))
    if poles.shape != (len(a),):
        raise ValueError(f"{name} must hold {len(a)} poles, not {poles.size}.")
    if not np.allclose(np.sort(poles), np.sort(poles.conj()), rtol=1e-12, atol=0):
        raise ValueError(f"The complex {name} must come in conjugate pairs.")
    if not len(a):
        return b.T
    if (slowest := np.sort(poles)[-1]).real >= -task.h:
        task.want(f"{name} holds {root_text(slowest)}. Choose every pole left of {real_text(-task.h)}.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the closed loop is checked afterwards
        try:
            return signal.place_poles(a, b, poles).gain_matrix
        except ValueError:  # a pole is repeated more often than there are inputs
            # It leaves alone the eigenvalues left of alpha, and its default would leave those on the axis.
            return np.asarray(control.place_varga(a, b, poles, alpha=-2 * np.linalg.norm(a, 1) - 1))


def _optimal(a: Array, b: Array, watched: Array, cheapness: Array, h: float, speed: float) -> Array:
    """The K that minimises ∫ e^(2ht) (|watched·x|² + |u/cheapness|²) dt, which puts a − bK left of −h."""
    if not len(a):
        return b.T
    states, scaled = np.eye(len(a)), b * cheapness / speed

    probe = System((a + h * states) / speed, scaled, watched, np.zeros((len(watched), b.shape[1])))
    system, scale = probe.balanced_with_scale()
    ratio = math.sqrt((np.linalg.norm(system.c) or 1.0) / (np.linalg.norm(system.b) or 1.0))
    weight = system.c.T @ system.c / ratio**2
    gain = control.care(system.a, system.b * ratio, (weight + weight.T) / 2, np.eye(b.shape[1]))[2]
    return cheapness[:, None] * gain * ratio / scale


def _search(task: Task, plant: Plant, controller: Callable[[float, float], System]) -> System:
    ranked: list[tuple[float, int, System]] = []
    for speed in corners(plant, task.h, 0.0):
        for effort in (1.0,) if plant.system.order > LARGE else (0.1, 1.0, 10.0):
            try:
                trial = controller(speed, effort)
            except (ArithmeticError, ValueError):  # the Riccati equation is too badly conditioned
                continue
            ranked.append((roughness(plant, trial, None, task.h), len(ranked), trial))
    if not ranked:
        task.need(
            "No LQR or Kalman gain could be computed: a mode is too nearly hidden. Ask for a smaller h."
        )
    return min(ranked)[2]
