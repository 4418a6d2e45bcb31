import re

import numpy as np
import pytest
from scipy.stats import sem, spearmanr

import fadsopt
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.objectives.residual.ensemble import Ensemble, SimulatedEntry, check_machs
from fadsopt.placement.objectives.residual.linear_covariance import LinearCovarianceCost
from fadsopt.placement.objectives.residual.monte_carlo import MonteCarloCost
from fadsopt.placement.objectives.residual.objective import _winner
from fadsopt.placement.objectives.residual.prepared_filter import PreparedFilter
from fadsopt.placement.objectives.residual.without_imu import WithoutImu

HUDDLED = [
    [0, 1.4],
    [0.13, 1.4],
    [-0.13, 1.4],
    [0.07, 1.52],
    [-0.07, 1.52],
    [0.07, 1.28],
    [-0.07, 1.28],
]


@pytest.fixture(scope="module")
def case():
    return fadsopt.load_case("msl", residual={"flights": 4, "draws": 4})


@pytest.fixture(scope="module")
def ensemble(case):
    return Ensemble.of(case, 0)


@pytest.fixture(scope="module")
def objective(case, ensemble):
    return MonteCarloCost.of(case, ensemble, case.baseline.transducers)


@pytest.mark.parametrize("single", [True, False], ids=["the thesis's draw", "dispersed"])
def test_the_objective_is_what_simulate_and_reconstruct_give(case, cli, tmp_path, single):
    case = fadsopt.load_case(case, residual={"single_draw": single, "flights": 1, "draws": 1})
    found = fadsopt.evaluate(case, case.baseline, objective="residual")
    cli("simulate", "--out", tmp_path, *([] if single else ["--dispersed"]))
    cli(
        "reconstruct",
        tmp_path / "flight.toml",
        "--method=ekf",
        "--no-smooth",
        "--out",
        tmp_path / "ekf",
    )
    truth, estimate = (
        np.genfromtxt(tmp_path / name, delimiter=",", names=True)
        for name in ("truth.csv", "ekf/estimate.csv")
    )
    truth = truth[np.isin(truth["time_s"], estimate["time_s"]) & (truth["q_pa"] >= 850)]
    true = truth[np.abs(truth["mach"][:, None] - [24, 20, 18, 16, 14]).argmin(axis=0)]
    seen = estimate[np.searchsorted(estimate["time_s"], true["time_s"])]
    expected = {
        "j_alpha": np.abs(seen["alpha_deg"] - true["alpha_deg"]).max() / 0.5,
        "j_beta": np.abs(seen["beta_deg"] - true["beta_deg"]).max() / 0.5,
        "j_q": np.abs(seen["q_pa"] / true["q_pa"] - 1).max() / 0.02,
    }
    assert found.objectives == pytest.approx(expected, rel=1e-4)


def test_a_diverged_layout_harms_no_other(case, objective):
    alone = objective.costs(case.baseline.ports[None])
    together = objective.costs(np.array([np.full((7, 2), np.nan), case.baseline.ports]))
    assert np.isinf(together[0]).all()
    assert together[1] == pytest.approx(alone[0], rel=1e-9)


def test_the_linear_analysis_ranks_layouts_as_the_full_filter_does(case, ensemble, objective):
    prepared = PreparedFilter.of(
        ensemble.nominal[0], case.errors_of(case.baseline), ensemble.machs[0], case.model
    )
    linear, rng = LinearCovarianceCost.of(case, [prepared]), np.random.default_rng(0)
    spreads = np.geomspace(0.05, 1.3, 6)[:, None, None]
    layouts = [0.3, 0.2] + spreads * rng.uniform(-1, 1, (6, 7, 2))
    predicted, filtered = linear.costs(layouts).mean(axis=1), objective.costs(layouts).mean(axis=1)
    assert spearmanr(predicted, filtered).statistic > 0.75
    assert np.all((filtered / predicted > 0.6) & (filtered / predicted < 2))

    weights, step = rng.random((6, 3)), 1e-5 * rng.normal(size=layouts.shape)
    change = np.sum((linear.costs(layouts + step) - linear.costs(layouts - step)) * weights, 1) / 2
    gradient = linear.descent(layouts, weights)[1]
    assert np.sum(gradient * step, axis=(1, 2)) == pytest.approx(change, rel=1e-3)


def test_the_search_reports_fresh_values_and_layout_matters(case, objective, tmp_path):
    options = {"objective": "residual", "generations": 1, "population": 32, "out": tmp_path}
    result = fadsopt.optimize(case, **options)
    errors = list(result.compromise.details["standard_errors"].values())
    assert fadsopt.load_result(tmp_path).front.standard_errors[0] == pytest.approx(errors)
    assert objective.costs(result.front.layouts[:3]) == pytest.approx(result.front.objectives[:3])
    assert result.score == pytest.approx(result.front.scores.min())
    assert result.compromise.feasible
    assert result.lower_bound is None
    assert 0 < result.compromise.details["standard_errors"]["score"] < result.score / 2

    many = fadsopt.load_case(case, residual={"flights": 8, "draws": 8})
    judge = MonteCarloCost.of(many, Ensemble.of(many, 1), case.baseline.transducers)
    layouts = np.array([result.layout.ports, case.baseline.ports, HUDDLED])
    ours, baseline, huddled = judge.samples(judge.residuals(layouts, False)).mean(axis=2)
    assert ours.mean() < baseline.mean()
    # Huddled ports do about 1.5 times worse, which eight flights can show only roughly.
    assert np.mean(huddled - ours) > 3 * sem(huddled - ours)
    assert np.mean(huddled - 1.5 * ours) > -2 * sem(huddled - 1.5 * ours)


