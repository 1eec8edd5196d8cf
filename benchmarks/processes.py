"""Whole commands and large fits, each in a process of its own: wall time and peak memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np
import peers
from fitting import balanced, duration, paper_seconds, ratio_row, scenario

import simstudy

# The peak is read from inside, since a child inherits its parent's high-water mark on Linux.
_PEAK = """
import atexit, re, resource, sys
def peak():
    try:
        size = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
    except OSError:
        size = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(size)
atexit.register(peak)
"""
_COMMAND = "from simstudy.cli.main import main; sys.exit(main())"
_FIT = """
import time, numpy, simstudy
spikes = numpy.load(sys.argv[1])
simstudy.fit(spikes[:200, :2])
start = time.perf_counter()
simstudy.fit(spikes, post=range(int(sys.argv[2])), n_jobs=int(sys.argv[3]))
print(time.perf_counter() - start)
"""


class Cost(NamedTuple):
    seconds: float
    peak_bytes: float

    def row(self, name: str) -> str:
        return f"| {name} | {duration(self.seconds)} | {self.peak_bytes / 1e9:.2f} GB |"


def _python(script: str, *arguments: object, **variables: str) -> tuple[float, list[str]]:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _PEAK + script, *map(str, arguments)],
        env={**os.environ, **variables},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        check=True,
    )
    return time.perf_counter() - start, done.stdout.split()


def command(line: str, *more: str) -> tuple[Cost, dict[str, float]]:
    """The cost of `simstudy LINE`, and the timings in its manifest."""
    with tempfile.TemporaryDirectory() as folder:
        seconds, printed = _python(_COMMAND, *line.split(), *more, f"out={folder}")
        timings = json.loads(Path(folder, "manifest.json").read_text())["timings"]
    return Cost(seconds, float(printed[-1])), timings


def _fit(weights: np.ndarray, n_bins: int, n_fitted: int, n_jobs: int = -1) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "spikes.npy")
        np.save(path, simstudy.simulate(weights, peers.MEMORY + n_bins))
        return Cost(*map(float, _python(_FIT, path, n_fitted, n_jobs)[1]))


def paper() -> Iterator[str]:
    command("paper replicas=1 figures=false")  # compiles, if need be
    cost, timings = min((command("paper") for _ in range(3)), key=lambda one: one[0].seconds)
    cores = joblib.cpu_count()
    theirs = [paper_seconds(peer) / cores for peer in peers.PEERS.values()]
    yield f"| the paper's study, {cores} cores | simstudy | {' | '.join(peers.PEERS)} | ratio |"
    yield "|---|--:|--:|--:|--:|--:|"
    yield ratio_row("whole process against fitting alone", cost.seconds, theirs)
    yield ""
    replicas, report = (duration(timings[f"{part}_seconds"]) for part in ("compute", "report"))
    yield f"Of that process, the replicas take {replicas}, and tables, figures and page {report}."


def growth() -> Iterator[str]:
    yield "| work | time | peak memory |"
    yield "|---|--:|--:|"
    for n_bins in (10**6, 10**7):
        yield _fit(scenario("s1"), n_bins, 5).row(f"`fit`, 5 neurons, T = {n_bins:,}")
    for n_bins, n_jobs in ((10**5, -1), (10**6, -1), (10**6, 1)):
        name = f"`fit`, 20 neurons, T = {n_bins:,}" + ", one thread" * (n_jobs == 1)
        yield _fit(balanced(20), n_bins, 20, n_jobs).row(name)
    yield _fit(balanced(500), 100_000, 4).row("`fit`, 4 of 500 neurons, T = 100,000")
    for replicas in (1000, 10_000):
        cost, _ = command(f"run replicas={replicas} figures=false")
        yield cost.row(f"`run`, scenario 1, {replicas:,} replicas per T")
    long = "run scenario=s4 replicas=200 figures=false"
    one, two = (command(f"{long} n_jobs={n_jobs}")[0] for n_jobs in (1, 2))
    yield one.row("`run`, scenario 4, 200 replicas per T, one core")
    yield two.row(f"the same on two cores: **{one.seconds / two.seconds:.2f}×**")
    small = "T=1000 replicas=10 figures=false"
    yield command(f"run {small}")[0].row("`run`, one job of 10 replicas")
    yield command(f"run -m seed=range(100) {small}")[0].row("`run -m`, 100 such jobs")


def start_up() -> Iterator[str]:
    yield "| start-up | time |"
    yield "|---|--:|"
    yield f"| `simstudy --help` | {duration(_python(_COMMAND, '--help')[0])} |"
    script = "import simstudy; simstudy.fit(simstudy.simulate([[0, 1], [1, 0]], 500))"
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (_python(script, NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
    yield f"| first `simulate` and `fit`, compiling the kernels | {duration(cold)} |"
    yield f"| the same in any later process | {duration(warm)} |"


def recording() -> Iterator[str]:
    """An hour of 50 noisy integrate-and-fire neurons."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "weights.npy")
        np.save(path, 0.4 * balanced(50))
        circuit = "duration_s=3600 dt_ms=0.25 drive_mv=8 noise_mv=3.5 shared_mv=1 delay_ms=2"
        quiet = ("figures=false", "progress=false", f"out={folder}/circuit")
        spikes = len(simstudy.lif(f"weights={path}", *circuit.split(), *quiet).spikes)
        cost, _ = command("infer", f"data={folder}/circuit/spikes.csv")
    yield "| recording | time | peak memory |"
    yield "|---|--:|--:|"
    yield cost.row(f"`infer`, 50 neurons for an hour at 1 ms ({spikes:,} spikes)")
