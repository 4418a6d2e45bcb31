"""A model that is used outside its range says so, and no key of a case is ignored in silence."""

import os
import shutil
import warnings
from functools import reduce

import numpy as np
import pytest

import fadsopt
from fadsopt.files.builtin import table_path
from fadsopt.files.output import csv_text
from fadsopt.files.schemas.case import CaseFile
from fadsopt.files.schemas.section import _sections_in
from fadsopt.files.stored.table import read_table, table_bytes
from fadsopt.physics.geometry.layout import Layout
from fadsopt.physics.pressure.tables.machs import MachAxis
from fadsopt.physics.pressure.tables.polar import PolarTable
from fadsopt.placement.objectives.residual.objective import ResidualObjective
from fadsopt.placement.search.options import SearchOptions
from fadsopt.placement.trajectory import Trajectory
from fadsopt.workers.pool import SERIAL


def cautions(case, **changes):
    case = fadsopt.load_case(case, **changes)
    with warnings.catch_warnings(record=True, action="always") as issued:
        result = fadsopt.evaluate(case, case.baseline)
    assert [str(each.message) for each in issued] == result.to_dict()["warnings"]
    return " ".join(result.details["warnings"])


def held_at(top, tmp_path):
    table = read_table(table_path("msl", tmp_path))[0]
    kept = table.machs <= top
    knots = table.alpha_range, table.angle_knots, table.radial_knots
    short = PolarTable.build(
        table.forebody, MachAxis.of(table.machs[kept]), *knots, table.coefficients[kept]
    )
    (tmp_path / "short.npz").write_bytes(table_bytes(short, gas={}, origin={}))
    return {"table": str(tmp_path / "short.npz")}


def test_a_table_held_a_little_above_its_top_is_quiet(released):
    assert released.nominal.rows.mach.max() > 1.25 * released.model.machs[-1]
    assert cautions(released) == cautions("msl") == ""


@pytest.mark.parametrize("top", [3, 10])
def test_a_table_held_far_above_its_top_is_not(released, top, tmp_path):
    assert f"ends at Mach {top}" in cautions(released, pressure=held_at(top, tmp_path))


@pytest.mark.parametrize("table", ["msl", "msl-real-gas"])
def test_another_gas_is_named(released, table):
    case = fadsopt.load_case(released, pressure={"table": table})
    assert "gas.gamma is 1.667" in cautions(case, gas={"gamma": 1.667})
    assert "95% CO2" in cautions(case, gas={"gamma": None, "composition": {"N2": 0.79, "O2": 0.21}})


def test_rarefied_flow_is_named(released, tmp_path):
    (tmp_path / "thin.csv").write_text("time_s,mach,q_pa,alpha_deg,beta_deg\n0,25,2,-5,0\n")
    thin = {"file": str(tmp_path / "thin.csv"), "min_q_pa": 1.0}
    assert "the flow is rarefied" in cautions(released, trajectory=thin)


def test_subsonic_newtonian_flow_is_named(released, tmp_path):
    (tmp_path / "slow.csv").write_text("time_s,mach,q_pa,alpha_deg,beta_deg\n0,0.3,900,-5,0\n")
    slow = {"pressure": {"model": "newtonian"}, "trajectory": {"file": str(tmp_path / "slow.csv")}}
    assert "down to Mach 0.3" in cautions(released, **slow)
    with pytest.warns(fadsopt.FadsoptWarning, match="down to Mach 0.3"):
        fadsopt.sample_cp(fadsopt.load_case(released, **slow), [(0, 0)], mach=0.3, alpha_deg=0)


def test_a_warning_stays_in_the_result_and_the_report(released, tmp_path):
    case = fadsopt.load_case(released, pressure=held_at(3, tmp_path))
    with pytest.warns(fadsopt.FadsoptWarning):
        fadsopt.optimize(case, ports=3, search="nsga2", generations=1, restarts=1, out=tmp_path)
    for name in ("result.json", "report.html"):
        assert "ends at Mach 3" in (tmp_path / name).read_text()


