"""The three files of a new table, however it was made."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from fadsopt.cfd.gaps import gap_doubts
from fadsopt.files.output import claim, json_text, write_files
from fadsopt.files.stored.table import table_bytes
from fadsopt.notebook import html_summary
from fadsopt.physics.pressure.tables.table import CpTable
from fadsopt.plots.style import figure_bytes

_SUFFIXES = (".npz", ".json", ".png")


def claim_table(out: Path) -> tuple[Path, str]:
    """The folder and the name that --out stands for. Raises `InputError` if they are taken."""
    folder, name = (out.parent, out.stem) if out.suffix.lower() == ".npz" else (out, "table")
    claim(folder / (name + suffix) for suffix in _SUFFIXES)
    return folder, name


def table_range(report: Mapping[str, Any]) -> str:
    def span(values: Sequence[float]) -> str:
        return " to ".join(f"{value:g}" for value in sorted({min(values), max(values)}))

    across = f"{report['diameter_m']:.4g} m across"
    sideslip = f", β {span(betas)}°" if (betas := report.get("beta_range_deg")) else ""
    return f"{across}, Mach {span(report['mach'])}, α {span(report['alpha_range_deg'])}°{sideslip}"


def table_html(title: str, report: Mapping[str, Any], warnings: Sequence[str]) -> str:
    fit = (
        f"It fits {len(report['solutions'])} solutions with an RMS error in Cp of "
        f"{report['rms_cp']:.2g}, and {report['max_cp']:.2g} at worst."
    )
    gaps = gap_doubts("The table", report["origin"]["interpolation_gaps"])
    return html_summary(f"{title}: {table_range(report)}", [fit], warnings=[*warnings, *gaps])


def write_table(
    folder: Path, name: str, table: CpTable, report: Mapping[str, Any], figure: Figure
) -> list[Path]:
    contents: tuple[bytes | str, ...] = (
        table_bytes(table, gas=report["gas"], origin=report["origin"]),
        json_text(report),
        figure_bytes(figure),
    )
    names = (name + suffix for suffix in _SUFFIXES)
    return write_files(folder, dict(zip(names, contents, strict=True)))
