"""A gas as the solver sees it: tables made for one free stream, whose density and speed are 1.

Total enthalpy is uniform in a steady inviscid flow, so the flow needs only the density and the
speed of sound as functions of enthalpy and pressure, and the density ratio across a shock.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.ndimage import map_coordinates
from scipy.integrate import solve_ivp
from scipy.interpolate import RectBivariateSpline

from fadsopt.errors import InputError
from fadsopt.runtime import pytree

LOG_PRESSURES = np.linspace(-11.0, 0.5, 47)
"""The tables' columns, as ln(p / ρ∞V²). Beyond either end the last column is held."""

_ENTHALPIES, _SHOCK_SPEEDS = 384, 512


class FreeStream(NamedTuple):
    """The undisturbed flow, in m/s, kg/m³ and Pa."""

    speed: float
    density: float
    pressure: float


@pytree
class Gas:
    """Made by `perfect_gas`, `frozen_gas` or `equilibrium_gas`. Every kind has the same shapes.

    Attributes:
        mach: the free stream's Mach number.
        pitot_cp: (p − p∞) / q behind a normal shock and an isentropic compression to rest.
        density_ratio: ρ / ρ∞ just behind a normal shock.
        pressure: p∞ / ρ∞V².
        total_enthalpy: over V², from a datum of zero for the free stream's gas at 0 K.
        log_enthalpies: ln h at the tables' first and last rows, which are evenly spaced.
        log_work: ln(p / ρh), by enthalpy and pressure. In a perfect gas it is ln(1 − 1/γ).
        exponent: the isentropic exponent ρa² / p, likewise.
        shock_volume: ρ∞ / ρ behind a shock, at normal speeds evenly spaced in their logarithm
            from the speed of sound to V.
    """

    mach: float
    pitot_cp: float
    density_ratio: float
    pressure: float
    total_enthalpy: float
    log_enthalpies: np.ndarray
    log_work: np.ndarray
    exponent: np.ndarray
    shock_volume: np.ndarray


def perfect_gas(mach: float, gamma: float) -> Gas:
    """A gas with a constant ratio of specific heats. Raises `InputError` unless both exceed 1."""
    if not 1 < gamma < math.inf:
        raise InputError(f"gamma is {gamma:g}, and must be above 1; cold air's is 1.4.")
    require_supersonic(mach)
    pressure, work = 1 / (gamma * mach**2), 1 - 1 / gamma
    return tabulate(
        mach,
        pressure,
        pressure / work,
        lambda enthalpies: np.full((len(enthalpies), len(LOG_PRESSURES)), math.log(work)),
    )


def require_supersonic(mach: float) -> None:
    """Raise `InputError` if there is no bow shock to fit."""
    if not 1 < mach < math.inf:
        raise InputError(
            f"the free stream is at Mach {mach:.3g}, and the solver needs a bow shock. "
            "Use a supersonic condition; it is tested from Mach 2 up."
        )


def tabulate(
    mach: float, pressure: float, enthalpy: float, log_work: Callable[[np.ndarray], np.ndarray]
) -> Gas:
    """Build a gas from its free stream and `log_work(enthalpies)`, ln(p / ρh) at `LOG_PRESSURES`.

    With w = ln(p / ρh) and dh = dp / ρ along an isentrope, the isentropic exponent γ follows from
    1 / γ = 1 − ∂w/∂ln p − (1 + ∂w/∂ln h) exp w.
    """
    total = enthalpy + 0.5
    rows = np.linspace(math.log(0.2 * enthalpy), math.log(1.02 * total), _ENTHALPIES)
    work = log_work(np.exp(rows))
    by_enthalpy, by_pressure = np.gradient(work, rows, LOG_PRESSURES)
    spline = RectBivariateSpline(rows, LOG_PRESSURES, work)

    def volume(h: np.ndarray, p: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(spline.ev(np.log(h), np.log(p))) * h / p)

    behind = _hugoniot(volume, pressure, enthalpy, np.geomspace(1 / mach, 1, _SHOCK_SPEEDS))
    # From behind the normal shock to rest, d ln p / dh = ρ / p.
    compression = solve_ivp(
        lambda h, log_p: 1 / (volume(h, np.exp(log_p)) * np.exp(log_p)),
        (total - behind[-1] ** 2 / 2, total),
        [math.log(pressure + 1 - behind[-1])],
        rtol=1e-9,
        atol=1e-11,
    )
    return Gas(
        mach=float(mach),
        pitot_cp=2 * (math.exp(compression.y[0, -1]) - float(pressure)),
        density_ratio=float(1 / behind[-1]),
        pressure=float(pressure),
        total_enthalpy=float(total),
        log_enthalpies=rows[[0, -1]],
        log_work=work,
        exponent=1 / (1 - by_pressure - (1 + by_enthalpy) * np.exp(work)),
        shock_volume=behind,
    )


def _hugoniot(
    volume: Callable[[np.ndarray, np.ndarray], np.ndarray],
    pressure: float,
    enthalpy: float,
    speed: np.ndarray,
) -> np.ndarray:
    """ε = ρ∞ / ρ behind shocks met at normal speeds u, by bisection.

    The Rankine-Hugoniot conditions give p = p∞ + u²(1 − ε) and h = h∞ + u²(1 − ε²) / 2. The
    gas's own volume there is above ε below the root, and below it from the root up to 1.
    """
    low, high = np.zeros_like(speed), np.ones_like(speed)
    for _ in range(45):
        guess = (low + high) / 2
        h, p = enthalpy + speed**2 * (1 - guess**2) / 2, pressure + speed**2 * (1 - guess)
        too_small = volume(h, p) > guess
        low, high = np.where(too_small, guess, low), np.where(too_small, high, guess)
    return (low + high) / 2


def static_enthalpy(gas: Gas, velocity: Array) -> Array:
    """h = H − |u|² / 2, with a floor that only an unconverged flow reaches."""
    kinetic = (velocity[0] ** 2 + velocity[1] ** 2 + velocity[2] ** 2) / 2
    return jnp.maximum(gas.total_enthalpy - kinetic, jnp.exp(gas.log_enthalpies[0]))


def equation_of_state(gas: Gas, log_pressure: Array, enthalpy: Array) -> tuple[Array, Array]:
    """ln ρ and the isentropic exponent, by bilinear interpolation."""
    first, last = gas.log_enthalpies
    log_enthalpy = jnp.log(enthalpy)
    place = [
        (log_enthalpy - first) / (last - first) * (_ENTHALPIES - 1),
        (log_pressure - LOG_PRESSURES[0]) / (LOG_PRESSURES[1] - LOG_PRESSURES[0]),
    ]
    work = map_coordinates(gas.log_work, place, order=1, mode="nearest")
    exponent = map_coordinates(gas.exponent, place, order=1, mode="nearest")
    return log_pressure - log_enthalpy - work, exponent


def shock_jump(gas: Gas, normal_speed: Array) -> tuple[Array, Array]:
    """The pressure and ρ∞ / ρ behind a steady shock that the free stream meets at this speed."""
    place = (1 + jnp.log(normal_speed) / jnp.log(gas.mach)) * (_SHOCK_SPEEDS - 1)
    volume = map_coordinates(gas.shock_volume, [place], order=1, mode="nearest")
    return gas.pressure + normal_speed**2 * (1 - volume), volume
