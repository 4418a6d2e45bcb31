"""The cost that leads a search to the requirements."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fadsopt
from fadsopt.placement.design import demands
from fadsopt.placement.design.demands import CONFUSION, MISSED, RISE, SIGMAS, DemandCost, Demands
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost

MOST = np.array([0.8, 0.8, np.inf, 6, 6, 6, np.inf, np.inf, np.inf, 0.85])
VARIANTS = {
    "plain": {},
    "pressures alone": {"requirements": {"estimator": "pressures"}},
    "hardy, worst scenario": {
        "ports": {"survive_failures": 1},
        "scenarios": [{}, {"pressure": {"errors": {"field_length_m": 1.0}}}],
        "robust": {"combine": "worst"},
    },
}


@pytest.fixture(scope="module", params=VARIANTS)
def cost(request):
    case = fadsopt.load_case("msl", trajectory={"samples": 4}, **VARIANTS[request.param])
    return DemandCost(CramerRaoCost.of(case, case.classes(7)), Demands(MOST, hedged=True))


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_its_sigmas_are_the_objectives_and_its_gradient_is_that_of_its_stand_in(cost, seed):
    rng = np.random.default_rng(seed)
    layout, direction = rng.uniform(-1.3, 1.3, (2, 1, 7, 2))
    assert demands.part(cost.figures(layout), SIGMAS) == pytest.approx(
        cost.accuracy.costs(layout), rel=1e-6
    )

    def stand_in(ports):
        figures = cost.figures(ports)
        ramps = np.logaddexp(0, cost.demands.excess(figures) / demands._RAMP)
        return (
            np.log(cost.demands.merits(figures).sum()) + demands._PULL * demands._RAMP * ramps.sum()
        )

    with patch.object(demands, "_SOFT_MAXIMUM", 10**6):
        gradient = cost.descent(layout, np.ones((1, 3)))[1]
    slope = (stand_in(layout + 1e-6 * direction) - stand_in(layout - 1e-6 * direction)) / 2e-6
    assert np.vdot(gradient, direction) == pytest.approx(slope, abs=2e-3 * np.abs(gradient).sum())


def test_its_figures_are_those_of_an_evaluation():
    case = fadsopt.load_case("msl", trajectory={"samples": 1})
    found, goals = fadsopt.evaluate(case, case.baseline), np.array([0.5, 0.5, 2])
    cost = DemandCost(CramerRaoCost.of(case, case.classes(7)), Demands(MOST))
    figures, faults = cost.figures(case.baseline.ports[None])[0], found.details["faults"]
    assert [*demands.part(figures, MISSED) * goals, figures[CONFUSION]] == pytest.approx(
        [*faults.values()][:4]
    )
    parts = {row["source"]: np.square([*row.values()][1:4]) for row in found.details["budget"]}
    doubled = sum(part * (4 if "table" in name else 1) for name, part in parts.items())
    assert (demands.part(figures, SIGMAS) + demands.part(figures, RISE)) * goals == pytest.approx(
        np.sqrt(doubled)
    )


def test_any_layout_within_the_limits_costs_less_than_one_that_is_barely_beyond():
    within = np.array([[0.79, 0.79, 0.79, 5.9, 5.9, 5.9, 0.1, 0.1, 0.1, 0.84]])
    beyond = within / 2
    beyond[0, CONFUSION] = 0.851
    plain = Demands(MOST)
    assert plain.met_by(within) and not plain.met_by(beyond)
    assert plain.costs(within).sum() < plain.costs(beyond).sum()
