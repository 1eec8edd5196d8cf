"""Empirical Bayes: learn the network's distribution of weights, and judge each pair against it.

Expectation propagation alternates two steps. Each neuron is fitted under a Gaussian stand-in for
the prior, which yields what its data say about each weight given the others. Those statements
are pooled to re-estimate the prior, a spike at zero plus a free-form slab, and to move the
stand-ins. The prior keeps separated data finite, so every neuron contributes.
"""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.methods import solver
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector, fitted_posts
from simstudy.methods.selectors.prior import SpikeAndSlab

ROUNDS = 8
DAMPING = 0.6
FIRST_PRECISION = 0.05
LEAST_PRECISION = 0.02  # keeps each neuron's problem strictly concave
MOST_SHRINKAGE = 50.0  # a stand-in is at most this much more precise than the data
NO_INFORMATION = 1e-6
KEPT_BYTES = 2**28  # designs past this are built again in each round
_Data = tuple[ndarray, tuple[ndarray, bool], ndarray, ndarray]


class EmpiricalBayes(FullSelector):
    """Selects the pairs whose posterior probability of a connection exceeds `threshold`.

    The default of 1/2 minimises the expected number of wrong pairs. It controls no error rate.
    """

    name = "auto"
    capabilities = Capabilities(needs="design")

    def __init__(self, threshold: float = 0.5) -> None:
        self.threshold = checks.number("selector.threshold", threshold, 0, 1)

    def assess(self, fit: Fit) -> Evidence:
        probability = self.probability(fit)
        return Evidence(probability > self.threshold, probability)

    def probability(self, fit: Fit) -> ndarray:
        """(N, N) approximate posterior probabilities; zero where the data say nothing."""
        posts, data = fitted_posts(fit), _data_cache(fit)
        n_inputs, width = len(fit.weights) - 1, len(data(posts[0])[0])
        # Gaussians are held as precision and precision * mean. A baseline keeps its first one.
        precision = np.full((len(posts), width), FIRST_PRECISION)
        precision[:, n_inputs:] = 1e-4
        pull, modes, means, variances = np.zeros((4, len(posts), width))
        inputs = np.s_[:, :n_inputs]
        prior = None
        for _ in range(ROUNDS):
            for k, post in enumerate(posts):
                means[k], variances[k] = solver.fit_posterior(
                    *data(post), modes[k], precision[k], pull[k]
                )
            data_precision = np.maximum(1 / variances - precision, NO_INFORMATION)[inputs]
            data_pull = (means / variances - pull)[inputs]
            prior = prior or SpikeAndSlab(means[inputs], data_precision)
            connected, mean, variance = prior.learn(data_precision, data_pull)
            least_variance = 1 / (MOST_SHRINKAGE * np.maximum(data_precision, 0.1))
            wanted = 1 / np.maximum(variance, least_variance) - data_precision
            wanted = np.maximum(wanted, LEAST_PRECISION)
            pull[inputs] += DAMPING * (mean * (wanted + data_precision) - data_pull - pull[inputs])
            precision[inputs] += DAMPING * (wanted - precision[inputs])
        out = np.zeros(fit.weights.shape)
        out.T[fit.pairs.T] = np.where(data_precision > NO_INFORMATION, connected, 0.0).ravel()
        return out


def _data_cache(fit: Fit) -> Callable[[int], _Data]:
    """A neuron's design, as `fit_posterior` takes it."""
    kept: dict[int, _Data] = {}

    def data(post: int) -> _Data:
        if post in kept:
            return kept[post]
        z, spikes, trials = fit.design(post).padded
        found = z, solver.narrow_design(z), spikes, trials
        if (len(kept) + 1) * 1.5 * z.nbytes < KEPT_BYTES:
            kept[post] = found
        return found

    return data
