import moocore
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

import fadsopt
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost

SEAM = {"polygon_m": [[-2.2, 0.4], [2.2, 0.4], [2.2, 0.55], [-2.2, 0.55]]}
PLUG = {"y_m": 0.9, "z_m": -1.0, "radius_m": 0.5}
LOW = {"name": "low", "ports": 3, "noise_pa": 0.3, "range_pa": 7000.0}


@pytest.fixture(scope="module")
def optimum(reference):
    return fadsopt.optimize(reference)


def assert_sound(case, result, **options):
    """The front is feasible, non-dominated, and carries the values that `evaluate` gives."""
    front = result.front
    for index in np.unique(np.linspace(0, len(front) - 1, 12).astype(int)):
        again = fadsopt.evaluate(case, result.design(index), **options)
        assert again.violations == ()
        assert list(again.objectives.values()) == pytest.approx(front.objectives[index], rel=1e-9)
        assert again.score == pytest.approx(front.scores[index], rel=1e-9)
    assert not any(case.limits.violations(result.design(i)) for i in range(len(front)))
    assert moocore.is_nondominated(front.objectives).all()
    assert result.score == pytest.approx(front.scores.min(), rel=1e-9)
    assert 0 < result.lower_bound <= result.score


def test_the_reference_compromise_is_within_one_percent_of_its_bound(reference, optimum):
    assert_sound(reference, optimum)
    assert optimum.score < 1.01 * optimum.lower_bound
    assert len(optimum.front) > 100


def test_slsqp_cannot_improve_the_compromise_or_pass_the_bound(released):
    with pytest.warns(fadsopt.FadsoptWarning, match="favour clusters"):
        result = fadsopt.optimize(released, ports=5)
    objective = CramerRaoCost.of(released, result.layout.transducers)

    def score(x):
        costs, gradient = objective.descent(x.reshape(1, 5, 2), np.full((1, 3), 1 / 3))
        return costs.mean(), gradient.ravel()

    def room(x):
        ports = x.reshape(5, 2)
        return np.r_[4 - np.sum(ports**2, axis=1), pdist(ports) - 0.125]

    starts = [result.layout.ports, *np.random.default_rng(0).uniform(-1.3, 1.3, (3, 5, 2))]
    limits = {"type": "ineq", "fun": room}
    ends = [minimize(score, x.ravel(), jac=True, constraints=limits, tol=1e-9) for x in starts]
    assert min(end.fun for end in ends if room(end.x).min() > -1e-6) > 0.999 * result.score
    assert result.lower_bound < result.score < 1.05 * result.lower_bound


@pytest.mark.parametrize(
    ("count", "changes", "gap"),
    [
        (7, {"ports": {"symmetric": True}}, 0.03),
        (6, {"ports": {"symmetric": True, "fixed": [[0.0, 0.0]], "keep_out": [PLUG]}}, 0.06),
        (6, {"ports": {"fixed": [[0.3, -0.2], [1.0, 1.0]], "keep_out": [SEAM, PLUG]}}, 0.06),
        (6, {"ports": {"min_spacing_m": 1.5}}, 0.06),
        (6, {"ports": {"min_spacing_m": 0.0}, "pressure": {"model": "table"}}, 0.06),
        (6, {"ports": {"survive_failures": 1}}, 0.3),
        (7, {"transducers": [LOW]}, 0.1),
        (5, {"static_pressure": {"prior_percent": 20}}, 0.1),
        (
            5,
            {
                "scenarios": [{"perturb_trajectory_percent": 8, "copies": 3}],
                "robust": {"combine": "worst"},
            },
            0.06,
        ),
    ],
    ids=[
        "odd",
        "mirrored zone",
        "zones",
        "wide",
        "no spacing",
        "hardy",
        "classes",
        "static",
        "worst case",
    ],
)
def test_constrained_and_robust_searches_keep_a_valid_bound(reference, count, changes, gap):
    case = fadsopt.load_case(reference, **changes)
    result = fadsopt.optimize(case, ports=count, generations=5)
    assert_sound(case, result)
    assert result.score < (1 + gap) * result.lower_bound


@pytest.mark.parametrize("quantities", ["beta", "alpha,q"])
def test_fewer_objectives_do_at_least_as_well_in_those(reference, optimum, quantities):
    result = fadsopt.optimize(reference, quantities=quantities, generations=5)
    assert_sound(reference, result, quantities=quantities)
    assert (len(result.front) == 1) == (quantities == "beta")
    columns = [1] if quantities == "beta" else [0, 2]
    rivals = (optimum.front.objectives / [0.5, 0.5, 2])[:, columns].mean(axis=1)
    assert result.score < 1.002 * rivals.min()


def test_plain_nsga2_is_feasible_repeatable_and_beaten(reference, optimum):
    options = {"search": "nsga2", "population": 24, "generations": 12, "restarts": 2}
    plain, again, other = (fadsopt.optimize(reference, seed=s, **options) for s in (4, 4, 5))
    assert_sound(reference, plain)
    assert np.array_equal(plain.front.layouts, again.front.layouts)
    assert other.score != plain.score > optimum.score


def test_with_every_port_fixed_the_layout_is_its_own_bound(reference, cross):
    case = fadsopt.load_case(reference, ports={"fixed": cross.ports.tolist()})
    result = fadsopt.optimize(case)
    assert result.score == pytest.approx(fadsopt.evaluate(reference, cross).score)
    assert result.lower_bound == pytest.approx(result.score)


def test_a_shield_with_no_room_has_no_answer(reference):
    case = fadsopt.load_case(reference, ports={"keep_out": [{"y_m": 0, "z_m": 0, "radius_m": 2.1}]})
    with pytest.raises(fadsopt.NoSolutionError, match="keep-out"):
        fadsopt.optimize(case, generations=1, population=8)
