"""How well predicted firing probabilities describe spikes that the fit did not see."""

from typing import NamedTuple

import numpy as np
from scipy.special import kolmogorov

FLOOR = 1e-12  # on a probability: one impossible spike must not make a sum infinite
N_BLOCKS = 10  # per half; the spread of their gains gives the standard error
QUANTILES = np.linspace(0, 1, 101)


class HeldOut(NamedTuple):
    """How well one unit's spikes in one half were predicted from the other half."""

    gains: np.ndarray  # bits over a constant rate, in consecutive blocks of bins
    n_spikes: int
    intervals: np.ndarray  # rescaled; uniform on (0, 1) if the model is right


class Goodness(NamedTuple):
    """A unit's goodness of fit, by its columns in the table of units."""

    bits_per_spike: float = np.nan
    bits_per_spike_se: float = np.nan
    ks_statistic: float = np.nan
    ks_p_value: float = np.nan


def held_out(p: np.ndarray, train: np.ndarray, rate: float, rng: np.random.Generator) -> HeldOut:
    """Score predictions against a unit's spikes, and against a constant rate.

    `p` has each bin's probability of a spike, `train` the bins with one, and `rate` is per bin.
    """
    p = np.clip(p, FLOOR, 1 - max(FLOOR, np.finfo(p.dtype).eps))  # a copy
    p_at_spikes = p[train].astype(float)
    # log(1 - p) in the empty bins, and 0 in the others. It is made in place, since `p` is long.
    p[train] = 0
    log_silent = np.log1p(np.negative(p, out=p), out=p)

    # The summed hazard, -log(1 - p), of the empty bins before each spike and each block's edge.
    block_edges = np.arange(N_BLOCKS + 1) * len(p) // N_BLOCKS
    cuts = np.union1d(train, block_edges)
    hazard = -np.append(0, np.add.reduceat(log_silent, cuts[:-1]).cumsum(dtype=float))
    hazard_at_edges = hazard[cuts.searchsorted(block_edges)]
    hazard_at_spikes = hazard[cuts.searchsorted(train)]

    # The log-likelihood ratio up to each edge. The last term takes log(1 - rate) from every bin,
    # so each spike's term gives it back.
    spike_terms = np.append(0, np.log(p_at_spikes / rate * (1 - rate)).cumsum())
    from_spikes = spike_terms[train.searchsorted(block_edges)]
    gain = from_spikes - hazard_at_edges - block_edges * np.log1p(-rate)

    # Time rescaling in discrete time: the hazard of the empty bins between two spikes, plus that
    # up to a random moment within the second spike's bin, is exponential with mean 1.
    within_bin = -np.log1p(-rng.random(len(train)) * p_at_spikes)
    exponential = np.diff(hazard_at_spikes) + within_bin[1:]
    return HeldOut(
        gains=np.diff(gain) / np.log(2), n_spikes=len(train), intervals=-np.expm1(-exponential)
    )


def summarise(halves: list[HeldOut]) -> tuple[Goodness, np.ndarray]:
    """Return a unit's goodness of fit, and the `QUANTILES` of its rescaled intervals."""
    if not any(len(half.intervals) for half in halves):
        return Goodness(), np.full(len(QUANTILES), np.nan)
    gains = np.concatenate([half.gains for half in halves])
    intervals = np.sort(np.concatenate([half.intervals for half in halves]))
    n_spikes = sum(half.n_spikes for half in halves)
    ks_statistic, ks_p_value = _kolmogorov_smirnov(intervals)
    goodness = Goodness(
        bits_per_spike=gains.sum() / n_spikes,
        bits_per_spike_se=gains.std(ddof=1) * np.sqrt(len(gains)) / n_spikes,
        ks_statistic=ks_statistic,
        ks_p_value=ks_p_value,
    )
    return goodness, np.quantile(intervals, QUANTILES)


def _kolmogorov_smirnov(ordered: np.ndarray) -> tuple[float, float]:
    """Return the distance of sorted values from the uniform law, and its p-value.

    The p-value is Vrbik's correction of the limit. From 10 values on it is within 0.003 of that of
    scipy.stats.kstest, which takes far longer.
    """
    n = len(ordered)
    excess = ordered - np.arange(n) / n  # over the empirical distribution just before each value
    distance = max(excess.max(), 1 / n - excess.min())
    x = np.sqrt(n) * distance
    return distance, kolmogorov(x + 1 / (6 * np.sqrt(n)) + (x - 1) / (4 * n))
