"""What a VTK file says that it is, checked before VTK itself opens it."""

import math
import re

from fadsopt.errors import InputError

LEGACY_SIGNATURE = b"# vtk DataFile"
_KINDS = ("UnstructuredGrid", "PolyData", "StructuredGrid")
_XML_COUNT = re.compile(rb"""\b(NumberOf\w+|(?:Whole)?Extent)\s*=\s*["']([-\d\s]*)""")
_LEGACY_COUNT = re.compile(
    rb"^(POINTS|CELLS|CELL_TYPES|VERTICES|LINES|POLYGONS|TRIANGLE_STRIPS|DIMENSIONS|CELL_DATA"
    rb"|POINT_DATA|FIELD \S+|SCALARS \S+ \S+|[!-~]+(?= \d+ \d+ [a-z_]))((?: +\d+)+)",
    re.MULTILINE,
)
_BEST_COMPRESSION = 100  # of a whole mesh file, in items for each byte; real ones are below 1


def xml_type(data: bytes) -> str:
    """The type of an XML file, such as PolyData, or "" for any other file."""
    if LEGACY_SIGNATURE in data[:20]:
        return ""
    found = re.search(rb"""<VTKFile\b[^>]*?\stype\s*=\s*["'](\w+)""", data[:4000])
    return found[1].decode() if found else ""


def _after_title(data: bytes) -> bytes:
    """A legacy file's second line is free text, which may look like anything."""
    return data.split(b"\n", 2)[-1]


def _check_counts(data: bytes, xml: bool) -> None:
    """VTK allocates what a header claims, before it finds that the data are not there."""
    header = data.partition(b"<AppendedData")[0] if xml else _after_title(data)
    most = len(data) * (_BEST_COMPRESSION if xml and b"compressor" in data[:4000] else 1)
    for name, text in (_XML_COUNT if xml else _LEGACY_COUNT).findall(header):
        numbers = [float(word) for word in re.findall(rb"-?\d+", text)]
        if name.endswith(b"Extent"):
            numbers = [b - a + 1 for a, b in zip(numbers[::2], numbers[1::2], strict=False)]
        sizes = name in (b"CELLS", b"VERTICES", b"LINES", b"POLYGONS", b"TRIANGLE_STRIPS")
        claimed = max(numbers, default=0) if sizes else math.prod(map(abs, numbers))
        if claimed > most:
            raise InputError(
                f"{name.decode()[:40]} claims {claimed:,.0f} items, more than the file can hold. "
                "It may be cut off: export it again."
            )


def reader_for(data: bytes) -> str:
    """The name of VTK's class that reads this dataset."""
    xml = xml_type(data)
    legacy = re.search(rb"\bDATASET\s++(\w+)", _after_title(data)[:4000], re.IGNORECASE)
    stated = xml or (legacy[1].decode().replace("_", "") if legacy else "")
    kind = next((kind for kind in _KINDS if kind.lower() == stated.lower()), None)
    if kind is None:
        raise InputError(
            "not VTK PolyData or a structured or unstructured grid, or a damaged one. Export the "
            "wall as .vtp or .vtu."
        )
    if xml and b"</VTKFile>" not in data[-1000:]:
        raise InputError("it stops before </VTKFile>, so it is cut off. Export it again.")
    _check_counts(data, bool(xml))
    return f"vtk{'XML' * bool(xml)}{kind}Reader"
