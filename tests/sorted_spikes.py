"""Cells in continuous time, and what a sorter makes of them. Times are in ms."""

import numpy as np

from simstudy.methods.trains import SpikeTrains


def refractory(times, gap):
    times, kept, last = np.sort(times), [], -np.inf
    for time in times.tolist():
        if time - last >= gap:
            kept.append(last := time)
    return np.array(kept)


def cell(rng, hz, seconds, gap=2.5, recovery=1.0, shape=1.0):
    """A renewal process. A large `shape` makes it regular."""
    n = int(1.3 * hz * seconds) + 30
    free = rng.gamma(shape, (1000 / hz - gap - recovery) / shape, n)
    times = np.cumsum(gap + rng.exponential(recovery, n) + free)
    return times[times < 1000 * seconds]


def bursts(rng, hz, seconds, interval=5.0, more=1.5):
    """The first spikes of bursts, and the later ones."""
    first = cell(rng, hz, seconds, gap=6 * interval)
    steps = interval * rng.uniform(0.75, 1.3, (len(first), 4))
    later = (first[:, None] + steps.cumsum(axis=1))[
        np.arange(4) < rng.poisson(more, (len(first), 1))
    ]
    return first, np.sort(later)


def excited(rng, post, pre, share, delay=1.5, spread=0.7):
    caused = pre[rng.random(len(pre)) < share]
    return refractory(np.r_[post, caused + delay + rng.exponential(spread, len(caused))], 2.5)


def inhibited(rng, post, pre, share, delay=1.0, length=6.0):
    since = post - np.r_[-np.inf, pre][np.searchsorted(pre, post - delay)]
    return post[(since > delay + length) | (rng.random(len(post)) > share)]


def doubled(rng, host, source, share, low=0.0, high=0.0):
    again = source[rng.random(len(source)) < share]
    return np.sort(np.r_[host, again + rng.uniform(low, high, len(again))])


def dealt(rng, times, share):
    mine = rng.random(len(times)) < share
    return [times[mine], times[~mine]]


def blinded(trains, dead):
    seen = refractory(np.concatenate(trains), dead)
    return [train[np.isin(train, seen)] for train in trains]


def spikes_of(trains, electrodes=None, step=1 / 30):
    """On a grid of `step` ms; with None, only bins of 1 ms are known."""
    times = [np.unique(np.floor((one + 5) / (step or 1))) * (step or 1) for one in trains]
    bins = [np.unique((one + 1e-6).astype(np.int64)) for one in times]
    n_bins = max(one.max(initial=0) for one in bins) + 1
    return SpikeTrains(bins, n_bins, 1.0, electrodes=electrodes, times_ms=times if step else None)
