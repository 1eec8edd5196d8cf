"""Where tasks run. Workers return bytes and touch no disk, so they need not share one."""

import os
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import joblib
from threadpoolctl import threadpool_limits

from simstudy.errors import InputError, RunError
from simstudy.study.spec import Backend

# Threads start at once but share the GIL between kernels; processes take a second to start.
PROCESS_WORTHY_SECONDS = 40.0
MAX_RESTARTS = 3


class Task(NamedTuple):
    path: Path  # where its bytes go, inside the run's folder
    function: Callable[..., bytes]
    arguments: tuple[Any, ...]
    replicas: int
    seconds: float  # a rough guess


Executor = Callable[[list[Task]], Generator[tuple[Task, bytes], None, None]]
_limited_in: set[int] = set()


def _perform(number: int, task: Task, parent: int) -> tuple[int, bytes]:
    if os.getpid() not in (parent, *_limited_in):
        threadpool_limits(1)
        _limited_in.add(os.getpid())
    return number, task.function(*task.arguments)


def _die_with(parent: int) -> None:
    """A worker whose run was killed would otherwise linger for minutes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def executor(backend: Backend, seconds: float) -> Iterator[Executor]:
    """A function that runs tasks and yields them as they end. Dead workers' tasks run again."""
    from joblib.externals.loky import BrokenProcessPool

    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        deaths: tuple[type[Exception], ...] = (BrokenProcessPool,)
        if backend.name == "dask":
            stack.enter_context(_dask_client(backend))
            from distributed import KilledWorker

            deaths = (KilledWorker,)
            config = joblib.parallel_config(
                "dask", n_jobs=-1, wait_for_workers_timeout=backend.timeout
            )
        elif backend.workers == "processes" or (
            backend.workers == "auto" and seconds > PROCESS_WORTHY_SECONDS
        ):
            config = joblib.parallel_config(
                "loky", n_jobs=backend.n_jobs, initializer=_die_with, initargs=(os.getpid(),)
            )
        else:
            config = joblib.parallel_config("threading", n_jobs=backend.n_jobs)
        stack.enter_context(config)

        def execute(tasks: list[Task]) -> Generator[tuple[Task, bytes], None, None]:
            pending, restarts = dict(enumerate(tasks)), 0
            while pending:
                calls = [joblib.delayed(_perform)(*one, os.getpid()) for one in pending.items()]
                try:
                    parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
                    for number, content in parallel(calls):
                        yield pending.pop(number), content
                except deaths:
                    restarts += 1
                    if restarts > MAX_RESTARTS:
                        raise RunError(
                            "Workers keep dying, perhaps for lack of memory. Try a smaller n_jobs."
                        ) from None

        yield execute


@contextmanager
def _dask_client(backend: Backend) -> Iterator[None]:
    import logging

    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError('backend=dask needs its extra: pip install ".[dask]"') from None

    with ExitStack() as stack:
        where = backend.address or stack.enter_context(
            LocalCluster(
                n_workers=backend.n_jobs,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(Client(where, timeout=backend.timeout))
            client.wait_for_workers(1, timeout=backend.timeout)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"backend.address={backend.address} has no scheduler with a worker ({error}). "
                "Check the address, or raise backend.timeout."
            ) from None
        try:
            client.submit(_perform, 0, Task(Path(), bytes, (), 0, 0), 0, pure=False).result()
        except Exception as error:
            raise InputError(
                f"The workers at backend.address={backend.address} cannot run simstudy "
                f"({type(error).__name__}: {error}). Install this version of it on them."
            ) from None
        yield
