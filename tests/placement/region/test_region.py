"""The region that the search moves in, against the exact test of each zone and map."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path

import fadsopt
from fadsopt.placement.region.limits import Limits
from fadsopt.placement.region.maps import SurfaceMap
from fadsopt.placement.region.zones import Circle, Polygon
from fadsopt.placement.search.space import DesignSpace

NOTCHED = np.array([[0.3, 0.3], [1.5, 0.3], [1.5, 1.2], [0.9, 0.6], [0.3, 1.2]])
AXIS = np.linspace(-2.25, 2.25, 19)
GRID = np.stack(np.meshgrid(AXIS, AXIS), axis=-1).reshape(-1, 2)


@pytest.mark.parametrize("corners", [NOTCHED, NOTCHED[::-1]], ids=["one way", "the other"])
def test_a_polygon_agrees_with_matplotlib(corners):
    points = np.random.default_rng(0).uniform(0, 1.8, (2000, 2))
    assert np.array_equal(
        Polygon(corners).clearance(points) < 0, Path(corners).contains_points(points)
    )


@settings(max_examples=12)
@given(seed=st.integers(0, 10_000), stepped=st.booleans(), on_grid=st.booleans())
def test_the_region_is_where_no_zone_or_map_objects(seed, stepped, on_grid):
    """With polygons that cross themselves, and plateaus that lie exactly at a map's limit."""
    rng = np.random.default_rng(seed)
    where = GRID if on_grid else rng.uniform(-2.2, 2.2, (200, 2))
    values = (
        rng.integers(0, 4, len(where)).astype(float) if stepped else rng.uniform(0, 3, len(where))
    )
    zones = [Polygon(rng.uniform(-1, 1, 2) + rng.uniform(-1, 1, (6, 2))) for _ in range(2)]
    zones.append(Circle(rng.uniform(-1, 1, 2), 0.4))
    limits = Limits(2.0, zones=tuple(zones), maps=(SurfaceMap("tile", where, values, 1.0, 2.0),))
    space, points = DesignSpace(limits, ("sensor",)), rng.uniform(-2, 2, (1000, 2))
    assert np.array_equal(space.reaches(points), limits.allows(points))
    moved = space.repair(points[:100, None])
    assert not space.violation(moved).any()
    assert limits.allows(moved[:, 0].round(6)).all()


def test_a_linear_map_is_cut_on_its_contour():
    found = SurfaceMap("heat", GRID, 100 + 30 * GRID[:, 1], most=112.0)
    assert found.allowed.area == pytest.approx(4.5 * (2.25 + 0.4))
    (ring,) = found.broken_rings(2.0)
    assert (ring[:, 1].min(), ring[:, 1].max()) == pytest.approx((0.4, 2.0), abs=1e-3)


def seams(width):
    """Seventy strips, which leave square islands of this width on a pitch of 0.125 m."""
    half = (0.125 - width) / 2
    strips = [
        np.array([[at - half, -3], [at + half, -3], [at + half, 3], [at - half, 3]])
        for at in 0.125 * (np.arange(35) - 16.5)
    ]
    return [{"polygon_m": strip[:, ::way].tolist()} for strip in strips for way in (1, -1)]


@pytest.mark.parametrize("symmetric", [False, True])
def test_islands_of_four_millimetres_cost_little(reference, symmetric):
    limits = {"keep_out": seams(0.004), "symmetric": symmetric, "min_spacing_m": 0.1}
    found = fadsopt.optimize(
        fadsopt.load_case(reference, ports=limits),
        ports=5,
        quantities="q",
        generations=1,
        population=16,
    )
    assert found.compromise.feasible
    assert np.abs((found.layout.ports + 0.0625) % 0.125 - 0.0625).max() <= 0.002
    assert found.lower_bound <= found.score < 1.05 * found.lower_bound


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"keep_out": [{"y_m": 0, "z_m": 0, "radius_m": 2.1}]}, "nothing is left"),
        (
            {
                "keep_out": [{"polygon_m": [[-3, -1.5], [3, -1.5], [3, 3], [-3, 3]]}],
                "min_spacing_m": 1,
            },
            "at most",
        ),
        (
            {"keep_out": [{"polygon_m": [[-1, -3], [1, -3], [1, 3], [-1, 3]]}], "symmetric": True},
            "centre line",
        ),
    ],
)
def test_no_room_is_said_before_any_search(reference, limits, words):
    with pytest.raises(fadsopt.NoSolutionError, match=f"no room.*{words}"):
        fadsopt.optimize(fadsopt.load_case(reference, ports=limits), ports=7)


def with_map(case, folder, points, values=None, ports=None, **keys):
    values = 100 + 30 * points[:, 1] if values is None else values
    header = "y_m,z_m,heat_flux_wcm2"
    np.savetxt(
        folder / "heat.csv", np.c_[points, values], delimiter=",", header=header, comments=""
    )
    keys = {"file": str(folder / "heat.csv"), "column": "heat_flux_wcm2", "most": 112.0} | keys
    return fadsopt.load_case(case, ports={"maps": [keys], **(ports or {})})


def test_ports_keep_to_a_map_and_press_against_it(reference, tmp_path):
    case = with_map(reference, tmp_path, GRID, least=70.0)
    found = fadsopt.optimize(case, ports=5, generations=1, restarts=2, out=tmp_path / "out")
    z = found.front.layouts[..., 1]
    assert (z.min(), z.max()) == pytest.approx((-1.0, 0.4), abs=1e-4)
    assert -1.0 <= z.min() < z.max() <= 0.4
    assert found.lower_bound <= found.score
    (stored,) = fadsopt.load_result(tmp_path / "out")._context.scene.maps
    assert (stored.label, len(stored.rings)) == ("heat_flux_wcm2 below 70 or above 112", 2)
    (broken,) = fadsopt.evaluate(case, [(0, 0), (1, -0.5), (0, 1)]).violations
    assert "P3" in broken
    assert "it is 130 there" in broken


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (0.5 * GRID, "does not cover"),
        (GRID[GRID[:, 0] >= 0], "add mirror = true"),
        (GRID[np.hypot(*GRID.T) > 1.0], "does not cover"),
        (1000 * GRID, "Check the units"),
        (GRID[GRID[:, 0] == 0], "one line"),
    ],
    ids=["small", "half", "hole", "millimetres", "line"],
)
def test_a_map_must_cover_the_shield(reference, tmp_path, points, words):
    with pytest.raises(fadsopt.InputError, match=rf"heat\.csv.*{words}"):
        with_map(reference, tmp_path, points)


def test_a_map_need_cover_only_where_ports_may_go(reference, tmp_path):
    half = with_map(reference, tmp_path, GRID[GRID[:, 0] >= 0], mirror=True)
    assert half.limits.maps[0](np.array([[-1.1, 0.3]])) == pytest.approx(109)
    small = with_map(reference, tmp_path, 0.5 * GRID, ports={"max_radius_m": 1.1})
    assert "outside the map" in " ".join(fadsopt.evaluate(small, [(0, 0), (0, -2)]).violations)
    with pytest.raises(fadsopt.NoSolutionError, match=r"runs from 32\.5 to 167\.5"):
        fadsopt.optimize(with_map(reference, tmp_path, GRID, most=20.0))
