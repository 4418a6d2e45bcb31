"""One layout under the Cramér-Rao objective: its σ along the trajectory, and the wind's."""

from itertools import chain, compress, repeat
from typing import Any

import numpy as np

from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case, InertialAiding
from fadsopt.placement.cautions import model_notes
from fadsopt.placement.coverage import judged_part, ruled_out
from fadsopt.placement.evaluation import Evaluation, named, number, port_losses, table_checks
from fadsopt.placement.objectives.budget import SIGMA_COLUMNS, Budget, ErrorModel
from fadsopt.placement.objectives.combining import worst_loss_shares
from fadsopt.placement.quantities import QUANTITIES, REPORTED_UNITS
from fadsopt.sensors.shared import FIELD_SOURCE, shape_sources

from .correlation import CorrelatedReadings
from .cost import CramerRaoCost
from .covariance import covariances, variances
from .estimator import Given
from .faults import fault_figures

NAME = "crlb"
_LAST_RESORT = "A filter that also uses the IMU may meet it: try --objective residual."
WIND_COLUMNS = ("sigma_wind_along_ms", "sigma_wind_side_ms", "sigma_wind_normal_ms")


def wind_sigmas(covariance: np.ndarray, speed: np.ndarray, aiding: InertialAiding) -> np.ndarray:
    """The σ, along and across the flow, of the IMU's velocity less the air-relative one.

    Airspeed is M·a, with M² = 2q/γp∞ and a ∝ √T. Across the flow, an angle's error acts through
    the whole airspeed. Unless p∞ is an unknown there is no σ along the flow, since taking p∞ as
    exact would make it far too small.
    """
    log_mach_squared = np.full_like(speed, np.nan)
    if len(covariance) == 4:
        log_mach_squared = covariance[2, 2] + covariance[3, 3] - 2 * covariance[2, 3]
    relative = [
        (log_mach_squared + aiding.temperature_fraction**2) / 4,
        covariance[1, 1] + aiding.attitude**2,
        covariance[0, 0] + aiding.attitude**2,
    ]
    return np.sqrt(speed**2 * np.array(relative) + aiding.velocity**2)


def _along(case: Case, cost: CramerRaoCost, covariance: np.ndarray, seen: np.ndarray) -> Any:
    rows = cost.samples.conditions
    columns = {"time_s": rows.time, "mach": rows.mach, "q_pa": rows.q}
    sigmas = np.where(seen, np.sqrt(variances(covariance)), np.inf) * REPORTED_UNITS[:, None]
    columns |= dict(zip(SIGMA_COLUMNS, sigmas, strict=True))
    if len(covariance) == 4:
        columns["sigma_static_percent"] = 100 * np.sqrt(covariance[3, 3])
    if np.isfinite(rows.speed).any():
        wind = np.where(seen.all(axis=0), wind_sigmas(covariance, rows.speed, case.aiding), np.inf)
        columns |= dict(zip(WIND_COLUMNS, wind, strict=True))
    return [
        {"scenario": case.scenarios[owner].name, **named(list(columns), values)}
        for owner, *values in zip(cost.samples.owners, *columns.values(), strict=True)
    ]


def budget_of(case: Case, cost: CramerRaoCost, readings: CorrelatedReadings) -> Budget:
    samples, errors, ports = cost.samples, cost.errors, readings.places[0, :, :2]
    rows, shapes, field = (x[:, 0].T for x in readings.sensitivities)
    own, eye = samples.own_variances(ports, errors), np.eye(len(ports))
    total = np.sum(list(own.values()), axis=0) + 1e-30
    sources = {name: (part / total).T[..., None] * eye for name, part in own.items()}
    sources["noise_pa"] += (1e-30 / total).T[..., None] * eye
    sources[FIELD_SOURCE] = field @ field.mT * readings.kernel[:, :, 0].T
    stated = [errors.shared.common.any(), errors.shared.mach.any() and samples.given.counts_mach]
    for owner, scenario in enumerate(case.scenarios):
        names = compress(shape_sources(scenario.model), chain(stated, repeat(True)))
        its_shapes = shapes * (samples.owners == owner)[:, None, None]
        for name, shape in zip(names, its_shapes.transpose(2, 0, 1), strict=False):
            sources[name] = sources.get(name, 0) + shape[:, :, None] * shape[:, None]
    kept = eye == 0 if cost.lose_one else np.ones((1, len(ports)), bool)
    model = ErrorModel(
        slopes=rows,
        outputs=np.broadcast_to(np.eye(3, samples.unknowns), (len(rows), 3, samples.unknowns)),
        sources=sources,
        prior=samples.prior * (np.arange(samples.unknowns) == 3),
        prior_source="static_pressure.prior_percent",
        kept=np.repeat(kept[:, None], len(rows), axis=1),
    )

    def weigh(sigmas: np.ndarray) -> np.ndarray:
        shares = worst_loss_shares(sigmas @ samples.averaging, samples.weights, cost.worst_case)
        return np.asarray(shares @ samples.averaging.T)

    return Budget([model], weigh)


def in_column_units(case: Case, costs: np.ndarray) -> np.ndarray:
    return costs * case.goals * REPORTED_UNITS


def evaluate_sigmas(
    case: Case, cost: CramerRaoCost, layout: Layout, chosen: np.ndarray
) -> Evaluation:
    def reported(costs: np.ndarray) -> dict[str, float | None]:
        return named(SIGMA_COLUMNS, in_column_units(case, costs))

    readings, prior = cost.readings(layout.ports[None]), cost.samples.prior
    covariance, observed = covariances(readings.whitened(lose_one=False), prior)
    intact = cost.by_loss(covariance, observed)[0, 0]
    without = cost.by_loss(*covariances(readings.whitened(lose_one=True), prior))[0]
    costs = without.max(axis=0) if cost.lose_one else intact

    violations, seen = case.violations(layout), observed[:, 0, 0]
    if not seen.all():
        blind = [name for name, row in zip(QUANTITIES, seen, strict=True) if not row.all()]
        violations.append(
            f"the layout cannot observe {' and '.join(blind)} at {np.sum(~seen.all(axis=0))} of "
            f"{seen.shape[1]} samples: it needs three unsaturated ports that are not in a line"
            + (", and a fourth to find p∞" if cost.samples.given is Given.NOTHING else "")
        )
    elif cost.lose_one:
        violations += [
            f"without {name} the layout cannot observe all of alpha, beta and q"
            for name, remainder in zip(layout.names, without, strict=True)
            if not np.isfinite(remainder).all()
        ]
    budget = budget_of(case, cost, readings) if np.isfinite(costs).all() else None
    unsaturated = readings.in_range[0].T
    return Evaluation(
        objective=NAME,
        layout=layout,
        objectives=reported(costs),
        score=number(costs[chosen].mean()),
        violations=tuple(violations),
        meets_goals=bool(np.all(3 * costs <= 1)),
        details={
            "takes_as_known": cost.samples.given.in_words(case),
            "judged_part": judged_part(case),
            "ruled_out": ruled_out(case),
            "faults": fault_figures(cost, layout),
            "observable": bool(np.isfinite(costs).all()),
            "port_loss": port_losses(layout, chosen, intact, without, reported),
            "along_trajectory": _along(case, cost, covariance[:, :, 0, 0], seen),
            "budget": budget.rows() if budget else [],
            "remedies": budget.remedies(3 * costs, _LAST_RESORT) if budget else [],
            "table_checks": table_checks(layout, case.model.forebody, unsaturated),
            "model_notes": model_notes(case, [s.checked(case.source) for s in case.scenarios]),
        },
    )
