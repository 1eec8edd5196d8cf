"""Products with a covariate matrix `z`, stored as one padded array row per covariate.

They work a tile of observations at a time, so that what lies between two products stays in the
cache, which BLAS cannot offer. Their order of summation never depends on the number of threads.
"""

from numpy import ndarray

from simstudy._support.compiled import borrowing, inlined, inner
from simstudy._support.simd.arrays import cleared_scratch, scratch
from simstudy._support.simd.blocks import (
    add_totals,
    height,
    load_like,
    load_long,
    load_stack,
    long_lanes,
    repeated,
    store_long,
    zeros_long,
    zeros_register,
)
from simstudy._support.simd.vector import (
    Floats,
    item,
    lanes,
    load,
    load_wide,
    store,
    total,
    zeros,
    zeros_wide,
)

TILE = 496  # a multiple of PAD, and not a power of two, whose rows would share cache sets
COMBINE_BLOCK = 5
PANEL = 12  # rows of z that stay in the first cache while a tile's pass through it


@borrowing
def predict(z: ndarray, weights: ndarray, out: ndarray) -> None:
    """out = weights @ z, in the precision of `out`."""
    for r in range(0, z.shape[1], long_lanes(out)):
        value = zeros_long(out)
        for k in range(len(z)):
            value += load_long(z, (k, r), zeros_wide(out)) * item(weights, k)
        store_long(out, r, value)


@borrowing
def correlate(z: ndarray, values: ndarray, out: ndarray) -> None:
    """out = z @ values, in the precision of `values`."""
    last, zero = len(z) - 1, zeros_wide(values)
    for k in range(0, len(z), 4):
        k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        s0 = s1 = s2 = s3 = zero
        for r in range(0, z.shape[1], lanes(zero)):
            value = load_wide(values, r)
            s0 += load_like(z, (k, r), zero) * value
            s1 += load_like(z, (k1, r), zero) * value
            s2 += load_like(z, (k2, r), zero) * value
            s3 += load_like(z, (k3, r), zero) * value
        out[k], out[k1], out[k2], out[k3] = total(s0), total(s1), total(s2), total(s3)


@inlined
def _five_rows(weights: ndarray, m: int, z: ndarray, depth: int, r: int) -> Floats:
    """weights[m:m + 5, :depth] @ z[:depth], for one long vector of columns."""
    s0 = s1 = s2 = s3 = s4 = zeros_long(z)
    for k in range(depth):
        value = load_long(z, (k, r), zeros_wide(z))
        s0 += value * item(weights, (m, k))
        s1 += value * item(weights, (m + 1, k))
        s2 += value * item(weights, (m + 2, k))
        s3 += value * item(weights, (m + 3, k))
        s4 += value * item(weights, (m + 4, k))
    return s0, s1, s2, s3, s4


@borrowing
def combine(weights: ndarray, count: int, z: ndarray, start: int, size: int, out: ndarray) -> None:
    """out[:count, :size] = weights[:count] @ z[:, start:start + size].

    `weights` and `out` need COMBINE_BLOCK spare rows. The rest of `out` may be overwritten.
    """
    for r in range(0, size, long_lanes(z)):
        for m in range(0, count, COMBINE_BLOCK):
            s0, s1, s2, s3, s4 = _five_rows(weights, m, z, len(z), start + r)
            store_long(out, (m, r), s0)
            store_long(out, (m + 1, r), s1)
            store_long(out, (m + 2, r), s2)
            store_long(out, (m + 3, r), s3)
            store_long(out, (m + 4, r), s4)


@borrowing
def squared_lengths(lower: ndarray, z: ndarray, out: ndarray) -> None:
    """out = ((lower @ z) ** 2).sum(axis=0), for a triangle above COMBINE_BLOCK rows of zeros."""
    for r in range(0, z.shape[1], long_lanes(z)):
        length = zeros_long(z)
        for m in range(0, len(z), COMBINE_BLOCK):
            s0, s1, s2, s3, s4 = _five_rows(lower, m, z, min(m + COMBINE_BLOCK, len(z)), r)
            length += s0 * s0 + s1 * s1 + s2 * s2 + s3 * s3 + s4 * s4
        store_long(out, r, length)


@borrowing
def project(
    tile: ndarray, count: int, z: ndarray, start: int, size: int, out: ndarray, lower: bool
) -> None:
    """out[:count] += tile[:count, :size] @ z[:, start:start + size].T, or its lower triangle.

    `out` needs 3 spare rows and columns. The order of the sums depends on the processor.
    """
    zero = zeros_register(z)
    for first in range(0, len(z), PANEL):
        for m in range(first if lower else 0, count, 4):
            m1, m2, m3 = min(m + 1, count - 1), min(m + 2, count - 1), min(m + 3, count - 1)
            for k in range(first, min(first + PANEL, len(z)), height(zero)):
                s0 = s1 = s2 = s3 = repeated(zero)
                for r in range(0, size, lanes(zero)):
                    rows = load_stack(z, (k, start + r), zero)
                    s0 += rows * repeated(load_like(tile, (m, r), zero))
                    s1 += rows * repeated(load_like(tile, (m1, r), zero))
                    s2 += rows * repeated(load_like(tile, (m2, r), zero))
                    s3 += rows * repeated(load_like(tile, (m3, r), zero))
                add_totals(out, (m, k), s0, zero)
                add_totals(out, (m + 1, k), s1, zero)
                add_totals(out, (m + 2, k), s2, zero)
                add_totals(out, (m + 3, k), s3, zero)


@inner
def gram(z: ndarray, scale: ndarray, out: ndarray) -> None:
    """out = (z * scale) @ z.T, with products in the precision of `z` and sums in double."""
    (p, n), zero = z.shape, zeros(z)
    tall = height(zero)
    spare = -p % tall  # the stack that is not full comes first, where the triangle is narrow
    stacks, sums = scratch(TILE * tall, z.dtype), cleared_scratch((p + 3, spare + p))
    for start in range(0, n, TILE):
        size = min(TILE, n - start)
        for m in range(-spare, p, tall):
            for r in range(0, size, lanes(z)):
                rows = load_stack(z, (m, start + r), zero)
                store(stacks, r * tall, rows * repeated(load(scale, start + r)))
            for k in range(0, m + tall, 4):
                k1, k2, k3 = min(k + 1, p - 1), min(k + 2, p - 1), min(k + 3, p - 1)
                s0 = s1 = s2 = s3 = repeated(zero)
                for r in range(0, size, lanes(z)):
                    rows = load_like(stacks, r * tall, s0)
                    s0 += rows * repeated(load(z, (k, start + r)))
                    s1 += rows * repeated(load(z, (k1, start + r)))
                    s2 += rows * repeated(load(z, (k2, start + r)))
                    s3 += rows * repeated(load(z, (k3, start + r)))
                add_totals(sums, (k, spare + m), s0, zero)
                add_totals(sums, (k + 1, spare + m), s1, zero)
                add_totals(sums, (k + 2, spare + m), s2, zero)
                add_totals(sums, (k + 3, spare + m), s3, zero)
    for k in range(p):
        for j in range(k, p):
            out[j, k] = out[k, j] = item(sums, (k, spare + j))
