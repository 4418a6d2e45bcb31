"""Choosing among sites, against trying every choice in a plain loop."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fadsopt
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.region.limits import MIRROR, Limits
from fadsopt.placement.search import sites as site_space
from fadsopt.placement.search.sites import SiteSpace

LOW = {"name": "low", "ports": 2, "noise_pa": 3.0, "cp_error_percent": 0.3}
ERRORS = {"common_percent": 0.7, "field_percent": 0.4, "field_length_m": 0.5}


def tiles(seed, pairs, central):
    rng = np.random.default_rng(seed)
    right = rng.uniform([0.1, -1.4], [1.4, 1.4], (pairs, 2))
    return np.vstack([right, right * MIRROR, np.c_[np.zeros(central), rng.uniform(-2, 2, central)]])


def with_sites(case, folder, points, ports=(), **changes):
    rows = "".join(f"T{n},{y},{z}\n" for n, (y, z) in enumerate(points))
    (folder / "sites.csv").write_text(f"name,y_m,z_m\n{rows}")
    return fadsopt.load_case(
        case, ports={"sites": str(folder / "sites.csv"), **dict(ports)}, **changes
    )


def every_feasible(limits, classes):
    """By `Limits.violations`, which the search does not use."""
    points, free = limits.sites.ports, classes[len(limits.fixed) :]
    usual = free.count("sensor")
    for first in combinations(range(len(points)), usual):
        for second in combinations(sorted(set(range(len(points))) - set(first)), len(free) - usual):
            ports = np.vstack([limits.fixed, points[[*first, *second]]])
            if not limits.violations(Layout(ports, transducers=classes)):
                yield ports


@given(
    seed=st.integers(0, 1000),
    usual=st.integers(1, 3),
    low=st.integers(0, 2),
    symmetric=st.booleans(),
    spacing=st.sampled_from([0.0, 0.5]),
)
def test_every_layout_is_listed_once_and_repair_reaches_only_those(
    seed, usual, low, symmetric, spacing
):
    limits = Limits(1.8, spacing, symmetric, np.array([[0, 0.2]]), (), Layout(tiles(seed, 2, 3)))
    space = SiteSpace(limits, ("sensor",) * (1 + usual) + ("low",) * low)

    def keys(layouts):
        return [frozenset(zip(map(tuple, ports), space.classes, strict=True)) for ports in layouts]

    wanted, listed = (
        keys(every_feasible(limits, space.classes)),
        keys(space.whole(space.every_layout)),
    )
    assert (len(listed), set(listed)) == (len(wanted), set(wanted))
    if wanted:
        layouts = space.repair(np.random.default_rng(seed).uniform(-2, 2, (50, space.free, 2)))
        feasible = space.violation(layouts) == 0
        assert [key in wanted for key in keys(space.whole(layouts))] == list(feasible)
        assert np.array_equal(space.repair(layouts[feasible]), layouts[feasible])


@pytest.mark.parametrize(
    ("count", "sites", "ports", "changes"),
    [
        (4, (7, 2), {"min_spacing_m": 0.4}, {"pressure": {"errors": ERRORS}}),
        (5, (5, 4), {"symmetric": True, "survive_failures": 1}, {}),
        (5, (4, 1), {"fixed": [[0.3, 0.3]]}, {"transducers": [LOW]}),
    ],
    ids=["spacing and shared errors", "symmetry and a lost port", "classes and a fixed port"],
)
def test_the_search_equals_trying_every_choice(
    noisy, tmp_path, monkeypatch, count, sites, ports, changes
):
    case = with_sites(noisy, tmp_path, tiles(1, *sites), ports, **changes)
    layouts = np.array(list(every_feasible(case.limits, case.classes(count))))
    best = CramerRaoCost.of(case, case.classes(count)).costs(layouts).mean(axis=1).min()
    tried = fadsopt.optimize(case, ports=count)
    assert (tried.score, tried.lower_bound) == pytest.approx((best, best), rel=1e-9)
    assert f"the {len(layouts)} choices" in tried.to_dict()["lower_bound_note"]
    monkeypatch.setattr(site_space, "MOST_CHOICES", 0)
    searched = fadsopt.optimize(case, ports=count, generations=1)
    assert searched.score == pytest.approx(best, rel=1e-9)
    assert 0.6 * best < searched.lower_bound < best
    assert searched.front.scores == pytest.approx(tried.front.scores, rel=1e-9)


def test_ports_take_their_sites_names_and_keep_them_when_stored(noisy, tmp_path):
    points = tiles(2, 6, 2)
    case = with_sites(noisy, tmp_path, points, {"fixed": [[0.3, 0.3]], "min_spacing_m": 0.0})
    fadsopt.optimize(case, ports=4, search="nsga2", generations=3, restarts=1, out=tmp_path / "out")
    found = fadsopt.load_result(tmp_path / "out")
    for layout in (found.layout, found.design(len(found.front) - 1)):
        assert layout.names[0] == "fixed 1"
        assert np.array_equal(layout.ports[1:], points[[int(n[1:]) for n in layout.names[1:]]])
    assert np.array_equal(found._context.scene.sites, points)
    twice = [(0.3, 0.3), points[0], points[0], (1, 1)]
    said = " ".join(fadsopt.evaluate(case, twice).violations)
    assert "P2 and P3 are on the same site" in said
    assert "P4 is not one of ports.sites" in said


def test_a_warning_about_an_input_file_stays_with_the_result(noisy, tmp_path):
    rows = "".join(f"{y},{z},low\n" for y, z in tiles(1, 2, 1))
    (tmp_path / "sites.csv").write_text(f"y_m,z_m,transducer\n{rows}")
    with pytest.warns(fadsopt.FadsoptWarning, match="transducer column is not used"):
        case = fadsopt.load_case(noisy, ports={"sites": str(tmp_path / "sites.csv")})
    found = fadsopt.optimize(case, ports=4)
    assert "transducer column" in found.warnings[0]
    assert "transducer column" in fadsopt.evaluate(case, found.layout).details["warnings"][0]


def test_sites_beyond_the_default_radius_are_not_dropped_in_silence(noisy, tmp_path):
    with pytest.warns(fadsopt.FadsoptWarning, match="1 of the 2 sites are not used"):
        with_sites(noisy, tmp_path, [(0, 0), (0, 2.1)], {"max_radius_m": None})


@pytest.mark.parametrize(
    ("extra", "ports", "words"),
    [
        ([[0, 2.3]], {}, r"sites\.csv: site T8 is at radius 2\.3 m, off the heat shield"),
        ([[0, 1], [0, 1]], {}, r"line 11: this site is on line 10 too"),
        ([], {"max_radius_m": 0.1}, r"no room.*0 of the 8 sites.*8 beyond max_radius_m"),
        ([], {"min_spacing_m": 1.9}, r"no room.*no 5 of them are min_spacing_m = 1\.9 apart"),
        ([], {"symmetric": True}, r"no room.*centre line"),
    ],
)
def test_sites_that_cannot_serve_get_a_clear_error(noisy, tmp_path, extra, ports, words):
    with pytest.raises((fadsopt.InputError, fadsopt.NoSolutionError), match=words):
        fadsopt.optimize(with_sites(noisy, tmp_path, [*tiles(1, 4, 0), *extra], ports), ports=5)


def test_the_stored_sample_with_sites_and_a_map_opens_whole(samples):
    stored = fadsopt.load_result(samples / "sites-0.2" / "result")
    scene = stored._context.scene
    assert (len(scene.sites), scene.maps[0].label) == (7, "heat_flux_wcm2 above 90")
    assert stored.design(0).names == stored.layout.names
    assert "F" not in np.ravel(stored.front.port_names)  # the map has 100 there
    assert stored._context.nominal is not None
    again = fadsopt.evaluate(samples / "sites-0.2", stored.layout)
    assert again.feasible
    assert again.score == pytest.approx(stored.score, rel=1e-3)
