"""The true flight: translation and attitude over a rotating planet, by fourth-order Runge-Kutta."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.errors import NoSolutionError
from fadsopt.flight.estimate import describe_air, describe_motion, describe_wind
from fadsopt.flight.vehicle import Uncertainty, Vehicle
from fadsopt.physics.environment.planet import POLE, Planet, local_axes
from fadsopt.physics.geometry import rotations
from fadsopt.physics.geometry.rotations import apply, cross, length
from fadsopt.physics.pressure.model import flow_direction, total_alpha
from fadsopt.runtime import pytree

from .dispersions import Dispersion, disperse
from .mission import Mission, Steering, Triggers

_SLOWEST_RATE = 25.0  # Hz
_CHUNK = 2048  # steps in the one compiled program
_PARACHUTE_DAMPING = 0.1

Ending = Literal["altitude", "duration", "tumble"]


@dataclass(frozen=True, eq=False)
class Truth:
    """A flight at every sensor's times. `values` has the quantities of `estimate.COLUMNS`, and
    also "climb", "airspeed" and "altitude". `force` and `rate` are what a perfect IMU would read.
    `ending` says what stopped the flight.
    """

    time: Float[np.ndarray, " time"]
    values: dict[str, np.ndarray]
    force: Float[np.ndarray, "time 3"]
    rate: Float[np.ndarray, "time 3"]
    vehicle: Vehicle
    ending: Ending = "altitude"

    @property
    def capsule_deceleration(self) -> np.ndarray:
        """The size of the specific force, and 0 under a parachute."""
        return np.linalg.norm(self.force, axis=1) * (self.vehicle.at(self.time)[1] == 0)

    def rows(self, times: np.ndarray) -> np.ndarray:
        """The rows of those of a sensor's times that the flight lasted to see."""
        return np.searchsorted(self.time, times[times <= self.time[-1]])


@pytree
class _World:
    planet: Planet
    vehicle: Vehicle
    steering: Steering
    triggers: Triggers
    uncertainty: Uncertainty
    dispersion: Dispersion
    entry_time: float
    floor: float


class _State(NamedTuple):
    position: Array
    velocity: Array
    attitude: Array
    swing: Array
    """The body's angular rate, less the commanded roll."""


def _weather(world: _World, position: Array) -> tuple[Array, Array, Array]:
    """Density, pressure, and the wind towards north, east and down."""
    altitude = world.planet.altitude(position)
    place = position * world.planet.radius / length(position)
    errors = world.dispersion.weather(jnp.concatenate([altitude[None], place]))
    density, pressure = world.dispersion.atmosphere(altitude) * (1 + 0.01 * errors[3])
    return density, pressure, errors[:3] * world.uncertainty.winds(altitude)


def _coefficients(world: _World, time: Array, mach: Array, flow: Array, drag_area: Array) -> Array:
    sigma, dispersion = world.uncertainty, world.dispersion
    errors = dispersion.aerodynamics(jnp.log(mach))
    axial = np.arange(3) == 0
    scale = 1 + jnp.where(axial, sigma.axial(mach) * errors[0], sigma.cn_fraction * errors[3])
    capsule = world.vehicle.forces.body(mach, flow) * scale + ~axial * sigma.cn * errors[:3]
    error = 0.95 * dispersion.parachute + 0.3 * dispersion.breathing(time)[0]
    return capsule - drag_area / world.vehicle.area * jnp.exp(sigma.parachute * error) * flow


def _roll_rate(steering: Steering, time: Array) -> Array:
    done = jnp.clip((time - steering.bank_starts) / steering.bank_durations, 0, 1)
    ramps = 6 * done * (1 - done) * steering.bank_changes / steering.bank_durations
    return steering.spin + jnp.sum(ramps)


def _rates(world: _World, time: Array, state: _State) -> tuple[_State, dict[str, Array]]:
    """The state's derivative, and all that is worth recording."""
    planet, steering = world.planet, world.steering
    position, velocity, attitude, swing = state
    cosines = rotations.matrix(attitude) / jnp.sum(attitude**2)
    density, pressure, wind = _weather(world, position)
    air = apply(cosines.T, velocity - apply(local_axes(position).T, wind))
    speed = length(air)
    flow, mach, q = (
        air / speed,
        speed / planet.sound_speed(pressure, density),
        density * speed**2 / 2,
    )
    mass, drag_area = world.vehicle.at(time, jnp)
    coefficients = _coefficients(world, time, mach, flow, drag_area)
    force = coefficients * q * world.vehicle.area / mass

    # A parachute's bridle holds the capsule harder than its own shape does, and damps it.
    bridle = drag_area / world.vehicle.area
    stiffness = steering.stiffness * q * (1 + bridle / 2)
    damping = steering.damping + _PARACHUTE_DAMPING * bridle / (1 + bridle)
    trim = flow_direction(jnp.interp(mach, steering.trim_machs, steering.trim_alphas), 0.0)
    roll = _roll_rate(steering, time) * trim
    torque = stiffness * cross(trim, flow) - 2 * damping * jnp.sqrt(stiffness) * swing
    turning = jnp.concatenate([jnp.zeros(1), swing + roll - planet.spin * apply(cosines.T, POLE)])
    change = _State(
        velocity,
        planet.free_fall(position, velocity) + apply(cosines, force),
        rotations.multiply(attitude, turning) / 2,
        torque - cross(roll, swing),
    )
    return change, {
        **describe_motion(position, velocity, attitude),
        **describe_air(planet, air, density, pressure, coefficients),
        **describe_wind(wind),
        "climb": jnp.sum(position * velocity) / length(position),
        "airspeed": speed,
        "altitude": planet.altitude(position),
        "force": force,
        "rate": swing + roll,
    }


