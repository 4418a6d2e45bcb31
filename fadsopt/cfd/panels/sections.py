"""A mesh's body as rings of points from its tip aft, without its wings and fins."""

import numpy as np
from jaxtyping import Float
from scipy import ndimage
from scipy.interpolate import make_interp_spline

from fadsopt.physics.geometry.meshes.skin import Triangles

Rings = Float[np.ndarray, "station ray 3"]

RAYS = 120
_BLUR = 0.12  # of the lesser half-width
_STATIONS = 100  # along the nose, and as many behind it
_WING_WIDTH, _WING_SPAN = RAYS // 7, 1.6  # a wing takes few rays, and reaches far beyond the rest


def _cut(triangles: Triangles, x: float) -> Float[np.ndarray, "segment end 2"]:
    ahead = triangles[:, :, 0] > x
    starts = triangles[ahead.any(axis=1) & ~ahead.all(axis=1)]
    ends = np.roll(starts, -1, axis=1)
    crossed = (starts[..., 0] > x) != (ends[..., 0] > x)
    starts, steps = starts[crossed], (ends - starts)[crossed]
    return np.asarray(
        (starts + steps * (x - starts[:, :1]) / steps[:, :1])[:, 1:].reshape(-1, 2, 2)
    )


def _outermost(segments: np.ndarray, rays: np.ndarray) -> np.ndarray:
    """How many of its lengths each ray from the origin runs to its last segment; 0 if none."""
    side, along = (segments @ each.T for each in (rays[:, ::-1] * [1, -1], rays))
    crossed = (side[:, 0] > 0) != (side[:, 1] > 0)
    share = side[:, 0] / np.where(crossed, side[:, 0] - side[:, 1], 1)
    reach = np.where(crossed, along[:, 0] + share * (along[:, 1] - along[:, 0]), 0)
    return np.asarray(reach.max(axis=0, initial=0) / np.sum(rays**2, axis=1))


def _without_wings(reach: np.ndarray) -> np.ndarray:
    """Rays that meet nothing, or run out along a wing, take their neighbours' lengths."""
    index = np.arange(RAYS)

    def bridged(kept: np.ndarray) -> np.ndarray:
        return np.interp(index, index[kept], reach[kept], period=RAYS)

    whole = bridged(reach > 0)
    core = ndimage.grey_opening(whole, _WING_WIDTH, mode="wrap")
    tips, bumps = (np.tile(whole > factor * core, 3) for factor in (_WING_SPAN, 1.02))
    return bridged((reach > 0) & ~ndimage.binary_propagation(tips, mask=bumps)[RAYS : 2 * RAYS])


def _smoothed(rings: Rings, width: float) -> Rings:
    """Without the facets, whose edges the flow would speed over. The tip is left as sharp as it is.

    What one blur takes away is blurred and put back, so that the body does not shrink.
    """
    arc = np.r_[0, np.cumsum(np.linalg.norm(np.diff(rings, axis=0), axis=-1).mean(axis=1))]
    even = np.linspace(0, arc[-1], int(min(6 * arc[-1] / width, 3000)))
    fine = make_interp_spline(arc, rings, 1)(even)
    sigmas, modes = (width / even[1], RAYS / 70, 0), ("nearest", "wrap", "nearest")
    blurred = ndimage.gaussian_filter(fine, sigmas, mode=modes)
    blurred += ndimage.gaussian_filter(fine - blurred, sigmas, mode=modes)
    share = (np.minimum(even, even[-1] - even) / (3 * width) - 1).clip(0, 1)[:, None, None]
    return np.asarray(fine + share * (blurred - fine))


def body_rings(triangles: Triangles, nose_length: float, halves: np.ndarray) -> Rings:
    """The triangles' origin is the tip. The rays are spread as on an ellipse with these `halves`.

    The rings end where the body does, or where less than half of a section is there.
    """
    length, turn = -triangles[..., 0].min(), np.linspace(0, np.pi / 2, _STATIONS + 1)[1:]
    nose_length = min(max(nose_length, 0.2 * halves.min()), length)
    depths = nose_length * (1 - np.cos(turn))
    if length > 1.02 * nose_length:
        depths = np.r_[depths, nose_length + (length - nose_length) * np.sin(turn)]
    clock = np.arange(RAYS) * 2 * np.pi / RAYS
    rays = halves * np.column_stack([np.sin(clock), np.cos(clock)])
    rings, centre = [np.zeros((RAYS, 3))], np.zeros(2)
    for depth in depths * (1 - 1e-5):
        reach = _outermost(_cut(triangles, -depth) - centre, rays)
        if np.mean(reach > 0) < 0.5:
            if depth < nose_length / 2:  # the mesh's facets fall short of the smooth tip
                continue
            break
        ring = centre + _without_wings(reach)[:, None] * rays
        rings.append(np.insert(ring, 0, -depth, axis=1))
        centre = ring.mean(axis=0)
    return _smoothed(np.array(rings), _BLUR * halves.min())
