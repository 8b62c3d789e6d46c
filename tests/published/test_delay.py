"""The slides on unstable plants with delay: recomputed values, the errors E1 to E15, and the traps T1 to T6."""

import control as ct
import numpy as np
import pytest
from pytest import approx

import pidsynth as ps

s = ct.tf("s")
REACTOR, MISSILE = ps.plants.jacketed_reactor(), ps.plants.missile()
SECOND = ps.DelayPlant(1 / ((s - 1) * (0.5 * s + 1)), 0.5)


def first(theta, tau=1.0, k=1.0):
    return ps.DelayPlant(k / (tau * s - 1), theta)


def same(a, b):
    return all(complex(a(x)) == approx(complex(b(x)), rel=1e-7) for x in (0.3j, 2 + 1j, 70j))


# rule, λ; KC, TI, TD, TF; rightmost root; Ms, Mt; gain interval; phase and delay margins; overshoot; y(1, 2, 5, 10)
TABLE = [
    ("hinf", 1.5, (1.4375, 11.5, 0, 0), -0.4453500534, (4.971262348, 5.205539261), (0.745860458, 1.689292757),
     (11.54877089, 0.193877740), 275.7519200, (0.9511269855, 3.1772122796, 1.8845021098, 1.1002938486)),
    ("h2", 3, (11 / 7, 11, 0, 0), -0.3198461117, (5.133370651, 5.014526213), (0.684624613, 1.541890818),
     (11.45205042, 0.164122606), 254.5580487, (1.0406650355, 3.2790904044, 1.3176659363, 1.1027494165)),
    ("maclaurin", 1, (1.868082884638, 5.7815018531, 0.180973816613, 0), -0.9383824621 + 0.1652731356j,
     (2.722482786, 2.843220856), (0.591758651, 1.755016537), (22.45926610, 0.242656784), 142.2392625,
     (1.7030148461, 2.3327135201, 1.2211044112, 1.0030264194)),
    ("pade", 1.5, (1.633144486481, 9.479600142012, 0.171873368878, 0.00750761953), -0.6609839475 + 0.0408690351j,
     (2.530557458, 3.144147431), (0.651591150, 1.977962477), (22.79433825, 0.303067966), 158.8582534,
     (1.5235274060, 2.5673038061, 1.7259997255, 1.0568971271)),
]  # fmt: skip


@pytest.mark.parametrize(("rule", "lam", "form", "root", "peaks", "gain", "lags", "overshoot", "y"), TABLE)
def test_reactor(rule, lam, form, root, peaks, gain, lags, overshoot, y):
    design = ps.imc_pid(REACTOR, lam, rule=rule)
    loop, margins = design.loop, design.loop.margins()
    assert design.verdict == "checked, not certified"
    assert design.pid.to_standard() == approx(form, abs=1e-10)
    assert loop.poles[0] == approx(root, abs=1e-9)
    assert (loop.ms, loop.mt) == approx(peaks, abs=2e-8)
    assert margins.gain == approx(gain, abs=1e-8)
    assert (margins.phase, margins.delay) == approx(lags, abs=1e-7)
    assert loop.performance().overshoot == approx(overshoot, abs=1e-6)
    np.testing.assert_allclose(loop.step([1, 2, 5, 10]).outputs, y, atol=1e-9, rtol=0)


def test_next_roots_and_limits_from_the_left():
    assert ps.imc_pid(REACTOR, 1.5, rule="pade").loop.poles[2] == approx(
        -2.5298229634 + 17.8223154051j, abs=1e-9
    )
    assert ps.imc_pid(REACTOR, 1.5, rule="hinf").loop.poles[1] == approx(
        -0.5662956167 + 0.9594140507j, abs=1e-9
    )
    loop = ps.imc_pid(REACTOR, 1).loop
    assert (loop.count_poles(-2.16898), loop.count_poles(-2.168981)) == (2, np.inf)
    before = loop.step(np.array([1, 2, 5, 10]) - 1e-11).outputs
    np.testing.assert_allclose(
        before, [1.8173089356, 2.3457766591, 1.2211239150, 1.0030264197], atol=1e-9, rtol=0
    )


