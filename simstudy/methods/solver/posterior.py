"""One neuron's weights under a Gaussian prior, by Laplace's method with a correction for skew."""

from numpy import ndarray

from simstudy._support.compiled import borrowing, kernel
from simstudy._support.simd.arrays import empty
from simstudy.methods.solver.cholesky import blank_root, square
from simstudy.methods.solver.elementwise import dot
from simstudy.methods.solver.leverage import skew, update_covariance
from simstudy.methods.solver.problem import SINGLE, Problem, column_sums, move_to, narrowed, set_up

MAX_STEPS = 50
TOLERANCE = 1e-3  # on the gain of the last step, which is still taken
ROUNDING = 1e-9  # a relative rise of the objective that counts as none


@kernel
def narrow_design(z: ndarray) -> tuple[ndarray, bool]:
    """Return the argument `narrow` of `fit_posterior`, which all of a neuron's calls can share."""
    return narrowed(z)


@kernel
def fit_posterior(
    padded: tuple[ndarray, ndarray, ndarray],
    narrow: tuple[ndarray, bool],
    w: ndarray,
    precision: ndarray,
    pull: ndarray,
) -> tuple[ndarray, ndarray]:
    """Move w to the posterior mode by Newton's steps. Return the posterior means and variances.

    Each weight's prior is given by its `precision`, and by pull = precision * mean.
    """
    z, spikes, trials = padded
    n_weights = len(z)
    problem = set_up(z, narrow, spikes, trials)
    for k in range(n_weights):
        problem.precision[k] = precision[k]
        problem.centre[k] = pull[k] / precision[k]
    root = blank_root(n_weights)
    covariance = square(n_weights)
    score = empty(n_weights)
    step = empty(n_weights)
    objective = move_to(problem, w)
    single = SINGLE
    for _ in range(MAX_STEPS):
        single = update_covariance(problem, single, root, covariance)[2]
        column_sums(problem, problem.residual, score)
        for k in range(n_weights):
            score[k] += pull[k] - precision[k] * w[k]
        for k in range(n_weights):
            step[k] = dot(score, covariance[k])
            w[k] += step[k]
        if dot(step, score) < TOLERANCE:
            break
        objective = _halve_step(problem, w, step, objective + ROUNDING * (objective + 1))

    # Where failures are rare the posterior is skewed, and its mean lies beyond its mode.
    skew(problem, root, single, problem.slope)
    column_sums(problem, problem.slope, score)
    means = empty(n_weights)
    variances = empty(n_weights)
    for k in range(n_weights):
        means[k] = w[k] - dot(score, covariance[k])
        variances[k] = covariance[k, k]
    return means, variances


@borrowing
def _halve_step(problem: Problem, w: ndarray, step: ndarray, ceiling: float) -> float:
    """Take back half of the step that led to w, until the objective is at most `ceiling`.

    Returns that objective.
    """
    objective = move_to(problem, w)
    while objective > ceiling:
        for k in range(len(w)):
            step[k] /= 2
            w[k] -= step[k]
        objective = move_to(problem, w)
    return objective
