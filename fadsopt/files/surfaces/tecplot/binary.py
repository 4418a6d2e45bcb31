"""Tecplot's binary .plt format: version 112, as its Data Format Guide gives it, and 191.

Tecplot's own library needs a separate download or a licence, so the format is read here. A file is
a header for every zone, and then the data of every zone, with a marker before each. Version 191
has a second marker, for zones that count their polygons' edges in 64 bits.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.columns.sheet import MAX_COLUMNS
from fadsopt.files.schemas.section import located
from fadsopt.files.surfaces.zones import Faces, Zone

from .layout import CORNERS, ZoneHeader, build_zone

SIGNATURES = (b"#!TDV", b"#!SZPLT")
_VERSIONS = (b"#!TDV112", b"#!TDV191")
_ZONE, _WIDE_ZONE, _END_OF_HEADER = 299, 298, 357
_LABELS, _USER_RECORD, _FILE_NOTE, _VARIABLE_NOTE = 599, 699, 799, 899
_DRAWINGS = (399, 499)
_TYPES = {1: "f4", 2: "f8", 3: "i4", 4: "i2", 5: "u1"}
_SIDES = {"TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 6}
_AS_ASCII = "Export the wall's zones alone, or write the file as ASCII."


class _Cursor:
    """Reads on through the bytes. It makes views, so a false count allocates nothing."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, len(_VERSIONS[0])
        self.order = "<" if data[self.at : self.at + 1] == b"\x01" else ">"

    def damaged(self, fault: str) -> InputError:
        return InputError(
            f"byte {self.at}: {fault}. The file may be cut off or damaged: copy it again, or write "
            "it as ASCII."
        )

    def array(self, kind: str, count: int) -> np.ndarray:
        size = count * int(kind[1])
        if not 0 <= size <= len(self.data) - self.at:
            raise self.damaged(f"it calls for {count:,} numbers, which are not there")
        self.at += size
        return np.frombuffer(self.data, self.order + kind, count, self.at - size)

    def integers(self, count: int) -> list[int]:
        return [int(value) for value in self.array("i4", count)]

    def integer(self) -> int:
        return self.integers(1)[0]

    def marker(self) -> float:
        return float(self.array("f4", 1)[0])

    def text(self) -> str:
        """A string has an integer for each of its bytes, and then a zero."""
        codes = bytearray()
        while code := self.integer():
            codes.append(code % 256)
        return codes.decode(errors="replace")

    def flags(self, count: int) -> list[int]:
        """An integer for each variable, if the integer before them says that they are there."""
        return self.integers(count) if self.integer() else []


@dataclass(frozen=True)
class _BinaryHeader:
    """A zone's header, and the counts that only a binary file needs."""

    zone: ZoneHeader
    neighbours: bool
    edges: int
    node_lists: int


def _zone_header(file: _Cursor, variables: int, wide: bool) -> _BinaryHeader:
    title = file.text()
    _parent, strand = file.integers(2)
    time = float(file.array("f8", 1)[0])
    _colour, code = file.integers(2)
    if not 0 <= code < len(CORNERS):
        raise InputError(f"zones of type {code} are not read. {_AS_ASCII}")
    kind = list(CORNERS)[code]
    centred = {index for index, where in enumerate(file.flags(variables)) if where}
    neighbours, joined = file.integers(2)
    edges = edge_nodes = 0
    if kind == "ORDERED":
        sizes = file.integers(3)
    else:
        sizes = [file.integer()]
        if kind.startswith("POLY") and not joined:
            edges, edge_nodes = map(int, file.array("i8" if wide else "i4", 2))
            joined = 0 if wide else file.integers(2)[1]
        sizes.append(file.integers(4)[0])
    if joined:
        raise InputError(f"lists of faces that join one zone to another are not read. {_AS_ASCII}")
    if min(sizes) < 1:
        raise file.damaged("a zone has no nodes or no cells")
    while file.integer():
        _skip_note(file)
    # Strands are stored less 1, and -2 leaves it to Tecplot.
    zone = ZoneHeader(title, time, kind, sizes, centred, strand=strand + 1 if strand > -2 else None)
    # A polyhedral zone says where each face's nodes start and the last's end, or else how many.
    return _BinaryHeader(zone, bool(neighbours), edges, edge_nodes + edges + (not wide))


