"""A surface solution in the total-angle frame, and whether it is the flow that it is said to be."""

import math
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.physics.environment.gas import stagnation_cp
from fadsopt.physics.geometry.forebody import Forebody, Ports
from fadsopt.physics.geometry.revolved import RoundShape
from fadsopt.physics.pressure.model import total_alpha
from fadsopt.physics.pressure.surface_cp import surface_cp
from fadsopt.physics.pressure.tables.table import CpTable

from .fit import Surface

# The gas model moves the pitot Cp by 6% between γ = 1.4 and 1.1, and a coarse mesh by a few more.
PEAK_LIMIT = 0.15
DIRECTION_LIMIT = math.radians(10)
# Inside those limits, these draw a warning: the peak's shortfall and excess, and how far the
# stagnation point lies to one side of the plane of the stated flow.
_PEAK_DOUBTS = 0.05, 0.08
_SIDEWAYS_DOUBT = math.radians(0.5)
# The least sideways distance at which a wrong sign can be told from a mesh's own asymmetry.
_SIDEWAYS_SIGN = math.radians(0.4)
# Real flows depart from Newtonian theory by much less than this factor.
_ANGLE_FACTOR = 4.0
_HALF, _LESS_THAN_HALF = math.radians(150), math.radians(215)
_RINGS = 8
LEAST_COVERAGE = 0.75
# Fit errors are taken inside this share of the radius: beyond it Cp falls almost vertically.
_INNER = 0.95
SIGN_ADVICE = {
    "alpha_deg": "alpha_deg had the opposite sign. Positive alpha_deg moves the stagnation point "
    "towards surface.down: check that axis and the sign.",
    "beta_deg": "beta_deg had the opposite sign. Positive beta_deg is a wind from the right. SU2's "
    "SIDESLIP_ANGLE is the reverse: give its negative.",
}


def windward_clock(alpha: float, beta: float) -> float:
    """The clock angle of the flow's crosswise part (v, w), from +z towards +y."""
    return math.atan2(math.sin(beta), math.sin(alpha) * math.cos(beta))


def to_total_angle(mach: float, alpha: float, beta: float, ports: Ports, cp: np.ndarray) -> Surface:
    """Turn a solution about the axis until the flow's crosswise part (v, w) lies along +z."""
    turned = (ports[:, 1] + 1j * ports[:, 0]) * np.exp(-1j * windward_clock(alpha, beta))
    total = float(total_alpha(np.array(alpha), np.array(beta)))
    return Surface(mach, total, np.column_stack([turned.imag, turned.real]), cp)


def _polar(surface: Surface, radius: float) -> tuple[np.ndarray, np.ndarray]:
    y, z = np.asarray(surface.ports).T
    return np.hypot(y, z) / radius, np.arctan2(y, z)


def _opening(r: np.ndarray, clock: np.ndarray) -> tuple[float, float]:
    """The width and the middle of the widest sector that has no points."""
    clock = np.sort(clock[r > 0.3])
    steps = np.diff(clock, append=clock[0] + 2 * np.pi)
    return steps.max(), clock[steps.argmax()] + steps.max() / 2


def coverage(surface: Surface, radius: float) -> float:
    """The share of the face whose patch has a point, with the two sides folded together.

    Patches are an eighth of the radius deep. With no angle of attack each is a whole ring.
    """
    r, clock = _polar(surface, radius)
    rings = np.arange(_RINGS)
    sectors = np.minimum(rings + 1, 6) if surface.alpha > 0 else np.ones(_RINGS, int)
    ring = np.minimum(r * _RINGS, _RINGS - 1).astype(int)
    sector = (np.abs(clock) / np.pi * (1 - 1e-9) * sectors[ring]).astype(int)
    filled = np.unique(ring * _RINGS + sector) // _RINGS
    return round(float(np.sum((2 * filled + 1) / sectors[filled])) / _RINGS**2, 9)


def check_half_model(surface: Surface, radius: float) -> None:
    """At an angle of attack, a model must be whole, or halved by the plane of the flow."""
    width, middle = _opening(*_polar(surface, radius))
    askew = abs(math.cos(middle)) > math.sin(math.radians(3))
    if surface.alpha > 0 and (width > _LESS_THAN_HALF or (width > _HALF and askew)):
        raise InputError(
            "the model is cut, but not in half by the plane of the flow. Check surface.down; "
            "sideslip needs a full model, and a quarter or a meridian needs zero angles."
        )


