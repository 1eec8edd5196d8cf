"""Ridge regression, with the penalty that makes the data most probable."""

import numpy as np

from simstudy._support import checks
from simstudy.methods import solver
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.design import Design
from simstudy.methods.estimator import DEFAULT_BOUND, FullEstimator, checked_bound
from simstudy.methods.neuron import NeuronFit
from simstudy.methods.status import NOT_IDENTIFIABLE, SE, WEIGHT

PENALTY_RANGE = (1e-3, 1e3)
MAX_UPDATES = 50
PENALTY_TOLERANCE = 0.01  # on its logarithm


class Ridge(FullEstimator):
    """Maximises the log-likelihood minus penalty / 2 * sum(w**2).

    With no `penalty`, each neuron takes the one that maximises Laplace's approximation to the
    marginal likelihood. Standard errors are posterior standard deviations.
    """

    name = "ridge"
    capabilities = Capabilities(shrinks=True)

    def __init__(self, penalty: float | None = None, bound: float = DEFAULT_BOUND) -> None:
        self.penalty = None if penalty is None else checks.number("estimator.penalty", penalty, 0)
        self.bound = checked_bound(bound)

    def fit_neuron(self, design: Design, refit: bool) -> NeuronFit:
        fit = self._fit(design, self.penalty or self._choose_penalty(design), refit)
        return fit if solver.is_identifiable(design) else fit._replace(status=NOT_IDENTIFIABLE)

    def _fit(self, design: Design, penalty: float, refit: bool) -> NeuronFit:
        return NeuronFit(
            *solver.fit_likelihood(*design.padded, design.n_inputs, self.bound, penalty, refit)
        )

    def _choose_penalty(self, design: Design) -> float:
        """MacKay's fixed point: the effective number of weights over their squared length."""
        penalty = 0.1
        for _ in range(MAX_UPDATES):
            fit = self._fit(design, penalty, False).statistics[:, : design.n_inputs]
            effective = np.maximum(1 - penalty * fit[SE] ** 2, 0).sum()
            update = effective / max(fit[WEIGHT] @ fit[WEIGHT], 1e-300)
            previous, penalty = penalty, float(np.clip(update, *PENALTY_RANGE))
            if abs(np.log(penalty / previous)) < PENALTY_TOLERANCE:
                break
        return penalty
