import control as ct
import numpy as np
import pytest
from pytest import approx

import pidsynth as ps

PID = ps.PID([[2, 1], [0, 3]], [[1, 0], [0.5, 2]], 0.3, 0.2)


def run(controller, steps=600):
    """The lag 1/(s + 1), sampled every 0.05, after a unit step."""
    y, outputs, controls = 0.0, [], []
    for _ in range(steps):
        controls.append(controller.update(1, y))
        outputs.append(y := np.exp(-0.05) * y + (1 - np.exp(-0.05)) * controls[-1])
    return np.array(outputs), np.array(controls)


def test_it_follows_the_continuous_law():
    t = np.arange(0, 2, 1e-3)
    e = np.array([np.sin(3 * t), 1 - np.cos(t)])
    controller = PID.sampled(1e-3)
    found = np.array([controller.update(0, -column) for column in e.T]).T
    np.testing.assert_allclose(found, ct.forced_response(PID.to_control(), t, e).outputs, atol=3e-3)


def test_anti_windup_removes_the_overshoot_of_saturation():
    pid = ps.PID(5, 10)
    (guarded, u), (wound, _) = (
        run(pid.sampled(0.05, limits=(0, 1.15), anti_windup=on)) for on in (True, False)
    )
    assert u.min() >= 0 and u.max() == 1.15
    assert guarded.max() < 1.05 < 1.14 < wound.max()
    assert guarded[-1] == approx(1)


def test_set_point_weights_soften_the_kick_and_keep_the_tracking():
    y, u = run(ps.PID(5, 10, 0.2, 0.1).sampled(0.05, b=0.4, c=0))
    assert (u[0], y[-1]) == approx((0.4 * 5 + 10 * 0.05 / 2, 1))


def test_a_bumpless_start():
    controller = PID.sampled(0.1, limits=([0, -np.inf], 10), b=[0.5, 1])
    controller.start([3, 4], [12, 13], [12.5, 13])
    assert controller.update([12, 13], [12.5, 13]) == approx([3, 4])
    assert controller.update([12, 13], [12.5, 13]) == approx([3 - 0.05, 4 - 0.025])


def test_python_controls_simulation_agrees_with_update():
    controller = ps.PID(5, 10, 0.2, 0.1).sampled(0.05, limits=(0, 1.15))
    plant = ct.ss(ct.tf(1, [1, 1]).sample(0.05), inputs="u[0]", outputs="y[0]")
    loop = ct.interconnect([plant, controller.to_control()], inputs="r[0]", outputs="y[0]")
    found = ct.input_output_response(loop, 0.05 * np.arange(101), 1).outputs
    np.testing.assert_allclose(found[1:], run(controller, 100)[0], atol=1e-12)


def test_a_bad_measurement_leaves_the_state_alone():
    controller = PID.sampled(0.1)
    controller.update(1, [0, 0])
    before = controller.state.copy()
    for bad, message in (([np.nan, 0], "finite"), (0, "2 values")):
        with pytest.raises(ValueError, match=message):
            controller.update(1, bad)
    np.testing.assert_array_equal(controller.state, before)


@pytest.mark.parametrize(
    "options", [{"dt": 0}, {"dt": 1, "limits": (1, 0)}, {"dt": 1, "limits": 3}, {"dt": 1, "b": [1] * 3}]
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=list(options)[-1]):
        PID.sampled(**options)
