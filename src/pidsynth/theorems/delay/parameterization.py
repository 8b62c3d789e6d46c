"""Every stabilising controller, through Q = C/(1 + GC). [Delay], 8.1."""

import math
from dataclasses import dataclass

import control
import numpy as np

from pidsynth._arrays import Array
from pidsynth._text import Printable, real_text, root_text, roots_text
from pidsynth.errors import Kind, NotApplicable, Note, guarded
from pidsynth.model.door import SystemLike
from pidsynth.model.model import Model
from pidsynth.model.plants import DelayPlant, PlantLike, as_model, as_single_loop
from pidsynth.numerics.realization import polynomial, without
from pidsynth.results import Design
from pidsynth.theorems.delay.forms import Split
from pidsynth.theorems.delay.implementation import implemented
from pidsynth.theorems.shared import hypotheses
from pidsynth.theorems.shared.task import Task

_CIRCLE = np.exp(2j * np.pi * np.arange(32) / 32)


@dataclass(frozen=True, eq=False, repr=False)
class Parameterization(Printable):
    """All controllers that stabilise one plant: C = Q/(1 − GQ), with Q = Q₁M₊/K and Q₁ stable.

    Attributes
    ----------
    m_plus, gain
        M₊ = Π(s − p) over the unstable poles, as a transfer function, and K, which is GM₊ at s = 0.
    conditions
        Triples (p, k, value): the k-th derivative of Q₁ must have this value at p. For integral action, Q₁(0) = 1.
    """

    plant: DelayPlant
    m_plus: control.TransferFunction
    gain: float
    conditions: tuple[tuple[complex, int, complex], ...]

    def faults(self, q: SystemLike) -> list[str]:
        """The internal-stability test of a rational Q: the conditions that it breaks, and none if it passes."""
        system, plant = Model(q, "Q"), as_model(self.plant)
        if system.shape != (1, 1):
            raise ValueError(f"Q must have one input and one output, but its shape is {system.shape}.")
        if system.derivative.any():
            return ["Q is improper."]
        split, parts = Split.of(plant), Split.of(system)
        faults: list[str] = list(filter(None, [hypotheses.hidden_mode(plant, 0.0)]))
        if len(parts.bad_poles):
            return [*faults, f"Q is unstable, with poles at {roots_text(parts.bad_poles)}."]
        for pole, times in _distinct(split.bad_poles):
            radius = _radius(
                pole, np.concatenate([split.bad_poles, split.good_poles, parts.good_poles]), split.delay
            )
            values = system(s := pole + radius * _CIRCLE)[:, 0, 0]
            if np.abs(_taylor(values, times)).max() > 1e-7 * np.abs(values).max():
                faults.append(f"GQ is unstable: Q must vanish at the pole {root_text(pole)}{_order(times)}.")
                continue
            t = self.plant(s) * values
            missed = _taylor(1 - t, times)
            if np.abs(missed).max() > 1e-7 * np.abs(t).max():
                value = f" It is {root_text(missed[0])} there." if times == 1 else ""
                faults.append(
                    f"(1 − GQ)G is unstable: 1 − GQ must vanish at {root_text(pole)}{_order(times)}.{value}"
                )
        return faults

    def controller(self, q: SystemLike) -> Design:
        """C = Q/(1 − GQ) for a Q that passes the test, with its cancellations removed as `imc_controller` does."""
        task = Task(self.plant, 0.0, strict=True)
        task.need(Note(" ".join(self.faults(q)), Kind.PARAMETER))
        g, parts = Split.of(task.models[0]), Split.of(as_model(q))
        zeros = without(np.concatenate([parts.bad_zeros, parts.good_zeros]), g.bad_poles)
        rest = parts.gain * np.polymul(polynomial(zeros), polynomial(g.good_zeros))
        numerator = g.gain * np.polymul(rest, polynomial(g.bad_zeros))
        denominator = polynomial(np.concatenate([parts.good_poles, g.good_poles]))
        return implemented(task, "parameterize", {"q": q}, task.models[0], numerator, denominator, rest)

    def __repr__(self) -> str:
        lines = [f"Q = Q₁M₊/K with K = {real_text(self.gain)} and Q₁ stable, such that Q is proper"]
        lines += [
            f"  Q₁{'′' * k}({_complex_text(p)}) = {_complex_text(v)}"
            for p, k, v in self.conditions
            if p.imag >= 0
        ]
        return "\n".join(lines)


@guarded
def parameterize(plant: PlantLike) -> Parameterization:
    """The interpolation conditions that describe every stabilising controller of a single loop ([Delay], 8.1).

    The result's `faults(q)` is the internal-stability test, and its `controller(q)` goes from Q to C (chapter 14).
    """
    g = as_single_loop(plant)
    split = Split.of(g)
    zeros = np.concatenate([split.bad_zeros, split.good_zeros])
    if not split.gain:
        raise NotApplicable("The plant is zero, so feedback changes nothing.", Kind.RANK)
    moving = zeros[zeros != 0]
    gain = split.gain * polynomial(moving)[-1] / polynomial(split.good_poles)[-1]
    conditions = []
    for pole, times in _distinct(split.bad_poles):
        radius = _radius(pole, np.concatenate([zeros, split.bad_poles]), split.delay)
        s = pole + radius * _CIRCLE
        needed = (
            gain / split.gain * np.polyval(polynomial(split.good_poles), s) / np.polyval(polynomial(zeros), s)
        )
        for k, value in enumerate(_taylor(needed * np.exp(split.delay * s), times)):
            value = complex(value if pole.imag else value.real) * math.factorial(k) / radius**k
            conditions.append((pole, k, value))
    delayed = plant if isinstance(plant, DelayPlant) else DelayPlant(plant, 0.0)
    return Parameterization(
        delayed, control.tf(polynomial(split.bad_poles), 1, 0), float(gain), tuple(conditions)
    )


def _taylor(values: Array, count: int) -> Array:
    """The first terms of a Taylor series, at the circle's radius, from the values round it."""
    return np.fft.fft(values)[:count] / len(values)


def _radius(pole: complex, others: Array, delay: float) -> float:
    gaps = np.abs(others - pole)
    return 0.25 * min(
        gaps[gaps > 1e-3 * abs(pole)].min(initial=abs(pole) or 1.0), 1 / delay if delay else math.inf
    )


def _distinct(roots: Array) -> list[tuple[complex, int]]:
    """Each root with its multiplicity. The mean of a repeated root's scattered copies is accurate."""
    found = []
    while len(roots):
        same = np.abs(roots - roots[0]) <= 1e-3 * abs(roots[0])
        mean = complex(roots[same].mean())
        found.append((mean if abs(mean.imag) > 1e-9 * abs(mean) else complex(mean.real), int(same.sum())))
        roots = roots[~same]
    return found


def _order(times: int) -> str:
    return f" to order {times}" if times > 1 else ""


def _complex_text(z: complex) -> str:
    return root_text(z).replace("±", "+" if z.imag > 0 else "−")
