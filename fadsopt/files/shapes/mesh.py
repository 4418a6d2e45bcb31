"""Mesh files: STL, OBJ and PLY through trimesh, and STEP through cascadio."""

import hashlib
import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fadsopt.errors import InputError, warn
from fadsopt.files.columns.units import metres_in
from fadsopt.files.schemas.section import located
from fadsopt.files.text import decode, read_bytes
from fadsopt.physics.geometry.forebody import Forebody, MeshOrigin, size_of, usable_points
from fadsopt.physics.geometry.meshes.extent import mirror_plane, mirrored
from fadsopt.physics.geometry.meshes.fitting import NoseFit, fit_nose
from fadsopt.physics.geometry.meshes.nose import FittedNose

from .step import declared_unit, step_as_glb

MOST_TRIANGLES = 2_000_000
_STEP = ("step", "stp")
_WIDTHS = 0.008, 12.0  # m: from a model rocket's nose to beyond any heat shield flown
_PIECE = 8_000_000  # bytes of a text STL that are parsed at once, which bounds the memory
_fits: dict[tuple, tuple[NoseFit, bool]] = {}


def _binary_length(data: bytes) -> int:
    return 84 + 50 * int.from_bytes(data[80:84], "little")


def _is_text_stl(data: bytes) -> bool:
    """Some binary ones start with "solid" too, so the length decides."""
    return not 0 <= len(data) - _binary_length(data) < 50


