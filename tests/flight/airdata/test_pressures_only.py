"""`fadsopt airdata`, against Newtonian theory written out afresh and against a real probe."""

import csv
import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fadsopt
from fadsopt.flight.airdata.pressures_only import from_shield
from fadsopt.flight.airdata.shield import ShieldPorts
from fadsopt.physics.geometry.revolved import SphereCone
from fadsopt.physics.pressure.newtonian import Newtonian
from fadsopt.sensors.ports import PortErrors

GAMMA = 1.335
PORTS = np.array([[0, -1.6], [0, -0.8], [0, -0.2], [0.1, 0.05], [0, 1.2], [1.1, 0.3], [-1.1, 0.3]])
SHAPE = {
    "diameter_m": 4.5,
    "nose_radius_m": 1.125,
    "cone_half_angle_deg": 70.0,
    "shoulder_radius_m": 0.125,
}
TORR = 133.322368


def newtonian(alpha_deg, beta_deg, q, mach):
    """Dutta Eq. 45, in cone and clock angles, with Rayleigh's pitot formula."""
    alpha, beta, q, mach = (
        np.reshape(x, (-1, 1))
        for x in np.broadcast_arrays(np.radians(alpha_deg), np.radians(beta_deg), q, mach)
    )
    cone = np.arcsin(np.minimum(np.hypot(*PORTS.T) / 1.125, np.sin(np.radians(20))))
    clock = np.arctan2(*PORTS.T)
    incidence = np.cos(alpha) * np.cos(beta) * np.cos(cone) + np.sin(cone) * (
        np.sin(beta) * np.sin(clock) + np.sin(alpha) * np.cos(beta) * np.cos(clock)
    )
    static = 2 * q / (GAMMA * mach**2)
    pitot = ((GAMMA + 1) * mach**2 / 2) ** (GAMMA / (GAMMA - 1))
    pitot *= ((GAMMA + 1) / (2 * GAMMA * mach**2 - GAMMA + 1)) ** (1 / (GAMMA - 1))
    return static * (1 + (pitot - 1) * incidence**2)


def solve(readings, noise=1.0, full_scale=np.inf, **options):
    model = Newtonian(SphereCone.from_dimensions(**SHAPE), GAMMA)
    ports = ShieldPorts(model, GAMMA, PORTS, PortErrors(noise, full_scale=full_scale))
    return from_shield(ports, readings, **options)


def noisy(readings, noise=1.0, rows=None):
    shape = (rows or len(readings), readings.shape[1])
    return readings + np.random.default_rng(1).normal(0, noise, shape)


def write(path, pressures, **columns):
    columns = columns or {"time_s": np.arange(len(pressures))}
    columns |= {f"p{i + 1}_pa": port for i, port in enumerate(pressures.T)}
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.12g", ",", header=",".join(columns), comments="")
    return path


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fadsopt.FadsoptWarning)
        return fadsopt.airdata(*arguments, **options)


@given(st.floats(-30, 30), st.floats(-20, 20), st.floats(500, 3e4), st.floats(1.2, 30))
def test_exact_pressures_give_back_their_flow(alpha, beta, q, mach):
    state = solve(newtonian(alpha, beta, q, mach), noise=1e-3).state[0]
    assert np.degrees(state[:2]) == pytest.approx([alpha, beta], abs=1e-5)
    assert state[2:] == pytest.approx([q, 2 * q / (GAMMA * mach**2)], rel=1e-4)


def test_sigmas_match_a_monte_carlo():
    solution = solve(noisy(newtonian(-16, 2, 5000, 3), 3.0, rows=1000), noise=3.0)
    assert set(solution.status) == {"ok"}
    assert solution.state.std(0) == pytest.approx(solution.sigma.mean(0), rel=0.08)


def test_static_pressure_is_withheld_where_it_is_not_observable():
    solution = solve(noisy(newtonian(-16, 1, 8000, [2, 28]), 20.0), noise=20.0)
    assert list(solution.status) == ["ok", "static_unobservable"]
    assert np.isnan(solution.state[1, 3])
    assert solution.state[:, 2] == pytest.approx(8000, rel=0.02)


