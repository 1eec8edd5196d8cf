"""A rival to the synapse: shared input that reaches the two units at different times.

It raises a broad, pointed hump at their lag. The Gaussian background follows its flanks but not
its tip, which would pass for a response. So a p-value is multiplied by 1 + the odds of a hump.
"""

import numpy as np
from numpy import ndarray
from scipy.special import logsumexp

from simstudy.recordings.gl.evidence import Residuals, Tests
from simstudy.recordings.gl.lags import Lags

WIDTH_MS = 8.0
# Before any data, this share of the pairs has a hump, with the weight of so many pairs.
START_SHARE, START_PAIRS = 0.005, 100
UNKNOWN_HEIGHT = 0.4  # the Bayes factor is this share of the likelihood ratio
CONNECTED = 0.01  # over the p-value: the odds of a connection
MOST_LOG_ODDS = 12.0  # a surer response is too tall for a tip


class Humps:
    def __init__(self, lags: Lags, shape: tuple[int, ...]) -> None:
        t, last_ms = lags.centres_ms, lags.delays.max() * lags.bin_ms + WIDTH_MS
        tips = t[(t >= 0) & (t <= last_ms), None]
        self._tests = Tests(np.exp(-np.abs(t - tips) / WIDTH_MS))
        self._share, self.chance = START_SHARE, np.zeros(shape)

    def learn(self) -> None:
        """How common humps are, from each pair's `chance` to have one."""
        seen = self.chance.sum() + START_PAIRS * START_SHARE
        self._share = seen / (self.chance.size + START_PAIRS)

    def weigh(self, left: Residuals, factor: ndarray, log_p: ndarray) -> tuple[ndarray, ndarray]:
        """The log p-values with humps allowed for, and each pair's chance to have one."""
        z = self._tests.z_values(left, *self._tests.score(left)).clip(0)
        ratio = logsumexp(z**2 / 2 / factor[:, None], axis=1) - np.log(z.shape[1])
        odds = ratio + np.log(UNKNOWN_HEIGHT * self._share)
        unconnected = np.logaddexp(0, odds)
        chance = np.exp(odds - np.logaddexp(unconnected, np.log(CONNECTED) - log_p))
        return log_p + np.minimum(unconnected, np.clip(-log_p, 0, MOST_LOG_ODDS)), chance
