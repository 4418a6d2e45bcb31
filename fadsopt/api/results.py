"""What `optimize` and `sweep_ports` return, and how it is stored and opened again."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fadsopt.errors import InputError
from fadsopt.files.output import csv_text, plain, write_files
from fadsopt.files.stored import results as stored
from fadsopt.files.stored.model import model_files, read_model
from fadsopt.notebook import dataframe, html_summary
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.port_count import min_gain_range, recommend, tabulate
from fadsopt.placement.quantities import ALWAYS
from fadsopt.placement.results import Front, SearchResult
from fadsopt.placement.verdict import (
    Verdict,
    how_many,
    listed,
    proviso,
    result_warnings,
    search_headlines,
)

from .designs import Design
from .runs import SHARED_FILES, RunContext

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_SEE_DESIGN = "To choose a count, run `fadsopt design`."


@dataclass(frozen=True, eq=False)
class Optimum:
    """What `optimize` returns: the best layout for one port count, and the trade-offs round it."""

    _result: SearchResult
    _context: RunContext

    def __repr__(self) -> str:
        found = f"ports={len(self.layout)}, score={self.score:.4g}, designs={len(self.front)}"
        return f"Optimum({found}{self._context.warning_count})"

    def _repr_html_(self) -> str:
        title = f"Ports for {self._context.run['source']}"
        return html_summary(title, self.headlines(), self.layout._rows(), self.warnings)

    def to_dataframe(self) -> "DataFrame":
        """The front, with a row for each design and the columns of front.csv. It needs pandas."""
        return self.front.to_dataframe()

    @property
    def front(self) -> Front:
        """The designs that no other design beats in every objective."""
        return self._result.front

    @property
    def compromise(self) -> Evaluation:
        """The design with the lowest score, as `evaluate` would judge it."""
        return self._result.compromise

    @property
    def layout(self) -> Layout:
        """The compromise's layout."""
        return self.compromise.layout

    @property
    def score(self) -> float | None:
        """The compromise's mean of error ÷ goal. Lower is better."""
        return self.compromise.score

    @property
    def lower_bound(self) -> float | None:
        """No feasible layout scores less. If None, `to_dict()["lower_bound_note"]` says why."""
        return self._result.lower_bound

    @property
    def baseline(self) -> Evaluation | None:
        """The case's `ports.baseline` layout, judged in the same way; None if it has none."""
        return self._context.baseline

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before trusting this result."""
        return self._context.warnings

    def design(self, index: int) -> Layout:
        """A layout of the front, with its ports' transducer classes. The compromise is 0."""
        names = self.front.port_names[index] if self.front.port_names else ()
        return Layout(self.front.layouts[index], names, self.layout.transducers)

    def headlines(self) -> list[str]:
        """The verdict, and then the score."""
        warnings = result_warnings(self.compromise, self.warnings)
        return search_headlines(self._result, self.baseline, self._context.run["case"], warnings)

    def to_dict(self) -> dict[str, Any]:
        """What `fadsopt optimize --json` prints."""
        record = stored.search_record(self._result, self._context.scene.forebody)
        return dict(
            plain({**record, "baseline": self._context.baseline_record(), **self._context.notes()})
        )

    def figures(self) -> dict[str, "Figure"]:
        """The figures "layout", "front" and "budget"; perhaps "envelope" and "nose"."""
        from fadsopt.plots.budget import budget_figures
        from fadsopt.plots.envelope import envelope_figures
        from fadsopt.plots.front import front_figure
        from fadsopt.plots.layout import layout_figure

        title = f"Compromise of {len(self.layout)} ports, score {self.score:.4g}"
        baseline = self.baseline.layout if self.baseline else None
        verdict = Verdict(self.compromise, self._context.run["case"])
        return {
            "layout": layout_figure(self._context.scene, self.layout, baseline, title),
            "front": front_figure(self.front, self.baseline, verdict),
            **budget_figures(self.compromise),
            **envelope_figures(self.compromise.details, self._context.run["case"]["goals"]),
            **self._context.nose_figures(self.layout),
        }

    @staticmethod
    def _files() -> list[str]:
        return ["front.csv", "layout.csv", "layout.png", "front.png", "budget.png", *SHARED_FILES]

    def _tables(self, suffix: str) -> dict[str, str]:
        return {
            f"front{suffix}.csv": stored.front_csv(self.front),
            f"layout{suffix}.csv": stored.layout_csv(self.layout, self._context.scene.forebody),
        }

    def save(self, folder: str | Path) -> list[Path]:
        """Write the tables, figures, report and result.json. Never replaces a user's file."""
        from fadsopt.plots.style import png_files

        from .report import report

        baseline, scene, run = self._context.baseline, self._context.scene, self._context.run
        files: dict[str, bytes | str] = {
            **self._tables(""),
            **png_files(self.figures()),
            "scene.npz": stored.scene_bytes(scene),
            **model_files(self._context.nominal, run),
            "report.html": report([self._result], baseline, scene, run, self.warnings),
            "result.json": stored.result_json("optimize", self.to_dict(), run),
        }
        return write_files(Path(folder), files)


