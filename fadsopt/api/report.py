"""What the report shows of a result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fadsopt.files.layout import layout_columns
from fadsopt.files.output import csv_text, plain
from fadsopt.files.stored.results import evaluation_record, search_record
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.objectives.registry import objective_named
from fadsopt.placement.results import SearchResult
from fadsopt.placement.scene import Scene
from fadsopt.plots.report import report_html


def _designs(found: SearchResult, scene: Scene) -> dict[str, Any]:
    front, layout = found.front, found.compromise.layout
    columns = layout_columns(Layout(front.layouts.reshape(-1, 2)), scene.forebody)
    numbers = [values for values in columns.values() if isinstance(values, np.ndarray)]
    labels = list(zip(layout.names, layout.transducers, strict=True))
    return {
        "summary": plain(search_record(found, scene.forebody)),
        "names": front.names,
        "objectives": front.objectives.tolist(),
        "scores": front.scores.tolist(),
        "columns": list(columns),
        "geometry": np.stack(numbers, -1).reshape(len(front), len(layout), -1).round(6).tolist(),
        "labels": labels,
        # The same text as CSV cells: quoted, and safe from being run as a formula.
        "cells": [[csv_text({text: []})[:-1] for text in pair] for pair in labels],
    }


def report(
    answers: Sequence[SearchResult],
    baseline: Evaluation | None,
    scene: Scene,
    run: Mapping[str, Any],
    headlines: Sequence[str],
    warnings: Sequence[str],
    *,
    first: int = 0,
    counts: Sequence[Mapping[str, Any]] | None = None,
    picture: bytes | None = None,
) -> str:
    """The page for one port count, or for a sweep that opens on `answers[first]`."""
    objective = objective_named(answers[0].compromise.objective)
    content = {
        "title": f"Pressure ports for {run['source']}",
        "headlines": headlines,
        "warnings": warnings,
        "results": [_designs(found, scene) for found in answers],
        "first": first,
        "counts": plain(counts),
        "baseline": plain(baseline and evaluation_record(baseline, scene.forebody)),
        "allowed": objective.allowed(run["case"]["goals"].values()),
        "run": plain(run),
    }
    return report_html(content, scene, picture)
