"""Trajectory files."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fadsopt.errors import InputError
from fadsopt.placement.case import Trajectory

from .columns.reader import read_columns


def read_trajectory(
    path: Path, min_q: float, mapping: Mapping[str, str]
) -> tuple[Trajectory, tuple[str, ...]]:
    """The rows at or above `min_q`, and each one's place in the file."""
    required = ("time_s", "mach", "q_pa", "alpha_deg", "beta_deg")
    columns = read_columns(path, required, ("speed_ms",), gaps=("speed_ms",), mapping=mapping)
    time, mach, q, alpha, beta = (columns[name] for name in required)
    columns.require(np.diff(time, prepend=-np.inf) >= 0, "time_s runs backwards. Sort the rows.")
    columns.require(q >= 0, "q_pa is negative. Correct it.")
    used = (q >= min_q) & (q > 0)
    columns.require((mach > 0) | ~used, "mach is not positive. Correct it.")
    if not used.any():
        raise InputError(
            f"{path}: no row reaches min_q_pa = {min_q:g}; the largest q_pa is {q.max():g}. "
            "Lower trajectory.min_q_pa, or check the column's unit."
        )
    speed = columns["speed_ms"] if "speed_ms" in columns else np.full(len(q), np.nan)
    rows = (column[used] for column in (time, mach, q, np.radians(alpha), np.radians(beta), speed))
    return Trajectory(*rows), tuple(f"{path}, line {line}" for line in columns.lines[used])
