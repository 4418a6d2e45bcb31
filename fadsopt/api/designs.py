"""What `design` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fadsopt.files.output import plain, write_files
from fadsopt.files.stored import results as stored
from fadsopt.files.stored.model import model_files
from fadsopt.notebook import dataframe, html_summary
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.design.record import Decision
from fadsopt.placement.design.summary import Summary
from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.search.patterns import PATTERNS

from .runs import SHARED_FILES, RunContext

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_FIGURES = ("layout", "counts", "entry", "patterns")


@dataclass(frozen=True, eq=False)
class Design:
    """What `design` returns: how many ports, where, and why."""

    _decision: Decision
    _context: RunContext

    def __repr__(self) -> str:
        found = f"ports={self.ports}, score={self.score:.4g}"
        met = f"meets_requirements={self.meets_requirements}"
        return f"Design({found}, {met}{self._context.warning_count})"

    def _repr_html_(self) -> str:
        title = f"Ports for {self._context.run['source']}"
        return html_summary(title, self.headlines(), self.layout._rows(), self.warnings)

    @property
    def ports(self) -> int:
        """The count that was chosen."""
        return len(self.layout)

    @property
    def layout(self) -> Layout:
        """Where to drill."""
        return self.evaluation.layout

    @property
    def evaluation(self) -> Evaluation:
        """The layout as `evaluate` judges it: by one reading, whichever estimator will fly."""
        return self._decision.evaluation

    @property
    def score(self) -> float | None:
        """The mean of σ ÷ goal for one reading. Lower is better."""
        return self.evaluation.score

    @property
    def meets_requirements(self) -> bool:
        """Whether all of them are met. A tie with a goal does not meet it."""
        return bool(self._decision.grounds["meets_requirements"])

    @property
    def fewest(self) -> Mapping[str, int | None]:
        """The count for "diminishing_returns", "goals", "detect" and "isolate", or None."""
        return dict(self._decision.grounds["fewest"])

    @property
    def patterns(self) -> Mapping[str, Layout]:
        """The best "cross" and "ring" of the same count, where one fits the limits."""
        return {name: each for name, each in self._decision.rivals.items() if name in PATTERNS}

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before trusting this result."""
        return self._context.warnings

    def headlines(self) -> list[str]:
        """The decision, whether it meets the requirements, and each reason why not."""
        return Summary(self.to_dict()).headlines()

    def to_dict(self) -> dict[str, Any]:
        """What `fadsopt design --json` prints."""
        record = stored.decision_record(self._decision, self._context.scene.forebody)
        return dict(
            plain({**record, "baseline": self._context.baseline_record(), **self._context.notes()})
        )

    def to_dataframe(self) -> "DataFrame":
        """A row for each count, of its layout of least score. It needs pandas."""
        rows = self._decision.grounds["counts"]
        return dataframe([{k: v for k, v in row.items() if k != "times_goal"} for row in rows])

    def figures(self) -> dict[str, "Figure"]:
        """The figures "layout", "counts", "entry" or "envelope", "patterns", and perhaps "nose"."""
        from fadsopt.plots.design import counts_figure, entry_figure
        from fadsopt.plots.envelope import envelope_figures
        from fadsopt.plots.layout import layout_figure, layouts_figure

        record, scene = self.to_dict(), self._context.scene
        goals = self._context.run["case"]["goals"]
        rivals = {
            f"{'best' if name in PATTERNS else 'another'} {name.partition('_')[0]}": layout
            for name, layout in self._decision.rivals.items()
        }
        return {
            "layout": layout_figure(scene, self.layout, None, f"Design of {self.ports} ports"),
            "counts": counts_figure(record, goals),
            **(envelope_figures(record, goals) or {"entry": entry_figure(record, goals)}),
            "patterns": layouts_figure(scene, {"this design": self.layout, **rivals}),
            **self._context.nose_figures(self.layout),
        }

    @staticmethod
    def _files() -> list[str]:
        return ["layout.csv", *(f"{name}.png" for name in _FIGURES), *SHARED_FILES]

    def save(self, folder: str | Path) -> list[Path]:
        """Write the layout, figures, report and result.json. Never replaces a user's file."""
        from fadsopt.plots.report.design import design_html
        from fadsopt.plots.style import png_files

        scene, run, record = self._context.scene, self._context.run, self.to_dict()
        pictures = png_files(self.figures())
        files: dict[str, bytes | str] = {
            "layout.csv": stored.layout_csv(self.layout, scene.forebody),
            **pictures,
            "scene.npz": stored.scene_bytes(scene),
            **model_files(self._context.nominal, run),
            "report.html": design_html(record, run, pictures),
            "result.json": stored.result_json("design", record, run),
        }
        return write_files(Path(folder), files)
