import meshio
import numpy as np
import pytest
from hypothesis import given

from fadsopt.errors import InputError
from fadsopt.files.surfaces.tecplot.ascii import parse_ascii
from tests.files.surfaces.meshes import meshes, rows_of, wall_in

HEAD = '# made by hand\nTITLE = "a zone"\nVARIABLES = "X", "Y"\n"Z"\n"C_p"\nDATASETAUXDATA a="1"\n'
SQUARE = "0 0 0 0\n0 2 0 2\n0 0 2 2\n"
ROWS = "0 0 0 1\n0 2 0 2\n0 0 2 3\n0 2 2 4\n"
NODES = [[0, 0, 0, 1], [0, 2, 0, 2], [0, 0, 2, 3], [0, 2, 2, 4]]
BLOCK = f'ZONE T="wall, front"\n I=2, J=2, DATAPACKING=BLOCK\n AUXDATA b="2"\n{SQUARE}1 2 3 4\n'
CENTRED = "DATAPACKING=BLOCK, VARLOCATION=([4]=CELLCENTERED)"
TRIANGLES = f"ZONE N=4, E=2, ZONETYPE=FETRIANGLE, {CENTRED}\n{SQUARE}5 6\n1 2 3\n2 4 3\n"


@pytest.fixture
def read(tmp_path):
    def run(text, *zones):
        (tmp_path / "wall.dat").write_text(text)
        return wall_in(tmp_path / "wall.dat", zones=list(zones))

    return run


SAME = {
    "block": HEAD + BLOCK,
    "rows, with no packing": f"{HEAD}zone i=4\n{ROWS}",
    "no zone": HEAD + ROWS,
    "repeats": HEAD + 'ZONE I=4 F=BLOCK\n5*0, 2 0 2 2*0 2*2.0D0 1 2 3 4\nTEXT X=1, T="note"\n',
    "old elements": f"{HEAD}ZONE N=4 E=1 F=FEPOINT ET=QUADRILATERAL\n{ROWS}1 2 4 3\n",
    "four corners and no ET": f"{HEAD}zone i=4, j=1, f=fepoint\n{ROWS}1 2 4 3\n",
    "three corners and no ET": f"{HEAD}zone i=4, j=2, f=fepoint\n{ROWS}1 2 3\n2 4 3\n",
    "elements of no type": f"{HEAD}ZONE N=4 E=1 DATAPACKING=POINT\n{ROWS}1 2 4 3\n",
    "one line": f'TITLE="zone t=1" VARIABLES=x y z cp ZONE I=4 F=POINT\n{ROWS}',
    "single quotes": f"VARIABLES='x' 'y' 'z' 'cp'\nZONE T='two words', I=4, F=POINT\n{ROWS}",
    "bare units": f"VARIABLES = x (m), y (m), z (m), cp\nZONE I=4 F=POINT\n{ROWS}",
    "a folder as title": f'{HEAD}ZONE T="C:\\runs\\" I=4 F=POINT\n{ROWS}',
    "fortran": f"{HEAD}ZONE I=4 F=BLOCK\n0.0-0.0 0.0-100 0 # x\n0 2 0 2 0 0 2 2\n1 2 3 0.04+002\n",
    "variables again": (
        "VARIABLES=x y z cp\nZONE I=2 F=POINT\n0 0 0 1\n0 2 0 2\n"
        "VARIABLES=cp x y z\nZONE I=2 F=POINT\n3 0 0 2\n4 0 2 2\n"
    ),
    "a variable twice": f"VARIABLES=x y z cp y\nZONE I=4 F=BLOCK\n{SQUARE}1 2 3 4\n0 2 0 2\n",
    "beside a volume": f"{HEAD}ZONE I=2 J=2 K=2 F=BLOCK\n32*1\n{BLOCK}",
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_nodes(read, form):
    assert rows_of(read(SAME[form])).tolist() == NODES


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("order", "CF", ids=["point", "block"])
def test_lines_of_one_value_for_each_variable_may_be_either_packing(read, order, shuffled):
    r, clock = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 1, 10), np.arange(12) / 2))
    rows = np.column_stack([r**2 / 3, r * np.sin(clock), r * np.cos(clock), 1.8 - r**2])
    rows = np.random.default_rng(0).permutation(rows) if shuffled else rows
    lines = (" ".join(map(str, line)) for line in rows.ravel(order).reshape(-1, 4))
    assert rows_of(read(f"{HEAD}ZONE I=120\n" + "\n".join(lines))).tolist() == rows.tolist()


