"""The entry filters on simulated flights and on Pathfinder's.

A change of readings compiles nothing, so most tests blank or spoil readings of one flight.
"""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

import fadsopt
from fadsopt import FadsoptWarning, NoSolutionError
from fadsopt.files.output import csv_text
from fadsopt.flight.estimate import COLUMNS
from fadsopt.flight.reconstruction.kalman.filtering import SCORED, filter_flight

# Dutta 2013, Tables 7 and 8: radius m, density %, α °, β °, q % of its peak, C_A.
THESIS = {
    False: [297, 1.12, 0.082, 0.112, 0.081, 0.005],
    True: [509, 2.3, 0.12, 0.218, 0.205, 0.014],
}
NOTHING_SHARED = {"table": "msl", "errors": None}


def errors_of(estimate, simulation):
    truth = simulation._truth
    return {
        name: values - np.interp(estimate.time, truth.time, truth.values[name])
        for name, values in estimate.values.items()
    }


def rms(x):
    return np.sqrt(np.mean(np.square(x)))


def thesis_errors(estimate, simulation):
    errors = errors_of(estimate, simulation)
    read = np.isin(estimate.time, simulation._flight.pressures.time)
    errors["density"] *= 100 / estimate.values["density"]
    errors["q"] *= 100 / estimate.values["q"].max()
    errors["alpha"], errors["beta"] = np.degrees(errors["alpha"]), np.degrees(errors["beta"])
    windowed = [rms(errors[name][read]) for name in ("density", "alpha", "beta", "q", "ca")]
    return np.array([rms(errors["radius"]), *windowed])


def assert_honest(estimate, simulation, names=(*SCORED, "radius", "speed")):
    """Looser than the study's limits, since one flight has few independent errors."""
    errors = errors_of(estimate, simulation)
    for name in names:
        score = errors[name] / estimate.sigmas[name]
        assert rms(score) < 2.2, name
        assert np.mean(np.abs(score) < 4) > 0.97, name


def with_imu(flight, **changes):
    return replace(flight, imu=replace(flight.imu, **changes))


def with_readings(flight, readings):
    return replace(flight, pressures=replace(flight.pressures, readings=readings))


def with_settings(flight, **changes):
    return replace(flight, settings=replace(flight.settings, **changes))


@pytest.fixture(scope="module")
def simulation():
    """The thesis's capsule, whose ports have noise alone."""
    return fadsopt.simulate(fadsopt.load_case("ballistic", pressure=NOTHING_SHARED), dispersed=True)


@pytest.fixture(scope="module")
def flight(simulation):
    return simulation._flight


@pytest.fixture(scope="module")
def smoothed(flight):
    return filter_flight(flight, "ekf")


@pytest.mark.parametrize("dispersed", [False, True])
@pytest.mark.parametrize("name", ["ballistic", "msl"])
@pytest.mark.slow
def test_with_the_thesis_sensors_the_rms_over_seeds_is_below_its_best(name, dispersed):
    """One flight is one draw of the lasting errors, and on msl it may miss in density."""
    sensor = {"noise_pa": 0.0, "noise_percent": 0.333, "position_mm": 0.0, "cp_error_percent": 0.0}
    case = fadsopt.load_case(name, sensor=sensor, pressure=NOTHING_SHARED)
    flights = [fadsopt.simulate(case, dispersed=dispersed, seed=seed) for seed in range(4)]
    errors = [thesis_errors(filter_flight(each._flight, "adaptive"), each) for each in flights]
    found = np.sqrt(np.mean(np.square(errors), axis=0))
    assert (found < THESIS[dispersed]).all(), found


@pytest.mark.parametrize("method", ["ekf", "adaptive"])
def test_the_sigmas_are_honest_over_a_few_flights(flown, method):
    scores = {name: [] for name in SCORED}
    for case, seed in (("msl", 0), ("msl", 1), ("msl", 2), ("ballistic", 0), ("ballistic", 1)):
        simulation = flown(case, True, seed)
        estimate = filter_flight(simulation._flight, method)
        errors = errors_of(estimate, simulation)
        for name in SCORED:
            scores[name].extend(errors[name] / estimate.sigmas[name])
    for name, score in scores.items():
        assert np.mean(np.abs(score) < 3) >= 0.97, name
        assert 0.5 < rms(score) < 1.5, name


