"""Aggregate a study's stored replicas into tidy tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy._support import shell
from simstudy._support.caching import once
from simstudy._support.parallel import call_all
from simstudy._support.plugins.plugin import OBJECT
from simstudy.measures.caveats import with_caveats
from simstudy.measures.estimation import Fits, Theory, estimation_tables, flagged_table
from simstudy.measures.means import Rows
from simstudy.measures.ranking import Scores
from simstudy.study.aggregator import comparison, published
from simstudy.study.aggregator.cell import WITH_STANDARD_ERRORS, Blocks, MeasuredCell
from simstudy.study.aggregator.convergence import (
    CurvePoint,
    Curves,
    length_keys_by_experiment,
    slope_rows,
)
from simstudy.study.aggregator.frames import concatenate, stack
from simstudy.study.aggregator.precision import replicas_wanted, worst_mcse
from simstudy.study.aggregator.sobol import SobolAnalysis, explore, sobol_tables
from simstudy.study.batch import Batch, Failure
from simstudy.study.experiment import SAMPLE
from simstudy.study.jobs import Cell, Job, cells_of
from simstudy.study.storage.encoding import to_table
from simstudy.study.storage.manifest import Manifest
from simstudy.study.storage.store import ReplicaStore

ALL_SCENARIOS = "all"  # the label of the rows that rank methods over all scenarios
JOBS_PER_SHARE = 64  # the shares of a larger sweep are measured on several cores
MAX_CELLS_WITH_CURVES = 100  # a larger study's curves are made only when a figure asks for them


@dataclass(frozen=True, eq=False, kw_only=True)
class Aggregate:
    """A study's tables, with what is needed to go back from them to single replicas."""

    manifest: Manifest
    store: ReplicaStore
    cells: list[Cell]
    tables: dict[str, pd.DataFrame]
    explored: list[SobolAnalysis]  # Sobol' analyses, if some keys are intervals

    @property
    def folder(self) -> Path:
        return self.store.folder

    @property
    def swept(self) -> list[str]:
        return self.manifest.swept

    @property
    def complete(self) -> bool:
        cells = self.tables["cells"]
        return bool((cells["n_replicas"] == cells["n_wanted"]).all())

    @once
    def by_replica(self) -> pd.DataFrame:
        """The values behind the means: a row per replica, method and epsilon."""
        return _by_replica(self.cells, self.store)

    @once
    def threshold_tables(self) -> dict[str, pd.DataFrame]:
        """The tables `curves` and `hindsight`, even if the study's own tables lack them."""
        if "curves" in self.tables:
            return {name: self.tables[name] for name in ("curves", "hindsight")}
        return comparison.threshold_tables(_measured(self.cells, self.store))

    def batch(self, cell: Cell) -> Batch:
        """Read the replicas that a cell's means are taken over."""
        return _wanted_replicas(cell, self.store)

    def replicas(self) -> pd.DataFrame:
        """Read every estimate: a row per replica, estimator and pair."""
        text_columns = dict.fromkeys(["cell", "scenario", "estimator", "status"], str)
        frames = []
        for cell in self.cells:
            table = to_table(self.batch(cell), cell.experiment, cell.n_bins)
            swept = {
                key: value for key, value in cell.job.swept.items() if key not in table.column_names
            }
            frames.append(table.to_pandas().astype(text_columns).assign(**swept))
        return pd.concat(frames, ignore_index=True)


def aggregate(folder: Path, manifest: Manifest, n_jobs: int = 1) -> Aggregate:
    """Read a folder's replicas and make all tables. It simulates nothing, and loads no plug-in."""
    store = ReplicaStore(folder, manifest.earlier + manifest.current)
    cells = cells_of(manifest.jobs)

    tables = _tables_of_means(manifest.jobs, store, n_jobs)
    explored = explore(manifest, tables) if manifest.intervals else []
    tables |= sobol_tables(explored, list(manifest.intervals))
    tables |= _comparisons(manifest, cells, store)
    if manifest.command == "paper":
        tables["comparison"] = published.compare(tables, manifest.swept)
        measured = _measured(filter(published.has_mse, cells), store)
        tables["mse_ratio"] = published.mse_ratios(tables["comparison"], manifest.swept, measured)
    elif like_scenario_4 := [cell for cell in cells if published.follows_recipe(cell)]:
        spread = published.against_family(_by_replica(like_scenario_4, store), manifest.swept)
        if len(spread):
            tables["published_spread"] = spread
    return Aggregate(manifest=manifest, store=store, cells=cells, tables=tables, explored=explored)


