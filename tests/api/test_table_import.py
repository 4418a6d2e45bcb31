"""Surfaces are exported as each CFD code writes them, and imported again."""

import hashlib
import shutil
import tomllib

import jax
import meshio
import numpy as np
import pytest
import tomli_w

from fadsopt import FadsoptWarning, InputError, import_table
from fadsopt.files.builtin import table_path
from fadsopt.files.schemas.aeroshell import PressureSection, ShapeSection
from fadsopt.files.stored.table import read_table
from fadsopt.physics.environment.gas import stagnation_cp
from fadsopt.physics.pressure.tables.polar import PolarTable

GAMMA, STATIC = 1.3, 40.0
AFT_UP = {"forward": "-x", "down": "-z"}
BODY = {"forward": "+x", "down": "+z", "length_unit": "m"}
cp_of = jax.jit(PolarTable.cp)


@pytest.fixture(scope="module")
def shipped():
    return read_table(table_path("msl", None))[0]


class Mesh:
    """The shipped table's forebody in body axes, and its Cp at the nodes or the face centres."""

    RINGS, RAYS = 56, 25

    def __init__(self, table, half):
        r = table.forebody.radius * np.sin(np.linspace(0, np.pi / 2, self.RINGS))[:, None]
        clock = np.linspace(0, np.pi * (2 - half), self.RAYS)
        grid = np.broadcast_arrays(
            table.forebody.meridian(r)[0], r * np.sin(clock), r * np.cos(clock)
        )
        self.table, self.nodes = table, np.stack(grid, -1).reshape(-1, 3)
        first = np.arange(len(self.nodes)).reshape(self.RINGS, -1)[:-1, :-1].reshape(-1, 1)
        self.quads = first + np.array([0, 1, self.RAYS + 1, self.RAYS])
        self.centres = self.nodes[self.quads].mean(axis=1)

    def cp(self, mach, alpha_deg, beta_deg=0.0, centred=False):
        points = self.centres if centred else self.nodes
        ports = np.resize(points[:, 1:], (len(self.nodes), 2))
        angles = np.radians([alpha_deg, beta_deg])
        return np.asarray(cp_of(self.table, np.float64(mach), *angles, ports))[: len(points)]

    def pressure(self, mach, *angles, **options):
        return STATIC * (1 + 0.5 * GAMMA * mach**2 * self.cp(mach, *angles, **options))


def text(*arrays):
    rows = (row for array in arrays for row in np.reshape(array, (len(array), -1)).tolist())
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def aft_up(points):
    return points * [-1, 1, -1]


def csv_centres(path, mesh, flow):
    rows = np.column_stack([mesh.centres, mesh.cp(*flow, centred=True)])
    np.savetxt(path, rows, delimiter=",", header="x_m,y_m,z_m,cp", comments="")
    return BODY


def su2(path, mesh, flow):
    ones = np.ones(len(mesh.nodes))
    energy = mesh.pressure(*flow) / (GAMMA - 1) + (3**2 + 4**2 + 12**2) / (2 * 0.02)
    columns = [ones, aft_up(mesh.nodes), 0.02 * ones, np.outer(ones, [3, 4, 12]), energy]
    names = '"PointID","x","y","z","Density","Momentum_x","Momentum_y","Momentum_z","Energy"'
    np.savetxt(path, np.column_stack(columns), delimiter=", ", header=names, comments="")
    return {**AFT_UP, "length_unit": "m", "quantity": "conserved", "pressure_unit": "Pa"}


def tecplot_ordered(path, mesh, flow):
    """In inches, with z aft, x up and the nose far from the origin."""
    x, y, z = mesh.nodes.T / 0.0254
    rows = np.column_stack([100 - z, 30 - y, 500 - x, mesh.cp(*flow)])
    zone = f"ZONE I={mesh.RAYS}, J={mesh.RINGS}, F=POINT"
    path.write_text(f"VARIABLES = X Y Z CPW\n{zone}\n{text(rows)}")
    return {"forward": "-z", "down": "-x", "length_unit": "in", "columns": {"cp": "CPW"}}


def tecplot_cells(path, mesh, flow):
    zone = f"ZONE N={len(mesh.nodes)} E={len(mesh.quads)} ZONETYPE=FEQUADRILATERAL\n"
    zone += "DATAPACKING=BLOCK VARLOCATION=([4]=CELLCENTERED)"
    data = text(1000 * mesh.nodes.T, mesh.pressure(*flow, centred=True) / 1000, mesh.quads + 1)
    path.write_text(f'VARIABLES="x" "y" "z" "p (kPa)"\n{zone}\n{data}')
    return {**BODY, "length_unit": "mm", "quantity": "pressure", "pressure_unit": "kPa"}


