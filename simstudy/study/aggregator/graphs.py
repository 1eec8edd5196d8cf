"""What one method says of the pairs in some replicas, and what it remarks of them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.measures.estimation import count_flagged
from simstudy.measures.means import Rows
from simstudy.study.batch import Batch, PartValues
from simstudy.study.experiment import SAMPLE, Method

# Several thresholds are measured in one pass, which saves calls, up to this many selections in all.
MAX_SELECTIONS = 1_000_000
MAX_MESSAGES = 20  # of one kind and method in a cell; rarer ones are counted together
WARNING, NOT_APPLICABLE = "warning", "not applicable"  # the kinds of remark


class Graphs(NamedTuple):
    """One method's answers in the replicas to which it applies. Matrices are [replica, pair]."""

    replicas: ndarray
    truth: ndarray
    score: ndarray | None
    sign: ndarray | None
    n_flagged: int
    selected: ndarray | None = None  # None for the paper's rule, where it depends on epsilon
    undecided: ndarray | None = None

    @classmethod
    def of(cls, batch: Batch, whole: Batch, key: str, method: Method) -> "Graphs":
        """Read them from the part with this key. `whole` has the single values of the cell."""
        stored = batch.parts[key] if method.by_epsilon else applied(batch.parts[key])
        truth = batch.parts[SAMPLE].of(stored.replicas)["weight"]
        if method.by_epsilon:
            n_flagged = count_flagged(stored["status"]).sum()
            return cls(stored.replicas, truth, stored["sensitivity"], stored["estimate"], n_flagged)
        everywhere = applied(whole.parts[key])
        return cls(
            replicas=stored.replicas,
            truth=truth,
            # Scores and signs count only if every replica has them, as the other measures do.
            score=stored["score"] if everywhere["scored"].all() else None,
            sign=stored["sign"] if everywhere["signed"].all() else None,
            n_flagged=stored["n_flagged"].sum(),
            selected=stored["selected"],
            undecided=stored["undecided"] if stored["undecided"].any() else None,
        )

    def selections(self, epsilons: Sequence[float]) -> Iterator[ndarray]:
        """Yield what some epsilons at a time select: [epsilon, replica, pair].

        A method that has no epsilon gives its one selection.
        """
        if self.selected is not None:
            yield self.selected[None]
            return
        for some in in_passes(epsilons, self.truth.size):
            yield self.score > np.array(some)[:, None, None]


def applied(selector: PartValues) -> PartValues:
    """Return a selector's values in the replicas to which it applies."""
    return selector.of(selector.replicas[selector["not_applicable"] == ""])


def remarks(selector: PartValues) -> Iterator[Rows]:
    """Yield each reason not to apply and each warning, with the number of its replicas."""
    texts = {NOT_APPLICABLE: selector["not_applicable"], WARNING: applied(selector)["warnings"]}
    for kind, by_replica in texts.items():
        counts = Counter(line for text in by_replica for line in text.splitlines() if line)
        listed = dict(counts.most_common(MAX_MESSAGES))
        if rare := counts.keys() - listed.keys():
            n_rare = sum(not rare.isdisjoint(text.splitlines()) for text in by_replica)
            listed[f"({len(rare):,} other messages)"] = n_rare
        for message, count in listed.items():
            yield {"kind": kind, "message": message, "count": count, "n_replicas": len(selector)}


def in_passes(thresholds: Sequence[float], n_scores: int) -> Iterator[Sequence[float]]:
    """Yield as many thresholds at a time as can be applied to the scores in little memory."""
    step = max(MAX_SELECTIONS // max(n_scores, 1), 1)
    for start in range(0, len(thresholds), step):
        yield thresholds[start : start + step]
