"""The fluxes, stencils, grid and linear algebra, each against a known answer."""

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from fadsopt.cfd.solver import VERY_COARSE, Grid, perfect_gas
from fadsopt.cfd.solver.euler import evaluate
from fadsopt.cfd.solver.fluxes import Fluid, euler_flux, hllc_flux
from fadsopt.cfd.solver.grid import CORNER_RADIUS, Outlet, build_frame, build_wall
from fadsopt.cfd.solver.guess import first_guess
from fadsopt.cfd.solver.jacobian import Factors, flatten, jacobian, unflatten
from fadsopt.cfd.solver.stencils import clock_derivative, clock_roughness, face_values
from fadsopt.errors import InputError
from fadsopt.physics.geometry.revolved import SphereCone

NORMAL = np.array([0.6, 0.0, 0.8])
positive, signed = st.floats(0.1, 10), st.floats(-1, 1)
fluids = st.builds(
    lambda p, u, rho: Fluid(p, np.array(u), rho, np.sqrt(1.3 * p / rho)),
    positive,
    st.tuples(signed, signed, signed),
    positive,
)


@given(fluids, fluids)
def test_the_flux_is_consistent_and_conservative(left, right):
    np.testing.assert_allclose(hllc_flux(left, left, NORMAL), euler_flux(left, NORMAL), atol=1e-12)
    there, back = hllc_flux(left, right, NORMAL), hllc_flux(right, left, -NORMAL)
    np.testing.assert_allclose(there, -back, atol=1e-12)


def test_a_supersonic_flux_comes_from_upstream():
    left, right = Fluid(1.0, 5 * NORMAL, 1.0, 1.2), Fluid(2.0, 4 * NORMAL, 2.0, 1.2)
    np.testing.assert_allclose(hllc_flux(left, right, NORMAL), euler_flux(left, NORMAL), rtol=5e-3)


def test_face_values_are_exact_for_a_gentle_parabola():
    edges = np.linspace(0, 0.01, 9)
    means = np.diff(edges**3 / 3) / np.diff(edges)
    lower, upper = face_values(jnp.asarray(means), -1)
    np.testing.assert_allclose([lower, upper], [edges[1:-2] ** 2, edges[2:-1] ** 2], atol=1e-11)


def test_the_clock_stencils_are_exact_for_a_uniform_stream():
    clock = VERY_COARSE.clock_angles[:, None]
    for m in (1, 2):
        slope = clock_derivative(jnp.sin(m * clock), -1.0)
        np.testing.assert_allclose(slope, m * np.cos(m * clock), atol=1e-14)
    np.testing.assert_allclose(clock_roughness(1 + jnp.cos(clock)), 0, atol=1e-14)
    assert clock_roughness(jnp.cos(4 * clock))[0, 0] > 1


@given(st.floats(40, 75), st.floats(0.1, 1.0), st.sampled_from([0.0, 0.01, 0.05, 0.15]))
def test_the_wall_follows_the_shape_to_its_rim(half_angle, nose, shoulder):
    shape = SphereCone.from_dimensions(2.0, nose, half_angle, shoulder)
    wall = build_wall(shape, 54)
    x, r = wall.nodes
    np.testing.assert_allclose(x[: wall.rim], shape.meridian(r[: wall.rim])[0], atol=1e-5)
    assert r[wall.rim] == pytest.approx(1) and r.max() < 1 + CORNER_RADIUS
    assert (np.diff(x) < 0).all() and (np.diff(wall.fan) > -1e-12).all()


def test_a_grid_too_small_for_the_stencils_is_refused():
    with pytest.raises(InputError, match="at least"):
        Grid(24, 2, 4)


def test_the_sparse_jacobian_misses_nothing_and_its_factors_solve_it():
    grid, gas, random = VERY_COARSE, perfect_gas(6, 1.3), np.random.default_rng(0)
    wall = build_wall(SphereCone.from_dimensions(2, 0.5, 60, 0.1), grid.meridian)
    frame = build_frame(wall, grid, 0.1, Outlet(0.3, 1.2))

    def change(unknowns):
        return flatten(evaluate(unflatten(unknowns, grid), gas, frame)[0])

    at = flatten(first_guess(gas, frame))
    at += 1e-3 * random.normal(size=at.size)
    slopes, direction = jacobian(change, at, change(at), grid), random.normal(size=at.size)
    expected = (change(at + 1e-8 * direction) - change(at - 1e-8 * direction)) / 2e-8
    np.testing.assert_allclose(slopes @ direction, expected, atol=2e-4, rtol=1e-4)

    matrix = sparse.csr_array(0.1 * sparse.eye_array(at.size) - slopes, dtype=np.float32)
    solved = Factors(matrix, grid.meridian).solve(matrix @ direction)
    np.testing.assert_allclose(solved, direction, atol=1e-3)
