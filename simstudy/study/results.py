"""A stored study, as tidy tables."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy import shell
from simstudy.caching import once
from simstudy.measures.estimation import Fits, Theory, estimation_tables, flagged_table
from simstudy.measures.means import Rows
from simstudy.measures.ranking import Scores
from simstudy.plugins.plugin import OBJECT
from simstudy.study import published
from simstudy.study.batch import Batch, Failure
from simstudy.study.encoding import to_table
from simstudy.study.experiment import SAMPLE
from simstudy.study.frames import stack
from simstudy.study.manifest import Manifest
from simstudy.study.measuring import Blocks, Measured
from simstudy.study.precision import replicas_wanted, worst_mcse
from simstudy.study.sensitivity import explore, sensitivity_tables
from simstudy.study.spec import Cell, cells_of
from simstudy.study.store import Store

ALL_SCENARIOS = "all"


class Stored:
    """Nothing is simulated, and no plug-in is imported, to read a folder."""

    def __init__(self, folder: Path, manifest: Manifest | None = None) -> None:
        self.folder = folder
        self.manifest = manifest or Manifest.read(folder)
        self.store = Store(folder, self.manifest.earlier + self.manifest.current)
        self.cells = cells_of(self.manifest.jobs)
        self.swept = list(self.manifest.jobs[0].swept)
        self.tables = self._measure()
        self.explored = explore(self.manifest, self.tables) if self.manifest.intervals else []
        self.tables |= sensitivity_tables(self.explored, list(self.manifest.intervals))
        if self.manifest.command == "paper":
            comparison = self.tables["comparison"] = published.compare(self.tables, self.swept)
            self.tables["mse_ratio"] = published.mse_ratios(comparison, self.swept)
        elif spread := [cell for cell in self.cells if published.follows_recipe(cell)]:
            rows = stack([cell.labels | one for cell in spread for one in self._rows(cell)])
            if len(table := published.against_family(rows, self.swept)):
                self.tables["published_spread"] = table

    @property
    def complete(self) -> bool:
        cells = self.tables["cells"]
        return bool((cells["n_replicas"] == cells["n_wanted"]).all())

    @once
    def by_replica(self) -> pd.DataFrame:
        return stack([cell.labels | rows for cell in self.cells for rows in self._rows(cell)])

    def _rows(self, cell: Cell) -> Iterator[Rows]:
        return Measured(cell, self.batch(cell)).by_replica()

    def batch(self, cell: Cell) -> Batch:
        return self.store.batch(cell, range(replicas_wanted(cell, self.store)))

    def replicas(self) -> pd.DataFrame:
        frames = []
        for cell in self.cells:
            table = to_table(self.batch(cell), cell.experiment, cell.n_bins)
            swept = {k: v for k, v in cell.job.swept.items() if k not in table.column_names}
            text = dict.fromkeys(["cell", "scenario", "estimator", "status"], str)
            frames.append(table.to_pandas().astype(text).assign(**swept))
        return pd.concat(frames, ignore_index=True)

    def _measure(self) -> dict[str, pd.DataFrame]:
        tables: Blocks = defaultdict(list)
        overall = ALL_SCENARIOS
        while any(cell.labels["scenario"] == overall for cell in self.cells):
            overall = f"({overall})"  # a user's scenario has that name
        for job in self.manifest.jobs:
            scores: dict[tuple[str, int], list[Scores]] = defaultdict(list)
            for cell in cells_of((job,)):
                wanted = replicas_wanted(cell, self.store)
                batch = self.store.batch(cell, range(wanted))
                measured = Measured(cell, batch)
                parts = measured.tables(self.store.theory(cell.experiment))
                parts["cells"] = [_progress(cell, batch, wanted)]
                parts["failures"] = [self._failure(cell, f) for f in batch.failures if f.traceback]
                if len(cell.experiment.methods) > 1 and len(batch.parts[SAMPLE]):
                    parts["run_time"] = list(measured.run_times())
                    for name, found in measured.scores().items():
                        parts[name] = [found.rank()]
                        scores[name, cell.n_bins].append(found)
                for name, blocks in parts.items():
                    tables[name] += [cell.labels | rows for rows in blocks]
            for (name, n_bins), each in scores.items():
                alike = all(len(one.labels) == len(each[0].labels) for one in each)
                if len(each) == len(job.experiments) > 1 and alike:
                    labels = {**job.swept, "scenario": overall, "T": n_bins}
                    tables[name].append(labels | Scores.average(each).rank())
        frames = {name: stack(blocks) for name, blocks in tables.items() if blocks}
        return frames if "mse" in frames else _without_fits(self.cells[0]) | frames

    def _failure(self, cell: Cell, failure: Failure) -> Rows:
        part, name = (
            cell.experiment.parts.get(failure.part),
            f"{cell.replay_name}-r{failure.replica}",
        )
        labels = part.method.labels if part and part.method else {}
        replay = (
            f"simstudy run --config-dir {shell.quote(str(self.folder))} --config-name config "
            f"replay={name}"
        )
        if any(OBJECT in plugin.settings for _, plugin in cell.experiment.plugins()):
            replay = f'the same call, with replay="{name}"'
        return {
            "seed": cell.experiment.source.seed,
            "replica": failure.replica,
            "stage": part.stage if part else SAMPLE,
            "estimator": labels.get("estimator", part and part.estimator),
            "selector": labels.get("selector"),
            "measure": part and part.measure,
            "error": failure.error,
            "traceback": failure.traceback,
            "replay": replay,
        }


def _progress(cell: Cell, batch: Batch, wanted: int) -> Rows:
    rows: Rows = {
        "cell": cell.name,
        "n_wanted": wanted,
        "n_replicas": len(batch.having(batch.wanted(cell.experiment))),
        "n_failed": len({one.replica for one in batch.failures}),
    }
    if target := cell.job.target:
        worst = worst_mcse(cell, batch, target)
        rows |= {"worst_mcse": worst, "target_reached": worst <= target.mcse}
    return rows


def _without_fits(cell: Cell) -> dict[str, pd.DataFrame]:
    """The tables of the estimators, with their columns and no row."""
    source = cell.experiment.source
    blank = np.zeros((0, len(source.pairs[0])))
    found = estimation_tables(
        Fits(blank, blank, blank, blank, False), Theory.of(None, blank.shape[1], 1)
    )
    found["mse"] = source.pair_columns | found["mse"]
    tables = {name: rows | {"n_failed": 0} for name, rows in found.items()}
    tables["flagged"] = flagged_table(blank, source.observed)
    labels = cell.labels | {"estimator": ""}
    return {name: stack([labels | rows])[:0] for name, rows in tables.items()}
