"""Which solver makes which part of a table, and at what conditions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fadsopt.cfd.generation.conditions import LOWEST_MACH
from fadsopt.cfd.generation.subsonic import angle_grid
from fadsopt.errors import InputError
from fadsopt.files.schemas.section import located
from fadsopt.files.table_case import TableCase

Solver = Literal["auto", "panel", "shock", "both"]
Numbers = Sequence[float] | str | None

_WIDEST_ANGLE_DEG = 45
_MARGIN_DEG, _STEP_DEG = 5.0, 5.0
_UNSTATED_DEG = 20.0


def numbers(flag: str, given: Numbers) -> list[float] | None:
    if given is None:
        return None
    try:
        values = sorted(set(map(float, given.split(",") if isinstance(given, str) else given)))
    except (TypeError, ValueError):
        values = []
    if not 1 <= len(values) <= 50 or not np.isfinite(values).all():
        raise InputError(f"--{flag} is '{given}'; give up to 50 numbers with commas, as in 3,5,10.")
    return values


@dataclass(frozen=True, eq=False)
class TablePlan:
    """The options that were given, and what the case says for those that were not."""

    case: TableCase
    solver: Solver
    machs: list[float] | None
    alphas_deg: list[float] | None
    betas_deg: list[float] | None

    def __post_init__(self) -> None:
        low, high = (self.machs[0], self.machs[-1]) if self.machs else (np.nan, np.nan)
        if low <= 0:
            raise InputError(f"--mach has {low:g}. Give numbers above 0; 0.05 is incompressible.")
        if self.solver == "shock" and low < 1:
            raise InputError(
                f"--mach has {low:g}, which is subsonic, and --solver shock needs a bow shock. "
                "Give Mach numbers from about 2 up, or leave out --solver."
            )
        if self.solver == "panel" and high >= 1:
            raise InputError(
                f"--mach has {high:g}, which is sonic or more, and --solver panel is for subsonic "
                "flow. Give lower Mach numbers, or leave out --solver."
            )

    @property
    def flown_machs(self) -> np.ndarray:
        return np.asarray(self.case.entry.mach[self.case.entry.read])

    @property
    def uses_panels(self) -> bool:
        """An entry's table starts at Mach 2 unless more is asked for."""
        if self.machs:
            return self.machs[0] <= 1
        if self.solver != "auto":
            return self.solver != "shock"
        return bool(
            (self.flown_machs.min() if self.case.file.envelope else self.flown_machs.max()) < 1
        )

    @property
    def uses_shocks(self) -> bool:
        if self.machs:
            return self.machs[-1] > 1
        return self.solver != "panel" and (
            not self.uses_panels or self.flown_machs.max() >= LOWEST_MACH
        )

    def supersonic_machs(self) -> list[float]:
        with located(str(self.case.source)):
            return [m for m in self.machs or self.case.entry.table_machs().tolist() if m > 1]

    def total_angles_deg(self) -> list[float]:
        """For a round nose."""
        alphas = self.alphas_deg
        if alphas and not self.uses_shocks and (alphas[0] < 0 or self.betas_deg):
            widest = np.hypot(np.abs(alphas).max(), np.abs(self.betas_deg or [0]).max())
            alphas = _spread(0, np.ceil(widest)).tolist()
        elif not (alphas or self.case.has_entry or self.uses_shocks):
            alphas = _spread(0, _UNSTATED_DEG + 2 * _MARGIN_DEG).tolist()
        alphas = (
            alphas
            or self.case.entry.table_alphas_deg(LOWEST_MACH * (not self.uses_panels)).tolist()
        )
        if not 0 <= alphas[0] <= alphas[-1] <= _WIDEST_ANGLE_DEG:
            raise InputError(
                f"the angles run from {alphas[0]:g}° to {alphas[-1]:g}°. Give --alpha total angles "
                f"of attack from 0 to {_WIDEST_ANGLE_DEG}; they serve negative angles and sideslip."
            )
        return alphas

    def panel_angles(self, is_round: bool) -> tuple[np.ndarray, np.ndarray]:
        """The table's α and β, and those that are flown, in radians."""
        entry = self.case.entry if self.case.has_entry else None
        if is_round:
            alphas = np.radians(self.total_angles_deg())
            if self.alphas_deg and not self.uses_shocks:  # more angles cost nothing here
                alphas = np.radians(_spread(*np.degrees(alphas[[0, -1]])))
            widest = entry.total_alpha[entry.read].max() if entry else np.radians(_UNSTATED_DEG)
            return angle_grid(alphas.tolist()), angle_grid([0, min(widest, alphas[-1])])
        flown = _UNSTATED_DEG * np.array([[-1.0, 1], [-1, 1]])
        if entry:
            flown = np.degrees(
                [[x[entry.read].min(), x[entry.read].max()] for x in (entry.alpha, entry.beta)]
            )
        ranges = np.column_stack(
            [np.floor(flown[:, 0]), np.ceil(flown[:, 1])]
        ) + _MARGIN_DEG * np.array([-1, 1])
        if self.alphas_deg:
            ranges[0] = self.alphas_deg[0], self.alphas_deg[-1]
        if self.betas_deg:
            ranges[1] = np.abs(self.betas_deg).max() * np.array([-1, 1])
        if np.abs(ranges).max() >= 90:
            raise InputError("the angles must be within ±90°. Check them, and their unit.")
        flown = flown.clip(ranges[:, :1], ranges[:, 1:])
        table, corners = ([_spread(*each).tolist() for each in x] for x in (ranges, flown))
        return np.radians(angle_grid(*table)), np.radians(angle_grid(*corners))


def _spread(low: float, high: float) -> np.ndarray:
    return np.unique(np.linspace(low, high, max(int(np.ceil((high - low) / _STEP_DEG)), 3) + 1))
