"""What a unit's firing depends on besides its synapses: its own past, and the population's.

Each covariate depends on earlier bins only, and starts afresh after a gap.
"""

import functools
import threading
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.intervals import locate
from simstudy._support.simd.vector import PAD
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.gl.kernels import leaky_counts, running_sums

# Fast population traces enter linearly, so that one spike's share can be taken out again.
# Slow ones, and a unit's own, enter by their square root, which tames bursts. A share of those
# can be taken out only on average, so they smooth the last fast trace and have no sudden onset.
FAST_TAUS_MS = (3.0, 12.0)
SLOW_TAUS_MS = (30.0, 400.0)
OWN_TAUS_MS = (20.0, 200.0, 2000.0)
LONGEST_RUN = 1024  # bins
NEVER = 2**40  # the age of a unit that has not fired since the gap


class Seen(NamedTuple):
    traces: ndarray  # (traces, bins), padded to a multiple of PAD
    ahead: ndarray  # the bins left before a gap or the end, from each bin on; 0 in a gap


class Population:
    """The traces of all spikes. Units that were observed alike share them."""

    def __init__(self, spikes: SpikeTrains) -> None:
        self.spikes, self._lock = spikes, threading.Lock()
        self._traces = functools.lru_cache(2)(functools.partial(_population_traces, spikes))

    def seen_by(self, unit: int) -> "Seen":
        with self._lock:
            return self._traces(self.spikes.stretches(unit).astype(np.int64).tobytes())


def spikes_per_bin(spikes: SpikeTrains) -> ndarray:
    counts = np.zeros(spikes.n_bins, np.uint16)
    for train in spikes.trains:
        counts[train] += 1
    return counts


def without_pauses(spikes: SpikeTrains) -> SpikeTrains:
    """The same stretches, without the time between them in which no unit was observed."""
    if spikes.observed is None:
        return spikes
    kept = spikes.any_observed()
    ends = np.cumsum(kept[:, 1] - kept[:, 0])
    skipped = kept[:, 1] - ends
    trains = [train - skipped[locate(kept, train)] for train in spikes.trains]
    observed = [pairs - skipped[locate(kept, pairs[:, 0]), None] for pairs in spikes.observed]
    return SpikeTrains(trains, int(ends[-1]), spikes.bin_ms, observed=observed)


def _population_traces(spikes: SpikeTrains, stretches: bytes) -> "Seen":
    pairs = np.frombuffer(stretches, np.int64).reshape(-1, 2)
    traces = _smooth(spikes_per_bin(spikes).astype(np.float32), spikes.bin_ms, pairs)
    np.sqrt(slow := traces[len(FAST_TAUS_MS) :], out=slow)
    ahead = np.zeros(spikes.n_bins, np.uint16)
    for start, stop in pairs:
        ahead[start:stop] = most = min(stop - start, np.iinfo(ahead.dtype).max)
        ahead[stop - most : stop] = np.arange(most, 0, -1)
    return Seen(traces, ahead)


def _smooth(counts: ndarray, bin_ms: float, stretches: ndarray) -> ndarray:
    taus_ms, n_fast = (*FAST_TAUS_MS, *SLOW_TAUS_MS), len(FAST_TAUS_MS)
    traces = np.zeros((len(taus_ms), -(-len(counts) // PAD) * PAD), np.float32)
    for k, tau_ms in enumerate(taus_ms):
        source = counts if k < n_fast else traces[n_fast - 1]
        leaky_counts(source, np.exp(-bin_ms / tau_ms), stretches, traces[k])
    traces[n_fast:] *= -np.expm1(-bin_ms / FAST_TAUS_MS[-1])
    return traces


def one_spike(usual: ndarray, bin_ms: float, n_lags: int) -> ndarray:
    """What one more spike adds to each population trace, by lag, if they stand as in `usual`."""
    stretch = np.array([[0, n_lags]], np.int64)
    stretch.flags.writeable = False  # like the population's, so that one compiled kernel serves
    shares = _smooth(np.eye(1, n_lags, dtype=np.float32)[0], bin_ms, stretch)[:, :n_lags]
    slow, roots = shares[len(FAST_TAUS_MS) :], usual[len(FAST_TAUS_MS) :, :, None]
    slow[:] = (np.sqrt(roots**2 + slow[:, None]) - roots).mean(axis=1)
    return shares


class Runs(NamedTuple):
    """A unit's observed bins, cut at its spikes. Within a run its own traces only fade."""

    bounds: ndarray  # rows of start, stop, and the bins since the last spike at that start
    heights: ndarray  # (traces, runs): their values at the start


def resets_of(spikes: SpikeTrains, unit: int) -> ndarray:
    """The bins after which inputs are forgotten: spikes, the last before a gap, and the last."""
    ends = np.append(spikes.stretches(unit)[:, 1], spikes.n_bins) - 1
    return np.sort(np.concatenate([spikes[unit], ends]), kind="stable")


def waits_of(spikes: SpikeTrains, unit: int) -> tuple[ndarray, ndarray, ndarray]:
    """The start and stop of each wait for the next spike or gap, and whether a spike began it."""
    train, stretches = spikes[unit], spikes.stretches(unit)
    at = train.searchsorted(stretches)
    starts = np.insert(train + 1, at[:, 0], stretches[:, 0])
    stops = np.insert(train + 1, at[:, 1], stretches[:, 1])
    return starts, stops, np.insert(np.ones(len(train), bool), at[:, 0], False)


def runs_of(spikes: SpikeTrains, unit: int) -> Runs:
    starts, stops, fired = waits_of(spikes, unit)
    rates = spikes.bin_ms / np.array(OWN_TAUS_MS)[:, None]
    traces = np.empty((len(rates), len(starts)))
    running_sums(fired * np.exp(-rates * np.diff(starts, prepend=0)), fired * 1.0, traces)

    pieces = -((starts - stops) // LONGEST_RUN)
    wait = np.repeat(np.arange(len(starts)), pieces)
    waited = LONGEST_RUN * (np.arange(len(wait)) - (np.cumsum(pieces) - pieces)[wait])
    start, age = starts[wait] + waited, np.where(fired[wait], waited + 1, NEVER)
    bounds = np.column_stack([start, np.minimum(start + LONGEST_RUN, stops[wait]), age])
    return Runs(bounds, _single(np.sqrt(traces)[:, wait] * np.exp(-rates / 2 * waited)))


@functools.cache
def fading(bin_ms: float) -> ndarray:
    """The share of its height that each own trace has, by the bin of a run."""
    return _single(np.exp(-bin_ms / np.array(OWN_TAUS_MS)[:, None] / 2 * np.arange(LONGEST_RUN)))


def _single(values: ndarray) -> ndarray:
    """Single precision, with no products that would be subnormal and so slow."""
    return np.ascontiguousarray(values * (values > 1e-9), np.float32)


def arrivals_of(spikes: SpikeTrains, unit: int, pre: int, delay: int) -> ndarray:
    """When the spikes of `pre` reach `unit`. None does so from or across a gap."""
    train = spikes[pre]
    if spikes.observed is None:
        return train[: train.searchsorted(spikes.n_bins - delay)] + delay
    stretches = spikes.observed[unit]
    at = locate(stretches, train)
    return train[(at >= 0) & (at == locate(stretches, train + delay))] + delay
