"""What a table's own record says against using it."""

from collections.abc import Mapping
from typing import Any

from fadsopt.cfd.gaps import evident_gaps, gap_doubts
from fadsopt.physics.environment.gas import COMPOSITIONS, GAMMA_APART, with_air_expanded
from fadsopt.physics.pressure.tables.table import CpTable

_FRACTION_APART = 0.1


def _gas_doubt(
    gas: Mapping[str, Any], gamma: float, composition: Mapping[str, float] | None
) -> str | None:
    theirs, their_gamma = gas.get("composition"), gas.get("gamma")
    if effective := gas.get("effective_gamma"):
        # The OpenFOAM generator's γ starts from the free stream's, and falls only to mimic hot CO2.
        their_gamma, theirs = (
            effective[0],
            COMPOSITIONS["mars"] if len(set(effective)) > 1 else None,
        )
    if theirs and composition:
        theirs, composition = with_air_expanded(theirs), with_air_expanded(composition)
        apart = (abs(theirs.get(k, 0) - composition.get(k, 0)) for k in (*theirs, *composition))
        if max(apart) > _FRACTION_APART:
            main = max(theirs, key=theirs.__getitem__)
            return f"is for a gas that is {theirs[main]:.0%} {main}, which this one is not"
    if their_gamma and abs(their_gamma - gamma) > GAMMA_APART:
        return f"is for a gas with γ = {their_gamma:g}, but gas.gamma is {gamma:g}"
    return None


def _gaps(table: Any, origin: Mapping[str, Any]) -> list[str]:
    """Releases 0.1 and 0.2 stored no gaps, and the solved angles only of a generated table."""
    if "interpolation_gaps" in origin:
        return list(origin["interpolation_gaps"])
    return evident_gaps(table, None if "imported_by" in origin else origin.get("alpha_deg"))


def table_doubts(
    table: CpTable, header: Mapping[str, Any], gamma: float, composition: Mapping[str, float] | None
) -> tuple[str, ...]:
    """For a table with this header, used in a gas with this γ and, if known, these fractions."""
    name, origin = table.name, header.get("origin") or {}
    doubts = gap_doubts(f"Table '{name}'", _gaps(table, origin))
    if fault := _gas_doubt(header.get("gas") or {}, gamma, composition):
        doubts.append(
            f"Table '{name}' {fault}. Another gas changes Cp by several percent, and no σ includes "
            "that. Make a table for this gas with `fadsopt table generate`."
        )
    if sonic := origin.get("sonic"):
        doubts.append(f"Table '{table.name}' {sonic}")
    if failed := origin.get("failed_checks"):
        doubts.append(
            f"Table '{name}' was imported although {len(failed)} of its checks failed. The first "
            f"was {failed[0]}"
        )
    return tuple(doubts)
