"""The tables that describe a heat shield and its transducers, in case files and flight files."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fadsopt.errors import InputError
from fadsopt.files.builtin import table_path
from fadsopt.files.shapes.profile import read_lathed, read_profile
from fadsopt.files.stored.table import read_table
from fadsopt.files.table_doubts import table_doubts
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.geometry.outline import tangent_ogive
from fadsopt.physics.geometry.revolved import RoundShape, SphereCone
from fadsopt.physics.pressure.alternatives import WithAlternatives
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.physics.pressure.newtonian import Newtonian
from fadsopt.sensors.ports import PortErrors
from fadsopt.sensors.shared import SharedErrors

from .axes import Axis, LengthUnit, body_axes
from .section import NonNegative, Positive, Section, located

_OF_A_MESH = ("forward", "down", "length_unit")


class ShapeSection(Section):
    """A sphere-cone, a spherical section, an ogive, a profile or a mesh.

    With a table, which carries its own shape, the diameter alone or nothing will also do.
    """

    diameter_m: Positive | None = None
    nose_radius_m: Positive | None = None
    cone_half_angle_deg: Positive | None = None
    shoulder_radius_m: NonNegative | None = None
    ogive_length_m: Positive | None = None
    profile: str | None = None
    mesh: str | None = None
    forward: Axis | None = None
    down: Axis | None = None
    length_unit: LengthUnit | None = None
    length_m: Positive | None = None
    true_distances: bool | None = None

    @model_validator(mode="after")
    def _mesh_has_axes(self) -> Self:
        for key in _OF_A_MESH:
            if self.mesh and not getattr(self, key):
                raise ValueError(
                    f"{key} is missing. A mesh needs its axis out of the nose, the one that points "
                    'down and its unit, as in forward = "-x", down = "-z" and length_unit = "mm".'
                )
            if getattr(self, key) and not self.mesh:
                raise ValueError(f"{key} describes a mesh. Add mesh, or remove it.")
        if self.forward and self.down:
            body_axes(self.forward, self.down)
        if self.mesh and (others := self.stated.keys() - {"mesh"}):
            raise ValueError(f"mesh gives the whole shape. Remove {min(others)}.")
        if self.mesh and self.true_distances is False:
            raise ValueError("distances on a mesh are always true ones. Remove true_distances.")
        return self

    @property
    def stated(self) -> dict[str, Any]:
        """The keys that give the shape."""
        keys = set(ShapeSection.model_fields) - {*_OF_A_MESH, "length_m", "true_distances"}
        return self.model_dump(include=keys, exclude_none=True)

    @property
    def has_shape(self) -> bool:
        return bool(self.stated.keys() - {"diameter_m"})

    def forebody(self, folder: Path) -> Forebody:
        """`folder` is that of the TOML file."""
        if not (self.mesh and self.forward and self.down and self.length_unit):
            return self._measured(self._round(folder))
        from fadsopt.files.shapes.mesh import read_nose

        axes = body_axes(self.forward, self.down)
        return read_nose(folder / self.mesh, axes, self.length_unit, self.length_m)

    def whole_body(self, forebody: Forebody, folder: Path) -> np.ndarray | None:
        """The triangles of all that a mesh or a profile has, from the tip of that `forebody`."""
        from fadsopt.files.shapes.mesh import read_body

        if self.mesh and forebody.mesh:
            return read_body(folder / self.mesh, forebody.mesh)
        return read_lathed(folder / self.profile, forebody.radius) if self.profile else None

    def shaped_like(self, other: Forebody, folder: Path) -> Forebody:
        """The shape that is stated, or else that one at the diameter that is."""
        if self.has_shape:
            return self.forebody(folder)
        if other.revolved:
            return self._measured(self._sized(other.revolved))
        if self.diameter_m:
            raise InputError(f"the shape is not axisymmetric: {other.in_words}. Remove diameter_m.")
        return other

    def _measured(self, shape: RoundShape) -> RoundShape:
        return replace(shape, true_distances=bool(self.true_distances))

    def _round(self, folder: Path) -> RoundShape:
        dimensions = self.stated
        if self.profile:
            if others := dimensions.keys() - {"profile", "diameter_m"}:
                raise InputError(f"profile gives the whole shape. Remove {min(others)}.")
            return self._sized(read_profile(folder / self.profile))
        if self.ogive_length_m:
            keys = ("diameter_m", "ogive_length_m", "nose_radius_m")
            if dimensions.keys() != set(keys):
                raise InputError(f"an ogive has {', '.join(keys)}. Give those three alone.")
            return tangent_ogive(*(dimensions[key] for key in keys))
        for key in ("diameter_m", "nose_radius_m", "shoulder_radius_m"):
            if key not in dimensions:
                raise InputError(
                    f"{key} is missing. Add it, or give the shape as a profile or a mesh."
                )
        if self.cone_half_angle_deg is None:
            return SphereCone.spherical_section(**dimensions)
        return SphereCone.from_dimensions(**dimensions)

    def _sized(self, forebody: RoundShape) -> RoundShape:
        """That shape at this diameter, if one is given."""
        radius = self.diameter_m / 2 if self.diameter_m else forebody.radius
        return forebody.scaled(radius / forebody.radius)


class GasSection(Section):
    gamma: Annotated[float, Field(gt=1, le=5 / 3 + 0.01)] = 1.335


class SharedErrorsSection(Section):
    common_percent: Annotated[float, Field(ge=0, le=20)] = 0.0
    field_percent: Annotated[float, Field(ge=0, le=20)] = 0.0
    field_length_m: NonNegative = 0.0
    mach_percent: Annotated[float, Field(ge=0, le=30)] = 0.0
    table_scale: NonNegative = 1.0
    alternatives: Annotated[list[str], Field(max_length=20)] = []

    @model_validator(mode="after")
    def _field_has_a_length(self) -> Self:
        if self.field_percent and not self.field_length_m:
            raise ValueError(
                "field_percent needs field_length_m, the distance over which that error stays "
                "alike. Add it. An error that is independent between ports is cp_error_percent."
            )
        return self

    def build(self) -> SharedErrors:
        return SharedErrors(
            common=self.common_percent / 100,
            field=self.field_percent / 100,
            field_length=self.field_length_m or 1.0,
            mach=self.mach_percent / 100,
        )


class PressureSection(Section):
    model: Literal["table", "newtonian"] = "table"
    table: str = "msl"
    errors: SharedErrorsSection | None = None

    @property
    def shared(self) -> SharedErrors:
        return self.errors.build() if self.errors else SharedErrors()

    def build(
        self,
        shape: ShapeSection,
        gamma: float,
        source: Path,
        composition: Mapping[str, float] | None = None,
    ) -> PressureModel:
        """The model on this vehicle. `source` is the TOML file that the tables came from."""
        errors = self.errors or SharedErrorsSection()
        model: PressureModel
        if self.model == "newtonian":
            with located(f"{source}: [vehicle]"):
                model = Newtonian(shape.forebody(source.parent), gamma)
        else:
            with located(f"{source}: pressure.table"):
                table, header = read_table(table_path(self.table, source.parent))
            table = replace(table, doubts=table_doubts(table, header, gamma, composition))
            with located(f"{source}: [vehicle]"):
                own = shape.shaped_like(table.forebody, source.parent)
                model = table.on(own).with_shapes_scaled(errors.table_scale)
        if not errors.alternatives:
            return model
        with located(f"{source}: pressure.errors.alternatives"):
            others = [
                read_table(table_path(name, source.parent))[0] for name in errors.alternatives
            ]
            placed = tuple(other.with_shapes_scaled(0).on(model.forebody) for other in others)
        return WithAlternatives(model, placed, tuple(errors.alternatives))


class CalibrationSection(Section):
    bias_pa: NonNegative = 0.0
    scale_percent: NonNegative = 0.0
    nonlinearity_per_pa: NonNegative = 0.0


_OF_THE_LINE = {"reference", "reference_error_pa", "reference_cp"}


class SensorSection(Section):
    noise_pa: NonNegative = 0.0
    noise_percent: NonNegative = 0.0
    position_mm: NonNegative = 0.0
    cp_error_percent: NonNegative = 0.0
    cp_error: Annotated[float, Field(ge=0, le=0.5)] | None = None
    range_pa: Positive | None = None
    reference: Literal["plenum"] | None = None
    reference_error_pa: NonNegative | None = None
    reference_cp: Annotated[float, Field(ge=-2, le=2)] | None = None
    bias_pa: NonNegative | None = None
    scale_percent: NonNegative | None = None
    nonlinearity_per_pa: NonNegative | None = None
    lag_s: Annotated[float, Field(ge=0, le=10)] | None = None
    delay_s: float = 0.0
    delay_sigma_s: Annotated[float, Field(ge=0, le=10)] = 0.0

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if hasattr(self, "name") and (self.delay_s or self.delay_sigma_s):
            raise ValueError(
                "all the ports share one clock. Put delay_s and delay_sigma_s under [sensor]."
            )
        if stated := self.model_dump(include=_OF_THE_LINE, exclude_none=True):
            if hasattr(self, "name"):
                raise ValueError(f"all the ports share one line. Put {min(stated)} under [sensor].")
            if not self.reference:
                raise ValueError(
                    f'{min(stated)} is for differential transducers. Add reference = "plenum".'
                )
        return self

    def timed_like(self, sensor: "SensorSection | None") -> Self:
        """This class on the clock and the line of [sensor], with its lag unless it has its own."""
        if sensor is None:
            return self
        lag = sensor.lag_s if self.lag_s is None else self.lag_s
        clock = sensor.model_dump(include={"delay_s", "delay_sigma_s", *_OF_THE_LINE})
        return self.model_copy(update={"lag_s": lag, **clock})

    def build(
        self, calibration: CalibrationSection, shared: SharedErrors, tap_error: float
    ) -> PortErrors:
        """`calibration` has the bias, scale and nonlinearity of a class that leaves them out."""
        own = self.model_dump(include=set(CalibrationSection.model_fields), exclude_none=True)
        calibration = calibration.model_copy(update=own)
        return PortErrors(
            noise=self.noise_pa,
            noise_fraction=self.noise_percent / 100,
            position=self.position_mm / 1000,
            cp_fraction=self.cp_error_percent / 100,
            bias=calibration.bias_pa,
            scale=calibration.scale_percent / 100,
            nonlinearity=calibration.nonlinearity_per_pa,
            full_scale=self.range_pa or math.inf,
            shared=replace(shared, reference=self.reference_error_pa or 0.0),
            lag=self.lag_s or 0.0,
            delay=self.delay_s,
            delay_sigma=self.delay_sigma_s,
            cp_fixed=tap_error if self.cp_error is None else self.cp_error,
            differential=float(bool(self.reference)),
            reference_cp=self.reference_cp or 0.0,
        )
