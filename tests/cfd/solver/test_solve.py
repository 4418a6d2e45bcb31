"""`solve_angles`: what it returns, where it converges, and that its checks can fail."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fadsopt.cfd.solver import (
    COARSE,
    DEFAULT,
    VERY_COARSE,
    FreeStream,
    driver,
    equilibrium_gas,
    frozen_gas,
    perfect_gas,
    solve_angles,
)
from fadsopt.cfd.solver.checks import Checks, faults
from fadsopt.cfd.solver.euler import evaluate
from fadsopt.cfd.solver.grid import Outlet, build_frame, build_wall
from fadsopt.cfd.solver.guess import first_guess
from fadsopt.cfd.solver.newton import GENTLE, Pace, settle
from fadsopt.cfd.solver.solution import describe
from fadsopt.errors import InputError
from fadsopt.physics.geometry.revolved import Profile, SphereCone

MSL = SphereCone.from_dimensions(4.5, 1.125, 70, 0.125)
APOLLO = SphereCone(1.956, 4.694, np.arccos(1.76 / 4.498), 0.196)
MARS, AIR = {"CO2": 0.953, "N2": 0.027, "Ar": 0.02}, {"N2": 0.79, "O2": 0.21}
GAS = perfect_gas(8, 1.25)


def cone(half_angle, shoulder=0.05):
    return SphereCone.from_dimensions(2.0, 0.5, half_angle, shoulder)


@pytest.fixture(scope="module")
def pitched():
    return solve_angles(MSL, GAS, np.radians([16, 0]), VERY_COARSE)


def test_a_solution_is_in_the_packages_axes(pitched):
    tilted, level = pickle.loads(pickle.dumps(pitched))
    assert (tilted.alpha, level.alpha) == (np.radians(16), 0) and not tilted.faults + level.faults
    y, z = tilted.ports.T
    assert y.min() >= 0 and 0.99 * MSL.radius < np.hypot(y, z).max() <= MSL.radius
    assert z[np.argmax(tilted.cp)] > 0.3
    assert tilted.normal_force > 0 and level.normal_force == pytest.approx(0, abs=1e-6)
    meridians = level.cp.reshape(VERY_COARSE.clock + 1, -1)
    assert np.ptp(meridians, axis=0).max() < 1e-5


def test_the_symmetry_plane_runs_from_the_wall_to_the_shock(pitched):
    level = pitched[1]
    plane, axis = level.symmetry_plane, VERY_COARSE.meridian
    assert plane.x.shape == plane.z.shape == tuple(np.add(plane.mach.shape, 1))
    assert plane.x[0, axis] == 0 and plane.x[-1, axis] == pytest.approx(level.standoff, rel=1e-2)
    assert (np.diff(plane.z[-1]) > 0).all()
    assert plane.density[-1, axis] == pytest.approx(GAS.density_ratio, rel=0.03)
    assert plane.pressure[-1, axis] == pytest.approx((2.5 * 64 - 0.25) / 2.25, rel=0.03)
    assert plane.mach[0, axis] < 0.15 and plane.mach[:, [0, -1]].min() > 1


def test_size_does_not_matter_and_neither_does_the_path(pitched):
    *_, small = solve_angles(MSL.scaled(0.1), GAS, np.radians([3, 11, 16]), VERY_COARSE)
    np.testing.assert_allclose(small.cp, pitched[0].cp, atol=2e-5)
    assert 10 * small.standoff == pytest.approx(pitched[0].standoff, rel=1e-3)


@pytest.mark.parametrize(
    ("mach", "shock_deg", "tip", "tolerance"),
    [(8, 50, 0.08, 5e-3), (2, 31.21, 0.02, 0.02), (5, 15.61, 0.01, 0.02)],
)
def test_a_cones_flank_has_the_taylor_maccoll_pressure(mach, shock_deg, tip, tolerance):
    # Start from a conical shock, and integrate inwards to find its cone. The last two are of 10°.
    gamma, shock = 1.4, np.radians(shock_deg)
    normal = mach * np.sin(shock)
    limit = 1 + 2 / ((gamma - 1) * mach**2)  # the greatest speed squared, over V²
    start = np.cos(shock), -np.sin(shock) * (gamma - 1 + 2 / normal**2) / (gamma + 1)

    def slopes(angle, velocity):
        u, v = velocity
        sound = (gamma - 1) / 2 * (limit - u * u - v * v)
        return v, (v * v * u - sound * (2 * u + v / np.tan(angle))) / (sound - v * v)

    def wall(_, velocity):
        return velocity[1]

    wall.terminal = True
    flow = solve_ivp(slopes, (shock, 0.1), start, events=wall, rtol=1e-9)
    heating = (limit - flow.y[0, -1] ** 2) / (limit - np.dot(start, start))
    pressure = (2 * gamma * normal**2 - gamma + 1) / (gamma + 1) * heating ** (gamma / (gamma - 1))

    shape = SphereCone(1.0, tip, flow.t[-1], 0.02)
    (solution,) = solve_angles(shape, perfect_gas(mach, gamma), [0], COARSE)
    flank = np.abs(np.hypot(*solution.ports.T) - 0.7) < 0.15
    np.testing.assert_allclose(
        solution.cp[flank], 2 * (pressure - 1) / (gamma * mach**2), tolerance
    )


@pytest.mark.parametrize(
    ("shape", "make", "composition", "stream", "alpha"),
    [
        (cone(70), equilibrium_gas, MARS, FreeStream(6500.0, 5e-4, 17.0), 25),
        (cone(45), equilibrium_gas, AIR, FreeStream(11_000.0, 2e-4, 14.0), 25),
        (cone(60), frozen_gas, MARS, FreeStream(440.0, 0.01, 350.0), 25),
        (APOLLO, frozen_gas, AIR, FreeStream(9500.0, 2e-4, 14.0), 28),
        (cone(40), frozen_gas, MARS, FreeStream(2000.0, 3e-3, 100.0), 25),
        (cone(75, 0.0), frozen_gas, AIR, FreeStream(640.0, 0.05, 3600.0), 25),
    ],
)
def test_the_envelopes_corners_converge(shape, make, composition, stream, alpha):
    (solution,) = solve_angles(shape, make(composition, stream), [np.radians(alpha)], VERY_COARSE)
    assert solution.faults == ()


def test_the_lee_of_apollo_at_28_degrees_needs_the_damped_tail(monkeypatch):
    """The undamped outlet, which comes first, takes half a minute to fail here."""
    gas = equilibrium_gas(AIR, FreeStream(1550.0, 1.92e-3, 131.7))
    damped = driver._outlets(gas)[1]
    monkeypatch.setattr(driver, "_outlets", lambda _: [damped])
    assert solve_angles(APOLLO, gas, [np.radians(28)])[0].faults == ()


def test_the_damped_tail_changes_the_forebody_less_than_the_grid_does(monkeypatch):
    gas, cps = perfect_gas(5, 1.4), []
    for outlet in driver._outlets(gas)[:2]:
        monkeypatch.setattr(driver, "_outlets", lambda _, outlet=outlet: [outlet])
        (solution,) = solve_angles(APOLLO, gas, [np.radians(12)], COARSE)
        cps.append(solution.cp[np.hypot(*solution.ports.T) < 0.95 * APOLLO.radius])
    np.testing.assert_allclose(*cps, atol=1e-3)


def test_every_gas_shares_one_compiled_program(pitched):
    programs = evaluate._cache_size()
    solve_angles(cone(60), frozen_gas(AIR, FreeStream(2000.0, 0.01, 700.0)), [0], VERY_COARSE)
    assert evaluate._cache_size() == programs


def test_a_small_bend_changes_the_pressure_smoothly_and_in_proportion():
    r = MSL.radius * np.sin(np.linspace(0, np.pi / 2, 2001))
    x, angle = MSL.meridian(r)

    def solve(degrees):
        bend = np.radians(degrees) / MSL.radius
        shape = Profile(r, x - bend * r**2 / 2, np.arctan(np.tan(angle) + bend * r))
        return solve_angles(shape, GAS, [0], COARSE, spaced_like=MSL)[0]

    straight, half, whole = solve(0), solve(0.25), solve(0.5)
    np.testing.assert_array_equal(whole.ports, straight.ports)
    change = whole.cp - straight.cp
    np.testing.assert_allclose(2 * (half.cp - straight.cp), change, atol=0.03 * np.ptp(change))
    radii = whole.ports[: len(change) // (COARSE.clock + 1), 1]
    flank = change[: len(radii)][(radii > 0.6) & (radii < 1.8)]
    assert (flank < 0).all() and (np.diff(flank, 2) > 0).all()  # one arc, with no wiggle


def test_a_wrong_pitot_value_is_a_fault():
    (solution,) = solve_angles(MSL, replace(GAS, pitot_cp=1.03 * GAS.pitot_cp), [0], VERY_COARSE)
    assert len(solution.faults) == 1 and "pitot" in solution.faults[0]


def test_a_flow_stopped_early_is_unsettled_and_loses_mass():
    wall = build_wall(MSL, VERY_COARSE.meridian)
    frame = build_frame(wall, VERY_COARSE, 0.0, Outlet(0.2, 1.2))

    def faults_of(outcome):
        case = describe(outcome, GAS, frame, VERY_COARSE, alpha=0.0, rim=wall.rim, radius=1.0)
        return " ".join(case.faults)

    start = first_guess(GAS, frame)
    early = faults_of(settle(start, GAS, frame, VERY_COARSE, Pace(0.1, 1)))
    assert "did not settle" in early and "mass" in early

    settled = settle(start, GAS, frame, VERY_COARSE, GENTLE)
    assert faults_of(settled) == ""
    settled.flow.cells[0, :, 2, 0] -= 0.1
    assert "ripples" in faults_of(settled)


def test_a_subsonic_outflow_is_a_fault_and_another_outlet_cures_it(monkeypatch):
    gas, short = perfect_gas(2, 1.4), Outlet(0.01, np.radians(45))
    usual = driver._outlets(gas)
    monkeypatch.setattr(driver, "_outlets", lambda _: [short])
    assert "not supersonic" in " ".join(solve_angles(MSL, gas, [0], VERY_COARSE)[0].faults)
    monkeypatch.setattr(driver, "_outlets", lambda _: [short, *usual])
    assert solve_angles(MSL, gas, [0], VERY_COARSE)[0].faults == ()


def test_a_flow_that_cannot_start_returns_its_faults():
    broken = replace(GAS, log_work=np.nan * GAS.log_work)
    for solution in solve_angles(MSL, broken, [0, 0.1], COARSE):
        assert solution.faults[0] == "The flow did not settle."


def test_the_forebody_does_not_feel_the_tail(monkeypatch):
    gas, pressures = perfect_gas(2, 1.4), []
    for outlet in Outlet(0.5, 1.25), Outlet(1.0, 1.25):
        monkeypatch.setattr(driver, "_outlets", lambda _, outlet=outlet: [outlet])
        (solution,) = solve_angles(MSL, gas, [0], COARSE)
        pressures.append(solution.cp[np.hypot(*solution.ports.T) < 2])
    np.testing.assert_allclose(*pressures, atol=1e-3)


def test_nan_fails_every_check():
    assert len(faults(Checks(*[np.nan] * len(Checks._fields)), DEFAULT)) == len(Checks._fields)


@pytest.mark.parametrize("alpha", [-0.1, 16.0, np.nan])
def test_an_angle_out_of_range_is_refused(alpha):
    with pytest.raises(InputError, match="radians"):
        solve_angles(MSL, GAS, [alpha])
