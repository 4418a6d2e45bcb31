"""The pressure model of a result that stores none, or for which the user names a case."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.api.results import RunContext
from fadsopt.errors import InputError, warn
from fadsopt.files.builtin import case_path, display_name
from fadsopt.files.case import read_case
from fadsopt.files.schemas.case import VERSION, CaseFile
from fadsopt.files.schemas.section import parse
from fadsopt.files.text import recording_inputs
from fadsopt.physics.geometry.forebody import distances_from, usable_points
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.placement.case import Case
from fadsopt.placement.cautions import independent_errors
from fadsopt.placement.handover.nominal import NominalFlow

_ANY_MACH, _ANY_ANGLE = (2.0, 36.0), np.radians(25)
_SAME_WALL = 1e-5  # in metres


def _were_read(hashes: Mapping[str, str], run: Mapping[str, Any]) -> bool:
    """Whether the run read each of these files, as they are now. Their folder may have moved."""

    def name(path: str) -> str:
        return path.removeprefix("built-in ").replace("\\", "/").rpartition("/")[2]

    then = {(name(path), digest) for path, digest in run["input_sha256"].items()}
    return {(name(path), digest) for path, digest in hashes.items()} <= then


def _sources(run: Mapping[str, Any], folder: Path | None) -> Iterator[Path]:
    """Where the case may be. Its path is from where the search ran, often above its result."""
    source = str(run["source"])
    yield case_path(source.removeprefix("built-in "))
    if folder:
        yield from (above / source for above in (folder, *folder.resolve().parents))


def _model_alone(run: Mapping[str, Any], source: Path) -> PressureModel | None:
    with suppress(InputError), recording_inputs() as hashes:
        file = parse(run["case"], CaseFile, source, VERSION)
        model = file.pressure.build(file.vehicle, file.gas.gamma, source, file.composition)
        if _were_read(hashes, run):
            return model
    return None


def _without_entry(model: PressureModel) -> NominalFlow:
    envelope = model.envelope
    machs = envelope.machs[[0, -1]] if len(envelope.machs) else _ANY_MACH
    angle = min(envelope.total_alphas[1], _ANY_ANGLE)
    warn(
        "This result does not store its entry, and the files that gave it cannot be read. "
        f"port_cp.csv has the result's own Cp, but for Mach {machs[0]:g} to {machs[1]:g} and up to "
        f"{np.degrees(angle):g}° in α and β. Check that this covers the entry, or give --case."
    )
    return NominalFlow(model, np.array([machs, (-angle, angle), (-angle, angle)]))


def rebuilt(run: Mapping[str, Any], folder: Path | None) -> NominalFlow:
    """From the case that the result records. The model's files must still have their hashes."""
    models = {source: _model_alone(run, source) for source in dict.fromkeys(_sources(run, folder))}
    found = {source: model for source, model in models.items() if model}
    if not found:
        raise InputError(
            f"{folder or 'the result'}: it stores no pressure model, and the table or profile of "
            f"{run['source']} has changed or moved since. Give the case with --case, or run the "
            "search again."
        )
    cases = []
    for source in found:
        with suppress(InputError):
            case = read_case(source, {}, run["case"])
            cases.append((_were_read(case.hashes, run), case, NominalFlow.of(case)))
    if cases:
        unchanged, case, nominal = max(cases, key=itemgetter(0))
        for message in independent_errors(case):  # of which release 0.1 did not warn
            warn(message)
        if not unchanged:
            warn(
                f"A data file of {run['source']} has changed since this result was made. "
                "port_cp.csv has the result's own Cp, but over the range of the entry as it is now."
            )
        return nominal
    return _without_entry(next(iter(found.values())))


def with_errors(nominal: NominalFlow, run: Mapping[str, Any], folder: Path | None) -> NominalFlow:
    """Release 0.2 stored a model without its errors. They come from the case, if unchanged."""
    for source in () if nominal.estimation else _sources(run, folder):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            case = read_case(source, {}, run["case"])
            if _were_read(case.hashes, run):
                return NominalFlow.of(case)
    return nominal


def from_case(case: Case, context: RunContext) -> NominalFlow:
    """Warns unless it is the result's own case. Raises `InputError` for another heat shield."""
    run, name = context.run, display_name(case.source)
    ours, theirs = context.scene.forebody, case.model.forebody
    apart = np.abs(distances_from(theirs, ours.surface(usable_points(ours, 1.0))[0])).max()
    if max(apart, abs(ours.radius - theirs.radius)) > _SAME_WALL:
        raise InputError(
            f"{name}: its heat shield is not the one that this result was made for. To put the "
            "same y and z on it, export the result's layout file with this --case."
        )
    data = {path: digest for path, digest in case.hashes.items() if path != str(case.source)}
    then, now = (parse(d, CaseFile, case.source, VERSION) for d in (run["case"], case.document))
    if then != now or not _were_read(data, run):
        warn(
            f"port_cp.csv is from the pressure model and entry of {name}, which differs from the "
            "case that this result was made with. The score and the limits are still the result's."
        )
    return NominalFlow.of(case)
