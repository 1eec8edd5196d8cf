"""Methods side by side. They saw the same samples, so their differences have paired errors."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy.measures.known import known
from simstudy.measures.means import Rows, mean

FAILED = "failed on {:,} of {:,} replicas: measured on the rest, and ranked last"
HINDSIGHT = "one of several ε: the best is known only in hindsight"


@dataclass(frozen=True)
class Scores:
    """`values` is [replica, contender], with NaN where the contender failed."""

    measure: str
    labels: list[Rows]
    replicas: ndarray
    values: ndarray

    def rank(self) -> Rows:
        """A method may fail on just the hard replicas, so one with more failures ranks lower."""
        sign, failed = known(self.measure).better, np.isnan(self.values).sum(axis=0)
        averages = mean(self.measure, self.values)
        order = np.lexsort([-sign * averages[self.measure], failed])
        behind = mean("behind_best", sign * (self.values[:, order[:1]] - self.values))
        ordered = -sign * averages[self.measure][order]
        tied = (np.diff(failed[order]) == 0) & (np.diff(ordered) <= 1e-12)
        columns = {key: np.array([one[key] for one in self.labels]) for key in self.labels[0]}
        epsilons = columns.get("epsilon", np.full(len(failed), np.nan))
        hindsight = ~np.isnan(epsilons) & (len(set(epsilons[~np.isnan(epsilons)])) > 1)
        notes = [
            FAILED.format(count, len(self.values)) if count else HINDSIGHT * bool(chosen)
            for count, chosen in zip(failed, hindsight, strict=True)
        ]
        columns |= averages | behind | {"n_failed": failed, "note": np.array(notes)}
        return {
            "rank": np.maximum.accumulate(np.arange(1, len(order) + 1) * np.append(True, ~tied)),
            **{key: column[order] for key, column in columns.items()},
        }

    @classmethod
    def average(cls, parts: list["Scores"]) -> "Scores":
        """Over scenarios, whose replicas are matched by index."""
        shared = parts[0].replicas
        for part in parts[1:]:
            shared = np.intersect1d(shared, part.replicas)
        total = sum(part.values[np.searchsorted(part.replicas, shared)] for part in parts)
        return cls(parts[0].measure, parts[0].labels, shared, np.asarray(total) / len(parts))
