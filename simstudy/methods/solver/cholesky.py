"""Small symmetric systems that may be singular, solved without leaving compiled code.

A matrix has one array row per row, padded to whole vectors, as `square` makes it.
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

JITTER = 1e-13  # on the unit diagonal, so that a singular matrix still factors
SINGULAR = 1e-10  # a smaller pivot means that a column repeats the others


@inlined
def padded(p: int) -> int:
    return (p + WIDE - 1) & -WIDE


@inner
def square(p: int) -> ndarray:
    return cleared((p, padded(p)))


@inlined
def factor_shape(p: int) -> tuple[int, int]:
    return p + 1, padded(p)


@inner
def blank_root(p: int) -> ndarray:
    return cleared((p + COMBINE_BLOCK, padded(p)))


@inlined
def _explained(upper: ndarray, k: int, j: int) -> Floats:
    """upper[:k, k] @ upper[:k], for a vector of columns from j on."""
    head = k & -4
    s0 = s1 = s2 = s3 = zeros_wide(upper)
    for h in range(0, head, 4):
        s0 += load_wide(upper, (h, j)) * item(upper, (h, k))
        s1 += load_wide(upper, (h + 1, j)) * item(upper, (h + 1, k))
        s2 += load_wide(upper, (h + 2, j)) * item(upper, (h + 2, k))
        s3 += load_wide(upper, (h + 3, j)) * item(upper, (h + 3, k))
    value = (s0 + s2) + (s1 + s3)
    for h in range(head, k):
        value += rounded_product(load_wide(upper, (h, j)), item(upper, (h, k)))
    return value


@borrowing
def factor(matrix: ndarray, free: ndarray, upper: ndarray) -> float:
    """Cholesky factor of the free rows and columns; returns the smallest relative pivot.

    The last row of `upper` holds the reciprocals of its diagonal, and zero where a row is not free.
    """
    p, smallest = len(matrix), 1.0
    for k in range(p):
        diagonal, scale = item(matrix, (k, k)), 0.0
        if free[k] and diagonal > 1e-280:
            for j in range(k & -WIDE, p, WIDE):
                store(upper, (k, j), _explained(upper, k, j))
            pivot = max(1.0 - item(upper, (k, k)) / diagonal, 0.0)
            smallest, scale = min(smallest, pivot), 1.0 / np.sqrt((pivot + JITTER) * diagonal)
            for j in range(k & -WIDE, p, WIDE):
                rest = load_wide(matrix, (k, j)) - load_wide(upper, (k, j))
                store(upper, (k, j), rounded_product(rest, scale))
        else:
            smallest = 0.0 if free[k] else smallest
            for h in range(k):
                upper[h, k] = 0.0
            for j in range(k & -WIDE, p, WIDE):
                store(upper, (k, j), zeros_wide(upper))
        upper[p, k] = scale
    return smallest


@borrowing
def solve(upper: ndarray, x: ndarray) -> None:
    """Replace x by the solution of the factored system."""
    p = len(x)
    for j in range(p):
        value = x[j]
        for k in range(j):
            value -= item(upper, (k, j)) * item(x, k)
        x[j] = value * item(upper, (p, j))
    for j in range(p - 1, -1, -1):
        value = x[j]
        for k in range(p - 1, j, -1):
            value -= item(upper, (j, k)) * item(x, k)
        x[j] = value * item(upper, (p, j))


@inner
def root_of_inverse(matrix: ndarray, root: ndarray, inverse: ndarray) -> tuple[float, float]:
    """Fill the lower triangle `root` and inverse = root.T @ root. A zero row and column stay zero.

    Returns half the log-determinant of `matrix`, and its smallest relative pivot.
    """
    p = len(matrix)
    upper, free, unit = scratch(factor_shape(p)), scratch(p, np.bool_), cleared_scratch(p + WIDE)
    for j in range(p):
        free[j] = True
    pivot, half_log, unit[p] = factor(matrix, free, upper), 0.0, 1.0
    for j in range(p):
        for k in range(0, j + 1, WIDE):
            value = load_wide(unit, p - j + k)
            for h in range(k, j):
                value = value - load_wide(root, (h, k)) * item(upper, (h, j))
            store(root, (j, k), value * item(upper, (p, j)))
        half_log -= np.log(item(upper, (p, j)))
    for k in range(0, p, WIDE):
        for j in range(p):
            value = zeros_wide(root)
            for h in range(max(j, k), p):
                value += load_wide(root, (h, k)) * item(root, (h, j))
            store(inverse, (j, k), value)
    return half_log, pivot


@inner
def inverted(matrix: ndarray) -> tuple[ndarray, float]:
    """The inverse and the smallest relative pivot."""
    inverse = square(len(matrix))
    return inverse, root_of_inverse(matrix, blank_root(len(matrix)), inverse)[1]


@kernel
def invert(matrix: ndarray) -> tuple[ndarray, float]:
    """As `inverted`, of a matrix without padding."""
    p = len(matrix)
    wide, out = square(p), empty((p, p))
    for j in range(p):
        for k in range(p):
            wide[j, k] = matrix[j, k]
    inverse, pivot = inverted(wide)
    for j in range(p):
        for k in range(p):
            out[j, k] = inverse[j, k]
    return out, pivot


@borrowing
def standard_errors(information: ndarray, covariance: ndarray, out: ndarray) -> None:
    """Infinite for a weight that the data do not determine."""
    for j in range(len(out)):
        inflation = information[j, j] * covariance[j, j]
        out[j] = np.sqrt(covariance[j, j]) if 0.0 < inflation < 1 / SINGULAR else np.inf
