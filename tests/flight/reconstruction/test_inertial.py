"""Navigation against the simulator and closed forms; its sigmas against a Monte Carlo."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import fadsopt
from fadsopt.flight.navigation.drift import drift_factors
from fadsopt.flight.navigation.navigator import NOISE, UNKNOWNS, Navigator
from fadsopt.flight.navigation.tracks import geopotential
from fadsopt.flight.reconstruction.aerodatabase import Aerodatabase
from fadsopt.flight.reconstruction.aided_airdata import AidedAirData, pressure_times
from fadsopt.flight.reconstruction.inertial import Inertial
from fadsopt.flight.reconstruction.methods import run_method
from fadsopt.flight.reconstruction.options import ReconstructionOptions
from fadsopt.flight.reconstruction.uncertainty import NominalFlight, linear_sigmas, sampled_sigmas
from fadsopt.flight.simulation.recording import simulate_flight
from fadsopt.physics.environment.planet import MARS
from fadsopt.sensors.imu import ImuErrors
from fadsopt.workers.pool import SERIAL


def test_the_geopotential_is_that_of_gravity():
    position = np.array([2.1e6, -1.7e6, 2.2e6])
    slope, gravity = jax.jit(lambda x: (jax.grad(geopotential, 1)(MARS, x), MARS.gravity(x)))(
        position
    )
    assert -np.asarray(slope) == pytest.approx(np.asarray(gravity), rel=1e-12)


def test_a_perfect_imu_flies_the_true_flight_once_its_lever_arm_is_known(entry):
    perfect = replace(entry.mission, imu_errors=ImuErrors(0.0, 0.0, np.zeros((5, 3))))
    truth, flight = simulate_flight(perfect, 3, False)

    def worst(flight, name):
        nominal = NominalFlight.fly(flight, Navigator.build(flight))
        true = np.interp(nominal.navigator.epochs, truth.time, truth.values[name])
        return np.abs(nominal.tracks.motion[name][0] - true).max()

    limits = {"radius": 3, "latitude": 1e-6, "longitude": 1e-6, "speed": 0.02, "pitch": 2e-5}
    for name, limit in limits.items():
        assert worst(flight, name) < limit, name
    unaware = replace(flight, imu=replace(flight.imu, lever_arm=np.zeros(3)))

    def force_error(flight):
        navigator = Navigator.build(flight)
        return np.std(
            navigator.force[:, 2] - np.interp(navigator.epochs, truth.time, truth.force[:, 2])
        )

    assert force_error(flight) < force_error(unaware) / 10


def test_the_truth_lies_within_the_bands(entry):
    estimate = run_method("inertial", entry.flight, ReconstructionOptions())
    for name in ("radius", "latitude", "longitude", "speed", "pitch", "alpha", "beta", "density"):
        assert np.mean(np.abs(entry.scores(estimate, name)) < 3) > 0.97, name


def test_propagated_noise_matches_noise_that_is_added_to_the_record(entry):
    imu, rng = entry.flight.imu, np.random.default_rng(0)
    navigator = Navigator.build(
        spacing=0.24,
        flight=replace(
            entry.flight,
            imu=replace(imu, errors=replace(imu.errors, force_noise=0.02, rate_noise=3e-4)),
        ),
    )
    steps, zero = navigator.steps, np.zeros((32, UNKNOWNS))
    states = navigator.states(zero)[0]
    ends = []
    for _ in range(150):
        noise = rng.normal(size=navigator.variance.shape) * np.sqrt(steps.width[:, None] * 0.04)
        noisy = replace(
            steps, push=steps.push + 0.02 * noise[:, :3], turn=steps.turn + 3e-4 * noise[:, 3:]
        )
        ends.append(replace(navigator, steps=noisy).states(zero)[0, -1, :6].copy())
    linear = np.linalg.norm(drift_factors(navigator, states)[-1, :6], axis=1)
    assert linear == pytest.approx(np.std(ends, axis=0), rel=0.15)

    # The twelve sums that a dispersed flight draws carry the same variance.
    unit = np.hstack([np.zeros((96, NOISE)), np.eye(96, UNKNOWNS - NOISE)])
    moved = np.vstack([navigator.states(part)[:, -1, :6] for part in np.split(unit, 3)])
    assert np.linalg.norm(moved - states[-1, :6], axis=0) == pytest.approx(linear, rel=0.03)


class Together:
    """Several methods on the same flights, which halves the cost of flying them."""

    def __init__(self, **stages):
        self.stages = stages
        self.sizes = {k: n for stage in stages.values() for k, n in stage.sizes.items()}

    def __call__(self, tracks, draws):
        found = {method: stage(tracks, draws) for method, stage in self.stages.items()}
        return {f"{method} {k}": x for method, values in found.items() for k, x in values.items()}


@pytest.mark.slow
def test_linear_sigmas_are_within_15_percent_of_a_monte_carlo(entry):
    flight = entry.flight
    nominal = NominalFlight.fly(flight, Navigator.build(flight, pressure_times(flight), 0.24))
    stage = Together(
        inertial=Inertial(flight, nominal.navigator),
        aerodatabase=Aerodatabase.build(nominal),
        airdata=AidedAirData.build(nominal),
    )
    unit = np.random.default_rng(0).normal(size=(2304, UNKNOWNS))
    sampled, _ = sampled_sigmas(nominal, stage, unit, 0, False, SERIAL)
    ratios = {name: sigma / sampled[name] for name, sigma in linear_sigmas(nominal, stage).items()}
    ranges = {name: (np.nanmin(ratio), np.nanmax(ratio)) for name, ratio in ratios.items()}
    for name, (low, high) in ranges.items():
        print(f"{name}: linear over Monte Carlo {low:.2f} to {high:.2f}")
    assert len(ranges) == 35
    assert not [name for name, (low, high) in ranges.items() if not 0.85 < low <= high < 1.15]


def test_a_gap_in_the_record_widens_the_bands_enough(entry):
    imu = entry.flight.imu
    gap = ((imu.time > 100) & (imu.time < 104))[:, None]
    broken = replace(
        imu, force=np.where(gap, np.nan, imu.force), rate=np.where(gap, np.nan, imu.rate)
    )
    with pytest.warns(fadsopt.FadsoptWarning):
        result = fadsopt.reconstruct(replace(entry.flight, imu=broken), method="inertial")
    estimate = result._estimates["inertial"]
    assert "gap of 4 s in ax, ay, az, wx, wy, wz, from 100 to" in result.summary()["warnings"][0]
    assert np.abs(entry.errors(estimate.time, estimate.values, "pitch")).max() > np.radians(0.2)
    for name in ("radius", "speed", "pitch"):
        assert np.mean(np.abs(entry.scores(estimate, name)) < 3) > 0.97, name


def test_one_accelerometer_leaves_the_wind_in_the_bands():
    """Under a parachute the capsule drifts with the wind, and no axial reading shows it."""
    case = fadsopt.load_case("ballistic", pressure={"model": "newtonian"})
    truth, flight = simulate_flight(case.require_mission(), 2, True)
    axial = replace(
        flight.imu, force=flight.imu.force * [1, np.nan, np.nan], rate=flight.imu.rate * np.nan
    )
    estimate = run_method("inertial", replace(flight, imu=axial), ReconstructionOptions())
    for name in ("radius", "latitude", "longitude", "speed"):
        error = estimate.values[name] - np.interp(estimate.time, truth.time, truth.values[name])
        assert (np.abs(error) < 3 * estimate.sigmas[name]).all(), name
    assert abs(error).max() > 3


def test_a_lifting_vehicle_is_not_flown_without_gyros(entry):
    flight = replace(
        entry.flight, imu=replace(entry.flight.imu, rate=entry.flight.imu.rate * np.nan)
    )
    with pytest.raises(fadsopt.InputError, match="three gyros"):
        run_method("inertial", flight, ReconstructionOptions())
    with pytest.warns(fadsopt.FadsoptWarning, match="steady lift"):
        Navigator.build(replace(flight, settings=replace(flight.settings, trim_alpha=0.0)))
