import csv
import json
import shutil
from dataclasses import replace

import ezdxf
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy.interpolate import RegularGridInterpolator

import fadsopt
from fadsopt.api.export.choice import of_design, of_layout, of_result
from fadsopt.errors import collected_warnings
from fadsopt.files.export.dxf import ports_dxf
from fadsopt.files.export.tables import drill_csv
from fadsopt.files.stored.model import model_files, read_model
from fadsopt.physics.pressure.surface_cp import surface_cp
from fadsopt.placement.handover.nominal import NominalFlow
from fadsopt.plots.drawing.sheets import drawing_sheets

pytestmark = pytest.mark.filterwarnings("ignore::fadsopt.FadsoptWarning")
XYZ, NORMAL = ["x_mm", "y_mm", "z_mm"], ["nx", "ny", "nz"]


@pytest.fixture(scope="module")
def stored(samples):
    """Four ports with no symmetry, found with the table `msl`."""
    return fadsopt.load_result(samples / "model-v1" / "table")


@pytest.fixture(scope="module")
def shop(samples, tmp_path_factory):
    """Exported from a result that is far from its case."""
    folder = tmp_path_factory.mktemp("export")
    result = shutil.copytree(samples / "model-v1" / "table", folder / "result")
    return folder / "shop", fadsopt.export(result, folder / "shop")


@pytest.fixture
def old(samples, tmp_path):
    """A result of release 0.1, beside its case."""
    shutil.copytree(samples / "crlb-reference", tmp_path / "crlb-reference")
    return shutil.copytree(samples / "result-v1" / "optimize", tmp_path / "results" / "optimize")


def chosen(folder, ports=None, number=None, case=None):
    with collected_warnings() as warnings:
        holes, nominal = of_result(fadsopt.load_result(folder), folder, ports, number, case)
    return holes, nominal, " ".join(warnings)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_drill_table_is_plain_csv_and_a_layout(shop, stored):
    path = shop[0] / "drill.csv"
    rows = list(csv.DictReader(path.read_text(encoding="ascii").splitlines()))
    assert list(rows[0])[:7] == ["name", *XYZ, *NORMAL]
    assert all("+y is on your LEFT" in row["axes"] and "1 warning" in row["status"] for row in rows)
    # Within the limits' own tolerance, so a port on a limit stays feasible.
    assert fadsopt.load_layout(path).ports == pytest.approx(stored.layout.ports, abs=1e-10)
    # All four are on MSL's 70° cone, whose apex is R (1/sin 70° − 1) ahead of the nose.
    table, cone = pd.read_csv(path), np.radians(70)
    radius = np.hypot(table.y_mm, table.z_mm)
    assert list(table.x_mm) == pytest.approx(1125 * (1 / np.sin(cone) - 1) - radius / np.tan(cone))
    assert list(table.ny) == pytest.approx(np.cos(cone) * table.y_mm / radius, abs=1e-7)


def test_the_dxf_reads_back(shop):
    document, table = ezdxf.readfile(shop[0] / "ports.dxf"), pd.read_csv(shop[0] / "drill.csv")
    assert (document.header["$INSUNITS"], document.audit().has_errors) == (4, False)
    layers = document.modelspace().groupby("layer")
    points = np.array([point.dxf.location for point in layers["PORTS"]])
    lines = np.array([(line.dxf.start, line.dxf.end) for line in layers["PORT_AXES"]])
    assert points == pytest.approx(table[XYZ].to_numpy())
    assert lines[:, 0] == pytest.approx(points)
    assert (lines[:, 1] - points) / 225 == pytest.approx(table[NORMAL].to_numpy(), abs=1e-7)
    names = {text.dxf.text: text.ocs().to_wcs(text.dxf.insert) for text in layers["PORT_NAMES"]}
    assert np.array([names[name] for name in table.name]) == pytest.approx(lines[:, 1])
    rim = np.array(list(layers["OUTLINE"][-1].vertices([0, 70, 200])))
    ends = np.array([list(line.points())[-1] for line in layers["OUTLINE"][:2]])
    assert np.hypot(*rim.T[1:]) == pytest.approx(2250)
    assert ends == pytest.approx(np.array([[rim[0, 0], 2250, 0], [rim[0, 0], 0, 2250]]))
    notes = " ".join(text.dxf.text for text in layers["NOTES"])
    assert "+y is on your LEFT" in notes
    assert "no errors that ports share" in notes


