"""Columns that only spaces part, where a name or a cell, such as a date, has spaces in it too."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .numbers import has_thousands, looks_numeric

_OVERHANG = 500  # characters by which a row may be longer than its header
_LINES_AT_ONCE = 2000
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY = (
    rf"\d{{1,2}} {_MONTH} \d{{4}}|{_MONTH} {{1,2}}\d{{1,2}},? \d{{4}}"
    rf"|\d{{1,4}}[-/.](?:\d{{1,2}}|{_MONTH})[-/.]\d{{1,4}}"
)
_CLOCK = r"\d{1,2}:\d\d\S*(?: [ap]m\b)?(?: (?:utc|gmt|tdb|tai)\b)?"
_DATED_WORD = re.compile(rf"(?:{_DAY})(?: {{1,2}}{_CLOCK})?(?!\S)|\S+", re.IGNORECASE)


def dated_words(line: str) -> tuple[str, ...]:
    """The words of a line, with a date and its time of day as one."""
    return tuple(_DATED_WORD.findall(line))


def _is_data(line: str) -> bool:
    """Not a row of units, nor a closing line of prose."""
    return sum(map(looks_numeric, line.split())) >= 2


def _inked(lines: Sequence[str], width: int) -> np.ndarray:
    """At which positions any of the lines has more than a space."""
    inked = np.zeros(width, bool)
    for start in range(0, len(lines), _LINES_AT_ONCE):
        codes = np.array(lines[start : start + _LINES_AT_ONCE], f"U{width}")
        inked |= (codes.view(np.uint32).reshape(-1, width) > ord(" ")).any(axis=0)
    return inked


def _cuts(names: np.ndarray, cells: np.ndarray) -> list[int] | None:
    """Where columns start: at the widest gutter between two stretches with a name over cells."""
    edges = np.flatnonzero(np.diff(names | cells, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    spans = enumerate(zip(starts, ends, strict=True))
    headed = [index for index, (a, b) in spans if names[a:b].any() and cells[a:b].any()]
    cuts = [0]
    for left, right in pairwise(headed):
        gutters = starts[left + 1 : right + 1] - ends[left:right]
        if np.sum(gutters == gutters.max()) > 1:
            return None
        cuts.append(int(starts[left + 1 + gutters.argmax()]))
    return cuts


def _is_doubtful(column: Sequence[str]) -> bool:
    """Beside a gap, a number may have slid across. Two in one cell may be two columns."""
    if "" in column and any(map(looks_numeric, column)):
        return True
    spaced = (cell for cell in column if " " in cell)
    return any(has_thousands(cell) or all(map(looks_numeric, cell.split())) for cell in spaced)


def aligned_cells(header: str, lines: Sequence[str]) -> list[tuple[str, ...]] | None:
    """The header's and each line's cells by their positions, or None if they do not line up."""
    header, *lines = (line.expandtabs().rstrip() for line in (header, *lines))
    first = next((n for n, line in enumerate(lines) if _is_data(line)), len(lines))
    end = next((n for n in range(len(lines), first, -1) if _is_data(lines[n - 1])), first)
    if first == end or (width := max(map(len, (header, *lines[:end])))) > len(header) + _OVERHANG:
        return None
    cuts = _cuts(_inked([header, *lines[:first]], width), _inked(lines[first:end], width))
    if cuts is None or len(cuts) < 2:
        return None
    spans = list(pairwise([*cuts, width]))
    rows = [tuple(line[a:b].strip() for a, b in spans) for line in (header, *lines[:end])]
    if any(map(_is_doubtful, zip(*rows[1 + first :], strict=True))):
        return None
    return rows + [tuple(line.split()) for line in lines[end:]]
