import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from fadsopt.flight.navigation import imu_signal as tools
from fadsopt.flight.record import Imu
from fadsopt.sensors.imu import ImuErrors

TIME = np.arange(0, 4.01, 0.04)


def rate(t):
    return np.transpose([0.2 + 0 * t, 0.3 * np.sin(5 * t), 0.3 * np.cos(5 * t)])


def force(t):
    return np.transpose([-50 - 5 * t, 2 * np.cos(5 * t), np.sin(4 * t)])


def test_increments_match_an_ode_solver_under_coning_and_sculling():
    def change(t, y):
        cosines = y[:9].reshape(3, 3)
        return np.r_[(cosines @ np.cross(np.eye(3), rate(t))).ravel(), cosines @ force(t), y[9:12]]

    epochs = np.array([0.5, 0.75, 1.73])
    found = tools.integrate(tools.Signal(TIME, force(TIME)), tools.Signal(TIME, rate(TIME)), epochs)
    for k in range(2):
        start = np.r_[np.eye(3).ravel(), np.zeros(6)]
        end = solve_ivp(change, epochs[k : k + 2], start, rtol=1e-11, atol=1e-12).y[:, -1]
        turn = Rotation.from_matrix(end[:9].reshape(3, 3)).as_rotvec()
        np.testing.assert_allclose(found.turn[k], turn, atol=1e-6)
        np.testing.assert_allclose(found.velocity[k], end[9:12], atol=1e-4)
        np.testing.assert_allclose(found.position[k], end[12:], atol=1e-3)


def test_the_lever_arm_is_removed():
    arm, change = np.array([-0.5, 0.3, 0.2]), (rate(TIME + 1e-6) - rate(TIME - 1e-6)) / 2e-6
    felt = force(TIME) + np.cross(change, arm) + np.cross(rate(TIME), np.cross(rate(TIME), arm))
    record = Imu(TIME, felt, rate(TIME), ImuErrors(0, 0, np.zeros((5, 3))), arm)
    assert np.abs(felt - force(TIME)).max() > 0.5
    error = np.abs(tools.at_centre_of_mass(record).force - force(TIME))
    assert error[1:-1].max() < 3e-3
    assert error.max() < 0.05


def test_spikes_are_found_and_a_step_or_a_steep_ramp_is_not():
    time = np.arange(500.0)
    clean = np.column_stack([np.exp(time / 40), 10.0 * (time > 250), np.sin(time / 3)])
    samples = clean + np.random.default_rng(0).normal(0, 0.01, clean.shape)
    samples[[100, 300], [0, 1]] += 20
    assert np.argwhere(tools.spikes(samples, 0.01)).tolist() == [[100, 0], [300, 1]]


def test_noise_is_measured_beside_a_large_signal():
    rng, signal = np.random.default_rng(0), -100 * np.exp(-(np.linspace(-4, 1, 8000) ** 2))
    noisy = signal * (1 + rng.normal(0, 0.002, 8000)) + rng.normal(0, 3e-4, 8000)
    assert tools.noise_of(noisy[:, None]) == pytest.approx(3e-4, rel=0.15)
    assert tools.relative_noise_of(noisy) == pytest.approx(0.002, rel=0.15)


def test_a_gap_is_bridged_straight_and_one_missing_sample_is_no_gap():
    samples = force(TIME)
    samples[10, 0] = samples[50:75, 1] = samples[:, 2] = np.nan
    signal = tools.Signal(TIME, samples)
    np.testing.assert_allclose(signal.gap(TIME[[10, 62]]), [[0, 0, np.inf], [0, 1.04, np.inf]])
    np.testing.assert_allclose(signal(TIME[[10]])[0], force(TIME[10]) * [1, 1, 0])
    assert signal(TIME[[62]])[0, 1] == pytest.approx(samples[[49, 75], 1].mean())
