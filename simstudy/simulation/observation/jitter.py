"""Errors in the time of each spike."""

import numpy as np
from numpy import ndarray


def jitter(spikes: ndarray, amount: float, bin_ms: float, rng: np.random.Generator) -> ndarray:
    """A spike lies anywhere in its bin, and moves by a normal error with an sd of `amount` ms.

    Spikes that leave the sample are lost, and two that meet in a bin count once.
    """
    bins, units = np.nonzero(spikes)
    moves = rng.random(len(bins)) + amount / bin_ms * rng.normal(size=len(bins))
    bins = bins + np.floor(moves).astype(np.int64)
    inside = (bins >= 0) & (bins < len(spikes))
    seen = np.zeros_like(spikes)
    seen[bins[inside], units[inside]] = 1
    return seen
