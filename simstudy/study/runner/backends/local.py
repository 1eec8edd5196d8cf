"""Tasks through joblib: on threads, on worker processes, or on the engine that the caller chose."""

from collections.abc import Callable, Generator, Iterable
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
_WORKERS_IMPORT = ("simstudy.study.runner.run",)

Results = Generator[tuple[Task, bytes], None, None]
Spread = Callable[[Iterable[Call]], client.Numbered[bytes]]


def start_early(backend: Backend, seconds: float) -> None:
    """Start the worker processes, if so much work will go to them, and do not wait for them."""
    if backend.name == "local" and _takes_processes(backend, seconds):
        client.start(backend.n_jobs, _WORKERS_IMPORT)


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
    engine = parallel.callers_engine() if is_auto else None
    seconds = sum(task.seconds for task in tasks)
    waiting = dict.fromkeys(tasks)
    if _takes_processes(backend, seconds + TASK_SECONDS * len(tasks)):
        # With the short tasks last, no worker is left to end a long one alone.
        waiting = dict.fromkeys(sorted(tasks, key=lambda task: -task.seconds))
        if any(experiment.users_plugins() for experiment in experiments):
            run.callback(client.stop)  # in another run they would have a plug-in as it is now
        try:
            pack_plugins(experiments)
            yield from _work_off(waiting, partial(client.on_processes, n_jobs=n_jobs))
            return
        except (InputError, CannotLoad):
            # What cannot be sent to a process, or loaded there, still runs on threads. An error
            # of the task itself is then raised again.
            if not is_auto:
                raise
    if engine and not parallel.uses_threads(engine):
        pack_plugins(experiments)
        spread = partial(_on_callers_workers, n_jobs=n_jobs, engine=engine)
    else:
        n_replicas = sum(task.replicas for task in tasks)
        if is_auto and not engine and seconds < THREAD_WORTHY_SECONDS * n_replicas:
            n_jobs = 1
        spread = partial(parallel.on_engine, n_jobs=n_jobs, engine=engine or "threading")
    yield from _work_off(waiting, spread)


def _work_off(waiting: dict[Task, None], spread: Spread) -> Results:
    """Yield tasks as they end, and take them out of `waiting`. If a worker dies, start again."""
    for _ in range(MAX_RESTARTS + 1):
        tasks = list(waiting)
        calls = (task.prepare() for task in tasks)
        with suppress(BrokenProcessPool), closing(spread(calls)) as results:
            for number, content in results:
                del waiting[tasks[number]]
                yield tasks[number], content
            return
    raise workers_keep_dying()


def _on_callers_workers(
    calls: Iterable[Call], n_jobs: int, engine: parallel.Engine
) -> client.Numbered[bytes]:
    checked = (partial(_checked, identity.version(), call) for call in calls)
    return parallel.on_engine(checked, n_jobs, engine)


def _checked(version: str, call: Call) -> bytes:
    """Make a call with one thread of BLAS, unless this worker has another simstudy."""
    if identity.version() != version:
        raise RunError(
            f"A worker of joblib has simstudy {identity.version()}, and this is {version}. "
            "Install the same there."
        )
    with threadpool_limits(1):
        return call()
