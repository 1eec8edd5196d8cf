"""Likelihood-ratio and Wald tests of each weight, and the BIC."""

import math
from abc import abstractmethod

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector
from simstudy.methods.multiplicity import CORRECTIONS, chi_squared_tail, reject_pairs


class _Test(FullSelector):
    """A chi-squared test of each weight. A subclass gives the statistic."""

    _label: str  # its name, without a correction

    def __init__(self, alpha: float = 0.05, correction: str | None = "none") -> None:
        self.alpha = checks.number("selector.alpha", alpha, 0, 1)
        self.correction = checks.choice("selector.correction", correction or "none", CORRECTIONS)
        self.name = self._label if self.correction == "none" else f"{self._label}_{self.correction}"

    @abstractmethod
    def _statistic(self, fit: Fit) -> ndarray:
        """Return (N, N) statistics that are chi-squared(1) where there is no connection."""

    def assess(self, fit: Fit) -> Evidence:
        """Return the graph, with the statistics as its score, and the uncorrected p-values."""
        statistic = self._statistic(fit)
        p_values = chi_squared_tail(statistic)
        selected = reject_pairs(p_values, fit.pairs, self.alpha, self.correction)
        return Evidence(selected, statistic, columns={"p_value": p_values})


class LikelihoodRatio(_Test):
    """Select the pairs whose weight differs from zero by the likelihood-ratio test.

    Its name is "lrt". It needs refits, and an estimator that does not shrink.

    Parameters
    ----------
    alpha : float, default 0.05
        The level of the test.
    correction : {"none", "holm", "bh"}, default "none"
        None, Holm's or Benjamini and Hochberg's, over all the pairs of the network. Its name is
        then added to the selector's, as in "lrt_holm".

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=LikelihoodRatio(alpha=0.01, correction="holm")).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    _label = "lrt"
    capabilities = Capabilities(needs="refits")

    def _statistic(self, fit: Fit) -> ndarray:
        return fit.lr_statistic


class Wald(_Test):
    """Select the pairs whose weight differs from zero by Wald's test, ``(weight / se)**2``.

    Its name is "wald". It needs an estimator that does not shrink, and finds nothing in separated
    data.

    Parameters
    ----------
    alpha : float, default 0.05
        The level of the test.
    correction : {"none", "holm", "bh"}, default "none"
        None, Holm's or Benjamini and Hochberg's, over all the pairs of the network. Its name is
        then added to the selector's, as in "wald_holm".

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=Wald(alpha=0.01)).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    _label = "wald"
    capabilities = Capabilities(needs="unshrunk")

    def _statistic(self, fit: Fit) -> ndarray:
        with np.errstate(invalid="ignore"):  # 0 / 0 on the diagonal
            return (fit.weights / fit.se) ** 2


class BIC:
    """Select the pairs whose removal from the full model would raise the BIC.

    Its name is "bic". It needs refits, and an estimator that does not shrink.

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=BIC()).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    name = "bic"
    capabilities = Capabilities(needs="refits")

    def select(self, fit: Fit) -> ndarray:
        """Return the pairs whose likelihood-ratio statistic exceeds log T."""
        return fit.lr_statistic > math.log(fit.n_bins)

    def score(self, fit: Fit) -> ndarray:
        """Return the likelihood-ratio statistics."""
        return fit.lr_statistic
