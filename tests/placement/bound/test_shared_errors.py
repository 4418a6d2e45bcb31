"""The lower bound and the search, with errors that ports share."""

from itertools import combinations

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

import fadsopt
from fadsopt.placement.bound.field_modes import FieldModes
from fadsopt.placement.bound.relaxation import Relaxation
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.objectives.cramer_rao.equation import plain_costs
from fadsopt.placement.region.limits import Limits
from fadsopt.placement.search.space import DesignSpace
from fadsopt.sensors.shared import SharedErrors

NO_FIELD = {"pressure": {"errors": {"field_percent": 0}}}


@given(seed=st.integers(0, 10**6), length=st.floats(0.05, 5))
def test_the_modes_never_overstate_the_field(seed, length):
    points = np.random.default_rng(seed).uniform(-2, 2, (40, 2))
    modes = FieldModes.of(Limits(2.0), length)(points)
    left = SharedErrors(field_length=length).correlation(points, np) - modes @ modes.T
    assert np.linalg.eigvalsh(left).min() > -1e-9


@pytest.mark.parametrize(
    "changes", [{}, NO_FIELD, {"ports": {"survive_failures": 1}}], ids=["all", "no field", "hardy"]
)
def test_no_choice_from_a_small_grid_beats_the_relaxation(changes):
    case = fadsopt.load_case("msl", **changes)
    case = fadsopt.load_case(case, ports={"min_spacing_m": 0}, trajectory={"samples": 4})
    ring = np.exp(2j * np.pi * np.arange(6) / 6)
    sites = np.r_[0, 0.4 * ring, 1.9j * ring].view(float).reshape(-1, 2)
    cost, space = CramerRaoCost.of(case, case.classes(5)), DesignSpace(case.limits, case.classes(5))
    best = cost.costs(sites[list(combinations(range(len(sites)), 5))]).mean(axis=1).min()
    relaxation = Relaxation(cost, space, np.full(3, 1 / 3))
    tangent = relaxation.improve([sites])
    greatest = 5 * relaxation.gains(sites, np.arange(5), tangent).max()
    bound = tangent.bound(greatest + tangent.gain(relaxation.fixed_information))
    assert 0.6 * best < bound < best


@pytest.mark.parametrize(("table_scale", "gap"), [(0, 0.03), (1, 0.08)])
def test_without_the_field_the_bound_is_close(table_scale, gap):
    """Fractions of ports can measure more of the table's five shapes than seven whole ones."""
    errors = {"field_percent": 0, "table_scale": table_scale}
    result = fadsopt.optimize(fadsopt.load_case("msl", pressure={"errors": errors}), generations=5)
    assert result.lower_bound < result.score < (1 + gap) * result.lower_bound


@pytest.mark.slow
def test_the_compromise_matches_many_starts_of_slsqp_on_the_plain_objective():
    case = fadsopt.load_case("msl")
    result = fadsopt.optimize(case)
    plain = jax.jit(
        jax.value_and_grad(lambda x: plain_costs(case, case.classes(7), x.reshape(7, 2)).mean())
    )

    def room(x):
        ports = x.reshape(7, 2)
        return np.r_[4 - np.sum(ports**2, axis=1), pdist(ports) - 0.125]

    limits = {"type": "ineq", "fun": room}
    ends = [
        minimize(lambda x: tuple(map(np.array, plain(x))), start, jac=True, constraints=limits)
        for start in np.random.default_rng(0).uniform(-1.3, 1.3, (16, 14))
    ]
    assert result.score < 1.005 * min(end.fun for end in ends if room(end.x).min() > -1e-6)
    assert result.lower_bound < result.score
    assert "field_percent" in result.to_dict()["lower_bound_note"]
    assert result.warnings == ()


def test_a_case_without_shared_errors_is_warned_in_its_result_and_report(reference, tmp_path):
    with pytest.warns(fadsopt.FadsoptWarning, match="Independent errors favour clusters"):
        fadsopt.sweep_ports(reference, first=3, last=3, generations=1, out=tmp_path)
    (warning,) = fadsopt.load_result(tmp_path).warnings
    assert "favour clusters" in warning
    assert warning in (tmp_path / "report.html").read_text()