def _wanted_replicas(cell: Cell, store: ReplicaStore) -> Batch:
    return store.batch(cell, range(replicas_wanted(cell, store)))


def _measured(cells: Iterable[Cell], store: ReplicaStore) -> Iterator[MeasuredCell]:
    """Read the cells, one at a time."""
    return (MeasuredCell(cell, _wanted_replicas(cell, store)) for cell in cells)


def _by_replica(cells: list[Cell], store: ReplicaStore) -> pd.DataFrame:
    blocks = []
    for measured in _measured(cells, store):
        blocks += [measured.cell.labels | rows for rows in measured.by_replica()]
    return stack(blocks)


def _comparisons(
    manifest: Manifest, cells: list[Cell], store: ReplicaStore
) -> dict[str, pd.DataFrame]:
    """Return the tables that only a comparison of methods has."""
    if manifest.intervals:
        return {}
    tables: dict[str, pd.DataFrame] = {}
    only_papers_rule = all(
        method.by_epsilon for cell in cells for method in cell.experiment.methods
    )
    if not only_papers_rule and len(cells) <= MAX_CELLS_WITH_CURVES:
        tables |= comparison.threshold_tables(_measured(cells, store))
    if manifest.rank_by:
        standings = comparison.by_setting(_measured(cells, store), manifest.rank_by)
        if len(standings):
            tables["by_setting"] = standings
    return tables


def _tables_of_means(
    jobs: tuple[Job, ...], store: ReplicaStore, n_jobs: int
) -> dict[str, pd.DataFrame]:
    """Return the tables that have rows for each cell, and the slopes across cells."""
    cells = cells_of(jobs)
    all_scenarios = ALL_SCENARIOS
    while any(cell.labels["scenario"] == all_scenarios for cell in cells):
        all_scenarios = f"({all_scenarios})"  # a user's scenario has that name

    # The shares do not depend on `n_jobs`, and so neither do the tables.
    length_keys = length_keys_by_experiment(cells)
    calls = []
    for start in range(0, len(jobs), JOBS_PER_SHARE):
        some_jobs = jobs[start : start + JOBS_PER_SHARE]
        calls.append(partial(_measure_share, some_jobs, store, all_scenarios, length_keys))
    shares = call_all(calls, n_jobs)

    store.damaged = list(dict.fromkeys(path for share in shares for path in share.damaged))
    names = dict.fromkeys(name for share in shares for name in share.tables)
    tables = {
        name: concatenate([share.tables[name] for share in shares if name in share.tables])
        for name in names
    }
    if slopes := slope_rows([point for share in shares for point in share.points]):
        tables["convergence"] = stack(slopes)
    return tables if "mse" in tables else _empty_estimation_tables(cells[0]) | tables


class _Share(NamedTuple):
    """What measuring some of the jobs gives."""

    tables: dict[str, pd.DataFrame]
    points: list[CurvePoint]  # for the slopes, which may span several shares
    damaged: list[Path]  # a worker finds them in its own copy of the store


def _measure_share(
    jobs: tuple[Job, ...], store: ReplicaStore, all_scenarios: str, length_keys: dict[str, set[str]]
) -> _Share:
    """Measure some jobs' cells, and return their rows of each table."""
    blocks: Blocks = defaultdict(list)
    curves = Curves(length_keys)
    for job in jobs:
        for name, job_blocks in _job_blocks(job, store, all_scenarios, curves).items():
            blocks[name] += job_blocks
    tables = {name: stack(rows) for name, rows in blocks.items() if rows}
    return _Share(tables, curves.points, store.damaged)


