"""Random plants, and answers by routes that share no code with the package."""

import control as ct
import numpy as np


def stable_matrix(rng, n, h):
    """A matrix with every eigenvalue left of −h."""
    a = rng.normal(size=(n, n))
    return a - (np.linalg.eigvals(a).real.max(initial=0) + h + rng.uniform(0.3, 2)) * np.eye(n)


def stable_plant(rng, m, h, inputs=None):
    n, inputs = rng.integers(m, m + 4), inputs or m
    d = rng.normal(size=(m, inputs)) * rng.integers(2)
    return ct.ss(stable_matrix(rng, n, h), rng.normal(size=(n, inputs)), rng.normal(size=(m, n)), d)


def minimum_phase_plant(rng, orders, h):
    """Any poles, zeros left of −h, and these orders at infinity, hidden by mixing the channels and the states."""
    m, n = len(orders), rng.integers(1, 4)
    inverse = ct.ss(stable_matrix(rng, n, h), rng.normal(size=(n, m)), 2 * rng.normal(size=(m, n)), np.eye(m))
    s = ct.tf("s")
    lags = ct.append(*[ct.ss(np.prod([1 / (s - rng.normal()) for _ in range(r)] + [s**0])) for r in orders])
    mix = [np.linalg.qr(rng.normal(size=(m, m)))[0] * rng.uniform(0.5, 2, m) for _ in range(2)]
    plant = mix[0] * (inverse**-1) * lags * mix[1]
    turn = np.linalg.qr(rng.normal(size=(plant.nstates,) * 2))[0]
    return ct.ss(turn.T @ plant.A @ turn, turn.T @ plant.B, plant.C @ turn, plant.D)


def assert_goal(plant, design):
    """python-control's own loop has the margin, and no steady-state error."""
    plant = ct.ss(plant)
    loop = ct.feedback(plant * design.controller, np.eye(plant.noutputs))
    assert loop.poles().real.max() < -design.h
    np.testing.assert_allclose(np.atleast_2d(loop(0)), np.eye(plant.noutputs), atol=1e-6)


def swept_peak(system, h=0.0):
    system = ct.ss(system)
    omega = np.concatenate([[0], np.geomspace(1e-3, 1e4, 3000), np.abs(system.poles().imag)])
    s = (1j * omega - h)[:, None, None]
    values = system.C @ np.linalg.solve(s * np.eye(system.nstates) - system.A, system.B) + system.D
    return max(np.linalg.svd(values, compute_uv=False).max(), np.linalg.norm(system.D, 2))


def same_roots(found, expected, tolerance):
    """Whether the roots are the expected ones and their conjugates."""
    expected = np.array([*expected, *(np.conj(z) for z in expected if np.imag(z))])
    return len(found) == len(expected) and np.abs(found[:, None] - expected).min(axis=0).max() < tolerance
