"""VTK's unstructured grids, legacy (.vtk) and XML (.vtu), through meshio."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.columns.headers import Request

from .wall import Wall, in_metres, positions


def _load(path: Path, data: bytes) -> Any:
    if b"POLYDATA" in data[:1000].upper():
        raise InputError(
            "meshio does not read VTK PolyData. In ParaView, apply Append Datasets and save as "
            ".vtu, or save the points as CSV."
        )
    try:
        import meshio
    except ImportError:
        raise InputError("VTK files need meshio. Install fadsopt with its 'vtk' extra.") from None
    try:
        # `meshio.read` would end the process on a bad file.
        return (meshio.vtk if path.suffix.lower() == ".vtk" else meshio.vtu).read(str(path))
    except Exception:  # meshio lets through whatever its parsers raise
        raise InputError(
            "not a VTK unstructured grid, or a damaged one. Export it again as .vtu."
        ) from None


def _scalars(arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each scalar, and each vector as NAME_x, NAME_y and NAME_z."""
    found = {}
    for name, array in arrays.items():
        parts = np.asarray(array, float).reshape(len(array), -1).T
        if len(parts) == 1:
            found[name] = parts[0]
        elif len(parts) <= 3:
            found |= {f"{name}_{axis}": part for axis, part in zip("xyz", parts, strict=False)}
    return found


def read_vtk(path: Path, data: bytes, request: Request) -> Wall:
    """The surface cells' own values or, if they lack one, their nodes'."""
    mesh = _load(path, data)
    depth = max((block.dim for block in mesh.cells if block.dim < 3), default=0)
    blocks = [index for index, block in enumerate(mesh.cells) if block.dim == depth]
    faces = [mesh.cells[index].data for index in blocks]
    if not faces:
        raise InputError("it has no surface cells. Export the wall alone.")
    used = np.unique(np.concatenate([block.ravel() for block in faces]))
    if used[0] < 0 or used[-1] >= len(mesh.points):
        raise InputError("a face names a node that does not exist. Export the file again.")

    def columns(points: np.ndarray, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        named = _scalars(arrays) | dict(zip("xyz", np.asarray(points, float).T, strict=False))
        matches = request.match(list(named))
        return {name: m.convert(list(named.values())[m.index]) for name, m in matches.items()}

    centres = np.concatenate([mesh.points[block].mean(axis=1) for block in faces])
    on_cells = {
        n: np.concatenate([parts[i] for i in blocks]) for n, parts in mesh.cell_data.items()
    }
    try:
        found = columns(centres, on_cells)
    except InputError:
        if not mesh.point_data:
            raise
        found = columns(mesh.points[used], {n: a[used] for n, a in mesh.point_data.items()})
    return Wall(positions(found), found, in_metres(mesh.points[used], request))