def test_the_cp_table_is_the_cases_and_interpolates_as_well_as_it_says(shop, stored, released):
    table, grid = pd.read_csv(shop[0] / "port_cp.csv"), shop[1]["cp_grid"]
    nodes = [grid[name] for name in ("mach", "alpha_deg", "beta_deg")]
    cp = table[[f"cp_{name}" for name in stored.layout.names]].to_numpy()
    lookup = RegularGridInterpolator(nodes, cp.reshape(*map(len, nodes), -1))
    assert "+y is on your LEFT" in table.notes[0]

    some = table.sample(10, random_state=0)
    conditions = {name: some[name] for name in ("mach", "alpha_deg", "beta_deg")}
    exact = fadsopt.sample_cp(released, stored.layout, **conditions)
    assert cp[some.index] == pytest.approx(exact, abs=1e-8)

    rows = released.nominal.rows  # `lookup` raises for a row that the grid does not cover
    mach, alpha, beta = rows.mach, np.degrees(rows.alpha), np.degrees(rows.beta)
    exact = fadsopt.sample_cp(released, stored.layout, mach=mach, alpha_deg=alpha, beta_deg=beta)
    error = np.abs(lookup((mach, alpha, beta)) - exact).max()
    assert 0.2 * grid["interpolation_error"] < error < grid["interpolation_error"] < 5e-4


def test_the_command_exports_an_infeasible_layout_and_says_so_everywhere(cli, samples, tmp_path):
    layout, out = tmp_path / "mine.csv", tmp_path / "shop"
    layout.write_text("name,Lateral,z_m\nnose,0,0\nright,1.2,0.1\nlow,-0.1,1.1\nfar,-1.5,-1.5\n")
    flags = ("--case", samples / "crlb-reference", "--column", "y_m=Lateral", "--out", out)
    run = cli("export", layout, *flags, "--json")
    assert (run.json["feasible"], len(run.json["files"])) == (False, 11)
    assert "do not drill it: far is at radius" in run.err
    for name in ("drill.csv", "port_cp.csv", "ports.dxf"):
        assert "NOT FEASIBLE" in (out / name).read_text()
    assert b"/MediaBox [ 0 0 1190.55" in (out / "drawing.pdf").read_bytes()  # A3

    # Newtonian Cp goes as (n · V)², which ties the normals to the signs of α and β.
    drill, table = pd.read_csv(out / "drill.csv"), pd.read_csv(out / "port_cp.csv")
    alpha, beta = np.radians([table.alpha_deg, table.beta_deg])
    velocity = np.column_stack([np.cos(alpha), np.tan(beta), np.sin(alpha)])
    impact = (velocity @ drill[NORMAL].to_numpy().T) ** 2
    cp = table[[f"cp_{name}" for name in drill.name]].to_numpy()
    assert np.allclose(cp / cp[:, :1], impact / impact[:, :1], rtol=1e-6)
    at = table[table.mach == table.mach[0]].set_index(["alpha_deg", "beta_deg"]).filter(like="cp_")
    assert (at.loc[-16, 5] - at.loc[-16, -5]).idxmax() == "cp_right"
    assert (at.loc[-12, 0] - at.loc[-20, 0]).idxmax() == "cp_low"

    (out / "drill.csv").write_text("as built")
    assert "will not be replaced" in cli("export", layout, *flags, status=2).err


def test_designs_are_numbered_as_in_the_report(samples, stored):
    folder = samples / "model-v1" / "table"
    holes, _, warnings = chosen(folder, number=3)
    third = pd.read_csv(folder / "front.csv").iloc[2]
    assert (holes.score, *holes.layout.ports[1]) == pytest.approx(third[["score", "y2_m", "z2_m"]])
    assert (holes.meets_goals, warnings) == (False, stored.warnings[0])


