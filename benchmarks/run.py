"""Measure speed and memory, and print the tables of the performance page. Use an idle machine."""

import argparse
import platform
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import cores
import fitting
import joblib
import limits
import processes
import recording_speed
import since_release
import studies

PAGE = Path(__file__).resolve().parents[1] / "docs" / "background" / "performance.md"
PACKAGES = ("numba", "numpy", "statsmodels", "scikit-learn", "glum")

# Each part yields lines of Markdown. `--write` stores those that have a block on the page.
PAGE_PARTS = {
    "fitting": fitting.against_peers,
    "paper": processes.paper,
    "studies": studies.against_release,
    "cores": cores.second_core,
    "notebook": cores.paper,
    "largest": studies.largest,
    "limits": limits.kernels,
    "methods": fitting.other_methods,
    "simulator": fitting.simulator,
    "growth": processes.growth,
    "start-up": processes.start_up,
    "recording": recording_speed.against_tspe,
    "probe": recording_speed.probe,
}
# These run only when they are named.
OPTIONAL_PARTS = {"release": since_release.against_release}


def machine() -> Iterator[str]:
    """Yield a line on the processor and the versions of the libraries."""
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    processor = f"{platform.machine()}, {joblib.cpu_count()} cores"
    yield f"{processor}; Python {platform.python_version()}, {versions}"


def write_part(name: str, lines: list[str]) -> None:
    """Replace what the page has between a part's `benchmark` and `end` comments, if it has them."""
    start, end = f"<!-- benchmark: {name} -->", "<!-- end -->"
    before, opened, rest = PAGE.read_text("utf-8").partition(start)
    if not opened:
        return
    _, closed, after = rest.partition(end)
    if not closed:
        raise SystemExit(f"{PAGE} has no {end} after {start}. Add that line.")
    table = "\n".join(lines)
    PAGE.write_text(f"{before}{start}\n\n{table}\n\n{end}{after}", "utf-8", newline="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=[*PAGE_PARTS, *OPTIONAL_PARTS],
        default=list(PAGE_PARTS),
        help="the parts to measure; by default all but release",
    )
    parser.add_argument("--write", action="store_true", help="also write them into the page")
    arguments = parser.parse_args()

    parts = {"machine": machine, **PAGE_PARTS, **OPTIONAL_PARTS}
    for name in ["machine", *arguments.only]:
        lines = []
        for line in parts[name]():
            print(line, flush=True)
            lines.append(line)
        print()
        if arguments.write:
            write_part(name, lines)


if __name__ == "__main__":
    main()