def peak_ratio(surface: Surface, gamma: float) -> float:
    """The greatest Cp over the pitot value."""
    return float(surface.cp.max() / stagnation_cp(surface.mach, gamma))


def impact(surface: Surface, forebody: Forebody) -> np.ndarray:
    """Newtonian Cp at the solution's points, over the pitot value."""
    alpha, beta = surface.alpha, surface.beta
    flow = math.cos(alpha) * math.cos(beta), math.sin(beta), math.sin(alpha) * math.cos(beta)
    return np.asarray((forebody.surface(np.asarray(surface.ports))[1] @ flow).clip(0) ** 2)


def peak_fault(surface: Surface, forebody: Forebody, gamma: float) -> str | None:
    """What is wrong with the peak Cp, if anything.

    It cannot pass the pitot value, and it reaches the Newtonian one: on a blunt nose, the same.
    """
    least = (1 - PEAK_LIMIT) * impact(surface, forebody).max()
    if least <= peak_ratio(surface, gamma) <= 1 + PEAK_LIMIT:
        return None
    return (
        f"the greatest Cp is {surface.cp.max():.4g}, but the pitot value at Mach {surface.mach:g} "
        f"is {stagnation_cp(surface.mach, gamma):.3g}. Check surface.forward, the Mach number, "
        "which column is read, and the unit and free stream of a pressure."
    )


def peak_doubt(
    surface: Surface, forebody: Forebody, gamma: float, from_pressure: bool
) -> str | None:
    """What is odd about a peak Cp that passes `peak_fault`, if anything.

    A gauge pressure that is read as absolute lowers every Cp by p∞/q = 2/(γM²).
    """
    if peak_fault(surface, forebody, gamma):
        return None
    ratio, pitot = peak_ratio(surface, gamma), float(stagnation_cp(surface.mach, gamma))
    shortfall = impact(surface, forebody).max() - ratio
    gauge = 2 / (gamma * surface.mach**2) / pitot
    found = f"the greatest Cp is {ratio:.1%} of the pitot value"
    if from_pressure and shortfall > 0.02 and abs(shortfall / gauge - 1) < 0.3:
        return (
            f"{found}, as if the pressures were relative to the free stream's. Export absolute "
            "pressures, or Cp."
        )
    if shortfall > _PEAK_DOUBTS[0] or ratio > 1 + _PEAK_DOUBTS[1]:
        return (
            f"{found}. Check the Mach number, gamma and the free stream, and that the solution "
            "converged on a fine enough mesh."
        )
    return None


def _apparent_flow(
    surface: Surface, forebody: RoundShape, gamma: float
) -> tuple[float, float] | None:
    """The angle of attack and windward clock angle that the pressures suggest.

    Newtonian Cp has the first harmonic Cp_max sin 2α sin θ cos θ cos φ, for cone angle θ. That
    is fitted beside a radial polynomial and a second harmonic. None if too little is modelled.
    """
    r, clock = _polar(surface, forebody.radius)
    width, middle = _opening(r, clock)
    if width > _LESS_THAN_HALF:
        return None
    cone = forebody.meridian(r * forebody.radius)[1]
    # A flat face has no Newtonian harmonic, yet its real stagnation point moves.
    size = np.maximum(np.sin(2 * cone) / 2, 0.15 * r) * stagnation_cp(surface.mach, gamma)
    half = width > _HALF
    plane = middle + np.pi / 2 if half else 0.0
    waves = [np.cos(clock - plane), np.sin(clock) * (not half), r * np.cos(2 * (clock - plane))]
    radial = np.polynomial.chebyshev.chebvander(2 * r - 1, 8)
    design = np.column_stack([*(size * wave for wave in waves), radial])
    along, across = np.linalg.lstsq(design[r < 0.9], surface.cp[r < 0.9])[0][:2]
    windward = math.remainder(plane + math.atan2(across, along), 2 * math.pi)
    return math.asin(min(math.hypot(along, across), 1)) / 2, windward


