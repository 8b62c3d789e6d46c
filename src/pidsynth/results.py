"""What every synthesis returns."""

import math
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import control
import numpy as np
from numpy.typing import ArrayLike

from pidsynth._arrays import optional_positive
from pidsynth._text import Printable, card, matrix_text, real_text, symbol
from pidsynth.errors import Kind, NotApplicable, Note, Word
from pidsynth.loop.cautions import cancelled, fragility
from pidsynth.loop.loop import Loop
from pidsynth.loop.sample_time import require_survives_sampling
from pidsynth.model.controller import Controller, renamed
from pidsynth.model.pickling import pickled
from pidsynth.numerics.frequency import Bound, Estimate
from pidsynth.pid import PID
from pidsynth.running.controller import SampledPID


class Verdict(Word):
    """How far a design can be trusted. Each member equals its string, as in `verdict == "certified"`.

    Attributes
    ----------
    CERTIFIED
        A theorem's inequality holds, and the margin is confirmed on your model.
    CHECKED, MEETS_GOAL
        The margin is confirmed, for a method that has no theorem, or although a hypothesis fails.
    FAILS, UNCONFIRMED
        The loop is proved to miss the margin, or nothing could be proved. Only `strict=False` returns these.
    """

    CERTIFIED = "certified"
    CHECKED = "checked, not certified"
    MEETS_GOAL = "not certified, but meets the goal"
    FAILS = "fails"
    UNCONFIRMED = "unconfirmed"


@dataclass(frozen=True, repr=False)
class Certificate(Printable):
    """A theorem's sufficient condition, with the numbers of one design.

    Attributes
    ----------
    norm
        The theorem's norm, as a checked upper bound.
    interval
        The theorem admits every gain strictly between these two. It admits none if they are out of order.
    holds
        Whether every hypothesis holds and the gain lies in the interval.
    statement
        The inequality, written out with its numbers.
    bounds
        Other figures of the theorem, by name.
    """

    norm: Bound | Estimate
    interval: tuple[float, float]
    holds: bool
    statement: str
    bounds: Mapping[str, Any] = field(default_factory=dict)

    @property
    def gamma(self) -> float:
        """1/norm, which is how the theorems for stable plants state their bound."""
        return 1 / self.norm if self.norm else math.inf

    def with_bounds(self, **bounds: Any) -> "Certificate":
        """The same certificate, with these as its other figures."""
        return replace(self, bounds=MappingProxyType(bounds))

    def __repr__(self) -> str:
        return self.statement


