"""The lasso by proximal Newton steps: its path, its fit at one penalty, and its reduced fits."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inner, kernel
from simstudy._support.simd.arrays import cleared, empty
from simstudy.methods.solver.cholesky import square
from simstudy.methods.solver.coordinate import lasso_step
from simstudy.methods.solver.likelihood import probabilities, squared_change
from simstudy.methods.solver.newton import (
    SINGLE_PIVOT,
    Problem,
    column_sums,
    move_to,
    narrowed,
    set_up,
    update_hessian,
)
from simstudy.methods.solver.secant import dot
from simstudy.methods.status import CHANGE, LR, N_STATISTICS, WEIGHT

PATH_RATIO = 0.7
SMALLEST_PENALTY = 0.02  # a Laplace prior of scale 50: weaker still would be no penalty
EXCLUDED = 1e300  # a penalty that holds a weight at zero
MAX_ITERATIONS = 100
MAX_HALVINGS = 30
TOLERANCE = 1e-9  # on the gain of the last step, which is still taken
PATH_TOLERANCE = 1e-2


@borrowing
def _penalty(penalties: ndarray, w: ndarray) -> float:
    value = 0.0
    for k in range(len(w)):
        value += penalties[k] * abs(w[k])
    return value


@inner
def _descend(
    problem: Problem, w: ndarray, loss: float, penalties: ndarray, bound: float, tolerance: float
) -> tuple[float, bool]:
    """Improve w in place, from where `move_to` left it. Returns the loss without the penalty."""
    p = len(w)
    score, step, pivot = empty(p), empty(p), 1.0
    objective = loss + _penalty(penalties, w)
    for _ in range(MAX_ITERATIONS):
        column_sums(problem, problem.residual, score)
        single = pivot >= SINGLE_PIVOT
        while True:
            update_hessian(problem, single)
            trial, pivot = lasso_step(problem.hessian, score, w, penalties, bound)
            if not single or pivot >= 0.1 * SINGLE_PIVOT:
                break
            single = False
        gain = 0.0
        for k in range(p):
            step[k] = trial[k] - w[k]
        for k in range(p):
            gain += step[k] * dot(step, problem.hessian[k])
        for halving in range(MAX_HALVINGS):
            for k in range(p * (halving > 0)):
                trial[k] = (w[k] + trial[k]) / 2
            loss = move_to(problem, trial)
            value = loss + _penalty(penalties, trial)
            if value <= objective * (1 + 1e-12):
                break
        objective = value
        for k in range(p):
            w[k] = trial[k]
        if gain < tolerance:
            return loss, True
    return loss, False


@inner
def _choose_penalty(
    problem: Problem, best: ndarray, n_inputs: int, cost: float, bound: float
) -> float:
    """The one on a geometric grid with the least of deviance + cost * weights in use."""
    p = len(best)
    w, penalties, score = cleared(p), cleared(p), empty(p)
    for k in range(n_inputs):
        penalties[k] = EXCLUDED
    loss = _descend(problem, w, move_to(problem, w), penalties, bound, TOLERANCE)[0]
    column_sums(problem, problem.residual, score)
    penalty = SMALLEST_PENALTY
    for k in range(p):
        penalty = max(penalty, 1.001 * abs(score[k]))  # above it, every weight is zero
    least, chosen = np.inf, penalty
    while penalty >= SMALLEST_PENALTY:
        for k in range(n_inputs):
            penalties[k] = penalty
        loss = _descend(problem, w, loss, penalties, bound, PATH_TOLERANCE)[0]
        value = 2 * loss
        for k in range(n_inputs):
            value += cost * (w[k] != 0.0)
        if value < least:
            least, chosen = value, penalty
            for k in range(p):
                best[k] = w[k]
        penalty *= PATH_RATIO
    return chosen


@kernel
def fit_lasso(
    z: ndarray,
    spikes: ndarray,
    trials: ndarray,
    n_inputs: int,
    penalty: float,
    cost: float,
    bound: float,
    refit: bool,
) -> tuple[ndarray, bool]:
    """The statistics but for errors, and whether every search ended. A penalty of 0 is chosen."""
    p, problem = len(z), set_up(z, narrowed(z), spikes, trials)
    out, penalties = cleared((N_STATISTICS, p)), cleared(p)
    full = out[WEIGHT]
    if penalty == 0.0:
        penalty = _choose_penalty(problem, full, n_inputs, cost, bound)
    for k in range(n_inputs):
        penalties[k] = penalty
    loss, all_ended = _descend(problem, full, move_to(problem, full), penalties, bound, TOLERANCE)
    objective, fitted = loss + _penalty(penalties, full), probabilities(problem.eta)
    hessian, level = square(p), empty(p)
    for j in range(p):
        for k in range(p):
            hessian[j, k] = problem.hessian[j, k]
    column_sums(problem, problem.residual, level)
    for j in range(n_inputs * refit):
        if full[j] != 0.0:
            # The full fit's quadratic model says how the other weights make up for this one.
            penalties[j] = EXCLUDED
            w = lasso_step(hessian, level, full, penalties, bound)[0]
            loss, ended = _descend(problem, w, move_to(problem, w), penalties, bound, TOLERANCE)
            all_ended &= ended
            out[CHANGE, j] = squared_change(fitted, problem.eta, trials)
            out[LR, j] = 2.0 * max(loss + _penalty(penalties, w) - objective, 0.0)
            penalties[j] = penalty
    return out, all_ended
