"""What every nose offers. Its tip is the origin and x points forward, so x ≤ 0 on it."""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .area import Area
from .revolved import Ports as Ports
from .revolved import RoundShape, same_proportions

_SAME_SHAPE = 0.005  # of the radius


class MeshOrigin(NamedTuple):
    """Where a nose lies in its mesh file, and how far the smooth surface is from the mesh.

    The rows of `axes` are the body axes in the file's. `tip` is in the file's axes, and like the
    distances it is in metres. `metres` is the size of the file's `unit`.
    """

    file: str
    axes: np.ndarray
    tip: np.ndarray
    unit: str
    metres: float
    rms_distance: float
    greatest_distance: float

    @property
    def in_words(self) -> str:
        forward, _, down = (
            f"{'-+'[int(x.sum() > 0)]}{'xyz'[np.abs(x).argmax()]}" for x in self.axes
        )
        return (
            f"{self.file}, in {self.unit}, has {forward} forward and {down} down. Where ports may "
            f"go, the smooth surface is {1000 * self.rms_distance:.2g} mm from it (rms), and "
            f"{1000 * self.greatest_distance:.2g} mm at most."
        )


class Forebody(Protocol):
    """A surface x(y, z), as seen from ahead. It is a pytree, so compiled functions can take it."""

    @property
    def radius(self) -> float:
        """Of the least disc about the x axis that holds it."""
        ...

    @property
    def usual_reach(self) -> float:
        """The share of that radius within which ports stay, unless a case says otherwise."""
        ...

    @property
    def true_distances(self) -> bool:
        """Whether distances are straight lines in space, and not as seen from ahead."""
        ...

    @property
    def areas(self) -> tuple[Area, ...]:
        """What the shape itself leaves for ports. With none, they may go anywhere in the disc."""
        ...

    @property
    def outline(self) -> Float[np.ndarray, "point 2"]:
        """Its edge as seen from ahead, as a closed ring."""
        ...

    @property
    def extents(self) -> Float[np.ndarray, "station 5"]:
        """From the tip aft: x, the least and greatest y so far, and the least and greatest z."""
        ...

    @property
    def junctions(self) -> np.ndarray:
        """The radii of any circles at which its nose, its cone and its shoulder meet."""
        ...

    @property
    def revolved(self) -> RoundShape | None:
        """Itself if it has a meridian, for the methods that exist only for bodies of revolution."""
        ...

    @property
    def mesh(self) -> MeshOrigin | None: ...

    @property
    def in_words(self) -> str:
        """What tells it from another shape, for a message."""
        ...

    def axial(self, ports: Ports) -> Float[Array, " port"]:
        """x. Traceable."""
        ...

    def normals(self, ports: Ports) -> Float[Array, "port 3"]:
        """Outward unit normals. Traceable, with finite gradients."""
        ...

    def surface(self, ports: Ports) -> tuple[np.ndarray, np.ndarray]:
        """Each port's (x, y, z) and normal, in NumPy."""
        ...

    def covers(self, ports: Ports) -> np.ndarray:
        """Whether each port is within the outline."""
        ...

    def reach(self, clock: np.ndarray) -> np.ndarray:
        """The outline's greatest radius at each clock angle, which runs from +z towards +y."""
        ...

    def scaled(self, factor: float) -> "Forebody": ...


def places(forebody: Forebody, ports: Any, xp: Any = np) -> Any:
    """The coordinates in which distances are measured: (y, z), and x too for true distances."""
    if not forebody.true_distances:
        return ports
    flat = ports.reshape(-1, 2)
    x = forebody.surface(flat)[0][:, 0] if xp is np else forebody.axial(flat)
    return xp.concatenate([ports, x.reshape(*ports.shape[:-1], 1)], axis=-1)


