"""The lasso's support."""

import numpy as np

from simstudy._support import checks
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.estimators.lasso import CRITERIA, Lasso
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector, fitted_posts


class LassoSupport(FullSelector):
    """Selects the non-zero weights of its own lasso fit, whatever the study's estimator."""

    name = "lasso"
    capabilities = Capabilities(needs="design")

    def __init__(self, penalty: float | None = None, criterion: str = "bic") -> None:
        self.penalty = None if penalty is None else checks.number("selector.penalty", penalty, 0)
        self.criterion = checks.choice("selector.criterion", criterion, CRITERIA)

    def assess(self, fit: Fit) -> Evidence:
        lasso, weights = Lasso(self.penalty, self.criterion), np.zeros(fit.pairs.shape)
        for post in fitted_posts(fit):
            design = fit.design(post)
            weights[np.arange(len(weights)) != post, post] = lasso.estimate(design)[
                : design.n_inputs
            ]
        return Evidence(weights != 0, abs(weights), weights)
