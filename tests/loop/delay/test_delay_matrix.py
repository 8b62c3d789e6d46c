"""Multivariable loops with delays: against worked values, the single-loop code, closed forms and a fine grid."""

import control as ct
import numpy as np
import pytest

import pidsynth as ps

s = ct.tf("s")
COLUMN, KP = ps.plants.wood_berry(), np.diag([0.375, -0.075])


def blt(factor=1):
    return ps.PID(factor * KP, factor * KP / [8.29, 23.6])


def lags(k, tau, theta):
    return ps.DelayPlant(ct.tf(k[..., None].tolist(), [[[t, 1] for t in row] for row in tau]), theta)


def drawn(rng, outputs, inputs):
    shape = outputs, inputs
    return (
        2 * np.eye(*shape) + 0.6 * rng.normal(size=shape),
        rng.uniform(1, 6, shape),
        rng.uniform(0.1, 2, shape) * (rng.random(shape) > 0.2),
    )


def response(k, tau, theta, points):
    return k * np.exp(-theta * points[:, None, None]) / (tau * points[:, None, None] + 1)


def roots_right_of(k, tau, theta, pid, h):
    """By the phase of det(sI + G sC)/(s + 1)ᵐ on a dense grid. The line must be right of the lags' poles."""
    points = 1j * np.append(0, np.geomspace(1e-5, 1e4, 30000)) - h
    x = points[:, None, None]
    c = pid.kp * x + pid.ki + pid.kd * x * x / (pid.tau * x + 1)
    phase = np.unwrap(
        np.angle(np.linalg.det((x * np.eye(len(k)) + response(k, tau, theta, points) @ c) / (x + 1)))
    )
    return round((phase[0] - phase[-1]) / np.pi)


def test_wood_berry():
    loop = ps.closed_loop(COLUMN, blt())
    assert (loop.ms, loop.mt, loop.abscissa) == pytest.approx((2.1051, 1.6548, -0.01928), rel=1e-4)
    np.testing.assert_allclose(loop.step([5, 10, 40]).outputs[0, 0], [0.897, 1.104, 0.991], atol=5e-4)
    assert loop.has_margin(0.0192) and loop.has_margin(0.0193) is False
    edge = ps.closed_loop(COLUMN, blt(3))
    assert edge.has_margin(0) and edge.poles[0] == pytest.approx(-0.00074 + 0.49209j, abs=1e-5)
    assert ps.closed_loop(COLUMN, blt(6)).count_poles() == 4
    most = loop.margins().gain[1]
    assert [ps.closed_loop(COLUMN, blt(most * x)).has_margin(0) for x in (0.999, 1.001)] == [True, False]


def test_its_certificates():
    gammas = [ps.stable_pid(COLUMN, h, kp_hat=0, kd_hat=0).certificate.gamma for h in (0, 0.01)]
    assert gammas == pytest.approx([0.0452534, 0.0355425], rel=3e-6)
    design = ps.stable_pid(COLUMN, 0.02, kp_hat=[[1.5, -0.8], [0.5, -1.2]], kd_hat=0)
    assert (design.certificate.gamma, design.loop.abscissa) == pytest.approx((0.167261, -0.0392), abs=2e-5)
    assert ps.gamma_map(COLUMN, 0.01, [0], [0]).item() == pytest.approx(gammas[1], rel=2e-6)
    assert ps.design(COLUMN, 0.02).verdict == ps.design([COLUMN, 1.3 * COLUMN]).verdict == "certified"


@pytest.mark.parametrize(
    ("g", "gains", "theta"),
    [
        (1 / (s + 1), (0.5, 0.4, 0.2, 0.01), 1),
        (0.3 * (s + 2) / (s + 1), (1, 0.4, 0, 0), 0.7),
        (1 / s, (0.3, 0.02, 0, 0), 1),
        (1 / (s - 1), (2, 0.3, 0, 0), 0.2),
        (1 / (s + 1), (1, 2, 0, 0), 1e-5),
        (400 / (s + 1) / (s**2 + 0.02 * s + 400), (0.2, 0.2, 0, 0), 1.2),
    ],
)
def test_two_loops_side_by_side_are_two_single_loops(g, gains, theta):
    delays = theta, theta / np.sqrt(2)
    singles = [ps.closed_loop(ps.DelayPlant(g, delay), ps.PID(*gains)) for delay in delays]
    plant = ps.DelayPlant(ct.combine_tf([[g, 0 * g], [0 * g, g]]), np.diag(delays))
    both = ps.closed_loop(plant, ps.PID(gains[0] * np.eye(2), *gains[1:]))
    assert both.has_margin(0) == all(loop.has_margin(0) for loop in singles)
    for name in ("abscissa", "ms", "mt", "noise_gain"):
        assert getattr(both, name) == pytest.approx(max(getattr(loop, name) for loop in singles), rel=1e-5)
    for i, loop in enumerate(singles):
        for kind, signal in (("step", "output"), ("step", "control"), ("load_step", "output")):
            mine, theirs = (getattr(x, kind)(19.9, signal=signal).outputs for x in (both, loop))
            np.testing.assert_allclose(mine[i, i], theirs, atol=1e-7 * np.abs(theirs).max())


