"""What each pair contributes to the likelihood, as binomial counts by lag.

At each lag after the spikes of `pre`, the bins of `post` have probabilities p under its fit. They
are summarised by the binomial with the same mean and variance: (sum p)^2 / sum p^2 trials, with
probability sum p^2 / sum p. If `pre` is among the inputs of `post`, each arrival is followed only
up to post's next spike, which forgets it.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.special import logit

from simstudy._support.intervals import locate
from simstudy._support.simd.vector import PAD
from simstudy._support.threads import Mapper
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.gl import history, kernels
from simstudy.recordings.gl.history import Population
from simstudy.recordings.gl.lags import Lags
from simstudy.recordings.gl.neuron import Neuron

TINY = 1e-12
BLOCK = 8192  # bins


class Correlograms(NamedTuple):
    """Arrays whose last axis is the cell of lags."""

    spikes: ndarray
    trials: ndarray
    offset: ndarray  # the log-odds expected had the presynaptic spike no effect


class Counts:
    """The correlograms of all ordered pairs, at lags from 0 up."""

    def __init__(self, spikes: SpikeTrains, lags: Lags, blind_ms: ndarray, mapper: Mapper) -> None:
        """Until a unit is fitted, it is expected to fire evenly at all lags."""
        self.spikes, self.lags, self.blind_ms = spikes, lags, blind_ms
        units = range(len(spikes))
        self._offsets, self._bounds = _by_blocks(spikes)
        self.overlaps = np.array([_overlap(spikes, unit, lags) for unit in units])
        self._fired = _count(spikes, lags, mapper)
        self._by_post = np.empty((3, *self._fired.shape), np.float32)
        fired, trials, offset = self._by_post
        fired[:] = self._fired
        trials[:] = np.outer(list(map(len, spikes.trains)), np.diff(lags.edges))
        offset[:] = logit((fired.sum(axis=2) + 0.5) / (trials.sum(axis=2) + 1))[..., None]

    def observe(self, neuron: Neuron, population: Population) -> None:
        """Take what the spikes of `neuron` were expected to be from its fit."""
        spikes, lags, unit = self.spikes, self.lags, neuron.unit
        fired, trials, offset = self._by_post[:, unit]
        fired[:] = self._fired[unit]
        n_lags = -(-lags.n_lags // kernels.LAGS_AT_ONCE) * kernels.LAGS_AT_ONCE
        p, sums = neuron.probability(population, n_lags), np.zeros((len(spikes), 2, n_lags), "f4")
        ahead = population.seen_by(unit).ahead
        kernels.window_sums(self._offsets, self._bounds, BLOCK, p, ahead, sums)
        resets = history.resets_of(spikes, unit)
        for pre, delay, response in neuron.inputs:
            followed = np.zeros((3, -(-len(response) // PAD) * PAD), np.float32)
            arrivals = history.arrivals_of(spikes, unit, pre, delay)
            kernels.sums_to_reset(arrivals, resets, spikes[unit], p, followed)
            sums[pre, :, delay : lags.n_lags] = followed[1:, : len(response)]
            cell = lags.edges.searchsorted(delay)
            fired[pre, cell:] = lags.pool(np.append(np.zeros(delay), followed[0]))[cell:]
        first, second = lags.pool(sums.astype(float)).transpose(1, 0, 2)
        trials[:] = np.maximum(first**2 / np.maximum(second, TINY**2), fired)
        mean = np.clip(first / np.maximum(trials, TINY), TINY, 1 - 1e-7)
        offset[:] = logit(mean) - neuron.spike_effects(len(spikes), lags)

    def two_sided(self, pre: ndarray, post: ndarray) -> Correlograms:
        """Join post's response to pre (positive lags) with pre's to post (negative lags).

        Each side is thus conditioned on the past of the unit that responds.
        """
        forward, backward = self._by_post[:, post, pre], self._by_post[:, pre, post]
        # Both sides count the same coincidences at lag 0.
        zero = (forward[..., :1] + backward[..., :1]) / 2
        joined = np.concatenate([backward[..., :0:-1], zero, forward[..., 1:]], -1, dtype=float)
        # Spikes `lag` bins apart can be as little as lag - 1 bins' time apart.
        nearest_ms = (self.lags.edges[:-1] - 1) * self.lags.bin_ms
        blind = self.blind_ms[pre, post, None]
        joined[:2] *= (blind == 0) | (np.r_[nearest_ms[:0:-1], nearest_ms] >= blind)
        return Correlograms(*joined)


def _count(spikes: SpikeTrains, lags: Lags, mapper: Mapper) -> ndarray:
    """The spikes of post after those of pre, within one stretch: (post, pre, cells)."""
    before = np.append(0, history.spikes_per_bin(spikes).cumsum(dtype=np.int64))
    events, filled = np.empty(before[-1], np.uint32), before.copy()
    for unit, train in enumerate(spikes.trains):
        events[filled[train]] = unit << 16 | train & 0xFFFF
        filled[train] += 1

    def onto(post: int) -> ndarray:
        train, stretches = spikes[post], spikes.stretches(post)
        since = np.maximum(stretches[locate(stretches, train), 0], train - lags.n_lags + 1)
        by_lag = np.zeros((len(spikes), lags.n_lags), np.int32)
        kernels.lag_counts(events, train, before[since], before[train + 1], by_lag)
        return lags.pool(by_lag).astype(np.float32)

    return np.array(list(mapper(onto, range(len(spikes)))))


def _by_blocks(spikes: SpikeTrains) -> tuple[ndarray, ndarray]:
    """All spikes by block of bins and then by unit, as `window_sums` takes them."""
    edges = np.arange(0, spikes.n_bins + BLOCK, BLOCK)
    firsts = np.array([train.searchsorted(edges) for train in spikes.trains])
    counts = np.diff(firsts).T
    ends = counts.cumsum().reshape(counts.shape)
    bounds = np.column_stack([ends - counts, ends[:, -1]])
    offsets = np.empty(ends[-1, -1], np.uint16)
    for unit, train in enumerate(spikes.trains):
        moves = np.repeat(bounds[:, unit] - firsts[unit, :-1], counts[:, unit])
        offsets[np.arange(len(train)) + moves] = train % BLOCK
    return offsets, np.ascontiguousarray(bounds)


def _overlap(spikes: SpikeTrains, unit: int, lags: Lags) -> ndarray:
    """The correlation between cells that the presynaptic train causes, less the identity.

    Two presynaptic spikes d bins apart count one postsynaptic spike at two lags d apart.
    """
    # Every gap is widened past the longest lag, so that no two spikes pair up across it.
    train = spikes[unit] + lags.n_lags * locate(spikes.stretches(unit), spikes[unit])
    auto = np.zeros(lags.n_lags)
    for back in range(1, min(lags.n_lags, len(train))):
        gaps = train[back:] - train[:-back]
        if gaps.min() >= lags.n_lags:
            break
        auto += np.bincount(gaps[gaps < lags.n_lags], minlength=lags.n_lags) / len(train)
    lag, widths = np.arange(lags.n_lags), np.diff(lags.edges)
    pooled = lags.pool(lags.pool(auto[np.abs(lag[:, None] - lag)]).T)
    return (pooled / np.sqrt(np.outer(widths, widths))).astype(np.float32)
