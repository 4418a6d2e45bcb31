"""A case's [simulation] table."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from fadsopt.errors import InputError
from fadsopt.files.aero import read_forces
from fadsopt.files.columns.reader import read_columns
from fadsopt.flight.simulation.mission import Instrument, Mission, Steering, Triggers, Window
from fadsopt.flight.vehicle import Segments
from fadsopt.physics.environment.atmosphere import Atmosphere
from fadsopt.physics.environment.builtin_planets import PLANETS
from fadsopt.physics.environment.planet import Planet
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.pressure.model import PressureModel

from .aeroshell import CalibrationSection
from .entry import (
    DEGREE,
    ChangeSection,
    EntrySection,
    FilterSection,
    ImuErrorSection,
    PlanetSection,
    UncertaintySection,
    changes_of,
    with_default,
)
from .section import NonNegative, Pair, Positive, Section, located

_Rate = Annotated[float, Field(gt=0, le=1000)]
_TERSE_HEADERS = {
    "altitude_m": ("h", "z", "hgt", "geometric altitude"),
    "density_kgm3": ("dens",),
    "pressure_pa": ("pres", "press"),
    "temperature_k": ("t",),
}


class _AtmosphereSection(Section):
    file: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    datum_pressure_pa: Positive | None = None
    temperature_sigma_percent: Annotated[float, Field(ge=0, le=15)] = 3.0
    pressure_sigma_percent: Annotated[float, Field(ge=0, le=50)] = 5.0

    def build(self, planet: Planet, folder: Path, name: str = "mars") -> Atmosphere:
        """The file's atmosphere, or else the mean one of the built-in planet of that name."""
        air = (
            self._read(planet, folder / self.file)
            if self.file
            else PLANETS[name].atmosphere(planet)
        )
        return air.anchored(0.0, self.datum_pressure_pa) if self.datum_pressure_pa else air

    def _read(self, planet: Planet, path: Path) -> Atmosphere:
        names = ("density_kgm3", "pressure_pa", "temperature_k")
        table = read_columns(
            path, ("altitude_m",), names, mapping=self.columns, fallbacks=_TERSE_HEADERS
        )
        given = [name for name in names if name in table]
        if len(given) < 2 or len(table) < 2:
            raise InputError(
                f"{table.path}: give two or more rows, with two of {', '.join(names)}."
            )
        for name in given:
            table.require(table[name] > 0, f"{name} must be positive.")
        steps = np.diff(table["altitude_m"])
        table.require(
            np.isin(np.arange(len(table)), np.unique(table["altitude_m"], return_index=True)[1]),
            "this height repeats an earlier one. Keep one profile, for one place and time.",
        )
        table.require(
            np.r_[True, steps * steps[0] > 0], "the altitudes are out of order. Sort them."
        )
        density, pressure, temperature = (table.values.get(name, np.nan) for name in names)
        if names[0] not in table:
            density = pressure / (planet.gas_constant * temperature)
        if names[1] not in table:
            pressure = density * planet.gas_constant * temperature
        order = np.argsort(table["altitude_m"])
        return Atmosphere.from_table(*np.array([table["altitude_m"], density, pressure])[:, order])


class _AttitudeSection(Section):
    trim: Annotated[list[Pair], Field(min_length=1)] = Field(default_factory=lambda: [[1.0, 0.0]])
    bank: list[Pair] = Field(default_factory=list)
    bank_rate_degs: Positive = 20.0
    spin_rpm: Annotated[float, Field(ge=-30, le=30)] = 0.0
    frequency_hz: Annotated[float, Field(gt=0, le=1)] = 0.3
    damping_ratio: Annotated[float, Field(ge=0, le=1)] = 0.0

    def build(self, entry: EntrySection) -> Steering:
        machs, alphas = np.array(sorted(self.trim)).T
        if self.bank and entry.quaternion:
            raise InputError("bank starts from the entry's bank_deg. Give that, not a quaternion.")
        starts, banks = np.reshape(self.bank, (-1, 2)).T
        changes = np.diff(banks, prepend=entry.bank_deg or 0.0)
        # A cubic ramp's greatest rate is 1.5 times its mean.
        durations = np.maximum(1.5 * np.abs(changes) / self.bank_rate_degs, 4.0)
        if (np.diff(starts) <= 0).any() or (starts < entry.time_s).any():
            raise InputError("the times in bank must increase from the entry's time_s. Sort them.")
        stiffness = (2 * np.pi * self.frequency_hz) ** 2 / 1000
        spin = self.spin_rpm * np.pi / 30
        turns = (starts, durations, changes * DEGREE)
        return Steering(machs, alphas * DEGREE, stiffness, self.damping_ratio, spin, *turns)


class _PlannedSegmentSection(ChangeSection):
    below_mach: Positive | None = None
    delay_s: NonNegative = 0.0


class _SimulatedImuSection(ImuErrorSection):
    rate_hz: Annotated[float, Field(ge=1, le=1000)] = 25.0


class _SimulatedRadarSection(Section):
    rate_hz: _Rate = 1.0
    range_m: Positive = 10e3
    noise_m: Positive = 0.1
    rate_noise_ms: Positive = 0.1


