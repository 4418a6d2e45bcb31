"""The files are written by VTK itself, or by OpenFOAM."""

import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from vtkmodules import vtkCommonDataModel as model
from vtkmodules import vtkIOLegacy, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints, vtkStringArray

from fadsopt.errors import InputError
from fadsopt.files.surfaces.vtk import process
from tests.files.surfaces.meshes import Mesh, meshes, rows_of, wall_in

NODES = np.array([[0.0, 0, 0], [0, 3, 0], [0, 0, 3], [0, 3, 3]])
PAIR = Mesh(NODES, [np.array([0, 1, 2]), np.array([1, 3, 2])], {"Cp": np.array([5.0, 6])}, True)


def add(attributes, arrays):
    for name, values in arrays.items():
        array = numpy_to_vtk(values, deep=True)
        array.SetName(name)
        attributes.AddArray(array)


def dataset(mesh, kind="vtkUnstructuredGrid", real=float):
    made, points, note = getattr(model, kind)(), vtkPoints(), vtkStringArray()
    points.SetData(numpy_to_vtk(mesh.nodes.astype(real), deep=True))
    made.SetPoints(points)
    if mesh.faces:
        made.Allocate(len(mesh.faces))
    for face in mesh.faces:
        shape = {2: model.VTK_LINE, 3: model.VTK_TRIANGLE, 4: model.VTK_QUAD}
        made.InsertNextCell(shape.get(len(face), model.VTK_POLYGON), len(face), face.tolist())
    attributes = made.GetCellData() if mesh.centred else made.GetPointData()
    add(attributes, {name: values.astype(real) for name, values in mesh.arrays.items()})
    attributes.SetActiveScalars(next(iter(mesh.arrays)))
    note.SetName("CasePath")
    note.InsertNextValue("runs/1")
    made.GetFieldData().AddArray(note)
    return made


def save(made, path, *options):
    if path.suffix == ".vtk":
        writer = vtkIOLegacy.vtkDataSetWriter()
    else:
        writer = getattr(
            vtkIOXML, f"vtkXML{made.GetClassName()[3:].replace('DataSet', 'Data')}Writer"
        )()
    for option in options:
        name, *arguments = option.split()
        getattr(writer, name)(*map(int, arguments))
    writer.SetInputData(made)
    writer.SetFileName(str(path))
    assert writer.Write()
    return path


def one_of(prefix, words):
    return st.sampled_from([prefix + word for word in words.split()])


XML = st.tuples(
    one_of("SetDataModeTo", "Ascii Binary Appended"),
    one_of("SetCompressorTypeTo", "None ZLib LZ4 LZMA"),
    one_of("SetByteOrderTo", "BigEndian LittleEndian"),
    one_of("SetHeaderTypeTo", "UInt32 UInt64"),
    one_of("EncodeAppendedData", "On Off"),
)
LEGACY = st.tuples(one_of("SetFileTypeTo", "ASCII Binary"), one_of("SetFileVersion ", "42 51"))


@settings(max_examples=100)
@given(meshes(), st.booleans(), st.sampled_from(["f4", "f8"]), XML | LEGACY)
def test_any_mesh_that_vtk_saves(tmp_path_factory, mesh, polydata, real, options):
    kind, suffix = ("vtkPolyData", ".vtp") if polydata else ("vtkUnstructuredGrid", ".vtu")
    legacy = "FileType" in options[0]
    path = tmp_path_factory.getbasetemp() / f"wall{'.vtk' if legacy else suffix}"
    wall = wall_in(save(dataset(mesh, kind, real), path, *options))
    # VTK's legacy ASCII has six digits in single precision.
    rounded = options[0].endswith("ASCII")
    np.testing.assert_allclose(rows_of(wall), mesh.rows(), atol=1e-3 if rounded else 1e-12)


