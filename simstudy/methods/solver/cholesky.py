"""Small symmetric systems that may be singular, solved without leaving compiled code.

A matrix has one array row per row, padded to whole vectors, as `square` makes it. A pivot is
relative: the share of a diagonal entry that the rows before it leave unexplained.
"""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inlined, inner, kernel
from simstudy._support.simd.arrays import cleared, cleared_scratch, empty, scratch
from simstudy._support.simd.products import COMBINE_BLOCK
from simstudy._support.simd.vector import (
    WIDE,
    Floats,
    item,
    load_wide,
    rounded_product,
    store,
    zeros_wide,
)

JITTER = 1e-13  # added to each pivot, so that a singular matrix still factors
SINGULAR = 1e-10  # a smaller pivot means that a column repeats the others
LEAST_DIAGONAL = 1e-280  # a row with a smaller one counts as zero


@inlined
def _padded(size: int) -> int:
    """Round up to a multiple of WIDE."""
    return (size + WIDE - 1) & -WIDE


@inner
def square(size: int) -> ndarray:
    """Return a square matrix of zeros, with padded rows."""
    return cleared((size, _padded(size)))


@inlined
def factor_shape(size: int) -> tuple[int, int]:
    """Return the shape of the array `upper` that `factor` fills."""
    return size + 1, _padded(size)


@inner
def blank_root(size: int) -> ndarray:
    """Return zeros for the `root` of `root_of_inverse`, with spare rows for `squared_lengths`."""
    return cleared((size + COMBINE_BLOCK, _padded(size)))


@inlined
def _explained(upper: ndarray, k: int, j: int) -> Floats:
    """Return upper[:k, k] @ upper[:k, j:j + WIDE], in four sums that do not wait for each other."""
    in_fours = k & -4  # k, rounded down to a multiple of 4
    sum0 = sum1 = sum2 = sum3 = zeros_wide(upper)
    for h in range(0, in_fours, 4):
        sum0 += load_wide(upper, (h, j)) * item(upper, (h, k))
        sum1 += load_wide(upper, (h + 1, j)) * item(upper, (h + 1, k))
        sum2 += load_wide(upper, (h + 2, j)) * item(upper, (h + 2, k))
        sum3 += load_wide(upper, (h + 3, j)) * item(upper, (h + 3, k))
    value = (sum0 + sum2) + (sum1 + sum3)
    for h in range(in_fours, k):
        value += rounded_product(load_wide(upper, (h, j)), item(upper, (h, k)))
    return value


@borrowing
def factor(matrix: ndarray, free: ndarray, upper: ndarray) -> float:
    """Fill `upper` with the Cholesky factor of the free rows and columns. Return the least pivot.

    The last row of `upper` holds the reciprocals of its diagonal, and zero where a row is not free.
    """
    size = len(matrix)
    least_pivot = 1.0
    for k in range(size):
        diagonal = item(matrix, (k, k))
        first = k & -WIDE  # the start of the vector that holds the diagonal
        scale = 0.0
        if free[k] and diagonal > LEAST_DIAGONAL:
            for j in range(first, size, WIDE):
                store(upper, (k, j), _explained(upper, k, j))
            pivot = max(1.0 - item(upper, (k, k)) / diagonal, 0.0)
            least_pivot = min(least_pivot, pivot)
            scale = 1.0 / np.sqrt((pivot + JITTER) * diagonal)
            for j in range(first, size, WIDE):
                unexplained = load_wide(matrix, (k, j)) - load_wide(upper, (k, j))
                store(upper, (k, j), rounded_product(unexplained, scale))
        else:
            if free[k]:
                least_pivot = 0.0
            for h in range(k):
                upper[h, k] = 0.0
            for j in range(first, size, WIDE):
                store(upper, (k, j), zeros_wide(upper))
        upper[size, k] = scale
    return least_pivot


@borrowing
def solve(upper: ndarray, x: ndarray) -> None:
    """Replace x by the solution of the factored system, by forward and back substitution."""
    size = len(x)
    for j in range(size):
        value = x[j]
        for k in range(j):
            value -= item(upper, (k, j)) * item(x, k)
        x[j] = value * item(upper, (size, j))
    for j in range(size - 1, -1, -1):
        value = x[j]
        for k in range(size - 1, j, -1):
            value -= item(upper, (j, k)) * item(x, k)
        x[j] = value * item(upper, (size, j))


@inner
def root_of_inverse(matrix: ndarray, root: ndarray, inverse: ndarray) -> tuple[float, float]:
    """Fill the lower triangle `root` and inverse = root.T @ root. A zero row and column stay zero.

    Returns half the log-determinant of `matrix`, and its least pivot.
    """
    size = len(matrix)
    upper = scratch(factor_shape(size))
    free = scratch(size, np.bool_)
    for j in range(size):
        free[j] = True
    pivot = factor(matrix, free, upper)

    # Solve upper.T @ root = identity, whose row j is unit[size - j:].
    unit = cleared_scratch(size + WIDE)
    unit[size] = 1.0
    half_log_det = 0.0
    for j in range(size):
        for k in range(0, j + 1, WIDE):
            value = load_wide(unit, size - j + k)
            for h in range(k, j):
                value = value - load_wide(root, (h, k)) * item(upper, (h, j))
            store(root, (j, k), value * item(upper, (size, j)))
        half_log_det -= np.log(item(upper, (size, j)))

    for k in range(0, size, WIDE):
        for j in range(size):
            value = zeros_wide(root)
            for h in range(max(j, k), size):
                value += load_wide(root, (h, k)) * item(root, (h, j))
            store(inverse, (j, k), value)
    return half_log_det, pivot


@inner
def inverted(matrix: ndarray) -> tuple[ndarray, float]:
    """Return the inverse of a padded matrix, and its least pivot."""
    inverse = square(len(matrix))
    pivot = root_of_inverse(matrix, blank_root(len(matrix)), inverse)[1]
    return inverse, pivot


@kernel
def invert(matrix: ndarray) -> tuple[ndarray, float]:
    """Return the inverse of a matrix without padding, and its least pivot."""
    size = len(matrix)
    padded = square(size)
    for j in range(size):
        for k in range(size):
            padded[j, k] = matrix[j, k]
    padded_inverse, pivot = inverted(padded)
    inverse = empty((size, size))
    for j in range(size):
        for k in range(size):
            inverse[j, k] = padded_inverse[j, k]
    return inverse, pivot


@borrowing
def standard_errors(information: ndarray, covariance: ndarray, out: ndarray) -> None:
    """Fill `out` with the standard errors: infinite for a weight that the data do not determine."""
    for j in range(len(out)):
        inflation = information[j, j] * covariance[j, j]
        out[j] = np.sqrt(covariance[j, j]) if 0.0 < inflation < 1 / SINGULAR else np.inf
