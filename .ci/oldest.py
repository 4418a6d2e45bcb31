"""Print pip constraints that pin what users install to the least versions in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name != "dev"]
for requirement in (*project["dependencies"], *(each for needs in extras for each in needs)):
    print(re.sub(r"(\[.*\])?>=", "==", requirement))
