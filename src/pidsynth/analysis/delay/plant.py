"""A single-loop plant with dead time."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pidsynth._arrays import nonnegative
from pidsynth._text import real_text, roots_text
from pidsynth.analysis.frequency import Response
from pidsynth.analysis.plant import Plant, as_plant
from pidsynth.analysis.simulation import step_outputs, time_points, time_response


@dataclass(frozen=True, eq=False, repr=False)
class DelayPlant:
    """The system `rational` · e^(−`delay` s), with one input and one output.

    `rational` may have any form that a plant may have. The delay is zero or positive, and is never approximated.
    """

    rational: Any
    delay: float
    _plant: Plant = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "delay", nonnegative("delay", self.delay))
        object.__setattr__(self, "_plant", as_plant(self.rational))
        if self._plant.shape != (1, 1):
            outputs, inputs = self._plant.shape
            raise ValueError(
                f"A DelayPlant has one input and one output, but this one is {outputs}×{inputs}."
            )

    def __call__(self, s: Any) -> Any:
        """The value at a point s, or at each of an array of them."""
        points = np.asarray(s, complex)
        return Response(self._plant.given)(points.ravel()).reshape(points.shape) * np.exp(
            -self.delay * points
        )

    def step(self, t: Any) -> Any:
        """Its own response to a unit step, with no feedback, as python-control `TimeResponseData`."""
        times = time_points(t)
        values, late = np.zeros((1, 1, len(times))), times >= self.delay
        if late.any():
            values[..., late] = step_outputs(self._plant.given, times[late] - self.delay)
        return time_response(times, values, "u", "y")

    def __repr__(self) -> str:
        poles, zeros = roots_text(self._plant.poles, 4), roots_text(self._plant.zeros, 4)
        return f"<DelayPlant: poles {poles}; zeros {zeros}; delay {real_text(self.delay)}>"


def as_delay_plant(model: Any) -> DelayPlant:
    """A `DelayPlant` as it is, or a single-loop plant with the delay zero."""
    return model if isinstance(model, DelayPlant) else DelayPlant(model, 0.0)


def has_delay(model: Any) -> bool:
    """Whether this is a `DelayPlant` whose delay is above zero."""
    return isinstance(model, DelayPlant) and model.delay > 0
