"""The time of a whole `infer` process, beside Elephant's TSPE and on up to 1,000 units."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from fitting import duration
from processes import PYTHON, command, script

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
    """Write a simulated recording, and return its true graph as [pre, post].

    The units share a wandering rate, and each connection passes on a few spikes.
    """
    rng = np.random.default_rng(0)
    gain = np.exp(np.convolve(rng.normal(0, 0.13, 100 * seconds), np.ones(10), "same"))
    warp = np.append(0, gain.cumsum()) / gain.sum(), np.linspace(0, seconds, len(gain) + 1)
    rates = rng.lognormal(0, 0.5, n_units)
    rates *= RATE_HZ / (1 + N_INPUTS * TRANSMISSION) / rates.mean()
    spontaneous = [np.interp(np.sort(rng.random(round(rate * seconds))), *warp) for rate in rates]
    wired = (rng.random((n_units, n_units)) < N_INPUTS / n_units) & ~np.eye(n_units, dtype=bool)
    trains = []
    for post in range(n_units):
        parts = [spontaneous[post]]
        for pre in np.flatnonzero(wired[:, post]):
            passed = spontaneous[pre][rng.random(len(spontaneous[pre])) < TRANSMISSION]
            parts.append(passed + rng.uniform(0.001, 0.004) + rng.exponential(0.0015, len(passed)))
        train = np.sort(np.concatenate(parts))
        trains.append(train[np.diff(train, prepend=-1) > 0.002])
    ids = np.repeat(np.arange(n_units), list(map(len, trains)))
    np.savez(path, times=np.concatenate(trains), ids=ids)
    return wired


@contextmanager
def hundred_units() -> Iterator[tuple[str, Path]]:
    """Give the name and the file of a recording of 100 units: a public one, or a simulated one."""
    if public := os.environ.get("SIMSTUDY_DATA"):
        yield "`izhikevich-100`", Path(public, "izhikevich-100", "spikes.npz").resolve()
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "spikes.npz")
        write_probe(path, 100, 3600)
        yield "100 units, an hour", path


def compile_infer(python: Path = PYTHON) -> None:
    """Run `infer` on a small recording, so that no later time includes compiling."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "spikes.npz")
        write_probe(path, 12, 60)
        command("infer", f"data={path}", python=python)


def against_tspe() -> Iterator[str]:
    yield "| recording | `infer` | TSPE | ratio |"
    yield "|---|--:|--:|--:|"
    compile_infer()
    with hundred_units() as (name, path):
        ours = min(command("infer", f"data={path}")[0].seconds for _ in range(2))
        tspe = min(script(_TSPE, path)[0] for _ in range(2))
    yield f"| {name} | {duration(ours)} | {duration(tspe)} | **{tspe / ours:.1f}×** |"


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
