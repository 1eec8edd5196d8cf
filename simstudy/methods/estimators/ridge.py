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
FIRST_PENALTY = 0.1
MAX_UPDATES = 50
PENALTY_TOLERANCE = 0.01  # on its logarithm


class Ridge(FullEstimator):
    """The maximiser of the log-likelihood minus ``penalty / 2 * sum(w**2)``.

    Its name is "ridge". A baseline is not penalised. Standard errors are posterior standard
    deviations.

    Parameters
    ----------
    penalty : float, optional
        By default, each neuron takes the one that maximises Laplace's approximation to the
        marginal likelihood.
    bound : float, default 50
        The largest size of a weight. A fit that reaches it is flagged.

    Examples
    --------
    >>> import simstudy
    >>> spikes = simstudy.simulate([[0, 3], [0, 0]], 20_000)
    >>> round(simstudy.fit(spikes, estimator=Ridge(penalty=1.0)).weights[0, 1])
    3
    """

    name = "ridge"
    capabilities = Capabilities(shrinks=True)

    def __init__(self, penalty: float | None = None, bound: float = DEFAULT_BOUND) -> None:
        self.penalty = None if penalty is None else checks.number("estimator.penalty", penalty, 0)
        self.bound = checked_bound(bound)

    def fit_neuron(self, design: Design, refit: bool) -> NeuronFit:
        """Return one neuron's weights, their statistics, and the status of the fit."""
        fit = self._fit(design, self.penalty or self._choose_penalty(design), refit)
        if not solver.is_identifiable(design):
            return NeuronFit(fit.statistics, NOT_IDENTIFIABLE)
        return fit

    def _fit(self, design: Design, penalty: float, refit: bool) -> NeuronFit:
        statistics, status = solver.fit_likelihood(
            design.padded, design.n_inputs, self.bound, penalty, refit
        )
        return NeuronFit(statistics, status)

    def _choose_penalty(self, design: Design) -> float:
        """Return MacKay's fixed point, penalty = effective number of weights / sum(w**2)."""
        penalty = FIRST_PENALTY
        for _ in range(MAX_UPDATES):
            statistics = self._fit(design, penalty, refit=False).statistics[:, : design.n_inputs]
            weights = statistics[WEIGHT]
            n_effective = np.maximum(1 - penalty * statistics[SE] ** 2, 0).sum()
            previous = penalty
            penalty = float(np.clip(n_effective / max(weights @ weights, 1e-300), *PENALTY_RANGE))
            if abs(np.log(penalty / previous)) < PENALTY_TOLERANCE:
                break
        return penalty
