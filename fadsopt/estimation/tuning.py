"""Filter tuning as a minimisation (Dutta 2013, Sec. 2.4.5)."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from fadsopt.progress import report

_EVALUATIONS, _REACH = 60, np.log(30)


def tune(cost: Callable[[np.ndarray], float], start: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The positive parameters of least cost within a factor of 30 of `start`, with the cost at the
    start and at the end.

    Nelder and Mead's search runs on their logarithms. A cost that is not finite counts as the
    worst, so a diverged filter only turns the search away.
    """
    costs: list[float] = []

    def objective(logarithms: np.ndarray) -> float:
        value = cost(start * np.exp(logarithms))
        costs.append(value if np.isfinite(value) else 1e100)
        report("Tuning", min(len(costs), _EVALUATIONS - 1), _EVALUATIONS)
        return costs[-1]

    count = len(start)
    simplex = np.vstack([np.zeros(count), -np.eye(count)])
    options = {"initial_simplex": simplex, "maxfev": _EVALUATIONS, "xatol": 0.1, "fatol": 1e-3}
    bounds = [(-_REACH, _REACH)] * count
    best = minimize(objective, simplex[0], method="Nelder-Mead", bounds=bounds, options=options)
    report("Tuning", _EVALUATIONS, _EVALUATIONS)
    return start * np.exp(best.x), costs[0], float(best.fun)
