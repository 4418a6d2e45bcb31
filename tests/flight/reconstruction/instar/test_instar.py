"""INSTAR on a simulated flight, and its narrowing on a linear problem with a known answer."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import fadsopt
from fadsopt.flight.navigation.navigator import UNKNOWNS, Navigator
from fadsopt.flight.phases import Phases
from fadsopt.flight.reconstruction.instar.histograms import histogram
from fadsopt.flight.reconstruction.instar.landing import PRIOR, DispersedNavigation, narrow
from fadsopt.flight.reconstruction.methods import run_method
from fadsopt.flight.reconstruction.options import ReconstructionOptions
from fadsopt.flight.record import LandingSite
from fadsopt.plots.flight.comparison import comparison_figure
from fadsopt.plots.flight.dispersion import dispersion_figure
from fadsopt.plots.style import figure_bytes
from fadsopt.workers.pool import SERIAL, Workers


@pytest.fixture(scope="module")
def estimate(entry):
    return run_method("instar", entry.flight, ReconstructionOptions(flights=256))


def test_the_site_cuts_the_miss_tenfold_and_the_bands_hold_the_truth(entry, estimate):
    found = estimate.diagnostics
    assert found["miss_after_m"] < found["miss_before_m"] / 10
    assert found["iterations"][-1]["kept"] >= 0.985 * 256
    for name in ("radius", "latitude", "longitude", "speed", "density", "q", "alpha", "beta", "ca"):
        assert np.mean(np.abs(entry.scores(estimate, name)) < 3) > 0.97, name
    assert estimate.sigmas["radius"][-1] < 60


def test_the_figures_show_each_method_and_each_histogram(entry, estimate):
    other = replace(estimate, values={"q": 1.02 * estimate.values["q"]})
    figure = comparison_figure({"instar": estimate, "other": other}, Phases.of(entry.flight))
    gap = [line.get_ydata() for line in figure.axes[5].lines if line.get_label() == "difference"]
    assert np.nanmedian(gap[1] - gap[0]) == pytest.approx(2, abs=0.05)
    assert figure_bytes(figure).startswith(b"\x89PNG")
    histograms = estimate.diagnostics["histograms"]
    assert len(dispersion_figure(histograms).axes) == len(histograms) == 9


def test_other_processes_fly_the_same_flights(entry):
    navigator = Navigator.build(entry.flight).until(20.0)
    serial, shared = (
        DispersedNavigation(navigator, 5, False, w).fly(PRIOR, 600, "")
        for w in (SERIAL, Workers(2))
    )
    assert np.array_equal(serial.ends, shared.ends)
    assert len(np.unique(serial.ends, axis=0)) == 600


def test_a_site_outside_the_record_is_refused(entry):
    late = replace(entry.flight, landing=replace(entry.flight.landing, time=1e4))
    with pytest.raises(fadsopt.InputError, match=r"landing\.time_s"):
        run_method("instar", late, ReconstructionOptions())


@dataclass
class Linear:
    """The first three errors move the end point by `spread` metres each, and the rest do not."""

    spread: float

    def ends(self, unit):
        return self.spread * unit[:, :3]


def narrowed(spread, site, truncate=True, uniform=False, flights=4096):
    fleet = DispersedNavigation(Linear(spread), 0, uniform, SERIAL)
    site = LandingSite(0.0, np.array(site, float), 150.0)
    return narrow(fleet, site, fleet.fly(PRIOR, flights, "first"), truncate)


def test_truncation_shrinks_the_spread_and_weights_do_not():
    """Under a wide prior the right answer is uniform in the sphere: σ = R/√5 on each axis."""
    truncated, fair = narrowed(5000, [4000, -6000, 2000])
    assert fair.ends.std(0) == pytest.approx(150 / np.sqrt(5), rel=0.07)
    assert truncated.ends.std(0) == pytest.approx(150 / stats.chi(3).ppf(0.985), rel=0.2)
    for flown in (truncated, fair):
        assert flown.unit[:, 3:].std(0) == pytest.approx(np.ones(UNKNOWNS - 3), abs=0.12)


@pytest.mark.parametrize("uniform", [False, True])
def test_weights_agree_with_plain_rejection(uniform):
    site, rng = [200, 0, -100], np.random.default_rng(0)
    ends = 120 * (
        rng.uniform(-(3**0.5), 3**0.5, (10**5, 3)) if uniform else rng.normal(size=(10**5, 3))
    )
    ends = ends[np.linalg.norm(ends - site, axis=1) < 150]
    weighted, _ = narrowed(120, site, truncate=False, uniform=uniform)
    assert weighted.ends.mean(0) == pytest.approx(ends.mean(0), abs=8)
    assert weighted.ends.std(0) == pytest.approx(ends.std(0), rel=0.12)


def test_when_no_flight_qualifies_the_message_says_what_to_change():
    with pytest.raises(fadsopt.NoSolutionError, match=r"none of 4096 .* 10\.\dσ .*tolerance_m"):
        narrowed(500, [5200, 0, 0])
    with pytest.raises(fadsopt.NoSolutionError, match="Raise --flights"):
        narrowed(5000, [0, 0, 0], truncate=False, uniform=True)


def test_the_normality_test_has_its_stated_size_and_sees_a_uniform():
    rng = np.random.default_rng(0)
    p = np.array([histogram(rng.normal(size=500))["normal_p"] for _ in range(400)])
    assert np.mean(p < 0.05) == pytest.approx(0.05, abs=0.03)
    assert histogram(rng.uniform(size=500))["normal_p"] < 1e-4
