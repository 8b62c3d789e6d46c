"""One PI for unstable plants, and the obstacles of parity."""

import control as ct
import numpy as np
import pytest
from oracles import assert_goal, minimum_phase_plant

import pidsynth as ps

s = ct.tf("s")


def test_the_worked_values():
    pair = ps.simultaneous_pi([1 / (s - 1), 2 / (s - 2)], 0.5, y=1, alpha=2)
    assert pair.certificate.interval[0] == pytest.approx(3.5, rel=1e-5)
    g = ps.plants.batch_reactor()
    family = [g * mix for mix in (np.eye(2), np.diag([0.5, 1]), np.array([[1, 0.5], [0, 1.5]]))]
    found = ps.simultaneous_pi(family, 1, y=np.linalg.inv(g.C @ g.B), alpha=11).certificate
    assert (*found.bounds["kappa"], found.interval[0]) == pytest.approx((1, 2, 1.08554, 21.436), rel=1e-5)
    assert ps.design(family, 1).verdict == "certified"
    assert ps.classify(family, 1).verdict == "exists"


@pytest.mark.parametrize("seed", range(30))
def test_a_gain_just_above_the_bound_serves_every_plant(seed):
    rng = np.random.default_rng(seed)
    m, h, family = rng.integers(1, 4), rng.uniform(0, 1), []
    for degree in [(1, 1, 1), (0, 0, 0), (1, 0, 1)][seed % 3]:
        g = minimum_phase_plant(rng, [degree] * m, h)
        skew = np.triu(rng.normal(size=(m, m)), 1) + np.diag(rng.uniform(0.3, 2, m))
        family.append(g * (np.linalg.inv(g.C @ g.B) @ skew) if degree else g)
    start = ps.simultaneous_pi(family, h)
    design = ps.simultaneous_pi(
        family, h, **start.parameters | {"delta": 1.001 * start.certificate.interval[0]}
    )
    for plant in family:
        assert_goal(plant, design)


def test_parity_rules_out_only_a_proper_pid():
    plant = (s - 1) / ((s - 2) * (s + 1))
    assert "no proper PID" in repr(ps.classify(plant))
    # With an ideal derivative, χ = −(s + 1)³/4. A filter adds a pole near 1/(4τ).
    assert ps.closed_loop(plant, ps.PID(-1, 0.25, -1.25, 0)).poles == pytest.approx([-1] * 3, abs=1e-4)
    assert ps.closed_loop(plant, ps.PID(-1, 0.25, -1.25, 1e-5)).abscissa == pytest.approx(25_000, rel=1e-3)


def test_parity():
    assert "No stable controller" in repr(ps.classify((s - 1) / ((s - 2) * (s + 1))))
    assert "No stable controller" not in repr(ps.classify((s - 2) / ((s - 1) * (s + 1))))
    assert ps.classify([1 / (s - 1), -1 / (s - 1)]).verdict == "impossible"


@pytest.mark.parametrize("seed", range(20))
def test_plants_that_one_controller_serves_are_never_called_impossible(seed):
    rng = np.random.default_rng(seed)
    controller, family = ct.zpk(rng.normal(size=2), [0, rng.normal()], 1), []
    while len(family) < 2:
        plant = ct.zpk(3 * rng.normal(size=rng.integers(2)), 3 * rng.normal(size=1), 10 * rng.normal())
        if ct.feedback(plant * controller).poles().real.max() < 0:
            family.append(plant)
        elif rng.random() < 0.01:
            controller, family = ct.zpk(rng.normal(size=2), [0, rng.normal()], 1), []
    assert ps.classify(family).verdict != "impossible"
