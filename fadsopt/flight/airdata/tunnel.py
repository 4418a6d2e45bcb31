"""Ports whose Cp comes from a wind-tunnel calibration: a polynomial for each port."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy.spatial import ConvexHull, QhullError

from fadsopt.errors import InputError
from fadsopt.physics.environment.gas import stagnation_cp

from .response import ByPort, RatioFlows, Response, mach_number

_MAX_DEGREE = 10
_MIN_ROWS = 12
_ANGLE_MARGIN = 0.02  # of the half range: a point on the edge falls either side of it by noise
_MAX_COMPRESSIBILITY = 0.02
_SAME_MACH = 0.002  # rows whose stagnation Cp differs by less are at one Mach number
_AIR = 1.4
_MAX_LEVERAGE = 10.0  # the fit is then three times less sure than one calibration reading


def _compressibility(ratio: np.ndarray) -> np.ndarray:
    """ln of the stagnation Cp in air: from 0 to 0.61, it measures how much Mach number matters."""
    return np.log(stagnation_cp(mach_number(np.minimum(ratio, 1e6), _AIR), _AIR))


@dataclass(frozen=True, eq=False)
class _Polynomial:
    """Chebyshev terms in α, β and compressibility, each scaled to ±1 over the calibration."""

    low: np.ndarray
    high: np.ndarray
    degree: int
    mach_degree: int

    def terms(self, flows: RatioFlows, along: int | None = None) -> np.ndarray:
        """The terms, or their derivatives along α (0) or β (1). Mach number is held at its ends."""
        effect = np.clip(_compressibility(flows[:, 2]), self.low[2], self.high[2])
        half = np.maximum(self.high - self.low, 1e-12) / 2
        scaled = (np.column_stack([flows[:, :2], effect]) - self.low) / half - 1
        factors = [chebyshev.chebvander(x, self.degree) for x in scaled.T]
        if along is not None:
            derivative = chebyshev.chebder(np.eye(self.degree + 1)) / half[along]
            factors[along] = factors[along][:, :-1] @ derivative
        i, j, k = np.indices((self.degree + 1,) * 3).reshape(3, -1)
        kept = (i + j + k <= self.degree) & (k <= self.mach_degree)
        return factors[0][:, i[kept]] * factors[1][:, j[kept]] * factors[2][:, k[kept]]


@dataclass(frozen=True, eq=False)
class TunnelPorts:
    """A fitted calibration. `scatter` is each port's cross-validated error in Cp.

    `read` says which of the `flows` each port has a reading at.
    """

    polynomial: _Polynomial
    coefficients: np.ndarray
    scatter: np.ndarray
    flows: RatioFlows
    least_q: float
    hull: np.ndarray
    read: np.ndarray
    ratios = np.empty(0)

    @classmethod
    def fit(cls, flows: RatioFlows, q: np.ndarray, cp: ByPort) -> "TunnelPorts":
        """Least squares, of the degree whose leave-one-out error is least. NaN is a gap.

        Raises `InputError` if the rows are too few or do not spread in both angles.
        """
        if (counts := np.isfinite(cp).sum(0)).min() < _MIN_ROWS:
            raise InputError(
                f"port {counts.argmin() + 1} has {counts.min()} calibration readings. "
                f"Give at least {_MIN_ROWS}, spread over both angles."
            )
        points = np.column_stack([flows[:, :2], _compressibility(flows[:, 2])])
        low, high = points.min(0), points.max(0)
        mach_degrees = range(4 if high[2] - low[2] > _SAME_MACH else 1)
        candidates = [
            _Polynomial(low, high, degree, mach_degree)
            for degree in range(1, _MAX_DEGREE + 1)
            for mach_degree in mach_degrees
        ]
        fits = [(candidate, *_regress(candidate.terms(flows), cp)) for candidate in candidates]
        polynomial, coefficients, scatter = min(fits, key=lambda fit: fit[2] @ fit[2])
        try:
            hull = ConvexHull(flows[:, :2]).equations
        except QhullError:
            hull = None
        if hull is None or not np.isfinite(scatter).all():
            raise InputError("the rows lie on one line in alpha and beta. Vary both angles.")
        return cls(polynomial, coefficients, scatter, flows, float(q.min()), hull, np.isfinite(cp))

    def response(self, flows: RatioFlows) -> Response:
        cp, along_alpha, along_beta = (
            self.polynomial.terms(flows, along) @ self.coefficients for along in (None, 0, 1)
        )
        step = 1e-6 * (flows[:, 2:] + 1e-3)
        beside = self.polynomial.terms(flows + step * [0, 0, 1]) @ self.coefficients
        slopes = np.stack([along_alpha, along_beta, (beside - cp) / step], axis=-1)
        return Response(cp, slopes, np.zeros((*cp.shape, 2)))

    def shared_effects(self, flows: RatioFlows) -> np.ndarray:
        return np.zeros((len(flows), len(self.scatter), 0))

    def variance(self, response: Response, q: np.ndarray, readings: ByPort) -> ByPort:
        # Transducer noise does not shrink with q, so neither does the error below the tunnel's q.
        return (np.maximum(q, self.least_q)[:, None] * self.scatter) ** 2

    def mach_error(self, flows: RatioFlows) -> np.ndarray:
        """The relative error in q from using the calibration beyond its Mach numbers."""
        effect = _compressibility(flows[:, 2])
        return np.abs(effect - np.clip(effect, self.polynomial.low[2], self.polynomial.high[2]))

    def leverage(self, flows: RatioFlows) -> np.ndarray:
        """The variance of the fitted Cp over that of one reading, φᵀ(XᵀX)⁻¹φ, at the worst port.

        It is below 1 among the rows and large where they do not fix the fit, as off the arms of one
        α sweep and one β sweep. Terms up to αβ count even if they were not fitted, and a
        coefficient that the rows say nothing of is taken to be of order 1.
        """
        polynomial = replace(self.polynomial, degree=max(self.polynomial.degree, 2))
        known, wanted = polynomial.terms(self.flows), polynomial.terms(flows)
        worst = np.zeros(len(flows))
        for rows in np.unique(self.read.T, axis=0):
            matrix = np.vstack([known[rows], (self.scatter.mean() + 1e-9) * np.eye(known.shape[1])])
            _, singular, right = np.linalg.svd(matrix, full_matrices=False)
            worst = np.maximum(worst, ((wanted @ right.T / singular) ** 2).sum(1))
        return worst

    def covers(self, flows: RatioFlows) -> np.ndarray:
        beyond = (flows[:, :2] @ self.hull[:, :2].T + self.hull[:, 2]).max(1)
        margin = _ANGLE_MARGIN * np.ptp(self.flows[:, :2], axis=0).min() / 2
        inside = (beyond <= margin) & (self.leverage(flows) <= _MAX_LEVERAGE)
        return inside & (self.mach_error(flows) <= _MAX_COMPRESSIBILITY)

    @cached_property
    def search_grid(self) -> tuple[RatioFlows, ByPort]:
        flows = self.flows[:: -(-len(self.flows) // 2000)]
        return flows, self.response(flows).cp


def _regress(terms: np.ndarray, cp: ByPort) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and leave-one-out rms by port; the rms is infinite if the rows fix no fit."""
    coefficients = np.zeros((terms.shape[1], cp.shape[1]))
    scatter = np.full(cp.shape[1], np.inf)
    patterns, group = np.unique(np.isfinite(cp).T, axis=0, return_inverse=True)
    for index, rows in enumerate(patterns):
        if rows.sum() < 1.5 * terms.shape[1]:
            break
        left, singular, right = np.linalg.svd(terms[rows], full_matrices=False)
        if singular[-1] < 1e-7 * singular[0]:
            break
        ports = group.ravel() == index  # NumPy 2.0.0 gives a column
        values = cp[rows][:, ports]
        coefficients[:, ports] = right.T @ (left.T @ values / singular[:, None])
        free = np.maximum(1 - (left**2).sum(1, keepdims=True), 1e-9)
        errors = (values - terms[rows] @ coefficients[:, ports]) / free
        scatter[ports] = np.sqrt((errors**2).mean(0))
    return coefficients, scatter
