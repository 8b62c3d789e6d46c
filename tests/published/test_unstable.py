"""The paper on unstable plants, recomputed."""

import control as ct
import numpy as np
import pytest
from oracles import assert_goal, same_roots
from pytest import approx

import pidsynth as ps

REACTOR, THIRD = ps.plants.batch_reactor(), ps.plants.degree_two_example()
MODEL = ct.tf(10.56**2, [1, 1.4 * 10.56, 10.56**2])


def test_example_1():
    design = ps.degree_one_pid(REACTOR, 1, alpha=11, delta=12)
    np.testing.assert_allclose(design.pid.kp, [[0, 2.11305], [-3.81437, 0]], atol=1e-5)
    assert design.certificate.norm == approx(9.908863, abs=3e-6)
    assert ps.zeros(REACTOR) == approx([-1.19159, -5.03943], abs=1e-5)
    assert same_roots(design.loop.poles, [-1.21073, -5.51638 + 7.88952j, -7.26977, -8.07737 + 7.93893j], 1e-5)


def test_example_2():
    start = ps.degree_one_pid(REACTOR, 1, alpha=11, delta=12, tau=0.05)
    kd = [[-0.028, -0.0169], [-0.0848, -0.0597]]
    printed = ps.degree_one_pid(REACTOR, 1, alpha=10.3368, delta=11.6285, kd=kd, tau=0.05, strict=False)
    assert printed.certificate.norm == approx(10.62850, abs=1e-5)
    assert [ps.matching_cost(d, MODEL, 2.5) for d in (start, printed)] == approx(
        [0.051850, 0.047897], abs=1e-6
    )
    best = ps.match_model(start, MODEL, 2.5)
    assert best.verdict == "certified"
    assert best.cost <= 0.0437
    assert_goal(REACTOR, best)
    t = np.linspace(0, 2.5, 5001)
    gap = ct.step_response(ct.feedback(REACTOR * best.controller, np.eye(2)), t).outputs
    gap = gap - np.eye(2)[:, :, None] * ct.step_response(MODEL, t).outputs
    assert np.trapezoid((gap**2).sum(axis=(0, 1)), t) / 2.5 == approx(best.cost, rel=1e-4)


def test_example_3():
    design = ps.degree_two_pid(THIRD, 1, alpha=2, mu=162)
    assert len(ps.poles(THIRD)) == 11
    assert ps.zeros(THIRD)[0] == approx(-2.30645 + 0.52171j, abs=1e-5)
    assert design.certificate.norm == approx(49.49993, abs=2e-5)
    assert design.loop.abscissa == approx(-1.13187, abs=1e-5)
    s = 1 + 2j
    np.testing.assert_allclose(
        design.pid(s), 161**2 * (s + 2) ** 2 / (s * (s + 323)) * np.linalg.inv([[2, 1], [0.1, 1]])
    )


@pytest.mark.parametrize(
    ("mu", "verdict", "abscissa"), [(100.1, "certified", -1.00343), (60, "fails", -0.860)]
)
def test_example_3_bound_is_nearly_tight(mu, verdict, abscissa):
    design = ps.degree_two_pid(THIRD, 1, alpha=2, mu=mu, strict=False)
    assert (design.verdict, design.loop.abscissa) == (
        verdict,
        approx(abscissa, abs=1e-5 if mu > 100 else 5e-4),
    )
    assert not ps.degree_two_pid(THIRD, 1, alpha=2, mu=25, strict=False).loop.is_stable
