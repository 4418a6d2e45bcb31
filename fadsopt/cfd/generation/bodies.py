"""The shapes that the solver takes, and the small changes of shape that it is run on."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from fadsopt.errors import InputError
from fadsopt.physics.geometry.forebody import Forebody, matching_scale
from fadsopt.physics.geometry.outline import blunted
from fadsopt.physics.geometry.revolved import Profile, RoundShape

BENDING = 0.005
"""How far the rim gives way under load, in radii at 1σ. It is an assumption."""
RECESSION = 0.001
"""How far the nose ablates beyond the rest of the shield, in radii at 1σ. It is an assumption."""

_RECESSION_REACH = 0.3  # radii
_SHARPEST_NOSE = 0.05  # radii
_SLENDEREST_CONE = np.radians(9.5)


def _profile_of(nose: Forebody) -> RoundShape:
    """Of a mesh that is round, with any sharp tip blunted."""
    x, left, right, top, bottom = nose.extents.T
    r = (right - left + bottom - top) / 4
    with suppress(InputError):
        profile = blunted(x, r, 1.2 * _SHARPEST_NOSE * r[-1])
        if matching_scale(profile, nose) == 1:
            return profile
    raise InputError(
        "above Mach 1 the solver takes only round noses. Use Newtonian pressures, or bring your "
        "own CFD with `fadsopt table import`."
    )


def solvable(nose: Forebody) -> RoundShape:
    """Raises `InputError` for a shape that is not round, or is pointed, slender or concave."""
    forebody = nose.revolved or _profile_of(nose)
    r = np.linspace(0, 1, 101)
    angle = forebody.meridian(r * forebody.radius)[1]
    behind_cap = np.clip(1.05 * r[1] / max(np.sin(angle[1]), 1e-9), 0.25, 0.9)
    if np.sin(angle[1]) > 1.001 * r[1] / _SHARPEST_NOSE:
        fault = f"the nose is pointed: its radius is under {_SHARPEST_NOSE:.0%} of the body's"
    elif (half_angle := np.pi / 2 - np.interp(behind_cap, r, angle)) < _SLENDEREST_CONE:
        fault = f"the shape is as pointed as a {np.degrees(half_angle):.0f}° cone, and 10° is least"
    elif np.max(np.maximum.accumulate(angle) - angle) > np.radians(2):
        fault = "the shape is concave"
    else:
        return forebody
    raise InputError(
        f"{fault}. The solver takes blunt, convex shapes only. For others, bring your own CFD with "
        "`fadsopt table import`."
    )


def _displaced(forebody: RoundShape, aft: Callable[[np.ndarray], np.ndarray]) -> Profile:
    """The wall moved aft by `aft(r / R)` radii, with the nose put back at the origin."""
    share = np.sin(np.linspace(0, np.pi / 2, 2001))
    x, angle = forebody.meridian(share * forebody.radius)
    slope = (aft(share + 1e-6) - aft(share - 1e-6)) / 2e-6
    turned = np.arctan2(np.sin(angle) + slope * np.cos(angle), np.cos(angle))
    return Profile(
        share * forebody.radius, x - forebody.radius * (aft(share) - aft(share[0])), turned
    )


def bent(forebody: RoundShape) -> Profile:
    """With a deflection that grows as r², as in a plate that is held at its centre."""
    return _displaced(forebody, lambda r: BENDING * r**2)


def ablated(forebody: RoundShape) -> Profile:
    """With a recession that fades away from the nose."""
    return _displaced(forebody, lambda r: RECESSION * np.exp(-((r / _RECESSION_REACH) ** 2)))
