"""The tables that follow each method's score beyond its own threshold."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
from numpy import ndarray

from simstudy.measures import selection
from simstudy.measures.means import Rows, means
from simstudy.measures.thresholds import best_threshold, curve_thresholds
from simstudy.study.aggregator.frames import stack
from simstudy.study.aggregator.graphs import Graphs, in_passes
from simstudy.study.aggregator.precision import replicas_wanted
from simstudy.study.experiment import Method
from simstudy.study.jobs import Cell
from simstudy.study.storage.store import ReplicaStore

MAX_REPLICAS = 1_000  # of a cell; more would not change the look of a curve
HINDSIGHT = "the threshold was chosen in hindsight, with the truth of these same replicas"
_AT_THRESHOLDS = ("false_positive_rate", "recall", "precision", "correct", "mcc")


def threshold_tables(cells: Iterable[Cell], store: ReplicaStore) -> dict[str, pd.DataFrame]:
    """Return `curves` and `hindsight`, with rows for each method that has a score, if any has."""
    curves, hindsight = [], []
    for cell in cells:
        for method, graphs in first_graphs(cell, store).items():
            if scores := _Scores.of(graphs):
                labels = cell.labels | method.labels
                best = best_threshold(scores.score, scores.truth, scores.undecided)
                thresholds = np.union1d(curve_thresholds(scores.score, scores.truth), best)[::-1]
                curves += [labels | rows for rows in scores.measured_at(thresholds.tolist())]
                (at_best,) = scores.measured_at([best])
                hindsight.append(labels | at_best | {"note": HINDSIGHT})
    return {"curves": stack(curves), "hindsight": stack(hindsight)} if curves else {}


def first_graphs(cell: Cell, store: ReplicaStore) -> dict[Method, Graphs]:
    """Return what each method says of the pairs in the first replicas of a cell."""
    batch = store.batch(cell, range(min(replicas_wanted(cell, store), MAX_REPLICAS)))
    methods, parts = cell.experiment.methods, cell.experiment.graphs
    return {method: Graphs.of(batch, batch, parts[method].key, method) for method in methods}


class _Scores:
    """A method's scores. An undecided pair stays undecided."""

    def __init__(self, score: ndarray, truth: ndarray, undecided: ndarray | None) -> None:
        self.truth = truth
        self.undecided = undecided
        self.score = score if undecided is None else np.where(undecided, np.nan, score)

    @classmethod
    def of(cls, graphs: Graphs) -> "_Scores | None":
        """Return the method's scores, or None if it gives none."""
        if graphs.score is None:
            return None
        scores = cls(graphs.score, graphs.truth, graphs.undecided)
        return None if np.isnan(scores.score).all() else scores

    def measured_at(self, thresholds: Sequence[float]) -> Iterator[Rows]:
        """Yield blocks of rows, with a row for each threshold."""
        for some in in_passes(thresholds, self.score.size):
            selected = self.score >= np.array(some)[:, None, None]
            values = selection.identification(selected, self.truth, None, self.undecided)
            averages = means({name: values[name] for name in _AT_THRESHOLDS})
            yield {"threshold": np.array(some), **averages, "n_replicas": len(self.score)}