def triq(path, mesh, flow):
    faces = np.vstack([mesh.quads[:, :3], mesh.quads[:, [0, 2, 3]]]) + 1
    scalars = np.column_stack([mesh.cp(*flow), np.ones((len(mesh.nodes), 5))])
    data = text(aft_up(mesh.nodes), faces, np.ones(len(faces), int), scalars)
    path.write_text(f"{len(mesh.nodes)} {len(faces)} 6\n{data}")
    return {**AFT_UP, "length_unit": "m"}


def vtu_cells(path, mesh, flow):
    values = {"p": [mesh.pressure(*flow, centred=True)], "U": [mesh.centres]}
    meshio.Mesh(mesh.nodes, [("quad", mesh.quads)], cell_data=values).write(path)
    return {**BODY, "quantity": "pressure", "pressure_unit": "Pa"}


def vtk_nodes(path, mesh, flow):
    values = {"Pressure_Coefficient": mesh.cp(*flow)}
    meshio.Mesh(aft_up(mesh.nodes), [("quad", mesh.quads)], point_data=values).write(path)
    return {**AFT_UP, "length_unit": "m"}


def export(folder, mesh, flows, write=csv_centres, suffix=".csv"):
    solutions = []
    for number, flow in enumerate(flows):
        surface = write(folder / f"{number}{suffix}", mesh, flow)
        conditions = dict(zip(("mach", "alpha_deg", "beta_deg"), map(float, flow), strict=False))
        solutions.append({"file": f"{number}{suffix}", "static_pa": STATIC, **conditions})
    return {"surface": dict(surface), "gas": {"gamma": GAMMA}, "solution": solutions}


def run(folder, manifest):
    (folder / "surfaces.toml").write_text(tomli_w.dumps(manifest))
    return import_table(folder / "surfaces.toml")


@pytest.mark.parametrize(
    ("write", "suffix", "half"),
    [
        (csv_centres, ".csv", True),
        (su2, ".csv", False),
        (tecplot_ordered, ".dat", False),
        (tecplot_cells, ".tec", True),
        (triq, ".i.triq", False),
        (vtu_cells, ".vtu", True),
        (vtk_nodes, ".vtk", False),
    ],
)
def test_the_shipped_table_survives_a_round_trip(tmp_path, shipped, write, suffix, half):
    angles = [(0, 0), (-4, 0), (8, 0), (-12, 0), (16, 0), (-20, 0)]
    if not half:
        angles[2:4] = [(0, -8), (-9, 8)]
    machs = shipped.machs[[0, -1]]
    flows = [(mach, *pair) for mach in machs for pair in angles]
    result = run(tmp_path, export(tmp_path, Mesh(shipped, half), flows, write, suffix))
    assert result.report["diameter_m"] == pytest.approx(4.5, rel=0.003)
    assert result.report["rms_cp"] < 0.003
    # `on` is what a case with this [vehicle] does.
    original, again = Mesh(shipped, False), Mesh(result._table.on(shipped.forebody), False)
    inside = np.hypot(*original.nodes[:, 1:].T) < 2.0
    for mach in machs:
        difference = again.cp(mach, -14, 3) - original.cp(mach, -14, 3)
        assert np.sqrt(np.mean(difference[inside] ** 2)) < 0.003
        # The second fit has its own knots, and rounds the dip at the sphere-cone junction again.
        assert np.abs(difference[inside]).max() < 0.02


@pytest.fixture(scope="module")
def exported(tmp_path_factory, shipped):
    folder = tmp_path_factory.mktemp("surfaces")
    manifest = export(folder, Mesh(shipped, False), [(10, 12, 5)])
    csv_centres(folder / "half.csv", Mesh(shipped, True), (10, 12))
    rows = np.loadtxt(folder / "0.csv", delimiter=",", skiprows=1)
    r = np.hypot(rows[:, 1], rows[:, 2])
    for name, changed in {
        "deeper": rows * [1.1, 1, 1, 1],
        "larger": rows * [1.1, 1.1, 1.1, 1],
        "pressures": rows * [1, 1, 1, 2600],
        "halved": rows * [1, 1, 1, 0.5],
        "ringless": rows[(r < 0.9) | (r > 1.8)],
        "holed": rows[(r > 0.1) & ((r < 0.55) | (r > 0.9))],
    }.items():
        np.savetxt(folder / f"{name}.csv", changed, header="x y z cp", comments="")
    return folder, manifest


def changed(manifest, surface=(), first=(), second=(), **tables):
    solution = manifest["solution"][0]
    solutions = [{**solution, **dict(first)}] + [{**solution, **dict(second)}] * bool(second)
    return {
        **manifest,
        "surface": manifest["surface"] | dict(surface),
        "solution": solutions,
        **tables,
    }


