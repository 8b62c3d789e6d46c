"""The paper on low-order controllers, recomputed, and the theorem that it shares with the one before."""

import control as ct
import numpy as np
import pytest
from oracles import assert_goal, same_roots
from pytest import approx

import pidsynth as ps

s = ct.tf("s")
FIRST = ps.plants.blocking_zero_example()


def test_example_1():
    design = ps.blocking_zero_controller(FIRST, rho=np.poly([-1.4] * 3), alpha=26)
    assert design.certificate.norm == approx(6.4, rel=1e-6)
    assert design.certificate.interval == approx((25.165049, 27), rel=1e-6)
    assert design.certificate.bounds["zeros"] == approx((27, np.inf, np.inf))
    assert design.controller(2j) == approx(
        (-650.9630 * (s + 1.4) ** 3 / (s * (s**2 + 78 * s + 2678.963)))(2j)
    )
    assert design.loop.poles[0] == approx(-0.03408 + 1.0008j, abs=1e-4)


def test_example_1_observer():
    poles = {"observer_poles": [-2, -3, -4, -5], "feedback_poles": [-0.5, -1.2, -1.3, -1.4, -1.5]}
    design = ps.observer_controller(FIRST, **poles)
    controller = ct.tf(design.controller)
    assert controller.num[0][0][-5:] == approx([66.0744, -122.3214, -246.1680, -5.5818, -7.2800], abs=1e-4)
    assert controller.den[0][0] == approx([1, 21.1, 161.33, 285.0706, 143.8425, 0], abs=1e-4)
    assert design.certificate is None


def test_example_2():
    plant = ps.plants.chemical_reactor()
    assert plant(0)[1, 0] * 100 * -0.0614 * 0.167 == approx(4.140026355132275)
    design = ps.blocking_zero_controller(plant, rho=1, alpha=3)
    assert design.certificate.norm == approx(1.5, abs=5e-4)
    np.testing.assert_allclose(design.pid.kp, np.diag([179.64, 71.70]), atol=5e-3)
    assert same_roots(design.loop.poles, [-0.01681, -1.5444 + 0.7765j, -1.5835 + 0.7018j], 1e-4)


def test_example_2_as_printed_is_refused_and_not_stabilised():
    printed = ps.plants.chemical_reactor(printed=True)
    with pytest.raises(ps.NotApplicable, match=r"zero at 0\.0613897 nearly cancels the pole at 0\.0614"):
        ps.blocking_zero_controller(printed, rho=1, alpha=3)
    gain = np.diag([179.64, 71.7])
    assert ps.closed_loop(printed, ps.PID(gain, gain)).abscissa == approx(0.06139, abs=1e-5)


@pytest.mark.parametrize("h", [0, 0.5])
@pytest.mark.parametrize(
    ("number", "degrees", "own"), [(1, (3, 2), (0, 3)), (2, (0, 1), (0, 1)), (3, (1, 2), (1, 2))]
)
def test_illustrations(number, degrees, own, h):
    plant, (d, n) = ps.plants.infinite_zero_example(number)
    given = ps.minimum_phase_controller(plant, h, factors=(d, n), a=2, rho=3)
    assert given.certificate.bounds["degrees"] == degrees
    assert_goal(plant, given)
    x, alpha, r = 0.7 + 1j, given.parameters["alpha"], np.maximum(degrees, 1)
    entries = alpha**r * (x + 3) ** r * (x + h) / (x * ((x + h + alpha) ** r - alpha**r) * (x + 2) ** r)
    np.testing.assert_allclose(given.controller(x), np.linalg.inv(n(x)) * entries, rtol=1e-7)
    found = ps.minimum_phase_controller(plant, h)
    assert (found.certificate.bounds["degrees"], found.controller.nstates) == (own, np.maximum(own, 1).sum())
    assert_goal(plant, found)


def test_the_shared_theorem_contains_the_special_cases():
    reactor, third = ps.plants.batch_reactor(), ps.plants.degree_two_example()
    assert ps.minimum_phase_controller(reactor, 1, rho=11).certificate.interval[0] == approx(10.718, abs=5e-4)
    general, special = (
        ps.minimum_phase_controller(third, 1, rho=2, alpha=161),
        ps.degree_two_pid(third, 1, alpha=2, mu=162),
    )
    np.testing.assert_allclose(general.pid(1j), special.pid(1j))
    assert general.certificate.norm == approx(special.certificate.norm)
    plant = 1 / ((s - 1) * (s + 2) * s)
    general, special = (
        f(plant, rho=2, alpha=40) for f in (ps.minimum_phase_controller, ps.blocking_zero_controller)
    )
    assert general.controller(1j) == approx(special.controller(1j))
