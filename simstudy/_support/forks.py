"""Work that holds the GIL, such as drawing, on several cores. A new process would take seconds."""

import contextlib
import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from typing import TypeVar

from simstudy._support.warning_filters import filtered

T = TypeVar("T")
MAX_PROCESSES = 4


def can_fork() -> bool:
    """A fork copies the locks that other threads hold, and macOS's libraries do not survive it."""
    alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and alone


def _send(calls: Sequence[Callable[[], object]], near: Connection, far: Connection) -> None:
    near.close()  # so that sending fails, and does not wait, once the parent is gone
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with contextlib.suppress(Exception):  # the parent makes the calls again, and reports
        far.send([call() for call in calls])


def call_all(calls: Sequence[Callable[[], T]], n_jobs: int) -> list[T]:
    """Each call's result. All but the first may run in a copy of this process, and run twice."""
    n = max(1, min(n_jobs, len(calls), MAX_PROCESSES)) if can_fork() else 1
    children, pipes = [], {}
    try:
        for k in range(1, n):
            near, far = multiprocessing.Pipe(duplex=False)
            child = multiprocessing.get_context("fork").Process(
                target=_send, args=(calls[k::n], near, far)
            )
            # Python also counts the idle threads of BLAS and Arrow, which allow for forks.
            quietly = filtered("ignore", ".*multi-threaded", DeprecationWarning)
            with far, quietly, contextlib.suppress(OSError):
                child.start()
                children.append(child)
            pipes[k] = near
        shares: list[list[T]] = []
        for k in range(n):
            if k in pipes:
                with contextlib.suppress(EOFError, OSError):
                    shares.append(pipes[k].recv())
                    continue
            shares.append([call() for call in calls[k::n]])
    finally:
        for child in children:
            child.kill()
            child.join()
        for pipe in pipes.values():
            pipe.close()
    return [shares[k % n][k // n] for k in range(len(calls))]
