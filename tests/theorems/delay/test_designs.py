import control as ct
import numpy as np
import pytest
from pytest import approx

import pidsynth as ps

s = ct.tf("s")
REACTOR = ps.plants.jacketed_reactor()
GENERAL = [
    ps.DelayPlant(2 / ((3 * s - 1) * (s - 1)), 0.3),
    ps.DelayPlant((s + 2) / ((s - 0.5) ** 2 * (s + 5)), 0.2),
    ps.DelayPlant((1 - s / 20) * (s + 1) / ((s**2 - 0.4 * s + 2) * (s + 3)), 0.1),
    ps.DelayPlant((1 - s / 15) ** 2 / (s * (s - 0.3) * (s + 4)), 0.1),
    ps.DelayPlant((1 - s) / (s + 1) ** 3, 2),
    ps.DelayPlant(1 / s**2, 0.5),
]


@pytest.mark.parametrize("norm", ["hinf", "h2"])
@pytest.mark.parametrize("plant", GENERAL)
def test_the_ideal_designs_for_any_plant(plant, norm):
    design = ps.imc_controller(plant, 0.8, norm=norm)
    t, x = design.details["T"], 1j * np.geomspace(0.01, 30, 60)
    gain = plant(x) * design.controller(x)
    assert np.abs(gain / (1 + gain) - t(x)).max() <= 0.05 * np.abs(t(x)).max() * 1.05
    assert design.loop.count_poles() == 0
    assert design.loop.step([400]).outputs == approx([1])
    unstable = [p for p in ps.poles(plant) if p.real > -1e-6]
    for pole in unstable:  # 1 − T vanishes as fast as G grows
        assert abs((1 - t(pole + 1e-3)) * plant(pole + 1e-3)) < 2 * abs(
            (1 - t(pole + 1e-2)) * plant(pole + 1e-2)
        )


@pytest.mark.parametrize("plant", GENERAL)
def test_the_series_against_a_contour_integral(plant):
    details, circle = (
        ps.imc_pid(plant, 0.8, strict=False).details,
        0.15 * np.exp(2j * np.pi * (np.arange(64) + 0.5) / 64),
    )
    f = circle * details["T"](circle) / (1 - details["T"](circle)) / plant(circle)
    assert details["series"] == approx([np.mean(f / circle**k).real for k in range(4)], rel=1e-5)


def test_a_very_short_delay_loses_no_digits():
    short, integrator = ps.DelayPlant(1 / (s - 1), 1e-6), ps.DelayPlant(1 / s, 1)
    found, limit = (ps.imc_pid(g, 3 * g.delay, rule="pade").details["standard"] for g in (short, integrator))
    assert np.array(found) * [1e-6, 1e6, 1e6, 1e6] == approx(limit, rel=1e-4)


def test_targets():
    design = ps.imc_pid(REACTOR, ms=3)
    assert 2.9999 < design.loop.ms <= 3 < ps.imc_pid(REACTOR, 0.99 * design.parameters["lam"]).loop.ms
    plant = ps.DelayPlant(1 / (s + 1), 1)
    assert (
        ps.imc_pid(plant, overshoot=5, rule="pade").loop.step(np.linspace(0, 10, 5000)).outputs.max() <= 1.05
    )
    with pytest.raises(ps.NotApplicable, match=r"No λ gives Ms ≤ 2: the least is 2\.53"):
        ps.imc_pid(REACTOR, ms=2)
    with pytest.raises(ps.NotApplicable, match="No λ gives an overshoot"):
        ps.imc_pid(REACTOR, overshoot=20)


def test_q_with_a_delay():
    every, beta = ps.parameterize(REACTOR), 4 * np.exp(0.5) - 1
    assert every.conditions[0][2] == approx(np.exp(0.5))
    assert every.controller((s - 1) * (beta * s + 1) / (s + 1) ** 2).loop.is_stable
    assert "1 − GQ must vanish at 1" in every.faults((s - 1) / (s + 1))[0]
    assert "Q must vanish at the pole 1" in every.faults(1 / (s + 1))[0]
    assert "Q is unstable" in every.faults(1 / (s - 2))[0]
    double = ps.parameterize(ps.DelayPlant(1 / (s - 1) ** 2, 0.1))
    assert [value for _, _, value in double.conditions] == approx([np.exp(0.1), 0.1 * np.exp(0.1)])


