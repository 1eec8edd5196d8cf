"""What a second core gains: on the command line, in a program with a thread, and in Jupyter."""

import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import processes
import release
from fitting import duration
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager

ROUNDS = 2
ONE_CELL = "run scenario=s3 T=600 replicas={} figures=false"
SWEEP = "run -m seed=range({}) T=1200 replicas=10 figures=false"
# Each study with the least that a second core should gain.
STUDIES = {
    "`scenario=s3 T=600 replicas=20000`": (ONE_CELL.format(20_000), 1.0),
    "the same with 60,000": (ONE_CELL.format(60_000), 1.5),
    "500 jobs of 10 replicas, T = 1,200": (SWEEP.format(500), 1.0),
    "1,600 such jobs": (SWEEP.format(1600), 1.5),
}
_CALL = "import simstudy; simstudy.{}(*{!r}, out={!r});"
_THREAD = "import threading; threading.Thread(target=threading.Event().wait, daemon=True).start()\n"


def _call(line: str, out: Path) -> str:
    command, *overrides = line.split()
    return _CALL.format(command, overrides, str(out))


def beside_a_thread(line: str) -> float:
    """Return the time of a whole Python program that has another thread, and runs a study."""
    with tempfile.TemporaryDirectory() as folder:
        return processes.script(_THREAD + _call(line, Path(folder)))[0]


def in_jupyter(line: str, python: Path = processes.PYTHON) -> tuple[float, float]:
    """Return the times of a study in a new kernel, with its imports, and then once more."""
    with tempfile.TemporaryDirectory() as folder:
        argv = [str(python), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        Path(folder, "bench").mkdir()
        Path(folder, "bench", "kernel.json").write_text(json.dumps({"argv": argv}))
        specs = KernelSpecManager(kernel_dirs=[folder])
        manager = KernelManager(kernel_name="bench", kernel_spec_manager=specs)
        with open(os.devnull, "w") as nowhere:
            manager.start_kernel(cwd=folder, stderr=nowhere)
        client = manager.blocking_client()
        times = []
        try:
            client.start_channels()
            client.wait_for_ready(timeout=60)
            for out in ("first", "second"):
                start = time.perf_counter()
                cell = _call(line, Path(folder, out))
                reply = client.execute_interactive(cell, output_hook=lambda message: None)
                times.append(time.perf_counter() - start)
                if reply["content"]["status"] != "ok":
                    sys.exit(f"{line} failed in Jupyter: {reply['content'].get('evalue')}")
        finally:
            client.stop_channels()
            manager.shutdown_kernel()
    return times[0], times[1]


def second_core() -> Iterator[str]:
    """Yield the table of the time on one core over that on two. The two take turns."""
    processes.command("paper replicas=1 figures=false")  # compiles, if need be
    yield "| two cores over one | target | beside a thread | in Jupyter | again in that kernel |"
    yield "|---|--:|--:|--:|--:|"
    for name, (line, target) in STUDIES.items():
        rounds: dict[int, list[tuple[float, ...]]] = {1: [], 2: []}
        for n_jobs in (1, 2) * ROUNDS:
            on_cores = f"{line} n_jobs={n_jobs}"
            rounds[n_jobs].append((beside_a_thread(on_cores), *in_jupyter(on_cores)))
        one, two = (map(min, zip(*times, strict=True)) for times in rounds.values())
        gains = [
            f"**{slow / fast:.2f}×** to {duration(fast)}"
            for slow, fast in zip(one, two, strict=True)
        ]
        yield f"| {name} | {target:g}× | {' | '.join(gains)} |"


def paper() -> Iterator[str]:
    """Yield the table of `paper` on two cores. The release takes turns with it, and is printed."""
    pythons = (release.python(), processes.PYTHON)
    for python in pythons:
        processes.command("paper replicas=1", python=python)  # compiles, if need be
    rounds: dict[Path, list[tuple[float, ...]]] = {python: [] for python in pythons}
    for python in pythons * ROUNDS:
        cost, _ = processes.command("paper n_jobs=2", python=python)
        rounds[python].append((cost.seconds, *in_jupyter("paper n_jobs=2", python)))
    before, now = (map(min, zip(*times, strict=True)) for times in rounds.values())
    yield "| `paper`, with figures | time |"
    yield "|---|--:|"
    places = ("on the command line", "in Jupyter", "again in that kernel")
    for place, old, new in zip(places, before, now, strict=True):
        print(f"{place}, {release.COMMIT} takes {duration(old)}", file=sys.stderr)
        yield f"| {place} | {duration(new)} |"
