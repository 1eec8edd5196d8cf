"""The simulator of a network in which each spike adds a filter to its targets' log-odds."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel

MOST_INPUT = 5.0  # on the summed filters, so that excitation cannot run away


@kernel
def simulate_point_process(
    base: ndarray,
    wiring: tuple[ndarray, ndarray, ndarray],
    shared: tuple[ndarray, ndarray, ndarray],
    n_steps: int,
    rng: np.random.Generator,
) -> ndarray:
    """Neuron j's filters are the rows starts[j] to starts[j + 1] - 1, and act from lag 1 on."""
    starts, post, filters = wiring
    signal, gains, lags = shared
    n, length = len(base), filters.shape[1]
    ahead = np.zeros((length, n))  # a ring of the input still to come
    spikes = np.zeros((n_steps, n), np.int8)
    for t in range(n_steps):
        now = t % length
        for i in range(n):
            log_odds = base[i] + gains[i] * signal[t + lags[i]] + min(ahead[now, i], MOST_INPUT)
            ahead[now, i] = 0.0
            spikes[t, i] = rng.random() * (1 + np.exp(-log_odds)) < 1
        for j in range(n):
            if spikes[t, j]:
                for row in range(starts[j], starts[j + 1]):
                    for lag in range(1, length):
                        ahead[(now + lag) % length, post[row]] += filters[row, lag]
    return spikes
