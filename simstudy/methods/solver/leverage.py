"""The variance of each row's linear predictor, and the skew that goes with it."""

import numpy as np
from numpy import ndarray

from simstudy.compiled import inner
from simstudy.methods.solver.cholesky import factor
from simstudy.methods.solver.likelihood import logistic
from simstudy.methods.solver.newton import Problem
from simstudy.simd.products import COMBINE_BLOCK, correlate, squared_lengths
from simstudy.simd.vector import WIDE, item, load_wide, store


@inner
def root_of_inverse(hessian: ndarray, root: ndarray, covariance: ndarray) -> tuple[float, float]:
    """Fill the lower triangle `root` and covariance = root.T @ root, the inverse of `hessian`.

    Returns half the log-determinant of `hessian`, and its smallest relative pivot.
    """
    p = len(hessian)
    lower, free = np.empty((p, p)), np.empty(p, np.bool_)
    for j in range(p):
        free[j] = True
    pivot, half_log = factor(hessian, free, lower), 0.0
    for j in range(p):
        for k in range(p):
            root[j, k], covariance[j, k] = k == j, 0.0
        for h in range(j):
            value = lower[j, h]
            for k in range(h + 1):
                root[j, k] -= value * item(root, (h, k))
        for k in range(j + 1):
            root[j, k] *= lower[j, j]
        half_log -= np.log(lower[j, j])
    for h in range(p):
        for j in range(h + 1):
            value = root[h, j]
            for k in range(h + 1):
                covariance[j, k] += value * item(root, (h, k))
    return half_log, pivot


@inner
def blank_root(p: int) -> ndarray:
    return np.zeros((p + COMBINE_BLOCK, p))


@inner
def skew(problem: Problem, root: ndarray, single: bool | np.bool_, out: ndarray) -> None:
    """The sum over rows of leverage * (1/2 - p) * z, which is the score of Firth's penalty."""
    terms = problem.slope  # free between steps
    if single:
        rounded = np.empty(root.shape, np.float32)
        for j in range(len(root)):
            for k in range(root.shape[1]):
                rounded[j, k] = root[j, k]
        squared_lengths(rounded, problem.z_single, problem.curvature_single)
        for r in range(len(terms)):
            terms[r] = problem.curvature_single[r]
    else:
        squared_lengths(root, problem.z, terms)
    for r in range(0, len(terms), WIDE):
        leverage = load_wide(terms, r) * load_wide(problem.curvature, r)
        store(terms, r, leverage * (0.5 - logistic(load_wide(problem.eta, r))[0]))
    correlate(problem.z, terms, out)