@dataclass(frozen=True, eq=False)
class Sweep:
    """What `sweep_ports` returns: the best score for each count, and where returns diminish."""

    _answers: Mapping[int, SearchResult | str] = field(repr=False)
    _context: RunContext = field(repr=False)
    min_gain_percent: float

    def __repr__(self) -> str:
        found = f"ports={min(self._answers)}..{max(self._answers)}, recommended={self.recommended}"
        return f"Sweep({found}{self._context.warning_count})"

    def _repr_html_(self) -> str:
        shown = ("ports", "score", "lower_bound", "gain_percent", "meets_goals")
        rows = [{name: row[name] for name in shown} for row in self.counts]
        title = f"Port counts for {self._context.run['source']}"
        return html_summary(title, self.headlines(), rows, self.warnings)

    def to_dataframe(self) -> "DataFrame":
        """A row for each count, with the columns of ports.csv. It needs pandas."""
        return dataframe(self.counts)

    @property
    def counts(self) -> list[dict[str, Any]]:
        """For each count: `ports`, `score`, `lower_bound`, `gain_percent`, `trend` and more."""
        return tabulate(self._answers)

    @property
    def optima(self) -> dict[int, Optimum]:
        """The whole result for each count that has one."""
        answers = self._answers.items()
        return {
            n: Optimum(found, self._context)
            for n, found in answers
            if isinstance(found, SearchResult)
        }

    @property
    def recommended(self) -> int | None:
        """The point of diminishing returns; None if the range ends first."""
        return recommend(self.counts, self.min_gain_percent)

    @property
    def min_gain_range_percent(self) -> tuple[float, float] | None:
        """The range of `min_gain_percent` over which the recommended count stays the same."""
        return min_gain_range(self.counts, self.recommended) if self.recommended else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before trusting this result."""
        return self._context.warnings

    @property
    def fewest_meeting_goals(self) -> int | None:
        """The least count whose front has a design that meets all the goals at 3σ."""
        return next((row["ports"] for row in self.counts if row["meets_goals"]), None)

    def headlines(self) -> list[str]:
        """Which count meets the goals, and then where returns diminish."""
        least, top = f"{self.min_gain_percent:g}%", max(self._answers)
        advice = (
            f"The point of diminishing returns: {self.recommended} ports. One more gains less than "
            f"{least} in score."
        )
        if self.recommended == min(self._answers) > len(ALWAYS):
            advice += " But fewer ports were not tried, and may do as well. Lower --from."
        elif firm := self.min_gain_range_percent:
            advice += f" That holds for any --min-gain from {firm[0]:.1f} to {firm[1]:.1f}."
        else:
            advice = f"Each port up to {top} still gains at least {least}. Raise --to."
        goals = f"No count up to {top} meets all {how_many(self._context.run['case'])} goals at 3σ."
        if fewest := self.fewest_meeting_goals:
            row = self.optima[fewest]._result.goal_design
            which = f"design {row + 1} of that front" if row else "its compromise"
            but = proviso(result_warnings(self.optima[fewest].compromise, self.warnings))
            goals = f"The fewest that meet the goals at 3σ: {fewest} ports ({which}){but}."
        return [goals, f"{advice} {self._shortfall() or _SEE_DESIGN}"]

    def _shortfall(self) -> str | None:
        """Why the point of diminishing returns is not the count to drill, if it plainly is not."""
        if not (count := self.recommended):
            return None
        verdict = Verdict(self.optima[count].compromise, self._context.run["case"])
        faults = verdict.shortfalls()
        return (
            f"But that layout of {count} ports {listed(faults)}. {_SEE_DESIGN}" if faults else None
        )

    def to_dict(self) -> dict[str, Any]:
        """What `fadsopt ports --json` prints."""
        return {
            "objective": self._context.run["options"]["objective"],
            "recommended": self.recommended,
            "fewest_meeting_goals": self.fewest_meeting_goals,
            "min_gain_percent": self.min_gain_percent,
            "min_gain_range_percent": plain(self.min_gain_range_percent),
            "counts": plain(self.counts),
            **self._context.notes(),
        }

    def figures(self) -> dict[str, "Figure"]:
        """The matplotlib figures "returns", of the score against the count, and "layouts"."""
        from fadsopt.plots.front import returns_figure
        from fadsopt.plots.layout import layouts_figure

        layouts = {f"{n} ports, score {o.score:.3g}": o.layout for n, o in self.optima.items()}
        return {
            "returns": returns_figure(self.counts, self.recommended, self.min_gain_percent),
            "layouts": layouts_figure(self._context.scene, layouts),
            **self._context.nose_figures(None),
        }

    @staticmethod
    def _files(counts: Iterable[int]) -> list[str]:
        tables = [f"{name}_{count}.csv" for count in counts for name in ("front", "layout")]
        return [*tables, "ports.csv", "returns.png", "layouts.png", *SHARED_FILES]

    def save(self, folder: str | Path) -> list[Path]:
        """Write the tables, figures, report and result.json. Never replaces a user's file."""
        from fadsopt.plots.style import png_files

        from .report import report

        baseline, scene, run = self._context.baseline, self._context.scene, self._context.run
        optima, rows = self.optima, self.counts
        pictures, answers = (
            png_files(self.figures()),
            [optimum._result for optimum in optima.values()],
        )
        names = max(rows, key=len)
        summary = {
            **self.to_dict(),
            "optima": [stored.search_record(found, scene.forebody) for found in answers],
            "baseline": self._context.baseline_record(),
        }
        sweep = {**self.to_dict(), "headlines": self.headlines()}
        page = report(answers, baseline, scene, run, self.warnings, sweep)
        files: dict[str, bytes | str] = {
            **{k: v for n, optimum in optima.items() for k, v in optimum._tables(f"_{n}").items()},
            "ports.csv": csv_text({name: [row.get(name) for row in rows] for name in names}),
            **pictures,
            "scene.npz": stored.scene_bytes(scene),
            **model_files(self._context.nominal, run),
            "report.html": page,
            "result.json": stored.result_json("ports", summary, run),
        }
        return write_files(Path(folder), files)


