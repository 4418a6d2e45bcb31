"""A layout's Cp and its errors, small enough for a flight computer.

Each column of the table is a sum of products: a mode, which is a bicubic B-spline in α and β,
times a term, which is a cubic spline in ln M. Singular value decompositions keep both few, and most
of the numbers are 16-bit integers. `data/onboard/airdata.c` evaluates it.
"""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from jaxtyping import Float, Int16
from scipy.interpolate import BSpline, NdBSpline
from scipy.linalg import qr

from fadsopt.flight.airdata.shield import ShieldPorts
from fadsopt.physics.environment.gas import static_pressure
from fadsopt.physics.pressure.model import Envelope, total_alpha

from .nominal import NominalFlow

ERROR_SCALE = 0.25
"""The errors need less precision than Cp, so they are stored at this share of their size."""

# Two bytes each, so that seven ports take 100 kB.
_MOST_NODES, _MOST_SHARES_A_PORT = 25_000, 3600
_TOLERANCE = 4e-6  # rms in Cp, of what the terms and the modes each leave out
_FEWEST_MODES, _MOST_MODES = 30, 50
_FINEST, _MARGIN = np.radians([1.0, 3.0])
_BEYOND_FLOWN, _WIDEST = np.radians([20.0, 85.0])
_BOTH_WAYS = np.array([-1, 1])
_MACH_STEP = 0.4  # in ln M
_ANY_MACH = 0.01, 1000.0
_WITHIN = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's points


def _knots(ends: np.ndarray, cells: int) -> np.ndarray:
    return np.asarray(ends[0] + np.ptp(ends) / cells * np.arange(-3, cells + 4))


@dataclass(frozen=True, eq=False)
class TableRange:
    """`valid` has the least and greatest α, β and total angle. `breaks` are in ln M."""

    valid: Float[np.ndarray, "3 2"]
    machs: tuple[float, float]
    breaks: np.ndarray

    @classmethod
    def of(cls, nominal: NominalFlow) -> "TableRange":
        """All of a table. A formula has no end, so it is kept to well beyond what is flown."""
        envelope: Envelope = nominal.model.envelope
        top, lowest = envelope.total_alphas[1], envelope.lowest_mach
        angles = np.clip(envelope.angles, -top, top)
        if len(envelope.machs):
            ends = [lowest or _ANY_MACH[0], *envelope.machs, *[1.0] * any(envelope.gap)]
        else:
            angles = np.clip(nominal.ranges[1:] + _BEYOND_FLOWN * _BOTH_WAYS, -_WIDEST, _WIDEST)
            lowest = min(lowest, 0.9 * nominal.ranges[0, 0])
            ends = [lowest / 2, lowest, max(lowest, 1), _ANY_MACH[1]]
        logs = np.unique(np.log(ends))
        logs = logs if len(logs) > 1 else logs + np.array([0, _MACH_STEP])
        parts = (np.linspace(a, b, int((b - a) / _MACH_STEP) + 2) for a, b in pairwise(logs))
        valid = np.vstack([angles, envelope.total_alphas])
        return cls(valid, (lowest, envelope.highest_mach), np.unique(np.concatenate(list(parts))))

    @property
    def box(self) -> Float[np.ndarray, "2 2"]:
        """Of α and β. It is a little wider, so that a fit can show a flow to be outside."""
        return np.asarray(self.valid[:2] + _MARGIN * _BOTH_WAYS)

    def spread(self, count: int) -> Float[np.ndarray, "point 2"]:
        """Pairs of α and β, evenly over the ellipse that fits in their range."""
        spots = np.sqrt((np.arange(count) + 0.5) / count) * np.exp(2.399963j * np.arange(count))
        low, high = self.valid[:2].T
        return np.asarray(
            (low + high + (high - low) * np.column_stack([spots.real, spots.imag])) / 2
        )


def _sampled(
    ports: ShieldPorts, log_machs: np.ndarray, angles: np.ndarray
) -> Float[np.ndarray, "mach angle column"]:
    """Each port's Cp; then what 1σ of its position adds, each way; then the model's own errors."""
    ratios = static_pressure(1.0, np.exp(log_machs), ports.gamma)
    flows = np.column_stack([np.tile(angles, (len(ratios), 1)), ratios.repeat(len(angles))])
    found, common = ports.response(flows), int(np.any(ports.errors.shared.common))
    shapes = ports.shared_effects(flows)[..., common:][..., : len(ports.model.shape_names)]
    errors = np.dstack([found.shifts * ports.errors.position[:, None], shapes])
    return np.dstack([found.cp, ERROR_SCALE * errors]).mT.reshape(len(ratios), len(angles), -1)