def test_misplaced_ports_with_little_noise_keep_the_sigmas_honest():
    sensor = {"noise_pa": 1.0, "noise_percent": 0.0, "position_mm": 10.0}
    simulation = fadsopt.simulate(fadsopt.load_case("ballistic", sensor=sensor), dispersed=True)
    assert_honest(filter_flight(simulation._flight, "ekf"), simulation)


def test_the_ukf_agrees_with_the_ekf(flight, simulation, smoothed):
    unscented = filter_flight(flight, "ukf")
    assert_honest(unscented, simulation)
    for name in SCORED:
        assert rms((unscented.values[name] - smoothed.values[name]) / smoothed.sigmas[name]) < 0.7
        assert np.median(unscented.sigmas[name] / smoothed.sigmas[name]) == pytest.approx(
            1, abs=0.1
        )


def test_smoothing_carries_the_radar_back_to_entry(flight, simulation, smoothed):
    forward = filter_flight(flight, "ekf", smooth=False)
    assert_honest(forward, simulation)
    assert forward.sigmas["radius"][0] == pytest.approx(1700, rel=1e-3)
    assert smoothed.sigmas["radius"][0] < 300
    assert forward.values["q"][-1] == pytest.approx(smoothed.values["q"][-1], rel=1e-12)


def test_driving_accelerometers_owe_nothing_to_the_force_table(flight, simulation):
    driven = with_settings(flight, accelerometers="drive")
    forces = replace(flight.vehicle.forces, values=1.2 * flight.vehicle.forces.values)
    estimate = filter_flight(replace(driven, vehicle=replace(flight.vehicle, forces=forces)), "ekf")
    assert_honest(estimate, simulation)
    assert thesis_errors(estimate, simulation)[5] < 0.005


def test_the_ports_are_what_fixes_q(flight, simulation, smoothed):
    blind = filter_flight(with_readings(flight, np.nan * flight.pressures.readings), "ekf")
    assert_honest(blind, simulation)
    peak = smoothed.values["q"].argmax()
    assert blind.sigmas["q"][peak] / blind.values["q"][peak] == pytest.approx(0.01, rel=0.3)
    assert blind.sigmas["q"][peak] > 5 * smoothed.sigmas["q"][peak]


def test_a_wrong_slope_of_the_normal_force_is_not_taken_for_a_wrong_axial_force(flown):
    """With no ports, q is known as well as C_A. These flights' slopes are far off."""
    for seed in (1, 2):
        simulation = flown("ballistic", True, seed)
        blind = filter_flight(replace(simulation._flight, pressures=None), "ekf")
        peak = blind.values["q"].argmax()
        assert blind.sigmas["q"][peak] / blind.values["q"][peak] == pytest.approx(0.01, rel=0.2)
        assert abs(errors_of(blind, simulation)["q"][peak]) < 2 * blind.sigmas["q"][peak]


def test_uneven_times_gaps_and_missing_readings(flight, simulation):
    rng, imu = np.random.default_rng(0), flight.imu
    force = np.where(rng.random(imu.force.shape) < 0.05, np.nan, imu.force)
    force[(imu.time > 90) & (imu.time < 94)] = force[imu.time > 250, 1] = np.nan
    kept = (rng.random(len(imu.time)) > 0.1) & ((imu.time < 140) | (imu.time > 140.5))
    thinned = with_imu(flight, time=imu.time[kept], force=force[kept], rate=imu.rate[kept])
    readings = flight.pressures.readings
    holed = with_readings(thinned, np.where(rng.random(readings.shape) < 0.3, np.nan, readings))
    estimate = filter_flight(holed, "ekf")
    assert_honest(estimate, simulation)
    assert thesis_errors(estimate, simulation)[4] < 0.2


def test_outliers_are_gated_and_reported(flight, smoothed):
    readings, force, rate = (
        x.copy() for x in (flight.pressures.readings, flight.imu.force, flight.imu.rate)
    )
    readings[100, 2] *= 1.5
    force[2500, 0] += 30
    rate[3000, 1] += 5
    estimate = filter_flight(
        with_imu(with_readings(flight, readings), force=force, rate=rate), "ekf"
    )
    times = {
        name: found["first_times_s"] for name, found in estimate.diagnostics["outliers"].items()
    }
    assert times == {"p3": [flight.pressures.time[100]], "ax": [100.0], "wy": [120.0]}
    for name in SCORED:
        assert (
            np.abs((estimate.values[name] - smoothed.values[name]) / smoothed.sigmas[name]).max()
            < 1
        )


