"""How far a record's readings scatter beyond their stated errors."""

import numpy as np
from scipy.special import chdtri

from .least_squares import AirDataProblem, Fit, leave_each_out
from .snooping import W_LIMIT, PortTests

_ROWS_TO_JUDGE = 8  # before the record's own scatter can overrule the stated errors
_LARGEST_SCATTER = 0.015  # of q: beyond it the model is wrong, not the stated noise


def _excess(chi_square: np.ndarray, freedom: np.ndarray | int) -> float:
    """The median χ² over its expected value."""
    return float(np.median(chi_square / chdtri(np.maximum(freedom, 1), 0.5)))


def inflation_of(problem: AirDataProblem, fit: Fit, unknowns: int, each_port: bool) -> float:
    """The record's variances over the stated ones, if no one port is the cause.

    With `each_port`, a port is also the cause if it fails the w-test in the median row.
    """
    # Outside the model the misfit is the model's, and must not pass for noise.
    rows = np.flatnonzero((problem.spare(unknowns) > 0) & problem.covers(fit))
    if len(rows) < _ROWS_TO_JUDGE:
        return 1.0
    rows = rows[:: -(-len(rows) // 200)]
    problem, fit = problem.take(rows), fit.take(rows)
    freedom = problem.spare(unknowns)
    excess, significant = _excess(fit.chi_square, freedom), 1.5 + 6 / np.sqrt(freedom.sum())
    if excess < significant:
        return 1.0
    if np.median(freedom) > 1:
        best = min(leave_each_out(problem), key=lambda trial: _excess(trial.chi_square, freedom))
        rest, explained = _excess(best.chi_square, freedom - 1), fit.chi_square - best.chi_square
        if each_port and np.median(explained) > W_LIMIT**2 * max(rest, 1):
            fit, excess = best, rest if rest > significant else 1.0
        elif rest < excess / 4:
            fit, excess = best, rest
    elif each_port:
        # With one spare reading, only its steadiness tells a fault from noise.
        w = PortTests.of(fit).w
        steps = np.diff(w[:, np.count_nonzero(w, axis=0).argmax()])
        rest = _excess(steps**2 / 2, 1)
        if np.median(fit.chi_square) > W_LIMIT**2 * max(rest, 1):
            excess = rest if rest > significant else 1.0
    scatter = np.sqrt((fit.residual[:, :-1] ** 2).sum(1) / freedom) / fit.state[:, 2]
    return excess if excess > 1.5 and np.median(scatter) < _LARGEST_SCATTER else 1.0
