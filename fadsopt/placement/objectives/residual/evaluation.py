"""One layout under the residual objective: its errors at each check, with standard errors."""

from functools import partial

import numpy as np

from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case
from fadsopt.placement.coverage import judged_part, ruled_out
from fadsopt.placement.evaluation import Evaluation, named, number, port_losses, table_checks
from fadsopt.placement.quantities import columns, factors
from fadsopt.workers.pool import Workers

from .linear_covariance import LinearCovarianceCost
from .monte_carlo import MonteCarloCost, Residuals, standard_errors

NAME = "residual"
RESIDUAL_COLUMNS = ("j_alpha", "j_beta", "j_q")
FILTER_KNOWS = (
    "the IMU's record, the entry state, and models of the air and of the aerodynamics, each to its "
    "stated error; p∞ and the Mach number are estimated"
)
_LAST_RESORT = "Try a better pressure table, more ports or a better IMU."


def evaluate_residuals(
    case: Case,
    cost: MonteCarloCost,
    linear: LinearCovarianceCost,
    layout: Layout,
    chosen: np.ndarray,
    workers: Workers,
    notes: list[str],
    judged: Residuals | None = None,
) -> Evaluation:
    """`judged` are the layout's residuals as the case judges them, if they are known already."""
    if judged is None:
        every = cost.residuals_without(layout.ports[None], np.arange(-1, len(layout)), workers)
        intact, without = every[:, :1], every[:, 1:]
        judged = without if cost.lose_one else intact
    else:
        other = cost.residuals(layout.ports[None], not cost.lose_one, workers)
        intact, without = (other, judged) if cost.lose_one else (judged, other)
    samples = cost.samples(judged)[0]
    costs, names = samples.mean(axis=0), RESIDUAL_COLUMNS

    violations = case.violations(layout)
    if diverged := np.sum(~np.isfinite(judged).all(axis=(-2, -1))):
        violations.append(f"the filter diverged in {diverged} of {judged[..., 0, 0].size} runs")
    rms = np.sqrt(np.mean(intact[0, 0] ** 2, axis=(1, 2))) * factors()
    whole, remainders = (cost.by_flight(m)[0].mean(axis=1) for m in (intact, without))
    excess = cost.excess(judged)[0]
    budget = linear.budget(layout.ports) if np.isfinite(excess).all() else None
    return Evaluation(
        objective=NAME,
        layout=layout,
        objectives=named(names, costs),
        score=number(costs[chosen].mean()),
        violations=tuple(violations),
        meets_goals=bool(np.all(excess <= 1)),
        details={
            "takes_as_known": FILTER_KNOWS,
            "judged_part": judged_part(case, simulated=True),
            "ruled_out": ruled_out(case),
            "standard_errors": named((*names, "score"), standard_errors(samples, chosen)),
            "flights": len(samples),
            "draws": cost.draws,
            "port_loss": port_losses(layout, chosen, whole[0], remainders, partial(named, names)),
            "along_trajectory": [
                {"scenario": scenario.name, "mach": float(mach)} | named(columns("rms"), values)
                for scenario, machs, rows in zip(case.scenarios, cost.machs, rms, strict=True)
                for mach, values in zip(machs, rows, strict=True)
            ],
            "budget": budget.rows() if budget else [],
            "remedies": budget.remedies(excess, _LAST_RESORT) if budget else [],
            "model_notes": notes,
            "table_checks": table_checks(
                layout, case.model.forebody, np.ones((1, len(layout)), bool)
            ),
        },
    )
