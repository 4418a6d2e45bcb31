"""The states of a search, kept in the output folder so that it can resume."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError, warn
from fadsopt.files.output import LEDGER, plain, replace_atomically
from fadsopt.placement.search.archive import Designs
from fadsopt.placement.search.steps import SearchState

from .npz import archive_bytes, read_archive

_FORMAT, _VERSION = "fadsopt checkpoint", 1
_REMEDY = "Delete it, and --resume will do its part of the search again."


def _first_difference(old: Any, new: Any, key: str) -> str | None:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return None if old == new else key
    found = (_first_difference(old.get(k), new.get(k), f"{key}.{k}") for k in old | new)
    return next(filter(None, found), None)


class Checkpoints:
    """One file for each run, stamped with `identity`: whatever its result depends on."""

    def __init__(self, out: Path, identity: Mapping[str, Any], *, resume: bool) -> None:
        self._out, self._folder = out, out / LEDGER / "checkpoints"
        self._identity = plain(identity)
        # On a memory stick or a shared drive, macOS keeps a ._NAME beside each file.
        stored = sorted(self._folder.glob("[!.]*.npz"))
        self._stale = [] if resume else stored
        self._unfinished = self._folder / "unfinished"
        if self._stale and self._unfinished.exists():
            warn(f"{out} holds an unfinished run, which --resume would continue; starting again.")
        if resume:
            for path in stored:
                self._read(path)
            if not stored:
                warn(f"{out} holds no run to resume; starting from the beginning.")

    def _read(self, path: Path) -> SearchState:
        header, arrays = read_archive(path, _FORMAT, _VERSION, _REMEDY)
        if changed := _first_difference(header.get("identity"), self._identity, "run"):
            raise InputError(
                f"{self._out}: cannot resume, because {changed.removeprefix('run.')} has changed "
                f"since the run began. Put it back, or run without --resume to start again."
            )
        try:
            archive = Designs(arrays["layouts"], arrays["costs"])
            bound = float(arrays["bound"])
            return SearchState(
                header["done"], arrays["population"], archive, arrays["places"], bound
            )
        except (KeyError, TypeError):
            raise InputError(f"{path}: a damaged checkpoint. {_REMEDY}") from None

    def load(self, name: str) -> SearchState | None:
        path = self._folder / f"{name}.npz"
        return self._read(path) if path.exists() and path not in self._stale else None

    def save(self, name: str, state: SearchState) -> None:
        # The earlier run's states go only now, when this run has something to put in their place.
        while self._stale:
            self._stale.pop().unlink(missing_ok=True)
        arrays = {
            "population": state.population,
            "layouts": state.archive.layouts,
            "costs": state.archive.costs,
            "places": state.candidates,
            "bound": np.array(state.bound),
        }
        header = {"identity": self._identity, "done": state.done}
        content = archive_bytes(_FORMAT, _VERSION, header, arrays)
        replace_atomically(self._folder / f"{name}.npz", content)
        self._unfinished.touch()

    def finish(self) -> None:
        self._unfinished.unlink(missing_ok=True)
