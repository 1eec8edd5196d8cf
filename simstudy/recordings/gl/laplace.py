"""The posterior of a correlogram's log-odds under a Gaussian prior, by Laplace's method."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import inner, kernel
from simstudy._support.simd.vector import WIDE, item, load_wide, store, total, zeros_wide
from simstudy.recordings.gl.correlograms import Correlograms

MAX_STEP = 2.0  # in log-odds: a full Newton step overshoots a tall peak
MAX_ITERATIONS = 30
TOLERANCE = 0.1  # on the last step, whose error is about half its square


class Mode(NamedTuple):
    """For each pair, with log-odds f, prior covariance K and binomial variances W."""

    effect: ndarray  # f
    pull: ndarray  # K^-1 f, which at the mode is observed minus expected spikes
    variance: ndarray  # W
    precision: ndarray  # (K + W^-1)^-1
    converged: ndarray


def find_modes(
    data: Correlograms, covariance: ndarray, start: ndarray, steps: int = MAX_ITERATIONS
) -> Mode:
    """`covariance` is (pairs, cells, cells)."""
    mode = Mode(
        start.astype(float, order="C"),
        np.empty(start.shape),
        np.empty(start.shape),
        np.empty(covariance.shape),
        np.zeros(len(start), bool),
    )
    width = -(-start.shape[1] // WIDE) * WIDE
    room = np.zeros((width + 4) * width + WIDE)
    room = room[-room.ctypes.data // 8 % WIDE :][: (width + 4) * width]  # on a cache line
    arrays = tuple(np.ascontiguousarray(array) for array in (*data, covariance))
    _newton(arrays, tuple(mode), room.reshape(-1, width), steps)
    return mode


@inner
def _invert(matrix: ndarray, n: int, column: ndarray) -> None:
    """The sweep operator: a positive definite lower triangle becomes minus its inverse's."""
    for k in range(n):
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


@kernel
def _newton(
    given: tuple[ndarray, ...], mode: tuple[ndarray, ...], room: ndarray, steps: int
) -> None:
    """Rasmussen and Williams' form of the step, which inverts I + W^1/2 K W^1/2 and never K."""
    spikes, trials, offset, covariance = given
    effect, pull, variance, precision, converged = mode
    n, column, root, working, step = effect.shape[1], room[-1], room[-2], room[-3], room[-4]
    for pair in range(len(effect)):
        f, prior, out = effect[pair], covariance[pair], precision[pair]
        for _ in range(steps):
            for i in range(n):
                p = 1 / (1 + np.exp(-offset[pair, i] - f[i]))
                variance[pair, i] = trials[pair, i] * p * (1 - p)
                root[i] = np.sqrt(variance[pair, i] + 1e-30)
                working[i] = root[i] * f[i] + (spikes[pair, i] - trials[pair, i] * p) / root[i]
            for i in range(n):
                for j in range(i + 1):
                    room[i, j] = root[i] * root[j] * prior[i, j]
                room[i, i] += 1
                for j in range(i + 1, (i // WIDE + 1) * WIDE):
                    room[i, j] = 0
            _invert(room, n, column)
            for i in range(n):
                for j in range(i):
                    room[j, i] = room[i, j]
            largest = 0.0
            for i in range(n):
                sums = zeros_wide(room)
                for j in range(0, n, WIDE):
                    sums += load_wide(room, (i, j)) * load_wide(working, j)
                pull[pair, i] = -root[i] * total(sums)
                step[i] = -f[i]
            for i in range(n):
                for j in range(n):
                    step[j] += prior[i, j] * pull[pair, i]
            for i in range(n):
                largest = max(largest, abs(step[i]))
            for i in range(n):
                f[i] += step[i] * min(1.0, MAX_STEP / largest)
            if largest < TOLERANCE:
                converged[pair] = True
                break
        for i in range(n):
            for j in range(n):
                out[i, j] = -root[i] * root[j] * room[i, j]
