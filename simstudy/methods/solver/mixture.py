"""EM for the shares of a mixture of Gaussians, from one Gaussian likelihood per weight.

The likelihood of a weight w is exp(pull * w - precision * w**2 / 2).
"""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inlined, kernel
from simstudy._support.simd.arrays import cleared, empty
from simstudy._support.simd.elementary import exp
from simstudy._support.simd.products import correlate, predict
from simstudy._support.simd.vector import WIDE, Floats, load_wide, maximum, sqrt, store, zeros_wide
from simstudy.methods.solver.problem import padded_rows

EM_STEPS = 10
PRECISION, PULL = range(2)  # the rows of the padded likelihoods
CONNECTED, MEAN, VARIANCE = range(3)  # the rows of the posteriors


@kernel
def fit_mixture(
    precision: ndarray,
    pull: ndarray,
    centres: ndarray,
    variances: ndarray,
    imagined: ndarray,
    shares: ndarray,
) -> ndarray:
    """Improve `shares` in place, counting `imagined` weights in each component besides the data.

    Returns three padded rows: each weight's posterior probability of lying outside the first
    component, its mean and its variance.
    """
    n_weights = len(pull)
    n_components = len(shares)
    width = padded_rows(n_weights + 1)
    likelihoods = cleared((2, width))
    for r in range(n_weights):
        likelihoods[PRECISION, r] = precision[r]
        likelihoods[PULL, r] = pull[r]
    evidence = empty((n_components, width))
    _fill_evidence(likelihoods, centres, variances, evidence)

    marginals = empty(width)
    counts = empty(n_components)
    for _ in range(EM_STEPS):
        # counts = shares * (evidence @ (1 / (shares @ evidence))) + imagined
        predict(evidence, shares, marginals)
        for r in range(width):
            marginals[r] = (r < n_weights) / marginals[r]  # the mask leaves out the padding
        correlate(evidence, marginals, counts)
        total_count = 0.0
        for k in range(n_components):
            counts[k] = shares[k] * counts[k] + imagined[k]
            total_count += counts[k]
        for k in range(n_components):
            shares[k] = counts[k] / total_count

    posteriors = empty((3, width))
    _fill_posteriors(likelihoods, centres, variances, shares, evidence, posteriors)
    return posteriors


@inlined
def _under_component(
    precision: Floats, pull: Floats, centre: float, variance: float
) -> tuple[Floats, Floats]:
    """Return a weight's posterior mean under one component, and the share of `variance` left."""
    shrinkage = 1.0 / (1.0 + precision * variance)
    return (centre + pull * variance) * shrinkage, shrinkage


@borrowing
def _fill_evidence(
    likelihoods: ndarray, centres: ndarray, variances: ndarray, evidence: ndarray
) -> None:
    """Fill the marginal likelihoods, (components, weights), up to a factor per weight."""
    for r in range(0, likelihoods.shape[1], WIDE):
        precision = load_wide(likelihoods, (PRECISION, r))
        pull = load_wide(likelihoods, (PULL, r))
        top = zeros_wide(likelihoods) - np.inf  # taken off the exponents, against overflow
        for k in range(len(centres)):
            mean, shrinkage = _under_component(precision, pull, centres[k], variances[k])
            exponent = pull * mean + (pull - precision * centres[k]) * centres[k] * shrinkage
            store(evidence, (k, r), exponent)
            top = maximum(top, exponent)
        for k in range(len(centres)):
            scale = sqrt(1.0 + precision * variances[k])
            store(evidence, (k, r), exp(0.5 * (load_wide(evidence, (k, r)) - top)) / scale)


@inlined
def _fill_posteriors(
    likelihoods: ndarray,
    centres: ndarray,
    variances: ndarray,
    shares: ndarray,
    evidence: ndarray,
    posteriors: ndarray,
) -> None:
    """Fill each weight's CONNECTED, MEAN and VARIANCE under the whole mixture."""
    for r in range(0, likelihoods.shape[1], WIDE):
        precision = load_wide(likelihoods, (PRECISION, r))
        pull = load_wide(likelihoods, (PULL, r))
        marginal = first_moment = second_moment = zeros_wide(likelihoods)
        for k in range(len(shares)):
            mean, shrinkage = _under_component(precision, pull, centres[k], variances[k])
            joint = load_wide(evidence, (k, r)) * shares[k]
            marginal += joint
            first_moment += joint * mean
            second_moment += joint * (mean * mean + shrinkage * variances[k])
        mean = first_moment / marginal
        store(posteriors, (CONNECTED, r), 1.0 - load_wide(evidence, (0, r)) * shares[0] / marginal)
        store(posteriors, (MEAN, r), mean)
        store(posteriors, (VARIANCE, r), second_moment / marginal - mean * mean)
