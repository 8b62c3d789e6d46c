"""The hypotheses that the theorems share. Each function returns what is wrong, or None."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pidsynth._arrays import Array
from pidsynth._text import real_text, root_text
from pidsynth.errors import Kind, Note
from pidsynth.model.model import Model
from pidsynth.model.plane import Mapped
from pidsynth.numerics.scaling import rank

_FOR_DEGREE: dict[int | None, str] = {0: "biproper_pid", 1: "degree_one_pid", 2: "degree_two_pid"}
_NEARLY = 2e-3  # a pole and a zero this close, relative to their size, are likely one mode with rounded coefficients


def obstacle(plants: Sequence[Model], test: Callable[[Model], Note | None]) -> Note | None:
    """The first fault that the test finds. In a family, it says which plant has it."""
    for j, plant in enumerate(plants):
        if fault := test(plant):
            return Note(f"The obstacle is plant {j + 1}. {fault}", fault.kind) if len(plants) > 1 else fault
    return None


def not_square(plant: Model) -> Note | None:
    """The plant must have as many inputs as outputs."""
    if plant.shape[0] == plant.shape[1]:
        return None
    fact = f"The plant must be square, but it is {plant.shape[0]}×{plant.shape[1]} (outputs × inputs)."
    return Note(f"{fact} Keep as many inputs as there are outputs to control.", Kind.FORM)


def no_integral_action(plant: Model) -> Note | None:
    """Every constant output must be held by some constant input."""
    if plant.delay and plant.delay_sides is None and plant.shape[0] <= plant.shape[1]:
        # Such delays move the zeros, but leave a finite G(0) as it is.
        if plant.integrators.any() or rank(plant.dc_gain) == plant.shape[0]:
            return None
    elif not plant.has_full_rank:
        fact = f"lacks rank: G(s) has rank {len(plant.orders)} < {plant.shape[0]} at every s"
        rest = "so its outputs cannot be set independently. Control fewer outputs, or add an actuator."
        return _fact(fact, rest, Kind.RANK, plant.exact.lacks_rank())
    if plant.has_zero_at_origin or not plant.has_full_rank:
        rest = (
            "so some constant output cannot be held and no controller has integral action. "
            "Measure or drive another signal, such as a position in place of a speed."
        )
        return _fact(
            f"has a zero at {'z = 1' if plant.origin else 'the origin'}",
            rest,
            Kind.ZERO_AT_ORIGIN,
            plant.exact.vanishes_at(plant.origin) or plant.exact.lacks_rank(),
        )
    return None


def hidden_mode(plant: Model, h: float) -> Note | None:
    """A mode that feedback cannot move must already be left of −h."""
    if not len(plant.hidden) or (mode := plant.hidden[0]).real < -h:
        return None
    exact = plant.is_exactly_hidden(h)
    fact = f"a hidden mode at {place(plant, mode)}, which no input excites or no output shows"
    fact += "" if exact else " as far as double precision can tell"
    text = _too_far_right(
        plant, fact, mode, h, "Feedback cannot move it. Add an actuator or a sensor for it."
    )
    return Note(text, Kind.HIDDEN_MODE if exact else Kind.PRECISION)


def no_controller(plant: Model, h: float) -> Note | None:
    """The faults that rule out every integral-action controller with the margin h."""
    return no_integral_action(plant) or hidden_mode(plant, h)


def member(j: int, fault: Note | None) -> Note | None:
    """A fault of plant j of a family."""
    return Note(f"Plant {j + 1} is outside the class. {fault}", fault.kind) if fault else None


def slow_pole(plant: Model, h: float) -> Note | None:
    """Every pole must be left of −h."""
    if not len(plant.poles) or (pole := plant.poles[0]).real < -h:
        return None
    advice = f"This result is for stable plants. {way_out(plant, h)}"
    return Note(_too_far_right(plant, f"a pole at {place(plant, pole)}", pole, h, advice), Kind.POLE)


def slow_zero(plant: Model, h: float, among: Array | slice = slice(None)) -> Note | None:
    """Every finite zero, or each of some, must be left of −h."""
    if not len(zeros := plant.zeros[among]) or (zero := zeros[0]).real < -h:
        return None
    advice = (
        nearest_cancellation(plant, h)
        or f"High gain pulls a closed-loop pole towards it. {way_out(plant, h)}"
    )
    return Note(_too_far_right(plant, f"a zero at {place(plant, zero)}", zero, h, advice), Kind.ZERO)


def nearest_cancellation(plant: Model, h: float) -> Note | None:
    """The pole and zero, not left of −h, that are closest to cancelling, if they are close."""
    zeros = plant.zeros[(plant.zeros.real >= -h) & (plant.zeros != 0)]
    gaps = np.abs(plant.poles / zeros[:, None] - 1)
    if gaps.min(initial=np.inf) > _NEARLY:
        return None
    i, j = divmod(int(gaps.argmin()), gaps.shape[1])
    digits = int(np.clip(2 - np.log10(gaps[i, j] + 1e-15), 6, 14))
    return Note(
        f"The zero at {place(plant, zeros[i], digits)} nearly cancels the pole at "
        f"{place(plant, plant.poles[j], digits)}. If rounded coefficients made this pair, give the model in state "
        "space or with more digits.",
        Kind.NEAR_CANCELLATION,
    )


def wrong_degree(plant: Model, wanted: int, h: float) -> Note | None:
    """The plant must roll off as 1/s to the power `wanted` in every direction."""
    if isinstance(plant, Mapped) and (wanted or plant.lag):
        return Note(
            "This result does not survive sampling: it needs a gain without limit, and a plant that waits a sample "
            f"before it answers allows none. {way_out(plant, h)}",
            Kind.FORM,
        )
    if (degree := plant.relative_degree) == wanted:
        return None
    found = degree if degree is not None else f"mixed, with zeros at infinity of orders {plant.orders}"
    return Note(
        f"This result needs relative degree {wanted}, but the plant's is {found}. {way_out(plant, h)}",
        Kind.FORM,
    )


def slow_filter(tau: float, h: float) -> Note | None:
    """The pole of the derivative's filter must be left of −h."""
    if tau * h < 1:
        return None
    return Note(
        f"τ = {real_text(tau)} is too large for the margin h. Choose τ < 1/h = {real_text(1 / h)}.",
        Kind.PARAMETER,
    )


