"""Numbers as people and programs write them. One decimal mark holds for a whole file."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

UNSAVED_FORMULA = "\x00formula"
"""Stands for a workbook's formula that has no saved value."""

_MISSING = {"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_PLAIN = str.maketrans("−–‐‑‒－\u00a0\u202f\u2009\u2007’dD", "------    'ee")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_NUMBER_LIKE = re.compile(r"[-+]?[.,]?\d[\d.,' ]*(?:[eE]?[-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", re.ASCII)
_ONE_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
# Fortran drops the E to make room for an exponent of three digits.
_BARE_EXPONENT = re.compile(r"(?<=\.)(\d+)([-+]\d{3})$")
_OTHER = {".": ",", ",": "."}


class CellError(Exception):
    """A cell that is not a number for certain. The caller knows its file and line."""

    def __init__(self, name: str, row: int, fault: str) -> None:
        super().__init__(fault)
        self.name, self.row = name, row


def _plain(cell: str) -> str:
    return cell.translate(_PLAIN).strip().removeprefix("'")


def looks_numeric(cell: str) -> bool:
    return len(cell) < 400 and bool(_NUMBER_LIKE.fullmatch(_plain(cell)))


def has_thousands(cell: str) -> bool:
    """Whether the cell could be one number with marks or spaces between its thousands."""
    return bool(_GROUPED.fullmatch(_plain(cell)))


def _proven_mark(cell: str) -> str:
    """The decimal mark that this cell can only have been written with, if any."""
    cell = _plain(cell)
    if _ONE_GROUP.fullmatch(cell) or not looks_numeric(cell):
        return ""
    if (grouped := _GROUPED.fullmatch(cell)) and grouped[1] in _OTHER:
        return _OTHER[grouped[1]]
    marks = [character for character in cell if character in _OTHER]
    return marks[0] if len(marks) == 1 else ""


class _Style:
    """What the cells prove about the decimal mark and about marks between thousands."""

    def __init__(self, columns: Mapping[str, Sequence[str]], point_by_default: bool) -> None:
        self.joined = {name: "\x01".join(cells) for name, cells in columns.items()}
        used = [mark for mark in _OTHER if any(mark in text for text in self.joined.values())]
        self.mark, self.grouping = "", False
        if point_by_default and "," not in used:
            self.mark = "."
            return
        example = ""
        for name, cells in columns.items():
            for row, cell in enumerate(cells if used else ()):
                if not (mark := _proven_mark(cell)):
                    continue
                if self.mark and mark != self.mark:
                    fault = f"has one decimal mark and {example!r} has another. Use one throughout."
                    raise CellError(name, row, fault)
                self.mark, example = mark, cell.strip()
                self.grouping |= _OTHER[mark] in cell
                if used == [mark]:
                    return

    def number(self, cell: str) -> float:
        """The value, NaN if it is marked as missing, or `ValueError` with the cause."""
        if cell == UNSAVED_FORMULA:
            raise ValueError("has no saved value. Open the workbook, recalculate it and save it.")
        if cell.strip().lower() in _MISSING:
            return math.nan
        text = _plain(cell)
        if _ONE_GROUP.fullmatch(text) and text[-4] != self.mark and not self.grouping:
            raise ValueError(
                f"could be {text[:-4]}.{text[-3:]}0 or {text[:-4]}{text[-3:]}. Save the file with "
                "commas between cells, decimal points, and no marks between thousands."
            )
        if (grouped := _GROUPED.fullmatch(text)) and grouped[1] != self.mark:
            text = text.replace(grouped[1], "")
        text = _BARE_EXPONENT.sub(r"\1e\2", text.replace(",", ".") if self.mark == "," else text)
        if len(text) > 400 or not _NUMBER.fullmatch(text):
            raise ValueError("is not a finite number. Correct it, or delete the line.")
        return float(text)

    def column(self, name: str, cells: Sequence[str]) -> np.ndarray:
        text = self.joined[name]
        # `float` is far quicker, and right unless it would accept what `number` does not.
        if self.mark and text.isascii() and "_" not in text and _OTHER[self.mark] not in text:
            plain = text.replace(",", ".").replace("D", "e").replace("d", "e")
            quick = cells if plain == text else plain.split("\x01")
            with suppress(ValueError):
                return np.array([float(cell or "nan") for cell in quick]).reshape(len(cells))
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = self.number(cell)
            except ValueError as error:
                raise CellError(name, row, str(error)) from None
        return values


def parse_numbers(
    columns: Mapping[str, Sequence[str]], point_by_default: bool
) -> dict[str, np.ndarray]:
    """The columns' values, with NaN where one is missing. Raises `CellError` rather than guess.

    1.234 is a fraction where another cell proves it, or nothing speaks against `point_by_default`.
    1,234 always needs that proof.
    """
    style = _Style(columns, point_by_default)
    return {name: style.column(name, cells) for name, cells in columns.items()}
