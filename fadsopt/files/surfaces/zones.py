"""The parts of a mesh file, and the wall that the chosen ones make."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.columns.headers import Request
from fadsopt.files.schemas.section import located

from .repeats import overlapping
from .wall import AXES, Wall, positions

Wanted = Sequence[str | int]
"""The parts of a file to read, by name or by number; none means all."""


@dataclass(frozen=True)
class Faces:
    """Faces with any number of corners: corner i is node `nodes[i]` of face `owners[i]`."""

    owners: np.ndarray
    nodes: np.ndarray
    count: int

    @classmethod
    def from_rows(cls, corners: np.ndarray) -> "Faces":
        count, width = corners.shape
        return cls(np.repeat(np.arange(count), width), corners.ravel(), count)

    @classmethod
    def of_grid(cls, sizes: Sequence[int]) -> "Faces":
        """The cells of a structured grid of nodes, whose first index varies fastest."""
        index = np.arange(np.prod(sizes)).reshape([size for size in reversed(sizes) if size > 1])
        corners = [index]
        for axis in range(index.ndim):
            corners = [np.delete(corner, end, axis) for corner in corners for end in (0, -1)]
        return cls.from_rows(np.stack([corner.ravel() for corner in corners], axis=1))

    def means(self, values: np.ndarray) -> np.ndarray:
        """Each face's mean of nodal values. A triangle stored with four corners has three."""
        pairs = np.sort(self.owners * len(values) + self.nodes)
        owners, nodes = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(values))
        corners = np.bincount(owners, minlength=self.count)
        if not corners.all():
            raise InputError("a face has no corners. Export the file again.")
        return np.bincount(owners, values[nodes]) / corners


@dataclass(frozen=True)
class Zone:
    """A piece of mesh. It has one array for each variable, or None for one that it lacks.

    The arrays numbered in `centred` have a value for each face, and the others for each node.
    A `strand` is Tecplot's series of zones that are one part at several times. Strand 0 is for
    static zones, which go with any time.
    """

    variables: Sequence[str]
    arrays: Sequence[np.ndarray | None]
    centred: Collection[int] = ()
    faces: Faces | None = None
    volume: bool = False
    names: Sequence[str] = ()
    time: float | None = None
    strand: int | None = None

    def without_spare_nodes(self) -> "Zone":
        """The zone with only those nodes that its faces use."""
        if self.faces is None:
            return self
        used, nodes = np.unique(self.faces.nodes, return_inverse=True)
        arrays = [
            array if array is None or index in self.centred else array[used]
            for index, array in enumerate(self.arrays)
        ]
        return replace(self, arrays=arrays, faces=replace(self.faces, nodes=nodes))

    def repeats(self, first: int, second: int) -> bool:
        one, other = self.arrays[first], self.arrays[second]
        return one is not None and other is not None and np.array_equal(one, other)


def node_indices(numbers: np.ndarray, nodes: int, first: int = 1) -> np.ndarray:
    """Node numbers that start at `first` as indices from 0."""
    if not np.all((numbers >= first) & (numbers < nodes + first) & (numbers == np.round(numbers))):
        raise InputError("a face names a node that does not exist. Export the file again.")
    return numbers.astype(int) - first


def _listing(items: Sequence[str | int]) -> str:
    return ", ".join(map(repr, items[:20])) + (", …" if len(items) > 20 else "")


def check_present(wanted: Wanted, present: Sequence[str | int], kind: str) -> None:
    for zone in wanted:
        if zone not in present:
            raise InputError(
                f"no {kind} {zone!r}; the file has {_listing(present)}. Correct surface.zones."
            )


def choose(wanted: Wanted, names: Sequence[Sequence[str]]) -> list[int]:
    """The numbers, from 1, of the wanted zones. Each zone answers to any of its `names`."""
    titles = dict.fromkeys(name for zone in names for name in zone if name)
    check_present(wanted, [*titles, *range(1, len(names) + 1)], "zone")
    return [
        number
        for number, zone in enumerate(names, 1)
        if not wanted or number in wanted or any(name in wanted for name in zone)
    ]


