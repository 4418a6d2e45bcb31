"""The σ that `evaluate` predicts, the σ that `airdata` prints, and the errors that it makes."""

import os
import re

import numpy as np
import pytest

import fadsopt


def three_sigmas(trial, rows=1024):
    """The printed and the actual σ of α, β and q, each over the predicted."""
    errors, printed = trial.errors(trial.solve(*trial.draw(rows)))
    assert np.isfinite(errors).mean() > 0.99
    predicted = np.array(list(trial.evaluation().objectives.values()))
    return np.nanmedian(printed, 1) / predicted, np.sqrt(np.nanmean(errors**2, 1)) / predicted


@pytest.mark.parametrize("estimator", ["aided", "pressures"])
@pytest.mark.parametrize(
    ("mach", "layout", "noise_alone"),
    [(2, "cross", False), (5, "spread", True), (12, "cross", True), (25, "spread", False)],
)
def test_they_agree_in_newtonian_flow(trial, estimator, mach, layout, noise_alone):
    for ratios in three_sigmas(trial(layout, mach, estimator, noise_alone=noise_alone)):
        assert ratios == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("estimator", "mach", "options"),
    [
        ("aided", 2.2, {}),
        ("aided", 25, {}),
        ("aided", 3, {"noise_alone": True, "mach_percent": 5}),
        ("pressures", 8, {"noise_alone": True}),
    ],
)
def test_they_agree_with_the_real_gas_table(trial, estimator, mach, options):
    for ratios in three_sigmas(trial("cross", mach, estimator, table=True, **options), 512):
        assert ratios == pytest.approx(1, abs=0.1)


def test_the_printed_sigma_covers_a_second_mach_number_that_the_objective_cannot_see(trial):
    """Real-gas Cp turns back along Mach number, so pressures alone do not reach the bound."""
    at = trial("cross", 18, "pressures", table=True, noise_alone=True)
    errors, printed = at.errors(at.solve(*at.draw(64)))
    assert np.sqrt(np.mean(errors[0] ** 2)) > 1.3 * at.evaluation().objectives["sigma_alpha_deg"]
    assert np.mean(np.abs(errors) < 3 * printed) > 0.98


@pytest.mark.skipif(not os.environ.get("FADSOPT_FULL_SURVEY"), reason="a slow survey")
@pytest.mark.parametrize("estimator", ["aided", "pressures"])
@pytest.mark.parametrize("layout", ["cross", "spread"])
@pytest.mark.parametrize("noise_alone", [False, True])
def test_survey_of_the_real_gas_table(trial, estimator, layout, noise_alone):
    """Prints the figures of docs/methods/airdata.md."""
    for mach in (2.2, 3, 5, 8, 12, 18, 25):
        at = trial(layout, mach, estimator, table=True, noise_alone=noise_alone)
        errors, printed = at.errors(at.solve(*at.draw(1024 if at.aided else 512)))
        predicted = list(at.evaluation().objectives.values())
        ratios = np.array([np.nanmedian(printed, 1), np.sqrt(np.nanmean(errors**2, 1))]) / predicted
        unsolved, missed = np.isnan(errors[0]).mean(), (np.abs(errors) > 3 * printed).any(0).mean()
        print(
            f"{estimator} {layout} {noise_alone=} Mach {mach}: printed {ratios[0].round(2)}, "
            f"actual {ratios[1].round(2)} of predicted; {unsolved:.0%} unsolved, "
            f"{missed:.1%} beyond 3σ"
        )
        assert missed < 0.05
        assert not at.aided or ratios == pytest.approx(1, abs=0.1)


def test_the_mach_numbers_error_plays_no_part_unaided(trial):
    exact, rough = (trial("cross", 2, "pressures", mach_percent=error) for error in (0, 20))
    record = exact.draw(8)
    assert np.array_equal(exact.errors(exact.solve(*record)), rough.errors(rough.solve(*record)))


def test_a_mach_number_given_at_the_edge_of_the_table_is_inside_it(trial):
    at = trial("cross", 2, table=True)
    assert set(at.solve(at.draw(8)[0], np.full(8, 2.0))["status"]) == {"ok"}


def test_evaluate_says_by_how_much_pressures_alone_miss_their_sigma(trial):
    at = trial("cross", 18, "pressures", table=True, noise_alone=True)
    with pytest.warns(fadsopt.FadsoptWarning, match="fit to pressures alone errs") as caught:
        predicted = fadsopt.evaluate(at.case, at.ports).objectives["sigma_alpha_deg"]
    said = float(re.search(r"(\S+) times the σ in α", str(caught[0].message))[1])
    errors, _ = at.errors(at.solve(*at.draw(512)))
    assert said == pytest.approx(np.sqrt(np.nanmean(errors[0] ** 2)) / predicted, rel=0.2)
    sound = trial("cross", 8, "pressures", table=True, noise_alone=True)
    assert not fadsopt.evaluate(sound.case, sound.ports).details["warnings"]
