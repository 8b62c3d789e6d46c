"""The zeros of a realisation, finite and infinite, with rounding noise told apart from structure."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from pidsynth._arrays import EPS, SINGULAR, Array
from pidsynth.numerics.system import System

_TOLERANCES = (1e-12, 1e-10, 1e-8, 1e-6, 1e-4)
_FAR = 1e9  # a zero this many times faster than every pole is a zero at infinity, disturbed by rounding


@dataclass(frozen=True, eq=False)
class Structure:
    """The finite zeros, and one order of zero at infinity (possibly 0) for each unit of normal rank."""

    zeros: Array
    orders: tuple[int, ...]


def structure(system: System, least: int = 0) -> Structure:
    """Reduce the system pencil, at the tightest tolerance that does not read noise as a zero.

    The first `least` Markov parameters are known to vanish.
    """
    scaled, speed = _normalised(system)
    least = max(least, vanishing_markov_parameters(system))
    first = best = None
    for tolerance in _TOLERANCES:
        found = _reduce(scaled, tolerance, least)
        first = first or found
        if len(found.orders) < len(first.orders) and tolerance > 1e-10:
            break
        if best is not None:  # a looser tolerance reads the orders more surely, if it finds the same zeros
            same = len(found.zeros) == len(best.zeros) and len(found.orders) == len(best.orders)
            best = found if same else best
            break
        if _are_genuine(found.zeros, scaled, tolerance, least):
            best = found
            if found is first:
                break
    best = best or first
    assert best is not None
    return Structure(speed * best.zeros, best.orders)


def _are_genuine(zeros: Array, system: System, tolerance: float, least: int) -> bool:
    """Whether the fast zeros stay put when the last digits of the model change. Those made by noise do not."""
    fast = zeros[np.abs(zeros) > 1.0]
    if not len(fast) or np.abs(fast).max() > _FAR:
        return not len(fast)
    noise = np.random.default_rng(0)
    parts = (x * (1 + 1e-14 * noise.normal(size=x.shape)) for x in (system.a, system.b, system.c, system.d))
    moved = _reduce(System(*parts), tolerance, least).zeros
    return len(moved) == len(zeros) and bool(
        np.all(np.abs(fast[:, None] - moved).min(axis=1) < 1e-3 * np.abs(fast))
    )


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


def is_singular_at(system: System, s: complex) -> bool:
    """Whether G(s) lacks full row rank, to within the rounding of the system matrix [A − sI, B; C, D].

    Slow zeros beside fast poles make that matrix nearly singular too. So the rounding of its entries, each by
    itself, has to be enough to make it so.
    """
    scaled, speed = _normalised(system)
    matrix = np.block([[scaled.a - s / speed * np.eye(system.order), scaled.b], [scaled.c, scaled.d]])
    values = linalg.svdvals(matrix)
    if system.shape[0] > system.shape[1] or values[-1] > SINGULAR * values[0]:
        return system.shape[0] > system.shape[1]
    square = matrix[:, linalg.qr(matrix, mode="r", pivoting=True)[1][: len(matrix)]]
    try:
        return bool(
            np.abs(np.linalg.eigvals(np.abs(np.linalg.inv(square)) @ np.abs(square))).max() > 0.1 / SINGULAR
        )
    except np.linalg.LinAlgError:
        return True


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


def _reduce(system: System, tolerance: float, least: int) -> Structure:
    """The algorithm of Emami-Naeini and Van Dooren, given that the first `least` Markov parameters vanish.

    SLICOT's AB08ND, the same algorithm, cannot be told that, and can lose a unit of rank in a dense basis.
    """
    system, ranks = _deflate(system, tolerance, least)
    square = _deflate(system.transposed(), tolerance, 0)[0]
    orders = tuple(int(k) for k in np.repeat(np.arange(len(ranks)), np.maximum(np.diff(ranks, prepend=0), 0)))
    if square.order == 0:
        return Structure(np.zeros(0, complex), orders)
    free = linalg.qr(np.hstack([square.c, square.d]).T)[0][:, -square.order :]
    zeros = linalg.eigvals(np.hstack([square.a, square.b]) @ free, free[: square.order])
    upper = zeros[zeros.imag > 0]  # the QZ algorithm's pairs are conjugate only to within rounding
    return Structure(np.concatenate([zeros[zeros.imag == 0], upper, upper.conj()]), orders)


def _deflate(system: System, tolerance: float, least: int) -> tuple[System, list[int]]:
    """A smaller system with the same zeros and a D of full row rank, and the rank of D at each step.

    An output with no feedthrough can be held at zero only by holding some states at zero. Their derivatives then
    become outputs in its place.
    """
    a, b, c, d, ranks = system.a, system.b, system.c, system.d, list[int]()
    while True:
        u, values, _ = np.linalg.svd(d)
        rank = int(np.sum(values > tolerance)) if len(ranks) >= least else 0
        ranks.append(rank)
        c, d = u.T @ c, (u.T @ d)[:rank]
        _, values, vt = np.linalg.svd(c[rank:])
        held = int(np.sum(values > tolerance))
        if not held:
            return System(a, b, c[:rank], d), ranks
        a, b, c = vt @ a @ vt.T, vt @ b, c[:rank] @ vt.T
        c, d = np.vstack([a[:held, held:], c[:, held:]]), np.vstack([b[:held], d])
        a, b = a[held:, held:], b[held:]
