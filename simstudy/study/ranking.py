"""Methods side by side. They saw the same samples, so their differences have paired errors."""

import numpy as np
import pandas as pd

from simstudy.study.batch import Batch
from simstudy.study.measures import Rows, errors, mean, selections
from simstudy.study.spec import Cell

ALL_SCENARIOS = "all"


class Scores:
    """Per replica (rows), the score of each contender (columns), with the contenders' labels."""

    def __init__(self, measure: str, labels: list[Rows], values: pd.DataFrame) -> None:
        self.measure, self.labels, self.values = measure, labels, values

    def rank(self) -> Rows:
        values = self.values.to_numpy()
        sign = 1 if self.measure == "correct" else -1
        averages = mean(self.measure, values)
        order = np.argsort(-sign * averages[self.measure], kind="stable")
        behind = mean("behind_best", sign * (values[:, order[:1]] - values))
        columns = {key: np.array([one[key] for one in self.labels]) for key in self.labels[0]}
        gaps = behind["behind_best"][order]
        return {
            "rank": np.searchsorted(gaps, gaps - 1e-12) + 1,  # ties share a rank
            **{key: column[order] for key, column in (columns | averages | behind).items()},
        }

    @classmethod
    def average(cls, parts: list["Scores"]) -> "Scores":
        """Over scenarios, whose replicas are independent and may be matched by index."""
        total = sum((part.values for part in parts[1:]), parts[0].values).dropna()
        return cls(parts[0].measure, parts[0].labels, total / len(parts))


def score_cell(cell: Cell, batch: Batch) -> dict[str, Scores]:
    connected = cell.experiment.pair_columns["weight"] != 0
    labels, correct = [], []
    for label, _, selected in selections(cell, batch):
        labels.append(label)
        correct.append((selected == connected).mean(axis=1))
    estimators = [{"estimator": one.name} for one in cell.experiment.estimators]
    distances = [np.linalg.norm(errors(cell, batch, k), axis=1) for k in range(len(estimators))]
    return {
        "ranking": Scores("correct", labels, pd.DataFrame(np.transpose(correct), batch.replicas)),
        "estimator_ranking": Scores(
            "distance", estimators, pd.DataFrame(np.transpose(distances), batch.replicas)
        ),
    }


def run_times(cell: Cell, batch: Batch) -> Rows:
    """CPU seconds per replica. The only table that differs from one run to the next."""
    methods = cell.experiment.methods
    return {
        "estimator": [method.estimator for method in methods],
        "selector": [method.selector for method in methods],
        "fit_seconds": [batch.seconds.get(method.estimator, np.nan) for method in methods],
        "select_seconds": [batch.seconds.get(f"{m.estimator}/{m.selector}", 0.0) for m in methods],
    }
