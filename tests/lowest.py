"""Prints a pin for the lowest version that pyproject.toml allows of each dependency, for `make lowest`."""

import re
import tomllib
from pathlib import Path

# These extras hold the project's own tools, which no user installs.
TOOLS = ("bench", "fuzz", "lint", "test")


def requirements():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [listed for name, listed in project["optional-dependencies"].items() if name not in TOOLS]
    return [each for listed in (project["dependencies"], *extras) for each in listed]


def pins():
    found = (re.match(r"([\w-]+)>=([\d.]+)", each) for each in requirements())
    return sorted({f"{each[1]}=={each[2]}" for each in found if each})


if __name__ == "__main__":
    print(*pins(), sep="\n")
