"""What one reading of a layout gives when the filter is not there to help it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fadsopt.errors import InputError
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case
from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.objectives.cramer_rao.faults import fault_figures
from fadsopt.placement.objectives.cramer_rao.samples import TrajectorySamples
from fadsopt.placement.quantities import ALWAYS
from fadsopt.placement.verdict import listed

_NEARLY_BLIND = 2.5  # times the σ of a plain ring
_RING = 0.7  # of max_radius_m


class WithoutImu:
    """The Cramér-Rao objective on the entries that the filter flies."""

    def __init__(self, case: Case) -> None:
        flown = tuple(replace(each, rows=None, envelope=None) for each in case.scenarios)
        self._case, self._samples = replace(case, scenarios=flown, survive_failures=0), None
        # The filter needs no samples, so a case may have more of them than that objective takes.
        with suppress(InputError):
            self._samples = TrajectorySamples.of(self._case)

    def _cost(self, layout: Layout) -> CramerRaoCost:
        return CramerRaoCost.of(self._case, layout.transducers, self._samples)

    def added_to(self, found: Evaluation) -> Evaluation:
        """With the `faults` of one reading."""
        faults = self._samples and fault_figures(self._cost(found.layout), found.layout)
        return replace(found, details={**found.details, "faults": faults})

    def cautions(self, layout: Layout) -> tuple[str, ...]:
        """A search leaves to the gyros whatever they can do, and so may waste no port on it."""
        if not self._samples:
            return ()
        turns = 2 * np.pi * np.arange(len(layout)) / len(layout)
        ring = (
            _RING * self._case.limits.max_radius * np.column_stack([np.sin(turns), np.cos(turns)])
        )
        ours, plain = self._cost(layout).costs(np.stack([layout.ports, ring]))
        if not np.isfinite(ours).all():
            fault = "one reading cannot give α, β and q"
        elif (weak := ours > _NEARLY_BLIND * plain).any():
            times = zip((each.symbol for each in ALWAYS), ours / plain, weak, strict=True)
            factors = listed([f"{x:.1f} times in {symbol}" for symbol, x, bad in times if bad])
            fault = f"the σ of one reading is that of a plain ring {factors}"
        else:
            return ()
        return (
            f"The layout of {len(layout)} ports is nearly blind without the IMU: {fault}. If the "
            "ports must also work alone, use `fadsopt design` or --objective crlb.",
        )
