"""The simulator of neurons with a hazard of their own, and leaky inputs that a spike resets."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel

MIN_TRACE = 1e-9  # an input that has decayed to this counts as 0


@kernel
def simulate_renewal(
    log_odds: ndarray,
    range_starts: ndarray,
    ages: ndarray,
    links: tuple[ndarray, ndarray, ndarray, ndarray, ndarray],
    n_bins: int,
    rng: np.random.Generator,
) -> ndarray:
    """Return a raster of `n_bins` rows.

    A neuron's age is the number of bins since its last spike, and `ages` has those at the start.
    Without input, neuron i has log_odds[i, k] from the age range_starts[k] on. `links` has the
    pre, the post, the weight, the delay in bins and the decay per bin of each input.
    """
    pre, post, weights, delays, decays = links
    n_neurons = len(log_odds)
    spikes = np.zeros((n_bins, n_neurons), np.int8)
    traces = np.zeros(len(pre))  # what each link now adds to its target's log-odds
    drive = np.zeros(n_neurons)
    age_ranges = np.searchsorted(range_starts, ages, side="right") - 1
    for t in range(n_bins):
        drive[:] = 0.0
        for link in range(len(pre)):
            if ages[post[link]] > 1 and abs(traces[link]) > MIN_TRACE:
                traces[link] *= decays[link]
            else:  # the target has just fired, or nothing is left
                traces[link] = 0.0
            if t >= delays[link] and spikes[t - delays[link], pre[link]]:
                traces[link] += weights[link]
            drive[post[link]] += traces[link]
        for i in range(n_neurons):
            # The test is u < expit(log_odds + drive), without its division.
            if rng.random() * (1 + np.exp(-log_odds[i, age_ranges[i]] - drive[i])) < 1:
                spikes[t, i] = 1
                ages[i] = 1
                age_ranges[i] = 0
            else:
                ages[i] += 1
                next_range = age_ranges[i] + 1
                if next_range < len(range_starts) and ages[i] >= range_starts[next_range]:
                    age_ranges[i] = next_range
    return spikes
