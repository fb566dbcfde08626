"""Print pip constraints that pin each dependency to the lowest release that it allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["dask"]:
    print(re.sub(r"\[.*\]|[,;].*", "", requirement).replace(">=", "=="))
