"""Faults injected into `airdata`, against the figures that `evaluate` gives for them."""

from pathlib import Path

import numpy as np
import pytest

import fadsopt


def with_fault(trial, port, size, rows=128, **options):
    """A record in which a port is off by `size` times its detectable bias."""
    readings, machs = trial.draw(rows, **({"seed": port} | options))
    ports = trial.evaluation().details["faults"]["ports"]
    readings[:, port] += size * ports[port]["detectable_bias_pa"]
    return readings, machs


def caught(air):
    return (air["rejected"] != "") | (air["suspects"] != "")


def assert_no_wrong_value(trial, air):
    errors, sigmas = trial.errors(air)
    assert np.mean((np.abs(errors) > 4 * sigmas).any(0)) < 0.03


@pytest.mark.parametrize(
    ("estimator", "ports"), [("aided", range(0, 7, 2)), ("pressures", range(4, 7))], ids=str
)
def test_the_detectable_bias_is_caught_in_four_rows_of_five_and_named(trial, estimator, ports):
    at, shares = trial("spread", 3, estimator), []
    for port in ports:
        air = at.solve(*with_fault(at, port, (-1) ** (port // 2)))
        assert (air.failed_ports, air.suspect_ports) == ((f"P{port + 1}",), ())
        assert_no_wrong_value(at, air)
        shares.append(np.mean(air["rejected"] == f"P{port + 1}"))
    assert shares == pytest.approx([0.8] * len(shares), abs=0.12)
    assert np.mean(shares) == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize("layout", ["spread", "cross"])
def test_a_sound_port_raises_one_false_alarm_in_a_thousand_and_no_warning(trial, layout):
    at = trial(layout, 8)
    air = at.solve(*at.draw(2048))
    assert 0.4 < 1000 * caught(air).mean() / 7 < 1.6
    assert (air.failed_ports, air.suspect_ports, air.warnings) == ((), (), ())
    assert set(air["status"]) == {"ok"}


def test_an_error_that_lasts_is_no_more_proof_for_being_repeated(trial):
    """One port is 3σ off throughout, so a third of the rows fail the w-test."""
    at = trial("spread", 8, field_percent=1.5)
    _, machs = at.draw(256, lasting=True)
    quiet = trial("spread", 8, noise_alone=True).draw(256)[0]
    quiet[:, 2] += 3 / 4.13 * at.evaluation().details["faults"]["ports"][2]["detectable_bias_pa"]
    air = at.solve(quiet, machs)
    assert caught(air).mean() > 0.05
    assert (air.failed_ports, air.suspect_ports, air.warnings) == ((), (), ())


@pytest.mark.parametrize(("seed", "size"), [(0, 1.5), (1, 1.5), (2, -4)])
def test_the_side_ports_of_a_cross_are_not_told_apart(trial, seed, size):
    at = trial("cross", 8)
    air = at.solve(*with_fault(at, 5 + seed % 2, size, seed=seed, lasting=True))
    assert (air.summary()["failed_ports"], air.summary()["suspect_ports"]) == ([], [["P6", "P7"]])
    assert any("port P6 or P7 is at fault" in warning for warning in air.warnings)
    assert np.isnan(air["beta_deg"][caught(air)]).all()
    assert_no_wrong_value(at, air)


def test_a_fault_that_comes_and_goes_costs_only_its_own_rows(trial):
    at = trial("cross", 8)
    readings, machs = at.draw(256)
    readings[100:104, 5] *= 1.15
    air = at.solve(readings, machs)
    assert air.suspect_ports == (("P6", "P7"),)
    assert np.flatnonzero(np.isnan(air["q_pa"])).tolist() == [100, 101, 102, 103]


def test_a_second_fault_does_not_settle_which_side_port_has_the_first(trial):
    at = trial("cross", 8)
    readings, machs = at.draw(32)
    air = at.solve(readings * [1, 1.1, 1, 1, 1, 1, 1.25], machs)
    assert (air.failed_ports, air.suspect_ports) == (("P2",), (("P6", "P7"),))


def test_two_ports_that_fail_together_are_both_named(trial):
    at = trial("spread", 8)
    readings, machs = at.draw(32)
    air = at.solve(readings * [1, 1, 0.8, 1, 1, 1, 1.15], machs)
    assert air.failed_ports == ("P3", "P7")
    assert_no_wrong_value(at, air)


@pytest.mark.parametrize("noise_alone", [False, True])
def test_one_spare_reading_shows_a_fault_and_names_no_port(trial, noise_alone):
    at = trial("four", 8, noise_alone=noise_alone)
    air = at.solve(*with_fault(at, 1, 1))
    assert (air.failed_ports, air.suspect_ports) == ((), (("P1", "P2", "P3", "P4"),))
    assert (air.noise_factor, np.mean(air["status"] == "poor_fit")) == pytest.approx((1, 0.8), 0.15)
    assert_no_wrong_value(at, air)


def test_one_spare_reading_still_measures_understated_noise(trial):
    at = trial("four", 8, noise_alone=True)
    readings, machs = at.draw(256)
    air = at.solve(readings + 1.5 * (readings - readings.mean(0)), machs)
    assert (air.noise_factor, air.suspect_ports) == (pytest.approx(2.5, rel=0.2), ())


def test_a_sound_port_is_not_dropped_to_pull_a_flow_back_inside_its_calibration():
    """A hemisphere whose flow separates, calibrated to ±20° and swept to β = −50°."""
    folder = Path(__file__).parent / "beyond-calibration"
    with pytest.warns(fadsopt.FadsoptWarning):
        air = fadsopt.airdata(folder / "pressures.csv", calibration=folder / "tunnel.csv")
    assert list(air["status"]) == ["ok"] * 9 + ["outside_model"] * 12
    assert (air.failed_ports, set(air["rejected"])) == ((), {""})
    assert "4 of the rows outside the model would fit inside it" in air.warnings[1]


def test_a_flow_beyond_a_table_blames_no_port_but_a_dead_port_is_still_named(trial):
    """Beyond the table, Cp changes as Newtonian theory says."""
    at, newtonian = trial("cross", 8, table=True), trial("cross", 8).case

    def cp(case, total, clock):
        angles = {"alpha_deg": total * np.cos(clock), "beta_deg": total * np.sin(clock)}
        return np.ravel(fadsopt.sample_cp(case, at.ports, mach=8, **angles))

    beyond = [
        cp(at.case, 24, clock) + cp(newtonian, total, clock) - cp(newtonian, 24, clock)
        for total in (30, 40)
        for clock in (0, 1.6, 2.3, np.pi)
    ]
    dead = at.draw(4)[0] * [1, 1, 1, 1, 1, 1, 0]
    air = at.solve(9000 * (np.maximum(beyond, 0) + 2 / at.case.gamma / 64), np.full(8, 8.0))
    assert np.isnan(air["q_pa"]).all()
    assert (air.failed_ports, air.suspect_ports, set(air["rejected"])) == ((), (), {""})
    assert at.solve(dead, np.full(4, 8.0)).failed_ports == ("P7",)
