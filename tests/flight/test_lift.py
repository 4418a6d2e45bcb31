"""The lift of a capsule that has only an axial accelerometer."""

from dataclasses import replace

import numpy as np
import pytest

import fadsopt
from fadsopt.flight.simulation.recording import simulate_flight

pytestmark = pytest.mark.filterwarnings("ignore:without gyros the bank")
NAMES = ("radius", "speed", "flight_path", "pressure")


@pytest.fixture(scope="module")
def trimmed():
    attitude = {"trim": [[2.0, -2.0]], "spin_rpm": 0.0}
    entry = {"alpha_deg": -2.0, "beta_deg": 0.0, "bank_deg": 150.0, "sigma": {"radius_m": 30.0}}
    case = fadsopt.load_case("ballistic", simulation={"attitude": attitude, "entry": entry})
    truth, flight = simulate_flight(case.require_mission(), 1, False)
    imu = flight.imu.take(np.s_[::5])
    imu = replace(imu, force=imu.force * [1, np.nan, np.nan], rate=imu.rate * np.nan)
    return truth, replace(flight, imu=imu, series={})


def misses(truth, flight, method):
    """Each quantity's largest error, plain and in sigmas."""
    estimate = fadsopt.reconstruct(flight, method=method)._estimates[method]
    rows = (estimate.time > 60) & (estimate.time < 150)
    for name in NAMES:
        true = np.interp(estimate.time, truth.time, truth.values[name])
        error = np.abs(estimate.values[name] - true)[rows]
        yield error.max(), (error / estimate.sigmas[name][rows]).max()


def test_a_filter_flies_the_stated_trim_and_bank(trimmed):
    errors, scores = zip(*misses(*trimmed, "ekf"), strict=True)
    assert errors[0] < 300
    assert max(scores) < 3


@pytest.mark.parametrize("method", ["ekf", "aerodatabase"])
def test_the_sigmas_cover_a_lift_that_is_not_flown(trimmed, method):
    truth, flight = trimmed
    flight = replace(flight, entry=replace(flight.entry, bank_sigma=1.0))
    errors, scores = zip(*misses(truth, flight, method), strict=True)
    assert errors[0] > 2000
    assert max(scores) < 3