def _with_starts(world: _World, starts: Array) -> _World:
    segments = replace(world.vehicle.segments, start=starts)
    return replace(world, vehicle=replace(world.vehicle, segments=segments))


@jax.jit
def _advance(
    world: _World, state: _State, starts: Array, times: Array, steps: Array
) -> tuple[tuple[_State, Array], dict[str, Array]]:
    """Take the steps, and describe the state at the start of each."""
    offsets, weights = jnp.array([0, 0.5, 0.5, 1]), np.array([1, 2, 2, 1]) / 6

    def step(carry: tuple[_State, Array], clock: tuple[Array, Array]) -> tuple:
        (state, starts), (time, width) = carry, clock
        now = _with_starts(world, starts)

        def moved(slope: _State, fraction: Array) -> _State:
            return jax.tree.map(lambda x, dx: x + fraction * width * dx, state, slope)

        # The four stages are a loop, so the equations are compiled once.
        def stage(slope: _State, offset: Array) -> tuple[_State, tuple[_State, Array]]:
            slope, seen = _rates(now, time + offset * width, moved(slope, offset))
            return slope, (slope, seen["mach"])

        still: _State = jax.tree.map(jnp.zeros_like, state)
        slopes, machs = jax.lax.scan(stage, still, offsets)[1]
        flying = length(state.position) > world.floor
        after = moved(jax.tree.map(lambda k: apply(k.T, weights), slopes), flying)
        after = after._replace(attitude=after.attitude / length(after.attitude))
        earliest = jnp.concatenate([jnp.array([world.entry_time]), starts])[:-1]
        due = (machs[0] < world.triggers.machs) & (time + width >= earliest + world.triggers.delays)
        return (after, jnp.where(due & flying, jnp.minimum(starts, time + width), starts)), state

    states: _State
    (state, starts), states = jax.lax.scan(step, (state, starts), (times, steps))
    _, seen = jax.vmap(_rates, (None, 0, 0))(_with_starts(world, starts), times, states)
    return (state, starts), seen


def _padded(steering: Steering) -> Steering:
    """The same steering in arrays of a round length, so that missions share a compiled program."""
    trim, bank = ((0, 8 - len(x) % 8) for x in (steering.trim_machs, steering.bank_starts))
    return replace(
        steering,
        trim_machs=np.pad(steering.trim_machs, trim, mode="edge"),
        trim_alphas=np.pad(steering.trim_alphas, trim, mode="edge"),
        bank_starts=np.pad(steering.bank_starts, bank),
        bank_durations=np.pad(steering.bank_durations, bank, constant_values=1),
        bank_changes=np.pad(steering.bank_changes, bank),
    )


def fly(mission: Mission, seed: int = 0, dispersed: bool = False) -> Truth:
    """From entry to the end altitude, the mission's duration or a tumble, whichever comes first.

    A capsule has tumbled once the flow comes from behind it, where no force table holds.
    Raises `NoSolutionError` if the integration breaks down.
    """
    entry, dispersion = disperse(mission, seed, dispersed)
    world = _World(
        mission.planet,
        Vehicle(mission.mass, mission.area, mission.forces, mission.segments),
        _padded(mission.steering),
        mission.triggers,
        mission.uncertainty,
        dispersion,
        entry.time,
        mission.ground_radius + mission.end_altitude,
    )
    rates = [_SLOWEST_RATE, mission.imu_rate, mission.pressure_rate, 1 / mission.settings.step]
    rates += [instrument.rate for instrument in mission.instruments.values()]
    time = np.unique(np.concatenate([mission.clock(rate) for rate in rates]))
    padded = np.pad(time, (0, -len(time) % _CHUNK + 1), mode="edge")

    state = jax.device_put((entry.position, entry.velocity, entry.attitude, np.zeros(3)))
    carry = (_State(*state), jax.device_put(mission.segments.start))
    chunks = []
    for first in range(0, len(time), _CHUNK):
        times = padded[first : first + _CHUNK + 1]
        carry, seen = _advance(world, *carry, times[:-1], np.diff(times))
        chunks.append(jax.device_get(seen))
        if not chunks[-1]["radius"][-1] > world.floor:
            break
    values = {name: np.concatenate([c[name] for c in chunks])[: len(time)] for name in chunks[0]}
    ending: Ending = "duration" if values["radius"][-1] > world.floor else "altitude"
    if (backwards := total_alpha(values["alpha"], values["beta"]) > np.pi / 2).any():
        ending, count = "tumble", max(int(backwards.argmax()), 1)
        values = {name: value[:count] for name, value in values.items()}
    if not np.isfinite(values["force"]).all():
        broken = time[np.isfinite(values["force"]).all(axis=1).argmin()]
        raise NoSolutionError(
            f"The simulation broke down at {broken:.1f} s. Check the mass, the drag areas and the "
            "atmosphere, or lower simulation.attitude.frequency_hz."
        )
    # The flight ends on an IMU sample, so that navigation can reach the end point.
    last = time[np.flatnonzero(values["radius"] > world.floor)[-1:]].max(initial=entry.time)
    samples = mission.clock(mission.imu_rate)
    count = np.searchsorted(time, samples[samples <= last][-1]) + 1
    values = {name: value[:count] for name, value in values.items()}
    reached = np.asarray(carry[1]) < time[count - 1]
    segments = replace(mission.segments, start=np.asarray(carry[1]))
    vehicle = replace(world.vehicle, segments=jax.tree.map(lambda x: x[reached], segments))
    return Truth(time[:count], values, values.pop("force"), values.pop("rate"), vehicle, ending)
