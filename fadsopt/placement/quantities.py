"""What a layout is judged on: α, β and q, and whatever else has a goal."""

from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fadsopt.errors import InputError


class Quantity(NamedTuple):
    """`key` names its goal, and `factor` turns radians, fractions and SI into its `unit`."""

    name: str
    symbol: str
    key: str
    unit: str
    factor: float = 1.0

    @property
    def sigma(self) -> str:
        return f"sigma_{self.key}"

    @property
    def share(self) -> str:
        return f"share_{self.name}_percent"

    def heading(self, of: str = "σ") -> str:
        return f"{of} {self.symbol}{', ' * bool(self.unit)}{self.unit.replace('°', 'deg').strip()}"


QUANTITIES = (
    Quantity("alpha", "α", "alpha_deg", "°", 180 / np.pi),
    Quantity("beta", "β", "beta_deg", "°", 180 / np.pi),
    Quantity("q", "q", "q_percent", "%", 100.0),
    Quantity("airspeed", "airspeed", "airspeed_ms", " m/s"),
    Quantity("mach", "Mach", "mach", ""),
    Quantity("altitude", "altitude", "altitude_m", " m"),
)
ALWAYS = QUANTITIES[:3]
SYMBOLS = {each.name: each.symbol for each in QUANTITIES}

Quantities = Sequence[Quantity]


def with_goals(goals: Container[str]) -> tuple[Quantity, ...]:
    """Those of a case's [goals] table."""
    return tuple(each for each in QUANTITIES if each.key in goals)


def with_sigmas(record: Container[str]) -> tuple[Quantity, ...]:
    """Those whose σ a record has."""
    return tuple(each for each in QUANTITIES if each.sigma in record)


def columns(prefix: str, quantities: Iterable[Quantity] = ALWAYS) -> tuple[str, ...]:
    """Such as sigma_alpha_deg."""
    return tuple(f"{prefix}_{each.key}" for each in quantities)


def factors(quantities: Iterable[Quantity] = ALWAYS) -> np.ndarray:
    return np.array([each.factor for each in quantities])


ALL_WITH_GOALS: Sequence[str] = tuple(each.name for each in ALWAYS)
"""The default of `quantities`. It is told by its identity, and stands for all that have a goal."""


def scored_names(
    names: Sequence[str] | str | None, among: Quantities = QUANTITIES
) -> tuple[str, ...]:
    """Those that --quantities lists, in their usual order. By default, all."""
    known = [each.name for each in among]
    if names is None:
        return tuple(known)
    names = names.split(",") if isinstance(names, str) else names
    names = [name.strip().lower() for name in names]
    if not names or not set(names) <= set(known):
        raise InputError(
            f"--quantities is '{','.join(names)}'; give one or more of {', '.join(known)}. Each "
            "needs its key under [goals]."
        )
    return tuple(name for name in known if name in names)
