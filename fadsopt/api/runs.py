"""What every search has besides its answer: a folder, checkpoints, and a record of its inputs."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fadsopt import __version__
from fadsopt.errors import InputError
from fadsopt.files.builtin import display_name
from fadsopt.files.case import essentials
from fadsopt.files.output import claim
from fadsopt.files.stored import results as stored
from fadsopt.files.stored.checkpoint import Checkpoints
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case
from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.handover.nominal import NominalFlow
from fadsopt.placement.scene import Scene, scene_of
from fadsopt.placement.search.options import SearchOptions

SHARED_FILES = ("scene.npz", "model.npz", "report.html", "result.json")


@dataclass(frozen=True, eq=False, repr=False)
class RunContext:
    """What the results for all port counts of one run share."""

    baseline: Evaluation | None
    scene: Scene
    run: Mapping[str, Any]
    warnings: tuple[str, ...]
    nominal: NominalFlow | None = None

    @property
    def warning_count(self) -> str:
        """For the end of a `repr`."""
        return f", warnings={len(self.warnings)}" if self.warnings else ""

    def nose_figures(self, layout: Layout | None) -> dict[str, Any]:
        """Where distances are those seen from ahead, that one view of the nose is enough."""
        if not self.scene.forebody.true_distances:
            return {}
        from fadsopt.plots.nose import nose_figure

        return {"nose": nose_figure(self.scene.forebody, self.scene.areas, layout)}

    def notes(self) -> dict[str, list[str]]:
        return {"warnings": list(self.warnings), "unused_keys": self.run.get("unused_keys", [])}

    def baseline_record(self) -> dict[str, Any] | None:
        if self.baseline is None:
            return None
        return stored.evaluation_record(self.baseline, self.scene.forebody)


def claimed(out: str | Path | None, names: Sequence[str]) -> Path | None:
    if out is None:
        return None
    claim(Path(out) / name for name in names)
    return Path(out)


def begin_run(
    case: Case, options: SearchOptions, identity: Mapping[str, Any], out: Path | None, resume: bool
) -> tuple[dict[str, Any], Checkpoints | None]:
    """The `run` of result.json, and the checkpoints if there is a folder.

    `identity` is what a resumed run must share with the first, besides the case and the options.
    """
    if resume and out is None:
        raise InputError("resume=True needs the out folder of the run to resume.")
    hashes = {display_name(Path(path)): digest for path, digest in case.hashes.items()}
    run: dict[str, Any] = {
        "source": display_name(case.source),
        "options": options.record(),
        "seed": options.seed,
        "case": case.document,
        "input_sha256": hashes,
        "versions": {"fadsopt": __version__, "python": platform.python_version()}
        | {name: version(name) for name in ("jax", "numpy", "scipy", "pymoo")},
    }
    if not out:
        return run, None
    # A comment in the case file may change, and the folder may move, without harm.
    data = sorted(digest for path, digest in case.hashes.items() if path != str(case.source))
    whole = {"options": run["options"], **identity, "case": essentials(case), "an input file": data}
    return run, Checkpoints(out, whole, resume=resume)


def ready_to_draw(case: Case, figures: bool) -> Scene:
    """What the figures need. Most of this fits into the time that the objective compiles."""
    scene = scene_of(case)
    if figures:
        import_module("fadsopt.plots.layout")
    return scene
