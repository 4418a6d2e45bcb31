"""Air data from port pressures alone."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fadsopt.errors import InputError, collected_warnings, warn
from fadsopt.files.airdata import (
    read_calibration,
    read_extras,
    read_machs,
    read_pressures,
)
from fadsopt.files.columns.frame import ColumnSource, column_source
from fadsopt.files.output import csv_text, json_text, write_files
from fadsopt.flight.airdata.derived import DERIVED, derived_air_data
from fadsopt.flight.airdata.pressures_only import (
    AirDataSolution,
    Status,
    from_shield,
    from_shield_at_machs,
    from_tunnel,
)
from fadsopt.flight.airdata.shield import ShieldPorts
from fadsopt.flight.cautions import lateness_cautions, rarefied_port_cautions
from fadsopt.flight.screening.channels import sound_pressures
from fadsopt.notebook import dataframe, html_summary
from fadsopt.physics.environment.rarefaction import knudsen_number
from fadsopt.placement.case import Case
from fadsopt.placement.quantities import ALWAYS

from ..inputs import CaseLike, LayoutLike, layout_on, load_case
from .differences import check_kind_of_pressures
from .options import check_airdata, summary_path

if TYPE_CHECKING:
    from pandas import DataFrame

_EXTRAS = ("reference_pa", "temperature_k")
_ADVICE = {
    Status.STATIC_UNOBSERVABLE: "static pressure is not observable, being less than 3 of its "
    "sigmas, so static_pa is empty. `fadsopt reconstruct --method airdata` finds it with an IMU",
    Status.POOR_FIT: "no flow fits the readings. Check the order of the ports, and that the "
    "pressures are absolute",
    Status.UNDETERMINED: "the readings do not single out one flow",
    Status.OUTSIDE_MODEL: "the solution is outside the angles or Mach numbers that the pressure "
    "model or calibration covers",
}


@dataclass(frozen=True, eq=False)
class AirData:
    """A row for each row of pressures. `result["alpha_deg"]` is a column, NaN where unsolved.

    `noise_factor` is what the stated sigmas were multiplied by to match the record's scatter. Each
    group of `suspect_ports` has a port that may have failed, but the readings cannot say which.
    `temperature_source` is that of any airspeed.
    """

    columns: Mapping[str, np.ndarray]
    failed_ports: tuple[str, ...]
    noise_factor: float
    warnings: tuple[str, ...] = ()
    suspect_ports: tuple[tuple[str, ...], ...] = ()
    temperature_source: str | None = None

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        solved = np.isfinite(self["q_pa"])
        counts = Counter(self["status"].tolist())
        sigmas = {
            "sigma_alpha_deg": self["sigma_alpha_deg"],
            "sigma_beta_deg": self["sigma_beta_deg"],
            "sigma_q_percent": 100 * self["sigma_q_pa"] / self["q_pa"],
            **{f"sigma_{k}": self[f"sigma_{k}"] for k in DERIVED if k in self.columns},
        }
        return {
            "rows": len(solved),
            "solved": int(solved.sum()),
            "status": {str(status): counts[status] for status in Status},
            "static_observable": bool(counts[Status.OK] and not counts[Status.STATIC_UNOBSERVABLE]),
            "failed_ports": list(self.failed_ports),
            "suspect_ports": [list(group) for group in self.suspect_ports],
            "noise_factor": self.noise_factor,
            "median": {
                name: float(np.nanmedian(sigma[solved]))
                if np.isfinite(sigma[solved]).any()
                else None
                for name, sigma in sigmas.items()
            },
            **({"temperature_source": self.temperature_source} if self.temperature_source else {}),
            "warnings": list(self.warnings),
        }

    def to_dataframe(self) -> "DataFrame":
        """The columns, as a pandas DataFrame."""
        return dataframe(self.columns)

    def __repr__(self) -> str:
        found = self.summary()
        return f"<AirData: {found['solved']} of {found['rows']} rows solved>"

    def _repr_html_(self) -> str:
        found = self.summary()
        counts = ", ".join(f"{count} {name}" for name, count in found["status"].items() if count)
        lines = [f"Rows by status: {counts}."]
        rows = [{"1σ": name, "median": value} for name, value in found["median"].items()]
        title = f"Air data: {found['solved']} of {found['rows']} rows solved"
        return html_summary(title, lines, rows, self.warnings)

    def save(self, path: str | Path) -> Path:
        """Write the columns as a CSV file, and `summary` beside it: air.csv gets air.summary.json.

        A file that fadsopt did not write is not replaced.
        """
        path, summary = Path(path), json_text({"version": 1, **self.summary()})
        files = {path.name: csv_text(self.columns), summary_path(path).name: summary}
        return write_files(path.parent, files)[0]


def airdata(
    pressures: ColumnSource,
    /,
    *,
    case: CaseLike | None = None,
    layout: LayoutLike | None = None,
    calibration: ColumnSource | None = None,
    min_mach: float | None = None,
    aided: bool = False,
    columns: Mapping[str, str] | None = None,
) -> AirData:
    """α, β, q and p∞ for each row of a pressure file, by weighted least squares.

    A row that cannot be solved is NaN, and its `status` says why. For a case with an envelope, a
    subsonic table or goals for them, it gives the Mach number, true airspeed and pressure altitude
    too.

    Args:
        pressures: A file with time_s and absolute pressures p1_pa, p2_pa and so on; or a pandas
            DataFrame or a dict of arrays with such headers. Differential transducers give
            differences there, and their line's pressure in reference_pa.
        case: The vehicle, as `load_case` takes it; "msl" if left out.
        layout: The ports in the order of the columns: a file, (y, z) pairs in metres, or a
            `Layout`.
        calibration: A wind-tunnel calibration, in the same forms, in place of `case` and `layout`.
        min_mach: A Mach number that the flow is never below. It makes q more certain where p∞
            cannot be observed.
        aided: Take each row's Mach number from a `mach` column, good to the case's
            `mach_percent`. This is the estimator that the Cramér-Rao objective describes.
        columns: The files' own header for a column, as in {"p1_pa": "Nose"}.

    Raises:
        InputError: For a bad file.

    Example:
        >>> case = fadsopt.load_case("msl", simulation={"pressure_rate_hz": 0.1})
        >>> folder = fadsopt.simulate(case).save("flight", figures=False).parent
        >>> air = fadsopt.airdata(folder / "pressures.csv", layout=folder / "layout.csv")
        >>> round(air["alpha_deg"][5])
        -16
    """
    check_airdata(case, layout, calibration, min_mach, aided)
    with collected_warnings() as said:
        result = _solved(pressures, case, layout, calibration, min_mach, aided, columns or {})
    earlier = case.warnings if isinstance(case, Case) else ()
    return replace(result, warnings=(*earlier, *said))


def _solved(
    pressures: ColumnSource,
    case: CaseLike | None,
    layout: LayoutLike | None,
    calibration: ColumnSource | None,
    min_mach: float | None,
    aided: bool,
    columns: Mapping[str, str],
) -> AirData:
    pressures = column_source(pressures, "the table of pressures")
    place = str(pressures)
    plain = {k: v for k, v in columns.items() if k not in ("mach",) * aided + _EXTRAS}
    (time, readings), derived = read_pressures(pressures, plain), {}
    temperature = None

    def require_ports(count: int, source: object) -> None:
        if readings.shape[1] != count:
            raise InputError(
                f"{place} has {readings.shape[1]} pressure columns, but {source} has {count} "
                f"ports. Give p1_pa to p{count}_pa in its order, with empty cells for a dead port."
            )

    if calibration is not None:
        calibration = column_source(calibration, "the table of calibration rows")
        tunnel = read_calibration(calibration, columns)
        require_ports(len(tunnel.scatter), calibration)
        readings = sound_pressures(place, time, readings)
        names = tuple(f"P{index + 1}" for index in range(len(tunnel.scatter)))
        solution = from_tunnel(tunnel, readings)
    else:
        assert layout is not None
        vehicle = load_case("msl" if case is None else case)
        placed = layout_on(vehicle, layout)
        require_ports(len(placed), layout if isinstance(layout, str | Path) else "the layout")
        names = placed.names
        ports = ShieldPorts(vehicle.model, vehicle.gamma, placed.ports, vehicle.errors_of(placed))
        logged, readings = readings, sound_pressures(place, time, readings, ports.errors)
        for caution in lateness_cautions(ports.errors):
            warn(f"{place}: {caution}")
        mach = (
            read_machs(pressures, {k: v for k, v in columns.items() if k not in _EXTRAS})
            if aided
            else None
        )
        derives = (
            bool(vehicle.nominal.envelope)
            or len(vehicle.quantities) > len(ALWAYS)
            or not vehicle.model.envelope.lowest_mach
        )
        wanted = list(compress(_EXTRAS, (vehicle.is_differential, derives)))
        extras = (
            read_extras(pressures, plain | {k: columns[k] for k in wanted if k in columns}, *wanted)
            if wanted
            else {}
        )
        line = extras.get("reference_pa")
        # Absolute pressures would be beyond a differential transducer's range, and so blanked.
        check_kind_of_pressures(place, vehicle, readings if line is None else logged, line)
        if mach is not None:
            solution = from_shield_at_machs(ports, readings, mach, vehicle.static_prior, line)
        else:
            solution = from_shield(ports, readings, min_mach, line)
        if derives:
            measured = extras.get("temperature_k")
            derived = derived_air_data(solution, vehicle.air, vehicle.gamma, measured)
            temperature = (
                f"{vehicle.air.name} at the pressure altitude"
                if measured is None
                else "the column temperature_k"
            )
        for caution in _model_cautions(ports, time, solution, mach, min_mach):
            warn(f"{place}: {caution}")

    labels = np.array(names)
    for message in _warnings(solution, labels):
        warn(f"{place}: {message}.")
    confused = solution.confused(solution.status != Status.OUTSIDE_MODEL)
    return AirData(
        _columns(time, solution, labels) | derived,
        tuple(labels[solution.failed].tolist()),
        float(np.sqrt(solution.inflation)),
        suspect_ports=tuple(tuple(labels[group].tolist()) for group in confused),
        temperature_source=temperature,
    )


def _model_cautions(
    ports: ShieldPorts,
    time: np.ndarray,
    solution: AirDataSolution,
    given: np.ndarray | None,
    min_mach: float | None,
) -> list[str]:
    """Where the pressure model does not describe the solved rows.

    Where p∞ cannot be observed, `mach` is the least that the readings and `min_mach` allow.
    """
    solved = np.isfinite(solution.state[:, 2])
    q, static = solution.state[solved, 2:].T
    unseen = np.isnan(static)
    static = np.where(unseen, 3 * solution.sigma[solved, 3], static)
    least = np.maximum(unseen * ports.model.envelope.lowest_mach, min_mach or 0)
    found = np.maximum(np.sqrt(2 * q / (ports.gamma * static)), least)
    mach = found if given is None else given[solved]
    knudsen = knudsen_number(mach, q, ports.gamma, 2 * ports.model.forebody.radius)
    return ports.model.cautions(mach) + rarefied_port_cautions(time[solved], knudsen)


def _columns(
    time: np.ndarray, solution: AirDataSolution, names: np.ndarray
) -> dict[str, np.ndarray]:
    units = np.array([180 / np.pi, 180 / np.pi, 1, 1])
    labels = ("alpha_deg", "beta_deg", "q_pa", "static_pa")
    return {
        "time_s": time,
        **dict(zip(labels, (solution.state * units).T, strict=True)),
        **{f"sigma_{k}": v for k, v in zip(labels, (solution.sigma * units).T, strict=True)},
        "chi_square": solution.chi_square,
        "rejected": np.array([" ".join(names[row]) for row in solution.rejected]),
        "status": solution.status.astype(str),
        "suspects": np.array([" ".join(names[row]) for row in solution.suspects]),
    }


def _warnings(solution: AirDataSolution, names: np.ndarray) -> list[str]:
    def either(group: np.ndarray) -> str:
        *others, last = names[group]
        return f"{', '.join(others)} or {last}" if others else str(last)

    rows, outside = len(solution.status), solution.status == Status.OUTSIDE_MODEL
    # A false alarm of the w-test may cost a sound row its status, and is no cause for a warning.
    messages = [
        f"in {np.sum(solution.status == status)} of {rows} rows {advice}"
        for status, advice in _ADVICE.items()
        if np.any(solution.status[~solution.stray] == status)
    ]
    messages += [
        f"port {name} disagrees with the other ports, and is left out of the rows where it does"
        for name in names[solution.failed]
    ]
    messages += [
        f"port {either(group)} is at fault in {solution.suspects[:, group].any(1).sum()} of {rows} "
        "rows, but the readings cannot tell them apart, so no value there relies on any of them. "
        "If you know which has failed, run again on a copy with its column empty"
        for group in solution.confused(~outside)
    ]
    if (doubted := solution.suspects[outside]).any():
        messages.append(
            f"{doubted.any(1).sum()} of the rows outside the model would fit inside it without "
            f"port {either(doubted.any(0))}. A failed port and a flow beyond the model cannot be "
            "told apart there, so those rows are empty. If you know that a port has failed, run "
            "again on a copy with its column empty"
        )
    if (factor := np.sqrt(solution.inflation)) > 2:
        messages.append(
            f"the readings scatter {factor:.1f} times as much as the stated errors allow, and the "
            "sigmas are widened to match"
        )
    return messages
