"""Aggregate a study's stored replicas into tidy tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy._support.caching import once
from simstudy._support.parallel import call_all
from simstudy.measures.estimation import OF_A_NETWORK, Fits, Theory, measure_estimates
from simstudy.measures.means import Rows
from simstudy.study.aggregator import published
from simstudy.study.aggregator.cell import Blocks, MeasuredCell, estimation_rows
from simstudy.study.aggregator.curves import threshold_tables
from simstudy.study.aggregator.frames import concatenate, stack
from simstudy.study.aggregator.precision import replicas_wanted, worst_mcse
from simstudy.study.aggregator.sobol import SobolAnalysis, explore, sobol_tables
from simstudy.study.aggregator.sobol_effects import interval_effects
from simstudy.study.aggregator.tuning import measure_tuning, with_tuned
from simstudy.study.analysis import effects, ranks
from simstudy.study.analysis.results import FITS, GRAPHS, Outcomes, Results
from simstudy.study.batch import Failure
from simstudy.study.design import TUNED
from simstudy.study.experiment import SAMPLE
from simstudy.study.jobs import Cell, Job, cells_of
from simstudy.study.storage.encoding import to_table
from simstudy.study.storage.manifest import Manifest, command_for
from simstudy.study.storage.store import ReplicaStore

JOBS_PER_SHARE = 64  # the shares of a larger sweep are measured on several cores
JOB_SECONDS = 0.004  # that it takes to measure a small job
MAX_CELLS_WITH_CURVES = 100  # a larger study's curves are made only when a figure asks for them
_AT_GIVEN_VALUES = ("by_setting", "curves", "hindsight", "run_time")  # no tuned method has these


@dataclass(frozen=True, eq=False, kw_only=True)
class Aggregate:
    """A study's tables, with what is needed to go back from them to single replicas."""

    manifest: Manifest
    store: ReplicaStore
    cells: list[Cell]
    tables: dict[str, pd.DataFrame]
    results: Results
    explored: list[SobolAnalysis]  # Sobol' analyses, if some keys are intervals
    tuned: "Aggregate | None" = None  # the same with the key `tuned`, if any method has candidates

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
        return _by_replica(self.results, self.cells)

    @once
    def threshold_tables(self) -> dict[str, pd.DataFrame]:
        """The tables `curves` and `hindsight`, even if the study's own tables lack them."""
        if "curves" in self.tables:
            return {name: self.tables[name] for name in ("curves", "hindsight")}
        return threshold_tables(self.cells, self.store)

    def measured(self, table: str, place: int) -> MeasuredCell:
        """Read the cell of a row of the table GRAPHS or FITS."""
        return next(_measured([self.cells[self.results.cell_numbers(table)[place]]], self.store))

    def replicas(self) -> pd.DataFrame:
        """Read every estimate: a row per replica, estimator and pair."""
        text_columns = dict.fromkeys(["cell", "scenario", "estimator", "status"], str)
        frames = []
        for cell in self.cells:
            batch = self.store.batch(cell, range(replicas_wanted(cell, self.store)))
            table = to_table(batch, cell.experiment, cell.n_bins)
            swept = {
                key: value for key, value in cell.job.swept.items() if key not in table.column_names
            }
            frames.append(table.to_pandas().astype(text_columns).assign(**swept))
        return pd.concat(frames, ignore_index=True)


