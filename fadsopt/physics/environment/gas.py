"""Perfect-gas relations. Plain arithmetic, so they serve floats, NumPy and JAX alike."""

from collections.abc import Mapping
from typing import Any


def pitot_ratio(mach: Any, gamma: float) -> Any:
    """Stagnation over static pressure, as a pitot tube reads it.

    Isentropic below Mach 1 and Rayleigh's formula above (NACA 1135, Eq. 44 and 100). The two
    meet at Mach 1 with equal slope.
    """
    squared = mach * mach
    supersonic = squared > 1.0
    # Holding the shock's Mach number at 1 keeps its factor at 1, with a finite gradient.
    ahead = supersonic * squared + (1 - supersonic)
    shock_loss = ((gamma + 1) * ahead / ((gamma - 1) * ahead + 2)) ** gamma * (
        (gamma + 1) / (2 * gamma * ahead - (gamma - 1))
    )
    return ((1 + 0.5 * (gamma - 1) * squared) ** gamma * shock_loss) ** (1 / (gamma - 1))


def stagnation_cp(mach: Any, gamma: float) -> Any:
    """The pressure coefficient at the stagnation point."""
    return (pitot_ratio(mach, gamma) - 1) / (0.5 * gamma * mach * mach)


def static_pressure(dynamic_pressure: Any, mach: Any, gamma: float) -> Any:
    """Free-stream pressure, from q = γ p M² / 2."""
    return dynamic_pressure / (0.5 * gamma * mach * mach)


_AIR = {"N2": 0.78084, "O2": 0.209476, "Ar": 0.009365, "CO2": 0.000319}


def with_air_expanded(composition: Mapping[str, float]) -> dict[str, float]:
    """Mole fractions in which any "Air" is replaced by its gases, as NASA's CEA defines it."""
    fractions: dict[str, float] = {}
    for name, share in composition.items():
        for gas, part in (_AIR if name.lower() == "air" else {name: 1.0}).items():
            fractions[gas] = fractions.get(gas, 0.0) + share * part
    return fractions


GAMMA_APART = 0.05
"""Two values of γ that differ by more than this are of different gases."""

COMPOSITIONS = {
    "mars": {"CO2": 0.953, "N2": 0.027, "Ar": 0.02},
    "earth": {"N2": 0.7808, "O2": 0.2095, "Ar": 0.0097},
    "venus": {"CO2": 0.965, "N2": 0.035},
    "titan": {"N2": 0.985, "CH4": 0.015},
}
"""Mole fractions at the heights where capsules slow down. Argon stands for the trace gases."""

COLD_HEAT_CAPACITIES = {
    **dict.fromkeys(("He", "Ne", "Ar", "Kr", "Xe"), 2.5),
    **{"H2": 3.352, "N2": 3.501, "CO": 3.502, "O2": 3.507, "NO": 3.641, "Air": 3.493},
    **{"CO2": 4.009, "H2O": 4.016, "H2S": 4.033, "CH4": 4.059, "NH3": 4.093, "N2O": 4.175},
    **{"SO2": 4.458, "C2H6": 5.3, "CF4": 6.051, "SF6": 9.058},
}
"""c_p / R from NASA's CEA, at the 220 K that is usual where capsules slow down."""

_TRACE = 0.02


def cold_gamma(composition: Mapping[str, float]) -> float | None:
    """γ of a mixture by its mole fractions, or None if more than a trace is of unknown species."""
    capacities = {name.lower(): value for name, value in COLD_HEAT_CAPACITIES.items()}
    known = [(x, capacities[k.lower()]) for k, x in composition.items() if k.lower() in capacities]
    if (total := sum(x for x, _ in known)) < (1 - _TRACE) * sum(composition.values()):
        return None
    capacity = sum(x * value for x, value in known) / total
    return capacity / (capacity - 1)
