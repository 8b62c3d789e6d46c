"""Chang and Gündeş, recomputed."""

import control as ct
import numpy as np
import pytest
from oracles import same_roots
from pytest import approx

import pidsynth as ps

G, TANK = ps.plants.stable_example(), ps.plants.quadruple_tank()
MODEL = ct.tf(36, [1, 8.4, 36])
KP, KD = np.array([[-22.61, 37.61], [72.14, -43.96]]), [[5.28, 6.21], [6.53, 7.84]]


@pytest.mark.parametrize(
    ("zero", "kp", "kd", "gamma", "poles", "h_max"),
    [
        (-5, 2.5, 0.2, 4.695930, [-1.7940, -2.6581, -4.9331 + 2.5315j, -6.8653, -42.5783], 1.81665),
        (5, -3, -0.2, 3.221576, [-1.3236, -2.6634 + 3.3143j, -4.7291 + 12.6889j, -7.6159], 1.30246),
    ],
)
def test_examples_1_and_2(zero, kp, kd, gamma, poles, h_max):
    plant, shape = ps.plants.stable_example(zero), {"kp_hat": kp, "kd_hat": kd, "tau": 0.05}
    design = ps.stable_pid(plant, 1, **shape)
    assert design.certificate.gamma == approx(gamma, abs=2e-6)
    assert same_roots(design.loop.poles, poles, 1e-4)
    assert ps.max_margin(plant, **shape) == approx(h_max, abs=1e-5)


def test_table_1():
    kp, kd = [-2.5, -1, 0, 1, 2, 2.5], [-3.5, -2, -1, 0, 0.1, 0]
    expected = [0.398019, 0.699537, 1.412802, 2.092784, 7.800940, 3.830189]
    assert np.diag(ps.gamma_map(G, 1, kp, kd, tau=0.05)) == approx(expected, abs=1e-6)


def test_example_3_is_not_certified_as_printed():
    assert ps.zeros(TANK) == approx([0.02287, -0.09968], abs=1e-5)
    shape = {"kp_hat": KP, "kd_hat": KD, "tau": 0.05}
    with pytest.raises(ps.NotApplicable, match=r"γ = 0\.004536\d ≤ 2h = 0\.008"):
        ps.stable_pid(TANK, 0.004, **shape)
    assert ps.max_margin(TANK, **shape) == approx(0.002657, abs=1e-6)
    printed = ps.stable_pid(TANK, 0.004, **shape, alpha=0.0099 / 2, strict=False)
    assert printed.verdict == "not certified, but meets the goal"
    assert printed.loop.abscissa == approx(-0.00587, abs=1e-5)
    transposed = ps.stable_pid(TANK, 0.004, **shape | {"kp_hat": KP.T})
    assert (transposed.certificate.gamma, transposed.loop.abscissa) == approx((0.0128, -0.0065), abs=5e-5)


def test_table_2():
    points = [
        (0.9, -0.1),
        (1.5, -0.1),
        (1.9, -0.1),
        (2, 0),
        (2.15, -0.1),
        (2.2, -0.19),
        (2.3, -0.2),
        (2.5, 0.2),
    ]
    costs = [ps.matching_cost(ps.stable_pid(G, 1, kp_hat=p, kd_hat=d, tau=0.05), MODEL, 3) for p, d in points]
    assert 1000 * np.array(costs) == approx(
        [30.436, 3.369, 31.380, 15.700, 6.900, 5.062, 6.129, 14.149], abs=1e-3
    )


@pytest.mark.parametrize("start", [(2.5, 0.2), (2, -0.1), (1, 0)])
def test_example_4_optimum(start):
    best = ps.match_model(ps.stable_pid(G, 1, kp_hat=start[0], kd_hat=start[1], tau=0.05), MODEL, 3)
    assert best.verdict == "certified"
    assert (best.parameters["kp_hat"].item(), best.parameters["kd_hat"].item()) == approx(
        (1.4666, -0.1489), abs=5e-4
    )
    assert best.cost == approx(0.0027198, abs=1e-7)
