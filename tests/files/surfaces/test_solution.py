import numpy as np
import pytest

from fadsopt.cfd.shape import measure_shape
from fadsopt.errors import FadsoptWarning, InputError
from fadsopt.files.surfaces.manifest import SolutionSection, SurfaceSection, read_manifest
from fadsopt.files.surfaces.solution import read_solution
from fadsopt.physics.environment.gas import stagnation_cp
from tests.files.surfaces.meshes import rows_of, wall_in


def test_right_is_plus_y_with_x_aft_and_z_up():
    rotation = SurfaceSection(forward="-X", down="-z", length_unit="in").rotation()
    assert rotation.tolist() == [[-1, 0, 0], [0, 1, 0], [0, 0, -1]]


@pytest.mark.parametrize(
    "name",
    [
        "vtu-su2",
        "vtu-string-field",
        "vtu-swapped-arrays",
        "tecplot-quads",
        "tecplot-one-line-header",
    ],
)
def test_exports_give_the_newtonian_flow_that_they_hold(samples, name):
    manifest, [(path, solution)] = read_manifest(samples / "cfd-exports" / name / "surfaces.toml")
    wall = read_solution(path, manifest.surface, solution, 1.4)
    assert 2 * measure_shape(wall.nodes).profile.radius == pytest.approx(1, abs=1e-3)
    pitot = stagnation_cp(10, 1.4)
    assert wall.values["cp"].max() == pytest.approx(pitot, rel=0.002)
    nose = wall.values["cp"][wall.points[:, 0].argmax()]
    assert nose == pytest.approx(pitot * np.cos(np.radians(8)) ** 2, rel=1e-4)


POINTS = {
    "Fluent": "nodenumber x-coordinate y-coordinate z-coordinate pressure absolute-pressure "
    "x-coordinate\n1 1 2 3 -6 4 1\n",
    "CFD-Post": "[Name]\nwall\n\n[Data]\nX [ m ], Y [ m ], Z [ m ], Absolute Pressure [ Pa ]\n"
    "1, 2, 3, 4\n",
    "STAR-CCM+": '"Pressure (Pa)","Centroid[X] (m)","Centroid[Y] (m)","Centroid[Z] (m)"\n4,1,2,3\n',
    "ParaView": '"p","Points:0","Points:1","Points:2"\n4,1,2,3\n',
    "OpenFOAM": "# p  FACE_DATA 1\n#  x  y  z  p\n1 2 3 4\n",
}
SECTION = SurfaceSection(
    forward="+x", down="+z", length_unit="m", quantity="pressure", pressure_unit="Pa"
)
FLOW = SolutionSection(file="wall.csv", mach=2, alpha_deg=0, static_pa=1)


@pytest.mark.parametrize("program", POINTS)
def test_points_as_programs_export_them(tmp_path, program):
    (tmp_path / "wall.csv").write_text(POINTS[program])
    wall = read_solution(tmp_path / "wall.csv", SECTION, FLOW, 1.5)
    assert rows_of(wall).tolist() == [[1, 2, 3, (4 - 1) / (1.5 * 2**2 / 2)]]


def test_openfoams_pressure_coefficient(tmp_path):
    (tmp_path / "wall.raw").write_text("# x y z static(p)_coeff\n1 2 3 4\n")
    assert rows_of(wall_in(tmp_path / "wall.raw")).tolist() == [[1, 2, 3, 4]]


def test_a_negative_pressure_is_not_absolute(tmp_path):
    (tmp_path / "wall.csv").write_text("x,y,z,p\n1,2,3,-4\n")
    with pytest.warns(FadsoptWarning, match="falls to -4 Pa"):
        read_solution(tmp_path / "wall.csv", SECTION, FLOW, 1.4)


def test_a_format_that_is_not_read_is_named(tmp_path):
    (tmp_path / "wall.cgns").write_bytes(b"\x89HDF\r\n\x1a\n\x00")
    with pytest.raises(InputError, match="CGNS"):
        wall_in(tmp_path / "wall.cgns")
