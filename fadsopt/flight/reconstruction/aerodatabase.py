"""The atmosphere from accelerometers and a force table (Kutty Sec. 3, Christian Sec. IV)."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from fadsopt.errors import NoSolutionError
from fadsopt.flight.navigation.draws import Draws, Sizes, wander
from fadsopt.flight.navigation.tracks import Tracks, Values
from fadsopt.flight.record import Flight
from fadsopt.physics.forces import Forces, mach_gaps, outside
from fadsopt.runtime import in_batches

from .hydrostatic import air_values, capsule_alone, column_pressure, drag_density, drag_rows, spread
from .uncertainty import NominalFlight

_PERIOD, _PERIOD_SIGMA = 300.0, 58.0  # s, of C_A's error: Lugo's is uniform from 200 to 400 s
_SCALE_HEIGHT_ERROR = 0.15  # in the fill: a lapse of 2.5 K/km changes it this much over 12 km
_ANGLE_NOISE = np.radians(2)  # the most for which acceleration ratios are used
_MACH_TOLERANCE, _PASSES = 2e-4, 30
_BATCH = 4096


@jax.jit
@partial(jax.vmap, in_axes=(None, 0))
def _angles_and_forces(table: Forces, row: Array) -> Array:
    """The flow's y and z components, C_A and C_N, from C_Y/C_A and C_N/C_A."""
    mach, use_ratios, errors, adders, ratios, otherwise = jnp.split(row, [1, 2, 4, 6, 8])
    factors = 1 + errors[np.array([0, 1, 1])]
    across = jnp.where(use_ratios > 0, table.across(mach[0], ratios, factors, adders), otherwise)
    across = across / jnp.maximum(jnp.linalg.norm(across) / 0.99, 1)
    forces = -table.body(mach[0], jnp.append(jnp.sqrt(1 - across @ across), across)) * factors
    return jnp.append(across, jnp.stack([forces[0], forces[2] + adders[1]]))


