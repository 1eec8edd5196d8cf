"""The usual test of cross-correlograms against jittered spikes, with no model of the neurons."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy import ndarray

from simstudy._support import checks, intervals
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector, shared
from simstudy.methods.multiplicity import CORRECTIONS, reject_pairs, score_of
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.artefacts.ruling import assess_with_check, left_out

TINY = 1e-12
MAX_MS = 1000.0
FLANK = 2  # a flank is this many jitter intervals away, which is lags of one to three intervals


@dataclass
class Correlogram(FullSelector):
    """Count post's spikes in short windows of lag after pre's, and test them against jitter.

    The null places post's spikes at random within fixed intervals of `jitter_ms`, which keeps
    all slower co-modulation. The count's mean and variance under it are exact, so no surrogates
    are drawn. Jitter spreads a peak, and its sides then look like troughs; so a count must also
    depart from the correlogram's flanks, in the same direction.

    Parameters
    ----------
    jitter_ms : float, default 20
        The length of the jitter intervals. It must exceed `window_ms`.
    window_ms : float, default 3
        The width of the windows of lag.
    max_delay_ms : float, default 10
        The windows reach up to this lag.
    alpha : float, default 0.05
        The error rate.
    correction : {"bh", "holm", "none"}, default "bh"
        What `alpha` bounds: the false discovery rate, the chance of any false connection, or that
        of each pair.
    artefacts : bool, default False
        Whether to look for a spike sorter's mistakes, and keep them out of the graph.

    Examples
    --------
    >>> selector = Correlogram(jitter_ms=10, window_ms=2)
    >>> selector.name, selector.max_delay_ms
    ('ccg', 10.0)
    """

    jitter_ms: float = 20.0
    window_ms: float = checks.field(3.0, checks.number, 0, MAX_MS)
    max_delay_ms: float = checks.field(10.0, checks.number, 0, MAX_MS)
    alpha: float = checks.field(0.05, checks.number, 0, 1)
    correction: str = checks.field("bh", checks.choice, CORRECTIONS)
    artefacts: bool = checks.field(False, checks.boolean)

    name = "ccg"
    capabilities = Capabilities(needs="spikes", knows_gaps=True, knows_artefacts=True)

    def __post_init__(self) -> None:
        checks.all_fields(self, "selector.")
        self.jitter_ms = checks.number("selector.jitter_ms", self.jitter_ms, self.window_ms, MAX_MS)

    def assess(self, fit: Fit) -> Evidence:
        """Check the pairs for artefacts, if that is asked for, and test them."""
        return assess_with_check(
            fit.trains, lambda spikes: self._test(spikes, fit), fit.work, wanted=self.artefacts
        )

    def _test(self, spikes: SpikeTrains, fit: Fit) -> Evidence:
        """Test every window of every pair, and report each pair's most striking one."""
        bin_ms = fit.bin_ms
        width = max(1, round(self.window_ms / bin_ms))
        interval = max(2 * width, round(self.jitter_ms / bin_ms))
        last_delay = max(1, round(self.max_delay_ms / bin_ms) - width + 1)
        delays = np.arange(1, last_delay + 1, max(1, width // 3))  # each window's first lag

        def test_windows() -> list[ndarray]:
            jitter = _Jitter(spikes, interval, longest_lag=last_delay + width)
            tests = []
            for test in fit.work.map(lambda delay: jitter.test(delay, width), delays):
                tests.append(test)
                fit.work.advance(1 / len(delays))
            return tests

        tests = shared(fit, (width, interval, last_delay, self.artefacts), test_windows)
        z, weights, se = np.stack(tests, axis=1)  # each is (windows, pre, post)

        # A dead time only takes spikes away, so an excess counts in any window.
        excluded, blind_ms = left_out(spikes)
        in_dead_time = (delays[:, None, None] - 1) * bin_ms < blind_ms
        z[excluded | (in_dead_time & (z < 0))] = 0
        best = abs(z).argmax(axis=0)

        def at_best(by_window: ndarray) -> ndarray:
            return np.take_along_axis(by_window, best[None], axis=0)[0]

        # Bonferroni's bound, over the windows and the two signs.
        log_p = scipy.special.log_ndtr(-abs(at_best(z))) + np.log(2 * len(delays))
        p_values = np.exp(np.minimum(log_p, 0))
        return Evidence(
            selected=reject_pairs(p_values, fit.pairs, self.alpha, self.correction),
            score=score_of(log_p),
            weights=at_best(weights),
            columns={"se": at_best(se), "p_value": p_values, "delay_ms": delays[best] * bin_ms},
        )


class _WindowTest(NamedTuple):
    """The test of one window of lags. Matrices are [pre, post]."""

    z: ndarray
    weight: ndarray  # the log of observed over expected spikes
    se: ndarray


class _Jitter:
    """The null distribution of counts when post's spikes are jittered within intervals of bins.

    Its matrices, (bins, units) and (intervals, units), are sparse, so the cost follows the spikes.
    """

    def __init__(self, spikes: SpikeTrains, interval: int, longest_lag: int = 0) -> None:
        self._interval = interval
        self._n_intervals = spikes.n_bins // interval
        self._n_units = len(spikes)
        self._bins, self._units = spikes.merged

        # Not every interval has a flank, so the flanks' counts are scaled up.
        flank_scale: ndarray | float
        if spikes.observed is None:
            self._post = self._raster(self._bins, self._units)
            flank_scale = self._n_intervals / max(self._n_intervals - FLANK, 1)
        else:
            counted, flank_scale = self._clear_of_gaps(spikes.observed, max(longest_lag, interval))
            self._post = self._raster(self._bins[counted], self._units[counted])

        counts = self._per_interval(self._post)
        self._post_counts = counts
        # Drawing k of an interval's bins without replacement multiplies a variance by this.
        self._variance_factors = (interval * counts - counts.power(2)) / (interval - 1)
        in_flank = (counts[FLANK:].T @ counts[:-FLANK]).toarray()
        self._flank_per_lag = (in_flank + in_flank.T) * flank_scale / (2 * interval)

    def test(self, delay: int, width: int) -> _WindowTest:
        """Test the count of post's spikes at the `width` lags from `delay` on."""
        # How many of pre's windows cover each bin, and the mean and variance of that by interval.
        lags = np.arange(delay, delay + width)
        cover = self._raster((self._bins[:, None] + lags).ravel(), np.repeat(self._units, width))
        cover_mean = self._per_interval(cover) / self._interval
        cover_variance = self._per_interval(cover.power(2)) / self._interval - cover_mean.power(2)

        count = (cover.T @ self._post).toarray()
        expected = (cover_mean.T @ self._post_counts).toarray() + TINY
        variance = np.maximum((cover_variance.T @ self._variance_factors).toarray(), 0) + TINY
        dispersion = variance / expected

        z_jitter = _signed_root(count, expected, dispersion)
        z_flank = _signed_root(count, width * self._flank_per_lag + TINY, dispersion)
        weaker = np.sign(z_jitter) * np.minimum(abs(z_jitter), abs(z_flank))
        return _WindowTest(
            z=np.where(z_jitter * z_flank > 0, weaker, 0.0),
            weight=np.log((count + 0.5) / (expected + 0.5)),
            se=np.sqrt(dispersion / (count + 0.5)),
        )

    def _clear_of_gaps(self, observed: Sequence[ndarray], margin: int) -> tuple[ndarray, ndarray]:
        """Return which spikes count as post's, and each pair's intervals per one with a flank.

        An interval counts if it was observed whole, along with `margin` bins before it.
        """
        schedules, schedule_of_unit = intervals.distinct(observed)
        starts = np.arange(self._n_intervals + 1) * self._interval
        is_clear = np.zeros((len(starts), len(schedules)), np.float32)
        for column, stretches in enumerate(schedules):
            first_stretch = intervals.locate(stretches, np.maximum(starts - margin, 0))
            last_stretch = intervals.locate(stretches, starts + self._interval - 1)
            is_clear[:, column] = (first_stretch >= 0) & (first_stretch == last_stretch)

        with_flank = is_clear[FLANK:].T @ is_clear[:-FLANK]
        scale = 2 * (is_clear.T @ is_clear) / np.maximum(with_flank + with_flank.T, 1)
        counted = is_clear[self._bins // self._interval, schedule_of_unit[self._units]] > 0
        return counted, scale[np.ix_(schedule_of_unit, schedule_of_unit)]

    def _raster(self, bins: ndarray, units: ndarray) -> "scipy.sparse.csc_array":
        """Count events by (bin, unit). Bins past the last whole interval are left out."""
        n_bins = self._n_intervals * self._interval
        inside = bins < n_bins
        places = (bins[inside], units[inside])
        return scipy.sparse.csc_array((np.ones(inside.sum()), places), (n_bins, self._n_units))

    def _per_interval(self, raster: "scipy.sparse.csc_array") -> "scipy.sparse.csr_array":
        """Sum a matrix of (bins, units) within intervals."""
        entries = raster.tocoo()
        places = (entries.row // self._interval, entries.col)
        return scipy.sparse.csr_array((entries.data, places), (self._n_intervals, self._n_units))


def _signed_root(count: ndarray, expected: ndarray, dispersion: ndarray) -> ndarray:
    """Return the signed root of the scaled Poisson deviance, with a continuity correction."""
    excess = count - expected
    count = count - np.clip(excess, -0.5, 0.5)
    deviance = 2 * (scipy.special.xlogy(count, count / expected) - (count - expected))
    return np.sign(excess) * np.sqrt(np.maximum(deviance, 0) / dispersion)
