"""Small symmetric systems that may be singular, solved without leaving compiled code."""

import numpy as np
from numpy import ndarray

from simstudy.compiled import inlined, inner, kernel
from simstudy.simd.vector import item, load, total, zeros

JITTER = 1e-13  # on the unit diagonal, so that a singular matrix still factors
SINGULAR = 1e-10  # a smaller pivot means that a column repeats the others


@inlined
def _dot(a: ndarray, i: int, b: ndarray, j: int, size: int) -> float:
    """a[i, :size] @ b[j, :size]."""
    head = size & ~3
    sums = zeros(a)
    for k in range(0, head, 4):
        sums += load(a, (i, k)) * load(b, (j, k))
    value = total(sums)
    for k in range(head, size):
        value += item(a, (i, k)) * item(b, (j, k))
    return value


@inner
def factor(matrix: ndarray, free: ndarray, lower: ndarray) -> float:
    """Cholesky factor of the free rows and columns; returns the smallest relative pivot.

    The diagonal of `lower` holds reciprocals, and zero for a row that is not free.
    """
    smallest = 1.0
    for j in range(len(matrix)):
        if not (free[j] and matrix[j, j] > 1e-280):
            smallest = 0.0 if free[j] else smallest
            for k in range(j + 1):
                lower[j, k] = 0.0
            continue
        for k in range(j):
            lower[j, k] = (matrix[j, k] - _dot(lower, j, lower, k, k)) * lower[k, k]
        pivot = max(1.0 - _dot(lower, j, lower, j, j) / matrix[j, j], 0.0)
        smallest = min(smallest, pivot)
        lower[j, j] = 1.0 / np.sqrt((pivot + JITTER) * matrix[j, j])
    return smallest


@inner
def solve(lower: ndarray, x: ndarray) -> None:
    """Replace x by the solution of the factored system."""
    for j in range(len(x)):
        value = x[j]
        for k in range(j):
            value -= lower[j, k] * x[k]
        x[j] = value * lower[j, j]
    for j in range(len(x) - 1, -1, -1):
        value = x[j] = x[j] * lower[j, j]
        for k in range(j):
            x[k] -= item(lower, (j, k)) * value


@kernel
def invert(matrix: ndarray) -> tuple[ndarray, float]:
    """The inverse and the smallest relative pivot. A zero row and column stay zero."""
    p = len(matrix)
    free = np.empty(p, np.bool_)
    for j in range(p):
        free[j] = True
    lower, inverse = np.empty((p, p)), np.zeros((p, p))
    pivot = factor(matrix, free, lower)
    for j in range(p):
        inverse[j, j] = 1.0
        solve(lower, inverse[j])
    return inverse, pivot


@inner
def standard_errors(information: ndarray, covariance: ndarray, out: ndarray) -> None:
    """Infinite for a weight that the data do not determine."""
    for j in range(len(out)):
        inflation = information[j, j] * covariance[j, j]
        out[j] = np.sqrt(covariance[j, j]) if 0.0 < inflation < 1 / SINGULAR else np.inf
