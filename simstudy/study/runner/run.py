"""Compute whatever a study's folder lacks."""

import functools
import sys
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from simstudy._support.progress import progress_bar
from simstudy.study.aggregator.precision import replicas_wanted
from simstudy.study.batch import Batch
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import Cell
from simstudy.study.pipeline import run_batch
from simstudy.study.runner.backends.task import Call, Task
from simstudy.study.runner.backends.workers import Workers
from simstudy.study.runner.costs import replica_seconds
from simstudy.study.runner.warm_up import warm_up
from simstudy.study.storage.encoding import encode
from simstudy.study.storage.store import ReplicaStore, batch_path, theory_path
from simstudy.study.theory import encode_theory, wants_theory

BATCH_SECONDS = 0.25  # about the most that an interruption loses, per worker
MAX_BATCH = 250


def _spans(cell: Cell, lacking: list[int], files: list[range]) -> Iterator[range]:
    """A file that lacks something is written again. The rest is cut at multiples of a size."""
    each = replica_seconds(cell.experiment, cell.n_bins)
    size, left = int(min(max(BATCH_SECONDS / each, 1), MAX_BATCH)), set(lacking)
    for span in files:
        if not left.isdisjoint(span):
            left.difference_update(span)
            yield span
    missing, first = sorted(left), 0
    for k, index in enumerate(missing):
        if k + 1 == len(missing) or missing[k + 1] != index + 1 or (index + 1) % size == 0:
            yield range(missing[first], index + 1)
            first = k + 1


def _replica_tasks(cells: list[Cell], store: ReplicaStore, retry: bool) -> list[Task]:
    most: dict[str, tuple[int, Cell]] = {}
    for cell in cells:
        wanted = replicas_wanted(cell, store)
        if wanted > most.get(cell.name, (0,))[0]:
            most[cell.name] = wanted, cell
    tasks = []
    for wanted, cell in most.values():
        held = store.batch(cell, range(wanted), arrays=False)
        lacking = held.lacking(cell.experiment, range(wanted), retry)
        each, keys = replica_seconds(cell.experiment, cell.n_bins), held.wanted(cell.experiment)
        for span in _spans(cell, lacking.tolist(), store.spans(cell)):
            count = int(np.diff(np.searchsorted(lacking, [span.start, span.stop]))[0])
            prepare = functools.partial(_batch_call, store, cell, span, keys, retry)
            tasks.append(Task(batch_path(cell, span), prepare, count, count * each))
    return tasks


def _batch_call(store: ReplicaStore, cell: Cell, span: range, keys: list[str], retry: bool) -> Call:
    held = store.batch(cell, span)
    held = Batch(held.parts) if retry else held
    return functools.partial(_run_batch, cell.experiment, cell.n_bins, span, held, keys)


def _run_batch(
    experiment: Experiment, n_bins: int, span: range, held: Batch, keys: list[str]
) -> bytes:
    return encode(run_batch(experiment, n_bins, span, held, keys), experiment, n_bins)


def _theory_tasks(cells: list[Cell], store: ReplicaStore) -> list[Task]:
    experiments = {cell.experiment.key: cell.experiment for cell in cells}
    return [
        Task(theory_path(one), functools.partial(functools.partial, encode_theory, one), 0, 0.0)
        for one in experiments.values()
        if wants_theory(one) and not store.theory(one)
    ]


def complete(cells: list[Cell], store: ReplicaStore, workers: Workers, progress: bool) -> int:
    """Returns how many replicas were worked on."""
    tasks = _theory_tasks(cells, store) + _replica_tasks(cells, store, retry=True)
    for path in store.set_aside_damaged():
        print(f"{path} is damaged, and is computed again.", file=sys.stderr)
    if not tasks:
        return 0
    experiments = list({cell.experiment.key: cell.experiment for cell in cells}.values())
    if workers.share_this_machine:
        warm_up(experiments)
    execute = workers.executor(sum(task.seconds for task in tasks), experiments)
    # These may turn out to need more: replicas for a target, or a fit that only some replicas read.
    open_ended = [
        cell
        for cell in cells
        if cell.job.target or cell.experiment.sure_fits != cell.experiment.estimators.keys()
    ]
    computed = wanted = 0
    # The bar counts expected time, since one replica may cost a thousand times another.
    with progress_bar(progress) as bar:
        while tasks:
            bar.total += sum(_ticks(task) for task in tasks)
            wanted += sum(task.replicas for task in tasks)
            with closing(execute(tasks)) as results:
                for task, content in results:
                    store.write(task.path, content)
                    computed += task.replicas
                    bar.set_description_str(f"{computed}/{wanted} replicas", refresh=False)
                    bar.update(_ticks(task))
            tasks = _replica_tasks(open_ended, store, retry=False)
    return computed


def _ticks(task: Task) -> int:
    return 1 + int(1000 * task.seconds)
