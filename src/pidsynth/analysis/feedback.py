"""Closing the loop around a plant and a controller in any accepted form."""

from typing import Any

import numpy as np

from pidsynth._arrays import Array, real_array
from pidsynth.analysis.delay.loop import DelayLoop
from pidsynth.analysis.delay.plant import has_delay
from pidsynth.analysis.loop import Loop
from pidsynth.analysis.plant import as_plant
from pidsynth.analysis.rational_loop import RationalLoop
from pidsynth.analysis.realization import realize_with_derivative
from pidsynth.analysis.system import System
from pidsynth.pid import PID


def closed_loop(plant: Any, controller: Any) -> Loop:
    """The unity-feedback loop u = C(r − y), y = G(u + v).

    Parameters
    ----------
    plant
        The plant G, of any shape, or a `DelayPlant`.
    controller
        A `PID`, a `Design`, a constant gain, or a system in any form that a plant may have. It may hold an ideal
        derivative.

    Returns
    -------
    Loop
        Its poles include those that cancel between plant and controller, so `is_stable` is internal stability.
    """
    if has_delay(plant):
        proper, derivative = controller_parts(controller, (1, 1))
        return DelayLoop(plant._plant.given, plant.delay, proper, float(derivative[0, 0]))
    return rational_loop(as_plant(plant).given, controller)


def rational_loop(system: System, controller: Any) -> RationalLoop:
    """The loop of a plant that is already realised."""
    return RationalLoop(system, *controller_parts(controller, system.shape))


def controller_parts(controller: Any, plant_shape: tuple[int, int]) -> tuple[System, Array]:
    """A controller in any form, as a proper system and the gain of an ideal derivative."""
    outputs, inputs = plant_shape
    controller = getattr(controller, "_system", controller)  # a Design stands for its controller
    if isinstance(controller, int | float | np.number):
        controller = real_array("The controller", controller) * np.eye(outputs)
    elif isinstance(controller, list):
        controller = real_array("The controller", controller)
    if isinstance(controller, PID):
        a, b, c, d, derivative = controller._matrices
        proper = System(a, b, c, d)
    else:
        proper, derivative = realize_with_derivative(controller, "controller")
    if proper.shape != (inputs, outputs):
        raise ValueError(
            f"The plant is {outputs}×{inputs}, so the controller must be {inputs}×{outputs}, "
            f"not {proper.shape[0]}×{proper.shape[1]}."
        )
    return proper, derivative
