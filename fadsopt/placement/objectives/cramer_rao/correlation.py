"""The correlation that shared errors give a layout's readings, and how to take it out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float
from scipy.linalg.lapack import dpotrf, dtrtri

from .samples import Sensitivities

_FEW_PORTS = 24


@dataclass(frozen=True, eq=False)
class CorrelatedReadings:
    """A population's `Sensitivities`, by layout and port.

    In their units, R = I + Σ shape·shapeᵀ + (field·fieldᵀ) ∘ K. `lengths` is the field's at each
    sample, or one for all. Distances are measured between the ports' `places`.
    """

    places: Float[np.ndarray, "layout port axis"]
    sensitivities: Sensitivities
    lengths: np.ndarray

    @property
    def in_range(self) -> Bool[np.ndarray, "layout port sample"]:
        """False for a saturated reading."""
        return np.asarray(self.sensitivities.rows.any(axis=0))

    @cached_property
    def _by_port(self) -> Sensitivities:
        """With the port before the layout, so that NumPy's loops run over layouts and samples."""
        return Sensitivities(*(np.ascontiguousarray(x.swapaxes(1, 2)) for x in self.sensitivities))

    @cached_property
    def _offsets(self) -> Float[np.ndarray, "port port layout axis"]:
        ports = np.ascontiguousarray(self.places.transpose(1, 0, 2))
        return np.asarray(ports[:, None] - ports)

    @cached_property
    def kernel(self) -> Float[np.ndarray, "port port layout sample"]:
        """K, the field's correlation."""
        squared = np.einsum("pqlx,pqlx->pql", self._offsets, self._offsets)
        return np.asarray(np.exp(squared[..., None] / (-2 * self.lengths**2)))

    @cached_property
    def _whitening(self) -> Float[np.ndarray, "port port layout sample"] | None:
        """L⁻¹, where R = L Lᵀ; None if R = I.

        Elimination runs on all the matrices at once. For a few ports, that is several times faster
        than a LAPACK call for each.
        """
        if not (len(self.sensitivities.shapes) or len(self.sensitivities.field)):
            return None
        _, shapes, field = self._by_port
        count, diagonal = shapes.shape[1], np.arange(shapes.shape[1])
        if count > _FEW_PORTS:
            return self._whitening_by_lapack()
        table = np.zeros((count, 2 * count, *shapes.shape[2:]))
        for p in range(count):
            upper = np.einsum("als,aqls->qls", shapes[:, p], shapes[:, p:], out=table[p, p:count])
            for amplitude in field:
                upper += amplitude[p] * amplitude[p:] * self.kernel[p, p:]
        table[diagonal, diagonal] += 1
        table[diagonal, count + diagonal] = 1
        for p in range(count):
            row = table[p, p : count + p + 1]
            row /= np.sqrt(row[0])
            table[p + 1 :, p + 1 : count + p + 1] -= row[1 : count - p, None] * row[1:]
        return table[:, count:]

    def covariance(self) -> Float[np.ndarray, "layout sample port port"]:
        """R."""
        _, shapes, field = (x.transpose(1, 3, 2, 0) for x in self.sensitivities)
        matrices = np.ascontiguousarray(shapes @ shapes.mT + np.eye(shapes.shape[2]))
        if field.size:
            matrices += field * field.mT * np.ascontiguousarray(self.kernel.T.swapaxes(0, 1))
        return matrices

    def _whitening_by_lapack(self) -> Float[np.ndarray, "port port layout sample"]:
        matrices = self.covariance()
        for matrix in matrices.reshape(-1, *matrices.shape[2:]):
            matrix[:] = dtrtri(dpotrf(matrix, lower=True)[0], lower=True)[0]
        return np.asarray(matrices.transpose(2, 3, 0, 1))

    def whitened(self, lose_one: bool) -> Float[np.ndarray, "unknown layout loss port sample"]:
        """R^(-1/2) H. The loss axis has length 1, or with `lose_one` counts the lost port."""
        rows, whitening = self.sensitivities.rows, self._whitening
        if whitening is None:
            kept = 1 - np.eye(rows.shape[2])[..., None] if lose_one else 1
            return np.asarray(rows[:, :, None] * kept)
        by_port = np.einsum("pqls,iqls->ipls", whitening, self._by_port.rows)
        rows = by_port.swapaxes(1, 2)[:, :, None]
        if not lose_one:
            return np.asarray(rows)
        # Losing a port is giving it an error without limit: project that error's direction out.
        lost = whitening.transpose(2, 1, 0, 3)
        lost = lost / np.linalg.norm(lost, axis=2, keepdims=True)
        return np.asarray(
            rows - lost * np.einsum("lxps,ilps->ilxs", lost, rows[:, :, 0])[..., None, :]
        )

    def gains(self, whitened: Float[np.ndarray, "layout k port sample"]) -> np.ndarray:
        """Weights on the readings, from weights on the whitened readings."""
        if self._whitening is None:
            return whitened
        by_port = np.ascontiguousarray(whitened.transpose(1, 2, 0, 3))
        gains = np.einsum("pqls,kpls->kqls", self._whitening, by_port)
        return np.asarray(gains.transpose(2, 0, 1, 3))

    def slopes(
        self, gains: Float[np.ndarray, "layout k port sample"], weighted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Float[np.ndarray, "layout port axis"]]:
        """The derivatives of ½ Σ weightedᵀ R gains by the shapes, by the field, and through K by
        the ports' places. `weighted` is `gains` times a factor that is the same at each port."""
        _, shapes, field = self.sensitivities
        if self._whitening is None:
            return shapes, field, np.zeros_like(self.places)
        _, shapes, field = self._by_port
        gains, weighted = (np.ascontiguousarray(x.transpose(1, 2, 0, 3)) for x in (gains, weighted))
        along = np.einsum("apls,kpls->akls", shapes, gains)
        by_shapes = np.einsum("kpls,akls->apls", weighted, along).swapaxes(1, 2)
        if not len(field):
            return by_shapes, field.swapaxes(1, 2), np.zeros_like(self.places)
        pairs = np.einsum("kpls,kqls->pqls", weighted, gains * field) * self.kernel
        pull = np.einsum("pqls,pls->pql", pairs, field[0] / self.lengths**2)
        by_position = -np.einsum("pql,pqlx->lpx", pull, self._offsets)
        return by_shapes, pairs.sum(axis=1).swapaxes(0, 1)[None], by_position
