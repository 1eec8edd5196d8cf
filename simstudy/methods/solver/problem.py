"""One neuron's objective, with its work arrays, its derivatives and its Hessian."""

from typing import NamedTuple, cast

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inlined, inner
from simstudy._support.simd.arrays import cleared, empty, empty_large
from simstudy._support.simd.products import correlate, gram, predict
from simstudy._support.simd.vector import PAD
from simstudy.methods.solver.cholesky import square
from simstudy.methods.solver.likelihood import evaluate

# Values of the argument `single`. A plain True or False would make numba compile the callee again.
SINGLE, DOUBLE = cast(bool, np.True_), cast(bool, np.False_)
SINGLE_PIVOT = 1e-3  # a single-precision Hessian steers well down to this pivot
REDO_PIVOT = 0.1 * SINGLE_PIVOT  # below this, a step that it gave is not even worth trying
LEAST_CURVATURE = 1e-25  # in single precision, so that its products are not subnormal


class Problem(NamedTuple):
    """A design, a Gaussian prior, and work arrays for the weights that were last evaluated."""

    z: ndarray
    z_single: ndarray  # z in single precision
    lossless: bool  # whether `z_single` equals `z`, and so serves for it at half the traffic
    spikes: ndarray
    trials: ndarray
    precision: ndarray  # of each weight's prior; zero for none
    centre: ndarray  # the mean of each weight's prior
    eta: ndarray
    slope: ndarray  # the change of eta over the current step; free for other uses between steps
    residual: ndarray  # spikes - trials * p
    curvature: ndarray  # trials * p * (1 - p)
    curvature_single: ndarray
    hessian: ndarray


@inlined
def padded_rows(n_rows: int) -> int:
    """Return the least odd multiple of PAD that holds `n_rows`.

    It is odd so that successive array rows fall in different cache sets.
    """
    n_vectors = (n_rows + PAD - 1) // PAD
    return (n_vectors | 1) * PAD


@inner
def narrowed(z: ndarray) -> tuple[ndarray, bool]:
    """Return z in single precision, and whether that loses nothing."""
    z_single = empty_large(z.shape, np.float32)
    lossless = True
    for k in range(len(z)):
        for r in range(z.shape[1]):
            z_single[k, r] = z[k, r]
            lossless &= np.float32(z[k, r]) == z[k, r]
    return z_single, lossless


@inner
def set_up(z: ndarray, narrow: tuple[ndarray, bool], spikes: ndarray, trials: ndarray) -> Problem:
    """Return the problem of a design, with no prior. `narrow` is `narrowed(z)`."""
    n_weights, n_rows = z.shape
    z_single, lossless = narrow
    return Problem(
        z=z,
        z_single=z_single,
        lossless=lossless,
        spikes=spikes,
        trials=trials,
        precision=cleared(n_weights),
        centre=cleared(n_weights),
        eta=cleared(n_rows),
        slope=cleared(n_rows),
        residual=empty(n_rows),
        curvature=empty(n_rows),
        curvature_single=empty(n_rows, np.float32),
        hessian=square(n_weights),
    )


@inlined
def predictors(problem: Problem, w: ndarray, out: ndarray) -> None:
    """Set out = w @ z."""
    if problem.lossless:
        predict(problem.z_single, w, out)
    else:
        predict(problem.z, w, out)


@inlined
def column_sums(problem: Problem, values: ndarray, out: ndarray) -> None:
    """Set out = z @ values. Of the residuals, this is the score."""
    if problem.lossless:
        correlate(problem.z_single, values, out)
    else:
        correlate(problem.z, values, out)


@borrowing
def along(problem: Problem, w: ndarray, step: ndarray, t: float) -> tuple[float, float, float]:
    """Return the objective at w + t * step, and its first two derivatives in t.

    `problem.eta` must belong to w, and `problem.slope` to the step.
    """
    objective, first, second = evaluate(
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
        objective += 0.5 * problem.precision[k] * offset * offset
        first += problem.precision[k] * offset * step[k]
        second += problem.precision[k] * step[k] * step[k]
    return objective, first, second


@borrowing
def move_to(problem: Problem, w: ndarray) -> float:
    """Compute eta, the residuals and the curvatures at w, and return the objective there."""
    predictors(problem, w, problem.eta)
    return along(problem, w, w, 0.0)[0]


@borrowing
def update_hessian(problem: Problem, single: bool) -> None:
    """Compute the objective's Hessian from the curvatures, in single or double precision."""
    if single:
        for r in range(len(problem.eta)):
            problem.curvature_single[r] = max(problem.curvature[r], LEAST_CURVATURE)
        gram(problem.z_single, problem.curvature_single, problem.hessian)
    else:
        gram(problem.z, problem.curvature, problem.hessian)
    for k in range(len(problem.z)):
        problem.hessian[k, k] += problem.precision[k]
