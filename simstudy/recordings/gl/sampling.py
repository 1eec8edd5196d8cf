"""The weighted sample of bins on which a neuron is fitted.

Bins just after a unit's own spikes, or after an input's, are few but decide their coefficients.
So they are drawn more densely, and each drawn bin stands for 1 / (the density there).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.methods.solver.padding import padded_length
from simstudy.recordings.gl.history import UnitHistory
from simstudy.recordings.gl.kernels import add_response_at, count_up_to

SPIKE_ROWS = 6_000  # bins with a spike
EMPTY_ROWS = 11_000  # bins without one, spread evenly
AGES_MS = (12.0, 100.0, 1000.0)  # these divide the time since the last spike into ranges
AGE_ROWS = 1_500  # more empty bins in each of those ranges
PEAK_ROWS = 150  # and more in the peaks of each input's response


class Peaks(NamedTuple):
    """The bins in which one input's responses are high."""

    starts: ndarray
    width: int


class BinSample(NamedTuple):
    """Sorted bins. Rows that stand for nothing pad them to a length that the solver takes."""

    bins: ndarray
    fired: ndarray  # whether the bin has a spike
    counts: ndarray  # how many bins it stands for


def sample_bins(history: UnitHistory, peaks: Sequence[Peaks]) -> BinSample:
    """Draw the bins for one unit's fit, given the `peaks` of each of its inputs."""
    rng = np.random.default_rng(0)
    empty, density = _sample_empty_bins(history, peaks, rng)
    train = history.train
    fired = train[_stratified(len(train), SPIKE_ROWS, rng)]

    bins = np.concatenate([fired, empty])
    counts = np.append(np.full(len(fired), len(train) / len(fired), np.float32), 1 / density)
    order = np.argsort(bins, kind="stable")
    order = np.append(order, order[-1:].repeat(padded_length(len(bins)) - len(bins)))
    counts = counts[order]
    counts[len(bins) :] = 0
    return BinSample(bins[order], order < len(fired), counts)


def _sample_empty_bins(
    history: UnitHistory, peaks: Sequence[Peaks], rng: np.random.Generator
) -> tuple[ndarray, ndarray]:
    """Draw bins without a spike. Return them sorted, and the density of the draws at each."""
    waits = history.waits
    n_empty = waits.stops - waits.starts - waits.ends_in_spike
    first_ages = np.append(0, np.ceil(np.array(AGES_MS) / history.spikes.bin_ms).astype(int))
    widths = np.diff(first_ages, append=history.spikes.n_bins)

    drawn = []
    age_densities = []
    for first_age, width in zip(first_ages, widths, strict=True):
        sizes = np.minimum(n_empty - first_age, width).clip(0)
        n_wanted = AGE_ROWS + EMPTY_ROWS * sizes.sum() // max(n_empty.sum(), 1)
        bins, share = _draw_from_ranges(waits.starts + first_age, sizes, n_wanted, rng)
        drawn.append(bins)
        age_densities.append(share)

    if min(age_densities) >= 1:  # every bin is drawn already
        peaks = ()
    peak_densities = []
    for starts, width in peaks:
        n_bins = len(starts) * width
        ranks = _stratified(n_bins, PEAK_ROWS, rng)
        drawn.append(starts[ranks // width] + ranks % width)
        peak_densities.append(np.full(width, len(ranks) / max(n_bins, 1), np.float32))

    # A draw from a peak may have hit a spike or a gap.
    bins = np.sort(np.concatenate(drawn), kind="stable")
    wait = count_up_to(waits.starts, bins) - 1
    ages = bins - waits.starts[wait]
    is_empty = (ages >= 0) & (ages < n_empty[wait])
    bins = bins[is_empty]

    age_range = (ages[is_empty] >= first_ages[1:, None]).sum(axis=0)
    density = np.array(age_densities, np.float32)[age_range]
    no_reset = np.full(len(bins), -1)
    for (starts, _), in_peak in zip(peaks, peak_densities, strict=True):
        add_response_at(starts, in_peak, bins, no_reset, density)
    return bins, density


def _draw_from_ranges(
    starts: ndarray, sizes: ndarray, n_wanted: int, rng: np.random.Generator
) -> tuple[ndarray, float]:
    """Draw from the ranges [start, start + size). Return the bins, and the share that they are."""
    ends = sizes.cumsum()
    ranks = _stratified(ends[-1], n_wanted, rng)
    rank_to_bin = starts - (ends - sizes)
    share = len(ranks) / ends[-1] if ends[-1] else 1.0
    return ranks + rank_to_bin[count_up_to(ends, ranks)], share


def _stratified(total: int, at_most: int, rng: np.random.Generator) -> ndarray:
    """Draw one number from each of up to `at_most` equal parts of range(total).

    Evenly spaced numbers could beat with a rhythm in the data.
    """
    n_parts = min(total, at_most)
    positions = (np.arange(n_parts) + rng.random(n_parts)) * (total / max(n_parts, 1))
    return positions.astype(np.int64).clip(0, total - 1)
