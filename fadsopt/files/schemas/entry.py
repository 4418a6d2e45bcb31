"""The TOML tables that a flight file and a case's [simulation] share."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

from fadsopt.errors import InputError
from fadsopt.flight.record import Accelerometers, Entry, FilterSettings
from fadsopt.flight.vehicle import Uncertainty
from fadsopt.physics.environment.builtin_planets import PLANETS, BuiltInPlanet
from fadsopt.physics.environment.gas import COMPOSITIONS, GAMMA_APART
from fadsopt.physics.environment.planet import (
    POLE,
    UNIVERSAL_GAS_CONSTANT,
    Planet,
    from_polar,
    horizon,
)
from fadsopt.sensors.imu import ImuErrors

from .section import NonNegative, Positive, S, Section

Triple = Annotated[list[float], Field(min_length=3, max_length=3)]
Quadruple = Annotated[list[float], Field(min_length=4, max_length=4)]
Latitude = Annotated[float, Field(gt=-90, lt=90)]
_Row = Annotated[list[float], Field(min_length=6, max_length=6)]
_Matrix = Annotated[list[_Row], Field(min_length=6, max_length=6)]

DEGREE = np.pi / 180
_POLAR_UNITS = np.array([1, DEGREE, DEGREE, 1, DEGREE, DEGREE])
_MICRO_G = 9.80665e-6
_LOWEST_ENTRY = 2000.0  # m: an altitude below this was surely meant in km

UNSTATED_SIGMAS = {"alpha_deg": 10.0, "beta_deg": 5.0, "bank_deg": 60.0}
"""Degrees. Three of them cover any capsule's trim, any usual sideslip, and any bank at all."""


class PlanetSection(Section):
    """A built-in planet by name, with any constant changed, or another by all of them."""

    name: str = "mars"
    mu_m3s2: Positive | None = None
    radius_m: Positive | None = None
    j2: float | None = None
    rotation_rads: float | None = None
    molar_mass_gmol: Positive | None = None
    upper_temperature_k: Positive | None = None

    @property
    def key(self) -> str:
        return self.name.strip().lower()

    @property
    def built_in(self) -> BuiltInPlanet | None:
        return PLANETS.get(self.key)

    @property
    def _left_out(self) -> list[str]:
        return [key for key in PlanetSection.model_fields if getattr(self, key) is None]

    @property
    def defaults(self) -> BuiltInPlanet:
        """The planet whose γ and winds stand for those that a file leaves out.

        Release 0.1 gave those of Mars to a planet with every constant typed in, and so do we.
        """
        return self.built_in if self.built_in and self._left_out else PLANETS["mars"]

    def gamma_doubts(self, gamma: float) -> tuple[str, ...]:
        """Messages for `warn`, if this γ is not the named planet's."""
        if not self.built_in or abs(gamma - (own := self.built_in.constants.gamma)) <= GAMMA_APART:
            return ()
        return (
            f"gas.gamma is {gamma:g}, but the air of {self.key.title()} has {own:g}. Mach "
            f"numbers and pressures depend on it. Set gamma = {own:g} under [gas], or name the "
            "planet that is meant.",
        )

    def default_gamma_doubts(self) -> tuple[str, ...]:
        """For a file that states no γ, if the molar mass is not that of the gas whose γ it gets."""
        default = self.defaults.constants
        usual = UNIVERSAL_GAS_CONSTANT / default.gas_constant
        alike = abs((self.molar_mass_gmol or usual) / usual - 1) < 0.1
        if alike or self.gamma_doubts(default.gamma):
            return ()
        return (
            f"gas.gamma is taken as {default.gamma:g}, which is for a gas of {usual:.3g} g/mol, "
            f"but molar_mass_gmol is {self.molar_mass_gmol:g}. Mach numbers and pressures depend "
            "on it. Set gamma under [gas].",
        )

    @property
    def composition(self) -> dict[str, float] | None:
        """The mole fractions of its air, if the name is a planet's that we know."""
        return COMPOSITIONS.get(self.key)

    def build(self, gamma: float) -> Planet:
        if self._left_out and not self.built_in:
            raise InputError(
                f"'{self.name}' is not built in, so it needs {', '.join(self._left_out)}. Add "
                f"them, or name one of {', '.join(PLANETS)}."
            )
        constants = {
            "mu": self.mu_m3s2,
            "radius": self.radius_m,
            "j2": self.j2,
            "spin": self.rotation_rads,
            "gas_constant": self.molar_mass_gmol and UNIVERSAL_GAS_CONSTANT / self.molar_mass_gmol,
            "upper_temperature": self.upper_temperature_k,
        }
        stated = {name: value for name, value in constants.items() if value is not None}
        return replace(self.defaults.constants, gamma=gamma, **stated)


