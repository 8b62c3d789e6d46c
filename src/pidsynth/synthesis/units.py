"""Designing in units in which no channel dwarfs another, and coming back to the user's."""

from dataclasses import replace
from typing import Any

import numpy as np

from pidsynth._arrays import Array
from pidsynth._text import real_text
from pidsynth.analysis.plant import Plant
from pidsynth.analysis.scaling import signal_scales
from pidsynth.pid import PID
from pidsynth.synthesis.result import Design
from pidsynth.synthesis.task import Task


def in_fair_units(plant: Plant) -> tuple[Plant, tuple[Array, Array] | None]:
    """The plant, with output and input factors applied if some channel dwarfs another.

    A norm compares channels, so volts beside microvolts would ruin any certificate.
    """
    rows, columns = signal_scales(plant.given, float(np.sqrt(np.prod(plant.pole_speeds))))
    if max(rows.max() / rows.min(), columns.max() / columns.min()) < 100:
        return plant, None
    return Plant((np.diag(rows) @ plant.given @ np.diag(columns)).balanced()), (rows, columns)


def in_original_units(task: Task, plant: Plant, found: Design, rows: Array, columns: Array) -> Design:
    """A design for the rescaled plant, as one for the user's."""

    def back(gain: Any) -> Any:
        return np.diag(columns) @ gain @ np.diag(rows)

    pid = found.pid
    controller = PID(back(pid.kp), back(pid.ki), back(pid.kd), pid.tau) if pid else back(found._system)
    parameters = {k: back(v) if np.ndim(v) == 2 else v for k, v in found.parameters.items()}
    result = task.finish(found.method, parameters, [plant], controller, found.certificate)
    note = (
        "The channels differ greatly in size, so the design and its certificate were computed with the outputs "
        f"multiplied by {', '.join(real_text(x, 3) for x in rows)} and the inputs divided by "
        f"{', '.join(real_text(x, 3) for x in columns)}. The gains and Ms are in your units."
    )
    return replace(result, notes=(note, *result.notes))