def test_samples_follow_time_and_not_rows(released, samples, tmp_path):
    rows = np.genfromtxt(samples / "msl-0.1" / "trajectory.csv", delimiter=",", names=True)
    time = np.r_[0:120, 120:240:0.1]
    columns = {name: np.interp(time, rows["time_s"], rows[name]) for name in rows.dtype.names}
    (tmp_path / "fast.csv").write_text(csv_text(columns))
    case = fadsopt.load_case(released, trajectory={"file": str(tmp_path / "fast.csv")})
    found = fadsopt.evaluate(case, samples / "msl-0.1" / "optimum.csv")
    assert found.objectives["sigma_alpha_deg"] == pytest.approx(0.214, abs=0.001)


def test_samples_skip_a_stretch_with_no_rows():
    time = np.r_[0:50, 500:550].astype(float)
    picked = Trajectory(*[time] * 6).spread(12).time
    assert np.diff(np.delete(picked, np.s_[6:])) == pytest.approx([9] * 5)
    assert len(set(picked)) == 12


def test_class_quotas_and_mirrored_classes_are_limits(released):
    low = {"name": "low", "ports": 1, "noise_pa": 0.1}
    case = fadsopt.load_case(released, transducers=[low], ports={"symmetric": True})
    ports = np.array([[0, 0], [0, 1], [1, -1], [-1, -1.0]])

    def violations(*classes):
        return fadsopt.evaluate(case, Layout(ports, transducers=classes)).violations

    assert violations("low", "sensor", "sensor", "sensor") == ()
    assert violations(*["low"] * 4) == ("4 ports have transducer 'low', but the case has 1",)
    assert "P3 and its mirror image" in violations("sensor", "sensor", "low", "sensor")[0]


def leaves(schema, prefix=""):
    for name, field in schema.model_fields.items():
        inner = _sections_in(field.annotation)
        if inner and "list" not in str(field.annotation):
            yield from leaves(inner[0], f"{prefix}{name}.")
        else:
            yield prefix + name


CHANGES = {
    "vehicle.diameter_m": 4.6,
    "vehicle.nose_radius_m": 1.5,
    "vehicle.cone_half_angle_deg": 65.0,
    "vehicle.shoulder_radius_m": 0.9,
    "vehicle.profile": "baseline.csv",
    "gas.gamma": 1.36,
    "gas.composition": {"CO2": 1.0},
    "pressure.model": "newtonian",
    "pressure.table": "msl-real-gas",
    "pressure.errors.common_percent": 1.0,
    "pressure.errors.field_percent": 1.0,
    "pressure.errors.field_length_m": 1.0,
    "pressure.errors.mach_percent": 2.0,
    "pressure.errors.table_scale": 2.0,
    "pressure.errors.alternatives": ["msl-real-gas"],
    "trajectory.file": "../crlb-reference/trajectory.csv",
    "trajectory.columns": {"alpha_deg": "beta_deg", "beta_deg": "alpha_deg"},
    "trajectory.min_q_pa": 2000.0,
    "trajectory.min_mach": 18.0,
    "trajectory.samples": 7,
    "sensor.noise_pa": 9.0,
    "sensor.noise_percent": 1.0,
    "sensor.position_mm": 9.0,
    "sensor.cp_error_percent": 1.0,
    "sensor.range_pa": 27000.0,
    "sensor.bias_pa": 9.0,
    "sensor.scale_percent": 1.0,
    "sensor.nonlinearity_per_pa": 1e-7,
    "sensor.lag_s": 0.3,
    "sensor.delay_s": 0.3,
    "sensor.delay_sigma_s": 0.3,
    "transducers": [{"name": "low", "ports": 1, "noise_pa": 1.0}],
    "goals.alpha_deg": 1.0,
    "goals.beta_deg": 1.0,
    "goals.q_percent": 1.0,
    "requirements.estimator": "pressures",
    "requirements.failure": "none",
    "requirements.most_missed": 1.0,
    "requirements.most_confusion": 0.5,
    "ports.max_radius_m": 1.0,
    "ports.min_spacing_m": 1.0,
    "ports.symmetric": True,
    "ports.fixed": [[0.3, 0.3]],
    "ports.fixed_transducers": ["low"],
    "ports.keep_out": [{"y_m": 0.0, "z_m": 0.0, "radius_m": 1.0}],
    "ports.sites": "baseline.csv",
    "ports.maps": [{"file": "../heating.csv", "column": "heat_flux_wcm2", "most": 100.0}],
    "ports.survive_failures": 1,
    "static_pressure.prior_percent": 5.0,
    "wind.attitude_deg": 1.0,
    "wind.velocity_ms": 9.0,
    "wind.temperature_percent": 9.0,
    "scenarios": [{"seed": 3}],
    "robust.combine": "worst",
    "residual.check_mach": [20.0, 16.0],
    "residual.flights": 2,
    "vehicle.length_m": 0.3,
    "vehicle.true_distances": True,
    "sensor.cp_error": 0.02,
    "residual.draws": 2,
    "residual.single_draw": True,
    "simulation.mass_kg": 3000.0,
    "simulation.calibration.bias_pa": 9.0,
}
full_survey = pytest.mark.skipif(
    not os.environ.get("FADSOPT_FULL_SURVEY"), reason="FADSOPT_FULL_SURVEY is not set"
)


