from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fadsopt import Layout
from fadsopt.physics.geometry.revolved import SphereCone
from fadsopt.placement.handover.holes import HolePattern
from fadsopt.plots.drawing.labels import LINE_HEIGHT, around, half_sizes, in_a_column
from fadsopt.plots.drawing.sheets import drawing_sheets
from fadsopt.plots.drawing.views import Projection

MSL = SphereCone.from_dimensions(4.5, 1.125, 70, 0.125)


def sheets(layout, violations=(), warnings=()):
    holes = HolePattern(layout, MSL, "my $case$", "ours", "crlb", 0.5, True, violations, warnings)
    return drawing_sheets(holes)


def on_paper(figure, artist, points):
    return artist.get_transform().transform(points) / figure.dpi * 25.4


def test_the_views_are_to_scale_and_from_the_sides_that_they_name():
    (sheet,) = sheets(Layout([(0, 0), (1.0, 0.5), (-0.25, -1.5)]))
    front, near, far = (
        on_paper(sheet, line, line.get_xydata())
        for view in ("front", "near", "far")
        for line in sheet.artists
        if line.get_gid() == f"{view} ports"
    )
    texts = [(t.get_text(), on_paper(sheet, t, t.get_position())) for t in sheet.texts]
    assert any(text.startswith("Scale 1:25 on A3") for text, _ in texts)
    # Face a vehicle, and its right is on your left. From its left, it flies to your left.
    assert front[1:] - front[0] == pytest.approx(np.array([[-40, -20], [10, 60]]))
    assert near[1] - near[0] == pytest.approx([19.25, 60], abs=0.01)
    assert far[:, 1] == pytest.approx([front[1, 1]])
    # The triads and the rulers agree with that.
    triads = [(text, at) for text, at in texts if text in ("+x", "+y", "+z")]
    assert [text for text, _ in triads] == ["+y", "+z", "+x", "+z"]
    for (_, left), (_, down) in (triads[:2], triads[2:]):
        assert left[0] < down[0] and left[1] > down[1]
    y_ruler, z_ruler = (at for text, at in texts if text == "+1000")
    assert (y_ruler[0], z_ruler[1]) == pytest.approx((front[1, 0], front[0, 1] - 40))
    assert dict(texts)["90°"][0] < front[0, 0] - 90


def test_every_port_and_doubt_is_on_some_sheet():
    turn, names = np.arange(70), tuple(f"a plug with a long name, {n}" for n in range(70))
    layout = Layout(0.2 * np.sqrt(turn)[:, None] * np.c_[np.sin(turn), np.cos(turn)], names)
    figures = sheets(layout, ("one is too far out",), ("Mind the gap.",))
    first, second = ([text.get_text().strip() for text in figure.texts] for figure in figures)
    assert {"NOT FEASIBLE: one is too far out.", "Warning: Mind the gap."} <= set(first)
    verdict = "LIMITS ON THE PORTS: broken. NOT FEASIBLE: DO NOT DRILL. Read the warnings."
    assert verdict in set(first) & set(second)
    assert tuple(text for text in first + second if text in names) == names


@given(diameter=st.floats(0.05, 20), cone=st.floats(20, 85))
def test_any_shield_fits_the_sheet_and_fills_it(diameter, cone):
    view = Projection.of(SphereCone.from_dimensions(diameter, diameter / 4, cone, 0))
    assert 2 * view.radius * view.scale == pytest.approx(1000 * diameter)
    assert 0.66 < max(2 * view.radius / 180, (2 * view.radius + view.depth) / 215) < 1 + 1e-8


@given(seed=st.integers(0, 1000), spread=st.sampled_from([0, 2, 30]))
def test_the_labels_of_a_cluster_cover_nothing(seed, spread):
    ports = np.random.default_rng(seed).uniform(-spread, spread, (9, 2))
    halves = half_sizes(["T-104"] * len(ports))
    spots = around(ports, halves, np.empty((0, 2)), 90)
    assert all((np.abs(a - b) >= 2 * halves[0]).any() for a, b in combinations(spots, 2))
    assert (np.abs(spots[:, None] - ports) > halves[0]).any(axis=-1).all()
    heights = in_a_column(ports[:, 1], 20)
    assert np.diff(heights[np.argsort(ports[:, 1])]).min() > LINE_HEIGHT - 1e-9
    assert np.abs(heights).max() < 20 + 1e-9
