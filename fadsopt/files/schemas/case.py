"""The tables and keys of a case file."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fadsopt.flight.simulation.mission import Window
from fadsopt.placement.region.zones import Circle, Polygon, Zone
from fadsopt.placement.requirements import Estimator, Failure, Requirements

from .aeroshell import GasSection, PressureSection, SensorSection, ShapeSection
from .entry import with_default
from .section import NonNegative, Pair, Positive, Section
from .simulation import SimulationSection

VERSION = 1


class CaseGasSection(GasSection):
    composition: Annotated[dict[str, NonNegative], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _sums_to_one(self) -> Self:
        if self.composition and abs((total := sum(self.composition.values())) - 1) > 0.02:
            raise ValueError(f"composition adds up to {total:g}. Give mole fractions, of sum 1.")
        return self


class TrajectorySection(Section):
    file: str | None = None
    columns: dict[str, str] = {}
    min_q_pa: NonNegative = 850.0
    min_mach: NonNegative = 0.0
    samples: Annotated[int, Field(ge=1, le=5000)] = 20

    @property
    def window(self) -> Window:
        return Window(self.min_q_pa, self.min_mach)


class TransducerSection(SensorSection):
    name: Annotated[str, Field(min_length=1)]
    ports: Annotated[int, Field(ge=0)]


class GoalsSection(Section):
    alpha_deg: Positive = 0.5
    beta_deg: Positive = 0.5
    q_percent: Positive = 2.0


class RequirementsSection(Section):
    estimator: Literal["filter", "aided", "pressures"] | None = None
    failure: Literal["none", "survive", "detect", "isolate"] = "isolate"
    most_missed: Positive = 3.0
    most_confusion: Annotated[float, Field(gt=0, le=1)] = 0.9

    def build(self) -> Requirements:
        estimator = Estimator(self.estimator) if self.estimator else None
        return Requirements(estimator, Failure(self.failure), self.most_missed, self.most_confusion)


class KeepOutSection(Section):
    y_m: float | None = None
    z_m: float | None = None
    radius_m: Positive | None = None
    polygon_m: Annotated[list[Pair], Field(min_length=3, max_length=500)] | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        given = self.model_dump(exclude_none=True).keys()
        if given not in ({"y_m", "z_m", "radius_m"}, {"polygon_m"}):
            raise ValueError("give y_m, z_m and radius_m for a circle, or polygon_m alone.")
        if self.polygon_m and np.linalg.matrix_rank(np.diff(self.polygon_m, axis=0), 1e-9) < 2:
            raise ValueError("the corners of polygon_m lie on one line. Give a seam its width.")
        return self

    def build(self) -> Zone:
        if self.radius_m:
            return Circle(np.array([self.y_m, self.z_m]), self.radius_m)
        return Polygon(np.array(self.polygon_m))


class MapSection(Section):
    file: str
    column: str
    most: float | None = None
    least: float | None = None
    mirror: bool = False
    columns: dict[str, str] = {}

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.most is None and self.least is None:
            raise ValueError("give most, least or both: the limit on that column at a port.")
        if self.most is not None and self.least is not None and self.least > self.most:
            raise ValueError("least is above most, so no port could go anywhere. Correct one.")
        return self


class PortsSection(Section):
    max_radius_m: Positive | None = None
    min_spacing_m: NonNegative = 0.0
    symmetric: bool = False
    fixed: list[Pair] = []
    fixed_transducers: list[str] | None = None
    keep_out: Annotated[list[KeepOutSection], Field(max_length=500)] = []
    sites: str | None = None
    maps: Annotated[list[MapSection], Field(max_length=20)] = []
    survive_failures: Annotated[int, Field(ge=0, le=1)] = 0
    baseline: str | None = None


class StaticPressureSection(Section):
    prior_percent: NonNegative = 0.0


class WindSection(Section):
    attitude_deg: NonNegative = 0.0
    velocity_ms: NonNegative = 0.0
    temperature_percent: NonNegative = 0.0


class ScenarioSection(Section):
    name: str | None = None
    weight: Positive = 1.0
    case: str | None = None
    trajectory: str | None = None
    columns: dict[str, str] = {}
    pressure: PressureSection | None = None
    perturb_trajectory_percent: Annotated[float, Field(ge=0, le=30)] = 0.0
    perturb_pressure_percent: Annotated[float, Field(ge=0, le=15)] = 0.0
    copies: Annotated[int, Field(ge=1, le=100)] = 1
    seed: Annotated[int, Field(ge=0)] = 0


class RobustSection(Section):
    combine: Literal["mean", "worst"] = "mean"


class ResidualSection(Section):
    check_mach: Annotated[list[Positive], Field(min_length=1, max_length=50)] | None = None
    flights: Annotated[int, Field(ge=1, le=1000)] = 16
    draws: Annotated[int, Field(ge=1, le=1000)] = 8
    single_draw: bool = False


class CaseFile(Section):
    vehicle: ShapeSection = ShapeSection()
    gas: CaseGasSection = CaseGasSection()
    pressure: PressureSection = PressureSection()
    trajectory: TrajectorySection = TrajectorySection()
    sensor: SensorSection = SensorSection()
    transducers: list[TransducerSection] = []
    goals: GoalsSection = GoalsSection()
    requirements: RequirementsSection = RequirementsSection()
    ports: PortsSection = PortsSection()
    static_pressure: StaticPressureSection = StaticPressureSection()
    wind: WindSection = WindSection()
    scenarios: Annotated[list[ScenarioSection], Field(max_length=50)] = []
    robust: RobustSection = RobustSection()
    residual: ResidualSection = ResidualSection()
    simulation: SimulationSection | None = None

    @model_validator(mode="after")
    def _planets_gamma(self) -> Self:
        if not self.simulation:
            return self
        gamma = self.simulation.planet.defaults.constants.gamma
        return self.model_copy(update={"gas": with_default(self.gas, "gamma", gamma)})

    @property
    def composition(self) -> dict[str, float] | None:
        """The stated mole fractions, or those of the planet that the simulation flies to."""
        planet = self.simulation.planet.composition if self.simulation else None
        return self.gas.composition or planet
