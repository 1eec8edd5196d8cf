"""A spike sorter's mistakes. With one stream, a larger share makes all those of a smaller one."""

import numpy as np
from numpy import ndarray


def miss(spikes: ndarray, amount: float, bin_ms: float, rng: np.random.Generator) -> ndarray:
    """Each spike is lost with the probability `amount`."""
    bins, units = np.nonzero(spikes)
    lost = rng.random(len(bins)) < amount
    seen = spikes.copy()
    seen[bins[lost], units[lost]] = 0
    return seen


def misassign(spikes: ndarray, amount: float, bin_ms: float, rng: np.random.Generator) -> ndarray:
    """With the probability `amount`, a spike goes to any other recorded unit, in the same bin."""
    n = spikes.shape[1]
    bins, units = np.nonzero(spikes)
    wrong = rng.random(len(bins)) < amount
    seen = np.zeros_like(spikes)
    seen[bins, (units + wrong * rng.integers(1, n, len(bins))) % n] = 1
    return seen
