"""One call of a synthesis: it gathers the hypotheses that fail, and checks the loop at the end."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np

from pidsynth._arrays import nonnegative, read_only
from pidsynth._text import real_text
from pidsynth.analysis.feedback import closed_loop
from pidsynth.analysis.loop import Loop
from pidsynth.analysis.plant import Plant, as_plant, zeros
from pidsynth.analysis.system import System
from pidsynth.errors import NotApplicable
from pidsynth.pid import PID
from pidsynth.synthesis import hypotheses
from pidsynth.synthesis.result import Certificate, Design


class Task:
    """A plant, or a family, and the margin h that is asked for."""

    def __init__(self, model: Any, h: Any, strict: bool) -> None:
        self.model, self.h, self.strict = model, nonnegative("h", h), strict
        self.violations: list[str] = []

    def square_plant(self) -> Plant:
        """The plant, once it is known to be square and to admit integral action with this margin."""
        plant = as_plant(self.model)
        self.need(hypotheses.not_square(plant) or hypotheses.no_integral_action(plant))
        self.want(hypotheses.hidden_mode(plant, self.h))
        return plant

    def need(self, fault: str | None) -> None:
        """A hypothesis without which the controller cannot even be written down."""
        if fault:
            raise NotApplicable(fault)

    def want(self, fault: str | None) -> None:
        """A hypothesis that `strict=False` may break."""
        if fault and self.strict:
            raise NotApplicable(fault)
        if fault:
            self.violations.append(fault)

    def certify(
        self, name: str, gain: float, norm: float, interval: tuple[float, float], formulas: tuple[str, str]
    ) -> Certificate:
        """The certificate that `gain` lies in `interval`. `formulas` name its ends, or are empty."""
        (low, high), inside = interval, interval[0] < gain < interval[1]
        digits = next(
            (d for d in range(5, 9) if real_text(gain, d) not in (real_text(x, d) for x in interval)), 5
        )
        start, value, end = (real_text(x, digits) for x in (low, gain, high))
        lower, upper = (f"{f} = {x}" if f else x for f, x in zip(formulas, (start, end), strict=True))
        value = f"{name} = {value}"
        way_out = f"{start} < {name} < {end}" if formulas[1] else f"{name} > {start}"
        if inside:
            statement = f"{lower} < {value} < {upper}" if formulas[1] else f"{value} > {lower}"
        elif formulas[1] and low >= high:
            statement = f"the window for {name} is empty, as {lower} ≥ {upper}"
        else:
            statement = f"{value} ≤ {lower}" if gain <= low else f"{value} ≥ {upper}"
        if not inside and not self.violations:
            others = "h or the other parameters" if self.h else "the other parameters"
            advice = f"Choose {way_out}." if low < high else f"No {name} fits. Change {others}."
            self.want(f"{name} is outside its bound: {statement}. {advice}")
        return Certificate(norm, (float(low), float(high)), not self.violations, statement)

    def finish(
        self,
        method: str,
        parameters: Mapping[str, Any],
        plants: Sequence[Any],
        controller: PID | System,
        certificate: Certificate | None,
    ) -> Design:
        """The design, after its loops have been checked without any help from the theorem."""
        loops = tuple(closed_loop(plant, controller) for plant in plants)
        design = self.conclude(method, parameters, loops, controller, certificate)
        return replace(design, _zeros=zeros(plants[0])) if len(plants) == 1 else design

    def conclude(
        self,
        method: str,
        parameters: Mapping[str, Any],
        loops: tuple[Loop, ...],
        controller: PID | System,
        certificate: Certificate | None,
    ) -> Design:
        """The same, for loops that are already closed."""
        notes = []
        if not self.violations:
            worst = max(loops, key=lambda loop: loop.abscissa)
            if worst.abscissa >= -self.h:
                self.want(self._missed(worst, certificate))
            elif any(loop._abscissa_bound() >= -self.h for loop in loops):
                notes.append(
                    "The gain is too large to verify in double precision: the computed poles meet the goal, "
                    "but their rounding errors reach past it. Do not use this controller as it is."
                )
        if certificate is not None and self.violations:
            certificate = replace(certificate, holds=False)
        frozen = {k: read_only(v.copy()) if isinstance(v, np.ndarray) else v for k, v in parameters.items()}
        return Design(
            method=method,
            parameters=MappingProxyType(
                {k: float(v) if isinstance(v, float) else v for k, v in frozen.items()}
            ),
            plant=self.model,
            h=self.h,
            pid=controller if isinstance(controller, PID) else None,
            loops=loops,
            certificate=certificate,
            violations=tuple(self.violations),
            notes=tuple(notes),
            _system=controller,
        )

    def _missed(self, loop: Loop, certificate: Certificate | None) -> str:
        pole = f"a closed-loop pole is computed at {loop._rightmost()}, not left of {real_text(-self.h)}"
        if certificate is None:
            return f"The design fails its check: {pole}. Change its parameters, or ask for a smaller h."
        return (
            f"The gain is too large to verify in double precision: {certificate.statement} holds, but {pole}. "
            "Ask for a smaller h, or drop the plant's fastest dynamics."
        )
