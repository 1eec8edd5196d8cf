"""One neuron's weights under a Gaussian prior, by Laplace's method with a correction for skew."""

import numpy as np
from numpy import ndarray

from simstudy.compiled import kernel
from simstudy.methods.solver.leverage import blank_root, root_of_inverse, skew
from simstudy.methods.solver.newton import SINGLE_PIVOT, move_to, set_up, update_hessian
from simstudy.methods.solver.secant import dot
from simstudy.simd.products import correlate

MAX_STEPS = 50
TOLERANCE = 1e-3  # on the gain of the last step, which is still taken


@kernel
def fit_posterior(
    z: ndarray, spikes: ndarray, trials: ndarray, w: ndarray, precision: ndarray, pull: ndarray
) -> tuple[ndarray, ndarray]:
    """Moves w to the mode, and returns the means and variances. `pull` is precision * mean."""
    p, problem = len(z), set_up(z, spikes, trials)
    for k in range(p):
        problem.precision[k], problem.centre[k] = precision[k], pull[k] / precision[k]
    root, covariance, score, step = blank_root(p), np.empty((p, p)), np.empty(p), np.empty(p)
    objective, single = move_to(problem, w), p > 0
    for _ in range(MAX_STEPS):
        while True:
            update_hessian(problem, single)
            if root_of_inverse(problem.hessian, root, covariance)[1] >= SINGLE_PIVOT or not single:
                break
            single = False
        correlate(z, problem.residual, score)
        for k in range(p):
            score[k] += pull[k] - precision[k] * w[k]
        for k in range(p):
            step[k] = dot(covariance[k], score)
            w[k] += step[k]
        if dot(step, score) < TOLERANCE:
            break
        value = move_to(problem, w)
        while value > objective + 1e-9 * (objective + 1):
            for k in range(p):
                step[k] /= 2
                w[k] -= step[k]
            value = move_to(problem, w)
        objective = value
    # Where failures are rare the posterior is skewed, and its mean lies beyond its mode.
    skew(problem, root, single, score)
    means, variances = np.empty(p), np.empty(p)
    for k in range(p):
        means[k], variances[k] = w[k] - dot(covariance[k], score), covariance[k, k]
    return means, variances
