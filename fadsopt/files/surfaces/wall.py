"""What every surface format is read into."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

AXES = ("x_m", "y_m", "z_m")


@dataclass(frozen=True)
class Wall:
    """Values at points, in the file's axes and in SI units, and the mesh's nodes.

    The nodes give the shape. They are the points themselves unless the values are at face centres.
    """

    points: np.ndarray
    values: Mapping[str, np.ndarray]
    nodes: np.ndarray
    zones_read: str = ""
    """For messages, after the file's name: which zones were joined because none was chosen."""
    doubt: str = ""
    """Why those zones may not make one wall."""


def positions(columns: Mapping[str, np.ndarray]) -> np.ndarray:
    """The points. An axisymmetric solver's have no z."""
    return np.column_stack([columns.get(axis, np.zeros_like(columns["x_m"])) for axis in AXES])
