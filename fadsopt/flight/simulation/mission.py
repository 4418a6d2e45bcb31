"""What the simulator needs beyond a heat shield: a planet, an entry, a way to fly, and sensors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float

from fadsopt.flight.record import Entry, FilterSettings
from fadsopt.flight.vehicle import Segments, Uncertainty
from fadsopt.physics.environment.atmosphere import Atmosphere
from fadsopt.physics.environment.planet import Planet
from fadsopt.physics.forces import Forces, integrate_forces
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.runtime import pytree
from fadsopt.sensors.imu import ImuErrors


@pytree
class Steering:
    """The capsule swings about its trim angle as a damped pendulum, and rolls about that axis.

    `stiffness` is the squared angular frequency per pascal of q. Each change of bank is spread
    over its duration, on top of a steady `spin`.
    """

    trim_machs: Float[np.ndarray, " point"]
    trim_alphas: Float[np.ndarray, " point"]
    stiffness: float
    damping: float
    spin: float
    bank_starts: Float[np.ndarray, " turn"]
    bank_durations: Float[np.ndarray, " turn"]
    bank_changes: Float[np.ndarray, " turn"]


@pytree
class Triggers:
    """A segment starts once the Mach number is below its value and its delay has run from the
    start of the segment before, or from entry."""

    machs: Float[np.ndarray, " segment"]
    delays: Float[np.ndarray, " segment"]


@dataclass(frozen=True)
class Window:
    """The part of an entry in which the ports are read. `gap` is the pressure model's."""

    min_q: float
    min_mach: float = 0.0
    gap: tuple[float, float] = (0.0, 0.0)

    def holds(self, q: np.ndarray, mach: np.ndarray) -> np.ndarray:
        covered = (mach <= self.gap[0]) | (mach >= self.gap[1])
        return (q >= self.min_q) & (mach >= self.min_mach) & covered

    def why_empty(self, q: np.ndarray, mach: np.ndarray) -> str:
        """The end of a message about an entry that has no part in it."""
        if q.max() < self.min_q or not self.min_mach:
            return (
                f"no row reaches min_q_pa = {self.min_q:g}; the largest q_pa is {q.max():g}. "
                "Lower trajectory.min_q_pa"
            )
        return (
            f"no row above min_q_pa reaches min_mach = {self.min_mach:g}; the largest Mach number "
            f"there is {mach[q >= self.min_q].max():.3g}. Lower trajectory.min_mach"
        )


@dataclass(frozen=True)
class Instrument:
    """A sensor's rate in Hz, and its 1σ noise: absolute for the radar, else a fraction."""

    rate: float
    noise: float


@dataclass(frozen=True, eq=False)
class Mission:
    """`instruments` has the keys of `Flight.series`. The starts in `segments` are yet unknown.

    `doubts` are warnings about the plan itself. Without `stated_forces`, the nose must be round.
    """

    planet: Planet
    atmosphere: Atmosphere
    temperature_sigma: float
    pressure_sigma: float
    model: PressureModel
    mass: float
    area: float
    entry: Entry
    steering: Steering
    segments: Segments
    triggers: Triggers
    uncertainty: Uncertainty
    ground_radius: float
    end_altitude: float
    duration: float
    imu_rate: float
    imu_errors: ImuErrors
    lever_arm: Float[np.ndarray, "3"]
    pressure_rate: float
    window: Window
    instruments: dict[str, Instrument]
    radar_range: float
    settings: FilterSettings
    doubts: tuple[str, ...] = ()
    stated_forces: Forces | None = None

    @cached_property
    def forces(self) -> Forces:
        return self.stated_forces or integrate_forces(self.model, self.planet.gamma)

    def clock(self, rate: float) -> np.ndarray:
        """The times of a sensor's readings, rounded so that sensors agree on those they share."""
        return np.round(self.entry.time + np.arange(int(self.duration * rate) + 1) / rate, 9)
