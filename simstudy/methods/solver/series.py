"""Vector loops over a long series with a value per bin, and over the windows that follow events.

A series is in single precision. Events are bin indices, in increasing order. So are resets: the
window of an event ends with the first reset at or after it, and the last bin must be a reset.
"""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel
from simstudy._support.simd.elementary import exp
from simstudy._support.simd.vector import PAD, if_positive, item, load_wide, store, zeros_wide
from simstudy.methods.solver.padding import padded_length

BLOCK = 8192  # so many bins of a series stay in the cache
LAGS_AT_ONCE = 3 * PAD  # so many sums stay in registers


def new_series(n_bins: int, spare: int = 0) -> ndarray:
    """Return zeros for `n_bins` and `spare` more, with room for the writes past their end."""
    return np.zeros(padded_length(n_bins) + spare + PAD, np.float32)


def spare_for_windows(n_lags: int) -> int:
    """Return how many bins past its end a series needs, if windows of `n_lags` are summed."""
    return padded_length(n_lags, LAGS_AT_ONCE)


def write_runs(
    series: ndarray, runs: ndarray, by_age: ndarray, heights: ndarray, curves: ndarray
) -> None:
    """Fill runs of a `new_series` with a function of their age, plus a mix of curves.

    Row k of `runs` is a start, a stop and the age at that start. Its bin start + i gets
    by_age[age + i] + heights[:, k] @ curves[:, i]. The last value of `by_age` holds from there on.
    """
    _write_runs(series, runs, np.append(by_age, by_age[-1:].repeat(PAD)), heights, curves)


@kernel
def _write_runs(
    series: ndarray, runs: ndarray, by_age: ndarray, heights: ndarray, curves: ndarray
) -> None:
    for k in range(len(runs)):
        start = runs[k, 0]
        age = runs[k, 2]
        for i in range(0, runs[k, 1] - start, PAD):
            value = load_wide(by_age, min(age + i, len(by_age) - PAD))
            for m in range(len(heights)):
                value += load_wide(curves, (m, i)) * item(heights, (m, k))
            store(series, start + i, value)


def add_response(series: ndarray, events: ndarray, resets: ndarray, response: ndarray) -> None:
    """Add `response` to a `new_series` from each event on, up to the next reset."""
    _add_response(series, events, resets, np.append(response, np.zeros(PAD, np.float32)))


@kernel
def _add_response(series: ndarray, events: ndarray, resets: ndarray, response: ndarray) -> None:
    lags = np.arange(len(response)).astype(np.float32)
    zero = zeros_wide(series)
    next_reset = 0
    for t in events:
        while resets[next_reset] < t:
            next_reset += 1
        length = np.float32(resets[next_reset] + 1 - t)
        for i in range(0, min(len(response) - PAD, len(series) - PAD - t), PAD):
            added = if_positive(length - load_wide(lags, i), load_wide(response, i), zero)
            store(series, t + i, load_wide(series, t + i) + added)


@kernel
def to_probability(series: ndarray, slopes: ndarray, covariates: ndarray) -> None:
    """Replace a series of log-odds by expit(series + slopes @ covariates).

    The rows of `covariates` must have a `padded_length`.
    """
    for t in range(0, covariates.shape[1], PAD):
        log_odds = load_wide(series, t)
        for m in range(len(covariates)):
            log_odds += load_wide(covariates, (m, t)) * item(slopes, m)
        store(series, t, 1.0 / (1.0 + exp(0.0 - log_odds)))


def sums_to_reset(
    series: ndarray, events: ndarray, resets: ndarray, spikes: ndarray, n_lags: int
) -> ndarray:
    """Sum the windows that run from each event up to the next reset, by lag: (3, n_lags).

    The rows are the number of `spikes`, each of which must be a reset, the sum of the series, and
    the sum of its square.
    """
    sums = np.zeros((3, padded_length(n_lags)), np.float32)
    _sums_to_reset(series, events, resets, spikes, sums)
    return sums[:, :n_lags]


