"""Random meshes for the readers' tests, and the wall that each should be read as."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from fadsopt.files.surfaces.manifest import SurfaceSection
from fadsopt.files.surfaces.solution import read_wall


def wall_in(path, **settings):
    return read_wall(path, SurfaceSection(forward="-x", down="-z", length_unit="m", **settings))


def rows_of(wall, name="cp"):
    return np.column_stack([wall.points, wall.values[name]])


class Mesh(NamedTuple):
    """`arrays` has Cp among others, on the faces if `centred` and else on the nodes."""

    nodes: np.ndarray
    faces: list[np.ndarray]
    arrays: dict[str, np.ndarray]
    centred: bool

    def rows(self):
        centres = [self.nodes[face].mean(axis=0) for face in self.faces]
        return np.column_stack([centres if self.centred else self.nodes, self.arrays["Cp"]])


@st.composite
def meshes(draw, corners=(3, 4, 5, 7), mixed=True, centred=(False, True)):
    """Every node is used, and every number is exact in single precision."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    sizes = rng.choice(corners if mixed else [rng.choice(corners)], draw(st.integers(1, 40)))
    faces = [rng.choice(30, size, replace=False) for size in sizes]
    used = np.unique(np.concatenate(faces))
    on_faces = draw(st.sampled_from(centred))
    others = draw(st.lists(st.sampled_from(["Density", "Y_Plus", "Heat flux", "p"]), unique=True))

    def numbers(*shape):
        return rng.integers(-4000, 4000, shape) / 16

    names = rng.permutation(["Cp", *others]).tolist()
    arrays = {name: numbers(len(faces) if on_faces else len(used)) for name in names}
    return Mesh(numbers(len(used), 3), [np.searchsorted(used, f) for f in faces], arrays, on_faces)
