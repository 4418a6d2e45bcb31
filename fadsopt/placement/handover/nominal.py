"""What a result keeps of its case, so that it can be exported without the case."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from fadsopt.errors import InputError
from fadsopt.physics.geometry.layout import Layout
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.placement.case import Case
from fadsopt.placement.requirements import Estimator
from fadsopt.sensors.ports import PortErrors

_VECTORS = 12


@dataclass(frozen=True, eq=False)
class Estimation:
    """What a fit to one reading needs besides the model, and some flows to try it on.

    It is `aided` by the Mach number unless the case asks for pressures alone.
    """

    transducers: Mapping[str, PortErrors]
    gamma: float
    static_prior: float
    aided: bool
    flows: Float[np.ndarray, "row 4"]  # Mach number, α, β and q

    def errors_of(self, layout: Layout) -> PortErrors | None:
        """None if the layout has a class of transducer that is not known."""
        if not self.transducers.keys() >= set(layout.transducers):
            return None
        return PortErrors.per_port([self.transducers[kind] for kind in layout.transducers])


@dataclass(frozen=True, eq=False)
class NominalFlow:
    """The case's own pressure model, and the least and greatest Mach number, α and β flown."""

    model: PressureModel
    ranges: Float[np.ndarray, "3 2"]
    estimation: Estimation | None = None

    @classmethod
    def of(cls, case: Case) -> "NominalFlow":
        """The ranges span the nominal entry and every scenario's."""
        entries = []
        for scenario in dict.fromkeys((case.nominal, *case.scenarios)):
            # An objective need not use them all, so one of them may have no usable entry.
            with suppress(InputError):
                entries.append(scenario.checked(case.source))
        entries = entries or [case.scenarios[0].checked(case.source)]
        flows = np.hstack([[rows.mach, rows.alpha, rows.beta, rows.q] for rows in entries])
        ranges = np.column_stack([flows.min(axis=1), flows.max(axis=1)])[:3]
        # The middles of equal parts, since the ends may lie right on the edge of a table.
        some = flows.T[((np.arange(_VECTORS) + 0.5) * flows.shape[1] / _VECTORS).astype(int)]
        aided = case.requirements.estimator is not Estimator.PRESSURES
        known = Estimation(case.transducers, case.gamma, case.static_prior, aided, some)
        return cls(case.model, ranges, known)
