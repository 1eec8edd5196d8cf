"""Prints pip constraints that hold each dependency of the product at its declared lower bound."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads(Path(__file__).parent.with_name("pyproject.toml").read_text())[
        "project"
    ]
    for_tests = ("dev", "bench", "peers")
    extras = {k: v for k, v in project["optional-dependencies"].items() if k not in for_tests}
    for requirement in sum(extras.values(), project["dependencies"]):
        if found := re.match(r"([\w-]+)(\[.*\])?>=([\d.]+)", requirement):
            print(f"{found[1]}=={found[3]}")
