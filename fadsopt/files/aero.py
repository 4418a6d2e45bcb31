"""Force coefficients: by total angle for a round vehicle, or by α and β for any other."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fadsopt.errors import InputError
from fadsopt.physics.force_grid import ForceGrid
from fadsopt.physics.forces import Forces, ForceTable

from .columns.reader import Columns, read_columns

_SIGNED = ("alpha_deg", "beta_deg", "cy")


def _require_distinct(table: Columns, *names: str) -> None:
    table.require((table["mach"] > 0) & (table["ca"] > 0), "mach and ca must be positive.")
    first = np.unique(np.column_stack([table[k] for k in names]), axis=0, return_index=True)[1]
    table.require(
        np.isin(np.arange(len(table)), first),
        "this angle and Mach number came before. Remove one of the two rows.",
    )


def _grid(table: Columns) -> ForceGrid:
    names = ("mach", "alpha_deg", "beta_deg")
    _require_distinct(table, *names)
    rows = np.column_stack([table[name] for name in (*names, "ca", "cy", "cn")])
    table.require((np.abs(rows[:, 1:3]) < 90).all(axis=1), "the angles must be within ±90°.")
    if rows[:, 2] @ rows[:, 4] > 0:
        raise InputError(
            f"{table.path}: cy grows with beta_deg. A wind from the right pushes a vehicle to the "
            "left, which is negative cy. Change the sign of one."
        )
    if not rows[:, 2].min() < 0 < rows[:, 2].max():
        rows = np.vstack([rows, rows[rows[:, 2] != 0] * [1, 1, -1, 1, -1, 1]])
    axes = [np.unique(column) for column in rows.T[:3]]
    if min(map(len, axes[1:])) < 2:
        raise InputError(f"{table.path}: give two or more values of alpha_deg, and of beta_deg.")
    values = np.full((*map(len, axes), 3), np.nan)
    values[tuple(map(np.searchsorted, axes, rows.T[:3]))] = rows[:, 3:]
    if len(missing := np.argwhere(np.isnan(values[..., 0]))):
        where = (f"{k} = {axis[i]:g}" for k, axis, i in zip(names, axes, missing[0], strict=True))
        raise InputError(
            f"{table.path}: no row has {', '.join(where)}. Give every combination of the three."
        )
    return ForceGrid(axes[0], np.radians(axes[1]), np.radians(axes[2]), values * [1, -1, 1])


def read_forces(path: Path, mapping: Mapping[str, str] | None) -> Forces:
    """A column cy says which form the file has."""
    stated = {k: v for k, v in (mapping or {}).items() if k in ("mach", "cy")}
    if "cy" in read_columns(path, ("mach",), ("cy",), gaps=("cy",), mapping=stated):
        return _grid(read_columns(path, ("mach", "cn", "ca", *_SIGNED), mapping=mapping))
    names = ("alpha_total_deg", "mach", "cn", "ca")
    table = read_columns(path, names, mapping=mapping)
    alpha, mach, cn, ca = (table[name] for name in names)
    table.require((alpha >= 0) & (alpha < 90), "alpha_total_deg must be from 0 to below 90.")
    _require_distinct(table, *names[:2])
    return ForceTable.from_rows(np.radians(alpha), mach, cn, ca)
