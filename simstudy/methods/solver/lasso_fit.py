"""The lasso by proximal Newton steps: its path, its fit at one penalty, and its refits."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inner, kernel, spliced
from simstudy._support.simd.arrays import cleared, empty
from simstudy.methods.solver.cholesky import square
from simstudy.methods.solver.coordinate import minimise_model
from simstudy.methods.solver.elementwise import copy_into, dot
from simstudy.methods.solver.likelihood import probabilities, squared_change
from simstudy.methods.solver.problem import (
    DOUBLE,
    REDO_PIVOT,
    SINGLE_PIVOT,
    Problem,
    column_sums,
    move_to,
    narrowed,
    set_up,
    update_hessian,
)
from simstudy.methods.solver.refit import record_refit
from simstudy.methods.status import N_STATISTICS, WEIGHT

PATH_RATIO = 0.7  # of each penalty on the path to the one before
SMALLEST_PENALTY = 0.02  # a Laplace prior of scale 50: weaker still would be no penalty
EXCLUDED = 1e300  # a penalty that holds a weight at zero
MAX_ITERATIONS = 100
MAX_HALVINGS = 30
ROUNDING = 1e-12  # a relative rise of the objective that counts as none
TOLERANCE = 1e-9  # on the gain of the last step, which is still taken
PATH_TOLERANCE = 1e-2  # the same, while the penalty is being chosen


@kernel
def fit_lasso(
    padded: tuple[ndarray, ndarray, ndarray],
    n_inputs: int,
    penalty: float,
    cost: float,
    bound: float,
    refit: bool,
) -> tuple[ndarray, bool]:
    """Fit a design's `padded` arrays, with a penalty on the first `n_inputs` weights.

    If `penalty` is 0, it is chosen by a criterion that charges `cost` for each weight in use.
    Returns the statistics, as in `status.py` but with no errors, and whether all fits converged.
    """
    z, spikes, trials = padded
    n_weights = len(z)
    problem = set_up(z, narrowed(z), spikes, trials)
    statistics = cleared((N_STATISTICS, n_weights))
    w = statistics[WEIGHT]
    if penalty == 0.0:
        penalty = _choose_penalty(problem, w, n_inputs, cost, bound)
    penalties = cleared(n_weights)
    for k in range(n_inputs):
        penalties[k] = penalty
    loss, all_converged = _minimise(problem, w, move_to(problem, w), penalties, bound, TOLERANCE)
    if not refit:
        return statistics, all_converged

    minimum = loss + _l1_penalty(penalties, w)
    fitted = probabilities(problem.eta)
    # The full fit's quadratic model says how the other weights make up for one that is left out.
    hessian = square(n_weights)
    for j in range(n_weights):
        copy_into(hessian[j], problem.hessian[j])
    score = empty(n_weights)
    column_sums(problem, problem.residual, score)
    reduced = empty(n_weights)
    for j in range(n_inputs):
        if w[j] == 0.0:
            continue
        penalties[j] = EXCLUDED
        minimise_model(hessian, score, w, penalties, bound, reduced)
        loss = move_to(problem, reduced)
        loss, converged = _minimise(problem, reduced, loss, penalties, bound, TOLERANCE)
        all_converged &= converged
        change = squared_change(fitted, problem.eta, trials)
        record_refit(statistics, j, change, loss + _l1_penalty(penalties, reduced) - minimum)
        penalties[j] = penalty
    return statistics, all_converged


@spliced
def _choose_penalty(
    problem: Problem, best_w: ndarray, n_inputs: int, cost: float, bound: float
) -> float:
    """Return the penalty, on a geometric grid, with the least deviance + cost * weights in use.

    Fills `best_w` with a rough fit at that penalty.
    """
    n_weights = len(best_w)
    w = cleared(n_weights)
    penalties = cleared(n_weights)
    for k in range(n_inputs):
        penalties[k] = EXCLUDED
    loss = _minimise(problem, w, move_to(problem, w), penalties, bound, TOLERANCE)[0]
    # The path starts just above the largest score, where every input's weight is still zero.
    score = empty(n_weights)
    column_sums(problem, problem.residual, score)
    penalty = SMALLEST_PENALTY
    for k in range(n_weights):
        penalty = max(penalty, 1.001 * abs(score[k]))

    best_criterion = np.inf
    best_penalty = penalty
    while penalty >= SMALLEST_PENALTY:
        for k in range(n_inputs):
            penalties[k] = penalty
        loss = _minimise(problem, w, loss, penalties, bound, PATH_TOLERANCE)[0]
        criterion = 2 * loss
        for k in range(n_inputs):
            if w[k] != 0.0:
                criterion += cost
        if criterion < best_criterion:
            best_criterion = criterion
            best_penalty = penalty
            copy_into(best_w, w)
        penalty *= PATH_RATIO
    return best_penalty


@inner
def _minimise(
    problem: Problem, w: ndarray, loss: float, penalties: ndarray, bound: float, tolerance: float
) -> tuple[float, bool]:
    """Minimise the objective over w, in place, from where `move_to` left it with this `loss`.

    Returns the loss, without the penalty, and whether it converged.
    """
    n_weights = len(w)
    score = empty(n_weights)
    step = empty(n_weights)
    trial = empty(n_weights)
    objective = loss + _l1_penalty(penalties, w)
    pivot = 1.0
    for _ in range(MAX_ITERATIONS):
        column_sums(problem, problem.residual, score)
        single = pivot >= SINGLE_PIVOT
        while True:
            update_hessian(problem, single)
            pivot = minimise_model(problem.hessian, score, w, penalties, bound, trial)
            if not single or pivot >= REDO_PIVOT:
                break
            single = DOUBLE
        for k in range(n_weights):
            step[k] = trial[k] - w[k]
        gain = 0.0
        for k in range(n_weights):
            gain += step[k] * dot(step, problem.hessian[k])
        loss, objective = _halve_step(problem, w, trial, penalties, objective * (1 + ROUNDING))
        copy_into(w, trial)
        if gain < tolerance:
            return loss, True
    return loss, False


@borrowing
def _halve_step(
    problem: Problem, w: ndarray, trial: ndarray, penalties: ndarray, ceiling: float
) -> tuple[float, float]:
    """Move `trial` halfway to w until its objective is at most `ceiling`.

    Returns the loss and the objective there.
    """
    for halving in range(MAX_HALVINGS):
        if halving > 0:
            for k in range(len(w)):
                trial[k] = (w[k] + trial[k]) / 2
        loss = move_to(problem, trial)
        objective = loss + _l1_penalty(penalties, trial)
        if objective <= ceiling:
            break
    return loss, objective


@borrowing
def _l1_penalty(penalties: ndarray, w: ndarray) -> float:
    """Return penalties @ abs(w)."""
    value = 0.0
    for k in range(len(w)):
        value += penalties[k] * abs(w[k])
    return value
