"""Redraws the manual's pictures, by following the pages that show them.

    python -m docs.tools.pictures [NAME ...]

It works in results/docs, where solved flows are kept, so only the first run makes the pressure
tables. It also lists each line of output that a page quotes and that the commands no longer print.
"""

import io
import subprocess
import sys
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import fadsopt
from fadsopt.api.export.choice import of_design, stamped
from fadsopt.cli.main import main
from fadsopt.plots.drawing.sheets import drawing_sheets
from fadsopt.plots.style import figure_bytes

from .axes import axes_figure
from .examples import follow, outdated_quotes

DOCS = Path(__file__).resolve().parents[1]
WORK = DOCS.parent / "results" / "docs"
_WIDEST = 1400  # pixels

Pictures = Iterator[tuple[str, Figure | str]]


def _run(arguments: list[str]) -> None:
    if status := main(arguments):
        sys.exit(status)


def _follow(name: str) -> None:
    # `init` does not replace the case that the last run edited.
    for case in Path().glob("*/case.toml"):
        case.unlink()
    with redirect_stdout(io.StringIO()) as printed:
        follow(DOCS / name, _run)
    print(printed.getvalue())
    for line in outdated_quotes(DOCS / name, printed.getvalue()):
        print(f"OUTDATED in {name}: {line}")


def _screenshot(page: str, height: int) -> str:
    options = ["--headless", "--no-sandbox", "--hide-scrollbars", f"--window-size=1100,{height}"]
    address = Path(page).resolve().as_uri()
    command = ["chromium", *options, "--screenshot=screen.png", address]
    subprocess.run(command, check=True, capture_output=True)
    return "screen.png"


def axes() -> Pictures:
    yield "axes", axes_figure()


def demo() -> Pictures:
    _run(["design", "--out", "design"])
    yield "layout", "design/layout.png"
    yield "report", _screenshot("design/report.html", 880)


def capsule() -> Pictures:
    _follow("tutorials/earth-capsule.md")
    yield "capsule-table", "table.png"
    for name in ("layout", "counts", "patterns"):
        yield f"capsule-{name}", f"design/{name}.png"
    yield "capsule-budget", "budget.png"
    holes = stamped(*of_design(fadsopt.load_result("design"), Path("design"), None))
    yield "capsule-drawing", drawing_sheets(holes)[0]


def tiles() -> Pictures:
    _follow("how-to/limit-the-ports.md")
    yield "titan-tiles", "tiled/layout.png"


def mesh() -> Pictures:
    _follow("how-to/any-nose.md")
    yield "lifting-body-nose", "nose.png"


def drone() -> Pictures:
    _follow("tutorials/drone.md")
    for name in ("layout", "envelope"):
        yield f"drone-{name}", f"design/{name}.png"


def flight() -> Pictures:
    _follow("tutorials/reconstruction.md")
    yield "flight", "flight/flight.png"
    yield "reconstruction", "estimate/airdata.png"


def _store(name: str, picture: Figure | str) -> None:
    """With a palette, which makes a plot about a third of the size."""
    source = io.BytesIO(figure_bytes(picture)) if isinstance(picture, Figure) else picture
    with Image.open(source) as opened:
        image = opened.convert("RGB")
    image.thumbnail((_WIDEST, _WIDEST), Image.Resampling.LANCZOS)
    small = image.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
    small.save(DOCS / "images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    groups = {group.__name__: group for group in (axes, demo, capsule, tiles, mesh, drone, flight)}
    if unknown := set(sys.argv[1:]) - set(groups):
        sys.exit(f"No pictures are called {', '.join(unknown)}. Choose from {', '.join(groups)}.")
    for group in sys.argv[1:] or groups:
        (WORK / group).mkdir(parents=True, exist_ok=True)
        with chdir(WORK / group):
            for name, picture in groups[group]():
                _store(name, picture)
