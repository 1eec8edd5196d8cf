"""A quick look at all pairs, for those that are worth a test while inputs are still sought."""

import math

import numpy as np
from numpy import ndarray
from scipy.special import expit

from simstudy.recordings.gl.background import bell
from simstudy.recordings.gl.correlograms import TINY
from simstudy.recordings.gl.pairs import Pairs

SMOOTH_MS = 10.0
# The square of a striking z, and its growth with the log of the units: a unit has few inputs
# however many are recorded, so among more candidates each must be surer.
LEAST_SQUARE, SQUARE_PER_LOG = 9.0, 1.7


def striking(pairs: Pairs) -> ndarray:
    """The pairs in which some response stands out from a moving average."""
    lags = pairs.lags
    average = bell((lags.centres_ms[:, None] - lags.centres_ms) / max(SMOOTH_MS, 3 * lags.bin_ms))
    square = max(LEAST_SQUARE, SQUARE_PER_LOG * math.log(len(pairs.counts.spikes)))
    k = pairs.tests.shapes[lags.rises_ms == 0].T

    def step(chunk: ndarray) -> ndarray:
        fired, trials, offset = pairs.data(chunk)
        expected = trials * expit(offset)
        expected *= (fired @ average + 0.5) / (expected @ average + 0.5)
        variance = expected * (1 - expected / (trials + TINY)).clip(0.05)
        excess, variance = (fired - expected).astype(k.dtype), variance.astype(k.dtype)
        found = np.zeros(len(chunk), bool)
        for cells in map(pairs.onward, (0, 1)):
            noise = square * variance[:, cells] @ k**2
            found |= ((excess[:, cells].copy() @ k) ** 2 > noise + 1).any(axis=1)
        return chunk[found]

    return np.concatenate([np.empty(0, int), *pairs.in_chunks(step, np.arange(len(pairs)))])