@pytest.mark.parametrize(
    ("rule", "form"),
    [
        ("hinf", (31 / 23, 15.5, 15 / 31, 2 / 23)),
        ("h2", (1.4375, 11.5, 11 / 23, 0.0625)),
        ("pade", (1.4660455236, 12.739598652, 0.5261678404, 0.0175934664)),
    ],
)
def test_second_order_witnesses(rule, form):
    assert ps.imc_pid(SECOND, 1, rule=rule).details["standard"] == approx(form, abs=1e-9)


@pytest.mark.parametrize("norm", ["hinf", "h2"])
def test_missile(norm):
    zero, pole, order, peaks, ise, y = {
        "hinf": (
            1549 * s + 7520,
            47 * s + 4510,
            3,
            (1.940073305, 1.743122258),
            0.086237189,
            (0.4613892756, 1.3301317069),
        ),
        "h2": (
            3079 * s + 18800,
            47 * s + 7450,
            2,
            (2.052543948, 1.719875988),
            0.072837271,
            (0.7591570900, 1.4800641468),
        ),
    }[norm]
    design = ps.imc_controller(MISSILE, 0.05, norm=norm)
    assert same(design.controller, 2 * zero * (s**2 + 50 * s + 1000) / (s * (s + 50) * pole))
    assert design.controller.nstates == 3
    assert design.details["filter_order"] == order  # E4
    assert (design.loop.ms, design.loop.mt) == approx(peaks, rel=1e-6)
    assert design.loop.performance().ise == approx(ise, abs=1e-9)
    np.testing.assert_allclose(design.details["T"].step([0.05, 0.1]).outputs, y, atol=1e-9)


def test_e1_the_first_example_has_an_unstable_q():
    assert ps.closed_loop(first(0.1), -10).poles[0] == approx(6.3169161978)
    assert ps.closed_loop(first(0.1), 10).poles[0] == approx(-2.877115 + 12.757595j, abs=1e-6)


def test_second_example_of_the_parameterisation():
    every = ps.parameterize((s - 2) / ((s - 1) * (s + 2)))
    assert [(p, k, value / every.gain) for p, k, value in every.conditions] == [(approx(1), 0, approx(-3))]
    assert same(every.controller((s - 1) * (-3 + 3 * (s - 1) / (s + 1))).controller, -6 * (s + 2) / (s + 10))
    assert every.faults(-3 * (s - 1)) == ["Q is improper."]


def test_e2_the_third_examples_sign():
    plant, q2 = 1 / ((s - 1) * (s - 2)), -(s + 6) / (s + 1) ** 3
    design = ps.parameterize(plant).controller((s - 1) * (s - 2) * (1 + (s - 1) * (s - 2) * q2))
    assert same(design.controller, (19 * s - 11) / (s + 6))
    assert np.poly(design.loop.poles) == approx([1, 3, 3, 1])
    assert np.poly(ps.closed_loop(plant, -design.controller).poles) == approx([1, 3, -35, 23])


def test_e3_the_lag_variant_gives_its_model_a_triple_pole():
    design = ps.imc_pid(first(1, tau=5), 2, rule="lag")
    assert design.pid.tau == approx(0.588235, abs=1e-6)
    assert np.poly(ps.closed_loop(1 / ((5 * s - 1) * (s + 1)), design.pid).poles) == approx(
        np.poly([-1, -0.5, -0.5, -0.5])
    )


def test_e5_nx_can_have_unstable_roots():
    design = ps.imc_controller(1 / ((s - 1) * (s - 2)), 1)
    assert design.details["nx"] == approx([25, -10, 1])
    assert design.loop.is_stable
    assert ps.imc_controller((1 - s) / ((1 - s / 2) * (1 + s)), 0.5).details["nx"] == approx([-4.5, 1])


