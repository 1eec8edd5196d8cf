"""Laplace's method for binomial counts whose log-odds have a Gaussian prior.

In each of many small problems, spikes[i] is binomial with trials[i] and the log-odds
offset[i] + f[i]. The effect f has the prior N(0, K), and W is the diagonal matrix of the binomial
variances. Newton's method finds the mode of f. Its step has Rasmussen and Williams' form, which
inverts B = I + W^1/2 K W^1/2 and never K.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, kernel
from simstudy._support.simd.vector import WIDE, item, load_wide, store, total, zeros_wide
from simstudy.methods.solver.padding import padded_length

MAX_STEP = 2.0  # in log-odds: a full Newton step overshoots a tall peak
MAX_ITERATIONS = 30
TOLERANCE = 0.1  # on the last step, whose error is about half its square
LEAST_VARIANCE = 1e-30  # so that a count without trials divides nothing by 0
_N_VECTORS = 4  # rows of the workspace beyond those of B


class Binomials(NamedTuple):
    """The data of many problems. Each array is (problems, cells)."""

    spikes: ndarray
    trials: ndarray
    offset: ndarray  # the log-odds without any effect


class Mode(NamedTuple):
    """The posterior modes of many problems, which are the first axis of each array."""

    effect: ndarray  # f
    residual: ndarray  # K^-1 f, which at the mode is observed minus expected spikes
    variance: ndarray  # the diagonal of W
    precision: ndarray  # (K + W^-1)^-1
    converged: ndarray

    def at(self, problems: ndarray) -> "Mode":
        """Return the modes of some of the problems."""
        return Mode(*(array[problems] for array in self))


def find_modes(
    data: Binomials, covariance: ndarray, start: ndarray, steps: int = MAX_ITERATIONS
) -> Mode:
    """Find each problem's mode, in at most `steps` Newton steps from the effects `start`.

    `covariance` holds each problem's K: (problems, cells, cells).
    """
    mode = Mode(
        effect=start.astype(float, order="C"),
        residual=np.empty(start.shape),
        variance=np.empty(start.shape),
        precision=np.empty(covariance.shape),
        converged=np.zeros(len(start), bool),
    )
    width = padded_length(start.shape[1], WIDE)
    workspace = _aligned_zeros(width + _N_VECTORS, width)
    problems = tuple(np.ascontiguousarray(array) for array in (*data, covariance))
    _newton(problems, tuple(mode), workspace, steps)
    return mode


def _aligned_zeros(n_rows: int, width: int) -> ndarray:
    """Return a matrix of zeros that starts on a cache line."""
    buffer = np.zeros(n_rows * width + WIDE)
    first = (-buffer.ctypes.data // buffer.itemsize) % WIDE
    return buffer[first : first + n_rows * width].reshape(n_rows, width)


@kernel
def _newton(
    problems: tuple[ndarray, ...], mode: tuple[ndarray, ...], workspace: ndarray, steps: int
) -> None:
    """Fill the arrays of `mode`. The first rows of `workspace` hold B, and then -B^-1."""
    spikes, trials, offset, covariance = problems
    effect, residual, variance, precision, converged = mode
    n = effect.shape[1]
    column = workspace[-1]
    root = workspace[-2]  # the diagonal of W^1/2
    working = workspace[-3]  # W^1/2 times the working response
    step = workspace[-4]
    for k in range(len(effect)):
        f = effect[k]
        prior = covariance[k]
        for _ in range(steps):
            for i in range(n):
                p = 1 / (1 + np.exp(-offset[k, i] - f[i]))
                variance[k, i] = trials[k, i] * p * (1 - p)
                root[i] = np.sqrt(variance[k, i] + LEAST_VARIANCE)
                working[i] = root[i] * f[i] + (spikes[k, i] - trials[k, i] * p) / root[i]
            _write_system(prior, root, workspace)
            _invert_negated(workspace, n, column)
            _write_residual(workspace, root, working, residual[k])
            if _take_step(prior, residual[k], step, f) < TOLERANCE:
                converged[k] = True
                break
        out = precision[k]
        for i in range(n):
            for j in range(n):
                out[i, j] = -root[i] * root[j] * workspace[i, j]


@borrowing
def _write_system(prior: ndarray, root: ndarray, out: ndarray) -> None:
    """Write the lower triangle of B, with zeros up to the end of each row's last vector."""
    for i in range(len(prior)):
        for j in range(i + 1):
            out[i, j] = root[i] * root[j] * prior[i, j]
        out[i, i] += 1
        for j in range(i + 1, (i // WIDE + 1) * WIDE):
            out[i, j] = 0


@borrowing
def _invert_negated(matrix: ndarray, n: int, column: ndarray) -> None:
    """Replace a positive definite (n, n) matrix, given by its lower triangle, by minus its inverse.

    This is the sweep operator. B has no eigenvalue under 1, so it needs none of the guards that
    `cholesky` has for singular matrices, and sweeping in place is faster than that inverse.
    """
    for k in range(n):
        _sweep(matrix, n, k, column)
    for i in range(n):
        for j in range(i):
            matrix[j, i] = matrix[i, j]


@borrowing
def _sweep(matrix: ndarray, n: int, k: int, column: ndarray) -> None:
    """Sweep the lower triangle of a symmetric matrix on the pivot k."""
    for i in range(k):
        column[i] = matrix[k, i]
    for i in range(k, n):
        column[i] = matrix[i, k]
    reciprocal = 1 / column[k]
    for j in range(0, n, WIDE):
        scaled = load_wide(column, j) * reciprocal
        for i in range(j, n):
            store(matrix, (i, j), load_wide(matrix, (i, j)) - scaled * item(column, i))
    for i in range(k):
        matrix[k, i] = column[i] * reciprocal
    for i in range(k, n):
        matrix[i, k] = column[i] * reciprocal
    matrix[k, k] = -reciprocal


@borrowing
def _write_residual(minus_inverse: ndarray, root: ndarray, working: ndarray, out: ndarray) -> None:
    """Set out = W^1/2 B^-1 working, which is K^-1 f after a full step."""
    n = len(out)
    for i in range(n):
        sums = zeros_wide(minus_inverse)
        for j in range(0, n, WIDE):
            sums += load_wide(minus_inverse, (i, j)) * load_wide(working, j)
        out[i] = -root[i] * total(sums)


@borrowing
def _take_step(prior: ndarray, residual: ndarray, step: ndarray, f: ndarray) -> float:
    """Move f towards K @ residual, by at most MAX_STEP. Return the size of the full step."""
    n = len(f)
    for i in range(n):
        step[i] = -f[i]
    for i in range(n):
        for j in range(n):
            step[j] += prior[i, j] * residual[i]
    largest = 0.0
    for i in range(n):
        largest = max(largest, abs(step[i]))
    for i in range(n):
        f[i] += step[i] * min(1.0, MAX_STEP / largest)
    return largest
