"""The simulator of neurons with a hazard of their own, and leaky inputs that a spike resets."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel


@kernel
def simulate_renewal(
    log_odds: ndarray,
    starts: ndarray,
    ages: ndarray,
    links: tuple[ndarray, ndarray, ndarray, ndarray, ndarray],
    n_bins: int,
    rng: np.random.Generator,
) -> ndarray:
    """log_odds[i, k] holds from the age starts[k] on, in bins. `ages` are those at the start."""
    pre, post, weights, delays, decays = links
    n = len(log_odds)
    spikes, traces, drive = np.zeros((n_bins, n), np.int8), np.zeros(len(pre)), np.zeros(n)
    ranges = np.searchsorted(starts, ages, side="right") - 1
    for t in range(n_bins):
        drive[:] = 0.0
        for k in range(len(pre)):
            kept = traces[k] * decays[k] if ages[post[k]] > 1 and abs(traces[k]) > 1e-9 else 0.0
            traces[k] = kept + (
                weights[k] if t >= delays[k] and spikes[t - delays[k], pre[k]] else 0.0
            )
            drive[post[k]] += traces[k]
        for i in range(n):
            if rng.random() * (1 + np.exp(-log_odds[i, ranges[i]] - drive[i])) < 1:
                spikes[t, i], ages[i], ranges[i] = 1, 1, 0
            else:
                ages[i] += 1
                if ranges[i] + 1 < len(starts) and ages[i] >= starts[ranges[i] + 1]:
                    ranges[i] += 1
    return spikes
