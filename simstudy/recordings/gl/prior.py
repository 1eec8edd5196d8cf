"""What a recording's connections are like, learnt from the surest: timing, signs, hubs and sizes.

A pair's test weighs each response by what the other pairs show, never by its own data.
"""

import numpy as np
from numpy import ndarray
from scipy.special import betaln, expit, gammaln

from simstudy.recordings.gl.lags import Lags

DELAY_SCALE_MS = 3.0  # before any data, a delay d has the weight 1 / (1 + d / scale)^2
GRADUAL_WEIGHT = 0.3  # and a gradual rise this much of a sudden one's
# That start counts as this many connections, and always keeps this share.
START_CONNECTIONS = 4.0
START_SHARE = 0.05
SURE = 1e-4  # a pair with this p-value counts as half a connection
LIKENESS = 12  # it speaks for other responses by their correlation with its own, to this power

# Dale's law: the share of a unit's connections that excite is beta distributed. Of these
# concentrations the likeliest is used, and a part of the weight ignores the law.
CONCENTRATIONS = np.geomspace(100, 0.1, 13)
LAWLESS = 0.05

# Hubs: each unit has a gamma distributed propensity to be connected, of the likeliest shape. A
# pair's weight goes with the product, apart from a share that is even.
EVEN_SHARE = 0.2

# Indirect effects are small next to synapses, but enough data makes them significant. So no
# error counts as less than a part of a low quantile of the clear weights. Where weak connections
# exist, that quantile lies at the limit of detection, and this changes nothing.
CLEAR_Z, MIN_CLEAR, LOW_QUANTILE, FINEST_PART = 5.0, 10, 0.2, 1 / 6


class ResponsePrior:
    """Arrays of pairs are (2, pairs), by direction. Those of signs have the negative first."""

    def __init__(self, lags: Lags, pre: ndarray) -> None:
        at = np.unique(lags.delays, return_inverse=True)[1]
        start = np.where(lags.rises_ms > 0, GRADUAL_WEIGHT, 1)
        start /= np.bincount(at, start)[at] * (1 + lags.delays * lags.bin_ms / DELAY_SCALE_MS) ** 2
        self._start, self._pre = (start / start.sum() / 2).astype(np.float32), pre
        unit = lags.responses / np.linalg.norm(lags.responses, axis=1, keepdims=True)
        likeness = np.maximum(unit @ unit.T, 0.1) ** LIKENESS
        self._likeness = (likeness / likeness.sum(axis=1, keepdims=True)).astype(np.float32)
        nothing = np.zeros(pre.shape)
        self.learn(nothing.astype(int), nothing, nothing + 1, nothing + np.inf)

    def learn(self, best: ndarray, weight: ndarray, se: ndarray, log_p: ndarray) -> None:
        n, positive, vote = len(self._start), weight > 0, expit(np.log(SURE) - log_p)
        self._cast = best.copy(), positive, vote.astype(np.float32)
        tally = np.bincount((positive * n + best).ravel(), vote.ravel(), 2 * n).reshape(2, n)
        self._votes = (tally @ self._likeness + START_CONNECTIONS * self._start).astype(np.float32)
        usual = float(self._votes[1].sum() / self._votes.sum())
        self._excites = _by_dales_law(self._pre, vote, positive, usual).astype(np.float32)
        self._by_hubs = _by_degrees(self._pre, vote).astype(np.float32)
        self.finest = np.array([_finest(sign * weight, se) for sign in (-1, 1)])

    def weights(self, way: int, pairs: ndarray, positive: ndarray) -> ndarray:
        """For each of these pairs and each response, the weight of the sign that it shows.

        Over responses and both signs, a pair's weights sum to 1 on average.
        """
        best, sign, vote = (array[way, pairs, None] for array in self._cast)
        own = vote * self._likeness[best[:, 0]] * (positive == sign)
        excites, totals = self._excites[way, pairs, None], self._votes.sum(axis=1)
        learnt = np.where(
            positive,
            (self._votes[1] - own) * (excites / (totals[1] - vote * sign)),
            (self._votes[0] - own) * ((1 - excites) / (totals[0] - vote * ~sign)),
        )
        learnt = START_SHARE * self._start + (1 - START_SHARE) * np.maximum(learnt, 0)
        return learnt * self._by_hubs[pairs, None]


def _by_dales_law(pre: ndarray, vote: ndarray, positive: ndarray, usual: float) -> ndarray:
    """The chance that a connection would excite, given the others of its presynaptic unit."""
    both, up = (np.bincount(pre.ravel(), votes.ravel()) for votes in (vote, vote * positive))
    a, b = np.outer([usual, 1 - usual], CONCENTRATIONS)[..., None]
    likeliest = CONCENTRATIONS[(betaln(a + up, b + both - up) - betaln(a, b)).sum(axis=1).argmax()]
    share = (up[pre] - vote * positive + likeliest * usual) / (both[pre] - vote + likeliest)
    return LAWLESS * usual + (1 - LAWLESS) * share


def _by_degrees(pre: ndarray, vote: ndarray) -> ndarray:
    """Each pair's weight, with a mean of 1, from the other connections of its two units."""
    either = vote.sum(axis=0)
    degrees = np.bincount(pre.ravel(), np.tile(either, 2))
    if not degrees.any():
        return either + 1
    shape, mean = CONCENTRATIONS[:, None], degrees.mean()
    likelihood = gammaln(shape + degrees) - gammaln(shape) + shape * np.log(shape)
    likelihood -= (shape + degrees) * np.log(shape + mean)
    product = (CONCENTRATIONS[likelihood.sum(axis=1).argmax()] + degrees[pre] - either).prod(axis=0)
    return EVEN_SHARE + (1 - EVEN_SHARE) * product / product.mean()


def _finest(size: ndarray, se: ndarray) -> float:
    """The quantile goes by the best measured pairs, which would show the weak connections."""
    if (clear := size > CLEAR_Z * se).sum() < MIN_CLEAR:
        return 0.0
    low = np.quantile(size[clear], LOW_QUANTILE, weights=se[clear] ** -2, method="inverted_cdf")
    return float(FINEST_PART * low)
