"""Newton–Raphson with a line search, inside a box, with an optional Gaussian prior."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inlined, inner
from simstudy._support.simd.arrays import cleared, empty, empty_large, scratch
from simstudy._support.simd.products import correlate, gram, predict
from simstudy.methods.solver.cholesky import SINGULAR, factor, factor_shape, solve, square
from simstudy.methods.solver.likelihood import evaluate, largest_size
from simstudy.methods.solver.secant import dot

MAX_ITERATIONS = 300
MAX_TRIALS = 40  # per line search
STEP_TOLERANCE = 1e-7  # on the largest change of a linear predictor; the step is still taken
FLAT = 1e-14  # a relative gain that rounding hides
NO_EXCESS = 1e-8  # a smaller gain, or excess over a lower bound, counts as none
SINGLE_PIVOT = 1e-3  # a single-precision Hessian steers well down to this pivot


class Problem(NamedTuple):
    """A design, a prior with mean `centre` and `precision` (zero for none), and work arrays.

    After `minimise`, `eta`, `residual` and `curvature` belong to the returned weights.
    """

    z: ndarray
    z_single: ndarray
    lossless: bool  # then `z_single` serves for `z`, at half the traffic
    spikes: ndarray
    trials: ndarray
    precision: ndarray
    centre: ndarray
    eta: ndarray
    slope: ndarray
    residual: ndarray
    curvature: ndarray
    curvature_single: ndarray
    hessian: ndarray


@inner
def narrowed(z: ndarray) -> tuple[ndarray, bool]:
    """z in single precision, and whether that loses nothing."""
    single, lossless = empty_large(z.shape, np.float32), True
    for k in range(len(z)):
        for r in range(z.shape[1]):
            single[k, r] = z[k, r]
            lossless &= np.float32(z[k, r]) == z[k, r]
    return single, lossless


@inner
def set_up(z: ndarray, narrow: tuple[ndarray, bool], spikes: ndarray, trials: ndarray) -> Problem:
    (p, n), (single, lossless) = z.shape, narrow
    return Problem(
        z,
        single,
        lossless,
        spikes,
        trials,
        cleared(p),
        cleared(p),
        cleared(n),
        cleared(n),
        empty(n),
        empty(n),
        empty(n, np.float32),
        square(p),
    )


@inlined
def predictors(problem: Problem, w: ndarray, out: ndarray) -> None:
    """out = w @ z."""
    if problem.lossless:
        predict(problem.z_single, w, out)
    else:
        predict(problem.z, w, out)


@inlined
def column_sums(problem: Problem, values: ndarray, out: ndarray) -> None:
    """out = z @ values."""
    if problem.lossless:
        correlate(problem.z_single, values, out)
    else:
        correlate(problem.z, values, out)


@borrowing
def along(problem: Problem, w: ndarray, step: ndarray, t: float) -> tuple[float, float, float]:
    """The objective at w + t * step, and its derivatives in t."""
    loss, first, second = evaluate(
        problem.eta,
        problem.slope,
        t,
        problem.spikes,
        problem.trials,
        problem.residual,
        problem.curvature,
    )
    for k in range(len(w)):
        offset = w[k] + t * step[k] - problem.centre[k]
        loss += 0.5 * problem.precision[k] * offset * offset
        first += problem.precision[k] * offset * step[k]
        second += problem.precision[k] * step[k] * step[k]
    return loss, first, second


@borrowing
def move_to(problem: Problem, w: ndarray) -> float:
    """Point the work arrays at w, and return the objective there."""
    predictors(problem, w, problem.eta)
    return along(problem, w, w, 0.0)[0]


@borrowing
def update_hessian(problem: Problem, single: bool | np.bool_) -> None:
    if single:
        for r in range(len(problem.eta)):
            problem.curvature_single[r] = max(problem.curvature[r], 1e-25)
        gram(problem.z_single, problem.curvature_single, problem.hessian)
    else:
        gram(problem.z, problem.curvature, problem.hessian)
    for k in range(len(problem.z)):
        problem.hessian[k, k] += problem.precision[k]


@inner
def box_step(
    hessian: ndarray, score: ndarray, w: ndarray, bounds: ndarray, step: ndarray
) -> tuple[float, float]:
    """Maximise the quadratic model, holding each weight that meets its bound.

    Returns the largest multiple of the step that stays in the box, and the smallest pivot.
    """
    p = len(w)
    free, upper, more = scratch(p, np.bool_), scratch(factor_shape(p)), scratch(p)
    for k in range(p):
        free[k] = bounds[k] > 0.0 and not (abs(w[k]) >= bounds[k] and w[k] * score[k] >= 0.0)
        step[k] = 0.0
        more[k] = score[k]
    while True:
        pivot = factor(hessian, free, upper)
        solve(upper, more)
        share, blocking = 1.0, -1
        for k in range(p):
            room = np.copysign(bounds[k], more[k]) - w[k] - step[k]
            if more[k] != 0.0 and room / more[k] < share:
                share, blocking = max(room / more[k], 0.0), k
        for k in range(p):
            step[k] += share * more[k]
        if blocking < 0:
            break
        free[blocking] = False
        for j in range(p):
            more[j] = score[j]
            for k in range(p):
                more[j] -= hessian[j, k] * step[k]
    reach = np.inf
    for k in range(p):
        if step[k] != 0.0:
            reach = min(reach, (np.copysign(bounds[k], step[k]) - w[k]) / step[k])
    return max(reach, 1.0), pivot


@borrowing
def _line_search(
    problem: Problem, w: ndarray, step: ndarray, loss: float, gain: float, size: float, reach: float
) -> tuple[float, float]:
    """Come near the minimum along the step. Separated data need steps well beyond Newton's."""
    low, high = 0.0, np.inf
    t = min(1.0, 30.0 / size)  # a flat Hessian can ask for an absurd step
    for _ in range(MAX_TRIALS):
        value, first, second = along(problem, w, step, t)
        improved = value <= loss * (1.0 + 1e-12)
        near = abs(first) <= 0.25 * t * second and abs(first) <= 0.5 * gain
        if improved and (near or size < 0.01 or (first < 0.0 and (t >= reach or high < 1.5 * t))):
            return t, value
        if first < 0.0 and improved:
            low = t
        else:
            high = t
        guess = t - first / second
        if high == np.inf:
            t = min(max(min(guess, 4.0 * t), 1.5 * t), reach)
        elif low + 0.1 * (high - low) < guess < high - 0.1 * (high - low):
            t = guess
        else:
            t = 0.5 * (low + high)
    return low, along(problem, w, step, low)[0]


