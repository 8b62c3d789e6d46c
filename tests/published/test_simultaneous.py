"""Gündeş's paper on one PID for many plants, recomputed, with the counterexamples to it."""

import control as ct
import pytest
from oracles import assert_goal
from pytest import approx

import pidsynth as ps

s = ct.tf("s")


@pytest.mark.parametrize(
    ("number", "options", "printed", "kappa", "sharper"),
    [
        (1, {"kp_hat": [[-0.5, 0], [0, 0.1]], "beta": 0.39}, (0.57127, 0.39194, 0.63639), (1, 1.0440, 1.1221), 0.9950),
        (2, {"kp_hat": [[-0.1, 2], [0.5, -0.1]], "beta": 0.54}, (0.54376, 0.58337, 0.66123), (1, 1, 1), None),
        (3, {"kp_hat": [[0.1, 0], [-1.8, -0.4]], "kd_hat": 0.1, "tau": 0.05, "beta": 0.04},
         (0.2202, 0.2043, 0.0415, 0.2215), (1, 1.1970, 1.2704, 1.0619), 0.9639),
    ],
)  # fmt: skip
def test_examples(number, options, printed, kappa, sharper):
    family = ps.plants.simultaneous_example(number)
    design = ps.simultaneous_pid(family, **options)
    bounds = design.certificate.bounds
    assert bounds["printed"] == approx(printed, abs=5e-5)
    assert bounds["kappa"] == approx(kappa, abs=1e-4)
    assert (options["beta"] < design.certificate.interval[1]) == (sharper is None)
    assert sharper is None or max(bounds["sharper"]) == approx(sharper, abs=1e-4)
    for plant in family:
        assert_goal(plant, design)


def test_the_printed_bound_admits_an_unstable_loop():
    family = ps.plants.counterexample_family()
    design = ps.simultaneous_pid(family, kp_hat=0, beta=0.3, strict=False)
    assert 0.3 < min(design.certificate.bounds["printed"]) == approx(0.4370, abs=1e-4)
    assert design.loops[1].poles[0] == approx(0.04681 + 0.29585j, abs=1e-5)
    assert (design.certificate.bounds["kappa"][1], design.certificate.interval[1]) == approx(
        (3.4801, 0.1256), abs=1e-4
    )
    with pytest.raises(ps.NotApplicable, match=r"paper's bound: 0\.437.*Choose β < 0\.1255"):
        ps.simultaneous_pid(family, kp_hat=0, beta=0.3)


def test_a_wide_family_may_fail_for_one_right_inverse_only():
    family = [ct.combine_tf([[k / (s + 1), 2 / (s + 1)]]) for k in (1, -1)]
    with pytest.raises(ps.NotApplicable, match="plant 2 has an eigenvalue"):
        ps.simultaneous_pid(family, right_inverse=[1, 0])
    assert ps.simultaneous_pid(family).verdict == "certified"
