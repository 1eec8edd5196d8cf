"""Firth's penalised likelihood, whose maximiser is finite even for separated data."""

from simstudy.methods import solver
from simstudy.methods.design import Design
from simstudy.methods.estimator import DEFAULT_BOUND, FullEstimator, checked_bound
from simstudy.methods.estimators.mle import MaximumLikelihood
from simstudy.methods.neuron import NeuronFit
from simstudy.methods.status import NOT_CONVERGED, OK, ON_BOUND, WEIGHT


class Firth(FullEstimator):
    """The maximiser of the log-likelihood plus half the log-determinant of the information.

    Its name is "firth". It is finite even for separated data. A refit holds one weight at zero
    under the full model's penalty, as Heinze and Schemper's penalised likelihood-ratio test does.

    Parameters
    ----------
    bound : float, default 50
        The largest size of a weight. A fit that reaches it is flagged, and replaced by the
        maximum-likelihood fit within the bound.

    Examples
    --------
    >>> import simstudy
    >>> spikes = simstudy.simulate([[0, 3], [0, 0]], 20_000)
    >>> round(simstudy.fit(spikes, estimator=Firth()).weights[0, 1])
    3
    """

    name = "firth"

    def __init__(self, bound: float = DEFAULT_BOUND) -> None:
        self.bound = checked_bound(bound)

    def fit_neuron(self, design: Design, refit: bool) -> NeuronFit:
        """Return one neuron's weights, their statistics, and the status of the fit."""
        if not solver.is_identifiable(design):
            # The penalty is infinite everywhere. The plain fit is defined, and comes flagged.
            return MaximumLikelihood(self.bound).fit_neuron(design, refit)
        n_refits = design.n_inputs if refit else 0
        statistics, converged = solver.fit_firth(design.padded, n_refits)
        if abs(statistics[WEIGHT]).max() >= self.bound:
            plain = MaximumLikelihood(self.bound).fit_neuron(design, refit)
            return NeuronFit(plain.statistics, ON_BOUND)
        return NeuronFit(statistics, OK if converged else NOT_CONVERGED)
