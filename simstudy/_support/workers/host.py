"""The host's side: `joblib.Parallel` over the pickled calls that arrive on a pipe."""

import gc
import importlib
import multiprocessing
import os
import pickle
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress

import cloudpickle
import joblib
import psutil

from simstudy._support.errors import InputError, RunError
from simstudy._support.hosts import send, take_pipes

GC_THRESHOLD = 200_000  # allocations between two searches for cycles, as on the command line
WATCH_SECONDS = 0.2  # between two looks at the other processes


def serve() -> None:
    """Start the workers, and answer each series of calls. None ends a series, in both pipes."""
    requests, replies = take_pipes()
    warnings.simplefilter("ignore")  # joblib's advice would reach a user who never called it
    # These say that the caller or a worker is gone.
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError, BrokenProcessPool):
        caller_pid, n_jobs, modules = pickle.load(requests)
        threading.Thread(target=_exit_with, args=(caller_pid,), daemon=True).start()
        parallel = joblib.Parallel(
            n_jobs,
            batch_size=1,
            return_as="generator_unordered",
            initializer=_set_up_worker,
            initargs=(os.getpid(), modules),
        )
        list(parallel([joblib.delayed(int)()]))  # joblib starts its workers for the first call
        threading.Thread(target=_exit_with_workers, daemon=True).start()
        while True:
            series = enumerate(iter(lambda: pickle.load(requests), None))
            for reply in parallel(joblib.delayed(_perform)(*numbered) for numbered in series):
                send(reply, replies)
            send(None, replies)
    os._exit(1)


def _set_up_worker(host_pid: int, modules: Sequence[str]) -> None:
    threading.Thread(target=_exit_with, args=(host_pid,), daemon=True).start()
    sys.stdout = sys.stderr  # which has no buffer to lose when the worker is stopped
    gc.set_threshold(GC_THRESHOLD)
    for module in modules:
        importlib.import_module(module)


def _perform(number: int, call: bytes) -> tuple[int, bytes]:
    """Return a call's number, and its pickled result or exception."""
    try:
        outcome = pickle.loads(call)()
    except Exception as error:
        # Pickling drops a traceback, and a fault of ours is hard to find without it.
        if not isinstance(error, InputError | RunError | MemoryError):
            error.add_note(traceback.format_exc())
        outcome = error
    return number, cloudpickle.dumps(outcome)


def _exit_with(parent_pid: int) -> None:
    """End this process when its parent has ended. On Windows `os.getppid` would not tell."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WATCH_SECONDS)
    os._exit(1)


def _exit_with_workers() -> None:
    """End the host when a worker has died, or when joblib has let all go for being idle.

    joblib would wait for ever for a worker that died in the middle of sending a result.
    """
    workers = set(multiprocessing.active_children())
    while living := multiprocessing.active_children():
        if any(worker.exitcode for worker in workers):
            break
        workers.update(living)
        time.sleep(WATCH_SECONDS)
    os._exit(1)
