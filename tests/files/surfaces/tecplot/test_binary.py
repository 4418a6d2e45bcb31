import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fadsopt.errors import InputError
from fadsopt.files.surfaces.tecplot.binary import parse_binary
from tests.files.surfaces.meshes import meshes, rows_of, wall_in

ORDERED, TRIANGLE, QUADRILATERAL, TETRAHEDRON, POLYGON = 0, 2, 3, 4, 6


def plt(names, zones, order="<", precision=4):
    """Each zone is (type, counts, centred variables, arrays, links). An integer array is shared."""

    def pack(kind, *values):
        return np.hstack([[], *values]).astype(order + kind).tobytes()

    def text(words):
        return pack("i4", list(words.encode()), 0)

    note = text("Common.Note") + pack("i4", 0) + text("a note")
    head = b"#!TDV112" + pack("i4", 1, 0) + text("title") + pack("i4", len(names))
    head += b"".join(map(text, names)) + pack("f4", 799) + note
    body = b""
    for number, (kind, counts, centred, arrays, links) in enumerate(zones, 1):
        head += pack("f4", 299) + text(f"part {number}") + pack("i4", -1, -1) + pack("f8", 0)
        head += pack("i4", -1, kind, 1, [i in centred for i in range(len(names))], 0, 0, counts)
        head += pack("i4", [0, 0, 0] * (kind != ORDERED), 1) + note + pack("i4", 0)
        own = [array for array in arrays if not isinstance(array, int)]
        sources = [array if isinstance(array, int) else -1 for array in arrays]
        body += pack("f4", 299) + pack("i4", [precision // 4] * len(names), 0, 1, sources, -1)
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


@given(meshes() | meshes(mixed=False), st.sampled_from("<>"), st.sampled_from([4, 8]))
def test_any_mesh(tmp_path_factory, mesh, order, precision):
    path = tmp_path_factory.getbasetemp() / "wall.plt"
    path.write_bytes(plt([*"XYZ", *mesh.arrays], [zone_of(mesh)], order, precision))
    np.testing.assert_allclose(rows_of(wall_in(path)), mesh.rows(), atol=1e-12)


NAMES = [*"xyz", "cp"]
GRID = [[0] * 9, [0, 2, 4] * 3, np.repeat([0, 2, 4], 3)]
PADDED = plt(NAMES, [(ORDERED, [3, 3, 1], [3], [*GRID, [1, 2, 0, 3, 4, 0]], [])])


def test_an_ordered_zones_cells_are_padded(tmp_path):
    (tmp_path / "wall.plt").write_bytes(PADDED)
    expected = [[0, 1, 1, 1], [0, 3, 1, 2], [0, 1, 3, 3], [0, 3, 3, 4]]
    assert rows_of(wall_in(tmp_path / "wall.plt")).tolist() == expected


def test_a_wall_that_shares_a_volumes_variables(tmp_path):
    nodes = np.arange(16.0).reshape(4, 4)
    volume = TETRAHEDRON, [4, 1], (), list(nodes.T), [0, 1, 2, 3]
    (tmp_path / "wall.plt").write_bytes(
        plt(NAMES, [volume, (TRIANGLE, [4, 1], (), [0] * 4, [1, 2, 3])])
    )
    assert rows_of(wall_in(tmp_path / "wall.plt")).tolist() == nodes[1:].tolist()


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