def with_default(section: S, key: str, value: float) -> S:
    """The table with this value, unless it states its own.

    The value then counts as stated, so a document that is written out and read again keeps it.
    """
    return section if key in section.model_fields_set else section.model_copy(update={key: value})


class EntrySigmas(Section):
    """The defaults are a third of the 3σ values in Dutta 2013, Table 5."""

    radius_m: Positive = 1700.0
    latitude_deg: Positive = 0.04
    longitude_deg: Positive = 0.01
    speed_ms: Positive = 2.9 / 3
    flight_path_deg: Positive = 0.02
    azimuth_deg: Positive = 0.02
    attitude_deg: Positive | None = None


_POLAR_KEYS = tuple(EntrySigmas.model_fields)[:6]


class EntrySection(Section):
    time_s: float = 0.0
    frame: Literal["relative", "inertial"] = "relative"
    radius_m: Positive | None = None
    altitude_m: Positive | None = None
    latitude_deg: Latitude
    longitude_deg: float
    speed_ms: Positive
    flight_path_deg: Annotated[float, Field(gt=-90, lt=90)]
    azimuth_deg: float
    alpha_deg: Annotated[float, Field(gt=-90, lt=90)] | None = None
    beta_deg: Annotated[float, Field(gt=-90, lt=90)] | None = None
    bank_deg: float | None = None
    quaternion: Quadruple | None = None
    sigma: EntrySigmas = EntrySigmas.model_construct()
    covariance: _Matrix | None = None
    cartesian_covariance: _Matrix | None = None

    @model_validator(mode="after")
    def _one_height(self) -> Self:
        if self.radius_m and self.altitude_m:
            raise ValueError("radius_m and altitude_m say the same thing. Remove one.")
        if not (self.radius_m or self.altitude_m):
            raise ValueError("radius_m is missing. Add it, or altitude_m in its place.")
        return self

    @property
    def missing_angles(self) -> list[str]:
        """The keys of the attitude that are left out. Each is 0, with its `UNSTATED_SIGMAS`."""
        return [
            key for key in UNSTATED_SIGMAS if getattr(self, key) is None and not self.quaternion
        ]

    def radius_on(self, planet: Planet) -> float:
        """The distance from the centre. An altitude is above the datum at this latitude."""
        if self.altitude_m:
            if not _LOWEST_ENTRY <= self.altitude_m < planet.radius:
                raise InputError(
                    f"altitude_m is {self.altitude_m:g}. Give the height above the surface in "
                    f"metres, from {_LOWEST_ENTRY:g} to the planet's radius of {planet.radius:g}."
                )
            return float(planet.datum_radius(self.latitude_deg * DEGREE)) + self.altitude_m
        if not (self.radius_m and 0.9 * planet.radius < self.radius_m < 2 * planet.radius):
            raise InputError(
                f"radius_m is {self.radius_m:g}, and the planet's is {planet.radius:g}. Give the "
                "distance from the planet's centre in metres, or altitude_m in its place, and "
                "check the planet's name."
            )
        return self.radius_m

    def build(self, planet: Planet) -> Entry:
        others = [getattr(self, key) for key in _POLAR_KEYS[1:]]
        polar = _POLAR_UNITS * [self.radius_on(planet), *others]
        relative = np.eye(6)
        if self.frame == "inertial":
            relative[3:, :3] = planet.spin * np.cross(POLE, np.eye(3))
        position, velocity = np.split(relative @ from_polar(polar), 2)
        motion = relative @ self._cartesian_covariance(polar) @ relative.T
        attitude = self._attitude(horizon(*polar[1:3]), velocity)
        covariance = block_diag(motion, self._attitude_covariance(attitude, velocity))
        quaternion = attitude.as_quat(scalar_first=True)
        bank_sigma = UNSTATED_SIGMAS["bank_deg"] * DEGREE * ("bank_deg" in self.missing_angles)
        return Entry(self.time_s, position, velocity, quaternion, covariance, bank_sigma)

    def _attitude_covariance(self, attitude: Rotation, velocity: np.ndarray) -> np.ndarray:
        """The stated sigma about every axis, and a wide one about that of each missing angle."""
        along, right = velocity / np.linalg.norm(velocity), attitude.apply([0, 1, 0])
        down = np.cross(along, right) / np.linalg.norm(np.cross(along, right))
        axes = {"alpha_deg": right, "beta_deg": down, "bank_deg": along}
        covariance = ((self.sigma.attitude_deg or 0.01) * DEGREE) ** 2 * np.eye(3)
        for key in self.missing_angles:
            covariance += (UNSTATED_SIGMAS[key] * DEGREE) ** 2 * np.outer(axes[key], axes[key])
        return covariance

    def _cartesian_covariance(self, polar: np.ndarray) -> np.ndarray:
        sigmas = self.sigma.model_dump(exclude_defaults=True, exclude={"attitude_deg"})
        if sum(map(bool, (sigmas, self.covariance, self.cartesian_covariance))) > 1:
            raise InputError("give only one of sigma, covariance and cartesian_covariance.")
        if self.cartesian_covariance:
            return _checked(self.cartesian_covariance, "cartesian_covariance")
        covariance = np.diag([getattr(self.sigma, key) ** 2 for key in _POLAR_KEYS])
        if self.covariance:
            covariance = _checked(self.covariance, "covariance")
        # Complex steps give the Jacobian to rounding error.
        steps = 1e-20j * np.diag(_POLAR_UNITS)
        jacobian = np.transpose([from_polar(polar + step).imag for step in steps]) / 1e-20
        return jacobian @ covariance @ jacobian.T

    def _attitude(self, axes: np.ndarray, velocity: np.ndarray) -> Rotation:
        angles = (self.bank_deg, self.beta_deg, self.alpha_deg)
        if self.quaternion:
            if any(angle is not None for angle in angles):
                raise InputError("give either quaternion or alpha_deg, beta_deg and bank_deg.")
            return rotation_of(self.quaternion, "quaternion")
        north, east, down = axes @ velocity
        path = [np.arctan2(east, north), np.arctan2(-down, np.hypot(north, east))]
        bank, beta, alpha = ((angle or 0.0) * DEGREE for angle in angles)
        wind_axes = Rotation.from_matrix(axes.T) * Rotation.from_euler("ZYX", [*path, bank])
        return wind_axes * Rotation.from_euler("ZY", [-beta, alpha])


