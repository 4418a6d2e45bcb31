"""No key or option is silently ignored: changing it changes the result, or the user is told.

The quick tests hold every key of the schemas to a value here, and follow it into the record. With
FADSOPT_FULL_SURVEY=1 each key is also changed under each method, which takes some minutes.
"""

import copy
import inspect
import os
import pickle
import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest
import tomli_w

import fadsopt
from fadsopt.files.builtin import table_path
from fadsopt.files.output import csv_text
from fadsopt.files.schemas.flight import FlightFile
from fadsopt.files.schemas.section import _sections_in
from fadsopt.files.schemas.simulation import SimulationSection
from fadsopt.files.schemas.usage import unused_by
from fadsopt.flight.reconstruction.options import FILTERS, METHODS
from fadsopt.keys import dotted_keys, is_within

pytestmark = pytest.mark.filterwarnings("ignore::fadsopt.FadsoptWarning")
full_survey = pytest.mark.skipif(
    not os.environ.get("FADSOPT_FULL_SURVEY"), reason="FADSOPT_FULL_SURVEY is not set"
)

SIMULATION = tomllib.loads("""
mass_kg = 250.0
ground_radius_m = 3392000.0
end_altitude_m = 20000.0
duration_s = 200.0
pressure_rate_hz = 5.0
calibration = { bias_pa = 2.0, scale_percent = 0.1, nonlinearity_per_pa = 1e-8 }
radar = { rate_hz = 2.0, range_m = 30e3, noise_m = 0.5, rate_noise_ms = 0.2 }
density = { rate_hz = 1.0, noise_percent = 1.0 }
airspeed = { rate_hz = 1.0, noise_percent = 1.0 }
segments = [
  { name = "parachute", below_mach = 3.0, duration_s = 1.0, mass_kg = 240.0, drag_area_m2 = 9.0 },
  { delay_s = 2.0, mass_kg = 220.0 },
]
[planet]
name = "mars"
mu_m3s2 = 4.2828e13
radius_m = 3396000.0
j2 = 0.00196
rotation_rads = 7.09e-5
molar_mass_gmol = 43.5
upper_temperature_k = 160.0
[atmosphere]
datum_pressure_pa = 650.0
temperature_sigma_percent = 2.0
pressure_sigma_percent = 4.0
[entry]
time_s = 1.0
frame = "relative"
radius_m = 3441000.0
latitude_deg = 5.0
longitude_deg = 20.0
speed_ms = 3000.0
flight_path_deg = -12.0
azimuth_deg = 80.0
alpha_deg = 2.0
beta_deg = 1.0
bank_deg = 10.0
[entry.sigma]
radius_m = 50.0
latitude_deg = 0.001
longitude_deg = 0.001
speed_ms = 0.2
flight_path_deg = 0.005
azimuth_deg = 0.005
attitude_deg = 0.02
[attitude]
trim = [[1.0, 1.0]]
bank = [[5.0, 60.0]]
bank_rate_degs = 10.0
spin_rpm = 1.0
frequency_hz = 0.25
damping_ratio = 0.05
[imu]
rate_hz = 20.0
accelerometer_noise_ug = 30.0
accelerometer_bias_ug = 30.0
accelerometer_scale_ppm = 150.0
gyro_noise_degh = 0.01
gyro_bias_degh = 0.01
gyro_scale_ppm = 30.0
misalignment_deg = 0.02
lever_arm_m = [0.1, 0.0, 0.0]
[uncertainty]
ca_hypersonic_percent = 1.5
ca_supersonic_percent = 3.0
cn = 0.003
cn_percent = 3.0
parachute_percent = 8.0
wind_ms = 8.0
vertical_wind_ms = 0.8
[filter]
accelerometers = "measure"
step_s = 0.1
gate_sigma = 6.0
window = 12
adapt_readings = false
density_walk_percent = 2.5
wind_length_m = 12e3
aero_length = 2.5
trim_alpha_deg = 1.0
attitude_scatter_deg = 2.5
""")
SENSOR = {"noise_pa": 2.0, "noise_percent": 0.3, "position_mm": 1.0, "cp_error_percent": 0.2}
SENSOR |= {"range_pa": 1e5}
TIMING = {"lag_s": 0.1, "delay_s": 0.2, "delay_sigma_s": 0.05}
CALIBRATION = SIMULATION["calibration"]
SHARED = {"common_percent": 0.5, "field_percent": 0.2, "field_length_m": 0.5, "mach_percent": 1.0}

