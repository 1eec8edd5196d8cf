"""This machine's threads or processes, through joblib."""

import os
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager

import joblib
from joblib.externals.loky import BrokenProcessPool, get_reusable_executor
from threadpoolctl import threadpool_limits

from simstudy.study.backends.task import MAX_RESTARTS, Call, Executor, Task, workers_keep_dying


def _set_up(parent: int) -> None:
    """A worker whose run was killed would otherwise linger for minutes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threadpool_limits(1)
    threading.Thread(target=watch, daemon=True).start()


def _perform(number: int, call: Call) -> tuple[int, bytes]:
    return number, call()


@contextmanager
def executor(n_jobs: int, processes: bool) -> Iterator[Executor]:
    options = {"initializer": _set_up, "initargs": (os.getpid(),), "inner_max_num_threads": 1}

    def execute(tasks: list[Task]) -> Generator[tuple[Task, bytes], None, None]:
        pending = dict(enumerate(tasks))
        for _ in range(MAX_RESTARTS + 1):
            calls = (
                joblib.delayed(_perform)(k, task.prepare()) for k, task in list(pending.items())
            )
            with (
                joblib.parallel_config("loky", **options)
                if processes
                else joblib.parallel_config("threading")
            ):
                parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
            try:
                for number, content in parallel(calls):
                    yield pending.pop(number), content
            except BrokenProcessPool:
                continue
            return
        raise workers_keep_dying()

    try:
        yield execute
    finally:
        if processes and n_jobs > 1:
            # Workers that stayed for a later run would keep a plug-in as they first imported it.
            get_reusable_executor(reuse=True).shutdown(kill_workers=True)