def _skip_note(file: _Cursor) -> None:
    """Auxiliary data: a name, a type and a value."""
    file.text()
    file.integer()
    file.text()


def _headers(file: _Cursor, variables: int) -> list[_BinaryHeader]:
    headers: list[_BinaryHeader] = []
    while (marker := file.marker()) != _END_OF_HEADER:
        if marker in (_ZONE, _WIDE_ZONE):
            with located(f"zone {len(headers) + 1}"):
                headers.append(_zone_header(file, variables, marker == _WIDE_ZONE))
        elif marker in (_LABELS, _USER_RECORD):
            for _ in range(file.integer() if marker == _LABELS else 1):
                file.text()
        elif marker in (_FILE_NOTE, _VARIABLE_NOTE):
            file.integers(int(marker == _VARIABLE_NOTE))
            _skip_note(file)
        elif marker in _DRAWINGS:
            raise InputError(f"text and geometry records are not read. {_AS_ASCII}")
        else:
            raise file.damaged("no known record starts here")
    return headers


def _values(file: _Cursor, header: ZoneHeader, variable: int, code: int) -> np.ndarray:
    if code not in _TYPES:
        raise InputError(f"variable {variable + 1} is of type {code}, not read. {_AS_ASCII}")
    if header.kind != "ORDERED" or variable not in header.centred or header.nodes == 1:
        return file.array(_TYPES[code], header.length(variable))
    # An ordered zone's cells are padded to the number of nodes along all but the slowest index.
    slowest, *faster = (size for size in reversed(header.sizes) if size > 1)
    padded = file.array(_TYPES[code], (slowest - 1) * math.prod(faster))
    return padded.reshape(-1, *faster)[(slice(None), *(slice(-1) for _ in faster))].ravel()


def _faces(file: _Cursor, counts: _BinaryHeader) -> Faces | None:
    header = counts.zone
    if header.kind == "POLYHEDRON":
        file.array("i4", 2 * counts.edges + counts.node_lists)
        return None
    if header.kind == "POLYGON":
        return header.polygon_faces(file.array("i4", 4 * counts.edges), first=0)
    links = file.array("i4", CORNERS[header.kind] * header.cells)
    file.array("i4", counts.neighbours * _SIDES.get(header.kind, 0) * header.cells)
    return None if header.volume or not len(links) else header.element_faces(links, first=0)


def _zone(file: _Cursor, counts: _BinaryHeader, names: list[str], before: Sequence[Zone]) -> Zone:
    if file.marker() not in (_ZONE, _WIDE_ZONE):
        raise file.damaged("its data do not start here")
    types = file.integers(len(names))
    passive = {index for index, flag in enumerate(file.flags(len(names))) if flag}
    shared = {index: zone for index, zone in enumerate(file.flags(len(names))) if zone != -1}
    source = file.integer()
    header = replace(
        counts.zone, passive=passive, shared=shared, faces_from=None if source == -1 else source
    )
    stored = header.stored(len(names))
    file.array("f8", 2 * len(stored))  # each variable's least and greatest value
    own = {index: _values(file, header, index, types[index]) for index in stored}
    return build_zone(header, names, own, _faces(file, counts) if source == -1 else None, before)


def parse_binary(data: bytes) -> list[Zone]:
    """The zones of a file that starts with one of `SIGNATURES`."""
    if not data.startswith(_VERSIONS):
        version = data[5:8].decode("ascii", "replace").strip()
        form = f"version {version!r} of .plt" if data.startswith(b"#!TDV") else "the .szplt format"
        raise InputError(
            f"Tecplot's binary files are read in versions 112 and 191 of .plt, and this is {form}. "
            "Write it again as ASCII."
        )
    file = _Cursor(data)
    if file.integer() != 1:
        raise file.damaged("its byte order is not marked")
    if file.integer():
        raise InputError("it has only a grid or only a solution. Write both to one file.")
    file.text()
    if not 1 <= (count := file.integer()) <= MAX_COLUMNS:
        raise file.damaged(f"it claims {count:,} variables")
    names = [file.text() for _ in range(count)]
    zones: list[Zone] = []
    for counts in _headers(file, count):
        with located(f"zone {len(zones) + 1}"):
            zones.append(_zone(file, counts, names, zones))
    if not zones or file.at != len(data):
        raise file.damaged("its zones end here, but the file does not" if zones else "no zones")
    return zones