def test_rows_without_an_answer_are_empty_and_say_why():
    readings = noisy(newtonian(-16, 1, 8000, [3] * 7))
    readings[1, 2] = np.nan
    readings[2, :4] = np.nan
    readings[3] = np.nan
    readings[4] = 0
    readings[5] = noisy(np.full((1, 7), 600.0))
    readings[6] = readings[6, [5, 3, 0, 6, 1, 2, 4]]
    solution = solve(readings)
    assert list(solution.status) == [
        *["ok"] * 2,
        *["too_few_readings"] * 2,
        *["no_flow"] * 2,
        "poor_fit",
    ]
    assert np.degrees(solution.state[:2, 0]) == pytest.approx(-16, abs=0.05)
    assert np.isnan(solution.state[2:]).all()
    assert np.isnan(solution.sigma[2:]).all()


def test_three_ports_are_enough_with_a_least_mach_number():
    readings = noisy(newtonian(-16, 1, 8000, 20))
    readings[:, 1:5] = np.nan
    solution = solve(readings, min_mach=10)
    error = solution.state[0, :3] - [*np.radians([-16, 1]), 8000]
    assert (np.abs(error) < 3 * solution.sigma[0, :3]).all()
    assert solution.sigma[0, 2] < 0.02 * 8000


def test_a_saturated_reading_is_not_used():
    readings = newtonian(-16, 1, 8000, 3)
    ceiling = np.sort(readings[0])[-3] + 1
    solution = solve(np.minimum(readings, ceiling), full_scale=ceiling)
    assert solution.state[0, 2] == pytest.approx(8000, rel=1e-5)


@pytest.mark.parametrize("port", range(7))
@pytest.mark.parametrize("factor", [0, 0.97])
def test_a_port_that_fails_is_found(port, factor):
    alpha = np.linspace(-20, -12, 30)
    readings = noisy(newtonian(alpha, 1, 8000, 4))
    readings[10:, port] *= factor
    solution = solve(readings)
    assert np.array_equal(np.argwhere(solution.rejected), [[row, port] for row in range(10, 30)])
    assert np.degrees(solution.state[:, 0]) == pytest.approx(alpha, abs=0.1)


def test_understated_noise_is_measured_from_the_record():
    solution = solve(noisy(newtonian(-16, 2, 8000, 3), 10.0, rows=300))
    assert np.sqrt(solution.inflation) == pytest.approx(10, rel=0.12)
    assert solution.state.std(0) == pytest.approx(solution.sigma.mean(0), rel=0.2)


def test_a_flow_outside_the_table_is_not_reported():
    case = fadsopt.load_case("msl")
    ports = ShieldPorts(case.model, case.gamma, PORTS, PortErrors(1.0))
    edge, slowest = case.model.alpha_range[1], 2 / (case.gamma * case.model.machs[0] ** 2)
    flows = np.array([[-0.25, 0.02, 0.1], [-edge - 0.05, 0, 0.1], [-0.25, 0.02, 1.5 * slowest]])
    solution = from_shield(ports, 5000 * (flows[:, 2:] + ports.response(flows).cp))
    assert list(solution.status) == ["ok", "outside_model", "outside_model"]
    assert solution.state[0] == pytest.approx([-0.25, 0.02, 5000, 500], rel=1e-3)
    assert np.isnan(solution.state[1:]).all()


def test_sigmas_stay_honest_where_a_table_is_uneven_in_mach_number():
    case, rng = fadsopt.load_case("msl"), np.random.default_rng(0)
    ports = ShieldPorts(case.model, case.gamma, PORTS, PortErrors(3.0, cp_fraction=0.007))
    ratio = 2 / (case.gamma * np.geomspace(2.5, 30, 250) ** 2)
    flows = np.column_stack([np.full(250, -0.28), np.zeros(250), ratio])
    cp = ports.response(flows).cp * (1 + 0.007 * rng.normal(size=(250, 7)))
    solution = from_shield(ports, noisy(8000 * (ratio[:, None] + cp), 3.0))
    true = np.column_stack([flows[:, :2], np.full(250, 8000), 8000 * ratio])
    scores = np.abs(solution.state - true) / solution.sigma
    assert np.isfinite(scores[:, 2]).mean() > 0.95
    assert ((scores > 3).mean(0) < 0.02).all()


