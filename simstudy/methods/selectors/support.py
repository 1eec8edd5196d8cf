"""The lasso's support."""

import numpy as np

from simstudy._support import checks
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.estimators.lasso import CRITERIA, Lasso
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector, fitted_posts


class LassoSupport(FullSelector):
    """Select the pairs whose weight is not zero in a lasso fit.

    Its name is "lasso". It makes its own fit, whatever the estimator.

    Parameters
    ----------
    penalty : float, optional
        By default, each neuron takes the one on a geometric grid that minimises `criterion`.
    criterion : {"aic", "bic"}, default "bic"
        The information criterion, which counts the weights that are not zero.

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=LassoSupport()).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    name = "lasso"
    capabilities = Capabilities(needs="design")

    def __init__(self, penalty: float | None = None, criterion: str = "bic") -> None:
        self.penalty = None if penalty is None else checks.number("selector.penalty", penalty, 0)
        self.criterion = checks.choice("selector.criterion", criterion, CRITERIA)

    def assess(self, fit: Fit) -> Evidence:
        """Return the graph, with the lasso's weights, and their sizes as its score."""
        lasso = Lasso(self.penalty, self.criterion)
        weights = np.zeros(fit.pairs.shape)
        for post in fitted_posts(fit):
            inputs = np.arange(len(weights)) != post
            design = fit.design(post)
            weights[inputs, post] = lasso.estimate(design)[: design.n_inputs]
        return Evidence(selected=weights != 0, score=abs(weights), weights=weights)
