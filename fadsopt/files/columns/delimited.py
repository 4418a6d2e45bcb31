"""Text into rows of cells. The header's own line decides what separates them."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fadsopt.errors import InputError, warn
from fadsopt.files.text import decode

from .aligned import aligned_cells, dated_words
from .headers import Request
from .numbers import looks_numeric
from .sheet import (
    MAX_TITLE_LINES,
    TAIL_ROWS,
    Sheet,
    check_nothing_above,
    check_size,
    header_score,
    no_header,
)

_DELIMITERS = "\t;,|"
_MARKERS = ("#", "%", "!", "//")
_FILLER = ' \t\u00a0\f,;|"-=+:_*`~'
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|[A-Z/0]+!|#{2,}(?=[,;\t]\s*[-+.\d#]))")
_OPENING = re.compile(r"^\s*(?:[#%!]+|//) *")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_HEADER_WORD = re.compile(
    r'"([^"]*)"|((?:[^\s(\[]|\s{0,99}+\([^()]{0,40}\)|\s{0,99}+\[[^\[\]]{0,40}\]|\S)+)'
)


def _split(line: str, delimiter: str, words: re.Pattern[str] = _WORD) -> list[str]:
    if delimiter == " ":
        return [quoted or bare for quoted, bare in words.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _headers_in(line: str, stated: str) -> Iterator[tuple[str, list[str]]]:
    """Each way to split a line that may be the header, commented out or not."""
    uncommented = _OPENING.sub("", line)
    unbracketed = re.sub(r'"[^"]*"|\([^()]*\)|\[[^\[\]]*\]', "", line)
    delimiters = [delimiter for delimiter in _DELIMITERS if delimiter in line]
    if not any(delimiter in unbracketed for delimiter in ";,|"):
        delimiters.append(" ")
    for delimiter in stated or delimiters:
        yield delimiter, _split(uncommented, delimiter, _HEADER_WORD)
        if delimiter == " " and "  " in (names := uncommented.strip()) and '"' not in names:
            yield delimiter, re.split(r"\s{2,}|\t", names)


def _find_header(place: str, lines: Sequence[str], request: Request) -> Sheet:
    stated = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE)
    best: tuple[tuple[int, ...], Sheet] | None = None
    for number, line in enumerate(lines[:MAX_TITLE_LINES], 1):
        if not re.search(r"[^\W\d_eE]", line):
            continue
        commented = line.lstrip().startswith(_MARKERS)
        whole = best is not None and best[0][0] >= max(len(request.required), 2)
        if best and whole and not commented and number > best[1].header_line + TAIL_ROWS:
            break
        check_size(place, columns=max(map(line.count, _DELIMITERS)))
        for delimiter, cells in _headers_in(line[:200_000], stated[1] if stated else ""):
            if score := header_score(cells, request):
                # Of equals: the first plain line, or else the last comment.
                rank = (*score, not commented, number if commented else -number)
                if best is None or rank > best[0]:
                    best = rank, Sheet(place, cells, number, [], [], delimiter)
    if best is None:
        raise no_header(place, request)
    return best[1]


def _is_comment(line: str) -> bool:
    line = line.lstrip()
    return line.startswith(_MARKERS) and not _SPREADSHEET_ERROR.match(line)


def _keep_data(sheet: Sheet, lines: Sequence[str], request: Request) -> list[str]:
    """The lines under the header that are not blank, rules or comments."""
    start = sheet.header_line
    numbered = [(n, line) for n, line in enumerate(lines[start:], start + 1) if line.strip(_FILLER)]
    marked = [(n, line) for n, line in numbered if line.lstrip()[0] in "#%!/" and _is_comment(line)]
    # With names in the first column, "#1" may be a name.
    names_first = any(Request([name]).score(sheet.header[:1])[0] for name in request.text)
    doubtful = [
        n
        for n, line in (marked if names_first else ())
        if re.match(r"\s*[#%!/]+[^\s#%!/]", line)
        and len(cells := _split(line, sheet.delimiter)) == len(sheet.header)
        and any(map(looks_numeric, cells))
    ]
    if doubtful and len(marked) < len(numbered):
        raise sheet.error(
            doubtful[0],
            "this could be a comment or a row. For a comment, put a space after its first "
            "character; for a row, put its name in double quotes.",
        )
    if comments := {n for n, _ in marked}.difference(doubtful):
        numbered = [pair for pair in numbered if pair[0] not in comments]
    sheet.lines = [n for n, _ in numbered]
    return [
        line if " # " not in line or '"' in line else line.split(" # ")[0] for _, line in numbered
    ]


def _quoted_rows(sheet: Sheet, kept: Sequence[str]) -> None:
    """A quoted cell may run over several lines."""
    ended = (f"{line.rstrip(' ')}\n" for line in kept)
    reader = csv.reader(ended, delimiter=sheet.delimiter, skipinitialspace=True, strict=True)
    starts = [0]
    try:
        for row in reader:
            sheet.rows.append(tuple(row))
            starts.append(reader.line_num)
    except csv.Error:
        raise sheet.error(
            sheet.lines[starts[-1]], "a quotation mark is not closed, or is misplaced. Correct it."
        ) from None
    sheet.lines = [sheet.lines[start] for start in starts[:-1]]


def _plain_numbers(sheet: Sheet, kept: Sequence[str]) -> np.ndarray | None:
    """NumPy's far quicker reading, if every cell is a number that has no other."""
    try:
        numbers = np.loadtxt(kept, delimiter=sheet.delimiter.strip(" ") or None, comments=None)
    except ValueError:
        return None
    whole = numbers.shape == (len(kept), len(sheet.header)) and sheet.header[-1].strip()
    return numbers if whole and np.all(np.abs(numbers) < 1e100) else None


