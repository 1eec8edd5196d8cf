"""From a raster to each neuron's merged covariate rows, one neuron at a time.

The spikes that a neuron sees at bin t lie in bins t - age .. t - 1. Running sums give their
counts, and a running hash names the row, without visiting the window. Two different rows share a
64-bit name with a probability near 1e-19.
"""

import functools

import numpy as np
from numpy import ndarray

from simstudy.compiled import inner, kernel
from simstudy.model.age import next_age
from simstudy.model.design import Design
from simstudy.model.settings import Dynamics
from simstudy.simd.arrays import cleared, empty
from simstudy.simd.vector import PAD, item

_ROLL = 0x9E3779B97F4A7C15  # any odd multiplier with well-mixed bits
_TALLY_BLOCK = 1024
_COUNT_BLOCK = 256  # bins transposed at a time, to stay in the cache


@functools.lru_cache(maxsize=32)
def _hash_constants(n: int, dynamics: Dynamics) -> tuple[ndarray, np.uint64, ndarray, ndarray]:
    """Under the count leak a row is its counts and age; under the spike leak, its spikes' lags."""
    names = np.random.default_rng(0).integers(2**64, size=n + dynamics.memory, dtype=np.uint64)
    by_count = dynamics.decay == 1.0
    roll = 1 if by_count else _ROLL
    powers = np.array([pow(roll, age, 2**64) for age in range(dynamics.memory)], np.uint64)
    return names[:n] | np.uint64(1), np.uint64(roll), powers, names[n:] * np.uint64(by_count)


class Covariates:
    """A 0/1 raster of int8 whose first `dynamics.memory` rows are the past."""

    def __init__(self, spikes: ndarray, dynamics: Dynamics, baseline: bool = False) -> None:
        self.dynamics, self.baseline = dynamics, baseline
        self.n_neurons = spikes.shape[1]
        self.n_bins = len(spikes) - dynamics.memory
        names, roll, self._powers, self._salts = _hash_constants(self.n_neurons, dynamics)
        self._counts, self._hashes = _running_sums(spikes, names, roll)

    def design(self, post: int) -> Design:
        z, spikes, trials, n_rows = _design(
            self._counts,
            self._hashes,
            self._powers,
            self._salts,
            self.dynamics.gain,
            self.dynamics.decay,
            post,
            self.baseline,
        )
        return Design((z, spikes, trials), n_rows, self.n_neurons - 1, self.n_bins)


@kernel
def _running_sums(spikes: ndarray, names: ndarray, roll: np.uint64) -> tuple[ndarray, ndarray]:
    """Sums over the bins before t. They wrap around, which leaves their differences exact."""
    length, n = spikes.shape
    counts = empty((n, length + 1), np.uint16)
    hashes = cleared(length + 1, np.uint64)
    for j in range(n):
        counts[j, 0] = 0
    for start in range(0, length, _COUNT_BLOCK):
        for j in range(n):
            count, name = np.uint64(counts[j, start]), names[j]
            for t in range(start, min(start + _COUNT_BLOCK, length)):
                spiked = np.uint64(item(spikes, (t, j)))
                count += spiked
                counts[j, np.uint64(t + 1)] = count
                hashes[np.uint64(t + 1)] += name * spiked
    running = np.uint64(0)
    for t in range(length + 1):
        running = running * roll + hashes[t]
        hashes[t] = running
    return counts, hashes


@inner
def _tally(
    own: ndarray,
    hashes: ndarray,
    powers: ndarray,
    salts: ndarray,
    youngest: int,
    table: ndarray,
    rows: ndarray,
) -> int:
    """Count the distinct rows in an open hash table; return their number, or -1 if it fills.

    A table entry is (name, trials + (spikes << 32)); an entry of `rows` is (slot, bin, age).
    """
    memory, mask = len(powers), np.uint64(len(table) - 1)
    one, zero = np.uint64(1), np.uint64(0)
    bins, ages = empty(_TALLY_BLOCK, np.uint32), empty(_TALLY_BLOCK, np.uint32)
    age = found = 0
    for t in range(memory):
        age = next_age(age, np.int64(own[t + 1] != own[t]), memory)
    for start in range(memory, len(own) - 1, _TALLY_BLOCK):
        # Half of all bins follow a spike and see nothing. They are dropped first, with no branch.
        size = zero
        for t in range(start, min(start + _TALLY_BLOCK, len(own) - 1)):
            bins[size], ages[size] = t, age
            size += np.uint64(age >= youngest)
            age = next_age(age, np.int64(item(own, t + 1) != item(own, t)), memory)
        for k in range(size):
            now, span = np.int64(item(bins, k)), np.int64(item(ages, k))
            name = item(hashes, now) - item(powers, span) * item(hashes, now - span)
            name += item(salts, span) * np.uint64(name != zero)
            slot = (name >> np.uint64(32)) & mask
            while table[slot, 0] != name or table[slot, 1] == zero:
                if table[slot, 1] != zero:
                    slot = (slot + one) & mask
                elif found == len(rows):
                    return -1
                else:
                    table[slot, 0] = name
                    rows[found, 0], rows[found, 1], rows[found, 2] = slot, now, span
                    found += 1
                    break
            table[slot, 1] += one + (
                np.uint64(item(own, now + 1) != item(own, now)) << np.uint64(32)
            )
    return found


@kernel
def _design(
    counts: ndarray,
    hashes: ndarray,
    powers: ndarray,
    salts: ndarray,
    gain: ndarray,
    decay: float,
    post: int,
    baseline: bool,
) -> tuple[ndarray, ndarray, ndarray, int]:
    n, n_bins = len(counts), len(hashes) - 1 - len(gain)
    # Few neurons make few distinct rows, and a small table is a fast one.
    capacity = 64
    while capacity < min(n_bins, 64 << min(n, 14)):
        capacity *= 2
    while True:
        table = cleared((2 * capacity, 2), np.uint64)
        rows = empty((capacity, 3), np.uint32)
        found = _tally(counts[post], hashes, powers, salts, 1 - baseline, table, rows)
        if found >= 0:
            break
        capacity *= 4

    width = (found // PAD + 1 | 1) * PAD  # an odd multiple, so rows fall in different cache sets
    spikes, trials, gains = cleared(width), cleared(width), cleared(width)
    ends, starts = cleared(width, np.uint32), cleared(width, np.uint32)
    n_rows = 0
    for r in range(found):
        slot, t, age = rows[r, 0], rows[r, 1], rows[r, 2]
        if baseline or table[slot, 0] != np.uint64(0):
            spikes[n_rows] = table[slot, 1] >> np.uint64(32)
            trials[n_rows] = np.uint32(table[slot, 1])
            ends[n_rows], starts[n_rows], gains[n_rows] = t, t - age, gain[age]
            n_rows += 1

    z = empty((n - 1 + baseline, width))
    for k in range(n - 1):
        seen, column = counts[k + (k >= post)], z[k]
        if decay == 1.0:
            for r in range(width):
                column[r] = np.uint16(seen[ends[r]] - seen[starts[r]]) * gains[r]
        else:
            for r in range(width):
                t, value, weight = np.int64(ends[r]), 0.0, gains[r]
                while seen[t] != seen[starts[r]]:
                    value += weight * (seen[t] != seen[t - 1])
                    weight *= decay
                    t -= 1
                column[r] = value
    if baseline:
        for r in range(width):
            z[n - 1, r] = r < n_rows
    return z, spikes, trials, n_rows