@borrowing
def _take_step(
    problem: Problem,
    w: ndarray,
    step: ndarray,
    bounds: ndarray,
    loss: float,
    gain: float,
    reach: float,
) -> tuple[float, float]:
    """Move w by a good multiple of the step, up to `reach`.

    Returns the objective, and the most that the step itself would change a linear predictor.
    """
    predictors(problem, step, problem.slope)
    size = largest_size(problem.slope)
    t, loss = _line_search(problem, w, step, loss, gain, size, reach)
    for k in range(len(w)):
        w[k] += t * step[k]
        if abs(w[k]) > bounds[k] * (1.0 - 1e-12):
            w[k] = np.copysign(bounds[k], w[k])
    for r in range(len(problem.eta)):
        problem.eta[r] += t * problem.slope[r]
    return loss, size


@inner
def minimise(
    problem: Problem, w: ndarray, bounds: ndarray, loss: float, floor: float, tolerance: float
) -> tuple[float, bool]:
    """Improve w in place, from where `move_to` left it with objective `loss`.

    With a `tolerance`, stop once the next step would gain less than that share of the objective's
    excess over `floor`. With none, go on until the weights settle, and leave `problem.hessian`
    exact. Returns the objective and whether the search ended in time.
    """
    p = len(w)
    score, step = scratch(p), scratch(p)
    size, pivot = np.inf, 1.0
    for _ in range(MAX_ITERATIONS):
        if tolerance > 0.0 and loss - floor < NO_EXCESS:
            return loss, True
        column_sums(problem, problem.residual, score)
        for k in range(p):
            score[k] -= problem.precision[k] * (w[k] - problem.centre[k])
        exact = pivot < SINGLE_PIVOT or loss < 1e-6 or (tolerance == 0.0 and size < 3e-4)
        while True:
            update_hessian(problem, not exact)
            reach, pivot = box_step(problem.hessian, score, w, bounds, step)
            gain = dot(score, step)
            # Before some weights were held, the factor may have been singular, and have overflowed.
            if exact or (pivot >= 0.1 * SINGLE_PIVOT and gain > (0.0 if tolerance else -np.inf)):
                break
            exact = True
        if not gain < np.inf:
            break
        loss, size = _take_step(problem, w, step, bounds, loss, gain, reach)
        if tolerance > 0.0:
            if gain <= tolerance * (loss - floor) + NO_EXCESS:
                return loss, True
        elif exact and (size < STEP_TOLERANCE or (pivot < 1e3 * SINGULAR and gain < FLAT * loss)):
            return loss, True
    return loss, False
