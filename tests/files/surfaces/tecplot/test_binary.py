import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fadsopt.errors import InputError
from fadsopt.files.surfaces.tecplot.binary import parse_binary
from tests.files.surfaces.meshes import meshes, rows_of, wall_in

ORDERED, TRIANGLE, QUADRILATERAL, TETRAHEDRON, POLYGON, POLYHEDRON = 0, 2, 3, 4, 6, 7


def plt(names, zones, order="<", precision=4, version=112, steps=None):
    """Each zone is (type, counts, centred variables, arrays, links). An integer array is shared.

    `steps` has each zone's strand, as stored, and its time.
    """

    def pack(kind, *values):
        return np.hstack([[], *values]).astype(order + kind).tobytes()

    def text(words):
        return pack("i4", list(words.encode()), 0)

    note = text("Common.Note") + pack("i4", 0) + text("a note")
    head = b"#!TDV%d" % version + pack("i4", 1, 0) + text("title") + pack("i4", len(names))
    head += b"".join(map(text, names)) + pack("f4", 799) + note
    body, marker = b"", pack("f4", 299 if version == 112 else 298)
    for number, (kind, counts, centred, arrays, links) in enumerate(zones, 1):
        strand, time = steps[number - 1] if steps else (-1, 0)
        head += marker + text(f"part {number}") + pack("i4", -1, strand) + pack("f8", time)
        head += pack("i4", -1, kind, 1, [i in centred for i in range(len(names))], 0, 0)
        if kind >= POLYGON and version == 191:
            head += pack("i4", counts[0]) + pack("i8", counts[1:3]) + pack("i4", counts[-1])
        else:
            head += pack("i4", counts)
        head += pack("i4", [0, 0, 0] * (kind != ORDERED), 1) + note + pack("i4", 0)
        own = [array for array in arrays if not isinstance(array, int)]
        sources = [array if isinstance(array, int) else -1 for array in arrays]
        body += marker + pack("i4", [precision // 4] * len(names), 0, 1, sources, -1)
        body += pack("f8", *([min(array), max(array)] for array in own))
        body += pack(f"f{precision}", *own) + pack("i4", links)
    return head + pack("f4", 357) + body


def zone_of(mesh):
    arrays = [*mesh.nodes.T, *mesh.arrays.values()]
    centred = range(3, len(arrays)) if mesh.centred else ()
    nodes, cells = len(mesh.nodes), len(mesh.faces)
    if (sizes := set(map(len, mesh.faces))) in ({3}, {4}):
        kind = TRIANGLE if sizes == {3} else QUADRILATERAL
        return kind, [nodes, cells], centred, arrays, np.concatenate(mesh.faces)
    ends = np.vstack([np.column_stack([face, np.roll(face, -1)]) for face in mesh.faces])
    left = np.repeat(range(cells), list(map(len, mesh.faces)))
    links = np.r_[ends.ravel(), left, np.full(len(left), -1)]
    return POLYGON, [nodes, len(ends), ends.size, 0, 0, cells], centred, arrays, links


@given(meshes() | meshes(mixed=False), *map(st.sampled_from, ["<>", (4, 8), (112, 191)]))
def test_any_mesh(tmp_path_factory, mesh, order, precision, version):
    path = tmp_path_factory.getbasetemp() / "wall.plt"
    path.write_bytes(plt([*"XYZ", *mesh.arrays], [zone_of(mesh)], order, precision, version))
    np.testing.assert_allclose(rows_of(wall_in(path)), mesh.rows(), atol=1e-12)


NAMES = [*"xyz", "cp"]
GRID = [[0] * 9, [0, 2, 4] * 3, np.repeat([0, 2, 4], 3)]
PADDED = plt(NAMES, [(ORDERED, [3, 3, 1], [3], [*GRID, [1, 2, 0, 3, 4, 0]], [])])


def test_an_ordered_zones_cells_are_padded(tmp_path):
    (tmp_path / "wall.plt").write_bytes(PADDED)
    expected = [[0, 1, 1, 1], [0, 3, 1, 2], [0, 1, 3, 3], [0, 3, 3, 4]]
    assert rows_of(wall_in(tmp_path / "wall.plt")).tolist() == expected


SIDES = [0, 1, 2, 0, 1, 3, 0, 2, 3, 1, 2, 3, *[0] * 4, *[-1] * 4]


@pytest.mark.parametrize(
    ("version", "kind", "counts", "links"),
    [
        (112, TETRAHEDRON, [4, 1], [0, 1, 2, 3]),
        (112, POLYHEDRON, [4, 4, 12, 0, 0, 1], [0, 3, 6, 9, 12, *SIDES]),
        (191, POLYHEDRON, [4, 4, 12, 0, 0, 1], [3, 3, 3, 3, *SIDES]),
    ],
)
def test_a_wall_that_shares_a_volumes_variables(tmp_path, version, kind, counts, links):
    nodes = np.arange(16.0).reshape(4, 4)
    volume = kind, counts, (), list(nodes.T), links
    (tmp_path / "wall.plt").write_bytes(
        plt(NAMES, [volume, (TRIANGLE, [4, 1], (), [0] * 4, [1, 2, 3])], version=version)
    )
    assert rows_of(wall_in(tmp_path / "wall.plt")).tolist() == nodes[1:].tolist()


def test_a_static_zone_goes_with_any_time_and_a_strands_first_does_not(tmp_path):
    path = tmp_path / "wall.plt"
    zones = [(ORDERED, [3, 3, 1], (), [[x] * 9, *GRID[1:], [x] * 9], []) for x in (0, 1)]
    path.write_bytes(plt(NAMES, zones, steps=[(-1, 7), (0, 2500)]))
    assert len(wall_in(path).points) == 18
    path.write_bytes(plt(NAMES, zones, steps=[(0, 0), (0, 2500)]))
    with pytest.raises(InputError, match="several times"):
        wall_in(path)


def test_a_file_that_is_cut_anywhere_is_refused():
    for length in range(8, len(PADDED)):
        with pytest.raises(InputError, match="cut off"):
            parse_binary(PADDED[:length])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (plt(NAMES, [(ORDERED, [2**31 - 1] * 3, (), [[0]] * 4, [])]), "which are not there"),
        (PADDED + bytes(4), "the file does not"),
        (b"#!TDV75 " + PADDED[8:], "version '75' of .plt"),
        (b"#!SZPLT 105", "the .szplt format"),
    ],
    ids=["a huge count", "spare bytes", "an old version", "szplt"],
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        parse_binary(data)


def test_fun3d_gives_the_same_wall_as_plt_and_as_triq(reference_data):
    stem = reference_data / "cfd-formats" / "fun3d_m1.1_boundary"
    walls = [wall_in(stem.with_name(stem.name + suffix)) for suffix in (".plt", ".triq")]
    np.testing.assert_allclose(*(np.unique(rows_of(wall), axis=0) for wall in walls), atol=1e-6)
    cap = wall_in(stem.with_name(stem.name + ".plt"), zones=["cap"])
    assert np.linalg.norm(cap.points - [1, 0, 0], axis=1) == pytest.approx(1, abs=1e-3)
    # FUN3D scales pressure by ρ∞a∞², so the free stream's is 1/γ.
    scaled = wall_in(
        stem.with_name(stem.name + ".plt"), zones=["cap"], quantity="pressure", pressure_unit="Pa"
    )
    cp = (scaled.values["pressure_pa"] - 1 / 1.4) / (1.1**2 / 2)
    assert cap.values["cp"] == pytest.approx(cp, abs=1e-6)
