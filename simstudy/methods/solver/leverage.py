"""The covariance of the weights, the leverage of each row, and the skew that it brings."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inner
from simstudy._support.simd.arrays import scratch
from simstudy._support.simd.products import squared_lengths
from simstudy._support.simd.vector import WIDE, item, load_wide, maximum, store
from simstudy.methods.solver.cholesky import root_of_inverse
from simstudy.methods.solver.problem import DOUBLE, SINGLE_PIVOT, Problem, update_hessian


@borrowing
def update_covariance(
    problem: Problem, single: bool, root: ndarray, covariance: ndarray
) -> tuple[float, float, bool]:
    """Compute the Hessian, and fill covariance = root.T @ root with its inverse.

    `single` allows single precision. Returns what `root_of_inverse` does, and whether that served.
    """
    while True:
        update_hessian(problem, single)
        half_log_det, pivot = root_of_inverse(problem.hessian, root, covariance)
        if not single or pivot >= SINGLE_PIVOT:
            return half_log_det, pivot, single
        single = DOUBLE


@borrowing
def skew(problem: Problem, root: ndarray, single: bool, out: ndarray) -> None:
    """Fill `out` with each row's leverage * (1/2 - p), whose `column_sums` are Firth's score.

    The leverage is the row's curvature times the variance of its predictor, |root @ z|**2.
    """
    if single:
        _squared_lengths_in_single(root, problem.z_single, problem.curvature_single, out)
    else:
        squared_lengths(root, problem.z, out)
    for r in range(0, len(out), WIDE):
        expected = load_wide(problem.spikes, r) - load_wide(problem.residual, r)
        p = expected / maximum(load_wide(problem.trials, r), 1e-300)  # padding has no trials
        store(out, r, load_wide(out, r) * load_wide(problem.curvature, r) * (0.5 - p))


@inner
def _squared_lengths_in_single(root: ndarray, z: ndarray, work: ndarray, out: ndarray) -> None:
    """Fill `out` as `squared_lengths` does, from `z` and `work` in single precision."""
    root_single = scratch(root.shape, np.float32)
    for j in range(len(root)):
        for k in range(root.shape[1]):
            root_single[j, k] = item(root, (j, k))
    squared_lengths(root_single, z, work)
    for r in range(len(out)):
        out[r] = item(work, r)
