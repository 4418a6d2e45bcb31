"""Figures of a layout."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fadsopt.errors import InputError, warn
from fadsopt.files.builtin import case_names
from fadsopt.files.layout import require_on_shield
from fadsopt.files.output import write_files
from fadsopt.files.table_case import TableCase
from fadsopt.physics.geometry.forebody import within_length
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case
from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.scene import Scene, scene_of
from fadsopt.plots.budget import budget_figures
from fadsopt.plots.layout import draw_layout, layout_figure
from fadsopt.plots.nose import nose_figure
from fadsopt.plots.style import figure_bytes
from fadsopt.ranges import figure_format

from .inputs import CaseLike, LayoutLike, existing_case, layout_on, load_case, load_layout
from .results import load_result
from .runs import RunContext


def plot_layout(
    case: CaseLike, layout: LayoutLike, *, title: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a layout to scale on the case's heat shield, seen from behind, and return the axes.

    Args:
        case: A TOML file, a folder with a case.toml, a built-in name, or a `Case`.
        layout: A layout file, (y, z) pairs in metres, or a `Layout`.
        title: Text to put above it.
        ax: Axes to draw on. Without them it gets a figure of its own, with a colour bar and a
            legend, which is `ax.figure` of the result.

    Example:
        >>> ax = fadsopt.plot_layout("msl", [(0, 0), (0, 1.5), (1.5, 0)])
        >>> fadsopt.save("layout.png", ax.figure).name
        'layout.png'
    """
    case = load_case(case)
    layout, scene = layout_on(case, layout), scene_of(case)
    if ax is None:
        figure = layout_figure(scene, layout, case.baseline, title or f"{len(layout)} ports")
        return figure.axes[0]
    ax.set_title(title or "")
    return draw_layout(scene, layout, case.baseline, labels=False, ax=ax)


def plot_nose(case: CaseLike, layout: LayoutLike | None = None) -> Figure:
    """Draw a case's nose as it was understood, with its size: three views, and one in 3-D.

    Look at it after any change to a mesh's axes or unit. The parts that no port may use are grey.

    Args:
        case: A TOML file, a folder with a case.toml, a built-in name, or a `Case`.
        layout: Ports to draw on it, as `evaluate` takes them.

    Example:
        >>> len(fadsopt.plot_nose("msl").axes)
        4
    """
    if not isinstance(case, Case) and layout is None:
        # The table that the case names may be yet to be made.
        stated = TableCase.read(existing_case(case))
        length, forebody = stated.file.vehicle.length_m, stated.forebody
        return nose_figure(forebody, forebody.areas + within_length(forebody, length))
    case = load_case(case)
    ports = None if layout is None else layout_on(case, layout)
    return nose_figure(case.model.forebody, case.limits.areas, ports)


def plot_budget(evaluation: Evaluation, /) -> Figure:
    """Draw a layout's error budget: each source's part in the σ of α, β and q.

    Args:
        evaluation: What `evaluate` returns, or the `compromise` or `baseline` of a search.

    Raises:
        InputError: If it has no budget, because the layout cannot observe α, β and q.

    Example:
        >>> result = fadsopt.evaluate("msl", [(0, 0), (0, 1.5), (1.5, 0), (-1.5, -1)])
        >>> len(fadsopt.plot_budget(result).axes)
        3
    """
    if not (figures := budget_figures(evaluation)):
        raise InputError("this layout has no error budget to draw, since it has no score.")
    return figures["budget"]


def _backdrop(layout: Path, case: str | None) -> tuple[Scene, Layout | None]:
    """The heat shield and baseline of that case, or else of the result or case beside the file."""
    if not case and (layout.parent / "result.json").is_file():
        context = load_result(layout.parent)._context
        return context.scene, context.baseline.layout if context.baseline else None
    beside = layout.with_name("case.toml")
    if not (case or beside.is_file()):
        warn(f"{layout} is drawn on MSL's heat shield. For another, give --case.")
    loaded = load_case(case or (beside if beside.is_file() else "msl"))
    return scene_of(loaded), loaded.baseline


def plot_files(
    source: Path, case: str | None, out: Path | None, columns: Mapping[str, str]
) -> list[Path]:
    """What `fadsopt plot` writes: the first figure at `out`, and any other beside it."""
    is_case = source.suffix.lower() == ".toml" or (
        str(source) in case_names() and not source.exists()
    )
    is_case |= (source / "case.toml").is_file() and not (source / "result.json").exists()
    usual = source / "plot.png" if source.is_dir() else Path(f"{source.stem}.png")
    kind = figure_format(out := out or (Path("nose.png") if is_case else usual))
    if is_case:
        figures = {"nose": plot_nose(source if source.exists() else str(source))}
    elif source.is_dir():
        if columns:
            warn("--column is for a layout file, and has no effect on a result's folder.")
        result = load_result(source)
        if case:
            result = replace(
                result, _context=replace(result._context, scene=scene_of(load_case(case)))
            )
        figures = result.figures()
    else:
        layout = load_layout(source, columns=columns)
        scene, baseline = _backdrop(source, case)
        require_on_shield(layout, scene.forebody, source)
        figures = {"layout": layout_figure(scene, layout, baseline, source.name)}
        figures |= RunContext(None, scene, {}, ()).nose_figures(layout)
    names = [out.name, *(f"{out.stem}_{name}{out.suffix}" for name in list(figures)[1:])]
    contents = (figure_bytes(figure, kind) for figure in figures.values())
    return write_files(out.parent, dict(zip(names, contents, strict=True)))
