"""Whether a fit to pressures alone reaches the σ that the Cramér-Rao objective gives it.

That σ is linear about the true flow. But with nothing known of the Mach number, the fit may be far
from it, where a real gas has quite another Cp. So the fit is tried on drawn readings.
"""

from typing import NamedTuple

import numpy as np

from fadsopt.flight.airdata.pressures_only import from_shield
from fadsopt.flight.airdata.shield import ShieldPorts
from fadsopt.physics.environment.gas import static_pressure
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case
from fadsopt.placement.quantities import Quantities
from fadsopt.placement.verdict import listed

from .cost import CramerRaoCost
from .covariance import covariances
from .estimator import Given
from .samples import TrajectorySamples

_ROWS, _FEWEST_DRAWS = 640, 8
_AGREES = 1.1
_OFTEN_UNSOLVED = 0.1


class UnaidedTrial(NamedTuple):
    """`factors` are the fit's rms errors over the predicted σ, each good to the fraction `doubt`.

    A factor is 1 unless the fit is clearly worse. `unsolved` is the share of rows with no answer.
    """

    factors: np.ndarray
    doubt: float = 0.0
    unsolved: float = 0.0

    @classmethod
    def of(cls, case: Case, samples: TrajectorySamples, layout: Layout) -> "UnaidedTrial":
        agrees = cls(np.ones(len(case.goals)))
        tables = any(len(each.model.envelope.machs) > 1 for each in case.scenarios)
        if samples.given is not Given.NOTHING or not tables:
            return agrees
        cost = CramerRaoCost.of(case, case.classes_of(layout), samples)
        covariance, observed = covariances(cost.readings(layout.ports[None]).whitened(False), 0.0)
        if not observed.all():
            return agrees
        predicted, errors = (
            np.sqrt(samples.variances(covariance))[:, 0, 0],
            _errors(case, cost, layout),
        )
        solved = np.isfinite(errors[0]).sum(axis=0)
        squares = np.nansum(errors**2, axis=1) / np.maximum(solved, 1)
        factors = cost.overall(np.where(solved, np.sqrt(squares), predicted)) / cost.overall(
            predicted
        )
        doubt = float(1 / np.sqrt(max(2 * solved.sum(), 1)))
        worse = factors > _AGREES + 2 * doubt
        return cls(np.where(worse, factors, 1.0), doubt, float(np.isnan(errors[0]).mean()))

    def cautions(self, ports: int, quantities: Quantities) -> tuple[str, ...]:
        worse = zip((each.symbol for each in quantities), self.factors, strict=True)
        times = [f"{factor:.1f} times the σ in {symbol}" for symbol, factor in worse if factor > 1]
        faults = [f"errs by {listed(times)}"] if times else []
        if self.unsolved > _OFTEN_UNSOLVED:
            faults.append(f"has no answer for {self.unsolved:.0%} of the readings")
        advice = "The ports hardly tell the Mach number, and Cp depends on it. Aid them if you can."
        text = f"Tried on these {ports} ports, a fit to pressures alone {', and '.join(faults)}."
        return (f"{text} {advice}",) if faults else ()


def _errors(case: Case, cost: CramerRaoCost, layout: Layout) -> np.ndarray:
    """In each quantity, by draw and sample. NaN where `airdata` has no answer."""
    samples, ports = cost.samples, layout.ports
    readings, flow = cost.readings(ports[None]), samples.conditions
    own = np.sum(list(samples.own_variances(ports, cost.errors).values()), axis=0)
    draws = max(_ROWS // len(flow.q), _FEWEST_DRAWS)
    units = np.random.default_rng(0).normal(size=(draws, len(flow.q), len(ports)))
    noise = np.einsum("spq,dsq->dsp", np.linalg.cholesky(readings.covariance()[0]), units)
    static = static_pressure(flow.q, flow.mach, case.gamma)
    pressures, lines = (
        samples.pressures(ports, cost.errors).T,
        static + flow.q * cost.errors.reference_cp[0],
    )
    # The line's own error is among the drawn ones, and belongs to its reading alone.
    errors = np.sqrt(own).T * noise
    common = errors.mean(axis=-1) * case.is_differential
    pressures, lines = pressures + errors - common[..., None], lines + common
    found = np.empty((draws, len(flow.q), 4))
    for owner, scenario in enumerate(case.scenarios):
        rows, stated = samples.owners == owner, scenario.errors_for(case.classes_of(layout))
        shield = ShieldPorts(scenario.model, case.gamma, ports, stated)
        read = pressures[:, rows].reshape(-1, len(ports))
        line = lines[:, rows].ravel() if case.is_differential else None
        found[:, rows] = from_shield(shield, read, None, line).state.reshape(draws, -1, 4)
    # Where p∞ is too small to see, it has no error in α, β or q.
    found[..., 2:] = found[..., 2:] / np.column_stack([flow.q, static]) - 1
    found[..., :2] -= np.column_stack([flow.alpha, flow.beta])
    found[..., 3] = np.nan_to_num(found[..., 3])
    return np.asarray(np.einsum("sku,dsu->kds", samples.outputs, found))
