"""Quasi-Newton steps: a covariance, corrected by what earlier steps showed of the curvature.

A secant pair is a step (a row of `moves`) and the change of the gradient over it (a row of
`turns`), both scaled so that their product is 1.
"""

from typing import cast

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import inlined, inner
from simstudy._support.simd.arrays import scratch
from simstudy._support.simd.vector import item
from simstudy.methods.solver.elementwise import dot

# A plain -1 or 0 would make numba compile the function that it is passed to once more.
NONE_HELD = cast(int, np.int64(-1))
NO_PAIRS = cast(int, np.int64(0))


@inner
def bfgs_step(
    covariance: ndarray,
    held: int,
    gradient: ndarray,
    moves: ndarray,
    turns: ndarray,
    n_pairs: int,
    step: ndarray,
) -> None:
    """Fill `step` by the two-loop recursion of L-BFGS. It leaves the weight `held` as it is."""
    n_weights = len(step)
    score = scratch(n_weights)
    shares = scratch(n_pairs)
    for k in range(n_weights):
        score[k] = -gradient[k]
    for pair in range(n_pairs - 1, -1, -1):
        shares[pair] = dot(moves[pair], score)
        for k in range(n_weights):
            score[k] -= shares[pair] * turns[pair, k]
    _newton_step(covariance, held, score, step)
    for pair in range(n_pairs):
        share = shares[pair] - dot(turns[pair], step)
        for k in range(n_weights):
            step[k] += share * moves[pair, k]
    if held >= 0:
        step[held] = 0.0


@inlined
def _newton_step(covariance: ndarray, held: int, score: ndarray, step: ndarray) -> None:
    """Set step = covariance @ score, conditional on the weight `held` staying where it is."""
    n_weights = len(step)
    for k in range(n_weights):
        step[k] = 0.0
    for j in range(n_weights):
        value = score[j]
        for k in range(n_weights):
            step[k] += item(covariance, (j, k)) * value
    if held >= 0:
        share = step[held] / covariance[held, held]
        for k in range(n_weights):
            step[k] -= share * covariance[held, k]
