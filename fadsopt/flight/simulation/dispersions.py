"""How one flight differs from the plan: entry state, atmosphere, winds and aerodynamics."""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float
from scipy.spatial.transform import Rotation

from fadsopt.flight.record import Entry
from fadsopt.physics.environment.atmosphere import Atmosphere
from fadsopt.runtime import pytree
from fadsopt.sensors.streams import stream

from .mission import Mission

_MODES = 16
_VERTICAL, _HORIZONTAL = 10e3, 300e3  # correlation lengths of the weather, m
_LOG_MACH = 1.5  # of the aerodynamic errors
_BREATHING = 3.0  # of a parachute's drag, s


@pytree
class RandomField:
    """Smooth random functions of unit variance, each a sum of cosines.

    Wavenumbers from Student's t with 3 degrees of freedom give a Matérn-3/2 correlation, which is
    not the Gauss-Markov process that the filters assume.
    """

    waves: Float[np.ndarray, "component mode axis"]
    phases: Float[np.ndarray, "component mode"]
    amplitude: float

    @classmethod
    def draw(
        cls, rng: np.random.Generator, components: int, lengths: list[float], dispersed: bool
    ) -> "RandomField":
        tails = np.maximum(rng.chisquare(3, (components, _MODES, 1)) / 3, 0.02)
        waves = rng.normal(size=(components, _MODES, len(lengths))) / np.sqrt(tails) / lengths
        phases = rng.uniform(0, 2 * np.pi, (components, _MODES))
        return cls(waves, phases, dispersed * np.sqrt(2 / _MODES))

    def __call__(self, x: Any, xp: Any = jnp) -> Any:
        angles = xp.sum(self.waves * x, axis=-1) + self.phases
        return self.amplitude * xp.sum(xp.cos(angles), axis=-1)


@pytree
class Dispersion:
    """Unit errors, to be scaled by a mission's sigmas. On a nominal flight all are zero.

    `weather` gives three winds and a pressure wave, from altitude and place. `aerodynamics` gives
    the errors of C_A, C_Y, C_N and of their slope, from ln M. A parachute's drag has a steady error
    and one that breathes with time.
    """

    atmosphere: Atmosphere
    weather: RandomField
    aerodynamics: RandomField
    parachute: float
    breathing: RandomField


def disperse(mission: Mission, seed: int, dispersed: bool) -> tuple[Entry, Dispersion]:
    """The true entry state and the errors of one flight."""
    rng, entry, air = stream(seed, "dispersion"), mission.entry, mission.atmosphere
    offsets = dispersed * np.linalg.cholesky(entry.covariance) @ rng.normal(size=9)
    attitude = Rotation.from_rotvec(offsets[6:]) * Rotation.from_quat(
        entry.attitude, scalar_first=True
    )
    entry = replace(
        entry,
        position=entry.position + offsets[:3],
        velocity=entry.velocity + offsets[3:6],
        attitude=attitude.as_quat(scalar_first=True),
    )
    warming = RandomField.draw(rng, 1, [_VERTICAL], dispersed)(
        air.altitudes[:, None, None, None], np
    )
    loading, parachute = dispersed * rng.normal(size=2)
    air = air.perturbed(mission.temperature_sigma * warming[:, 0], mission.pressure_sigma * loading)
    weather = RandomField.draw(rng, 4, [_VERTICAL, *[_HORIZONTAL] * 3], dispersed)
    # The pressure wave is the same at every height, which keeps each column in balance.
    weather.waves[3, :, 0] = 0
    aerodynamics = RandomField.draw(rng, 4, [_LOG_MACH], dispersed)
    breathing = RandomField.draw(rng, 1, [_BREATHING], dispersed)
    return entry, Dispersion(air, weather, aerodynamics, parachute, breathing)
