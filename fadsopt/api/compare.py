"""Judging several layouts alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fadsopt.errors import InputError, collected_warnings, warn
from fadsopt.files.unused import unused_keys
from fadsopt.notebook import dataframe, html_summary
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case
from fadsopt.placement.cautions import independent_errors
from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.objectives.registry import objective_named
from fadsopt.placement.quantities import ALL_WITH_GOALS
from fadsopt.placement.scene import scene_of
from fadsopt.placement.search.options import SearchOptions
from fadsopt.placement.verdict import Verdict, comparison_headlines
from fadsopt.workers.pool import SERIAL

from .inputs import CaseLike, LayoutLike, layout_on, load_case
from .truth import load_truth

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Comparison:
    """Layouts judged on one case. `evaluations` has what `evaluate` gives for each, by name."""

    evaluations: Mapping[str, Evaluation]
    _case: Case

    def __repr__(self) -> str:
        scores = {name: e.score and float(f"{e.score:.4g}") for name, e in self.evaluations.items()}
        warned = f", warnings={len(self.warnings)}" if self.warnings else ""
        return f"Comparison(scores={scores}{warned})"

    def _repr_html_(self) -> str:
        return html_summary("Layouts compared", self.headlines(), self._rows(), self.warnings)

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {"layout": name, "ports": len(each.layout), **each.objectives, "score": each.score}
            | {"feasible": each.feasible, "meets_goals": each.meets_goals}
            for name, each in self.evaluations.items()
        ]

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before trusting this result."""
        own = [text for each in self.evaluations.values() for text in each.details["warnings"]]
        # A ranking favours clusters of ports for the same reason as a search does.
        return tuple(dict.fromkeys(own + independent_errors(self._case)))

    def headlines(self) -> list[str]:
        """The verdict on each layout, and which has the best score."""
        return comparison_headlines(self.evaluations, self._case.document, self.warnings)

    def to_dict(self) -> dict[str, Any]:
        """What `fadsopt evaluate --json` prints for several layouts."""
        return {"layouts": [each.to_dict() for each in self.evaluations.values()]}

    def to_dataframe(self) -> "DataFrame":
        """A row for each layout, with its objectives, score and verdict. It needs pandas."""
        return dataframe(self._rows())

    def figure(self) -> "Figure":
        """The layouts side by side on the heat shield, over their objectives and goals."""
        from fadsopt.plots.layout_comparison import comparison_figure

        document = self._case.document
        verdicts = {name: Verdict(each, document) for name, each in self.evaluations.items()}
        return comparison_figure(scene_of(self._case), verdicts, self.warnings)


def layout_names(layouts: Sequence[LayoutLike]) -> list[str]:
    """A file goes by as much of its path as tells it apart, and any other layout by its place."""
    paths = {Path(each) for each in layouts if isinstance(each, str | Path)}

    def ending(path: Path) -> str:
        for count in range(1, len(path.parts)):
            if all(other.parts[-count:] != path.parts[-count:] for other in paths - {path}):
                return str(Path(*path.parts[-count:]))
        return str(path)

    names: list[str] = []
    for place, each in enumerate(layouts, 1):
        name = ending(Path(each)) if isinstance(each, str | Path) else f"layout {place}"
        while name in names:
            name += f" ({place})"
        names.append(name)
    return names


def compare(
    case: CaseLike,
    layouts: Sequence[LayoutLike] | Mapping[str, LayoutLike],
    *,
    objective: str = "crlb",
    quantities: Sequence[str] | str | None = ALL_WITH_GOALS,
    seed: int = 0,
    truth: CaseLike | None = None,
) -> Comparison:
    """Judge several layouts, each as `evaluate` would, with the objective set up only once.

    Args:
        case: A TOML file, a folder with a case.toml, a built-in name, or a `Case`.
        layouts: A list of layouts, or a dict of them by name. Each is a layout file, a DataFrame,
            (y, z) pairs in metres, or a `Layout`.
        objective: "crlb", the Cramér-Rao bound, or "residual", the error of a Kalman filter.
        quantities: Which count in the score, such as "alpha,q". By default, all that have goals.
        seed: The seed of the residual objective's simulated flights, which all layouts share.
        truth: A second pressure table, or a case that has one. `details["truth"]` then has the
            errors of one reading if the pressures follow it while the estimator keeps the case's.

    Raises:
        InputError: For a bad case, layout or option.

    Example:
        >>> ring = [(0, 1.5), (0, -1.5), (1.5, 0), (-1.5, 0)]
        >>> both = fadsopt.compare("msl", {"ring": ring, "with nose": [*ring, (0, 0)]})
        >>> both.evaluations["with nose"].score < both.evaluations["ring"].score
        True
    """
    options = SearchOptions.of(objective, quantities, seed=seed)
    if isinstance(layouts, list | tuple):
        layouts = dict(zip(layout_names(layouts), layouts, strict=True))
    if not (isinstance(layouts, Mapping) and layouts):
        raise InputError(
            "compare takes a list of layouts, or a dict of them by name. For one, use evaluate."
        )
    case = load_case(case)
    placed = {}
    for name, layout in layouts.items():
        try:
            placed[str(name)] = layout_on(case, layout)
        except InputError as error:
            if isinstance(layout, str | Path):
                raise
            raise InputError(f"{name}: {error}") from None
    results = judged(case, list(placed.values()), options, truth)
    return Comparison(dict(zip(placed, results, strict=True)), case)


def judged(
    case: Case, layouts: Sequence[Layout], options: SearchOptions, truth: CaseLike | None = None
) -> list[Evaluation]:
    """Each layout's evaluation, with the warnings that it would raise alone."""
    options = options.among(case.quantities)
    with collected_warnings() as shared:
        objective = objective_named(options.objective)(case, options, SERIAL)
        other = None if truth is None else load_truth(truth, case)
        for message in objective.cautions() + (other.cautions if other else []):
            warn(message)
    results, unused = [], unused_keys(case, objective)
    for layout in layouts:
        with collected_warnings() as own:
            result = objective.evaluate(layout)
            for message in objective.doubts(layout):
                warn(message)
            on_truth = {"truth": other.errors(layout, options.chosen)} if other else {}
        notes = {
            **on_truth,
            "warnings": list(dict.fromkeys([*case.warnings, *shared, *own])),
            "unused_keys": unused,
        }
        results.append(replace(result, details={**result.details, **notes}))
    return results
