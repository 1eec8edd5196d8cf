"""Every pair's correlogram, split into a background and a synaptic response each way."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy import ndarray

from simstudy._support.threads import Mapper
from simstudy.recordings.gl.background import Background, bell
from simstudy.recordings.gl.correlograms import Correlograms, Counts
from simstudy.recordings.gl.evidence import Residuals, Tests, combine
from simstudy.recordings.gl.humps import Humps
from simstudy.recordings.gl.laplace import Mode, find_modes
from simstudy.recordings.gl.neuron import PRIOR_SD
from simstudy.recordings.gl.prior import ResponsePrior

T = TypeVar("T")

CHUNK_PAIRS = 64
LEARNING_PAIRS = 400  # what all pairs share is learnt from a sample of so many
# Below this p-value a response is fitted, so that it is not taken for the pair's background.
SUSPECTED = 0.02
SET_ASIDE = 1e-3  # likewise for the background that all pairs share
# Such a response may depart from its form, by this share of its height, near its peak.
SHAPE_SHARE, SHAPE_MS, SHAPE_REACH_MS = 0.4, 1.0, 3.0


class Pairs:
    """The state of the fit. An array of (2, pairs) is by `way`: forward, then backward."""

    def __init__(self, counts: Counts, tested: ndarray, mapper: Mapper) -> None:
        self.pre = np.array(np.nonzero(np.triu(tested, 1)))
        self.post, shape = self.pre[::-1], self.pre.shape
        self.counts, self.lags, self._mapper = counts, counts.lags, mapper
        self.tests, self._prior = Tests(self.lags.responses), ResponsePrior(self.lags, self.pre)
        self.background, self._humps = Background(self.lags), Humps(self.lags, shape)
        self.sample = np.sort(np.random.default_rng(0).permutation(len(self))[:LEARNING_PAIRS])
        self.shares = np.ones((len(self), len(self.background.level)))
        self._sample_shares = self.shares[self.sample]
        self.effect = np.zeros((len(self), len(self.lags.centres_ms)), np.float32)

        self.best, self.converged = np.zeros(shape, np.int64), np.ones(shape, bool)
        self.weight, self.se = np.zeros(shape), np.ones(shape)
        self.log_p, self.log_p_without_humps = np.zeros(shape), np.zeros(shape)
        self.response = np.zeros((*shape, self.lags.n_cells), np.float32)  # as fitted

    def __len__(self) -> int:
        return self.pre.shape[1]

    def suspects(self) -> ndarray:
        """The pairs with a suspected response in either direction."""
        return np.flatnonzero(self.log_p_without_humps.min(axis=0) < np.log(SUSPECTED))

    def learn_background(self) -> None:
        """Only clear responses are set aside here, so that common weak effects are background."""

        def step(rows: ndarray) -> list[ndarray]:
            pairs, shares = self.sample[rows], self._sample_shares[rows]
            covariance = self.background.covariance(shares)
            for way in (0, 1):
                self.add_responses(way, pairs, covariance, SET_ASIDE)
            mode = find_modes(self.data(pairs), covariance, self.effect[pairs])
            self.effect[pairs] = mode.effect
            self._sample_shares[rows], parts = self.background.adapt(shares, mode)
            return [part.sum(axis=0) for part in parts]

        if sums := self.in_chunks(step, np.arange(len(self.sample))):
            self.background.learn(len(self.sample), *np.array(sums, object).sum(axis=0))

    def learn_responses(self) -> None:
        self._prior.learn(self.best, self.weight, self.se, self.log_p)
        self._humps.learn()

    def test(self, pairs: ndarray, done: Callable[[int], object] = int) -> None:
        """Find each direction's best response and its p-value."""

        def step(chunk: ndarray) -> None:
            data, covariance = self.data(chunk), self.background.covariance(self.shares[chunk])
            suspects = [self.add_responses(way, chunk, covariance) for way in (0, 1)]
            full = find_modes(data, covariance, self.effect[chunk])
            for way, (rows, own) in enumerate(suspects):
                self.converged[way, chunk] = full.converged
                self._judge(way, chunk, Residuals.of(data, full, self.onward(way)))
                if len(rows):
                    mode = Mode(*(array[rows] for array in full))
                    self._judge_suspects(way, chunk[rows], mode, covariance[rows] - own, own)
            self.effect[chunk] = full.effect
            self.shares[chunk], _ = self.background.adapt(self.shares[chunk], full)
            done(len(chunk))

        self.in_chunks(step, pairs)

    def _judge(self, way: int, pairs: ndarray, null: Residuals) -> tuple[ndarray, ndarray]:
        """Returns the responses' weights, and the factor on the variance that the test used."""
        score, information = self.tests.score(null)
        z, row = self.tests.z_values(null, score, information), np.arange(len(pairs))
        weights = self._prior.weights(way, pairs, z > 0)
        top = row, (z * z + 2 * np.log(weights)).argmax(axis=1)
        overlap = self.tests.inflation(null, top[1], self.counts.overlaps[self.pre[way, pairs]])
        factor = np.maximum(overlap, information[top] * self._prior.finest[(z[top] > 0) * 1] ** 2)
        best, log_p = combine(z / np.sqrt(factor, dtype=np.float32)[:, None], weights)
        self.log_p[way, pairs] = self.log_p_without_humps[way, pairs] = log_p
        self._humps.chance[way, pairs] = 0
        self.keep(way, pairs, best, score[row, best], information[row, best], overlap)
        # One Newton step overshoots a tall response, whose size a neuron's fit will set anyway.
        self.response[way, pairs] = np.tanh(self.weight[way, pairs, None]) * self.tests.shapes[best]
        return weights, factor

    def _judge_suspects(
        self, way: int, pairs: ndarray, full: Mode, without: ndarray, own: ndarray
    ) -> None:
        """These were fitted with a response, and need a mode `without` it to be tested."""
        data, response = self.data(pairs), (own @ full.pull[..., None])[..., 0]
        null, onward = find_modes(data, without, full.effect - response), self.onward(way)
        weights, factor = self._judge(way, pairs, Residuals.of(data, null, onward))
        both_sides = Residuals.of(data, null, slice(None, None, onward.step))
        self.log_p[way, pairs], self._humps.chance[way, pairs] = self._humps.weigh(
            both_sides, factor, self.log_p[way, pairs]
        )
        self.response[way, pairs] = response[:, onward]

        # A tall response is far from that mode. Its form and size show better from the full one.
        near = Residuals.of(data, find_modes(data, without, full.effect, steps=1), onward)
        score, information = self.tests.score(near)
        size = np.maximum(score * np.sign(self.weight[way, pairs, None]), 0)
        gain = size**2 / (information + PRIOR_SD**-2) / factor[:, None] + 2 * np.log(weights)
        at = np.arange(len(pairs)), np.where(size > 0, gain, -np.inf).argmax(axis=1)
        overlap = self.tests.inflation(near, at[1], self.counts.overlaps[self.pre[way, pairs]])
        self.keep(way, pairs, at[1], score[at], information[at], overlap)

    def keep(
        self,
        way: int,
        pairs: ndarray,
        best: ndarray,
        score: ndarray,
        information: ndarray,
        overlap: ndarray,
    ) -> None:
        """Store a response, with the weight that one Newton step gives it."""
        precision = information + PRIOR_SD**-2
        self.best[way, pairs], self.weight[way, pairs] = best, score / precision
        self.se[way, pairs] = np.sqrt(overlap / precision)

    def add_responses(
        self, way: int, pairs: ndarray, covariance: ndarray, below: float = SUSPECTED
    ) -> tuple[ndarray, ndarray]:
        """Let the pairs with a p-value `below` have a response. Returns them, and what they got."""
        rows = np.flatnonzero(self.log_p_without_humps[way, pairs] < np.log(below))
        pairs, t = pairs[rows], self.lags.centres_ms * (1 - 2 * way)
        k, peak = self.best_shapes(way, pairs), self.lags.delays[self.best[way, pairs], None]
        reach = np.maximum(k, (t > 0) * bell((t - peak * self.lags.bin_ms) / SHAPE_REACH_MS))
        reach *= SHAPE_SHARE * np.minimum(np.abs(self.weight[way, pairs, None]), PRIOR_SD)
        own = reach[:, :, None] * bell((t[:, None] - t) / SHAPE_MS) * reach[:, None]
        own += PRIOR_SD**2 * k[:, :, None] * k[:, None]
        covariance[rows] += own
        return rows, own

    def best_shapes(self, way: int, pairs: ndarray) -> ndarray:
        """The best responses with a peak of 1, on the two-sided axis."""
        out = np.zeros((len(pairs), len(self.lags.centres_ms)))
        out[:, self.onward(way)] = self.tests.shapes[self.best[way, pairs]]
        return out

    def onward(self, way: int) -> slice:
        """The cells of the two-sided axis from lag 0 on, in one direction."""
        return slice(self.lags.n_cells - 1, None, 1 - 2 * way)

    def data(self, pairs: ndarray) -> Correlograms:
        data = self.counts.two_sided(*self.pre[:, pairs])
        return data._replace(offset=data.offset + self.background.mean)

    def in_chunks(self, step: Callable[[ndarray], T], pairs: ndarray) -> list[T]:
        starts = range(0, len(pairs), CHUNK_PAIRS)
        return list(self._mapper(step, [pairs[start : start + CHUNK_PAIRS] for start in starts]))
