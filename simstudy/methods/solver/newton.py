"""Newton–Raphson with a line search, inside the box |w| <= bounds. A bound of 0 holds a weight.

`minimise` and `_iterate` are the algorithm, of which docs/background/model.md has a plain version.
Beneath them come the step within the box, and the line search.

The Hessian is most of the cost, and it only steers: the score decides where the iteration ends. So
it is computed in single precision, which is twice as fast, until it is needed exactly.

A step's gain is score · step, which is twice the fall of the objective that Newton's quadratic
model predicts. The decorators compile with numba. `not a < b` is written where a may be NaN.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inlined, inner
from simstudy._support.simd.arrays import scratch
from simstudy.methods.solver.cholesky import SINGULAR, factor, factor_shape, solve
from simstudy.methods.solver.elementwise import dot
from simstudy.methods.solver.likelihood import largest_size
from simstudy.methods.solver.problem import (
    REDO_PIVOT,
    SINGLE_PIVOT,
    Problem,
    along,
    column_sums,
    move_to,
    predictors,
    update_hessian,
)

MAX_ITERATIONS = 300
MAX_TRIALS = 40  # per line search
ROUNDING = 1e-12  # a relative difference that counts as none
FLAT = 1e-14  # a relative gain that rounding hides
NO_EXCESS = 1e-8  # a smaller gain, or excess over a lower bound, counts as none
TINY_OBJECTIVE = 1e-6  # below this, the Hessian is computed in double precision
NEARLY_SINGULAR = 1e3 * SINGULAR  # with a smaller pivot, the weights may never settle

# The size of a step is the most that it changes a linear predictor.
STEP_TOLERANCE = 1e-7  # a smaller step is the last, and is still taken
NEARLY_SETTLED = 3e-4  # after a smaller step, the Hessian is computed in double precision
SMALL_STEP = 0.01  # a smaller step is accepted if it improves at all
LARGEST_FIRST_TRIAL = 30.0  # a flat Hessian can ask for an absurd step


class _Iteration(NamedTuple):
    """How one step went."""

    objective: float  # after it
    gain: float  # infinite or NaN if no step could be found
    size: float
    pivot: float  # the Hessian's smallest relative pivot: 1 if it is diagonal, 0 if singular
    is_exact: bool  # whether the Hessian was in double precision


@inner
def minimise(problem: Problem, w: ndarray, bounds: ndarray) -> tuple[float, bool]:
    """Minimise the objective over w, in place. Return the minimum and whether it converged.

    It goes on until the weights settle or the objective is flat. The problem is left with the
    Hessian of the last step, in double precision.
    """
    last = _before_first(move_to(problem, w))
    for _ in range(MAX_ITERATIONS):
        single = _single_will_do(last) and not last.size < NEARLY_SETTLED
        last = _iterate(problem, w, bounds, last.objective, single, -np.inf)
        if not last.gain < np.inf:
            break
        # Separated data have a direction in which the objective is flat, and never settle.
        is_flat = last.pivot < NEARLY_SINGULAR and last.gain < FLAT * last.objective
        if last.is_exact and (last.size < STEP_TOLERANCE or is_flat):
            return last.objective, True
    return last.objective, False


@inner
def minimise_roughly(
    problem: Problem, w: ndarray, bounds: ndarray, objective: float, floor: float, tolerance: float
) -> tuple[float, bool]:
    """Minimise where only the minimum matters, and not the weights, as in a likelihood ratio.

    It starts where `move_to` left the problem, with the `objective` that it returned. It stops once
    a step's gain is under the share `tolerance` of the objective's excess over `floor`.
    """
    last = _before_first(objective)
    for _ in range(MAX_ITERATIONS):
        if last.objective - floor < NO_EXCESS:
            return last.objective, True
        last = _iterate(problem, w, bounds, last.objective, _single_will_do(last), 0.0)
        if not last.gain < np.inf:
            break
        if last.gain <= tolerance * (last.objective - floor) + NO_EXCESS:
            return last.objective, True
    return last.objective, False


@inner
def _iterate(
    problem: Problem, w: ndarray, bounds: ndarray, objective: float, single: bool, least_gain: float
) -> _Iteration:
    """Compute the score and the Hessian, solve for Newton's step, and move w along it.

    A step in single precision is solved again in double if its gain is not above `least_gain`. A
    caller that stops on a small gain gives 0, so that rounding cannot stop it.
    """
    score, step = scratch(len(w)), scratch(len(w))
    column_sums(problem, problem.residual, score)
    for k in range(len(w)):
        score[k] -= problem.precision[k] * (w[k] - problem.centre[k])

    while True:
        update_hessian(problem, single)
        reach, pivot = _box_step(problem.hessian, score, w, bounds, step)
        gain = dot(score, step)
        if not single or (pivot >= REDO_PIVOT and gain > least_gain):
            break
        single = False

    size = np.inf
    if gain < np.inf:
        objective, size = _take_step(problem, w, step, bounds, objective, gain, reach)
    return _Iteration(objective, gain, size, pivot, not single)


@inlined
def _before_first(objective: float) -> _Iteration:
    return _Iteration(objective, np.inf, np.inf, 1.0, False)


@inlined
def _single_will_do(last: _Iteration) -> bool:
    return not (last.pivot < SINGLE_PIVOT or last.objective < TINY_OBJECTIVE)


@inner
def _box_step(
    hessian: ndarray, score: ndarray, w: ndarray, bounds: ndarray, step: ndarray
) -> tuple[float, float]:
    """Fill `step` with Newton's step, holding each weight from where it meets its bound.

    Returns the reach, which is the largest multiple of the step that stays in the box, and the
    smallest pivot.
    """
    n_weights = len(w)
    free = scratch(n_weights, np.bool_)
    upper = scratch(factor_shape(n_weights))
    move = scratch(n_weights)  # the score that is left, which `solve` turns into a further move
    for k in range(n_weights):
        pushed_out = abs(w[k]) >= bounds[k] and w[k] * score[k] >= 0.0
        free[k] = bounds[k] > 0.0 and not pushed_out
        step[k] = 0.0
        move[k] = score[k]
    while True:
        pivot = factor(hessian, free, upper)
        solve(upper, move)
        share, blocking = _first_bound_met(w, step, move, bounds)
        for k in range(n_weights):
            step[k] += share * move[k]
        if blocking < 0:
            break
        free[blocking] = False
        for j in range(n_weights):
            move[j] = score[j]
            for k in range(n_weights):
                move[j] -= hessian[j, k] * step[k]
    reach = np.inf
    for k in range(n_weights):
        if step[k] != 0.0:
            reach = min(reach, (np.copysign(bounds[k], step[k]) - w[k]) / step[k])
    return max(reach, 1.0), pivot


@inlined
def _first_bound_met(
    w: ndarray, step: ndarray, move: ndarray, bounds: ndarray
) -> tuple[float, int]:
    """Return how much of `move` fits in the box from w + step, and the weight in the way, or -1."""
    share = 1.0
    blocking = -1
    for k in range(len(w)):
        room = np.copysign(bounds[k], move[k]) - w[k] - step[k]
        if move[k] != 0.0 and room / move[k] < share:
            share = max(room / move[k], 0.0)
            blocking = k
    return share, blocking


@borrowing
def _take_step(
    problem: Problem,
    w: ndarray,
    step: ndarray,
    bounds: ndarray,
    objective: float,
    gain: float,
    reach: float,
) -> tuple[float, float]:
    """Move w by a good multiple of the step. Return the new objective, and the step's own size."""
    predictors(problem, step, problem.slope)
    size = largest_size(problem.slope)
    t, objective = _line_search(problem, w, step, objective, gain, size, reach)
    for k in range(len(w)):
        w[k] += t * step[k]
        if abs(w[k]) > bounds[k] * (1.0 - ROUNDING):
            w[k] = np.copysign(bounds[k], w[k])
    for r in range(len(problem.eta)):
        problem.eta[r] += t * problem.slope[r]
    return objective, size


