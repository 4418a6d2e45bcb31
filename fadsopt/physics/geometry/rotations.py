"""Traceable rotations. A quaternion has its scalar first and turns body axes into outer axes.

Outside traced code, use `scipy.spatial.transform.Rotation` with `scalar_first=True`.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt import runtime  # noqa: F401  (float64)

Vector = Float[Array | np.ndarray, "3"]
Quaternion = Float[Array | np.ndarray, "4"]

# Products are written as sums over constant tables. XLA fuses each into one small loop, where
# indexing by component would give it dozens.
_LEVI_CIVITA = np.cross(np.eye(3)[:, None], np.eye(3)[None]).transpose(2, 0, 1)
_HAMILTON = np.zeros((4, 4, 4))
_HAMILTON[0] = np.diag([1.0, -1, -1, -1])
_HAMILTON[1:, 0, 1:] = _HAMILTON[1:, 1:, 0] = np.eye(3)
_HAMILTON[1:, 1:, 1:] = _LEVI_CIVITA
_CONJUGATE = np.array([1.0, -1, -1, -1])


def apply(matrix: Array | np.ndarray, vector: Array | np.ndarray) -> Array:
    """`matrix @ vector` for small arrays, in a form that XLA fuses with its neighbours."""
    return jnp.sum(matrix * vector, axis=-1)


def cross(first: Vector, second: Vector) -> Array:
    return apply(apply(_LEVI_CIVITA, second), first)


def length(vector: Vector) -> Array:
    """The Euclidean norm. Its gradient at zero is not finite."""
    return jnp.sqrt(jnp.sum(vector * vector))


def multiply(first: Quaternion, second: Quaternion) -> Array:
    """The rotation `second`, then `first`."""
    return apply(apply(_HAMILTON, second), first)


def inverse(quaternion: Quaternion) -> Array:
    return jnp.asarray(quaternion * _CONJUGATE)


def matrix(quaternion: Quaternion) -> Float[Array, "3 3"]:
    """The direction cosines of a unit quaternion: its columns are the body axes."""
    scalar, vector = quaternion[0], quaternion[1:]
    diagonal = jnp.sum(quaternion * quaternion * _CONJUGATE) * np.eye(3)
    return diagonal + 2 * (vector[:, None] * vector - scalar * apply(_LEVI_CIVITA, vector))


def from_vector(rotation: Vector) -> Array:
    """The quaternion of a rotation vector, with finite gradients at zero."""
    angle = jnp.sqrt(jnp.sum(rotation * rotation) + 1e-40)
    return jnp.concatenate([jnp.cos(angle / 2)[None], rotation * (jnp.sin(angle / 2) / angle)])


def from_gibbs(rotation: Vector) -> Array:
    """The quaternion of 2 tan(θ/2) times the axis, which is the rotation vector to second order."""
    return jnp.concatenate([jnp.ones(1), rotation / 2]) / jnp.sqrt(1 + jnp.sum(rotation**2) / 4)


def to_gibbs(quaternion: Quaternion) -> Array:
    """The inverse of `from_gibbs`, for rotations below 180°."""
    return jnp.asarray(2 * quaternion[1:] / quaternion[0])


def euler_angles(cosines: Float[Array, "3 3"]) -> tuple[Array, Array, Array]:
    """Yaw, pitch and roll, applied in that order."""
    return (
        jnp.arctan2(cosines[1, 0], cosines[0, 0]),
        jnp.arctan2(-cosines[2, 0], jnp.hypot(cosines[0, 0], cosines[1, 0])),
        jnp.arctan2(cosines[2, 1], cosines[2, 2]),
    )
