"""The rows on which layouts are judged: a file's, or those of the case's own simulated entry."""

import numpy as np
import pytest

import fadsopt


def along(result, key):
    return np.array([row[key] for row in result.details["along_trajectory"]])


@pytest.fixture(scope="module")
def flown():
    return fadsopt.load_case("msl", trajectory={"file": None, "min_mach": 2.0})


def test_a_case_with_no_file_flies_the_entry_that_the_file_was_written_from(flown):
    filed = fadsopt.load_case("msl", trajectory={"min_mach": 2.0})
    ours, theirs = (fadsopt.evaluate(case, case.baseline) for case in (flown, filed))
    assert ours.score == pytest.approx(theirs.score, rel=0.01)
    assert np.ptp(np.diff(along(ours, "time_s"))) <= 0.25  # one reading of the ports
    assert along(ours, "q_pa").min() >= 850
    assert "simulation" in theirs.details["unused_keys"]
    unused = set(ours.details["unused_keys"])
    assert {"simulation.imu", "simulation.segments", "simulation.entry.sigma"} <= unused
    assert not unused & {"simulation", "simulation.mass_kg", "simulation.entry"}


@pytest.mark.parametrize("file", [{}, {"file": None}])
def test_min_mach_ends_the_window(file):
    case = fadsopt.load_case("msl", trajectory=file | {"min_mach": 10.0})
    assert 10 <= along(fadsopt.evaluate(case, case.baseline), "mach").min() < 10.4
    with pytest.raises(fadsopt.InputError, match=r"min_mach = 50.*Lower trajectory\.min_mach"):
        fadsopt.evaluate(fadsopt.load_case(case, trajectory={"min_mach": 50.0}), case.baseline)


def test_min_mach_ends_the_simulated_readings():
    flight = fadsopt.simulate(fadsopt.load_case("msl", trajectory={"min_mach": 10.0}))
    last, truth = flight.summary()["pressure_window_s"][1], flight.truth
    assert 10 <= np.interp(last, truth["time_s"], truth["mach"]) < 10.2


def test_a_table_that_ends_the_window_early_says_so(flown):
    case = fadsopt.load_case(flown, trajectory={"min_mach": None, "min_q_pa": 300.0})
    with pytest.warns(fadsopt.FadsoptWarning, match="judged only down to there"):
        fadsopt.evaluate(case, case.baseline)


def test_a_case_with_no_entry_at_all_names_both_remedies(flown):
    with pytest.raises(
        fadsopt.InputError, match=r"trajectory\.file or \[envelope\], or a \[simulation\]"
    ):
        fadsopt.evaluate(fadsopt.load_case(flown, simulation=None), flown.baseline)


def test_a_planets_own_wind_is_not_listed_as_stated():
    case = fadsopt.load_case("titan-probe")
    assert "uncertainty" not in " ".join(
        fadsopt.evaluate(case, case.baseline).details["unused_keys"]
    )


def test_the_default_min_q_warns_when_it_drops_most_of_a_simulated_entry(flown):
    case = fadsopt.load_case(flown, simulation={"mass_kg": 200.0}, trajectory={"min_q_pa": None})
    with pytest.warns(fadsopt.FadsoptWarning, match="the default trajectory.min_q_pa"):
        fadsopt.evaluate(case, case.baseline)
