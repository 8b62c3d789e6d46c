"""The peak of |w/(1 + L)| for a loop with delay, however sharp it is.

The curve lies under the envelope |w|/|1 − |L||, which the delay does not affect, and touches it once in each turn
of the phase. So only the frequencies at which the envelope beats the best value so far need resolving.
"""

from collections.abc import Callable

import numpy as np

from pidsynth._arrays import MAX_SAMPLES, Array
from pidsynth.numerics.delay.loop_gain import LoopGain, wrapped
from pidsynth.numerics.frequency import Estimate, refined_peak

_RESOLVED = 0.25  # a step in log L, as a share of its distance from −1
_PARTS = np.linspace(0, 1, 17)[1:-1, None]


def ripple_peak(gain: LoopGain, weight: Callable[[Array, Array], Array], at_infinity: float) -> Estimate:
    """`weight(ω, |L|)` is |w|, which must be smooth, and `at_infinity` its limit."""

    def curves(omega: Array) -> tuple[Array, Array, Array]:
        log = gain.log(1j * omega)
        loop = np.exp(np.minimum(log.real, 600) + 1j * log.imag)
        top = weight(omega, size := np.abs(loop))
        return log, top / np.abs(1 + loop), top / (np.abs(1 - size) + 1e-30)

    grid, best = gain.axis.copy(), at_infinity / (1 - gain.at_infinity)
    grid[0] = 1e-6 * grid[1]  # w may be infinite at zero
    while True:
        log, values, envelope = curves(grid)
        steps, ends = np.diff(log), np.array([envelope[:-1], envelope[1:]])
        best = max(best, values.max(), ends.min(axis=0)[np.abs(steps.imag) > 2 * np.pi].max(initial=0))
        rise = np.diff(envelope, prepend=np.inf), -np.diff(envelope, append=np.inf)
        # Leave room for a top between points.
        ceiling = envelope + np.where(np.minimum(*rise) >= 0, np.maximum(*rise), 0)
        room = np.minimum(np.abs(wrapped(log)), 1) * np.maximum(1, np.abs(log.real) - 20) ** 3
        split = (np.abs(steps) > _RESOLVED * np.minimum(room[:-1], room[1:])) & (
            np.diff(grid) > 1e-13 * grid[1:]
        )
        split &= np.maximum(ceiling[:-1], ceiling[1:]) > best * (1 + 1e-9)
        if not split.any() or len(grid) > MAX_SAMPLES / 100:
            break
        grid = np.union1d(grid, grid[:-1][split] + np.diff(grid)[split] * _PARTS)
    return Estimate(max(best, refined_peak(lambda omega: curves(omega)[1], grid, values)))