class _Notes:
    """The notes that were given, and then the loops' cautions. Those take time, so a search never asks for them."""

    def __set__(self, design: "Design", notes: tuple[Note, ...]) -> None:
        vars(design)["_notes"] = notes

    def __get__(self, design: "Design | None", owner: type) -> tuple[Note, ...]:
        return () if design is None else tuple(dict.fromkeys(vars(design)["_notes"] + design._cautions))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design(Printable):
    """A controller, its closed loop and its certificate. In a notebook it shows as a card.

    A synthesis raises `NotApplicable` where a hypothesis fails. With `strict=False` it returns the design, marked as
    such. With `scales=(outputs, inputs)`, its theorem is applied to diag(outputs) G diag(inputs), since a norm depends
    on the channels' units. The gains that you give and get stay in your own.

    Attributes
    ----------
    method
        The name of the function that made it.
    parameters
        The free parameters, chosen ones included, under the names that this function takes.
    plant, h
        The plant, or the plants, and the margin that was asked for.
    pid
        The controller as a `PID`, or None if it is not one. For a discrete plant, `pid.sampled(dt)` is `controller`.
    loops
        The closed loop with each plant, computed apart from the certificate. `loop` is the first.
    certificate
        The theorem's inequality, or None for a method that has none.
    violations
        The hypotheses that fail, each a `Note`. Only `strict=False` returns a design with any.
    notes
        Anything else that you should know, each a `Note`: why this method, a cancelled mode, a fragile loop.
    cost
        The value that an optimiser reached, if one made the design.
    details
        Intermediate results of the method, which its function lists.
    """

    method: str
    parameters: Mapping[str, Any]
    plant: Any
    h: float
    pid: PID | None
    loops: tuple[Loop, ...]
    certificate: Certificate | None
    violations: tuple[Note, ...] = ()
    notes: _Notes = _Notes()
    cost: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def controller(self) -> control.LTI:
        """The controller as a python-control system, from the errors e to the plant's inputs, by their names."""
        model = self.loop._model
        inputs, controller = renamed(model.outputs, "e"), self._controller
        if self.pid and not controller.dt:
            return self.pid.to_control(inputs=inputs, outputs=model.inputs)
        return controller.proper.to_control(controller.dt or 0, inputs=inputs, outputs=model.inputs)

    @property
    def loop(self) -> Loop:
        """The closed loop. For a family, the one with its first plant."""
        return self.loops[0]

    def sampled(
        self,
        dt: float | None = None,
        *,
        limits: tuple[ArrayLike, ArrayLike] | None = None,
        b: ArrayLike = 1.0,
        c: ArrayLike = 1.0,
        anti_windup: bool = True,
        tracking_time: float | None = None,
    ) -> SampledPID:
        """As `PID.sampled`.

        `dt` may be left out if the design has one. One that makes the loop unstable, with any plant, is refused.

        For a stable square plant with several inputs, back-calculation is in proportion to Ki G(0). The loop then
        cannot rest on its limits short of a set point that it could reach (chapter 22).
        """
        model, own = self.loop._model, self._controller.dt
        if self.pid is None:
            raise NotApplicable(
                "This design is no PID. Sample its controller with python-control's sample_system."
            )
        if (dt := optional_positive("dt", dt) or own) == 0 or (model.dt and not math.isclose(dt, own)):
            raise ValueError(
                f"dt must be the plant's, {real_text(own)}." if own else "Give the sample time dt."
            )
        if dt != own:
            for k, loop in enumerate(self.loops, 1):
                require_survives_sampling(
                    loop, self.pid, dt, f" with plant {k}" if len(self.loops) > 1 else ""
                )
        stable = (
            model.shape[0] == model.shape[1] > 1
            and np.all(model.rates(model.poles).real < 0)
            and not model.integrators.any()
        )
        return SampledPID(
            self.pid, dt, limits, b, c, anti_windup, tracking_time, model.dc_gain if stable else None
        )

    @property
    def meets_goal(self) -> bool:
        """Whether every closed-loop pole is confirmed to be left of −h, certificate or not."""
        return all(loop.has_margin(self.h) for loop in self.loops)

    @property
    def verdict(self) -> Verdict:
        """The `Verdict`, which is also a string."""
        if not self.meets_goal:
            missed = any(loop.has_margin(self.h) is False for loop in self.loops)
            return Verdict.FAILS if missed else Verdict.UNCONFIRMED
        if self.certificate is None:
            return Verdict.MEETS_GOAL if self.violations else Verdict.CHECKED
        return Verdict.CERTIFIED if self.certificate.holds else Verdict.MEETS_GOAL

    @property
    def _controller(self) -> Controller:
        return self.loop._controller

    @cached_property
    def _cautions(self) -> tuple[Note, ...]:
        return tuple(
            note for loop in self.loops for note in (cancelled(loop, self.h), fragility(loop)) if note
        )

    def _with(self, *notes: Note, **changes: Any) -> "Design":
        """A copy with these notes first, and these fields changed."""
        return replace(self, notes=(*notes, *vars(self)["_notes"]), **changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (
            pickled({name: value for name, value in vars(self).items() if name != "controller"}),
        )

    def __repr__(self) -> str:
        return card(f"{self.method}: {self.verdict}", self._rows())

    def _repr_html_(self) -> str:
        doubted = self.violations or any(note.kind is not Kind.METHOD for note in self._cautions)
        state = "unsure" if doubted else "good"
        if self.verdict is Verdict.FAILS:
            state = "bad"
        return card(f"{self.method}: {self.verdict}", self._rows(), state)

    def _rows(self) -> list[tuple[str, str]]:
        rule = self.details.get("standard")
        if self.pid is None:
            rows = [("controller", f"{self._controller.proper.order} states")]
        else:
            rows = [("Kp", matrix_text(self.pid.kp)), ("Ki", matrix_text(self.pid.ki))]
            if self.pid.kd.any():  # in the delay rules, τ is the plant's
                rows.append(
                    ("Kd", f"{matrix_text(self.pid.kd)}, {'TF' if rule else 'τ'} = {real_text(self.pid.tau)}")
                )
        numbers = {
            k: x
            for k, x in self.parameters.items()
            if isinstance(x, float) and k not in ("tau", "ms", "mt", "n")
        }
        if numbers:
            rows.append(
                ("parameters", ", ".join(f"{symbol(k)} = {real_text(x)}" for k, x in numbers.items()))
            )
        if rule:
            form = ", ".join(f"{k.upper()} = {real_text(x)}" for k, x in rule._asdict().items() if x)
            rows.append((f"rule {self.parameters['rule']}", form))
        if self.certificate is not None:
            rows.append(("certificate", self.certificate.statement))
        reached = -max(loop.abscissa for loop in self.loops)
        rows.append(("margin", f"asked {real_text(self.h)}, reached {real_text(reached, 4)}"))
        rows.append(("Ms", ", ".join(real_text(loop.ms, 3) for loop in self.loops)))
        if all(loop.is_stable for loop in self.loops):
            rows.append(("noise gain", ", ".join(real_text(loop.noise_gain, 3) for loop in self.loops)))
            rows.append(
                ("delay margin", ", ".join(real_text(loop.margins().delay, 3) for loop in self.loops))
            )
        if self.cost is not None:
            rows.append(("cost", real_text(self.cost, 3)))
        warns = {Kind.FRAGILE: "warning"}
        notes = [(warns.get(getattr(note, "kind", Kind.METHOD), "note"), note[:]) for note in self.notes]
        return rows + [("violated", text[:]) for text in self.violations] + notes


def _restored(stored: bytes) -> Design:
    design = object.__new__(Design)
    vars(design).update(pickle.loads(stored))
    return design
