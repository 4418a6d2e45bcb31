"""The backdrop of a layout: the heat shield, its pressure field and its limits, as plain arrays."""

from dataclasses import dataclass, field

import jax
import numpy as np
from scipy.spatial import ConvexHull

from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import Forebody, polar_grid
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.runtime import quick_jit

from .case import Case

_RADII, _RAYS, _TRACK = 120, 61, 30


@dataclass(frozen=True, eq=False)
class MapLimit:
    """Where a map breaks its limit: inside `rings` of (y, z), by the even-odd rule."""

    label: str
    rings: tuple[np.ndarray, ...]


@dataclass(frozen=True, eq=False)
class Scene:
    """Cp at (y, z) on a polar grid at peak dynamic pressure, which `caption` describes.

    `track` is the stagnation point through the entry, and `sites` are the places to choose from.
    """

    forebody: Forebody
    max_radius: float
    zones: tuple[np.ndarray, ...]
    y: np.ndarray
    z: np.ndarray
    cp: np.ndarray
    caption: str
    track: np.ndarray
    sites: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    maps: tuple[MapLimit, ...] = ()
    areas: tuple[Area, ...] = ()


@quick_jit
def _rays(model: PressureModel, flow: jax.Array, ports: jax.Array) -> jax.Array:
    return jax.vmap(model.cp)(flow[0], flow[1], flow[2], ports)


def scene_of(case: Case) -> Scene:
    """Of the nominal trajectory or, if there is none, of the first scenario's."""
    forebody, limits = case.model.forebody, case.limits
    scenario = case.nominal if case.nominal.rows else case.scenarios[0]
    rows = scenario.checked(case.source)
    peak, path = int(rows.q.argmax()), rows if scenario.envelope else rows.spread(_TRACK)
    flow = np.array([rows.mach[peak], rows.alpha[peak], rows.beta[peak]])

    # The rays of the grid and the windward ray at each point of the track go through together.
    windward = np.arctan2(np.sin(path.beta), np.sin(path.alpha) * np.cos(path.beta))
    clock = np.concatenate([np.linspace(0, 2 * np.pi, _RAYS), windward])
    ports = polar_grid(forebody, np.linspace(0, 1, _RADII), clock)
    flows = np.hstack([np.tile(flow[:, None], _RAYS), [path.mach, path.alpha, path.beta]])
    cp = np.asarray(_rays(scenario.model, flows, ports))
    # Outside its areas a table may say anything, so a ray keeps its last sound value there.
    sound = np.all([np.isfinite(cp), *(x.allows(ports) for x in scenario.model.areas)], axis=0)
    last = np.maximum.accumulate(
        np.where(sound, np.arange(_RADII), sound.argmax(1)[:, None]), axis=1
    )
    cp = np.take_along_axis(cp, last, axis=1)
    track = ports[np.arange(_RAYS, len(cp)), cp[_RAYS:].argmax(axis=1)]
    if scenario.envelope and np.linalg.matrix_rank(track - track[0]) == 2:
        rim = ConvexHull(track, qhull_options="QJ").vertices  # its points come in no order
        track = track[np.r_[rim, rim[0]]]
    caption = "Mach {:.1f}, α = {:z.1f}°, β = {:z.1f}°".format(flow[0], *np.degrees(flow[1:]))
    return Scene(
        forebody=forebody,
        max_radius=case.limits.max_radius,
        zones=tuple(zone.outline() for zone in case.limits.zones),
        y=ports[:_RAYS, :, 0],
        z=ports[:_RAYS, :, 1],
        cp=cp[:_RAYS],
        caption=caption,
        track=track,
        sites=case.limits.sites.ports if case.limits.sites else np.zeros((0, 2)),
        maps=tuple(
            MapLimit(each.label, each.broken_rings(forebody.radius)) for each in limits.maps
        ),
        areas=limits.areas,
    )
