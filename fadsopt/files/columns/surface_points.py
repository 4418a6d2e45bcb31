"""What an export of a surface has beside y and z: the points' x, and which of them are valid.

Neither is needed, so one that cannot be read only warns, unless a mapping names it.
"""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fadsopt.errors import InputError, warn

from .headers import Request
from .reader import Columns, read_columns
from .units import find_unit

_MASK = re.compile(r"(vtk)?validpoint(mask)?|i?blank(ing|ed)?|(is)?(in)?valid|mask(ed)?")
_ZERO_IS_INVALID = re.compile(r"(vtk)?valid.*|isvalid|iblank")


def _as_written(path: Path, header: str) -> np.ndarray | None:
    try:
        return read_columns(path, ["it"], gaps=["it"], mapping={"it": header})["it"]
    except InputError as error:
        warn(f"column {header!r} is not used to find the heat shield's valid points. {error}")
        return None


def is_axial(key: str) -> bool:
    """Whether this key of a column mapping is for x."""
    return key.partition("_")[0].lower() == "x"


def axial_positions(path: Path, columns: Columns, mapping: Mapping[str, str]) -> np.ndarray | None:
    """x in metres, if the file has it. With no unit of its own, it has z's or the radius's."""
    if stated := {key: header for key, header in mapping.items() if is_axial(key)}:
        return read_columns(path, ["x_m"], gaps=["x_m"], mapping=stated)["x_m"]
    # Where a mapping turns the file's axes, the third may have any name.
    axes = (each for axis in "xyz" for each in Request([f"{axis}_m"]).candidates(columns.header))
    if not (found := [each for each in axes if each[0] not in columns.sources.values()]):
        return None
    header, rest = found[0]
    if (x := _as_written(path, header)) is None or len(x) != len(columns):
        return None
    if unit := find_unit(rest, "length"):
        return x * float(unit.size)
    across = "z_m" if "z_m" in columns else "radius_m"
    written = _as_written(path, columns.sources[across])
    if written is None or not np.nansum(np.abs(written)):
        return None
    return np.asarray(x * np.nansum(np.abs(columns[across])) / np.nansum(np.abs(written)))


def masked_rows(path: Path, columns: Columns, values: np.ndarray) -> tuple[str, np.ndarray]:
    """The header of a mask, as from ParaView or an overset grid, and the rows that it voids."""
    for header in map(str.strip, columns.header):
        name = re.sub(r"[\W_]", "", header).lower()
        if not _MASK.fullmatch(name) or header in columns.sources.values():
            continue
        if (mask := _as_written(path, header)) is None or len(mask) != len(values):
            continue
        if _ZERO_IS_INVALID.fullmatch(name):
            return header, mask == 0
        # Programs differ on which way round a mask is. The void rows all hold one filler.
        filled = [rows for rows in (mask == 0, mask != 0) if len(np.unique(values[rows])) == 1]
        if len(filled) == 1 and not filled[0].all():
            return header, filled[0]
    return "", np.zeros(len(values), bool)
