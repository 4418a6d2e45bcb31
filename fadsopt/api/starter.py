"""A working case to edit."""

from pathlib import Path

from fadsopt.errors import InputError
from fadsopt.files.builtin import case_names, case_path
from fadsopt.files.output import write_files


def init(folder: str | Path, /, *, template: str = "msl") -> Path:
    """Copy a built-in case and its data files into a folder, and return the case.toml's path.

    Args:
        folder: Where to write them.
        template: The built-in case to start from: "msl", "ballistic", "earth-capsule",
            "titan-probe", "lifting-body", "uav" or "rocket".

    Raises:
        InputError: If that would replace a user's file. Nothing is then written.

    Example:
        >>> fadsopt.init("mine").as_posix()
        'mine/case.toml'
    """
    if template not in case_names():
        raise InputError(f"--template is '{template}'; give one of {', '.join(case_names())}.")
    case = case_path(template)
    text = case.read_text(encoding="utf-8")
    sources = [case, *(path for path in sorted(case.parent.iterdir()) if f'"{path.name}"' in text)]
    write_files(Path(folder), {path.name: path.read_bytes() for path in sources})
    return Path(folder) / "case.toml"