def _leading(values: np.ndarray, most: int) -> np.ndarray:
    """Orthonormal columns that give those of `values` to the tolerance, if so many can."""
    basis, sizes, _ = np.linalg.svd(values, full_matrices=False)
    left = np.sqrt(np.cumsum(sizes[::-1] ** 2)[::-1] / values.size)
    return basis[:, : max(min(np.sum(left > _TOLERANCE), most), 1)]


def _integers(values: np.ndarray, axes: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """And their scales, each of which is shared along the `axes`."""
    scales = np.abs(values).max(axis=axes, keepdims=True).clip(1e-15) / np.iinfo(np.int16).max
    return np.round(values / scales).astype(np.int16), scales.ravel()


@dataclass(frozen=True, eq=False)
class FlightTable:
    span: TableRange
    cubics: Float[np.ndarray, "interval term power"]
    nodes: Int16[np.ndarray, "alpha beta mode"]
    shares: Int16[np.ndarray, "column mode term"]
    scales: Float[np.ndarray, " mode"]

    @classmethod
    def of(cls, nominal: NominalFlow, ports: ShieldPorts) -> "FlightTable":
        span, ports = TableRange.of(nominal), ports.without_mach_error()
        offsets = np.diff(span.breaks)[:, None] * _WITHIN
        log_machs = (span.breaks[:-1, None] + offsets).ravel()
        # The terms come from a few angles. As many Mach numbers as there are terms give the rest.
        few = _sampled(ports, log_machs, span.spread(32))
        a_term = _MOST_SHARES_A_PORT * len(ports.ports) // few.shape[2]
        terms = _leading(few.reshape(len(few), -1), a_term // _FEWEST_MODES)
        chosen = qr(terms.T, mode="r", pivoting=True)[1][: terms.shape[1]]
        most_modes = min(a_term // len(chosen), few.shape[2] * len(chosen), _MOST_MODES)

        widths, step = np.ptp(span.box, axis=1), _FINEST
        while np.prod((cells := np.ceil(widths / step).astype(int)) + 3) * most_modes > _MOST_NODES:
            step *= 1.02
        axes = [
            np.linspace(a, b, 5 * n // 4 + 4) for (a, b), n in zip(span.box, cells, strict=True)
        ]
        angles = np.array(list(product(*axes)))
        values = _sampled(ports, log_machs[chosen], angles)
        values = np.einsum("tm,mac->act", np.linalg.inv(terms[chosen]), values)
        # The corners of a round nose's box are never solved for, and so get little weight.
        weights = np.where(total_alpha(*angles.T) < span.valid[2, 1] + _MARGIN, 1, 0.01)
        flat = values.reshape(len(angles), -1)
        patterns = _leading(flat.T * weights * (len(chosen) / len(few)) ** 0.5, most_modes)
        by_alpha, by_beta = (
            np.linalg.pinv(BSpline(_knots(x, n), np.eye(n + 3), 3)(x))
            for x, n in zip(axes, cells, strict=True)
        )
        modes = (flat @ patterns).reshape(*map(len, axes), -1)
        nodes, sizes = _integers(
            np.einsum("ia,jb,abm->ijm", by_alpha, by_beta, modes, optimize=True), (0, 1)
        )
        shares = (patterns * sizes).reshape(*values.shape[1:], -1).mT
        of_terms = np.abs(shares).max(axis=(0, 1)).clip(1e-15)
        shares, scales = _integers(shares / of_terms, (0, 2))
        pieces = zip(offsets, (terms * of_terms).reshape(len(offsets), 4, -1), strict=True)
        cubics = [np.linalg.solve(np.vander(u, increasing=True), each).T for u, each in pieces]
        return cls(span, np.array(cubics), nodes, shares, scales)

    def misfit(self, ports: ShieldPorts) -> float:
        """The rms error of its Cp, between the points that it was fitted to."""
        span, count = self.span, len(ports.ports)
        angles, halves = span.spread(128), np.diff(span.breaks) / 2
        terms = np.einsum("itp,ip->it", self.cubics, np.vander(halves, 4, increasing=True))
        knots = tuple(_knots(x, n - 3) for x, n in zip(span.box, self.nodes.shape, strict=False))
        modes = NdBSpline(knots, self.nodes * self.scales, 3)(angles)
        cp = np.einsum("it,am,cmt->iac", terms, modes, self.shares[:count], optimize=True)
        true = _sampled(ports.without_mach_error(), span.breaks[:-1] + halves, angles)
        return float(np.sqrt(np.mean((cp - true[..., :count]) ** 2)))
