"""The entry as the filters see it. docs/methods/filters.md gives the equations.

The mean is a quaternion followed by the rest of the state. The error has a small rotation about the
planet-fixed axes in the quaternion's place. Winds, aerodynamic errors and fixed sensor errors are
held in units of their own sigmas, so a sigma of zero leaves the covariance definite.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.estimation.kalman import Error, Numbers, Readings, State
from fadsopt.flight.estimate import describe_air, describe_motion, describe_wind, flow_angles
from fadsopt.flight.record import TimingErrors
from fadsopt.flight.vehicle import Uncertainty
from fadsopt.physics.environment.planet import POLE, Planet, local_axes
from fadsopt.physics.forces import Forces
from fadsopt.physics.geometry import rotations
from fadsopt.physics.geometry.rotations import apply, cross, length
from fadsopt.runtime import pytree, static
from fadsopt.sensors.shared import DRIFT_LENGTH

from .port_measurement import PortMeasurement

# Places in the error; in the mean each is one further on. The IMU's and the ports' errors follow.
ATTITUDE, POSITION, VELOCITY = slice(0, 3), slice(3, 6), slice(6, 9)
DENSITY, PRESSURE, WIND, AERO = 9, 10, slice(11, 14), slice(14, 17)
MOVING = 17

_AXIAL = np.arange(3) == 0
_FLATNESS = 30.0  # the weather changes this much more slowly along the ground than upwards
_PARACHUTE_TIME = 30.0  # s, over which a parachute's drag error is renewed
_SWING_TIME = 1.0  # s, over which a capsule without gyros is taken to return to trim


class Sample(NamedTuple):
    """What is known at one epoch.

    `force` is the accelerometers' reading, interpolated where it is missing. `driven` is 1 for an
    axis that drives the motion and 0 where the force model does. `anchor` is the size of the axial
    reading where it stands well clear of the noise, and otherwise 0.
    """

    force: Float[Numbers, "3"]
    driven: Float[Numbers, "3"]
    anchor: Numbers
    mass: Numbers
    drag_area: Numbers


class Inputs(NamedTuple):
    """One interval of the record, and the epoch that ends it.

    `turn` and `push` are the IMU's rotation vector and δV, and `drift` is its mean δV, all in the
    body axes at the start. `renew` is 1 where the parachute's drag error replaces the capsule's.
    The two `noise` fields are variances: of attitude and velocity, and of the accelerometers
    followed by the `series`. `timing` is that of the pressures.
    """

    width: Numbers
    turn: Float[Numbers, "3"]
    push: Float[Numbers, "3"]
    drift: Float[Numbers, "3"]
    before: Sample
    now: Sample
    renew: Numbers
    step_noise: Float[Numbers, "2"]
    reading_noise: Float[Numbers, " reading"]
    timing: TimingErrors | None = None


class _Air(NamedTuple):
    cosines: Array
    wind: Array
    velocity: Array
    speed: Array
    density: Array
    pressure: Array
    mach: Array
    q: Array


@pytree
class EntryModel:
    """Its readings are three accelerometers, ln p at each port, and the `series`.

    `imu_errors` turns the IMU's states into the 15 errors of `ImuErrors.fixed`. `lateral` is 0 for
    a vehicle that is taken to fly at zero angle of attack, and otherwise 1.

    With `has_slope`, the error in the slope of C_Y and C_N is a state, after the IMU's. Without it
    that error is lumped with their offsets, and the filter takes the swing of the lateral force for
    a measure of C_A. That is harmless only where the ports fix C_A far better.
    """

    planet: Planet
    forces: Forces
    area: float
    uncertainty: Uncertainty
    imu_errors: Float[np.ndarray, "5 3 imu"]
    ports: PortMeasurement | None
    density_walk: float
    wind_length: float
    aero_length: float
    trim: Float[np.ndarray, "3"]
    scatter: float
    lateral: float
    has_gyros: bool = static()
    has_slope: bool = static()
    series: tuple[str, ...] = static()

    @property
    def size(self) -> int:
        """The length of the error."""
        return self._slope + self.has_slope + (self.ports.size if self.ports else 0)

    @property
    def _slope(self) -> int:
        return MOVING + self.imu_errors.shape[-1]

    @property
    def _drift_rates(self) -> Array:
        """Of each state from `MOVING` on, in ln(speed). A constant's is 0."""
        last = self.ports.shared.drifts if self.ports else np.zeros(0, bool)
        shared = np.pad(last, (self.size - MOVING - len(last), 0)) / DRIFT_LENGTH
        slope = self.has_slope * (np.arange(MOVING, self.size) == self._slope)
        return shared + jnp.asarray(slope) / self.aero_length

    def add(self, state: State, error: Error) -> State:
        attitude = rotations.multiply(rotations.from_gibbs(error[ATTITUDE]), state[:4])
        return jnp.concatenate([attitude, state[4:] + error[3:]])

    def subtract(self, state: State, origin: State) -> Error:
        turn = rotations.multiply(state[:4], rotations.inverse(origin[:4]))
        return jnp.concatenate([rotations.to_gibbs(turn), state[4:] - origin[4:]])

    def _imu(self, state: State) -> Float[Array, "5 3"]:
        return apply(self.imu_errors, state[1 + MOVING :][: self.imu_errors.shape[-1]])

    def _air(self, state: State) -> _Air:
        x, cosines = state[1:], rotations.matrix(state[:4])
        wind = x[WIND] * self.uncertainty.winds(length(x[POSITION]) - self.planet.radius)
        velocity = apply(cosines.T, x[VELOCITY] - apply(local_axes(x[POSITION]).T, wind))
        speed, density, pressure = length(velocity), jnp.exp(x[DENSITY]), jnp.exp(x[PRESSURE])
        mach = speed / self.planet.sound_speed(pressure, density)
        return _Air(cosines, wind, velocity, speed, density, pressure, mach, density * speed**2 / 2)

    def _coefficients(self, state: State, air: _Air, sample: Sample) -> Array:
        errors, sigma = state[1:][AERO], self.uncertainty
        flow = air.velocity / air.speed * jnp.where(_AXIAL, 1, self.lateral)
        capsule = self.forces.body(air.mach, flow)
        if self.has_slope:
            capsule *= 1 + ~_AXIAL * sigma.cn_fraction * state[1:][self._slope]
        side = jnp.sqrt(
            sigma.cn**2 + (not self.has_slope) * (sigma.cn_fraction * capsule) ** 2 + 1e-12
        )
        capsule += errors * jnp.where(_AXIAL, sigma.axial(air.mach) * capsule, side)
        canopy = sample.drag_area / self.area * jnp.exp(sigma.parachute * errors[0])
        return capsule - canopy * flow

    def _force(self, state: State, air: _Air, sample: Sample) -> Array:
        """The model's specific force, expanded about the axial reading.

        With d the model's deceleration and a the reading, a·(1 + ln(d/a)) equals d to first order
        and is linear in ln ρ. An update is then as good as an iterated one, which matters because
        the reading is a thousand times more certain than the prediction.
        """
        coefficients = self._coefficients(state, air, sample)
        drag = -coefficients[0] * air.q * self.area / sample.mass
        anchor = jnp.where(sample.anchor > 0, jnp.clip(sample.anchor, drag / 2, 2 * drag), drag)
        return -anchor * (coefficients / coefficients[0] + _AXIAL * jnp.log(drag / anchor))

    def step(self, state: State, inputs: Inputs) -> tuple[State, Error]:
        x, width, planet = state[1:], inputs.width, self.planet
        position, velocity, air = x[POSITION], x[VELOCITY], self._air(state)
        force_bias, force_scale, rate_bias, rate_scale, misalignment = self._imu(state)

        def corrected(reading: Array, bias: Array, scale: Array) -> Array:
            plain = (reading - bias) * (1 - scale)
            return plain + cross(misalignment, plain)

        # The IMU's sums carry the shape of the force within the interval. Where the force model
        # drives the motion, its difference from the reading is added to them.
        modelled = width * (1 - inputs.before.driven)
        excess = modelled * self._force(state, air, inputs.before)
        spent, bias = modelled * inputs.before.force, force_bias * (width - modelled)
        push = apply(air.cosines, corrected(inputs.push - spent, bias, force_scale) + excess)
        drift = apply(air.cosines, inputs.drift - inputs.push / 2) + push / 2

        gravity = planet.gravity(position + velocity * width / 2)
        rotation = planet.spin * width * POLE
        mean = velocity + drift + gravity * width / 2
        fall = gravity * width - cross(rotation, 2 * mean + push / 2)
        if self.has_gyros:
            turn = rotations.from_vector(corrected(inputs.turn, rate_bias * width, rate_scale))
            attitude = rotations.multiply(rotations.from_gibbs(-rotation), state[:4])
            attitude, swing = rotations.multiply(attitude, turn), jnp.zeros(())
        else:
            attitude, push, swing = self._weathercock(state, air, push, fall, width)
        travel = (velocity + drift + fall / 2) * width

        # Isothermal and hydrostatic: both logarithms gain the fall in potential over R T.
        descent = jnp.sum(gravity * travel)
        compression = descent * air.density / air.pressure
        height, reach = descent**2 / jnp.sum(gravity**2), jnp.sum(travel**2)
        path = jnp.sqrt(height + reach / _FLATNESS**2 + 1e-12)
        slowing = jnp.sqrt(jnp.sum((push + fall) ** 2) + 1e-12) / air.speed + path / 1e5
        canopy = (inputs.now.drag_area > 0) * width / _PARACHUTE_TIME + 50 * inputs.renew
        rates = [jnp.full(3, path / self.wind_length), slowing / self.aero_length + _AXIAL * canopy]
        memory = jnp.exp(-jnp.concatenate(rates))
        kept = jnp.exp(-slowing * self._drift_rates)

        moved = [attitude, position + travel, velocity + push + fall]
        moved += [
            x[DENSITY : PRESSURE + 1] + compression,
            memory * x[WIND.start : MOVING],
            kept * x[MOVING:],
        ]
        walk = self.density_walk**2 / 1e3
        noise = [
            jnp.full(3, inputs.step_noise[0] + swing),
            jnp.full(3, inputs.step_noise[1] * width**2 / 12),
            jnp.full(3, inputs.step_noise[1]),
            jnp.stack([walk * path, walk * jnp.sqrt(reach + 1e-12) / 2e3]),
            1 - memory**2,
            1 - kept**2,
        ]
        return jnp.concatenate(moved), jnp.concatenate(noise)

    def _weathercock(
        self, state: State, air: _Air, push: Array, fall: Array, width: Array
    ) -> tuple[Array, Array, Array]:
        """Without gyros the body turns with the flow and relaxes towards trim, with noise.

        Returns the attitude, the δV as that turn bends it, and the variance of the attitude noise.
        """
        flow = apply(air.cosines, air.velocity)
        later = flow + push + fall
        turn = cross(flow, later) / (air.speed * length(later))
        memory = self.lateral * jnp.exp(-width / _SWING_TIME)
        offset = cross(apply(air.cosines, self.trim), flow / air.speed)
        attitude = rotations.multiply(rotations.from_gibbs(turn + (1 - memory) * offset), state[:4])
        variance = self.lateral * self.scatter**2 * (1 - memory**2) + 1e-10
        return attitude, push + cross(turn, push) / 2, variance

    def observe(self, state: State, inputs: Inputs) -> tuple[Readings, Readings]:
        x, air = state[1:], self._air(state)
        bias, scale, _, _, misalignment = self._imu(state)
        force = self._force(state, air, inputs.now)
        readings = [(1 + scale) * (force - cross(misalignment, force)) + bias]
        noise = [inputs.reading_noise[:3]]
        if self.ports:
            condition = jnp.stack([air.mach, *flow_angles(air.velocity)])
            expected, variance = self.ports.observe(
                x[-self.ports.size :], condition, air.q, air.pressure, inputs.timing
            )
            readings, noise = [*readings, expected], [*noise, variance]
        radius = length(x[POSITION])
        series = {
            "radius": radius,
            "climb": jnp.sum(x[POSITION] * x[VELOCITY]) / radius,
            "density": x[DENSITY],
            "airspeed": air.speed,
        }
        readings += [series[name][None] for name in self.series]
        return jnp.concatenate(readings), jnp.concatenate([*noise, inputs.reading_noise[3:]])

    def air_data(self, state: State) -> Float[Array, "3"]:
        """α, β and q."""
        air = self._air(state)
        return jnp.stack([*flow_angles(air.velocity), air.q])

    def describe(self, state: State, sample: Sample) -> dict[str, Array]:
        """Every output. Where the accelerometers drive, the coefficients are theirs (Eq. 11a)."""
        x, air = state[1:], self._air(state)
        bias, scale, _, _, misalignment = self._imu(state)
        measured = (sample.force - bias) * (1 - scale)
        measured = (measured + cross(misalignment, measured)) * sample.mass / self.area
        coefficients = jnp.where(
            sample.driven > 0, measured / air.q, self._coefficients(state, air, sample)
        )
        return {
            **describe_motion(x[POSITION], x[VELOCITY], state[:4]),
            **describe_air(self.planet, air.velocity, air.density, air.pressure, coefficients),
            **describe_wind(air.wind),
        }
