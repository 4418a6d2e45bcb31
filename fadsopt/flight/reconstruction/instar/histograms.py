"""Histograms of dispersed flights, with a test of normality (Lugo Sec. 5.2)."""

from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtr

_LEAST_EXPECTED = 5


def histogram(samples: np.ndarray) -> dict[str, Any]:
    """Counts in bins of Scott's width, and the p-value of Pearson's χ² against a fitted normal.

    Tail bins are pooled until each expects five samples. With too few bins left, p is None.
    """
    mean, sigma = samples.mean(), samples.std(ddof=1)
    counts, edges = np.histogram(samples, "scott")
    below = len(samples) * ndtr((edges[1:-1] - mean) / sigma)
    cuts = (below >= _LEAST_EXPECTED) & (len(samples) - below >= _LEAST_EXPECTED)
    expected, observed = (
        np.diff(np.r_[0, running[cuts], len(samples)]) for running in (below, counts.cumsum()[:-1])
    )
    freedom = len(expected) - 3
    statistic = ((observed - expected) ** 2 / expected).sum()
    return {
        "mean": float(mean),
        "sigma": float(sigma),
        "edges": edges.tolist(),
        "counts": counts.tolist(),
        "normal_p": float(chdtrc(freedom, statistic)) if freedom > 0 else None,
    }