SHAPE = {"diameter_m": 4.5, "nose_radius_m": 1.125, "shoulder_radius_m": 0.125}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"surface": {"forward": "-x"}}, "no forward-facing wall"),
        ({"surface": {"forward": "+y"}}, "surface.forward"),
        ({"surface": {"down": "-z"}}, "on the leeward side"),
        ({"surface": {"down": "+y"}}, "90° round"),
        ({"surface": {"down": "-x"}}, "along one axis"),
        ({"surface": {"length_unit": "mm"}}, "both m and mm"),
        ({"surface": {"length_unit": "cubit"}}, "not a known unit of length"),
        ({"surface": {"quantity": "pressure"}}, "pressure_unit"),
        ({"surface": {"zones": [1]}}, "only Tecplot and Cart3D"),
        ({"first": {"beta_deg": -5.0}}, "46° round"),
        ({"first": {"alpha_deg": 0.21, "beta_deg": 0.09}}, "in degrees"),
        ({"first": {"alpha_deg": 0.0, "beta_deg": 0.0}}, "not 0°"),
        ({"first": {"file": "half.csv", "alpha_deg": -12.0, "beta_deg": 0.0}}, "leeward"),
        ({"first": {"file": "half.csv"}}, "sideslip needs a full model"),
        ({"first": {"file": "pressures.csv"}}, "pitot value"),
        ({"first": {"file": "halved.csv"}}, "pitot value"),
        ({"first": {"file": "ringless.csv"}}, "cover only"),
        ({"first": {"file": "absent.csv"}}, "absent.csv: No such file"),
        ({"second": {"file": "deeper.csv"}}, "another shape than 0.csv"),
        ({"second": {"file": "larger.csv"}}, "across"),
        ({"second": {"mach": 6.0}}, "listed twice"),
        ({"vehicle": {"diameter_m": 177.0}}, "length_unit"),
        ({"vehicle": {**SHAPE, "cone_half_angle_deg": 68.0}}, "another shape than this vehicle"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_likely_mistakes_are_caught(exported, changes, message):
    folder, manifest = exported
    with pytest.raises(InputError, match=message):
        run(folder, changed(manifest, **changes))


def test_doubts_are_reported_and_the_table_still_made(exported):
    folder, manifest = exported
    vehicle = {**SHAPE, "cone_half_angle_deg": 70.0}
    manifest = changed(
        manifest, {"strict": False}, {"file": "holed.csv"}, {"file": "halved.csv"}, vehicle=vehicle
    )
    with pytest.warns(FadsoptWarning) as caught:
        report = run(folder, manifest).report
    for warning, words in zip(caught, ("pitot value", "no slope", "misses"), strict=True):
        assert words in str(warning.message)
    assert "holed.csv has points on only 92% of the face." in report["gaps"]
    assert "holed.csv has no point within" in report["gaps"][-1]


def refusal(folder, mesh, flow, **stated):
    manifest = changed(export(folder, mesh, [flow]), first=stated)
    with pytest.raises(InputError) as caught:
        run(folder, manifest)
    return str(caught.value)


def test_an_angle_of_the_wrong_sign_is_named(tmp_path, shipped):
    mesh = Mesh(shipped, False)
    message = refusal(tmp_path, mesh, (10, 16, -1), beta_deg=1.0)
    assert "7° round" in message
    assert "beta_deg had the opposite sign" in message
    assert "SU2" in message
    assert "alpha_deg had the opposite" in refusal(tmp_path, mesh, (10, 1, 16), alpha_deg=-1.0)


def warnings_of(folder, manifest):
    """The report, and each warning but the one that a single angle always draws."""
    with pytest.warns(FadsoptWarning) as caught:
        report = run(folder, manifest).report
    return report, [str(w.message) for w in caught if "no slope" not in str(w.message)]


def test_a_sideslip_that_is_left_out_draws_a_warning(tmp_path, shipped):
    manifest = export(tmp_path, Mesh(shipped, False), [(10, 16, 1)])
    assert warnings_of(tmp_path, manifest)[1] == []
    said = warnings_of(tmp_path, changed(manifest, first={"beta_deg": 0.0}))[1]
    assert "1.0° to one side" in said[0]


def test_gauge_pressures(tmp_path, samples):
    shutil.copytree(samples / "cfd-exports" / "gauge-beside-absolute", tmp_path, dirs_exist_ok=True)
    manifest = tomllib.loads((tmp_path / "surfaces.toml").read_text())

    def peak(**changes):
        report, said = warnings_of(tmp_path, changed(manifest, **changes))
        return report["solutions"][0]["peak_over_pitot"], said

    right = pytest.approx(0.999, abs=0.001), []
    assert peak() == right
    ratio, said = peak(surface={"columns": {"pressure": "Pressure"}})
    assert ratio == pytest.approx(0.999 - 2 / (1.4 * 9) / stagnation_cp(3, 1.4), abs=0.001)
    assert "relative to the free stream's" in said[0]
    # With q given, a static_pa that is itself a gauge pressure goes with the gauge column.
    for static in (1e-9, 1000.0):
        assert peak(first={"static_pa": static, "q_pa": 6300.0}) == right


def test_blocks_are_hashed_and_named(tmp_path, shipped):
    mesh = Mesh(shipped, False)
    manifest = export(tmp_path, mesh, [(10, 12)], vtu_cells, ".vtu")
    plane = mesh.nodes * [3, 0, 3]
    meshio.Mesh(plane, [("quad", mesh.quads)], {"p": 0 * plane[:, 0] + 1}).write(tmp_path / "1.vtu")
    (tmp_path / "all.vtm").write_text(
        '<VTKFile type="vtkMultiBlockDataSet"><vtkMultiBlockDataSet><DataSet name="wall" '
        'file="0.vtu"/><DataSet name="mirror" file="1.vtu"/></vtkMultiBlockDataSet></VTKFile>'
    )
    with pytest.raises(InputError, match=r"one wall: 'wall', 'mirror'; surface\.zones"):
        run(tmp_path, changed(manifest, first={"file": "all.vtm"}))
    report, _ = warnings_of(tmp_path, changed(manifest, {"zones": ["wall"]}, {"file": "all.vtm"}))
    assert report["origin"]["sha256"] == {
        name: hashlib.sha256((tmp_path / name.split()[-1]).read_bytes()).hexdigest()
        for name in ("all.vtm", "all.vtm: 0.vtu")
    }


def test_cart3d_hemisphere(tmp_path, reference_data):
    path = reference_data / "cfd-formats" / "cart3d_m1.5_Components.i.triq"
    manifest = {
        "surface": {**AFT_UP, "length_unit": "m"},
        "gas": {"gamma": 1.4},
        "solution": [{"file": str(path), "mach": 1.5, "alpha_deg": 0}],
    }
    with pytest.warns(FadsoptWarning, match="no slope|misses"):
        table = run(tmp_path, manifest)._table
    r = np.linspace(0, 0.95, 20)
    x, cone = table.forebody.meridian(r)
    assert x == pytest.approx(np.sqrt(1 - r**2) - 1, abs=0.001)
    assert cone == pytest.approx(np.arcsin(r), abs=np.radians(0.5))
    assert cp_of(table, 1.5, 0.0, 0.0, np.zeros((1, 2)))[0] == pytest.approx(1.547, abs=0.01)
    manifest["surface"]["forward"] = "+x"
    with pytest.raises(InputError, match=r"surface\.forward"):
        run(tmp_path, manifest)


def test_the_command_on_the_stored_sample(tmp_path, samples, cli):
    """The sample is Newtonian flow on a 60° sphere-cone, so the right answer is known."""
    shutil.copytree(samples / "surfaces-v1", tmp_path, dirs_exist_ok=True)
    command = ("table", "import", tmp_path / "surfaces.toml", "--out")
    report = cli(*command, tmp_path / "probe.npz", "--json").json
    assert report["alpha_range_deg"] == [0, 12]
    assert report["nose_m"] == pytest.approx([0.1, 0, 0], abs=1e-4)
    assert (tmp_path / "probe.png").read_bytes().startswith(b"\x89PNG")
    assert read_table(tmp_path / "probe.npz")[1]["origin"]["code"] == "modified Newtonian theory"
    vehicle = ShapeSection(
        diameter_m=1.0, nose_radius_m=0.3, cone_half_angle_deg=60.0, shoulder_radius_m=0.05
    )
    model = PressureSection(table="probe.npz").build(vehicle, 1.4, tmp_path / "case.toml")
    cp = cp_of(model, 10.0, np.radians(9), 0.0, np.array([[0, 0.3], [0, -0.3]]))
    assert cp == pytest.approx(stagnation_cp(10, 1.4) * np.cos(np.radians([21, 39])) ** 2, abs=0.01)
    # Between the mesh's rings, where a fit that swings would not show in its own residuals.
    z = np.linspace(-0.1, 0.1, 41)
    nose = stagnation_cp(10, 1.4) * np.cos(np.arcsin(z / 0.3) - np.radians(9)) ** 2
    assert cp_of(model, 10.0, np.radians(9), 0.0, np.column_stack([0 * z, z])) == pytest.approx(
        nose, abs=0.015
    )
    assert "No gaps." in cli(*command, tmp_path / "out").out
    (tmp_path / "mine.npz").write_text("mine")
    assert "will not be replaced" in cli(*command, tmp_path / "mine.npz", status=2).err
