"""How large the errors that ports share must be, to cover what a table's error shapes leave out."""

from collections.abc import Collection

import numpy as np

from fadsopt.physics.environment.rarefaction import THIN

from .model import PressureModel

GENERATED_SHAPES = frozenset({"chemistry", "mesh", "bending", "ablation"})
"""They compare one code with itself. A shape of any other name is taken to compare two codes."""

FIELD_WITH_TWO_CODES, FIELD_WITH_ONE_CODE, FIELD_WITH_NO_SHAPES = 0.0033, 0.0049, 0.0094
"""What is left of the difference between two codes, by the shapes that are first taken out of it.
`python -m cfd_tables.field` fits them."""

FIELD_LENGTH = 0.2
"""In radii. The same three fits give 0.19, 0.20 and 0.15."""

THIN_AIR_ERROR = 0.027
"""The rms excess of our axial force over LAURA's, where the Knudsen number is above `THIN`."""


def fitted_field(shape_names: Collection[str]) -> float:
    """The 1σ of the field that goes with a table that has these error shapes."""
    if not shape_names:
        return FIELD_WITH_NO_SHAPES
    return FIELD_WITH_ONE_CODE if GENERATED_SHAPES.issuperset(shape_names) else FIELD_WITH_TWO_CODES


def field_cautions(model: PressureModel, field: float) -> list[str]:
    """Whether a table lacks error shapes that a field of this size takes for granted."""
    names, needed = model.shape_names, fitted_field(model.shape_names)
    tabulated = len(model.envelope.machs) > 0
    # With neither shapes nor a field, the case makes no claim about the table's errors.
    claimed = bool(names or field)
    if not (tabulated and claimed) or needed == FIELD_WITH_TWO_CODES or round(field, 6) >= needed:
        return []
    lack = "no error shape that compares it with another code" if names else "no error shapes"
    return [
        f"pressure.errors.field_percent is {100 * field:g}, but the table has {lack}, so every σ "
        f"is too small. Set field_percent = {100 * needed:g} with field_length_m = "
        f"{FIELD_LENGTH * model.forebody.radius:.2g}, or list another code's table in "
        "pressure.errors.alternatives."
    ]


def thin_air_notes(time: np.ndarray, knudsen: np.ndarray, common: float) -> list[str]:
    """When the ports are read in air so thin that this common error does not cover the table's."""
    thin = knudsen > THIN
    if not thin.any() or round(common, 6) >= THIN_AIR_ERROR:
        return []
    first, last = (f"{t:.9g}" for t in np.round(time[thin][[0, -1]], 3))
    return [
        f"the air is thin {f'at {first}' if first == last else f'from {first} to {last}'} s, in "
        f"{thin.sum()} of {thin.size} rows: the Knudsen number is above {THIN:g}. Pressures that "
        f"were computed without viscosity may be {THIN_AIR_ERROR:.1%} too high there (1σ), and q "
        "as much too low, which the stated errors do not cover."
    ]


def thin_air_cautions(time: np.ndarray, knudsen: np.ndarray, common: float) -> list[str]:
    """Nearly every entry begins in thin air. It is cause for a warning if most of it is there."""
    if 2 * np.sum(knudsen > THIN) <= knudsen.size:
        return []
    return [
        f"{note} Unless your table is viscous and was solved at these densities, set "
        f"pressure.errors.common_percent = {100 * THIN_AIR_ERROR:g}."
        for note in thin_air_notes(time, knudsen, common)
    ]
