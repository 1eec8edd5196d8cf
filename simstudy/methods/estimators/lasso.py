"""The lasso, with the penalty chosen along its path by an information criterion."""

import numpy as np
from numpy import ndarray

from simstudy import checks
from simstudy.methods import solver
from simstudy.methods.estimator import DEFAULT_BOUND, FullEstimator, checked_bound
from simstudy.methods.neuron import NeuronFit, summarise
from simstudy.methods.status import NOT_CONVERGED, NOT_IDENTIFIABLE, OK, ON_BOUND, SE
from simstudy.model.design import Design

CRITERIA = ("aic", "bic")
PATH_RATIO = 0.7
SMALLEST_PENALTY = 0.02  # a Laplace prior of scale 50: weaker still would be no penalty
MAX_ITERATIONS = 100
MAX_HALVINGS = 30
TOLERANCE = 1e-9  # on the gain of the last step, which is still taken
PATH_TOLERANCE = 1e-2


class Lasso(FullEstimator):
    """Maximises the log-likelihood minus penalty * sum(|w|).

    With no `penalty`, each neuron takes the one on a geometric grid that minimises `criterion`,
    counting the non-zero weights. The lasso has no valid standard errors, so they are NaN.
    """

    name = "lasso"
    shrinks = True

    def __init__(
        self, penalty: float | None = None, criterion: str = "aic", bound: float = DEFAULT_BOUND
    ) -> None:
        self.penalty = None if penalty is None else checks.number("estimator.penalty", penalty, 0)
        self.criterion = checks.choice("estimator.criterion", criterion, CRITERIA)
        self.bound = checked_bound(bound)

    def fit_neuron(self, design: Design, refit: bool) -> NeuronFit:
        is_input = np.arange(design.z.shape[1]) < design.n_inputs
        if self.penalty is None:
            penalty, start = self._choose_penalty(design, is_input)
        else:
            penalty, start = self.penalty, np.zeros(len(is_input))
        weights, objective, ended = self._descend(design, start, penalty * is_input, TOLERANCE)
        endings = [ended]

        def without(j: int) -> tuple[ndarray, float]:
            if weights[j] == 0:
                return weights, objective
            penalties, start = penalty * is_input, weights.copy()
            penalties[j], start[j] = 1e300, 0.0
            reduced, value, ended = self._descend(design, start, penalties, TOLERANCE)
            endings.append(ended)
            return reduced, value

        statistics = summarise(design, weights, objective, without if refit else None)
        statistics[SE] = np.nan
        if not solver.is_identifiable(design):
            return NeuronFit(statistics, NOT_IDENTIFIABLE)
        if abs(weights).max() >= self.bound:
            return NeuronFit(statistics, ON_BOUND)
        return NeuronFit(statistics, OK if all(endings) else NOT_CONVERGED)

    def _choose_penalty(self, design: Design, is_input: ndarray) -> tuple[float, ndarray]:
        cost = 2.0 if self.criterion == "aic" else np.log(design.n_bins)
        weights = self._descend(design, np.zeros(len(is_input)), 1e300 * is_input, TOLERANCE)[0]
        # Above this penalty every weight is zero.
        penalty = max(
            1.001 * abs(solver.local_model(design, weights).score).max(), SMALLEST_PENALTY
        )
        best = (np.inf, penalty, weights)
        while penalty >= SMALLEST_PENALTY:
            weights, objective, _ = self._descend(
                design, weights, penalty * is_input, PATH_TOLERANCE
            )
            inputs = weights[is_input]
            value = 2 * (objective - penalty * abs(inputs).sum()) + cost * np.count_nonzero(inputs)
            if value < best[0]:
                best = (value, penalty, weights)
            penalty *= PATH_RATIO
        return best[1:]

    def _descend(
        self, design: Design, weights: ndarray, penalties: ndarray, tolerance: float
    ) -> tuple[ndarray, float, bool]:
        """Proximal Newton steps, halved until they improve the objective."""
        local = solver.local_model(design, weights)
        objective = local.loss + penalties @ abs(weights)
        for _ in range(MAX_ITERATIONS):
            trial = solver.lasso_step(
                local.information, local.score, weights, penalties, self.bound
            )
            gain = (trial - weights) @ local.information @ (trial - weights)
            for _ in range(MAX_HALVINGS):
                local = solver.local_model(design, trial)
                value = local.loss + penalties @ abs(trial)
                if value <= objective * (1 + 1e-12):
                    break
                trial = (weights + trial) / 2
            weights, objective = trial, value
            if gain < tolerance:
                return weights, objective, True
        return weights, objective, False