@kernel
def _sums_to_reset(
    series: ndarray, events: ndarray, resets: ndarray, spikes: ndarray, sums: ndarray
) -> None:
    lags = np.arange(sums.shape[1]).astype(np.float32)
    zero = zeros_wide(series)
    next_reset = 0
    next_spike = 0
    for t in events:
        while resets[next_reset] < t:
            next_reset += 1
        while next_spike < len(spikes) and spikes[next_spike] < t:
            next_spike += 1
        last = resets[next_reset]
        if next_spike < len(spikes) and spikes[next_spike] == last and last - t < len(lags):
            sums[0, last - t] += 1
        length = np.float32(last + 1 - t)
        for i in range(0, len(lags), PAD):
            values = if_positive(length - load_wide(lags, i), load_wide(series, t + i), zero)
            store(sums, (1, i), load_wide(sums, (1, i)) + values)
            store(sums, (2, i), load_wide(sums, (2, i)) + values * values)


class BlockedEvents:
    """Several trains of events, ordered by block of bins, so that a series is read only once.

    The events of train k in block b are b * BLOCK + offsets[bounds[b, k] : bounds[b, k + 1]].
    """

    def __init__(self, trains: Sequence[ndarray], n_bins: int) -> None:
        block_edges = np.arange(0, n_bins + BLOCK, BLOCK)
        place_in_train = np.array([train.searchsorted(block_edges) for train in trains])
        counts = np.diff(place_in_train).T  # (blocks, trains)
        stops = counts.cumsum().reshape(counts.shape)
        starts = stops - counts
        self._bounds = np.ascontiguousarray(np.column_stack([starts, stops[:, -1]]))
        self._offsets = np.empty(stops[-1, -1], np.uint16)
        for k, train in enumerate(trains):
            shifts = np.repeat(starts[:, k] - place_in_train[k, :-1], counts[:, k])
            self._offsets[np.arange(len(train)) + shifts] = train % BLOCK

    def window_sums(self, series: ndarray, lengths: ndarray, n_lags: int) -> ndarray:
        """Sum series[t + lag], and its square, over each train's events t: (trains, 2, n_lags).

        An event at t counts only at the lags under lengths[t].
        """
        n_trains = self._bounds.shape[1] - 1
        sums = np.zeros((n_trains, 2, spare_for_windows(n_lags)), np.float32)
        _window_sums(series, lengths, self._offsets, self._bounds, BLOCK, sums)
        return sums[..., :n_lags]


@kernel
def _window_sums(
    series: ndarray, lengths: ndarray, offsets: ndarray, bounds: ndarray, block: int, sums: ndarray
) -> None:
    lags = np.arange(sums.shape[2]).astype(np.float32)
    zero = zeros_wide(series)
    sink = np.empty(PAD, np.float32)
    for b in range(len(bounds)):
        # Reading a block in order brings it into the cache much faster than the jumps below.
        fetched = zero
        for t in range(b * block, min((b + 1) * block, len(lengths)), PAD):
            fetched += load_wide(series, t) + np.float32(item(lengths, t))
        store(sink, 0, fetched)

        # Three vectors of lags at a time, each with a sum and a sum of squares.
        for i0 in range(0, sums.shape[2], LAGS_AT_ONCE):
            i1, i2 = i0 + PAD, i0 + 2 * PAD
            lags0, lags1, lags2 = load_wide(lags, i0), load_wide(lags, i1), load_wide(lags, i2)
            for k in range(len(sums)):
                sum0 = sum1 = sum2 = squares0 = squares1 = squares2 = zero
                for event in range(bounds[b, k], bounds[b, k + 1]):
                    t = b * block + item(offsets, event)
                    length = np.float32(item(lengths, t))
                    values0 = if_positive(length - lags0, load_wide(series, t + i0), zero)
                    values1 = if_positive(length - lags1, load_wide(series, t + i1), zero)
                    values2 = if_positive(length - lags2, load_wide(series, t + i2), zero)
                    sum0 += values0
                    sum1 += values1
                    sum2 += values2
                    squares0 += values0 * values0
                    squares1 += values1 * values1
                    squares2 += values2 * values2
                store(sums, (k, 0, i0), load_wide(sums, (k, 0, i0)) + sum0)
                store(sums, (k, 0, i1), load_wide(sums, (k, 0, i1)) + sum1)
                store(sums, (k, 0, i2), load_wide(sums, (k, 0, i2)) + sum2)
                store(sums, (k, 1, i0), load_wide(sums, (k, 1, i0)) + squares0)
                store(sums, (k, 1, i1), load_wide(sums, (k, 1, i1)) + squares1)
                store(sums, (k, 1, i2), load_wide(sums, (k, 1, i2)) + squares2)