def test_a_failed_port_is_named_and_harms_nothing(flight, simulation):
    with pytest.warns(FadsoptWarning, match="readings of p4 were rejected"):
        estimate = filter_flight(
            with_readings(flight, flight.pressures.readings * [1, 1, 1, 0.8, 1, 1, 1]), "ekf"
        )
    assert_honest(estimate, simulation)


def test_a_failed_first_port_does_not_mislead_the_rest(flight, simulation):
    with pytest.warns(FadsoptWarning, match="readings of p1 were rejected"):
        estimate = filter_flight(
            with_readings(flight, flight.pressures.readings * [0.96, 1, 1, 1, 1, 1, 1]), "ekf"
        )
    assert_honest(estimate, simulation)


def test_a_parachute_that_the_file_omits_is_divergence_with_its_time(flight):
    segments = flight.vehicle.segments
    vehicle = replace(flight.vehicle, segments=replace(segments, start=segments.start + 1e4))
    with pytest.raises(NoSolutionError, match=r"diverged at .* \[\[segments\]\]") as caught:
        filter_flight(replace(flight, vehicle=vehicle), "ekf")
    time = float(str(caught.value).split()[5])
    assert time == pytest.approx(segments.start[0], abs=1)


def test_adapting_mends_a_process_noise_that_is_too_small(flight, simulation):
    stiff = with_settings(flight, wind_length=3e5)
    with pytest.raises(NoSolutionError, match="diverged"):
        filter_flight(stiff, "ekf")
    errors = thesis_errors(filter_flight(stiff, "adaptive"), simulation)
    assert (errors[1:] < THESIS[True][1:]).all(), errors


def test_understated_port_noise_is_warned_of_and_can_be_adapted(flight):
    errors = replace(flight.pressures.errors, noise_fraction=np.full(7, 0.00333 / 2))
    quiet = replace(flight, pressures=replace(flight.pressures, errors=errors))
    with pytest.warns(FadsoptWarning, match="times as far from the filter"):
        filter_flight(quiet, "ekf", smooth=False)
    adapted = filter_flight(with_settings(quiet, adapt_readings=True), "adaptive", smooth=False)
    assert adapted.diagnostics["consistency"]["p2"]["rms"] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("against", ["innovations", "truth"])
def test_tuning_lowers_its_cost_and_moves_a_wild_setting_back(flight, simulation, against):
    early = flight.imu.time <= 95
    short = with_imu(
        flight, **{k: getattr(flight.imu, k)[early] for k in ("time", "force", "rate")}
    )
    wild = with_settings(short, density_walk=0.3)
    with pytest.warns(FadsoptWarning, match="before the entry is over|are not used"):
        result = fadsopt.reconstruct(wild, tune=simulation if against == "truth" else against)
    tuning = result.summary()["tuning"]
    assert tuning["cost_after"] < tuning["cost_before"]
    assert tuning["density_walk_percent"] < 10


def test_without_gyros_and_with_probes_and_biased_ports():
    extra = {"density": {}, "airspeed": {}, "radar": None, "calibration": {"bias_pa": 10.0}}
    simulation = fadsopt.simulate(fadsopt.load_case("ballistic", simulation=extra), dispersed=True)
    flight = simulation._flight
    estimate = filter_flight(with_imu(flight, rate=np.nan * flight.imu.rate), "ekf")
    assert_honest(estimate, simulation)
    errors = thesis_errors(estimate, simulation)
    assert errors[1] < 0.3
    assert errors[2:4].max() < 0.4
    assert "roll" not in estimate.values


def test_the_commands_give_what_the_api_gives(cli, tmp_path, flown):
    smoothed = filter_flight(flown("ballistic", True)._flight, "ekf")
    shown = cli("simulate", "ballistic", "--dispersed", "--out", tmp_path / "flight", "--json").json
    assert shown["ports"] == 7
    truth = (tmp_path / "flight" / "truth.csv").read_text().splitlines()[0]
    (tmp_path / "flight" / "truth.csv").unlink()
    out = cli("reconstruct", shown["flight"], "--out", tmp_path).out
    assert "consistent" in out
    stored = np.genfromtxt(tmp_path / "estimate.csv", names=True, delimiter=",")
    sigmas = [f"sigma_{name}" for name in COLUMNS.values()]
    assert list(stored.dtype.names) == truth.split(",") + sigmas
    for name, values in smoothed.columns().items():
        np.testing.assert_allclose(
            stored[name], values, rtol=1e-4, atol=1e-4 * np.abs(values).max()
        )
    assert json.loads((tmp_path / "summary.json").read_text())["smoothed"]
    figures = {path.stem for path in tmp_path.glob("*.png")}
    assert figures == {"trajectory", "atmosphere", "airdata", "innovations"}


