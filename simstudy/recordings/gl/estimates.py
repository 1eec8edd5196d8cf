"""The size of each pair's best response, fitted together with its background."""

import numpy as np
from numpy import ndarray
from scipy.special import expit

from simstudy.methods.evidence import PairFit
from simstudy.recordings.gl.evidence import Residuals
from simstudy.recordings.gl.laplace import Mode, find_modes
from simstudy.recordings.gl.neuron import PRIOR_SD
from simstudy.recordings.gl.pairs import SUSPECTED, Pairs

SEPARATED_FROM = np.exp(-1)  # the part of a response in which separation is looked for
# The test's one Newton step from 0 misses a weight w by about w^2 / 2. That will do where it is
# under this part of the standard error.
NEGLIGIBLE = 0.25


def finish(pairs: Pairs) -> tuple[ndarray, ndarray]:
    """Make the weights exact. Returns their sensitivities, and whether they are separated."""
    squares, separated = np.zeros(pairs.pre.shape), np.zeros(pairs.pre.shape, bool)
    suspected = pairs.log_p_without_humps < np.log(SUSPECTED)
    rough = suspected | (pairs.weight**2 / 2 > NEGLIGIBLE * pairs.se)

    def step(chunk: ndarray) -> None:
        data = pairs.data(chunk)
        for way in (0, 1):
            k = pairs.best_shapes(way, chunk)
            effect = pairs.effect[chunk] + pairs.weight[way, chunk, None] * k
            if len(rows := np.flatnonzero(rough[way, chunk])):
                effect[rows] = _refit(pairs, way, chunk[rows])
            log_odds = data.offset + effect
            change = expit(log_odds) - expit(log_odds - pairs.weight[way, chunk, None] * k)
            squares[way, chunk] = (data.trials * change**2).sum(axis=1)
            core = k >= SEPARATED_FROM * k.max(axis=1, keepdims=True)
            fired, trials = (core * data.spikes).sum(axis=1), (core * data.trials).sum(axis=1)
            separated[way, chunk] = (fired == 0) | (trials - fired < 0.5)

    pairs.in_chunks(step, np.arange(len(pairs)))
    spikes = pairs.counts.spikes
    n_bins = np.array([spikes.n_observed(unit) for unit in range(len(spikes))])
    return squares / n_bins[pairs.post], separated


def curves(pairs: Pairs, way: int, pair: int) -> PairFit:
    at, lags = np.array([pair]), pairs.lags
    data, (mode, _) = pairs.data(at), _with_response(pairs, way, at)
    log_odds = data.offset + mode.effect
    response = pairs.weight[way, pair] * pairs.best_shapes(way, at)
    counts = data.spikes, data.trials * expit(log_odds - response), data.trials * expit(log_odds)
    edges = (lags.edges[1:] - 0.5) * lags.bin_ms
    return PairFit(np.r_[-edges[::-1], edges], *(one[0, :: 1 - 2 * way] for one in counts))


def _with_response(pairs: Pairs, way: int, some: ndarray) -> tuple[Mode, ndarray]:
    """The mode, and the prior covariance without this response."""
    without, k = pairs.background.covariance(pairs.shares[some]), pairs.best_shapes(way, some)
    pairs.add_responses(1 - way, some, without)
    covariance = without + PRIOR_SD**2 * k[:, :, None] * k[:, None]
    return find_modes(pairs.data(some), covariance, pairs.effect[some]), without


def _refit(pairs: Pairs, way: int, some: ndarray) -> ndarray:
    data, (mode, without) = pairs.data(some), _with_response(pairs, way, some)
    near = Residuals.of(data, find_modes(data, without, mode.effect, steps=1), pairs.onward(way))
    best = pairs.best[way, some]
    k = pairs.tests.shapes[best]
    information = ((near.precision @ k[..., None])[..., 0] * k).sum(axis=1).clip(0)
    overlap = pairs.tests.inflation(near, best, pairs.counts.overlaps[pairs.pre[way, some]])
    pairs.keep(way, some, best, (near.pull * k).sum(axis=1), information, overlap)
    pairs.converged[way, some] = mode.converged
    return mode.effect
