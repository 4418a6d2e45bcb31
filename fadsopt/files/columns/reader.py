"""The one reader of columns: layouts, trajectories, atmospheres, coefficients, sensor records."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from fadsopt.errors import InputError, warn
from fadsopt.files.output import cell_text
from fadsopt.files.text import read_bytes, record_input

from .body import check_last_cell, check_widths, drop_footer
from .delimited import read_delimited
from .frame import HeldColumns, column_source
from .headers import Match, Request, among, is_units_row
from .numbers import UNSAVED_FORMULA, CellError, parse_numbers
from .sheet import MAX_FILE_BYTES, Sheet, check_size, no_header
from .workbook import read_workbook

_LONGEST_TEXT = 500


@dataclass(frozen=True)
class Columns:
    """The columns found, each in the unit that its requested name states.

    `path` is the file, or the name of the frame. `lines` has each row's number in it. `header`
    is the whole header, and `sources` has the cell of it that each column came from.
    """

    path: Path
    values: dict[str, np.ndarray]
    lines: np.ndarray
    header: Sequence[str]
    sources: Mapping[str, str]
    in_memory: bool = False

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def __len__(self) -> int:
        return len(self.lines)

    def series(self, pattern: str) -> np.ndarray:
        """The numbered columns, such as "p{}_pa", side by side."""
        count = sum(pattern.format(n + 1) in self for n in range(len(self.values)))
        return np.column_stack([self[pattern.format(n + 1)] for n in range(count)])

    def only(self, rows: np.ndarray) -> "Columns":
        values = {name: column[rows] for name, column in self.values.items()}
        return replace(self, values=values, lines=self.lines[rows])

    def row_name(self, row: int) -> str:
        number = self.lines[row]
        return f"row {number} (counting from 0)" if self.in_memory else f"line {number}"

    def place(self, row: int) -> str:
        return f"{self.path}, {self.row_name(row)}"

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place(row)}: {message}")

    def require(self, holds: np.ndarray, message: str) -> None:
        """Raise `InputError` at the first row where `holds` is false."""
        if not np.all(holds):
            raise self.error(int(np.argmin(holds)), message)


def _open(path: Path, request: Request) -> Sheet:
    if path.suffix.lower() in (".stl", ".obj", ".ply", ".step", ".stp"):
        raise InputError(f"{path}: a mesh, not a table of numbers. Give it as vehicle.mesh.")
    data = read_bytes(path, MAX_FILE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an .xls or password-protected file. Save it as .xlsx or CSV.")
    return (read_workbook if data.startswith(b"PK\x03\x04") else read_delimited)(
        data, path, request
    )


def _same(sheet: Sheet, first: int, second: int) -> bool:
    """Whether one column repeats another. Short rows are refused later."""
    if sheet.numbers is not None:
        return np.array_equal(sheet.numbers[:, first], sheet.numbers[:, second])
    whole = (row for row in sheet.rows if len(row) > max(first, second))
    return all(row[first].strip() == row[second].strip() for row in whole)


def _cell_error(sheet: Sheet, column: int, row: int, fault: str) -> InputError:
    cell, called = sheet.rows[row][column].strip(), sheet.header[column].strip()
    if cell == called:
        return sheet.error(sheet.lines[row], "the header appears again. Keep one table to a file.")
    shown = "the formula" if cell == UNSAVED_FORMULA else repr(cell[:40]) if cell else "the cell"
    return sheet.error(sheet.lines[row], f"{shown} in column {called!r} {fault}")


def _numbers(sheet: Sheet, numeric: Mapping[str, int]) -> dict[str, np.ndarray]:
    if sheet.numbers is not None:
        return {name: sheet.numbers[:, column].copy() for name, column in numeric.items()}
    cells = {name: [row[column] for row in sheet.rows] for name, column in numeric.items()}
    try:
        # Semicolons between cells are the sign of a locale that may write a thousand as 1.000.
        return parse_numbers(cells, point_by_default=sheet.delimiter != ";")
    except CellError as error:
        raise _cell_error(sheet, numeric[error.name], error.row, str(error)) from None


def _labels(sheet: Sheet, column: int) -> np.ndarray:
    """Text as it was before the writer's apostrophe kept a spreadsheet from running it."""
    cells = [row[column].strip() for row in sheet.rows]
    if UNSAVED_FORMULA in cells:
        fault = "has no saved value. Type the text itself."
        raise _cell_error(sheet, column, cells.index(UNSAVED_FORMULA), fault)
    if max(map(len, cells)) > _LONGEST_TEXT:
        fault = f"is longer than the limit of {_LONGEST_TEXT} characters. Shorten it."
        raise _cell_error(sheet, column, cells.index(max(cells, key=len)), fault)
    if sheet.code_page_assumed and (odd := [cell for cell in cells if not cell.isascii()]):
        warn(
            f"{sheet.place} is not Unicode, and {odd[0]!r} was read as Windows-1252. If that is "
            "wrong, save the file as UTF-8."
        )
    return np.array([c[1:] if c and cell_text(c[1:]) == c else c for c in cells])


def _sources(header: Sequence[str], matches: Mapping[str, Match]) -> dict[str, str]:
    return {name: header[match.index].strip() for name, match in matches.items()}


