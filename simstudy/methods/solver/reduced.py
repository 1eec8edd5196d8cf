"""All of a neuron's refits at once, by quasi-Newton steps from the full fit.

Each pass over the data is two matrix products with a sigmoid between them. It handles only
differences from the full fit: with delta the change of a linear predictor and u = p expm1(delta),

    change of p = (1 - p) u / (1 + u),    loss of log-likelihood = log1p(u) - p delta.

These keep their relative accuracy however small they are, so single precision is enough.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inlined, inner
from simstudy._support.simd.arrays import cleared, empty
from simstudy._support.simd.elementary import expm1, log1p
from simstudy._support.simd.products import COMBINE_BLOCK, PROJECT_SPARE, TILE, combine, project
from simstudy._support.simd.vector import PAD, largest, load_wide, maximum, store, total, zeros_wide
from simstudy.methods.solver.elementwise import dot, multiply
from simstudy.methods.solver.problem import Problem
from simstudy.methods.solver.refit import compensation
from simstudy.methods.solver.secant import bfgs_step

MAX_PASSES = 30
TOLERANCE = 1e-5  # on the change of the fitted probabilities, so that d is within twice this
LEAST_CHANCE = 1e-35  # keeps p within single precision
MAX_DELTA = 55.0  # past this, LEAST_CHANCE would show

# What a pass gives for each refit: its loss over the full fit's, T * d, and the largest delta.
LOSS, SQUARES, DELTA = range(3)
# What it reads of each row: the chance of the rarer outcome, +1 if that is a spike or -1, trials.
CHANCE, SIGN, TRIALS = range(3)


class _Searches(NamedTuple):
    """The state of the search for each refit, which is the first axis of every array."""

    shifts: ndarray  # the best change of the weights so far
    results: ndarray  # LOSS and SQUARES there
    gradients: ndarray  # the gradient there
    steps: ndarray  # the step to try next
    moves: ndarray  # secant pairs, as in `secant.py`
    turns: ndarray
    n_pairs: ndarray
    converged: ndarray


@inner
def refit_together(
    problem: Problem, w: ndarray, covariance: ndarray, shifts: ndarray, results: ndarray
) -> ndarray:
    """Fill each row j of `shifts` with the change of w that best makes up for w[j] = 0.

    `problem` stands at its minimum w. Fills results[j] with LOSS and SQUARES, and returns which
    refits converged; the others hold the best shift found.
    """
    n_fits, n_weights = shifts.shape
    searches = _Searches(
        shifts=shifts,
        results=results,
        gradients=cleared((n_fits, n_weights)),
        steps=cleared((n_fits, n_weights)),
        moves=empty((n_fits, MAX_PASSES, n_weights)),
        turns=empty((n_fits, MAX_PASSES, n_weights)),
        n_pairs=cleared(n_fits, np.int64),
        converged=cleared(n_fits, np.bool_),
    )
    active = empty(n_fits, np.int64)  # its first `n_active` are the refits that go on
    for j in range(n_fits):
        active[j] = j
        results[j, LOSS] = np.inf
        for k in range(n_weights):
            shifts[j, k] = compensation(covariance, w, j, k)

    rows = _rare_outcomes(problem)
    tried = cleared((n_fits + COMBINE_BLOCK, n_weights), np.float32)
    tile = cleared((n_fits + COMBINE_BLOCK, TILE), np.float32)
    n_active = n_fits
    for _ in range(MAX_PASSES):
        for m in range(n_active):
            for k in range(n_weights):
                tried[m, k] = shifts[active[m], k] + searches.steps[active[m], k]
        gradients = cleared((n_active + PROJECT_SPARE, n_weights + PROJECT_SPARE))
        sums = cleared((n_active, 3))
        _pass_over_rows(problem.z_single, rows, tried, n_active, tile, gradients, sums)
        n_left = 0
        for m in range(n_active):
            _add_prior(problem.precision, tried[m], gradients[m], sums[m])
            if _update_search(searches, active[m], covariance, gradients[m], sums[m]):
                active[n_left] = active[m]
                n_left += 1
        n_active = n_left
        if n_active == 0:
            break
    return searches.converged


@inlined
def _add_prior(precision: ndarray, shift: ndarray, gradient: ndarray, sums: ndarray) -> None:
    """Add the ridge's part to a shift's gradient and LOSS."""
    loss = sums[LOSS]
    for k in range(len(shift)):
        pull = precision[k] * shift[k]
        loss += 0.5 * pull * shift[k]
        gradient[k] += pull
    sums[LOSS] = loss


@borrowing
def _update_search(
    searches: _Searches, j: int, covariance: ndarray, new_gradient: ndarray, sums: ndarray
) -> bool:
    """Take or shorten the step that refit j has just tried. Return whether its search goes on."""
    step, gradient = searches.steps[j], searches.gradients[j]
    moves, turns = searches.moves[j], searches.turns[j]
    slope_before = dot(step, gradient)
    slope_after = dot(step, new_gradient)
    better = slope_after <= -0.1 * slope_before or sums[LOSS] < searches.results[j, LOSS]
    if not (better and sums[DELTA] < MAX_DELTA):
        if slope_before == 0.0:  # the start itself failed, and there is no step to shorten
            return False
        to_zero_slope = slope_before / (slope_before - slope_after)
        multiply(step, min(max(to_zero_slope, 0.1), 0.5))
        return True

    if slope_after > slope_before:
        pair = searches.n_pairs[j]
        scale = 1.0 / np.sqrt(slope_after - slope_before)
        for k in range(len(step)):
            moves[pair, k] = scale * step[k]
            turns[pair, k] = scale * (new_gradient[k] - gradient[k])
        searches.n_pairs[j] += 1
    for k in range(len(step)):
        searches.shifts[j, k] += step[k]
        gradient[k] = new_gradient[k]
    searches.results[j, LOSS] = sums[LOSS]
    searches.results[j, SQUARES] = sums[SQUARES]
    bfgs_step(covariance, j, gradient, moves, turns, searches.n_pairs[j], step)
    # The next step would move the probabilities by at most sqrt(gain / 4).
    gain = -dot(step, gradient)
    searches.converged[j] = 0.0 <= gain <= 4.0 * TOLERANCE**2 * sums[SQUARES]
    return not searches.converged[j]


@inner
def _rare_outcomes(problem: Problem) -> ndarray:
    """Return the CHANCE, SIGN and TRIALS of each row at the full fit, in single precision."""
    rows = empty((3, len(problem.eta)), np.float32)
    for r in range(len(problem.eta)):
        variance = problem.curvature[r] / max(problem.trials[r], 1.0)
        # The root of p (1 - p) = variance loses digits near 1/2, where the series is exact.
        size = abs(problem.eta[r])
        root = 2.0 * variance / (1.0 + np.sqrt(max(1.0 - 4.0 * variance, 0.0)))
        rows[CHANCE, r] = 0.5 - 0.25 * size if size < 1e-3 else max(root, LEAST_CHANCE)
        rows[SIGN, r] = -1.0 if problem.eta[r] > 0.0 else 1.0
        rows[TRIALS, r] = problem.trials[r]
    return rows


@borrowing
def _pass_over_rows(
    z: ndarray,
    rows: ndarray,
    shifts: ndarray,
    n_shifts: int,
    tile: ndarray,
    gradients: ndarray,
    sums: ndarray,
) -> None:
    """Add each shift's gradient to `gradients`, and its LOSS, SQUARES and DELTA to `sums`.

    Row m of `tile` holds first the deltas of shift m, and then the changes of its expected spikes.
    """
    u_row = len(tile) - 1  # a spare one
    for start in range(0, z.shape[1], TILE):
        size = min(TILE, z.shape[1] - start)
        combine(shifts, n_shifts, z, start, size, tile)
        for m in range(n_shifts):
            for r in range(0, size, PAD):  # apart from the rest, as in `evaluate`
                delta = load_wide(tile, (m, r)) * load_wide(rows, (SIGN, start + r))
                store(tile, (u_row, r), load_wide(rows, (CHANCE, start + r)) * expm1(delta))
            loss = squares = top_delta = zeros_wide(z)
            for r in range(0, size, PAD):
                p = load_wide(rows, (CHANCE, start + r))
                sign = load_wide(rows, (SIGN, start + r))
                trials = load_wide(rows, (TRIALS, start + r))
                delta = load_wide(tile, (m, r)) * sign
                u = load_wide(tile, (u_row, r))
                change = (u - p * u) / (1.0 + u)
                weighted = trials * change
                store(tile, (m, r), weighted * sign)
                squares += weighted * change
                loss += trials * (log1p(u) - p * delta)
                top_delta = maximum(top_delta, delta)
            sums[m, LOSS] += total(loss)
            sums[m, SQUARES] += total(squares)
            sums[m, DELTA] = max(sums[m, DELTA], largest(top_delta))
        project(tile, n_shifts, z, start, size, gradients)
