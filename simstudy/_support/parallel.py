"""Make independent calls through `joblib.Parallel`."""

import itertools
import multiprocessing
import pickle
import tempfile
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import cloudpickle
import joblib

from simstudy._support.interrupts import is_abandoned
from simstudy._support.memory import WORKER_BYTES, memory_limit
from simstudy._support.warning_filters import filtered
from simstudy._support.workers import client
from simstudy._support.workers.client import Numbered

T = TypeVar("T")
Engine: TypeAlias = joblib.ParallelBackendBase | str
WORTH_STARTING_SECONDS = 3.0  # of work on one core; with less, new processes would not end sooner
CALLS_PER_ROUND = 16  # for each worker of an engine that returns all its results at once


def call_all(calls: Sequence[Callable[[], T]], n_jobs: int, seconds: float = 0.0) -> list[T]:
    """Return the result of each call, in order.

    The calls go to this machine's worker processes if these already run, or if their expected
    `seconds` on one core pay for starting some. A call that fails there, or cannot be sent, is
    made in this process, so each must be safe to repeat.
    """
    n_workers = client.n_running()
    if seconds > WORTH_STARTING_SECONDS and not 1 < n_workers <= n_jobs:
        n_workers = min(n_jobs, len(calls), memory_limit() // WORKER_BYTES)
    results: dict[int, T] = {}
    # The caller's engine may be on other machines, and these calls read and write files.
    if len(calls) > 1 and 1 < n_workers <= n_jobs and callers_engine() is None:
        # Calls share large objects, such as a study's tables, so each worker reads them once.
        with suppress(Exception), tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "calls.pickle")
            file.write_bytes(cloudpickle.dumps(calls))
            by_number = [partial(_call_in, file, number) for number in range(len(calls))]
            results.update(client.on_processes(by_number, n_workers))
    return [results[number] if number in results else call() for number, call in enumerate(calls)]


def _call_in(file: Path, number: int) -> Any:
    return _calls_in(file)[number]()


@lru_cache(maxsize=1)
def _calls_in(file: Path) -> Sequence[Callable[[], Any]]:
    return pickle.loads(file.read_bytes())


def callers_engine() -> Engine | None:
    """Return the backend that an enclosing `joblib.parallel_config` asks for, if any.

    A worker of the caller's own `multiprocessing.Pool` gets threads, as one of joblib's does.
    """
    with joblib.parallel_config() as config:
        if isinstance(config["backend"], joblib.ParallelBackendBase):
            return config["backend"]
        if config["prefer"] == "threads" or config["require"] == "sharedmem":
            return "threading"
    return "threading" if multiprocessing.current_process().daemon else None


def uses_threads(engine: Engine) -> bool:
    """Return whether a backend makes its calls inside this process."""
    return engine == "threading" or getattr(engine, "uses_threads", False)


def on_engine(calls: Iterable[Callable[[], T]], n_jobs: int, engine: Engine) -> Numbered[T]:
    """Make the calls on a backend of joblib. If the caller leaves, threads are asked to stop."""
    left = threading.Event()
    has_left = left.is_set if uses_threads(engine) else bool  # an Event cannot be pickled
    jobs = (joblib.delayed(_perform)(*numbered, has_left) for numbered in enumerate(calls))
    parallel = partial(joblib.Parallel, n_jobs, backend=engine, batch_size=1, verbose=0)
    start_method = multiprocessing.get_start_method(allow_none=True)
    try:
        if isinstance(engine, str) or engine.supports_return_generator:
            # joblib warns of the results that an error or Ctrl-C leaves unread.
            with filtered("ignore", r"\d+ tasks", UserWarning):
                yield from parallel(return_as="generator_unordered")(jobs)
        else:
            while some_jobs := list(itertools.islice(jobs, CALLS_PER_ROUND * n_jobs)):
                yield from parallel()(some_jobs)
    finally:
        left.set()
        if start_method is None:  # joblib fixes it, and the program could then not choose one
            multiprocessing.set_start_method(None, force=True)


def _perform(number: int, call: Callable[[], T], has_left: Callable[[], bool]) -> tuple[int, T]:
    token = is_abandoned.set(has_left)
    try:
        return number, call()
    finally:
        is_abandoned.reset(token)