def along_surface(forebody: Forebody, ports: Any, steps: Any, xp: Any = jnp) -> Any:
    """The change of (y, z) for `steps` along the surface, in two directions at right angles.

    `steps` has shape (port, 2, ...). The map is symmetric, so it also turns slopes by y and z into
    slopes along those directions. Without true distances it changes nothing.
    """
    if not forebody.true_distances:
        return steps
    normals = forebody.surface(ports)[1] if xp is np else forebody.normals(ports)
    normals = normals.reshape(len(ports), 3, *[1] * (steps.ndim - 2))
    tilt = normals[:, 1:]
    return steps - tilt / (1 + normals[:, :1]) * xp.sum(tilt * steps, axis=1, keepdims=True)


def polar_grid(forebody: Forebody, shares: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """Positions by ray and then by their share of the way from the tip to the outline."""
    rims = forebody.reach(clock)[:, None] * np.column_stack([np.sin(clock), np.cos(clock)])
    return np.asarray(shares[:, None] * rims[:, None])


def usable_points(forebody: Forebody, share: float = 0.9) -> np.ndarray:
    """Points of equal area on each ray, out to that share of the outline, where ports may go."""
    clock = (np.arange(24) + 0.5) * np.pi / 12
    points = polar_grid(forebody, share * np.sqrt((np.arange(40) + 0.5) / 40), clock).reshape(-1, 2)
    return points[usable(forebody, points)]


def usable(forebody: Forebody, ports: np.ndarray) -> np.ndarray:
    """Whether the shape itself lets a port stand at each position."""
    return np.all(
        [forebody.covers(ports), *(area.allows(ports) for area in forebody.areas)], axis=0
    )


def usable_box(forebody: Forebody) -> np.ndarray:
    """The least (y, z) of those positions, and the greatest."""
    corners = np.vstack(
        [ring for area in forebody.areas for ring in area.rings] or [forebody.outline]
    )
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def within_length(forebody: Forebody, length: float | None) -> tuple[Area, ...]:
    """The part that is no farther than that behind the tip, unless that is all of it."""
    if not length or length >= size_of(forebody)[0]:
        return ()
    low, high = usable_box(forebody)
    y, z = np.linspace(low, high, 301).T
    grid = np.stack(np.meshgrid(y, z, indexing="ij"), axis=-1).reshape(-1, 2)
    margin = (forebody.surface(grid)[0][:, 0] + 0.9999 * length).reshape(len(y), -1)
    label = f"more than vehicle.length_m = {length:g} behind the tip"
    return (Area.where(label, y, z, margin),)


def silhouette(forebody: Forebody, axis: int) -> Float[np.ndarray, "point 2"]:
    """Its edge in the plane of x and y (`axis` 1) or z (2), from the negative side's rim round."""
    x, low, high = forebody.extents[:, [0, 2 * axis - 1, 2 * axis]].T
    return np.column_stack([np.r_[x[::-1], x], np.r_[low[::-1], high]])


def size_of(forebody: Forebody) -> np.ndarray:
    """Its length, its width and its height."""
    x, left, right, top, bottom = forebody.extents[-1]
    return np.array([-x, right - left, bottom - top])


def distances_from(forebody: Forebody, points: np.ndarray) -> np.ndarray:
    """How far each (x, y, z) is outside the surface, if it is near it."""
    nearby, normals = forebody.surface(points[:, 1:])
    return np.asarray((points[:, 0] - nearby[:, 0]) * normals[:, 0])


def matching_scale(first: Forebody, second: Forebody) -> float | None:
    """The factor that makes the first shape the second, or None if there is none.

    Two meshes of one nose may end at different lengths, so they are compared where both have a
    surface, and at their own size first.
    """
    if first.revolved and second.revolved:
        alike = same_proportions(first.revolved, second.revolved)
        return float(second.radius / first.radius) if alike else None
    for factor in (1.0, float(second.radius / first.radius)):
        small, large = sorted([first.scaled(factor), second], key=lambda shape: shape.radius)
        probes = small.surface(usable_points(small))[0]
        shared = usable(large, probes[:, 1:])
        apart = np.abs(distances_from(large, probes[shared]))
        if shared.mean() > 0.3 and np.quantile(apart, 0.98) <= _SAME_SHAPE * small.radius:
            return factor
    return None
