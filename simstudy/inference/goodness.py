"""How well predicted firing probabilities describe spikes that the fit did not see."""

from typing import NamedTuple

import numpy as np
from scipy.stats import kstest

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
    p = np.clip(p, FLOOR, 1 - FLOOR)
    hazard = -np.log1p(-p)
    gain = -hazard - np.log1p(-rate)
    gain[train] = np.log(p[train] / rate)
    gains = np.array([block.sum() for block in np.array_split(gain, N_BLOCKS)]) / np.log(2)

    # Time rescaling in discrete time: the hazard of the empty bins between two spikes, plus that
    # up to a random moment within the second spike's bin, is exponential with mean 1.
    hazard[train] = 0
    last_bin = -np.log1p(-rng.random(len(train)) * p[train])
    intervals = np.diff(np.cumsum(hazard)[train]) + last_bin[1:]
    return HeldOut(gains, len(train), -np.expm1(-intervals))


def summarise(parts: list[HeldOut]) -> tuple[Goodness, np.ndarray]:
    """A unit's measures, and the `QUANTILES` of its rescaled intervals."""
    if not any(len(part.intervals) for part in parts):
        return Goodness(), np.full(len(QUANTILES), np.nan)
    gains = np.concatenate([part.gains for part in parts])
    intervals = np.concatenate([part.intervals for part in parts])
    n_spikes, test = sum(part.n_spikes for part in parts), kstest(intervals, "uniform")
    error = gains.std(ddof=1) * np.sqrt(len(gains)) / n_spikes
    goodness = Goodness(gains.sum() / n_spikes, error, test.statistic, test.pvalue)
    return goodness, np.quantile(intervals, QUANTILES)
