from types import SimpleNamespace

import numpy as np
import pytest

import fadsopt
from fadsopt.flight.simulation.recording import simulate_flight, with_ports


@pytest.fixture(scope="package")
def entry():
    """A dispersed MSL entry with an offset IMU, and `ports(seed, errors)` to record it afresh."""
    case = fadsopt.load_case(
        "msl",
        pressure={"model": "newtonian"},
        simulation={"imu": {"lever_arm_m": [1.0, 0.5, -0.4]}},
    )
    mission, layout = case.require_mission(), case.baseline
    truth, bare = simulate_flight(mission, 3, True)

    def ports(seed, errors=None):
        errors = errors or case.errors_of(layout)
        return with_ports(bare, mission, truth, layout, errors, seed)

    def errors(time, values, name):
        return values[name] - np.interp(time, truth.time, truth.values[name])

    def scores(estimate, name):
        """Errors over their sigmas, where there is an estimate."""
        score = errors(estimate.time, estimate.values, name) / estimate.sigmas[name]
        return score[np.isfinite(score)]

    return SimpleNamespace(
        mission=mission, truth=truth, flight=ports(3), ports=ports, errors=errors, scores=scores
    )
