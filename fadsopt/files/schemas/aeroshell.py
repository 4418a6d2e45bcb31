"""The tables that describe a heat shield and its transducers, in case files and flight files."""

import math
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from fadsopt.errors import InputError
from fadsopt.files.builtin import table_path
from fadsopt.files.stored.table import read_table
from fadsopt.physics.geometry.forebody import SphereCone
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.physics.pressure.newtonian import Newtonian
from fadsopt.sensors.ports import PortErrors

from .section import NonNegative, Positive, Section, located


class ShapeSection(Section):
    """A sphere-cone. With a table that carries its own shape, the diameter alone, or nothing."""

    diameter_m: Positive | None = None
    nose_radius_m: Positive | None = None
    cone_half_angle_deg: Positive | None = None
    shoulder_radius_m: NonNegative | None = None

    def sphere_cone(self) -> SphereCone:
        dimensions = {key: getattr(self, key) for key in ShapeSection.model_fields}
        for key, value in dimensions.items():
            if value is None:
                raise InputError(f"{key} is missing. A sphere-cone needs all four dimensions.")
        return SphereCone.from_dimensions(**dimensions)


class GasSection(Section):
    gamma: Annotated[float, Field(gt=1, le=5 / 3 + 0.01)] = 1.335


class PressureSection(Section):
    model: Literal["table", "newtonian"] = "table"
    table: str = "msl"

    def build(self, shape: ShapeSection, gamma: float, source: Path) -> PressureModel:
        """The model on this vehicle. `source` is the TOML file that the tables came from."""
        if self.model == "newtonian":
            with located(f"{source}: [vehicle]"):
                return Newtonian(shape.sphere_cone(), gamma)
        with located(f"{source}: pressure.table"):
            table, _ = read_table(table_path(self.table, source.parent))
        given = {key for key in ShapeSection.model_fields if getattr(shape, key) is not None}
        with located(f"{source}: [vehicle]"):
            if given - {"diameter_m"}:
                return table.on(shape.sphere_cone())
            radius = shape.diameter_m / 2 if shape.diameter_m else table.forebody.radius
            return table.on(table.forebody.scaled(radius / table.forebody.radius))


class CalibrationSection(Section):
    bias_pa: NonNegative = 0.0
    scale_percent: NonNegative = 0.0
    nonlinearity_per_pa: NonNegative = 0.0


class SensorSection(Section):
    noise_pa: NonNegative = 0.0
    noise_percent: NonNegative = 0.0
    position_mm: NonNegative = 0.0
    cp_error_percent: NonNegative = 0.0
    range_pa: Positive | None = None

    def build(self, calibration: CalibrationSection) -> PortErrors:
        return PortErrors(
            noise=self.noise_pa,
            noise_fraction=self.noise_percent / 100,
            position=self.position_mm / 1000,
            cp_fraction=self.cp_error_percent / 100,
            bias=calibration.bias_pa,
            scale=calibration.scale_percent / 100,
            nonlinearity=calibration.nonlinearity_per_pa,
            full_scale=self.range_pa or math.inf,
        )