@pytest.mark.parametrize("name", ["wall.vtp", "wall.vtk"])
def test_lines_and_ghosts_are_left_out(tmp_path, name):
    faces = [np.array([0, 1]), *PAIR.faces]
    made = dataset(Mesh(NODES, faces, {"Cp": np.array([4.0, 5, 6])}, True), "vtkPolyData")
    assert rows_of(wall_in(save(made, tmp_path / name))).tolist() == PAIR.rows().tolist()
    add(made.GetCellData(), {"vtkGhostType": np.array([0, 1, 0], np.uint8)})
    assert rows_of(wall_in(save(made, tmp_path / name))).tolist() == [[0, 2, 2, 6]]


@pytest.mark.parametrize("name", ["wall.vts", "wall.vtk"])
def test_a_structured_grid(tmp_path, name):
    made = dataset(Mesh(NODES, [], {"Cp": np.array([5.0])}, True), "vtkStructuredGrid")
    made.SetDimensions(2, 1, 2)
    assert rows_of(wall_in(save(made, tmp_path / name))).tolist() == [[0, 1.5, 1.5, 5]]


@pytest.mark.parametrize(
    "title", ["Dataset for alpha = 0", "DATASET POLYDATA", "", '<VTKFile type="Collection">']
)
def test_a_legacy_files_title_may_say_anything(tmp_path, title):
    path = save(dataset(PAIR), tmp_path / "wall.vtk")
    path.write_text(path.read_text().replace("vtk output", title))
    assert rows_of(wall_in(path)).tolist() == PAIR.rows().tolist()


def test_bare_points_with_arrays_of_coordinates(tmp_path):
    cloud = Mesh(NODES, [], {"Cp": np.arange(4.0), "X": np.ones(4), "Points_1": np.ones(4)}, False)
    wall = wall_in(save(dataset(cloud, "vtkPolyData"), tmp_path / "wall.vtp"))
    assert rows_of(wall).tolist() == np.column_stack([NODES, range(4)]).tolist()


def test_blocks_by_name_or_number(tmp_path):
    outer, inner = model.vtkMultiBlockDataSet(), model.vtkMultiBlockDataSet()
    other = PAIR._replace(arrays={"Cp": np.array([7.0, 8])})
    for parent, index, name, child in [
        (inner, 0, "nose", dataset(PAIR)),
        (inner, 1, "cone", dataset(other, "vtkPolyData")),
        (outer, 0, "walls", inner),
        (outer, 1, "far", dataset(PAIR)),
    ]:
        parent.SetBlock(index, child)
        parent.GetMetaData(index).Set(parent.NAME(), name)
    add(outer.GetFieldData(), {"TimeValue": np.ones(1)})
    path = save(outer, tmp_path / "all.vtm", "EncodeAppendedDataOff")
    for zones, cp in [(["walls"], [5, 6, 7, 8]), (["cone"], [7, 8]), ([2, "far"], [7, 8, 5, 6])]:
        assert wall_in(path, zones=zones).values["cp"].tolist() == cp


def test_pieces_and_times(tmp_path):
    save(dataset(PAIR), tmp_path / "0.vtu")
    pieces, times = tmp_path / "all.pvtu", tmp_path / "all.pvd"
    pieces.write_text(
        '<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid><Piece Source="0.vtu"/>'
        '<Piece Source="0.vtu"/></PUnstructuredGrid></VTKFile>'
    )
    assert wall_in(pieces).values["cp"].tolist() == [5, 6, 5, 6]
    times.write_text(
        '<VTKFile type="Collection"><Collection><DataSet timestep="1" file="all.pvtu"/>'
        '<DataSet timestep="2" file="0.vtu"/></Collection></VTKFile>'
    )
    with pytest.raises(InputError, match="several times"):
        wall_in(times)
    pieces.write_text(pieces.read_text().replace("0.vtu", "all.pvtu"))
    with pytest.raises(InputError, match="lists itself"):
        wall_in(pieces)


PRESSURE = {"quantity": "pressure", "pressure_unit": "Pa"}


