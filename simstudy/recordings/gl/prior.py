"""What a recording's connections are like, learnt from the surest: timing, signs, hubs and sizes.

Each ordered pair casts a vote between 0 and 1, by how sure its connection is. A pair's test weighs
each response by the votes of the other pairs, never by its own.
"""

import numpy as np
from numpy import ndarray
from scipy.special import betaln, expit, gammaln

from simstudy.recordings.gl.lags import Lags

DELAY_SCALE_MS = 3.0  # before any data, a delay d has the weight 1 / (1 + d / scale)^2
GRADUAL_WEIGHT = 0.3  # and a gradual rise this much of a sudden one's
# Those first weights count as this many connections, and always keep this share.
START_CONNECTIONS = 4.0
START_SHARE = 0.05
SURE = 1e-4  # a pair with this p-value has half a vote
# A vote is spread over the responses by their correlation with the pair's own, to this power.
LIKENESS_POWER = 12
LEAST_CORRELATION = 0.1

# Dale's law: the share of a unit's connections that excite is beta distributed. Of these
# concentrations the likeliest is used, and a part of the weight ignores the law.
CONCENTRATIONS = np.geomspace(100, 0.1, 13)
LAWLESS_SHARE = 0.05

# Hubs: each unit has a gamma distributed propensity to be connected, of the likeliest shape. A
# pair's weight goes with the product, apart from a share that is even.
EVEN_SHARE = 0.2

# Indirect effects are small next to synapses, but enough data makes them significant. So no
# error counts as less than a part of a low quantile of the clear weights. Where weak connections
# exist, that quantile lies at the limit of detection, and this changes nothing.
CLEAR_Z = 5.0
MIN_CLEAR = 10
LOW_QUANTILE = 0.2
LEAST_ERROR_PART = 1 / 6


class ResponsePrior:
    """The prior weight of each response and sign, in each ordered pair.

    As in `Pairs`, an array over ordered pairs is (2, pairs), and `pre` has their presynaptic units.
    """

    def __init__(self, lags: Lags, pre: ndarray) -> None:
        self._pre = pre
        self._start = _first_weights(lags)
        self._likeness = _likeness(lags)
        self.learn(  # from pairs that cast no votes
            best=np.zeros(pre.shape, int),
            weight=np.zeros(pre.shape),
            se=np.ones(pre.shape),
            log_p=np.full(pre.shape, np.inf),
        )

    def learn(self, best: ndarray, weight: ndarray, se: ndarray, log_p: ndarray) -> None:
        """Count the votes, given each ordered pair's best response, its size and its test."""
        vote = expit(np.log(SURE) - log_p)
        excites = weight > 0
        self._own_best = best.copy()
        self._own_excites = excites
        self._own_vote = vote.astype(np.float32)

        # (2, responses): the votes for inhibition, and those for excitation.
        n_responses = len(self._start)
        choice = np.where(excites, n_responses + best, best)
        cast = np.bincount(choice.ravel(), vote.ravel(), 2 * n_responses).reshape(2, n_responses)
        self._votes = (cast @ self._likeness + START_CONNECTIONS * self._start).astype(np.float32)

        usual_share = float(self._votes[1].sum() / self._votes.sum())
        by_dales_law = _chance_to_excite(self._pre, vote, excites, usual_share)
        self._chance_to_excite = by_dales_law.astype(np.float32)
        self._hub_weights = _hub_weights(self._pre, vote).astype(np.float32)
        self._least_if_inhibitory = _least_error(-weight, se)
        self._least_if_excitatory = _least_error(weight, se)

    def weights(self, direction: int, pairs: ndarray, positive: ndarray) -> ndarray:
        """Return the weight of each response with the sign that it shows: (pairs, responses).

        `positive` has those signs. Over responses and both signs, a pair's weights sum to 1 on
        average.
        """
        vote = self._own_vote[direction, pairs, None]
        voted_excites = self._own_excites[direction, pairs, None]
        likeness = self._likeness[self._own_best[direction, pairs]]
        own_votes = vote * likeness * (positive == voted_excites)

        for_inhibition, for_excitation = self._votes
        n_inhibitory, n_excitatory = self._votes.sum(axis=1)
        chance = self._chance_to_excite[direction, pairs, None]
        learnt = np.where(
            positive,
            (for_excitation - own_votes) * (chance / (n_excitatory - vote * voted_excites)),
            (for_inhibition - own_votes) * ((1 - chance) / (n_inhibitory - vote * ~voted_excites)),
        )
        mixed = START_SHARE * self._start + (1 - START_SHARE) * np.maximum(learnt, 0)
        return mixed * self._hub_weights[pairs, None]

    def least_error(self, positive: ndarray) -> ndarray:
        """Return the least standard error that a test assumes, for weights of these signs."""
        return np.where(positive, self._least_if_excitatory, self._least_if_inhibitory)


