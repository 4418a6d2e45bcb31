"""The objectives by name. Nothing else knows which there are."""

from importlib import import_module

from fadsopt.errors import InputError

from .protocol import Objective

# Each is imported on first use: the residual objective brings the simulator and the filters.
_CLASSES = {
    "crlb": (".cramer_rao.objective", "CramerRaoObjective"),
    "residual": (".residual.objective", "ResidualObjective"),
}


def objective_named(name: str) -> type[Objective]:
    if name not in _CLASSES:
        raise InputError(f"--objective is '{name}'; give {' or '.join(_CLASSES)}.")
    module, attribute = _CLASSES[name]
    return getattr(import_module(module, __package__), attribute)
