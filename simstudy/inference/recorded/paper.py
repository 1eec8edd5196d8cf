"""The paper's model, applied to a recording."""

import numpy as np
from scipy.special import expit

from simstudy.inference.estimators.mle import MaximumLikelihood
from simstudy.inference.network import fit_network
from simstudy.inference.recorded.graph import Graph
from simstudy.inference.recorded.settings import PaperModel
from simstudy.inference.result import Fit
from simstudy.inference.selectors.likelihood import chi_squared_tail
from simstudy.model.covariates import Sample
from simstudy.model.potential import potentials
from simstudy.model.settings import Dynamics
from simstudy.recordings.spikes import Spikes

# A unit contradicts the model if its rate without input is this far from 1/2, in both senses.
CONTRADICTION, CONTRADICTION_Z = 0.05, 5.0


def fit_paper(spikes: Spikes, model: PaperModel, threads: int) -> Graph:
    dynamics, raster = Dynamics(model.memory), spikes.raster()
    fit = fit_network(Sample(raster, dynamics), MaximumLikelihood(), threads=threads)

    def probability(unit: int, other: Spikes) -> np.ndarray:
        drive = np.zeros(other.n_bins)
        for train, weight in zip(other.trains, fit.weights[:, unit], strict=True):
            drive[train] += weight
        fired = other.of([unit]).raster()[:, 0]
        return expit(potentials(drive, fired, dynamics.gain, dynamics.decay))

    pairs = {
        "weight": fit.weights,
        "se": fit.se,
        "sensitivity": fit.sensitivity,
        "p_value": chi_squared_tail(fit.lr_statistic),
        "score": fit.sensitivity,
        "selected": fit.select(model.epsilon),
        "status": np.broadcast_to(fit.status, fit.weights.shape),
    }
    warnings = _rate_warning(fit, raster[model.memory :].sum(axis=0), spikes.bin_ms)
    return Graph(pairs, fit.status.tolist(), np.zeros((len(fit.weights), 2)), probability, warnings)


def _rate_warning(fit: Fit, counts: np.ndarray, bin_ms: float) -> tuple[str, ...]:
    """Whatever the weights, the model fires in half of the bins that have no input."""
    designs = map(fit.design, range(len(counts)))
    trials, fired = np.array([(one.trials.sum(), one.spikes.sum()) for one in designs]).T
    resting = np.maximum(fit.n_bins - trials, 1)
    gap = np.abs((counts - fired) / resting - 0.5)
    wrong = (gap > CONTRADICTION) & (2 * gap * np.sqrt(resting) > CONTRADICTION_Z)
    if not wrong.any():
        return ()
    share = np.median(counts[wrong]) / fit.n_bins
    return (
        f"The firing rates contradict model=paper. It has a neuron without input fire in 50% of "
        f"bins ({500 / bin_ms:.4g} Hz), which {wrong.sum()} of {len(counts)} units do not: their "
        f"median rate is {share:.2%} of bins ({1000 * share / bin_ms:.3g} Hz). The weights then "
        "make up for the rates, and the graph is no evidence of connections. Use model=gl.",
    )
