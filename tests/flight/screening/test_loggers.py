"""Records as loggers write them: fill values, counters that wrap, and rows outside the flight."""

import numpy as np
import pytest

import fadsopt
from fadsopt import FadsoptWarning, InputError
from fadsopt.flight.screening.fill_values import filled
from fadsopt.flight.screening.flight import screen_flight

TIME = np.round(np.arange(0, 200, 0.04), 9)
NOISE = np.random.default_rng(0).normal(size=(len(TIME), 2))
DRAG = -3.9 - 110 * np.exp(-(((TIME - 80) / 20) ** 2)) + 1e-3 * NOISE[:, 0]
SWING = 2 * np.sin(3 * TIME) + 1e-3 * NOISE[:, 1]


@pytest.fixture
def load(tmp_path):
    (tmp_path / "aero.csv").write_text("alpha_total_deg,mach,cn,ca\n0,1,0,1.6\n0,30,0,1.7\n")
    (tmp_path / "flight.toml").write_text(
        "[planet]\nname = 'mars'\n[vehicle]\nmass_kg = 600.0\nreference_area_m2 = 5.5\n"
        "aero = 'aero.csv'\n[entry]\naltitude_m = 125e3\nlatitude_deg = 0.0\nlongitude_deg = 0.0\n"
        "speed_ms = 5e3\nflight_path_deg = -13.0\nazimuth_deg = 90.0\n"
    )

    def load(time=TIME, axial=DRAG, entry=0.0, data=None, **changes):
        data = {"imu": {"time_s": time, "ax_ms2": axial}, **(data or {})}
        return fadsopt.load_flight(tmp_path, data=data, entry={"time_s": entry}, **changes)

    return load


@pytest.mark.parametrize("value", [0.0, -999.0, 9999.9, 65535.0, 3.4e38])
@pytest.mark.parametrize(
    "rows", [np.s_[2000:2002], np.s_[2000:2004], np.s_[1500:2500:3], np.s_[:3], np.s_[-300:]]
)
def test_fill_values_are_found_to_the_sample(value, rows):
    for step in (1e-6, 0.05):
        column = np.round(DRAG / step) * step
        column[rows] = value
        assert (filled(column[:, None])[:, 0] == (column == value)).all()


def test_zeros_are_found_at_any_phase_of_a_swing_and_alone_in_a_lost_row():
    for first in range(1000, 1053):
        column = SWING.copy()
        column[first : first + 4] = 0
        assert np.flatnonzero(filled(column[:, None])).tolist() == [*range(first, first + 4)]
    both = np.column_stack([DRAG, np.round(NOISE[:, 1])])
    both[2000] = 0
    assert np.argwhere(filled(both)).tolist() == [[2000, 0], [2000, 1]]


def test_sound_channels_have_no_fill_values():
    thrust = np.where((TIME > 20) & (TIME < 50), 60, 0) + 0.02 * NOISE[:, 0]
    thrust += (DRAG + 3.9) * (TIME > 50)
    rolls = np.clip(6 * np.sin(TIME / 5), 0, 4)
    for signal in (DRAG, DRAG + 3.9, SWING, thrust, rolls, NOISE[:, 0], DRAG.clip(-80)):
        for every in (1, 25):
            column = signal[::every]
            forms = [np.round(column / step) * step for step in (1e-6, 0.0479, 0.5)]
            forms += [np.char.mod("%.3g", column).astype(float)]
            for form in forms:
                assert not filled(form[:, None]).any()
                assert not filled(np.repeat(form, 4)[:, None]).any()


def test_a_lost_packet_is_named_and_costs_no_speed(load):
    axial = np.where((TIME >= 80) & (TIME < 80.15), 0, DRAG)
    with pytest.warns(FadsoptWarning, match=r"data.imu.* 4 of 5000 rows, from 80 to 80.12 s"):
        imu = load(axial=axial).imu
    assert (np.isnan(imu.force[:, 0]) == (axial == 0)).all()