def test_e6_the_printed_optimum_is_only_a_lower_bound():
    model = (1 - 0.5 * s) / (s - 1)
    ise = [
        ps.closed_loop(model, ps.imc_pid(REACTOR, lam, rule="h2").pid).performance().ise
        for lam in (0.5, 1, 3)
    ]
    assert ise == approx([10, 9, 35 / 3])
    t = np.linspace(0.5, 40, 40001)
    for lam, value in [(0.2395, 1.719561), (1, 3.9808)]:
        error = 1 - ps.imc_controller(REACTOR, lam, norm="h2").details["T"].step(t).outputs
        assert 0.5 + np.trapezoid(error**2, t) == approx(value, rel=2e-5)


def test_e7_e8_the_uncertainty_profile():
    omega, widths = np.array([0, 1, 5, 10, 40]), {"dk": 0.1, "dtau": 0.2, "dtheta": 0.1}
    profile = ps.uncertainty_profile(REACTOR, omega, **widths)
    assert profile == approx([0.1, 0.315948, 0.726410, 1.206588, 2.374759], abs=1e-6)
    k, tau, theta = np.meshgrid([0.9, 1.1], np.linspace(0.8, 1.2, 9), np.linspace(-0.1, 0.1, 801))
    brute = [np.abs(k * (1j * w - 1) / (1j * w * tau - 1) * np.exp(-1j * w * theta) - 1).max() for w in omega]
    assert profile == approx(brute, rel=1e-5)


def test_e9_robustness_has_a_best_lambda():
    peaks = [ps.imc_pid(REACTOR, lam, rule="hinf").loop.mt for lam in (1, 2, 5, 10)]
    assert peaks == approx([6.389, 5.087, 7.395, 12.250], abs=1e-3)
    omega = np.geomspace(1e-3, 1e2, 20000)
    ideal = [
        np.abs(ps.imc_controller(REACTOR, lam).details["T"](1j * omega)).max() for lam in (0.5, 0.627, 1, 10)
    ]
    assert ideal == approx([2.757, 2.7308, 2.843, 9.937], abs=1e-3)


def test_e10_e12_the_first_order_series():
    series = np.array(ps.imc_pid(REACTOR, 1).details["series"]) * [1, 1, 2, 6]
    assert series == approx([0.323113774259, 1.868082884638, 0.676148178766, 0.021002063088], abs=1e-11)


def test_e11_the_second_order_series():
    design, circle = ps.imc_pid(SECOND, 1), 0.3 * np.exp(2j * np.pi * np.arange(64) / 64)
    assert design.details["nx"] == approx([12.18977017, 1])
    t = (design.details["nx"][0] * circle + 1) / (circle + 1) ** 3 * np.exp(-0.5 * circle)
    c0, c1, c2 = np.fft.fft(circle * t / (1 - t) / SECOND(circle))[:3].real / 64 / 0.3 ** np.arange(3)
    assert design.details["standard"] == approx((c1, c1 / c0, c2 / c1, 0))


@pytest.mark.parametrize(
    ("ratio", "alpha", "top"),
    [
        (0.1, 1.994652966, 17.770173783),
        (0.5, 1.836597203, 3.281518657),
        (1, np.pi / 2, np.pi / 2),
        (1.9, 0.542280885, 1.003831807),
    ],
)
def test_e13_e14_e15_the_range_of_kp(ratio, alpha, top):
    region = ps.stabilizing_pid_set(first(ratio))
    assert (region.alpha1, *region.kp_range) == approx((alpha, 1, top), abs=1e-9)
    assert ps.stabilizing_pid_set(first(3 * ratio, 3, -2)).kp_range == approx((-top / 2, -0.5))


def test_the_reactors_quadrilateral():
    corners = [[0, -0.1970985680], [3.7364486853, 1], [1.5457961468, 1], [0, 0.9407474952]]
    np.testing.assert_allclose(ps.stabilizing_pid_set(REACTOR).polygon(2), corners, atol=1e-9)
    assert ps.closed_loop(REACTOR, ps.PID(2, 4, 0.5)).poles[0] == approx(0.481180836 + 2.105301734j)


