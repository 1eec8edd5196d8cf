"""`infer` as a whole process, beside the last release and Elephant's TSPE, and on a full probe."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import release
from fitting import duration
from processes import command, script

N_INPUTS, TRANSMISSION, RATE_HZ = 10, 0.02, 5.0
_TSPE = """
import time, neo, numpy, quantities
from elephant.conversion import BinnedSpikeTrain
from elephant.functional_connectivity import total_spiking_probability_edges
times, ids = (numpy.load(sys.argv[1])[key] for key in ("times", "ids"))
stop = numpy.ceil(times.max()) * quantities.s
trains = [neo.SpikeTrain(times[ids == unit], stop, "s") for unit in numpy.unique(ids)]
total_spiking_probability_edges(BinnedSpikeTrain(trains, bin_size=quantities.ms))
"""


def write_probe(path: Path, n_units: int, seconds: int) -> np.ndarray:
    """Units that share a wandering rate, and pass on a few spikes. Returns who excites whom."""
    rng = np.random.default_rng(0)
    gain = np.exp(np.convolve(rng.normal(0, 0.13, 100 * seconds), np.ones(10), "same"))
    warp = np.append(0, gain.cumsum()) / gain.sum(), np.linspace(0, seconds, len(gain) + 1)
    rates = rng.lognormal(0, 0.5, n_units)
    rates *= RATE_HZ / (1 + N_INPUTS * TRANSMISSION) / rates.mean()
    own = [np.interp(np.sort(rng.random(round(rate * seconds))), *warp) for rate in rates]
    wired = (rng.random((n_units, n_units)) < N_INPUTS / n_units) & ~np.eye(n_units, dtype=bool)
    trains = []
    for post in range(n_units):
        parts = [own[post]]
        for pre in np.flatnonzero(wired[:, post]):
            passed = own[pre][rng.random(len(own[pre])) < TRANSMISSION]
            parts.append(passed + rng.uniform(0.001, 0.004) + rng.exponential(0.0015, len(passed)))
        train = np.sort(np.concatenate(parts))
        trains.append(train[np.diff(train, prepend=-1) > 0.002])
    ids = np.repeat(np.arange(n_units), list(map(len, trains)))
    np.savez(path, times=np.concatenate(trains), ids=ids)
    return wired


def side_by_side() -> Iterator[str]:
    yield f"| recording | `infer` | {release.COMMIT} | ratio | TSPE | ratio |"
    yield "|---|--:|--:|--:|--:|--:|"
    with tempfile.TemporaryDirectory() as folder:
        write_probe(small := Path(folder, "small.npz"), 12, 60)
        command("infer", f"data={small}")  # these compile, if need be
        command("infer", f"data={small}", python=release.python())
        if public := os.environ.get("SIMSTUDY_DATA"):
            name, path = "`izhikevich-100`", Path(public, "izhikevich-100", "spikes.npz").resolve()
        else:
            name, path = "100 units, an hour", Path(folder, "spikes.npz")
            write_probe(path, 100, 3600)
        ours = min(command("infer", f"data={path}")[0].seconds for _ in range(2))
        others = (
            command("infer", f"data={path}", python=release.python())[0].seconds,
            min(script(_TSPE, path)[0] for _ in range(2)),
        )
    cells = " | ".join(f"{duration(other)} | **{other / ours:.1f}×**" for other in others)
    yield f"| {name} | {duration(ours)} | {cells} |"


def probe() -> Iterator[str]:
    yield "| units at 5 Hz | `infer` | peak memory | connections | found | false |"
    yield "|---|--:|--:|--:|--:|--:|"
    for n_units, seconds, length in ((300, 600, "10 minutes"), (1000, 3600, "an hour")):
        with tempfile.TemporaryDirectory() as folder:
            wired = write_probe(path := Path(folder, "spikes.npz"), n_units, seconds)
            cost, _ = command("infer", f"data={path}", out=Path(folder, "out"))
            chosen = pd.read_csv(Path(folder, "out", "tables", "edges.csv")).query("selected")
        real = wired[chosen["pre"], chosen["post"]]
        counts = f"{wired.sum():,} | {real.sum():,} | {(~real).sum():,}"
        yield f"{cost.row(f'{n_units:,} for {length}')} {counts} |"
