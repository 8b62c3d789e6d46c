"""Parity interlacing: the obstacles that signs on the positive real axis put in the way (chapter 28).

A stable loop's characteristic polynomial has one sign for all s ≥ 0. Where the loop gain is known whatever the
controller, that sign is set by how many real poles lie to the right.
"""

import math
from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np

from pidsynth.errors import Kind, Note
from pidsynth.model.model import Model
from pidsynth.numerics.blocking import real_blocking_zeros
from pidsynth.numerics.system import System
from pidsynth.theorems.shared import hypotheses

_APART = (
    1e-6  # a zero nearer than this to a pole, relative to its size, may be rounding's work and is not used
)


def no_stable_controller(plant: Model) -> Note | None:
    """Youla, Bongiorno and Lu's test: an odd number of real poles between two real blocking zeros."""
    if plant.delay or not np.any(plant.poles.real > 0):
        return None
    points = [0.0] if plant.shape == (1, 1) and plant.exact.vanishes_at(plant.origin) else []
    for low, high in pairwise(points + _clear(real_blocking_zeros(plant.system), [plant])):
        if _parity(plant, low) != _parity(plant, high):
            between = f"between its blocking zeros at {_at(plant, low)} and {_at(plant, high)}"
            return Note(
                f"No stable controller stabilises the plant: it has an odd number of real poles {between}. "
                "So every proper controller that does has an unstable pole there, and no proper PID will do.",
                Kind.IMPOSSIBLE,
            )
    return None


def parity_conflict(plants: Sequence[Model]) -> Note | None:
    """Two plants whose loops cannot both be stable with one proper integral-action controller.

    Where they agree, their characteristic polynomials are in the ratio of their own denominators. At s = 0, integral
    action puts them in the ratio of Π(−pole) det G(0). Every such ratio must have the same sign.
    """
    for (i, first), (j, second) in combinations(enumerate(plants), 2):
        if first.delay or second.delay:
            continue
        points = _clear(real_blocking_zeros(first.system + second.system * -1.0), [first, second])
        signs: dict[float, float] = {x: _parity(first, x) * _parity(second, x) for x in points}
        any_kind = len(set(signs.values())) > 1
        if first.shape[0] == first.shape[1] and not any_kind:
            signs = {0.0: _sign_at_origin(first.system) * _sign_at_origin(second.system), **signs}
        for low, high in pairwise(signs):
            if signs[low] * signs[high] < 0:
                tie = (
                    f"they agree at {_at(first, low)} and"
                    if low
                    else "integral action ties them at zero frequency, they agree"
                )
                kind = "controller" if any_kind else "integral-action controller"
                return Note(
                    f"No common {kind} that is proper can exist for plants {i + 1} and {j + 1}: "
                    f"{tie} at {_at(first, high)}, and one loop's characteristic polynomial would have to change sign "
                    "in between. Split the family, and switch between controllers.",
                    Kind.IMPOSSIBLE,
                )
    return None


def _clear(points: list[float], plants: list[Model]) -> list[float]:
    modes = np.concatenate([np.append(plant.poles, np.linalg.eigvals(plant.system.a)) for plant in plants])
    slowest = min(plant.pole_speeds[0] for plant in plants)
    return [
        x
        for x in points
        if x == math.inf or np.all(np.abs(np.append(modes, 0) - x) > _APART * max(x, slowest))
    ]


def _parity(plant: Model, x: float) -> int:
    """The sign of Π(x − pole)."""
    return (-1) ** int(np.sum(plant.poles.real > x))


def _sign_at_origin(system: System) -> float:
    return float(np.linalg.slogdet(np.block([[-system.a, system.b], [-system.c, system.d]]))[0])


def _at(plant: Model, x: float) -> str:
    return "z = −1" if plant.origin and x == math.inf else hypotheses.place(plant, x)
