"""The stored form of a Cp table.

Version 1 has no error shapes. Version 2 is a polar series, and is still written for one that needs
no more. Version 3 adds the tensor series, subsonic flow, and the parts of the surface on which a
table holds.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import singledispatch
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.pressure.tables.machs import MachAxis
from fadsopt.physics.pressure.tables.polar import PolarTable
from fadsopt.physics.pressure.tables.table import CpTable
from fadsopt.physics.pressure.tables.tensor import AngleBasis, TensorTable
from fadsopt.physics.splines import Bicubic

from .npz import archive_bytes, read_archive
from .shape import Arrays, Header, restored_areas, restored_shape, stored_areas, stored_shape

_FORMAT, _VERSION = "fadsopt Cp table", 3
_REMEDY = "Make one with `fadsopt table generate` or `fadsopt table import`."


@singledispatch
def _series(table: CpTable) -> tuple[Header, Arrays]:
    raise NotImplementedError(f"{type(table).__name__} has no stored form")


@_series.register
def _(table: PolarTable) -> tuple[Header, Arrays]:
    own_radius = not np.isclose(table.radius, table.forebody.radius, rtol=1e-12, atol=0)
    return {"radius_m": table.radius} if own_radius else {}, {
        "alpha_range_deg": np.round(np.degrees(table.alpha_range), 6),
        "angle_knots": table.angle_knots,
        "radial_knots": table.radial_knots,
    }


@_series.register
def _(table: TensorTable) -> tuple[Header, Arrays]:
    return {"kind": "tensor"}, {
        **dict(zip(("alpha_knots", "beta_knots"), table.angles.knots, strict=True)),
        **dict(zip(("y_breaks_m", "z_breaks_m"), table.basis.breaks, strict=True)),
        "angle_ranges": table.angles.ranges,
    }


def stored_series(table: CpTable) -> tuple[Header, Arrays]:
    """What gives a table's Cp. The header is empty if version 2 could hold it."""
    header, arrays = _series(table)
    more = {
        "areas": stored_areas(table.areas),
        "subsonic": table.mach_axis.subsonic,
        "tap_error": table.tap_error,
    }
    header = {**header, **{key: value for key, value in more.items() if value}}
    return header, {"mach": table.machs, **arrays, "coefficients": table.coefficients}


def restored_series(forebody: Forebody, header: Header, arrays: Arrays, name: str) -> CpTable:
    """A table without error shapes. Raises `ValueError` if the arrays do not belong together."""
    machs = MachAxis.of(arrays["mach"], knows_subsonic=header.get("subsonic", False))
    coefficients = arrays["coefficients"]
    table: CpTable
    if header.get("kind") == "tensor":
        angles = AngleBasis.on(arrays["angle_ranges"], arrays["alpha_knots"], arrays["beta_knots"])
        basis = Bicubic.on(arrays["y_breaks_m"], arrays["z_breaks_m"])
        table = TensorTable.build(forebody, machs, angles, basis, coefficients)
        wanted = len(basis), len(machs.machs), len(angles)
    else:
        knots = np.radians(arrays["alpha_range_deg"]), arrays["angle_knots"], arrays["radial_knots"]
        polar = PolarTable.build(forebody, machs, *knots, coefficients)
        table = replace(polar, radius=header.get("radius_m", polar.radius))
        wanted = len(machs.machs), len(polar.angle_basis), len(polar.radial_basis)
    if coefficients.shape[:3] != wanted:
        raise ValueError("its coefficients do not match its knots")
    areas, tap_error = restored_areas(header.get("areas", ())), float(header.get("tap_error", 0))
    return replace(table, name=name, areas=areas, tap_error=tap_error)


def require_finite(arrays: Arrays) -> None:
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("it holds a value that is not finite")


def table_bytes(table: CpTable, *, gas: Mapping[str, Any], origin: Mapping[str, Any]) -> bytes:
    """`gas` and `origin` say, for a reader, what was solved and by what."""
    (series, arrays), (geometry, surface) = stored_series(table), stored_shape(table.forebody)
    header = {"geometry": geometry, "gas": gas, "origin": origin, "error_shapes": table.shape_names}
    arrays = {**arrays, "error_shapes": table.shape_coefficients, **surface}
    if series or table.forebody.true_distances:
        return archive_bytes(_FORMAT, _VERSION, header | {"series": series}, arrays)
    return archive_bytes(_FORMAT, 2, header, arrays)


def read_table(path: Path) -> tuple[CpTable, dict[str, Any]]:
    """The table, and its header with the geometry, gas model and origin."""
    header, arrays = read_archive(path, _FORMAT, _VERSION, _REMEDY)
    try:
        require_finite(arrays)
        forebody = restored_shape(header["geometry"], arrays)
        table = restored_series(forebody, header.get("series", {}), arrays, path.stem)
        if header["version"] > 1:
            shapes = zip(map(str, header["error_shapes"]), arrays["error_shapes"], strict=True)
            table = table.with_shapes(dict(shapes))
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"{path}: a damaged table ({error}). {_REMEDY}") from None
    return table, header
