"""Newtonian flow warns where it is far from the exact flow over a cone."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from fadsopt.physics.geometry.revolved import Profile, SphereCone
from fadsopt.physics.pressure.newtonian import Newtonian
from fadsopt.physics.pressure.surface_cp import surface_cp


def cone(degrees, nose=0.05):
    return Newtonian(SphereCone.from_dimensions(2.0, nose, degrees, 0.0), 1.4)


def taylor_maccoll(mach, half_angle, gamma=1.4):
    """Cp on a sharp cone. Speeds are over the greatest that the gas can reach."""

    def slopes(angle, v):
        sound = (gamma - 1) / 2 * (1 - v @ v)
        turning = v[1] ** 2 * v[0] - sound * (2 * v[0] + v[1] / np.tan(angle))
        return v[1], turning / (sound - v[1] ** 2)

    def wall(angle, v):
        return v[1]

    def behind(shock):
        """The half angle of the cone that makes this shock, and its Cp."""
        speed, normal = (1 + 2 / (gamma - 1) / mach**2) ** -0.5, (mach * np.sin(shock)) ** 2
        squeeze = (gamma - 1 + 2 / normal) / (gamma + 1)
        start = speed * np.array([np.cos(shock), -squeeze * np.sin(shock)])
        flow = solve_ivp(slopes, (shock, 0.01), start, rtol=1e-8, events=wall)
        rise = ((1 - flow.y[0, -1] ** 2) / (1 - start @ start)) ** (gamma / (gamma - 1))
        pressure = (2 * gamma * normal - gamma + 1) / (gamma + 1) * rise
        return flow.t[-1], (pressure - 1) / (gamma * mach**2 / 2)

    wall.terminal = True
    weakest, strongest = 1.01 * np.arcsin(1 / mach), np.radians(62)
    return behind(brentq(lambda shock: behind(shock)[0] - half_angle, weakest, strongest))[1]


def test_the_reference_gives_the_tabulated_value():
    assert taylor_maccoll(2, np.radians(15)) == pytest.approx(0.202, abs=0.001)


@pytest.mark.parametrize(
    ("degrees", "mach"),
    [(15, 1.3), (15, 2), (15, 4), (10, 8), (25, 3), (35, 3), (10, 25), (15, 12), (30, 8)],
)
def test_a_cone_is_warned_of_where_the_error_passes_15_percent(degrees, mach):
    model = cone(degrees)
    cp = surface_cp(model, mach, 0.0, np.array([[0.0, 0.6]]))[0]
    error = 1 - cp / taylor_maccoll(mach, np.radians(degrees))
    said = " ".join(model.cautions(np.array([mach, 30.0])))
    assert (f"as a {degrees}° cone" in said) == (error > 0.15)


def test_slender_shapes_that_are_not_plain_cones():
    turn = np.linspace(0, np.pi / 2, 200)
    prolate = Profile(
        np.sin(turn), 3 * (np.cos(turn) - 1), np.arctan2(3 * np.sin(turn), np.cos(turn))
    )
    for model in (Newtonian(prolate, 1.4), cone(10, nose=0.8)):
        assert "slender" in model.cautions(np.array([2.0]))[0]


def test_blunt_shapes_are_quiet():
    hemisphere = Newtonian(SphereCone.spherical_section(2.0, 1.0, 0.0), 1.4)
    for model in (hemisphere, cone(60), cone(70)):
        assert model.cautions(np.array([1.2, 5.0])) == []
    assert cone(15).cautions(np.empty(0)) == []
