"""Cases and layouts, from whatever a caller has."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fadsopt.errors import InputError, warn
from fadsopt.files.builtin import case_names, case_path
from fadsopt.files.case import read_case
from fadsopt.files.columns.frame import frame_of
from fadsopt.files.layout import has_layout_headers, read_layout, require_on_shield
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case
from fadsopt.ranges import MAX_PORTS

CaseLike = str | Path | Case
LayoutLike = str | Path | Layout | ArrayLike


def load_case(case: CaseLike = "msl", /, **changes: Any) -> Case:
    """Read and check a case: a vehicle, its entry, its sensors and the limits on its ports.

    Args:
        case: A TOML file, a folder with a case.toml, a built-in name, or a `Case`.
        changes: Each keyword names a table of the file and is merged into it. A key has its unit
            in its name, as in the file, and None removes a key. A pandas DataFrame or a dict of
            arrays may stand for any column file, as in trajectory={"file": frame}.

    Raises:
        InputError: For anything wrong. It names the file and the key.

    Example:
        >>> case = fadsopt.load_case("msl", ports={"symmetric": True}, sensor={"noise_pa": 10})
        >>> case.document["sensor"]["noise_pa"]
        10.0
    """
    if isinstance(case, Case):
        return read_case(case.source, changes, case.stated) if changes else case
    return read_case(existing_case(case), changes)


def existing_case(name: str | Path) -> Path:
    path = case_path(name)
    if not path.exists():
        raise InputError(
            f"{path}: no such case. Give a TOML file or a built-in name "
            f"({', '.join(case_names())}); `fadsopt init DIR` writes a case to edit."
        )
    return path


def load_layout(layout: LayoutLike, /, *, columns: Mapping[str, str] | None = None) -> Layout:
    """Read and check a layout of ports.

    Args:
        layout: A layout file, a DataFrame with its columns, (y, z) pairs in metres, or a `Layout`.
        columns: The file's own header for a column, as in {"y_m": "Lateral"}.

    Raises:
        InputError: If it is not 1 to 200 ports, each with a position.

    Example:
        >>> fadsopt.load_layout([(0.0, 0.0), (0.5, -1.0)]).names
        ('P1', 'P2')
    """
    if isinstance(layout, Layout):
        return layout
    if isinstance(layout, str | Path):
        return read_layout(Path(layout), columns)
    if hasattr(layout, "items"):
        frame = frame_of(layout, "the layout")
        if columns or has_layout_headers(frame):
            return read_layout(frame, columns)
        if any(isinstance(header, str) for header, _ in layout.items()):
            warn("the layout has no columns y_m and z_m, so its first two are read as y and z.")
    try:
        ports = np.array(layout, float)
    except (TypeError, ValueError):
        ports = np.array(np.nan)
    if ports.shape[1:] != (2,) or not 1 <= len(ports) <= MAX_PORTS or not np.isfinite(ports).all():
        raise InputError(f"a layout is 1 to {MAX_PORTS} finite (y, z) pairs in metres.")
    return Layout(ports)


def layout_on(case: Case, layout: LayoutLike, columns: Mapping[str, str] | None = None) -> Layout:
    """As `load_layout`, and every port must be on the case's heat shield."""
    place = layout if isinstance(layout, str | Path) else "layout"
    return require_on_shield(load_layout(layout, columns=columns), case.model.forebody, place)
