"""What a set of solutions leaves out, in Mach number, in angle of attack and on the face."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.physics.geometry.forebody import size_of
from fadsopt.physics.pressure.tables.machs import sonic_gap
from fadsopt.physics.pressure.tables.polar import PolarTable
from fadsopt.physics.pressure.tables.table import CpTable

from .fit import angles_fitted

_ANGLE_STEP_DEG = 8.0
_NOSE_GAP = 0.02  # of the radius
_MACH_RATIO, _SUBSONIC_STEP = 2.0, 0.3  # the second in M²
_MACH_INDEPENDENCE = 10.0

_Angles = Mapping[float, np.ndarray]


def _angles_by_mach(conditions: Sequence[tuple[float, float]]) -> _Angles:
    machs, angles = np.array(conditions).T
    return {
        mach: np.unique(np.degrees(angles[machs == mach]).round(7)) for mach in np.unique(machs)
    }


def table_extent(table: CpTable) -> dict[str, Any]:
    """What a report says that a table covers. A round nose's α is the total angle."""
    envelope = table.envelope
    sideslip = {"beta_range_deg": np.degrees(envelope.angles[1]).round(6)}
    return {
        "mach": table.machs,
        "alpha_range_deg": np.degrees(envelope.alphas).round(6),
        **(sideslip if envelope.angles[1][1] < np.pi else {}),
        "diameter_m": size_of(table.forebody)[1:].max(),
    }


def check_grid(conditions: Sequence[tuple[float, float]]) -> None:
    """Raise `InputError` unless these (Mach, total angle) pairs can make one table."""
    angles = _angles_by_mach(conditions)
    for low, high in pairwise(angles):
        if high < 1.01 * low:
            raise InputError(
                f"Mach {low:.8g} and {high:.8g} are too close to interpolate between. Give those "
                "solutions one Mach number."
            )
    late, early = max(angles, key=lambda m: angles[m][0]), min(angles, key=lambda m: angles[m][-1])
    if angles[late][0] > angles[early][-1]:
        raise InputError(
            f"no angle is covered at every Mach number: Mach {early:g} ends at "
            f"{angles[early][-1]:.4g}° and Mach {late:g} starts at {angles[late][0]:.4g}°. Add "
            "solutions until they overlap, or leave one Mach number out."
        )


def _common_range(angles: _Angles) -> tuple[float, float]:
    return max(a[0] for a in angles.values()), min(a[-1] for a in angles.values())


def _at_machs(faults: Iterable[tuple[str, float]]) -> list[str]:
    """A sentence for each fault, with the Mach numbers that have it."""
    machs: dict[str, list[str]] = {}
    for fault, mach in faults:
        machs.setdefault(fault, []).append(f"{mach:g}")
    return [f"{fault} at Mach {', '.join(where)}." for fault, where in machs.items()]


def _wide_mach_steps(machs: Iterable[float], knows_subsonic: bool = True) -> list[str]:
    """A table never interpolates across a `sonic_gap`, so that is not among them."""

    def wide(before: float, after: float) -> bool:
        if knows_subsonic and before < 1:
            return after < 1 and after**2 - before**2 > _SUBSONIC_STEP
        return after > _MACH_RATIO * before and before < _MACH_INDEPENDENCE

    steps = (pair for pair in pairwise(machs) if wide(*pair))
    return [f"No solution between Mach {before:g} and {after:g}." for before, after in steps]


def _wide_angle_steps(angles: _Angles, low: float = 0.0, high: float = np.inf) -> list[str]:
    return _at_machs(
        (f"No solution between {before:.4g}° and {after:.4g}°", mach)
        for mach, solved in angles.items()
        for before, after in pairwise(solved)
        if round(after - before, 5) > _ANGLE_STEP_DEG and before < high and after > low
    )


def interpolation_gaps(conditions: Sequence[tuple[float, float]]) -> list[str]:
    """A sentence for each place inside the table's range where Cp cannot be interpolated.

    The fit passes through two angles whatever Cp does between them, however close they are.
    """
    angles = _angles_by_mach(conditions)
    low, high = _common_range(angles)
    pairs = (
        (f"Only the two angles {solved[0]:.4g}° and {solved[1]:.4g}° are solved", mach)
        for mach, solved in angles.items()
        if len(solved) == 2 and low < high
    )
    return _wide_mach_steps(angles) + _wide_angle_steps(angles, low, high) + _at_machs(pairs)