# The new value of each key for which 2% more will not do.
CHANGES = {
    "entry.radius_m": 3441020.0,
    "entry.time_s": 1.05,
    "entry.altitude_m": 45e3,
    "entry.frame": "inertial",
    "entry.quaternion": [1.0, 0.0, 0.0, 0.0],
    "entry.covariance": np.eye(6).tolist(),
    "entry.cartesian_covariance": np.eye(6).tolist(),
    "planet.name": "venus",
    "planet.radius_m": 3396100.0,
    "planet.mu_m3s2": 4.2829e13,
    "filter.accelerometers": "drive",
    "filter.adapt_readings": True,
    "filter.window": 5,
    "filter.gate_sigma": 2.0,
    "filter.step_s": 0.07,
    "imu.lever_arm_m": [0.11, 0.0, 0.0],
    "imu.mounting": [1.0, 1e-5, 0.0, 0.0],
    "attitude.trim": [[1.0, 1.5]],
    "attitude.bank": [[6.0, 60.0]],
    "atmosphere.file": "air.csv",
    "atmosphere.columns": {"altitude_m": "h"},
    "ground_radius_m": 3392100.0,
    "radar.ground_radius_m": 3392001.0,
    "landing.radius_m": lambda radius: radius + 20,
    "landing.latitude_deg": lambda angle: angle + 1e-4,
    "landing.longitude_deg": lambda angle: angle + 1e-4,
    "landing.time_s": lambda time: time - 0.05,
    "surface.radius_m": 3392100.0,
    "vehicle.diameter_m": 2.05,  # Newtonian flow feels these two only at a port on the shoulder
    "vehicle.shoulder_radius_m": 0.55,
    "vehicle.profile": "absent.csv",
    "pressure.model": "table",
    "pressure.table": "copy.npz",
    "pressure.errors.alternatives": ["copy.npz"],
    "pressure.errors.table_scale": 2.0,
    "sensor.range_pa": 2000.0,
    "transducers[1].range_pa": 2000.0,
    "transducers[1].delay_s": 0.1,  # refused, as is the next: the ports share one clock
    "transducers[1].delay_sigma_s": 0.1,
    "transducers[1].name": "other",
    "columns": {"density": {"density_kgm3": "absent"}},
    **{f"sensor.{key}": 2 * value for key, value in CALIBRATION.items()},
    **{f"data.{key}": f"other-{key}.csv" for key in ("imu", "pressures", "layout")},
    **{f"data.{key}": f"other-{key}.csv" for key in ("radar", "density", "airspeed")},
    "vehicle.aero": "other-aero.csv",
}
LABELS = {"planet.name", "segments[1].name", "segments[2].name"}


def schema_keys(section, prefix=""):
    for key, field in section.model_fields.items():
        inner = _sections_in(field.annotation)
        yield from schema_keys(inner[0], f"{prefix}{key}.") if inner else [prefix + key]


def unnumbered(key):
    return re.sub(r"\[\d+]", "", key)


def keys_to_change(document, schema):
    known = set(schema_keys(schema))
    keys = dict.fromkeys([*dotted_keys(document), *CHANGES])
    return [key for key in keys if unnumbered(key) in known and key not in LABELS]


def changed(document, key):
    table = document = copy.deepcopy(document)
    *path, last = re.findall(r"\w+", key)
    for part in path:
        table = table[int(part) - 1] if part.isdigit() else table.setdefault(part, {})
    new = CHANGES.get(key, lambda value: 1.02 * value)
    if key == "entry.altitude_m":
        del table["radius_m"]
    table[last] = new(table[last]) if callable(new) else new
    return document


def is_listed(key, unused):
    return is_within("columns.density" if key == "columns" else key, unused)


