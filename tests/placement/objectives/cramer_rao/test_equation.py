"""The plain statement of the objective, and the batched code that the search uses in its place."""

import json
from functools import partial
from unittest.mock import patch

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fadsopt
from fadsopt.placement.objectives.cramer_rao import correlation
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.objectives.cramer_rao.equation import plain_costs
from fadsopt.placement.objectives.cramer_rao.evaluation import in_column_units

LOW = {"name": "low", "ports": 2, "noise_pa": 0.3, "range_pa": 7000.0}
ERRORS = {"common_percent": 0.7, "field_percent": 0.5, "field_length_m": 0.5, "mach_percent": 2}
SHARED = {"model": "table", "table": "msl-real-gas", "errors": ERRORS}
OPTIONS = {
    "newtonian": {},
    "shared errors": {"pressure": SHARED, "sensor": {"bias_pa": 5, "scale_percent": 0.1}},
    "pressures alone": {"pressure": SHARED, "requirements": {"estimator": "pressures"}},
    "hardy, static unknown": {
        "pressure": SHARED,
        "ports": {"survive_failures": 1},
        "static_pressure": {"prior_percent": 5},
    },
    "classes, worst scenario": {
        "transducers": [LOW],
        "scenarios": [
            {"pressure": SHARED},
            {"perturb_pressure_percent": 3},
            {
                "pressure": {
                    "errors": {
                        "field_percent": 1,
                        "field_length_m": 0.2,
                        "alternatives": ["msl-real-gas"],
                    }
                }
            },
        ],
        "robust": {"combine": "worst"},
    },
}


def test_it_gives_the_reference_values(samples, reference, noisy, cross):
    expected = json.loads((samples / "crlb-reference" / "expected.json").read_text())
    for case, values in zip((reference, noisy), expected.values(), strict=True):
        costs = jax.jit(partial(plain_costs, case, cross.transducers))(cross.ports)
        assert in_column_units(case, np.array(costs)) == pytest.approx(list(values.values()))


@pytest.fixture(scope="module", params=OPTIONS)
def both(request, noisy):
    case = fadsopt.load_case(noisy, **OPTIONS[request.param])

    def weighted(ports, weights):
        costs = plain_costs(case, case.classes(7), ports)
        return costs @ weights, costs

    return jax.jit(jax.grad(weighted, has_aux=True)), CramerRaoCost.of(case, case.classes(7))


@given(seed=st.integers(0, 10**6), few_ports=st.sampled_from([0, 7]))
def test_the_batched_costs_and_gradients_equal_it(both, seed, few_ports):
    (plain, batched), rng = both, np.random.default_rng(seed)
    ports, weights = rng.uniform(-1.3, 1.3, (7, 2)), rng.random(3)
    gradient, costs = map(np.array, plain(ports, weights))
    with patch.object(correlation, "_FEW_PORTS", few_ports):
        assert batched.costs(ports[None])[0] == pytest.approx(costs, rel=1e-7)
        found = batched.descent(ports[None], weights[None])[1][0]
    assert found == pytest.approx(gradient, abs=1e-4 * np.abs(gradient).max())
