"""What a unit's firing depends on: its own past, the population's, and the arrivals of inputs.

A trace is a count of earlier spikes, in which each decays with some time constant. It depends on
earlier bins only, and starts afresh after a gap.
"""

import functools
import threading
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.caching import once
from simstudy._support.intervals import locate
from simstudy.methods.solver.padding import padded_length
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.gl.kernels import leaky_counts, running_sums
from simstudy.recordings.waits import Waits, waits_of

# Fast population traces enter linearly, so that one spike's share can be taken out again.
# Slow ones, and a unit's own, enter by their square root, which tames bursts. A share of those
# can be taken out only on average, so they smooth the last fast trace and have no sudden onset.
FAST_TAUS_MS = (3.0, 12.0)
SLOW_TAUS_MS = (30.0, 400.0)
OWN_TAUS_MS = (20.0, 200.0, 2000.0)
N_FAST = len(FAST_TAUS_MS)

LONGEST_RUN = 1024  # bins
NEVER = 2**40  # the age of a unit that has not fired since the gap


class Runs(NamedTuple):
    """A unit's waits, cut into runs of at most LONGEST_RUN bins, in which its traces only fade."""

    bounds: ndarray  # rows of start, stop, and the age: the bins since the last spike at that start
    heights: ndarray  # (traces, runs): the square roots of its own traces at the start


class UnitHistory:
    """One unit's own past, and when other units' spikes reach it. Each part is worked out once."""

    def __init__(self, spikes: SpikeTrains, unit: int) -> None:
        self.spikes = spikes
        self.unit = unit
        self.train = spikes[unit]
        self._arrivals: dict[tuple[int, int], ndarray] = {}

    @once
    def waits(self) -> Waits:
        return waits_of(self.spikes, self.unit)

    @once
    def resets(self) -> ndarray:
        """The bins after which inputs are forgotten: each spike, and each stretch's last bin."""
        # The solver needs the very last bin as well.
        ends = np.append(self.spikes.stretches(self.unit)[:, 1], self.spikes.n_bins) - 1
        return np.sort(np.concatenate([self.train, ends]), kind="stable")

    @once
    def runs(self) -> Runs:
        starts, stops, follows_spike = self.waits
        decay_rates = self.spikes.bin_ms / np.array(OWN_TAUS_MS)[:, None]
        # The traces at the start of each wait. A spike adds 1, and a gap keeps nothing.
        kept = follows_spike * np.exp(-decay_rates * np.diff(starts, prepend=0))
        traces = np.empty(kept.shape)
        running_sums(kept, follows_spike.astype(float), traces)

        n_runs = (stops - starts + LONGEST_RUN - 1) // LONGEST_RUN
        first_run = np.cumsum(n_runs) - n_runs
        wait = np.repeat(np.arange(len(starts)), n_runs)  # of each run
        waited = LONGEST_RUN * (np.arange(len(wait)) - first_run[wait])

        run_starts = starts[wait] + waited
        run_stops = np.minimum(run_starts + LONGEST_RUN, stops[wait])
        ages = np.where(follows_spike[wait], waited + 1, NEVER)
        heights = np.sqrt(traces)[:, wait] * np.exp(-decay_rates / 2 * waited)
        return Runs(np.column_stack([run_starts, run_stops, ages]), _to_single(heights))

    def arrivals(self, pre: int, delay: int) -> ndarray:
        """Return the bins in which the spikes of `pre` arrive. None does from or across a gap."""
        if (pre, delay) not in self._arrivals:
            train = self.spikes[pre]
            if self.spikes.observed is None:
                arriving = train[: train.searchsorted(self.spikes.n_bins - delay)]
            else:
                stretches = self.spikes.observed[self.unit]
                sent_in = locate(stretches, train)
                arriving = train[(sent_in >= 0) & (sent_in == locate(stretches, train + delay))]
            self._arrivals[pre, delay] = arriving + delay
        return self._arrivals[pre, delay]


