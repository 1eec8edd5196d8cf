"""The variance of each row's linear predictor, and Firth's penalty, which is built on it."""

import numpy as np
from numpy import ndarray

from simstudy.compiled import kernel
from simstudy.methods.solver.cholesky import SINGULAR, factor, invert
from simstudy.methods.solver.likelihood import STEP, logistic
from simstudy.methods.solver.local import local_terms
from simstudy.simd.products import COMBINE_BLOCK, TILE, combine, correlate
from simstudy.simd.vector import load_wide, store, zeros_wide


@kernel
def row_variances(z: ndarray, covariance: ndarray) -> ndarray:
    """z[:, r] @ covariance @ z[:, r] for each r."""
    p, n = z.shape
    padded, tile = np.zeros((p + COMBINE_BLOCK, p)), np.empty((p + COMBINE_BLOCK, TILE))
    for j in range(p):
        for k in range(p):
            padded[j, k] = covariance[j, k]
    out = np.empty(n)
    for start in range(0, n, TILE):
        size = min(TILE, n - start)
        combine(padded, p, z, start, size, tile)
        for r in range(0, size, STEP):
            value = zeros_wide(z)
            for k in range(p):
                value += load_wide(tile, (k, r)) * load_wide(z, (k, start + r))
            store(out, start + r, value)
    return out


@kernel
def firth_terms(
    z: ndarray, spikes: ndarray, trials: ndarray, w: ndarray
) -> tuple[float, ndarray, ndarray]:
    """The negative penalised log-likelihood, the penalised score and the inverse information."""
    p = len(z)
    objective, score, information, eta, curvature = local_terms(z, spikes, trials, w)
    covariance, pivot = invert(information)
    if pivot < 1e-2 * SINGULAR:
        return np.inf, score, covariance
    lower, pull = np.empty((p, p)), np.empty(p)
    factor(information, np.ones(p, np.bool_), lower)
    # The penalty's score is the sum over rows of leverage * (1/2 - p) * z.
    terms = row_variances(z, covariance)
    for r in range(0, len(eta), STEP):
        leverage = load_wide(terms, r) * load_wide(curvature, r)
        store(terms, r, leverage * (0.5 - logistic(load_wide(eta, r))[0]))
    correlate(z, terms, pull)
    for k in range(p):
        objective += np.log(lower[k, k])
        score[k] += pull[k]
    return objective, score, covariance
