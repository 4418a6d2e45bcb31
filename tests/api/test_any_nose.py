"""From a mesh, or from solutions on a nose that is not round, to the holes."""

import csv
from itertools import combinations, product

import numpy as np
import pytest
import trimesh

import fadsopt
from fadsopt import FadsoptWarning, InputError
from fadsopt.physics.pressure.surface_cp import surface_cp
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from tests.ellipsoid import Ellipsoid, mesh_case, write_solutions

pytestmark = pytest.mark.filterwarnings("ignore:.*(Newtonian pressures are used|Cp is near 0 at)")
BODY = Ellipsoid()
MESH = BODY.mesh(4)
PORTS = np.array([[0, 0], [0, 0.07], [0.01, -0.08], [0.12, 0.02], [-0.13, 0.01], [0.06, 0.05]])


def grid(mach, alphas=(-5, 0, 5, 10, 15), betas=(0, 5, 10)):
    return list(product([mach], alphas, betas))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("ellipsoid")


@pytest.fixture(scope="module")
def case(folder):
    return mesh_case(folder, MESH)


@pytest.fixture(scope="module")
def imported(folder):
    """Newtonian flow, whose shadow no quadratic has. β ≥ 0 alone is given."""
    manifest = write_solutions(folder, BODY.mesh().vertices, BODY.newtonian, grid(6))
    result = fadsopt.import_table(manifest)
    result.save(folder)
    return result


def rms_between(table, cp, mach):
    ports = BODY.scattered(500)
    errors = [
        surface_cp(table, mach, alpha, ports, beta) - cp(BODY.points(ports), alpha, beta)
        for alpha, beta in np.radians(list(product([-2.5, 7.5, 12.5], [-7.5, -2.5, 2.5])))
    ]
    return np.sqrt(np.mean(np.square(errors), axis=1)).max()


def test_a_table_follows_exact_flows_between_its_solutions(imported):
    assert rms_between(imported._table, BODY.newtonian, 6) < 0.002
    report = imported.report
    assert (report["beta_range_deg"], report["mirrored_solutions"]) == ([-10, 10], 10)
    assert report["nose_m"] == pytest.approx([0.04, 0, 0.007], abs=2e-4)
    assert report["origin"]["interpolation_gaps"] == []


def test_half_models_are_made_whole_and_a_second_set_gives_an_error_shape(tmp_path):
    half = MESH.vertices[MESH.vertices[:, 1] >= 0]
    conditions = grid(0.1, (-5, 5, 15), (-10, 0, 10))
    (tmp_path / "other").mkdir()

    def other(points, alpha, beta):
        return BODY.potential(points, alpha, beta) + 0.1 * points[:, 2]

    second = write_solutions(tmp_path / "other", half, other, conditions)
    manifest = write_solutions(tmp_path, half, BODY.potential, conditions)
    result = fadsopt.import_table(manifest, error_shapes={"code": second})
    assert rms_between(result._table, BODY.potential, 0.1) < 0.005
    shape = result._table.error_shapes(0.1, 0.1, -0.1, PORTS)[:, 0]
    assert np.array(shape) == pytest.approx(0.1 * PORTS[:, 1], abs=3e-4)
    assert "In α, no solution between -5° and 5° at Mach 0.1." in result.report["gaps"]


@pytest.mark.parametrize(
    ("points", "signs", "fault"),
    [
        (MESH.vertices, (1, -1), "beta_deg had the opposite sign"),
        (MESH.vertices, (np.pi / 180, 1), "in degrees"),
        (MESH.vertices[MESH.vertices[:, 1] >= 0], (1, 1), "Sideslip needs a full model"),
    ],
    ids=range(3),
)
def test_solutions_that_are_not_what_they_say_are_refused(points, signs, fault, tmp_path):
    def cp(points, alpha, beta):
        return BODY.newtonian(points, signs[0] * alpha, signs[1] * beta)

    with pytest.raises(InputError, match=fault):
        fadsopt.import_table(write_solutions(tmp_path, points, cp, grid(6, (0, 5), (0, 5))))