def _sideways(surface: Surface, windward: float) -> float:
    """The angle between the stated flow and the same flow turned about the axis by `windward`."""
    return 2 * math.asin(math.sin(surface.alpha) * abs(math.sin(windward / 2)))


def _wrong_sign(surface: Surface, windward: float, clock: float) -> str | None:
    """The angle whose other sign would put the stagnation point where it is, if there is one."""
    if _sideways(surface, windward) < _SIDEWAYS_SIGN:
        return None
    for mirrored, name in ((-clock, "beta_deg"), (math.pi - clock, "alpha_deg")):
        miss = abs(math.remainder(windward + clock - mirrored, 2 * math.pi))
        if miss < min(abs(windward) / 5, DIRECTION_LIMIT):
            return SIGN_ADVICE[name]
    return None


def angle_fault(
    surface: Surface, forebody: RoundShape, gamma: float, clock: float = 0.0
) -> str | None:
    """What is wrong with the size or the direction of the stated angles, if anything.

    `clock` is the `windward_clock` of those angles.
    """
    if (flow := _apparent_flow(surface, forebody, gamma)) is None:
        return None
    (apparent, windward), slack = flow, math.radians(0.5)
    if max(apparent, surface.alpha) > _ANGLE_FACTOR * min(apparent, surface.alpha) + 2 * slack:
        return (
            f"the pressures look like a total angle of attack of about {math.degrees(apparent):.0f}"
            f"°, not {math.degrees(surface.alpha):.3g}°. Check that the angles are this file's, "
            "and in degrees."
        )
    sign = _wrong_sign(surface, windward, clock)
    if min(apparent, surface.alpha) < slack / 2 or not (sign or abs(windward) > DIRECTION_LIMIT):
        return None
    where = f"{abs(math.degrees(windward)):.0f}° round from where the angles put it"
    where = "on the leeward side" if abs(windward) > math.pi - DIRECTION_LIMIT else where
    if sign:
        return f"the stagnation point is {where}, as if {sign}"
    return (
        f"the stagnation point is {where}. Positive alpha_deg moves it towards surface.down, and "
        "positive beta_deg to the right: check that axis and both signs."
    )


def angle_doubt(surface: Surface, forebody: RoundShape, gamma: float, clock: float) -> str | None:
    """What is odd about the direction of a flow that passes `angle_fault`, if anything."""
    flow = _apparent_flow(surface, forebody, gamma)
    if flow is None or angle_fault(surface, forebody, gamma, clock):
        return None
    if flow[0] < _SIDEWAYS_DOUBT / 2 or (aside := _sideways(surface, flow[1])) < _SIDEWAYS_DOUBT:
        return None
    return (
        f"the flow seems to come from {math.degrees(aside):.1f}° to one side of where alpha_deg "
        "and beta_deg put it. Check both, and that the solution converged."
    )


def require_coverage(surface: Surface, radius: float) -> None:
    """Raise `InputError` unless the points cover a whole forebody, or half of one."""
    covered = coverage(surface, radius)
    if covered > 0.1:
        check_half_model(surface, radius)
    if covered < LEAST_COVERAGE:
        raise InputError(
            f"its points cover only {covered:.0%} of an axisymmetric forebody. Export all the "
            "wall, or half of it, and check surface.forward."
        )


def fit_report(table: CpTable, surface: Surface, gamma: float) -> dict[str, Any]:
    """How well the table fits a solution."""
    flow = np.array(surface.alpha), np.array(surface.beta)
    fitted = surface_cp(table, surface.mach, surface.alpha, surface.ports, surface.beta)
    misfit, (r, clock) = np.abs(fitted - surface.cp), _polar(surface, 1.0)
    rays = np.linspace(-np.pi, np.pi, 361)
    r = r / np.interp(clock, rays, table.forebody.reach(rays))
    inner = misfit[r <= _INNER]
    return {
        "alpha_total_deg": math.degrees(total_alpha(*flow)),
        "gamma": gamma,
        "points": len(misfit),
        "innermost_percent": 100 * r.min(),
        "peak_over_pitot": peak_ratio(surface, gamma),
        "rms_cp": np.sqrt(np.mean(inner**2)),
        "max_cp": inner.max(),
        "max_cp_to_rim": misfit.max(),
    }
