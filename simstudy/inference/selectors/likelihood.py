"""Likelihood-ratio and Wald tests of each weight, and the BIC."""

import math

import numpy as np
from numpy import ndarray

from simstudy import checks
from simstudy.inference.result import Fit

CORRECTIONS = ("none", "holm", "bh")


def chi_squared_tail(statistic: ndarray) -> ndarray:
    """P(chi-squared(1) > statistic)."""
    from scipy.special import erfc

    return erfc(np.sqrt(statistic / 2))


def reject(p_values: ndarray, alpha: float, correction: str) -> ndarray:
    """Which of a family of hypotheses fall, with no, Holm's or Benjamini–Hochberg's correction."""
    if correction == "none":
        return p_values <= alpha
    order, size = np.argsort(p_values), len(p_values)
    rank = np.arange(size)
    if correction == "holm":
        passed = np.logical_and.accumulate(p_values[order] <= alpha / (size - rank))
    else:
        passed = np.logical_or.accumulate((p_values[order] <= alpha * (rank + 1) / size)[::-1])[
            ::-1
        ]
    return passed[np.argsort(order)]


class _Test:
    _label: str
    _needs_likelihood = True

    def __init__(self, alpha: float = 0.05, correction: str | None = "none") -> None:
        self.alpha = checks.number("selector.alpha", alpha, 0, 1)
        self.correction = checks.choice("selector.correction", correction or "none", CORRECTIONS)
        self.name = self._label + ("" if self.correction == "none" else f"_{self.correction}")

    def _statistic(self, fit: Fit, pairs: ndarray) -> ndarray:
        raise NotImplementedError

    def select(self, fit: Fit) -> ndarray:
        pairs = fit.pairs
        p_values = chi_squared_tail(self._statistic(fit, pairs))
        pairs[pairs] = reject(p_values, self.alpha, self.correction)
        return pairs


class LikelihoodRatio(_Test):
    """Tests each weight by its likelihood ratio. A correction spans all pairs of the network."""

    _label = "lrt"
    _needs_refit = True

    def _statistic(self, fit: Fit, pairs: ndarray) -> ndarray:
        return fit.lr_statistic[pairs]


class Wald(_Test):
    """Tests each weight by (estimate / se)**2. It finds nothing in separated data."""

    _label = "wald"

    def _statistic(self, fit: Fit, pairs: ndarray) -> ndarray:
        return (fit.weights[pairs] / fit.se[pairs]) ** 2


class BIC:
    """Keeps each connection whose removal from the full model would raise the BIC."""

    name = "bic"
    _needs_refit = _needs_likelihood = True

    def select(self, fit: Fit) -> ndarray:
        return fit.lr_statistic > math.log(fit.n_bins)
