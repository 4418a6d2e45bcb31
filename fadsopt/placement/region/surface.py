"""Which of a CFD or CAD export's points are on the face of the heat shield.

A port is its (y, z) as seen from ahead, and from there a backshell lies right behind the forebody.
"""

import numpy as np
from jaxtyping import Bool, Float

from fadsopt.physics.geometry.forebody import Forebody, usable

_RIM = 0.995  # of the greatest radius
_FLAT = 0.02  # of the radius: an x that varies by less says nothing
_LEVEL = 0.001  # of the radius: two values of x this near are one station
_MIDDLE = 0.25  # of the radius: the forebody's points come this near to the innermost of all


def _outline_area(points: np.ndarray) -> float:
    import shapely

    return float(shapely.convex_hull(shapely.multipoints(points)).area)


def _behind_surface(
    x: np.ndarray, points: np.ndarray, forebody: Forebody, used: np.ndarray
) -> np.ndarray:
    """For a nose whose widest station is no plane: the points that are well inside its surface."""
    wall, normals = (each[:, 0] for each in forebody.surface(points))
    facing, near = used & (normals >= np.median(normals[used])), _FLAT * forebody.radius
    depths = []
    for ahead in (x - wall, -x - wall):
        depths.append((np.quantile(ahead[facing], 0.9) - ahead) * normals)
    on_it = [np.sum(np.abs(depth[used]) < near) for depth in depths]
    depth = depths[int(on_it[1] > 1.1 * on_it[0])]
    return np.asarray((depth > near) & forebody.covers(points))


def behind_forebody(
    x: Float[np.ndarray, " point"],
    points: Float[np.ndarray, "point 2"],
    forebody: Forebody,
    sound: Bool[np.ndarray, " point"],
) -> Bool[np.ndarray, " point"]:
    """The points aft of the widest station, if there are surfaces on both sides of it.

    x may point either way and have any origin, so the forebody is the side whose shape is nearer
    to the heat shield's. Only the `sound` points decide that.
    """
    radius, nothing = np.hypot(*points.T), np.zeros(len(x), bool)
    used = sound & np.isfinite(x) & (radius <= 1.01 * forebody.radius)
    if not used.any() or np.ptp(x[used]) < _FLAT * forebody.radius:
        return nothing
    if not forebody.revolved:
        used &= usable(forebody, points)
        return _behind_surface(x, points, forebody, used) if used.any() else nothing
    widest = radius[used].max()
    inner = used & (radius < _RIM * widest)
    wall = np.zeros(len(x))
    wall[inner] = forebody.surface(points[inner])[0][:, 0]
    sides = []
    for forward in (x, -x):
        rim = forward[used & ~inner].max()
        face = inner & (forward > rim + _LEVEL * widest)
        if not face.any():  # unless it is flat, like a base
            face = used & (radius < 0.9 * widest) & (forward > rim - _LEVEL * widest)
        if not face.any():
            return nothing
        if radius[face].min() <= radius[inner].min() + _MIDDLE * widest:
            # The whole of the widest ring is kept, whatever the rounding of its x.
            ring = (radius >= _RIM * widest) & (forward > rim - _LEVEL * widest)
            aft = (forward < forward[face].min()) & ~ring
            sides.append((np.std((forward - wall)[face]), aft))
    if not sides:
        return nothing
    behind = min(sides, key=lambda side: side[0])[1]
    # In axes that are tilted, the cut would run across the face.
    whole = _outline_area(points[used & ~behind]) > 0.8 * _outline_area(points[used])
    return behind if whole else nothing


def share_interleaved(
    points: Float[np.ndarray, "point 2"], values: Float[np.ndarray, " point"]
) -> float:
    """The share of positive values that are over three times, or under a third, most neighbours'.

    It is next to nothing for one smooth surface, and large where two are laid over each other.
    """
    from scipy.spatial import Delaunay

    starts, neighbours = Delaunay(points).vertex_neighbor_vertices
    counts = np.diff(starts)
    own = np.repeat(np.arange(len(points)), counts)
    ratio = values[own] / values[neighbours]
    above, below = (np.bincount(own, odd, len(points)) for odd in (ratio > 3, ratio < 1 / 3))
    return float(np.mean(np.maximum(above, below) > counts / 2))