def not_above(name: str, value: float, bound_name: str, bound: float) -> Note | None:
    """A parameter must exceed a simple bound."""
    if value > bound:
        return None
    limit = f"{bound_name} = {real_text(bound)}" if bound_name else real_text(bound)
    return Note(f"{name} = {real_text(value)} is too small. Choose {name} > {limit}.", Kind.PARAMETER)


def singular(name: str, gain: Array) -> Note | None:
    """A parameter must be invertible."""
    return (
        Note(f"{name} is singular. Choose an invertible one.", Kind.PARAMETER)
        if rank(gain) < len(gain)
        else None
    )


def way_out(plant: Model, h: float) -> str:
    """Advice to use a function whose demands on the poles and zeros this plant does meet."""
    if not not_square(plant) and not plant.delay and np.all(plant.zeros.real < -h):
        return f"Use {_FOR_DEGREE.get(plant.relative_degree, 'minimum_phase_controller')}."
    if not not_square(plant) and np.all(plant.poles.real < -h):
        return "Try stable_pid." if h else "Use stable_pid."
    if isinstance(plant, Mapped) and np.sum(plant.zeros.real >= -h) == plant.lag:
        return "Try blocking_zero_controller, or design."
    return "Use tune_pid." if plant.delay else "Use observer_controller."


def place(plant: Model, root: complex, digits: int = 5) -> str:
    """A root, in the user's own variable."""
    return (
        f"z = {root_text(plant.plane.in_z(root), digits)}"
        if isinstance(plant, Mapped)
        else root_text(root, digits)
    )


def outside(plant: Model, h: float) -> str:
    """That a root misses the margin."""
    if isinstance(plant, Mapped):
        return f"not inside |z| < {real_text(plant.plane.radius)}"
    return f"not left of {real_text(-h)}"


def _fact(fact: str, rest: str, kind: Kind, exact: bool) -> Note:
    if exact:
        return Note(f"The plant {fact}, {rest}", kind)
    return Note(f"As far as double precision can tell, the plant {fact}, {rest}", Kind.PRECISION)


def _too_far_right(plant: Model, fact: str, root: complex, h: float, advice: str) -> str:
    if isinstance(plant, Mapped):
        needed, size = f"|z| < {real_text(plant.plane.radius)} is needed", abs(plant.plane.in_z(root))
        way = f"Choose h < {real_text(-math.log(size) / plant.plane.dt)}." if size < 1 - 1e-9 else advice
        return f"The plant has {fact}, and {needed}. {way}"
    if root.real < 0:
        return f"h = {real_text(h)} is too large: the plant has {fact}. Choose h < {real_text(-root.real)}."
    return f"The plant has {fact}, and Re s < {real_text(-h)} is needed. {advice}"
