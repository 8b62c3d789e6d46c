"""A PI controller for plants with no unstable zeros, finite or infinite.

Source: [LowOrder], Proposition 1.
"""

import numpy as np
from numpy.typing import ArrayLike

from pidsynth._arrays import optional_positive, positive
from pidsynth.errors import guarded
from pidsynth.model.plants import PlantLike
from pidsynth.numerics.system import System
from pidsynth.pid import PID
from pidsynth.results import Design
from pidsynth.theorems.shared import hypotheses
from pidsynth.theorems.shared.defaults import corners
from pidsynth.theorems.shared.high_gain import HighGain
from pidsynth.theorems.shared.task import Scales, Task


@guarded
def biproper_pi(
    plant: PlantLike,
    *,
    k: ArrayLike | None = None,
    g: float | None = None,
    alpha: float | None = None,
    strict: bool = True,
    scales: Scales = None,
) -> Design:
    """A stabilising PI controller for a plant whose inverse is proper and stable.

    With Φ = s/(s + g) G⁻¹K⁻¹, any α > ‖Φ‖ gives C = α(s + g)/s K ([LowOrder], Proposition 1; chapter 9).

    Parameters
    ----------
    plant
        A square plant of relative degree 0, stable or not.
    k
        Any invertible matrix K. The default is G(∞)⁻¹.
    g, alpha
        The PI corner and the gain. Each one left out is chosen from the plant's time scales.
    strict, scales
        Whether a failed hypothesis raises, and the units to design in. See `Design`.
    """
    task, alpha = Task(plant, 0.0, strict, scales), optional_positive("alpha", alpha)
    p = task.square_plant()
    task.need(hypotheses.wrong_degree(p, 0, 0.0))
    task.want(hypotheses.slow_zero(p, 0.0))
    inverse = p.system.inverse()
    k = inverse.d if k is None else task.gain("k", k)
    task.need(hypotheses.singular("K", k))

    def phi(g: float) -> System:
        return inverse @ System.derivative(np.linalg.inv(k) / g, 1 / g)

    def controller(g: float, alpha: float) -> PID:
        return PID(alpha * k, alpha * g * k)

    options = corners(p, 0.0, 0.0) if g is None else [positive("g", g)]
    theorem = HighGain("α", "‖Φ‖", phi, controller, gain_is_speed=False)
    g, alpha, certificate = theorem.solve(task, p, options, alpha)
    return task.finish("biproper_pi", {"k": k, "g": g, "alpha": alpha}, controller(g, alpha), certificate)
