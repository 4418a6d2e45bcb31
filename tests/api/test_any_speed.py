"""Envelopes, differential transducers, and tables on both sides of the speed of sound."""

import numpy as np
import pytest

import fadsopt
from fadsopt import FadsoptWarning, InputError
from fadsopt.files.stored.table import read_table
from fadsopt.physics.pressure.surface_cp import surface_cp
from tests.ellipsoid import Ellipsoid, mesh_case, write_solutions

PORTS = np.array([[0, 3], [0, -30], [0, 40], [35, 5], [-35, 5], [65, 20], [-65, 20]]) / 1000
ENVELOPE = {"altitude_m": [0.0, 0.0], "alpha_deg": [-5.0, 10.0], "beta_deg": [-5.0, 5.0]}
GAP = r"3\d% of the flight is between Mach 0\.8\d and 2"


def isa(altitude):
    """The pressure and the temperature below 11 km."""
    temperature = 288.15 - 0.0065 * altitude
    return 101325 * (temperature / 288.15) ** 5.25588, temperature


def drone_readings(speed, altitude, alpha, beta, seed=0):
    """Each row is another drone, with every error of the case `uav` drawn anew; and its true q."""
    case, rng = fadsopt.load_case("uav"), np.random.default_rng(seed)
    static, temperature = isa(altitude)
    mach = speed / np.sqrt(1.4 * 287.053 * temperature)
    q, flow = 0.7 * static * mach**2, {"mach": mach, "alpha_deg": alpha, "beta_deg": beta}
    cp = fadsopt.sample_cp(case, PORTS, **flow)
    points, normals = case.model.forebody.surface(PORTS)
    for tangent in np.linalg.svd(normals[:, None])[2][:, 1:].swapaxes(0, 1):
        moved = fadsopt.sample_cp(case, (points + 3e-4 * tangent)[:, 1:], **flow)
        cp = cp + (moved - fadsopt.sample_cp(case, PORTS, **flow)) * rng.normal(size=cp.shape)
    shapes = case.model.error_shapes(mach.mean(), *np.radians([alpha.mean(), beta.mean()]), PORTS)
    cp += 0.005 * rng.normal(size=cp.shape) + rng.normal(size=(len(q), 4)) @ np.transpose(shapes)
    read = q[:, None] * cp
    read += np.hypot(1.0, 0.005 * read) * rng.normal(size=cp.shape)
    columns = {"time_s": np.arange(len(q)), "reference_pa": static + 50 * rng.normal(size=len(q))}
    return columns | {f"p{port}_pa": each for port, each in enumerate(read.T, 1)}, q, mach


@pytest.mark.filterwarnings("ignore:.* in . of 1000 rows")
def test_airdata_reaches_the_predicted_sigma_of_all_six_quantities():
    flow = 22.0, 1500.0, 12.0, -8.0
    columns, q, mach = drone_readings(*np.outer(flow, np.ones(1000)))
    air = fadsopt.airdata(columns, case="uav", layout=PORTS)
    keys = "speed_ms", "altitude_m", "alpha_deg", "beta_deg"
    point = {key: [value, value] for key, value in zip(keys, flow, strict=True)}
    case = fadsopt.load_case("uav", envelope=point, goals={"mach": 0.01})
    predicted = fadsopt.evaluate(case, PORTS).to_dict()
    predicted["sigma_q_pa"] = predicted["sigma_q_percent"] * q[0] / 100
    truth = dict(zip(("airspeed_ms", *keys[1:]), flow, strict=True)) | {"q_pa": q, "mach": mach}
    for name, true in truth.items():
        actual = np.sqrt(np.nanmean((air[name] - true) ** 2))
        printed = np.nanmedian(air[f"sigma_{name}"])
        assert [actual, printed] == pytest.approx([predicted[f"sigma_{name}"]] * 2, rel=0.1), name
    assert "standard" in air.temperature_source

    warm = fadsopt.airdata(
        columns | {"temperature_k": 1.21 * isa(1500)[1] + 0 * q}, case="uav", layout=PORTS
    )
    np.testing.assert_allclose(warm["airspeed_ms"], 1.1 * air["airspeed_ms"], 1e-3)


