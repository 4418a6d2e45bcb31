"""The stored form of a forebody, inside a table, a model or a scene."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np

from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import Forebody, MeshOrigin
from fadsopt.physics.geometry.meshes.nose import FittedNose, HeightField, Survey
from fadsopt.physics.geometry.revolved import Profile, SphereCone
from fadsopt.physics.splines import Bicubic

Header = Mapping[str, Any]
Arrays = Mapping[str, np.ndarray]


def stored_areas(areas: Iterable[Area]) -> list[Header]:
    return [{"label": area.label, "rings_m": area.rings} for area in areas]


def restored_areas(records: Iterable[Header]) -> tuple[Area, ...]:
    def ring(points: Any) -> np.ndarray:
        return np.array(points, float).reshape(-1, 2)

    return tuple(Area(str(each["label"]), tuple(map(ring, each["rings_m"]))) for each in records)


@singledispatch
def _stored(forebody: Forebody) -> tuple[Header, Arrays]:
    raise NotImplementedError(f"{type(forebody).__name__} has no stored form")


@_stored.register
def _(forebody: SphereCone) -> tuple[Header, Arrays]:
    kind = "sphere-cone" if forebody.has_cone else "spherical section"
    return {"shape": kind, **forebody.dimensions()}, {}


@_stored.register
def _(forebody: Profile) -> tuple[Header, Arrays]:
    return {"shape": "profile"}, {
        "profile_r_m": forebody.r,
        "profile_x_m": forebody.x,
        "profile_cone_deg": np.degrees(forebody.cone_angle),
    }


@_stored.register
def _(forebody: FittedNose) -> tuple[Header, Arrays]:
    field, mesh = forebody.field, forebody.mesh
    header = {"shape": "surface", "depth_m": field.depth, "areas": stored_areas(forebody.areas)}
    return header | {"mesh": mesh and mesh._asdict()}, {
        **dict(zip(("surface_y_m", "surface_z_m"), field.basis.breaks, strict=True)),
        "surface_coefficients": field.coefficients,
        "outline_m": forebody.outline,
        "extents_m": forebody.extents,
    }


def stored_shape(forebody: Forebody) -> tuple[Header, Arrays]:
    """A forebody as a header entry and arrays. Only a newer version has `true_distances`."""
    header, arrays = _stored(forebody)
    return {**header, **({"true_distances": True} if forebody.true_distances else {})}, arrays


def _surface(header: Header, arrays: Arrays) -> FittedNose:
    basis = Bicubic.on(arrays["surface_y_m"], arrays["surface_z_m"])
    field = HeightField(
        basis, arrays["surface_coefficients"].reshape(len(basis)), header["depth_m"]
    )
    mesh = header["mesh"]
    origin = mesh and MeshOrigin(**mesh | {key: np.array(mesh[key]) for key in ("axes", "tip")})
    areas = restored_areas(header["areas"])
    return FittedNose(field, Survey(arrays["outline_m"], arrays["extents_m"], areas, origin))


def restored_shape(geometry: Header, arrays: Arrays) -> Forebody:
    dimensions = dict(geometry)
    kind, in_space = dimensions.pop("shape"), dimensions.pop("true_distances", False)
    if kind == "surface":
        return _surface(geometry, arrays)
    if kind == "profile":
        angle = np.radians(arrays["profile_cone_deg"])
        return Profile(arrays["profile_r_m"], arrays["profile_x_m"], angle, in_space)
    build: Any = (
        SphereCone.from_dimensions if kind == "sphere-cone" else SphereCone.spherical_section
    )
    return replace(build(**dimensions), true_distances=in_space)