def rotation_of(quaternion: list[float], key: str) -> Rotation:
    if abs(np.linalg.norm(quaternion) - 1) > 1e-3:
        raise InputError(f"{key} does not have length 1. Give a unit quaternion, scalar first.")
    return Rotation.from_quat(quaternion, scalar_first=True)


def _checked(rows: list[list[float]], key: str) -> np.ndarray:
    covariance = np.array(rows)
    if (np.diag(covariance) > 0).all():
        correlation = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
        if np.abs(correlation - correlation.T).max() > 1e-6:
            raise InputError(f"{key} is not symmetric. Give the whole matrix, both triangles.")
        if np.linalg.eigvalsh(correlation)[0] > 1e-12:
            return (covariance + covariance.T) / 2
    raise InputError(
        f"{key} is not positive definite. Check that its diagonal holds positive variances, and "
        "give the other terms to more digits."
    )


class ImuErrorSection(Section):
    accelerometer_noise_ug: NonNegative | None = None
    accelerometer_bias_ug: NonNegative = 0.0
    accelerometer_scale_ppm: NonNegative = 0.0
    gyro_noise_degh: NonNegative | None = None
    gyro_bias_degh: NonNegative = 0.0
    gyro_scale_ppm: NonNegative = 0.0
    misalignment_deg: NonNegative = 0.0
    lever_arm_m: Triple = Field(default_factory=lambda: [0.0, 0.0, 0.0])

    def errors(self, force_noise: float = 0.0, rate_noise: float = 0.0) -> ImuErrors:
        """The arguments stand for a noise that the table leaves out."""
        if self.accelerometer_noise_ug is not None:
            force_noise = self.accelerometer_noise_ug * _MICRO_G
        if self.gyro_noise_degh is not None:
            rate_noise = self.gyro_noise_degh * DEGREE / 3600
        fixed = [
            self.accelerometer_bias_ug * _MICRO_G,
            self.accelerometer_scale_ppm * 1e-6,
            self.gyro_bias_degh * DEGREE / 3600,
            self.gyro_scale_ppm * 1e-6,
            self.misalignment_deg * DEGREE,
        ]
        return ImuErrors(force_noise, rate_noise, np.outer(fixed, np.ones(3)))


