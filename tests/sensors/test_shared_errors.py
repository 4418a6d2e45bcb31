"""Shared errors are drawn as stated, and every estimator's sigmas cover them."""

import shutil

import numpy as np
import pytest

import fadsopt
from fadsopt.estimation import passes
from fadsopt.files.builtin import table_path
from fadsopt.files.output import csv_text
from fadsopt.physics.geometry.layout import Layout
from fadsopt.sensors.port_readings import FlightConditions, PortDraws, port_readings

QUIET = {"noise_pa": 0, "noise_percent": 0, "position_mm": 0, "cp_error_percent": 0}
LARGE = {"common_percent": 3, "field_percent": 5, "field_length_m": 0.5, "mach_percent": 2}


def readings(case, ports, flow, seeds):
    """One row of readings for each seed, at (Mach, α, β, q)."""
    mach, alpha, beta, q = np.array(flow)[:, None]
    at = FlightConditions(0 * q, mach, alpha, beta, q, 2 * q / (case.gamma * mach**2))
    errors, shapes = case.errors_of(Layout(ports)), len(case.model.shape_names)
    draws = (PortDraws.draw(seed, len(ports), 1, shapes) for seed in seeds)
    return np.vstack([port_readings(case.model, at, ports, errors, draw) for draw in draws])


def test_the_field_has_its_stated_covariance_and_is_the_same_for_any_layout(released):
    case = fadsopt.load_case(
        released, sensor=QUIET, pressure={"errors": LARGE | {"mach_percent": 0}}
    )
    ports, flow = np.array([[0, 1], [0.3, 1], [0.8, 1], [-1, -1.0]]), (20, -0.28, 0, 1e4)
    drawn = readings(case, ports, flow, range(2000))
    rise = 1e4 * fadsopt.sample_cp(case, ports, mach=20, alpha_deg=np.degrees(-0.28))
    kernel = np.exp(-np.sum((ports[:, None] - ports) ** 2, axis=-1) / (2 * 0.5**2))
    assert np.cov((drawn / rise).T) == pytest.approx(0.03**2 + 0.05**2 * kernel, abs=3e-4)
    assert readings(case, ports[:1:-1], flow, [7])[0] == pytest.approx(drawn[7, :1:-1])


def test_aided_air_data_reach_the_objectives_sigma_with_a_static_prior(tmp_path):
    mach, prior = 5.0, 5
    (tmp_path / "one.csv").write_text(f"time_s,mach,q_pa,alpha_deg,beta_deg\n0,{mach},9000,-16,1\n")
    changes = {"static_pressure": {"prior_percent": prior}, "sensor": {"bias_pa": 10}}
    case = fadsopt.load_case("msl", trajectory={"file": str(tmp_path / "one.csv")}, **changes)
    count, ports = 1024, case.baseline.ports
    drawn = readings(case, ports, (mach, *np.radians([-16, 1]), 9000), range(count))
    stated = mach * np.exp(-prior / 200 * np.random.default_rng(0).normal(size=count))
    columns = {
        "time_s": range(count),
        "mach": stated,
        **{f"p{k + 1}_pa": drawn[:, k] for k in range(7)},
    }
    (tmp_path / "p.csv").write_text(csv_text(columns))
    air = fadsopt.airdata(tmp_path / "p.csv", case=case, layout=ports, aided=True)
    errors = np.array([air["alpha_deg"] + 16, air["beta_deg"] - 1, air["q_pa"] / 90 - 100])
    printed = np.median([air["sigma_alpha_deg"], air["sigma_beta_deg"], air["sigma_q_pa"] / 90], 1)
    bound = list(fadsopt.evaluate(case, ports).objectives.values())
    assert np.sqrt(np.mean(errors**2, axis=1)) == pytest.approx(bound, rel=0.1)
    assert printed == pytest.approx(bound, rel=0.05)


def test_aided_air_data_need_a_mach_column(samples):
    path = samples / "flight-v1" / "pressures.csv"
    with pytest.raises(fadsopt.InputError, match="--aided needs a column mach"):
        fadsopt.airdata(path, layout=[(0, 0), (0, 1), (1, 0)], aided=True)


@pytest.mark.parametrize("method", ["ekf", "airdata", "instar"])
def test_large_shared_errors_stay_within_the_sigmas(method):
    case, scores = fadsopt.load_case("msl", pressure={"errors": LARGE}), []
    for seed in range(4 if method == "ekf" else 1):
        flight = fadsopt.simulate(case, dispersed=True, seed=seed)
        options = {"flights": 256} if method == "instar" else {}
        found = fadsopt.reconstruct(flight, method=method, **options).columns()
        first, last = flight.summary()["pressure_window_s"]
        rows = (found["time_s"] >= first) & (found["time_s"] <= last)
        for name in ("alpha_deg", "beta_deg", "q_pa"):
            true = np.interp(found["time_s"], flight.truth["time_s"], flight.truth[name])
            scores.extend(((found[name] - true) / found[f"sigma_{name}"])[rows])
    assert np.mean(np.abs(scores) < 3) > 0.95
    assert np.sqrt(np.mean(np.square(scores))) > 0.4


@pytest.mark.slow
def test_the_filter_takes_one_shared_error_with_no_field_fused_or_not(released, monkeypatch):
    """Its field is then an empty array, on which XLA's fused form can abort."""
    case = fadsopt.load_case(released, pressure={"errors": {"mach_percent": 1.0}})
    flight = fadsopt.simulate(case)
    found = fadsopt.reconstruct(flight, smooth=False).columns()
    assert found["q_pa"].max() == pytest.approx(flight.truth["q_pa"].max(), rel=0.03)
    monkeypatch.setattr(passes, "_WORTH_FUSING", 0)
    fused = fadsopt.reconstruct(flight, smooth=False).columns()
    for name in ("q_pa", "sigma_q_pa", "sigma_alpha_deg"):
        assert fused[name] == pytest.approx(found[name], rel=1e-6)


def test_a_saved_flight_carries_its_errors_and_their_tables(released, tmp_path):
    other = shutil.copy(table_path("msl-real-gas", tmp_path), tmp_path / "other.npz")
    case = fadsopt.load_case(released, pressure={"errors": LARGE | {"alternatives": [str(other)]}})
    path = fadsopt.simulate(case).save(tmp_path / "flight", figures=False)
    other.unlink()
    ports = fadsopt.load_flight(path).pressures
    assert ports.model.shape_names == ("alternative1.npz",)
    assert ports.errors.shared.field.tolist() == [0.05] * 7
