"""What a zone's header says of its data, which is the same in both of Tecplot's formats."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.columns.headers import Request
from fadsopt.files.surfaces.wall import Wall
from fadsopt.files.surfaces.zones import Faces, Wanted, Zone, choose, join, node_indices

# In the order of their numbers in a binary file, with the corners of a cell where that is fixed.
CORNERS = {
    "ORDERED": 0,
    "LINESEG": 2,
    "TRIANGLE": 3,
    "QUADRILATERAL": 4,
    "TETRAHEDRON": 4,
    "BRICK": 8,
    "POLYGON": 0,
    "POLYHEDRON": 0,
}


@dataclass(frozen=True)
class ZoneHeader:
    """`sizes` are I, J and K for an ordered zone, and otherwise the nodes and the cells.

    Variables and zones are numbered from 0. `shared` gives a variable the zone that holds it.
    """

    title: str
    time: float | None
    kind: str
    sizes: Sequence[int]
    centred: Collection[int]
    passive: Collection[int] = ()
    shared: Mapping[int, int] = field(default_factory=dict)
    faces_from: int | None = None
    strand: int | None = None

    @property
    def nodes(self) -> int:
        return math.prod(self.sizes) if self.kind == "ORDERED" else self.sizes[0]

    @property
    def cells(self) -> int:
        ordered = math.prod(max(size - 1, 1) for size in self.sizes)
        return ordered if self.kind == "ORDERED" else self.sizes[1]

    @property
    def volume(self) -> bool:
        solid = self.kind in ("TETRAHEDRON", "BRICK", "POLYHEDRON")
        return min(self.sizes) > 1 if self.kind == "ORDERED" else solid

    def length(self, variable: int) -> int:
        return self.cells if variable in self.centred else self.nodes

    def stored(self, variables: int) -> list[int]:
        """The variables whose values are in this zone's own data."""
        return [i for i in range(variables) if i not in self.shared and i not in self.passive]

    def element_faces(self, numbers: np.ndarray, first: int) -> Faces:
        """From each cell's node numbers, which start at `first`."""
        return Faces.from_rows(node_indices(numbers, self.nodes, first).reshape(self.cells, -1))

    def polygon_faces(self, numbers: np.ndarray, first: int) -> Faces:
        """From both nodes of every edge, then the cells on their left, then those on the right."""
        ends, sides = np.split(numbers, 2)
        ends = np.tile(node_indices(ends, self.nodes, first).reshape(-1, 2), (2, 1))
        inside = sides >= first
        if self.cells > len(sides) or not np.all(sides < self.cells + first):
            raise InputError("its edges do not match its polygons. Export the file again.")
        owners = sides[inside].astype(int) - first
        return Faces(np.repeat(owners, 2), ends[inside].ravel(), self.cells)


def _earlier(before: Sequence[Zone], index: int) -> Zone:
    if not 0 <= index < len(before):
        raise InputError("it shares data with a zone that is not before it. Export the file again.")
    return before[index]


def build_zone(
    header: ZoneHeader,
    variables: Sequence[str],
    own: Mapping[int, np.ndarray],
    faces: Faces | None,
    before: Sequence[Zone],
) -> Zone:
    """A zone from its own arrays and faces, and from what it shares with the zones before it."""
    arrays: list[np.ndarray | None] = [own.get(index) for index in range(len(variables))]
    for index, source in header.shared.items():
        theirs = _earlier(before, source).arrays
        arrays[index] = array = theirs[index] if index < len(theirs) else None
        if array is not None and len(array) != header.length(index):
            raise InputError("it shares data with a zone of another size. Export the file again.")
    if all(array is None for array in arrays):
        raise InputError("it has no values. Export the file again.")
    if header.volume:
        faces = None
    elif header.kind == "ORDERED":
        faces = Faces.of_grid(header.sizes) if header.centred and header.nodes > 1 else None
    elif header.faces_from is not None:
        faces = _earlier(before, header.faces_from).faces
        if faces is None or faces.count != header.cells or np.any(faces.nodes >= header.nodes):
            raise InputError("it shares faces with a zone of another size. Export the file again.")
    # FUN3D calls the boundary cap "boundary 7 cap", and puts the quotation marks in a binary file.
    title = header.title.strip().strip("\"'").strip()
    names = [title, re.sub(r"^boundary \d+ ", "", title)]
    return Zone(
        variables, arrays, header.centred, faces, header.volume, names, header.time, header.strand
    )


def tecplot_wall(zones: Sequence[Zone], request: Request, wanted: Wanted) -> Wall:
    """The wall made of the `wanted` zones, given by title or by number from 1."""
    # Zones that share one list of nodes each use a part of it.
    users = Counter(id(array) for zone in zones for array in zone.arrays if array is not None)
    chosen = {}
    for number in choose(wanted, [zone.names for zone in zones]):
        zone = zones[number - 1]
        shares = any(users[id(array)] > 1 for array in zone.arrays)
        chosen[number] = zone.without_spare_nodes() if shares else zone
    return join(chosen, request, wanted)
