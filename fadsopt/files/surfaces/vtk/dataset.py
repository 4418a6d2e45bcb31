"""One VTK dataset as a zone: its surface cells, and the arrays on them or on their nodes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.columns.headers import Request
from fadsopt.files.surfaces.wall import AXES
from fadsopt.files.surfaces.zones import Faces, Zone, node_indices

from .process import load
from .worker import Arrays

_DAMAGED = "Export the file again."
_HIDDEN_POINT = 2
_Scalars = list[tuple[str, np.ndarray]]


def _cells(dataset: Arrays) -> tuple[np.ndarray, Faces]:
    """Every cell, of any dimension, and that dimension."""
    count = len(dataset["points"])
    if "sizes" in dataset:
        sizes = dataset["sizes"].tolist()
        if min(sizes) < 1 or math.prod(sizes) != count:
            raise InputError(f"its points do not fill its grid. {_DAMAGED}")
        cells = Faces.of_grid(sizes)
        return np.full(cells.count, sum(size > 1 for size in sizes)), cells
    dimensions, corners, nodes = (dataset[key] for key in ("dimensions", "corners", "nodes"))
    if len(corners) != len(dimensions) or corners.min() < 0 or corners.sum() != len(nodes):
        raise InputError(f"its lists of cells disagree. {_DAMAGED}")
    owners = np.repeat(np.arange(len(corners)), corners)
    return dimensions, Faces(owners, node_indices(nodes, count, first=0), len(corners))


def _scalars(dataset: Arrays, place: str, length: int) -> _Scalars:
    found = [(str(n), dataset[f"{place}_{i}"]) for i, n in enumerate(dataset[f"{place}_names"])]
    for name, array in found:
        if len(array) != length:
            raise InputError(f"array {name!r} should have {length} values. {_DAMAGED}")
    return found


def _ghosts(arrays: _Scalars, length: int) -> np.ndarray:
    """VTK's marks on the cells or points that are blanked, or are copies from another piece."""
    return dict(arrays).get("vtkGhostType", np.zeros(length)).astype(int)


def _zone(points: np.ndarray, arrays: _Scalars, request: Request) -> Zone:
    """The mesh says where its points are, whatever arrays of coordinates it carries as well."""
    others = [
        (name, array)
        for name, array in arrays
        if name not in ("x", "y", "z")
        and (name in request.mapping.values() or not Request(AXES).score([name])[0])
    ]
    variables, values = zip(*zip("xyz", points.T, strict=False), *others, strict=True)
    return Zone(variables, values)


def _fit(zone: Zone, request: Request) -> tuple[int, ...]:
    """Greatest if the zone has all that is requested, and else greater for a nearer miss."""
    try:
        request.match(zone.variables, same=zone.repeats)
    except InputError:
        return 0, *request.score(zone.variables)
    return (1,)


def read_dataset(data: bytes, request: Request, names: Sequence[str] = ()) -> Zone | None:
    """The surface cells' own values or, if they lack one, their nodes'. None if it is empty.

    A dataset with no surface cells gives its lines, as of a meridian, or else its bare points.
    """
    if not (dataset := load(data)):
        return None
    points = dataset["points"]
    on_nodes = _scalars(dataset, "node", len(points))
    nodal = replace(_zone(points, on_nodes, request), names=names)
    if not dataset.keys() & {"sizes", "corners"}:
        return nodal
    dimensions, cells = _cells(dataset)
    if not np.any((dimensions >= 0) & (dimensions < 3)):
        return Zone((), (), volume=True, names=names)
    on_cells = _scalars(dataset, "cell", cells.count)
    kept = (dimensions == dimensions[dimensions < 3].max()) & (_ghosts(on_cells, cells.count) == 0)
    kept[cells.owners[_ghosts(on_nodes, len(points))[cells.nodes] & _HIDDEN_POINT > 0]] = False
    if not (corners := kept[cells.owners]).any():
        return None
    faces = Faces((np.cumsum(kept) - 1)[cells.owners[corners]], cells.nodes[corners], kept.sum())
    centred = _zone(points, [(name, array[kept]) for name, array in on_cells], request)
    centred = replace(centred, centred=range(3, len(centred.arrays)))
    best = max([centred] * bool(on_cells) + [nodal], key=lambda zone: _fit(zone, request))
    return replace(best, faces=faces, names=names).without_spare_nodes()