def test_an_exponent_of_three_digits(read):
    assert read(f"{HEAD}ZONE I=1 F=POINT\n0 0 0 0.12-100\n").values["cp"] == [0.12e-100]


@pytest.mark.parametrize(
    "zone",
    [
        TRIANGLES,
        f"ZONE N=4 E=2 ET=QUADRILATERAL {CENTRED}\n{SQUARE}5 6\n1 2 3 3\n2 4 3 3\n",
        f"ZONE N=4 E=2 FACES=5 ZONETYPE=FEPOLYGON {CENTRED}\n{SQUARE}5 6\n"
        "1 2 2 3 3 1 2 4 4 3\n1 1 1 2 2\n0 2 0 0 0\n",
    ],
    ids=["triangles", "stored with four corners", "polygons"],
)
def test_cell_centres(read, zone):
    wall = read(HEAD + zone)
    np.testing.assert_allclose(rows_of(wall), [[0, 2 / 3, 2 / 3, 5], [0, 4 / 3, 4 / 3, 6]])
    assert len(wall.nodes) == 4


def test_shared_variables_and_faces(read):
    shared = "ZONE I=2 J=2 F=BLOCK VARLOCATION=([4]=CELLCENTERED) VARSHARELIST=([1-3]=1)\n7\n"
    assert rows_of(read(HEAD + BLOCK + shared, 2)).tolist() == [[0, 1, 1, 7]]
    assert rows_of(read(HEAD + BLOCK + shared, "wall, front")).tolist() == NODES
    old = f"ZONE N=4 E=2 ET=TRIANGLE {CENTRED} D=(1,2,3,FECONNECT)\n7 8\n"
    np.testing.assert_allclose(rows_of(read(HEAD + TRIANGLES + old, 2))[1], [0, 4 / 3, 4 / 3, 8])


def test_a_boundary_that_shares_a_volumes_nodes_has_only_its_own(read):
    volume = f"ZONE N=4 E=1 ZONETYPE=FETETRAHEDRON DATAPACKING=POINT\n{ROWS}1 2 3 4\n"
    wall = 'ZONE T="boundary 3 cap" N=4 E=1 ZONETYPE=FETRIANGLE VARSHARELIST=([1-4]=1)\n2 3 4\n'
    assert rows_of(read(HEAD + volume + wall, "cap")).tolist() == NODES[1:]


def step(header, cp="1 2 3 4", x=0):
    return f"ZONE I=2 J=2 F=BLOCK {header}\n4*{x}\n0 2 0 2\n0 0 2 2\n{cp}\n"


@pytest.mark.parametrize(
    "first", ["STRANDID=0 SOLUTIONTIME=0", "STRANDID=0 SOLUTIONTIME=7", "STRANDID=2", ""]
)
def test_a_zone_with_no_time_joins_another_part_but_not_a_later_copy_of_itself(read, first):
    last = "STRANDID=1 SOLUTIONTIME=2500"
    assert len(read(HEAD + step(first) + step(last, x=1)).points) == 8
    with pytest.raises(InputError, match=r"several times, \d to 2500.*The last time has \[2\]"):
        read(HEAD + step(first) + step(last, "2 3 4 5"))


