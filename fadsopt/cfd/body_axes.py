"""Solutions on a nose that is not round: their shape, their mirror images, and their checks."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from fadsopt.errors import InputError
from fadsopt.physics.geometry.forebody import (
    Forebody,
    distances_from,
    size_of,
    usable,
    usable_box,
    usable_points,
)
from fadsopt.physics.geometry.meshes.cloud import triangles_through
from fadsopt.physics.geometry.meshes.extent import mirror_plane, mirrored
from fadsopt.physics.geometry.meshes.fitting import NoseFit, fit_nose

from .checks import SIGN_ADVICE, impact
from .fit import Surface
from .tensor_fit import conditions_of

_MIRROR = np.array([-1.0, 1.0])
# Shares of the nose's half-width.
_ON_WALL, _SYMMETRIC, _PATCH = 0.01, 0.005, 0.2
# Real pressures answer to an angle with from about half to three times the Newtonian change.
_ANGLE_FACTOR = 8.0
_STRAY = math.radians(2)


def measure_nose(nodes: np.ndarray) -> NoseFit:
    """From the nodes of a whole wall, or of the half on one side of the plane of symmetry."""
    plane = mirror_plane(nodes)
    return fit_nose(
        triangles_through(nodes if plane is None else mirrored(nodes, plane)), faceted=False
    )


def _half_width(forebody: Forebody) -> float:
    return float(size_of(forebody)[1:].mean() / 2)


def on_face(forebody: Forebody, points: np.ndarray) -> np.ndarray:
    """Which of a wall's points are where ports may go, and not behind or beside that."""
    kept = usable(forebody, points[:, 1:])
    apart = np.abs(distances_from(forebody, points[kept]))
    kept[kept] = apart < _ON_WALL * _half_width(forebody)
    return kept


def is_symmetric(forebody: Forebody) -> bool:
    images = forebody.surface(usable_points(forebody))[0] * np.r_[1, _MIRROR]
    apart = np.abs(distances_from(forebody, images))
    return bool(np.quantile(apart, 0.95) < _SYMMETRIC * _half_width(forebody))


def face_coverage(forebody: Forebody, ports: np.ndarray) -> float:
    """The share of the face that has a point nearby."""
    if not len(ports):
        return 0.0
    halves = np.ptp(usable_box(forebody), axis=0) / 2
    gaps = KDTree(ports / halves).query(usable_points(forebody) / halves)[0]
    return float(np.mean(gaps < _PATCH))


def _is_half(surface: Surface, forebody: Forebody) -> bool:
    y = np.asarray(surface.ports)[:, 0]
    return bool(min(y.max(), -y.min()) < 0.05 * _half_width(forebody))


def with_mirror_images(surfaces: Sequence[Surface], forebody: Forebody) -> list[Surface]:
    """Half models made whole, and −β added where only +β is solved, or the reverse.

    The left half at β is the mirror image of the right half at −β. A nose that is not symmetric
    gets neither. Raises `InputError` for a half that cannot be made whole.
    """
    symmetric, by_flow = is_symmetric(forebody), defaultdict(list)
    for surface in surfaces:
        by_flow[surface.mach, surface.alpha, surface.beta].append(surface)
    whole, images = [], []
    for surface in surfaces:
        opposite = by_flow.get((surface.mach, surface.alpha, -surface.beta), [])
        if _is_half(surface, forebody):
            if not (symmetric and opposite):
                why = "none is at the opposite β" if symmetric else "the nose is not symmetric"
                alpha, beta = np.degrees([surface.alpha, surface.beta])
                raise InputError(
                    f"the solution at Mach {surface.mach:g}, α = {alpha:.4g}° and β = {beta:.4g}° "
                    f"is a half model, but {why}. Sideslip needs a full model."
                )
            ports = np.vstack([surface.ports, opposite[0].ports * _MIRROR])
            surface = replace(surface, ports=ports, cp=np.r_[surface.cp, opposite[0].cp])
        whole.append(surface)
        if symmetric and not opposite:
            images.append(replace(surface, ports=surface.ports * _MIRROR, beta=-surface.beta))
    return whole + images


def _moments(surface: Surface, forebody: Forebody, probes: np.ndarray) -> np.ndarray:
    """How the pressures lean to +z and to +y; and then how Newtonian ones would."""
    halves, ports = np.ptp(probes, axis=0), np.asarray(surface.ports)
    nearest = KDTree(ports / halves).query(probes / halves)[1]
    arms = forebody.surface(ports[nearest])[1][:, :0:-1]
    cps = np.array(
        [surface.cp[nearest], 2 * impact(replace(surface, ports=ports[nearest]), forebody)]
    )
    return np.asarray(cps @ (arms - arms.mean(axis=0)) / len(probes))


def trend_faults(surfaces: Sequence[Surface], forebody: Forebody) -> list[tuple[int | None, str]]:
    """What is wrong with the stated angles: with the index of one solution, or None for them all.

    On a drooped nose no one flow says much. But from one solution to the next, the pressures must
    lean the way that the angle changes, and by about as much as Newtonian ones do.
    """
    conditions, probes = conditions_of(surfaces), usable_points(forebody)[::3]
    moments = np.array([_moments(surface, forebody, probes) for surface in surfaces])
    found = []
    for mach, axis in product(np.unique(conditions[:, 0]), (0, 1)):
        rows = np.flatnonzero(conditions[:, 0] == mach)
        angles, (real, newtonian) = conditions[rows, 1 + axis], moments[rows, :, axis].T
        if np.ptp(angles) > 1e-6 and np.ptp(newtonian) > 1e-9:
            row, text = _trend_fault(("alpha_deg", "beta_deg")[axis], angles, real, newtonian)
            found += [(None if row is None else int(rows[row]), text)] * bool(text)
    return list(dict.fromkeys(found))


def _trend_fault(
    name: str, angles: np.ndarray, real: np.ndarray, newtonian: np.ndarray
) -> tuple[int | None, str]:
    slope, level = np.polyfit(newtonian, real, 1)
    if slope < -1 / _ANGLE_FACTOR:
        return None, f"the pressures change as if {SIGN_ADVICE[name]}"
    if not 1 / _ANGLE_FACTOR < slope < _ANGLE_FACTOR:
        return None, (
            f"the pressures change with {name} {slope:.2g} times as much as Newtonian ones would. "
            "Check surface.down, and that the angles are each file's own, in degrees."
        )
    strays = np.abs((real - level) / slope - newtonian) * np.ptp(angles) / np.ptp(newtonian)
    if len(angles) < 6 or strays.max() < max(_STRAY, 5 * np.median(strays)):
        return None, ""
    return int(strays.argmax()), (
        f"beside the other solutions, its pressures look about {math.degrees(strays.max()):.0f}° "
        f"off in {name}. Check that angle."
    )
