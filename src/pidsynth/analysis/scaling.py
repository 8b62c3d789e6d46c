"""Units for a plant's signals in which no channel dwarfs another."""

import numpy as np

from pidsynth._arrays import Array
from pidsynth.analysis.system import System


def signal_scales(system: System, speed: float) -> tuple[Array, Array]:
    """Output and input factors after which every row and column of G has a like size near this frequency."""
    power = np.abs(system(speed * np.exp(1.2j))) ** 2 + np.abs(system(speed * np.exp(0.7j))) ** 2
    rows, columns = np.ones(power.shape[0]), np.ones(power.shape[1])
    for _ in range(60):  # Sinkhorn's iteration
        columns = 1 / np.where((down := rows @ power) > 0, down, 1.0)
        rows = 2 / np.where((across := power @ columns) > 0, across, 1.0)
    middle = np.exp(np.log(rows).mean())
    return np.sqrt(rows / middle), np.sqrt(columns * middle)
