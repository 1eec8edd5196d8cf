"""How well `infer`, with its default settings, recovers known graphs.

    python benchmarks/recording_accuracy.py [--seed 200] [--repeats 3] [--only NAME ...]

Prints a Markdown table. With SIMSTUDY_DATA set to the folder of public recordings, it adds those.
"""

import argparse
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.signal import lfilter
from sklearn.metrics import average_precision_score, matthews_corrcoef

from simstudy.circuit.settings import CircuitSettings
from simstudy.circuit.simulate import simulate_circuit
from simstudy.inference.analysis import analyse
from simstudy.methods.gl.settings import LeakyModel
from simstudy.recordings.binning import Binned, bin_recording
from simstudy.recordings.recording import Recording

FILTER_MS = 40
LONGEST_LAG_MS = 50


class Case(NamedTuple):
    times: list[np.ndarray]  # ms from 0, for each unit
    duration_ms: float
    truth: np.ndarray  # signed, [pre, post]; NaN is unknown
    bin_ms: float = 1.0

    def binned(self) -> Binned:
        recording = Recording(
            tuple(map(str, range(len(self.times)))), tuple(map(np.sort, self.times)), 1000.0
        )
        return bin_recording(recording, self.bin_ms, start_s=0, stop_s=self.duration_ms / 1000)


def graph(rng: np.random.Generator, n: int, density: float, inhibitory: float) -> np.ndarray:
    """Signs that obey Dale's law."""
    signs = np.where(rng.permutation(n) < inhibitory * n, -1, 1)
    return signs[:, None] * ((rng.random((n, n)) < density) & ~np.eye(n, dtype=bool))


def circuit(
    rng: np.random.Generator,
    n: int = 20,
    seen: int = 20,
    seconds: float = 600,
    density: float = 0.1,
    drive: tuple[float, float] = (7, 10),
    strength: float = 1.0,
    delays: tuple[float, float] = (1, 3),
    bin_ms: float = 1.0,
    **options: float,
) -> Case:
    """Noisy integrate-and-fire neurons, of which the first `seen` are recorded."""
    signs = graph(rng, n, density, 0.25)
    # An excitatory weight of 0.4 gives about 1 mV; inhibition has far less driving force.
    weights = strength * np.where(signs > 0, 0.4, 3.0) * signs * rng.lognormal(0, 0.4, (n, n))
    settings = CircuitSettings(
        duration_s=seconds,
        dt_ms=0.25,
        drive_mv=rng.uniform(*drive, n),
        delay_ms=rng.uniform(*delays, (n, n)),
        seed=int(rng.integers(2**31)),
        **{"noise_mv": 3.5, "refractory_ms": 2.0, **options},
    )
    run = simulate_circuit(weights, settings)
    times = [1000 * run.times[run.units == unit] for unit in range(seen)]
    return Case(times, 1000 * seconds, signs[:seen, :seen], bin_ms)


def ornstein_uhlenbeck(rng: np.random.Generator, size: int, tau_ms: float) -> np.ndarray:
    decay = np.exp(-1 / tau_ms)
    return lfilter([np.sqrt(1 - decay**2)], [1, -decay], rng.normal(size=size))


def shared_input(rng: np.random.Generator, kind: str, size: int) -> np.ndarray:
    """A common signal on the scale of log rate, one value per ms."""
    if kind == "slow":
        return 0.6 * ornstein_uhlenbeck(rng, size, 30) + 0.5 * ornstein_uhlenbeck(rng, size, 1000)
    if kind == "fast":
        return 0.6 * ornstein_uhlenbeck(rng, size, 8) + 0.5 * ornstein_uhlenbeck(rng, size, 100)
    if kind == "rhythm":
        phase = np.cumsum(1 + 0.3 * ornstein_uhlenbeck(rng, size, 50)) * 2 * np.pi / 1000
        return 0.8 * np.cos(7 * phase) + 0.8 * np.cos(45 * phase)
    if kind == "bursts":
        age = np.arange(300)
        return np.convolve(rng.random(size) < 5e-4, 3 * age / 25 * np.exp(1 - age / 25))[:size]
    if kind == "synchrony":
        return np.convolve(rng.random(size) < 5e-3, [1.0, 2.2, 2.8, 2.2, 1.0])[:size]
    return np.zeros(size)


