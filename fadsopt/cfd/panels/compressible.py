"""What compressibility adds to a subsonic flow, from the full potential equation ∇·(ρ∇Φ) = 0.

Rules of the Prandtl-Glauert kind are for thin bodies: on the front of a blunt nose they even have
the wrong sign. So the panels are extruded into trilinear finite elements, and the flow is solved
on those with and without compressibility. Their coarseness cancels in the difference.
"""

import numpy as np
from jaxtyping import Float
from scipy import sparse
from scipy.sparse.linalg import splu

from .sections import Rings

_LAYERS, _FIRST_LAYER, _FAR = 12, 0.02, 12.0  # in widths of the body
_GAUSS = 0.5 + np.array([-1, 1]) / 12**0.5
_MOST_STEPS, _SETTLED = 60, 3e-4


def _along(nodes: int, closed: bool) -> tuple[sparse.csr_array, sparse.csr_array]:
    """From a row of nodes to the values, and the slopes, at each cell's two Gauss points."""
    here = np.eye(nodes)[: nodes - (not closed)]
    step = np.roll(here, 1, axis=1) - here
    values = np.kron(here, [[1], [1]]) + np.kron(step, _GAUSS[:, None])
    return sparse.csr_array(values), sparse.csr_array(np.kron(step, [[1], [1]]))


def _extruded(nodes: Rings) -> Float[np.ndarray, "station ray layer 3"]:
    """Straight away from the middle line of the body, which stops short of its two ends."""
    centres = nodes.mean(axis=1, keepdims=True)
    radius = np.linalg.norm(nodes - centres, axis=-1).mean(axis=1).max()
    first, last = centres[[0, -1], 0, 0]
    short = min(radius, (first - last) / 2)
    centres[..., 0] = centres[..., 0].clip(last + short, first - short)
    outward = (nodes - centres) / np.linalg.norm(nodes - centres, axis=-1, keepdims=True)
    heights = 2 * radius * np.r_[0, np.geomspace(_FIRST_LAYER, _FAR, _LAYERS)]
    return np.asarray(nodes[:, :, None] + outward[:, :, None] * heights[:, None])


class FullPotential:
    """Round the body whose panels have these corners."""

    def __init__(self, nodes: Rings, gamma: float) -> None:
        points = _extruded(nodes)
        self._shape, self._gamma = points.shape[:3], gamma
        a, b, c = (_along(count, closed=axis == 1) for axis, count in enumerate(self._shape))
        by_index = [
            sparse.kron(sparse.kron(a[k == 0], b[k == 1]), c[k == 2], "csr") for k in range(3)
        ]
        jacobians = np.stack([each @ points.reshape(-1, 3) for each in by_index], axis=1)
        self._volumes = np.abs(np.linalg.det(jacobians))[:, None]
        slopes = [
            sum(each.multiply(row[:, [k]]) for k, each in enumerate(by_index))
            for row in np.linalg.inv(jacobians).swapaxes(0, 1)
        ]
        # Far away the stream is undisturbed.
        free = np.indices(self._shape)[2].ravel() < _LAYERS
        self._gradient = sparse.vstack(slopes, "csr")[:, free]
        self._divergence = self._gradient.T.multiply(np.tile(self._volumes.T, 3)).tocsr()
        laplacian = (self._divergence @ self._gradient).tocsc()
        self._solve = splu(laplacian, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve
        self._at_rest = -self._solve(self._divergence @ np.eye(3).repeat(len(self._volumes), 0))

    def gain(self, mach: float, flows: np.ndarray) -> Float[np.ndarray, "station ray flow"]:
        """Of the potential at the panels' corners, for unit streams in these directions.

        Behind the nose a flow may be sonic, and its density is then held at the sonic one.
        """
        gamma, start = self._gamma, self._at_rest @ flows.T
        sonic = (2 / mach**2 + gamma - 1) / (gamma + 1)
        # The mass flux grows with the speed at only 1 − M² of the rate that a step assumes.
        potential, stride = start.copy(), 2 / (2.2 - mach**2)
        for _ in range(_MOST_STEPS):
            flux = (self._gradient @ potential).reshape(3, -1, len(flows))
            flux += flows.T[:, None]
            squared = np.minimum(np.einsum("k...,k...->...", flux, flux), sonic)
            flux *= (1 + (gamma - 1) / 2 * mach**2 * (1 - squared)) ** (1 / (gamma - 1))
            step = self._solve(self._divergence @ flux.reshape(-1, len(flows)))
            settled = np.abs(step).max() < _SETTLED * np.abs(start).max()
            potential -= step if settled or mach < 0.45 else stride * step
            if settled:
                break
        return np.asarray((potential - start).reshape(*self._shape[:2], _LAYERS, -1)[:, :, 0])
