"""Every pair's correlogram, split into a background and a synaptic response each way."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from simstudy.methods.evidence import PairFit
from simstudy.methods.gl import background, evidence
from simstudy.methods.gl.correlograms import Correlograms, overlap, two_sided
from simstudy.methods.gl.lags import Lags
from simstudy.methods.gl.neuron import PRIOR_SD
from simstudy.methods.observed import Mapper
from simstudy.recordings.intervals import locate
from simstudy.recordings.spikes import Spikes

CHUNK_PAIRS = 128
VARIANCE_UPDATES = 6
# Below this p-value a response is fitted, so that it is not taken for background.
SUSPECTED = 0.02
# Such a response may depart from its exponential, by this share of its height, near its onset.
SHAPE_SHARE, SHAPE_MS, SHAPE_REACH_MS = 0.4, 1.0, 3.0
SEPARATED_FROM = np.exp(-1)  # the part of a response in which separation is looked for


class Estimates(NamedTuple):
    weight: np.ndarray
    se: np.ndarray
    sensitivity: np.ndarray
    separated: np.ndarray
    converged: np.ndarray


class Pairs:
    """The state of the fit, a row for each ordered pair. Row r + half is row r reversed."""

    def __init__(self, spikes: Spikes, lags: Lags, mapper: Mapper) -> None:
        first, second = np.triu_indices(len(spikes.trains), 1)
        self.pre, self.post = np.concatenate([first, second]), np.concatenate([second, first])
        self.half = len(first)
        self.lags, self.mapper, units = lags, mapper, range(len(spikes))
        self.n_bins = np.array([spikes.n_observed(unit) for unit in units])[self.post]
        self.responses = lags.responses
        # Every gap is widened past the longest lag, so that no two spikes pair up across it.
        apart = (spikes[u] + lags.edges[-1] * locate(spikes.stretches(u), spikes[u]) for u in units)
        self.overlaps = np.array([overlap(train, lags) for train in apart])
        self.shapes, self.guess = background.components(lags)
        self.level = self.guess
        self.variances = np.tile(self.guess, (self.half, 1))
        self.effect = np.zeros((self.half, self.responses.shape[1]))
        self.best = np.zeros(2 * self.half, np.int64)
        self.log_p = np.zeros(2 * self.half)
        self.height = np.zeros(2 * self.half)

    @property
    def p_value(self) -> np.ndarray:
        return np.exp(np.minimum(self.log_p, 0))

    def observe(
        self, by_post: list[Correlograms], excluded: np.ndarray, blind_ms: np.ndarray
    ) -> None:
        fired, trials, offset = two_sided(by_post, self.pre, self.post)
        blind = np.where(excluded, np.inf, blind_ms)[self.pre, self.post, None]
        used = (blind == 0) | (np.abs(self.lags.centres_ms) - self.lags.bin_ms >= blind)
        self.data = Correlograms(fired * used, trials * used, offset)

    def curves(self, row: int) -> PairFit:
        rows = np.array([row])
        data, k = self.data.take(rows), self.responses[self.best[rows]]
        covariance = self._null_covariance(rows) + PRIOR_SD**2 * k[:, :, None] * k[:, None, :]
        mode, _ = background.find_mode(data, covariance, self._start(rows))
        log_odds, response = data.offset + mode.effect, PRIOR_SD**2 * (k * mode.pull).sum() * k
        edges = (self.lags.edges[1:] - 0.5) * self.lags.bin_ms
        expected = (data.trials * expit(x) for x in (log_odds - response, log_odds))
        return PairFit(np.r_[-edges[::-1], edges], *(x[0] for x in (data.spikes, *expected)))

    def learn_background(self) -> None:
        """Fit the background's variances, given the suspected responses."""

        def step(rows: np.ndarray) -> tuple[np.ndarray, ...]:
            covariance = self._null_covariance(rows) + self._suspected_covariance(rows)
            mode, _ = background.find_mode(self.data.take(rows), covariance, self.effect[rows])
            return mode.effect, *background.usage(mode, self.shapes, self.variances[rows])

        for _ in range(VARIANCE_UPDATES):
            self.effect, squares, used = self._in_chunks(step, self.half)
            self.variances, self.level = background.update_variances(
                squares, used, self.variances, self.level, self.guess
            )

    def test(self) -> None:
        """Find each pair's best response and its p-value, given the background's variances."""

        def step(rows: np.ndarray) -> tuple[np.ndarray, ...]:
            data = self.data.take(rows)
            null, _ = background.find_mode(data, self._null_covariance(rows), self._start(rows))
            z = evidence.z_values(data, null, self.responses, self._overlap(rows))
            height, deflection = evidence.deflections(data, self.lags)
            return evidence.keep_main(z, deflection), height

        z, height = self._in_chunks(step, 2 * self.half)
        self.best, self.log_p = evidence.combine(z, self.lags.prior)
        self.height = height[np.arange(len(z)), self.best]

    def estimates(self) -> Estimates:
        """Fit each pair's best response together with its background."""

        def step(rows: np.ndarray) -> tuple[np.ndarray, ...]:
            data, k = self.data.take(rows), self.responses[self.best[rows]]
            covariance = self._null_covariance(rows) + PRIOR_SD**2 * k[:, :, None] * k[:, None, :]
            mode, converged = background.find_mode(data, covariance, self._start(rows))
            weight = PRIOR_SD**2 * (k * mode.pull).sum(axis=1)
            null = self._at(mode, self._null_covariance(rows))
            information, factor = evidence.inflation(null, k[:, :, None], self._overlap(rows))
            se = np.sqrt(factor / (information + PRIOR_SD**-2))[:, 0]

            log_odds = data.offset + mode.effect
            change = expit(log_odds) - expit(log_odds - weight[:, None] * k)
            sensitivity = (data.trials * change**2).sum(axis=1) / self.n_bins[rows]
            core = k >= SEPARATED_FROM * k.max(axis=1, keepdims=True)
            fired, trials = (core * data.spikes).sum(axis=1), (core * data.trials).sum(axis=1)
            return weight, se, sensitivity, (fired == 0) | (trials - fired < 0.5), converged

        return Estimates(*self._in_chunks(step, 2 * self.half))

    def _in_chunks(
        self, step: Callable[[np.ndarray], tuple[np.ndarray, ...]], n_rows: int
    ) -> list[np.ndarray]:
        chunks = np.split(np.arange(n_rows), range(CHUNK_PAIRS, n_rows, CHUNK_PAIRS))
        return [np.concatenate(parts) for parts in zip(*self.mapper(step, chunks), strict=True)]

    def _start(self, rows: np.ndarray) -> np.ndarray:
        effect = self.effect[rows % self.half]
        return np.where((rows < self.half)[:, None], effect, effect[:, ::-1])

    def _null_covariance(self, rows: np.ndarray) -> np.ndarray:
        """The background, and the response in the opposite direction."""
        return np.tensordot(self.variances[rows % self.half], self.shapes, 1) + self._opposite(rows)

    def _opposite(self, rows: np.ndarray) -> np.ndarray:
        return self._suspected_covariance((rows + self.half) % (2 * self.half))[:, ::-1, ::-1]

    def _suspected_covariance(self, rows: np.ndarray) -> np.ndarray:
        suspected = self.log_p[rows] < np.log(SUSPECTED)
        best, t = self.best[rows[suspected]], self.lags.centres_ms
        k = self.responses[best]
        onset = self.lags.delays[best, None] * self.lags.bin_ms
        reach = np.maximum(k, (t > 0) * np.exp(-0.5 * ((t - onset) / SHAPE_REACH_MS) ** 2))
        reach *= SHAPE_SHARE * np.minimum(np.abs(self.height[rows[suspected], None]), PRIOR_SD)
        smooth = np.exp(-0.5 * ((t[:, None] - t) / SHAPE_MS) ** 2)
        covariance = np.zeros((len(rows), len(t), len(t)))
        covariance[suspected] = PRIOR_SD**2 * k[:, :, None] * k[:, None]
        covariance[suspected] += reach[:, :, None] * smooth * reach[:, None]
        return covariance

    def _overlap(self, rows: np.ndarray) -> np.ndarray:
        n = self.lags.n_cells
        both = np.zeros((len(rows), 2 * n - 1, 2 * n - 1))
        both[:, :n, :n] = self.overlaps[self.post[rows], ::-1, ::-1]
        both[:, n - 1 :, n - 1 :] = self.overlaps[self.pre[rows]]
        return both

    @staticmethod
    def _at(mode: background.Mode, covariance: np.ndarray) -> background.Mode:
        """The same point, seen under another prior."""
        system = mode.root[:, :, None] * covariance * mode.root[:, None, :]
        return mode._replace(system=system + np.eye(system.shape[1]))