@pytest.fixture
def vehicle(tmp_path):
    shape = "\n".join(f"{key} = {value}" for key, value in SHAPE.items())
    (tmp_path / "case.toml").write_text(
        f'[vehicle]\n{shape}\n[pressure]\nmodel = "newtonian"\n[sensor]\nnoise_pa = 1.0\n'
    )
    np.savetxt(tmp_path / "layout.csv", PORTS, delimiter=",", header="y_m,z_m", comments="")
    return "--case", tmp_path / "case.toml", "--layout", tmp_path / "layout.csv"


def test_the_command_writes_a_row_for_each_row_and_names_a_failed_port(cli, tmp_path, vehicle):
    readings = noisy(newtonian(-16, 1, 8000, [3] * 12))
    readings[6:, 4] = 0
    readings[0] = np.nan
    out = tmp_path / "air.csv"
    run = cli("airdata", write(tmp_path / "p.csv", readings), *vehicle, "--out", out, "--json")
    assert (run.json["solved"], run.json["failed_ports"]) == (11, ["P5"])
    assert "port P5 disagrees" in run.err
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert [row["rejected"] for row in rows] == [""] * 6 + ["P5"] * 6
    assert (rows[0]["q_pa"], rows[0]["status"]) == ("", "too_few_readings")
    assert float(rows[-1]["alpha_deg"]) == pytest.approx(-16, abs=0.05)


def test_the_command_refuses_what_it_cannot_use(cli, tmp_path, vehicle):
    out = ("--out", tmp_path / "air.csv")
    still = write(tmp_path / "still.csv", np.full((3, 7), 600.0))
    six = write(tmp_path / "six.csv", np.full((3, 6), 600.0))
    assert "--layout" in cli("airdata", still, *out, status=2).err
    assert "6 pressure columns" in cli("airdata", six, *vehicle, *out, status=2).err
    assert "place of" in cli("airdata", still, *vehicle, "--calibration", six, *out, status=2).err
    assert "not as fadsopt wrote" in cli("airdata", still, *vehicle, "--out", six, status=2).err
    assert "no row" in cli("airdata", still, *vehicle, *out, status=1).err


def tunnel_run(path, alpha, beta, mach, offset=0.0):
    alpha, beta, mach = (grid.ravel() for grid in np.meshgrid(alpha, beta, mach))
    q = np.full(len(mach), 2e4)
    static = 2 * q / (GAMMA * mach**2)
    pressures = noisy(newtonian(alpha, beta, q, mach)) - offset * static[:, None]
    return write(path, pressures, alpha_deg=alpha, beta_deg=beta, q_pa=q, static_pa=static)


def test_a_calibration_interpolates_between_its_mach_numbers_and_no_further(tmp_path):
    angles = np.linspace(-20, 20, 9)
    calibration = tunnel_run(tmp_path / "tunnel.csv", angles, angles, [2, 2.5, 3, 4])
    readings = newtonian([-13, 24, 5], [7, 0, 5], 2e4, [2.2, 3, 1.3])
    result = quietly(write(tmp_path / "p.csv", readings), calibration=calibration)
    assert list(result["status"]) == ["ok", "outside_model", "outside_model"]
    assert result["alpha_deg"][0] == pytest.approx(-13, abs=0.01)
    assert result["q_pa"][0] == pytest.approx(2e4, rel=1e-3)


@pytest.mark.parametrize(
    ("alpha", "beta", "mach", "offset", "cause"),
    [
        (range(20), [0], 2, 0, "Vary both angles"),
        ([0, 5], [0, 5], 2, 0, "at least 12"),
        (range(-40, 50, 10), range(-40, 50, 10), 1.01, 2, "absolute"),
    ],
)
def test_a_useless_calibration_is_refused(tmp_path, alpha, beta, mach, offset, cause):
    calibration = tunnel_run(tmp_path / "tunnel.csv", alpha, beta, [mach], offset)
    with pytest.raises(fadsopt.InputError, match=cause):
        fadsopt.airdata(write(tmp_path / "p.csv", newtonian(0, 0, 2e4, 2)), calibration=calibration)


