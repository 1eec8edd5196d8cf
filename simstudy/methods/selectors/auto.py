"""Empirical Bayes: learn the network's distribution of weights, and judge each pair against it.

Expectation propagation alternates two steps. Each neuron is fitted under a Gaussian stand-in for
the prior, which yields what its data say about each weight given the others. Those statements
are pooled to re-estimate the prior, a spike at zero plus a free-form slab, and to move the
stand-ins. The prior keeps separated data finite, so every neuron contributes.
"""

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.methods import solver
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector, fitted_posts, shared
from simstudy.methods.selectors.prior import SpikeAndSlab

ROUNDS = 8
DAMPING = 0.6  # the share of its update that a stand-in takes in one round
FIRST_PRECISION = 0.05  # of each weight's stand-in
BASELINE_PRECISION = 1e-4  # of a baseline's prior, which never changes
LEAST_PRECISION = 0.02  # keeps each neuron's problem strictly concave
MOST_SHRINKAGE = 50.0  # a stand-in is at most this much more precise than the data
WEAK_DATA = 0.1  # in that limit, data count as at least this precise
NO_INFORMATION = 1e-6  # the precision of data that say nothing
KEPT_BYTES = 2**28  # designs past this are built again in each round

_Prepared = tuple[tuple[ndarray, ndarray, ndarray], tuple[ndarray, bool]]


class EmpiricalBayes(FullSelector):
    """Select the pairs whose posterior probability of a connection exceeds a threshold.

    Its name is "auto". The prior, a spike at zero and a free-form slab, is learned from all the
    pairs of the network. It makes its own fits, whatever the estimator, and controls no error rate.

    Parameters
    ----------
    threshold : float, default 0.5
        Between 0 and 1. The default minimises the expected number of wrong pairs.

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=EmpiricalBayes(threshold=0.9)).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    name = "auto"
    capabilities = Capabilities(needs="design")

    def __init__(self, threshold: float = 0.5) -> None:
        self.threshold = checks.number("selector.threshold", threshold, 0, 1)

    def assess(self, fit: Fit) -> Evidence:
        """Return the graph, with the posterior probabilities as its score."""
        probability = shared(fit, "probability", lambda: self.probability(fit))
        return Evidence(probability > self.threshold, probability)

    def probability(self, fit: Fit) -> ndarray:
        """Return each pair's approximate posterior probability of being a connection.

        Parameters
        ----------
        fit : Fit
            It supplies the designs.

        Returns
        -------
        ndarray
            (N, N), indexed [pre, post]; zero where the data say nothing.
        """
        neurons = _Neurons(fit)
        # A Gaussian is held as its precision, and its pull = precision * mean. These are the
        # stand-ins, with a row per fitted neuron and a column per column of its design.
        precision = np.full(neurons.shape, FIRST_PRECISION)
        pull = np.zeros(neurons.shape)
        n_inputs = len(fit.weights) - 1
        precision[:, n_inputs:] = BASELINE_PRECISION
        inputs = np.s_[:, :n_inputs]
        prior = None
        for _ in range(ROUNDS):
            # What the data say of a weight is its posterior, with the stand-in taken out.
            means, variances = neurons.posteriors(precision, pull)
            data_precision = np.maximum(1 / variances - precision, NO_INFORMATION)[inputs]
            data_pull = (means / variances - pull)[inputs]
            if prior is None:
                prior = SpikeAndSlab(means[inputs], data_precision)
            connected, mean, variance = prior.learn(data_precision, data_pull)
            new_precision, new_pull = _stand_ins(mean, variance, data_precision, data_pull)
            pull[inputs] += DAMPING * (new_pull - pull[inputs])
            precision[inputs] += DAMPING * (new_precision - precision[inputs])
        probability = np.zeros(fit.weights.shape)
        by_post = np.where(data_precision > NO_INFORMATION, connected, 0.0)
        probability.T[fit.pairs.T] = by_post.ravel()
        return probability


def _stand_ins(
    mean: ndarray, variance: ndarray, data_precision: ndarray, data_pull: ndarray
) -> tuple[ndarray, ndarray]:
    """Return the precision and pull of the Gaussian prior that gives this posterior, in limits."""
    least_variance = 1 / (MOST_SHRINKAGE * np.maximum(data_precision, WEAK_DATA))
    precision = 1 / np.maximum(variance, least_variance) - data_precision
    precision = np.maximum(precision, LEAST_PRECISION)
    return precision, mean * (precision + data_precision) - data_pull


class _Neurons:
    """Fits the neurons in round after round, each from its last mode."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self._posts = fitted_posts(fit)
        self._kept: dict[int, _Prepared] = {}
        (z, _, _), _ = self._prepared(self._posts[0])
        self.shape = len(self._posts), len(z)
        self._modes = np.zeros(self.shape)

    def posteriors(self, precision: ndarray, pull: ndarray) -> tuple[ndarray, ndarray]:
        """Return the posterior means and variances under the given Gaussian priors."""
        means = np.zeros(self.shape)
        variances = np.zeros(self.shape)
        for k, post in enumerate(self._posts):
            padded, narrow = self._prepared(post)
            means[k], variances[k] = solver.fit_posterior(
                padded, narrow, self._modes[k], precision[k], pull[k]
            )
        return means, variances

    def _prepared(self, post: int) -> _Prepared:
        """Return a neuron's design as `fit_posterior` takes it, and keep it if there is room."""
        if post in self._kept:
            return self._kept[post]
        padded = self._fit.design(post).padded
        z = padded[0]
        prepared = padded, solver.narrow_design(z)
        design_bytes = 1.5 * z.nbytes  # in double and in single precision
        if (len(self._kept) + 1) * design_bytes < KEPT_BYTES:
            self._kept[post] = prepared
        return prepared
