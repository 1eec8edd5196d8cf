"""The paper's estimator."""

from simstudy.methods import solver
from simstudy.methods.design import Design
from simstudy.methods.estimator import DEFAULT_BOUND, FullEstimator, checked_bound
from simstudy.methods.neuron import NeuronFit


class MaximumLikelihood(FullEstimator):
    """The maximiser of the likelihood over the box |w| <= bound."""

    name = "mle"

    def __init__(self, bound: float = DEFAULT_BOUND) -> None:
        self.bound = checked_bound(bound)

    def fit_neuron(self, design: Design, refit: bool) -> NeuronFit:
        return NeuronFit(
            *solver.fit_likelihood(*design.padded, design.n_inputs, self.bound, 0.0, refit)
        )