@pytest.mark.parametrize(
    "headers",
    [
        ("STRANDID=1", "STRANDID=1 SOLUTIONTIME=2500"),
        ("STRANDID=0 SOLUTIONTIME=1", "STRANDID=0 SOLUTIONTIME=2"),
        ("STRANDID=-1 SOLUTIONTIME=0", "STRANDID=-1 SOLUTIONTIME=2"),
    ],
)
def test_the_steps_of_a_moving_mesh_are_not_joined(read, headers):
    text = HEAD + step(headers[0]) + step(headers[1], "2 3 4 5", x=1)
    with pytest.raises(InputError, match="several times"):
        read(text)
    assert read(text, 2).values["cp"].tolist() == [2, 3, 4, 5]


REFUSED = [
    (BLOCK[:-3], (), "line 7, zone 1: 15 numbers, but its header calls for 16"),
    (BLOCK + "5\n", (), "17 numbers"),
    (BLOCK.replace("3 4", "3 ***"), (), r"'\*\*\*' is not a number"),
    (BLOCK.replace("3 4", "3 1_0"), (), "'1_0' is not a number"),
    (BLOCK.replace("3 4", "3 odd"), (), "'odd' is not a number"),
    (BLOCK.replace("=BLOCK", "=BLOK"), (), "packing is BLOK"),
    (TRIANGLES.replace("CENTERED", "CENTRED"), (), "VARLOCATION has CELLCENTRED"),
    (BLOCK, ["back"], "no zone 'back'; the file has 'wall, front', 1"),
    (TRIANGLES.replace("2 4 3", "2 5 3"), (), "node that does not exist"),
    ("ZONE I=2 J=2 K=2 F=BLOCK\n32*1\n", (), "is a volume"),
    ("ZONE I=1 PASSIVEVARLIST=[4]\n1 2 3\n", (), "has no cp"),
    ("ZONE SOLUTIONTIME=1\n1 2 3 4\nZONE SOLUTIONTIME=2\n1 2 3 4\n", (), "several times"),
    ("ZONE I=999999999 J=999999999\n1 2 3 4\n", (), "4 numbers, but"),
    ("ZONE I=10000000 F=BLOCK\n40000000*1\n", (), "repeats make 40,000,000 values"),
    (f"ZONE I=99999 J=99999 {CENTRED} PASSIVEVARLIST=[1-4]\n", (), "no values"),
]


@pytest.mark.parametrize(("body", "zones", "message"), REFUSED, ids=[m for *_, m in REFUSED])
def test_refusals(read, body, zones, message):
    with pytest.raises(InputError, match=rf"wall\.dat: .*{message}"):
        read(HEAD + body, *zones)


@given(meshes(corners=(3, 4)))
def test_any_mesh_that_meshio_saves(tmp_path_factory, mesh):
    """It stores triangles among quadrilaterals with a corner twice."""
    path = tmp_path_factory.getbasetemp() / "meshio.dat"
    order = np.argsort([len(face) for face in mesh.faces], kind="stable")
    groups = {
        kind: [i for i in order if len(mesh.faces[i]) == size]
        for kind, size in (("triangle", 3), ("quad", 4))
    }
    groups = {kind: group for kind, group in groups.items() if group}
    cells = [(kind, np.array([mesh.faces[i] for i in group])) for kind, group in groups.items()]
    on_cells = {
        name: [a[g] for g in groups.values()] for name, a in mesh.arrays.items() if mesh.centred
    }
    meshio.tecplot.write(
        path, meshio.Mesh(mesh.nodes, cells, {} if mesh.centred else mesh.arrays, on_cells)
    )
    expected = mesh.rows()[order] if mesh.centred else mesh.rows()
    np.testing.assert_allclose(rows_of(wall_in(path)), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "nodes", "faces"),
    [("cylinder_slice", 289, None), ("ell", 65, 96), ("point_fetri_2d_02", 441, 800)],
)
def test_other_peoples_files(reference_data, name, nodes, faces):
    path = reference_data / "cfd-formats" / f"tecplot_{name}.dat"
    zone, *more = parse_ascii(path.read_text())
    expected = np.loadtxt(path, skiprows=3, max_rows=nodes)
    np.testing.assert_array_equal(np.transpose(zone.arrays), expected)
    assert zone.faces.count == faces if faces else len(more[0].arrays[0]) == nodes
