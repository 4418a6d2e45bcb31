"""The tables and keys of a case file."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fadsopt.flight.simulation.mission import Window
from fadsopt.physics.environment.gas import COLD_HEAT_CAPACITIES, GAMMA_APART, cold_gamma
from fadsopt.physics.environment.standard_air import standard_air
from fadsopt.placement.envelope import FlightEnvelope
from fadsopt.placement.region.zones import Circle, Polygon, Zone
from fadsopt.placement.requirements import Estimator, Failure, Requirements

from .aeroshell import GasSection, PressureSection, SensorSection, ShapeSection, SharedErrorsSection
from .entry import PlanetSection, with_default
from .section import NonNegative, Pair, Positive, Section
from .simulation import SimulationSection

VERSION = 1
_AIR_GAMMA = 1.38
_SLOWEST = 0.02  # of the peak q
_SAME_GAMMA = 0.01  # a planet's γ is for its own temperatures, so it stands if it is this near


class CaseGasSection(GasSection):
    composition: Annotated[dict[str, NonNegative], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _sums_to_one(self) -> Self:
        if self.composition and abs((total := sum(self.composition.values())) - 1) > 0.02:
            raise ValueError(f"composition adds up to {total:g}. Give mole fractions, of sum 1.")
        return self

    def on(self, planet: PlanetSection) -> Self:
        """With γ as stated, or else as its composition gives, or else as the planet has."""
        gamma = planet.defaults.constants.gamma
        if self.composition and (own := cold_gamma(self.composition)):
            gamma = gamma if abs(own - gamma) <= _SAME_GAMMA else round(own, 3)
        return with_default(self, "gamma", gamma)

    def doubts(self, planet: PlanetSection, gamma_stated: bool) -> tuple[str, ...]:
        """Messages for `warn`, if what else the file says of the gas does not fit its γ."""
        if not self.composition:
            return () if gamma_stated else planet.default_gamma_doubts()
        own = cold_gamma(self.composition)
        if own and abs(own - self.gamma) > GAMMA_APART:
            return (
                f"gas.gamma is {self.gamma:g}, but gas.composition gives {own:.3f}. Mach numbers "
                "and pressures depend on it. Remove gamma, or correct one of the two.",
            )
        if not (own or gamma_stated):
            return (
                f"gas.gamma is taken as {self.gamma:g}, since it follows gas.composition only for "
                f"{', '.join(COLD_HEAT_CAPACITIES)}. Set gamma under [gas].",
            )
        return ()


class TrajectorySection(Section):
    file: str | None = None
    columns: dict[str, str] = {}
    min_q_pa: NonNegative = 850.0
    min_mach: NonNegative = 0.0
    samples: Annotated[int, Field(ge=1, le=5000)] = 20

    @property
    def window(self) -> Window:
        return Window(self.min_q_pa, self.min_mach)

    def window_for(self, q: np.ndarray, subsonic: bool) -> Window:
        """The default least q suits an entry, and would leave out most of a slow flight."""
        if self.min_q_stated or not subsonic:
            return self.window
        return Window(min(self.min_q_pa, float(f"{_SLOWEST * q.max():.2g}")), self.min_mach)

    @property
    def min_q_stated(self) -> bool:
        return "min_q_pa" in self.model_fields_set


class EnvelopeSection(Section):
    speed_ms: Pair | None = None
    mach: Pair | None = None
    altitude_m: Pair
    alpha_deg: Pair
    beta_deg: Pair
    planet: Literal["earth", "mars", "venus", "titan"] = "earth"
    samples: Annotated[int, Field(ge=0, le=2000)] = 32

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        if not (speeds := self.speed_ms or self.mach) or (self.speed_ms and self.mach):
            raise ValueError("give speed_ms or mach, and not both.")
        for key, pair in self:
            if isinstance(pair, list) and pair[0] > pair[1]:
                raise ValueError(f"{key} is {pair}. Give the least first.")
        if speeds[0] <= 0:
            raise ValueError("at rest the ports read nothing. Start from the least speed flown.")
        if np.abs([self.alpha_deg, self.beta_deg]).max() >= 90:
            raise ValueError("alpha_deg and beta_deg must be within ±90. Check them.")
        low, high = standard_air(self.planet).altitudes[[0, -1]]
        if self.altitude_m[0] < low or self.altitude_m[1] > high:
            raise ValueError(f"altitude_m must be from {low:g} to {high:g}. Check its unit.")
        return self

    def build(self, gamma: float) -> FlightEnvelope:
        angles = np.radians([self.alpha_deg, self.beta_deg])
        ranges = np.vstack([self.speed_ms or self.mach or [], self.altitude_m, angles])
        return FlightEnvelope(
            ranges, bool(self.mach), standard_air(self.planet), gamma, self.samples
        )


class TransducerSection(SensorSection):
    name: Annotated[str, Field(min_length=1)]
    ports: Annotated[int, Field(ge=0)]


class GoalsSection(Section):
    alpha_deg: Positive = 0.5
    beta_deg: Positive = 0.5
    q_percent: Positive = 2.0
    airspeed_ms: Positive | None = None
    mach: Positive | None = None
    altitude_m: Positive | None = None


class RequirementsSection(Section):
    estimator: Literal["filter", "aided", "pressures"] | None = None
    failure: Literal["none", "survive", "detect", "isolate"] = "isolate"
    most_missed: Positive = 3.0
    most_confusion: Annotated[float, Field(gt=0, le=1)] = 0.9

    def build(self, default: Estimator | None) -> Requirements:
        estimator = Estimator(self.estimator) if self.estimator else default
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


class _ErrorChanges(SharedErrorsSection):
    @model_validator(mode="after")
    def _field_has_a_length(self) -> Self:
        """The length may be inherited, so this check waits until it has been."""
        return self


class PressureChanges(PressureSection):
    """The keys of [pressure] that a scenario states. It inherits the rest."""

    errors: _ErrorChanges | None = None

    @property
    def stated(self) -> dict[str, Any]:
        """To name a table is to ask for it, even where the nominal case is Newtonian."""
        keys = self.model_dump(exclude_unset=True, exclude_none=True)
        return {"model": "table", **keys} if "table" in keys else keys


class ScenarioSection(Section):
    name: str | None = None
    weight: Positive = 1.0
    case: str | None = None
    trajectory: str | None = None
    columns: dict[str, str] = {}
    pressure: PressureChanges | None = None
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
    envelope: EnvelopeSection | None = None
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
    def _gamma_of_its_gas(self) -> Self:
        if self.envelope and self.trajectory.file:
            raise ValueError("[envelope] stands in for trajectory.file. Remove one of the two.")
        if self.envelope and self.simulation and self.simulation.planet.key != self.envelope.planet:
            raise ValueError("[envelope] and [simulation] are on different planets. Name one.")
        return self.model_copy(update={"gas": self.gas.on(self.planet)})

    @property
    def planet(self) -> PlanetSection:
        """Mars, where there is no simulation or envelope to name one."""
        if self.simulation:
            return self.simulation.planet
        return PlanetSection(name=self.envelope.planet) if self.envelope else PlanetSection()

    @property
    def standard_planet(self) -> str:
        """Whose air altitudes are referred to. Where none is named, γ tells Earth from Mars."""
        if self.envelope or (self.simulation and self.planet.built_in):
            return self.planet.key
        return "earth" if self.gas.gamma > _AIR_GAMMA else "mars"

    @property
    def composition(self) -> dict[str, float] | None:
        """The stated mole fractions, or those of the planet that is named."""
        planet = self.planet.composition if self.simulation or self.envelope else None
        return self.gas.composition or planet
