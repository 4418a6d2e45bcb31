"""Profile files: points on a forebody's meridian."""

from pathlib import Path

from fadsopt.files.columns.reader import read_columns
from fadsopt.files.schemas.section import located
from fadsopt.physics.geometry.outline import profile_through
from fadsopt.physics.geometry.revolved import Profile


def read_profile(path: Path) -> Profile:
    columns = read_columns(path, ("x_m", "r_m"))
    with located(str(columns.path)):
        return profile_through(columns["x_m"], columns["r_m"])
