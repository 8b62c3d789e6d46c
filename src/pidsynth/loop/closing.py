"""Closing the loop around a plant and a controller in any accepted form."""

from pidsynth.errors import guarded
from pidsynth.loop.delay import DelayLoop
from pidsynth.loop.delay_matrix import DelayMatrixLoop
from pidsynth.loop.loop import Loop
from pidsynth.loop.rational import RationalLoop
from pidsynth.loop.sampled import SampledLoop
from pidsynth.model.controller import ControllerLike, as_controller
from pidsynth.model.plants import PlantLike, as_model


@guarded
def closed_loop(plant: PlantLike, controller: ControllerLike) -> Loop:
    """The unity-feedback loop u = C(r − y), y = G(u + v).

    Its poles include those that cancel between plant and controller, so `is_stable` is internal stability.

    A multivariable plant with delays may have up to 12 inputs and outputs, and needs a filter on any derivative. Its
    entries may integrate. They may be unstable if the delays lie on the inputs and the outputs, or if no two rows, or
    no two columns, share an unstable pole.

    Parameters
    ----------
    plant
        The plant G, of any shape, continuous or discrete, or a `DelayPlant`.
    controller
        A `PID`, a `Design`, a constant gain, or a system in any form that a plant may have. It may hold an ideal
        derivative. On a discrete plant, a `PID` is the law of `PID.sampled`, and the loop's `poles` are in z.
    """
    model = as_model(plant)
    law = as_controller(controller, model)
    if model.dt:
        return SampledLoop(model, law)
    if not model.delay:
        return RationalLoop(model, law)
    return DelayLoop(model, law) if model.shape == (1, 1) else DelayMatrixLoop(model, law)