def _zone_wall(zone: Zone, request: Request) -> Wall:
    matches = request.match(zone.variables, same=zone.repeats)
    columns = {}
    for name, match in matches.items():
        if (array := zone.arrays[match.index]) is None:
            raise InputError(f"it has no {name}. Leave it out with surface.zones.")
        columns[name] = match.convert(array.astype(float))
    centred = {name for name, match in matches.items() if match.index in zone.centred}
    nodes = None if centred & set(AXES) else positions(columns)
    if nodes is None or (centred and zone.faces is None):
        raise InputError("it has no nodes. Export its coordinates at the nodes.")
    if centred and zone.faces:
        columns |= {name: zone.faces.means(columns[name]) for name in columns.keys() - centred}
    return Wall(positions(columns), columns, nodes)


def _several_times(zones: Mapping[int, Zone]) -> InputError:
    times = {number: zone.time or 0 for number, zone in zones.items()}
    first, last = min(times.values()), max(times.values())
    return InputError(
        f"its zones are from several times, {first:g} to {last:g}. Choose one time's by number "
        "with surface.zones, along with any part of the wall that is static. The last time has "
        f"{[number for number, time in times.items() if time == last]}."
    )


def _require_one_time(zones: Mapping[int, Zone]) -> None:
    """A zone with no time goes with any, unless its strand goes on: then it is from time 0."""
    groups: dict[int | str, dict[int, Zone]] = defaultdict(dict)
    for number, zone in zones.items():
        if zone.strand:
            groups[zone.strand][number] = zone
        if zone.strand != 0 and zone.time is not None:
            groups["transient"][number] = zone
        elif zone.time:  # some solvers state each step's time, but no strand
            groups["static"][number] = zone
    if any(len({zone.time or 0 for zone in group.values()}) > 1 for group in groups.values()):
        raise _several_times(zones)


def _overlap_doubt(zones: Mapping[int, Zone], parts: Sequence[Wall]) -> str:
    if (pair := overlapping(parts)) is None:
        return ""
    first, second = (list(zones)[index] for index in pair)
    if (zones[first].time or 0) != (zones[second].time or 0):
        raise _several_times(zones)
    return (
        f"zones {first} and {second} repeat the same nodes with other values, and are averaged. If "
        "they are steps of one run, choose the last by its number with surface.zones."
    )


def join(zones: dict[int, Zone], request: Request, wanted: Wanted) -> Wall:
    """The wall made of these zones, by number. A volume is left out unless it was asked for."""
    surfaces = {number: zone for number, zone in zones.items() if not zone.volume}
    if not surfaces or (wanted and len(surfaces) < len(zones)):
        raise InputError(
            f"zone {min(zones.keys() - surfaces.keys())} is a volume, with no surface cells. "
            "Choose the wall with surface.zones, or export the wall alone."
        )
    _require_one_time(surfaces)
    parts: list[Wall] = []
    for number, zone in surfaces.items():
        with located(f"zone {number}") if len(zones) > 1 or wanted else nullcontext():
            parts.append(_zone_wall(zone, request))
            if odd := parts[-1].values.keys() ^ parts[0].values.keys():
                raise InputError(
                    f"only some zones have {min(odd)}. Export the same variables in each."
                )
    values = {name: np.concatenate([p.values[name] for p in parts]) for name in parts[0].values}
    titles = [next(filter(None, zone.names), number) for number, zone in surfaces.items()]
    read = f" (read as one wall: {_listing(titles)}; surface.zones chooses among them)"
    return Wall(
        positions(values),
        values,
        np.concatenate([part.nodes for part in parts]),
        read if len(parts) > 1 and not wanted else "",
        _overlap_doubt(surfaces, parts),
    )