@numba.njit
def run_glm(rng, base, filters, signal, gains, lags, n_bins):
    n, _, length = filters.shape
    future = np.zeros((n, length))
    fired = np.zeros((n, n_bins), np.bool_)
    for t in range(n_bins):
        for i in range(n):
            log_odds = base[i] + gains[i] * signal[t + lags[i]] + min(future[i, t % length], 5.0)
            future[i, t % length] = 0
            fired[i, t] = rng.random() * (1 + np.exp(-log_odds)) < 1
        for j in range(n):
            if fired[j, t]:
                for i in range(n):
                    for lag in range(1, length):
                        future[i, (t + lag) % length] += filters[j, i, lag]
    return fired


def glm(
    rng: np.random.Generator,
    n: int = 20,
    seen: int = 20,
    seconds: float = 900,
    density: float = 0.1,
    rate: float = 4.0,
    strength: float = 1.0,
    delays: tuple[float, float] = (0.5, 3),
    shared: str = "none",
    lag_ms: int = 0,
    bursty: float = 0.0,
    inhibitory: float = 0.3,
) -> Case:
    """A point-process network with alpha-shaped responses and no reset: not the fitted model."""
    signs = graph(rng, n, density, inhibitory)
    lag = np.arange(FILTER_MS)
    rise = rng.uniform(0.6, 1.6, (n, n)) * np.where(signs < 0, 1.7, 1)
    age = np.maximum(lag - rng.uniform(*delays, (n, n, 1)), 0) / rise[..., None]
    weights = strength * signs * rng.uniform(0.6, 1.4, (n, n))
    filters = weights[..., None] * age * np.exp(1 - age)
    own = -8 * np.exp(-((lag / 2.2) ** 2)) - 0.7 * np.exp(-lag / 12)
    burst = 3.2 * np.exp(-(((lag - 5) / 2.5) ** 2)) - 1.5 * np.exp(-(((lag - 16) / 6) ** 2))
    filters[range(n), range(n)] = own + (rng.random((n, 1)) < bursty) * burst
    n_bins = round(1000 * seconds)
    signal = shared_input(rng, shared, n_bins + LONGEST_LAG_MS).clip(max=3.5)
    gains = rng.uniform(0.5, 1.2, n)
    base = np.log(rate * rng.lognormal(0, 0.5, n) / 1000 / np.exp(signal).mean() ** gains)
    fired = run_glm(rng, base, filters, signal, gains, rng.integers(0, lag_ms + 1, n), n_bins)
    times = [np.flatnonzero(row).astype(float) for row in fired[:seen]]
    return Case(times, n_bins, signs[:seen, :seen])


BATTERY: dict[str, Callable[[np.random.Generator], Case]] = {
    "circuit": circuit,
    "circuit, slow shared input": partial(circuit, shared_mv=3, shared_tau_ms=100),
    "circuit, fast shared input": partial(circuit, shared_mv=6, shared_tau_ms=3),
    "circuit, delays to 7.5 ms, shared input": partial(
        circuit, delays=(1, 7.5), shared_mv=4, shared_tau_ms=20, drive=(5, 8)
    ),
    "circuit, 20 of 80 seen": partial(circuit, n=80, seconds=900, strength=1.2),
    "circuit, 40 Hz, 60 s": partial(circuit, drive=(12, 16), seconds=60),
    "circuit, 5 units, 20 s": partial(
        circuit, n=5, seen=5, density=0.3, seconds=20, strength=2.5, drive=(11, 13)
    ),
    "circuit, 6 units, dense, strong": partial(
        circuit, n=6, seen=6, density=0.6, strength=2.0, drive=(10, 12)
    ),
    "circuit, 10 units, dense, 30 min": partial(
        circuit, n=10, seen=10, density=0.4, seconds=1800, drive=(10, 12)
    ),
    "circuit, 0.25 ms bins": partial(circuit, seconds=300, strength=1.5, bin_ms=0.25),
    "circuit, 5 ms bins": partial(circuit, strength=1.5, bin_ms=5.0),
    "GLM, dense, 20 Hz, 100 s": partial(
        glm, n=10, seen=10, density=0.3, rate=20, seconds=100, strength=1.4, inhibitory=0.5
    ),
    "GLM, strong chains": partial(glm, strength=2.2, rate=3, density=0.08),
    "GLM, 1 Hz, 1 h": partial(glm, rate=1, seconds=3600, strength=1.4, shared="slow"),
    "GLM, bursting units": partial(glm, bursty=0.7, shared="slow"),
    "GLM, network bursts": partial(glm, shared="bursts", lag_ms=10),
    "GLM, theta and gamma": partial(glm, shared="rhythm", lag_ms=8),
    "GLM, zero-lag synchrony": partial(glm, shared="synchrony"),
    "GLM, delays to 7.5 ms, lagged shared input": partial(
        glm, shared="fast", lag_ms=30, delays=(1, 7.5)
    ),
    "GLM, 20 of 100 seen": partial(glm, n=100, rate=5, seconds=1800, strength=1.2, inhibitory=0.4),
    "null, bursting units, slow input": partial(glm, density=0, bursty=0.7, shared="slow"),
    "null, network bursts": partial(glm, density=0, shared="bursts", lag_ms=10, rate=8),
    "null, theta and gamma": partial(glm, density=0, shared="rhythm", lag_ms=8, rate=8),
    "null, zero-lag synchrony": partial(glm, density=0, shared="synchrony", rate=8),
    "null, lagged shared input": partial(glm, density=0, shared="fast", lag_ms=30, rate=8),
    "null, synchrony lagged by 0–4 ms": partial(glm, density=0, shared="synchrony", lag_ms=4),
    "null, circuit, fast shared input": partial(circuit, density=0, shared_mv=6, shared_tau_ms=3),
}


