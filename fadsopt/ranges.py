"""The ranges of the search's options. Nothing heavy is imported, so a command refuses at once."""

from .errors import InputError

MAX_PORTS = 200
_RANGES = {
    "ports": (1, MAX_PORTS),
    "population": (4, 20_000),
    "generations": (1, 100_000),
    "restarts": (1, 1000),
    "seed": (0, 2**63),
}


def require_in_range(**options: int | None) -> None:
    for flag, value in options.items():
        least, most = _RANGES[flag]
        if value is not None and not least <= value <= most:
            raise InputError(f"--{flag} is {value}; give {least} to {most}.")
