"""The minimum of a quadratic with an L1 penalty, inside a box."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import inlined, inner
from simstudy._support.simd.arrays import scratch
from simstudy.methods.solver.cholesky import SINGULAR, factor, factor_shape, solve
from simstudy.methods.solver.elementwise import copy_into

MAX_SWEEPS = 5000
TOLERANCE = 1e-20  # on the gain of one sweep


@inner
def minimise_model(
    hessian: ndarray, score: ndarray, w: ndarray, penalties: ndarray, bound: float, new_w: ndarray
) -> float:
    """Fill `new_w` with the minimum of the model around w. Return the smallest pivot in use.

    Coordinate descent finds which weights are in use, but crawls when they are correlated. So
    each sweep is followed by the exact step for those weights, as far as they keep their signs.
    """
    n_weights = len(w)
    new_score = scratch(n_weights)  # the model's, at `new_w`
    free = scratch(n_weights, np.bool_)
    upper = scratch(factor_shape(n_weights))
    step = scratch(n_weights)
    copy_into(new_w, w)
    copy_into(new_score, score)
    pivot = 1.0
    for _ in range(MAX_SWEEPS):
        if _sweep(hessian, new_score, new_w, penalties, bound) < TOLERANCE:
            break
        for j in range(n_weights):
            free[j] = 0.0 < abs(new_w[j]) < bound
            step[j] = new_score[j] - np.copysign(penalties[j], new_w[j]) if free[j] else 0.0
        pivot = factor(hessian, free, upper)
        if pivot < SINGULAR:
            continue
        solve(upper, step)
        share = 1.0  # of the step, up to the first weight that meets zero or the bound
        for j in range(n_weights):
            if step[j] != 0.0:
                edge = np.copysign(bound, new_w[j]) if step[j] * new_w[j] > 0.0 else 0.0
                share = min(share, (edge - new_w[j]) / step[j])
        for j in range(n_weights):
            _set_weight(hessian, new_score, new_w, j, new_w[j] + share * step[j])
    return pivot


@inlined
def _sweep(hessian: ndarray, score: ndarray, w: ndarray, penalties: ndarray, bound: float) -> float:
    """Minimise over each weight in turn, by soft thresholding. Return the gain."""
    gain = 0.0
    for j in range(len(w)):
        curvature = hessian[j, j]
        pull = score[j] + curvature * w[j]
        excess = abs(pull) - penalties[j]
        value = 0.0
        if excess > 0 and curvature > 0:
            value = np.copysign(min(excess / curvature, bound), pull)
        gain += _set_weight(hessian, score, w, j, value)
    return gain


@inlined
def _set_weight(hessian: ndarray, score: ndarray, w: ndarray, j: int, value: float) -> float:
    """Set w[j] = value, and update the score to match. Return the gain."""
    change = value - w[j]
    w[j] = value
    if change != 0.0:
        for k in range(len(w)):
            score[k] -= change * hessian[j, k]
    return hessian[j, j] * change * change