def _frame_columns(frame: HeldColumns, request: Request, gaps: Collection[str]) -> Columns:
    """A frame's headers are matched as a file's are. Its cells need no parting."""

    def same(first: int, second: int) -> bool:
        a, b = frame.cells[first], frame.cells[second]
        return np.array_equal(a, b, equal_nan=object not in (a.dtype, b.dtype))

    record_input(frame.name, frame.digest)
    check_size(frame.name, max(map(len, frame.cells), default=0), len(frame.cells))
    try:
        matches = request.match(frame.header, (), same)
    except InputError as error:
        raise InputError(f"{frame}: {error}") from None
    if not matches:
        raise no_header(frame.name, request)
    lengths = {len(frame.cells[match.index]) for match in matches.values()}
    if len(lengths) > 1 or 0 in lengths:
        raise InputError(f"{frame}: give one or more rows, and equally many in each column.")
    rows, sources = np.arange(lengths.pop()), _sources(frame.header, matches)
    columns = Columns(Path(frame.name), {}, rows, frame.header, sources, in_memory=True)
    for name, match in matches.items():
        cells, called = frame.cells[match.index], frame.header[match.index]
        if among(name, request.text):
            if cells.dtype != object:
                cells = np.where(np.isnan(cells), "", np.char.mod("%.15g", cells))
            fault = f"{called!r} is longer than the limit of {_LONGEST_TEXT} characters."
            columns.require(np.array([len(cell) <= _LONGEST_TEXT for cell in cells]), fault)
            columns.values[name] = cells.astype(str)
            continue
        try:
            if cells.dtype == object:
                cells = parse_numbers({name: cells.tolist()}, point_by_default=True)[name]
        except CellError as error:
            fault = f"{called!r} is not a column of plain numbers: it has {cells[error.row][:40]!r}"
            raise columns.error(error.row, f"{fault}. Convert it.") from None
        with np.errstate(over="ignore"):
            values = columns.values[name] = match.convert(cells.copy())
        sound = ~np.isinf(values) if among(name, gaps) else np.isfinite(values)
        columns.require(sound, f"{called} needs a finite number. Put one there, or drop the row.")
    return columns


def read_columns(
    path: Path | HeldColumns,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    text: Collection[str] = (),
    gaps: Collection[str] = (),
    mapping: Mapping[str, str] | None = None,
    inherited: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    fallbacks: Mapping[str, Sequence[str]] | None = None,
) -> Columns:
    """Read the named columns of a text file, a workbook or a frame, and ignore the rest.

    A name's suffix is the unit of the result, whatever the file's. A name with "{}" stands for a
    series numbered from 1. Columns in `text` stay strings. Those in `gaps` may have empty or NaN
    cells; all other values are finite. `mapping` gives the file's header for a requested name, and
    `units` the unit of a column where it is known from elsewhere. `fallbacks` gives a name's
    headers that are plain only in this kind of file, such as H for an atmosphere's altitude; they
    count where no usual header does. Raises `InputError` for whatever has no reading or more than
    one, and for a file with no rows.

    `inherited` is the mapping of a similar file. Each entry holds if this file has that very
    header, and `mapping` says nothing else of it or of its quantity.
    """
    request = Request(
        required, optional, mapping or {}, units or {}, text, fallbacks or {}, inherited or {}
    )
    path = column_source(path)
    if isinstance(path, HeldColumns):
        return _frame_columns(path, request, gaps)
    sheet = _open(path, request)
    units_row: Sequence[str] = ()
    if sheet.rows and is_units_row(sheet.rows[0]):
        units_row = sheet.rows.pop(0)
        line = sheet.lines.pop(0)
        if sheet.delimiter == " " and len(units_row) != len(sheet.header):
            raise sheet.error(line, "give every column a unit in this row, with - for none.")
    try:
        matches = request.match(sheet.header, units_row, partial(_same, sheet))
    except InputError as error:
        raise sheet.error(sheet.header_line, str(error)) from None
    if not matches:
        raise no_header(sheet.place, request)
    labels = {name: match.index for name, match in matches.items() if among(name, text)}
    numeric = {name: match.index for name, match in matches.items() if name not in labels}
    drop_footer(sheet, numeric.values(), labels.values())
    if not sheet.rows:
        raise sheet.error(sheet.header_line, "a header with no rows of numbers under it. Add them.")
    check_widths(sheet, [column for name, column in numeric.items() if not among(name, gaps)])
    check_last_cell(sheet, numeric.values())
    values = _numbers(sheet, numeric)
    for name, column in numeric.items():
        with np.errstate(over="ignore"):
            values[name] = matches[name].convert(values[name])
        bad = np.isinf(values[name]) if among(name, gaps) else ~np.isfinite(values[name])
        if bad.any():
            fault = "needs a finite number. Put one there, or delete the line."
            raise _cell_error(sheet, column, int(bad.argmax()), fault)
    values |= {name: _labels(sheet, column) for name, column in labels.items()}
    found, sources = {name: values[name] for name in matches}, _sources(sheet.header, matches)
    return Columns(path, found, np.array(sheet.lines), sheet.header, sources)
