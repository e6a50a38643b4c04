import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoding import DofShaping, Shaper
from decoding.training.thresholds import optimise_thresholds

OPEN = {"latch": False, "threshold_pos": 0, "threshold_neg": 0}


def shaped(values, **settings):
    return Shaper([DofShaping(**OPEN | settings)]).run(np.array(values, float)[:, None])[:, 0]


def test_latching_follows_a_change_by_its_square():
    assert shaped([0.5, 0.5], latch=True) == pytest.approx([0.125, 0.125 + 0.375**3])
    assert shaped([1, -1], latch=True) == pytest.approx([1, -1])


def test_gain_and_threshold_are_set_for_each_direction():
    settings = {"gain_pos": 1.5, "threshold_pos": 0.2, "threshold_neg": 0.5}
    assert shaped([0.1, 0.4, 1, -0.4, -0.75], **settings) == pytest.approx([0, 0.5, 1, 0, -0.5])


def test_velocity_mode_integrates_without_latching_and_stays_put_at_rest():
    positions = shaped([0.5] * 30 + [0] * 30, mode="velocity", latch=True)
    assert positions[[29, 59]] == pytest.approx([0.475, 0.475])


def test_a_locked_dof_keeps_its_place_while_another_moves():
    shaper = Shaper([DofShaping(**OPEN)] * 2)
    shaper.step(np.array([0.6, 0.6]))
    shaper.configure([DofShaping(**OPEN, locked=True), DofShaping(**OPEN)])
    assert shaper.step(np.array([-1.0, -1.0])).tolist() == [0.6, -1.0]


@given(
    values=st.lists(st.floats(), min_size=1, max_size=20),
    gain=st.floats(0, 5),
    latch=st.booleans(),
    mode=st.sampled_from(["position", "velocity"]),
)
def test_the_output_is_always_finite_and_in_range(values, gain, latch, mode):
    assert (np.abs(shaped(values, gain_pos=gain, latch=latch, mode=mode)) <= 1).all()


@pytest.mark.parametrize("delay", [0, 12])
def test_thresholds_rise_just_enough_to_stop_crosstalk_whatever_the_lag(delay):
    truth = np.zeros((2400, 2))
    for trial in range(8):
        truth[300 * trial + 30 : 300 * trial + 200, trial % 2] = 1
    decoded = np.roll(truth + 0.3 * truth[:, ::-1] * (0, 1), delay, axis=0)
    clean, leaky = optimise_thresholds(truth, decoded, np.arange(2400), np.arange(2400) // 300, 30)
    assert 0.2 <= leaky.threshold_pos <= 0.32
    assert clean.threshold_pos < 0.15
