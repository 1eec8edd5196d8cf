"""All of a neuron's leave-one-out fits at once, by quasi-Newton steps from the full fit.

Each pass over the data is two matrix products with a sigmoid between them. It handles only
differences from the full fit: with delta the change of a linear predictor and u = p expm1(delta),

    change of p = (1 - p) u / (1 + u),    loss of log-likelihood = log1p(u) - p delta.

These keep their relative accuracy however small they are, so single precision is enough.
"""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inner
from simstudy._support.simd.arrays import cleared, empty
from simstudy._support.simd.elementary import expm1, log1p
from simstudy._support.simd.products import COMBINE_BLOCK, TILE, combine, project
from simstudy._support.simd.vector import PAD, largest, load_wide, maximum, store, total, zeros_wide
from simstudy.methods.solver.newton import Problem
from simstudy.methods.solver.secant import direction, dot

MAX_PASSES = 30
TOLERANCE = 1e-5  # on the change of the fitted probabilities, so that d is within twice this
MAX_DELTA = 55.0  # past this the floor on p below would show
LOSS, SQUARES, DELTA = range(3)


@inner
def _rare_outcomes(problem: Problem) -> ndarray:
    """Per row: the probability of the rarer outcome, +1 if that is a spike or -1, and trials."""
    rows = empty((3, len(problem.eta)), np.float32)
    for r in range(len(problem.eta)):
        variance = problem.curvature[r] / max(problem.trials[r], 1.0)
        # The root of p (1 - p) = variance loses digits near 1/2, where the series is exact.
        x = abs(problem.eta[r])
        root = 2.0 * variance / (1.0 + np.sqrt(max(1.0 - 4.0 * variance, 0.0)))
        rows[0, r] = 0.5 - 0.25 * x if x < 1e-3 else max(root, 1e-35)
        rows[1, r] = -1.0 if problem.eta[r] > 0.0 else 1.0
        rows[2, r] = problem.trials[r]
    return rows


@borrowing
def _sweep(
    z: ndarray,
    rows: ndarray,
    shifts: ndarray,
    count: int,
    tile: ndarray,
    out: ndarray,
    sums: ndarray,
) -> None:
    """Add the gradient to `out`, and LOSS, SQUARES and DELTA to `sums`, for each shift."""
    spare = len(tile) - 1
    for start in range(0, z.shape[1], TILE):
        size = min(TILE, z.shape[1] - start)
        combine(shifts, count, z, start, size, tile)
        for m in range(count):
            for r in range(0, size, PAD):  # apart from the rest, as in `evaluate`
                delta = load_wide(tile, (m, r)) * load_wide(rows, (1, start + r))
                store(tile, (spare, r), load_wide(rows, (0, start + r)) * expm1(delta))
            loss = squares = top = zeros_wide(z)
            for r in range(0, size, PAD):
                p, sign = load_wide(rows, (0, start + r)), load_wide(rows, (1, start + r))
                n = load_wide(rows, (2, start + r))
                delta = load_wide(tile, (m, r)) * sign
                u = load_wide(tile, (spare, r))
                change = (u - p * u) / (1.0 + u)
                weighted = n * change
                store(tile, (m, r), weighted * sign)
                squares += weighted * change
                loss += n * (log1p(u) - p * delta)
                top = maximum(top, delta)
            sums[m, LOSS] += total(loss)
            sums[m, SQUARES] += total(squares)
            sums[m, DELTA] = max(sums[m, DELTA], largest(top))
        project(tile, count, z, start, size, out, count < 0)


@inner
def refit_together(
    problem: Problem, w: ndarray, covariance: ndarray, shifts: ndarray, results: ndarray
) -> ndarray:
    """For each row j of `shifts`, find the change of w that best makes up for w[j] = 0.

    `problem` stands at its minimum w. Fills results[j] with LOSS and SQUARES, and returns which
    fits converged; the others hold the best shift found.
    """
    n_fits, p = shifts.shape
    rows = _rare_outcomes(problem)
    spare = n_fits + COMBINE_BLOCK
    trial, tile = cleared((spare, p), np.float32), cleared((spare, TILE), np.float32)
    steps, gradients = empty((n_fits, p)), cleared((n_fits, p))
    moves, turns = empty((n_fits, MAX_PASSES, p)), empty((n_fits, MAX_PASSES, p))
    depth, active = cleared(n_fits, np.int64), empty(n_fits, np.int64)
    converged = cleared(n_fits, np.bool_)
    for j in range(n_fits):
        active[j], results[j, LOSS] = j, np.inf
        for k in range(p):
            shifts[j, k], steps[j, k] = -w[j] * covariance[j, k] / covariance[j, j], 0.0

    count = n_fits
    for _ in range(MAX_PASSES):
        for m in range(count):
            for k in range(p):
                trial[m, k] = shifts[active[m], k] + steps[active[m], k]
        found, sums = cleared((count + 3, p + 3)), cleared((count, 3))
        _sweep(problem.z_single, rows, trial, count, tile, found, sums)
        remaining = 0
        for m in range(count):
            j, loss = active[m], sums[m, LOSS]
            step, gradient = steps[j], gradients[j]
            for k in range(p):
                pull = problem.precision[k] * trial[m, k]
                loss += 0.5 * pull * trial[m, k]
                found[m, k] += pull
            before, after = dot(step, gradient), dot(step, found[m])
            if sums[m, DELTA] < MAX_DELTA and (after <= -0.1 * before or loss < results[j, LOSS]):
                if after > before:
                    scale = 1.0 / np.sqrt(after - before)
                    for k in range(p):
                        moves[j, depth[j], k] = scale * step[k]
                        turns[j, depth[j], k] = scale * (found[m, k] - gradient[k])
                    depth[j] += 1
                for k in range(p):
                    shifts[j, k] += step[k]
                    gradient[k] = found[m, k]
                results[j, LOSS], results[j, SQUARES] = loss, sums[m, SQUARES]
                direction(covariance, j, gradient, moves[j], turns[j], depth[j], step)
                # The step would move the probabilities by at most sqrt(gain / 4).
                gain = -dot(step, gradient)
                converged[j] = 0.0 <= gain <= 4.0 * TOLERANCE**2 * sums[m, SQUARES]
            elif before == 0.0:
                continue
            else:
                shrink = min(max(before / (before - after), 0.1), 0.5)
                for k in range(p):
                    step[k] *= shrink
            if not converged[j]:
                active[remaining] = j
                remaining += 1
        count = remaining
        if count == 0:
            break
    return converged
