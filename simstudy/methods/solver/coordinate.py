"""The minimum of a quadratic with an L1 penalty, inside a box."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import inlined, inner
from simstudy._support.simd.arrays import scratch
from simstudy.methods.solver.cholesky import SINGULAR, factor, factor_shape, solve
from simstudy.methods.solver.likelihood import copied

MAX_SWEEPS = 5000
TOLERANCE = 1e-20  # on the gain of one sweep


@inlined
def _move(hessian: ndarray, rest: ndarray, new: ndarray, j: int, value: float) -> float:
    """Set new[j], and keep `rest` the score there. Returns the gain."""
    change, new[j] = value - new[j], value
    if change != 0.0:
        for k in range(len(new)):
            rest[k] -= change * hessian[j, k]
    return hessian[j, j] * change * change


@inner
def lasso_step(
    hessian: ndarray, score: ndarray, w: ndarray, penalties: ndarray, bound: float
) -> tuple[ndarray, float]:
    """The weights that minimise the model around w, and the smallest pivot among those in use.

    Coordinate descent finds which weights are in use, but crawls when they are correlated. So
    each sweep is followed by the exact step for those weights, as far as they keep their signs.
    """
    p = len(w)
    new, rest, pivot = copied(w), copied(score), 1.0
    free, upper, more = scratch(p, np.bool_), scratch(factor_shape(p)), scratch(p)
    for _ in range(MAX_SWEEPS):
        gain = 0.0
        for j in range(p):
            bend = hessian[j, j]
            pull = rest[j] + bend * new[j]
            excess = abs(pull) - penalties[j]
            value = np.copysign(min(excess / bend, bound), pull) if excess > 0 < bend else 0.0
            gain += _move(hessian, rest, new, j, value)
        if gain < TOLERANCE:
            break
        for j in range(p):
            free[j] = 0.0 < abs(new[j]) < bound
            more[j] = rest[j] - np.copysign(penalties[j], new[j]) if free[j] else 0.0
        pivot = factor(hessian, free, upper)
        if pivot < SINGULAR:
            continue
        solve(upper, more)
        share = 1.0
        for j in range(p):
            edge = np.copysign(bound, new[j]) if more[j] * new[j] > 0.0 else 0.0
            share = min(share, (edge - new[j]) / more[j]) if more[j] != 0.0 else share
        for j in range(p):
            _move(hessian, rest, new, j, new[j] + share * more[j])
    return new, pivot
