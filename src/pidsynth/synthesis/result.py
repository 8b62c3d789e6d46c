"""What every synthesis returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

from pidsynth._text import card, matrix_text, real_text, symbol
from pidsynth.analysis.loop import Loop
from pidsynth.pid import PID


@dataclass(frozen=True, repr=False)
class Certificate:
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

    norm: float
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design:
    """A controller, its closed loop and its certificate. In a notebook it shows as a card.

    Attributes
    ----------
    method
        The name of the function that made it.
    parameters
        The free parameters, chosen ones included, under the names that this function takes.
    plant, h
        The plant, or the plants, and the margin that was asked for.
    pid
        The controller as a `PID`, or None if it is not one.
    loops
        The closed loop with each plant, computed apart from the certificate. `loop` is the first.
    certificate
        The theorem's inequality, or None for a method that has none.
    violations
        The hypotheses that fail. Only `strict=False` returns a design with any.
    notes
        Anything else that you should know, such as why this method was chosen.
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
    violations: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    cost: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    _system: Any = None
    _zeros: Any = ()  # the plant's, for an explorer to draw

    @cached_property
    def controller(self) -> Any:
        """The controller as a python-control system."""
        return (self._system if self.pid is None else self.pid).to_control()

    @property
    def loop(self) -> Loop:
        """The closed loop. For a family, the one with its first plant."""
        return self.loops[0]

    @property
    def meets_goal(self) -> bool:
        """Whether every computed closed-loop pole is left of −h, certificate or not."""
        return all(loop.abscissa < -self.h for loop in self.loops)

    @property
    def verdict(self) -> str:
        """One of "certified", "not certified, but meets the goal", "checked, not certified" and "fails"."""
        if not self.meets_goal:
            return "fails"
        if self.certificate is None:
            return "not certified, but meets the goal" if self.violations else "checked, not certified"
        return "certified" if self.certificate.holds else "not certified, but meets the goal"

    def __repr__(self) -> str:
        return card(f"{self.method}: {self.verdict}", self._rows())

    def _repr_html_(self) -> str:
        state = "bad" if not self.meets_goal else "unsure" if self.violations else "good"
        return card(f"{self.method}: {self.verdict}", self._rows(), state)

    def _rows(self) -> list[tuple[str, str]]:
        if self.pid is None:
            rows = [("controller", f"{self._system.order} states")]
        else:
            rows = [("Kp", matrix_text(self.pid.kp)), ("Ki", matrix_text(self.pid.ki))]
            if self.pid.kd.any():
                name = "TF" if "standard" in self.details else "τ"  # in the delay rules, τ is the plant's
                rows.append(("Kd", f"{matrix_text(self.pid.kd)}, {name} = {real_text(self.pid.tau)}"))
        numbers = [
            (symbol(k), v)
            for k, v in self.parameters.items()
            if isinstance(v, float) and k not in ("tau", "ms")
        ]
        if numbers:
            rows.append(("parameters", ", ".join(f"{name} = {real_text(x)}" for name, x in numbers)))
        if "standard" in self.details:
            form = zip(("KC", "TI", "TD", "TF"), self.details["standard"], strict=True)
            rows.append(
                (f"rule {self.parameters['rule']}", ", ".join(f"{k} = {real_text(x)}" for k, x in form if x))
            )
        if self.certificate is not None:
            rows.append(("certificate", self.certificate.statement))
        reached = -max(loop.abscissa for loop in self.loops)
        rows.append(("margin", f"asked {real_text(self.h)}, reached {real_text(reached, 4)}"))
        rows.append(("Ms", ", ".join(real_text(loop.ms, 3) for loop in self.loops)))
        if self.cost is not None:
            rows.append(("cost", real_text(self.cost, 3)))
        return rows + [("violated", text) for text in self.violations] + [("note", n) for n in self.notes]