@dataclass(frozen=True, eq=False)
class Aerodatabase:
    """`rows` are the epochs with usable drag, and `ratios` says at which of them the lateral
    accelerometers give the angles. `filled` are the epochs under a parachute.

    With a surface pressure there are further values, such as "surface pressure", anchored on it.
    """

    flight: Flight
    time: np.ndarray
    rows: np.ndarray
    ratios: np.ndarray
    filled: np.ndarray
    sizes: ClassVar[Sizes] = {"ca": 6, "cn": 3, "top": 1, "fill": 1, "surface": 1}

    @classmethod
    def build(cls, nominal: NominalFlight) -> "Aerodatabase":
        flight, navigator = nominal.flight, nominal.navigator
        rows = drag_rows(flight, navigator)
        if len(rows) < 3:
            raise NoSolutionError(
                "the drag before the parachute is never well above the accelerometer's noise and "
                "bias. Check the units of the record and of the errors in [imu]."
            )
        axial, slope = flight.vehicle.forces.typical
        error = np.hypot(navigator.force_sigma[rows, 1:], navigator.imu_sigmas[0, 1:]).max(1)
        ratios = error * axial < _ANGLE_NOISE * abs(slope) * -navigator.force[rows, 0]
        filled = np.flatnonzero(~capsule_alone(flight, navigator.epochs))
        return cls(flight, navigator.epochs, rows, ratios, filled)

    def __call__(self, tracks: Tracks, draws: Draws) -> Values:
        planet, rows = self.flight.planet, self.rows
        drag, airspeed = (
            drag_density(self.flight, self.time, tracks, rows),
            tracks.airspeed[:, rows],
        )
        potential = tracks.potential[:, rows]
        mach = airspeed / planet.sound_speed(column_pressure(planet, drag, potential, draws), drag)
        for _ in range(_PASSES):
            sideways, downward, ca, cn = self._coefficients(tracks, draws, mach)
            density = drag / ca
            pressure = column_pressure(planet, density, potential, draws)
            previous, mach = mach, airspeed / planet.sound_speed(pressure, density)
            if np.abs(mach / previous - 1).max() < _MACH_TOLERANCE:
                break
        else:
            raise NoSolutionError(
                "the Mach number does not settle, because C_A changes too steeply with it. "
                "Check the force table for a mistyped row."
            )
        beta = np.arcsin(sideways)
        forces = {"alpha": np.arcsin(downward / np.cos(beta)), "beta": beta, "ca": ca, "cn": cn}
        return spread(forces, rows, len(self.time)) | self._fill(tracks, draws, density, pressure)

    def _coefficients(self, tracks: Tracks, draws: Draws, mach: np.ndarray) -> np.ndarray:
        uncertainty, rows = self.flight.uncertainty, self.rows
        period = _PERIOD + _PERIOD_SIGMA * draws["ca"][:, :1].clip(-3, 3)
        phase = 2 * np.pi * (self.time[rows] - self.time[0]) / period
        error = wander(phase) @ draws["ca"][:, 1:, None]
        alpha, beta = (tracks.angles[name][:, rows] for name in ("alpha", "beta"))
        force = tracks.force[:, rows]
        columns = np.broadcast_arrays(
            mach,
            self.ratios,
            uncertainty.axial(mach) * error[..., 0],
            *draws["cn"].T[..., None]
            * np.reshape([uncertainty.cn_fraction, *[uncertainty.cn] * 2], (3, 1, 1)),
            force[..., 1] / force[..., 0],
            force[..., 2] / force[..., 0],
            np.sin(beta),
            np.sin(alpha) * np.cos(beta),
        )
        program = partial(_angles_and_forces, self.flight.vehicle.forces)
        found = in_batches(program, _BATCH, np.stack(columns, -1).reshape(mach.size, -1))
        return found.T.reshape(4, *mach.shape)

    def _fill(
        self, tracks: Tracks, draws: Draws, density: np.ndarray, pressure: np.ndarray
    ) -> Values:
        """Go on beneath the last row with an exponential density of that row's scale height."""
        planet, surface = self.flight.planet, self.flight.surface
        # One row's noise would otherwise be carried all the way to the ground.
        height = (pressure / density)[:, -10:].mean(1, keepdims=True)
        first = pressure[:, -1:] / height
        height = height * np.exp(_SCALE_HEIGHT_ERROR * draws["fill"])

        def beneath(potential: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            growth = np.exp((tracks.potential[:, self.rows[-1:]] - potential) / height)
            return first * growth, pressure[:, -1:] + first * height * (growth - 1)

        lower_density, lower_pressure = beneath(tracks.potential[:, self.filled])
        rows = np.r_[self.rows, self.filled]
        whole = np.hstack([density, lower_density]), np.hstack([pressure, lower_pressure])
        values = air_values(planet, *whole, tracks.airspeed[:, rows])
        if surface:
            measured = surface.pressure + surface.sigma * draws["surface"]
            misfit = measured - beneath(tracks.surface_potential[:, self.rows[-1:]])[1]
            anchored = air_values(planet, whole[0], whole[1] + misfit, tracks.airspeed[:, rows])
            values |= {f"surface {name}": anchored[name] for name in ANCHORED}
        return spread(values, rows, len(self.time))

    def cautions(self, values: dict[str, np.ndarray]) -> list[str]:
        """Where the force table does not describe the nominal flight."""
        table, time = self.flight.vehicle.forces, self.time[self.rows]
        mach, alpha, beta = (values[name][self.rows] for name in ("mach", "alpha", "beta"))
        places = {
            f"has no rows between Mach {low:g} and {high:g}, so a straight line is used": (
                mach > low
            )
            & (mach < high)
            for low, high in mach_gaps(table)
        }
        extent = (
            f"covers Mach {table.machs[0]:g} to {table.machs[-1]:g} and {table.angles_in_words}"
        )
        places[f"{extent}, so its edge is used"] = outside(table, mach, alpha, beta)
        found = [
            f"the force table {fault} in {where.sum()} rows between {time[where][0]:.0f} and "
            f"{time[where][-1]:.0f} s. The sigmas do not include that error."
            for fault, where in places.items()
            if where.any()
        ]
        temperature = values["temperature"][self.rows]
        sudden = (mach < 5) & (temperature < 0.6 * np.interp(time - 3, time, temperature))
        if sudden.any():
            found.append(
                f"the drag jumps at {time[sudden][0]:.0f} s, as if a parachute opened, and the "
                "atmosphere is wrong from there on. Give that time and a drag area in [[segments]]."
            )
        return found


ANCHORED = ("pressure", "temperature", "mach")
"""The quantities that depend on where the hydrostatic integral is anchored."""
