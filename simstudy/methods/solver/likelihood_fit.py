"""One neuron's maximum-likelihood or ridge fit, with its status and its leave-one-out fits."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import inner, kernel
from simstudy._support.simd.arrays import cleared, empty
from simstudy.methods.solver.cholesky import SINGULAR, inverted, standard_errors
from simstudy.methods.solver.likelihood import largest_size, probabilities, squared_change
from simstudy.methods.solver.newton import (
    Problem,
    minimise,
    move_to,
    narrowed,
    set_up,
    update_hessian,
)
from simstudy.methods.solver.reduced import LOSS, SQUARES, refit_together
from simstudy.methods.solver.working_set import admit, minimise_on_rows, restrict
from simstudy.methods.status import (
    CHANGE,
    LR,
    N_STATISTICS,
    NOT_CONVERGED,
    NOT_IDENTIFIABLE,
    OK,
    ON_BOUND,
    SE,
    SEPARATED,
    WEIGHT,
)

REFIT_TOLERANCE = 1e-6  # of the likelihood ratio, for the last step of a Newton refit
EXACT = np.False_  # a plain False would make numba compile its callee once more
SCREENED_FROM = 7  # rows per weight; with fewer, leaving some out saves less than it costs
FIRST_ROWS = 3  # per weight, that the full fit and the anchor each put in the working set
ANCHOR_PRECISION = 0.01  # a weak prior, whose fit starts the refits of a flagged neuron


@kernel
def fit_likelihood(
    z: ndarray,
    spikes: ndarray,
    trials: ndarray,
    n_inputs: int,
    bound: float,
    penalty: float,
    refit: bool,
) -> tuple[ndarray, int]:
    """The statistics of each column (see `status.py`) and the status.

    `penalty` is a ridge on the first `n_inputs` weights; a baseline after them goes free.
    """
    p = len(z)
    problem = set_up(z, narrowed(z), spikes, trials)
    out, bounds = cleared((N_STATISTICS, p)), empty(p)
    for k in range(p):
        bounds[k] = bound
        problem.precision[k] = penalty if k < n_inputs else 0.0
    w = out[WEIGHT]
    loss, ended = minimise(problem, w, bounds, move_to(problem, w), 0.0, 0.0)
    covariance, pivot = inverted(problem.hessian)
    standard_errors(problem.hessian, covariance, out[SE])

    # With r = |spike - p| > 0 per bin, r (1 -+ (1 - r) z.step) balances spikes against silences
    # exactly when `step` is Newton's. So a step that moves no linear predictor by 1 proves that no
    # direction separates the data (Stiemke's lemma). A fit without that proof is flagged.
    status = OK if pivot >= SINGULAR and largest_size(problem.slope) < 1e-3 else SEPARATED
    for k in range(p):
        if abs(w[k]) >= bound:
            status = ON_BOUND
    if not ended:
        status = NOT_CONVERGED
    fitted = probabilities(problem.eta)
    if status != OK:
        status = _diagnose(problem, status)

    if refit and not _leave_one_out(
        problem, fitted, loss, covariance, bounds, n_inputs, status, out
    ):
        status = NOT_CONVERGED if status == OK else status
    return out, status


@inner
def _diagnose(problem: Problem, status: int) -> int:
    """Name the cause of a flag where it can be shown."""
    perfect = True
    for r in range(len(problem.eta)):
        wrong = problem.trials[r] - problem.spikes[r] if problem.eta[r] > 0 else problem.spikes[r]
        perfect &= wrong == 0.0
        problem.curvature[r] = problem.trials[r]
    update_hessian(problem, EXACT)
    if inverted(problem.hessian)[1] < SINGULAR:
        return NOT_IDENTIFIABLE
    return SEPARATED if perfect else status


@inner
def _by_size(values: ndarray, count: int) -> ndarray:
    """The order of the first `count` values, by size."""
    order = empty(count, np.int64)
    for j in range(count):
        place = j
        while place > 0 and abs(values[order[place - 1]]) > abs(values[j]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = j
    return order


@inner
def _leave_one_out(
    problem: Problem,
    fitted: ndarray,
    loss: float,
    covariance: ndarray,
    bounds: ndarray,
    n_inputs: int,
    status: int,
    out: ndarray,
) -> bool:
    """Fill CHANGE and LR: by quasi-Newton steps where they converge, and otherwise by Newton's."""
    p = len(bounds)
    shifts, results = cleared((n_inputs, p)), cleared((n_inputs, 2))
    screened = status != OK and len(fitted) > SCREENED_FROM * p
    kept = cleared(len(fitted) * screened, np.bool_)
    if status == OK:
        start = out[WEIGHT]
        done = refit_together(problem, start, covariance, shifts, results)
    else:
        # Weights near the box are a hopeless start, and their Hessian says nothing.
        start, done = cleared(p), cleared(n_inputs, np.bool_)
        admit(problem, kept, FIRST_ROWS * p)
        for k in range(p):
            problem.precision[k] += ANCHOR_PRECISION
        minimise(problem, start, bounds, move_to(problem, start), 0.0, 1e-3)
        update_hessian(problem, EXACT)
        covariance = inverted(problem.hessian)[0]
        admit(problem, kept, FIRST_ROWS * p)
        for k in range(p):
            problem.precision[k] -= ANCHOR_PRECISION
            for j in range(n_inputs):
                shifts[j, k] = -start[j] * covariance[j, k] / covariance[j, j]

    part = restrict(problem, kept) if screened else problem
    starts, full, all_ended = empty((2 if status != OK else 1, p)), out[WEIGHT], True
    # The largest weights go last, since their refits need the most rows, and rows only join.
    for j in _by_size(full, n_inputs):
        bound, bounds[j] = bounds[j], 0.0
        for k in range(p):
            done[j] &= k == j or abs(start[k] + shifts[j, k]) <= bounds[k]
            # If j has no part in the separation, the full fit is far nearer than the anchor.
            other = full[k] - full[j] * covariance[j, k] / covariance[j, j]
            for m in range(len(starts)):
                value = other if m else start[k] + shifts[j, k]
                starts[m, k] = min(max(value, -bounds[k]), bounds[k])
        if done[j]:
            out[CHANGE, j], out[LR, j] = results[j, SQUARES], 2.0 * max(results[j, LOSS], 0.0)
        else:
            value, ended, part = minimise_on_rows(
                problem, part, kept, starts, bounds, loss, REFIT_TOLERANCE
            )
            all_ended &= ended
            out[CHANGE, j] = squared_change(fitted, problem.eta, problem.trials)
            out[LR, j] = 2.0 * max(value - loss, 0.0)
        bounds[j] = bound
    return all_ended
