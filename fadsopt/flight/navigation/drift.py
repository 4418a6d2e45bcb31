"""The navigation error that IMU noise builds up, by linear covariance propagation (Kutty Eq. 1)."""

import numpy as np
from jaxtyping import Float
from scipy.spatial.transform import Rotation

from fadsopt.physics.environment.planet import POLE

from .navigator import Navigator


def drift_factors(
    navigator: Navigator, states: Float[np.ndarray, "epoch 10"]
) -> Float[np.ndarray, "epoch 9 9"]:
    """Square roots of the covariance of position, velocity and attitude, along `states`.

    Ṗ = A P + P Aᵀ + B Q Bᵀ, for δṙ = δv and δv̇ = G δr + ψ × f, with ψ a small rotation of the
    attitude and G the gravity gradient. On a ballistic flight f turns with the velocity instead.
    """
    steps, planet, eye = navigator.steps, navigator.planet, np.eye(3)
    position, dt = states[:-1, :3], steps.width[:, None, None]
    radius = np.linalg.norm(position, axis=1)[:, None, None]
    change = np.zeros((len(dt), 9, 9))  # A dt
    inputs = np.zeros((len(dt), 9, 6))  # B
    change[:, :3, 3:6] = eye * dt
    vertical = position[:, :, None] * position[:, None] / radius**2
    change[:, 3:6, :3] = planet.mu / radius**3 * (3 * vertical - eye) * dt
    if steps.strapdown:
        axes = Rotation.from_quat(states[:-1, 6:], scalar_first=True).as_matrix()
        change[:, 3:6, 6:] = np.cross((axes @ steps.push[:, :, None]).mT, eye)
        inputs[:, 3:6, :3] = inputs[:, 6:, 3:] = axes
    else:
        air = states[:-1, 3:6] - planet.spin * np.cross(POLE, position)
        speed = np.linalg.norm(air, axis=1, keepdims=True)
        along = inputs[:, 3:6, 0] = air / speed
        across = eye - along[:, :, None] * along[:, None]
        change[:, 3:6, 3:6] = (steps.push[:, :1] / speed)[:, None] * across
    transitions = np.eye(9) + change + change @ change / 2
    inputs += change @ inputs / 2
    added = (inputs * navigator.variance[:, None]) @ inputs.mT

    covariance = np.zeros((len(states), 9, 9))
    for k, transition in enumerate(transitions):
        covariance[k + 1] = transition @ covariance[k] @ transition.T + added[k]
    # The symmetric root changes smoothly with time, so each column is a plausible error history.
    scale = np.sqrt(np.einsum("kii->ki", covariance))[:, :, None] + 1e-100
    values, vectors = np.linalg.eigh(covariance / scale / scale.mT)
    return scale * (vectors * np.sqrt(values.clip(0))[:, None]) @ vectors.mT
