import re
import shutil
import tomllib

import numpy as np
import pytest
import tomli_w
from scipy.spatial.transform import Rotation

import fadsopt
from fadsopt import FadsoptWarning, InputError
from fadsopt.files.case import merged
from fadsopt.files.output import csv_text
from fadsopt.files.schemas.entry import UNSTATED_SIGMAS
from fadsopt.flight.screening.flight import screen_flight
from fadsopt.physics.environment.planet import MARS

NO_SIGMAS = {"sigma": None}


@pytest.fixture
def folder(samples, tmp_path):
    folder = shutil.copytree(samples / "flight-v1", tmp_path / "flight")
    edit(folder / "flight.toml", "bank_deg", "beta_deg = 0.0\nbank_deg")
    return folder


def load(folder, **changes):
    document = merged(tomllib.loads((folder / "flight.toml").read_text()), changes)
    (folder / "changed.toml").write_text(tomli_w.dumps(document))
    return fadsopt.load_flight(folder / "changed.toml")


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_version_1_opens(samples):
    with pytest.warns(FadsoptWarning, match="lacks beta_deg"):
        flight = fadsopt.load_flight(samples / "flight-v1")
    np.testing.assert_allclose(flight.entry.position, [3.43e6, 0, 0])
    np.testing.assert_allclose(flight.entry.velocity, [-694.593, 3939.231, 0], atol=1e-3)
    np.testing.assert_allclose(flight.entry.covariance[0, 0], 100**2)
    np.testing.assert_allclose(flight.imu.rate[0], np.radians([12, 0.5, 0.1]))
    assert flight.imu.errors.force_noise == pytest.approx(9.80665e-4)
    assert np.argwhere(np.isnan(screen_flight(flight).pressures.readings)).tolist() == [
        [1, 1],
        [2, 1],
    ]
    assert flight.pressures.errors.noise.tolist() == [0, 2, 0]
    assert flight.series["radius"].values.tolist() == [3430000, 3429306]
    assert flight.series["airspeed"].sigmas[0] == 20
    np.testing.assert_allclose(flight.vehicle.at([0, 210, 300]), [[600, 600, 540], [0, 65, 65]])
    assert (flight.landing.tolerance, flight.surface.pressure) == (100, 800)


def test_a_molar_mass_that_is_not_of_the_default_gammas_gas_warns(folder):
    air = {"molar_mass_gmol": 28.96}
    with pytest.warns(FadsoptWarning, match="taken as 1.335.*28.96"):
        load(folder, planet=air, gas=None)
    assert load(folder, planet=air, gas={"gamma": 1.36}).planet.gamma == 1.36


def test_the_attitude_has_the_stated_angles(folder):
    entry = load(folder, entry={"alpha_deg": -16.0, "beta_deg": 3.0, "bank_deg": 90.0}).entry
    attitude = Rotation.from_quat(entry.attitude, scalar_first=True)
    u, v, w = attitude.inv().apply(entry.velocity) / 4000
    assert np.degrees([np.arctan2(w, u), np.arcsin(v)]) == pytest.approx([-16, 3])
    # Banked to the right while flying east, the belly faces north.
    assert attitude.apply([0, 0, 1])[2] > 0.9
    angles = dict.fromkeys(("alpha_deg", "beta_deg", "bank_deg"))
    again = load(folder, entry=angles | {"quaternion": entry.attitude.tolist()})
    np.testing.assert_allclose(again.entry.attitude, entry.attitude)


def test_an_inertial_entry_loses_the_planets_speed(folder):
    change = load(folder, entry={"frame": "inertial"}).entry.velocity - load(folder).entry.velocity
    np.testing.assert_allclose(change, [0, -MARS.spin * 3.43e6, 0], atol=1e-9)


def test_the_three_forms_of_the_entry_covariance_agree(folder):
    expected = load(folder).entry.covariance[:6, :6]
    assert expected[2, 2] == pytest.approx((3.43e6 * np.radians(0.04)) ** 2)
    polar = np.diag(np.square([100, 0.04, 0.01, 2.9 / 3, 0.02, 0.02]))
    for form in ({"covariance": polar.tolist()}, {"cartesian_covariance": expected.tolist()}):
        found = load(folder, entry=NO_SIGMAS | form).entry.covariance[:6, :6]
        np.testing.assert_allclose(found, expected, atol=1e-9)


