"""One neuron's weights under a Gaussian prior, by Laplace's method with a correction for skew."""

import numpy as np
from numpy import ndarray

from simstudy.compiled import inner, kernel
from simstudy.methods.solver.cholesky import blank_root, factor, factor_shape, solve, square
from simstudy.methods.solver.leverage import skew, update_covariance
from simstudy.methods.solver.newton import column_sums, move_to, narrowed, set_up, take_step
from simstudy.methods.solver.secant import dot
from simstudy.simd.arrays import cleared, empty, scratch

MAX_STEPS = 50
TOLERANCE = 1e-3  # on the gain of the last step, which is still taken
MAX_FORESEEN = 20.0  # a larger gain lies beyond where a quadratic model holds


@kernel
def prepare_posterior(z: ndarray) -> tuple[tuple[ndarray, bool], ndarray]:
    """`narrow` and `local`, for all of a neuron's calls of `fit_posterior`."""
    return narrowed(z), cleared((len(z) + 1, len(z)))


@inner
def _foresee(local: ndarray, w: ndarray, precision: ndarray, pull: ndarray) -> None:
    """Move w to the mode of the likelihood's quadratic model under this prior."""
    p = len(w)
    hessian, upper, free = square(p), scratch(factor_shape(p)), scratch(p, np.bool_)
    score, step = scratch(p), scratch(p)
    for j in range(p):
        for k in range(p):
            hessian[j, k] = local[j, k] + precision[j] * (j == k)
        step[j] = score[j] = local[p, j] + pull[j] - precision[j] * w[j]
        free[j] = local[j, j] > 0.0
    factor(hessian, free, upper)
    solve(upper, step)
    if 0.0 < dot(step, score) < MAX_FORESEEN:
        for k in range(p):
            w[k] += step[k]


@kernel
def fit_posterior(
    z: ndarray,
    spikes: ndarray,
    trials: ndarray,
    narrow: tuple[ndarray, bool],
    local: ndarray,
    w: ndarray,
    precision: ndarray,
    pull: ndarray,
) -> tuple[ndarray, ndarray]:
    """Moves w to the mode, and returns the means and variances. `pull` is precision * mean.

    `local` holds the likelihood's Hessian above its score at w, or zeros. It is kept up to date,
    and saves the first pass over the data when only the prior has changed.
    """
    p, problem = len(z), set_up(z, narrow, spikes, trials)
    root, covariance = blank_root(p), square(p)
    score, step, bounds = empty(p), empty(p), empty(p)
    for k in range(p):
        problem.precision[k], problem.centre[k] = precision[k], pull[k] / precision[k]
        bounds[k] = np.inf
    _foresee(local, w, precision, pull)
    objective, single = move_to(problem, w), p > 0
    for steps in range(MAX_STEPS + 1):
        single = update_covariance(problem, root, covariance, single)[2]
        column_sums(problem, problem.residual, score)
        for k in range(p):
            score[k] += pull[k] - precision[k] * w[k]
        for k in range(p):
            step[k] = dot(score, covariance[k])
        gain = dot(step, score)
        if gain < TOLERANCE or steps == MAX_STEPS:
            break
        objective = take_step(problem, w, step, bounds, objective, gain, np.inf)[0]
    for j in range(p):
        w[j] += step[j] * (gain < TOLERANCE)
        local[p, j] = precision[j] * w[j] - pull[j]
        for k in range(p):
            local[j, k] = problem.hessian[j, k] - precision[j] * (j == k)
    # Where failures are rare the posterior is skewed, and its mean lies beyond its mode.
    skew(problem, root, single, problem.slope)
    column_sums(problem, problem.slope, score)
    means, variances = empty(p), empty(p)
    for k in range(p):
        means[k], variances[k] = w[k] - dot(score, covariance[k]), covariance[k, k]
    return means, variances