def test_a_sweep_gives_its_recommended_count_or_the_one_asked_for(samples):
    sweep = fadsopt.load_result(samples / "result-v1" / "ports")
    assert len(chosen(samples / "result-v1" / "ports", ports=4)[0].layout) == 4
    assert (
        len(of_result(replace(sweep, min_gain_percent=20), None, None, None, None)[0].layout) == 3
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("result-v1/ports", "Choose with --ports: 3, 4"),
        ("result-v1/ports --ports 2", "--ports may be 3, 4"),
        ("result-v1/optimize --ports 5", "--ports may be 4"),
        ("result-v1/optimize --design 0", "from 1, the compromise, to 8"),
        ("result-v1/optimize --design 9", "no design 9"),
        ("result-v1/optimize --column y_m=Y", "--column is for a layout file"),
        ("crlb-reference/layout.csv --design 2", "choose a layout from a result"),
        ("flight-v1/layout.csv", "Give it with --case"),
        ("crlb-reference", "no result.json"),
        ("nowhere", "no such folder or file"),
    ],
)
def test_what_cannot_be_exported(arguments, words, cli, samples, tmp_path, monkeypatch):
    monkeypatch.chdir(samples)
    assert words in cli("export", *arguments.split(), "--out", tmp_path, status=2).err
    assert not list(tmp_path.iterdir())


def test_an_edited_layout_file_is_never_passed_over_in_silence(old):
    assert "compromise" in of_layout(old / "layout.csv", None, {})[0].design
    (old / "layout.csv").write_text("y_m,z_m\n0,0\n1,0\n0,1\n-1,-1\n")
    assert "layout.csv has been edited" in chosen(old)[2]
    with pytest.raises(fadsopt.InputError, match="--case"):
        of_layout(old / "layout.csv", None, {})


def test_a_released_result_uses_the_case_as_it_was(old, tmp_path):
    edit(tmp_path / "crlb-reference" / "case.toml", "gamma = 1.335", "gamma = 1.4")
    _, nominal, warnings = chosen(old)
    assert (nominal.model.gamma, list(nominal.ranges[0])) == (1.335, [2.4113, 29.9399])
    assert "no errors that ports share" in warnings
    assert "port_cp.csv" not in warnings

    edit(tmp_path / "crlb-reference" / "trajectory.csv", "29.9399", "50")
    _, nominal, warnings = chosen(old)
    assert (nominal.model.gamma, nominal.ranges[0, 1]) == (1.335, 50)
    assert "the entry as it is now" in warnings

    shutil.rmtree(tmp_path / "crlb-reference")
    _, nominal, warnings = chosen(old)
    assert (nominal.model.gamma, list(nominal.ranges[0])) == (1.335, [2, 36])
    assert "does not store its entry" in warnings


def test_a_released_result_refuses_a_table_that_has_changed(old, samples, tmp_path):
    table = tmp_path / "crlb-reference" / "own.npz"
    shutil.copy(samples.parents[1] / "cfd_tables" / "msl.npz", table)
    case = fadsopt.load_case(table.parent, pressure={"model": "table", "table": "own.npz"})
    record = json.loads((old / "result.json").read_text())
    record["run"] |= {"case": case.document, "input_sha256": case.hashes}
    (old / "result.json").write_text(json.dumps(record))
    assert chosen(old)[1].model.name == "own"
    shutil.copy(samples.parents[1] / "cfd_tables" / "msl-real-gas.npz", table)
    with pytest.raises(fadsopt.InputError, match="has changed or moved"):
        chosen(old)


def test_another_case_is_used_only_with_a_warning(old, samples):
    limits = fadsopt.load_result(old)._context.run["case"]["ports"]
    same = fadsopt.load_case(samples / "crlb-reference", ports=limits)
    assert chosen(old, case=same)[2] == ""
    _, nominal, warnings = chosen(old, case=fadsopt.load_case(same, gas={"gamma": 1.4}))
    assert nominal.model.gamma == 1.4
    assert "differs from the case that this result was made with" in warnings
    with pytest.raises(fadsopt.InputError, match="not the one that this result was made for"):
        chosen(old, case=fadsopt.load_case(same, vehicle={"nose_radius_m": 1.13}))