def _face_count(data: bytes, kind: str) -> int:
    """Without parsing the file, so that one which is too large is refused at once."""
    if kind == "stl" and b"\0" in data[:1000]:
        return min(int.from_bytes(data[80:84], "little"), len(data) // 50)
    if kind == "ply":
        stated = re.search(rb"element\s+face\s+(\d+)", data[:10_000])
        return int(stated[1]) if stated else 0
    return data.count(b"\nf ") if kind == "obj" else data.count(b"endloop") + data.count(b"ENDLOOP")


def _pieces(data: bytes, kind: str, path: Path) -> Iterator[bytes]:
    """Files that trimesh can take, which between them have all the faces."""
    is_text = kind == "obj" or (kind == "stl" and _is_text_stl(data))
    if is_text and not re.fullmatch(rb"[\t\r -~]*\n[\t\n\r -~]*", data[:4096]):
        try:
            data = decode(data, path)[0].encode()
        except InputError:
            raise ValueError("it is not text, nor as long as its count of faces says") from None
    if kind != "stl" or not is_text:
        yield data[: _binary_length(data)] if kind == "stl" else data
        return
    if b"endsolid" not in data[-2000:].lower():
        raise ValueError("it has no endsolid at its end")
    start, ends = 0, re.compile(rb"endfacet", re.IGNORECASE)
    while start < len(data):
        stop = found.end() if (found := ends.search(data, start + _PIECE)) else len(data)
        piece = re.sub(rb"(?m)^[ \t]*(end)?solid.*$", b"", data[start:stop].lower())
        yield b"solid part\n" + piece + b"\nendsolid part\n"
        start = stop


def _parsed(data: bytes, kind: str) -> np.ndarray:
    import trimesh

    if kind == "stl":  # which needs no scene, and takes far less memory without one
        found = trimesh.exchange.stl.load_stl(io.BytesIO(data))
        return np.asarray(found.get("vertices", ()), float).reshape(-1, 3, 3)
    scene = trimesh.load_scene(io.BytesIO(data), kind, process=False, skip_materials=True)
    parts = [np.zeros((0, 3, 3))]
    for node in scene.graph.nodes_geometry:
        placement, name = scene.graph[node]
        if len(faces := getattr(scene.geometry[name], "faces", ())):
            parts.append(trimesh.transform_points(scene.geometry[name].vertices, placement)[faces])
    return np.concatenate(parts)


def _triangles(data: bytes, kind: str, path: Path) -> np.ndarray:
    """Raises `InputError` unless the file has from 4 to `MOST_TRIANGLES` sound triangles."""

    def require_few(count: int) -> None:
        if count > MOST_TRIANGLES:
            raise InputError(
                f"{path}: {count:,} faces, and the limit is {MOST_TRIANGLES:,}. Export the nose "
                "alone, or a coarser mesh; 20,000 faces on the nose are plenty."
            )

    remedy = "Export it again, as a binary STL if you can."
    if not data.strip():
        raise InputError(f"{path}: the file is empty. {remedy}")
    require_few(count := _face_count(data, kind))
    try:
        with np.errstate(all="ignore"):
            if kind in _STEP:
                triangles = _parsed(step_as_glb(data, path), "glb") / metres_in(declared_unit(data))
            else:
                triangles = np.concatenate([_parsed(x, kind) for x in _pieces(data, kind, path)])
    except (InputError, MemoryError):
        raise
    except Exception as error:  # trimesh's parsers raise whatever they run into
        why = f" ({error})" if type(error) is ValueError else ""
        raise InputError(
            f"{path}: a damaged or cut-off {kind.upper()} file{why}. {remedy}"
        ) from None
    require_few(len(triangles))
    if kind == "ply" and len(triangles) < count:
        raise InputError(f"{path}: a damaged or cut-off PLY file, short of faces. {remedy}")
    if len(triangles) < 4:
        raise InputError(f"{path}: it has no surface, only {len(triangles)} faces. {remedy}")
    if not np.abs(triangles).max() < 1e12:
        raise InputError(f"{path}: a damaged file, with a corner that is not a number. {remedy}")
    return triangles


def _doubts(nose: Forebody, unit: str) -> Iterator[str]:
    width = size_of(nose)[1:].max()
    if not _WIDTHS[0] <= width <= _WIDTHS[1]:
        yield (
            f'with length_unit = "{unit}" it is {nose.in_words}, which is implausible. Check that '
            "unit."
        )
    sunk = nose.surface(np.zeros((1, 2)))[0][0, 0] < -0.1 * width
    if sunk or np.mean(nose.surface(usable_points(nose))[1][:, 0] > 0.9999) > 0.8:
        yield (
            f"its front is {'open or hollow' if sunk else 'flat'}, like a base. Check that "
            "`forward` is the axis out of the nose."
        )


def read_nose(path: Path, axes: np.ndarray, unit: str, length: float | None) -> FittedNose:
    """`axes` has the body axes in its rows. A nose that was read before is not fitted again."""
    kind, metres = path.suffix.lower().lstrip("."), metres_in(unit)
    if kind not in ("stl", "obj", "ply", *_STEP):
        raise InputError(f"{path}: not a mesh that is read. Give an STL, OBJ, PLY or STEP file.")
    data = read_bytes(path)
    if kind in _STEP and metres_in(declared := declared_unit(data)) != metres:
        warn(f'{path}: it declares {declared}, but its numbers are read as length_unit = "{unit}".')
    key = hashlib.sha256(data).digest(), path.name, axes.tobytes(), unit, length
    if key not in _fits:
        triangles = _triangles(data, kind, path)
        del data
        triangles = triangles @ (metres * axes.T)
        with located(str(path)):
            plane = mirror_plane(triangles.reshape(-1, 3))
            fit = fit_nose(triangles if plane is None else mirrored(triangles, plane), length)
        origin = MeshOrigin(path.name, axes, fit.tip @ axes, unit, metres, *fit[2:])
        _fits[key] = fit._replace(nose=fit.nose.found_in(origin)), plane is not None
    fit, is_half = _fits[key]
    if is_half:
        warn(f"{path}: its tip is on one edge, so it is taken as half of a nose, and mirrored.")
    for doubt in _doubts(fit.nose, unit):
        warn(f"{path}: {doubt} `fadsopt plot` draws a case's nose as it is understood.")
    return fit.nose


def read_body(path: Path, origin: MeshOrigin) -> np.ndarray:
    """All the triangles of a mesh that `read_nose` has read, in body axes and metres."""
    triangles = _triangles(read_bytes(path), path.suffix.lower().lstrip("."), path)
    triangles = (origin.metres * triangles - origin.tip) @ origin.axes.T
    return triangles if mirror_plane(triangles.reshape(-1, 3)) is None else mirrored(triangles, 0.0)
