"""Coarse forms of the solver study, which compares our flows with the results of others."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from fadsopt.cfd.solver import (
    COARSE,
    VERY_COARSE,
    FreeStream,
    Grid,
    equilibrium_gas,
    perfect_gas,
    solve_angles,
)
from fadsopt.physics.geometry.revolved import Profile, SphereCone

MSL = SphereCone.from_dimensions(4.5, 1.125, 70, 0.125)
ARC = np.linspace(0, np.pi / 2, 721)
HEMISPHERE = Profile(np.sin(ARC), np.cos(ARC) - 1, ARC)
SURFACES = Path(__file__).parents[3] / "cfd_tables" / "surfaces" / "msl"
AXISYMMETRIC = Grid(54, 9, 4)  # the default, with fewer planes


def read(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def solved(forebody, gas, degrees=0, grid=COARSE):
    (solution,) = solve_angles(forebody, gas, [np.radians(degrees)], grid)
    assert solution.faults == ()
    return solution


def cp_at(solution, y, z):
    """A cosine series round the clock, with splines along the radius."""
    radii = solution.ports[solution.ports[:, 0] == 0, 1]
    cp = solution.cp.reshape(-1, len(radii))
    orders = np.arange(len(cp))
    series = np.linalg.solve(np.cos(np.outer(np.linspace(0, np.pi, len(cp)), orders)), cp)
    terms = CubicSpline(radii, series, axis=1)(np.minimum(np.hypot(y, z), radii[-1]))
    return np.sum(terms * np.cos(np.outer(orders, np.arctan2(y, z))), axis=0)


@pytest.mark.parametrize("mach", [3, 4, 6])
def test_a_spheres_standoff_is_van_dykes(reference_data, mach):
    """The table's Mach 2 row is 2.7% below the converged value; see docs/methods/solver.md."""
    published = dict(read(reference_data / "blunt-bodies/sphere_standoff.csv"))
    solution = solved(HEMISPHERE, perfect_gas(mach, 1.4))
    assert solution.standoff == pytest.approx(published[mach], rel=0.02)
    assert abs(solution.checks.peak_error) < 0.003


def test_a_blunt_cone_agrees_with_hy2foam(reference_data):
    _, _, r, _, cp = read(reference_data / "blunt-bodies/sphere_cone_70_m17.csv").T
    shape = SphereCone.from_dimensions(1.326, 1.125, 70, 0.125)
    solution = solved(shape, perfect_gas(17.1, 1.3), grid=AXISYMMETRIC)
    assert rms(cp_at(solution, 0 * r, r) - cp) < 0.012


def test_apollo_agrees_with_the_wind_tunnel(reference_data):
    shape, gas = SphereCone(1.956, 4.694, np.arccos(1.76 / 4.498), 0.196), perfect_gas(10.18, 1.4)
    solution = solved(shape, gas)
    for reading in "ab":
        arc, measured = read(reference_data / f"blunt-bodies/apollo_m10_{reading}.csv").T
        inside = np.abs(arc) < 0.9
        r = 4.694 * np.sin(arc[inside] * 1.956 / 4.694)
        ratio = (cp_at(solution, 0 * r, r) + 2 * gas.pressure) / (gas.pitot_cp + 2 * gas.pressure)
        np.testing.assert_allclose(ratio, measured[inside], atol=0.05)


def test_pathfinders_axial_force_is_lauras(reference_data):
    rows = read(reference_data / "pathfinder/aero.csv")
    (laura,) = rows[(rows[:, 0] == 0) & (rows[:, 1] == 22.3), 3]
    # The archived reconstruction's state when the flight passed Mach 22.3.
    gas = equilibrium_gas({"CO2": 0.953, "N2": 0.027, "Ar": 0.02}, FreeStream(4774, 8.3e-4, 28.3))
    assert gas.mach == pytest.approx(22.3, abs=0.1)
    solution = solved(SphereCone.from_dimensions(2.65, 0.6638, 70, 0.0662), gas)
    assert solution.axial_force == pytest.approx(laura, rel=0.01)


def test_msl_agrees_with_openfoam():
    gamma = json.loads((SURFACES / "mach3_alpha16.json").read_text())["gamma"]
    _, y, z, cp = read(SURFACES / "mach3_alpha16.csv").T
    solution = solved(MSL, perfect_gas(3, gamma), 16)
    assert rms((cp_at(solution, y, z) - cp)[np.hypot(y, z) < 2]) < 0.015


def test_the_pressure_converges_at_about_second_order():
    r, gas = np.linspace(0.1, 0.9, 40), perfect_gas(5, 1.3)
    coarse, middle, fine = (
        cp_at(solved(HEMISPHERE, gas, grid=grid), 0 * r, r)
        for grid in (VERY_COARSE, COARSE, AXISYMMETRIC)
    )
    assert np.log(rms(coarse - middle) / rms(middle - fine)) / np.log(1.5) > 1.7
