"""The values that options may take. Nothing heavy is imported, so a command refuses at once."""

from pathlib import Path

from .errors import InputError

MAX_PORTS = 200
_RANGES = {
    "ports": (1, MAX_PORTS),
    "population": (4, 20_000),
    "generations": (1, 100_000),
    "restarts": (1, 1000),
    "seed": (0, 2**63),
}
CHOICES = {
    "objective": ("crlb", "residual"),
    "search": ("hybrid", "nsga2"),
    "pattern": ("cross", "ring"),
}
_FIGURE_FORMATS = ("png", "svg", "pdf")


def require_in_range(**options: int | None) -> None:
    for flag, value in options.items():
        least, most = _RANGES[flag]
        if value is not None and not least <= value <= most:
            raise InputError(f"--{flag} is {value}; give {least} to {most}.")


def require_choice(**options: str) -> None:
    for flag, value in options.items():
        if value not in CHOICES[flag]:
            raise InputError(f"--{flag} is '{value}'; give {' or '.join(CHOICES[flag])}.")


def require_sweep(first: int, last: int, min_gain_percent: float) -> None:
    if not 1 <= first <= last <= first + 100:
        raise InputError(f"--from {first} --to {last}: give a rising range of up to 100 counts.")
    if not 0 < min_gain_percent < 100:
        raise InputError(f"--min-gain is {min_gain_percent}; give a percentage, such as 10.")


def figure_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in _FIGURE_FORMATS:
        raise InputError(f"{path}: cannot draw that format. End the name in .png, .svg or .pdf.")
    return kind
