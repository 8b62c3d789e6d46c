"""Whether one integral-action controller can serve a family of stable plants. It turns on their DC gains.

Source: Gündeş, Lemmas 1 and 2 and Corollary 1 [Simultaneous], with their claim for wide plants repaired.
"""

from collections.abc import Iterator, Sequence
from enum import auto
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog, minimize
from scipy.sparse import csgraph

from pidsynth._arrays import Array
from pidsynth.errors import Kind, Note, Word
from pidsynth.model.model import Model
from pidsynth.numerics.blocking import has_real_blocking_zero
from pidsynth.numerics.norms import norm_bound
from pidsynth.numerics.scaling import unit_scales
from pidsynth.numerics.system import System
from pidsynth.theorems.parity import parity_conflict
from pidsynth.theorems.shared import hypotheses


class Existence(Word):
    """Whether a controller with integral action and the margin exists. Each member equals its string."""

    EXISTS, IMPOSSIBLE, UNDECIDED = auto(), auto(), auto()

    @staticmethod
    def _after(fault: Note) -> "Existence":
        return Existence.UNDECIDED if fault.kind is Kind.PRECISION else Existence.IMPOSSIBLE


class Answer(NamedTuple):
    """A verdict with its reason and, if a PID exists, a matrix R that its integral gain can be a multiple of."""

    verdict: Existence
    reason: Note
    right_inverse: Array | None = None
    only_pid: bool = False  # what is impossible is a PID, and other controllers are undecided


def washout(theta: Array) -> System:
    """s(sI + Θ)⁻¹. Its norm κ, which the printed proof takes to be 1, is finite if Θ's eigenvalues have Re > 0."""
    return System(-theta, np.eye(len(theta)), -theta, np.eye(len(theta)))


def existence(plants: Sequence[Model]) -> Answer:
    """Whether a common controller exists, cannot exist, or is beyond what the lemmas decide."""
    if fault := hypotheses.obstacle(plants, lambda plant: hypotheses.no_controller(plant, 0.0)):
        return Answer(Existence._after(fault), fault)
    for j, plant in enumerate(plants):
        if hypotheses.slow_pole(plant, 0.0):
            if conflict := parity_conflict(plants):
                return Answer(Existence.IMPOSSIBLE, conflict)
            reason = (
                f"Undecided: plant {j + 1} is unstable, and no test of parity rules a common controller out."
            )
            return Answer(
                Existence.UNDECIDED, Note(f"{reason} tune_pid can search for a common PID.", Kind.FORM)
            )
    gains = np.array([plant.system(0.0) for plant in plants])
    found: list[tuple[float, int, str, Array]] = []
    for source, candidate in right_inverses(gains):
        found.append(
            (max(norm_bound(washout(gain @ candidate)) for gain in gains), len(found), source, candidate)
        )
        if found[-1][0] < 10 or (len(found) > len(gains) and min(found)[0] < np.inf):
            break
    if min(found)[0] < np.inf:
        reason = f"A common PID exists: with R {min(found)[2]}, the eigenvalues of every Gⱼ(0)R have Re > 0."
        return Answer(Existence.EXISTS, Note(reason), min(found)[3])
    reason = (
        "Undecided: no R was found that gives every Gⱼ(0)R eigenvalues with Re > 0, but the determinant test does "
        "not rule a controller out. Split the family, or design for one plant and check the others."
    )
    return _obstruction(plants, gains) or Answer(Existence.UNDECIDED, Note(reason, Kind.NOT_FOUND))


