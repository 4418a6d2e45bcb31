import re

import numpy as np
import pytest
import trimesh

import fadsopt
from fadsopt import FadsoptWarning, InputError
from fadsopt.files.schemas.axes import body_axes
from fadsopt.files.shapes import mesh as mesh_files
from fadsopt.physics.geometry.forebody import size_of, usable_points
from tests.ellipsoid import Ellipsoid, mesh_case

MESH = Ellipsoid().mesh(2)
STL, TEXT = MESH.export(file_type="stl"), MESH.export(file_type="stl_ascii")


def read(path, forward="+x", down="+z", unit="m", length=None):
    return mesh_files.read_nose(path, body_axes(forward, down), unit, length)


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("stl", b"solid by a CAD program".ljust(80) + STL[80:]),
        ("stl", STL + b"\0\0"),
        ("stl", TEXT.upper().replace("\n", "\r\n").encode("utf-8-sig")),
        ("stl", TEXT.encode("utf-16")),
        ("obj", b"# \xb0\nmtllib gone.mtl\n" + MESH.export(file_type="obj").encode()),
        ("ply", MESH.export(file_type="ply")),
        ("ply", MESH.export(file_type="ply", encoding="ascii")),
    ],
    ids=range(7),
)
def test_each_format_gives_the_same_triangles(kind, data, tmp_path, monkeypatch):
    monkeypatch.setattr(mesh_files, "_PIECE", 5000)
    assert mesh_files._triangles(data, kind, tmp_path) == pytest.approx(MESH.triangles, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "data", "fault"),
    [
        ("a.stl", b"", "the file is empty"),
        ("a.stl", STL[:-500], "damaged or cut-off STL"),
        ("a.stl", TEXT[:-500].encode(), "damaged or cut-off STL"),
        ("a.stl", STL[:100] + np.float32("nan").tobytes() + STL[104:], "not a number"),
        ("a.ply", MESH.export(file_type="ply")[:-500], "damaged or cut-off PLY"),
        ("a.ply", MESH.export(file_type="ply", encoding="ascii")[:-500], "damaged or cut-off PLY"),
        ("a.ply", b"ply\nelement face 3000000\n", "the limit is 2,000,000"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\n", "no surface"),
        ("a.step", b"ISO-10303-21;\nDATA;((\nEND-ISO-10303-21;", "damaged or cut-off STEP"),
        ("a.iges", b"1", "Give an STL, OBJ, PLY or STEP"),
        (
            "a.stl",
            trimesh.Trimesh(MESH.vertices * [1, 1, 0], MESH.faces).export(file_type="stl"),
            "flat",
        ),
    ],
    ids=range(11),
)
def test_a_bad_file_is_named_with_its_fault(name, data, fault, tmp_path):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{name}: .*{fault}"):
        read(tmp_path / name, unit="mm")


@pytest.mark.parametrize(
    ("vehicle", "fault"),
    [
        ({"length_unit": None}, "length_unit is missing"),
        ({"down": "x"}, "along one axis"),
        ({"diameter_m": 1.0}, "Remove diameter_m"),
        ({"mesh": None}, "forward describes a mesh"),
    ],
)
def test_a_mesh_needs_its_axes_and_nothing_else(vehicle, fault, tmp_path):
    with pytest.raises(InputError, match=fault):
        mesh_case(tmp_path, MESH, vehicle=vehicle)


def test_a_wrong_unit_a_wrong_axis_and_a_half_model_are_warned_of(tmp_path):
    cone = trimesh.creation.cone(40, 150, sections=64)
    cone.export(tmp_path / "cone.stl")
    with pytest.warns(FadsoptWarning) as said:
        read(tmp_path / "cone.stl", "-z", "+x", "m")
    assert re.search("80 m wide.*implausible.*front is flat", str([w.message for w in said]))
    half = trimesh.creation.uv_sphere(0.1, [32, 32])
    half.update_faces(half.triangles_center[:, 1] > 0)
    half.export(tmp_path / "half.stl")
    with pytest.warns(FadsoptWarning, match="half of a nose"):
        assert size_of(read(tmp_path / "half.stl"))[1] == pytest.approx(0.2, rel=0.01)


def test_a_mesh_given_as_a_profile_is_sent_to_the_right_key(tmp_path):
    (tmp_path / "nose.stl").write_bytes(STL)
    with pytest.raises(InputError, match=r"vehicle\.mesh"):
        fadsopt.load_layout(tmp_path / "nose.stl")


@pytest.mark.filterwarnings("ignore:.*it declares mm")
@pytest.mark.parametrize(
    ("name", "axes", "length", "width"),
    [
        ("ixv.stl", ("-x", "-z", "m"), 1.0, 1.55),
        ("x43-body.stl", ("+x", "+z", "m"), 0.5, 0.7),
        ("rocket-nose-z.stl", ("+z", "+x", "mm"), None, 0.044),
        ("robin_fuselage.step", ("-x", "-z", "m"), None, 0.25),
    ],
)
def test_real_meshes_leave_room_on_their_outer_skin(name, axes, length, width, reference_data):
    nose = read(reference_data / "meshes" / name, *axes, length)
    assert size_of(nose)[1] == pytest.approx(width, rel=0.15)
    assert len(usable_points(nose)) > 200
    assert nose.mesh.greatest_distance < 0.005 * width
