"""One plant or several, as a user gives them."""

from typing import Any

import numpy as np

from pidsynth.analysis.plant import Plant, as_plant


def is_family(models: Any) -> bool:
    """Whether this is a list of plants. A tuple is one too, unless it holds the matrices (A, B, C, D)."""
    if isinstance(models, tuple):
        return not all(
            isinstance(item, list | int | float | np.ndarray) or hasattr(item, "toarray") for item in models
        )
    return isinstance(models, list)


def members(plant_or_plants: Any) -> list[Any]:
    """The models of a family, or a lone plant as a family of one."""
    return list(plant_or_plants) if is_family(plant_or_plants) else [plant_or_plants]


def as_family(models: Any) -> list[Plant]:
    """A list of plants of one shape."""
    if not isinstance(models, list | tuple) or not models:
        raise ValueError("Give the plants as a list with at least one member.")
    plants = [as_plant(model) for model in models]
    for j, plant in enumerate(plants):
        if plant.shape != plants[0].shape:
            raise ValueError(f"Plant {j + 1} has the shape {plant.shape}, but plant 1 has {plants[0].shape}.")
    return plants
