"""The paper's estimator."""

from simstudy import checks
from simstudy.inference.neuron import NeuronFit
from simstudy.model.design import Design

DEFAULT_BOUND = 50.0


def checked_bound(bound: object) -> float:
    return checks.number("estimator.bound", bound, 0, 1e6)


class MaximumLikelihood:
    """The maximiser of the likelihood over the box |w| <= bound."""

    name = "mle"

    def __init__(self, bound: float = DEFAULT_BOUND) -> None:
        self.bound = checked_bound(bound)

    def _fit_neuron(self, design: Design, refit: bool) -> NeuronFit:
        from simstudy.inference.solver.likelihood_fit import fit_likelihood

        return NeuronFit(*fit_likelihood(*design.padded, design.n_inputs, self.bound, 0.0, refit))
