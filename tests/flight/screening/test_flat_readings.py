import numpy as np
import pytest

from fadsopt.flight.screening.flat_readings import clipped, logged_again, stuck


def pulse(rate, noise, step):
    """A deceleration between two quiet stretches, through a converter of this `step`."""
    time = np.arange(0, 200, 1 / rate)
    values = -110 * np.exp(-(((time - 80.3) / 20) ** 2))
    values += np.random.default_rng(0).normal(0, noise, len(time))
    return np.round(values / step) * step if step else values


CONVERTERS = [(n, s) for n in (0, 3e-4, 0.05) for s in (0, 1e-3, 0.0479, 0.5)]


@pytest.mark.parametrize("rate", [1, 8, 200])
def test_a_sound_channel_is_left_alone_however_coarse(rate):
    for noise, step in CONVERTERS:
        values = pulse(rate, noise, step)
        for column in (values, np.char.mod("%.3g", values).astype(float)):
            found = clipped(column), stuck(column), logged_again(column[:, None])
            assert not np.any(found), (noise, step)


def test_a_noiseless_gyro_may_rest_between_manoeuvres():
    done = np.clip(np.arange(3000) % 1000 / 100 - 4, 0, 1)
    for rest in (0, 2.0, -12.0):
        column = rest + 6 * done * (1 - done)
        assert not (clipped(column) | stuck(column)).any()


@pytest.mark.parametrize("rate", [1, 8, 200])
def test_clipping_is_found_to_the_sample(rate):
    for noise, step in CONVERTERS:
        values = pulse(rate, noise, step)
        limit = values[np.abs(values + 80).argmin()]
        assert (clipped(np.maximum(values, limit)) == (values <= limit)).all(), (noise, step)


@pytest.mark.parametrize("rows", [slice(500, 520), slice(500, None), slice(0, 500)])
@pytest.mark.parametrize("level", [0.0, -33.3])
def test_a_stuck_stretch_is_found_to_the_sample(rows, level):
    values, expected = pulse(8, 0.05, 1e-3), np.zeros(1600, bool)
    values[rows], expected[rows] = level, True
    assert (stuck(values) == expected).all()


def test_readings_that_are_logged_again_are_found():
    values = np.repeat(pulse(8, 0.05, 1e-3), 3)[:, None] + [0, 1]
    assert np.mean(logged_again(values) == (np.arange(4800) % 3 > 0)) > 0.99
