"""One step of the tuner: SLSQP on a frequency grid, inside a box round the current PID.

On a grid, an unstable loop can look as good as a stable one. The box keeps the step short, and the caller checks it.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import linalg
from scipy.optimize import minimize

from pidsynth._arrays import Array
from pidsynth.analysis.frequency import largest_gain
from pidsynth.pid import PID
from pidsynth.synthesis.tuning.problem import Trial

_POLES = 4  # of each loop, whose real parts are constraints


def bandwidth(trial: Trial) -> float:
    """The highest frequency at which the first loop's gain is one, or failing that its decay rate."""
    omega = trial.loops[0]._frequencies()[1:]
    above = omega[largest_gain(trial.problem.members[0](1j * omega) @ _responses(trial.pid, omega)) > 1]
    return float(above[-1]) if len(above) and above[-1] < omega[-1] else abs(trial.abscissa) or 1.0


def step(here: Trial, radius: float, with_derivative: bool) -> PID:
    """The best PID within `radius`, for the aim that `here.rank` sets: stability, the limits, or the cost."""
    problem, pid, stage, speed = here.problem, here.pid, here.rank[0], bandwidth(here)
    units = _units(pid, speed)[: 2 + with_derivative]

    def moved(x: Array) -> PID:
        changes = units @ x[:-1].reshape(len(units), *pid.kp.shape)
        return PID(pid.kp + changes[0], pid.ki + changes[1], pid.kd + changes[2:].sum(axis=0), pid.tau)

    # The last variable is the worst excess. Once the limits hold, it is pinned at zero and the cost is the aim.
    start, constraints, worst = np.zeros(len(units) * pid.kp.size + 1), [], []
    if stage < 2:
        peaks = _Peaks(here, units)
        excess = lru_cache(maxsize=2)(lambda x: peaks.excess(moved(np.array(x))))
        worst.append(excess(tuple(start))[0].max())
        constraints.append(
            {
                "type": "ineq",
                "fun": lambda x: x[-1] - excess(tuple(x))[0],
                "jac": lambda x: excess(tuple(x))[1],
            }
        )
    if stage == 2 or here.abscissa > -3 * problem.h:

        def lateness(x: Array) -> Array:
            parts = _real_parts(Trial(problem, moved(x)))
            return parts / speed if stage == 2 else 1 + 1e-4 + parts / problem.h

        worst.append(lateness(start).max())
        constraints.append({"type": "ineq", "fun": lambda x: x[-1] - lateness(x)})
    start[-1] = max(worst) if stage else 0.0
    result = minimize(
        (lambda x: x[-1]) if stage else (lambda x: math.log(problem.cost(moved(x).ki, power=40 / radius))),
        start,
        method="SLSQP",
        bounds=[(-radius, radius)] * (len(start) - 1) + [(-0.1, None) if stage else (-1e-12, 0)],
        constraints=constraints,
        options={"maxiter": 20, "ftol": 1e-6, "eps": 1e-7},
    )
    return moved(np.nan_to_num(result.x))


class _Peaks:
    """The limits on S and on CS, at the frequencies where they are within reach of the current PID."""

    def __init__(self, here: Trial, units: Array) -> None:
        grids = [loop._frequencies()[1:] for loop in here.loops]
        members, limits = here.problem.members, [here.problem.ms, *filter(None, [here.problem.max_gain])]
        omega = np.concatenate(grids)
        plant = np.concatenate([member(1j * grid) for member, grid in zip(members, grids, strict=True)])
        controller = _responses(here.pid, omega)
        sensitivity = np.linalg.inv(np.eye(plant.shape[1]) + plant @ controller)
        seen = largest_gain(sensitivity), largest_gain(controller @ sensitivity)
        # A grid misses a little of each peak, so each limit is lowered by as much as the grid misses here.
        self._limits = [x * min(seen[k].max() / here.peaks[k], 1) * (1 - 1e-5) for k, x in enumerate(limits)]
        near = np.any(
            [(seen[k] > 0.4 * x) & (np.abs(np.gradient(seen[k])) > 1e-4 * x) for k, x in enumerate(limits)],
            axis=0,
        )
        near[::6] = near[[gains.argmax() for gains in seen]] = True
        self._omega, self._plant, self._units = omega[near], plant[near], units

    def excess(self, pid: PID) -> tuple[Array, Array]:
        """1 − limit/gain at each frequency, and the Jacobian of (the last variable − that)."""
        s, plant, controller = 1j * self._omega, self._plant, _responses(pid, self._omega)
        sensitivity = np.linalg.inv(np.eye(plant.shape[1]) + plant @ controller)
        terms = np.column_stack([s**0, 1 / s, s / (pid.tau * s + 1)])[:, : len(self._units)]
        # dS = −SG dC S and d(CS) = (I − CSG) dC S.
        lefts = -sensitivity @ plant, np.eye(plant.shape[2]) - controller @ sensitivity @ plant
        values, slopes = [], []
        for limit, system, left in zip(
            self._limits, (sensitivity, controller @ sensitivity), lefts, strict=False
        ):
            u, gains, vh = np.linalg.svd(system)
            gain = gains[:, 0].clip(0.05 * limit)
            row, column = (
                np.einsum("ki,kij->kj", u[:, :, 0].conj(), left),
                np.einsum("kij,kj->ki", sensitivity, vh[:, 0].conj()),
            )
            slope = np.einsum(
                "kt,kti,kj->ktij", terms, np.einsum("kl,tli->kti", row, self._units), column
            ).real
            values.append(1 - limit / gain)
            slopes.append(slope.reshape(len(s), -1) * (limit / gain**2)[:, None])
        return np.concatenate(values), np.pad(-np.concatenate(slopes), ((0, 0), (0, 1)), constant_values=1.0)


def _responses(pid: PID, omega: Array) -> Array:
    s = 1j * omega[:, None, None]
    return pid.kp + pid.ki / s + pid.kd * s / (pid.tau * s + 1)


def _units(pid: PID, speed: float) -> Array:
    """For Kp, Ki and Kd, a matrix by which a change of one is about as large as the gain itself."""
    left = np.hstack([pid.ki, linalg.null_space(pid.ki.T) * linalg.svdvals(pid.ki)[-1]])[:, : len(pid.ki)]
    kp, kd = (float(np.linalg.norm(np.linalg.pinv(pid.ki) @ gain, 2)) for gain in (pid.kp, pid.kd))
    time = max(kp, 0.5 / speed)
    return np.array([left * time, left, left * max(kd, 0.3 * time / speed)])


def _real_parts(trial: Trial) -> Array:
    """Those of the rightmost poles of each loop."""
    if trial.abscissa == math.inf:
        return np.full(_POLES * len(trial.problem.members), 1e30)
    rows = [[loop.abscissa, *loop.poles.real[1:_POLES]] for loop in trial.loops]
    return np.concatenate([np.pad(row, (0, _POLES - len(row)), "edge") for row in rows])
