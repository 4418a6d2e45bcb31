"""The sheets of the drawing: the views, the warnings, the port table and the title block."""

import io
import textwrap
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from matplotlib import style
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from fadsopt import __version__
from fadsopt.placement.handover.holes import AXES, SIDES, HolePattern
from fadsopt.plots.style import as_unicode

from .paper import HEIGHT, THICK, THIN, WIDTH, Paper, signed
from .views import Projection, draw_front, draw_side

# A user's own settings, such as a tight bounding box, would change the scale.
_STYLE: list[Any] = ["default", {"pdf.fonttype": 42}]
_ALARM = "#B00020"
_MARGIN, _FOOT, _ROW = 10.0, 50.0, 3.7
_COLUMN_WIDTH, _BLOCK = 98.0, 270.0
_ROWS = int((HEIGHT - _MARGIN - _FOOT - 4) / _ROW)
_LONGEST_LABEL = 10
# Each column of numbers: its heading, its decimals, and where it ends.
_NUMBERS = {
    "x_mm": ("x", 1, 30.0),
    "y_mm": ("y", 1, 42.5),
    "z_mm": ("z", 1, 55.0),
    "nx": ("nx", 4, 67.5),
    "ny": ("ny", 4, 80.0),
    "nz": ("nz", 4, 92.5),
}
_NOTES = (
    f"{AXES} {SIDES}",
    "fadsopt's report and its other figures are seen from BEHIND, so they mirror the front view.",
    "A port is the centre of its hole on the outer surface, and (nx, ny, nz) is the outward normal "
    "there. Drill along it, inward. The side view shows it as a short line, and shows ports on the "
    "far side (y > 0) as open circles.",
    "The angles round the rim are clock angles, from +z towards +y. Take positions from the table "
    "or from drill.csv, never by measuring the sheet. Hole sizes are not specified.",
)


class _Row(NamedTuple):
    """A line of the right-hand column: text at its left, and any cells of the port table."""

    text: str = ""
    cells: tuple[str, ...] = ()
    colour: str = "black"
    weight: str = "normal"


_HEADING = _Row("port", tuple(name for name, _, _ in _NUMBERS.values()), weight="bold")


def _labels(names: tuple[str, ...]) -> list[str]:
    """The names, or the table's row numbers if a name is too long to stand beside its port."""
    if all(len(name) <= _LONGEST_LABEL and name.isprintable() for name in names):
        return list(names)
    return [f"[{number}]" for number in range(1, len(names) + 1)]


def _paragraphs(holes: HolePattern, labels: list[str]) -> Iterator[list[_Row]]:
    """The warnings, then the port table, in runs of rows that stay together."""
    for doubt in holes.doubts:
        yield from ([_Row(line, colour=_ALARM)] for line in textwrap.wrap(doubt, 68))
        yield [_Row()]
    layout, columns = holes.layout, holes.columns()
    for index, (label, name) in enumerate(zip(labels, layout.names, strict=True)):
        cells = tuple(signed(columns[key][index], n) for key, (_, n, _) in _NUMBERS.items())
        extras = [name] * (label != name)
        extras += [f"transducer: {layout.transducers[index]}"] * (len(set(layout.transducers)) > 1)
        below = textwrap.wrap("; ".join(extras), 62, initial_indent="  ", subsequent_indent="  ")
        yield [_Row(label, cells), *map(_Row, below)]


def _columns(holes: HolePattern, labels: list[str]) -> list[list[_Row]]:
    """The first is for the first sheet. The table has its heading again in each."""
    columns: list[list[_Row]] = [[]]
    for rows in _paragraphs(holes, labels):
        heading = [_Row("PORTS: millimetres, and the outward unit normal", weight="bold"), _HEADING]
        heading = heading if rows[0].cells else []
        if len(columns[-1]) + len(rows) + len(heading) * (_HEADING not in columns[-1]) > _ROWS:
            columns.append([])
        columns[-1] += rows if _HEADING in columns[-1] else heading + rows
    return columns


