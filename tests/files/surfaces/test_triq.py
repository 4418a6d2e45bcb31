import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import FortranFile

from fadsopt.errors import InputError
from tests.files.surfaces.meshes import meshes, rows_of, wall_in

TRIQ = "4 2 2\n0 0 0\n0 1 0\n0 0 1\n0 1 1\n1 2 3\n2 4 3\n7 9\n.1 5\n.2 5\n.3 5\n.4 5\n"


def test_components(tmp_path):
    (tmp_path / "wall.triq").write_text(TRIQ)
    assert wall_in(tmp_path / "wall.triq", zones=[9]).values["cp"].tolist() == [0.2, 0.3, 0.4]


def write_unformatted(path, sections, order="<", real="f4"):
    with FortranFile(path, "w", order + "u4") as file:
        for section, kind in zip(sections, ("i4", real, "i4", "i4", real), strict=False):
            file.write_record(np.asarray(section, order + kind).ravel())


@given(meshes(corners=[3], centred=[False]), st.sampled_from("<>"), st.sampled_from(["f4", "f8"]))
def test_any_mesh_that_scipy_saves_unformatted(tmp_path_factory, mesh, order, real):
    path = tmp_path_factory.getbasetemp() / "wall.triq"
    scalars = np.column_stack([mesh.arrays["Cp"], *mesh.arrays.values()])
    counts = len(mesh.nodes), len(mesh.faces), scalars.shape[1]
    sections = counts, mesh.nodes, np.add(mesh.faces, 1), [1] * len(mesh.faces), scalars
    write_unformatted(path, sections, order, real)
    assert rows_of(wall_in(path)).tolist() == mesh.rows().tolist()


TRIANGLE = [np.eye(3), [1, 2, 3], [1], [1, 2, 3]]


@pytest.mark.parametrize(
    ("content", "cut", "message"),
    [
        (TRIQ, 5, "cut off"),
        ("4 2\n" + TRIQ[6:], 0, "Components.i.triq"),
        ("999999999 999999999 999999999\n1\n", 0, "1 numbers, but line 1 calls for"),
        ([[3, 1, 1], *TRIANGLE], 5, "record 5 does not end"),
        ([[3, 1, 1], *TRIANGLE[:3]], 0, "five records"),
        ([[3, 1], *TRIANGLE[:3]], 0, "Components.i.triq"),
        ([[2**31 - 1, 1, 1], *TRIANGLE], 0, "record 2 has 36 bytes"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals(tmp_path, content, cut, message):
    path = tmp_path / "wall.triq"
    path.write_text(content) if isinstance(content, str) else write_unformatted(path, content)
    path.write_bytes(path.read_bytes()[: -cut or None])
    with pytest.raises(InputError, match=rf"wall\.triq: .*{message}"):
        wall_in(path)
