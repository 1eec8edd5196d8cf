import numba
import numpy as np
import pytest

from simstudy._support.simd.elementary import exp, expm1, log1p
from simstudy._support.simd.vector import lanes, load, store


@numba.njit
def apply_all(x, u, out):
    for r in range(0, len(x), lanes(x)):
        store(out, (0, r), exp(load(x, r)))
        store(out, (1, r), expm1(load(x, r)))
        store(out, (2, r), log1p(load(u, r)))


@pytest.mark.parametrize(("dtype", "reach"), [(np.float32, 79), (np.float64, 599)])
def test_vector_functions_are_within_a_few_roundings_of_numpy(dtype, reach):
    sizes = np.geomspace(1e-20, reach, 4000)
    x = np.concatenate([sizes, -sizes]).astype(dtype)
    positive = np.geomspace(1e-20, 1e30, 4000)
    negative = -np.geomspace(1e-20, 0.999, 4000)
    u = np.concatenate([positive, negative]).astype(dtype)
    out = np.empty((3, len(x)), dtype)
    apply_all(x, u, out)
    exact = [np.exp(x.astype(float)), np.expm1(x.astype(float)), np.log1p(u.astype(float))]
    np.testing.assert_allclose(out, exact, rtol=5 * np.finfo(dtype).eps)