@pytest.mark.parametrize(
    ("rule", "lam", "root", "bound"),
    [
        ("hinf", 0.35, 0.038286490 + 1.587342124j, "0.38873"),
        ("h2", 0.25, 0.021331020 + 1.588985147j, "0.28875"),
        ("lag", 0.5, 0.666397250 + 3.746434427j, "0.7188"),
        ("maclaurin", 0.2, 0.235745779 + 4.108977797j, "0.24336"),
        ("pade", 1, 96.5831084202, "1.2571"),  # T3
    ],
)
def test_t1_t3_a_small_lambda_fails(rule, lam, root, bound):
    with pytest.raises(ps.NotApplicable, match=f"Choose λ > {bound}"):
        ps.imc_pid(REACTOR, lam, rule=rule)
    design = ps.imc_pid(REACTOR, lam, rule=rule, strict=False)
    assert (design.verdict, design.loop.ms) == ("fails", np.inf)
    assert design.loop.poles[0] == approx(root, abs=1e-8)


@pytest.mark.parametrize(
    ("rule", "second", "ratio", "least"),
    [
        ("hinf", 0, 0.9, 3.198323), ("h2", 0, 0.1, 0), ("h2", 0, 0.7, 1.523821), ("lag", 0, 1.2, 5.676230),
        ("maclaurin", 0, 1.5, 2.663525), ("pade", 0, 0.9, 18.006377), ("hinf", 0.5, 0.3, 0.359801),
        ("h2", 0.5, 0.9, 3.849368), ("maclaurin", 0.5, 0.1, 0.447189), ("pade", 0.5, 1.2, 7.699179),
        ("hinf", 0, 1.2, None), ("h2", 0, 1.2, None), ("hinf", 0.5, 0.96, None), ("lag", 0, 1.5, None),  # T2
    ],
)  # fmt: skip
def test_t2_which_lambda_stabilises(rule, second, ratio, least):
    ranges = ps.imc_lambda_ranges(ps.DelayPlant(-2 / ((s - 1) * (second * s + 1)), ratio), rule=rule)
    assert ranges == ([] if least is None else [(approx(least * ratio, abs=1e-6), np.inf)])


def test_t3_a_narrow_gap_in_the_pade_rule():
    with pytest.raises(ps.NotApplicable, match=r"0\.13551 < λ < 3\.8878 or λ > 3\.8939"):
        ps.imc_pid(ps.DelayPlant(SECOND.rational, 0.1), 3.89, rule="pade")


@pytest.mark.parametrize(("kd", "chain"), [(0.99, -0.020100672), (1.01, 0.019900662)])
def test_t4_the_neutral_chain(kd, chain):
    assert ps.closed_loop(REACTOR, ps.PID(2, 3, kd)).abscissa == approx(chain, abs=1e-9)
    assert ps.stabilizing_pid_set(REACTOR).contains(2, 3, kd) == (chain < 0)


@pytest.mark.parametrize("rule", ["hinf", "h2", "lag", "maclaurin", "pade"])
def test_t5_every_normalisation_gives_one_controller(rule):
    forms = [3 / (2 * s - 1), -3 / (1 - 2 * s), 1.5 / (s - 0.5), ([[0.5]], [[1e6]], [[1.5e-6]], 0)]
    found = [ps.imc_pid(ps.DelayPlant(form, 0.4), 2, rule=rule).details["standard"] for form in forms]
    assert found[0].kc > 0
    assert found[1:] == [approx(found[0])] * 3
    assert ps.parameterize(MISSILE).gain == approx(5 / 4)


@pytest.mark.parametrize(("lam", "unstable"), [(1, 0), (0.5, 2), (0.25, 4)])
def test_t6_the_cancellation_is_removed(lam, unstable):
    design = ps.imc_controller(REACTOR, lam)
    poles = design.controller.poles()
    assert np.abs(poles - 1).min() > 0.5
    assert np.sum(poles.real > 1e-9) == unstable
    t = np.linspace(0.6, 10, 50)
    assert np.abs(design.loop.step(t).outputs - design.details["T"].step(t).outputs).max() < 0.05
