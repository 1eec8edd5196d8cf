"""Firth's penalised likelihood: Fisher scoring, with secant pairs for the penalty's curvature."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inner, kernel
from simstudy._support.simd.arrays import cleared, empty
from simstudy.methods.solver.cholesky import SINGULAR, blank_root, square, standard_errors
from simstudy.methods.solver.leverage import skew, update_covariance
from simstudy.methods.solver.likelihood import copied, probabilities, squared_change
from simstudy.methods.solver.newton import Problem, column_sums, move_to, narrowed, set_up
from simstudy.methods.solver.secant import NONE_HELD, direction, dot
from simstudy.methods.status import CHANGE, LR, N_STATISTICS, SE, WEIGHT

MAX_ITERATIONS = 500
MAX_HALVINGS = 30
MAX_STEP = 5.0  # on any weight
SECANT_PAIRS = 6
TOLERANCE = 1e-15  # on the squared length of the step, in standard errors
REFIT_TOLERANCE = 1e-10  # the same, relative to the likelihood ratio
SINGLE_GAIN = 1e-7  # single precision steers while a step gains more than this
FALL = 4.0  # a step that divides the gain by less may have met the noise of single precision
SINGLE_NOISE = 1e-4  # that it may leave in the objective


class _Point(NamedTuple):
    """Work arrays for the point last evaluated."""

    gradient: ndarray
    root: ndarray
    covariance: ndarray


@borrowing
def _evaluate(problem: Problem, w: ndarray, point: _Point, single: bool) -> tuple[float, bool]:
    """The negative penalised log-likelihood, and whether single precision did serve."""
    loss = move_to(problem, w)
    half_log, pivot, single = update_covariance(problem, point.root, point.covariance, single)
    if pivot < 1e-2 * SINGULAR:
        return np.inf, single
    terms = problem.slope  # free between steps
    skew(problem, point.root, single, terms)
    for r in range(len(terms)):
        terms[r] = -terms[r] - problem.residual[r]
    column_sums(problem, terms, point.gradient)
    return loss - half_log, single


@inner
def _climb(
    problem: Problem, w: ndarray, point: _Point, held: int | np.integer, floor: float
) -> tuple[float, bool]:
    """Improve w in place. Returns the objective, and whether the search ended in time."""
    p = len(w)
    moves, turns = empty((SECANT_PAIRS, p)), empty((SECANT_PAIRS, p))
    step, trial, depth = empty(p), empty(p), 0
    objective, single = _evaluate(problem, w, point, p > 0)
    if objective == np.inf:
        for k in range(p):
            w[k] = 0.0
        objective, single = _evaluate(problem, w, point, single)
    gain = np.inf
    for _ in range(MAX_ITERATIONS):
        gradient, was_single, last = copied(point.gradient), single, gain
        direction(point.covariance, held, gradient, moves, turns, depth, step)
        gain, longest, size = -dot(step, gradient), 0.0, MAX_STEP
        slack = REFIT_TOLERANCE * max(objective - floor, 0.0) if held >= 0 else 0.0
        if gain <= TOLERANCE + slack and not single:
            return objective, True
        for k in range(p):
            longest, size = max(longest, abs(step[k])), max(size, abs(w[k]))
        scale = size / max(longest, size)
        # Single precision goes on while the gain falls fast, unless the end is a step away.
        steers = gain > SINGLE_GAIN or (FALL * gain < last and gain > FALL**2 * slack > 0.0)
        for halving in range(MAX_HALVINGS + 1):
            for k in range(p):
                step[k] *= scale * (halving < MAX_HALVINGS)
                trial[k] = w[k] + step[k]
            value, single = _evaluate(problem, trial, point, was_single and steers)
            if value <= objective + 1e-12 * (abs(objective) + 10) + SINGLE_NOISE * was_single:
                break
            scale = 0.5
        if halving == MAX_HALVINGS:
            return value, gain < 1e-8
        bend = dot(step, point.gradient) - dot(step, gradient)
        if bend <= 0.0:
            depth = 0
        elif single == was_single:  # a pair across two precisions would mostly show their gap
            depth = _remember(moves, turns, depth, step, point.gradient, gradient, bend)
        objective = value
        for k in range(p):
            w[k] = trial[k]
    return objective, False


@borrowing
def _remember(
    moves: ndarray,
    turns: ndarray,
    depth: int,
    step: ndarray,
    new: ndarray,
    old: ndarray,
    bend: float,
) -> int:
    """Add a secant pair, in place of the oldest if there is no room. Returns their number."""
    full = depth == len(moves)
    for k in range(len(step)):
        for h in range(full * (depth - 1)):
            moves[h, k], turns[h, k] = moves[h + 1, k], turns[h + 1, k]
        moves[depth - full, k] = step[k] / np.sqrt(bend)
        turns[depth - full, k] = (new[k] - old[k]) / np.sqrt(bend)
    return depth - full + 1


@kernel
def fit_firth(z: ndarray, spikes: ndarray, trials: ndarray, n_refits: int) -> tuple[ndarray, bool]:
    """The statistics of each column, and whether every search ended in time."""
    p, problem = len(z), set_up(z, narrowed(z), spikes, trials)
    out, point = cleared((N_STATISTICS, p)), _Point(empty(p), blank_root(p), square(p))
    full, w, starts = out[WEIGHT], empty(p), empty((p, p))
    objective, all_ended = _climb(problem, full, point, NONE_HELD, 0.0)
    standard_errors(problem.hessian, point.covariance, out[SE])
    fitted = probabilities(problem.eta)
    for j in range(n_refits):
        for k in range(p):
            starts[j, k] = full[k] - full[j] * point.covariance[j, k] / point.covariance[j, j]
    for j in range(n_refits):
        for k in range(p):
            w[k] = starts[j, k] * (k != j)
        value, ended = _climb(problem, w, point, j, objective)
        all_ended &= ended
        out[CHANGE, j] = squared_change(fitted, problem.eta, trials)
        out[LR, j] = 2.0 * max(value - objective, 0.0)
    return out, all_ended
