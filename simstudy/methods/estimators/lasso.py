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
    """The maximiser of the log-likelihood minus ``penalty * sum(|w|)``.

    Its name is "lasso". A baseline is not penalised. The lasso has no valid standard errors, so
    they are NaN.

    Parameters
    ----------
    penalty : float, optional
        By default, each neuron takes the one on a geometric grid that minimises `criterion`.
    criterion : {"aic", "bic"}, default "aic"
        The information criterion, which counts the weights that are not zero.
    bound : float, default 50
        The largest size of a weight. A fit that reaches it is flagged.

    Examples
    --------
    >>> import simstudy
    >>> spikes = simstudy.simulate([[0, 3], [0, 0]], 20_000)
    >>> round(simstudy.fit(spikes, estimator=Lasso(criterion="bic")).weights[0, 1])
    3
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
        """Return one neuron's weights, their statistics, and the status of the fit."""
        cost_per_weight = 2.0 if self.criterion == "aic" else math.log(design.n_bins)
        statistics, converged = solver.fit_lasso(
            design.padded,
            design.n_inputs,
            penalty=self.penalty or 0.0,
            cost=cost_per_weight,
            bound=self.bound,
            refit=refit,
        )
        statistics[SE] = math.nan
        if not solver.is_identifiable(design):
            return NeuronFit(statistics, NOT_IDENTIFIABLE)
        if abs(statistics[WEIGHT]).max() >= self.bound:
            return NeuronFit(statistics, ON_BOUND)
        return NeuronFit(statistics, OK if converged else NOT_CONVERGED)