def aggregate(folder: Path, manifest: Manifest, n_jobs: int = 1) -> Aggregate:
    """Read a folder's replicas and make all tables. It simulates nothing, and loads no plug-in."""
    store = ReplicaStore(folder, manifest.earlier + manifest.current)
    cells = cells_of(manifest.jobs)

    tables, outcomes = _tables_of_means(manifest.jobs, store, n_jobs)
    results = Results(manifest.design, cells, tables, outcomes)
    explored = explore(manifest, results) if manifest.intervals else []
    tables |= sobol_tables(explored, list(manifest.intervals))
    tables |= _analyses(manifest, results, explored)

    has_others = not all(method.by_epsilon for cell in cells for method in cell.experiment.methods)
    if has_others and not manifest.intervals and len(cells) <= MAX_CELLS_WITH_CURVES:
        tables |= threshold_tables(cells, store)
    if manifest.command == "paper":
        tables["comparison"] = published.compare(tables, manifest.swept)
        measured = _measured(filter(published.has_mse, cells), store)
        tables["mse_ratio"] = published.mse_ratios(tables["comparison"], manifest.swept, measured)
    elif like_scenario_4 := [cell for cell in cells if published.follows_recipe(cell)]:
        spread = published.against_family(_by_replica(results, like_scenario_4), manifest.swept)
        if len(spread):
            tables["published_spread"] = spread
    whole = Aggregate(
        manifest=manifest,
        store=store,
        cells=cells,
        tables=tables,
        results=results,
        explored=explored,
    )
    return _with_tuned(whole, outcomes[TUNED]) if TUNED in tables else whole


def _with_tuned(given: Aggregate, outcomes: list[Outcomes]) -> Aggregate:
    """Add the results of the tuned methods, and the table that ranks them in each setting."""
    manifest = given.manifest
    results = with_tuned(given.results, outcomes, given.tables[TUNED])
    tables = {name: results.tables[name] for name in results.tables if name not in _AT_GIVEN_VALUES}
    if not manifest.intervals and results.measures:
        ranking = ranks.by_setting(results, manifest.tuned_rank_by, {TUNED: [True]})
        given.tables["tuned_ranking"] = tables["by_setting"] = ranking.reset_index(drop=True)
    return replace(given, tuned=replace(given, tables=tables, results=results, explored=[]))


def _measured(cells: Iterable[Cell], store: ReplicaStore) -> Iterator[MeasuredCell]:
    """Read the cells, one at a time."""
    return (MeasuredCell(cell, store, replicas_wanted(cell, store)) for cell in cells)


def _by_replica(results: Results, cells: list[Cell]) -> pd.DataFrame:
    """Return each method's measures in the replicas of some cells, with those of its estimator."""
    blocks, wanted = [], set(map(id, cells))
    outcomes = results.outcomes
    for cell, graphs, fits in zip(results.cells, outcomes[GRAPHS], outcomes[FITS], strict=True):
        estimators = [labels["estimator"] for labels in fits.labels]
        for row, labels in enumerate(graphs.labels if id(cell) in wanted else ()):
            replicas = np.flatnonzero(~np.isnan(graphs.of("correct").values[:, row]))
            values = dict(zip(graphs.measures, graphs.values[:, replicas, row], strict=True))
            if labels["estimator"] in estimators:
                fit = estimators.index(labels["estimator"])
                values |= {name: fits.of(name).values[replicas, fit] for name in OF_A_NETWORK}
            blocks.append(cell.labels | labels | {"replica": replicas} | values)
    return stack(blocks)


def _analyses(
    manifest: Manifest, results: Results, explored: list[SobolAnalysis]
) -> dict[str, pd.DataFrame]:
    """Return the tables that compare the results with each other."""
    blocks = {
        "ranking": ranks.rankings(results, "correct"),
        "estimator_ranking": ranks.rankings(results, "distance"),
        "convergence": list(ranks.slopes(results)),
    }
    if not manifest.intervals:
        questions = manifest.questions
        blocks["answers"] = [row for one in questions for row in effects.answers(results, one)]
    tables = {name: stack(rows) for name, rows in blocks.items() if rows}
    rows = [*interval_effects(results, explored), *effects.effects(results)]
    tables["effects"] = stack(rows) if rows else stack([effects.blank_effect("", "")])[:0]
    if manifest.rank_by and not manifest.intervals and results.measures:
        tables["by_setting"] = ranks.by_setting(results, manifest.rank_by).reset_index(drop=True)
    return tables


class _Share(NamedTuple):
    """What measuring some of the jobs gives."""

    tables: dict[str, pd.DataFrame]
    outcomes: list[dict[str, Outcomes]]  # of each cell
    damaged: list[Path]  # a worker finds them in its own copy of the store


