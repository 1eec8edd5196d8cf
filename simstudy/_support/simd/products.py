"""Products with a covariate matrix `z`, stored as one padded array row per covariate.

They work a tile of observations at a time, so that what lies between two products stays in the
cache, which BLAS cannot offer. Their order of summation never depends on the number of threads.

Each keeps several sums (`sum0`, `sum1`, ...) in registers, so that one load serves them all. Where
the rows run out, the last one is repeated, and its extra sums are discarded.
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

TILE = 496  # observations: a multiple of PAD, and no power of two, whose rows share cache sets
COMBINE_BLOCK = 5  # rows that `combine` makes at a time
PROJECT_SPARE = 3  # rows and columns that `project` may write beyond its result
PANEL = 12  # rows of z that stay in the first cache while all rows of a tile meet them


@borrowing
def predict(z: ndarray, weights: ndarray, out: ndarray) -> None:
    """Set out = weights @ z, in the precision of `out`."""
    for r in range(0, z.shape[1], long_lanes(out)):
        value = zeros_long(out)
        for k in range(len(z)):
            value += load_long(z, (k, r), zeros_wide(out)) * item(weights, k)
        store_long(out, r, value)


@borrowing
def correlate(z: ndarray, values: ndarray, out: ndarray) -> None:
    """Set out = z @ values, in the precision of `values`."""
    last = len(z) - 1
    zero = zeros_wide(values)
    for k in range(0, len(z), 4):
        k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        sum0 = sum1 = sum2 = sum3 = zero
        for r in range(0, z.shape[1], lanes(zero)):
            value = load_wide(values, r)
            sum0 += load_like(z, (k, r), zero) * value
            sum1 += load_like(z, (k1, r), zero) * value
            sum2 += load_like(z, (k2, r), zero) * value
            sum3 += load_like(z, (k3, r), zero) * value
        out[k] = total(sum0)
        out[k1] = total(sum1)
        out[k2] = total(sum2)
        out[k3] = total(sum3)


@inlined
def _five_rows(weights: ndarray, m: int, z: ndarray, depth: int, r: int) -> Floats:
    """Return weights[m:m + 5, :depth] @ z[:depth], for one long vector of columns."""
    sum0 = sum1 = sum2 = sum3 = sum4 = zeros_long(z)
    for k in range(depth):
        value = load_long(z, (k, r), zeros_wide(z))
        sum0 += value * item(weights, (m, k))
        sum1 += value * item(weights, (m + 1, k))
        sum2 += value * item(weights, (m + 2, k))
        sum3 += value * item(weights, (m + 3, k))
        sum4 += value * item(weights, (m + 4, k))
    return sum0, sum1, sum2, sum3, sum4


@borrowing
def combine(weights: ndarray, count: int, z: ndarray, start: int, size: int, out: ndarray) -> None:
    """Set out[:count, :size] = weights[:count] @ z[:, start:start + size].

    `weights` and `out` need COMBINE_BLOCK spare rows. The rest of `out` may be overwritten.
    """
    for r in range(0, size, long_lanes(z)):
        for m in range(0, count, COMBINE_BLOCK):
            sum0, sum1, sum2, sum3, sum4 = _five_rows(weights, m, z, len(z), start + r)
            store_long(out, (m, r), sum0)
            store_long(out, (m + 1, r), sum1)
            store_long(out, (m + 2, r), sum2)
            store_long(out, (m + 3, r), sum3)
            store_long(out, (m + 4, r), sum4)


@borrowing
def squared_lengths(lower: ndarray, z: ndarray, out: ndarray) -> None:
    """Set out = ((lower @ z) ** 2).sum(axis=0).

    `lower` is a lower triangle, followed by COMBINE_BLOCK rows of zeros.
    """
    for r in range(0, z.shape[1], long_lanes(z)):
        length = zeros_long(z)
        for m in range(0, len(z), COMBINE_BLOCK):
            depth = min(m + COMBINE_BLOCK, len(z))
            sum0, sum1, sum2, sum3, sum4 = _five_rows(lower, m, z, depth, r)
            length += sum0 * sum0 + sum1 * sum1 + sum2 * sum2 + sum3 * sum3 + sum4 * sum4
        store_long(out, r, length)


@borrowing
def project(tile: ndarray, count: int, z: ndarray, start: int, size: int, out: ndarray) -> None:
    """Add tile[:count, :size] @ z[:, start:start + size].T to out[:count].

    `out` needs PROJECT_SPARE more rows and columns. The order of the sums depends on the processor.
    """
    zero = zeros_register(z)
    for first in range(0, len(z), PANEL):
        for m in range(0, count, 4):
            m1, m2, m3 = min(m + 1, count - 1), min(m + 2, count - 1), min(m + 3, count - 1)
            for k in range(first, min(first + PANEL, len(z)), height(zero)):
                sum0 = sum1 = sum2 = sum3 = repeated(zero)
                for r in range(0, size, lanes(zero)):
                    rows = load_stack(z, (k, start + r), zero)
                    sum0 += rows * repeated(load_like(tile, (m, r), zero))
                    sum1 += rows * repeated(load_like(tile, (m1, r), zero))
                    sum2 += rows * repeated(load_like(tile, (m2, r), zero))
                    sum3 += rows * repeated(load_like(tile, (m3, r), zero))
                add_totals(out, (m, k), sum0, zero)
                add_totals(out, (m + 1, k), sum1, zero)
                add_totals(out, (m + 2, k), sum2, zero)
                add_totals(out, (m + 3, k), sum3, zero)


@inner
def gram(z: ndarray, scale: ndarray, out: ndarray) -> None:
    """Set out = (z * scale) @ z.T, with products in the precision of `z` and sums in double."""
    n_covariates, n_observations = z.shape
    last = n_covariates - 1
    zero = zeros(z)
    stack_height = height(zero)
    # Only one triangle is computed. The stack that is not full comes first, where that is narrow.
    spare = -n_covariates % stack_height
    scaled = scratch(TILE * stack_height, z.dtype)  # one stack of rows of z * scale, over a tile
    sums = cleared_scratch((n_covariates + 3, spare + n_covariates))
    for start in range(0, n_observations, TILE):
        size = min(TILE, n_observations - start)
        for m in range(-spare, n_covariates, stack_height):
            for r in range(0, size, lanes(z)):
                rows = load_stack(z, (m, start + r), zero)
                store(scaled, r * stack_height, rows * repeated(load(scale, start + r)))
            for k in range(0, m + stack_height, 4):
                k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
                sum0 = sum1 = sum2 = sum3 = repeated(zero)
                for r in range(0, size, lanes(z)):
                    rows = load_like(scaled, r * stack_height, sum0)
                    sum0 += rows * repeated(load(z, (k, start + r)))
                    sum1 += rows * repeated(load(z, (k1, start + r)))
                    sum2 += rows * repeated(load(z, (k2, start + r)))
                    sum3 += rows * repeated(load(z, (k3, start + r)))
                add_totals(sums, (k, spare + m), sum0, zero)
                add_totals(sums, (k + 1, spare + m), sum1, zero)
                add_totals(sums, (k + 2, spare + m), sum2, zero)
                add_totals(sums, (k + 3, spare + m), sum3, zero)
    for k in range(n_covariates):
        for j in range(k, n_covariates):
            out[j, k] = out[k, j] = item(sums, (k, spare + j))