def test_a_round_nose_that_is_imported_over_both_angles_agrees_with_the_released_table(tmp_path):
    model = fadsopt.load_case("msl").model
    disc = Ellipsoid((1, 2.25, 2.25))
    points, probes = model.forebody.surface(disc.scattered(4000, 1))[0], disc.scattered(500, 0.89)

    def cp(points, alpha, beta):
        return surface_cp(model, 10, alpha, points[:, 1:], beta)

    manifest = write_solutions(tmp_path, points, cp, grid(10, range(-20, 1, 5), (0, 5)))
    manifest.write_text(manifest.read_text().replace("gamma = 1.4", "gamma = 1.15"))
    table = fadsopt.import_table(manifest)._table
    for alpha, beta in np.radians([(-17.5, 2.5), (-2.5, -2.5)]):
        ours, released = (surface_cp(each, 10, alpha, probes, beta) for each in (table, model))
        assert np.sqrt(np.mean((ours - released) ** 2)) < 0.003


@pytest.mark.parametrize(
    "pressure", [{}, {"model": "table", "table": "table.npz"}], ids=["newtonian", "table"]
)
def test_the_bound_is_that_of_finite_differences_of_the_exact_flow(pressure, case, imported):
    entry = {"time_s": [0], "mach": [6], "q_pa": [5000], "alpha_deg": [7], "beta_deg": [-3]}
    changed = fadsopt.load_case(case, pressure=pressure, trajectory={"file": entry})
    flow, peak = np.radians([7, -3]), 1.8 if pressure else 1.8181

    def read(points, angles):
        return 5000 * BODY.newtonian(points, *angles, peak)

    points = BODY.points(PORTS)
    rises, steps = read(points, flow), 1e-6 * np.eye(2)
    rows = [(read(points, flow + step) - read(points, flow - step)) / 2e-6 for step in steps]
    first = np.cross(BODY.normals(points), [0, 0.6, 0.8])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    tangents = first, np.cross(BODY.normals(points), first)
    slips = [(read(points + 1e-7 * t, flow) - rises) / 1e-7 * 5e-4 for t in tangents]
    apart = np.linalg.norm(points[:, None] - points, axis=-1)
    errors = np.outer(rises, rises) * 0.01**2 * np.exp(-(apart**2) / (2 * 0.08**2))
    errors += np.diag(10.0**2 + np.sum(np.square(slips), axis=0))
    slopes = np.column_stack([*rows, rises])
    sigmas = np.sqrt(np.diag(np.linalg.inv(slopes.T @ np.linalg.solve(errors, slopes))))
    found = list(fadsopt.evaluate(changed, PORTS).objectives.values())
    assert found == pytest.approx(sigmas * [180 / np.pi, 180 / np.pi, 100], rel=0.01)


def test_the_gradient_counts_the_distance_along_the_axis(case):
    cost, weights = CramerRaoCost.of(case, ["sensor"] * len(PORTS)), np.ones((1, 3))
    steps = 1e-6 * np.eye(PORTS.size).reshape(-1, *PORTS.shape)
    slopes = (cost.costs(PORTS + steps) - cost.costs(PORTS - steps)).sum(axis=1) / 2e-6
    assert cost.descent(PORTS[None], weights)[1].ravel() == pytest.approx(
        slopes, rel=0.01, abs=0.01
    )


