"""The cases and tables that ship with fadsopt."""

from pathlib import Path

DATA = Path(__file__).parents[1] / "data"
TABLES = ("msl", "msl-real-gas")


def case_names() -> list[str]:
    return sorted(path.parent.name for path in DATA.glob("*/case.toml"))


def case_path(name: str | Path) -> Path:
    """A built-in case's file, the case.toml of a folder, or the path as given."""
    if isinstance(name, str) and name in case_names():
        return DATA / name / "case.toml"
    path = Path(name)
    return path / "case.toml" if path.is_dir() else path


def table_path(name: str, folder: Path) -> Path:
    """A built-in table's file, or `name` relative to `folder`."""
    if name not in TABLES:
        return folder / name
    # A wheel carries the table in the package; a checkout keeps it beside its generator.
    installed = DATA / f"{name}.npz"
    return installed if installed.exists() else DATA.parents[1] / "cfd_tables" / installed.name


def display_name(path: Path) -> str:
    """A built-in file by its own name rather than by where it is installed."""
    if path in [table_path(name, DATA) for name in TABLES]:
        return f"built-in {path.name}"
    if not path.is_relative_to(DATA):
        return str(path)
    inner = path.relative_to(DATA)
    return f"built-in {inner.parent if inner.name == 'case.toml' else inner.as_posix()}"
