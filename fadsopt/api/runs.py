"""What every search does before it starts: record its inputs, and claim its folder."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fadsopt import __version__
from fadsopt.errors import InputError
from fadsopt.files.builtin import display_name
from fadsopt.files.case import essentials
from fadsopt.files.output import claim
from fadsopt.files.stored.checkpoint import Checkpoints
from fadsopt.placement.case import Case
from fadsopt.placement.scene import Scene, scene_of
from fadsopt.placement.search.options import SearchOptions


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
        "options": asdict(options),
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