def test_a_search_keeps_to_the_nose_and_its_holes_are_in_the_mesh_s_own_axes(
    imported, folder, tmp_path
):
    turn, tip = np.array([[0, 0, 1], [0, -1, 0], [1, 0, 0]]), np.array([5.0, -30, 12])
    mesh = trimesh.Trimesh(MESH.vertices @ turn / 0.0254 + tip, MESH.faces)
    case = mesh_case(
        tmp_path,
        mesh,
        "nose.ply",
        vehicle={"forward": "+z", "down": "+x", "length_unit": "in", "length_m": 0.1},
        pressure={"model": "table", "table": str(folder / "table.npz")},
        ports={
            "min_spacing_m": 0.09,
            "symmetric": True,
            "keep_out": [{"y_m": 0.0, "z_m": 0.0, "radius_m": 0.02}],
        },
    )
    with pytest.warns(FadsoptWarning, match="ends at Mach 6"):
        best = fadsopt.optimize(case, ports=6, generations=2, out=tmp_path / "six")
        fadsopt.export(tmp_path / "six", tmp_path / "shop")
    assert best.compromise.feasible and 0.3 * best.score < best.lower_bound <= best.score
    assert (tmp_path / "six" / "nose.png").is_file()
    with (tmp_path / "shop" / "drill.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    holes, axes = (
        np.array([[float(r[f"mesh_{k}{x}"]) for x in "xyz"] for r in rows]) for k in ("", "n")
    )
    points = (holes - tip) * 0.0254 @ turn.T
    assert np.abs(BODY.distances(points)).max() < 5e-4
    assert axes @ turn.T == pytest.approx(BODY.normals(points), abs=0.01)
    assert points[:, 0].min() > -0.1001
    assert 0.09 <= min(np.linalg.norm(a - b) for a, b in combinations(points, 2)) < 0.095
    # These two are far enough apart in space, though only 0.08 m as seen from ahead.
    apart = fadsopt.Layout(np.array([[0.07, 0.0905], [0.07, 0.0105]]))
    assert np.linalg.norm(np.diff(BODY.points(apart.ports), axis=0)) > 0.09
    assert not any("apart" in text or "spacing" in text for text in case.violations(apart))


def test_limits_are_judged_on_the_nose_and_not_on_its_disc(case):
    beside = {"keep_out": [{"y_m": 0.0, "z_m": 0.17, "radius_m": 0.02}]}
    with pytest.warns(FadsoptWarning, match="wholly off the heat shield"):
        fadsopt.load_case(case, ports=beside)
    with pytest.raises(InputError, match="off the heat shield"):
        fadsopt.evaluate(case, [(0, 0), (0.1, 0), (0, 0.15)])
    x, y, z = MESH.vertices.T
    heating = {"x_m": x, "y_m": y, "z_m": z, "heat": 1 + x}
    mapped = fadsopt.load_case(
        case, ports={"maps": [{"file": heating, "column": "heat", "most": 0.95}]}
    )
    ports = BODY.scattered(300)
    depth = -BODY.points(ports)[:, 0]
    clear = np.abs(depth - 0.05) > 0.003
    assert (mapped.limits.allows(ports) == (depth > 0.05))[clear].all()
    sites = {"sites": {"y_m": ports[:12, 0], "z_m": ports[:12, 1]}, "min_spacing_m": 0.1}
    assert fadsopt.optimize(fadsopt.load_case(case, ports=sites), ports=4).compromise.feasible


@pytest.mark.filterwarnings("ignore:.*static pressure is not observable")
def test_a_lifting_body_is_flown_on_its_stated_forces_and_read_back(tmp_path):
    flight = fadsopt.simulate("lifting-body", seed=1)
    path, truth = flight.save(tmp_path, figures=False), flight.truth
    found = fadsopt.reconstruct(path, method="aerodatabase").columns()
    late = (found["time_s"] > 200) & (found["time_s"] < 300)
    for name, limit in (("alpha_deg", 0.3), ("density_kgm3", 1e-4)):
        true = np.interp(found["time_s"], truth["time_s"], truth[name])
        assert np.nanmedian(np.abs(found[name] - true)[late]) < limit
    air = fadsopt.airdata(
        tmp_path / "pressures.csv", case="lifting-body", layout=tmp_path / "layout.csv", min_mach=8
    )
    errors = air["alpha_deg"] - np.interp(air["time_s"], truth["time_s"], truth["alpha_deg"])
    assert np.mean(np.abs(errors) < 3 * air["sigma_alpha_deg"]) > 0.95

    with pytest.warns(FadsoptWarning, match="force coefficients"):
        bare = fadsopt.load_case(
            "lifting-body", simulation={"aero": None, "reference_area_m2": None}
        )
    with pytest.raises(InputError, match="needs its force coefficients: aero"):
        fadsopt.evaluate(bare, bare.baseline, objective="residual")
