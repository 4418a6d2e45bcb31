"""Pressures behind tubes and on another clock, from the simulator to each method."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.interpolate import CubicSpline

import fadsopt
from fadsopt import FadsoptWarning
from fadsopt.flight.simulation.recording import with_ports
from fadsopt.flight.timing.flight import with_pressures_on_time
from fadsopt.sensors.ports import PortErrors


def recorded(simulation, errors=None, **timing):
    """The same flight and draws of the ports' errors, with this lag and delay."""
    flight, mission = simulation._flight, simulation._case.require_mission()
    errors = stating(errors or flight.pressures.errors, **timing)
    return with_ports(flight, mission, simulation._truth, flight.pressures.layout, errors, 0)


def stating(errors, lag=0.0, delay=0.0, delay_sigma=0.0):
    ones = np.ones(len(errors.noise))
    return replace(errors, lag=lag * ones, delay=delay * ones, delay_sigma=delay_sigma * ones)


def told(flight, **timing):
    """The record, with a flight file that states only this."""
    errors = stating(flight.pressures.errors, **timing)
    return replace(flight, pressures=replace(flight.pressures, errors=errors))


def test_the_simulated_tubes_follow_an_independent_first_order_system(flown):
    simulation, exact = flown("ballistic"), PortErrors.per_port([PortErrors()] * 7)
    prompt = recorded(simulation, exact).pressures
    late = recorded(simulation, exact, lag=np.r_[0, [0.4] * 6], delay=0.25).pressures
    fine = np.arange(prompt.time[0], prompt.time[-1], 0.005)
    port = CubicSpline(prompt.time, prompt.readings[:, 3])(fine)
    expected = signal.lsim(([1], [0.4, 1]), port, fine - fine[0])[1]
    settled = (prompt.time > prompt.time[0] + 6) & (prompt.time < fine[-1])
    np.testing.assert_allclose(
        late.readings[settled, 3], np.interp(prompt.time[settled], fine, expected), rtol=3e-4
    )
    np.testing.assert_allclose(late.readings[:, 0], prompt.readings[:, 0])
    np.testing.assert_allclose(late.time, prompt.time + 0.25)


@pytest.mark.parametrize("name", ["msl", "ballistic"])
def test_late_pressures_are_named_and_sound_ones_pass_unchanged(flown, name):
    sound = flown(name)._flight
    assert with_pressures_on_time(sound)[0].pressures is sound.pressures
    for timing in ({"lag": 0.1}, {"delay": -0.15}, {"delay": 3.0}):
        with pytest.warns(FadsoptWarning, match="the accelerometers by") as caught:
            with_pressures_on_time(told(recorded(flown(name), **timing)))
        way, size = re.search(r"(trail|lead) .*? by (\S+) s", str(caught[0].message)).groups()
        found = float(size) * (1 if way == "trail" else -1)
        assert found == pytest.approx(sum(timing.values()), abs=0.05)


def test_a_stated_or_estimated_lag_and_delay_bring_q_within_3_sigma(flown):
    simulation = flown("ballistic")
    late = recorded(simulation, lag=0.3, delay=0.2)

    def worst(flight, method="ekf"):
        result = fadsopt.reconstruct(flight, method=method)
        found, truth = result.columns(), simulation.truth
        error = found["q_pa"] - np.interp(found["time_s"], truth["time_s"], truth["q_pa"])
        read = (found["time_s"] > late.pressures.time[0]) & (found["q_pa"] > 850)
        return np.abs(error / found["sigma_q_pa"])[read].max(), result.summary()

    assert worst(late, "airdata")[0] < 3
    error, summary = worst(told(late, delay_sigma=0.5))
    assert error < 3
    assert summary["timing"]["lag_s"] == pytest.approx(0.3, abs=0.08)
    assert summary["timing"]["delay_s"] == pytest.approx(0.2, abs=0.08)
    with pytest.warns(FadsoptWarning):
        error, summary = worst(told(late))
    assert error > 3
    assert not any("Raise" in warning for warning in summary["warnings"])


def test_a_case_gives_every_class_the_clock_and_lag_of_its_sensor():
    kinds = [{"name": n, "ports": 1, "noise_pa": 1.0} for n in "ab"]
    kinds[1]["lag_s"] = 0.0
    case = fadsopt.load_case("msl", sensor={"lag_s": 0.3, "delay_s": 0.1}, transducers=kinds)
    errors = case.nominal.errors_for(["sensor", "a", "b"])
    assert (errors.lag.tolist(), errors.delay.tolist()) == ([0.3, 0.3, 0], [0.1] * 3)
    with pytest.raises(fadsopt.InputError, match="share one clock"):
        fadsopt.load_case("msl", transducers=[kinds[0] | {"delay_s": 0.1}])


def test_what_reads_one_row_at_a_time_says_that_it_ignores_the_keys(flown):
    case = fadsopt.load_case("msl", sensor={"lag_s": 0.3, "delay_s": 0.1})
    unused = fadsopt.evaluate(case, layout=case.baseline).to_dict()["unused_keys"]
    assert {"sensor.lag_s", "sensor.delay_s"} <= set(unused)
    rows = flown("msl")._flight.to_dataframe("pressures")[::100]
    with pytest.warns(FadsoptWarning) as caught:
        fadsopt.airdata(rows, case=case, layout=case.baseline)
    assert any("about 0.4 s before its time_s" in str(each.message) for each in caught)
