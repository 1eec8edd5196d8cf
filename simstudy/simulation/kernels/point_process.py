"""The simulator of a network in which each spike adds a filter to its targets' log-odds."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel

MOST_INPUT = 5.0  # on the summed filters, so that excitation cannot run away


@kernel
def simulate_point_process(
    baselines: ndarray,
    connections: tuple[ndarray, ndarray, ndarray],
    shared: tuple[ndarray, ndarray, ndarray],
    n_steps: int,
    rng: np.random.Generator,
) -> ndarray:
    """Return a raster of `n_steps`, given each neuron's log-odds at rest.

    `connections` is (starts, post, filters). Those of neuron j are the rows starts[j] to
    starts[j + 1] - 1 of the last two, and a filter acts from lag 1 on. `shared` is a signal that
    all neurons receive, with each one's gain and lag.
    """
    starts, post, filters = connections
    signal, gains, lags = shared
    n_neurons = len(baselines)
    n_lags = filters.shape[1]
    ahead = np.zeros((n_lags, n_neurons))  # a ring of the input still to come
    spikes = np.zeros((n_steps, n_neurons), np.int8)
    for t in range(n_steps):
        now = t % n_lags
        for i in range(n_neurons):
            drive = gains[i] * signal[t + lags[i]]
            log_odds = baselines[i] + drive + min(ahead[now, i], MOST_INPUT)
            ahead[now, i] = 0.0
            spikes[t, i] = rng.random() * (1 + np.exp(-log_odds)) < 1  # u < logistic(log_odds)
        for j in range(n_neurons):
            if spikes[t, j]:
                for k in range(starts[j], starts[j + 1]):
                    for lag in range(1, n_lags):
                        ahead[(now + lag) % n_lags, post[k]] += filters[k, lag]
    return spikes
