"""An .xlsx workbook into rows of cells. Formulas give their saved values and are never run."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice, repeat
from pathlib import Path
from typing import Any

from fadsopt.errors import InputError
from fadsopt.files.text import visible

from .headers import Request
from .numbers import UNSAVED_FORMULA
from .sheet import (
    MAX_FILE_BYTES,
    MAX_TITLE_LINES,
    Sheet,
    check_nothing_above,
    check_size,
    header_score,
    no_header,
)


def _inspect(data: bytes, path: Path) -> tuple[bool, bool]:
    """Whether the workbook has formulas, and whether it asks for them to be recalculated."""
    formulas = stale = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:g} MB. Save the "
                "one sheet as CSV."
            )
        for name in archive.namelist():
            with archive.open(name) as member:
                content = member.read(MAX_FILE_BYTES) if name.endswith((".xml", ".rels")) else b""
            if b"<!ENTITY" in content:
                raise ValueError("no spreadsheet program defines entities")
            formulas |= bool(re.search(rb"[<:]f[ >]", content))
            stale |= bool(re.search(rb'fullCalcOnLoad="(1|true)"', content))
    return formulas, stale


def _text(cell: Any, formula: Any, stale: bool) -> str:
    value = cell.value
    # Programs that cannot calculate leave a formula with no value, or with 0 and a request.
    unsaved = cell.data_type == "n" and (value is None or (stale and value == 0))
    if unsaved and formula is not None and formula.data_type == "f":
        return UNSAVED_FORMULA
    if value is None:
        return ""
    if cell.data_type == "n" and cell.number_format.endswith("%"):
        return f"{100 * value:g}%"
    return visible(str(value))


def _rows(path: Path, title: str, books: list[Any], stale: bool) -> Iterator[list[str]]:
    for book in books:
        # The size that a sheet declares is often wrong, and would cut rows off.
        book[title].reset_dimensions()
    formulas = books[1][title].iter_rows() if books[1:] else repeat(repeat(None))
    cells = 0
    for count, pair in enumerate(zip(books[0][title].iter_rows(), formulas, strict=False)):
        cells += len(pair[0])
        check_size(str(path), rows=count, cells=cells)
        row = [_text(cell, formula, stale) for cell, formula in zip(*pair, strict=False)]
        while row and not row[-1].strip():
            row.pop()
        check_size(str(path), columns=len(row))
        yield row


def _read(data: bytes, path: Path, request: Request) -> Sheet:
    from openpyxl import load_workbook

    formulas, stale = _inspect(data, path)
    books = [
        load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
        for values in (True, False)[: 1 + formulas]
    ]
    found = {}
    for title in (page.title for page in books[0].worksheets if page.sheet_state == "visible"):
        top = islice(_rows(path, title, books, stale), MAX_TITLE_LINES)
        ranks = [(header_score(row, request), -index) for index, row in enumerate(top)]
        if ranks and max(ranks)[0]:
            found[title] = max(ranks)
    if not found:
        raise no_header(str(path), request)
    title, *others = sorted(found, key=found.__getitem__, reverse=True)
    enough = min(found[title][0][0], max(len(request.required), 2))
    if rivals := [other for other in others if found[other][0][0] >= enough]:
        raise InputError(
            f"{path}: sheets {title!r} and {rivals[0]!r} both have these columns. Hide or delete "
            "all but one, or save that one as CSV."
        )
    rows, start = list(_rows(path, title, books, stale)), -found[title][1]
    sheet = Sheet(f"{path}, sheet {title!r}", rows[start], start + 1, [], [])
    check_nothing_above(sheet, rows[start - 1] if start else ())
    for number, row in enumerate(rows[start + 1 :], start + 2):
        if row and not (row[0].startswith("# ") or (len(row) == 1 and row[0].startswith("#"))):
            sheet.rows.append((row + [""] * len(sheet.header))[: len(sheet.header)])
            sheet.lines.append(number)
    return sheet


def read_workbook(data: bytes, path: Path, request: Request) -> Sheet:
    """The one visible sheet that has the requested columns."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, none of which is a value.
            warnings.simplefilter("ignore")
            return _read(data, path, request)
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its parsers raise
        raise InputError(
            f"{path}: not an .xlsx workbook, or a damaged one. Save it again as .xlsx or CSV."
        ) from None
