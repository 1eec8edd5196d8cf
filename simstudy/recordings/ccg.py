"""The usual test of cross-correlograms against jittered spikes, with no model of the neurons."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy import ndarray

from simstudy._support import checks, intervals
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector
from simstudy.methods.multiplicity import CORRECTIONS, reject_pairs, score_of
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.artefacts.ruling import checked, left_out

TINY = 1e-12
MAX_MS = 1000.0
FLANK = 2  # jitter intervals away, which is lags of one to three intervals


@dataclass
class Correlogram(FullSelector):
    """Counts post's spikes in short windows of lag after pre's, against interval jitter.

    The null places post's spikes at random within fixed intervals of `jitter_ms`, which keeps
    all slower co-modulation. The count's mean and variance under it are exact, so no surrogates
    are drawn. Jitter spreads a peak, and its sides then look like troughs; so a count must also
    depart from the correlogram's flanks, in the same direction.
    """

    jitter_ms: float = 20.0
    window_ms: float = 3.0
    max_delay_ms: float = 10.0
    alpha: float = 0.05
    correction: str = "bh"
    artefacts: bool = False

    name = "ccg"
    capabilities = Capabilities(needs="spikes", knows_gaps=True, knows_artefacts=True)

    def __post_init__(self) -> None:
        self.window_ms = checks.number("selector.window_ms", self.window_ms, 0, MAX_MS)
        self.jitter_ms = checks.number("selector.jitter_ms", self.jitter_ms, self.window_ms, MAX_MS)
        self.max_delay_ms = checks.number("selector.max_delay_ms", self.max_delay_ms, 0, MAX_MS)
        self.alpha = checks.number("selector.alpha", self.alpha, 0, 1)
        self.correction = checks.choice("selector.correction", self.correction, CORRECTIONS)
        self.artefacts = checks.boolean("selector.artefacts", self.artefacts)

    def assess(self, fit: Fit) -> Evidence:
        return checked(fit.trains, self.artefacts, fit.work, lambda own: self._test(own, fit))

    def _test(self, spikes: SpikeTrains, fit: Fit) -> Evidence:
        bin_ms, (excluded, blind_ms) = fit.bin_ms, left_out(spikes)
        width = max(1, round(self.window_ms / bin_ms))
        interval = max(2 * width, round(self.jitter_ms / bin_ms))
        last = max(1, round(self.max_delay_ms / bin_ms) - width + 1)
        delays = np.arange(1, last + 1, max(1, width // 3))
        jitter = _Jitter(spikes, interval, last + width)
        tests = []
        for test in fit.work.map(lambda delay: jitter.test(delay, width), delays):
            tests.append(test)
            fit.work.advance(1 / len(delays))
        stacked = np.array(tests)
        # A dead time only takes spikes away, so an excess counts in any window.
        blind = (delays[:, None, None] - 1) * bin_ms < blind_ms
        stacked[:, 0][excluded | (blind & (stacked[:, 0] < 0))] = 0
        best = abs(stacked[:, 0]).argmax(axis=0)
        z, weights, se = np.take_along_axis(stacked, best[None, None], axis=0)[0]
        # Bonferroni's bound, over the windows and the two signs.
        log_p = scipy.special.log_ndtr(-abs(z)) + np.log(2 * len(delays))
        p_values = np.exp(np.minimum(log_p, 0))
        return Evidence(
            reject_pairs(p_values, fit.pairs, self.alpha, self.correction),
            score_of(log_p),
            weights,
            {"se": se, "p_value": p_values, "delay_ms": delays[best] * bin_ms},
        )


class _Jitter:
    """Sparse (bins, units) and (intervals, units) matrices, so the cost follows the spikes."""

    def __init__(self, spikes: SpikeTrains, interval: int, longest_lag: int = 0) -> None:
        self._interval, self._n_intervals = interval, spikes.n_bins // interval
        self._bins, self._units = spikes.merged
        self._n = len(spikes.trains)
        counted: ndarray | slice = slice(None)
        share: ndarray | float = self._n_intervals / max(self._n_intervals - FLANK, 1)
        if spikes.observed is not None:
            counted, share = self._clear_of_gaps(spikes.observed, max(longest_lag, interval))
        self._post = self._matrix(self._bins[counted], self._units[counted])
        self._counts = self._per_interval(self._post)
        # Drawing k of an interval's bins without replacement multiplies a variance by this.
        self._draws = (interval * self._counts - self._counts.power(2)) / (interval - 1)
        apart = (self._counts[FLANK:].T @ self._counts[:-FLANK]).toarray()
        self._flank = (apart + apart.T) * share / (2 * interval)  # spikes per lag

    def _clear_of_gaps(self, observed: Sequence[ndarray], margin: int) -> tuple[ndarray, ndarray]:
        """The spikes that count as post's, and each pair's intervals per interval with a flank.

        An interval counts if it was observed whole, along with `margin` bins before it.
        """
        kinds, kind = intervals.distinct(observed)
        starts = np.arange(self._n_intervals + 1) * self._interval
        clear = np.zeros((len(starts), len(kinds)), np.float32)
        for column, pairs in enumerate(kinds):
            at = intervals.locate(pairs, np.maximum(starts - margin, 0))
            last = intervals.locate(pairs, starts + self._interval - 1)
            clear[:, column] = (at >= 0) & (at == last)
        apart = clear[FLANK:].T @ clear[:-FLANK]
        share = 2 * (clear.T @ clear) / np.maximum(apart + apart.T, 1)
        return clear[self._bins // self._interval, kind[self._units]] > 0, share[np.ix_(kind, kind)]

    def _matrix(self, bins: ndarray, units: ndarray) -> "scipy.sparse.csc_array":
        """Bins past the last whole interval are left out."""
        shape = (self._n_intervals * self._interval, self._n)
        inside = bins < shape[0]
        return scipy.sparse.csc_array((np.ones(inside.sum()), (bins[inside], units[inside])), shape)

    def _per_interval(self, matrix: "scipy.sparse.csc_array") -> "scipy.sparse.csr_array":
        found = matrix.tocoo()
        place = (found.row // self._interval, found.col)
        return scipy.sparse.csr_array((found.data, place), (self._n_intervals, self._n))

    def test(self, delay: int, width: int) -> tuple[ndarray, ndarray, ndarray]:
        """[pre, post]: the signed z, the log of observed over expected, and its error."""
        lags = np.arange(delay, delay + width)
        reach = self._matrix((self._bins[:, None] + lags).ravel(), np.repeat(self._units, width))
        mean = self._per_interval(reach) / self._interval
        spread = self._per_interval(reach.power(2)) / self._interval - mean.power(2)
        count = (reach.T @ self._post).toarray()
        expected = (mean.T @ self._counts).toarray() + TINY
        dispersion = (np.maximum((spread.T @ self._draws).toarray(), 0) + TINY) / expected
        near, far = (_z(count, one, dispersion) for one in (expected, width * self._flank + TINY))
        z = np.where(near * far > 0, np.sign(near) * np.minimum(abs(near), abs(far)), 0.0)
        return z, np.log((count + 0.5) / (expected + 0.5)), np.sqrt(dispersion / (count + 0.5))


def _z(count: ndarray, expected: ndarray, dispersion: ndarray) -> ndarray:
    """The signed root of the scaled Poisson deviance, with a continuity correction."""
    gap = count - expected
    count = count - np.clip(gap, -0.5, 0.5)
    deviance = 2 * (scipy.special.xlogy(count, count / expected) - (count - expected))
    return np.sign(gap) * np.sqrt(np.maximum(deviance, 0) / dispersion)
