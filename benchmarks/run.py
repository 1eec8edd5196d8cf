"""Speed and memory, as the Markdown tables of docs/performance.md. Run it on an idle machine."""

import argparse
import platform
from importlib.metadata import version

import fitting
import joblib
import limits
import processes
import recording_speed
import since_release

PARTS = {
    "fitting": fitting.against_peers,
    "paper": processes.paper,
    "release": since_release.against_release,
    "limits": limits.kernels,
    "methods": fitting.other_methods,
    "simulator": fitting.simulator,
    "growth": processes.growth,
    "start-up": processes.start_up,
    "recording": recording_speed.side_by_side,
    "probe": recording_speed.probe,
}
PACKAGES = ("numba", "numpy", "statsmodels", "scikit-learn", "glum")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parts = parser.parse_args().only
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    machine = f"{platform.machine()}, {joblib.cpu_count()} cores"
    print(f"{machine}; Python {platform.python_version()}, {versions}")
    for part in parts:
        print()
        for line in PARTS[part]():
            print(line, flush=True)


if __name__ == "__main__":
    main()
