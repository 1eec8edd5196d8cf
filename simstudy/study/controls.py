"""A sample's control variates: numbers that follow each estimate's error, and have the mean 0.

For one neuron, with the true covariates z and the true probabilities p of its spikes x:

    S = sum_t z[t] (x[t] - p[t])                 the score at the true weights
    J = sum_t p[t] (1 - p[t]) outer(z[t], z[t])  its predictable variation

S is a martingale, so E[S] = 0 and E[S S' - J] = 0 at any T. If `a` is a row of the inverse of
E[J], then a.S is close to the error of that weight. A rough `a` lowers the gain, but adds no bias.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy import ndarray

from simstudy.methods import solver
from simstudy.study.batch import Values
from simstudy.study.experiment import Experiment
from simstudy.study.source import Source, Streams

N_PILOTS = 20  # samples from which E[J] is estimated


def sample_controls(experiment: Experiment, spikes: ndarray, n_bins: int) -> Values:
    """Return each pair's controls for the bias, a.S, and for the MSE, (a.S)**2 - a'Ja.

    `spikes` is the generator's raster, before any fault of observation.
    """
    source = experiment.source
    model = _TrueModel(source, source.key, n_bins, experiment.controls_have_intercept)
    score, variation = model.score_and_variation(spikes)
    a = _inverse_information(model)  # [post, input, column]
    error = np.einsum("ijk,ik->ij", a, score)
    variance = np.einsum("ijk,ijk->ij", a @ variation, a)
    return {
        "bias_control": source.of_pairs(error),
        "mse_control": source.of_pairs(error**2 - variance),
    }


@dataclass(frozen=True)
class _TrueModel:
    """The regression that made a cell's spikes. Its copies on a worker compare equal."""

    source: Source = field(compare=False)
    source_key: str
    n_bins: int
    has_intercept: bool

    def score_and_variation(self, spikes: ndarray) -> tuple[ndarray, ndarray]:
        """Return S and J of every neuron. The columns are the other neurons, then the intercept."""
        dynamics, weights = self.source.dynamics, self.source.draw(0).weights
        with_past = spikes[-(dynamics.memory + self.n_bins) :]
        covariates = solver.Covariates(with_past, dynamics, self.has_intercept)
        return solver.local_models(covariates.sums, weights, np.array(self.source.baseline))


@lru_cache(maxsize=4)
def _inverse_information(model: _TrueModel) -> ndarray:
    """Return the weights' rows of the inverse of E[J], from samples that no replica shares."""
    source, network, total = model.source, model.source.draw(0), np.zeros(())
    for index in range(N_PILOTS):
        streams = Streams(network, source.entropy, model.n_bins, index, is_pilot=True)
        _, variation = model.score_and_variation(source.generate(network, model.n_bins, streams))
        total = total + variation
    return np.linalg.pinv(total / N_PILOTS, hermitian=True)[:, : network.size - 1]
