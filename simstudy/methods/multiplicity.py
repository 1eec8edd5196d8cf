"""p-values, and corrections for testing many pairs."""

import numpy as np
import scipy
from numpy import ndarray

CORRECTIONS = ("none", "holm", "bh")


def chi_squared_tail(statistic: ndarray) -> ndarray:
    """Return P(chi-squared(1) > statistic)."""
    return scipy.special.erfc(np.sqrt(statistic / 2))


def reject(p_values: ndarray, alpha: float, correction: str) -> ndarray:
    """Return which of a family of hypotheses are rejected, under one of CORRECTIONS."""
    if correction == "none":
        return p_values <= alpha
    n_tests = len(p_values)
    order = np.argsort(p_values)
    rank = np.arange(n_tests)
    if correction == "holm":  # reject up to the first p-value that is above its level
        below = p_values[order] <= alpha / (n_tests - rank)
        rejected = np.logical_and.accumulate(below)
    else:  # Benjamini–Hochberg: reject up to the last p-value that is below its level
        below = p_values[order] <= alpha * (rank + 1) / n_tests
        rejected = np.logical_or.accumulate(below[::-1])[::-1]
    return rejected[np.argsort(order)]


def reject_pairs(p_values: ndarray, pairs: ndarray, alpha: float, correction: str) -> ndarray:
    """Return `reject` as a matrix, for the family of the entries that `pairs` marks."""
    selected = pairs.copy()
    selected[pairs] = reject(p_values[pairs], alpha, correction)
    return selected


def score_of(log_p: ndarray) -> ndarray:
    """Return log10(1 + 1 / p), which is -log10 p for a small p.

    It still ranks the pairs whose corrected p would be capped at 1.
    """
    return np.logaddexp(0, -log_p) / np.log(10)
