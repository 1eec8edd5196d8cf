"""Quasi-Newton steps: a covariance, corrected by what earlier steps showed of the curvature."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import inlined, inner
from simstudy._support.simd.arrays import scratch
from simstudy._support.simd.vector import item

NONE_HELD = np.int64(-1)  # a plain -1 would make numba compile its callee once more


@inlined
def dot(a: ndarray, b: ndarray) -> float:
    value = 0.0
    for k in range(len(a)):
        value += a[k] * b[k]
    return value


@inner
def direction(
    covariance: ndarray,
    j: int | np.integer,
    gradient: ndarray,
    moves: ndarray,
    turns: ndarray,
    depth: int,
    out: ndarray,
) -> None:
    """The BFGS step from `depth` secant pairs, each scaled to a product of 1. It holds w[j]."""
    p = len(out)
    rest, shares = scratch(p), scratch(depth)
    for k in range(p):
        rest[k], out[k] = -gradient[k], 0.0
    for h in range(depth - 1, -1, -1):
        shares[h] = dot(moves[h], rest)
        for k in range(p):
            rest[k] -= shares[h] * turns[h, k]
    for h in range(p):
        value = rest[h]
        for k in range(p):
            out[k] += item(covariance, (h, k)) * value
    if j >= 0:
        held = out[j] / covariance[j, j]
        for k in range(p):
            out[k] -= held * covariance[j, k]
    for h in range(depth):
        share = shares[h] - dot(turns[h], out)
        for k in range(p):
            out[k] += share * moves[h, k]
    if j >= 0:
        out[j] = 0.0
