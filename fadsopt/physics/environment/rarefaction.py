"""Where the air is too thin for continuum aerodynamics."""

import numpy as np
from numpy.typing import ArrayLike

RAREFIED = 0.01
"""The Knudsen number above which flow is usually no longer taken as a continuum."""
THIN = 0.0001
"""The Knudsen number above which inviscid pressures are worse than their stated errors. It is read
from the comparison with LAURA in docs/studies/solver.md, which therefore does not check it."""

# Mean free path times density, m/(√2 π d²) for hard spheres, in kg/m². This is air's, with
# d = 0.365 nm. CO2 is heavier and wider in nearly the same proportion.
_PATH_DENSITY = 8.1e-8
_TYPICAL_RT = 4.5e4  # J/kg: between Mars at 150 K (2.9e4) and Earth at 230 K (6.6e4)


def mean_free_path(density: ArrayLike) -> np.ndarray:
    return _PATH_DENSITY / np.asarray(density)


def knudsen_number(
    mach: ArrayLike, q: ArrayLike, gamma: float, diameter: float, speed: ArrayLike | None = None
) -> np.ndarray:
    """The free stream's mean free path over the diameter, from ρ = 2q/V².

    Where `speed` is absent or NaN, V is the Mach number times a typical speed of sound, and the
    result is good to a factor of about 1.6 on each built-in planet. It is infinite where q is 0.
    """
    known = np.square(np.nan if speed is None else speed)
    squared = np.where(np.isnan(known), np.square(mach) * gamma * _TYPICAL_RT, known)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(mean_free_path(2 * np.asarray(q) / squared) / diameter)


def free_molecular_share(knudsen: np.ndarray) -> np.ndarray:
    """How far a force coefficient has gone from its continuum value to its free-molecular one.

    This is the usual sine-squared bridge, from 0 at Kn = 0.001 to 1 at Kn = 10.
    """
    return np.sin(np.pi / 8 * (3 + np.log10(np.clip(knudsen, 1e-3, 10)))) ** 2
