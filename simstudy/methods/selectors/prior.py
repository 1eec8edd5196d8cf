"""A distribution of weights, estimated from one noisy Gaussian statement about each."""

import numpy as np
from numpy import ndarray

from simstudy.methods import solver

GAP = 2.0  # the slab starts this many standard errors from zero; nearer, it could mimic the spike
SPACING = 0.1  # between the logarithms of the slab's centres
WIDTH = 0.15  # of a component, relative to its centre
MAX_CENTRES = 60
# Imagined pairs, which steady the estimate in a small network.
ABSENT_PAIRS = 3.0
CONNECTED_PAIRS = 1.0


class SpikeAndSlab:
    """A point mass at zero, and a mixture of narrow Gaussians on either side.

    Rough `estimates` of the weights, and their `precisions`, decide where the components lie.
    The first component is the point mass.
    """

    def __init__(self, estimates: ndarray, precisions: ndarray) -> None:
        smallest = GAP * np.quantile(precisions**-0.5, 0.25)
        largest = 1.2 * max(abs(estimates).max(), 2 * smallest)
        n_sizes = min(int(np.log(largest / smallest) / SPACING), MAX_CENTRES)
        sizes = np.geomspace(smallest, largest, n_sizes)
        self.centres = np.concatenate([[0.0], -sizes, sizes])
        self.variances = (WIDTH * self.centres) ** 2
        even_slab = np.full(2 * n_sizes, 0.5 / n_sizes)
        self.imagined = np.append(ABSENT_PAIRS, CONNECTED_PAIRS * even_slab)
        self.shares = np.append(0.5, 0.5 * even_slab)

    def learn(self, precision: ndarray, pull: ndarray) -> tuple[ndarray, ndarray, ndarray]:
        """Update the shares by EM from likelihoods exp(pull * w - precision * w**2 / 2).

        Returns each weight's posterior probability of being non-zero, its mean and its variance.
        """
        padded = solver.fit_mixture(
            precision.ravel(),
            pull.ravel(),
            self.centres,
            self.variances,
            self.imagined,
            self.shares,
        )
        connected, mean, variance = padded[:, : pull.size].reshape(3, *pull.shape)
        return connected, mean, variance
