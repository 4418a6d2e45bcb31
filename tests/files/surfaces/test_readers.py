import numpy as np
import pytest

from fadsopt.errors import InputError
from fadsopt.files.columns.headers import Request
from fadsopt.files.surfaces.manifest import SurfaceSection
from fadsopt.files.surfaces.tecplot import parse_tecplot, read_tecplot
from fadsopt.files.surfaces.triq import read_triq
from fadsopt.files.surfaces.vtk import read_vtk
from fadsopt.files.surfaces.wall import AXES

REQUEST = Request([*AXES, "cp"], units=dict.fromkeys(AXES, "m"))
HEAD = '# made by hand\nTITLE = "a zone"\nVARIABLES = "X", "Y"\n"Z"\n"C_p"\nDATASETAUXDATA a="1"\n'
SQUARE = "0 0 0 0\n0 2 0 2\n0 0 2 2\n"
BLOCK = f'ZONE T="wall, front"\n I=2, J=2, DATAPACKING=BLOCK\n AUXDATA b="2"\n{SQUARE}1 2 3 4\n'
TRIANGLES = "ZONE N=4, E=2, ZONETYPE=FETRIANGLE, DATAPACKING=BLOCK, VARLOCATION=([4]=CELLCENTERED)"
TRIANGLES += f"\n{SQUARE}5 6\n1 2 3\n2 4 3\n"


@pytest.mark.parametrize(
    "zone",
    [
        BLOCK,
        "zone i=4\n0 0 0 1\n0 2 0 2\n0 0 2 3\n0 2 2 4\n",
        "0 0 0 1\n0 2 0 2\n0 0 2 3\n0 2 2 4\n",
        'ZONE I=4 F=BLOCK\n5*0, 2 0 2 2*0 2*2.0D0 1 2 3 4\nTEXT X=1, T="note"\n',
        "ZONE N=4 E=1 F=FEPOINT ET=QUADRILATERAL\n0 0 0 1 0 2 0 2\n0 0 2 3 0 2 2 4\n1 2 4 3\n",
    ],
)
def test_tecplot_nodes(zone):
    wall = read_tecplot(HEAD + zone, REQUEST, ())
    assert wall.points.tolist() == [[0, 0, 0], [0, 2, 0], [0, 0, 2], [0, 2, 2]]
    assert wall.values["cp"].tolist() == [1, 2, 3, 4]


def test_tecplot_cell_centres_and_shared_nodes():
    wall = read_tecplot(HEAD + TRIANGLES, REQUEST, ())
    np.testing.assert_allclose(wall.points, [[0, 2 / 3, 2 / 3], [0, 4 / 3, 4 / 3]])
    assert (len(wall.nodes), wall.values["cp"].tolist()) == (4, [5, 6])
    shared = "ZONE I=2 J=2 F=BLOCK VARLOCATION=([4]=CELLCENTERED) VARSHARELIST=([1-3]=1)\n7\n"
    wall = read_tecplot(HEAD + BLOCK + shared, REQUEST, [2])
    assert (wall.points.tolist(), wall.values["cp"].tolist()) == ([[0, 1, 1]], [7])
    assert len(read_tecplot(HEAD + BLOCK + shared, REQUEST, ["wall, front"]).points) == 4


@pytest.mark.parametrize(
    ("body", "zones", "message"),
    [
        (BLOCK[:-3], (), "zone 1: 15 numbers, but its header calls for 16"),
        (BLOCK + "5\n", (), "17 numbers"),
        (BLOCK.replace("3 4", "3 ***"), (), r"'\*\*\*' is not a number"),
        (BLOCK, ["back"], "no zone 'back'; the file has 'wall, front', 1"),
        (TRIANGLES.replace("2 4 3", "2 5 3"), (), "node that does not exist"),
        ("ZONE I=2 J=2 K=2 F=BLOCK\n32*1\n", (), "is a volume"),
        ("ZONE ZONETYPE=FEPOLYGON\n1\n", (), "polygons"),
        ("ZONE I=1 PASSIVEVARLIST=[4]\n1 2 3\n", (), "has no cp"),
        ("ZONE SOLUTIONTIME=1\n1 2 3 4\nZONE SOLUTIONTIME=2\n1 2 3 4\n", (), "several times"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_tecplot_refusals(body, zones, message):
    with pytest.raises(InputError, match=message):
        read_tecplot(HEAD + body, REQUEST, zones)


@pytest.mark.parametrize(
    ("name", "header_lines", "nodes", "faces"),
    [("cylinder_slice", 3, 289, None), ("ell", 3, 65, 96), ("point_fetri_2d_02", 3, 441, 800)],
)
def test_other_peoples_tecplot(reference_data, name, header_lines, nodes, faces):
    path = reference_data / "cfd-formats" / f"tecplot_{name}.dat"
    _, (zone, *more) = parse_tecplot(path.read_text())
    expected = np.loadtxt(path, skiprows=header_lines, max_rows=nodes)
    np.testing.assert_array_equal(np.transpose(zone.arrays), expected)
    assert zone.faces.shape == (faces, 3) if faces else len(more[0].arrays[0]) == nodes


TRIQ = "4 2 2\n0 0 0\n0 1 0\n0 0 1\n0 1 1\n1 2 3\n2 4 3\n7 9\n.1 5\n.2 5\n.3 5\n.4 5\n"


def test_triq_components():
    assert read_triq(TRIQ, REQUEST, [9]).values["cp"].tolist() == [0.2, 0.3, 0.4]
    for text, message in [(TRIQ[:-5], "cut off"), ("4 2\n" + TRIQ[6:], "Components.i.triq")]:
        with pytest.raises(InputError, match=message):
            read_triq(text, REQUEST, ())


@pytest.mark.parametrize(
    ("content", "message"), [(b"DATASET POLYDATA", "Append Datasets"), (b"junk", "damaged")]
)
def test_vtk_that_meshio_cannot_read(tmp_path, content, message):
    (tmp_path / "wall.vtk").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_vtk(tmp_path / "wall.vtk", content, REQUEST)


def test_right_is_plus_y_with_x_aft_and_z_up():
    rotation = SurfaceSection(forward="-X", down="-z", length_unit="in").rotation()
    assert rotation.tolist() == [[-1, 0, 0], [0, 1, 0], [0, 0, -1]]
