"""The `fadsopt` command: its subcommands, progress bars, warnings and exit statuses."""

import gc
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from fadsopt import __version__, cache, progress
from fadsopt.environment import INLINE_DISPATCH, changed_environment, ignore_library_settings
from fadsopt.errors import FadsoptWarning, InputError, NoSolutionError
from fadsopt.interrupts import INTERRUPTED, exit_on_interrupt

from . import airdata, design, export, flight, placement, table_generate, table_import
from .streams import spell_what_cannot_be_printed

app = typer.Typer(
    help="How many pressure ports a flush air data system needs, and where to drill them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
table = typer.Typer(help="Pressure-coefficient tables.", no_args_is_help=True)
app.add_typer(design.commands)
app.add_typer(placement.commands)
app.add_typer(export.commands)
app.add_typer(flight.commands)
app.add_typer(airdata.commands)
table.add_typer(placement.table_commands)
table.add_typer(table_generate.commands)
table.add_typer(table_import.commands)
app.add_typer(table, name="table")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fadsopt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@contextmanager
def _progress_bars() -> Iterator[None]:
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from rich.console import Console
    from rich.progress import Progress

    class WithCursor(Console):
        def show_cursor(self, show: bool = True) -> bool:
            return False  # or a command that is interrupted would leave it hidden

    bars = Progress(console=WithCursor(stderr=True), transient=True, redirect_stdout=False)
    tasks: dict[str, Any] = {}

    def show(label: str, done: int, total: int) -> None:
        if label not in tasks:
            tasks[label] = bars.add_task(label)
            bars.start()
        bars.update(tasks[label], completed=done, total=total)
        if done >= total:
            bars.remove_task(tasks.pop(label))
            if not tasks:
                bars.stop()

    try:
        with progress.listening(show):
            yield
    finally:
        bars.stop()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    spell_what_cannot_be_printed()
    try:
        with warnings.catch_warnings(), _progress_bars(), changed_environment():
            warnings.simplefilter("default", FadsoptWarning)
            warnings.showwarning = _show_warning
            if "jax" not in sys.modules:
                cache.enable()
                # Our matrices are small, and BLAS's threads spin while they wait for work.
                os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
                os.environ[INLINE_DISPATCH] = "1"
                # JAX would take any GPU, or else complain that it cannot. Apple's have no float64.
                os.environ.setdefault("JAX_PLATFORMS", "cpu")
                # JAX and matplotlib make a million objects as they load, none of them garbage.
                gc.set_threshold(1_000_000)
                ignore_library_settings()
            app(arguments, prog_name="fadsopt")
    except (InputError, NoSolutionError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:  # such as a folder that may not be looked into
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}.", file=sys.stderr)
        return 2
    except SystemExit as stop:
        if stop.code == 130:
            print(INTERRUPTED, file=sys.stderr)
        return int(stop.code or 0)
    return 0


def run() -> int:
    """`main` as a whole process."""
    exit_on_interrupt()
    status = main()
    try:
        print(end="", flush=True)
    except OSError as error:  # a full disk, or a reader such as `head` that has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python would try again as it exits
        if not (status or isinstance(error, BrokenPipeError)):
            print(f"error: cannot print ({error.strerror}).", file=sys.stderr)
        status = status or 1
    gc.freeze()  # or Python would spend a quarter of a second looking for garbage as it exits
    return status
