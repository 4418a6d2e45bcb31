"""Each transducer's noise, estimated from its own readings (Lugo Sec. 5.4.2)."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import nnls

from fadsopt.flight.screening.stamps import cubic_misfits

from .least_squares import Fit
from .response import ByPort

_LEAST_READINGS = 30
_WINDOW = 80  # rows
_FLOOR = 1e-5  # of the reading


def _roughness(time: np.ndarray, values: ByPort) -> ByPort:
    """`cubic_misfits` at each reading of each port.

    Lugo's cubic spans 15 readings, and a capsule's oscillation leaks through one so long.
    """
    squares = np.full(values.shape, np.nan)
    for port, column in enumerate(values.T):
        rows = np.flatnonzero(np.isfinite(column))
        if len(rows) >= _LEAST_READINGS:
            squares[rows[2:-2], port] = cubic_misfits(time[rows], column[rows])
    return squares


def noise_of_readings(time: np.ndarray, readings: ByPort, stated: ByPort) -> ByPort:
    """Variances a + b p², fitted by port. A port with few readings keeps the `stated` ones."""
    variance = stated.copy()
    for port, squares in enumerate(_roughness(time, readings).T):
        if (rows := np.isfinite(squares)).any():
            level = readings[:, port] ** 2
            terms = np.column_stack([np.ones(len(level)), level / np.nanmax(level)])
            for _ in range(4):
                # A squared residual scatters in proportion to its mean, and one jolt is not noise.
                expected = variance[rows, port] + _FLOOR**2 * level[rows]
                ratio = squares[rows] / expected
                ratio = np.minimum(ratio, 25 * np.median(ratio))
                variance[:, port] = terms @ nnls(terms[rows] / expected[:, None], ratio)[0]
    return np.nan_to_num(variance + (_FLOOR * readings) ** 2, nan=1.0)


def rescaled(time: np.ndarray, fit: Fit) -> ByPort:
    """The fit's variances, scaled along the record to the roughness of its residuals.

    Fast changes of the flow are rough in the readings too, but the fit absorbs them.
    """
    weight = fit.weight[:, :-1]
    present = weight > 0
    squares = _roughness(time, np.where(present, fit.residual[:, :-1] * np.sqrt(weight), np.nan))
    free = 1 - np.einsum("roi,rio->ro", fit.jacobian, fit.gain)[:, :-1]
    found, expected = (
        uniform_filter1d(np.where(np.isfinite(squares), x, 0).sum(1), _WINDOW)
        for x in (squares, free)
    )
    factor = np.where(expected > 0.3, found / np.maximum(expected, 0.3), 1).clip(0.01)
    return factor[:, None] / np.where(present, weight, 1)
