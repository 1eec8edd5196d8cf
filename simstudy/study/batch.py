"""The results of some replicas of one cell, as arrays and as a tidy Parquet table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray

from simstudy.files import parquet
from simstudy.inference.result import Fit
from simstudy.inference.status import NAMES
from simstudy.study.spec import Experiment, cell_name

STATISTICS = ("estimate", "se", "sensitivity", "lr_statistic", "baseline")


def _selection_columns(experiment: Experiment) -> dict[str, list[bool]]:
    """For each stored selector, the estimators that it was applied to."""
    stored = [(m.estimator, m.selector) for m in experiment.methods if not m.by_epsilon]
    return {
        f"selected_{selector}": [(one.name, selector) in stored for one in experiment.estimators]
        for _, selector in stored
    }


@dataclass
class Batch:
    """Each array in `columns` is indexed [replica, estimator, pair]."""

    replicas: ndarray
    columns: dict[str, ndarray]
    failures: list[dict[str, Any]] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)

    @classmethod
    def blank(cls, experiment: Experiment, size: int) -> "Batch":
        shape = (size, len(experiment.estimators), len(experiment.pairs[0]))
        columns: dict[str, ndarray] = {name: np.zeros(shape) for name in STATISTICS}
        columns["status"] = np.zeros(shape, np.int8)
        columns |= {name: np.zeros(shape, bool) for name in _selection_columns(experiment)}
        return cls(np.zeros(size, np.int64), columns)

    def fill(
        self,
        row: int,
        index: int,
        experiment: Experiment,
        fits: dict[str, Fit],
        selections: dict[tuple[str, str], ndarray],
    ) -> None:
        self.replicas[row] = index
        pairs, columns = experiment.pairs, self.columns
        for k, fit in enumerate(fits.values()):
            columns["estimate"][row, k] = fit.weights[pairs]
            columns["se"][row, k] = fit.se[pairs]
            columns["sensitivity"][row, k] = fit.sensitivity[pairs]
            columns["lr_statistic"][row, k] = fit.lr_statistic[pairs]
            columns["baseline"][row, k] = fit.baseline[pairs[1]]
            columns["status"][row, k] = fit._codes[pairs[1]]
        for (estimator, selector), selected in selections.items():
            columns[f"selected_{selector}"][row, list(fits).index(estimator)] = selected[pairs]

    def take(self, rows: ndarray) -> "Batch":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, replicas=self.replicas[rows], columns=columns)

    @classmethod
    def join(cls, experiment: Experiment, parts: Sequence["Batch"], limit: int) -> "Batch":
        """The replicas below `limit`, once each and in order. Times become means per replica."""
        parts = [cls.blank(experiment, 0), *parts]
        replicas = np.concatenate([part.replicas for part in parts])
        kept, rows = np.unique(replicas, return_index=True)
        kept, rows = kept[kept < limit], rows[kept < limit]
        columns = {
            name: np.concatenate([part.columns[name] for part in parts])[rows]
            for name in parts[0].columns
        }
        failed = {one["replica"]: one for part in parts for one in part.failures}
        still_failed = np.setdiff1d([index for index in failed if index < limit], kept)
        seconds: Counter[str] = Counter()
        for part in parts:
            seconds.update(part.seconds)
        means = {name: value / max(len(replicas), 1) for name, value in seconds.items()}
        return cls(kept, columns, [failed[int(index)] for index in still_failed], means)


def to_table(batch: Batch, experiment: Experiment, n_bins: int) -> pa.Table:
    """One row per replica, estimator and pair."""
    shape = batch.columns["status"].shape

    def spread(values: Any) -> ndarray:
        return np.broadcast_to(values, shape).ravel()

    def labels(codes: Any, names: Sequence[str]) -> pa.Array:
        return pa.DictionaryArray.from_arrays(spread(np.asarray(codes, np.int16)), list(names))

    names = [one.name for one in experiment.estimators]
    columns = {
        "cell": labels(0, [cell_name(experiment, n_bins)]),
        "scenario": labels(0, [experiment.scenario.name]),
        "T": spread(n_bins),
        "replica": spread(batch.replicas[:, None, None]),
        "estimator": labels(np.arange(len(names))[:, None], names),
        **{name: spread(values) for name, values in experiment.pair_columns.items()},
        **{name: batch.columns[name].ravel() for name in STATISTICS},
        "status": labels(batch.columns["status"], NAMES),
    }
    for name, applied in _selection_columns(experiment).items():
        columns[name] = pa.array(batch.columns[name].ravel(), mask=~spread(np.c_[applied]))
    return pa.table(columns)


def encode_batch(batch: Batch, experiment: Experiment, n_bins: int) -> bytes:
    notes = {
        "cell": cell_name(experiment, n_bins),
        "replicas": batch.replicas.tolist(),
        "failures": batch.failures,
        "seconds": batch.seconds,
    }
    return parquet.encode(to_table(batch, experiment, n_bins), notes)


def stored_columns(experiment: Experiment) -> list[str]:
    return [*STATISTICS, "status", *_selection_columns(experiment)]


def decode_batch(table: pa.Table, notes: dict[str, Any], experiment: Experiment) -> Batch:
    shape = (len(notes["replicas"]), len(experiment.estimators), len(experiment.pairs[0]))
    columns = {name: table[name].to_numpy() for name in STATISTICS}
    columns["status"] = pc.index_in(table["status"], pa.array(NAMES)).to_numpy().astype(np.int8)
    for name in _selection_columns(experiment):
        columns[name] = table[name].fill_null(False).to_numpy()
    columns = {name: values.reshape(shape) for name, values in columns.items()}
    return Batch(
        np.array(notes["replicas"], np.int64), columns, notes["failures"], notes["seconds"]
    )
