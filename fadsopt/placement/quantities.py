"""The three quantities that a layout is judged on."""

from collections.abc import Sequence

import numpy as np

from fadsopt.errors import InputError

QUANTITIES = ("alpha", "beta", "q")

REPORTED_UNITS = np.array([180 / np.pi, 180 / np.pi, 100.0])
"""From radians, radians and a fraction to degrees, degrees and percent."""


def chosen_mask(quantities: Sequence[str] | str) -> np.ndarray:
    names = quantities.split(",") if isinstance(quantities, str) else quantities
    names = [name.strip().lower() for name in names]
    if not names or not set(names) <= set(QUANTITIES):
        raise InputError(
            f"--quantities is '{','.join(names)}'; give one or more of {', '.join(QUANTITIES)}."
        )
    return np.isin(QUANTITIES, names)