def test_differences_are_not_taken_for_absolute_pressures():
    columns = drone_readings(*np.outer([30, 0, 5, 0], np.ones(20)))[0]
    line = columns.pop("reference_pa")
    with pytest.raises(InputError, match="needs a column reference_pa"):
        fadsopt.airdata(columns, case="uav", layout=PORTS)
    absolute = dict.fromkeys(("reference", "reference_error_pa", "range_pa"))
    with pytest.raises(InputError, match="look like differences"):
        fadsopt.airdata(columns, case=fadsopt.load_case("uav", sensor=absolute), layout=PORTS)
    columns = {key: x + line * (key != "time_s") for key, x in columns.items()}
    with pytest.raises(InputError, match="absolute"):
        fadsopt.airdata(columns | {"reference_pa": line}, case="uav", layout=PORTS)


def test_a_range_applies_to_the_difference():
    def score(range_pa):
        return fadsopt.evaluate(
            fadsopt.load_case("uav", sensor={"range_pa": range_pa}), PORTS
        ).score

    assert score(1100.0) == pytest.approx(score(1e6))
    assert score(850.0) > 1.001 * score(1e6)


def test_the_drones_design_is_solved_over_its_whole_envelope(tmp_path):
    case = fadsopt.load_case(fadsopt.init(tmp_path, template="uav"), envelope={"samples": 2})
    design = fadsopt.design(case, first=5, last=5)
    rows = fadsopt.load_case("uav").nominal.rows
    assert (len(rows.q), round(rows.q.min())) == (48, 102)  # 32 points and 16 corners
    angles = {"alpha_deg": np.degrees(rows.alpha), "beta_deg": np.degrees(rows.beta)}
    cp = fadsopt.sample_cp(case, design.layout, mach=rows.mach, **angles)
    line = rows.q / (0.7 * rows.mach**2) + 0.3 * rows.q  # a plenum need not be at p∞
    columns = {f"p{port}_pa": rows.q * (each - 0.3) for port, each in enumerate(cp.T, 1)}
    air = fadsopt.airdata(
        {"time_s": rows.time, "reference_pa": line, **columns}, case=case, layout=design.layout
    )
    assert set(air["status"]) == {"ok"}
    for name, true in (angles | {"airspeed_ms": rows.speed}).items():
        np.testing.assert_allclose(air[name], true, atol=0.02)


def test_the_worst_point_is_given_beside_the_mean():
    found = fadsopt.evaluate("uav", PORTS).to_dict()
    worst = found["worst"]["sigma_alpha_deg"]
    assert worst["value"] > found["sigma_alpha_deg"]
    assert worst["speed_ms"] == pytest.approx(15, abs=0.01)


def test_what_needs_a_flight_says_so():
    with pytest.raises(InputError, match=r"requirements\.estimator"):
        fadsopt.evaluate("uav", PORTS, objective="residual")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"speed_ms": [40.0, 15.0]}, "least first"),
        ({"mach": [0.1, 0.2]}, "not both"),
        ({"speed_ms": [0.0, 15.0]}, "at rest"),
        ({"altitude_m": [0.0, 3e6]}, "its unit"),
        ({"alpha_deg": [0.0, 40.0]}, "table"),
    ],
)
def test_a_bad_envelope_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        fadsopt.evaluate(fadsopt.load_case("uav", envelope=change), PORTS)


def test_a_rocket_is_judged_on_both_sides_of_the_gap_and_never_in_it():
    ports = 1.5 * PORTS
    with pytest.warns(FadsoptWarning, match=GAP):
        case = fadsopt.load_case("rocket")
    machs = case.nominal.rows.mach
    assert (machs.min(), machs.max()) == (0.3, 4)
    assert not np.any((machs > 0.9) & (machs < 2))
    with pytest.raises(InputError, match=r"Mach 1\.2"):
        fadsopt.sample_cp(case, ports, mach=1.2, alpha_deg=0)
    flown = np.array([0.5, 0.7, 2.5, 3.5])
    cp = fadsopt.sample_cp(case, ports, mach=flown, alpha_deg=3, beta_deg=-2)
    pressures = 5e4 * (1 + 0.7 * flown**2 * cp.T)
    columns = {f"p{port}_pa": each for port, each in enumerate(pressures, 1)}
    air = fadsopt.airdata({"time_s": flown, **columns}, case=case, layout=ports)
    np.testing.assert_allclose(air["mach"], flown, 1e-3)
    np.testing.assert_allclose(air["alpha_deg"], 3, atol=0.01)


