import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fadsopt.flight.navigation.imu_signal import Signal
from fadsopt.flight.screening.stamps import crowded, mended_stamps

ROW = np.arange(1000)
EVEN = 5 + 0.04 * ROW


def read(time, noise=3e-4):
    signal = np.column_stack([-60 + 30 * np.sin(time / 3), np.cos(2 * time), np.sin(time)])
    return signal + np.random.default_rng(0).normal(0, noise, signal.shape)


def jitter(size):
    return EVEN + np.random.default_rng(1).uniform(-size, size, len(EVEN))


@pytest.mark.parametrize(
    ("stamps", "within"),
    [
        (np.where(ROW == 500, EVEN[499] + 5e-6, EVEN), 1e-9),
        (np.where(ROW == 500, EVEN[501] - 5e-6, EVEN), 1e-9),
        (EVEN[ROW // 8 * 8 + 7] - 1e-5 * (7 - ROW % 8), 1e-9),
        (EVEN.round(2) + 0.01 * (ROW % 3 - 1), 1e-3),
        (jitter(0.002), 2e-4),
        (jitter(0.0199), 2e-3),
    ],
    ids=["early", "late", "bursts", "beating", "jitter", "wide jitter"],
)
def test_wrong_stamps_go_back_to_the_sensors_clock(stamps, within):
    mended, doubtful = mended_stamps(stamps, read(EVEN))
    assert mended == pytest.approx(EVEN, abs=within)
    assert not doubtful.any()


@pytest.mark.parametrize("size", [0.004, 0.019])
def test_jitter_with_lost_rows_is_mended_or_is_in_doubt(size):
    kept = np.random.default_rng(2).random(len(ROW)) > 0.02
    mended, doubtful = mended_stamps(jitter(size)[kept], read(EVEN)[kept])
    assert doubtful.all() or mended == pytest.approx(EVEN[kept], abs=size / 8)
    assert size > 0.01 or not doubtful.any()


WAITS = st.lists(
    st.tuples(st.sampled_from([1e-7, 5e-6, 1e-3, 0.01, 0.04, 0.1]), st.integers(1, 40)),
    min_size=1,
    max_size=12,
)


@given(WAITS, st.floats(0, 0.9), st.sampled_from([3e-4, 0.3]))
def test_any_increasing_stamps_that_are_right_are_kept(stretches, scatter, noise):
    waits = np.concatenate([np.full(count, wait) for wait, count in stretches])
    waits *= 1 + scatter * np.random.default_rng(0).uniform(-1, 1, len(waits))
    time = np.cumsum(waits)
    mended, doubtful = mended_stamps(time, read(time, noise))
    assert (mended == time).all()
    assert not doubtful.any()


@given(WAITS)
def test_any_increasing_stamps_give_an_integral_near_the_truth(stretches):
    usual = [(0.04, 30)]
    time = np.cumsum(np.concatenate([np.full(n, wait) for wait, n in usual + stretches + usual]))
    kept = ~crowded(time, read(time))
    gained = np.diff(Signal(time[kept], read(time)[kept]).integral(time[[0, -1]])[:, 0])
    assert gained == pytest.approx(np.diff((-60 * time - 90 * np.cos(time / 3))[[0, -1]]), abs=0.02)


def test_of_two_rows_at_one_time_the_one_that_fits_stays():
    time = np.sort(np.random.default_rng(0).uniform(-0.01, 0.01, 200) + EVEN[:200])
    stamps = np.where(ROW[:200] == 100, time[99] + 5e-6, time)
    assert np.flatnonzero(crowded(stamps, read(time))).tolist() == [100]
    assert not crowded(time, read(time)).any()
    two_rates = np.r_[0:2:0.005, 2:20:0.1, 20:21:0.005]
    assert not crowded(two_rates, read(two_rates)).any()
