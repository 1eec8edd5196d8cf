"""How well `infer`, with its defaults, recovers the graphs of public recordings.

    python benchmarks/recording_accuracy.py FOLDER

Prints a Markdown table. For simulated networks, see `simstudy run experiment=recordings`.
"""

import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score, matthews_corrcoef

import simstudy

SHIFTS = 3
ACTIVE, TRANSMISSION = 400, 0.02  # spikes of a unit, and the share that a synapse passes on


def cases(folder: Path) -> Iterator[tuple[str, object, np.ndarray]]:
    """A name, the data, and the signed truth as [pre, post], with NaN where it is unknown."""
    truth = np.loadtxt(folder / "kim-9" / "truth.csv", delimiter=",")
    yield "kim-9", folder / "kim-9" / "spikes.mat", truth

    path = folder / "spycon-20" / "spikes.npz"
    pre, post, weight = np.load(path)["marked_edges"].T
    truth = np.full((20, 20), np.nan)
    truth[pre.astype(int), post.astype(int)] = weight
    yield "spycon-20", path, truth

    for name in ("ren-20", "izhikevich-100", "lif-100"):
        truth = np.loadtxt(folder / name / "truth.csv", delimiter=",")
        yield name, folder / name / "spikes.npz", truth
    times, units = (np.load(folder / "lif-100" / "spikes.npz")[key] for key in ("times", "ids"))
    for first in range(3):
        kept, part = units % 3 == first, slice(first, None, 3)
        yield (
            f"lif-100, units {first}, {first + 3}, …",
            (times[kept], units[kept]),
            truth[part, part],
        )

    # Each unit is rotated in time by its own offset, which leaves no connection.
    times, names = pd.read_csv(folder / "ca1-linear-track" / "spikes.csv").to_numpy().T
    units, rng = np.unique(names, return_inverse=True)[1], np.random.default_rng(200)
    n, span = units.max() + 1, np.ptp(times)
    for k in range(SHIFTS):
        offsets = (rng.permutation(n) + rng.uniform(0, 0.5, n)) / n * span
        yield f"CA1, shift {k + 1}", ((times + offsets[units]) % span, units), np.zeros((n, n))

    # Synapses that pass on a few spikes, between active units, show what can be found there.
    truth, active = np.zeros((n, n)), np.flatnonzero(np.bincount(units) >= ACTIVE)
    spikes = [(times, units)]
    for pre, post in zip(ring := rng.permutation(active), np.roll(ring, 1), strict=True):
        passed = times[(units == pre) & (rng.random(len(times)) < TRANSMISSION)]
        spikes.append((passed + 0.0012 + rng.gamma(2, 0.0005, len(passed)), [post] * len(passed)))
        truth[pre, post] = 1
    times, units = map(np.concatenate, zip(*spikes, strict=True))
    order = np.argsort(times, kind="stable")
    yield "CA1, synapses added", (times[order], units[order]), truth


def row(truth: np.ndarray, edges: pd.DataFrame) -> list[object]:
    signs = np.sign(truth[~np.eye(len(truth), dtype=bool)])
    edges, signs = edges[~np.isnan(signs)], signs[~np.isnan(signs)]
    real, chosen = signs != 0, edges["selected"].to_numpy()
    right = (np.sign(edges["weight"]) == signs)[real & chosen]
    counts = [real.sum(), len(right), (chosen & ~real).sum(), right.sum()]
    if not real.any():
        return [*counts, "–", "–"]
    scores = matthews_corrcoef(real, chosen), average_precision_score(real, edges["score"])
    return [*counts, *(f"{score:.2f}" for score in scores)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    print("| set | connections | found | false | right sign | MCC | average precision |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, data, truth in cases(Path(sys.argv[1])):
        with tempfile.TemporaryDirectory() as out:
            edges = simstudy.infer(data, out=out, figures=False, progress=False).edges
        print(f"| {name} | {' | '.join(map(str, row(truth, edges)))} |", flush=True)
