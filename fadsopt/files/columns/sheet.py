"""A header and the rows under it, from delimited text or from a workbook's sheet."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from fadsopt.errors import InputError

from .headers import Request
from .numbers import looks_numeric

MAX_FILE_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2000
MAX_CELLS = 30_000_000
MAX_TITLE_LINES = 500
TAIL_ROWS = 50


@dataclass
class Sheet:
    """Cells as text. `place` names the file, and `lines` has each row's line number."""

    place: str
    header: list[str]
    header_line: int
    rows: list[Sequence[str]]
    lines: list[int]
    delimiter: str = ""
    ends_mid_line: bool = False
    code_page_assumed: bool = False
    numbers: np.ndarray | None = None
    """Every cell of a long table of plain numbers. `rows` then has only the last few."""

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.place}, line {line}: {message}")


def check_size(place: str, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    limits = {"rows": MAX_ROWS, "columns": MAX_COLUMNS, "cells": MAX_CELLS}
    for count, (what, limit) in zip((rows, columns, cells), limits.items(), strict=True):
        if count > limit:
            raise InputError(f"{place}: more than the limit of {limit:,} {what}. Keep fewer.")


def no_header(place: str, request: Request) -> InputError:
    names = ", ".join(name.format(1) for name in request.required or request.optional)
    return InputError(
        f"{place}: found no header with any of {names}. Put a line of column names above the "
        "numbers, or name the file's own headers in a column mapping."
    )


def header_score(row: Sequence[str], request: Request) -> tuple[int, ...]:
    """Greater for a likelier header, and empty for a row that names nothing requested."""
    if all(looks_numeric(cell) or not cell for cell in row) and not request.mapping:
        return ()
    score = request.score(row)
    return score if any(score) else ()


def check_nothing_above(sheet: Sheet, above: Iterable[str]) -> None:
    """A header that was sorted into the data would hide the rows before it."""
    cells = [cell for cell in above if cell.strip()]
    full = len(cells) >= sum(bool(cell.strip()) for cell in sheet.header)
    if full and sum(map(looks_numeric, cells)) >= max(2, len(cells) - 1):
        raise sheet.error(
            sheet.header_line - 1, "numbers above the header. Move the header up, or delete them."
        )
