"""The closed loop of a plant without delay."""

from functools import cached_property

import numpy as np

from pidsynth._arrays import Array, rank, read_only, unit_scales
from pidsynth.analysis.frequency import Response, frequency_grid
from pidsynth.analysis.loop import Loop, Signal, Source
from pidsynth.analysis.margins import Margins, margins
from pidsynth.analysis.norms import hinf_norm
from pidsynth.analysis.simulation import step_energy, step_outputs
from pidsynth.analysis.spectrum import abscissa_bound, eigenvalues
from pidsynth.analysis.system import System, balance
from pidsynth.errors import NotApplicable


class RationalLoop(Loop):
    """The loop of a plant with the controller `proper` + `derivative` · s."""

    def __init__(self, plant: System, proper: System, derivative: Array) -> None:
        self.plant, self.proper, self.derivative = plant, proper, derivative
        self._maps = _close(plant, proper, derivative)

    @cached_property
    def poles(self) -> Array:
        return read_only(eigenvalues(self._maps.a))

    @cached_property
    def ms(self) -> float:
        return hinf_norm(self.sensitivity) if self.is_stable else np.inf

    @cached_property
    def mt(self) -> float:
        return hinf_norm(self.map("reference", "output")) if self.is_stable else np.inf

    @cached_property
    def noise_gain(self) -> float:
        differentiates = rank(self.plant.d @ self.derivative) < rank(self.derivative)
        return (
            hinf_norm(self.map("reference", "control")) if self.is_stable and not differentiates else np.inf
        )

    @property
    def sensitivity(self) -> System:
        """S = I − T."""
        return self.map("reference", "output") * -1.0 + np.eye(self.plant.shape[0])

    def map(self, source: Source, signal: Signal) -> System:
        """One of the four closed-loop maps."""
        first, rest, maps = slice(self.plant.shape[0]), slice(self.plant.shape[0], None), self._maps
        columns, rows = first if source == "reference" else rest, first if signal == "output" else rest
        return System(maps.a, maps.b[:, columns], maps.c[rows], maps.d[rows, columns])

    def _abscissa_bound(self) -> float:
        return abscissa_bound(self._maps.a)

    def _steady_error(self) -> Array:
        return self.sensitivity(0.0)

    def _squared_error(self, times: Array) -> float:
        return step_energy(self.sensitivity, times[-1])

    def _frequencies(self) -> Array:
        return frequency_grid(self.poles, per_decade=24)

    def _margins(self) -> Margins:
        t = self.map("reference", "output").balanced()
        response = Response(t)
        grid = frequency_grid(self.poles, per_decade=60, decades=4)
        return margins(lambda omega: response(1j * omega), grid, np.linalg.eigvals(t.d))

    def _simulate(self, times: Array, source: Source, signal: Signal) -> Array:
        return step_outputs(self.map(source, signal), times)


def _close(plant: System, proper: System, derivative: Array) -> System:
    """The system from (r, v) to (y, u).

    With the plant's state moved by B·derivative·e, the open loop is y = L e + E ė + G v with E = D·derivative.
    The part of the error e that E differentiates becomes a state, and the rest is solved for.
    """
    (outputs, inputs), n = plant.shape, plant.order
    loop = plant @ proper
    kick = plant.b @ derivative
    b = loop.b + np.vstack([plant.a @ kick, np.zeros((proper.order, outputs))])
    # Each signal below is a matrix that multiplies (loop state, differentiated errors, r, v).
    spread, gather, weights = _split(plant.d @ derivative)
    dynamic, states = len(weights), loop.order + len(weights)
    basis = np.eye(states + outputs + inputs)
    x, slow, r, v = basis[: loop.order], basis[loop.order : states], basis[states:-inputs], basis[-inputs:]
    through = loop.d + plant.c @ kick
    gain = gather @ (np.eye(outputs) + through) @ spread
    drive = gather @ (r - loop.c @ x - plant.d @ v) - gain[:, :dynamic] @ slow
    algebraic = gain[dynamic:, dynamic:]
    if through.any() or dynamic:
        terms = np.abs(gather) @ (np.eye(outputs) + np.abs(through)) @ np.abs(spread)
        _require_well_posed(algebraic, terms[dynamic:, dynamic:])
    fast = np.linalg.solve(algebraic, drive[dynamic:])
    e = spread @ np.vstack([slow, fast])
    flow = np.vstack(
        [loop.a @ x + b @ e, (drive[:dynamic] - gain[:dynamic, dynamic:] @ fast) / weights[:, None]]
    )
    flow[:n] += plant.b @ v
    u = proper.c @ x[n:] + proper.d @ e + derivative @ e[:, :states] @ flow
    signals = np.vstack([r - e, u])
    a, scale = balance(flow[:, :states])
    return System(a, flow[:, states:] / scale[:, None], signals[:, :states] * scale, signals[:, states:])


def _require_well_posed(matrix: Array, terms: Array) -> None:
    """The matrix must be invertible, judged against the size of the terms that were added up to make it."""
    rows, columns = unit_scales(terms)
    if len(terms) and np.linalg.svd(rows[:, None] * matrix * columns, compute_uv=False)[-1] < 1e-14:
        raise NotApplicable(
            "The loop is not well posed: I + G(∞)C(∞) is singular. Change the controller's high-frequency gain."
        )


def _split(matrix: Array) -> tuple[Array, Array, Array]:
    """Invertible `spread` and `gather` with gather · matrix · spread = diag(weights, 0)."""
    if not matrix.any():
        return np.eye(len(matrix)), np.eye(len(matrix)), np.zeros(0)
    u, values, vt = np.linalg.svd(matrix)
    return vt.T, u.T, values[values > 1e-14 * values[0]]
