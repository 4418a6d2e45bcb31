"""How a mesh or a flow solution says which way it points, and in what unit."""

from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from fadsopt.files.columns.units import find_unit, unit_fault


def _signed(axis: object) -> object:
    return f"{axis.strip().lower():+>2}" if isinstance(axis, str) else axis


def _unit_of(dimension: str) -> AfterValidator:
    def known(unit: str) -> str:
        if not find_unit(unit, dimension):
            raise ValueError(f"{unit_fault(unit, dimension)}.")
        return unit

    return AfterValidator(known)


Axis = Annotated[Literal["+x", "-x", "+y", "-y", "+z", "-z"], BeforeValidator(_signed)]
LengthUnit = Annotated[str, _unit_of("length")]
PressureUnit = Annotated[str, _unit_of("pressure")]


def body_axes(forward: str, down: str) -> np.ndarray:
    """Rows are the body axes (forward, right, down) in the file's right-handed axes."""
    if forward[1] == down[1]:
        raise ValueError("forward and down lie along one axis. Correct one.")
    x, z = (np.eye(3)["xyz".index(axis[1])] * float(f"{axis[0]}1") for axis in (forward, down))
    return np.array([x, np.cross(z, x), z]) + 0.0
