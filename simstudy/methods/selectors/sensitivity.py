"""The paper's rule, and a form of it that sets epsilon from a false-positive level."""

from statistics import NormalDist

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.methods import solver
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.design import Design
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import USUAL_EPSILON, Fit, FullSelector, coefficients, fitted_posts

LARGEST_NULL_SCALE = 0.25  # of p (1 - p); Pinsker's inequality gives the same bound


class Sensitivity:
    """Select the pairs with d > epsilon, as the paper does.

    Its name is "sensitivity".

    Parameters
    ----------
    epsilon : float, default 1e-4
        Between 0 and 1. A study uses each value of its own key `epsilon` instead.

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=Sensitivity(epsilon=1e-3)).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    name = "sensitivity"
    capabilities = Capabilities(by_epsilon=True)

    def __init__(self, epsilon: float = USUAL_EPSILON) -> None:
        self.epsilon = checks.number("epsilon", epsilon, 0, 1)

    def select(self, fit: Fit) -> ndarray:
        """Return the pairs with d > epsilon."""
        return fit.sensitivity > self.epsilon

    def score(self, fit: Fit) -> ndarray:
        """Return d."""
        return fit.sensitivity


class Calibrated(FullSelector):
    """Select the pairs whose d exceeds what an absent connection reaches with probability alpha.

    Its name is "calibrated". Each pair gets its own epsilon, from the large-sample distribution of
    d. It needs refits, and an estimator that does not shrink.

    Parameters
    ----------
    alpha : float, default 0.05
        The chance of selecting a given pair that is not a connection.

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=Calibrated(alpha=0.01)).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    name = "calibrated"
    capabilities = Capabilities(needs="refits")

    def __init__(self, alpha: float = 0.05) -> None:
        self.alpha = checks.number("selector.alpha", alpha, 0, 1)

    def epsilon(self, fit: Fit) -> ndarray:
        """Return each pair's threshold on d.

        Parameters
        ----------
        fit : Fit
            A neuron whose fit is flagged gets the largest threshold that any data could need.

        Returns
        -------
        ndarray
            (N, N), indexed [pre, post].
        """
        scale = np.full(fit.weights.shape, LARGEST_NULL_SCALE)
        for post in fitted_posts(fit):
            if not fit.flagged[post]:
                inputs = np.arange(len(scale)) != post
                design = fit.design(post)
                scale[inputs, post] = null_scale(design, coefficients(fit, post, design))
        critical_value = NormalDist().inv_cdf(self.alpha / 2) ** 2  # of chi-squared(1)
        return scale * critical_value / fit.n_bins

    def assess(self, fit: Fit) -> Evidence:
        """Return the graph, with d / epsilon as its score."""
        epsilon = self.epsilon(fit)
        return Evidence(fit.sensitivity > epsilon, fit.sensitivity / epsilon)


def null_scale(design: Design, weights: ndarray) -> ndarray:
    """Return for each input the c for which T * d tends to c * chi-squared(1) if its weight is 0.

    Dropping j moves the weights along column j of C, the inverse information, and each fitted
    probability by v = p (1 - p) times the move of its predictor. So c = (C M C)[j, j] / C[j, j],
    with M the sum over bins of v**2 z z'.
    """
    local = solver.local_model(design, weights)
    covariance = solver.invert(local.information)[0][: design.n_inputs]
    moves = covariance @ design.z.T
    summed_v_squared = local.curvature[: design.n_rows] ** 2 / design.trials  # over a row's bins
    return moves**2 @ summed_v_squared / covariance.diagonal()