def test_a_record_of_increments_from_a_turned_and_offset_imu(tmp_path):
    case = fadsopt.load_case("msl", simulation={"imu": {"lever_arm_m": [-1.0, 0.5, 0.3]}})
    simulation = fadsopt.simulate(case, dispersed=True, seed=1)
    path, imu = simulation.save(tmp_path, figures=False), simulation._flight.imu
    mounting = Rotation.from_euler("ZYX", [120, 40, -70], degrees=True)
    columns = {"time_s": imu.time[1:]}
    for name, rates in (("dv{}_ms", imu.force), ("dtheta{}_rad", imu.rate)):
        sums = CubicSpline(imu.time, mounting.inv().apply(rates)).antiderivative()(imu.time)
        columns |= dict(zip(map(name.format, "xyz"), np.diff(sums, axis=0).T, strict=True))
    (tmp_path / "imu.csv").write_text(csv_text(columns))
    quaternion = mounting.as_quat(scalar_first=True).tolist()
    path.write_text(path.read_text().replace("[imu]", f"[imu]\nmounting = {quaternion}"))
    assert_honest(filter_flight(fadsopt.load_flight(path), "ekf"), simulation)


def test_an_unknown_method_is_refused(cli, samples, tmp_path):
    error = cli("reconstruct", samples / "flight-v1", "--method", "kf", "--out", tmp_path, status=2)
    assert "choose from ekf" in error.err


def test_pathfinder_matches_nasas_archive(reference_data):
    with pytest.warns(FadsoptWarning) as cautions:
        found = fadsopt.reconstruct(reference_data / "pathfinder").columns()
    assert any("gap from Mach 1.9 to 9.4" in str(caution.message) for caution in cautions)
    archive = np.genfromtxt(reference_data / "pathfinder/archive.csv", names=True, delimiter=",")
    archive = archive[(archive["time_s"] >= 80) & (archive["time_s"] <= 130)]
    for name, limits in (("density_kgm3", {"rtol": 0.03}), ("temperature_k", {"atol": 8})):
        ours = np.interp(archive["time_s"], found["time_s"], found[name])
        np.testing.assert_allclose(ours, archive[name], **limits)
    assert not found["alpha_deg"].any()


@pytest.mark.parametrize("method", ["ekf", "aerodatabase"])
def test_pathfinders_rarefied_flow_is_in_the_sigma(reference_data, method):
    with pytest.warns(FadsoptWarning, match="force table"):
        found = fadsopt.reconstruct(reference_data / "pathfinder", method=method).columns()
    archive = np.genfromtxt(reference_data / "pathfinder/archive.csv", names=True, delimiter=",")
    thin = (found["time_s"] >= 50) & (found["time_s"] <= 67)
    true = np.exp(np.interp(found["time_s"], archive["time_s"], np.log(archive["density_kgm3"])))
    score = ((found["density_kgm3"] - true) / found["sigma_density_kgm3"])[thin]
    assert 0.3 < score.min() <= score.max() < 2


def test_a_divergence_does_not_blame_ports_that_agree(flight):
    turned = Rotation.from_rotvec([0.1, 0.1, 0.1]) * Rotation.from_quat(
        flight.entry.attitude, scalar_first=True
    )
    entry = replace(flight.entry, attitude=turned.as_quat(scalar_first=True))
    with pytest.raises(NoSolutionError, match="ports agree with one another"):
        filter_flight(replace(flight, entry=entry), "ekf", smooth=False)


@pytest.mark.slow
def test_a_bank_that_is_left_out_is_found(flown, tmp_path):
    simulation = flown("msl", True, 1)
    path = simulation.save(tmp_path, figures=False)
    path.write_text(path.read_text().replace("bank_deg", "# bank_deg"))
    with pytest.warns(FadsoptWarning):
        result = fadsopt.reconstruct(path)
    assert "lacks bank_deg" in result.summary()["warnings"][0]
    assert result.columns()["roll_deg"][0] == pytest.approx(simulation.truth["roll_deg"][0], abs=2)
    assert_honest(result._estimates["ekf"], simulation, (*SCORED, "radius", "speed", "latitude"))
