"""The pressure model that `--truth` names: a table, or that of a case."""

from pathlib import Path

from fadsopt.errors import InputError
from fadsopt.files.builtin import case_path, display_name, table_path
from fadsopt.files.stored.table import read_table
from fadsopt.placement.case import Case
from fadsopt.placement.objectives.cramer_rao.truth import Truth

from .inputs import CaseLike, load_case


def load_truth(truth: CaseLike, case: Case) -> Truth:
    """The model keeps its own heat shield. A built-in name is a table's before it is a case's."""
    if not isinstance(truth, Case):
        table = table_path(str(truth), Path())
        if table.is_file() and table.suffix.lower() != ".toml":
            return Truth(case, read_table(table)[0], display_name(table))
        if not case_path(truth).is_file():
            raise InputError(
                f"{truth}: no such table or case. --truth takes a pressure table (.npz), a case "
                "file (.toml), or the name of a built-in one."
            )
    other = load_case(truth)
    return Truth(case, other.model, display_name(other.source))