def _first_weights(lags: Lags) -> ndarray:
    """Return each response's weight before any data. They sum to 1/2, which is one sign's share."""
    _, delay_index = np.unique(lags.delays, return_inverse=True)
    weights = np.where(lags.rises_ms > 0, GRADUAL_WEIGHT, 1)
    sum_at_delay = np.bincount(delay_index, weights)[delay_index]
    weights /= sum_at_delay * (1 + lags.delays * lags.bin_ms / DELAY_SCALE_MS) ** 2
    return (weights / weights.sum() / 2).astype(np.float32)


def _likeness(lags: Lags) -> ndarray:
    """Return the matrix whose row k spreads a vote for response k over all responses."""
    normalised = lags.responses / np.linalg.norm(lags.responses, axis=1, keepdims=True)
    likeness = np.maximum(normalised @ normalised.T, LEAST_CORRELATION) ** LIKENESS_POWER
    return (likeness / likeness.sum(axis=1, keepdims=True)).astype(np.float32)


def _chance_to_excite(pre: ndarray, vote: ndarray, excites: ndarray, usual_share: float) -> ndarray:
    """Return the chance that each connection would excite, given the others of its pre."""
    excitatory_vote = vote * excites
    n_all = np.bincount(pre.ravel(), vote.ravel())
    n_excitatory = np.bincount(pre.ravel(), excitatory_vote.ravel())

    a = usual_share * CONCENTRATIONS[:, None]
    b = (1 - usual_share) * CONCENTRATIONS[:, None]
    log_likelihood = betaln(a + n_excitatory, b + n_all - n_excitatory) - betaln(a, b)
    concentration = CONCENTRATIONS[log_likelihood.sum(axis=1).argmax()]

    other_excitatory = n_excitatory[pre] - excitatory_vote
    others = n_all[pre] - vote
    share = (other_excitatory + concentration * usual_share) / (others + concentration)
    return LAWLESS_SHARE * usual_share + (1 - LAWLESS_SHARE) * share


def _hub_weights(pre: ndarray, vote: ndarray) -> ndarray:
    """Return each pair's weight, with a mean of 1, from the other connections of its two units."""
    pair_vote = vote.sum(axis=0)
    degrees = np.bincount(pre.ravel(), np.tile(pair_vote, 2))
    if not degrees.any():
        return pair_vote + 1

    # The degrees are negative binomial.
    shapes = CONCENTRATIONS[:, None]
    log_likelihood = gammaln(shapes + degrees) - gammaln(shapes) + shapes * np.log(shapes)
    log_likelihood -= (shapes + degrees) * np.log(shapes + degrees.mean())
    shape = CONCENTRATIONS[log_likelihood.sum(axis=1).argmax()]

    product = (shape + degrees[pre] - pair_vote).prod(axis=0)
    return EVEN_SHARE + (1 - EVEN_SHARE) * product / product.mean()


def _least_error(size: ndarray, se: ndarray) -> float:
    """Return a part of a low quantile of the clearly positive sizes, or 0 if those are few.

    The quantile goes by the best measured pairs, which would show the weak connections.
    """
    is_clear = size > CLEAR_Z * se
    if is_clear.sum() < MIN_CLEAR:
        return 0.0
    precision = se[is_clear] ** -2
    low = np.quantile(size[is_clear], LOW_QUANTILE, weights=precision, method="inverted_cdf")
    return float(LEAST_ERROR_PART * low)
