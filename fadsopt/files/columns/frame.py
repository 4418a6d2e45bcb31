"""Columns in memory, such as a pandas DataFrame, in the place of a column file.

A case or a flight is a TOML document, whose keys hold file names. A frame given under such a key
is swapped for a name made from its content, and `column_source` finds it again by that name for as
long as something holds it. So the document stays plain data, and equal names mean equal numbers.
"""

import hashlib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.text import visible

ColumnSource = str | Path | Any
"""A column file, or a pandas DataFrame or mapping of arrays with the same headers."""

_NAME = re.compile(r"<.+ from a DataFrame, [0-9a-f]{12}>")


@dataclass(frozen=True, eq=False, repr=False)
class HeldColumns:
    """A copy of the caller's columns. Each holds numbers, or text with "" for an empty cell."""

    name: str
    header: tuple[str, ...]
    cells: tuple[np.ndarray, ...]

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        return _findable, (self.name, self.header, self.cells)

    def digest(self) -> str:
        """The SHA-256 of the headers and the values."""
        total = hashlib.sha256()
        for header, column in zip(self.header, self.cells, strict=True):
            total.update(repr((header, len(column))).encode())
            if column.dtype == object:
                total.update(repr(column.tolist()).encode())
            else:  # NaN has many bit patterns
                total.update(np.where(np.isnan(column), np.nan, column).astype("<f8").tobytes())
        return total.hexdigest()


_FRAMES: WeakValueDictionary[str, HeldColumns] = WeakValueDictionary()


def _findable(name: str, header: tuple[str, ...], cells: tuple[np.ndarray, ...]) -> HeldColumns:
    frame = HeldColumns(name, header, cells)
    return _FRAMES.setdefault(name, frame) if _NAME.fullmatch(name) else frame


def _text(cell: Any) -> str:
    text = visible(str(cell))
    missing = not isinstance(cell, str) and text in ("None", "nan", "<NA>", "NaT", "--")
    return "" if missing else text.strip()


def _copied(cells: Any) -> np.ndarray:
    if hasattr(cells, "isna") and getattr(cells, "ndim", 0) == 1:
        numeric = cells.dtype.kind in "fiu"
        cells = cells.to_numpy(float, na_value=np.nan) if numeric else cells.to_numpy(object)
    try:
        column = np.ma.atleast_1d(cells)
    except ValueError:  # rows of unequal lengths
        column = np.ma.array([str(cell) for cell in cells])
    if column.ndim == 1 and column.dtype.kind in "fiu":
        return np.array(np.ma.filled(column.astype(float), np.nan))
    # As text, a date or a duration cannot pass for a count of nanoseconds.
    return np.array([_text(cell) for cell in column], object)


def frame_of(given: Any, name: str) -> HeldColumns:
    """From anything with `items()`, so pandas is never imported. A named index is a column."""
    if isinstance(given, HeldColumns):
        return given
    if not hasattr(given, "items"):
        raise InputError(f"{name}: its columns have no names. Give a file, a DataFrame or a dict.")
    if any(getattr(getattr(given, "index", None), "names", ())):
        given = given.reset_index(allow_duplicates=True)
    columns = list(given.items())
    # pandas makes a tuple of a header that has a row of units under it.
    header = (" ".join(map(str, h)) if isinstance(h, tuple) else str(h) for h, _ in columns)
    return HeldColumns(
        name, tuple(map(visible, header)), tuple(_copied(cells) for _, cells in columns)
    )


def column_source(given: ColumnSource, name: str = "the DataFrame") -> Path | HeldColumns:
    """The file or the frame to read. `str` of it is what to call it in a message."""
    if not isinstance(given, str | Path):
        return frame_of(given, name)
    path = Path(given)
    if not _NAME.fullmatch(path.name):
        return path
    if (frame := _FRAMES.get(path.name)) is None:
        raise InputError(f"{path.name} is no longer in memory. Give the DataFrame again.")
    return frame


def with_frames_named(
    document: Mapping[str, Any], keys: Collection[str], source: Path
) -> tuple[dict[str, Any], tuple[HeldColumns, ...]]:
    """The document with a name for each frame, and the frames, which the caller must keep.

    `keys` are the dotted keys that name a column file, without the numbers of lists' entries.
    """
    frames: list[HeldColumns] = []

    def named(value: Any, key: str) -> Any:
        if key in keys and isinstance(value, str) and value in _FRAMES:
            frames.append(_FRAMES[value])
        elif key in keys and hasattr(value, "items"):
            frame = frame_of(value, key)
            frame = replace(frame, name=f"<{key} from a DataFrame, {frame.digest()[:12]}>")
            frames.append(_findable(frame.name, frame.header, frame.cells))
            return frame.name
        elif isinstance(value, Mapping):
            return {k: named(v, f"{key}.{k}" if key else k) for k, v in value.items()}
        elif isinstance(value, list):
            return [named(item, key) for item in value]
        elif hasattr(value, "columns"):
            raise InputError(
                f"{source}: {key} cannot be a DataFrame. Give it in the place of a column file's "
                f"name: {', '.join(keys)}."
            )
        return value

    return named(document, ""), tuple(frames)