def outcome(run):
    try:
        return run()
    except (fadsopt.InputError, fadsopt.NoSolutionError):
        return None


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A case of a small capsule, which flies for a minute."""
    folder = tmp_path_factory.mktemp("survey")
    (folder / "ports.csv").write_text(
        "y_m,z_m,transducer\n0,0,sensor\n0,0.5,low\n0,-0.5,low\n0.5,0,low\n-0.5,0,sensor\n"
        "0,1,sensor\n0.7,-0.7,sensor\n"
    )
    height = np.arange(0, 80e3, 5e3)
    air = {"altitude_m": height, "density_kgm3": 0.016 * np.exp(-height / 9.5e3)}
    (folder / "air.csv").write_text(csv_text(air | {"temperature_k": 0 * height + 185}))
    (folder / "copy.npz").write_bytes(table_path("msl", folder).read_bytes())
    return folder


def case_with(folder, simulation):
    shape = {"diameter_m": 2.65, "nose_radius_m": 0.6625, "cone_half_angle_deg": 70.0}
    document = {
        "vehicle": shape | {"shoulder_radius_m": 0.0736},
        "gas": {"gamma": 1.33},
        "pressure": {"model": "newtonian", "errors": SHARED},
        "sensor": SENSOR | TIMING,
        "transducers": [{"name": "low", "ports": 3, "lag_s": 0.2, **SENSOR, **CALIBRATION}],
        "simulation": simulation,
    }
    (folder / "case.toml").write_text(tomli_w.dumps(document))
    return fadsopt.load_case(folder / "case.toml")


@pytest.fixture(scope="module")
def document(folder):
    """That capsule's flight file, with a changed copy of each of its column files."""
    flight = fadsopt.simulate(case_with(folder, SIMULATION), layout=folder / "ports.csv")
    document = tomllib.loads(flight.save(folder, figures=False).read_text())
    for name in (*document["data"], "aero"):
        header, *rows = (folder / f"{name}.csv").read_text().splitlines()
        cells = [row.split(",") for row in rows]
        column = 3 if name == "aero" else 1
        for row in cells:
            row[column] = repr(1.0001 * float(row[column]))
        (folder / f"other-{name}.csv").write_text("\n".join([header, *map(",".join, cells)]))
    imu = np.genfromtxt(folder / "imu.csv", delimiter=",", names=True)
    for name, factor in (("axial", 1), ("other-axial", 1.0001)):
        columns = {"time_s": imu["time_s"], "ax_ms2": factor * imu["ax_ms2"]}
        (folder / f"{name}.csv").write_text(csv_text(columns))
    return document | {"surface": {"radius_m": 3392e3, "pressure_pa": 900.0, "sigma_pa": 1.0}}


def flight_with(folder, document):
    (folder / "changed.toml").write_text(tomli_w.dumps(document))
    return fadsopt.load_flight(folder / "changed.toml")


def test_every_key_of_the_schemas_is_surveyed(document):
    for stated, schema in ((SIMULATION, SimulationSection), (document, FlightFile)):
        # Stated forces replace the heat shield's own, and are flown in test_any_nose.py.
        surveyed = {*keys_to_change(stated, schema), *LABELS, "aero", "reference_area_m2"}
        left = set(schema_keys(schema)) - set(map(unnumbered, surveyed))
        # These are read by the sections that a case has too, whose own tests try them.
        of_shape = "mesh|forward|down|length_unit|length_m|ogive_length_m|true_distances"
        shared = rf"vehicle\.({of_shape})|(sensor|transducers)\.(cp_error|reference\w*)"
        assert {key for key in left if not re.fullmatch(shared, key)} == set()


def test_every_flight_key_reaches_the_record_or_is_listed(folder, document):
    def record(flight):
        return pickle.dumps(replace(flight, origin=None))

    before, silent = record(flight_with(folder, document)), []
    for key in keys_to_change(document, FlightFile):
        flight = outcome(lambda key=key: flight_with(folder, changed(document, key)))
        if flight and record(flight) == before and not is_listed(key, unused_by("ekf", flight)):
            silent.append(key)
    assert silent == []


@full_survey
@pytest.mark.parametrize("sensors", ["all", "one accelerometer"])
@pytest.mark.parametrize("method", FILTERS + METHODS)
def test_a_flight_key_is_listed_as_unused_just_if_it_changes_nothing(
    folder, document, method, sensors, monkeypatch
):
    if sensors != "all":
        document = document | {"data": {"imu": "axial.csv"}}
        monkeypatch.setitem(CHANGES, "data.imu", "other-axial.csv")
        monkeypatch.setitem(CHANGES, "imu.mounting", [1.0, 0.0, 1e-3, 0.0])

    def run(document):
        result = fadsopt.reconstruct(flight_with(folder, document), method=method, flights=256)
        return pickle.dumps(result.columns()), result.summary()["unused_keys"]

    if not (before := outcome(lambda: run(document))):
        assert (method, sensors) == ("airdata", "one accelerometer")
        return
    wrong, keys = {}, keys_to_change(document, FlightFile)
    if method in METHODS:
        keys.remove("segments[1].drag_area_m2")  # it marks the parachute, whatever its size
    if method == "airdata":
        keys.remove("segments[1].time_s")  # it ends the rows, but these ports stop before it
    if sensors != "all" and method in FILTERS:
        # These act on large innovations, and one accelerometer has none.
        keys = [key for key in keys if key not in ("filter.gate_sigma", "filter.window")]
    for key in keys:
        after = outcome(lambda key=key: run(changed(document, key)))
        if after and (after[0] == before[0]) != is_listed(key, after[1]):
            wrong[key] = "silent" if after[0] == before[0] else "wrongly listed"
    assert not wrong, str(wrong)