def test_every_key_of_a_case_is_tried():
    """The baseline is not judged by `evaluate`, and the simulator's tests try [simulation]."""
    untried = {key for key in leaves(CaseFile) if not key.startswith("simulation.")} - set(CHANGES)
    # These need another kind of case, and are tried in tests/api/test_any_nose.py and its twin.
    others = ("envelope.", "sensor.reference", "goals.airspeed", "goals.mach", "goals.altitude")
    of_meshes = ("mesh", "forward", "down", "length_unit", "ogive_length_m")
    others += tuple(f"vehicle.{key}" for key in of_meshes)
    assert {key for key in untried if not key.startswith(others)} == {"ports.baseline"}


@pytest.mark.parametrize(
    ("objective", "trajectory"),
    [
        ("crlb", {}),
        pytest.param("crlb", {"file": None}, marks=full_survey),
        pytest.param("residual", {}, marks=full_survey),
    ],
    ids=["crlb", "crlb flown", "residual"],
)
def test_each_key_changes_the_result_or_the_user_is_told(released, objective, trajectory):
    base = fadsopt.load_case(released, residual={"flights": 1, "draws": 1}, trajectory=trajectory)
    layout = base.baseline.ports + np.array([0.01, 0])

    def judged(case):
        with warnings.catch_warnings(action="ignore"):
            record = fadsopt.evaluate(case, layout, objective=objective).to_dict()
        return record, record.pop("unused_keys")

    before = judged(base)[0]
    for key, value in CHANGES.items():
        change = reduce(lambda inner, name: {name: inner}, reversed(key.split(".")), value)
        try:
            after, unused = judged(fadsopt.load_case(base, **change))
        except fadsopt.InputError:
            continue
        told = any(
            f"{key}.".startswith(f"{name}.") or name.startswith(f"{key}[") for name in unused
        )
        assert after != before or told, key
        assert not told or after["score"] == before["score"], key


def test_the_residual_objective_says_that_it_does_not_fly_the_trajectory_file(released):
    small = fadsopt.load_case(released, residual={"flights": 1, "draws": 1})

    def said(**changes):
        case = fadsopt.load_case(small, **changes)
        return " ".join(
            ResidualObjective(case, SearchOptions.of("residual", "q"), SERIAL).cautions()
        )

    assert said() == ""
    assert "cut short at 200 s" in said(simulation={"duration_s": 200.0})
    light = {"simulation": {"mass_kg": 200.0}, "trajectory": {"min_q_pa": None}}
    assert "the default trajectory.min_q_pa" in said(**light)
    other = {"columns": {"alpha_deg": "beta_deg", "beta_deg": "alpha_deg"}}
    assert "not trajectory.file" in said(trajectory=other)


def test_a_table_that_failed_its_import_checks_says_so_where_it_is_used(samples, tmp_path):
    folder = shutil.copytree(samples / "surfaces-v1", tmp_path / "surfaces")
    text = (folder / "surfaces.toml").read_text().replace("[surface]", "[surface]\nstrict = false")
    (folder / "surfaces.toml").write_text(text.replace('down = "-z"', 'down = "+z"'))
    with pytest.warns(fadsopt.FadsoptWarning, match="stagnation point"):
        table = fadsopt.import_table(folder / "surfaces.toml")
    table.save(tmp_path)
    gamma = table.report["gas"]["gamma"]
    (tmp_path / "case.toml").write_text(f"[pressure]\ntable = 'table.npz'\n[gas]\ngamma = {gamma}")
    with pytest.warns(fadsopt.FadsoptWarning, match="although 2 of its checks failed"):
        fadsopt.sample_cp(tmp_path, [(0, 0)], mach=table.report["mach"][0], alpha_deg=0)
