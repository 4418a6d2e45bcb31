import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fadsopt import NoSolutionError
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.region.limits import Limits
from fadsopt.placement.region.zones import Circle, Polygon
from fadsopt.placement.search.space import DesignSpace

NOTCHED = np.array([[0.3, 0.3], [1.5, 0.3], [1.5, 1.2], [0.9, 0.6], [0.3, 1.2]])
ZONES = (Circle(np.array([-1.0, 0.0]), 0.3), Polygon(NOTCHED))


@given(seed=st.integers(0, 1000), count=st.integers(3, 12), symmetric=st.booleans())
def test_what_repair_calls_feasible_breaks_no_limit(seed, count, symmetric):
    limits = Limits(2.0, 0.3, symmetric, np.array([[0.0, 0.1]]), ZONES)
    space = DesignSpace(limits, ("sensor",) * (count - 1) + ("low",))
    layouts = space.canonical(space.repair(1.2 * space.random(np.random.default_rng(seed), 20)))
    feasible = space.violation(layouts) == 0
    assert feasible.mean() >= 0.5
    for ports, sound in zip(space.whole(layouts), feasible, strict=True):
        assert not (sound and limits.violations(Layout(ports)))


def test_symmetry_reaches_every_split_between_pairs_and_the_centre_line():
    space = DesignSpace(Limits(2.0, 0.125, symmetric=True), ("sensor",) * 7)
    layouts = space.mirror(space.random(np.random.default_rng(0), 20000))
    assert set(np.sum(layouts[..., 0] == 0, axis=1)) == {1, 3, 5, 7}


def test_canonical_order_forgets_the_order_given():
    space, rng = DesignSpace(Limits(2.0), ("sensor",) * 6), np.random.default_rng(0)
    layouts = space.random(rng, 5)
    assert np.array_equal(space.canonical(layouts), space.canonical(layouts[:, rng.permutation(6)]))


def test_each_broken_limit_is_named():
    limits = Limits(2.0, 0.125, True, np.array([[0.0, 0.0]]), ZONES)
    ports = np.array([[0, 2.1], [0, -1], [0, -1.1], [-1, 0.1]])
    found = " | ".join(limits.violations(Layout(ports)))
    for words in (
        "P1 is at radius 2.1",
        "P2 and P3",
        "P4 is inside keep_out zone 1",
        "fixed",
        "mirror",
    ):
        assert words in found


@pytest.mark.parametrize(("count", "widest"), [(2, 4), (3, 2 * 3**0.5), (4, 2 * 2**0.5), (7, 2)])
def test_known_packings_are_allowed_and_anything_wider_is_not(count, widest):
    DesignSpace(Limits(2.0, widest), ("sensor",) * count).require_room()
    with pytest.raises(NoSolutionError, match="min_spacing_m"):
        DesignSpace(Limits(2.0, 1.01 * widest), ("sensor",) * count).require_room()
