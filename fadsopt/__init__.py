"""Port placement and flight reconstruction for flush air data systems.

    >>> import fadsopt
    >>> fadsopt.load_case("msl").document["vehicle"]["diameter_m"]
    4.5

The names in `__all__` are the public API. Everything in a submodule is private. The classes are
there to annotate with and to read results from: the functions make their instances.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"
__all__ = [
    "AirData",
    "Case",
    "Comparison",
    "Design",
    "Evaluation",
    "FadsoptWarning",
    "Flight",
    "Front",
    "GeneratedTable",
    "ImportedTable",
    "InputError",
    "Layout",
    "NoSolutionError",
    "Optimum",
    "Reconstruction",
    "Simulation",
    "Sweep",
    "airdata",
    "compare",
    "design",
    "evaluate",
    "export",
    "generate_table",
    "import_table",
    "init",
    "load_case",
    "load_flight",
    "load_layout",
    "load_result",
    "optimize",
    "plot_budget",
    "plot_layout",
    "plot_nose",
    "reconstruct",
    "sample_cp",
    "save",
    "simulate",
    "sweep_ports",
]

if TYPE_CHECKING:
    from .api.compare import Comparison, compare
    from .api.design import design
    from .api.designs import Design
    from .api.drawing import plot_budget, plot_layout, plot_nose
    from .api.export.writing import export
    from .api.flight.airdata import AirData, airdata
    from .api.flight.reconstructing import reconstruct
    from .api.flight.records import load_flight
    from .api.flight.results import Reconstruction
    from .api.flight.simulating import Simulation, simulate
    from .api.inputs import load_case, load_layout
    from .api.placement import evaluate, optimize, sample_cp, sweep_ports
    from .api.results import Optimum, Sweep, load_result
    from .api.saving import save
    from .api.starter import init
    from .api.tables.generating import GeneratedTable, generate_table
    from .api.tables.importing import ImportedTable, import_table
    from .errors import FadsoptWarning, InputError, NoSolutionError
    from .flight.record import Flight
    from .physics.geometry.layout import Layout
    from .placement.case import Case
    from .placement.evaluation import Evaluation
    from .placement.results import Front
else:
    # Each name is imported on first use, so that `import fadsopt` does not load JAX.
    _EXPORTS = {
        "errors": ("FadsoptWarning", "InputError", "NoSolutionError"),
        "api.compare": ("Comparison", "compare"),
        "api.design": ("design",),
        "api.designs": ("Design",),
        "api.drawing": ("plot_budget", "plot_layout", "plot_nose"),
        "api.export.writing": ("export",),
        "api.flight.airdata": ("AirData", "airdata"),
        "api.flight.reconstructing": ("reconstruct",),
        "api.flight.records": ("load_flight",),
        "api.flight.results": ("Reconstruction",),
        "api.flight.simulating": ("Simulation", "simulate"),
        "api.inputs": ("load_case", "load_layout"),
        "api.placement": ("evaluate", "optimize", "sample_cp", "sweep_ports"),
        "api.results": ("Optimum", "Sweep", "load_result"),
        "api.saving": ("save",),
        "api.starter": ("init",),
        "api.tables.generating": ("GeneratedTable", "generate_table"),
        "api.tables.importing": ("ImportedTable", "import_table"),
        "flight.record": ("Flight",),
        "physics.geometry.layout": ("Layout",),
        "placement.case": ("Case",),
        "placement.evaluation": ("Evaluation",),
        "placement.results": ("Front",),
    }
    _HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'fadsopt' has no attribute '{name}'")
        from .interrupts import uninterrupted

        with uninterrupted():
            return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return list(__all__)