@pytest.mark.parametrize("jitter", [0, 0.01])
def test_two_sweeps_calibrate_only_the_angles_along_them(tmp_path, jitter):
    sweep, rng = np.linspace(-20, 20, 21), np.random.default_rng(0)
    alpha, beta = np.r_[sweep, 0 * sweep], np.r_[0 * sweep, sweep]
    alpha, beta = (angle + rng.normal(0, jitter, 42) for angle in (alpha, beta))
    flow = {"q_pa": np.full(42, 2e4), "static_pa": np.full(42, 4e4 / GAMMA / 4)}
    pressures = noisy(newtonian(alpha, beta, 2e4, 2), 3.0)
    tunnel = write(tmp_path / "t.csv", pressures, alpha_deg=alpha, beta_deg=beta, **flow)
    alpha, beta = (grid.ravel() for grid in np.meshgrid(*[np.arange(-9, 10, 3)] * 2))
    readings = write(tmp_path / "p.csv", noisy(newtonian(alpha, beta, 2e4, 2), 3.0))
    result = quietly(readings, calibration=tunnel)
    solved = np.isfinite(result["q_pa"])
    # Angles that are exactly 0 leave only a plane to fit, which serves no row well.
    assert solved[alpha * beta == 0].mean() > 0.9 or not jitter
    assert not result.failed_ports
    for name, true in (("alpha_deg", alpha), ("beta_deg", beta)):
        assert (np.abs(result[name] - true) < 4 * result[f"sigma_{name}"])[solved].all()


def named(readings):
    ports = {f"p{i + 1}_pa": column for i, column in enumerate(readings.T)}
    return {"time_s": np.arange(len(readings)), **ports}


@pytest.mark.parametrize("rows", [1, 2, 127, 128, 129, 255, 256, 257, 512])
def test_a_record_of_any_length_around_a_batch_is_solved(vehicle, rows):
    alpha = np.linspace(-20, -5, rows)
    readings = named(noisy(newtonian(alpha, 1, 8000, 3)))
    result = fadsopt.airdata(readings, case=vehicle[1], layout=PORTS)
    assert result["alpha_deg"] == pytest.approx(alpha, abs=0.1)


def test_a_data_frame_is_read_by_column_name(vehicle):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(named(newtonian([-16, -10, -5], 1, 8000, 3))).astype("Float64")
    frame["P2 [kPa]"], frame["note"] = frame.pop("p2_pa") / 1000, "text"
    frame.loc[1, "p5_pa"] = pandas.NA
    frame = frame[frame.columns[::-1]].set_index("time_s")
    result = fadsopt.airdata(frame, case=vehicle[1], layout=PORTS)
    assert result["alpha_deg"] == pytest.approx([-16, -10, -5], abs=1e-3)
    assert result["time_s"].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p1_pa": ["a", "b"]}, "'p1_pa' is not a column of plain numbers"),
        ({"time_s": np.array([0, 1], "m8[s]")}, "'time_s' is not a column of plain numbers"),
        ({"p1_pa": [1.0]}, "equally many"),
        ({"time_s": [0, np.nan]}, "row 1 .* time_s needs a finite number"),
        (None, "columns have no names"),
    ],
)
def test_bad_columns_in_memory_are_explained(change, message):
    readings = np.ones((2, 7))
    with pytest.raises(fadsopt.InputError, match=f"the table of pressures.*{message}"):
        fadsopt.airdata(named(readings) | change if change else readings, layout=PORTS)


