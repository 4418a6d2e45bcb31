"""Searches that keep to a cross or a ring."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import fadsopt
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.search.patterns import space_of

QUICK = {"generations": 1, "population": 16}
GRID = np.array(list(product(np.arange(-2, 3) * 0.7, repeat=2)))
pytestmark = pytest.mark.filterwarnings("ignore:.*states no errors that ports share")


def is_cross(ports):
    arm = ports[np.abs(ports[:, 0]) > 1e-9]
    mirrored = np.allclose(np.sort(arm[:, 0]), -np.sort(arm[:, 0])[::-1], atol=1e-9)
    return mirrored and np.allclose(arm[:, 1], arm[:1, 1], atol=1e-9)


def is_ring(ports):
    rim = ports[np.hypot(*ports.T) > 1e-9] @ [1, 1j]
    steps = np.diff(np.sort(np.angle(rim)))
    even = np.allclose(np.abs(rim), abs(rim[0])) and np.allclose(steps, 2 * np.pi / len(rim))
    return even and len(rim) >= len(ports) - 1


@given(seed=st.integers(0, 10**6), count=st.integers(3, 9))
def test_whatever_is_repaired_is_a_cross(noisy, seed, count):
    zone = {"y_m": 0.9, "z_m": 0.0, "radius_m": 0.4}
    case = fadsopt.load_case(noisy, ports={"keep_out": [zone]})
    space = space_of(case.limits, case.classes(count), "cross")
    layouts = space.canonical(space.repair(space.random(np.random.default_rng(seed), 20)))
    assert all(map(is_cross, layouts))
    sound = layouts[space.violation(layouts) == 0]
    assert len(sound) and not any(case.violations(space.layout(ports)) for ports in sound)


def test_the_best_cross_is_as_good_as_another_optimisers(noisy, cli, tmp_path):
    best = fadsopt.optimize(noisy, ports=4, pattern="cross", **QUICK)
    assert all(map(is_cross, best.front.layouts))
    assert best.compromise.feasible and best.lower_bound is None
    cost = CramerRaoCost.of(noisy, noisy.classes(4))

    def score(x):
        ports = np.array([[0, x[0]], [0, x[1]], [x[2], x[3]], [-x[2], x[3]]])
        return cost.costs(ports[None]).mean() + 1e3 * max(np.hypot(*ports.T).max() - 2, 0)

    starts = ([0.5, -1.5, 1, 0], [0, -0.4, 0.4, -0.2], [0.4, -0.4, 1, -1])
    assert best.score < 1.005 * min(minimize(score, x, method="Nelder-Mead").fun for x in starts)
    assert "give cross or ring" in cli("optimize", "--pattern=star", status=2).err


def test_the_best_ring_keeps_to_the_limits(noisy):
    free = fadsopt.optimize(noisy, ports=5, pattern="ring")
    y, z = free.layout.ports[-1]
    zone = {"y_m": float(y), "z_m": float(z), "radius_m": 0.2}
    barred = fadsopt.load_case(noisy, ports={"keep_out": [zone], "symmetric": True})
    found = fadsopt.optimize(barred, ports=5, pattern="ring")
    assert all(map(is_ring, [*free.front.layouts, *found.front.layouts]))
    assert found.compromise.feasible and found.score > free.score


@pytest.mark.parametrize(("pattern", "is_one"), [("cross", is_cross), ("ring", is_ring)])
def test_among_sites_it_is_the_best_of_all_of_that_pattern(noisy, pattern, is_one):
    case = fadsopt.load_case(noisy, ports={"sites": {"y_m": GRID[:, 0], "z_m": GRID[:, 1]}})
    every = np.array([x for x in GRID[list(combinations(range(25), 4))] if is_one(x)])
    least = CramerRaoCost.of(case, case.classes(4)).costs(every).mean(axis=1).min()
    found = fadsopt.optimize(case, ports=4, pattern=pattern)
    assert found.score == pytest.approx(least)
    assert found.compromise.feasible


def test_too_many_crosses_of_sites_to_try_are_searched(noisy):
    y, z = np.array(list(product(np.arange(-7, 8) * 0.2, repeat=2))).T
    case = fadsopt.load_case(noisy, ports={"sites": {"y_m": y, "z_m": z}})
    space = space_of(case.limits, case.classes(7), "cross")
    assert space.every_layout is None
    layouts = space.repair(space.random(np.random.default_rng(0), 50))
    assert all(map(is_cross, layouts)) and not space.violation(layouts).any()


@pytest.mark.parametrize("pattern", ["cross", "ring"])
def test_sites_that_hold_no_pattern_say_so(noisy, pattern):
    y, z = np.random.default_rng(0).uniform(-1, 1, (2, 8))
    case = fadsopt.load_case(noisy, ports={"sites": {"y_m": y, "z_m": z}})
    with pytest.raises(fadsopt.NoSolutionError, match=f"no {pattern} of 4 free ports among"):
        fadsopt.optimize(case, ports=4, pattern=pattern)
