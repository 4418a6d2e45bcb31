"""Mach number, true airspeed and pressure altitude, from q and p∞."""

import numpy as np

from fadsopt.physics.environment.standard_air import StandardAir

from .pressures_only import AirDataSolution

DERIVED = ("mach", "airspeed_ms", "altitude_m")


def derived_air_data(
    solution: AirDataSolution, air: StandardAir, gamma: float, temperature: np.ndarray | None
) -> dict[str, np.ndarray]:
    """With their σ, which leaves out any error of the temperature.

    Without a `temperature`, it is that of the standard air at the pressure altitude.
    """
    q, static = solution.state[:, 2:].T
    of_q, of_static = (solution.sigma[:, 2:] / solution.state[:, 2:]).T
    mach = np.sqrt(2 * q / (gamma * static))
    of_mach = (
        np.sqrt((of_q**2 + of_static**2 - 2 * solution.correlation * of_q * of_static).clip(0)) / 2
    )
    speed = mach * air.sound_speed(
        air.temperature(static) if temperature is None else temperature, gamma
    )
    values = mach, speed, air.altitude(static)
    sigmas = mach * of_mach, speed * of_mach, air.scale_height(static) * of_static
    return dict(
        zip((*DERIVED, *(f"sigma_{name}" for name in DERIVED)), values + sigmas, strict=True)
    )