def right_inverses(gains: Array) -> Iterator[tuple[str, Array]]:
    """Each plant's right inverse, and then the results of a search over all matrices."""
    rows, columns = unit_scales(np.abs(gains).max(axis=0))
    scaled = rows[:, None] * gains * columns
    scaled /= np.linalg.norm(scaled, axis=(1, 2), keepdims=True)
    for j, gain in enumerate(gains):
        yield f"a right inverse of G(0) of plant {j + 1}", np.linalg.pinv(gain * rows[:, None], 0) * rows

    def weakness(x: Array) -> float:
        roots = np.linalg.eigvals(scaled @ x.reshape(scaled.shape[:0:-1]))
        return -float(roots.real.min() / (np.linalg.norm(x) or 1.0))

    starts = [
        np.linalg.pinv(scaled).mean(axis=0),
        np.linalg.pinv(scaled.mean(axis=0)),
        *np.linalg.pinv(scaled[:4]),
    ]
    if len(rows) == 1:
        starts = [_common_direction(scaled[:, 0])[:, None]]
    for start in starts:
        if len(rows) > 1:
            start = minimize(weakness, start.ravel(), method="Nelder-Mead", options={"maxfev": 600}).x
        found = columns[:, None] * start.reshape(scaled.shape[:0:-1]) * rows
        size = np.abs(np.linalg.eigvals(gains[0] @ found)).max()
        yield "found by a search", found / size if weakness(start.ravel()) < -1e-9 else 0 * found


def _common_direction(gains: Array) -> Array:
    """For one output: the R that makes the least Gⱼ(0)R largest, by a linear programme."""
    count, inputs = gains.shape
    limits = [(-1, 1)] * inputs + [(None, None)]
    best = linprog(-np.eye(inputs + 1)[-1], np.c_[-gains, np.ones(count)], np.zeros(count), bounds=limits)
    return best.x[:-1]


def _obstruction(plants: Sequence[Model], gains: Array) -> Answer | None:
    """Lemma 2: in a group of plants that blocking zeros tie together, every det Gⱼ(0)R has the same sign."""
    linked = np.zeros((len(plants),) * 2)
    for i, j in combinations(range(len(plants)), 2):
        linked[i, j] = _vanishes(plants[i], plants[j])
    count, labels = csgraph.connected_components(linked)
    groups = [("integral-action controller", np.flatnonzero(labels == label)) for label in range(count)]
    groups.append(("PID", np.flatnonzero([_vanishes(plant) for plant in plants])))
    for kind, members in groups:
        if conflict := _sign_conflict(gains, members):
            tie = "each plant vanishes" if kind == "PID" else "the plants agree"
            reason = (
                f"No common {kind} that is proper can exist: {conflict}, and {tie} at infinity or at a positive s. "
                "Split the family, and switch between controllers."
            )
            return Answer(Existence.IMPOSSIBLE, Note(reason, Kind.IMPOSSIBLE), only_pid=kind == "PID")
    return None


def _vanishes(plant: Model, less: Model | None = None) -> bool:
    """Whether a plant, or a difference of two, is zero at a positive s or at infinity. With delays, the second only."""
    if plant.delay or (less and less.delay):
        first, second = (g.system.d * (g.delays == 0) if g else 0.0 for g in (plant, less))
        return not np.any(first - second)
    return has_real_blocking_zero(plant.system + less.system * -1.0 if less else plant.system)


def _sign_conflict(gains: Array, members: Array) -> str | None:
    rows, columns = unit_scales(np.abs(gains).max(axis=0))
    scaled = rows[:, None] * gains * columns
    for i, j in combinations(members, 2):
        # If the rows' spans agree, this is the same for every right inverse.
        theta = scaled[j] @ np.linalg.pinv(scaled[i], 0)
        same_span = np.linalg.norm(theta @ scaled[i] - scaled[j]) <= 1e-10 * np.linalg.norm(scaled[j])
        if same_span and np.linalg.det(theta) < 0:
            return f"the DC gains of plants {i + 1} and {j + 1} have determinants of opposite sign"
    if len(rows) == 1 and len(members) > 1:
        units = scaled[members, 0] / np.linalg.norm(scaled[members, 0], axis=1, keepdims=True)
        if (units @ _common_direction(units)).min() <= 1e-12:
            return f"no input direction raises the output of all of plants {', '.join(str(j + 1) for j in members)}"
    return None
