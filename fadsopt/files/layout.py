"""Layout files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.geometry.layout import Layout
from fadsopt.ranges import MAX_PORTS

from .columns.reader import Columns, read_columns

_CARTESIAN, _POLAR, _LABELS = ("y_m", "z_m"), ("radius_m", "clock_deg"), ("name", "transducer")
# Of the outermost port's radius: enough for the rounding of a drawing's table.
_AGREEMENT = 1e-3


def _positions(columns: Columns) -> np.ndarray:
    """Each row's (y, z) from whichever form it has. Where it has both, they must agree."""
    if not any(all(name in columns for name in form) for form in (_CARTESIAN, _POLAR)):
        form = _POLAR if any(name in columns for name in _POLAR) else _CARTESIAN
        missing = next(name for name in form if name not in columns)
        raise InputError(
            f"{columns.path}: no column {missing}. A layout needs y_m and z_m, or radius_m and "
            "clock_deg. Add it, or name its header in a column mapping."
        )
    absent = np.full(len(columns), np.nan)
    y, z, radius, clock = (columns.values.get(name, absent) for name in _CARTESIAN + _POLAR)
    clock = np.radians(np.where(radius == 0, 0, clock))
    cartesian = np.column_stack([y, z])
    # Rounding puts a port at 180° on the plane of symmetry, not 1e-16 m beside it.
    polar = radius[:, None] * np.round(np.column_stack([np.sin(clock), np.cos(clock)]), 15) + 0.0
    ports = np.where(np.isnan(cartesian).any(axis=1, keepdims=True), polar, cartesian)
    columns.require(
        np.isfinite(ports.sum(axis=1)),
        "this port has no whole position. Give y and z, or radius and clock angle.",
    )
    columns.require(~(radius < 0), "the radius is negative. Add 180° to the clock angle instead.")
    apart = np.hypot(*np.nan_to_num(ports - polar).T), np.hypot(*np.nan_to_num(ports - cartesian).T)
    columns.require(
        np.maximum(*apart) <= _AGREEMENT * np.hypot(*ports.T).max(),
        "y and z disagree with the radius and clock angle, which runs from +z towards +y. Empty "
        "or remove the pair that is out of date.",
    )
    return ports


def read_layout(path: Path, mapping: Mapping[str, str] | None = None) -> Layout:
    """Ports as y and z, or as radius and clock angle. An empty label takes its default."""
    places = _CARTESIAN + _POLAR
    columns = read_columns(path, (), places + _LABELS, text=_LABELS, gaps=places, mapping=mapping)
    return _layout(columns)


def layout_from_frame(frame: Any, mapping: Mapping[str, str]) -> Layout | None:
    """From a DataFrame or a dict of columns, by their names. None if it has no such names."""
    headers = {str(header).strip().lower(): header for header in frame}
    values = {}
    for name in _CARTESIAN + _POLAR + _LABELS:
        spellings = [mapping[name].lower()] if name in mapping else [name, name.removesuffix("_m")]
        if found := [headers[spelling] for spelling in spellings if spelling in headers]:
            try:
                values[name] = np.array(
                    frame[found[0]], object if name in _LABELS else float, ndmin=1
                )
            except (TypeError, ValueError):
                raise InputError(f"the layout's column {found[0]!r} must hold numbers.") from None
    if not values:
        return None
    if len(lengths := {len(column) for column in values.values()}) > 1 or not min(lengths):
        raise InputError("the layout's columns must have one length, of a row or more.")
    return _layout(Columns(Path("the layout"), values, np.arange(min(lengths)) + 1))


def _layout(columns: Columns) -> Layout:
    if len(columns) > MAX_PORTS:
        raise InputError(
            f"{columns.path}: {len(columns)} ports, and the limit is {MAX_PORTS}. Is it a layout?"
        )
    plain = Layout(_positions(columns))
    names, transducers = (
        tuple(str(cell or d) for cell, d in zip(columns.values.get(c, usual), usual, strict=True))
        for c, usual in zip(_LABELS, (plain.names, plain.transducers), strict=True)
    )
    for row, name in enumerate(names):
        if names.index(name) < row:
            first = columns.lines[names.index(name)]
            raise columns.error(row, f"port {name!r} is on line {first} too. Rename one.")
    return Layout(plain.ports, names, transducers)


def layout_columns(layout: Layout, forebody: Forebody) -> dict[str, Any]:
    """A layout with what a drawing needs. The clock angle runs from +z towards +y."""
    y, z = layout.ports.T
    radius = np.hypot(y, z)
    x, cone = forebody.meridian(radius)
    return {
        "name": layout.names,
        "y_m": y,
        "z_m": z,
        "x_m": x,
        "radius_m": radius,
        "clock_deg": np.degrees(np.arctan2(y, z)) % 360,
        "cone_deg": np.degrees(cone),
        "transducer": layout.transducers,
    }