@functools.cache
def fading(bin_ms: float) -> ndarray:
    """Return the share of its height that each own trace keeps: (traces, bins of a run)."""
    decay_rates = bin_ms / np.array(OWN_TAUS_MS)[:, None]
    return _to_single(np.exp(-decay_rates / 2 * np.arange(LONGEST_RUN)))


def _to_single(values: ndarray) -> ndarray:
    """Convert to single precision, with 0 for values whose products would be subnormal and slow."""
    return np.ascontiguousarray(np.where(values > 1e-9, values, 0), np.float32)


class PopulationView(NamedTuple):
    """The population's past, in the stretches in which some unit was observed."""

    traces: ndarray  # (traces, bins), with the bins padded for the solver
    bins_ahead: ndarray  # from each bin on, those left before a gap or the end; 0 in a gap


class Population:
    """The spikes of all units, with the covariates that are made of them."""

    def __init__(self, spikes: SpikeTrains) -> None:
        self.spikes = spikes
        self._lock = threading.Lock()
        self._views = functools.lru_cache(2)(functools.partial(_population_view, spikes))
        self._of_thread = threading.local()

    def seen_by(self, unit: int) -> PopulationView:
        """Return the population's traces. Units that were observed alike share them."""
        with self._lock:
            return self._views(self.spikes.stretches(unit).astype(np.int64).tobytes())

    def history_of(self, unit: int) -> UnitHistory:
        """Return a unit's history.

        A thread does all its work on one unit before the next, so it keeps only the latest.
        """
        latest = getattr(self._of_thread, "history", None)
        if latest is None or latest.unit != unit:
            latest = UnitHistory(self.spikes, unit)
            self._of_thread.history = latest
        return latest


def _population_view(spikes: SpikeTrains, stretches_as_bytes: bytes) -> PopulationView:
    """Make the traces within some stretches, which come as bytes to be the key of a cache."""
    stretches = np.frombuffer(stretches_as_bytes, np.int64).reshape(-1, 2)
    spikes_per_bin = np.zeros(spikes.n_bins, np.float32)
    for train in spikes.trains:
        spikes_per_bin[train] += 1
    traces = _leaky_traces(spikes_per_bin, spikes.bin_ms, stretches)
    np.sqrt(traces[N_FAST:], out=traces[N_FAST:])

    bins_ahead = np.zeros(spikes.n_bins, np.uint16)
    for start, stop in stretches:
        most = min(stop - start, np.iinfo(bins_ahead.dtype).max)
        bins_ahead[start:stop] = most
        bins_ahead[stop - most : stop] = np.arange(most, 0, -1)
    return PopulationView(traces, bins_ahead)


def _leaky_traces(counts: ndarray, bin_ms: float, stretches: ndarray) -> ndarray:
    """Return the fast and then the slow traces of `counts`, before any square root."""
    taus_ms = (*FAST_TAUS_MS, *SLOW_TAUS_MS)
    traces = np.zeros((len(taus_ms), padded_length(len(counts))), np.float32)
    for k, tau_ms in enumerate(taus_ms):
        source = counts if k < N_FAST else traces[N_FAST - 1]
        leaky_counts(source, np.exp(-bin_ms / tau_ms), stretches, traces[k])
    # Scaled so that a spike's last fast trace sums to 1.
    traces[N_FAST:] *= -np.expm1(-bin_ms / FAST_TAUS_MS[-1])
    return traces


def traces_of_one_spike(usual_traces: ndarray, bin_ms: float, n_lags: int) -> ndarray:
    """Return what one more spike adds to each population trace: (traces, lags).

    For a slow trace that depends on its level, and is averaged over the columns of `usual_traces`.
    """
    stretch = np.array([[0, n_lags]], np.int64)
    stretch.flags.writeable = False  # like the population's, so that one compiled kernel serves
    spike = np.zeros(n_lags, np.float32)
    spike[0] = 1
    added = _leaky_traces(spike, bin_ms, stretch)[:, :n_lags]
    roots = usual_traces[N_FAST:, :, None]
    added[N_FAST:] = (np.sqrt(roots**2 + added[N_FAST:, None]) - roots).mean(axis=1)
    return added
