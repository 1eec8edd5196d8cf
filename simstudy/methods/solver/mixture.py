"""EM for the shares of a mixture of Gaussians, from one Gaussian likelihood per weight."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inlined, kernel
from simstudy._support.simd.arrays import cleared, empty
from simstudy._support.simd.elementary import exp
from simstudy._support.simd.products import correlate, predict
from simstudy._support.simd.vector import (
    PAD,
    WIDE,
    Floats,
    load_wide,
    maximum,
    root,
    store,
    zeros_wide,
)

EM_STEPS = 10


@inlined
def _posterior(a: Floats, b: Floats, centre: float, variance: float) -> tuple[Floats, Floats]:
    """Under one component: the weight's mean, and the share of `variance` that is left."""
    shrunk = 1.0 / (1.0 + a * variance)
    return (centre + b * variance) * shrunk, shrunk


@borrowing
def _weigh(data: ndarray, centres: ndarray, variances: ndarray, out: ndarray) -> None:
    """Each component's evidence, up to a factor per weight."""
    for r in range(0, data.shape[1], WIDE):
        a, b, top = load_wide(data, (0, r)), load_wide(data, (1, r)), zeros_wide(data) - np.inf
        for k in range(len(centres)):
            mean, shrunk = _posterior(a, b, centres[k], variances[k])
            log = b * mean + (b - a * centres[k]) * centres[k] * shrunk
            store(out, (k, r), log)
            top = maximum(top, log)
        for k in range(len(centres)):
            scale = root(1.0 + a * variances[k])
            store(out, (k, r), exp(0.5 * (load_wide(out, (k, r)) - top)) / scale)


@kernel
def fit_mixture(
    precision: ndarray,
    pull: ndarray,
    centres: ndarray,
    variances: ndarray,
    imagined: ndarray,
    shares: ndarray,
) -> ndarray:
    """Improves `shares`, given likelihoods exp(pull * w - precision * w**2 / 2).

    Returns three padded rows: each weight's posterior probability of lying outside the first
    component, its mean and its variance.
    """
    n, width = len(pull), (len(pull) // PAD + 1 | 1) * PAD
    data, evidence = cleared((2, width)), empty((len(shares), width))
    totals, counts, out = empty(width), empty(len(shares)), empty((3, width))
    for r in range(n):
        data[0, r], data[1, r] = precision[r], pull[r]
    _weigh(data, centres, variances, evidence)
    for _ in range(EM_STEPS):
        predict(evidence, shares, totals)
        for r in range(width):
            totals[r] = (r < n) / totals[r]
        correlate(evidence, totals, counts)
        whole = 0.0
        for k in range(len(shares)):
            counts[k] = shares[k] * counts[k] + imagined[k]
            whole += counts[k]
        for k in range(len(shares)):
            shares[k] = counts[k] / whole
    for r in range(0, width, WIDE):
        a, b = load_wide(data, (0, r)), load_wide(data, (1, r))
        total = first = second = zeros_wide(data)
        for k in range(len(shares)):
            mean, shrunk = _posterior(a, b, centres[k], variances[k])
            part = load_wide(evidence, (k, r)) * shares[k]
            total += part
            first += part * mean
            second += part * (mean * mean + shrunk * variances[k])
        mean = first / total
        store(out, (0, r), 1.0 - load_wide(evidence, (0, r)) * shares[0] / total)
        store(out, (1, r), mean)
        store(out, (2, r), second / total - mean * mean)
    return out
