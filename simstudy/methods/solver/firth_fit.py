"""Firth's penalised likelihood: Fisher scoring, with secant pairs for the penalty's curvature."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inlined, inner, kernel
from simstudy._support.simd.arrays import cleared, empty
from simstudy.methods.solver.cholesky import SINGULAR, blank_root, square, standard_errors
from simstudy.methods.solver.elementwise import copy_into, dot, multiply
from simstudy.methods.solver.leverage import skew, update_covariance
from simstudy.methods.solver.likelihood import probabilities, squared_change
from simstudy.methods.solver.problem import SINGLE, Problem, column_sums, move_to, narrowed, set_up
from simstudy.methods.solver.refit import compensation, record_refit
from simstudy.methods.solver.secant import NO_PAIRS, NONE_HELD, bfgs_step
from simstudy.methods.status import N_STATISTICS, SE, WEIGHT

MAX_ITERATIONS = 500
MAX_HALVINGS = 30
MAX_STEP = 5.0  # on any weight, unless some weight is already larger
SECANT_PAIRS = 6
LEAST_PIVOT = 1e-2 * SINGULAR  # below this, the penalty counts as infinite
ROUNDING = 1e-12  # a relative rise of the objective that counts as none
TOLERANCE = 1e-15  # on the gain
REFIT_TOLERANCE = 1e-10  # the same, relative to the likelihood ratio
STALLED_TOLERANCE = 1e-8  # the same, once no part of the step lowers the objective
SINGLE_GAIN = 1e-7  # single precision steers while a step gains more than this
FALL = 4.0  # a step that divides the gain by less may have met the noise of single precision
SINGLE_NOISE = 1e-4  # that it may leave in the objective


class _Point(NamedTuple):
    """Work arrays for the weights that were last evaluated."""

    gradient: ndarray
    root: ndarray  # covariance = root.T @ root
    covariance: ndarray


@kernel
def fit_firth(padded: tuple[ndarray, ndarray, ndarray], n_refits: int) -> tuple[ndarray, bool]:
    """Fit a design's `padded` arrays, and refit without each of the first `n_refits` weights.

    Returns the statistics, as in `status.py`, and whether every search converged.
    """
    z, spikes, trials = padded
    n_weights = len(z)
    problem = set_up(z, narrowed(z), spikes, trials)
    point = _Point(empty(n_weights), blank_root(n_weights), square(n_weights))
    statistics = cleared((N_STATISTICS, n_weights))
    w = statistics[WEIGHT]
    minimum, all_converged = _minimise(problem, w, point, NONE_HELD, 0.0)
    standard_errors(problem.hessian, point.covariance, statistics[SE])
    fitted = probabilities(problem.eta)

    starts = empty((n_refits, n_weights))  # all made first, since a refit overwrites `point`
    for j in range(n_refits):
        for k in range(n_weights):
            starts[j, k] = w[k] + compensation(point.covariance, w, j, k)
        starts[j, j] = 0.0
    for j in range(n_refits):
        objective, converged = _minimise(problem, starts[j], point, j, minimum)
        all_converged &= converged
        change = squared_change(fitted, problem.eta, trials)
        record_refit(statistics, j, change, objective - minimum)
    return statistics, all_converged


@inner
def _minimise(
    problem: Problem, w: ndarray, point: _Point, held: int, floor: float
) -> tuple[float, bool]:
    """Minimise over w, in place, but for w[held]. Return the minimum and whether it converged.

    In a refit, `floor` is the minimum of the full fit.
    """
    n_weights = len(w)
    moves = empty((SECANT_PAIRS, n_weights))
    turns = empty((SECANT_PAIRS, n_weights))
    n_pairs = NO_PAIRS
    gradient = empty(n_weights)
    step = empty(n_weights)
    trial = empty(n_weights)
    objective, single = _evaluate(problem, w, point, SINGLE)
    if objective == np.inf:
        for k in range(n_weights):
            w[k] = 0.0
        objective, single = _evaluate(problem, w, point, single)
    last_gain = np.inf
    for _ in range(MAX_ITERATIONS):
        copy_into(gradient, point.gradient)
        bfgs_step(point.covariance, held, gradient, moves, turns, n_pairs, step)
        gain = -dot(step, gradient)
        slack = REFIT_TOLERANCE * max(objective - floor, 0.0) if held >= 0 else 0.0
        if gain <= TOLERANCE + slack and not single:
            return objective, True

        _limit_step(step, w)
        ceiling = objective + ROUNDING * (abs(objective) + 10)
        if single:
            ceiling += SINGLE_NOISE
        # Single precision goes on while the gain falls fast, unless the end is a step away.
        falls_fast = FALL * gain < last_gain and gain > FALL**2 * slack > 0.0
        was_single = single
        single = single and (gain > SINGLE_GAIN or falls_fast)
        objective, single, accepted = _halve_step(problem, w, step, trial, point, ceiling, single)
        if not accepted:
            return objective, gain < STALLED_TOLERANCE

        bend = dot(step, point.gradient) - dot(step, gradient)
        if bend <= 0.0:
            n_pairs = NO_PAIRS
        elif single == was_single:  # a pair across two precisions would mostly show their gap
            n_pairs = _add_pair(moves, turns, n_pairs, step, point.gradient, gradient, bend)
        copy_into(w, trial)
        last_gain = gain
    return objective, False


@borrowing
def _evaluate(problem: Problem, w: ndarray, point: _Point, single: bool) -> tuple[float, bool]:
    """Fill `point` at w. Return the objective, and whether single precision served.

    The objective is the loss minus half the log-determinant of the information.
    """
    loss = move_to(problem, w)
    half_log_det, pivot, served = update_covariance(problem, single, point.root, point.covariance)
    if pivot < LEAST_PIVOT:
        return np.inf, served
    terms = problem.slope  # free between steps
    skew(problem, point.root, served, terms)
    for r in range(len(terms)):
        terms[r] = -terms[r] - problem.residual[r]
    column_sums(problem, terms, point.gradient)
    return loss - half_log_det, served


@inlined
def _limit_step(step: ndarray, w: ndarray) -> None:
    """Shorten the step until no weight moves by more than MAX_STEP, or than the largest weight."""
    longest = 0.0
    allowed = MAX_STEP
    for k in range(len(w)):
        longest = max(longest, abs(step[k]))
        allowed = max(allowed, abs(w[k]))
    multiply(step, allowed / max(longest, allowed))


@borrowing
def _halve_step(
    problem: Problem,
    w: ndarray,
    step: ndarray,
    trial: ndarray,
    point: _Point,
    ceiling: float,
    single: bool,
) -> tuple[float, bool, bool]:
    """Halve the step until the objective at trial = w + step is at most `ceiling`.

    Returns what `_evaluate` does, and whether it succeeded. If not, `point` is back at w.
    """
    for _ in range(MAX_HALVINGS):
        for k in range(len(w)):
            trial[k] = w[k] + step[k]
        objective, served = _evaluate(problem, trial, point, single)
        if objective <= ceiling:
            return objective, served, True
        multiply(step, 0.5)
    objective, served = _evaluate(problem, w, point, single)
    return objective, served, False


@borrowing
def _add_pair(
    moves: ndarray,
    turns: ndarray,
    n_pairs: int,
    step: ndarray,
    new_gradient: ndarray,
    old_gradient: ndarray,
    bend: float,
) -> int:
    """Add a secant pair, dropping the oldest if there is no room. Return the number of pairs."""
    if n_pairs == len(moves):
        n_pairs -= 1
        for pair in range(n_pairs):
            copy_into(moves[pair], moves[pair + 1])
            copy_into(turns[pair], turns[pair + 1])
    for k in range(len(step)):
        moves[n_pairs, k] = step[k] / np.sqrt(bend)
        turns[n_pairs, k] = (new_gradient[k] - old_gradient[k]) / np.sqrt(bend)
    return n_pairs + 1
