"""Print pip constraints that hold each dependency at the minimum that pyproject.toml declares."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in requirements:
        if minimum := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement):
            print("{}=={}".format(*minimum.groups()))