def _draw_column(paper: Paper, left: float, rows: list[_Row]) -> None:
    for number, row in enumerate(rows):
        height, font = HEIGHT - _MARGIN - 4 - _ROW * number, {"weight": row.weight}
        paper.text((left + 2, height), row.text, 7, ha="left", color=row.colour, **font)
        for cell, (_, _, end) in zip(row.cells, _NUMBERS.values(), strict=False):
            paper.text((left + 3 + end, height), cell, 7, ha="right", **font)
        if row.cells:
            rule = [(left + side, height + _ROW / 2) for side in (1.5, _COLUMN_WIDTH - 1.5)]
            paper.line(rule, THIN / 2, color="0.6")


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"…{text[1 - most :]}"


def _draw_foot(paper: Paper, holes: HolePattern, scale: float, sheet: str) -> None:
    """The frame, the notes and the title block."""
    right = WIDTH - _MARGIN
    paper.box(_MARGIN, _MARGIN, right, HEIGHT - _MARGIN, THICK)
    paper.box(_MARGIN, _MARGIN, _BLOCK, _FOOT, THIN)
    notes = (
        textwrap.fill(f"{number}. {note}", 165, subsequent_indent="    ")
        for number, note in enumerate((*_NOTES, holes.tolerance), 1)
    )
    paper.text((_MARGIN + 3, _FOOT - 3), "\n".join(notes), ha="left", va="top", linespacing=1.5)
    ratio = f"1:{scale:g}" if scale >= 1 else f"{1 / scale:.4g}:1"
    score = f" Score {holes.score:.4g}." if holes.score is not None else ""
    warned = " Read the warnings." * bool(holes.warnings)
    lines = (
        _Row(f"FLUSH PRESSURE PORTS     fadsopt {__version__}", weight="bold"),
        _Row(f"Case: {_shortened(holes.case, 70)}"),
        _Row(_shortened(f"{holes.design}.{score}", 90)),
        _Row(_shortened(holes.provenance, 90)),
        *(
            _Row(line, colour=_ALARM if holes.falls_short else "black", weight="bold")
            for line in textwrap.wrap(f"REQUIREMENTS. {holes.achieved}", 84)
        ),
        _Row(
            f"LIMITS ON THE PORTS: {holes.limits}{warned}",
            colour=_ALARM if holes.doubts else "black",
        ),
        _Row(f"Scale {ratio} on A3.  Millimetres.  Third-angle projection.  Sheet {sheet}."),
    )
    edges = np.linspace(_FOOT, _MARGIN, len(lines) + 1)
    for row, top, bottom in zip(lines, edges, edges[1:], strict=False):
        paper.box(_BLOCK, bottom, right, top, THIN)
        at = (_BLOCK + 3, (top + bottom) / 2)
        paper.text(at, row.text, 8, ha="left", color=row.colour, weight=row.weight)


def drawing_sheets(holes: HolePattern) -> list[Figure]:
    """The first has the views. Any others have the rest of the table."""
    view, labels = Projection.of(holes.forebody), _labels(holes.layout.names)
    first, *rest = _columns(holes, labels)
    lefts = _MARGIN + 2 + (_COLUMN_WIDTH + 2) * np.arange(4)
    pages = [[[], [], [], first], *zip_longest(*[iter(rest)] * len(lefts), fillvalue=[])]
    papers = [Paper() for _ in pages]
    draw_front(papers[0], view, holes, labels)
    draw_side(papers[0], view, holes, labels)
    papers[0].line([(lefts[-1], _FOOT), (lefts[-1], HEIGHT - _MARGIN)])
    for number, (paper, columns) in enumerate(zip(papers, pages, strict=True), 1):
        _draw_foot(paper, holes, view.scale, f"{number} of {len(pages)}")
        for left, rows in zip(lefts, columns, strict=True):
            _draw_column(paper, left, rows)
    return [paper.figure for paper in papers]


def drawing_pdf(holes: HolePattern) -> bytes:
    buffer = io.BytesIO()
    # With no time in it, the same layout gives the same file all day.
    title = as_unicode(holes.summary[0])
    metadata = {"Title": title, "Subject": f"{AXES} {SIDES}", "CreationDate": None}
    with style.context(_STYLE), PdfPages(buffer, metadata=metadata) as pages:
        for sheet in drawing_sheets(holes):
            pages.savefig(sheet)
    return buffer.getvalue()
