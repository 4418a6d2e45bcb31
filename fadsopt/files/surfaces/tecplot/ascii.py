"""Tecplot's ASCII format, as its Data Format Guide gives it, with the keywords of old versions."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.columns.sheet import MAX_COLUMNS
from fadsopt.files.schemas.section import located
from fadsopt.files.surfaces.fortran import numbers_in
from fadsopt.files.surfaces.zones import Faces, Zone

from .layout import CORNERS, ZoneHeader, build_zone
from .records import AsciiRecord, split_records, variable_list, variable_names, zone_settings

_Settings = Mapping[str, str]


def _count(settings: _Settings, *keys: str) -> int:
    """The first of these settings, or 0."""
    key = next((key for key in keys if key in settings), "")
    return _whole(settings.get(key, "0"), key)


def _whole(value: str, key: str) -> int:
    if not (value.isdecimal() and len(value) < 10):
        raise InputError(f"{key}={value[:20]} is not a count. Export the file again.")
    return int(value)


def _kind(settings: _Settings) -> str:
    """The kind of zone, or "" for finite elements of a kind that is not stated."""
    kind = settings.get("ZONETYPE", settings.get("ET", "")).removeprefix("FE")
    if kind and kind not in CORNERS:
        raise InputError(
            f"zones of type {kind[:20]} are not read. Export triangles, quadrilaterals or polygons."
        )
    elements = settings.get("F", "").startswith("FE") or {"E", "ELEMENTS"} & settings.keys()
    return kind or ("" if elements else "ORDERED")


def _header(settings: _Settings, variables: int, numbers: int, zones_before: int) -> ZoneHeader:
    kind = _kind(settings)
    if kind == "ORDERED":
        j, k = _count(settings, "J") or 1, _count(settings, "K") or 1
        sizes = [_count(settings, "I") or max(numbers // (variables * j * k), 1), j, k]
    else:
        sizes = [_count(settings, "NODES", "N", "I"), _count(settings, "ELEMENTS", "E", "J")]
        if not sizes[0]:
            raise InputError("it does not count its nodes. Add NODES= and ELEMENTS= to its header.")
    location, sources, passive = (
        variable_list(settings.get(key, ""), variables)
        for key in ("VARLOCATION", "VARSHARELIST", "PASSIVEVARLIST")
    )
    if unknown := set(location.values()) - {"NODAL", "CELLCENTERED", ""}:
        raise InputError(f"VARLOCATION has {min(unknown)[:20]}. Write NODAL or CELLCENTERED.")
    shared = {i: _whole(n or str(zones_before), "VARSHARELIST") - 1 for i, n in sources.items()}
    # D=(1,2,FECONNECT) is the old way to share with the zone just before.
    duplicated = re.findall(r"\w+", settings.get("D", ""))
    numbered = (_whole(word, "D") for word in duplicated if word != "FECONNECT")
    shared |= {n - 1: zones_before - 1 for n in numbered if 1 <= n <= variables}
    faces_from = zones_before - 1 if "FECONNECT" in duplicated else None
    if "CONNECTIVITYSHAREZONE" in settings:
        faces_from = _count(settings, "CONNECTIVITYSHAREZONE") - 1
    time = strand = None
    with suppress(KeyError, ValueError):
        time = float(settings["SOLUTIONTIME"].replace("D", "E"))
    with suppress(InputError, KeyError):  # -1 leaves it to Tecplot, as does none
        strand = _whole(settings["STRANDID"], "STRANDID")
    centred = {index for index, where in location.items() if where == "CELLCENTERED"}
    return ZoneHeader(
        settings.get("T", ""), time, kind, sizes, centred, set(passive), shared, faces_from, strand
    )


def _with_kind(header: ZoneHeader, links: int) -> ZoneHeader:
    """With no ET=, as from FUN3D, the count of node numbers gives the corners of a cell."""
    kinds = {3 * header.cells: "TRIANGLE", 8 * header.cells: "BRICK"}
    return header if header.kind else replace(header, kind=kinds.get(links, "QUADRILATERAL"))


def _links(header: ZoneHeader, settings: _Settings, left: int) -> int:
    """How many numbers after the values describe the cells. `left` is how many there are."""
    if header.faces_from is not None:
        return 0
    if header.kind == "POLYHEDRON":
        return max(left, 1)
    if header.kind == "POLYGON":
        return 4 * max(_count(settings, "FACES"), 1)
    return CORNERS[header.kind] * header.cells


def _disorder(rows: np.ndarray) -> float:
    """How far each row's values lie from their neighbours and from their mean."""
    return float(np.abs(np.diff(rows)).sum() + np.abs(rows - rows.mean(axis=1)[:, None]).sum())