@pytest.mark.parametrize(
    ("name", "zones"),
    [("case_0.vtm", ["shield"]), ("case_0/boundary/shield.vtp", []), ("shield_0.vtk", [])],
)
def test_openfoam(samples, name, zones):
    wall = wall_in(samples / "cfd-exports" / "openfoam" / name, zones=zones, **PRESSURE)
    assert np.linalg.norm(wall.nodes - [0.8, 0, 0], axis=1) == pytest.approx([0.8] * 9)
    y, z = wall.points[:, 1:].T / 0.8
    impact = np.sqrt(1 - y**2 - z**2) * np.cos(np.radians(8)) - z * np.sin(np.radians(8))
    assert wall.values["pressure_pa"] == pytest.approx(100 + 7000 * 1.8317 * impact**2, rel=1e-6)


def test_openfoams_volume_and_a_missing_block(samples, tmp_path):
    shutil.copytree(samples / "cfd-exports" / "openfoam", tmp_path, dirs_exist_ok=True)
    whole = wall_in(tmp_path / "case_0.vtm", **PRESSURE)
    assert "'shield', 'inlet', 'outlet'" in whole.zones_read
    (tmp_path / "case_0" / "boundary" / "inlet.vtp").unlink()
    for zones, message in [
        (["internal"], "is a volume"),
        (["boundary"], r"inlet\.vtp: No such file"),
        (["wall"], "no zone 'wall'; the file has 'internal', 'shield'"),
    ]:
        with pytest.raises(InputError, match=message):
            wall_in(tmp_path / "case_0.vtm", zones=zones, **PRESSURE)


@pytest.mark.parametrize(
    ("name", "option", "before", "more"),
    [
        ("wall.vtu", "EncodeAppendedDataOff", b"</AppendedData>", -8),
        ("wall.vtk", "SetFileTypeToBinary", b"CONNECTIVITY", 30),
        ("wall.vtk", "SetFileTypeToBinary", b"CELL_TYPES", 15),
        ("wall.vtk", "SetFileTypeToBinary", b"LOOKUP_TABLE", 30),
    ],
)
def test_a_cut_off_file_is_refused_quietly(tmp_path, capfd, name, option, before, more):
    path = save(dataset(PAIR), tmp_path / name, option)
    whole = path.read_bytes()
    path.write_bytes(whole[: whole.index(before) + more])
    with pytest.raises(InputError, match=rf"{name}: .*Export"):
        wall_in(path)
    assert capfd.readouterr() == ("", "")
    path.write_bytes(whole)
    assert wall_in(path).values["cp"].tolist() == [5, 6]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("wall.vtu", 'NumberOfPoints="4"', 'NumberOfPoints="4000000000"', "claims 4,000,000,000"),
        ("wall.vtk", "POINTS 4", "POINTS 2000000000", "claims 2,000,000,000"),
        ("wall.vtu", "0 1 2 1 3 2", "0 1 2 1 9 2", "node that does not exist"),
        ("wall.vtu", '"Cp"', '"Cf"', "no column cp among 'x', 'y', 'z', 'Cf'"),
        ("wall.vtu", "VTKFile", "junk", "damaged"),
    ],
    ids=["XML count", "legacy count", "node", "array", "not VTK"],
)
def test_refusals(tmp_path, name, old, new, message):
    path = save(dataset(PAIR), tmp_path / name, *["SetDataModeToAscii"] * (name == "wall.vtu"))
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        wall_in(path)


@pytest.mark.parametrize(
    ("stand_in", "message"),
    [("raise ImportError", "'vtk' extra"), ("import os; os._exit(1)", "VTK crashed on it")],
)
def test_a_package_that_is_missing_or_crashes(tmp_path, monkeypatch, stand_in, message):
    path = save(dataset(PAIR), tmp_path / "wall.vtu")
    (tmp_path / "vtkmodules.py").write_text(stand_in)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(process, "_running", {})
    with pytest.raises(InputError, match=message):
        wall_in(path)
