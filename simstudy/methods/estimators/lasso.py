"""The lasso, with the penalty chosen along its path by an information criterion."""

import math

from simstudy._support import checks
from simstudy.methods import solver
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.design import Design
from simstudy.methods.estimator import DEFAULT_BOUND, FullEstimator, checked_bound
from simstudy.methods.neuron import NeuronFit
from simstudy.methods.status import NOT_CONVERGED, NOT_IDENTIFIABLE, OK, ON_BOUND, SE, WEIGHT

CRITERIA = ("aic", "bic")


class Lasso(FullEstimator):
    """Maximises the log-likelihood minus penalty * sum(|w|).

    With no `penalty`, each neuron takes the one on a geometric grid that minimises `criterion`,
    counting the non-zero weights. The lasso has no valid standard errors, so they are NaN.
    """

    name = "lasso"
    capabilities = Capabilities(shrinks=True)

    def __init__(
        self, penalty: float | None = None, criterion: str = "aic", bound: float = DEFAULT_BOUND
    ) -> None:
        self.penalty = None if penalty is None else checks.number("estimator.penalty", penalty, 0)
        self.criterion = checks.choice("estimator.criterion", criterion, CRITERIA)
        self.bound = checked_bound(bound)

    def fit_neuron(self, design: Design, refit: bool) -> NeuronFit:
        cost = 2.0 if self.criterion == "aic" else math.log(design.n_bins)
        statistics, ended = solver.fit_lasso(
            *design.padded, design.n_inputs, self.penalty or 0.0, cost, self.bound, refit
        )
        statistics[SE] = math.nan
        if not solver.is_identifiable(design):
            return NeuronFit(statistics, NOT_IDENTIFIABLE)
        if abs(statistics[WEIGHT]).max() >= self.bound:
            return NeuronFit(statistics, ON_BOUND)
        return NeuronFit(statistics, OK if ended else NOT_CONVERGED)