@pytest.mark.parametrize(
    ("period", "start", "lowest"),
    [
        (2**32 / 1e6, 4170, 0),
        (2**32 / 1e6, 2100, -(2**31) / 1e6),
        (2**16 / 1e3, 10, 0),
        (2**24 / 1e6, 3, 0),
        (2**32 / 1e9, 1, 0),
        (2**32 / 1e3, 4294900, 0),
        (86400, 86300, 0),
        (604800, 604700, 0),
        (60, 30, 0),
    ],
)
def test_a_counter_is_unwrapped(load, period, start, lowest):
    stamps = (TIME + start - lowest) % period + lowest
    with pytest.warns(FadsoptWarning, match=f"period of {period:.12g} s"):
        flight = load(stamps, entry=float(start))
    np.testing.assert_allclose(flight.imu.time, TIME + start, rtol=0, atol=1e-6)


def test_records_that_wrap_before_their_part_of_the_flight_are_put_on_its_clock(load):
    period, probe = 2**32 / 1e6, {"time_s": np.arange(10.0, 50), "airspeed_ms": 900 + SWING[:40]}
    with pytest.warns(FadsoptWarning):
        late = load((TIME + 4170) % period, entry=4170.0, data={"airspeed": probe})
    np.testing.assert_allclose(late.series["airspeed"].time, probe["time_s"] + period)
    with pytest.warns(FadsoptWarning):
        early = load((TIME - 20) % period, entry=5.0)
    np.testing.assert_allclose(early.imu.time, TIME - 20, atol=1e-6)
    with pytest.warns(FadsoptWarning) as caught:
        load(TIME % 65.536, data={"airspeed": probe})
    assert "Other counts of wraps fit too" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("stamps", "order", "advice"),
    [
        (TIME - 123.45 * (TIME > 123.4), np.s_[:], "add what it lost .*: 123.45 s"),
        (TIME - 5 * (TIME > 70), np.s_[:], "add what it lost .*: 5 s"),
        (np.floor(TIME), np.s_[:], "4800 of 5000 rows share a stamp"),
        (TIME, np.r_[1500:2500, :1500], "Sort the rows"),
        (TIME, np.r_[:2000, 1900:5000], "Sort the rows"),
        (TIME, np.s_[::-1], "Sort the rows"),
    ],
)
def test_sorting_is_advised_only_where_it_mends_the_record(load, stamps, order, advice):
    with pytest.raises(InputError, match=advice) as caught:
        load(stamps[order], DRAG[order])
    assert ("sort" in str(caught.value).lower()) == advice.startswith("Sort")


def test_neither_the_launch_nor_the_ground_has_a_say_in_the_sign(load):
    pad, ground = np.arange(-900, 0, 0.5), np.arange(200, 9000, 0.5)
    time = np.r_[pad, TIME, ground]
    axial = np.r_[9.8 + NOISE[: len(pad), 0], DRAG, 3.7 + 1e-3 * np.sin(ground**2)]
    with pytest.raises(InputError, match="Drag is negative"):
        load(time, -axial)
    with pytest.warns(FadsoptWarning, match="seems to land at 199.96 s"):
        imu = screen_flight(load(time, axial)).imu
    assert imu.time[imu.time >= 0].tolist() == TIME.tolist()
    assert np.median(np.diff(imu.time)) == pytest.approx(0.04)


def test_a_record_ends_before_an_impact_but_not_in_a_steady_descent(load):
    since = (TIME - 170).clip(0)
    resting = np.where(since > 0, -3.7 + 1e-3 * NOISE[:, 0], DRAG)
    with pytest.warns(FadsoptWarning, match="seems to land at 170 s"):
        screen_flight(load(axial=resting - 90 * np.exp(-4 * since) * np.sin(30 * since)))
    opening = resting - 30 * np.exp(-since / 0.5) * (since > 0)
    assert screen_flight(load(axial=opening)).imu.time[-1] == TIME[-1]
