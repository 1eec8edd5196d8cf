"""This machine's threads or processes."""

import functools
import multiprocessing
import queue
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager

from joblib.externals.loky import BrokenProcessPool

from simstudy.study.runner.backends.pools import ProcessPool, ThreadPool
from simstudy.study.runner.backends.task import MAX_RESTARTS, Executor, Task, workers_keep_dying

TASKS_PER_WORKER = 2  # one that runs and one that waits


@contextmanager
def executor(n_jobs: int, processes: bool) -> Iterator[Executor]:
    """Yield an executor on `n_jobs` workers, which end with the block."""
    if n_jobs == 1:
        yield _execute_here
        return
    may_have_children = not multiprocessing.current_process().daemon
    pool = ProcessPool(n_jobs) if processes and may_have_children else ThreadPool(n_jobs)
    with closing(pool):
        yield functools.partial(_execute, pool=pool, max_sent=TASKS_PER_WORKER * n_jobs)


def _execute_here(tasks: list[Task]) -> Generator[tuple[Task, bytes], None, None]:
    for task in tasks:
        call = task.prepare()
        yield task, call()


def _execute(
    tasks: list[Task], *, pool: ProcessPool | ThreadPool, max_sent: int
) -> Generator[tuple[Task, bytes], None, None]:
    """Yield each task with its result, and start new workers if one dies."""
    waiting = deque(tasks)
    for _ in range(MAX_RESTARTS + 1):
        sent: dict[Future[bytes], Task] = {}
        ended: queue.SimpleQueue[Future[bytes]] = queue.SimpleQueue()
        try:
            while waiting or sent:
                while waiting and len(sent) < max_sent:
                    future = pool.submit(waiting[0].prepare())
                    sent[future] = waiting.popleft()
                    future.add_done_callback(ended.put)
                future = _next_ended(ended)
                content = future.result()
                yield sent.pop(future), content
            return
        except BrokenProcessPool:
            waiting.extendleft(reversed(sent.values()))
            pool.close()
    raise workers_keep_dying()


def _next_ended(ended: queue.SimpleQueue[Future[bytes]]) -> Future[bytes]:
    """Wait for a future in short spells, since on Windows Ctrl-C does not end a wait."""
    while True:
        try:
            return ended.get(timeout=0.2)
        except queue.Empty:
            continue
