"""The search for each neuron's inputs: which pairs to test, and which responses enter its model."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy import ndarray
from scipy.special import expit

from simstudy.methods.multiplicity import reject
from simstudy.recordings.gl.background import bell
from simstudy.recordings.gl.correlograms import TINY
from simstudy.recordings.gl.neuron import Input, Neuron
from simstudy.recordings.gl.pairs import DIRECTIONS, FORWARD, Pairs
from simstudy.recordings.gl.prior import SURE

# The width of the moving average from which a response must stand out: the greater of these.
AVERAGE_MS = 10.0
AVERAGE_BINS = 3
# The square of a striking z, and its growth with the log of the units: a unit has few inputs
# however many are recorded, so among more candidates each must be surer.
LEAST_SQUARE = 9.0
SQUARE_PER_LOG = 1.7
LEAST_DISPERSION = 0.05  # a count's variance is at least this share of its mean

INPUT_FDR = 0.1  # whatever level the user selects at
MAX_INPUTS = 60
ONSET_SHARE = 0.02  # a response starts where it passes this share of its peak


def striking_pairs(pairs: Pairs) -> ndarray:
    """Return the pairs in which some sudden response stands out from a moving average.

    This is much quicker than their tests.
    """
    lags = pairs.lags
    width_ms = max(AVERAGE_MS, AVERAGE_BINS * lags.bin_ms)
    average = bell((lags.centres_ms[:, None] - lags.centres_ms) / width_ms)
    n_units = len(pairs.correlograms.spikes)
    striking_square = max(LEAST_SQUARE, SQUARE_PER_LOG * math.log(n_units))
    shapes = pairs.tests.shapes[lags.rises_ms == 0].T  # (cells, sudden responses)

    def striking_among(chunk: ndarray) -> ndarray:
        fired, trials, offset = pairs.data(chunk)
        expected = trials * expit(offset)
        expected *= (fired @ average + 0.5) / (expected @ average + 0.5)
        dispersion = (1 - expected / (trials + TINY)).clip(LEAST_DISPERSION)
        variance = (expected * dispersion).astype(shapes.dtype)
        excess = (fired - expected).astype(shapes.dtype)

        is_striking = np.zeros(len(chunk), bool)
        for direction in DIRECTIONS:
            cells = pairs.onward(direction)
            score = excess[:, cells].copy() @ shapes
            threshold = striking_square * variance[:, cells] @ shapes**2 + 1
            is_striking |= (score**2 > threshold).any(axis=1)
        return chunk[is_striking]

    by_chunk = pairs.in_chunks(striking_among, np.arange(len(pairs)))
    return np.concatenate([np.empty(0, int), *by_chunk])


def choose_inputs(pairs: Pairs, excluded: ndarray) -> list[tuple[Input, ...]]:
    """Return each unit's inputs: its `excluded` partners, and then its surest connections.

    Those partners are no connections, but they predict its spikes. Left to the population
    terms, that would make every other unit look inhibitory.
    """
    inputs: list[list[Input]] = [[] for _ in excluded]
    for pre, post, by_cell in (*_excluded_responses(pairs, excluded), *_sure_responses(pairs)):
        response = pairs.lags.spread(by_cell.astype(np.float32))
        size = np.abs(response)
        onset = int(np.argmax(size > ONSET_SHARE * size.max()))
        if onset > 0:  # or the response is 0 throughout
            inputs[post].append(Input(pre, onset, response[onset:]))
    return [tuple(of_unit[:MAX_INPUTS]) for of_unit in inputs]


def _excluded_responses(pairs: Pairs, excluded: ndarray) -> Iterator[tuple[int, int, ndarray]]:
    """Yield pre, post and the log of observed over expected spikes, for each excluded pair."""
    pre, post = np.nonzero(excluded & ~np.eye(len(excluded), dtype=bool))
    two_sided = pairs.correlograms.two_sided(pre, post)
    fired, trials, offset = (array[:, pairs.onward(FORWARD)] for array in two_sided)
    log_ratios = np.log((fired + 0.5) / (trials * expit(offset) + 0.5))
    log_ratios[:, 0] = 0  # the model sees only earlier bins
    yield from zip(pre, post, log_ratios, strict=True)


def _sure_responses(pairs: Pairs) -> Iterator[tuple[int, int, ndarray]]:
    """Yield pre, post and the fitted response of the connections at INPUT_FDR, surest first."""
    log_p = pairs.log_p.ravel()
    selected = np.flatnonzero(reject(np.exp(np.minimum(log_p, 0)), INPUT_FDR, "bh"))
    for index in selected[np.argsort(log_p[selected], kind="stable")]:
        direction, pair = divmod(index, len(pairs))
        yield (
            pairs.pre[direction, pair],
            pairs.post[direction, pair],
            pairs.response[direction, pair],
        )


def units_lacking_inputs(pairs: Pairs, neurons: Mapping[int, Neuron]) -> ndarray:
    """Return the units that have a sure input outside their model."""
    in_model = np.zeros((len(neurons), len(neurons)), bool)
    for unit, neuron in neurons.items():
        for synapse in neuron.inputs:
            in_model[synapse.pre, unit] = True
    is_lacking = (pairs.log_p < np.log(SURE)) & ~in_model[pairs.pre, pairs.post]
    return np.unique(pairs.post[is_lacking])
