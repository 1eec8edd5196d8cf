"""The lasso's support."""

import numpy as np
from numpy import ndarray

from simstudy import checks
from simstudy.inference.estimators.lasso import CRITERIA, Lasso
from simstudy.inference.neuron import WEIGHT
from simstudy.inference.result import Fit, fitted_posts


class LassoSupport:
    """Selects the non-zero weights of its own lasso fit, whatever the study's estimator."""

    name = "lasso"
    _own_fit = True

    def __init__(self, penalty: float | None = None, criterion: str = "bic") -> None:
        self._lasso = Lasso(
            None if penalty is None else checks.number("selector.penalty", penalty, 0),
            checks.choice("selector.criterion", criterion, CRITERIA),
        )

    def select(self, fit: Fit) -> ndarray:
        selected = np.zeros(fit.weights.shape, bool)
        for post in fitted_posts(fit):
            design = fit.design(post)
            weights = self._lasso._fit_neuron(design, False).statistics[WEIGHT, : design.n_inputs]
            selected[np.arange(len(selected)) != post, post] = weights != 0
        return selected