@pytest.mark.filterwarnings("ignore:Newtonian pressures are used")
def test_a_table_from_an_ellipsoids_mesh_is_within_0005_of_the_exact_flow(tmp_path):
    body = Ellipsoid()
    mesh_case(tmp_path, body.mesh())
    text = (tmp_path / "case.toml").read_text().partition("[trajectory]")[0]
    keys = ENVELOPE | {"speed_ms": [10.0, 15.0]}
    lines = "".join(f"{key} = {value}\n" for key, value in keys.items())
    (tmp_path / "case.toml").write_text(f"{text}[envelope]\n{lines}")
    made = fadsopt.generate_table(tmp_path)
    assert "to its end" in made.report["origin"]["afterbody"]
    shapes = {"mesh", "afterbody", "compressibility", "boundary layer"}
    assert (set(made.report["error_shapes"]), made._table.tap_error) == (shapes, 0.005)
    ports = body.scattered(500, reach=0.95)
    for alpha, beta in np.radians([[0, 0], [8, -4], [-3, 5]]):
        exact = body.potential(body.points(ports), alpha, beta)
        errors = surface_cp(made._table, 0.03, alpha, ports, beta) - exact
        assert np.sqrt(np.mean(errors**2)) < 0.005


@pytest.mark.filterwarnings("ignore:Newtonian pressures are used")
def test_imported_flows_join_the_panels_in_one_table(tmp_path):
    body = Ellipsoid()
    mesh_case(tmp_path, body.mesh(4))

    def transonic(points, alpha, beta):
        return body.newtonian(points, alpha, beta, peak=1.35)

    conditions = [(1.1, alpha, beta) for alpha in (-5, 0, 5) for beta in (0, 5)]
    manifest = write_solutions(tmp_path, body.mesh(4).vertices, transonic, conditions)
    options = {"alpha_deg": [-5, 5], "beta_deg": [5], "grid": "coarse", "error_shapes": False}
    table = fadsopt.generate_table(
        tmp_path, mach=[0.1, 0.4, 0.55, 0.7], imported=manifest, **options
    )._table
    assert (table.machs.tolist(), table.envelope.gap) == ([0.1, 0.4, 0.55, 0.7, 1.1], (0, 0))
    ports = body.scattered(200)
    for mach, flow in ((0.1, body.potential), (1.1, transonic)):
        errors = surface_cp(table, mach, 0.05, ports, -0.03) - flow(body.points(ports), 0.05, -0.03)
        assert np.sqrt(np.mean(errors**2)) < 0.005


def test_a_flow_that_turns_sonic_is_refused(tmp_path):
    (tmp_path / "case.toml").write_text(
        "[vehicle]\ndiameter_m = 0.2\nnose_radius_m = 0.1\nshoulder_radius_m = 0.0\n"
        "[gas]\ngamma = 1.4\n[sensor]\nnoise_pa = 9.0\n"
    )
    options = {"solver": "panel", "alpha_deg": [0, 20], "grid": "coarse", "error_shapes": False}
    with pytest.raises(InputError, match=r"turns sonic at Mach 0\.6.*no solver"):
        fadsopt.generate_table(tmp_path, mach=[0.75], **options)
    with pytest.warns(FadsoptWarning, match="at its widest angles the flow turns sonic"):
        fadsopt.generate_table(tmp_path, mach=[0.6], out=tmp_path, **options)
    pressure = {"model": "table", "table": "table.npz"}
    envelope = ENVELOPE | {"mach": [0.5, 0.6]}
    case = fadsopt.load_case(tmp_path, pressure=pressure, envelope=envelope)
    with pytest.warns(FadsoptWarning, match="at its widest angles the flow turns sonic"):
        fadsopt.sample_cp(case, PORTS, mach=0.6, alpha_deg=0)


def test_the_third_table_format_still_opens(samples):
    tensor, gap = (read_table(samples / "table-v3" / x)[0] for x in ("tensor.npz", "gap.npz"))
    # At a stagnation point Cp is 1 + M²/4, and behind a shock at Mach 2 it is 1.657.
    tips = [surface_cp(*at, 0, np.zeros((1, 2)))[0] for at in ((tensor, 0.1), (gap, 0.5), (gap, 2))]
    assert tips == pytest.approx([1.0025, 1.064, 1.657], abs=0.015)
    assert (gap.envelope.gap, gap.tap_error) == ((0.87, 2), 0.005)
    assert tensor.areas and "afterbody" in gap.shape_names