def _job_blocks(job: Job, store: ReplicaStore, all_scenarios: str, curves: Curves) -> Blocks:
    """Return a job's rows of each table: those of its cells, and rankings over its scenarios."""
    blocks: Blocks = defaultdict(list)
    scores: dict[tuple[str, int], list[Scores]] = defaultdict(list)  # by table and T
    for cell in cells_of((job,)):
        cell_blocks, cell_scores = _measure_cell(cell, store, curves)
        for name, unlabelled in cell_blocks.items():
            blocks[name] += [cell.labels | rows for rows in unlabelled]
        for name, scenario_scores in cell_scores.items():
            scores[name, cell.n_bins].append(scenario_scores)

    for (name, n_bins), by_scenario in scores.items():
        same_methods = len({len(scenario.labels) for scenario in by_scenario}) == 1
        if same_methods and len(by_scenario) == len(job.experiments) > 1:
            labels = {**job.swept, "scenario": all_scenarios, "T": n_bins}
            blocks[name].append(labels | Scores.average(by_scenario).rank())
    return blocks


def _measure_cell(
    cell: Cell, store: ReplicaStore, curves: Curves
) -> tuple[Blocks, dict[str, Scores]]:
    """Return a cell's rows of each table and any methods' scores, and add it to `curves`."""
    n_wanted = replicas_wanted(cell, store)
    batch = store.batch(cell, range(n_wanted))
    measured = MeasuredCell(cell, batch)
    blocks = measured.tables(store.theory(cell))
    curves.add(measured, blocks["accuracy"])
    blocks["cells"] = [_progress_row(cell, batch, n_wanted)]
    blocks["failures"] = [
        _failure_row(cell, failure, store.folder) for failure in batch.failures if failure.traceback
    ]
    scores = {}
    if len(cell.experiment.methods) > 1 and len(batch.parts[SAMPLE]):
        blocks["run_time"] = list(measured.run_times())
        scores = measured.scores()
        for name, table_scores in scores.items():
            blocks[name] = [table_scores.rank()]
    return blocks, scores


def _progress_row(cell: Cell, batch: Batch, n_wanted: int) -> Rows:
    row: Rows = {
        "cell": cell.name,
        "n_wanted": n_wanted,
        "n_replicas": len(batch.complete_replicas(cell.experiment)),
        "n_failed": len({failure.replica for failure in batch.failures}),
    }
    if target := cell.job.target:
        worst = worst_mcse(cell, batch, target)
        row |= {"worst_mcse": worst, "target_reached": worst <= target.mcse}
    return row


def _failure_row(cell: Cell, failure: Failure, folder: Path) -> Rows:
    name = f"{cell.replay_name}-r{failure.replica}"
    if any(OBJECT in plugin.settings for _, plugin in cell.experiment.plugins()):
        replay = f'the same call, with replay="{name}"'
    else:
        config_dir = shell.quote(str(folder))
        replay = f"simstudy run --config-dir {config_dir} --config-name config replay={name}"

    place: Rows = {"stage": SAMPLE, "estimator": None, "selector": None, "measure": None}
    if part := cell.experiment.parts.get(failure.part):
        place |= {"stage": part.stage, "estimator": part.estimator, "measure": part.measure}
        if part.method:
            place |= part.method.labels
    return {
        "seed": cell.experiment.source.seed,
        "replica": failure.replica,
        **place,
        "error": failure.error,
        "traceback": failure.traceback,
        "replay": replay,
    }


def _empty_estimation_tables(cell: Cell) -> dict[str, pd.DataFrame]:
    """Return the estimators' tables with their columns and no row, for a study without a fit."""
    source = cell.experiment.source
    n_pairs = source.n_pairs
    nothing = np.zeros((0, n_pairs))
    no_fits = Fits(nothing, nothing, nothing, nothing, False)
    blocks = estimation_tables(no_fits, Theory.of(None, n_pairs, 1))
    blocks["mse"] = source.pair_columns | blocks["mse"]
    blocks = {name: rows | {"n_failed": 0, "same_scale": True} for name, rows in blocks.items()}
    for name in WITH_STANDARD_ERRORS:
        blocks[name]["se_borrowed"] = False
    blocks = with_caveats(blocks, no_fits)
    blocks["flagged"] = flagged_table(nothing, source.unit_numbers)
    labels = cell.labels | {"estimator": ""}
    return {name: stack([labels | rows])[:0] for name, rows in blocks.items()}
