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
    _label: str

    def __init__(self, alpha: float = 0.05, correction: str | None = "none") -> None:
        self.alpha = checks.number("selector.alpha", alpha, 0, 1)
        self.correction = checks.choice("selector.correction", correction or "none", CORRECTIONS)
        self.name = self._label + ("" if self.correction == "none" else f"_{self.correction}")

    @abstractmethod
    def _statistic(self, fit: Fit) -> ndarray:
        """Chi-squared with one degree of freedom, for an absent connection."""

    def assess(self, fit: Fit) -> Evidence:
        statistic = self._statistic(fit)
        p_values = chi_squared_tail(statistic)
        selected = reject_pairs(p_values, fit.pairs, self.alpha, self.correction)
        return Evidence(selected, statistic, columns={"p_value": p_values})


class LikelihoodRatio(_Test):
    """Tests each weight by its likelihood ratio. A correction spans all pairs of the network."""

    _label = "lrt"
    capabilities = Capabilities(needs="refits")

    def _statistic(self, fit: Fit) -> ndarray:
        return fit.lr_statistic


class Wald(_Test):
    """Tests each weight by (estimate / se)**2. It finds nothing in separated data."""

    _label = "wald"
    capabilities = Capabilities(needs="unshrunk")

    def _statistic(self, fit: Fit) -> ndarray:
        with np.errstate(invalid="ignore"):  # 0 / 0 on the diagonal
            return (fit.weights / fit.se) ** 2


class BIC:
    """Keeps each connection whose removal from the full model would raise the BIC."""

    name = "bic"
    capabilities = Capabilities(needs="refits")

    def select(self, fit: Fit) -> ndarray:
        return fit.lr_statistic > math.log(fit.n_bins)

    def score(self, fit: Fit) -> ndarray:
        return fit.lr_statistic