def _unpadded(row: Sequence[str], names: int) -> tuple[str, ...]:
    """The cells that are not empty. In a row that is short of tabs, spaces may part numbers."""
    if len(row) < names and all(map(looks_numeric, words := " ".join(row).split())):
        return tuple(words)
    return tuple(cell for cell in row if cell.strip())


def _drop_padding(sheet: Sheet) -> None:
    """Take a run of tabs as one, where they only line the columns up.

    That is so if the rows do not fit the header tab for tab, yet every row of numbers has exactly
    one value for each name. With a value missing anywhere, each tab counts.
    """
    named = [index for index, cell in enumerate(sheet.header) if cell.strip()]
    count, width = len(named), named[-1] + 1
    fitting = True
    for row in sheet.rows:
        cells = _unpadded(row, count)
        fits = len(row) >= width and not "".join(row[width:]).strip()
        if (len(cells) != count or not fits) and any(map(looks_numeric, cells)):
            if len(cells) != count:
                return
            fitting = False
    if not fitting:
        sheet.header = [sheet.header[index] for index in named]
        sheet.rows, sheet.delimiter = [_unpadded(row, count) for row in sheet.rows], " "
    # Unnamed columns at the start are an index, as pandas writes it.
    elif gaps := [index for index in range(named[0], width) if index not in named]:
        for row, line in zip(sheet.rows, sheet.lines, strict=True):
            if len(row) >= width and any(looks_numeric(row[index]) for index in gaps):
                warn(
                    f"{sheet.place}, line {line}: a number stands under no name, and a named cell "
                    "is empty. If the tabs only line the columns up, put one between cells."
                )
                return


def _rejoin_words(sheet: Sheet, header: str, kept: Sequence[str], request: Request) -> None:
    """Put together again the names and the cells that have spaces in them."""
    header = _OPENING.sub(lambda opening: " " * len(opening[0]), header)
    count = len(sheet.header)
    fitting = all(len(row) == count for row in sheet.rows)
    # A name of two words and a cell of two make the counts agree, with the columns out of step.
    if fitting and not (re.search(r"\S \S", header) and re.search("[:a-df-z]", kept[-1], re.I)):
        return
    cells = aligned_cells(header, kept)
    if cells and fitting and len(cells[0]) == count:
        return
    if cells and request.score(cells[0])[:2] >= request.score(sheet.header)[:2]:
        sheet.header, sheet.rows = list(cells[0]), list(cells[1:])
    elif not fitting and len(dated_words(kept[len(kept) // 2])) == count:
        sheet.rows = list(map(dated_words, kept))


def read_delimited(data: bytes, path: Path, request: Request) -> Sheet:
    text, assumed = decode(data, path)
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Check that it was saved.")
    check_size(str(path), rows=text.count("\n") - MAX_TITLE_LINES)
    lines = text.split("\n")
    sheet = _find_header(str(path), lines, request)
    delimiter = sheet.delimiter
    cells = len(sheet.header) * len(lines) if delimiter == " " else text.count(delimiter)
    check_size(sheet.place, columns=len(sheet.header), cells=cells)
    above = lines[sheet.header_line - 2] if sheet.header_line > 1 else ""
    check_nothing_above(sheet, () if _is_comment(above) else _split(above, delimiter))
    kept = _keep_data(sheet, lines, request)
    sheet.code_page_assumed = assumed
    sheet.ends_mid_line = sheet.lines[-1:] == [len(lines)]
    if len(kept) > TAIL_ROWS and delimiter != ";" and not request.text:
        sheet.numbers = _plain_numbers(sheet, kept)
        kept = kept if sheet.numbers is None else kept[-TAIL_ROWS:]
    # Rows are tuples because the garbage collector soon stops visiting those.
    if not any('"' in line for line in kept):
        sheet.rows = [tuple(line.split(delimiter.strip(" ") or None)) for line in kept]
        if delimiter == " " and kept and sheet.numbers is None:
            _rejoin_words(sheet, lines[sheet.header_line - 1], kept, request)
    elif delimiter == " ":
        sheet.rows = [_split(line, delimiter) for line in kept]
    else:
        _quoted_rows(sheet, kept)
    if delimiter == "\t" and sheet.numbers is None:
        _drop_padding(sheet)
    return sheet
