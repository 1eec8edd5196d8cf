"""How well predicted firing probabilities describe spikes that the fit did not see."""

from typing import NamedTuple

import numpy as np
from scipy.special import kolmogorov

FLOOR = 1e-12  # on a probability: one impossible spike must not make a sum infinite
N_BLOCKS = 10  # per half; the spread of their gains gives the standard error
QUANTILES = np.linspace(0, 1, 101)


class HeldOut(NamedTuple):
    gains: np.ndarray  # bits over a constant rate, in consecutive blocks of bins
    n_spikes: int
    intervals: np.ndarray  # rescaled; uniform on (0, 1) if the model is right


class Goodness(NamedTuple):
    bits_per_spike: float = np.nan
    bits_per_spike_se: float = np.nan
    ks_statistic: float = np.nan
    ks_p_value: float = np.nan


def held_out(p: np.ndarray, train: np.ndarray, rate: float, rng: np.random.Generator) -> HeldOut:
    """Score the probabilities `p` against the spikes in `train`, and against a constant `rate`."""
    p = np.clip(p, FLOOR, 1 - max(FLOOR, np.finfo(p.dtype).eps))
    fired = p[train].astype(float)
    p[train] = 0
    np.log1p(np.negative(p, out=p), out=p)
    # The hazard of the empty bins before each spike, and before each block's edge.
    blocks = np.arange(N_BLOCKS + 1) * len(p) // N_BLOCKS
    cuts = np.union1d(train, blocks)
    hazard = -np.append(0, np.add.reduceat(p, cuts[:-1]).cumsum(dtype=float))
    at_spikes = np.append(0, np.log(fired / rate * (1 - rate)).cumsum())[train.searchsorted(blocks)]
    gain = at_spikes - hazard[cuts.searchsorted(blocks)] - blocks * np.log1p(-rate)

    # Time rescaling in discrete time: the hazard of the empty bins between two spikes, plus that
    # up to a random moment within the second spike's bin, is exponential with mean 1.
    last_bin = -np.log1p(-rng.random(len(train)) * fired)
    intervals = np.diff(hazard[cuts.searchsorted(train)]) + last_bin[1:]
    return HeldOut(np.diff(gain) / np.log(2), len(train), -np.expm1(-intervals))


def summarise(parts: list[HeldOut]) -> tuple[Goodness, np.ndarray]:
    """A unit's measures, and the `QUANTILES` of its rescaled intervals."""
    if not any(len(part.intervals) for part in parts):
        return Goodness(), np.full(len(QUANTILES), np.nan)
    gains = np.concatenate([part.gains for part in parts])
    intervals = np.concatenate([part.intervals for part in parts])
    n_spikes, intervals = sum(part.n_spikes for part in parts), np.sort(intervals)
    error = gains.std(ddof=1) * np.sqrt(len(gains)) / n_spikes
    goodness = Goodness(gains.sum() / n_spikes, error, *_kolmogorov_smirnov(intervals))
    return goodness, np.quantile(intervals, QUANTILES)


def _kolmogorov_smirnov(ordered: np.ndarray) -> tuple[float, float]:
    """The distance from the uniform law, and its p-value by Vrbik's correction of the limit.

    From 10 values on that is within 0.003 of scipy.stats.kstest, which takes far longer.
    """
    n = len(ordered)
    above = ordered - np.arange(n) / n
    distance = max(above.max(), 1 / n - above.min())
    x = np.sqrt(n) * distance
    return distance, kolmogorov(x + 1 / (6 * np.sqrt(n)) + (x - 1) / (4 * n))
