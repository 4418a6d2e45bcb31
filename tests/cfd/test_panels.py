"""The subsonic solver against closed forms, and against another code."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fadsopt.cfd.panels.compressible import FullPotential
from fadsopt.cfd.panels.flows import SEPARATED, PanelSolver
from fadsopt.cfd.panels.hull import Hull
from fadsopt.cfd.panels.potential import panel_gradients, solve_panels
from fadsopt.physics.geometry.revolved import SphereCone
from tests.ellipsoid import Ellipsoid, direction


def corners(axes, along, around):
    turn, clock = np.linspace(0, np.pi, along + 1)[:, None], np.arange(around) * 2 * np.pi / around
    unit = np.cos(turn) - 1, np.sin(turn) * np.sin(clock), np.sin(turn) * np.cos(clock)
    return np.stack(np.broadcast_arrays(*unit), axis=-1) * axes


def rms_error(body, along, around, alpha, beta):
    flow = solve_panels(corners(body.axes, along, around))
    cp = 1 - flow.speeds_squared(direction(alpha, beta)[None]).ravel()
    # A flat panel's middle is a little inside the ellipsoid.
    points = flow.points.reshape(-1, 3) / body.axes + [1, 0, 0]
    points = (points / np.linalg.norm(points, axis=1, keepdims=True) - [1, 0, 0]) * body.axes
    return np.sqrt(np.mean((cp - body.potential(points, alpha, beta)) ** 2))


def test_the_panels_converge_at_second_order():
    coarse, fine = (rms_error(Ellipsoid(), 15 * k, 10 * k, 0.2, 0.1) for k in (2, 4))
    assert 1.6 < np.log2(coarse / fine) < 2.4


@settings(max_examples=8)
@given(st.floats(0.8, 3), st.floats(0.7, 1.4), st.floats(-0.4, 0.4), st.floats(-0.3, 0.3))
def test_any_ellipsoid_has_lambs_pressures(length, width, alpha, beta):
    assert rms_error(Ellipsoid((length, width, 1.0)), 30, 24, alpha, beta) < 0.015


@pytest.mark.parametrize("alpha", [0, 0.6])
def test_compressibility_adds_to_a_sphere_what_janzen_and_rayleigh_found(alpha):
    nodes, stream, mach = corners(1, 30, 20), direction(alpha, 0), 0.05
    flow = solve_panels(nodes)
    gain = panel_gradients(nodes, FullPotential(nodes, 1.4).gain(mach, stream[None]))
    faster = np.sqrt(flow.speeds_squared(stream[None], gain)) - np.sqrt(
        flow.speeds_squared(stream[None])
    )
    turn = np.arccos(flow.normals @ stream)
    exact = (989 * np.sin(turn) - 1215 * np.sin(3 * turn)) / 7040
    np.testing.assert_allclose(faster[..., 0] / mach**2, exact, atol=0.025)


@pytest.fixture(scope="module")
def hemisphere():
    hull = Hull.of(SphereCone.spherical_section(2.0, 1.0, 0.0), None)
    return PanelSolver(hull, (40, 24), 1.4, 1e-6)


def test_a_hemisphere_at_mach_06_agrees_with_fun3d(hemisphere, reference_data):
    path = reference_data / "noses" / "hemisphere_cylinder_m0.6_fun3d.csv"
    theirs = np.genfromtxt(path, delimiter=",", names=True)
    theirs = theirs[(theirs["alpha_deg"] == 0) & (theirs["clock_from_lee_deg"] == 0)]
    ours = hemisphere.at_mach(0.6, np.zeros((1, 2)))
    cone = np.degrees(np.arcsin(np.hypot(*ours.ports.T).clip(0, 1)))
    errors = ours.cp[:, 0] - np.interp(cone, theirs["cone_deg"], theirs["cp"])
    assert np.abs(errors[cone < 80]).max() < 0.05


def test_a_wider_angle_turns_sonic_sooner_and_bars_the_lee(hemisphere):
    straight, pitched = np.radians([[[0, 0]], [[30, 0]]])
    assert "continued as a cylinder" in hemisphere.hull.afterbody
    assert hemisphere.critical_mach(pitched) < 0.6 < hemisphere.critical_mach(straight) < 0.7
    (area,) = hemisphere.attached(pitched)
    assert area.label == SEPARATED
    assert area.allows(np.array([[0, 0.5], [0, 0.995]])).tolist() == [True, False]