def evident_gaps(table: PolarTable, alphas_deg: Sequence[float] | None) -> list[str]:
    """Those `interpolation_gaps` that a table itself shows, with its solved angles if known."""
    count, (low, high) = angles_fitted(table), np.degrees(table.alpha_range)
    if count == 2:
        alphas_deg = low, high
    if alphas_deg:
        return interpolation_gaps([(m, a) for m in table.machs for a in np.radians(alphas_deg)])
    gaps = _wide_mach_steps(table.machs, knows_subsonic=False)
    if count and round(high - low, 5) > (count - 1) * _ANGLE_STEP_DEG:
        gaps.append(f"Only {count} angles are solved from {low:.4g}° to {high:.4g}°.")
    return gaps


def gap_doubts(table: str, gaps: Sequence[str]) -> list[str]:
    """The warning that goes with any `interpolation_gaps`."""
    text = (
        f"{table} has too few solutions to interpolate between. {' '.join(gaps)} Cp may be wrong "
        "there by several percent and α by degrees, and neither the fit's error nor any σ shows "
        f"that. Make it from three or more angles at most {_ANGLE_STEP_DEG:g}° apart, and from "
        f"Mach numbers that at most double below Mach {_MACH_INDEPENDENCE:g}."
    )
    return [text] if gaps else []


def _uncovered_machs(machs: Iterable[float]) -> list[str]:
    found, (low, high), top = [], sonic_gap(np.array(list(machs))), max(machs)
    if high:
        found.append(
            f"Nothing is solved between Mach {low:g} and {high:g}, and the table is not "
            "interpolated there. Results leave that part of a flight out."
        )
    if 1 <= top < _MACH_INDEPENDENCE:
        found.append(f"Above Mach {top:g} the last values are used, though Cp still varies.")
    return found


def grid_gaps(conditions: Sequence[tuple[float, float]]) -> list[str]:
    """A sentence for each limit of the table and each wide step inside it."""
    angles = _angles_by_mach(conditions)
    low, high = _common_range(angles)
    every = np.unique(np.concatenate(list(angles.values())).round(2))
    gaps = []
    if low > 0:
        gaps.append(f"Total angles below {low:.4g}° are not covered.")
    gaps += _uncovered_machs(angles) + _wide_mach_steps(angles)
    for mach, solved in angles.items():
        if len(missing := np.setdiff1d(every, solved.round(2))):
            listed = ", ".join(f"{angle:g}°" for angle in missing[:8]) + ", …" * (len(missing) > 8)
            narrows = (solved[0] == low > every[0] + 0.01) or (
                solved[-1] == high < every[-1] - 0.01
            )
            effect = f", which limits the table to {low:.4g}° to {high:.4g}°" if narrows else ""
            gaps.append(f"Mach {mach:g} has no solution at {listed}{effect}.")
    return gaps + _wide_angle_steps(angles)


def table_gaps(conditions: Sequence[tuple[float, float]]) -> list[str]:
    """What a new table's report lists: both kinds, each sentence once."""
    return list(dict.fromkeys(grid_gaps(conditions) + interpolation_gaps(conditions)))


def sideslip_gaps(conditions: np.ndarray) -> tuple[list[str], list[str]]:
    """`table_gaps` and `interpolation_gaps`, for rows of Mach number, α and β."""
    machs, spoiling = np.unique(conditions[:, 0]), []
    for name, column in (("α", 1), ("β", 2)):
        gaps = interpolation_gaps(conditions[:, [0, column]].tolist())
        spoiling += [f"In {name}, {x[0].lower()}{x[1:]}" for x in gaps if "°" in x]
    for mach in machs if not spoiling else ():
        solved = np.degrees(conditions[conditions[:, 0] == mach, 1:])
        probes = np.stack(np.meshgrid(*np.linspace(solved.min(0), solved.max(0), 41).T), -1)
        apart = np.linalg.norm(probes.reshape(-1, 1, 2) - solved, axis=-1).min(axis=1)
        if apart.max() > _ANGLE_STEP_DEG / 2**0.5 + 1e-6:
            alpha, beta = probes.reshape(-1, 2)[apart.argmax()]
            where = f"α = {alpha:z.3g}° with β = {beta:z.3g}°"
            spoiling.append(f"No solution within {apart.max():.2g}° of {where} at Mach {mach:g}.")
    spoiling = _wide_mach_steps(machs) + spoiling
    return _uncovered_machs(machs) + spoiling, spoiling


def surface_gaps(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """A sentence for each part of the face that a solution leaves out, given its `fit_report`."""
    gaps = [
        f"{row['file']} has points on only {row['coverage_percent']:.0f}% of the face."
        for row in rows
        if row["coverage_percent"] < 100
    ]
    bare = max(rows, key=lambda row: row["innermost_percent"])
    if bare["innermost_percent"] > 100 * _NOSE_GAP:
        gaps.append(
            f"{bare['file']} has no point within {bare['innermost_percent']:.1f}% of the radius "
            "from the nose. Cp there is extrapolated, and the fit error does not cover it."
        )
    return gaps
