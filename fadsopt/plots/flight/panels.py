"""Pages of panels against time: their grid, their marks and their limits.

Drawing is a good part of a command's time. So margins are fixed, nothing is measured to place a
label, ticks are few, and no text needs the mathtext parser.
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from fadsopt.flight.phases import Phases, Span
from fadsopt.plots.style import DPI, GREY

LABELS = {
    "radius": "radius (km)",
    "latitude": "latitude (°)",
    "longitude": "longitude (°)",
    "speed": "speed (m/s)",
    "flight_path": "flight-path angle (°)",
    "azimuth": "azimuth (°)",
    "yaw": "yaw (°)",
    "pitch": "pitch (°)",
    "roll": "roll (°)",
    "density": "density (kg/m³)",
    "pressure": "pressure (Pa)",
    "temperature": "temperature (K)",
    "wind_north": "wind to the north (m/s)",
    "wind_east": "wind to the east (m/s)",
    "wind_down": "wind downwards (m/s)",
    "mach": "Mach number",
    "q": "dynamic pressure (Pa)",
    "alpha": "angle of attack α (°)",
    "beta": "sideslip β (°)",
    "ca": "axial force coefficient",
    "cn": "normal force coefficient",
}
RELATIVE = ("density", "pressure", "q")
"""The quantities whose errors are shown in percent."""

_WINDOW = "#EFEEE9"
_SEGMENT: dict[str, Any] = {"color": GREY, "linewidth": 0.7, "linestyle": ":"}
_PARACHUTE: dict[str, Any] = {"color": GREY, "linewidth": 0.9, "linestyle": "--"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LEFT, _RIGHT, _TOP, _BOTTOM, _BETWEEN, _BELOW = 1.0, 0.2, 0.75, 0.5, 0.16, 0.62  # inches
_BAND_POINTS = 700  # more than a panel has pixels
_LONG_DESCENT = 8  # times the window's length
_MARKS = 30  # triangles along a whole edge


def _number(value: float, _: object = None) -> str:
    return f"{round(value, 12):z.8g}".replace("-", "−")


def _power(value: float, _: object = None) -> str:
    return "10" + str(round(np.log10(value))).translate(_SUPERSCRIPTS)


def ticks(ax: Axes, *, x: int, y: int) -> None:
    """At most this many steps on each axis, at round numbers."""
    for axis, most in ((ax.xaxis, x), (ax.yaxis, y)):
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]) if most else NullLocator())
        axis.set_major_formatter(FuncFormatter(_number))


def page(
    title: str, count: int, heights: Sequence[float], columns: int = 3, width: float = 13.0
) -> tuple[Figure, list[list[Axes]]]:
    """`count` stacks of panels, in rows. A stack has a panel of each height, in inches."""
    rows, across = -(-count // columns), (width - _RIGHT) / columns
    down = sum(heights) + _BETWEEN * (len(heights) - 1) + _BELOW
    height = _TOP + rows * down + _BOTTOM - 0.1
    figure = Figure(figsize=(width, height), dpi=DPI)
    figure.set_layout_engine("none")
    figure.suptitle(title, y=1 - 0.14 / height, fontsize=13)
    stacks = []
    for row, column in (divmod(index, columns) for index in range(count)):
        top, stack = height - _TOP - row * down, []
        for tall in heights:
            box = np.array([column * across + _LEFT, top - tall, across - _LEFT, tall])
            ax = figure.add_axes(tuple(box / [width, height, width, height]))
            ax.spines[["top", "right"]].set_visible(False)
            ax.tick_params(labelsize=9)
            ax.grid(axis="y", color="0.86", linewidth=0.6)
            ax.set_axisbelow(True)
            ax.set_title("", y=1)
            ax.xaxis.set_label_coords(0.5, -0.27 / tall)
            ax.yaxis.set_label_coords(-0.6 / (across - _LEFT), 0.5)
            ticks(ax, x=0, y=5 if tall > 1.2 else 3)
            stack.append(ax)
            top -= tall + _BETWEEN
        stack[-1].xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        stack[-1].set_xlabel("time (s)")
        stacks.append(stack)
    return figure, stacks


def unit_of(name: str) -> str:
    """What follows "error" or "3σ" in a label."""
    unit = LABELS[name].partition(" (")
    return " (%)" if name in RELATIVE else " (m)" if name == "radius" else unit[1] + unit[2]


def spans_decades(values: np.ndarray) -> bool:
    ends = extent(values[values > 0])
    return ends is not None and ends[1] > 100 * ends[0]


def logarithmic(ax: Axes) -> None:
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(numticks=6))
    ax.yaxis.set_major_formatter(FuncFormatter(_power))
    ax.yaxis.set_minor_locator(NullLocator())


def about_window(phases: Phases, record: Span) -> Span:
    """The window, with a quarter of its length more on each side where the record has it."""
    start, end = phases.window
    more = (end - start) / 4
    first, last = max(record[0], start - more), min(record[1], end + more)
    return (first, last) if first < last else record


def entry_span(phases: Phases, record: Span) -> Span:
    """The whole record, unless a long descent would squeeze the entry into a sliver."""
    if record[1] - record[0] <= _LONG_DESCENT * (phases.window[1] - phases.window[0]):
        return record
    start, end = phases.window
    return record[0], min(record[1], max(3 * end - 2 * start, record[0] + 1))


def mark_phases(ax: Axes, phases: Phases, span: Span) -> None:
    """Show the times in `span`. Shade where the ports read, and rule off the segments."""
    ax.set_xlim(*span)
    upright = ax.get_xaxis_transform()
    for start, end in phases.ports:
        shade = Rectangle((start, 0), end - start, 1, color=_WINDOW, linewidth=0, zorder=0)
        ax.add_artist(shade).set_transform(upright)
    for start in _shown_segments(phases, span):
        style = _PARACHUTE if start == phases.parachute else _SEGMENT
        ax.add_artist(Line2D([start, start], [0, 1], transform=upright, zorder=1, **style))


def _shown_segments(phases: Phases, span: Span) -> list[float]:
    return [start for start in phases.segments if span[0] <= start <= span[1]]


def draw_band(
    ax: Axes, time: np.ndarray, low: np.ndarray, high: np.ndarray, colour: str, alpha: float = 0.25
) -> None:
    """Many rows are drawn as their envelope, so that no spike is lost."""
    starts = np.arange(0, len(time), 1 + len(time) // _BAND_POINTS)
    if len(time):
        low, high = np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
        middle = np.add.reduceat(time, starts) / np.diff(starts, append=len(time))
        ax.fill_between(middle, low, high, color=colour, alpha=alpha, linewidth=0)


def extent(*values: np.ndarray) -> Span | None:
    """The least and the greatest finite value, if there is one."""
    joined = np.concatenate([np.ravel(each) for each in values])
    joined = joined[np.isfinite(joined)]
    return (float(joined.min()), float(joined.max())) if len(joined) else None


def whole_if_near(limits: Span | None, *drawn: np.ndarray) -> Span | None:
    """The extent of all that is `drawn`, unless that is over twice as wide as `limits`."""
    whole = extent(*drawn)
    near = limits and whole and whole[1] - whole[0] <= 2 * (limits[1] - limits[0])
    return whole if near else limits


def set_limits(ax: Axes, limits: Span | None, time: np.ndarray, *drawn: np.ndarray) -> None:
    """Fit the y axis to `limits`, with a margin.

    Where anything `drawn` leaves the axes, put triangles on that edge and write how far it goes.
    """
    if limits is None:
        return
    log = ax.get_yscale() == "log"
    low, high = np.log(limits) if log else limits
    margin = 0.07 * (high - low) if high - low > 1e-9 * max(abs(high), 1e-3) else 1.0
    ends = np.array([low - margin * (log or low != 0 or high == 0), high + margin])
    bottom, top = np.exp(ends) if log else ends
    ax.set_ylim(bottom, top)
    (first, last), upright = ax.get_xlim(), ax.get_xaxis_transform()
    lowest, highest = np.fmin.reduce(drawn), np.fmax.reduce(drawn)
    for edge, values, beyond in ((0, lowest, lowest < bottom), (1, highest, highest > top)):
        if not beyond.any():
            continue
        slots = np.unique((_MARKS * (time[beyond] - first) / (last - first)).astype(int), True)[1]
        at, marker = time[beyond][slots], "v^"[edge]
        marks = Line2D(at, [edge] * len(at), marker=marker, markersize=3, color=GREY, linestyle="")
        ax.add_artist(marks).set(transform=upright, clip_on=False, gid="beyond")
        row = int(np.nanargmax(values) if edge else np.nanargmin(values))
        place = (time[row] - first) / (last - first)
        ax.text(
            np.clip(place, 0.02, 0.98),
            abs(edge - 0.06 / ax.get_position().height / ax.figure.bbox.height * DPI),
            f"{('min', 'max')[edge]} {float(f'{values[row]:.3g}'):g}".replace("-", "−"),
            transform=ax.transAxes,
            ha="right" if place > 0.5 else "left",
            va="top" if edge else "bottom",
            fontsize=8,
            bbox={"facecolor": "white", "linewidth": 0, "alpha": 0.8, "pad": 1},
            zorder=4,
        )


def line_key(label: str, colour: str, linestyle: Literal["-", "--"] = "-") -> Line2D:
    return Line2D([], [], color=colour, linestyle=linestyle, linewidth=2, label=label)


def explain(
    figure: Figure, keys: Sequence[Artist], phases: Phases, span: Span, record: Span
) -> None:
    """A legend of `keys` and of the marks that the page has, and a note of any time left out."""
    keys, segments = list(keys), _shown_segments(phases, span)
    if phases.ports:
        keys.append(Patch(color=_WINDOW, label="the ports read"))
    if set(segments) - {phases.parachute}:
        keys.append(Line2D([], [], label="the vehicle changes", **_SEGMENT))
    if phases.parachute in segments:
        keys.append(Line2D([], [], label="the parachute opens", **_PARACHUTE))
    if any(line.get_gid() == "beyond" for ax in figure.axes for line in ax.lines):
        keys.append(Line2D([], [], marker="^", color=GREY, linestyle="", label="beyond the axes"))
    if keys:
        options = {"frameon": False, "fontsize": 9, "borderaxespad": 0.3, "columnspacing": 1.4}
        columns = len(keys) if len(keys) <= 9 else -(-len(keys) // 2)
        figure.legend(handles=keys, loc="lower center", ncols=columns, **options)
    if span != record:
        note = (
            f"Shown from {span[0]:.0f} to {span[1]:.0f} s. "
            f"The whole record runs from {record[0]:z.0f} to {record[1]:.0f} s."
        )
        figure.text(0.5, 1 - 0.55 / figure.get_figheight(), note, ha="center", color=GREY)
