"""A Cp table for a case's own shape, gas and entry, from the built-in flow solver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from fadsopt import __version__
from fadsopt.cfd.gaps import check_grid, gap_doubts, interpolation_gaps
from fadsopt.cfd.generation.assembly import Solved, assemble
from fadsopt.cfd.generation.bodies import solvable
from fadsopt.cfd.generation.report import generation_report
from fadsopt.cfd.generation.sweeps import AngleSweep, Chemistry, GasModel, Resolution, plan_sweeps
from fadsopt.errors import InputError, warn
from fadsopt.files.builtin import display_name
from fadsopt.files.output import plain
from fadsopt.files.schemas.section import located
from fadsopt.files.stored.flows import FlowStore
from fadsopt.files.table_case import TableCase
from fadsopt.notebook import dataframe
from fadsopt.physics.environment.gas import GAMMA_APART
from fadsopt.physics.pressure.tables.polar import PolarTable
from fadsopt.placement.case import Case
from fadsopt.plots.generated_table import generated_figure
from fadsopt.workers.pool import Workers
from fadsopt.workers.threads import cores

from ..inputs import CaseLike, existing_case
from .files import claim_table, table_html, table_range, write_table

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_JOBS = 4  # unless more are asked for: each takes about half a gigabyte
_WIDEST_ANGLE_DEG = 45


@dataclass(frozen=True)
class GeneratedTable:
    """A fitted table. `report` has its range, error shapes and checks, as plain data."""

    report: Mapping[str, Any]
    _table: PolarTable = field(repr=False)
    _solved: Solved = field(repr=False)

    def to_dataframe(self) -> "DataFrame":
        """A row for each flow solution, with its conditions and the fit's errors."""
        return dataframe(self.report["solutions"])

    def __repr__(self) -> str:
        return f"<GeneratedTable: {table_range(self.report)}>"

    def _repr_html_(self) -> str:
        faults = [f"left out, having failed its checks: {text}" for text in self.report["failed"]]
        return table_html("Generated table", self.report, faults)

    def figure(self) -> Figure:
        """A shock layer, the pressures, and the error shapes."""
        sweeps = [sweep for sweep in self._solved if sweep.purpose == "table"]
        sweep = sweeps[3 * len(sweeps) // 4]
        flows = [flow for flow in self._solved[sweep] if not flow.faults]
        flow = flows[2 * len(flows) // 3]
        return generated_figure(self._table, sweep.gas.mach, flow, self.report["error_shapes"])

    def save(self, folder: str | Path, *, name: str = "table") -> list[Path]:
        """Write NAME.npz for a case's `pressure.table`, the report NAME.json, and NAME.png."""
        return write_table(Path(folder), name, self._table, self.report, self.figure())


def _numbers(flag: str, given: Sequence[float] | str) -> list[float]:
    try:
        values = sorted(set(map(float, given.split(",") if isinstance(given, str) else given)))
    except (TypeError, ValueError):
        values = []
    if not 1 <= len(values) <= 50 or not np.isfinite(values).all():
        raise InputError(f"--{flag} is '{given}'; give up to 50 numbers with commas, as in 3,5,10.")
    return values


def _conditions(
    case: TableCase, mach: Sequence[float] | str | None, alpha_deg: Sequence[float] | str | None
) -> tuple[list[float], list[float]]:
    machs = _numbers("mach", mach) if mach is not None else None
    alphas = _numbers("alpha", alpha_deg) if alpha_deg is not None else None
    if machs and machs[0] <= 1:
        raise InputError(
            f"--mach has {machs[0]:g}, which is subsonic. The solver needs a bow shock: give Mach "
            "numbers from about 2 up."
        )
    if not (machs and alphas):
        entry = case.entry
        with located(str(case.source)):
            machs = machs or entry.table_machs().tolist()
            alphas = alphas or entry.table_alphas_deg().tolist()
    if not 0 <= alphas[0] <= alphas[-1] <= _WIDEST_ANGLE_DEG:
        raise InputError(
            f"the angles run from {alphas[0]:g}° to {alphas[-1]:g}°. Give --alpha total angles of "
            f"attack from 0 to {_WIDEST_ANGLE_DEG}; they serve negative angles and sideslip too."
        )
    return machs, alphas


def _gases(case: TableCase, chemistry: Chemistry, machs: Sequence[float]) -> list[GasModel]:
    gamma = case.file.gas.gamma
    if chemistry == "perfect":
        for doubt in case.file.gas.doubts(case.file.planet, case.gamma_stated):
            warn(f"{case.source}: {doubt}")
        return [GasModel(chemistry, mach, gamma) for mach in machs]
    composition, entry = tuple(case.composition().items()), case.entry_with_speeds()
    gases = [GasModel(chemistry, mach, gamma, composition, entry.stream_at(mach)) for mach in machs]
    with located(f"{case.source}: [gas]"):
        # A frozen gas is quick to make, and has the same faults and the same speed of sound.
        solved = {gas.mach: replace(gas, chemistry="frozen").tabulated().mach for gas in gases}
    gammas = {mach: gamma * (mach / true) ** 2 for mach, true in solved.items()}
    worst = max(gammas, key=lambda mach: abs(gammas[mach] - gamma))
    if abs(gammas[worst] - gamma) > GAMMA_APART:
        warn(
            f"{case.source}: gas.gamma is {gamma:g}, but this gas has {gammas[worst]:.3f} in the "
            f"entry's free stream, so the table's Mach {worst:g} is really Mach "
            f"{solved[worst]:.3g}. Correct gamma or composition under [gas]; if both are right, "
            "check the entry's speeds."
        )
    return gases


def _solve(sweeps: Sequence[AngleSweep], workers: Workers, store: FlowStore | None) -> Solved:
    solved = {sweep: flows for sweep in sweeps if store and (flows := store.load(sweep))}
    missing = [sweep for sweep in sweeps if sweep not in solved]
    for index, flows in workers.as_done(AngleSweep.solve, missing, "Solving flows"):
        solved[missing[index]] = flows
        if store:
            store.save(missing[index], flows)
    return {sweep: solved[sweep] for sweep in sweeps}


def generate_table(
    case: CaseLike,
    /,
    *,
    chemistry: Chemistry = "equilibrium",
    mach: Sequence[float] | str | None = None,
    alpha_deg: Sequence[float] | str | None = None,
    grid: Resolution = "medium",
    error_shapes: bool = True,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> GeneratedTable:
    """Solve the inviscid flow over a case's heat shield, and fit a Cp table with its errors.

    A flow that fails its checks is left out of the table, and named in a warning. Two angles,
    or steps that are too wide to interpolate across, get a warning here and wherever it is used.

    Args:
        case: A TOML file, a folder with a case.toml, a built-in name, or a `Case`.
        chemistry: "equilibrium" (reactions are instant), "frozen" (there are none), or "perfect"
            (the case's gas.gamma throughout).
        mach: The Mach numbers. By default, from 2 to a little above the entry's highest.
        alpha_deg: The total angles of attack, in degrees. By default the entry's, with a margin.
        grid: "coarse", "medium" or "fine". Each has 1.5 times the cells of the last, each way.
        error_shapes: Also solve the flows that give the table's own errors.
        out: The table's .npz file, or a folder for table.npz. Solved flows are kept beside it, so
            that the same call resumes. Without it nothing is written.
        jobs: How many local processes to work in. By default one a core, up to four.
        scheduler: The address of a Dask scheduler to send the work to, in place of `jobs`.

    Raises:
        InputError: For a pointed or concave shape, a subsonic condition, or a bad case.
        NoSolutionError: If too many flows fail their checks.

    Example:
        >>> table = fadsopt.generate_table(
        ...     "msl", mach=[10], alpha_deg=[0, 4, 8], grid="coarse", error_shapes=False, jobs=1
        ... )
        >>> table.report["alpha_range_deg"], table.report["failed"]
        ([0.0, 8.0], [])
    """
    for flag, value, kind in (("chemistry", chemistry, Chemistry), ("grid", grid, Resolution)):
        if value not in get_args(kind):
            raise InputError(f"--{flag} is '{value}'; choose from {', '.join(get_args(kind))}.")
    if jobs is None:
        jobs = 1 if scheduler else min(cores(), _MOST_JOBS)
    workers = Workers(jobs, scheduler)
    place = None if out is None else claim_table(Path(out))
    stated = (
        TableCase.read(case.source, case.document)
        if isinstance(case, Case)
        else TableCase.read(existing_case(case))
    )
    with located(f"{stated.source}: [vehicle]"):
        forebody = solvable(stated.forebody)
    machs, alphas = _conditions(stated, mach, alpha_deg)
    planned = [(m, np.radians(alpha)) for m in machs for alpha in alphas]
    check_grid(planned)
    sweeps = plan_sweeps(forebody, _gases(stated, chemistry, machs), alphas, grid, error_shapes)
    for doubt in gap_doubts("the table", foreseen := interpolation_gaps(planned)):
        warn(doubt)  # before minutes are spent on it
    # BLAS's own threads gain nothing on these matrices, and spin when the cores are busy.
    with threadpool_limits(1, "blas"):
        solved = _solve(sweeps, workers, FlowStore(place[0]) if place else None)
        table = assemble(solved)
        report = generation_report(table, solved)
    report["origin"] |= {
        "generated_by": f"fadsopt {__version__}",
        "case": display_name(stated.source),
    }
    for failure in report["failed"]:
        warn(f"this case failed its checks, and is left out of the table. {failure}")
    if (gaps := report["origin"]["interpolation_gaps"]) != foreseen:
        for doubt in gap_doubts("without the cases that failed, the table", gaps):
            warn(doubt)
    if not table.has_slopes:
        warn("the table has one angle of attack, so it cannot place ports or give air data.")
    result = GeneratedTable(plain(report), table, solved)
    if place:
        result.save(place[0], name=place[1])
    return result