@pytest.mark.parametrize("flights", [1, 4, 8, 16])
def test_luck_seldom_displaces_the_linear_choice_but_a_better_design_does(flights):
    """Twenty designs are equally good, and then the last is made far better."""
    trials, chosen = np.random.default_rng(0).normal(size=(2000, 20, flights, 3)), np.ones(3, bool)
    assert np.mean([_winner(samples, chosen) != 0 for samples in trials]) < 0.015
    trials[0, -1] -= 20
    assert _winner(trials[0], chosen) == (19 if flights > 1 else 0)


def test_check_mach_numbers_follow_the_flight(case, ensemble):
    assert list(ensemble.machs[0]) == [24, 20, 18, 16, 14]
    slow = fadsopt.load_case(case, simulation={"entry": {"speed_ms": 4200.0}})
    entry = SimulatedEntry.of(slow.require_mission(), 0, False)
    machs = check_machs(slow, entry)
    assert entry.window.mach.min() < machs.min() < 0.5 * machs.max() < entry.window.mach.max() < 24
    with pytest.raises(fadsopt.InputError, match="check_mach has 40"):
        check_machs(
            fadsopt.load_case(case, residual={"check_mach": [10.0, 40.0]}), ensemble.nominal[0]
        )


def test_a_case_that_cannot_be_flown_is_told_what_to_add(case, reference, cross):
    with pytest.raises(fadsopt.InputError, match=r"\[simulation\]"):
        fadsopt.evaluate(reference, cross, objective="residual")
    rows_only = fadsopt.load_case(case, scenarios=[{"trajectory": "trajectory.csv"}])
    with pytest.raises(fadsopt.InputError, match="only a trajectory"):
        fadsopt.evaluate(rows_only, cross, objective="residual")


@pytest.mark.slow
def test_robust_options_act_on_the_filter_too(released):
    case = released

    def judged(layout=case.baseline, **changes):
        small = fadsopt.load_case(case, residual={"flights": 1, "draws": 2}, **changes)
        return fadsopt.evaluate(small, layout, objective="residual")

    def values(result):
        return np.array(list(result.objectives.values()))

    nominal = judged()
    losses = np.array(
        [[row[k] for k in nominal.objectives] for row in nominal.details["port_loss"]]
    )
    assert values(judged(ports={"survive_failures": 1})) == pytest.approx(losses.max(axis=0))

    saturated = Layout(case.baseline.ports, transducers=("tiny", *["sensor"] * 6))
    tiny = {"name": "tiny", "ports": 1, "noise_pa": 1.0, "range_pa": 10.0}
    assert values(judged(saturated, transducers=[tiny])) == pytest.approx(losses[0])

    other = {"perturb_trajectory_percent": 5, "weight": 3}
    each = np.array([values(judged(scenarios=[other])), values(nominal)])
    assert np.abs(each[0] / each[1] - 1).max() > 1e-3
    assert values(judged(scenarios=[other, {}])) == pytest.approx([0.75, 0.25] @ each)
    worst = judged(scenarios=[other, {}], robust={"combine": "worst"})
    assert values(worst) == pytest.approx(each.max(axis=0))


@pytest.mark.slow
def test_a_perturbed_table_is_the_truth_and_not_the_filters(case):
    small = fadsopt.load_case(
        case, residual={"flights": 1, "draws": 4}, sensor={"cp_error_percent": 2}
    )
    wrong = fadsopt.load_case(small, scenarios=[{"perturb_pressure_percent": 3}])
    right, fooled = (
        fadsopt.evaluate(x, case.baseline, objective="residual") for x in (small, wrong)
    )
    assert wrong.scenarios[0].mission.model is wrong.model
    assert fooled.score > 1.3 * right.score


def test_it_chooses_among_sites(case):
    ring = [(1.5 * np.sin(turn), 1.5 * np.cos(turn)) for turn in np.arange(7) * 2 * np.pi / 7]
    y, z = np.transpose([(0, 0), *ring])
    sites = {"name": list("ABCDEFGH"), "y_m": y, "z_m": z}
    few = fadsopt.load_case(case, ports={"sites": sites}, residual={"flights": 2, "draws": 1})
    found = fadsopt.optimize(few, objective="residual")
    assert found.compromise.feasible
    assert set(found.layout.names) < set(sites["name"])


def test_a_layout_that_needs_the_imu_to_see_is_doubted(case):
    alone = WithoutImu(case)
    assert not alone.cautions(case.baseline)
    narrow = Layout(case.baseline.ports * [0.1, 1])
    assert re.search(r"nearly blind without the IMU: .* times in β\.", *alone.cautions(narrow))
    assert "cannot give α, β and q" in alone.cautions(Layout(case.baseline.ports[:2]))[0]
