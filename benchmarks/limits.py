"""How near the main kernels come to what one core can multiply, and what it can read."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from fitting import best_time
from numpy import ndarray

from simstudy._support.compiled import kernel
from simstudy._support.simd.arrays import cleared
from simstudy._support.simd.blocks import zeros_register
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
from simstudy._support.simd.vector import PAD, lanes, load_wide, total, zeros_wide
from simstudy.methods.solver.likelihood import evaluate

# Inputs, and about the distinct rows of such a network's neuron in the other tables.
SIZES = {"20 neurons": (19, 10 * TILE + PAD), "500 neurons": (499, 101 * TILE)}
WORK = 3e8  # multiply-adds in one timing, at the least
LIKELIHOOD_PRODUCTS = 42  # multiplications a row in `evaluate`: 18 in exp, 13 in log1p, 11 besides


@kernel
def _multiply(like: ndarray, rounds: int) -> tuple[int, float]:
    """Run twelve independent chains in registers. Return the multiply-adds, and their result."""
    x = zeros_register(like) + like[0]
    a, b, c, d, e, f = x + 1.0, x + 2.0, x + 3.0, x + 4.0, x + 5.0, x + 6.0
    g, h, i, j, k, m = a + 6.0, b + 6.0, c + 6.0, d + 6.0, e + 6.0, f + 6.0
    for _ in range(rounds):
        a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
        g, h, i, j, k, m = g * x + x, h * x + x, i * x + x, j * x + x, k * x + x, m * x + x
    return 12 * rounds * lanes(x), total(a + b + c + d + e + f + g + h + i + j + k + m)


@kernel
def _read(z: ndarray, repeats: int) -> float:
    """Sum z, four rows at a time, since one stream does not fill the bus."""
    a = b = c = d = zeros_wide(z)
    last = len(z) - 1
    for _ in range(repeats):
        for k in range(0, len(z), 4):
            k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
            for r in range(0, z.shape[1], PAD):
                a, b = a + load_wide(z, (k, r)), b + load_wide(z, (k1, r))
                c, d = c + load_wide(z, (k2, r)), d + load_wide(z, (k3, r))
    return total(a + b + c + d)


@kernel
def _aligned(values: ndarray) -> ndarray:
    """Return a copy that starts on a cache line, as the solver's arrays do."""
    out = cleared(values.shape, values.dtype)
    for k in range(len(out)):
        for r in range(out.shape[1]):
            out[k, r] = values[k, r]
    return out


@kernel
def _hessian(z: ndarray, repeats: int) -> None:
    out = cleared((len(z), len(z)))
    for _ in range(repeats):
        gram(z, z[0], out)


@kernel
def _refit_products(z: ndarray, repeats: int) -> None:
    n_inputs, n_rows = z.shape
    shifts = cleared((n_inputs + COMBINE_BLOCK, n_inputs), z.dtype)
    tile = cleared((n_inputs + COMBINE_BLOCK, TILE), z.dtype)
    gradients = cleared((n_inputs + PROJECT_SPARE, n_inputs + PROJECT_SPARE))
    for _ in range(repeats):
        for start in range(0, n_rows, TILE):
            size = min(TILE, n_rows - start)
            combine(shifts, n_inputs, z, start, size, tile)
            project(tile, n_inputs, z, start, size, gradients)


@kernel
def _predictor_and_score(z: ndarray, repeats: int) -> float:
    w = cleared(len(z))
    eta = cleared(z.shape[1])
    for _ in range(repeats):
        predict(z, w, eta)
        correlate(z, eta, w)
    return w[0]


@kernel
def _likelihood(rows: ndarray, repeats: int) -> float:
    residual = cleared(rows.shape[1])
    curvature = cleared(rows.shape[1])
    loss = 0.0
    for k in range(repeats):
        loss += evaluate(rows[0], rows[1], k / repeats, rows[2], rows[3], residual, curvature)[0]
    return loss


def _rate(function: Callable[[ndarray, int], object], z: ndarray, per_repeat: float) -> float:
    """Return the billions of operations a second, if one repeat makes `per_repeat` of them."""
    repeats = int(WORK / per_repeat) + 1
    function(z, 1)  # compiles it
    return per_repeat * repeats / best_time(partial(function, z, repeats)) / 1e9


def _row(name: str, rate: float, limit: float, unit: str) -> str:
    return f"| {name} | {rate:.0f} | {limit:.0f} {unit} | **{rate / limit:.0%}** |"


def kernels() -> Iterator[str]:
    """Yield the lines of a Markdown table of each kernel's rate beside its limit."""
    rng = np.random.default_rng(0)
    peak = {}
    for dtype in (np.float32, np.float64):
        like = np.full(1, 0.5, dtype)
        peak[dtype] = _rate(_multiply, like, _multiply(like, 1)[0])
    unit = "G multiply-adds/s"
    yield "| kernel, one thread | reached | the limit | share |"
    yield "|---|--:|--:|--:|"
    for size, (n_inputs, n_rows) in SIZES.items():
        values = rng.random((n_inputs, n_rows))
        for dtype, precision in ((np.float64, "double"), (np.float32, "single")):
            z = _aligned(values.astype(dtype))
            rate = _rate(_hessian, z, n_inputs * (n_inputs + 1) / 2 * n_rows)
            yield _row(f"Hessian in {precision} precision, {size}", rate, peak[dtype], unit)
        # From here on, z is the one in single precision.
        rate = _rate(_refit_products, z, 2 * n_inputs * n_inputs * n_rows)
        yield _row(f"the reduced fits' products, {size}", rate, peak[np.float32], unit)
        rate = _rate(_predictor_and_score, z, 2 * z.nbytes)
        limit = _rate(_read, z, z.nbytes)
        yield _row(f"predictor and score, {size} ({z.nbytes / 1e6:.1f} MB)", rate, limit, "GB/s")
    rows = _aligned(rng.random((4, SIZES["20 neurons"][1])))
    rate = _rate(_likelihood, rows, LIKELIHOOD_PRODUCTS * rows.shape[1])
    yield _row("likelihood, with its exp and log", rate, peak[np.float64], unit)
