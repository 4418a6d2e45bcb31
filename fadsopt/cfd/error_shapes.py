"""Error shapes from differences between flow solutions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fadsopt.physics.geometry.forebody import usable_points
from fadsopt.physics.pressure.surface_cp import surface_cp
from fadsopt.physics.pressure.tables.harmonics import RADIUS_SOFTENING
from fadsopt.physics.pressure.tables.polar import PolarTable
from fadsopt.physics.pressure.tables.table import CpTable

from .fit import Surface, fit_coefficients, fit_table

_CLOCK = np.linspace(0, np.pi, 9)


def _polar_points(r: np.ndarray) -> np.ndarray:
    return (r[:, None, None] * np.column_stack([np.sin(_CLOCK), np.cos(_CLOCK)])).reshape(-1, 2)


def fit_shape(table: PolarTable, differences: Sequence[Surface]) -> np.ndarray:
    """Coefficients for `table.with_shapes`, from surfaces whose `cp` is a 1σ change of Cp.

    They need not be at the table's own conditions. Beyond their Mach numbers and angles, the shape
    is held at that of the nearest.
    """
    assert table.forebody.revolved
    radius, own = table.radius, fit_table(differences, table.forebody.revolved)
    breaks = np.sqrt(np.maximum(np.unique(table.radial_knots) ** 2 - RADIUS_SOFTENING**2, 0))
    thirds = np.interp(np.arange(3 * len(breaks) - 2) / 3, np.arange(len(breaks)), breaks)
    points = _polar_points(radius * thirds)
    low, high = table.alpha_range
    alphas = np.unique(np.linspace(low, high, 7))
    groups = [
        [
            Surface(mach, alpha, points, surface_cp(own, mach, held, points))
            for alpha, held in zip(alphas, alphas.clip(*own.alpha_range), strict=True)
        ]
        for mach in table.machs
    ]
    return fit_coefficients(groups, radius, table.angle_knots, table.radial_knots)


def departures(table: CpTable, surfaces: Sequence[Surface]) -> list[Surface]:
    """Each solution less the table."""
    return [
        replace(s, cp=s.cp - surface_cp(table, s.mach, s.alpha, s.ports, s.beta)) for s in surfaces
    ]


def shape_sizes(table: CpTable) -> dict[str, list[float]]:
    """Each shape's rms in Cp at each Mach number, over the angles and 90% of the radius."""
    points, (low, high) = usable_points(table.forebody), table.envelope.alphas

    def rms(shape: CpTable, mach: float) -> float:
        values = [surface_cp(shape, mach, alpha, points) for alpha in np.linspace(low, high, 5)]
        return float(np.sqrt(np.mean(np.square(values))))

    return {name: [rms(table.shape(name), m) for m in table.machs] for name in table.shape_names}
