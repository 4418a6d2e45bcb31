"""The stored form of a Cp table. Version 1 is version 2 without error shapes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.geometry.revolved import Profile, SphereCone
from fadsopt.physics.pressure.tables.machs import MachAxis
from fadsopt.physics.pressure.tables.polar import PolarTable
from fadsopt.physics.pressure.tables.table import CpTable

from .npz import archive_bytes, read_archive

_FORMAT, _VERSION = "fadsopt Cp table", 2
_REMEDY = "Make one with `fadsopt table generate` or `fadsopt table import`."


def stored_shape(forebody: Forebody) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """A forebody as a header entry and arrays."""
    if isinstance(forebody, SphereCone):
        kind = "sphere-cone" if forebody.has_cone else "spherical section"
        return {"shape": kind, **forebody.dimensions()}, {}
    return {"shape": "profile"}, {
        "profile_r_m": forebody.r,
        "profile_x_m": forebody.x,
        "profile_cone_deg": np.degrees(forebody.cone_angle),
    }


def restored_shape(geometry: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Forebody:
    dimensions = dict(geometry)
    kind = dimensions.pop("shape")
    if kind == "sphere-cone":
        return SphereCone.from_dimensions(**dimensions)
    if kind == "spherical section":
        return SphereCone.spherical_section(**dimensions)
    angle = np.radians(arrays["profile_cone_deg"])
    return Profile(arrays["profile_r_m"], arrays["profile_x_m"], angle)


def stored_series(table: CpTable) -> dict[str, np.ndarray]:
    """The arrays that give a table's Cp."""
    return {
        "mach": table.machs,
        "alpha_range_deg": np.round(np.degrees(table.alpha_range), 6),
        "angle_knots": table.angle_knots,
        "radial_knots": table.radial_knots,
        "coefficients": table.coefficients,
    }


def restored_series(forebody: Forebody, arrays: Mapping[str, np.ndarray], name: str) -> CpTable:
    """A table without error shapes. Raises `ValueError` if the arrays do not belong together."""
    table = PolarTable.build(
        forebody,
        MachAxis.of(arrays["mach"]),
        np.radians(arrays["alpha_range_deg"]),
        arrays["angle_knots"],
        arrays["radial_knots"],
        arrays["coefficients"],
        name,
    )
    sizes = (basis.cubics.shape[2] for basis in (table.angle_basis, table.radial_basis))
    if table.coefficients.shape[:-1] != (len(table.machs), *sizes):
        raise ValueError("its coefficients do not match its knots")
    return table


def require_finite(arrays: Mapping[str, np.ndarray]) -> None:
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("it holds a value that is not finite")


def table_bytes(table: CpTable, *, gas: Mapping[str, Any], origin: Mapping[str, Any]) -> bytes:
    """`gas` and `origin` say, for a reader, what was solved and by what."""
    arrays = stored_series(table) | {"error_shapes": table.shape_coefficients}
    geometry, profile = stored_shape(table.forebody)
    header = {"geometry": geometry, "gas": gas, "origin": origin, "error_shapes": table.shape_names}
    return archive_bytes(_FORMAT, _VERSION, header, arrays | profile)


def read_table(path: Path) -> tuple[CpTable, dict[str, Any]]:
    """The table, and its header with the geometry, gas model and origin."""
    header, arrays = read_archive(path, _FORMAT, _VERSION, _REMEDY)
    try:
        require_finite(arrays)
        table = restored_series(restored_shape(header["geometry"], arrays), arrays, path.stem)
        if header["version"] > 1:
            shapes = zip(map(str, header["error_shapes"]), arrays["error_shapes"], strict=True)
            table = table.with_shapes(dict(shapes))
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"{path}: a damaged table ({error}). {_REMEDY}") from None
    return table, header
