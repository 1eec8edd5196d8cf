"""Compute whatever a study's folder lacks."""

import sys
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import Any

from simstudy._support.progress import progress_bar
from simstudy.study.aggregator.precision import replicas_wanted
from simstudy.study.batch import Batch
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import Cell
from simstudy.study.pipeline import run_batch
from simstudy.study.runner.backends.task import Call, Executor, Task
from simstudy.study.runner.backends.workers import Workers
from simstudy.study.runner.costs import replica_seconds
from simstudy.study.runner.warm_up import warm_up
from simstudy.study.storage.encoding import encode
from simstudy.study.storage.store import (
    ReplicaStore,
    batch_path,
    needs_only_short_theory,
    theory_path,
)
from simstudy.study.theory import encode_theory, wants_theory

BATCH_SECONDS = 0.25  # about the most that an interruption loses, per worker
MAX_BATCH = 250
THEORY_SECONDS_PER_PAIR = 2.5e-4


def complete(cells: list[Cell], store: ReplicaStore, workers: Workers, progress: bool) -> int:
    """Compute and store the replicas that the cells lack, and return how many were worked on."""
    experiments = list({cell.experiment.key: cell.experiment for cell in cells}.values())
    try:
        tasks = _theory_tasks(cells, store) + _replica_tasks(cells, store, retry_failed=True)
        for path in store.set_aside_damaged():
            print(f"{path} is damaged, and is computed again.", file=sys.stderr)
        if not tasks:
            return 0
        if workers.backend.is_on_this_machine:
            warm_up(experiments)
        execute = workers.executor(experiments)
        # The bar counts expected time, since one replica may cost a thousand times another.
        with progress_bar(progress) as bar:
            return _run_in_rounds(tasks, cells, store, execute, bar)
    finally:
        _note_end_of_run(experiments)


def _run_in_rounds(
    tasks: list[Task], cells: list[Cell], store: ReplicaStore, execute: Executor, bar: Any
) -> int:
    """Run the tasks, then those that their results call for, and so on. Count the replicas."""
    open_ended = [cell for cell in cells if _may_need_more(cell)]
    n_done = n_wanted = 0
    while tasks:
        bar.total += sum(_ticks(task) for task in tasks)
        n_wanted += sum(task.replicas for task in tasks)
        with closing(execute(tasks)) as results:
            for task, content in results:
                store.write(task.path, content)
                n_done += task.replicas
                bar.set_description_str(f"{n_done}/{n_wanted} replicas", refresh=False)
                bar.update(_ticks(task))
        tasks = _replica_tasks(open_ended, store, retry_failed=False)
    return n_done


def _may_need_more(cell: Cell) -> bool:
    """Whether results may call for more: replicas for a target, or a fit that only some read."""
    return (
        bool(cell.job.target)
        or cell.experiment.always_read_estimators != cell.experiment.estimators.keys()
    )


def _ticks(task: Task) -> int:
    return 1 + int(1000 * task.seconds)


def _note_end_of_run(experiments: list[Experiment]) -> None:
    plugins = {
        id(plugin.instance): plugin
        for experiment in experiments
        for _, plugin in experiment.users_plugins()
    }
    for plugin in plugins.values():
        plugin.note_end_of_run()


def _theory_tasks(cells: list[Cell], store: ReplicaStore) -> list[Task]:
    """Return a task for each file of theory that is to be written."""
    tasks = {}
    for cell in cells:
        if wants_theory(cell.experiment) and not store.theory(cell):
            short = needs_only_short_theory(cell)
            path = theory_path(cell.experiment, short)
            prepare = partial(_theory_call, cell.experiment, short)
            seconds = THEORY_SECONDS_PER_PAIR * cell.experiment.source.n_pairs
            tasks[path] = Task(path, prepare, replicas=0, seconds=seconds)
    return list(tasks.values())


def _theory_call(experiment: Experiment, short: bool) -> Call:
    return partial(encode_theory, experiment, short)


def _replica_tasks(cells: list[Cell], store: ReplicaStore, retry_failed: bool) -> list[Task]:
    """Return a task for each file of replicas that is to be written."""
    # Cells of one name share their replicas, so the one that wants the most stands for them all.
    largest: dict[str, tuple[Cell, int]] = {}
    for cell in cells:
        n_wanted = replicas_wanted(cell, store)
        if cell.name not in largest or n_wanted > largest[cell.name][1]:
            largest[cell.name] = cell, n_wanted

    tasks = []
    for cell, n_wanted in largest.values():
        stored = store.batch(cell, range(n_wanted), arrays=False)
        lacking = stored.lacking(cell.experiment, range(n_wanted), failed_too=retry_failed)
        wanted_parts = stored.wanted(cell.experiment)
        seconds_each = replica_seconds(cell.experiment, cell.n_bins)
        batch_size = int(min(max(BATCH_SECONDS / seconds_each, 1), MAX_BATCH))
        for span in _spans(lacking.tolist(), store.spans(cell), batch_size):
            count = int(lacking.searchsorted(span.stop) - lacking.searchsorted(span.start))
            prepare = partial(_batch_call, store, cell, span, wanted_parts, retry_failed)
            tasks.append(Task(batch_path(cell, span), prepare, count, count * seconds_each))
    return tasks


def _spans(lacking: list[int], stored_spans: list[range], batch_size: int) -> Iterator[range]:
    """Yield the ranges of replicas to write, a file each.

    A stored file that lacks something is written again. New replicas are cut into files at
    multiples of `batch_size`.
    """
    uncovered = set(lacking)
    for span in stored_spans:
        if not uncovered.isdisjoint(span):
            uncovered.difference_update(span)
            yield span
    start = None
    for index in sorted(uncovered):
        if start is None:
            start = index
        if index + 1 not in uncovered or (index + 1) % batch_size == 0:
            yield range(start, index + 1)
            start = None


def _batch_call(
    store: ReplicaStore, cell: Cell, span: range, wanted_parts: list[str], retry_failed: bool
) -> Call:
    """Read what is stored of these replicas, and return the call that a worker makes."""
    stored = store.batch(cell, span)
    if retry_failed:
        stored = Batch(stored.parts, failures=[])
    return partial(_encoded_batch, cell.experiment, cell.n_bins, span, stored, wanted_parts)


def _encoded_batch(
    experiment: Experiment, n_bins: int, span: range, stored: Batch, wanted_parts: list[str]
) -> bytes:
    warm_up([experiment])
    return encode(run_batch(experiment, n_bins, span, stored, wanted_parts), experiment, n_bins)
