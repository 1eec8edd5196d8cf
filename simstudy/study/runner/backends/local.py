"""Tasks through joblib: on threads, on worker processes, or on the engine that the caller chose."""

from collections.abc import Callable, Generator
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing, suppress
from functools import partial

from threadpoolctl import threadpool_limits

from simstudy._support import parallel
from simstudy._support.errors import CannotLoad, InputError, RunError
from simstudy._support.workers import client
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import Backend
from simstudy.study.runner.backends import identity
from simstudy.study.runner.backends.task import (
    MAX_RESTARTS,
    Call,
    Task,
    pack_plugins,
    workers_keep_dying,
)
from simstudy.study.runner.costs import TASK_SECONDS

WORTH_SENDING_SECONDS = 0.5  # of work on one core, to workers that already run
# Shorter replicas spend so much of their time in Python that two threads are slower than one.
THREAD_WORTHY_SECONDS = 0.002
GROUP_SECONDS = 0.1  # of short tasks, which go to a worker in one call
MIN_GROUPS = 100  # so that every worker gets some

Results = Generator[tuple[Task, bytes], None, None]
Spread = Callable[..., client.Numbered[list[bytes]]]


def start_early(backend: Backend, seconds: float) -> None:
    """Start the worker processes, if so much work will go to them, and do not wait for them."""
    if backend.name == "local" and _takes_processes(backend, seconds):
        client.start(backend.n_jobs, modules=["simstudy.study.runner.run"])


def _takes_processes(backend: Backend, seconds: float) -> bool:
    if backend.n_jobs == 1:
        return False
    if backend.workers != "auto":
        return backend.workers == "processes"
    warm = client.n_running() == backend.n_jobs
    enough = WORTH_SENDING_SECONDS if warm else parallel.WORTH_STARTING_SECONDS
    return seconds > enough and parallel.callers_engine() is None


def execute(
    backend: Backend, experiments: list[Experiment], run: ExitStack, tasks: list[Task]
) -> Results:
    """Yield each task of these experiments with its result. `run` closes after the last round."""
    n_jobs, is_auto = backend.n_jobs, backend.workers == "auto"
    seconds = sum(task.seconds for task in tasks)
    waiting = dict.fromkeys(tasks)
    if _takes_processes(backend, seconds + TASK_SECONDS * len(tasks)):
        if any(experiment.users_plugins() for experiment in experiments):
            run.callback(client.stop)  # in another run they would have a plug-in as it is now
        # With the short tasks last, no worker is left to end a long one alone.
        waiting = dict.fromkeys(sorted(tasks, key=lambda task: -task.seconds))
        try:
            pack_plugins(experiments)
            yield from _work_off(waiting, partial(client.on_processes, n_jobs=n_jobs))
            return
        except (InputError, CannotLoad):
            # What cannot be sent to a process, or loaded there, still runs on threads. An error
            # of the task itself is then raised again.
            if not is_auto:
                raise

    engine = parallel.callers_engine() if is_auto else "threading"
    if engine is None:
        engine = "threading"
        if seconds < THREAD_WORTHY_SECONDS * sum(task.replicas for task in tasks):
            n_jobs = 1
    perform: Callable[[list[Call]], list[bytes]] = _each
    if not parallel.uses_threads(engine):
        pack_plugins(experiments)
        perform = partial(_each_on_callers_worker, identity.version())
    yield from _work_off(
        waiting, partial(parallel.on_engine, n_jobs=n_jobs, engine=engine), perform
    )


def _each(calls: list[Call]) -> list[bytes]:
    return [call() for call in calls]


def _each_on_callers_worker(version: str, calls: list[Call]) -> list[bytes]:
    if identity.version() != version:
        raise RunError(
            f"A worker of joblib has simstudy {identity.version()}, and this is {version}. "
            "Install the same there."
        )
    with threadpool_limits(1):
        return _each(calls)


def _work_off(
    waiting: dict[Task, None], spread: Spread, perform: Callable[[list[Call]], list[bytes]] = _each
) -> Results:
    """Yield tasks as they end, and take them out of `waiting`. If a worker dies, start again."""
    for _ in range(MAX_RESTARTS + 1):
        groups = _grouped(list(waiting))
        calls = (partial(perform, [task.prepare() for task in group]) for group in groups)
        with suppress(BrokenProcessPool), closing(spread(calls)) as results:
            for number, contents in results:
                for task, content in zip(groups[number], contents, strict=True):
                    del waiting[task]
                    yield task, content
            return
    raise workers_keep_dying()


def _grouped(tasks: list[Task]) -> list[list[Task]]:
    """Cut the tasks into groups of one size. Unless all are short and many, each is its own."""
    longest = max((task.seconds for task in tasks), default=0) + TASK_SECONDS
    size = max(1, min(int(GROUP_SECONDS / longest), len(tasks) // MIN_GROUPS))
    return [tasks[start : start + size] for start in range(0, len(tasks), size)]