class _SimulatedProbeSection(Section):
    rate_hz: _Rate = 4.0
    noise_percent: Annotated[float, Field(gt=0, le=10)] = 1 / 3


class SimulationSection(Section):
    mass_kg: Positive
    aero: str | None = None
    reference_area_m2: Positive | None = None
    ground_radius_m: Positive | None = None
    end_altitude_m: NonNegative = 1500.0
    duration_s: Annotated[float, Field(ge=1, le=3600)] = 600.0
    pressure_rate_hz: _Rate = 4.0
    planet: PlanetSection = Field(default_factory=PlanetSection)
    atmosphere: _AtmosphereSection = Field(default_factory=_AtmosphereSection)
    entry: EntrySection
    attitude: _AttitudeSection = Field(default_factory=_AttitudeSection)
    segments: list[_PlannedSegmentSection] = Field(default_factory=list)
    imu: _SimulatedImuSection = Field(default_factory=_SimulatedImuSection)
    calibration: CalibrationSection = Field(default_factory=CalibrationSection)
    radar: _SimulatedRadarSection | None = None
    density: _SimulatedProbeSection | None = None
    airspeed: _SimulatedProbeSection | None = None
    uncertainty: UncertaintySection = Field(default_factory=UncertaintySection)
    filter: FilterSection = Field(default_factory=FilterSection)

    @model_validator(mode="after")
    def _planets_winds(self) -> Self:
        uncertainty = with_default(self.uncertainty, "wind_ms", self.planet.defaults.weather.wind)
        return self.model_copy(update={"uncertainty": uncertainty})

    @model_validator(mode="after")
    def _forces_have_an_area(self) -> Self:
        if bool(self.aero) != bool(self.reference_area_m2):
            raise ValueError("aero and reference_area_m2 go together. Give both or neither.")
        return self

    def can_fly(self, forebody: Forebody) -> bool:
        """A round heat shield bears nearly all the force, but any other nose has a body behind."""
        return bool(self.aero or forebody.revolved)

    def stated_entry(self) -> EntrySection:
        """The entry with its whole attitude: by default at the trim of the highest Mach number,
        with no sideslip or bank."""
        planned = {"alpha_deg": max(self.attitude.trim)[1], "beta_deg": 0.0, "bank_deg": 0.0}
        return self.entry.model_copy(update={k: planned[k] for k in self.entry.missing_angles})

    def stated_filter(self) -> FilterSection:
        """The filter's settings, which know the planned trim."""
        if self.filter.trim_alpha_deg is not None:
            return self.filter
        return self.filter.model_copy(update={"trim_alpha_deg": max(self.attitude.trim)[1]})

    def build(self, source: Path, pressure: PressureModel, gamma: float, window: Window) -> Mission:
        """`source` is the case's TOML file. Nothing is compiled here."""
        stated = self.stated_entry()
        with located(f"{source}: [simulation.planet]"):
            planet = self.planet.build(gamma)
            if not (self.planet.built_in or self.atmosphere.file):
                raise InputError("this planet needs a table: set simulation.atmosphere.file.")
        with located(f"{source}: [simulation.entry]"):
            entry = stated.build(planet)
            ground = self.ground_radius_m or planet.radius
            if stated.radius_on(planet) <= ground + self.end_altitude_m:
                key = "altitude_m" if stated.altitude_m else "radius_m"
                raise InputError(f"{key} is below the end of the flight. Raise it.")
        with located(f"{source}: [simulation.attitude]"):
            steering = self.attitude.build(stated)
        instruments = {
            name: Instrument(probe.rate_hz, probe.noise_percent / 100)
            for name, probe in (("density", self.density), ("airspeed", self.airspeed))
            if probe
        }
        if radar := self.radar:
            instruments = {
                "radius": Instrument(radar.rate_hz, radar.noise_m),
                "climb": Instrument(radar.rate_hz, radar.rate_noise_ms),
            } | instruments
        unknown = np.full(len(self.segments), np.inf)
        return Mission(
            planet=planet,
            atmosphere=self.atmosphere.build(planet, source.parent, self.planet.key),
            temperature_sigma=self.atmosphere.temperature_sigma_percent / 100,
            pressure_sigma=self.atmosphere.pressure_sigma_percent / 100,
            model=pressure,
            mass=self.mass_kg,
            area=self.reference_area_m2 or float(np.pi * pressure.forebody.radius**2),
            entry=entry,
            steering=steering,
            segments=Segments(unknown, *changes_of(self.segments, self.mass_kg)),
            triggers=Triggers(
                np.array([segment.below_mach or np.inf for segment in self.segments]),
                np.array([segment.delay_s for segment in self.segments]),
            ),
            uncertainty=self.uncertainty.build(),
            ground_radius=ground,
            end_altitude=self.end_altitude_m,
            duration=self.duration_s,
            imu_rate=self.imu.rate_hz,
            imu_errors=self.imu.errors(),
            lever_arm=np.array(self.imu.lever_arm_m),
            pressure_rate=self.pressure_rate_hz,
            window=window,
            instruments=instruments,
            radar_range=self.radar.range_m if self.radar else 0.0,
            settings=self.stated_filter().build(stated),
            doubts=self.planet.gamma_doubts(gamma),
            stated_forces=read_forces(source.parent / self.aero, None) if self.aero else None,
        )
