"""What each pair contributes to the likelihood, as binomial counts by lag.

After a spike of `pre`, `post` is followed until its own next spike. At each lag the bins so
followed have probabilities p under the fitted neuron. They are summarised by the binomial with
the same mean and variance: (sum p)^2 / sum p^2 trials, with probability sum p^2 / sum p.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from simstudy.methods.gl.kernels import first_spike_sums
from simstudy.methods.gl.lags import Lags
from simstudy.methods.gl.neuron import Neuron
from simstudy.recordings.spikes import Spikes, within

TINY = 1e-12


class Correlograms(NamedTuple):
    """Arrays whose last axis is the cell of lags."""

    spikes: np.ndarray
    trials: np.ndarray
    offset: np.ndarray  # the log-odds expected had the presynaptic spike no effect

    def take(self, rows: np.ndarray | slice) -> "Correlograms":
        return Correlograms(*(array[rows] for array in self))


def onto(neuron: Neuron, spikes: Spikes, lags: Lags) -> Correlograms:
    """From every unit onto `neuron`, at lags from 0 up: (units, cells)."""
    n_units = len(spikes.trains)
    sums = np.zeros((n_units, 3, lags.edges[-1]))
    (times, units), p = spikes.merged, neuron.probability(spikes)
    for start, stop in spikes.stretches(neuron.unit):
        part, post = slice(*times.searchsorted([start, stop])), spikes[neuron.unit]
        first_spike_sums(times[part], units[part], within(post, start, stop), p[:stop], sums)
    fired, first, second = lags.pool(sums).transpose(1, 0, 2)
    first = first + TINY
    trials = np.maximum(first**2 / (second + TINY), fired)
    expected = logit(np.clip(first / trials, TINY, 1 - TINY))
    return Correlograms(fired, trials, expected - neuron.spike_effects(n_units, lags))


def two_sided(by_post: list[Correlograms], pre: np.ndarray, post: np.ndarray) -> Correlograms:
    """Join post's response to pre (positive lags) with pre's response to post (negative lags).

    Each side is thus conditioned on the past of the unit that responds.
    """
    joined = []
    for arrays in zip(*by_post, strict=True):
        stacked = np.array(arrays)
        forward, backward = stacked[post, pre], stacked[pre, post]
        # Both sides count the same coincidences at lag 0.
        zero = (forward[:, :1] + backward[:, :1]) / 2
        joined.append(np.hstack([backward[:, :0:-1], zero, forward[:, 1:]]))
    fired, trials, offset = joined
    return Correlograms(fired, trials, offset)


def overlap(train: np.ndarray, lags: Lags) -> np.ndarray:
    """The correlation between cells of positive lag that the presynaptic train causes.

    Two presynaptic spikes d bins apart count one postsynaptic spike at two lags d apart.
    """
    n_lags = lags.edges[-1]
    auto = np.zeros(n_lags)
    for back in range(1, min(n_lags, len(train))):
        gaps = train[back:] - train[:-back]
        if gaps.min() >= n_lags:
            break
        auto += np.bincount(gaps[gaps < n_lags], minlength=n_lags) / len(train)
    auto[0] = 1
    lag = np.arange(n_lags)
    pooled = lags.pool(lags.pool(auto[np.abs(lag[:, None] - lag)]).T)
    widths = np.diff(lags.edges)
    return pooled / np.sqrt(np.outer(widths, widths))
