"""Trajectory files."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fadsopt.errors import InputError, warn
from fadsopt.flight.simulation.mission import Window
from fadsopt.placement.trajectory import KeptPart, Trajectory

from .columns.reader import Columns, read_columns

_CALLED_TOTAL = re.compile(r"tot|resultant|(alpha|aoa|α)[\W_]?t(?![a-z])", re.IGNORECASE)
_ROUNDING = 0.02  # degrees


class TrajectoryFile(NamedTuple):
    """The rows in the window, each one's place in the file, and their share of the flight."""

    rows: Trajectory
    origins: tuple[str, ...]
    kept: KeptPart


def _sign_of_total_angle(alpha: np.ndarray, beta: np.ndarray) -> str | None:
    """A total angle, √(α² + β²), falls to |β| whenever α changes sign, and never lower."""
    side = np.abs(beta)
    if (alpha < side - _ROUNDING).any() or np.array_equal(alpha, beta):
        return None
    touching = (side > 10 * _ROUNDING) & (alpha < 1.05 * side)
    if len(set(side[touching])) >= 3:
        return f"it is never below |sideslip|, and comes within 5% of it in {touching.sum()} rows"
    signed = np.sqrt(np.maximum(alpha**2 - beta**2, 0))
    signed = signed[np.diff(signed, prepend=np.inf) != 0]
    turns = signed[np.r_[True, np.diff(np.diff(signed) > 0), True][: len(signed)]]
    lower_peak = np.minimum(turns[:-2], turns[2:])
    if (bounces := np.sum((turns[1:-1] < 0.1 * lower_peak) & (lower_peak > 0.5))) >= 3:
        return f"it is never negative, and swings down to nothing and back {bounces} times"
    return None


def _warn_of_total_angle(columns: Columns) -> None:
    header = columns.sources["alpha_deg"]
    sign = _sign_of_total_angle(columns["alpha_deg"], columns["beta_deg"])
    if not sign and _CALLED_TOTAL.search(header) and columns["alpha_deg"].min() >= 0:
        sign = "it is named so, and is never negative"
    if sign:
        warn(
            f"{columns.path}: column {header!r} looks like the total angle of attack: {sign}. It "
            "is read as the signed α, which puts the stagnation point on the +z side and adds the "
            "sideslip to it. Give the signed angle in the pitch plane."
        )


def read_trajectory(
    path: Path,
    window_for: Callable[[np.ndarray], Window],
    mapping: Mapping[str, str],
    inherited: Mapping[str, str] | None = None,
) -> TrajectoryFile:
    """`window_for` takes the file's q. `inherited` is the mapping of another trajectory, which
    holds where this has its headers."""
    required = ("time_s", "mach", "q_pa", "alpha_deg", "beta_deg")
    columns = read_columns(
        path, required, ("speed_ms",), gaps=("speed_ms",), mapping=mapping, inherited=inherited
    )
    time, mach, q, alpha, beta = (columns[name] for name in required)
    window = window_for(q)
    columns.require(np.diff(time, prepend=-np.inf) >= 0, "time_s runs backwards. Sort the rows.")
    columns.require(q >= 0, "q_pa is negative. Correct it.")
    columns.require((mach > 0) | (q < window.min_q) | (q == 0), "mach is not positive. Correct it.")
    if not (used := window.holds(q, mach) & (q > 0)).any():
        raise InputError(
            f"{columns.path}: {window.why_empty(q, mach)}, or check the column's unit."
        )
    _warn_of_total_angle(columns)
    speed = columns["speed_ms"] if "speed_ms" in columns else np.full(len(q), np.nan)
    rows = (column[used] for column in (time, mach, q, np.radians(alpha), np.radians(beta), speed))
    origins = tuple(columns.place(row) for row in np.flatnonzero(used).tolist())
    return TrajectoryFile(Trajectory(*rows), origins, KeptPart.of(time, mach, q, window))
