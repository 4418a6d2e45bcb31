"""A wall that is in a file twice is not averaged in silence. Any other warning fails a test."""

import numpy as np
import pytest

from fadsopt.errors import FadsoptWarning
from fadsopt.files.surfaces.manifest import SolutionSection, SurfaceSection
from fadsopt.files.surfaces.solution import read_solution

R, CLOCK = np.meshgrid(np.linspace(0, 1, 7), np.linspace(0, 2 * np.pi, 9), indexing="ij")
RINGS = np.stack([R**2 / 3, R * np.sin(CLOCK), R * np.cos(CLOCK), 1.8 - R**2], axis=-1)
EARLIER = RINGS * [1, 1, 1, 0.98]


def lines(rings, digits=8):
    return "".join(" ".join(map(str, row)) + "\n" for row in rings.reshape(-1, 4).round(digits))


def zones(*parts):
    return "VARIABLES=x y z cp\n" + "".join(f"ZONE F=POINT\n{part}" for part in parts)


@pytest.fixture
def read(tmp_path):
    def run(text):
        (tmp_path / "wall.dat").write_text(text)
        section = SurfaceSection(forward="-x", down="-z", length_unit="m")
        solution = SolutionSection(file="wall.dat", mach=10, alpha_deg=0)
        return read_solution(tmp_path / "wall.dat", section, solution, 1.4)

    return run


@pytest.mark.parametrize(
    ("parts", "named"),
    [
        ([lines(EARLIER), lines(RINGS)], "1 and 2"),
        ([lines(EARLIER, 6), lines(RINGS[::-1])], "1 and 2"),
        ([lines(RINGS[:4]), lines(RINGS[3:]), lines(EARLIER[5:])], "2 and 3"),
    ],
    ids=["whole", "rounded and in another order", "a part"],
)
def test_zones_that_repeat_nodes_are_named(read, parts, named):
    with pytest.warns(FadsoptWarning, match=rf"wall\.dat: zones {named} repeat the same nodes"):
        read(zones(*parts))


def test_steps_that_follow_each_other_in_one_list(read):
    with pytest.warns(FadsoptWarning, match="the same points 3 times"):
        read("x y z cp\n" + 2 * lines(EARLIER) + lines(RINGS))


def test_steps_whose_rows_are_mixed(read):
    def mixed(*steps):
        return "x y z cp\n" + lines(
            np.random.default_rng(0).permutation(np.reshape(steps, (-1, 4)))
        )

    with pytest.warns(FadsoptWarning, match="the same points 2 times"):
        read(mixed(EARLIER, RINGS))
    assert len(read(mixed(RINGS, RINGS)).points) == 126


def test_neighbours_may_disagree_along_their_edges(read):
    strips = [lines((RINGS, EARLIER)[ring % 2][ring : ring + 2]) for ring in range(6)]
    assert len(read(zones(*strips)).points) == 108


def test_a_copy_with_the_same_values_is_harmless(read):
    assert len(read(zones(lines(RINGS), lines(RINGS, 6))).points) == 126


def test_faces_may_each_list_their_own_corners(read):
    faces = np.array([RINGS[i : i + 2, j : j + 2] for i in range(6) for j in range(8)])
    faces[..., 3] = faces[..., 3].mean(axis=(1, 2), keepdims=True)
    assert len(read("x y z cp\n" + lines(faces)).points) == 192
