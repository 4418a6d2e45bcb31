import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fadsopt.cfd.shape import distance_between, measure_shape, with_radius
from fadsopt.errors import FadsoptWarning, InputError
from fadsopt.physics.geometry.forebody import matching_scale
from fadsopt.physics.geometry.revolved import Profile, SphereCone

MSL = SphereCone.from_dimensions(4.5, 1.125, 70, 0.125)


def outline(shape):
    r = shape.radius * np.sin(np.linspace(0, np.pi / 2, 400))
    return np.column_stack([shape.meridian(r)[0], r])


def along(corners, fractions):
    """(x, r) at fractions of the length of a polyline."""
    corners = np.asarray(corners, float)
    length = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
    return [np.interp(fractions * length[-1], length, column) for column in corners.T]


def revolve(corners, rings=60, span=2 * np.pi, centred=False):
    x, r = along(corners, np.linspace(0, 1, rings)[:, None])
    clock = np.linspace(0, span, round(span / np.pi * 24) + 1)
    grid = np.stack(np.broadcast_arrays(x, r * np.sin(clock), r * np.cos(clock)), -1)
    if centred:
        grid = (grid[1:, 1:] + grid[1:, :-1] + grid[:-1, 1:] + grid[:-1, :-1]) / 4
    return grid.reshape(-1, 3)


def cloud(corners, count, span, seed):
    rng = np.random.default_rng(seed)
    x, r = along(corners, np.sqrt(rng.random(count)))
    clock = span * rng.random(count)
    return np.column_stack([x, r * np.sin(clock), r * np.cos(clock)])


@settings(max_examples=12)
@given(
    st.floats(45, 75),
    st.floats(0.25, 0.9),
    st.floats(0.03, 0.1),
    st.sampled_from(["nodes", "centres", "cloud"]),
    st.sampled_from([np.pi, 2 * np.pi]),
    st.tuples(*[st.floats(-5, 5)] * 3),
)
def test_a_case_accepts_the_measured_sphere_cone(angle, nose, shoulder, kind, span, offset):
    truth = SphereCone.from_dimensions(2, nose, angle, shoulder)
    points = revolve(outline(truth), 50, span, kind == "centres")
    points = cloud(outline(truth), 3000, span, 0) if kind == "cloud" else points
    shape = measure_shape(points + offset)
    assert matching_scale(shape.profile, truth)
    assert shape.profile.radius == pytest.approx(1, abs=0.005)
    assert shape.nose == pytest.approx(offset, abs=0.002)
    r = np.linspace(0, 0.85, 30)
    assert shape.profile.meridian(r)[1] == pytest.approx(truth.meridian(r)[1], abs=np.radians(1.5))


RIM = outline(MSL)[-1, 0]
AFTERBODIES = {
    "backshell": [(RIM - 0.05, 2.24), (-2.5, 0.6), (-2.5, 0)],
    "cylinder": [(-6, 2.25), (-6, 0)],
    "flat base": [(RIM, 0)],
    "hollow shell": [(RIM, 2.1), (-0.25, 0.4), (-0.25, 0)],
}


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("afterbody", AFTERBODIES)
def test_only_the_forebody_is_kept(afterbody, centred):
    points = revolve([*outline(MSL), *AFTERBODIES[afterbody]], 300, centred=centred)
    shape = measure_shape(points)
    assert matching_scale(shape.profile, MSL)
    assert shape.profile.radius == pytest.approx(2.25, rel=0.005)
    x, r, kept = points[:, 0], np.hypot(*points[:, 1:].T), shape.holds(points)
    front = np.abs(x - MSL.meridian(r)[0]) < 0.01
    assert kept[front & (r < 2.2)].all()
    assert not kept[~front & (r < 2.2)].any()
    assert x[kept].min() > RIM - 0.05


@pytest.mark.parametrize(
    ("corners", "half_way"),
    [
        ([(0, 0), (0, 1), (-2, 1), (-2, 0)], (0, 0)),
        ([(0, 0), (-4, 1), (-4, 0)], (-2, np.arctan(4))),
        ([(0, 0), (0.05, 0.3), (-0.05, 0.4), (-0.65, 1)], (-0.15, np.pi / 4)),
    ],
    ids=["flat face", "sharp cone", "hollow nose"],
)
def test_other_forebodies(corners, half_way):
    profile = measure_shape(revolve(corners, 201)).profile
    assert profile.radius == pytest.approx(1, abs=0.005)
    assert profile.meridian(0.5) == pytest.approx(half_way, abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (np.diag([1, 1.05, 1]), "not axisymmetric"),
        (Rotation.from_euler("y", 5, degrees=True).as_matrix(), "not axisymmetric"),
        (np.diag([-1, 1, 1]), "no forward-facing wall"),
        (np.eye(3)[[1, 2, 0]], "surface.forward"),
        (np.zeros((3, 3)), "no forward-facing wall"),
    ],
    ids=["oval", "pitched", "backwards", "sideways", "a point"],
)
def test_what_is_no_forebody(change, message):
    with pytest.raises(InputError, match=message):
        measure_shape(revolve(outline(MSL)) @ change)


ARC = np.linspace(0, np.pi / 2, 100)
HEMISPHERE = np.column_stack([np.cos(ARC) - 1, np.sin(ARC)])


@pytest.mark.parametrize(
    ("corners", "width", "ratio"),
    [
        (HEMISPHERE, 2, "5[01]"),
        (HEMISPHERE, 1.05, "95"),
        ([(0, 0), (0, 1), (-0.3, 1)], 1.2, "8[34]"),
    ],
    ids=["elliptic", "slightly oval", "flat and oval"],
)
def test_an_oval_is_refused_with_its_true_proportions(corners, width, ratio):
    with pytest.raises(InputError, match=rf"about {ratio}% of its greatest\. If it should be"):
        measure_shape(revolve(corners) * [1, width, 1])


def test_a_round_wall_with_a_piece_cut_off_is_measured_with_a_warning():
    points = revolve(HEMISPHERE)
    with pytest.warns(FadsoptWarning, match="does not end in a circle"):
        shape = measure_shape(points[points[:, 1] < 0.8])
    assert shape.profile.radius == pytest.approx(1, abs=0.002)


def test_a_sparse_cloud_does_not_lead_to_a_false_axis():
    shape = measure_shape(cloud([(0, 0), (-0.5, 1), (-0.5, 0)], 500, np.pi, seed=10))
    assert shape.nose[1:] == pytest.approx([0, 0], abs=0.01)
    assert shape.profile.radius == pytest.approx(1, abs=0.02)


def test_distance_is_normal_to_the_wall():
    r = np.array([0.0, 1.0])
    first, second = (Profile(r, -depth * r, np.full(2, np.pi / 4)) for depth in (1, 1.02))
    assert distance_between(first, second) == pytest.approx(0.49 * 0.02 / 2**0.5)


@pytest.mark.parametrize("radius", [0.99, 1.01])
def test_a_stated_radius_moves_only_the_rim(radius):
    profile = with_radius(measure_shape(revolve([(0, 0), (-1, 1)])).profile, radius)
    assert profile.radius == radius
    assert profile.x == pytest.approx(-profile.r, abs=1e-6)