def test_integrators_in_closed_form():
    """Until the output returns, each entry ramps from its own delay."""
    k, theta, t = (
        np.array([[1, 0.5], [-0.2, 2]]),
        np.array([[1, np.sqrt(2)], [np.pi / 2, 1.1]]),
        np.linspace(0, 2, 41),
    )
    loop = ps.closed_loop(ps.DelayPlant(ct.tf(k[..., None].tolist(), [[[1, 0]] * 2] * 2), theta), 0.1)
    np.testing.assert_allclose(
        loop.step(t).outputs, 0.1 * k[..., None] * (t - theta[..., None]).clip(0), atol=1e-10
    )
    assert loop.has_margin(0) and loop.count_poles() == 0


@pytest.mark.parametrize("seed", range(4))
def test_responses_against_a_fine_grid(seed):
    rng, dt = np.random.default_rng(seed), 1e-3
    k, tau, theta = drawn(rng, 2, 2 + seed % 2)
    pid, waits = ps.PID(0.5 * np.linalg.pinv(k), 0.15 * np.linalg.pinv(k)), np.round(theta / dt).astype(int)
    u, x, total, y = np.zeros((12001, k.shape[1])), 0 * k, np.zeros(2), []
    for n in range(10001):
        y.append(x.sum(axis=1))
        u[n] = pid.kp @ (error := [1, 0] - y[-1]) + pid.ki @ (total := total + dt * error)
        x = x + dt * (k * u[n - waits, np.arange(k.shape[1])] - x) / tau
    found = ps.closed_loop(lags(k, tau, theta), pid).step(np.arange(10001) * dt).outputs[:, 0]
    np.testing.assert_allclose(found.T, y, atol=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_the_count_against_a_dense_grid(seed):
    rng = np.random.default_rng(seed)
    k, tau, theta = drawn(rng, m := rng.integers(2, 4), m + seed % 2)
    gain, h = 10 ** rng.uniform(-0.5, 1) * np.linalg.pinv(k), rng.choice([0, 0.05])
    pid = ps.PID(gain, 0.3 * gain, 0.2 * gain, 0.1)
    loop, count = ps.closed_loop(lags(k, tau, theta), pid), roots_right_of(k, tau, theta, pid, h)
    assert loop.count_poles(-h) == count and loop.has_margin(h) == (count == 0) == (loop.abscissa < -h)


@pytest.mark.parametrize("seed", range(12))
def test_the_theorems_hold_up_to_their_bounds(seed):
    rng = np.random.default_rng(seed)
    k, tau, theta = drawn(rng, m := 1 + seed % 3, m)
    theta[0, 0] += 0.1
    r, h, plant = np.linalg.inv(k), rng.uniform(0, 0.015), lags(k, tau, theta)
    shape = {"kp_hat": rng.uniform(0.5, 2) * r, "kd_hat": rng.uniform(0, 1) * r, "tau": 0.2}
    certificate = ps.stable_pid(plant, h, **shape).certificate
    points = 1j * np.geomspace(1e-6, 1e3, 40000) - h
    x, g = points[:, None, None], response(k, tau, theta, points)
    w = g @ (shape["kp_hat"] + shape["kd_hat"] * x / (0.2 * x + 1)) + (g - k) @ r / x
    assert 1 - 1e-9 <= certificate.norm / np.linalg.norm(w, 2, axis=(1, 2)).max() < 1 + 1e-4
    assert 1 - 1e-9 <= ps.hinf_norm(plant, h) / np.linalg.norm(g, 2, axis=(1, 2)).max() < 1 + 1e-4
    pid = ps.stable_pid(plant, h, alpha=0.999 * certificate.interval[1], **shape).pid
    assert roots_right_of(k, tau, theta, pid, h) == 0
    members = [(k, tau, theta), (1.5 * k, tau, 2 * theta)]
    start = ps.simultaneous_pid(family := [lags(*x) for x in members])
    pid = ps.simultaneous_pid(
        family, **start.parameters | {"beta": 0.999 * start.certificate.interval[1]}
    ).pid
    assert [roots_right_of(*x, pid, 0.0) for x in members] == [0, 0]


def test_the_norm_sees_a_needle_and_the_tail():
    needle = 1e-4 * 5329 / (s**2 + 1e-4 * s + 5329)
    plant = ps.DelayPlant(ct.combine_tf([[1 / (s + 1), needle]]), [[1, 2.5]])
    assert ps.hinf_norm(plant) == pytest.approx(73, rel=1e-5)
    rising = ps.DelayPlant(ct.combine_tf([[s / (s + 1), 2 * s / (s + 3)]]), [[1, 2.5]])
    assert np.sqrt(5) <= ps.hinf_norm(rising) < 1.05 * np.sqrt(5)


def test_unstable_entries():
    reactor = ps.plants.batch_reactor()
    design, pade = ps.design(reactor, 1), ct.append(*[ct.ss(ct.tf(*ct.pade(x, 5))) for x in (0.01, 0.02)])
    loop = ps.closed_loop(ps.DelayPlant(reactor, [[0.01, 0.02]] * 2), design)
    assert loop.has_margin(1)
    assert loop.abscissa == pytest.approx(
        ct.feedback(reactor * pade * design.controller, np.eye(2)).poles().real.max()
    )
    np.testing.assert_allclose(loop.step(40).outputs[..., -1], np.eye(2), atol=1e-6)
    # Delays that no wiring can give make two poles of each one, and this controller holds only one of them.
    assert ps.closed_loop(ps.DelayPlant(reactor, [[0.01, 0.02], [0.03, 0.02]]), design).has_margin(0) is False


def test_a_hidden_mode_and_a_cancelled_integrator_count():
    hidden = ct.ss(np.diag([-1, -2, 0.5]), np.eye(3, 2), np.eye(2, 3), 0)
    assert ps.closed_loop(ps.DelayPlant(hidden, [[1, 0], [0, 2]]), 0.1).has_margin(0) is False
    flat = ps.DelayPlant(ct.combine_tf([[1 / (s + 1)] * 2] * 2), [[1, 2], [3, 1]])
    assert not ps.closed_loop(flat, ps.PID(0.1 * np.eye(2), 0.01)).is_stable


def test_the_sampled_column_against_a_register():
    loop = ps.sampled_loop(COLUMN, blt(), 1.0)
    k, a = np.array([[12.8, -18.9], [6.6, -19.4]]), np.exp(-1 / np.array([[16.7, 21], [10.9, 14.2]]))
    z = ct.tf([1, 0], 1, 1.0)
    held = ct.combine_tf(
        [
            [k[i, j] * (1 - a[i, j]) / (z - a[i, j]) / z ** int(COLUMN.delay[i, j]) for j in (0, 1)]
            for i in (0, 1)
        ]
    )
    assert loop.has_margin(0.01) and loop.ms == pytest.approx(ps.closed_loop(held, blt()).ms)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ps.DelayPlant(COLUMN.rational, [1, 2]), "2×2 matrix"),
        (lambda: ps.DelayPlant(COLUMN.rational, [[1, -2], [0, 0]]), "zero or positive"),
        (lambda: ps.closed_loop(COLUMN, ps.PID(KP, KP, KP)), "needs a filter"),
        (lambda: ps.closed_loop(ps.DelayPlant(np.eye(2), 1), 2), "high frequency"),
        (lambda: ps.closed_loop(ps.DelayPlant(np.eye(13), 1), 0.1), "12 inputs"),
        (lambda: ps.zeros(COLUMN), "infinitely many"),
        (lambda: ps.design(ps.DelayPlant(ps.plants.batch_reactor(), 1)), "need it stable"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_loop_beyond_the_bound_is_not_called_unstable():
    mix = np.array([[1.0, 1], [1, -1]])  # the loop's gain is 0.6 exp(-s) I, and the entries' sizes give 1.2
    with pytest.raises(ps.NotApplicable, match=r"bounded only by 1\.2 ") as refusal:
        ps.closed_loop(ps.DelayPlant(mix, 1), ps.PID(0.3 * mix))
    assert refusal.value.kind != ps.Kind.UNSTABLE


@pytest.mark.parametrize(
    ("a", "b", "c", "theta", "pid", "h"),
    [
        ([[0.1, 0], [0.3, -0.2]], [[1, 0.3], [0.7, 1]], [[1, 0], [-1, 1]], 0.1, ps.PID(np.eye(2), 0.1), 0),
        (-0.1 * np.eye(2), np.eye(2), [[1, 1], [1, 1 + 1e-10]], 0.1, ps.PID(2 * np.eye(2)), 0.5),
        (np.eye(2), np.eye(2), [[1, 1], [1, 1 + 1e-10]], 1e-4, ps.PID(2 * np.eye(2)), 0),
        ([[0, 1], [0, 0]], [[1, 0], [0.5, 1]], [[1, 0], [0.5, 1]], 0.1, ps.PID(np.eye(2), 0.1), 0),
    ],
)
def test_poles_that_entries_barely_see_or_barely_share(a, b, c, theta, pid, h):
    plant, pade = ct.ss(a, b, c, 0), ct.append(*[ct.ss(ct.tf(*ct.pade(theta, 4)))] * 2)
    abscissa = ct.feedback(plant * pade * pid.to_control(), np.eye(2)).poles().real.max()
    loop = ps.closed_loop(ps.DelayPlant(plant, theta), pid)
    assert loop.has_margin(h) == (abscissa < -h) and loop.abscissa == pytest.approx(abscissa, abs=1e-5)
