"""The covariance of the weights, the variance of each row's predictor, and the skew it brings."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inner
from simstudy._support.simd.arrays import scratch
from simstudy._support.simd.products import squared_lengths
from simstudy._support.simd.vector import WIDE, item, load_wide, maximum, store
from simstudy.methods.solver.cholesky import root_of_inverse
from simstudy.methods.solver.newton import SINGLE_PIVOT, Problem, update_hessian


@borrowing
def update_covariance(
    problem: Problem, root: ndarray, covariance: ndarray, single: bool
) -> tuple[float, float, bool]:
    """As `root_of_inverse` of the Hessian, and whether single precision did serve."""
    while True:
        update_hessian(problem, single)
        half_log, pivot = root_of_inverse(problem.hessian, root, covariance)
        if not single or pivot >= SINGLE_PIVOT:
            return half_log, pivot, single
        single = False


@inner
def _single_lengths(root: ndarray, z: ndarray, work: ndarray, out: ndarray) -> None:
    rounded = scratch(root.shape, np.float32)
    for j in range(len(root)):
        for k in range(root.shape[1]):
            rounded[j, k] = item(root, (j, k))
    squared_lengths(rounded, z, work)
    for r in range(len(out)):
        out[r] = item(work, r)


@borrowing
def skew(problem: Problem, root: ndarray, single: bool, out: ndarray) -> None:
    """Each row's leverage * (1/2 - p). As a residual, it gives the score of Firth's penalty."""
    if single:
        _single_lengths(root, problem.z_single, problem.curvature_single, out)
    else:
        squared_lengths(root, problem.z, out)
    for r in range(0, len(out), WIDE):
        expected = load_wide(problem.spikes, r) - load_wide(problem.residual, r)
        p = expected / maximum(load_wide(problem.trials, r), 1e-300)
        store(out, r, load_wide(out, r) * load_wide(problem.curvature, r) * (0.5 - p))
