"""From a model as a user has it to a state-space `System`."""

from typing import Any

import control
import numpy as np
from scipy import signal

from pidsynth._arrays import MAX_STATES, Array, real_array
from pidsynth.analysis.minimal import minimal
from pidsynth.analysis.system import System

_FORMS = "a python-control TransferFunction or StateSpace, a scipy.signal.lti, or an (A, B, C, D) tuple"


def realize(model: Any, role: str = "plant") -> System:
    """A balanced realisation of a proper model.

    A state-space model keeps every state. A transfer matrix has no hidden modes, so it is reduced.
    """
    system, derivative = realize_with_derivative(model, role)
    if derivative.any():
        raise ValueError(
            f"The {role} is improper: a numerator has a higher degree than its denominator. "
            "Add the fast poles that the real system has."
        )
    return system


def realize_with_derivative(model: Any, role: str) -> tuple[System, Array]:
    """A system and a matrix K such that the model is system + K s."""
    if isinstance(model, signal.dlti) or (isinstance(model, control.LTI) and model.isdtime(strict=True)):
        raise ValueError(f"The {role} is discrete-time. Give its continuous-time model.")
    if isinstance(model, control.TransferFunction):
        return _from_fractions(model.num, model.den, role)
    if isinstance(model, signal.ZerosPolesGain):
        return _from_fractions([[model.gain * np.poly(model.zeros)]], [[np.poly(model.poles)]], role)
    if isinstance(model, signal.TransferFunction):
        rows = np.atleast_2d(model.num)
        return _from_fractions([[row] for row in rows], [[model.den]] * len(rows), role)
    if isinstance(model, System):
        system = model
    elif isinstance(model, control.StateSpace | signal.StateSpace):
        system = _from_matrices(model.A, model.B, model.C, model.D, role)
    elif isinstance(model, tuple) and len(model) == 4:
        system = _from_matrices(model[0], model[1], model[2], model[3], role)
    elif isinstance(model, int | float | np.number | np.ndarray) and np.ndim(model) <= 2:
        system = _from_matrices([], [], [], model, role)
    else:
        found = f"tuple of {len(model)}" if isinstance(model, tuple) else type(model).__name__
        raise TypeError(f"The {role} must be {_FORMS}, not a {found}. {_advice(model)}".strip())
    return system.balanced(), np.zeros(system.shape)


def _advice(model: Any) -> str:
    """What to do with the things that users most often give in place of a model."""
    if isinstance(model, control.FrequencyResponseData):
        return "Fit a transfer function to the data first."
    if isinstance(model, control.NonlinearIOSystem):
        return "Linearise it first, with control.linearize."
    if isinstance(model, tuple) and len(model) == 2:
        return "For a numerator and a denominator, use control.tf(num, den)."
    if isinstance(model, list):
        return "A list stands for a family of plants. Give one member at a time, or (A, B, C, D) as a tuple."
    return 'To type one in, use s = control.tf("s").' if isinstance(model, str) else ""


def companion(numerators: Array, denominator: Array) -> System:
    """One input and one output for each row of `numerators`, over a denominator of no lower degree."""
    n, rows = len(denominator) - 1, np.atleast_2d(numerators) / denominator[0]
    monic = denominator / denominator[0]
    rows = np.hstack([np.zeros((len(rows), n + 1 - rows.shape[1])), rows])
    a = np.eye(n, k=-1)
    a[:1] = -monic[1:]
    return System(a, np.eye(n, 1), rows[:, 1:] - rows[:, :1] * monic[1:], rows[:, :1]).balanced()


def _require_size(states: int, role: str) -> None:
    if states > MAX_STATES:
        raise ValueError(f"The {role} has {states} states; the limit is {MAX_STATES}. Reduce the model.")


def _from_matrices(a: Any, b: Any, c: Any, d: Any, role: str) -> System:
    _require_size(a.shape[0] if getattr(a, "ndim", 0) == 2 else len(a) if isinstance(a, list) else 0, role)
    a, b, c, d = (real_array(f"The {role}'s {name}", x) for name, x in zip("ABCD", (a, b, c, d), strict=True))
    if a.size == 0 and d.size and d.ndim <= 2:
        return System.static(np.atleast_2d(d))
    a = np.atleast_2d(a)
    n = len(a)
    if a.shape != (n, n):
        raise ValueError(f"The {role}'s A must be square, but its shape is {a.shape}.")
    b = b.reshape(-1, 1) if b.ndim < 2 else b
    c = np.atleast_2d(c)
    if b.ndim != 2 or b.shape[0] != n or b.size == 0:
        raise ValueError(f"The {role}'s B must have {n} rows, as A has, but its shape is {b.shape}.")
    if c.ndim != 2 or c.shape[1] != n or c.size == 0:
        raise ValueError(f"The {role}'s C must have {n} columns, as A has, but its shape is {c.shape}.")
    shape = (len(c), b.shape[1])
    d = np.zeros(shape) if d.size == 1 and not d.any() else np.atleast_2d(d)
    if d.shape != shape:
        raise ValueError(f"The {role}'s D must be {shape[0]}×{shape[1]}, but its shape is {d.shape}.")
    return System(a, b, c, d)


def _from_fractions(numerators: Any, denominators: Any, role: str) -> tuple[System, Array]:
    outputs, inputs = len(numerators), len(numerators[0])
    derivative = np.zeros((outputs, inputs))
    total = System.static(np.zeros((outputs, inputs)))
    for j in range(inputs):
        shared: dict[tuple[float, ...], Array] = {}  # entries of a column with one denominator share states
        for i in range(outputs):
            num, den = _fraction(numerators[i][j], denominators[i][j], role)
            if len(num) == len(den) + 1:
                derivative[i, j] = num[0]
                num = (num - num[0] * np.append(den, 0.0))[1:]
            if num.any():
                shared.setdefault(tuple(den), np.zeros((outputs, len(den))))[i, -len(num) :] = num
        for key, rows in shared.items():
            _require_size(total.order + len(key) - 1, role)
            total = total + companion(rows, np.array(key)) @ np.eye(inputs)[j : j + 1]
    return minimal(total if outputs == inputs == 1 else total.balanced())[0], derivative


def _fraction(numerator: Any, denominator: Any, role: str) -> tuple[Array, Array]:
    """The coefficients with a monic denominator and no common factor s."""
    num = np.trim_zeros(np.atleast_1d(real_array(f"The {role}'s numerator", numerator)), "f")
    den = np.trim_zeros(np.atleast_1d(real_array(f"The {role}'s denominator", denominator)), "f")
    if not len(den):
        raise ValueError(f"The {role} has a denominator that is zero.")
    if len(num) > len(den) + 1:
        raise ValueError(f"The {role} is improper by {len(num) - len(den)} degrees. Add its fast poles.")
    while len(num) and num[-1] == 0 and den[-1] == 0:
        num, den = num[:-1], den[:-1]
    return num / den[0], den / den[0]