@full_survey
@pytest.mark.parametrize("dispersed", [False, True])
def test_a_simulation_key_is_listed_as_unused_just_if_it_changes_nothing(folder, dispersed):
    def run(simulation):
        case = case_with(folder, simulation)
        result = fadsopt.simulate(case, layout=folder / "ports.csv", dispersed=dispersed)
        files = sorted(result.save(folder / "out", figures=False).parent.glob("*.[ct][so]*"))
        return [path.read_bytes() for path in files], result.unused_keys

    before, wrong = run(SIMULATION), {}
    for key in keys_to_change(SIMULATION, SimulationSection):
        after = outcome(lambda key=key: run(changed(SIMULATION, key)))
        if after and (after[0] == before[0]) != is_listed(f"simulation.{key}", after[1]):
            wrong[key] = "silent" if after[0] == before[0] else "wrongly listed"
    assert not wrong, str(wrong)


def test_the_summary_lists_what_a_method_does_not_use(folder, document, cli, tmp_path):
    command = ("reconstruct", folder, "--method", "inertial", "--no-figures", "--out", tmp_path)
    unused = cli(*command, "--json").json["unused_keys"]
    assert {"landing", "data.pressures", "sensor", "radar", "filter.step_s"} <= set(unused)
    assert not is_listed("filter.wind_length_m", unused)
    assert f"inertial does not use {', '.join(unused)}." in cli(*command).out


OPTIONS = {
    "smooth": (False, "--no-smooth"),
    "accelerometers": ("drive", "--accelerometers"),
    "anchor": ("surface", "--anchor"),
    "flights": (256, "--flights"),
    "distribution": ("uniform", "--distribution"),
    "update": ("weights", "--update"),
    "seed": (1, "--seed"),
    "jobs": (2, "--jobs"),
    "scheduler": ("unused", "--scheduler"),
}


def options_of(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name for p in parameters if p.kind is p.KEYWORD_ONLY}


def test_every_option_is_surveyed():
    assert options_of(fadsopt.reconstruct) == {"method", "tune", "truth", *OPTIONS}
    assert options_of(fadsopt.simulate) == {"layout", "dispersed", "seed"}
    sources = {"case", "layout", "calibration"}
    assert options_of(fadsopt.airdata) == sources | {"min_mach", "aided", "columns"}


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize(
    "method",
    [pytest.param(m, marks=[full_survey] * (m != "inertial")) for m in FILTERS + METHODS],
)
def test_an_option_changes_the_result_or_is_warned_of(folder, document, method, option):
    if method == "instar" and option in ("jobs", "scheduler"):
        pytest.skip("they say where the work is done, and must not change the result")
    flight, (value, flag) = flight_with(folder, document), OPTIONS[option]
    usual = {"method": method} | ({"flights": 512} if method == "instar" else {})
    before = fadsopt.reconstruct(flight, **usual)
    after = fadsopt.reconstruct(flight, **usual | {option: value})
    same = pickle.dumps(before.columns()) == pickle.dumps(after.columns())
    assert same == any(w.startswith(f"{flag} has no effect") for w in after.summary()["warnings"])


def test_options_that_only_the_commands_have_are_warned_of(folder, samples, cli, tmp_path):
    case_with(folder, SIMULATION)
    said = cli("simulate", folder, "--column", "y_m=a", "--out", tmp_path, "--json").json
    assert "--column has no effect" in said["warnings"][0]
    air = samples / "airdata-v1"
    command = ("airdata", air / "pressures.csv", "--calibration", air / "calibration.csv")
    said = cli(*command, "--seed", 1, "--out", tmp_path / "a.csv", "--json").json
    assert "--seed has no effect" in said["warnings"][0]
