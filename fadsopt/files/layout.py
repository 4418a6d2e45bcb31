"""Layout files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.geometry.layout import Layout
from fadsopt.ranges import MAX_PORTS

from .columns.frame import HeldColumns, column_source
from .columns.headers import Request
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


def layout_table(path: Path | HeldColumns, mapping: Mapping[str, str] | None = None) -> Columns:
    """A layout's columns. In memory, a bare y, z or radius is in metres, as (y, z) pairs are."""
    source, places, mapping = column_source(path), _CARTESIAN + _POLAR, dict(mapping or {})
    if isinstance(source, HeldColumns):
        headers = {header.strip().lower(): header for header in source.header}
        stated = {key.partition("_")[0] for key in mapping}
        for stem in {"y", "z", "radius"} & headers.keys() - stated:
            if f"{stem}_m" not in headers and headers[stem] not in mapping.values():
                mapping[f"{stem}_m"] = headers[stem]
    return read_columns(source, (), places + _LABELS, text=_LABELS, gaps=places, mapping=mapping)


def read_layout(path: Path | HeldColumns, mapping: Mapping[str, str] | None = None) -> Layout:
    """Ports as y and z, or as radius and clock angle. An empty label takes its default."""
    if len(columns := layout_table(path, mapping)) > MAX_PORTS:
        raise InputError(
            f"{columns.path}: {len(columns)} ports, and the limit is {MAX_PORTS}. Is it a layout?"
        )
    return layout_of(columns)


def has_layout_headers(frame: HeldColumns) -> bool:
    return Request((), _CARTESIAN + _POLAR + _LABELS).score(frame.header)[0] > 0


def layout_of(columns: Columns, noun: str = "port") -> Layout:
    """A row with no name is called by the noun's initial and its number, as in P3."""
    ports = _positions(columns)
    plain = Layout(ports, tuple(f"{noun[0].upper()}{row + 1}" for row in range(len(ports))))
    names, transducers = (
        tuple(str(cell or d) for cell, d in zip(columns.values.get(c, usual), usual, strict=True))
        for c, usual in zip(_LABELS, (plain.names, plain.transducers), strict=True)
    )
    rows: dict[str, int] = {}
    for row, name in enumerate(names):
        if (first := rows.setdefault(name, row)) < row:
            raise columns.error(
                row, f"{noun} {name!r} is on {columns.row_name(first)} too. Rename one."
            )
    return Layout(plain.ports, names, transducers)


def require_on_shield(
    layout: Layout, forebody: Forebody, place: object, noun: str = "port"
) -> Layout:
    if (off := ~forebody.covers(layout.ports)).any():
        y, z = layout.ports[off.argmax()]
        raise InputError(
            f"{place}: {noun} {layout.names[off.argmax()]} is at radius {np.hypot(y, z):g} m, off "
            f"the heat shield, whose radius is {forebody.reach(np.arctan2([y], z))[0]:g} m there. "
            "Check its position and its units."
        )
    return layout


def layout_columns(layout: Layout, forebody: Forebody) -> dict[str, Any]:
    """A layout with what a drawing needs. The clock angle runs from +z towards +y."""
    y, z = layout.ports.T
    points, normals = forebody.surface(layout.ports)
    return {
        "name": layout.names,
        "y_m": y,
        "z_m": z,
        "x_m": points[:, 0],
        "radius_m": np.hypot(y, z),
        "clock_deg": np.degrees(np.arctan2(y, z)) % 360,
        "cone_deg": np.degrees(np.arctan2(np.hypot(*normals.T[1:]), normals[:, 0])),
        "transducer": layout.transducers,
    }
