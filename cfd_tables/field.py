"""The size and length of a table's error field: python -m cfd_tables.field.

The stored OpenFOAM solutions have another solver, another mesh and another gas model. What the
error shapes of msl-real-gas and one common factor leave unexplained of their difference from that
table is taken as a sample of the field. Its parameters are those of greatest likelihood.

A table with fewer shapes leaves more to the field, so the fit is made for each set of them.
"""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.optimize import minimize

from fadsopt.cfd.fit import Surface
from fadsopt.files.stored.table import read_table
from fadsopt.physics.pressure.stated_errors import FIELDS
from fadsopt.physics.pressure.surface_cp import surface_cp
from fadsopt.physics.pressure.tables.table import CpTable
from fadsopt.sensors.shared import SharedErrors

from . import accuracy

COMMON = 0.007
_REACH, _POINTS = 2.0, 80  # m; and how many of each solution's points are used
_LEAST_MACH = 3.0  # the ports of the msl case are read down to here


def relative_errors(
    table: CpTable, surfaces: Sequence[Surface], shape_names: Collection[str]
) -> list[tuple[np.ndarray, ...]]:
    """For each solution: points spread over the area, its error there, and these error shapes."""
    rng = np.random.default_rng(0)
    samples: list[tuple[np.ndarray, ...]] = []
    for surface in surfaces:
        ports = np.asarray(surface.ports)
        # A mesh crowds its points where the wall curves, so take those nearest to random places.
        places = _REACH * np.sqrt(rng.random(_POINTS)) * np.exp(1j * np.pi * rng.random(_POINTS))
        rows = np.unique(np.abs(places[:, None] - (ports[:, 1] + 1j * ports[:, 0])).argmin(axis=1))
        rows = rows[np.hypot(*ports[rows].T) <= _REACH]
        at = surface.mach, surface.alpha, ports[rows]
        cp = surface_cp(table, *at)
        shapes = [surface_cp(table.shape(name), *at) / cp for name in shape_names]
        shapes.append(np.full(len(cp), COMMON))
        samples.append((ports[rows], surface.cp[rows] / cp - 1, np.column_stack(shapes)))
    return samples


def most_likely_field(samples: Sequence[tuple[np.ndarray, ...]]) -> np.ndarray:
    """The field's σ and length, and the σ of what is left, which is independent between points."""

    def surprise(logarithms: np.ndarray) -> float:
        size, length, own = np.exp(logarithms)
        total = 0.0
        for ports, errors, shapes in samples:
            field = size**2 * SharedErrors(field_length=length).correlation(ports, np)
            covariance = field + own**2 * np.eye(len(errors)) + shapes @ shapes.T
            total += errors @ np.linalg.solve(covariance, errors) + np.linalg.slogdet(covariance)[1]
        return total

    return np.exp(minimize(surprise, np.log([0.005, 0.5, 0.002]), method="Nelder-Mead").x)


def measured_field(shape_names: Collection[str]) -> np.ndarray:
    table = read_table(accuracy.FOLDER / "msl-real-gas.npz")[0]
    surfaces = [s for s in accuracy.surfaces("msl") if s.mach >= _LEAST_MACH and s.alpha > 0]
    return most_likely_field(relative_errors(table, surfaces, shape_names))


if __name__ == "__main__":
    for names in map(sorted, FIELDS):
        size, length, own = measured_field(names)
        print(f"With the shapes: {', '.join(names) or 'none'}")
        print(f"  field {size:.2%} over {length:.2f} m; independent between points {own:.2%}")
