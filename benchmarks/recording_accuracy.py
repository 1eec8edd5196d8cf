"""How well `infer` recovers the graphs of public recordings.

    python benchmarks/recording_accuracy.py FOLDER [KEY=VALUE ...] [--only PART_OF_A_NAME ...]

Prints a Markdown table. The keys go to `infer`: selector=glmcc scores that selector in place of
the default. For simulated networks, see `simstudy run experiment=recordings`.
"""

import argparse
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import simstudy
from simstudy.selectors import NotApplicable

SHIFTS = 3
ACTIVE, TRANSMISSION = 400, 0.02  # spikes of a unit, and the share that a synapse passes on
# The table's headings, by the columns of `Inference.accuracy`.
COUNTS = {
    "connections": "connections",
    "signed_true_positive": "found",
    "wrong_sign": "wrong sign",
    "false_positive": "false",
    "undecided": "undecided",
}
RATES = {"signed_mcc": "signed MCC", "signed_average_precision": "signed average precision"}

Case = tuple[str, list[object], object]  # a name, one or more recordings, and the truth of each


def simulated(folder: Path) -> Iterator[Case]:
    """Yield other people's simulations, and parts of one whose other units are hidden."""
    yield "kim-9", [folder / "kim-9" / "spikes.mat"], folder / "kim-9" / "truth.csv"
    path = folder / "spycon-20" / "spikes.npz"
    yield "spycon-20", [path], np.load(path)["marked_edges"]
    for name in ("ren-20", "izhikevich-100", "lif-100"):
        yield name, [folder / name / "spikes.npz"], folder / name / "truth.csv"

    truth = np.loadtxt(folder / "lif-100" / "truth.csv", delimiter=",")
    times, units = (np.load(folder / "lif-100" / "spikes.npz")[key] for key in ("times", "ids"))
    for first in range(3):
        kept = units % 3 == first
        name = f"lif-100, units {first}, {first + 3}, …"
        yield name, [(times[kept], units[kept])], truth[first::3, first::3]


def altered(folder: Path) -> Iterator[Case]:
    """Yield a real recording, changed so that its connections are known."""
    # Each unit is rotated in time by its own offset, which leaves no connection.
    times, names = pd.read_csv(folder / "ca1-linear-track" / "spikes.csv").to_numpy().T
    units, rng = np.unique(names, return_inverse=True)[1], np.random.default_rng(200)
    n, span = units.max() + 1, np.ptp(times)
    for k in range(SHIFTS):
        offsets = (rng.permutation(n) + rng.uniform(0, 0.5, n)) / n * span
        yield f"CA1, shift {k + 1}", [((times + offsets[units]) % span, units)], np.zeros((n, n))

    # Synapses that pass on a few spikes, between active units, show what can be found there.
    truth, active = np.zeros((n, n)), np.flatnonzero(np.bincount(units) >= ACTIVE)
    spikes = [(times, units)]
    for pre, post in zip(ring := rng.permutation(active), np.roll(ring, 1), strict=True):
        passed = times[(units == pre) & (rng.random(len(times)) < TRANSMISSION)]
        spikes.append((passed + 0.0012 + rng.gamma(2, 0.0005, len(passed)), [post] * len(passed)))
        truth[pre, post] = 1
    times, units = map(np.concatenate, zip(*spikes, strict=True))
    order = np.argsort(times, kind="stable")
    yield "CA1, synapses added", [(times[order], units[order])], truth


def real(folder: Path) -> Iterator[Case]:
    """Yield the real recordings in which some synapses are known."""
    # The retina's cell excites the relay cell, which cannot reach it.
    yield "retina-lgn", sorted((folder / "retina-lgn").glob("*.npz")), [[0, 1], [0, 0]]
    yield "real-41", [folder / "real-41" / "spikes.npz"], folder / "real-41" / "truth.csv"


def row(recordings: list[object], truth: object, overrides: list[str]) -> list[str]:
    """Return a set's cells. Counts are summed over its recordings, and only one alone has rates."""
    tables = []
    for data in recordings:
        with tempfile.TemporaryDirectory() as out:
            result = simstudy.infer(
                data, *overrides, truth=truth, out=out, figures=False, progress=False
            )
        unsigned = result.accuracy.add_prefix("signed_")  # for a selector that gives no signs
        tables.append(result.accuracy.combine_first(unsigned))
    total = pd.concat(tables).sum(min_count=1)
    counts = ["–" if pd.isna(total[name]) else f"{total[name]:.0f}" for name in COUNTS]
    rates = [
        "–" if len(tables) > 1 or pd.isna(total[name]) else f"{total[name]:.2f}" for name in RATES
    ]
    return counts + rates


def main() -> None:
    parser = argparse.ArgumentParser(description="Score infer on public recordings.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="keys of infer")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the sets' names")
    arguments = parser.parse_args()

    warnings.simplefilter("ignore", RuntimeWarning)
    headings = [*COUNTS.values(), *RATES.values()]
    print(f"| set | {' | '.join(headings)} |")
    print("|---|" + "--:|" * len(headings))
    for cases in (simulated, altered, real):
        for name, recordings, truth in cases(arguments.folder):
            if not any(part in name for part in arguments.only):
                continue
            try:
                cells = row(recordings, truth, arguments.overrides)
            except NotApplicable as error:
                cells = [str(error)] + [""] * (len(headings) - 1)
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
