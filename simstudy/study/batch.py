"""The results of some replicas of one cell, part by part."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.study.experiment import SAMPLE, Experiment

Values = dict[str, Any]  # arrays, but for texts and the value of a measure
# What a part of each stage holds for a replica: arrays over the pairs, and single values.
PER_PAIR: dict[str, dict[str, type]] = {
    SAMPLE: {"weight": float},
    "controls": {"bias_control": float, "mse_control": float},
    "estimator": {
        "estimate": float,
        "se": float,
        "sensitivity": float,
        "lr_statistic": float,
        "baseline": float,
        "status": np.int8,
    },
    "selector": {"selected": bool, "undecided": bool, "score": float, "sign": np.int8},
    "measure": {},
}
SINGLE: dict[str, dict[str, type]] = {
    SAMPLE: {},
    "controls": {"seconds": float},
    "estimator": {"seconds": float, "se_borrowed": bool},
    "selector": {
        "seconds": float,
        "read_fit": bool,
        "scored": bool,
        "signed": bool,
        "n_flagged": int,
        "warnings": object,  # a text with a line for each
        "not_applicable": object,  # the selector's reason, or "" if it applies
    },
    # A measure's value is a float, or a dict of them.
    "measure": {"seconds": float, "read_fit": bool, "value": object},
}


class Failure(NamedTuple):
    """An exception in one part of one replica."""

    replica: int
    error: str
    traceback: str | None  # None if it failed only because a part that it builds on did
    part: str = SAMPLE
    read_fit: bool = False


@dataclass(frozen=True)
class PartValues:
    """One part of the replicas that have it. The first axis of each array follows `replicas`."""

    replicas: ndarray
    values: Values

    def __getitem__(self, name: str) -> ndarray:
        return self.values[name]

    def __len__(self) -> int:
        return len(self.replicas)

    @classmethod
    def stack(cls, stage: str, n_pairs: int, by_replica: dict[int, Values]) -> "PartValues":
        """Stack the values of single replicas, of which there may be none."""
        rows = by_replica.values()
        values: Values = {}
        for name, dtype in PER_PAIR[stage].items():
            values[name] = np.array([row[name] for row in rows], dtype).reshape(len(rows), n_pairs)
        for name, dtype in SINGLE[stage].items():
            values[name] = np.array([row[name] for row in rows], dtype).reshape(len(rows))
        return cls(np.array(list(by_replica), np.int64), values)

    @classmethod
    def join(cls, pieces: Sequence["PartValues"], among: range) -> "PartValues":
        """Concatenate the pieces, keeping the replicas `among`, once each and in order."""
        replicas = np.concatenate([piece.replicas for piece in pieces])
        values = {
            name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0].values
        }
        joined = cls(replicas, values)
        distinct, rows = np.unique(replicas, return_index=True)
        rows = rows[(distinct >= among.start) & (distinct < among.stop)]
        keeps_all_in_order = len(rows) == len(replicas) and (np.diff(rows) > 0).all()
        return joined if keeps_all_in_order else joined._take(rows)

    def of(self, replicas: ndarray) -> "PartValues":
        """Return the values of these replicas, which must be among its own."""
        if len(replicas) == len(self):
            return self
        return self._take(np.searchsorted(self.replicas, replicas))

    def _take(self, rows: ndarray) -> "PartValues":
        values = {name: array[rows] for name, array in self.values.items()}
        return PartValues(self.replicas[rows], values)


@dataclass
class Batch:
    """Some replicas of one cell: each part's values, by key, and the failures."""

    parts: dict[str, PartValues]
    failures: list[Failure] = field(default_factory=list)

    @classmethod
    def join(cls, experiment: Experiment, batches: Sequence["Batch"], among: range) -> "Batch":
        """Gather the experiment's parts of the replicas `among` from several batches."""
        parts = {}
        for key, stage in experiment.stages.items():
            pieces = [batch.parts[key] for batch in batches if key in batch.parts]
            if not pieces:
                pieces = [PartValues.stack(stage, experiment.source.n_pairs, {})]
            parts[key] = PartValues.join(pieces, among)
        joined = cls(parts)
        failures = [failure for batch in batches for failure in batch.failures]
        joined._add_failures(
            [failure for failure in failures if failure.replica in among], experiment
        )
        return joined

    def _add_failures(self, failures: list[Failure], experiment: Experiment) -> None:
        """Add the failures, once each, except those that a later attempt has made good."""
        latest = {(failure.replica, failure.part): failure for failure in failures}
        for failure in sorted(latest.values(), key=lambda failure: failure.replica):
            if failure.part == SAMPLE or failure.replica not in self.parts[failure.part].replicas:
                self.failures.append(failure)
        if self.failures:
            complete = set(self.complete_replicas(experiment).tolist())
            self.failures = [
                failure for failure in self.failures if failure.replica not in complete
            ]

    def wanted(self, experiment: Experiment) -> list[str]:
        """Return the keys of the parts that every replica should have.

        An estimator's fit is among them only if some selector or measure reads it.
        """
        estimators_read = set(experiment.always_read_estimators)
        for failure in self.failures:
            if failure.read_fit:
                estimators_read.add(experiment.parts[failure.part].estimator)
        for key, part in experiment.parts.items():
            if "read_fit" in SINGLE[part.stage] and self.parts[key]["read_fit"].any():
                estimators_read.add(part.estimator)
        return experiment.wanted_parts(estimators_read)

    def complete_replicas(self, experiment: Experiment) -> ndarray:
        """Return the replicas that have every wanted part."""
        replicas = self.parts[SAMPLE].replicas
        for key in self.wanted(experiment):
            replicas = replicas[np.isin(replicas, self.parts[key].replicas)]
        return replicas

    def failed(self, key: str) -> ndarray:
        """Return the replicas that lack this part because something raised."""
        indices = [failure.replica for failure in self.failures if failure.part in (key, SAMPLE)]
        if not indices:
            return np.empty(0, np.int64)
        return np.setdiff1d(indices, self.parts[key].replicas)

    def lacking(self, experiment: Experiment, among: range, failed_too: bool) -> ndarray:
        """Return the replicas that lack a wanted part. A failed one counts only if `failed_too`."""
        lacks = np.zeros(len(among), bool)
        for key in self.wanted(experiment):
            settled = np.zeros(len(among), bool)
            settled[self.parts[key].replicas - among.start] = True
            if not failed_too:
                settled[self.failed(key) - among.start] = True
            lacks |= ~settled
        return among.start + np.flatnonzero(lacks)
