"""How well a graph is recovered, replica by replica. Arrays are [replica, pair]."""

import numpy as np
from numpy import ndarray


def identification(selected: ndarray, truth: ndarray, sign: ndarray | None) -> dict[str, ndarray]:
    """NaN where a replica has no value, as for the precision of an empty graph."""
    connected = truth != 0
    positives = connected.sum(axis=1)
    negatives = truth.shape[1] - positives
    found = selected & connected
    tp = found.sum(axis=1).astype(float)
    fp = selected.sum(axis=1) - tp
    fn, tn = positives - tp, negatives - fp
    wrong = np.nan if sign is None else (found & (sign * truth < 0)).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        spread = np.sqrt((tp + fp) * (tn + fn) * positives * negatives)
        return {
            "correct": (tp + tn) / truth.shape[1],
            "false_positive_rate": fp / negatives,
            "false_negative_rate": fn / positives,
            "mcc": np.where(spread > 0, (tp * tn - fp * fn) / spread, 0.0),
            "precision": tp / (tp + fp),
            "recall": tp / positives,
            "false_discovery_rate": fp / np.maximum(tp + fp, 1),
            "familywise_error_rate": (fp > 0) * 1.0,
            "whole_graph": (fp + fn == 0) * 1.0,
            "wrong_sign_rate": wrong / tp,
        }


def areas(score: ndarray | None, truth: ndarray) -> dict[str, ndarray]:
    """The areas under the ROC curve and, as average precision, under precision against recall.

    Tied pairs enter together, and a score of NaN is the lowest.
    """
    if score is None:
        return dict.fromkeys(["roc_auc", "pr_auc"], np.full(len(truth), np.nan))
    falling = np.where(np.isnan(score), np.inf, -score)
    order = np.argsort(falling, axis=1)
    falling, hits = (np.take_along_axis(one, order, axis=1) for one in (falling, truth != 0))
    size, place = truth.shape[1], np.arange(truth.shape[1])
    breaks = falling[:, 1:] != falling[:, :-1]
    # The first and the last place of each pair's tie.
    first = np.maximum.accumulate(np.pad(breaks, ((0, 0), (1, 0))) * place, axis=1)
    ends = np.where(np.pad(breaks, ((0, 0), (0, 1))), place, size - 1)
    last = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    positives = hits.sum(axis=1)
    precision = np.take_along_axis(hits.cumsum(axis=1), last, axis=1) / (last + 1)
    above = (hits * (first + last)).sum(axis=1) / 2 - positives * (positives - 1) / 2
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "roc_auc": 1 - above / (positives * (size - positives)),
            "pr_auc": (hits * precision).sum(axis=1) / positives,
        }
