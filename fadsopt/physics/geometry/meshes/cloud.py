"""Triangles for the face of a body that is known only by points on its wall."""

import numpy as np
from jaxtyping import Float
from scipy.spatial import ConvexHull, QhullError

from fadsopt.errors import InputError

from .extent import measure_extent
from .skin import Triangles

_MOST_POINTS = 60_000
_HOLLOWEST = 2.0  # curvature, with the nose's half-widths and length as units


def triangles_through(points: Float[np.ndarray, "point 3"]) -> Triangles:
    """Through the points that can be seen from ahead (after Katz, Tal and Basri 2007).

    Bent back by a paraboloid, the face is convex though it has hollows, and so it is the front of
    the points' convex hull. What lies behind the face stays inside that hull.
    """
    extent = measure_extent(points)
    sizes = np.ptp(extent.until(extent.length)[-1, 1:].reshape(2, 2), axis=1) / 2
    depth = max(extent.length, 0.1 * sizes.min())
    points = points[points[:, 0] >= extent.tip[0] - 2 * depth]
    points = points[np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]]
    bent = (points - extent.tip) / np.r_[depth, sizes].clip(1e-300)
    bent[:, 0] -= _HOLLOWEST * np.sum(bent[:, 1:] ** 2, axis=1)
    try:
        hull = ConvexHull(bent, qhull_options="QJ")
    except QhullError:
        raise InputError("its points make no surface. Export all the wall.") from None
    return np.asarray(points[hull.simplices[hull.equations[:, 0] > 0.01]])
