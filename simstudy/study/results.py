"""A stored study, as tidy tables."""

import shlex
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.study import published
from simstudy.study.batch import Batch, to_table
from simstudy.study.manifest import Manifest
from simstudy.study.measures import Rows, measure_cell
from simstudy.study.precision import replicas_wanted, worst_mcse
from simstudy.study.ranking import ALL_SCENARIOS, Scores, run_times, score_cell
from simstudy.study.spec import Cell, cells_of
from simstudy.study.store import Store


class Study:
    """The results in a run's or a sweep's folder. Nothing is simulated or imported to read them.

    Attributes
    ----------
    folder
        Where the results are.
    tables
        Every table, by the name of its CSV file.
    swept
        The swept keys, each a column of every table.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._manifest = Manifest.read(folder)
        self._store = Store(folder)
        self._cells = cells_of(self._manifest.jobs)
        self.swept = list(self._manifest.jobs[0].swept)
        self.tables = self._measure()
        if self._manifest.command == "paper":
            comparison = self.tables["comparison"] = published.compare(self.tables, self.swept)
            self.tables["mse_ratio"] = published.mse_ratios(comparison, self.swept)

    @property
    def mse(self) -> pd.DataFrame:
        return self.tables["mse"]

    @property
    def distance(self) -> pd.DataFrame:
        return self.tables["distance"]

    @property
    def identification(self) -> pd.DataFrame:
        return self.tables["identification"]

    @property
    def identification_by_pair(self) -> pd.DataFrame:
        return self.tables["identification_by_pair"]

    @property
    def complete(self) -> bool:
        """Whether every replica that was asked for is in the tables."""
        cells = self.tables["cells"]
        return bool((cells["n_replicas"] == cells["n_wanted"]).all())

    @cached_property
    def replicas(self) -> pd.DataFrame:
        """Every estimate: a row per replica, estimator and pair."""
        frames = []
        for cell, wanted in zip(self._cells, self.tables["cells"]["n_wanted"], strict=True):
            table = to_table(self._store.batch(cell, wanted), cell.experiment, cell.n_bins)
            swept = {k: v for k, v in cell.job.swept.items() if k not in table.column_names}
            text = dict.fromkeys(["cell", "scenario", "estimator", "status"], str)
            frames.append(table.to_pandas().astype(text).assign(**swept))
        return pd.concat(frames, ignore_index=True)

    def __repr__(self) -> str:
        state = "" if self.complete else ", incomplete"
        return f"<Study in {self.folder}: {len(self._cells)} cells{state}>"

    def _measure(self) -> dict[str, pd.DataFrame]:
        tables: dict[str, list[Rows]] = defaultdict(list)
        for job in self._manifest.jobs:
            scores: dict[tuple[str, int], list[Scores]] = defaultdict(list)
            for cell in cells_of((job,)):
                wanted = replicas_wanted(cell, self._store)
                batch = self._store.batch(cell, wanted)
                parts = measure_cell(cell, batch, self._store.theory(cell.experiment))
                parts["cells"] = [_progress(cell, batch, wanted)]
                if batch.failures:
                    parts["failures"] = [self._failure(cell, one) for one in batch.failures]
                if len(cell.experiment.methods) > 1 and len(batch.replicas):
                    parts["run_time"] = [run_times(cell, batch)]
                    for name, found in score_cell(cell, batch).items():
                        parts[name] = [found.rank()]
                        scores[name, cell.n_bins].append(found)
                labels = {**job.swept, "scenario": cell.experiment.scenario.name, "T": cell.n_bins}
                for name, blocks in parts.items():
                    tables[name] += [labels | rows for rows in blocks]
            for (name, n_bins), per_scenario in scores.items():
                if len(per_scenario) == len(job.experiments) > 1:
                    labels = {**job.swept, "scenario": ALL_SCENARIOS, "T": n_bins}
                    tables[name].append(labels | Scores.average(per_scenario).rank())
        return {name: _stack(blocks) for name, blocks in tables.items()}

    def _failure(self, cell: Cell, failure: dict[str, Any]) -> Rows:
        replay = (
            f"simstudy run --config-dir {shlex.quote(str(self.folder))} --config-name config "
            f"replay={cell.name}-r{failure['replica']}"
        )
        return {"seed": cell.experiment.seed, **failure, "replay": replay}


def _progress(cell: Cell, batch: Batch, wanted: int) -> Rows:
    rows: Rows = {
        "cell": cell.name,
        "n_wanted": wanted,
        "n_replicas": len(batch.replicas),
        "n_failed": len(batch.failures),
    }
    if target := cell.job.target:
        worst = worst_mcse(cell, batch, target)
        rows |= {"worst_mcse": worst, "target_reached": worst <= target.mcse}
    return rows


def _stack(blocks: list[Rows]) -> pd.DataFrame:
    """One frame from blocks of columns, in which a single value stands for a whole column."""
    sizes = [
        next((len(v) for v in block.values() if isinstance(v, list) or getattr(v, "ndim", None)), 1)
        for block in blocks
    ]
    columns = {}
    for name in dict.fromkeys(name for block in blocks for name in block):
        values: list[Any] = [block.get(name) for block in blocks]
        if any(isinstance(value, list | np.ndarray) for value in values):
            spread = map(np.broadcast_to, values, sizes)
            columns[name] = pd.Series(np.concatenate(list(spread)))
        else:
            columns[name] = pd.Series(values).repeat(sizes).reset_index(drop=True)
    return pd.DataFrame(columns)
