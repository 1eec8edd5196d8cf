"""p-values, and corrections for testing many pairs."""

import numpy as np
import scipy
from numpy import ndarray

CORRECTIONS = ("none", "holm", "bh")


def chi_squared_tail(statistic: ndarray) -> ndarray:
    """P(chi-squared(1) > statistic)."""
    return scipy.special.erfc(np.sqrt(statistic / 2))


def reject(p_values: ndarray, alpha: float, correction: str) -> ndarray:
    """Which of a family of hypotheses fall, with no, Holm's or Benjamini–Hochberg's correction."""
    if correction == "none":
        return p_values <= alpha
    order, size = np.argsort(p_values), len(p_values)
    ordered, rank = p_values[order], np.arange(size)
    if correction == "holm":
        passed = np.logical_and.accumulate(ordered <= alpha / (size - rank))
    else:
        passed = np.logical_or.accumulate((ordered <= alpha * (rank + 1) / size)[::-1])[::-1]
    return passed[np.argsort(order)]


def reject_pairs(p_values: ndarray, pairs: ndarray, alpha: float, correction: str) -> ndarray:
    """The same for a matrix, whose family is the entries that `pairs` marks."""
    selected = pairs.copy()
    selected[pairs] = reject(p_values[pairs], alpha, correction)
    return selected


def score_of(log_p: ndarray) -> ndarray:
    """-log10 p for a small p. It still ranks the pairs whose corrected p would be capped at 1."""
    return np.logaddexp(0, -log_p) / np.log(10)
