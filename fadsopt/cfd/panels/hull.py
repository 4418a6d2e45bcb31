"""The closed body that the panels cover: the nose, and whatever is behind it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from fadsopt.physics.geometry.forebody import Forebody, distances_from, size_of, usable
from fadsopt.physics.geometry.meshes.skin import Triangles

from .sections import RAYS, Rings, body_rings

# Lengths are in widths of the body, and radii are shares of its greatest.
_CYLINDER, _TAIL = 8.0, 2.0
_CLOSED, _WAKE = 0.3, 0.7
_HAS_BODY = 1.3  # nose lengths
_TURN_WORTH = 0.35  # the share of the nose's panels that follow its turning, and not its length


def _radii(rings: Rings) -> np.ndarray:
    return np.asarray(np.linalg.norm(rings - rings.mean(axis=1, keepdims=True), axis=-1).mean(1))


def _closed(rings: Rings, straight: float) -> Rings:
    """Continued as a cylinder for so many widths, and then with an elliptic tail."""
    width, last, centre = 2 * _radii(rings).max(), rings[-1], rings[-1].mean(axis=0)
    turn = np.linspace(0, np.pi / 2, 40)[1:, None, None]
    aft = np.array([-width, 0, 0])
    cylinder = last + aft * np.linspace(0, straight, 41)[1 : 1 + 40 * bool(straight), None, None]
    tail = centre + (last - centre) * np.cos(turn) + aft * (straight + _TAIL * np.sin(turn))
    return np.concatenate([rings, cylinder, tail])


@dataclass(frozen=True, eq=False)
class Hull:
    """`rings` close at both ends. `other` is the same nose with another plausible afterbody."""

    forebody: Forebody
    rings: Rings
    other: Rings
    afterbody: str

    @classmethod
    def of(cls, forebody: Forebody, triangles: Triangles | None) -> "Hull":
        """`triangles` are of the whole vehicle, with the nose's tip as their origin."""
        length, *sizes = size_of(forebody)
        body = None if triangles is None else body_rings(triangles, length, np.array(sizes) / 2)
        if forebody.revolved:
            x, _, r, *_ = forebody.extents.T[..., None]
            clock = np.arange(RAYS) * 2 * np.pi / RAYS
            nose = np.stack(np.broadcast_arrays(x, r * np.sin(clock), r * np.cos(clock)), axis=-1)
            body = (
                nose
                if body is None
                else np.concatenate([nose, body[body[:, 0, 0] < -1.01 * length]])
            )
        assert body is not None
        radii, depth = _radii(body), -body[-1, 0, 0]
        if radii[-1] < _CLOSED * radii.max():
            wake = np.flatnonzero(radii > _WAKE * radii.max())[-1]
            whole = np.concatenate([body, np.broadcast_to(body[-1].mean(axis=0), (1, RAYS, 3))])
            words = f"the body is solved as it is given, to its end at {depth:.3g} m"
            return cls(forebody, whole, _closed(body[: wake + 1], _CYLINDER), words)
        # The flow leaves a blunt base, and its wake is much like more of the body.
        words = f"the body is solved as it is given to {depth:.3g} m, and continued as a cylinder"
        if depth < _HAS_BODY * length:
            words = "there is no body behind the nose, so it is continued as a cylinder"
        return cls(forebody, _closed(body, _CYLINDER), _closed(body, 0.0), words)

    def with_other_afterbody(self) -> "Hull":
        return replace(self, rings=self.other, other=self.rings)

    def nodes(self, along: int, around: int) -> tuple[Rings, int]:
        """The panels' corners, and how many rings of panels are on the nose.

        The nose's do not depend on the afterbody. Behind it, the panels grow steadily.
        """
        steps = np.diff(self.rings, axis=0)
        lengths = np.linalg.norm(steps, axis=-1).mean(axis=1)
        arc = np.r_[0, np.cumsum(lengths)]
        size = size_of(self.forebody)
        rim = max(np.interp(size[0] * (1 + 1e-9), -self.rings[:, 0, 0], arc), size[1:].min() / 2)
        even = np.linspace(0, rim, 1001)
        slope = np.arcsin((-steps[..., 0].mean(axis=1) / lengths.clip(1e-300)).clip(-1, 1))
        turned = np.maximum.accumulate(
            np.interp(even, np.r_[0, arc[1:] - lengths / 2], np.r_[0, slope])
        )
        turning = gaussian_filter1d(np.diff(turned), 25)
        share = np.r_[
            0, np.cumsum((1 - _TURN_WORTH) / 1000 + _TURN_WORTH * turning / turning.sum())
        ]
        on_nose = round(0.6 * along)
        front = np.interp(np.linspace(0, share[-1], on_nose + 1), share, even)
        # A cubic in the index starts with the nose's last step.
        index, step = np.arange(1, along - on_nose + 1), front[-1] - front[-2]
        rest = max((arc[-1] - rim) / index[-1] - step, -step / 4)
        behind = index * (step + rest * (index / index[-1]) ** 2)
        stations = np.r_[front, rim + behind * (arc[-1] - rim) / behind[-1]]
        rays = np.arange(around) * RAYS // around
        columns = self.rings[:, rays].reshape(len(arc), -1).T
        nodes = np.transpose([np.interp(stations, arc, x) for x in columns]).reshape(-1, around, 3)
        return self._on_smooth_surface(nodes, on_nose), on_nose

    def _on_smooth_surface(self, nodes: Rings, on_nose: int) -> Rings:
        """The facets that the rings were cut from lie inside it. Beyond its edge they are moved
        out by as much as just before it, since the flow would feel a step."""
        front, near = nodes[:on_nose].reshape(-1, 3), 0.01 * size_of(self.forebody)[1:].min()
        apart = distances_from(self.forebody, front)
        smooth = usable(self.forebody, front[:, 1:]) & (np.abs(apart) < near)
        mask = np.pad(smooth.reshape(on_nose, -1), ((0, len(nodes) - on_nose), (0, 0)))
        fading = gaussian_filter(mask.astype(float), len(nodes) / 30, mode=("nearest", "wrap"))
        share = (mask * (2 * fading - 1).clip(0))[:on_nose].ravel()
        edge = apart[smooth & (share < 0.9)]
        outward = nodes - nodes.mean(axis=1, keepdims=True)
        outward /= np.linalg.norm(outward, axis=-1, keepdims=True).clip(10 * near)
        moved = nodes - outward * edge.sum() / max(len(edge), 1)
        exact = front - apart[:, None] * self.forebody.surface(front[:, 1:])[1]
        shape = on_nose, -1, 3
        moved[:on_nose] += (share[:, None] * (exact - moved[:on_nose].reshape(-1, 3))).reshape(
            shape
        )
        return moved
