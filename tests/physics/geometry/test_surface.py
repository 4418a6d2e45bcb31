import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fadsopt.physics.geometry.outline import profile_through
from fadsopt.physics.geometry.revolved import SphereCone

TURN = np.linspace(0, np.pi / 2, 80)
SHAPES = {
    "sphere-cone": SphereCone.from_dimensions(4.5, 1.125, 70, 0.125),
    "spherical section": SphereCone.spherical_section(5.03, 6.04, 0.25),
    "profile": profile_through(0.5 * (np.cos(TURN) - 1), np.sin(TURN)),
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@given(fraction=st.floats(0, 0.98), clock=st.floats(0, 2 * np.pi))
def test_a_normal_is_square_to_the_surface_and_points_out(shape, fraction, clock):
    port = fraction * shape.radius * np.array([np.sin(clock), np.cos(clock)])
    steps = 1e-3 * shape.radius * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
    points, normals = shape.surface(port + steps)
    square = np.cross(points[1] - points[2], points[3] - points[4])  # y × z is +x
    assert normals[0] == pytest.approx(square / np.linalg.norm(square), abs=5e-3)
    assert np.linalg.norm(normals[0]) == pytest.approx(1)


def test_the_section_of_a_hemisphere_is_a_half_circle():
    x, _, across, *_ = SphereCone.spherical_section(2, 1, 0).extents.T
    assert np.hypot(x + 1, across) == pytest.approx(1)
    assert (across[0], across[-1], x.max()) == (0, 1, 0)