def load_result(folder: str | Path, /) -> Design | Optimum | Sweep:
    """Open what `design`, `optimize` or `sweep_ports` saved. It needs none of the case's files.

    Args:
        folder: The folder that has the result.json.

    Raises:
        InputError: If the folder holds no result, or a damaged one.

    Example:
        >>> best = fadsopt.optimize("msl", ports=5, out="five")
        >>> fadsopt.load_result("five").score == best.score
        True
    """
    folder = Path(folder)
    record = stored.read_result(folder)
    try:
        baseline = record["baseline"] and stored.restored_evaluation(record["baseline"])
        scene, warnings = stored.read_scene(folder / "scene.npz"), record.get("warnings", ())
        nominal = read_model(folder, record["run"])
        context = RunContext(baseline, scene, record["run"], tuple(warnings), nominal)
        if record["kind"] == "design":
            return Design(stored.restored_decision(record), context)
        if record["kind"] == "optimize":
            return Optimum(stored.restored_search(record, folder / "front.csv"), context)
        answers = {row["ports"]: row["note"] for row in record["counts"]}
        for optimum in record["optima"]:
            count = optimum["ports"]
            answers[count] = stored.restored_search(optimum, folder / f"front_{count}.csv")
        return Sweep(answers, context, record["min_gain_percent"])
    except (KeyError, TypeError) as error:
        raise InputError(f"{folder}: a damaged result ({error!r}). Run the search again.") from None
