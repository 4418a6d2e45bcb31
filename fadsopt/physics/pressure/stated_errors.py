"""How large the errors that ports share must be, to cover what a table's error shapes leave out."""

from collections.abc import Collection

import numpy as np

from fadsopt.physics.environment.rarefaction import THIN

from .model import PressureModel

PERFECT_GAS_SHAPES = frozenset({"mesh", "bending", "ablation"})
REAL_GAS_SHAPES = PERFECT_GAS_SHAPES | {"chemistry"}
_BUILT_IN_SHAPES = REAL_GAS_SHAPES | {"solver"}

FIELDS = {
    _BUILT_IN_SHAPES: 0.0033,
    REAL_GAS_SHAPES: 0.0049,
    PERFECT_GAS_SHAPES: 0.0085,
    frozenset[str](): 0.0094,
}
"""What is left of the difference between two codes, by the shapes that are first taken out of it.
`python -m cfd_tables.field` fits them."""

FIELD_LENGTH = 0.2
"""In radii. The same fits give 0.15 to 0.20."""

THIN_AIR_ERROR = 0.027
"""The rms excess of our axial force over LAURA's, where the Knudsen number is above `THIN`."""


def fitted_field(shape_names: Collection[str]) -> float:
    """The 1σ of the field for a table with these shapes. Unknown shapes count for nothing."""
    return min(size for shapes, size in FIELDS.items() if shapes.issubset(shape_names))


def field_notes(model: PressureModel, field: float) -> list[str]:
    """Whether a table lacks error shapes that a field of this size takes for granted.

    Nothing is known of a user's own shapes, and a case with no shapes and no field claims nothing.
    """
    names, needed = model.shape_names, fitted_field(model.shape_names)
    judged = len(model.envelope.machs) and _BUILT_IN_SHAPES.issuperset(names) and (names or field)
    if not judged or round(field, 6) >= needed:
        return []
    shapes = f"only the error shapes {', '.join(names)}" if names else "no error shapes"
    return [
        f"pressure.errors.field_percent is {100 * field:g}, but two CFD codes differ by "
        f"{100 * needed:g} where a table has {shapes}, so every σ may be too small. Unless you "
        f"know the table to be better, set field_percent = {100 * needed:g} with field_length_m = "
        f"{FIELD_LENGTH * model.forebody.radius:.2g}."
    ]


def field_cautions(model: PressureModel, field: float) -> list[str]:
    """It is cause for a warning if the table is a generated one, and the field is too small even
    in a gas whose chemistry is known."""
    generated = frozenset(model.shape_names) in (PERFECT_GAS_SHAPES, REAL_GAS_SHAPES)
    too_small = round(field, 6) < FIELDS[REAL_GAS_SHAPES]
    return field_notes(model, field) if generated and too_small else []


def thin_air_notes(time: np.ndarray, knudsen: np.ndarray, common: float) -> list[str]:
    """When the ports are read in air so thin that this common error does not cover the table's."""
    thin = knudsen > THIN
    if not thin.any() or round(common, 6) >= THIN_AIR_ERROR:
        return []
    first, last = (f"{t:.9g}" for t in np.round(time[thin][[0, -1]], 3))
    return [
        f"the air is thin {f'at {first}' if first == last else f'from {first} to {last}'} s "
        f"({thin.sum()} of {thin.size} rows, with Knudsen numbers up to {knudsen.max():.1g}). "
        f"Inviscid pressures may be about {THIN_AIR_ERROR:.1%} too high there, which the σ of q "
        "does not cover."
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
