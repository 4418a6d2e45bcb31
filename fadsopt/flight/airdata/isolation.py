"""Which port is at fault in rows that fail their test, or which ports may be.

The evidence is each row's χ² with each port left out. Rows share their errors, so a record is
never taken to prove more than its typical row does.
"""

import numpy as np
from jaxtyping import Bool

from .response import ByPort

PortMask = Bool[np.ndarray, "row port"]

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


def singled_out(
    suspects: PortMask, misfit: ByPort, whole: np.ndarray, enough: np.ndarray
) -> np.ndarray:
    """Whether the record names each port. `whole` is each row's χ² with no port left out.

    It must beat every other by the `margin` in its median row, or beyond doubt in enough rows.
    """
    named = np.zeros(len(enough), bool)
    for port in np.flatnonzero(suspects.sum(0) >= enough):
        rows = suspects[:, port]
        lead = np.delete(misfit[rows], port, axis=1) - misfit[rows, port, None]
        typical = np.median(lead, 0).min() > margin(np.median(whole[rows] - misfit[rows, port]))
        named[port] = typical or (lead.min(1) > _BEYOND_DOUBT).sum() >= enough[port]
    return named


def groups(suspects: PortMask, enough: np.ndarray) -> Bool[np.ndarray, "group port"]:
    """The sets of ports that are suspected together, in `enough` rows."""
    found = np.zeros((0, suspects.shape[1]), bool)
    while (excess := suspects.sum(0) - np.maximum(enough, 1)).max() >= 0:
        rows = suspects[:, excess.argmax()]
        group = suspects[rows].mean(0) >= 0.25
        if group.sum() > 1:
            found = np.vstack([found, group])
        suspects = suspects[~(suspects & group).any(1)]
    return found


def resolved(
    suspects: PortMask, named: np.ndarray, confused: Bool[np.ndarray, "group port"]
) -> PortMask:
    """Each row's suspects in the light of the record: the `named` ports, if any is among them.

    Otherwise a row that suspects one port of a group suspects them all, whichever noise favours.
    """
    whole_groups = suspects | (suspects @ confused.T @ confused)
    return np.where((suspects & named).any(1, keepdims=True), suspects & named, whole_groups)
