"""A Dask scheduler, whose workers may come and go.

The client is called through `uninterrupted`: Ctrl-C inside it can make its thread log a traceback.
"""

import functools
import logging
import pickle
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import cloudpickle
from distributed import Client, Future, KilledWorker, LocalCluster, Security

from simstudy._support.errors import InputError, RunError
from simstudy._support.interrupts import uninterrupted
from simstudy.study.jobs import Backend
from simstudy.study.runner.backends import identity
from simstudy.study.runner.backends.hosting import hosted
from simstudy.study.runner.backends.task import MAX_RESTARTS, Executor, Task, workers_keep_dying

POLL_SECONDS = 1.0  # between two counts of the workers
NAP_SECONDS = 0.01  # between two looks for results; Dask's callbacks would leave a thread behind
FETCH_SECONDS = 10.0  # to wait for the result of a task that is done
TASKS_PER_THREAD = 3  # sent ahead; with the threads, this bounds the memory here
QUIET_SECONDS = 5.0  # without a worker, before that is said


@contextmanager
def executor(backend: Backend) -> Iterator[Executor]:
    """Yield an executor on the scheduler at `backend.address`, or on a cluster of its own."""
    with ExitStack() as stack:
        address = backend.address or stack.enter_context(
            hosted(functools.partial(_local_cluster, backend.n_jobs))
        )
        try:
            if backend.address:
                # Ctrl-C must be able to end the wait for a scheduler that may not be there.
                client = Client(address, timeout=backend.timeout, set_as_default=False)
                stack.callback(uninterrupted, client.close)
            else:
                client = stack.enter_context(connected(address, timeout=backend.timeout))
            _wait_for_a_worker(client, backend.timeout)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"backend.address={backend.address} has no scheduler with a worker ({error}). "
                "Check the address, or raise backend.timeout."
            ) from None
        yield Submitter(client)


def _wait_for_a_worker(client: Client, timeout: float) -> None:
    deadline = time.monotonic() + timeout
    while not uninterrupted(client.nthreads):
        if time.monotonic() > deadline:
            raise TimeoutError(f"none came in {timeout:g} s")
        time.sleep(0.1)


@contextmanager
def _local_cluster(n_workers: int) -> Iterator[str]:
    """Yield the address of a new cluster on loopback. Runs in the host process."""
    with LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        silence_logs=logging.CRITICAL,
    ) as cluster:
        yield cluster.scheduler_address


@contextmanager
def connected(
    address: str, *, timeout: float, security: Security | None = None
) -> Iterator[Client]:
    """Yield a client of a scheduler that is known to run. Ctrl-C never leaves it half open."""
    with ExitStack() as stack:

        def connect() -> Client:
            client = Client(address, timeout=timeout, security=security, set_as_default=False)
            stack.callback(uninterrupted, client.close)
            return client

        yield uninterrupted(connect)


class _Attempt(NamedTuple):
    task: Task
    n_deaths: int = 0  # of workers that were running it


class Submitter:
    """Keeps a few tasks per thread at the scheduler, however many workers there are by now."""

    def __init__(self, client: Client, tend: Callable[[int], object] = lambda done: None) -> None:
        """`tend` is called about once a second, with the number of tasks done so far."""
        self._client = client
        self._tend = tend
        self._perform = identity.checked_call()
        self._version = identity.version()
        self._n_done = 0
        self._n_threads = 0
        self._polled_at = 0.0
        self._alone_since = time.monotonic()

    def _poll(self) -> None:
        """Count the workers' threads, and say so if there have been none for a while."""
        if (now := time.monotonic()) < self._polled_at + POLL_SECONDS:
            return
        self._tend(self._n_done)
        self._polled_at = now
        self._n_threads = sum(uninterrupted(self._client.nthreads).values())
        if self._n_threads:
            self._alone_since = now
        elif now > self._alone_since + QUIET_SECONDS:
            print("Waiting for a worker. Ctrl-C keeps what is done.", file=sys.stderr)
            self._alone_since = float("inf")

    def _submit(self, task: Task) -> Future:
        call = cloudpickle.dumps(task.prepare())
        return uninterrupted(
            lambda: self._client.submit(self._perform, self._version, call, pure=False)
        )

    def __call__(self, tasks: list[Task]) -> Generator[tuple[Task, bytes], None, None]:
        waiting = deque(_Attempt(task) for task in tasks)
        sent: dict[Future, _Attempt] = {}
        try:
            while waiting or sent:
                self._poll()
                while waiting and len(sent) < TASKS_PER_THREAD * max(self._n_threads, 1):
                    future = self._submit(waiting[0].task)
                    sent[future] = waiting.popleft()
                yield from self._collect(sent, waiting)
        except (CancelledError, OSError) as error:
            if isinstance(error, OSError) and error.filename:
                raise
            raise RunError(f"The scheduler was lost ({type(error).__name__}).") from None
        finally:
            for future in sent:
                future.release()

    def _collect(
        self, sent: dict[Future, _Attempt], waiting: deque[_Attempt]
    ) -> Iterator[tuple[Task, bytes]]:
        """Yield the tasks that have ended. One whose worker died goes back to `waiting`."""
        ended = [future for future in sent if future.done()]
        if not ended:
            time.sleep(NAP_SECONDS)
        for future in ended:
            try:
                fetch = functools.partial(future.result, FETCH_SECONDS)
                worker, content, error = uninterrupted(fetch)
            except TimeoutError:
                continue  # its worker left with the result, and another makes it again
            except KilledWorker:
                task, n_deaths = sent.pop(future)
                if n_deaths == MAX_RESTARTS:
                    raise workers_keep_dying() from None
                waiting.appendleft(_Attempt(task, n_deaths + 1))
                continue
            if content is None:
                raise _refusal(worker, error)
            self._n_done += 1
            yield sent.pop(future).task, content


def _refusal(worker: str, error: str | bytes) -> BaseException:
    """Return the exception to raise for a worker's message or pickled error."""
    cause = RunError(error) if isinstance(error, str) else pickle.loads(error)
    return (
        RunError(f"The worker {worker} is refused. {cause}")
        if isinstance(cause, RunError)
        else cause
    )
