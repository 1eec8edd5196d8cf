"""The compiled loops of a neuron's fit. All times are bin indices, in increasing order."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel

NEGLIGIBLE = 1e-14  # a trace drops to 0 from here, which avoids slow subnormal numbers


@kernel
def count_up_to(events: ndarray, bins: ndarray) -> ndarray:
    """Count the events at or before each bin: a faster `events.searchsorted(bins, "right")`."""
    counts = np.empty(len(bins), np.int64)
    seen = 0
    for row in range(len(bins)):
        while seen < len(events) and events[seen] <= bins[row]:
            seen += 1
        counts[row] = seen
    return counts


@kernel
def leaky_counts(counts: ndarray, decay: float, stretches: ndarray, out: ndarray) -> None:
    """Set out[t] = sum of counts[s] * decay ** (t - s - 1), over the earlier s of t's stretch."""
    for k in range(len(stretches)):
        value = 0.0
        for t in range(stretches[k, 0], stretches[k, 1]):
            out[t] = value
            value = value * decay + counts[t] if value > NEGLIGIBLE else counts[t]


@kernel
def running_sums(kept: ndarray, added: ndarray, out: ndarray) -> None:
    """Set out[:, k] = kept[:, k] * out[:, k - 1] + added[k], starting from 0."""
    for row in range(len(out)):
        value = 0.0
        for k in range(len(added)):
            value = kept[row, k] * value + added[k]
            out[row, k] = value


@kernel
def add_response_at(
    arrivals: ndarray, response: ndarray, bins: ndarray, last_reset: ndarray, out: ndarray
) -> None:
    """Add to out[row] the responses at bins[row] to all arrivals after last_reset[row]."""
    first = 0
    for t in arrivals:
        while first < len(bins) and bins[first] < t:
            first += 1
        for row in range(first, len(bins)):
            if bins[row] - t >= len(response) or last_reset[row] >= t:
                break
            out[row] += response[bins[row] - t]
