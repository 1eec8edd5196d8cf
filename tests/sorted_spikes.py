"""Cells in continuous time, and what a sorter makes of them. Times are in ms."""

import numpy as np

from simstudy.methods.trains import SpikeTrains


def refractory(times, gap):
    """Drop each spike that comes less than `gap` after the last one kept."""
    kept = []
    for time in np.sort(times).tolist():
        if not kept or time - kept[-1] >= gap:
            kept.append(time)
    return np.array(kept)


def cell(rng, hz, seconds, gap=2.5, recovery=1.0, shape=1.0):
    """Draw a renewal process. A large `shape` makes it regular."""
    n = int(1.3 * hz * seconds) + 30
    free = rng.gamma(shape, (1000 / hz - gap - recovery) / shape, n)
    times = np.cumsum(gap + rng.exponential(recovery, n) + free)
    return times[times < 1000 * seconds]


def bursts(rng, hz, seconds, interval=5.0, more=1.5):
    """Draw the first spikes of bursts, and the later ones."""
    first = cell(rng, hz, seconds, gap=6 * interval)
    steps = interval * rng.uniform(0.75, 1.3, (len(first), 4))
    later = first[:, None] + steps.cumsum(axis=1)
    n_later = rng.poisson(more, (len(first), 1))
    return first, np.sort(later[np.arange(4) < n_later])


def excited(rng, post, pre, share, delay=1.5, spread=0.7):
    """Return `post` with a spike added after a `share` of those of `pre`."""
    caused = pre[rng.random(len(pre)) < share]
    return refractory(np.r_[post, caused + delay + rng.exponential(spread, len(caused))], 2.5)


def inhibited(rng, post, pre, share, delay=1.0, length=6.0):
    """Return `post` without a `share` of its spikes that closely follow one of `pre`."""
    since = post - np.r_[-np.inf, pre][np.searchsorted(pre, post - delay)]
    return post[(since > delay + length) | (rng.random(len(post)) > share)]


def doubled(rng, host, source, share, low=0.0, high=0.0):
    """Return `host` with copies of a `share` of `source`, at lags from `low` to `high`."""
    again = source[rng.random(len(source)) < share]
    return np.sort(np.r_[host, again + rng.uniform(low, high, len(again))])


def dealt(rng, times, share):
    """Split a cell into two units at random. The first gets a `share` of its spikes."""
    in_first = rng.random(len(times)) < share
    return [times[in_first], times[~in_first]]


def blinded(trains, dead):
    """Return the trains as seen by a sorter that is blind for `dead` after each spike."""
    seen = refractory(np.concatenate(trains), dead)
    return [train[np.isin(train, seen)] for train in trains]


def spikes_of(trains, electrodes=None, step=1 / 30):
    """Put the trains on a grid of `step` ms. With None, only bins of 1 ms are known."""
    grid = step or 1
    times = [np.unique(np.floor((train + 5) / grid)) * grid for train in trains]
    bins = [np.unique((train + 1e-6).astype(np.int64)) for train in times]
    n_bins = max(train.max(initial=0) for train in bins) + 1
    return SpikeTrains(bins, n_bins, 1.0, electrodes=electrodes, times_ms=times if step else None)
