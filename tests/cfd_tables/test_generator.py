import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from cfd_tables.generator import __main__ as generator
from cfd_tables.generator.flow import Stream, first_field, first_height, shock_levels, transfer
from cfd_tables.generator.mesh import Body, Mesh, build_wall, quad_areas
from cfd_tables.generator.openfoam import faces
from cfd_tables.generator.solve import failures
from fadsopt.files.stored.table import read_table
from fadsopt.physics.geometry.revolved import SphereCone

TABLES = Path(generator.__file__).parents[1]


@pytest.mark.parametrize("body", [Body(4.5, 1.125, 70, 0.125), Body(0.8, 0.22, 45, 0.02)])
@pytest.mark.parametrize("wrap", [90, 125])
def test_the_mesh_lies_on_the_body_and_every_cell_is_closed(body, wrap):
    wall, stream = build_wall(body, 4, wrap, 16), Stream(5, 16, 1.3)
    x, radius = wall.nodes[:, 0], np.hypot(*wall.nodes[:, 1:].T)
    shape = SphereCone.from_dimensions(**vars(body))
    front = x > shape.meridian(np.array(0.999 * body.radius))[0]
    assert x[front] == pytest.approx(shape.meridian(radius[front])[0], abs=1e-9)

    mesh = Mesh(wall, first_height(body, stream)(wall.disc), 6)
    closure, volume = np.zeros((len(wall.quads) * 6, 3)), np.zeros(len(wall.quads) * 6)
    for name, rows in faces(mesh).items():
        corners = mesh.points.reshape(-1, 3)[rows[:, 2:]]
        areas = quad_areas(corners)
        for column, sign in [(0, 1), (1, -1)][: 1 + (name == "interior")]:
            np.add.at(closure, rows[:, column], sign * areas)
            np.add.at(volume, rows[:, column], sign * np.sum(areas * corners.mean(axis=1), 1) / 3)
    assert np.abs(closure).max() < 1e-12
    assert volume.min() > 0


def test_a_field_and_its_shock_survive_a_change_of_mesh():
    body, stream = Body(4.5, 1.125, 70, 0.125), Stream(10, 8, 1.2)
    coarse, fine = (build_wall(body, cells, 90, 8) for cells in (3, 5))
    old = Mesh(coarse, np.full(len(coarse.nodes), 0.4), 20)
    new = Mesh(fine, np.full(len(fine.nodes), 0.3), 30)
    moved = transfer(old, first_field(old, stream), new, stream.gamma)
    assert moved[:, -1] == pytest.approx(np.tile([1, 1, *stream.velocity], (len(moved), 1)))
    assert shock_levels(new, moved, stream) == pytest.approx(0.45 * 0.4 / 0.3, abs=0.05)


@pytest.mark.parametrize(
    "fault",
    [{"drift_rms": 0.02}, {"peak_error": np.nan}, {"outlet_mach": 0.9}, {"shock_level": 0.99}],
)
def test_each_convergence_check_can_fail(fault):
    checks = json.loads((TABLES / "surfaces/msl/mach10_alpha16.json").read_text())["checks"]
    assert failures(checks) == []
    assert len(failures(checks | fault)) == 1


def test_the_shipped_table_is_what_its_stored_solutions_give(tmp_path, monkeypatch, capsys):
    def run(*flags):
        surfaces = f"--surfaces={TABLES / 'surfaces/msl'}"
        monkeypatch.setattr(sys, "argv", ["generator", surfaces, *flags])
        return generator.main()

    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert run(f"--out={tmp_path / 'again.npz'}") == 0
    (again, header), (shipped, shipped_header) = map(
        read_table, (tmp_path / "again.npz", TABLES / "msl.npz")
    )
    assert again.coefficients == pytest.approx(shipped.coefficients, abs=1e-5)
    assert all(header[key] == shipped_header[key] for key in ("geometry", "gas", "origin"))
    assert run("--cone-half-angle-deg=60") == 2
    assert "another vehicle" in capsys.readouterr().err
    assert run("--mach=4") == 2
    assert "apt-get install openfoam" in capsys.readouterr().err
