"""The χ² test of each row of pressures, and the search for the port that fails it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from .least_squares import AirDataProblem, Fit, States, solve, widened

FALSE_ALARM = 1e-5
"""The chance that a sound row fails the test."""

_MOST_DROPPED = 3  # from one row
_ROWS_TO_JUDGE = 8  # before the record's own scatter can overrule the stated errors
_LARGEST_SCATTER = 0.015  # of q: beyond it the model is wrong, not the stated noise
_FAILED_SHARE = 0.05  # of a port's readings


@dataclass(frozen=True, eq=False)
class Screened:
    """Fits with the `rejected` readings left out and the variances multiplied by `inflation`.

    `sigma` is the fit's own, or wider where a second flow fits about as well.
    """

    fit: Fit
    passed: np.ndarray
    sigma: States
    rejected: np.ndarray
    inflation: float


def failed_ports(rejected: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Whether each port is rejected too often for chance or a stray spike."""
    count = rejected.sum(0)
    return count >= np.maximum(_FAILED_SHARE * present.sum(0), np.clip(len(rejected), 1, 3))


def _freedom(problem: AirDataProblem, unknowns: int) -> np.ndarray:
    return np.isfinite(problem.readings).sum(1) - unknowns


def _limit(freedom: np.ndarray) -> np.ndarray:
    # With no reading to spare, the prior and p∞ ≥ 0 can still be contradicted.
    return chdtri(np.maximum(freedom, 1), FALSE_ALARM)


def _leave_each_out(problem: AirDataProblem) -> Iterator[Fit]:
    for port in np.eye(problem.readings.shape[1], dtype=bool):
        yield solve(problem.without(port))[0]


def _excess(fit: Fit, freedom: np.ndarray) -> float:
    """The median χ² over its expected value."""
    return float(np.median(fit.chi_square / chdtri(np.maximum(freedom, 1), 0.5)))


def _inflation(problem: AirDataProblem, fit: Fit, unknowns: int) -> float:
    """How far the record's scatter exceeds the stated variances, if no one port is the cause."""
    rows = np.flatnonzero(_freedom(problem, unknowns) > 0)
    if len(rows) < _ROWS_TO_JUDGE:
        return 1.0
    rows = rows[:: -(-len(rows) // 200)]
    problem, fit = problem.take(rows), fit.take(rows)
    freedom = _freedom(problem, unknowns)
    excess = _excess(fit, freedom)
    if excess < 1.5 + 6 / np.sqrt(freedom.sum()):
        return 1.0
    if np.median(freedom) > 1:
        best = min(_leave_each_out(problem), key=lambda trial: _excess(trial, freedom))
        if (rest := _excess(best, freedom - 1)) < excess / 4:
            fit, excess = best, rest
    scatter = np.sqrt((fit.residual[:, :-1] ** 2).sum(1) / freedom) / fit.state[:, 2]
    return excess if excess > 1.5 and np.median(scatter) < _LARGEST_SCATTER else 1.0


def screen(problem: AirDataProblem, unknowns: int) -> Screened:
    """Solve each row, and where its χ² is too large, drop the reading that explains it.

    A reading is dropped only while another is spare to check the rest. If several would each
    explain a row, the port that the whole record points to is dropped, or else all of them.
    """
    fit, other = solve(problem)
    inflation = _inflation(problem, fit, unknowns)
    rejected = np.zeros(problem.readings.shape, bool)
    for _ in range(_MOST_DROPPED):
        freedom = _freedom(problem.without(rejected), unknowns)
        rows = np.flatnonzero((fit.chi_square > inflation * _limit(freedom)) & (freedom > 1))
        if not len(rows):
            break
        suspect = problem.without(rejected).take(rows)
        misfit = np.column_stack([trial.chi_square for trial in _leave_each_out(suspect)])
        misfit = np.where(np.isfinite(suspect.readings), misfit / inflation, np.inf)
        drop = _culprits(misfit, freedom[rows])
        rejected[rows] |= drop
        for old, new in zip((fit, other), solve(suspect.without(drop)), strict=True):
            old.put(rows, new)
    freedom = _freedom(problem.without(rejected), unknowns)
    passed = fit.chi_square <= inflation * _limit(freedom)
    worse = (other.chi_square - fit.chi_square) / inflation
    fit.weight[:, :-1] /= inflation
    fit.discount[:] /= np.sqrt(inflation)
    sigma = widened(fit.sigma, fit, other.state, worse)
    return Screened(fit, passed, sigma, rejected & passed[:, None], inflation)


def _culprits(misfit: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """Which readings to drop, given each row's χ² with each port left out."""
    limit = _limit(freedom - 1)[:, None]
    explains = (misfit <= limit) & (misfit <= misfit.min(1, keepdims=True) + 9)
    ports = np.arange(misfit.shape[1])
    record = np.minimum(misfit, limit).sum(0)
    likeliest, next_likeliest = np.argsort(record)[:2]
    if record[next_likeliest] > record[likeliest] + 9:
        explains[explains[:, likeliest]] = ports == likeliest
    # Where no one port explains a row, two may: go on only if there is plenty left to test by.
    greedy = ~explains.any(1) & (freedom > 3)
    explains[greedy] = ports == misfit[greedy].argmin(1)[:, None]
    return explains & (explains.sum(1) <= freedom)[:, None]
