"""Multi-block and parallel files, which only list other files, and the wall that those make.

The lists are read here and not by VTK, so that only the chosen blocks are opened, a missing one is
an error, and each one's hash is recorded.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from fadsopt.errors import InputError
from fadsopt.files.columns.headers import Request
from fadsopt.files.schemas.section import located
from fadsopt.files.surfaces.wall import Wall
from fadsopt.files.surfaces.zones import Wanted, choose, join
from fadsopt.files.text import read_bytes

from .dataset import read_dataset
from .header import LEGACY_SIGNATURE, xml_type

_LISTS = re.compile(r"vtkMultiBlockDataSet|vtkPartitionedDataSet\w*|Collection|P(?!olyData)\w+")
_DEEPEST = 8


class _Block(NamedTuple):
    """A file, with its own name and then those of the blocks that it is in."""

    path: Path
    names: tuple[str, ...]
    time: float | None = None


def _listed(element: ElementTree.Element, parent: _Block, depth: int) -> Iterator[_Block]:
    if depth > _DEEPEST:
        raise InputError("its blocks are nested too deeply. Export the wall alone.")
    for child in element:
        step = child.get("timestep")
        block = _Block(
            parent.path,
            (child.get("name", ""), *parent.names),
            parent.time if step is None else float(step),
        )
        if file := child.get("file") or child.get("Source"):
            yield block._replace(path=parent.path.parent / file.replace("\\", "/"))
        else:
            yield from _listed(child, block, depth + 1)


def _blocks(index: _Block, data: bytes, above: tuple[Path, ...] = ()) -> Iterator[_Block]:
    """The datasets that a list names, through any lists among them."""
    if index.path.resolve() in above or len(above) > _DEEPEST:
        raise InputError(f"{index.path} lists itself. Export the wall alone.")
    # Appended data are not XML.
    head, appended, _ = data.partition(b"<AppendedData")
    try:
        root = ElementTree.fromstring(head + b"</VTKFile>" * bool(appended))
        listed = list(_listed(root, index, 0))
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"its list of blocks is damaged ({error}). Export it again.") from None
    for block in listed:
        if re.fullmatch(r"\.(pvt\w|vtm|vtp[cd])", block.path.suffix.lower()):
            yield from _blocks(block, read_bytes(block.path), (*above, index.path.resolve()))
        else:
            yield block


def is_vtk(path: Path, data: bytes) -> bool:
    named = path.suffix.lower().startswith((".vt", ".pvt"))
    return named or data.startswith(LEGACY_SIGNATURE) or bool(xml_type(data))


def read_vtk(path: Path, data: bytes, request: Request, wanted: Wanted) -> Wall:
    """The wall in one dataset, or in the `wanted` blocks, given by name or by number from 1."""
    if not _LISTS.fullmatch(xml_type(data)):
        if wanted:
            raise InputError("it is a single dataset, with no zones. Remove surface.zones.")
        if (zone := read_dataset(data, request)) is None or zone.volume:
            raise InputError("it has no surface cells. Export the wall alone.")
        return join({1: zone}, request, wanted)
    blocks = list(_blocks(_Block(path, ()), data))
    chosen = {n: blocks[n - 1] for n in choose(wanted, [block.names for block in blocks])}
    if len({block.time for block in chosen.values()}) > 1:
        raise InputError("it lists several times. Give the file of one of them.")
    zones = {}
    for number, block in chosen.items():
        content = read_bytes(block.path)
        with located(str(block.path)):
            if zone := read_dataset(content, request, block.names):
                zones[number] = zone
    if not zones:
        raise InputError("its blocks are empty. Export the wall, or correct surface.zones.")
    return join(zones, request, wanted)
