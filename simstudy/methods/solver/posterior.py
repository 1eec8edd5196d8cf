"""One neuron's weights under a Gaussian prior, by Laplace's method with a correction for skew."""

from numpy import ndarray

from simstudy._support.compiled import kernel
from simstudy._support.simd.arrays import empty
from simstudy.methods.solver.cholesky import blank_root, square
from simstudy.methods.solver.leverage import skew, update_covariance
from simstudy.methods.solver.newton import column_sums, move_to, narrowed, set_up
from simstudy.methods.solver.secant import dot

MAX_STEPS = 50
TOLERANCE = 1e-3  # on the gain of the last step, which is still taken


@kernel
def narrow_design(z: ndarray) -> tuple[ndarray, bool]:
    """`narrow`, for all of a neuron's calls of `fit_posterior`."""
    return narrowed(z)


@kernel
def fit_posterior(
    z: ndarray,
    narrow: tuple[ndarray, bool],
    spikes: ndarray,
    trials: ndarray,
    w: ndarray,
    precision: ndarray,
    pull: ndarray,
) -> tuple[ndarray, ndarray]:
    """Moves w to the mode, and returns the means and variances. `pull` is precision * mean."""
    p, problem = len(z), set_up(z, narrow, spikes, trials)
    for k in range(p):
        problem.precision[k], problem.centre[k] = precision[k], pull[k] / precision[k]
    root, covariance, score, step = blank_root(p), square(p), empty(p), empty(p)
    objective, single = move_to(problem, w), p > 0
    for _ in range(MAX_STEPS):
        single = update_covariance(problem, root, covariance, single)[2]
        column_sums(problem, problem.residual, score)
        for k in range(p):
            score[k] += pull[k] - precision[k] * w[k]
        for k in range(p):
            step[k] = dot(score, covariance[k])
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
    skew(problem, root, single, problem.slope)
    column_sums(problem, problem.slope, score)
    means, variances = empty(p), empty(p)
    for k in range(p):
        means[k], variances[k] = w[k] - dot(score, covariance[k]), covariance[k, k]
    return means, variances
