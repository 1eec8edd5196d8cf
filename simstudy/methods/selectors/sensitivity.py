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
    """Selects a pair when d > epsilon. A study takes epsilon from its own `epsilon` grid."""

    name = "sensitivity"
    capabilities = Capabilities(by_epsilon=True)

    def __init__(self, epsilon: float = USUAL_EPSILON) -> None:
        self.epsilon = checks.number("epsilon", epsilon, 0, 1)

    def select(self, fit: Fit) -> ndarray:
        return fit.sensitivity > self.epsilon

    def score(self, fit: Fit) -> ndarray:
        return fit.sensitivity


class Calibrated(FullSelector):
    """Selects a pair when d exceeds what an absent connection reaches with probability alpha."""

    name = "calibrated"
    capabilities = Capabilities(needs="refits")

    def __init__(self, alpha: float = 0.05) -> None:
        self.alpha = checks.number("selector.alpha", alpha, 0, 1)

    def epsilon(self, fit: Fit) -> ndarray:
        """Each pair's threshold. A flagged fit gets the largest that any data could need."""
        scale = np.full(fit.weights.shape, LARGEST_NULL_SCALE)
        for post in fitted_posts(fit):
            if not fit.flagged[post]:
                pre, design = np.arange(len(scale)) != post, fit.design(post)
                scale[pre, post] = null_scale(design, coefficients(fit, post, design))
        return scale * NormalDist().inv_cdf(self.alpha / 2) ** 2 / fit.n_bins

    def assess(self, fit: Fit) -> Evidence:
        epsilon = self.epsilon(fit)
        return Evidence(fit.sensitivity > epsilon, fit.sensitivity / epsilon)


def null_scale(design: Design, weights: ndarray) -> ndarray:
    """For each input, the c for which T * d tends to c * chi-squared(1) if its weight is zero.

    Dropping j moves the weights along column j of C, the inverse information, and each fitted
    probability by v = p (1 - p) times the move of its predictor. So c = (C M C)[j, j] / C[j, j],
    with M the sum over bins of v**2 z z'.
    """
    local = solver.local_model(design, weights)
    covariance = solver.invert(local.information)[0][: design.n_inputs]
    moves = covariance @ design.z.T
    return (
        moves**2 @ (local.curvature[: design.n_rows] ** 2 / design.trials) / covariance.diagonal()
    )