@pytest.mark.parametrize("fault", ["clipped", "stuck"])
def test_a_flat_port_is_named_where_no_spare_reading_shows_it(cli, tmp_path, vehicle, fault):
    q = 8000 - 2000 * np.linspace(-1, 1, 100) ** 2
    readings = noisy(newtonian(-16, 1, q, 3))
    readings[:, [1, 3]] = np.nan
    rows = slice(30, 70) if fault == "clipped" else slice(80, None)
    readings[rows, 0] = np.delete(readings[:, 0], rows).max() + 1 if rows.stop else readings[80, 0]
    out = tmp_path / "air.csv"
    run = cli("airdata", write(tmp_path / "p.csv", readings), *vehicle, "--out", out, "--json")
    assert f"p.csv: p1_pa is {fault} in " in run.json["warnings"][0]
    assert f"from {rows.start} to" in run.json["warnings"][0]
    stored = json.loads((tmp_path / "air.summary.json").read_text())
    assert stored["warnings"] == run.json["warnings"]
    found = np.genfromtxt(out, delimiter=",", names=True)
    assert np.isfinite(np.delete(found["q_pa"], rows)).all()
    assert not (np.abs(found["q_pa"] - q) > 4 * found["sigma_q_pa"]).any()


def test_four_readings_that_two_flows_fit_are_not_given_to_one():
    readings = noisy(newtonian(-16, 1, np.linspace(6000, 8000, 50), 3))
    readings[:, [0, 1, 3]] = np.nan
    solution = solve(readings)
    assert not (np.abs(solution.state[:, 0] - np.radians(-16)) > 4 * solution.sigma[:, 0]).any()
    assert "undetermined" in solution.status


def test_rarefied_rows_are_warned_of(vehicle):
    case = fadsopt.load_case(vehicle[1], sensor={"noise_pa": 1e-5})
    readings = named(newtonian(-16, 1, [2, 2000], 25))
    with pytest.warns(fadsopt.FadsoptWarning, match="rarefied in 1 rows of pressures, at 0 s"):
        fadsopt.airdata(readings, case=case, layout=PORTS)


def test_the_version_1_samples_open(samples):
    folder = samples / "airdata-v1"
    result = fadsopt.airdata(folder / "pressures.csv", calibration=folder / "calibration.csv")
    assert result["alpha_deg"] == pytest.approx([-7, 3, 8], abs=0.05)


def probe(path):
    """A NASA .pcf file as (flows, pressures) in the interface's names and units."""
    table = np.loadtxt(path, skiprows=14)
    cone, roll = np.radians(table[:, :2].T)
    static, impact = table[:, 9] * TORR, table[:, 8] * TORR
    flows = {
        "alpha_deg": np.degrees(np.arctan2(np.sin(cone) * np.sin(roll), np.cos(cone))),
        "beta_deg": np.degrees(np.arcsin(np.sin(cone) * np.cos(roll))),
        "q_pa": 3.5 * static * ((1 + impact / static) ** (2 / 7) - 1),
        "static_pa": static,
    }
    return flows, static[:, None] + table[:, 2:7] * TORR


def probe_calibration(path, flows, pressures):
    return write(path, pressures[:490], **{name: x[:490] for name, x in flows.items()})


@pytest.mark.parametrize("mach", ["150", "300", "550"])
def test_a_real_probe_comes_back_from_its_calibration(reference_data, tmp_path, mach):
    flows, pressures = probe(reference_data / "probe" / f"16071-1_M{mach}.pcf")
    calibration = probe_calibration(tmp_path / "tunnel.csv", flows, pressures)
    result = fadsopt.airdata(write(tmp_path / "p.csv", pressures[490:]), calibration=calibration)
    assert list(result["status"]) == ["ok"] * 95
    for name, limit in (("alpha_deg", 0.1), ("beta_deg", 0.1), ("q_pa", 0.003)):
        error = result[name] - flows[name][490:]
        scale = flows[name][490:] if name == "q_pa" else 1
        rms, in_sigmas = (
            np.sqrt(np.mean((error / x) ** 2)) for x in (scale, result[f"sigma_{name}"])
        )
        print(f"Mach 0.{mach} {name}: rms {rms:.4f}, rms of error/sigma {in_sigmas:.2f}")
        assert rms < limit
        assert 0.5 < in_sigmas < 1.5


def test_a_real_probe_is_not_read_at_another_mach_number(reference_data, tmp_path):
    slow, fast = (probe(reference_data / "probe" / f"16071-1_M{m}.pcf") for m in (150, 550))
    calibration = probe_calibration(tmp_path / "tunnel.csv", *slow)
    result = quietly(write(tmp_path / "p.csv", fast[1][490:]), calibration=calibration)
    assert set(result["status"]) == {"outside_model"}
