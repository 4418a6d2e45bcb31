import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st

from fadsopt.physics.geometry.forebody import along_surface, places, size_of, usable
from fadsopt.physics.geometry.meshes.fitting import fit_nose
from fadsopt.physics.geometry.meshes.skin import cast_rays
from fadsopt.physics.geometry.revolved import SphereCone
from tests.ellipsoid import Ellipsoid

BODY = Ellipsoid((2.5, 1.0, 0.6))


def lathed(r, x, sections=96):
    return trimesh.creation.revolve(np.c_[r, x], sections=sections).triangles[..., [2, 0, 1]]


def whole_vehicle(triangles):
    """With an inner skin, a fuselage, a wing and a fin; and holes, and half its faces reversed."""
    rng = np.random.default_rng(0)
    inner = (triangles + np.array([2.5, 0, 0])) * 0.97 - [2.5, 0, 0]
    boxes = ((6, 1.2, 0.7), -6, 0), ((1.5, 14, 0.2), -4, 0), ((1, 0.1, 3), -8, -1.5)
    others = [trimesh.creation.box(size).triangles + np.array([x, 0, z]) for size, x, z in boxes]
    outer = triangles[rng.random(len(triangles)) > 0.003]
    joined = np.concatenate([outer, inner, *others])
    return np.where(rng.random((len(joined), 1, 1)) < 0.5, joined, joined[:, ::-1])


@pytest.mark.parametrize("spoil", [np.array, whole_vehicle])
def test_an_ellipsoid_is_found_within_half_a_millimetre_and_a_degree(spoil):
    fit = fit_nose(spoil(BODY.mesh().triangles) + np.array([3.0, -1.0, 0.5]))
    ports = BODY.scattered(20_000, reach=1.0)
    ports = ports[usable(fit.nose, ports)]
    points, normals = fit.nose.surface(ports)
    points += fit.tip - [3, -1, 0.5]
    assert len(ports) > 0.85 * 20_000
    assert np.abs(BODY.distances(points)).max() < 5e-4
    assert np.degrees(np.linalg.norm(normals - BODY.normals(points), axis=1)).max() < 1
    assert size_of(fit.nose) == pytest.approx([2.5, 2, 1.2], rel=0.05)
    assert 1e-4 < fit.rms_distance < fit.greatest_distance < 2e-3  # the facets' own sag


def test_no_port_may_stand_on_a_sharp_tip_a_crease_or_a_hole():
    triangles = lathed([0, 0.3, 0.5, 0.5, 0], [0, -0.5, -1.5, -3, -3])
    nose = fit_nose(triangles).nose
    on_ray = np.outer([0, 0.15, 0.3, 0.4], [0.6, 0.8])
    assert usable(nose, on_ray).tolist() == [False, True, False, True]
    assert nose.surface(on_ray[1::2])[1][:, 0] == pytest.approx([0.5145, 0.1961], abs=0.01)
    assert size_of(nose)[0] == pytest.approx(1.5, abs=0.03)

    triangles = BODY.mesh(4).triangles
    cut = np.hypot(*(triangles.mean(axis=1)[:, 1:] - [0.4, 0.1]).T) < 0.15
    holed = fit_nose(triangles[~cut]).nose
    assert usable(holed, np.array([[0.4, 0.1], [-0.4, 0.1]])).tolist() == [False, True]


def test_a_capsule_s_mesh_gives_its_cone():
    msl = SphereCone.from_dimensions(4.5, 1.125, 70, 0.125)
    turns = np.radians(np.arange(0, 21, 2.5)), np.radians(np.linspace(20, 90, 12))
    r = np.r_[1.125 * np.sin(turns[0]), 2.125 + 0.125 * np.sin(turns[1])]
    nose = fit_nose(lathed(np.r_[r, 0], np.r_[msl.meridian(r)[0], -2.5])).nose
    ports = Ellipsoid((1, 2.25, 2.25)).scattered(5000, reach=1.0)
    ports = ports[usable(nose, ports)]
    (points, normals), (exact, wanted) = nose.surface(ports), msl.surface(ports)
    assert len(ports) > 4000
    assert np.abs(points - exact).max() < 1e-3
    assert np.degrees(np.linalg.norm(normals - wanted, axis=1)).max() < 1.5


@given(seed=st.integers(0, 10**6))
def test_a_ray_meets_the_foremost_triangle(seed):
    rng = np.random.default_rng(seed)
    triangles, (y, z) = rng.normal(size=(6, 3, 3)), np.sort(rng.normal(size=(2, 9)))
    rays = np.stack([np.ones((9, 9)), *np.meshgrid(y, z, indexing="ij")], axis=-1)
    corners = np.concatenate([np.ones((6, 3, 1)), triangles[..., 1:]], axis=-1)
    shares = np.einsum("yzc,tck->yztk", rays, np.linalg.inv(corners))
    x = np.where((shares > 0).all(-1), np.sum(shares * triangles[..., 0], -1), -np.inf)
    assert cast_rays(triangles, y, z)[0] == pytest.approx(x.max(axis=-1))


@given(y=st.floats(-1.4, 1.4), z=st.floats(-1.4, 1.4), turn=st.floats(0, 7))
def test_a_step_along_the_surface_has_its_length_in_space(y, z, turn):
    shape, port = SphereCone(2.25, 2.1, 0.3, 0.1, true_distances=True), np.array([[y, z]])
    step = along_surface(shape, port, 1e-7 * np.array([[np.cos(turn), np.sin(turn)]]), np)
    apart = np.linalg.norm(places(shape, port + step) - places(shape, port))
    assert apart == pytest.approx(1e-7, rel=1e-4)
