"""Checks that the rows under a header are whole rows of data, and nothing else."""

import re
from collections.abc import Collection, Sequence

from fadsopt.errors import warn

from .numbers import looks_numeric
from .sheet import TAIL_ROWS, Sheet

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg):?", re.IGNORECASE)


def drop_footer(sheet: Sheet, numeric: Collection[int], text: Collection[int]) -> None:
    """Remove closing lines of prose, with a warning. Refuse a closing line of totals."""

    def is_prose(row: Sequence[str]) -> bool:
        filled = [index for index, cell in enumerate(row) if cell.strip()]
        if any(
            looks_numeric(row[i]) or row[i].strip().lower() == "nan" for i in filled if i in numeric
        ):
            return False
        if len(row) == len(sheet.header) and (len(filled) > 1 or set(filled) & set(text)):
            return False
        return bool(re.search(r"[^\W\d_]{3}", "".join(row)))

    first = None
    while sheet.rows and is_prose(sheet.rows[-1]):
        first = sheet.lines.pop(), " ".join(sheet.rows.pop()).strip()
        sheet.ends_mid_line = False
    if first and sheet.rows:
        warn(f"{sheet.place}: ignored the footer from line {first[0]} on ({first[1][:40]!r}).")
    for row, line in zip(sheet.rows[-3:], sheet.lines[-3:], strict=True):
        if row and _SUMMARY.fullmatch(row[0].strip()):
            raise sheet.error(line, f"{row[0].strip()!r} looks like a summary. Delete the line.")


def check_widths(sheet: Sheet, never_empty: Collection[int]) -> None:
    """Every row has a cell for each named column, and nothing beyond them."""
    width = max(index for index, cell in enumerate(sheet.header, 1) if cell.strip())
    lengths = set(map(len, sheet.rows))
    if lengths == {width}:
        return
    # An empty last cell can hide a shift, as when one row has a decimal comma.
    spare_is_safe = len(lengths) == 1 or width - 1 in never_empty
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        spare = len(row) > width and not spare_is_safe and len(row) != len(sheet.header)
        if len(row) >= width and not spare and not "".join(row[width:]).strip():
            continue
        if len(row) < width:
            last = line == sheet.lines[-1]
            remedy = (
                "The file may be cut off: complete or delete the line" if last else "Complete it"
            )
        elif sheet.delimiter == ",":
            remedy = "Use decimal points, and put text with commas in double quotes"
        else:
            remedy = "Name every column, and put text with separators in double quotes"
        raise sheet.error(line, f"{len(row)} cells, but the header has {width}. {remedy}.")


def check_last_cell(sheet: Sheet, numeric: Collection[int]) -> None:
    """Refuse a file that stops inside a number, where a fixed format lets that be seen."""
    column = len(sheet.rows[-1]) - 1
    if not sheet.ends_mid_line or column not in numeric or len(sheet.rows) < 10:
        return
    *before, last = (
        len(re.sub(r"^[^.,]*", "", row[column].strip())) for row in sheet.rows[-TAIL_ROWS:]
    )
    if len(set(before)) == 1 and last < before[0]:
        raise sheet.error(
            sheet.lines[-1],
            f"the file seems cut off inside {sheet.rows[-1][column].strip()!r}. Delete the line "
            "or, if it is whole, end it with a line break.",
        )
