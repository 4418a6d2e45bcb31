"""Checks of the options, and names of the outputs.

Nothing heavy is imported, so a command refuses at once.
"""

from collections.abc import Sequence
from pathlib import Path

from fadsopt.errors import InputError
from fadsopt.flight.reconstruction.options import FILTERS, METHODS


def check_simulate(seed: int) -> None:
    """Unlike a search's seed, a flight's has no upper limit."""
    if seed < 0:
        raise InputError(f"--seed is {seed}; give 0 or more.")


def check_reconstruct(method: str | Sequence[str], tune: object, seed: int) -> tuple[str, ...]:
    """The methods' distinct names, from a list or from text with commas."""
    text = method if isinstance(method, str) else ",".join(method)
    names = tuple(dict.fromkeys(name.strip().lower() for name in text.split(",")))
    for name in names:
        if name not in (*FILTERS, *METHODS):
            raise InputError(f"--method is '{name}'; choose from {', '.join(FILTERS + METHODS)}.")
    if tune is not None and not set(names) & set(FILTERS):
        raise InputError(f"--tune is for the filters: {', '.join(FILTERS)}. Leave it out.")
    if "instar" in names:
        check_simulate(seed)
    return names


def check_airdata(
    case: object, layout: object, calibration: object, min_mach: float | None, aided: bool
) -> None:
    if calibration is not None and not (case is None and layout is None and min_mach is None):
        raise InputError("--calibration takes the place of --case, --layout and --min-mach.")
    if min_mach is not None and not 0 < min_mach < 100:
        raise InputError(f"--min-mach is {min_mach:g}; give a Mach number between 0 and 100.")
    if aided and not (calibration is None and min_mach is None):
        raise InputError("--aided goes with --case and --layout, not --calibration or --min-mach.")
    if layout is None and calibration is None:
        raise InputError("say where the ports are: give --layout (with --case) or --calibration.")


def result_folders(folder: str | Path, methods: Sequence[str]) -> list[Path]:
    return [Path(folder) / name if len(methods) > 1 else Path(folder) for name in methods]


def summary_path(path: Path) -> Path:
    return path.parent / f"{path.stem}.summary.json"
