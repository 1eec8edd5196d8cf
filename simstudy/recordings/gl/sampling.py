"""The weighted sample of bins on which a neuron is fitted.

Bins just after a unit's own spikes, or after an input's, are few but decide their coefficients.
So they are drawn more densely, and each drawn bin stands for 1 / (the density there).
"""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from simstudy._support.simd.vector import PAD
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.gl.history import waits_of
from simstudy.recordings.gl.kernels import add_response_at, count_up_to

SPIKE_ROWS = 6_000
EMPTY_ROWS = 11_000  # spread evenly,
AGES_MS, AGE_ROWS = (12.0, 100.0, 1000.0), 1_500  # and more in each range between these ages,
WINDOW_ROWS = 150  # and in the peak of each input's response


def sample_bins(
    spikes: SpikeTrains, unit: int, peaks: Sequence[tuple[ndarray, int]]
) -> tuple[ndarray, ndarray, ndarray]:
    """Sorted bins, whether each has a spike, and how many bins each stands for.

    `peaks` has, for each input, the bins at which its peaks start, and their width. Rows that
    stand for nothing pad the sample to a multiple of PAD.
    """
    train, rng = spikes[unit], np.random.default_rng(0)
    starts, stops, began_at_spike = waits_of(spikes, unit)
    lengths = stops - starts - np.append(began_at_spike[1:], False)  # of empty bins
    ages = np.append(0, np.ceil(np.array(AGES_MS) / spikes.bin_ms).astype(int))
    drawn, densities = [], []
    for age, width in zip(ages, np.diff(ages, append=spikes.n_bins), strict=True):
        sizes = np.minimum(lengths - age, width).clip(0)
        ends = sizes.cumsum()
        ranks = _spread(ends[-1], AGE_ROWS + EMPTY_ROWS * ends[-1] // max(lengths.sum(), 1), rng)
        drawn.append(ranks + (starts + age - ends + sizes)[count_up_to(ends, ranks)])
        densities.append(len(ranks) / ends[-1] if ends[-1] else 1.0)
    windows = []
    for firsts, width in peaks if min(densities) < 1 else ():
        ranks = _spread(len(firsts) * width, WINDOW_ROWS, rng)
        drawn.append(firsts[ranks // width] + ranks % width)
        windows.append((firsts, np.full(width, len(ranks) / max(len(firsts) * width, 1), "f4")))

    empty = np.sort(np.concatenate(drawn), kind="stable")
    wait = count_up_to(starts, empty) - 1
    age = empty - starts[wait]
    empty, age = (one[(age >= 0) & (age < lengths[wait])] for one in (empty, age))
    density = np.array(densities, np.float32)[(age >= ages[1:, None]).sum(axis=0)]
    for firsts, more in windows:
        add_response_at(firsts, more, empty, np.full(len(empty), -1), density)

    fired = train[_spread(len(train), SPIKE_ROWS, rng)]
    bins = np.concatenate([fired, empty])
    counts = np.append(np.full(len(fired), len(train) / len(fired), np.float32), 1 / density)
    order = np.argsort(bins, kind="stable")
    order = np.append(order, order[-1:].repeat(-len(bins) % PAD))
    return bins[order], order < len(fired), counts[order] * (np.arange(len(order)) < len(bins))


def _spread(total: int, at_most: int, rng: np.random.Generator) -> ndarray:
    """A draw from each of up to `at_most` equal runs of range(total).

    Evenly spaced ones could beat with a rhythm in the data.
    """
    n = min(total, at_most)
    return (
        ((np.arange(n) + rng.random(n)) * (total / max(n, 1))).astype(np.int64).clip(0, total - 1)
    )