def kim(folder: Path) -> Case:
    raster = loadmat(folder / "kim-9" / "spikes.mat")["X"]
    truth = np.loadtxt(folder / "kim-9" / "truth.csv", delimiter=",")
    return Case([np.flatnonzero(column).astype(float) for column in raster.T], len(raster), truth)


def spycon(folder: Path) -> Case:
    data = np.load(folder / "spycon-20" / "spikes.npz")
    times = [1000 * data["times"][data["ids"] == unit] for unit in data["nodes"]]
    truth = np.full((len(times), len(times)), np.nan)
    pre, post, weight = data["marked_edges"].T
    truth[pre.astype(int), post.astype(int)] = np.sign(weight)
    return Case(times, 1000 * data["times"].max(), truth)


def shifted_ca1(folder: Path, rng: np.random.Generator) -> Case:
    """Each unit is rotated in time by its own offset, which leaves no connection."""
    table = np.loadtxt(folder / "ca1-linear-track" / "spikes.csv", delimiter=",", skiprows=1)
    ms, units = 1000 * (table[:, 0] - table[:, 0].min()), np.unique(table[:, 1])
    offsets = (rng.permutation(len(units)) + rng.uniform(0, 0.5, len(units))) / len(units)
    times = [
        (ms[table[:, 1] == unit] + offset * ms.max()) % ms.max()
        for unit, offset in zip(units, offsets, strict=True)
    ]
    return Case(times, ms.max(), np.zeros((len(units), len(units))))


def edges_of(case: Case) -> pd.DataFrame:
    return analyse(case.binned(), LeakyModel(), threads=os.cpu_count() or 1).edges


def accuracy(truth: np.ndarray, edges: pd.DataFrame) -> dict[str, float]:
    signs = truth[~np.eye(len(truth), dtype=bool)]
    edges, signs = edges[~np.isnan(signs)], signs[~np.isnan(signs)]
    real, chosen = signs != 0, edges["selected"].to_numpy()
    hits = real & chosen
    return {
        "connections": real.sum(),
        "found": hits.sum(),
        "false": (chosen & ~real).sum(),
        "right sign": (np.sign(edges["weight"]) == signs)[hits].sum(),
        "MCC": matthews_corrcoef(real, chosen) if real.any() else np.nan,
        "AP": average_precision_score(real, edges["score"]) if real.any() else np.nan,
    }


def cases(seeds: range) -> Iterator[tuple[str, Iterator[Case]]]:
    for index, (name, make) in enumerate(BATTERY.items()):
        yield name, (make(np.random.default_rng([seed, index])) for seed in seeds)
    if folder := os.environ.get("SIMSTUDY_DATA"):
        yield "kim-9", map(kim, [Path(folder)])
        yield "spycon-20", map(spycon, [Path(folder)])
        yield "CA1, shifted", (shifted_ca1(Path(folder), np.random.default_rng(s)) for s in seeds)


def summary(values: list[float]) -> str:
    if np.isnan(values).all():
        return "–"
    spread = f" ({np.nanmin(values):.2f}–{np.nanmax(values):.2f})" if len(values) > 1 else ""
    return f"{np.nanmean(values):.2f}{spread}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="*", default=[""], help="parts of the names to run")
    args = parser.parse_args()
    print("| set | connections | found | false | right sign | MCC | average precision |")
    print("|---|--:|--:|--:|--:|---|---|")
    for name, draws in cases(range(args.seed, args.seed + args.repeats)):
        if not any(part in name for part in args.only):
            continue
        rows = []
        for case in draws:
            rows.append(accuracy(case.truth, edges_of(case)))
        columns = [[row[key] for row in rows] for key in rows[0]]
        cells = [*(str(sum(column)) for column in columns[:4]), *map(summary, columns[4:])]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
