"""A Dask scheduler, whose workers may come and go."""

import logging
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager

import cloudpickle
from distributed import Client, Future, KilledWorker, LocalCluster

from simstudy.errors import InputError, RunError
from simstudy.study.backends import identity
from simstudy.study.backends.task import MAX_RESTARTS, Executor, Task, workers_keep_dying
from simstudy.study.spec import Backend

POLL_SECONDS = 1.0
TASKS_PER_THREAD = 3  # sent ahead; with the threads, this bounds the memory here
QUIET_SECONDS = 5.0  # without a worker, before that is said


@contextmanager
def executor(backend: Backend) -> Iterator[Executor]:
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
            client = stack.enter_context(
                Client(where, timeout=backend.timeout, set_as_default=False)
            )
            client.wait_for_workers(1, timeout=backend.timeout)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"backend.address={backend.address} has no scheduler with a worker ({error}). "
                "Check the address, or raise backend.timeout."
            ) from None
        yield Submitter(client)


class Submitter:
    """Keeps a few tasks per thread at the scheduler, however many workers there are by now."""

    def __init__(self, client: Client, tend: Callable[[int], object] = lambda done: None) -> None:
        """`tend` is called about once a second, with the number of tasks done so far."""
        self._client, self._tend, self._done = client, tend, 0
        self._perform, self._expected = identity.checked_call(), identity.version()
        self._polled, self._threads, self._alone_since = 0.0, 0, time.monotonic()

    def _poll(self) -> None:
        if (now := time.monotonic()) < self._polled + POLL_SECONDS:
            return
        self._tend(self._done)
        self._polled, self._threads = now, sum(self._client.nthreads().values())
        if self._threads:
            self._alone_since = now
        elif now > self._alone_since + QUIET_SECONDS:
            print("Waiting for a worker. Ctrl-C keeps what is done.", file=sys.stderr)
            self._alone_since = float("inf")

    def __call__(self, tasks: list[Task]) -> Generator[tuple[Task, bytes], None, None]:
        waiting, ended = deque((task, 0) for task in tasks), threading.Event()
        sent: dict[Future, tuple[Task, int]] = {}
        try:
            while waiting or sent:
                self._poll()
                while waiting and len(sent) < TASKS_PER_THREAD * max(self._threads, 1):
                    call = cloudpickle.dumps(waiting[0][0].prepare())
                    future = self._client.submit(self._perform, self._expected, call, pure=False)
                    sent[future] = waiting.popleft()
                    future.add_done_callback(lambda _: ended.set())
                ended.wait(POLL_SECONDS)
                ended.clear()
                for future in [one for one in sent if one.done()]:
                    try:
                        worker, content, error = future.result(POLL_SECONDS * 10)
                    except TimeoutError:
                        continue  # its worker left with the result, and another makes it again
                    except KilledWorker:
                        task, deaths = sent.pop(future)
                        if deaths == MAX_RESTARTS:
                            raise workers_keep_dying() from None
                        waiting.appendleft((task, deaths + 1))
                        continue
                    if content is None:
                        raise _refusal(worker, error)
                    self._done += 1
                    yield sent.pop(future)[0], content
        except (CancelledError, OSError) as error:
            if isinstance(error, OSError) and error.filename:
                raise
            raise RunError(f"The scheduler was lost ({type(error).__name__}).") from None
        finally:
            for future in sent:
                future.release()


def _refusal(worker: str, error: str | bytes) -> BaseException:
    cause = RunError(error) if isinstance(error, str) else pickle.loads(error)
    return (
        RunError(f"The worker {worker} is refused. {cause}")
        if isinstance(cause, RunError)
        else cause
    )
