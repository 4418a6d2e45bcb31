"""Cart3D's annotated triangulations: counts, nodes, triangles, components, then nodal scalars."""

from collections.abc import Sequence

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.columns.headers import Request

from .fortran import byte_order, numbers_in, records
from .wall import AXES, Wall
from .zones import Wanted, check_present, node_indices


def _lengths(counts: Sequence[int], place: str) -> list[int]:
    """How many numbers each of the four sections has."""
    if len(counts) != 3 or min(counts) < 1:
        raise InputError(
            f"{place} should count the nodes, triangles and scalars. Give Cart3D's "
            "Components.i.triq, which has the solution."
        )
    nodes, triangles, scalars = counts
    return [3 * nodes, 3 * triangles, triangles, scalars * nodes]


def _formatted(text: str) -> list[np.ndarray]:
    first, _, rest = text.lstrip().partition("\n")
    words = first.replace(",", " ").split()
    lengths = _lengths([int(w) if w.isdecimal() and len(w) < 10 else 0 for w in words], "line 1")
    numbers = numbers_in(rest)
    if len(numbers) != sum(lengths):
        raise InputError(
            f"{len(numbers)} numbers, but line 1 calls for {sum(lengths)}. The file may be cut "
            "off: copy it again."
        )
    return np.split(numbers, np.cumsum(lengths)[:-1])


def _unformatted(data: bytes) -> list[np.ndarray]:
    """One record for each section, in either byte order. Its length gives its precision."""
    order = byte_order(data) or "<"
    head, *body = records(data, order, most=6)
    counts = np.frombuffer(head, f"{order}i{len(head) // 3}") if len(head) in (12, 24) else ()
    lengths = _lengths([int(count) for count in counts], "record 1")
    if len(body) != len(lengths):
        raise InputError(
            "it should have five records: counts, nodes, triangles, components and scalars. Copy "
            "it again, or write it as ASCII."
        )
    sections = []
    for number, (record, length, kind) in enumerate(zip(body, lengths, "fiif", strict=True), 2):
        if len(record) not in (4 * length, 8 * length):
            raise InputError(
                f"record {number} has {len(record)} bytes, but record 1 calls for {length} "
                "numbers. Copy it again, or write it as ASCII."
            )
        sections.append(np.frombuffer(record, f"{order}{kind}{len(record) // length}"))
    return [section.astype(float) for section in sections]


def read_triq(content: str | bytes, request: Request, wanted: Wanted) -> Wall:
    """A .triq, whose first scalar is Cp: text, or unformatted bytes. `wanted` are components."""
    if "cp" not in request.required:
        raise InputError('a .triq file is read for its Cp. Set surface.quantity = "cp".')
    sections = _formatted(content) if isinstance(content, str) else _unformatted(content)
    points, faces, components, values = sections
    nodes = len(points) // 3
    present = [int(c) for c in np.unique(components[np.isfinite(components)])]
    check_present(wanted, present, "component")
    corners = node_indices(faces, nodes).reshape(-1, 3)
    used = np.unique(corners[np.isin(components, wanted)] if wanted else corners)
    unit = Request(AXES[:1], units=request.units).match(["x"])["x_m"]
    points = unit.convert(points.reshape(-1, 3)[used])
    return Wall(points, {"cp": values.reshape(nodes, -1)[used, 0]}, points)
