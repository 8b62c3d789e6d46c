"""The zeros of a realisation, finite and infinite, with rounding noise told apart from structure."""

from dataclasses import dataclass

import numpy as np
import slycot
from scipy import linalg

from pidsynth._arrays import EPS, Array
from pidsynth.analysis.system import System

_TOLERANCES = (1e-12, 1e-10, 1e-8, 1e-6, 1e-4)
_FAR = 1e9  # a zero this many times faster than every pole is a zero at infinity, disturbed by rounding


@dataclass(frozen=True, eq=False)
class Structure:
    """The finite zeros, and one order of zero at infinity (possibly 0) for each unit of normal rank."""

    zeros: Array
    orders: tuple[int, ...]


def structure(system: System) -> Structure:
    """Reduce the system pencil, at the tightest tolerance that does not read noise as a zero."""
    scaled, speed = _normalised(system)
    least = vanishing_markov_parameters(system)
    first = None
    for tolerance in _TOLERANCES:
        found = _reduce(scaled, tolerance, speed)
        if first is not None and len(found.orders) < len(first.orders) and tolerance > 1e-10:
            break
        first = first or found
        if min(found.orders, default=least) >= least and np.all(np.abs(found.zeros) < _FAR * speed):
            return found
    assert first is not None
    return first


def vanishing_markov_parameters(system: System) -> int:
    """How many of D, CB, CAB, … are zero to within the rounding of the terms that cancel in them."""
    if system.d.any():
        return 0
    a = system.a / (np.linalg.norm(system.a, 1) or 1.0) if system.order else system.a
    size, rows, columns = np.abs(a), [system.c], [system.b]
    for k in range(min(system.order, 12)):
        terms = np.abs(system.c) @ np.abs(columns[k]) + np.abs(rows[k]) @ np.abs(system.b)
        for i in range(k):
            terms += np.abs(rows[i]) @ size @ np.abs(columns[k - 1 - i])
        if np.any(np.abs(system.c @ columns[k]) > 200 * EPS * terms):
            return k + 1
        rows.append(rows[k] @ a)
        columns.append(a @ columns[k])
    return 0


def singular_at_origin(system: System) -> bool:
    """Whether the system matrix [A B; C D] lacks full row rank, so that no input holds some output."""
    scaled, _ = _normalised(system)
    values = linalg.svdvals(np.block([[scaled.a, scaled.b], [scaled.c, scaled.d]]))
    return system.shape[0] > system.shape[1] or bool(values[-1] <= 1e-14 * values[0])


def _normalised(system: System) -> tuple[System, float]:
    """The system in units of time, input and output in which its four matrices have size one."""
    speed = (float(np.linalg.norm(system.a, 1)) if system.order else 0.0) or 1.0
    b, c, d = system.b / speed, system.c, system.d
    for with_d in (0.0, 1.0):
        inputs = np.linalg.norm(np.vstack([b, with_d * d]), axis=0)
        inputs[inputs == 0] = 1.0
        b, d = b / inputs, d / inputs
        outputs = np.linalg.norm(np.hstack([c, with_d * d]), axis=1)[:, None]
        outputs[outputs == 0] = 1.0
        c, d = c / outputs, d / outputs
    return System(system.a / speed, b, c, d), speed


def _reduce(system: System, tolerance: float, speed: float) -> Structure:
    n, (outputs, inputs) = system.order, system.shape
    if n == 0:
        return Structure(np.zeros(0, complex), (0,) * int(np.linalg.matrix_rank(system.d, tolerance)))
    count, rank, _, _, _, infinite, _, _, a, e = slycot.ab08nd(
        n, inputs, outputs, system.a, system.b, system.c, system.d,
        equil="N", tol=tolerance / np.sqrt(n), ldwork=8 * (n + inputs + outputs),
    )  # fmt: skip
    orders = [order + 1 for order, times in enumerate(infinite) for _ in range(times)]
    zeros = linalg.eigvals(a[:count, :count], e[:count, :count]) if count else np.zeros(0, complex)
    return Structure(speed * zeros, (0,) * (rank - len(orders)) + tuple(orders))
