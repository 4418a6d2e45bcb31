"""What the report shows of a result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fadsopt.files.layout import layout_columns
from fadsopt.files.output import csv_text, plain
from fadsopt.files.stored.results import evaluation_record, search_record
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.results import SearchResult
from fadsopt.placement.scene import Scene
from fadsopt.placement.verdict import Verdict, result_warnings, search_headlines
from fadsopt.plots.front import front_pairs
from fadsopt.plots.report.page import report_html


def _designs(found: SearchResult, forebody: Forebody) -> dict[str, Any]:
    """Every design of the front. Names and classes are places in `texts`, which has each once."""
    front, layout = found.front, found.compromise.layout
    columns = layout_columns(Layout(front.layouts.reshape(-1, 2)), forebody)
    numbers = [values for values in columns.values() if isinstance(values, np.ndarray)]
    places: dict[str, int] = {}
    transducers, *names = (
        [places.setdefault(text, len(places)) for text in texts]
        for texts in (layout.transducers, *(front.port_names or [layout.names]))
    )
    return {
        "names": front.names,
        "objectives": front.objectives.tolist(),
        "scores": front.scores.tolist(),
        "columns": list(columns),
        "geometry": np.stack(numbers, -1).reshape(len(front), len(layout), -1).round(6).tolist(),
        "portNames": names,
        "transducers": transducers,
        "texts": list(places),
        # The same text as CSV cells: quoted, and safe from being run as a formula.
        "cells": [csv_text({text: []})[:-1] for text in places],
    }


def report(
    answers: Sequence[SearchResult],
    baseline: Evaluation | None,
    scene: Scene,
    run: Mapping[str, Any],
    warnings: Sequence[str],
    sweep: Mapping[str, Any] | None = None,
) -> str:
    """The page for one port count, or for a `sweep`: its `to_dict()`, with its `headlines`."""
    warnings = result_warnings(answers[0].compromise, warnings)

    def result(found: SearchResult) -> dict[str, Any]:
        verdict = Verdict(found.compromise, run["case"])
        return {
            "summary": plain(search_record(found, scene.forebody)),
            "headlines": search_headlines(found, baseline, run["case"], warnings),
            "meaning": verdict.score_meaning(run["options"]["quantities"]),
            "assumptions": verdict.assumptions(),
            "goals": plain(verdict.rows()),
            "limits": verdict.limits,
            "pairs": front_pairs(len(verdict.goals)),
            "flight": verdict.flight,
            "limitsDecide": verdict.limits_decide,
            "limitsLabel": verdict.limits_label,
            "entryColumns": verdict.entry_columns,
            **_designs(found, scene.forebody),
        }

    content = {
        "warnings": warnings,
        "results": [result(found) for found in answers],
        "sweep": plain(sweep),
        "baseline": plain(baseline and evaluation_record(baseline, scene.forebody)),
        "run": plain(run),
    }
    return report_html(content, scene)
