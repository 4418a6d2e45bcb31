"""What `reconstruct` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.output import claim, write_files
from fadsopt.files.stored.flight import (
    estimate_files,
)
from fadsopt.flight.accuracy import Quantities
from fadsopt.flight.estimate import Estimate
from fadsopt.flight.phases import Phases
from fadsopt.notebook import dataframe, html_summary

from .options import result_folders

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """The results of one or more methods."""

    _estimates: Mapping[str, Estimate]
    _phases: Phases
    _truth: Quantities | None = None

    @property
    def methods(self) -> tuple[str, ...]:
        """The names of the methods that were run."""
        return tuple(self._estimates)

    def _estimate(self, method: str | None) -> Estimate:
        if method is not None and method not in self.methods:
            raise InputError(
                f"method '{method}' was not run; these were: {', '.join(self.methods)}."
            )
        return self._estimates[method or self.methods[0]]

    def columns(self, method: str | None = None) -> dict[str, np.ndarray]:
        """The columns of a method's estimate.csv; by default, the first method's."""
        return self._estimate(method).columns()

    def to_dataframe(self, method: str | None = None) -> "DataFrame":
        """The same as `columns`, as a pandas DataFrame."""
        return dataframe(self.columns(method))

    def figures(self, method: str | None = None) -> dict[str, "Figure"]:
        """A method's figures by name: "trajectory", "atmosphere", "airdata", and so on.

        With several methods and none named, the first method's and "comparison".
        """
        from fadsopt.plots.flight.estimate import estimate_figures

        figures = estimate_figures(self._estimate(method), self._phases, self._truth)
        return figures if method else figures | self._comparison()

    def _comparison(self) -> dict[str, "Figure"]:
        from fadsopt.plots.flight.comparison import comparison_figure

        if len(self.methods) == 1:
            return {}
        return {"comparison": comparison_figure(self._estimates, self._phases, self._truth)}

    def __repr__(self) -> str:
        time = np.concatenate([estimate.time for estimate in self._estimates.values()])
        return (
            f"<Reconstruction: {', '.join(self.methods)}, {time.min():.4g} to {time.max():.4g} s>"
        )

    def _repr_html_(self) -> str:
        rows = []
        for method in self.methods:
            columns = self.columns(method)
            row = telling_row(columns)
            values = {
                key: f"{columns[key][row]:.5g} ± {columns[f'sigma_{key}'][row]:.2g}"
                for key in ("speed_ms", "density_kgm3", "q_pa", "alpha_deg", "beta_deg")
                if np.isfinite(columns[key][row])
            }
            rows.append({"method": method, "time_s": float(columns["time_s"][row]), **values})
        lines = ["Values ± 1σ at peak dynamic pressure, or at the end where q is not estimated."]
        return html_summary("Reconstruction", lines, rows, self.summary()["warnings"])

    def summary(self) -> dict[str, Any]:
        """A method's diagnostics; for several, {"methods": {name: diagnostics}}.

        Each has its `warnings`, and in `unused_keys` the flight file's keys that it has no use for.
        If a truth was given, `truth` has each column's errors.
        """
        found = {
            name: {"method": name, "rows": len(estimate.time), **estimate.diagnostics}
            for name, estimate in self._estimates.items()
        }
        if len(found) == 1:
            return found[self.methods[0]]
        said = dict.fromkeys(message for each in found.values() for message in each["warnings"])
        return {"methods": found, "warnings": list(said)}

    def save(self, folder: str | Path, *, figures: bool = True) -> Path:
        """Write estimate.csv, summary.json and the figures.

        Several methods get a folder each, with comparison.png beside them.
        """
        places = dict(zip(self.methods, result_folders(folder, self.methods), strict=True))
        contents = {places[name]: estimate_files(each) for name, each in self._estimates.items()}
        if figures:
            from fadsopt.plots.style import png_files

            for method, place in places.items():
                contents[place] |= png_files(self.figures(method))
            if len(places) > 1:
                contents[Path(folder)] = {**png_files(self._comparison())}
        claim(place / name for place, files in contents.items() for name in files)
        for place, files in contents.items():
            write_files(place, files)
        return Path(folder)


def telling_row(columns: Mapping[str, np.ndarray]) -> int:
    """The row of peak dynamic pressure, or the last if the method gives no q."""
    return int(np.nanargmax(columns["q_pa"])) if np.isfinite(columns["q_pa"]).any() else -1
