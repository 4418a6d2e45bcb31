"""One layout under the Cramér-Rao objective: its σ along the trajectory, and the wind's."""

from typing import Any

import numpy as np

from fadsopt.physics.environment.gas import static_pressure
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case, InertialAiding
from fadsopt.placement.cautions import model_notes
from fadsopt.placement.coverage import judged_part, ruled_out
from fadsopt.placement.evaluation import Evaluation, named, number, port_losses, table_checks
from fadsopt.placement.objectives.budget import Budget, ErrorModel
from fadsopt.placement.objectives.combining import worst_loss_shares
from fadsopt.placement.quantities import ALWAYS, columns, factors
from fadsopt.sensors.shared import FIELD_SOURCE, shape_sources

from .correlation import CorrelatedReadings
from .cost import CramerRaoCost
from .covariance import covariances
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
    samples, rows = cost.samples, cost.samples.conditions
    found = {"time_s": rows.time, "mach": rows.mach, "q_pa": rows.q}
    if any(each.envelope for each in case.scenarios):
        altitude = case.air.altitude(static_pressure(rows.q, rows.mach, case.gamma)).round(6)
        angles = {"alpha_deg": np.degrees(rows.alpha), "beta_deg": np.degrees(rows.beta)}
        found = {
            "mach": rows.mach,
            "speed_ms": rows.speed,
            "altitude_m": altitude,
            **angles,
            "q_pa": rows.q,
        }
    each_seen = np.vstack([seen, *[seen.all(axis=0)] * (len(case.goals) - len(seen))])
    sigmas = np.where(each_seen, np.sqrt(samples.variances(covariance)), np.inf)
    found |= dict(
        zip(
            columns("sigma", case.quantities),
            sigmas * factors(case.quantities)[:, None],
            strict=True,
        )
    )
    if samples.given.solves_static:
        found["sigma_static_percent"] = 100 * np.sqrt(covariance[3, 3])
    if np.isfinite(rows.speed).any() and "time_s" in found:
        own = covariance if samples.given.solves_static else covariance[:3, :3]
        wind = np.where(seen.all(axis=0), wind_sigmas(own, rows.speed, case.aiding), np.inf)
        found |= dict(zip(WIND_COLUMNS, wind, strict=True))
    return [
        {"scenario": case.scenarios[owner].name, **named(list(found), values)}
        for owner, *values in zip(samples.owners, *found.values(), strict=True)
    ]


def _worst(along: list[dict[str, Any]], names: tuple[str, ...]) -> dict[str, Any]:
    """For each σ, its greatest value with all ports working, and where that is."""
    found = {}
    for name in names:
        row = max(along, key=lambda row: np.inf if row[name] is None else row[name])
        place = {key: value for key, value in row.items() if not key.startswith("sigma")}
        found[name] = {"value": row[name], **place}
    return found


def budget_of(case: Case, cost: CramerRaoCost, readings: CorrelatedReadings) -> Budget:
    samples, errors, ports = cost.samples, cost.errors, readings.places[0, :, :2]
    rows, shapes, field = (x[:, 0].T for x in readings.sensitivities)
    own, eye = samples.own_variances(ports, errors), np.eye(len(ports))
    total = np.sum(list(own.values()), axis=0) + 1e-30
    sources = {name: (part / total).T[..., None] * eye for name, part in own.items()}
    sources["noise_pa"] += (1e-30 / total).T[..., None] * eye
    sources[FIELD_SOURCE] = field @ field.mT * readings.kernel[:, :, 0].T
    for owner, scenario in enumerate(case.scenarios):
        names = [*samples.shared_sources(errors), *shape_sources(scenario.model)[2:]]
        its_shapes = shapes * (samples.owners == owner)[:, None, None]
        for name, shape in zip(names, its_shapes.transpose(2, 0, 1), strict=False):
            sources[name] = sources.get(name, 0) + shape[:, :, None] * shape[:, None]
    kept = eye == 0 if cost.lose_one else np.ones((1, len(ports)), bool)
    model = ErrorModel(
        slopes=rows,
        outputs=samples.outputs,
        sources=sources,
        prior=samples.prior * (np.arange(samples.unknowns) == 3),
        prior_source="mach_percent" if samples.solves_mach else "static_pressure.prior_percent",
        kept=np.repeat(kept[:, None], len(rows), axis=1),
    )

    def weigh(sigmas: np.ndarray) -> np.ndarray:
        shares = worst_loss_shares(sigmas @ samples.averaging, samples.weights, cost.worst_case)
        return np.asarray(shares @ samples.averaging.T)

    return Budget([model], weigh, case.quantities)


def in_column_units(case: Case, costs: np.ndarray) -> np.ndarray:
    return costs * case.goals * factors(case.quantities)


def evaluate_sigmas(
    case: Case, cost: CramerRaoCost, layout: Layout, chosen: np.ndarray
) -> Evaluation:
    names = columns("sigma", case.quantities)

    def reported(costs: np.ndarray) -> dict[str, float | None]:
        return named(names, in_column_units(case, costs))

    readings, prior = cost.readings(layout.ports[None]), cost.samples.prior
    covariance, observed = covariances(readings.whitened(lose_one=False), prior)
    intact = cost.by_loss(covariance, observed)[0, 0]
    without = cost.by_loss(*covariances(readings.whitened(lose_one=True), prior))[0]
    costs = without.max(axis=0) if cost.lose_one else intact

    violations, seen = case.violations(layout), observed[:, 0, 0]
    if not seen.all():
        blind = [each.name for each, row in zip(ALWAYS, seen, strict=True) if not row.all()]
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
    unsaturated, along = readings.in_range[0].T, _along(case, cost, covariance[:, :, 0, 0], seen)
    advice = "Try more ports, or a better table." if case.nominal.envelope else _LAST_RESORT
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
            "along_trajectory": along,
            "worst": _worst(along, names),
            "budget": budget.rows() if budget else [],
            "remedies": budget.remedies(3 * costs, advice) if budget else [],
            "table_checks": table_checks(layout, case.model.forebody, unsaturated),
            "model_notes": model_notes(case, [s.checked(case.source) for s in case.scenarios]),
        },
    )
