"""Products with a covariate matrix `z`, stored as one padded array row per covariate.

They work a tile of observations at a time, so that what lies between two products stays in the
cache, which BLAS cannot offer. Their order of summation never depends on the number of threads.
"""

import numpy as np
from numpy import ndarray

from simstudy.compiled import inlined, inner
from simstudy.simd.vector import (
    Floats,
    item,
    lanes,
    load,
    load_wide,
    store,
    total,
    wide_lanes,
    zeros,
    zeros_wide,
)

TILE = 496  # a multiple of PAD, and not a power of two, whose rows would share cache sets
COMBINE_BLOCK = 5


@inner
def predict(z: ndarray, weights: ndarray, out: ndarray) -> None:
    """out = weights @ z."""
    for r in range(0, z.shape[1], wide_lanes(z)):
        value = zeros_wide(z)
        for k in range(len(z)):
            value += load_wide(z, (k, r)) * item(weights, k)
        store(out, r, value)


@inner
def correlate(z: ndarray, values: ndarray, out: ndarray) -> None:
    """out = z @ values."""
    last = len(z) - 1
    for k in range(0, len(z), 4):
        k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        s0 = s1 = s2 = s3 = zeros_wide(z)
        for r in range(0, z.shape[1], wide_lanes(z)):
            value = load_wide(values, r)
            s0 += load_wide(z, (k, r)) * value
            s1 += load_wide(z, (k1, r)) * value
            s2 += load_wide(z, (k2, r)) * value
            s3 += load_wide(z, (k3, r)) * value
        out[k], out[k1], out[k2], out[k3] = total(s0), total(s1), total(s2), total(s3)


@inlined
def _five_rows(weights: ndarray, m: int, z: ndarray, depth: int, r: int) -> Floats:
    """weights[m:m + 5, :depth] @ z[:depth], for one wide vector of columns."""
    s0 = s1 = s2 = s3 = s4 = zeros_wide(z)
    for k in range(depth):
        value = load_wide(z, (k, r))
        s0 += value * item(weights, (m, k))
        s1 += value * item(weights, (m + 1, k))
        s2 += value * item(weights, (m + 2, k))
        s3 += value * item(weights, (m + 3, k))
        s4 += value * item(weights, (m + 4, k))
    return s0, s1, s2, s3, s4


@inner
def combine(weights: ndarray, count: int, z: ndarray, start: int, size: int, out: ndarray) -> None:
    """out[:count, :size] = weights[:count] @ z[:, start:start + size].

    `weights` and `out` need COMBINE_BLOCK spare rows.
    """
    for r in range(0, size, wide_lanes(z)):
        for m in range(0, count, COMBINE_BLOCK):
            s0, s1, s2, s3, s4 = _five_rows(weights, m, z, len(z), start + r)
            store(out, (m, r), s0)
            store(out, (m + 1, r), s1)
            store(out, (m + 2, r), s2)
            store(out, (m + 3, r), s3)
            store(out, (m + 4, r), s4)


@inner
def squared_lengths(lower: ndarray, z: ndarray, out: ndarray) -> None:
    """out = ((lower @ z) ** 2).sum(axis=0), for a triangle above COMBINE_BLOCK rows of zeros."""
    for r in range(0, z.shape[1], wide_lanes(z)):
        length = zeros_wide(z)
        for m in range(0, len(z), COMBINE_BLOCK):
            s0, s1, s2, s3, s4 = _five_rows(lower, m, z, min(m + COMBINE_BLOCK, len(z)), r)
            length += s0 * s0 + s1 * s1 + s2 * s2 + s3 * s3 + s4 * s4
        store(out, r, length)


@inlined
def _accumulate(sums: Floats, a: Floats, b: Floats) -> Floats:
    return sums[0] + a * b[0], sums[1] + a * b[1], sums[2] + a * b[2]


@inner
def project(
    tile: ndarray, count: int, z: ndarray, start: int, size: int, out: ndarray, lower: bool
) -> None:
    """out[:count] += tile[:count, :size] @ z[:, start:start + size].T, or its lower triangle.

    `tile` and `out` need 3 spare rows, and `out` 2 spare columns.
    """
    last = len(z) - 1
    # Two blocks of z's rows stay in the first cache while the tile's pass through it.
    for first in range(0, len(z), 6):
        for m in range(first // 4 * 4 if lower else 0, count, 4):
            for k in range(first, min(first + 6, m + 4 if lower else len(z), len(z)), 3):
                k1, k2 = min(k + 1, last), min(k + 2, last)
                s0 = s1 = s2 = s3 = (zeros(z), zeros(z), zeros(z))
                for r in range(0, size, lanes(z)):
                    b = load(z, (k, start + r)), load(z, (k1, start + r)), load(z, (k2, start + r))
                    s0 = _accumulate(s0, load(tile, (m, r)), b)
                    s1 = _accumulate(s1, load(tile, (m + 1, r)), b)
                    s2 = _accumulate(s2, load(tile, (m + 2, r)), b)
                    s3 = _accumulate(s3, load(tile, (m + 3, r)), b)
                _add_totals(out, m, k, s0)
                _add_totals(out, m + 1, k, s1)
                _add_totals(out, m + 2, k, s2)
                _add_totals(out, m + 3, k, s3)


@inlined
def _add_totals(out: ndarray, m: int, k: int, sums: Floats) -> None:
    row, column = np.uint64(m), np.uint64(k)
    out[row, column] += total(sums[0])
    out[row, column + np.uint64(1)] += total(sums[1])
    out[row, column + np.uint64(2)] += total(sums[2])


@inner
def gram(z: ndarray, scale: ndarray, out: ndarray) -> None:
    """out = (z * scale) @ z.T, with products in the precision of `z` and sums in double."""
    p, n = z.shape
    tile = np.empty((p + 3, TILE), z.dtype)
    sums = np.zeros((p + 3, p + 2))
    for k in range(p, p + 3):
        for r in range(0, TILE, lanes(z)):
            store(tile, (k, r), zeros(z))
    for start in range(0, n, TILE):
        size = min(TILE, n - start)
        for k in range(p):
            for r in range(0, size, wide_lanes(z)):
                store(tile, (k, r), load_wide(z, (k, start + r)) * load_wide(scale, start + r))
        project(tile, p, z, start, size, sums, p > 0)
    for j in range(p):
        for k in range(j + 1):
            out[j, k] = out[k, j] = sums[j, k]
