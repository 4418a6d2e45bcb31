"""A Cp table for a case's own shape, gas and entry, from the built-in flow solver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from fadsopt import __version__
from fadsopt.cfd.fit import Surface
from fadsopt.cfd.gaps import check_grid, gap_doubts, interpolation_gaps
from fadsopt.cfd.generation.assembly import Regime, Solved, assemble, supersonic_regime
from fadsopt.cfd.generation.bodies import solvable
from fadsopt.cfd.generation.report import generation_report
from fadsopt.cfd.generation.subsonic import (
    require_subcritical,
    sonic_angles,
    subsonic_machs,
    subsonic_regime,
)
from fadsopt.cfd.generation.sweeps import AngleSweep, Chemistry, GasModel, Resolution, plan_sweeps
from fadsopt.cfd.panels.flows import PANELS, PanelSolver
from fadsopt.cfd.panels.hull import Hull
from fadsopt.cfd.tensor_fit import conditions_of
from fadsopt.errors import InputError, warn
from fadsopt.files.builtin import display_name
from fadsopt.files.output import plain
from fadsopt.files.schemas.section import located
from fadsopt.files.stored.flows import FlowStore
from fadsopt.files.table_case import TableCase
from fadsopt.notebook import dataframe
from fadsopt.physics.environment.gas import GAMMA_APART
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.pressure.tables.table import CpTable
from fadsopt.placement.case import Case
from fadsopt.plots.generated_table import generated_figure
from fadsopt.plots.table import table_figure
from fadsopt.workers.pool import Workers
from fadsopt.workers.threads import cores

from ..inputs import CaseLike, existing_case
from .files import claim_table, table_html, table_range, write_table
from .importing import solutions_on
from .plans import Solver, TablePlan, numbers

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_JOBS = 4  # unless more are asked for: each takes about half a gigabyte
_SEA_LEVEL_VISCOUS_LENGTH = 4.3e-8  # m: the kinematic viscosity over the speed of sound


@dataclass(frozen=True)
class GeneratedTable:
    """A fitted table. `report` has its range, error shapes and checks, as plain data."""

    report: Mapping[str, Any]
    _table: CpTable = field(repr=False)
    _solved: Solved = field(repr=False)
    _others: Sequence[Surface] = field(repr=False)

    def to_dataframe(self) -> "DataFrame":
        """A row for each flow solution, with its conditions and the fit's errors."""
        return dataframe(self.report["solutions"])

    def __repr__(self) -> str:
        return f"<GeneratedTable: {table_range(self.report)}>"

    def _repr_html_(self) -> str:
        faults = [f"left out, having failed its checks: {text}" for text in self.report["failed"]]
        return table_html("Generated table", self.report, faults)

    def figure(self) -> Figure:
        """The pressures and the error shapes, with a shock layer if there is one."""
        if not self._solved:
            errors = [solution["rms_cp"] for solution in self.report["solutions"]]
            return table_figure(self._table, self._others, errors)
        sweeps = [sweep for sweep in self._solved if sweep.purpose == "table"]
        sweep = sweeps[3 * len(sweeps) // 4]
        flows = [flow for flow in self._solved[sweep] if not flow.faults]
        flow = flows[2 * len(flows) // 3]
        return generated_figure(self._table, sweep.gas.mach, flow, self.report["error_shapes"])

    def save(self, folder: str | Path, *, name: str = "table") -> list[Path]:
        """Write NAME.npz for a case's `pressure.table`, the report NAME.json, and NAME.png."""
        return write_table(Path(folder), name, self._table, self.report, self.figure())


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


def _subsonic(
    plan: TablePlan, forebody: Forebody, grid: str, error_shapes: bool, imports: bool
) -> tuple[Regime, dict[str, Any]]:
    """The panel solver's flows, and what the report says of them."""
    case = plan.case
    angles, flown = plan.panel_angles(bool(forebody.revolved))
    hull = Hull.of(forebody, case.file.vehicle.whole_body(case.forebody, case.source.parent))
    slowest = (plan.machs or [1])[0]
    viscous = case.entry.viscous_length() if case.has_entry else _SEA_LEVEL_VISCOUS_LENGTH / slowest
    solver = PanelSolver(hull, PANELS[grid], case.file.gas.gamma, viscous)
    critical = solver.critical_mach(flown)
    machs = [mach for mach in plan.machs or () if mach <= 1]
    fastest = machs[-1] if machs else float(plan.flown_machs.max())
    facts = {"afterbody": hull.afterbody, "critical_mach": critical, "panels": PANELS[grid]}
    with located(str(case.source)):
        if machs and plan.alphas_deg:
            facts |= sonic_angles(solver, fastest, angles, solver.critical_mach(angles))
        elif machs:
            facts |= sonic_angles(solver, fastest, flown, critical)
        elif not (plan.uses_shocks or imports):
            require_subcritical(fastest, critical)
    machs = machs or subsonic_machs(fastest, critical)
    return subsonic_regime(solver, machs, angles, flown, error_shapes), facts


def _imported(
    manifest: Path, forebody: Forebody, own: Sequence[Surface]
) -> tuple[list[Surface], list[str]]:
    """A user's flows for Mach numbers that no solver has, and the checks that they failed."""
    solutions = solutions_on(forebody, manifest)
    conditions = conditions_of([*own, *solutions.surfaces])
    if both := {s.mach for s in own} & {s.mach for s in solutions.surfaces}:
        raise InputError(f"{manifest}: Mach {min(both):g} is solved too. Leave it out of --mach.")
    with located(str(manifest)):
        for angle in (1, 2):
            check_grid(conditions[:, [0, angle]].tolist())
    return solutions.surfaces, solutions.failed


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
    solver: Solver = "auto",
    beta_deg: Sequence[float] | str | None = None,
    imported: str | Path | None = None,
) -> GeneratedTable:
    """Solve the inviscid flow over a case's nose, and fit a Cp table with its errors.

    Subsonic flow is solved by panels, on any nose, and flow from Mach 2 by shock fitting, on a
    round one. The table has nothing between the two, unless flows are `imported`.

    A flow that fails its checks is left out of the table, and named in a warning. Two angles,
    or steps that are too wide to interpolate across, get a warning here and wherever it is used.

    Args:
        case: A TOML file, a folder with a case.toml, a built-in name, or a `Case`.
        chemistry: "equilibrium" (reactions are instant), "frozen" (there are none), or "perfect"
            (the case's gas.gamma throughout).
        mach: The Mach numbers. By default they cover the envelope, or the entry from Mach 2.
        alpha_deg: The total angles of attack, in degrees. By default the entry's, with a margin.
            On a nose that is not round, the least and the greatest α.
        grid: "coarse", "medium" or "fine". Each has 1.5 times the cells of the last, each way.
        error_shapes: Also solve the flows that give the table's own errors.
        out: The table's .npz file, or a folder for table.npz. Solved flows are kept beside it, so
            that the same call resumes. Without it nothing is written.
        jobs: How many local processes to work in. By default one a core, up to four.
        scheduler: The address of a Dask scheduler to send the work to, in place of `jobs`.
        solver: "panel", "shock" or "both". By default it follows from the Mach numbers.
        beta_deg: On a nose that is not round, the greatest sideslip.
        imported: The manifest of your own solutions at other Mach numbers, for the same table.

    Raises:
        InputError: For a shape that the solver does not take, a subsonic flow that turns sonic,
            or a bad case.
        NoSolutionError: If too many flows fail their checks.

    Example:
        >>> table = fadsopt.generate_table(
        ...     "msl", mach=[10], alpha_deg=[0, 4, 8], grid="coarse", error_shapes=False, jobs=1
        ... )
        >>> table.report["alpha_range_deg"], table.report["failed"]
        ([0.0, 8.0], [])
    """
    for flag, value, kind in (
        ("chemistry", chemistry, Chemistry),
        ("grid", grid, Resolution),
        ("solver", solver, Solver),
    ):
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
    plan = TablePlan(
        stated,
        solver,
        numbers("mach", mach),
        numbers("alpha", alpha_deg),
        numbers("beta", beta_deg),
    )
    forebody, sweeps, foreseen = stated.forebody, list[AngleSweep](), list[str]()
    if plan.uses_shocks:
        with located(f"{stated.source}: [vehicle]"):
            forebody = shape = solvable(forebody)
        machs, alphas = plan.supersonic_machs(), plan.total_angles_deg()
        planned = [(m, np.radians(alpha)) for m in machs for alpha in alphas]
        check_grid(planned)
        sweeps = plan_sweeps(shape, _gases(stated, chemistry, machs), alphas, grid, error_shapes)
        for doubt in gap_doubts("the table", foreseen := interpolation_gaps(planned)):
            warn(doubt)  # before minutes are spent on it
    regimes, facts, others = [], dict[str, Any](), list[Surface]()
    # BLAS's own threads gain nothing on these matrices, and spin when the cores are busy.
    with threadpool_limits(1, "blas"):
        if plan.uses_panels:
            regime, facts = _subsonic(plan, forebody, grid, error_shapes, bool(imported))
            regimes, others = [regime], list(regime.surfaces)
        solved = _solve(sweeps, workers, FlowStore(place[0]) if place else None) if sweeps else {}
        regimes += [supersonic_regime(solved)] if solved else []
        own, theirs = [each for regime in regimes for each in regime.surfaces], list[Surface]()
        if imported:
            theirs, failed = _imported(Path(imported), forebody, own)
            facts |= {"imported": str(imported), **({"failed_checks": failed} if failed else {})}
        table, others = assemble(forebody, regimes, theirs), others + theirs
        report = generation_report(table, solved, others, stated.file.gas.gamma)
    report["origin"] |= facts | {
        "generated_by": f"fadsopt {__version__}",
        "case": display_name(stated.source),
    }
    for failure in report["failed"]:
        warn(f"this case failed its checks, and is left out of the table. {failure}")
    if (gaps := report["origin"]["interpolation_gaps"]) != foreseen:
        for doubt in gap_doubts(
            "without the cases that failed, " * bool(report["failed"]) + "the table", gaps
        ):
            warn(doubt)
    if sonic := facts.get("sonic"):
        warn(f"the table {sonic}")
    if not table.has_slopes:
        warn("the table has one angle of attack, so it cannot place ports or give air data.")
    result = GeneratedTable(plain(report), table, solved, others)
    if place:
        result.save(place[0], name=place[1])
    return result
