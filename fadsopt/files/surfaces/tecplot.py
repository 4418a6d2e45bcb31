"""Tecplot's ASCII format: ordered and finite-element zones, by point or by block."""

import math
import re
from dataclasses import dataclass

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.columns.headers import Request
from fadsopt.files.schemas.section import located

from .wall import AXES, Wall, Zones, check_zones, node_indices, numbers_in, positions

_FLAGS = re.IGNORECASE | re.MULTILINE
VARIABLES = re.compile(r"^[ \t]*VARIABLES\s*=", _FLAGS)
_ZONE = re.compile(r"^[ \t]*ZONE\b(?!\s*=)", _FLAGS)
_RECORD = re.compile(
    r"^[ \t]*(TEXT|GEOMETRY|CUSTOMLABELS|DATASETAUXDATA|VARAUXDATA|TITLE|FILETYPE)\b", _FLAGS
)
_SETTING = re.compile(
    r'[\s,]*(AUXDATA\s+)?([A-Z][\w.]*)\s*=\s*("(?:[^"\\]|\\.)*"|\([^)]*\)|\d+(?=[A-Z]\s*=)|[^\s,]+)',
    re.IGNORECASE,
)
_CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4}


@dataclass(frozen=True)
class Zone:
    """One array for each variable, None if it is passive, and each face's node indices."""

    title: str
    time: str
    arrays: list[np.ndarray | None]
    centred: set[int]
    faces: np.ndarray | None
    volume: bool


def _listed(text: str, variables: int) -> dict[int, str]:
    """([1-3,5]=A, [4]) as {0: "A", 1: "A", 2: "A", 4: "A", 3: ""}, and (A, B) by position."""
    if "[" not in text:
        return dict(enumerate(re.findall(r"\w+", text)))
    return {
        index: value
        for ranges, value in re.findall(r"\[([^\]]*)\]\s*(?:=\s*(\w+))?", text)
        for first, last in re.findall(r"(\d{1,6})(?:\s*-\s*(\d{1,6}))?", ranges)
        for index in range(int(first) - 1, min(int(last or first), variables))
    }


def _grid_faces(sizes: list[int]) -> np.ndarray:
    """The corners of each cell of an ordered zone, with I varying fastest."""
    index = np.arange(math.prod(sizes)).reshape([n for n in reversed(sizes) if n > 1] or [1])
    corners = [index]
    for axis in range(index.ndim):
        corners = [np.delete(corner, end, axis) for corner in corners for end in (0, -1)]
    return np.stack([corner.ravel() for corner in corners], axis=1)


def _earlier(zones: list[Zone], number: str) -> Zone:
    if not zones or (number and not (number.isdecimal() and 1 <= int(number) <= len(zones))):
        raise InputError("it shares data with a zone that is not before it. Export the file again.")
    return zones[int(number or 0) - 1]


