"""One neuron's maximum-likelihood or ridge fit, with its status and its refits."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import inlined, inner, kernel, spliced
from simstudy._support.simd.arrays import cleared, empty
from simstudy.methods.solver.cholesky import SINGULAR, inverted, standard_errors
from simstudy.methods.solver.likelihood import largest_size, probabilities, squared_change
from simstudy.methods.solver.newton import minimise, minimise_roughly
from simstudy.methods.solver.problem import (
    DOUBLE,
    Problem,
    move_to,
    narrowed,
    set_up,
    update_hessian,
)
from simstudy.methods.solver.reduced import LOSS, SQUARES, refit_together
from simstudy.methods.solver.refit import compensation, record_refit
from simstudy.methods.solver.working_set import admit, minimise_on_rows, restrict
from simstudy.methods.status import (
    N_STATISTICS,
    NOT_CONVERGED,
    NOT_IDENTIFIABLE,
    OK,
    ON_BOUND,
    SE,
    SEPARATED,
    WEIGHT,
)

SETTLED_STEP = 1e-3  # the most that a sound fit's last step may change a linear predictor
REFIT_TOLERANCE = 1e-6  # of the likelihood ratio, for the last step of a Newton refit
SCREENED_FROM = 7  # rows per weight; with fewer, leaving some out saves less than it costs
FIRST_ROWS = 3  # per weight, that the full fit and the anchor each put in the working set
ANCHOR_PRECISION = 0.01  # a weak prior, whose fit starts the refits of a flagged neuron
ANCHOR_TOLERANCE = 1e-3


class _FullFit(NamedTuple):
    """The fit with every input."""

    w: ndarray
    objective: float
    fitted: ndarray  # each row's p
    covariance: ndarray
    flagged: bool


@kernel
def fit_likelihood(
    padded: tuple[ndarray, ndarray, ndarray],
    n_inputs: int,
    bound: float,
    penalty: float,
    refit: bool,
) -> tuple[ndarray, int]:
    """Fit a design's `padded` arrays. Return the statistics and the status, as in `status.py`.

    `penalty` is a ridge on the first `n_inputs` weights; a baseline after them goes free.
    """
    z, spikes, trials = padded
    n_weights = len(z)
    problem = set_up(z, narrowed(z), spikes, trials)
    bounds = empty(n_weights)
    for k in range(n_weights):
        bounds[k] = bound
        problem.precision[k] = penalty if k < n_inputs else 0.0
    statistics = cleared((N_STATISTICS, n_weights))
    w = statistics[WEIGHT]
    objective, converged = minimise(problem, w, bounds)
    covariance, pivot = inverted(problem.hessian)
    standard_errors(problem.hessian, covariance, statistics[SE])

    # With r = |spike - p| > 0 per bin, r (1 -+ (1 - r) z.step) balances spikes against silences
    # exactly when `step` is Newton's. So a step that moves no linear predictor by 1 proves that no
    # direction separates the data (Stiemke's lemma). A fit without that proof is flagged.
    proven = pivot >= SINGULAR and largest_size(problem.slope) < SETTLED_STEP
    status = OK if proven else SEPARATED
    for k in range(n_weights):
        if abs(w[k]) >= bound:
            status = ON_BOUND
    if not converged:
        status = NOT_CONVERGED
    fitted = probabilities(problem.eta)
    if status != OK:
        status = _diagnose(problem, status)

    if refit:
        full = _FullFit(w, objective, fitted, covariance, status != OK)
        all_converged = _refit_each_input(problem, full, bounds, n_inputs, statistics)
        if status == OK and not all_converged:
            status = NOT_CONVERGED
    return statistics, status


@inner
def _diagnose(problem: Problem, status: int) -> int:
    """Return the cause of a flag where it can be shown, and otherwise `status`.

    It overwrites the curvatures and the Hessian with those of least squares.
    """
    all_predicted = True
    for r in range(len(problem.eta)):
        n_silent = problem.trials[r] - problem.spikes[r]
        n_wrong = n_silent if problem.eta[r] > 0 else problem.spikes[r]
        all_predicted &= n_wrong == 0.0
        problem.curvature[r] = problem.trials[r]
    update_hessian(problem, DOUBLE)
    if inverted(problem.hessian)[1] < SINGULAR:
        return NOT_IDENTIFIABLE
    return SEPARATED if all_predicted else status


@spliced
def _refit_each_input(
    problem: Problem, full: _FullFit, bounds: ndarray, n_inputs: int, statistics: ndarray
) -> bool:
    """Enter each input's refit in `statistics`, and return whether all of them converged.

    A sound fit is refitted by quasi-Newton steps. Newton's method takes over where those fail or
    leave the box, and makes all the refits of a flagged fit.
    """
    n_weights = len(bounds)
    n_rows = len(full.fitted)
    screened = full.flagged and n_rows > SCREENED_FROM * n_weights
    kept = cleared(n_rows if screened else 0, np.bool_)
    shifts = cleared((n_inputs, n_weights))  # refit j starts, or has ended, at origin + shifts[j]
    results = cleared((n_inputs, 2))
    if full.flagged:
        origin, covariance = _fit_anchor(problem, bounds, kept, shifts)
        done = cleared(n_inputs, np.bool_)
    else:
        origin, covariance = full.w, full.covariance
        done = refit_together(problem, origin, covariance, shifts, results)

    part = restrict(problem, kept) if screened else problem
    starts = empty((2 if full.flagged else 1, n_weights))
    all_converged = True
    # The largest weights go last, since their refits need the most rows, and rows only join.
    for j in _order_by_size(full.w, n_inputs):
        for k in range(n_weights):
            starts[0, k] = origin[k] + shifts[j, k]
            if full.flagged:
                # If j has no part in the separation, the full fit is far nearer than the anchor.
                starts[1, k] = full.w[k] + compensation(covariance, full.w, j, k)
        if done[j] and _others_in_box(starts[0], bounds, j):
            record_refit(statistics, j, results[j, SQUARES], results[j, LOSS])
            continue
        bound = bounds[j]
        bounds[j] = 0.0
        objective, converged, part = minimise_on_rows(
            problem, part, kept, starts, bounds, full.objective, REFIT_TOLERANCE
        )
        bounds[j] = bound
        all_converged &= converged
        change = squared_change(full.fitted, problem.eta, problem.trials)
        record_refit(statistics, j, change, objective - full.objective)
    return all_converged


@spliced
def _fit_anchor(
    problem: Problem, bounds: ndarray, kept: ndarray, shifts: ndarray
) -> tuple[ndarray, ndarray]:
    """Return the weights and covariance under a weak prior, and fill `shifts` from them.

    A flagged fit's own weights, near the box, are a hopeless start, and their Hessian says
    nothing. The rows that either fit predicts worst join `kept`.
    """
    n_weights = len(bounds)
    admit(problem, kept, FIRST_ROWS * n_weights)
    for k in range(n_weights):
        problem.precision[k] += ANCHOR_PRECISION
    w = cleared(n_weights)
    minimise_roughly(problem, w, bounds, move_to(problem, w), 0.0, ANCHOR_TOLERANCE)
    update_hessian(problem, DOUBLE)
    covariance = inverted(problem.hessian)[0]
    admit(problem, kept, FIRST_ROWS * n_weights)
    for k in range(n_weights):
        problem.precision[k] -= ANCHOR_PRECISION
        for j in range(len(shifts)):
            shifts[j, k] = compensation(covariance, w, j, k)
    return w, covariance


@inlined
def _others_in_box(w: ndarray, bounds: ndarray, j: int) -> bool:
    """Return whether every weight but w[j] lies within its bound."""
    inside = True
    for k in range(len(w)):
        inside &= k == j or abs(w[k]) <= bounds[k]
    return inside


@inner
def _order_by_size(values: ndarray, count: int) -> ndarray:
    """Return argsort(abs(values[:count])), by an insertion sort, which compiles quickly."""
    order = empty(count, np.int64)
    for j in range(count):
        place = j
        while place > 0 and abs(values[order[place - 1]]) > abs(values[j]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = j
    return order