@borrowing
def _line_search(
    problem: Problem,
    w: ndarray,
    step: ndarray,
    objective: float,
    gain: float,
    size: float,
    reach: float,
) -> tuple[float, float]:
    """Return a t <= reach near the minimum along w + t * step, and the objective there.

    Separated data need steps well beyond Newton's t = 1. If no trial is accepted, t is the furthest
    that improved, or 0. The problem is left with the residuals and curvatures at t.
    """
    low, high = 0.0, np.inf  # the minimum lies between them
    t = min(1.0, LARGEST_FIRST_TRIAL / size)
    for _ in range(MAX_TRIALS):
        value, first, second = along(problem, w, step, t)
        improved = value <= objective * (1.0 + ROUNDING)
        # Near the minimum, t needs a correction of at most a quarter, and the slope has halved.
        near_minimum = abs(first) <= 0.25 * t * second and abs(first) <= 0.5 * gain
        hemmed_in = first < 0.0 and (t >= reach or high < 1.5 * t)  # no room to go on
        if improved and (near_minimum or size < SMALL_STEP or hemmed_in):
            return t, value
        if first < 0.0 and improved:
            low = t
        else:
            high = t
        guess = t - first / second  # Newton's, in t
        if high == np.inf:  # go 1.5 to 4 times as far
            t = min(max(min(guess, 4.0 * t), 1.5 * t), reach)
        elif low + 0.1 * (high - low) < guess < high - 0.1 * (high - low):
            t = guess
        else:
            t = 0.5 * (low + high)
    return low, along(problem, w, step, low)[0]