def test_a_stored_model_serves_only_the_run_that_wrote_it(old, samples):
    run = fadsopt.load_result(old)._context.run
    shutil.copy(samples / "model-v1" / "newtonian" / "model.npz", old)
    assert read_model(old, run).model.gamma == 1.335
    shutil.copy(samples / "model-v1" / "table" / "model.npz", old)
    assert read_model(old, run) is None
    (old / "model.npz").write_bytes(b"PK")
    with pytest.raises(fadsopt.InputError, match="damaged"):
        read_model(old, run)


def test_a_scaled_table_with_alternatives_is_stored_with_its_own_cp(released, stored, tmp_path):
    larger = {"diameter_m": 9.0, "nose_radius_m": 2.25, "shoulder_radius_m": 0.25}
    errors = {"errors": {"alternatives": ["msl-real-gas"]}}
    case, run = fadsopt.load_case(released, vehicle=larger, pressure=errors), stored._context.run
    (tmp_path / "model.npz").write_bytes(model_files(NominalFlow.of(case), run)["model.npz"])
    ports = stored.layout.ports
    assert surface_cp(read_model(tmp_path, run).model, 7, 0.2, 2 * ports, 0.1) == pytest.approx(
        surface_cp(released.model, 7, 0.2, ports, 0.1)
    )


def test_awkward_names_survive(samples, tmp_path):
    names = ("=A1", "tile, 7", "Ø^2", "βeta")
    holes = chosen(samples / "model-v1" / "table")[0]
    holes = replace(holes, layout=replace(holes.layout, names=names))
    (tmp_path / "drill.csv").write_bytes(drill_csv(holes).encode())
    (tmp_path / "ports.dxf").write_bytes(ports_dxf(holes))
    assert fadsopt.load_layout(tmp_path / "drill.csv").names == names
    texts = ezdxf.readfile(tmp_path / "ports.dxf").query("TEXT[layer=='PORT_NAMES']")
    assert tuple(text.plain_text() for text in texts) == names


def test_the_flat_dxf_is_the_view_from_ahead(shop):
    document, table = ezdxf.readfile(shop[0] / "front.dxf"), pd.read_csv(shop[0] / "drill.csv")
    assert (document.header["$INSUNITS"], document.audit().has_errors) == (4, False)
    space = document.modelspace()
    assert all(each.dxf.extrusion == (0, 0, 1) for each in space)
    centres = np.array([hole.dxf.center for hole in space.query("CIRCLE[layer=='PORTS']")])
    assert centres == pytest.approx(np.column_stack([-table.y_mm, -table.z_mm, 0 * table.x_mm]))
    (rim,) = space.query("CIRCLE[layer=='OUTLINE']")
    assert (rim.dxf.center, rim.dxf.radius) == ((0, 0, 0), 2250)


def test_the_drawing_keeps_requirements_apart_from_limits(samples):
    folder = samples / "design-v1"
    holes = of_design(fadsopt.load_result(folder), folder, None)[0]
    holes = replace(holes, date="2031-02-03", position_errors=(0.004,) * 4)
    texts = drawing_sheets(holes)[0].findobj(Text)
    words = " ".join(" ".join(text.get_text().split()) for text in texts)
    assert "NOT MET: alpha goal, beta goal, q goal. Met: detect a fault." in words
    assert "LIMITS ON THE PORTS: kept." in words and "Feasible" not in words
    assert "2031-02-03 from the result in design-v1/" in words and "4 mm at 1 sigma" in words


def test_the_second_model_format_gives_flight_code_without_its_case(samples, tmp_path):
    done = fadsopt.export(samples / "model-v2", tmp_path)
    assert done["onboard"]["aided"] is False
    folders = samples / "model-v2", tmp_path / "onboard"
    then, now = (pd.read_csv(folder / "vectors.csv") for folder in folders)
    pd.testing.assert_frame_equal(then, now, atol=1e-3)
    assert "mesh_x" in pd.read_csv(tmp_path / "drill.csv")
