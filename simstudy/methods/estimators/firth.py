"""Firth's penalised likelihood, whose maximiser is finite even for separated data."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.methods import solver
from simstudy.methods.estimator import DEFAULT_BOUND, FullEstimator, checked_bound
from simstudy.methods.estimators.mle import MaximumLikelihood
from simstudy.methods.neuron import NeuronFit, summarise
from simstudy.methods.status import NOT_CONVERGED, OK, ON_BOUND
from simstudy.model.design import Design

MAX_ITERATIONS = 500
MAX_HALVINGS = 30
MAX_STEP = 5.0  # on any weight
SECANT_PAIRS = 6
TOLERANCE = 1e-15  # on the squared length of the step, in standard errors
REFIT_TOLERANCE = 1e-10  # the same, relative to the likelihood ratio


class _Point(NamedTuple):
    weights: ndarray
    objective: float
    score: ndarray
    covariance: ndarray


class Firth(FullEstimator):
    """Maximises the log-likelihood plus half the log-determinant of the Fisher information.

    A reduced fit holds one weight at zero under the full model's penalty, as Heinze and
    Schemper's penalised likelihood-ratio test does.
    """

    name = "firth"

    def __init__(self, bound: float = DEFAULT_BOUND) -> None:
        self.bound = checked_bound(bound)

    def fit_neuron(self, design: Design, refit: bool) -> NeuronFit:
        if not solver.is_identifiable(design):
            # The penalty is infinite everywhere. The plain fit is defined, and comes flagged.
            return MaximumLikelihood(self.bound).fit_neuron(design, refit)
        full, ended = _climb(design, np.zeros(design.z.shape[1]))
        if abs(full.weights).max() >= self.bound:
            return MaximumLikelihood(self.bound).fit_neuron(design, refit)._replace(status=ON_BOUND)
        endings = [ended]

        def without(j: int) -> tuple[ndarray, float]:
            start = full.weights - full.weights[j] * full.covariance[j] / full.covariance[j, j]
            start[j] = 0.0
            reduced, ended = _climb(design, start, j, full.objective)
            endings.append(ended)
            return reduced.weights, reduced.objective

        statistics = summarise(design, full.weights, full.objective, without if refit else None)
        return NeuronFit(statistics, OK if all(endings) else NOT_CONVERGED)


def _evaluate(design: Design, weights: ndarray) -> _Point:
    return _Point(weights, *solver.firth_terms(*design.padded, weights))


def _climb(
    design: Design, start: ndarray, held: int | None = None, floor: float = 0.0
) -> tuple[_Point, bool]:
    """Fisher scoring, with secant pairs that learn the penalty's own curvature."""
    point = _evaluate(design, start)
    if not np.isfinite(point.objective):
        point = _evaluate(design, np.zeros_like(start))
    pairs: list[tuple[ndarray, ndarray]] = []
    for _ in range(MAX_ITERATIONS):
        step = _direction(point, pairs[-SECANT_PAIRS:], held)
        gain = step @ point.score
        slack = 0.0 if held is None else REFIT_TOLERANCE * (point.objective - floor)
        if gain <= TOLERANCE + max(slack, 0.0):
            return point, True
        step *= min(1.0, max(MAX_STEP, abs(point.weights).max()) / abs(step).max())
        for _ in range(MAX_HALVINGS):
            trial = _evaluate(design, point.weights + step)
            if trial.objective <= point.objective + 1e-12 * (abs(point.objective) + 10):
                break
            step /= 2
        else:
            return point, gain < 1e-8
        turn = point.score - trial.score
        if (bend := step @ turn) > 0:
            pairs.append((step / np.sqrt(bend), turn / np.sqrt(bend)))
        else:
            pairs.clear()
        point = trial
    return point, False


def _direction(point: _Point, pairs: list[tuple[ndarray, ndarray]], held: int | None) -> ndarray:
    rest, shares = point.score.copy(), []
    for move, turn in reversed(pairs):
        shares.append(move @ rest)
        rest -= shares[-1] * turn
    step = point.covariance @ rest
    if held is not None:
        step -= step[held] * point.covariance[held] / point.covariance[held, held]
        step[held] = 0.0
    for move, turn in pairs:
        step += (shares.pop() - turn @ step) * move
    return step