def _by_point(settings: _Settings, data: str, values: np.ndarray, variables: int) -> bool:
    """Whether the values come node by node, and not variable by variable.

    The guide's default is BLOCK. But POINT was the default once, and many programs still write a
    row for each node without saying so. Where the lines could be such rows, the values show which
    it is: the wrong reading mixes the variables, and so is far more disordered.
    """
    if packing := settings.get("DATAPACKING", settings.get("F", "")):
        if packing.removeprefix("FE") not in ("POINT", "BLOCK"):
            raise InputError(f"its packing is {packing[:20]}. Write DATAPACKING=POINT or BLOCK.")
        return packing.endswith("POINT")
    if len(numbers_in(data.split("\n", 1)[0])) != variables:
        return False
    # Ranks, so that the variable with the largest numbers does not decide alone.
    ranks = np.searchsorted(np.sort(values), values)
    return _disorder(ranks.reshape(-1, variables).T) < _disorder(ranks.reshape(variables, -1))


def _faces(header: ZoneHeader, settings: _Settings, links: np.ndarray) -> Faces | None:
    # With NV=, a variable numbers the nodes in an order of its own.
    if not len(links) or header.volume or "NV" in settings:
        return None
    build = header.polygon_faces if header.kind == "POLYGON" else header.element_faces
    return build(links, first=1)


def _read_zone(body: str, variables: Sequence[str], before: Sequence[Zone]) -> Zone:
    settings, data = zone_settings(body)
    numbers = numbers_in(data)
    header = _header(settings, len(variables), len(numbers), len(before))
    own = header.stored(len(variables))
    lengths = [header.length(index) for index in own]
    stored = sum(lengths)
    header = _with_kind(header, len(numbers) - stored)
    end = stored + _links(header, settings, len(numbers) - stored)
    neighbours = _count(settings, "FACENEIGHBORCONNECTIONS", "NUMCONNECTEDBOUNDARYFACES")
    if len(numbers) < end or (len(numbers) > end and not neighbours):
        remedy = "The file may be cut off" if len(numbers) < end else "A count or a name is wrong"
        raise InputError(
            f"{len(numbers)} numbers, but its header calls for {end}. {remedy}: export it again."
        )
    values = numbers[:stored]
    nodal = own and not any(index in header.centred for index in own)
    if nodal and _by_point(settings, data, values, len(own)):
        arrays = list(values.reshape(header.nodes, -1).T)
    else:
        arrays = np.split(values, np.cumsum(lengths, dtype=int)[:-1])
    faces = _faces(header, settings, numbers[stored:end])
    return build_zone(header, variables, dict(zip(own, arrays, strict=False)), faces, before)


def _with_zone(records: list[AsciiRecord]) -> list[AsciiRecord]:
    """Rows of numbers straight after the file's header make a zone, with no ZONE line."""
    if any(record.keyword == "ZONE" for record in records):
        return records
    for index, record in enumerate(records):
        head, *rows = re.split(r"\n(?=[ \t]*+[-+.\d])", record.body, maxsplit=1)
        if rows and record.keyword not in ("TEXT", "GEOMETRY"):
            zone = AsciiRecord("ZONE", record.line + head.count("\n") + 1, rows[0])
            return [*records[:index], record._replace(body=head), zone]
    return records


def parse_ascii(text: str) -> list[Zone]:
    """The zones, each with the variables that were last listed before it."""
    variables: list[str] = []
    zones: list[Zone] = []
    for keyword, line, body in _with_zone(list(split_records(text))):
        if keyword == "VARIABLES":
            variables = variable_names(body)
            if len(variables) > MAX_COLUMNS:
                raise InputError(
                    f"line {line}: more than the limit of {MAX_COLUMNS:,} variables. Check that a "
                    "ZONE line comes before the numbers."
                )
        elif keyword == "ZONE" and variables:
            with located(f"line {line}, zone {len(zones) + 1}"):
                zones.append(_read_zone(body, variables, zones))
        elif keyword == "ZONE":
            raise InputError(f"line {line}: a zone with no VARIABLES before it. Name them first.")
    if not zones:
        raise InputError("no VARIABLES line with data after it. Export the file again.")
    return zones
