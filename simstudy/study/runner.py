"""Compute whatever a study's folder lacks."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import closing

from simstudy.progress import progress_bar
from simstudy.study.backends import Task, executor
from simstudy.study.precision import replicas_wanted
from simstudy.study.spec import Backend, Cell, Experiment
from simstudy.study.store import Store, batch_path, theory_path

BATCH_SECONDS = 0.25  # about the most that an interruption loses, per worker
MAX_BATCH = 250
MAX_THEORY_NEURONS = 100


def replica_seconds(experiment: Experiment, n_bins: int) -> float:
    """A rough cost, from sizes alone so that files are cut the same way on every machine."""
    n = len(experiment.observed)
    fit = 6e-5 * n + n_bins * n * (2e-8 + 6e-10 * n**2 / (1 + n / 40) * (n > 7))
    others = sum(one.name != "mle" for one in experiment.estimators)
    return fit * (1 + 10 * others + sum(not method.by_epsilon for method in experiment.methods))


def _batches(cell: Cell, missing: list[int]) -> Iterator[range]:
    """Unbroken runs of missing replicas, cut at the multiples of the cell's batch size."""
    size = int(
        min(max(BATCH_SECONDS / replica_seconds(cell.experiment, cell.n_bins), 1), MAX_BATCH)
    )
    first = 0
    for k, index in enumerate(missing):
        if k + 1 == len(missing) or missing[k + 1] != index + 1 or (index + 1) % size == 0:
            yield range(missing[first], index + 1)
            first = k + 1


def _replica_tasks(cells: list[Cell], store: Store, tried: dict[str, set[int]]) -> list[Task]:
    tasks = []
    for cell in cells:
        if cell.name not in tried:
            tried[cell.name] = store.finished(cell)
        missing = sorted(set(range(replicas_wanted(cell, store))) - tried[cell.name])
        tried[cell.name].update(missing)
        each = replica_seconds(cell.experiment, cell.n_bins)
        for indices in _batches(cell, missing):
            arguments = (cell.experiment, cell.n_bins, indices)
            path, size = batch_path(cell, indices), len(indices)
            tasks.append(Task(path, _run_batch, arguments, size, size * each))
    return tasks


# These two import the kernels only when there is something to compute.
def _run_batch(experiment: Experiment, n_bins: int, indices: range) -> bytes:
    from simstudy.study.replica import run_batch

    return run_batch(experiment, n_bins, indices)


def _run_theory(experiment: Experiment) -> bytes:
    from simstudy.study.theory import encode_theory

    return encode_theory(experiment)


def _theory_tasks(cells: list[Cell], store: Store) -> list[Task]:
    experiments = {cell.experiment.key: cell.experiment for cell in cells}
    return [
        Task(theory_path(one), _run_theory, (one,), 0, 0.0)
        for one in experiments.values()
        if one.well_specified and len(one.observed) <= MAX_THEORY_NEURONS and not store.theory(one)
    ]


def complete(cells: list[Cell], store: Store, backend: Backend, progress: bool) -> int:
    """Returns how many replicas were computed."""
    tried: dict[str, set[int]] = {}
    tasks = _theory_tasks(cells, store) + _replica_tasks(cells, store, tried)
    for path in store.set_aside_damaged():
        print(f"{path} is damaged, and is computed again.", file=sys.stderr)
    if not tasks:
        return 0

    from simstudy.study.replica import warm_up

    for cell in {cell.experiment.methods: cell for cell in cells}.values():
        warm_up(cell.experiment)
    computed = wanted = 0
    with (
        executor(backend, sum(task.seconds for task in tasks)) as execute,
        # The bar counts expected time, since one replica may cost a thousand times another.
        progress_bar(progress) as bar,
        warnings.catch_warnings(),
    ):
        # joblib warns of cancelled tasks when a run is interrupted, which the user knows.
        warnings.filterwarnings("ignore", module="joblib.parallel")
        while tasks:
            bar.total += sum(_ticks(task) for task in tasks)
            wanted += sum(task.replicas for task in tasks)
            with closing(execute(tasks)) as results:
                for task, content in results:
                    store.write(task.path, content)
                    computed += task.replicas
                    bar.set_description_str(f"{computed}/{wanted} replicas", refresh=False)
                    bar.update(_ticks(task))
            tasks = _replica_tasks([cell for cell in cells if cell.job.target], store, tried)
    return computed


def _ticks(task: Task) -> int:
    return 1 + int(1000 * task.seconds)