def _tables_of_means(
    jobs: tuple[Job, ...], store: ReplicaStore, n_jobs: int
) -> tuple[dict[str, pd.DataFrame], dict[str, list[Outcomes]]]:
    """Return the tables that have rows for each cell, and the values behind them."""
    # The shares do not depend on `n_jobs`, and so neither do the tables.
    starts = range(0, len(jobs), JOBS_PER_SHARE)
    calls = [partial(_measure_share, jobs[i : i + JOBS_PER_SHARE], store) for i in starts]
    shares = call_all(calls, n_jobs, seconds=JOB_SECONDS * len(jobs))

    store.damaged = list(dict.fromkeys(path for share in shares for path in share.damaged))
    names = dict.fromkeys(name for share in shares for name in share.tables)
    tables = {
        name: concatenate([share.tables[name] for share in shares if name in share.tables])
        for name in names
    }
    if "mse" not in tables:
        tables = _empty_estimation_tables(cells_of(jobs)[0]) | tables
    of_cells = [outcomes for share in shares for outcomes in share.outcomes]
    return tables, {name: [outcomes[name] for outcomes in of_cells] for name in of_cells[0]}


def _measure_share(jobs: tuple[Job, ...], store: ReplicaStore) -> _Share:
    """Measure some jobs' cells, and return their rows of each table."""
    blocks: Blocks = defaultdict(list)
    outcomes = []
    for measured in _measured(cells_of(jobs), store):
        cell, whole = measured.cell, measured.whole
        of_cell, found = measured.measure(store.theory(cell))
        of_tuning, found[TUNED] = measure_tuning(measured)
        of_cell |= of_tuning
        of_cell["cells"] = [_progress_row(measured)]
        failures = [failure for failure in whole.failures if failure.traceback]
        of_cell["failures"] = [_failure_row(cell, failure, store.folder) for failure in failures]
        if len(cell.experiment.methods) > 1 and len(whole.parts[SAMPLE]):
            of_cell["run_time"] = list(measured.run_times())
        for name, unlabelled in of_cell.items():
            blocks[name] += [cell.labels | rows for rows in unlabelled]
        outcomes.append(found)
    tables = {name: stack(rows) for name, rows in blocks.items() if rows}
    return _Share(tables, outcomes, store.damaged)


def _progress_row(measured: MeasuredCell) -> Rows:
    cell, whole = measured.cell, measured.whole
    row: Rows = {
        "cell": cell.name,
        "n_wanted": measured.n_replicas,
        "n_replicas": len(whole.complete_replicas(cell.experiment)),
        "n_failed": len({failure.replica for failure in whole.failures}),
    }
    if target := cell.job.target:
        worst = worst_mcse(measured, target)
        row |= {"worst_mcse": worst, "target_reached": worst <= target.mcse}
    return row


def _failure_row(cell: Cell, failure: Failure, folder: Path) -> Rows:
    name = f"{cell.replay_name}-r{failure.replica}"
    command = command_for("run", folder, [cell.experiment])
    replay = f"{command} replay={name}" if command else f'the same call, with replay="{name}"'

    place: Rows = {"stage": SAMPLE, "estimator": None, "selector": None, "measure": None}
    if part := cell.experiment.parts.get(failure.part):
        place |= {"stage": part.stage, "estimator": part.estimator, "measure": part.measure}
        if part.method:
            place |= part.method.labels
        if part.method and part.method.candidate:
            place["candidate"] = part.method.candidate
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
    n_pairs = cell.experiment.source.n_pairs
    nothing = np.zeros((0, n_pairs))
    no_fits = Fits(nothing, nothing, nothing, nothing, False)
    found = measure_estimates(lambda: [no_fits], Theory.of(None, n_pairs, 1))
    blocks = estimation_rows(cell, found, caveats=True, n_failed=0, se_borrowed=False)
    labels = cell.labels | {"estimator": ""}
    return {name: stack([labels | rows])[:0] for name, rows in blocks.items()}
