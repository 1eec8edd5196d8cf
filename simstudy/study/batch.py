"""The results of some replicas of one cell, part by part."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.study.experiment import SAMPLE, Experiment

Values = dict[str, ndarray]
# What a part holds for each replica: arrays over the pairs, and single values.
PER_PAIR: dict[str, dict[str, type]] = {
    SAMPLE: {"weight": float},
    "estimator": dict.fromkeys(["estimate", "se", "sensitivity", "lr_statistic", "baseline"], float)
    | {"status": np.int8},
    "selector": {"selected": bool, "score": float, "sign": np.int8},
    "measure": {},
}
SINGLE: dict[str, dict[str, type]] = {
    SAMPLE: {},
    "estimator": {"seconds": float},
    "selector": {"seconds": float, "read_fit": bool, "scored": bool, "signed": bool}
    | {"n_flagged": int},
    "measure": {"seconds": float, "read_fit": bool, "value": float},
}


def stages(experiment: Experiment) -> dict[str, str]:
    """The stage of each part, by key."""
    return {SAMPLE: SAMPLE} | {key: part.stage for key, part in experiment.parts.items()}


class Failure(NamedTuple):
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
    def stack(cls, stage: str, n_pairs: int, rows: dict[int, Values]) -> "PartValues":
        values: Values = {
            name: np.array([row[name] for row in rows.values()], kind).reshape(len(rows), *shape)
            for names, shape in ((PER_PAIR[stage], [n_pairs]), (SINGLE[stage], []))
            for name, kind in names.items()
        }
        return cls(np.array(list(rows), np.int64), values)

    def take(self, rows: ndarray) -> "PartValues":
        return PartValues(self.replicas[rows], {k: v[rows] for k, v in self.values.items()})

    def of(self, replicas: ndarray) -> "PartValues":
        """These replicas, which must be among its own."""
        same = len(replicas) == len(self)
        return self if same else self.take(np.searchsorted(self.replicas, replicas))


@dataclass
class Batch:
    parts: dict[str, PartValues]
    failures: list[Failure] = field(default_factory=list)

    @classmethod
    def join(cls, experiment: Experiment, batches: Sequence["Batch"], among: range) -> "Batch":
        """The experiment's parts of the replicas `among`, once each and in order."""
        parts = {}
        for key, stage in stages(experiment).items():
            found = [batch.parts[key] for batch in batches if key in batch.parts]
            found = found or [PartValues.stack(stage, len(experiment.source.pairs[0]), {})]
            replicas = np.concatenate([one.replicas for one in found])
            kept, rows = np.unique(replicas, return_index=True)
            rows = rows[(kept >= among.start) & (kept < among.stop)]
            values = {
                name: np.concatenate([one[name] for one in found]) for name in found[0].values
            }
            joined = PartValues(replicas, values)
            in_order = len(rows) == len(replicas) and (np.diff(rows) > 0).all()
            parts[key] = joined if in_order else joined.take(rows)
        batch = cls(parts)
        failures = {(one.replica, one.part): one for some in batches for one in some.failures}
        batch.failures = [
            one
            for (index, key), one in sorted(failures.items(), key=lambda item: item[0][0])
            if index in among and (key == SAMPLE or index not in parts[key].replicas)
        ]
        if batch.failures:
            whole = set(batch.having(batch.wanted(experiment)).tolist())
            batch.failures = [one for one in batch.failures if one.replica not in whole]
        return batch

    def wanted(self, experiment: Experiment) -> list[str]:
        """The parts that every replica should have. A fit that nothing reads is not among them."""
        parts, read = experiment.parts, set(experiment.sure_fits)
        read |= {parts[one.part].estimator for one in self.failures if one.read_fit}
        read |= {
            part.estimator
            for key, part in parts.items()
            if part.stage != "estimator" and self.parts[key]["read_fit"].any()
        }
        return [
            k for k, part in parts.items() if part.stage != "estimator" or part.estimator in read
        ]

    def having(self, keys: Iterable[str]) -> ndarray:
        """The replicas that have all of these parts."""
        replicas = self.parts[SAMPLE].replicas
        for key in keys:
            replicas = replicas[np.isin(replicas, self.parts[key].replicas)]
        return replicas

    def failed(self, key: str) -> ndarray:
        """The replicas that lack this part because something raised."""
        indices = [one.replica for one in self.failures if one.part in (key, SAMPLE)]
        if not indices:
            return np.empty(0, np.int64)
        return np.setdiff1d(indices, self.parts[key].replicas)

    def lacking(self, experiment: Experiment, among: range, failed_too: bool) -> ndarray:
        """The replicas that lack a wanted part."""
        lacks = np.zeros(len(among), bool)
        for key in self.wanted(experiment):
            settled = np.zeros(len(among), bool)
            settled[self.parts[key].replicas - among.start] = True
            settled[self.failed(key) - among.start] = not failed_too
            lacks |= ~settled
        return among.start + np.flatnonzero(lacks)
