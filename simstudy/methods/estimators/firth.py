"""Firth's penalised likelihood, whose maximiser is finite even for separated data."""

from simstudy.methods import solver
from simstudy.methods.design import Design
from simstudy.methods.estimator import DEFAULT_BOUND, FullEstimator, checked_bound
from simstudy.methods.estimators.mle import MaximumLikelihood
from simstudy.methods.neuron import NeuronFit
from simstudy.methods.status import NOT_CONVERGED, OK, ON_BOUND, WEIGHT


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
        statistics, ended = solver.fit_firth(*design.padded, design.n_inputs * refit)
        if abs(statistics[WEIGHT]).max() >= self.bound:
            return MaximumLikelihood(self.bound).fit_neuron(design, refit)._replace(status=ON_BOUND)
        return NeuronFit(statistics, OK if ended else NOT_CONVERGED)
