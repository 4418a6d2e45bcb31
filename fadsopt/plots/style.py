"""What every figure shares."""

import io
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#666666"
DPI = 120
ROUND_STEPS = (1, 2, 5, 10)
"""For ticks, in place of Matplotlib's, which include 2.5."""


def new_figure(width: float, height: float) -> Figure:
    """A figure of this size in inches, which pyplot knows nothing of."""
    return Figure(figsize=(width, height), layout="constrained")


def tidy(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def as_unicode(text: str) -> str:
    """A file's name may have bytes from another code page, which Matplotlib cannot take."""
    return text.encode(errors="replace").decode()


def literal(text: str) -> str:
    """A user's text, safe from being read as mathtext."""
    return as_unicode(text).replace("$", r"\$")


def figure_bytes(figure: Figure, kind: str = "png") -> bytes:
    buffer = io.BytesIO()
    # The usual packing takes far longer, for a file that is little smaller.
    packing: dict[str, Any] = {"pil_kwargs": {"compress_level": 2}} if kind == "png" else {}
    figure.savefig(buffer, format=kind, dpi=DPI, **packing)
    return buffer.getvalue()


def png_files(figures: Mapping[str, Figure]) -> dict[str, bytes]:
    return {f"{name}.png": figure_bytes(figure) for name, figure in figures.items()}
