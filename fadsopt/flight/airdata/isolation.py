"""Which port is at fault in rows that fail their test, or which ports may be.

The evidence is each row's χ² with each port left out. Rows share their errors, so a record is
never taken to prove more than its typical row does.
"""

import numpy as np
from jaxtyping import Bool

from .response import ByPort

PortMask = Bool[np.ndarray, "row port"]
Groups = Bool[np.ndarray, "group port"]

MOST_CONFUSION = 0.9
"""The correlation of two ports' tests beyond which only a gross fault tells them apart."""

RULED_OUT = 9.0
"""A port is cleared if leaving it out fits worse, by this much χ², than leaving out another."""

_BEYOND_DOUBT = 20.0  # as RULED_OUT, and reached by chance once in 100,000
_FAILED_SHARE = 0.05  # of a port's readings


def enough_rows(present: PortMask) -> np.ndarray:
    """How many rows must blame each port before it is more than chance or a stray spike."""
    return np.maximum(_FAILED_SHARE * present.sum(0), np.clip(len(present), 1, 3))


def failed_ports(rejected: PortMask, present: PortMask) -> np.ndarray:
    """Whether each port is rejected in `enough_rows`."""
    return rejected.sum(0) >= enough_rows(present)


def margin(explained: np.ndarray) -> np.ndarray:
    """The χ² by which a port that explains so much must beat another.

    A port whose test has correlation ρ with the failed one's explains ρ² as much.
    """
    return np.minimum(RULED_OUT, (1 - MOST_CONFUSION**2) * explained)


def blamed_groups(
    suspects: PortMask, misfit: ByPort, whole: np.ndarray, enough: np.ndarray
) -> Groups:
    """For each fault of the record, the ports that may have it. A group of one names its port.

    The port that is suspected most often clears another by beating it: by the `margin` in its
    median row, or beyond doubt in `enough` rows. `whole` is each row's χ² with no port left out.
    """
    found = np.zeros((0, suspects.shape[1]), bool)
    while (often := suspects.sum(0) * (suspects.sum(0) >= enough)).any():
        most = np.flatnonzero(often == often.max())
        port = min(most, key=lambda port: np.median(misfit[suspects[:, port], port]))
        rows = suspects[:, port]
        lead, explained = misfit[rows] - misfit[rows, port, None], whole[rows] - misfit[rows, port]
        cleared = np.median(lead, 0) > margin(np.median(explained).clip(0))
        cleared |= (np.isfinite(lead) & (lead > _BEYOND_DOUBT)).sum(0) >= enough[port]
        found = np.vstack([found, ~cleared])
        suspects = suspects & ~(suspects & ~cleared).any(1, keepdims=True)
    return found


def resolved(suspects: PortMask, blamed: Groups) -> PortMask:
    """A row that suspects a port of a `blamed` group suspects that group, despite its noise."""
    touched = suspects @ blamed.T
    return np.where(touched.any(1, keepdims=True), touched @ blamed, suspects)


def usual_groups(suspects: PortMask, enough: np.ndarray) -> Groups:
    """The sets of ports that are suspected together, in `enough` rows."""
    found = np.zeros((0, suspects.shape[1]), bool)
    while (often := suspects.sum(0) * (suspects.sum(0) >= enough)).any():
        group = suspects[suspects[:, often.argmax()]].mean(0) >= 0.25
        found = np.vstack([found, group])
        suspects = suspects[~(suspects & group).any(1)]
    return found
