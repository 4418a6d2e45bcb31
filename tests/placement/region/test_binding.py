"""A limit binds where the user means it to, and says how much it rules out."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fadsopt
from fadsopt import FadsoptWarning
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.coverage import ruled_out
from fadsopt.placement.region.limits import Limits
from fadsopt.placement.region.maps import SurfaceMap
from fadsopt.placement.region.zones import disc
from fadsopt.placement.search.space import DesignSpace

RADIUS, HOT = 2.25, np.array([[0.09, 1.3]])
AXIS = np.linspace(-RADIUS, RADIUS, 31)
GRID = np.stack(np.meshgrid(AXIS, AXIS), axis=-1).reshape(-1, 2)
OFF_SHIELD = np.hypot(*GRID.T) > RADIUS
HOLE = np.hypot(*(GRID - HOT).T) < 0.35


def rings(count, rays, reach=RADIUS):
    r, clock = np.meshgrid(np.linspace(0, reach, count + 1)[1:], np.arange(rays) / rays + 0.01)
    around = np.c_[np.sin(2 * np.pi * clock.ravel()), np.cos(2 * np.pi * clock.ravel())]
    return r.reshape(-1, 1) * around


def flux(points):
    """Above 80 within 0.6 m of the hot spot."""
    return 50 + 100 * 0.3 ** (np.sum((points - HOT) ** 2, axis=1) / 0.36)


def table(points, values, **more):
    return {"y_m": points[:, 0], "z_m": points[:, 1], "flux": values, **more}


@pytest.fixture
def mapped(reference, tmp_path):
    def load(rows, ports=None, **keys):
        path = tmp_path / "heat.csv"
        np.savetxt(path, np.transpose([*rows.values()]), "%.6g", ",", header=",".join(rows))
        keys = {"file": str(path), "column": "flux", "most": 80.0} | keys
        return fadsopt.load_case(reference, ports={"maps": [keys], **(ports or {})})

    return load


FACE, BACK = np.vstack([[0, 0], rings(20, 48, RADIUS - 1e-9)]), rings(13, 31, 2.24)
FACE_R, BACK_R = np.hypot(*FACE.T), np.hypot(*BACK.T)
BOTH, BOTH_FLUX = np.vstack([FACE, BACK]), np.r_[flux(FACE), 4 + BACK_R / 3]
AFTERBODIES = {
    "cone": -0.9 - 1.2 * (RADIUS - BACK_R),
    "flat base": np.full(len(BACK), -0.9),
    "flat base at the rim": None,
    "biconic": -0.9 - np.minimum(1.4 * (RADIUS - BACK_R), 1.5),
}


@pytest.mark.parametrize("afterbody", AFTERBODIES)
@pytest.mark.parametrize(("way", "origin"), [(1, 0), (-1, 0), (-1, 7.0)])
def test_a_map_with_x_keeps_only_the_forebody(mapped, reference, afterbody, way, origin):
    x, aft = reference.model.forebody.meridian(FACE_R)[0], AFTERBODIES[afterbody]
    x = np.r_[x, np.full(len(BACK), x.min()) if aft is None else aft]
    case = mapped(table(BOTH, BOTH_FLUX, x_m=origin + way * x))
    assert case.limits.maps[0](HOT) == pytest.approx(150, rel=0.02)
    (said,) = ruled_out(case)
    assert said["share"] == pytest.approx((0.6 / RADIUS) ** 2, rel=0.03)
    assert len(BACK) - 31 <= said["points_behind"] <= len(BACK)


@pytest.mark.parametrize(
    ("headers", "scales", "columns"),
    [
        (
            ("Points:0", "Points:1", "Points:2"),
            (1e3, 1e3),
            {"y_mm": "Points:1", "z_mm": "Points:2"},
        ),
        (("X (in)", "y_m", "z_m"), (1 / 0.0254, 1), {}),
        (("Z", "X", "Y"), (1, 1), {"y_m": "X", "z_m": "Y"}),
        (("Axial", "y_m", "z_m"), (1, 1), {"x_m": "Axial"}),
    ],
)
def test_x_is_found_by_any_name_on_a_rough_shape_with_shared_positions(
    mapped, headers, scales, columns
):
    x = np.r_[-0.15 * FACE_R**2, -0.76 - 1.2 * (RADIUS - FACE_R)]
    positions = scales[0] * x, *(scales[1] * np.vstack([FACE, FACE]).T)
    values = np.r_[flux(FACE), np.where(FACE_R > 2.24, flux(FACE), 5)]
    case = mapped(dict(zip(headers, positions, strict=True), flux=values), columns=columns)
    assert case.limits.maps[0](HOT) == pytest.approx(150, rel=0.02)


@pytest.mark.parametrize("points", [FACE, GRID], ids=["rings", "grid"])
@pytest.mark.parametrize(("cone", "tilt"), [(0, 0), (-0.36, 0), (0.36, 0), (-0.1, 0.3)])
def test_a_forebody_alone_loses_no_point(mapped, points, cone, tilt):
    x = cone * np.hypot(*points.T) + tilt * points[:, 1]
    x += np.random.default_rng(0).normal(0, 1e-3, len(x))
    assert mapped(table(points, flux(points), x_m=x)).limits.maps[0].hidden == 0


def test_an_x_that_cannot_be_read_is_named(mapped):
    with pytest.warns(FadsoptWarning, match="'x_m' is not used.*line 2"):
        mapped(table(FACE, flux(FACE), x_m=np.full(len(FACE), np.inf)))


def test_two_surfaces_with_no_x_are_noticed(mapped):
    with pytest.warns(FadsoptWarning, match="two surfaces.*backshell"):
        mapped(table(BOTH, BOTH_FLUX))


def test_sites_on_the_backshell_are_not_used(reference):
    x = np.r_[-0.36 * FACE_R, AFTERBODIES["cone"]]
    sites = {"x_m": x[::-1], "y_m": BOTH[::-1, 0], "z_m": BOTH[::-1, 1]}
    with pytest.warns(FadsoptWarning, match=f"{len(BACK)} sites are not used.*backshell"):
        kept = fadsopt.load_case(reference, ports={"sites": sites, "max_radius_m": 2.0}).limits
    assert np.array_equal(kept.sites.ports, FACE[::-1])
    assert kept.sites.names[0] == f"S{len(BACK) + 1}"


VOID = HOLE | OFF_SHIELD


@pytest.mark.parametrize(
    ("filler", "mask", "words"),
    [
        (0, {"vtkValidPointMask": ~VOID}, "vtkValidPointMask"),
        (np.nan, {"IBLANK": ~VOID}, "IBLANK"),
        (0, {"mask": VOID}, "mask"),
        (0, {"mask": ~VOID}, "mask"),
        (np.nan, {}, "empty"),
        (-9999, {}, "placeholder"),
        (-1e30, {}, "placeholder"),
    ],
)
def test_no_port_may_stand_among_masked_points(mapped, filler, mask, words):
    with pytest.warns(FadsoptWarning, match=f"has no value on .*{words}"):
        case = mapped(table(GRID, np.where(VOID, filler, flux(GRID)), **mask))
    assert "in a hole" in case.violations(Layout(HOT))[0]
    assert case.violations(Layout(np.array([[0, -1.99]]))) == []
    assert "no port may go there" in ruled_out(case)[0]["text"]


@pytest.mark.parametrize("half", [False, True])
def test_a_mask_off_the_shield_is_as_if_its_rows_were_deleted(mapped, half):
    void = OFF_SHIELD | (half & (GRID[:, 0] < 0))
    masked = mapped(table(GRID, flux(GRID) * ~void, vtkValidPointMask=~void), mirror=half)
    assert ruled_out(masked) == ruled_out(
        mapped(table(GRID[~void], flux(GRID[~void])), mirror=half)
    )


def test_a_patch_of_zeros_with_no_mask_is_noticed_but_a_stagnation_point_is_not(mapped):
    with pytest.warns(FadsoptWarning, match="exactly 0 at .* invalid points"):
        mapped(table(GRID, flux(GRID) * ~HOLE))
    assert mapped(table(GRID, 60 * np.abs(GRID[:, 1]))).warnings == ()


@settings(max_examples=8)
@given(seed=st.integers(0, 10_000))
def test_the_search_keeps_out_of_holes_and_the_shares_agree_with_counting(seed):
    rng = np.random.default_rng(seed)
    where = rng.uniform(-2.2, 2.2, (150, 2))
    values = np.where(rng.random(150) < 0.1, np.nan, rng.uniform(0, 3, 150))
    found = SurfaceMap("heat", where, values, 0.5, 2.0)
    points = rng.uniform(-2, 2, (20_000, 2))
    points = points[np.hypot(*points.T) < 2]
    space = DesignSpace(Limits(2.0, maps=(found,)), ("sensor",))
    assert np.array_equal(space.reaches(points[:1000]), found.allows(points[:1000]))
    blank = np.isnan(found(points))
    assert found.blank_share(disc(np.zeros(2), 2.0)) == pytest.approx(blank.mean(), abs=0.015)
    assert found.broken_share(disc(np.zeros(2), 2.0)) == pytest.approx(
        np.mean(~blank & ~found.allows(points)), abs=0.015
    )


@pytest.mark.parametrize(
    ("factor", "keys", "words"),
    [
        (-1, {}, "All its values are negative.*least = -80"),
        (1, {"most": 8e5}, "runs from 50 to 14.*own unit"),
        (1, {"most": None, "least": 0.025}, "below 0.025"),
        (np.where(np.hypot(*GRID.T) > 2.6, 9, 0.1), {}, "to 14.* on the heat shield"),
    ],
    ids=["sign", "unit", "least", "only off the shield"],
)
def test_a_map_that_rules_out_nothing_warns(mapped, factor, keys, words):
    with pytest.warns(FadsoptWarning, match=rf"maps\[1\].*rules out nothing.*{words}"):
        case = mapped(table(GRID, factor * flux(GRID)), **keys)
    assert "rules out none" in ruled_out(case)[0]["text"]


@pytest.mark.parametrize(
    ("zone", "words"),
    [
        ({"y_m": 100, "z_m": 1300, "radius_m": 250}, "wholly off the heat shield.*millimetres"),
        ({"polygon_m": [[10, 50], [20, 50], [20, 60]]}, "wholly off the heat shield"),
        ({"polygon_m": [[0, 0], [1, 0], [1, 1], [1, 0]]}, "encloses no area"),
    ],
)
def test_a_zone_that_rules_out_nothing_warns(reference, zone, words):
    sound = {"y_m": 0, "z_m": 0, "radius_m": 0.002}
    with pytest.warns(FadsoptWarning, match=f"keep_out zone 2 .*{words}"):
        fadsopt.load_case(reference, ports={"keep_out": [sound, zone]})


def test_each_zone_and_site_list_says_what_it_rules_out(reference):
    zones = [
        {"y_m": 1, "z_m": 0, "radius_m": 0.45},
        {"polygon_m": [[-9, 0.0], [9, 0.0], [9, -9], [-9, -9]]},
        {"y_m": 0, "z_m": 2.15, "radius_m": 0.045},
    ]
    sites = {"y_m": [1, -1, 0, 0.5, -0.5], "z_m": [0.1, 0.1, 1, 1, 1]}
    ports = {"keep_out": zones, "sites": sites, "symmetric": True, "max_radius_m": 2.0}
    *said, listed = json.loads(json.dumps(ruled_out(fadsopt.load_case(reference, ports=ports))))
    assert [zone["share"] for zone in said] == pytest.approx([0.04, 0.5, 0.0004], rel=1e-3)
    assert said[0]["text"].endswith("4% of the heat shield, and 1 of the 5 sites.")
    assert "all of it beyond max_radius_m" in said[2]["text"]
    assert (listed["sites"], listed["usable_sites"]) == (5, 3)
