"""How late the pressures are, found by matching them to the sensed force."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.optimize import least_squares, minimize_scalar

from fadsopt.flight.record import Pressures

from .forces import NOISE, ForceHistory

REACH = 20.0
"""Seconds either way, within which the pressures' time is sought."""

_FEWEST_ROWS, _MOST_ROWS = 40, 1500
_RIVAL = 25.0  # in −2 ln(likelihood): 5σ
_RIPPLES, _RIPPLE = 16, 0.001  # how many, and each as a fraction of the pressure
_LEFT = 0.3  # of the drag's noise: about that of one frequency which only just stands clear
_PROBES = 0.05 * 2.0 ** np.arange(9)  # s
_LAGS = np.array([0, 0.15, 0.3, 0.5, 0.8, 1.3, 2, 3])  # s
_NEARBY = np.linspace(-0.8, 0.8, 17)  # s: a swing repeats, so the misfit has many minima


class Lateness(NamedTuple):
    """Seconds beyond what is stated: in `total`, and the part of that which is `lag`.

    `evidence` is by how many sigmas these fit better than a total of 0.
    """

    total: float
    lag: float
    total_sigma: float
    evidence: float


@dataclass(frozen=True, eq=False)
class ForceMatch:
    """Whole rows of the ports that have one stated `lag`, each over its row's `level`.

    `others` is what 1σ of each other error adds to those rows: a transducer's bias, its
    nonlinearity, and the ripples that layers of the air leave in the ratio of pressure to force.
    """

    history: ForceHistory
    time: Float[np.ndarray, " row"]
    readings: Float[np.ndarray, "row port"]
    level: Float[np.ndarray, " row"]
    others: Float[np.ndarray, "row unknown"]
    lag: float

    @classmethod
    def of(cls, history: ForceHistory, record: Pressures) -> "ForceMatch | None":
        """None if too few rows are left to judge by."""
        errors, lags = record.errors, record.errors.lag
        usable = (record.readings > 0) & history.covers(record.time, 3 * lags.max() + 1)[:, None]
        counts = usable.sum(0)
        ports = counts >= 0.8 * counts.max()
        lag = float(max(lags[ports], key=lambda lag: np.sum(lags[ports] == lag)))
        ports &= lags == lag
        rows = np.flatnonzero(usable[:, ports].all(1))
        if len(rows) < _FEWEST_ROWS + ports.sum():
            return None
        rows = rows[:: -(-len(rows) // _MOST_ROWS)]
        readings = record.readings[np.ix_(rows, ports)]
        mean = np.median(readings, axis=1)
        noise = np.sqrt(np.mean(errors.noise[ports] ** 2))
        # Where the drag is weak, its noise counts for more than the ports'.
        weak = history.noise / history.drag(record.time[rows])
        level = np.hypot(mean, np.hypot(noise, weak * mean * np.sqrt(ports.sum())) / NOISE)
        fixed = [errors.bias[ports].max() + 0 * mean, errors.nonlinearity[ports].max() * mean**2]
        peak = np.quantile(level, 0.95)
        along = np.interp(record.time[rows], record.time[rows[[0, -1]]], [0, _RIPPLES - 1])
        ripples = _RIPPLE * np.exp(-((along[:, None] - np.arange(_RIPPLES)) ** 2))
        others = np.column_stack([*fixed, ripples * mean[:, None]]) / level[:, None]
        scaled = readings / level[:, None]
        match = cls(history, record.time[rows], scaled, level / peak, others, lag)
        return match._without_spikes()

    def _without_spikes(self) -> "ForceMatch":
        """They are judged against their neighbours, since the time of the force is yet unknown."""
        bends = np.abs(np.diff(self.readings * self.level[:, None], 2, axis=0))
        bends /= self.level[1:-1, None]
        rows = np.r_[False, (bends <= 4 * np.quantile(bends, 0.9, axis=0)).all(1), False]
        names = ("time", "readings", "level", "others")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def residuals(self, total: float, lag: float, drag_alone: bool = False) -> np.ndarray:
        """What the force leaves of each row; and below them, the fitted unknowns as priors."""
        forces = self.history.design(self.time - (total - lag), self.lag + lag, drag_alone)
        design = np.hstack([forces / self.level[:, None], self.others])
        normal = design.T @ design + NOISE**2 * np.eye(design.shape[1])
        unknowns = np.linalg.solve(normal, design.T @ self.readings)
        return np.vstack([self.readings - design @ unknowns, NOISE * unknowns])

    def _misfit(self, total: float, lag: float, drag_alone: bool = False) -> float:
        """−2 ln(likelihood), with the ports' covariance at its best."""
        scatter = _scatter(self.residuals(total, lag, drag_alone))
        return len(self.time) * float(np.linalg.slogdet(scatter)[1])

    def seems_on_time(self) -> bool:
        """Whether no other time fits better by 3 sigmas, at a tenth of the cost of `search`."""
        others = (self._misfit(total, 0.0) for total in np.r_[_PROBES, -_PROBES])
        return self._misfit(0.0, 0.0) < min(others) + 9

    def search(self, prior: float = REACH) -> Lateness:
        """The likeliest lateness, if the lag and the delay may each be off by about `prior`."""

        def penalties(total: float, lag: float) -> np.ndarray:
            return np.array([total - lag, lag]) / prior

        tried: dict[tuple[float, float], float] = {}

        def cost(total: float, lag: float) -> float:
            if (total, lag) not in tried:
                tried[total, lag] = self._misfit(total, lag) + np.sum(penalties(total, lag) ** 2)
            return tried[total, lag]

        def best_at(lag: float, totals: np.ndarray) -> float:
            near = min(totals, key=lambda total: cost(total, lag)) + np.array([-0.1, 0.1])
            found = minimize_scalar(cost, bounds=near, args=(lag,), options={"xatol": 3e-3})
            return float(found.x)

        coarse = np.arange(-REACH, REACH + 0.1, 0.5)
        centre = min(coarse, key=lambda total: self._misfit(total, 0.0, drag_alone=True))
        # To first order a lag is a delay, so no slope leads from the one to the other.
        total = best_at(
            0.0, np.r_[_NEARBY, centre + _NEARBY, coarse[np.abs(coarse - centre) < 4]].round(1)
        )
        for lag in _LAGS[self.lag != _LAGS] - self.lag:
            if abs(lag) < 5 * prior:
                total = best_at(lag, total + _NEARBY)
        best = np.array(min(tried, key=tried.__getitem__))
        for _ in range(2):
            white = _whitening(self.residuals(*best))
            fit = least_squares(
                lambda x, white=white: np.r_[(self.residuals(*x) @ white).ravel(), penalties(*x)],
                best + np.array([0, 1e-3]),
                bounds=([-np.inf, -self.lag], np.inf),
                xtol=1e-4,
                ftol=1e-7,
                max_nfev=25,
            )
            best = fit.x
        # A misfit that lasts from row to row does not average out as noise does.
        left = self.residuals(*best)[: len(self.time)] @ white
        alike = np.clip(np.linalg.eigvalsh(_both_ways(left[1:].T @ left[:-1]) / len(left)), 0, 0.98)
        rows_each = np.max((1 + alike) / (1 - alike))
        readings, priors = fit.jac[:-2], fit.jac[-2:]
        covariance = np.linalg.inv(readings.T @ readings / rows_each + priors.T @ priors)
        least, totals, costs = cost(*best), np.array(list(tried))[:, 0], np.array([*tried.values()])
        # What is left of the drag's noise suits the ports' better at some times than at others.
        weak = _LEFT * self.history.noise / self.history.drag(self.time)
        luck = 3 * 2 * np.linalg.norm(weak[:, None] * self.readings @ white)
        # Another time that fits only n sigmas worse must be within about n sigmas.
        worse = 1 + (costs - least - luck).clip(0)
        variance = np.max(
            (totals - best[0]) ** 2 / worse * (worse < _RIVAL), initial=covariance[0, 0]
        )
        on_time = min(cost(0.0, lag) for lag in {lag for _, lag in tried})
        evidence = np.sqrt(max(on_time - least - luck, 0) / rows_each)
        return Lateness(*map(float, (*best, np.sqrt(variance), evidence)))


def _both_ways(matrix: np.ndarray) -> np.ndarray:
    return (matrix + matrix.T) / 2


def _scatter(residuals: np.ndarray) -> Float[np.ndarray, "port port"]:
    """Ports on one side of the nose err alike where the force misses a swing."""
    return residuals.T @ residuals / len(residuals) + 1e-10 * np.eye(residuals.shape[1])


def _whitening(residuals: np.ndarray) -> Float[np.ndarray, "port port"]:
    return np.linalg.inv(np.linalg.cholesky(_scatter(residuals))).T
