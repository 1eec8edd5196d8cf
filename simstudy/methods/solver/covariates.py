"""From a raster to each neuron's merged covariate rows, one neuron at a time.

The spikes that a neuron sees at bin t lie in bins t - age .. t - 1. Running sums give their
counts, and a running hash names the row, without visiting the window. Two different rows share a
64-bit name with a probability near 1e-19.

Four neurons form a group, whose running counts are the four 16-bit parts of one word.
"""

import functools
from typing import Any

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import inlined, inner, kernel
from simstudy._support.simd.arrays import cleared, cleared_large, empty, empty_large, scratch
from simstudy._support.simd.vector import PAD, item
from simstudy.methods.design import Design
from simstudy.simulation.dynamics import Dynamics
from simstudy.simulation.kernels.age import next_age

_ROLL = 0x9E3779B97F4A7C15  # any odd multiplier with well-mixed bits
_TALLY_BLOCK = 1024
_COUNT_BLOCK = 256  # bins transposed at a time, to stay in the cache
_PATTERNS = np.arange(16, dtype=np.uint64)[:, None] >> np.arange(4, dtype=np.uint64) & np.uint64(1)
_WORDS = _PATTERNS @ np.array([1, 2**16, 2**32, 2**48], np.uint64)  # of who fires in a group


@functools.lru_cache(maxsize=32)
def _hash_constants(n: int, dynamics: Dynamics) -> tuple[ndarray, np.uint64, ndarray, ndarray]:
    """Under the count leak a row is its counts and age; under the spike leak, its spikes' lags."""
    names = np.random.default_rng(0).integers(2**64, size=n + dynamics.memory, dtype=np.uint64)
    by_count = dynamics.decay == 1.0
    roll = 1 if by_count else _ROLL
    powers = np.array([pow(roll, age, 2**64) for age in range(dynamics.memory)], np.uint64)
    by_pattern = np.pad(names[:n] | np.uint64(1), (0, -n % 4)).reshape(-1, 4) @ _PATTERNS.T
    return by_pattern, np.uint64(roll), powers, names[n:] * np.uint64(by_count)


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
            self.n_neurons,
            post,
            self.baseline,
        )
        return Design((z, spikes, trials), n_rows, self.n_neurons - 1, self.n_bins)


@kernel
def _running_sums(spikes: ndarray, names: ndarray, roll: np.uint64) -> tuple[ndarray, ndarray]:
    """Sums over the bins before t. They wrap around, which leaves their differences exact."""
    length, n = spikes.shape
    counts, hashes = (
        empty_large((len(names), length + 1), np.uint64),
        cleared_large(length + 1, np.uint64),
    )
    for start in range(0, length, _COUNT_BLOCK):
        for group in range(len(names)):
            j, word = 4 * group, counts[group, start] if start else np.uint64(0)
            j1, j2, j3 = min(j + 1, n - 1), min(j + 2, n - 1), min(j + 3, n - 1)
            counts[group, start] = word
            for t in range(start, min(start + _COUNT_BLOCK, length)):
                pattern = item(spikes, (t, j)) + 2 * item(spikes, (t, j1))
                pattern += 4 * (item(spikes, (t, j2)) + 2 * item(spikes, (t, j3)))
                word += item(_WORDS, pattern)
                counts[group, np.uint64(t + 1)] = word
                hashes[np.uint64(t + 1)] += item(names, (group, pattern))
    running = np.uint64(0)
    for t in range(length + 1):
        running = hashes[t] = hashes[t] + (running if roll == 1 else running * roll)
    return counts, hashes


@inlined
def _count(difference: np.uint64, neuron: int) -> Any:
    """The neuron's part of the difference between two words of its group."""
    return np.uint16(difference >> np.uint64(16 * (neuron & 3)))


@inner
def _tally(
    words: ndarray,
    post: int,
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
    events, age, found = scratch(_TALLY_BLOCK, np.int64), 0, 0
    for t in range(memory):
        age = next_age(age, np.int64(_count(words[t + 1] - words[t], post)), memory)
    for start in range(memory, len(words) - 1, _TALLY_BLOCK):
        # Half of all bins follow a spike and see nothing. They are dropped first, with no branch.
        size = zero
        for t in range(start, min(start + _TALLY_BLOCK, len(words) - 1)):
            spiked = np.int64(_count(item(words, t + 1) - item(words, t), post))
            events[size] = (t << 32) + (spiked << 16) + age
            size += np.uint64(age >= youngest)
            age = next_age(age, spiked, memory)
        for k in range(size):
            event = item(events, k)
            now, spiked, span = event >> 32, event >> 16 & 1, event & 0xFFFF
            name = item(hashes, now) - item(powers, span) * item(hashes, now - span)
            name += item(salts, span) * np.uint64(name != zero)
            slot = (name >> np.uint64(32)) & mask
            while table[slot, 0] != name or table[slot, 1] == zero:
                if table[slot, 1] == zero:
                    table[slot, 0] = name
                    rows[found, 0], rows[found, 1], rows[found, 2] = slot, now, span
                    found += 1
                    break
                slot = (slot + one) & mask
            table[slot, 1] += np.uint64(1 + (spiked << 32))
        if 2 * found > len(table):
            return -1
    return found


@kernel
def _design(
    counts: ndarray,
    hashes: ndarray,
    powers: ndarray,
    salts: ndarray,
    gain: ndarray,
    decay: float,
    n: int,
    post: int,
    baseline: bool,
) -> tuple[ndarray, ndarray, ndarray, int]:
    n_bins = len(hashes) - 1 - len(gain)
    # Few neurons make few distinct rows, and a small table is a fast one.
    capacity = _TALLY_BLOCK
    while capacity < min(n_bins, 64 << min(n, 14)):
        capacity *= 2
    while True:
        table = cleared_large((2 * capacity, 2), np.uint64)
        rows = empty((capacity + _TALLY_BLOCK, 3), np.uint32)
        found = _tally(counts[post >> 2], post, hashes, powers, salts, 1 - baseline, table, rows)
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
            spikes[n_rows] = np.uint32(table[slot, 1] >> np.uint64(32))
            trials[n_rows] = np.uint32(table[slot, 1])
            ends[n_rows], starts[n_rows], gains[n_rows] = t, t - age, gain[age]
            n_rows += 1

    z, windows = empty_large((n - 1 + baseline, width)), empty(width, np.uint64)
    for pre in range(n):
        seen = counts[pre >> 2]
        if pre & 3 == 0:
            for r in range(width):
                windows[r] = seen[ends[r]] - seen[starts[r]]
        if pre == post:
            continue
        column = z[pre - (pre > post)]
        if decay == 1.0:
            for r in range(width):
                column[r] = _count(windows[r], pre) * gains[r]
        else:
            for r in range(width):
                t, value, weight = np.int64(ends[r]), 0.0, gains[r]
                while _count(item(seen, t) - seen[starts[r]], pre):
                    value += weight * _count(item(seen, t) - item(seen, t - 1), pre)
                    weight *= decay
                    t -= 1
                column[r] = value
    if baseline:
        for r in range(width):
            z[n - 1, r] = r < n_rows
    return z, spikes, trials, n_rows
