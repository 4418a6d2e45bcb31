"""Profile files: points on a forebody's meridian."""

from pathlib import Path

import numpy as np

from fadsopt.files.columns.reader import read_columns
from fadsopt.files.schemas.section import located
from fadsopt.physics.geometry.outline import from_the_nose, profile_through
from fadsopt.physics.geometry.revolved import Profile


def read_profile(path: Path) -> Profile:
    columns = read_columns(path, ("x_m", "r_m"))
    with located(str(columns.path)):
        return profile_through(columns["x_m"], columns["r_m"])


def read_lathed(path: Path, radius: float) -> np.ndarray:
    """All its points as triangles round the axis, at this greatest radius and with x forward."""
    columns = read_columns(path, ("x_m", "r_m"))
    x, r = from_the_nose(columns["x_m"], columns["r_m"]).T[::-1, :, None] * radius
    clock = np.linspace(0, 2 * np.pi, 241)
    nodes = np.stack(np.broadcast_arrays(x, r * np.sin(clock), r * np.cos(clock)), axis=-1)
    a, b, c, d = nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]
    return np.stack([np.stack([a, b, c], -2), np.stack([a, c, d], -2)]).reshape(-1, 3, 3)
