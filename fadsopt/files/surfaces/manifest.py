"""The TOML file that lists surface solutions and says how to read them."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator, model_validator

from fadsopt.errors import InputError
from fadsopt.files.columns.reader import read_columns
from fadsopt.files.schemas.aeroshell import ShapeSection
from fadsopt.files.schemas.axes import Axis, LengthUnit, PressureUnit, body_axes
from fadsopt.files.schemas.section import Positive, Section, parse, read_toml

MAX_SOLUTIONS = 2000
Angle = Annotated[float, Field(gt=-90, lt=90)]
Gamma = Annotated[float, Field(gt=1, lt=1.68)]


class SurfaceSection(Section):
    forward: Axis
    down: Axis
    length_unit: LengthUnit
    quantity: Literal["cp", "pressure", "conserved"] = "cp"
    pressure_unit: PressureUnit | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    zones: list[str | int] = Field(default_factory=list)
    strict: bool = True

    @field_validator("quantity", mode="before")
    @classmethod
    def _any_case(cls, quantity: object) -> object:
        return quantity.lower() if isinstance(quantity, str) else quantity

    @model_validator(mode="after")
    def _consistent(self) -> "SurfaceSection":
        self.rotation()
        if (self.quantity == "cp") != (self.pressure_unit is None):
            raise ValueError(
                'pressure_unit goes with quantity = "pressure" or "conserved". Give both or none.'
            )
        return self

    def rotation(self) -> np.ndarray:
        return body_axes(self.forward, self.down)


class SolverGasSection(Section):
    gamma: Gamma
    notes: str = ""


class SolutionSection(Section):
    file: str
    mach: Positive
    alpha_deg: Angle
    beta_deg: Angle = 0.0
    static_pa: Positive | None = None
    q_pa: Positive | None = None
    gamma: Gamma | None = None


class Manifest(Section):
    surface: SurfaceSection
    gas: SolverGasSection
    vehicle: ShapeSection = Field(default_factory=ShapeSection)
    origin: dict[str, str] = Field(default_factory=dict)
    solution: list[SolutionSection] = Field(default_factory=list)
    solution_list: str | None = None


def _listed_solutions(path: Path) -> list[SolutionSection]:
    names = list(SolutionSection.model_fields)
    columns = read_columns(path, names[:3], names[3:], text=["file"], gaps=names[4:])
    solutions = []
    for row, line in enumerate(columns.lines[: MAX_SOLUTIONS + 1]):
        cells = {name: column[row].item() for name, column in columns.values.items()}
        given = {name: cell for name, cell in cells.items() if name == "file" or not np.isnan(cell)}
        solutions.append(parse(given, SolutionSection, f"{path}, line {line}"))
    return solutions


def read_manifest(path: Path) -> tuple[Manifest, list[tuple[Path, SolutionSection]]]:
    """The manifest, and each solution with its file. A path is relative to the file that has it."""
    if path.suffix.lower() in (".csv", ".xlsx"):
        raise InputError(
            f"{path}: give a TOML manifest, which states the axes and units. It can name a list of "
            "solutions in this format as solution_list."
        )
    manifest = parse(read_toml(path), Manifest, path)
    listed = [(path.parent, solution) for solution in manifest.solution]
    if manifest.solution_list is not None:
        source = path.parent / manifest.solution_list
        listed += [(source.parent, solution) for solution in _listed_solutions(source)]
    if not 1 <= len(listed) <= MAX_SOLUTIONS:
        raise InputError(
            f"{path}: list from 1 to {MAX_SOLUTIONS} solutions, as [[solution]] tables with file, "
            "mach and alpha_deg, or in a solution_list."
        )
    solutions: dict[Path, SolutionSection] = {}
    for folder, solution in listed:
        file = folder / solution.file.replace("\\", "/")
        if file in solutions:
            raise InputError(f"{path}: {solution.file} is listed twice. Correct one entry.")
        if manifest.surface.quantity != "cp" and solution.static_pa is None:
            raise InputError(
                f"{path}: {solution.file} has no static_pa. Give its free-stream pressure."
            )
        solutions[file] = solution
    return manifest, list(solutions.items())
