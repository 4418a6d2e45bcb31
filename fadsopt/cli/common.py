"""Options and output that the commands share."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from fadsopt.errors import InputError

from .streams import as_printed

CaseArgument = Annotated[
    str,
    typer.Argument(
        metavar="CASE",
        help="A case's TOML file, or one of msl, ballistic, earth-capsule and titan-probe.",
    ),
]
LayoutOption = Annotated[Path, typer.Option(help="A layout file, with columns y_m and z_m.")]
OutOption = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
SeedOption = Annotated[int, typer.Option(min=0, help="The seed of every random draw.")]
JobsOption = Annotated[int, typer.Option(min=1, help="How many processes to run at once.")]
SchedulerOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on the Dask cluster whose scheduler is here."),
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="NAME=HEADER", help="Read column NAME from HEADER. Repeatable."
    ),
]


def assignments(pairs: list[str] | None, flag: str, form: str) -> dict[str, str]:
    """The values of a repeated NAME=VALUE option. `form` shows how to write one."""
    mapping = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"{flag} {pair}: write {form}.")
        mapping[name.strip()] = value.strip()
    return mapping


def column_mapping(pairs: list[str] | None) -> dict[str, str]:
    return assignments(pairs, "--column", "NAME=HEADER, as in y_m=Lateral")


def print_json(value: Any) -> None:
    from fadsopt.files.output import json_text

    print(json_text(value), end="")


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Numbers to four figures and None as a dash. Text is never read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(value: Any) -> Text:
        text = "-" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
        return Text(as_printed(text))

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(cell(name), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(cell, row))
    print(title)
    Console().print(table)
