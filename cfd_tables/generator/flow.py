"""Flow fields on a mesh: a first guess, the shock's position, and transfer between meshes.

A field has shape (wall face, layer, 5) and holds p, T and the velocity, scaled so that the
free-stream pressure, temperature and speed of sound are 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, LinearNDInterpolator, NearestNDInterpolator
from scipy.spatial import KDTree

from fadsopt.physics.environment.gas import pitot_ratio

from .mesh import Body, Height, Mesh


@dataclass(frozen=True)
class Stream:
    """The free stream. Positive alpha puts the windward side at +z."""

    mach: float
    alpha_deg: float
    gamma: float

    @property
    def velocity(self) -> np.ndarray:
        alpha = np.radians(self.alpha_deg)
        return -self.mach * np.array([np.cos(alpha), 0, np.sin(alpha)])

    def wall_cp(self, field: np.ndarray) -> np.ndarray:
        return (field[:, 0, 0] - 1) / (0.5 * self.gamma * self.mach**2)


def first_height(body: Body, stream: Stream) -> Height:
    """A generous outer boundary, from the density ratio across a normal shock."""
    thinning = (stream.gamma - 1 + 2 / stream.mach**2) / (stream.gamma + 1)
    tilt = 2.2 * np.sin(np.radians(stream.alpha_deg))

    def height(disc: np.ndarray) -> np.ndarray:
        out = np.hypot(*disc.T)
        flare = (0.5 + 2 * thinning) * np.clip((out - 0.6) / 0.4, 0, 1) ** 2
        standoff = (0.08 + 4.2 * thinning) * (1 + flare * (1.4 - tilt * disc[:, 1]))
        return np.asarray((standoff + 0.25 * out**2) * body.radius / 2.25)

    return height


def first_field(mesh: Mesh, stream: Stream) -> np.ndarray:
    """Newtonian pressure, expanded isentropically, in the inner half of each column."""
    gamma, velocity = stream.gamma, stream.velocity
    normals = mesh.wall.areas / np.linalg.norm(mesh.wall.areas, axis=1, keepdims=True)
    impact = normals @ velocity
    total_p, total_t = pitot_ratio(stream.mach, gamma), 1 + 0.5 * (gamma - 1) * stream.mach**2
    pressure = 1 + (total_p - 1) * np.clip(-impact / stream.mach, 0, 1) ** 2
    pressure = np.maximum(pressure, 0.1 * total_p)
    temperature = total_t * (pressure / total_p) ** ((gamma - 1) / gamma)
    along = velocity - impact[:, None] * normals
    speed = np.sqrt(2 / (gamma - 1) * np.maximum(total_t - temperature, 0))
    along *= (speed / np.maximum(np.linalg.norm(along, axis=1), 1e-12))[:, None]
    field = np.tile(np.r_[1, 1, velocity], (len(normals), mesh.layers, 1))
    field[:, mesh.levels < 0.45] = np.column_stack([pressure, temperature, along])[:, None]
    return field


def shock_levels(mesh: Mesh, field: np.ndarray, stream: Stream) -> np.ndarray:
    """Where the shock crosses each column, as a fraction of its height."""
    log_p = np.log(field[..., 0])
    jump = 1 + 0.3 * (field[..., 0].max(axis=1) - 1)
    threshold = np.log(np.minimum(jump, max(1.3, 0.08 * stream.mach**2)))
    last = mesh.layers - 1 - np.argmax(log_p[:, ::-1] > threshold[:, None], axis=1)
    columns = np.arange(len(last))
    inside, outside = log_p[columns, last], log_p[columns, np.minimum(last + 1, mesh.layers - 1)]
    beyond = np.divide(
        inside - threshold, inside - outside, out=np.zeros(len(last)), where=inside > outside
    )
    return np.asarray(mesh.levels[last] + beyond / mesh.layers)


def _height_basis(disc: np.ndarray) -> np.ndarray:
    out, clock = np.hypot(*disc.T), np.arctan2(*disc.T)[:, None]
    fine, coarse = (
        BSpline.design_matrix(out, np.pad(np.linspace(0, 1.0001, n), 3, "edge"), 3).toarray()
        for n in (11, 5)
    )
    mean = np.column_stack([fine[:, 0] + fine[:, 1], fine[:, 2:]])
    higher = [coarse[:, 2:] * np.cos(order * clock) for order in (2, 3)]
    return np.hstack([mean, fine[:, 1:] * np.cos(clock), *higher])


def fitted_height(
    mesh: Mesh, field: np.ndarray, stream: Stream, level: float, growth: float
) -> Height:
    """A smooth outer boundary that puts the shock at `level` of each column.

    No column grows or shrinks by more than the factor `growth`.
    """
    shock = shock_levels(mesh, field, stream)
    room = np.where(shock > 0.93, 1.2, 1.0)  # a shock against the boundary wants to be further out
    wanted = shock * mesh.wall.at_faces(mesh.heights) * room / level
    basis = _height_basis(mesh.wall.at_faces(mesh.wall.disc))
    weights = np.linalg.lstsq(basis, np.log(wanted), rcond=1e-6)[0]
    old = LinearNDInterpolator(mesh.wall.disc, mesh.heights)
    nearest = NearestNDInterpolator(mesh.wall.disc, mesh.heights)

    def height(disc: np.ndarray) -> np.ndarray:
        before = np.where(np.isnan(old(disc)), nearest(disc), old(disc))
        return np.clip(np.exp(_height_basis(disc) @ weights), before / growth, before * growth)

    return height


def transfer(old: Mesh, field: np.ndarray, new: Mesh, gamma: float) -> np.ndarray:
    """Interpolate the conserved variables, which keeps pressure positive across the shock."""
    density = gamma * field[..., :1] / field[..., 1:2]
    kinetic = 0.5 * density * np.sum(field[..., 2:] ** 2, axis=-1, keepdims=True)
    energy = field[..., :1] / (gamma - 1) + kinetic
    conserved = np.concatenate([density, energy, density * field[..., 2:]], axis=-1)

    tree = KDTree(old.wall.at_faces(old.wall.disc))
    distance, nearest = tree.query(new.wall.at_faces(new.wall.disc), 4)
    weights = (distance + 1e-6) ** -2
    weights /= weights.sum(axis=1, keepdims=True)
    columns = np.einsum("fn,fnlv->fvl", weights, conserved[nearest])
    old_heights = np.sum(weights * old.wall.at_faces(old.heights)[nearest], axis=1)
    stretch = new.wall.at_faces(new.heights) / old_heights
    moved = np.array(
        [
            [np.interp(new.levels * scale, old.levels, values) for values in column]
            for scale, column in zip(stretch, columns, strict=True)
        ]
    ).transpose(0, 2, 1)

    density, velocity = moved[..., :1], moved[..., 2:] / moved[..., :1]
    kinetic = 0.5 * density * np.sum(velocity**2, axis=-1, keepdims=True)
    pressure = (gamma - 1) * (moved[..., 1:2] - kinetic)
    return np.concatenate([pressure, gamma * pressure / density, velocity], axis=-1)