class UncertaintySection(Section):
    """The aerodynamic defaults are a third of the 3σ values for MSL in Dutta 2013, Table 1."""

    ca_hypersonic_percent: NonNegative = 1.0
    ca_supersonic_percent: NonNegative = 10 / 3
    cn: NonNegative = 0.01 / 3
    cn_percent: NonNegative = 10 / 3
    parachute_percent: NonNegative = 10.0
    wind_ms: NonNegative = 10.0
    vertical_wind_ms: NonNegative = 1.0

    def build(self) -> Uncertainty:
        return Uncertainty(
            self.ca_hypersonic_percent / 100,
            self.ca_supersonic_percent / 100,
            self.cn,
            self.cn_percent / 100,
            self.parachute_percent / 100,
            self.wind_ms,
            self.vertical_wind_ms,
        )


class FilterSection(Section):
    accelerometers: Accelerometers = "measure"
    step_s: Annotated[float, Field(ge=0.001, le=2)] = 0.25
    gate_sigma: Annotated[float, Field(ge=2)] = 5.0
    window: Annotated[int, Field(ge=2)] = 10
    adapt_readings: bool = False
    density_walk_percent: Positive = 2.0
    wind_length_m: Positive = 15e3
    aero_length: Positive = 3.0
    trim_alpha_deg: Annotated[float, Field(gt=-90, lt=90)] | None = None
    attitude_scatter_deg: Positive = 2.0

    def build(self, entry: EntrySection) -> FilterSettings:
        trim = entry.alpha_deg if self.trim_alpha_deg is None else self.trim_alpha_deg
        return FilterSettings(
            self.accelerometers,
            self.step_s,
            self.gate_sigma,
            self.window,
            self.adapt_readings,
            self.density_walk_percent / 100,
            self.wind_length_m,
            self.aero_length,
            (trim or 0.0) * DEGREE,
            self.attitude_scatter_deg * DEGREE,
            self.trim_alpha_deg is not None,
        )


class ChangeSection(Section):
    """What a flight segment changes. A value that is left out stays as it was."""

    name: str = ""
    duration_s: Positive = 0.5
    mass_kg: Positive | None = None
    drag_area_m2: NonNegative | None = None


def changes_of(segments: list, mass: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The duration of each segment's change, and the mass and drag area after it."""
    rows, area = [], 0.0
    for segment in segments:
        mass = segment.mass_kg or mass
        area = area if segment.drag_area_m2 is None else segment.drag_area_m2
        rows.append((segment.duration_s, mass, area))
    durations, masses, areas = np.reshape(rows, (-1, 3)).T
    return durations, masses, areas
