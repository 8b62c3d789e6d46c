"""The hypotheses that the theorems share. Each function returns what is wrong, or None."""

import numpy as np

from pidsynth._text import real_text, root_text
from pidsynth.analysis.plant import Plant

_FOR_DEGREE: dict[int | None, str] = {0: "biproper_pid", 1: "degree_one_pid", 2: "degree_two_pid"}


def not_square(plant: Plant) -> str | None:
    """The plant must have as many inputs as outputs."""
    outputs, inputs = plant.shape
    if outputs == inputs:
        return None
    return (
        f"The plant must be square, but it is {outputs}×{inputs} (outputs × inputs). "
        "Keep as many inputs as there are outputs to control."
    )


def no_integral_action(plant: Plant) -> str | None:
    """Every constant output must be held by some constant input."""
    if not plant.has_full_rank:
        return (
            f"The plant lacks rank: G(s) has rank {len(plant.orders)} < {plant.shape[0]} at every s, so its "
            "outputs cannot be set independently. Control fewer outputs, or add an actuator."
        )
    if plant.has_zero_at_origin:
        return (
            "The plant has a zero at the origin, so some constant output cannot be held and no controller has "
            "integral action. Measure or drive another signal, such as a position in place of a speed."
        )
    return None


def hidden_mode(plant: Plant, h: float) -> str | None:
    """A mode that feedback cannot move must already be left of −h."""
    if not len(plant.hidden) or (mode := plant.hidden[0]).real < -h:
        return None
    fact = f"a hidden mode at {root_text(mode)}, which no input excites or no output shows"
    return _too_far_right(fact, mode, h, "No controller can move it. Add an actuator or a sensor for it.")


def no_controller(plant: Plant, h: float) -> str | None:
    """The two faults that rule out every integral-action controller with the margin h."""
    return no_integral_action(plant) or hidden_mode(plant, h)


def slow_pole(plant: Plant, h: float) -> str | None:
    """Every pole must be left of −h."""
    if not len(plant.poles) or (pole := plant.poles[0]).real < -h:
        return None
    advice = f"This result is for stable plants. {way_out(plant, h)}"
    return _too_far_right(f"a pole at {root_text(pole)}", pole, h, advice)


def slow_zero(plant: Plant, h: float) -> str | None:
    """Every finite zero must be left of −h."""
    if not len(plant.zeros) or (zero := plant.zeros[0]).real < -h:
        return None
    advice = f"High gain pulls a closed-loop pole towards it. {way_out(plant, h)}"
    return _too_far_right(f"a zero at {root_text(zero)}", zero, h, near_cancellation(plant, zero) or advice)


def near_cancellation(plant: Plant, zero: complex) -> str | None:
    """An unstable pole beside a zero is usually one mode, split in two by rounded coefficients."""
    if not len(plant.poles):
        return None
    pole = plant.poles[np.argmin(np.abs(plant.poles - zero))]
    if abs(pole - zero) > 2e-3 * abs(zero):
        return None
    return (
        f"The zero at {root_text(zero, 6)} nearly cancels the pole at {root_text(pole, 6)}. If rounded "
        "coefficients made this pair, give the model in state space or with more digits."
    )


def wrong_degree(plant: Plant, wanted: int, h: float) -> str | None:
    """The plant must roll off as 1/s to the power `wanted` in every direction."""
    degree = plant.relative_degree
    if degree == wanted:
        return None
    found = degree if degree is not None else f"mixed, with zeros at infinity of orders {plant.orders}"
    return f"This result needs relative degree {wanted}, but the plant's is {found}. {way_out(plant, h)}"


def slow_filter(tau: float, h: float) -> str | None:
    """The pole of the derivative's filter must be left of −h."""
    if tau * h < 1:
        return None
    return f"τ = {real_text(tau)} is too large for the margin h. Choose τ < 1/h = {real_text(1 / h)}."


def not_above(name: str, value: float, bound_name: str, bound: float) -> str | None:
    """A parameter must exceed a simple bound."""
    if value > bound:
        return None
    limit = f"{bound_name} = {real_text(bound)}" if bound_name else real_text(bound)
    return f"{name} = {real_text(value)} is too small. Choose {name} > {limit}."


def way_out(plant: Plant, h: float) -> str:
    """Advice to use a function whose demands on the poles and zeros this plant does meet."""
    if not not_square(plant) and np.all(plant.zeros.real < -h):
        return f"Use {_FOR_DEGREE.get(plant.relative_degree, 'minimum_phase_controller')}."
    if not not_square(plant) and np.all(plant.poles.real < -h):
        return "Try stable_pid." if h else "Use stable_pid."
    return "Use observer_controller."


def _too_far_right(fact: str, root: complex, h: float, advice: str) -> str:
    if root.real < 0:
        return f"h = {real_text(h)} is too large: the plant has {fact}. Choose h < {real_text(-root.real)}."
    return f"The plant has {fact}, and Re s < {real_text(-h)} is needed. {advice}"