def test_increments_in_a_turned_unit_become_body_rates(folder):
    time = np.r_[100.1:101:0.1, 102, 102.1]
    force, rate = np.array([-60.0, 1, 2]), np.array([10.0, -2, 3])
    mounting = Rotation.from_euler("ZYX", [120, 40, -70], degrees=True)
    steps = np.r_[mounting.inv().apply([force, rate]).ravel()] / 10
    names = ["dvx_ms", "dvy_ms", "dvz_ms", "dthetax_deg", "dthetay_deg", "dthetaz_deg"]
    columns = {name: np.full(len(time), step) for name, step in zip(names, steps, strict=True)}
    (folder / "imu.csv").write_text(csv_text({"time_s": time, **columns}))
    imu = load(folder, imu={"mounting": mounting.as_quat(scalar_first=True).tolist()}).imu
    np.testing.assert_allclose(imu.time, time - 0.05)
    after_dropout = time == 102
    assert np.isnan(imu.force[after_dropout]).all()
    np.testing.assert_allclose(imu.force[~after_dropout] - force, 0, atol=1e-9)
    np.testing.assert_allclose(np.degrees(imu.rate[~after_dropout]) - rate, 0, atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"entry": NO_SIGMAS | {"covariance": np.ones((6, 6)).tolist()}}, "not positive definite"),
        ({"entry": NO_SIGMAS | {"covariance": (-np.eye(6)).tolist()}}, "not positive definite"),
        ({"entry": NO_SIGMAS | {"covariance": np.tri(6).tolist()}}, "not symmetric"),
        ({"entry": {"covariance": np.eye(6).tolist()}}, "only one of"),
        ({"entry": {"radius_m": 3430.0}}, "in metres"),
        ({"entry": {"time_s": 500.0}}, "one clock"),
        ({"entry": {"speed": 1.0}}, "Did you mean speed_ms"),
        ({"planet": {"name": "neptune"}}, "needs mu_m3s2"),
        ({"imu": {"mounting": [2.0, 0, 0, 0]}}, "unit quaternion"),
        ({"imu": {"mounting": [0.0, 0, 0, 1]}}, "Drag is negative"),
        ({"data": {"layout": None}}, "needs data.layout"),
        ({"data": {"imu": "absent.csv"}}, "absent.csv"),
        ({"sensor": None}, r"Add \[sensor\]"),
        ({"radar": None}, "ground_radius_m"),
        ({"segments": [{"time_s": 9.0}, {"time_s": 1.0}]}, "not in order"),
        ({"version": 2}, "Upgrade"),
    ],
)
def test_a_faulty_flight_file_is_explained(folder, changes, message):
    with pytest.raises(InputError, match=message):
        load(folder, **changes)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("imu.csv", "ax_ms2", "drag_ms2", "imu.csv: no column ax_ms2"),
        ("imu.csv", "100.75,", "100.4,", "imu.csv, line 5: time_s repeats or runs backwards"),
        ("imu.csv", "wx_degs", "dthetax_deg", "mix rates with increments"),
        ("pressures.csv", "p3_pa", "spare_pa", "2 pressure columns"),
        ("aero.csv", "10,20,", "10,15,", "line 5: this angle and Mach number came before"),
        ("layout.csv", "0.8,0,", "800,0,", "off the heat shield"),
    ],
)
def test_a_faulty_column_file_is_explained(folder, cli, name, old, new, message):
    edit(folder / name, old, new)
    assert message in cli("reconstruct", folder, "--out", folder / "out", status=2).err


@pytest.mark.parametrize("key", ["alpha_deg", "beta_deg", "bank_deg"])
def test_a_missing_angle_is_warned_of_and_is_unsure_about_its_own_axis(folder, key):
    with pytest.warns(FadsoptWarning, match=f"need an attitude .* lacks {key}"):
        flight = load(folder, entry={key: None})
    guess, turned = (
        Rotation.from_quat(entry.attitude, scalar_first=True)
        for entry in (flight.entry, load(folder, entry={key: 10.0}).entry)
    )
    axis = (turned * guess.inv()).as_rotvec() / np.radians(10)
    variances, axes = np.linalg.eigh(flight.entry.covariance[6:, 6:])
    assert abs(axes[:, 2] @ axis) == pytest.approx(1)
    assert np.degrees(np.sqrt(variances)) == pytest.approx([0.05, 0.05, UNSTATED_SIGMAS[key]], 1e-3)
    assert key in flight.origin.warnings[0]


def test_the_advice_for_an_accelerometer_that_faces_aft_works(folder):
    (folder / "imu.csv").write_text("time_s,ax_ms2\n100,60\n101,61\n102,62\n")
    with pytest.raises(InputError, match=r"mounting = \[") as caught:
        load(folder, imu={"mounting": None})
    advised = tomllib.loads(re.search(r"mounting = \[.*?\]", str(caught.value))[0])
    force = load(folder, imu=advised).imu.force
    assert force[:, 0] == pytest.approx([-60, -61, -62])
    assert np.isnan(force[:, 1:]).all()
    with pytest.raises(InputError, match=r"an accelerometer that imu\.csv lacks"):
        load(folder, imu={"mounting": [0.6, 0, 0, 0.8]})


def test_increments_survive_a_wrong_stamp_and_a_change_of_rate(folder):
    time = np.r_[100.02:103.99:0.02, 104:110:0.1]
    widths = np.diff(time, prepend=100)
    pushes = np.diff(-60 * time + 5 * np.sin(time), prepend=-6000 + 5 * np.sin(100))
    stamps = np.where(np.arange(len(time)) == 50, time[49] + 5e-6, time)
    (folder / "imu.csv").write_text(csv_text({"time_s": stamps, "dvx_ms": pushes}))
    with pytest.warns(FadsoptWarning, match=r"imu\.csv: time_s is bunched .* 1 of"):
        imu = load(folder).imu
    assert imu.time == pytest.approx(time - widths / 2)
    assert imu.force[:, 0] == pytest.approx(pushes / widths)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mass": 1.0}, "Did you mean mass_kg"),
        ({"planet": {"name": "uranus"}}, "needs mu_m3s2"),
        ({"end_altitude_m": 2e5}, "below the end"),
        ({"attitude": {"bank": [[50.0, 10.0], [20.0, 0.0]]}}, "must increase"),
    ],
)
def test_a_faulty_simulation_table_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        fadsopt.load_case("msl", simulation=changes)
