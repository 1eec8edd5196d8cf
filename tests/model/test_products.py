import numpy as np
import pytest

from simstudy._support.compiled import kernel
from simstudy._support.simd.arrays import cleared, cleared_scratch
from simstudy._support.simd.products import (
    COMBINE_BLOCK,
    PROJECT_SPARE,
    TILE,
    combine,
    correlate,
    gram,
    predict,
    project,
)
from simstudy._support.simd.vector import PAD


@kernel
def products(z, weights, values, out):
    predicted, sums, information, tile, projected = out
    count = len(weights) - COMBINE_BLOCK
    size = min(TILE, z.shape[1])
    predict(z, weights[0], predicted)
    correlate(z, predicted, sums)
    gram(z, values, information)
    combine(weights, count, z, 0, size, tile)
    project(tile, count, z, 0, size, projected)


@pytest.mark.parametrize("n", [PAD, 3 * PAD, TILE, TILE + PAD, 3 * TILE])
@pytest.mark.parametrize("p", [1, 4, 7, 13, 26])
def test_products_match_numpy_whatever_is_left_over_at_the_edges(p, n):
    rng = np.random.default_rng(0)
    shapes = (p, n), (p + COMBINE_BLOCK, p), n
    z, weights, values = (rng.integers(-3, 4, shape).astype(np.float32) for shape in shapes)
    predicted, sums, information = np.empty(n), np.empty(p), np.empty((p, p))
    tile = np.zeros((len(weights), TILE), np.float32)
    projected = np.zeros((p + PROJECT_SPARE, p + PROJECT_SPARE))
    products(z, weights, values, (predicted, sums, information, tile, projected))
    size = min(n, TILE)
    combined = weights[:p] @ z[:, :size]
    np.testing.assert_array_equal(predicted, weights[0] @ z)
    np.testing.assert_array_equal(sums, z @ predicted)
    np.testing.assert_array_equal(information, (z * values) @ z.T)
    np.testing.assert_array_equal(tile[:p, :size], combined)
    np.testing.assert_array_equal(projected[:p, :p], combined @ z[:, :size].T)


@kernel
def counted(n):
    work, out = cleared_scratch(n), cleared(n)
    for k in range(n):
        out[k] += work[k] + k
    return out


@pytest.mark.parametrize("n", [0, 5, 10**6])
def test_new_arrays_are_clear_and_start_on_a_cache_line(n):
    out = counted(n)
    np.testing.assert_array_equal(out, np.arange(n))
    assert out.ctypes.data % 64 == 0