@pytest.mark.parametrize("size", [0.02, 0.06, 0.3])
def test_a_robust_controller_stabilises_every_corner(size):
    pid = ps.imc_pid(REACTOR, 1.5, rule="pade").pid
    test = ps.robust_stability(REACTOR, pid, dk=size, dtau=size, dtheta=size / 2)
    corners = [
        ps.DelayPlant((1 + a) / ((1 + b) * s - 1), 0.5 + c / 2)
        for a in (-size, size)
        for b in (-size, size)
        for c in (-size, size)
    ]
    assert test.holds == all(ps.closed_loop(plant, pid).is_stable for plant in corners) == (size < 0.3)


def test_the_stabilising_set_agrees_with_a_root_count():
    rng, inside = np.random.default_rng(0), 0
    for _ in range(20):
        k, tau = rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 1), 10 ** rng.uniform(-1, 1)
        plant = ps.DelayPlant(k / (tau * s - 1), tau * rng.uniform(0.05, 1.95))
        region = ps.stabilizing_pid_set(plant)
        corners = region.polygon(np.mean(region.kp_range))
        for _ in range(20):
            kp = region.kp_range[0] + np.diff(region.kp_range).item() * rng.uniform(-0.1, 1.1)
            ki, kd = corners.mean(axis=0) + np.ptp(corners, axis=0) * rng.normal(0, 0.3, 2)
            inside += (stable := ps.closed_loop(plant, ps.PID(kp, ki, kd)).count_poles() == 0)
            assert region.contains(kp, ki, kd) == stable
    assert 40 < inside < 360


@pytest.mark.parametrize("name", ["ufopdt_L0.2", "ufopdt_L1", "two_unstable_poles", "integrating_three_lags"])
def test_benchmark_plants_get_a_pid(cases, name):
    case = cases("delay_plants.json")[name]
    plant = ps.DelayPlant(ct.tf(case["num"], case["den"]), case["delay"])
    design = ps.design(plant)
    assert design.pid is not None
    assert (
        ct.feedback(plant.rational * ct.tf(*ct.pade(plant.delay, 8)) * ct.tf(design.controller))
        .poles()
        .real.max()
        < 0
    )
    assert design.loop.step([-30 / design.loop.abscissa]).outputs == approx([1])


def test_the_limits_of_pi_and_pid():
    with pytest.raises(ps.NotApplicable, match="needs θ < τ"):
        ps.imc_pid(ps.DelayPlant(1 / (s - 1), 1), 5, rule="hinf")
    assert ps.design(ps.DelayPlant(1 / (s - 1), 1.95)).loop.is_stable
    beyond = ps.DelayPlant(-3 / (2 * s - 1), 4)
    assert ps.classify(beyond).reason.startswith("No PID exists")
    for function in (ps.design, ps.stabilizing_pid_set):
        with pytest.raises(ps.NotApplicable, match="No PID exists"):
            function(beyond)


def test_design_warns_of_a_fragile_loop():
    fragile, sound = (ps.design(ps.DelayPlant(ct.tf(1, [1, -1]), delay)) for delay in (1.4, 0.2))
    assert "Ms is above 10" in fragile.notes[-1] and fragile.notes[-1].kind is ps.Kind.FRAGILE
    assert [note.kind for note in sound.notes] == [ps.Kind.METHOD]


def test_the_robustness_test_says_why_it_refuses_a_sampled_design():
    design = ps.tune_pid(REACTOR, ms=4, dt=0.05)
    with pytest.raises(ps.NotApplicable, match="continuous controller"):
        ps.robust_stability(REACTOR, design, dk=0.01)
    assert ps.robust_stability(REACTOR, design.pid, dk=0.01).holds