def _read_zone(text: str, variables: int, before: list[Zone]) -> Zone:
    settings, start = {}, 0
    while setting := _SETTING.match(text, start):
        start = setting.end()
        if not setting[1]:
            key, value = setting[2].upper(), setting[3].strip('"')
            settings[key] = value.strip() if key == "T" else value.upper()

    def count(*keys: str) -> int:
        value = next((settings[key] for key in keys if key in settings), "0")
        if not (value.isdecimal() and len(value) < 10):
            raise InputError(f"{keys[0]}={value[:20]} is not a count. Export the file again.")
        return int(value)

    data = _RECORD.split(text[start:], maxsplit=1)[0].lstrip(", \t\n")
    numbers = numbers_in(data)
    kind = settings.get("ZONETYPE", settings.get("ET", "ORDERED")).removeprefix("FE")
    if settings.get("F", "").startswith("FE") and kind == "ORDERED":
        kind = "TRIANGLE"
    corners = {**_CORNERS, "TETRAHEDRON": 4, "BRICK": 8, "ORDERED": 0}.get(kind)
    if corners is None or "D" in settings:
        raise InputError(
            "polygons, polyhedra and D= lists are not read. Export triangles or quadrilaterals "
            "with every variable, or points as CSV."
        )
    sizes = [count("I") or max(len(numbers) // variables, 1), count("J") or 1, count("K") or 1]
    nodes, cells = math.prod(sizes), math.prod(max(size - 1, 1) for size in sizes)
    if corners:
        nodes, cells = count("NODES", "N", "I"), count("ELEMENTS", "E", "J")
    location, shared, passive = (
        _listed(settings.get(key, ""), variables)
        for key in ("VARLOCATION", "VARSHARELIST", "PASSIVEVARLIST")
    )
    centred = {index for index, where in location.items() if where == "CELLCENTERED"}
    own = [index for index in range(variables) if index not in shared and index not in passive]
    lengths = [cells if index in centred else nodes for index in own]
    links = 0 if "CONNECTIVITYSHAREZONE" in settings else corners * cells
    stored, extra = sum(lengths), len(numbers) - sum(lengths) - links
    if extra < 0 or (extra and "FACENEIGHBORCONNECTIONS" not in settings) or not nodes * stored:
        raise InputError(
            f"{len(numbers)} numbers, but its header calls for {stored + links}. The file may be "
            "cut off: export it again."
        )
    packing = settings.get("DATAPACKING", settings.get("F", ""))
    # The default has changed between versions of Tecplot, so the first line decides.
    by_point = (
        "POINT" in packing if packing else len(numbers_in(data.split("\n", 1)[0])) == len(own)
    )
    if by_point and not centred:
        blocks = list(numbers[:stored].reshape(nodes, -1).T)
    else:
        blocks = np.split(numbers[:stored], np.cumsum(lengths)[:-1])
    arrays: dict[int, np.ndarray | None] = dict(zip(own, blocks, strict=True))
    for index, source in shared.items():
        arrays[index] = array = _earlier(before, source).arrays[index]
        if array is not None and len(array) != (cells if index in centred else nodes):
            raise InputError("it shares data with a zone of another size. Export the file again.")
    faces: np.ndarray | None
    if links:
        faces = node_indices(numbers[stored : stored + links], nodes).reshape(cells, corners)
    elif corners:
        faces = _earlier(before, settings["CONNECTIVITYSHAREZONE"]).faces
        if faces is None or len(faces) != cells or faces.max() >= nodes:
            raise InputError("it shares faces with a zone of another size. Export the file again.")
    else:
        faces = _grid_faces(sizes) if centred and nodes > 1 else None
    return Zone(
        settings.get("T", ""),
        settings.get("SOLUTIONTIME", ""),
        [arrays.get(index) for index in range(variables)],
        centred,
        faces,
        kind not in _CORNERS if corners else min(sizes) > 1,
    )


def parse_tecplot(text: str) -> tuple[list[str], list[Zone]]:
    """The variables' names and the zones."""
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    head, *bodies = _ZONE.split(text)
    listing = VARIABLES.split(head, maxsplit=1)[1:] or [""]
    if not bodies:
        listing = re.split(r"\n(?=[ \t]*[-+.\d])", listing[0], maxsplit=1)
        bodies = listing[1:]
    words = re.findall(r'"([^"]*)"|\'([^\']*)\'|([^\s,]+)', _RECORD.split(listing[0])[0])
    names = ["".join(word) for word in words]
    if not names or not bodies:
        raise InputError("no VARIABLES line with data after it. Export the file again.")
    zones: list[Zone] = []
    for number, body in enumerate(bodies, 1):
        with located(f"zone {number}"):
            zones.append(_read_zone(body, len(names), zones))
    return names, zones


def read_tecplot(text: str, request: Request, wanted: Zones) -> Wall:
    """The wall made of the `wanted` zones, given by title or by number from 1."""
    names, zones = parse_tecplot(text)
    matches = request.match(names)
    titles = [zone.title for zone in zones if zone.title]
    check_zones(wanted, [*titles, *range(1, len(zones) + 1)], "zone")
    chosen = {
        n: z for n, z in enumerate(zones, 1) if not wanted or n in wanted or z.title in wanted
    }
    if len({zone.time for zone in chosen.values()} - {""}) > 1:
        raise InputError("its zones are from several times. Choose one time's with surface.zones.")
    parts, nodes = [], []
    for number, zone in chosen.items():
        if zone.volume:
            raise InputError(f"zone {number} is a volume. Choose the wall with surface.zones.")
        columns = {}
        for name, match in matches.items():
            if (array := zone.arrays[match.index]) is None:
                raise InputError(f"zone {number} has no {name}. Leave it out with surface.zones.")
            columns[name] = match.convert(array)
        centred = {name for name, match in matches.items() if match.index in zone.centred}
        if centred & set(AXES) or (centred and zone.faces is None):
            raise InputError(f"zone {number} has no nodes. Export its coordinates at the nodes.")
        nodes.append(positions(columns))
        for name in columns.keys() - centred if centred else ():
            columns[name] = columns[name][zone.faces].mean(axis=1)
        parts.append(columns)
    joined = {name: np.concatenate([part[name] for part in parts]) for name in matches}
    return Wall(positions(joined), joined, np.concatenate(nodes))
