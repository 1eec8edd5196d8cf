"""Binned spike trains."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy._support import checks, intervals
from simstudy._support.caching import once

ON_EDGE = 1e-5  # of a bin: a time this little before a bin's start is in it


@dataclass(frozen=True, eq=False)
class SpikeTrains:
    """For each unit, the sorted distinct bins in which it fired.

    A selector gets them as ``fit.trains``. They act as a sequence: ``trains[unit]`` is an array
    of bins, and ``len(trains)`` is the number of units. Units and bins count from 0.

    Attributes
    ----------
    trains : sequence of ndarray
        Each unit's bins with a spike.
    n_bins : int
        The number of bins. In ``fit.trains``, it includes those that serve as the past.
    bin_ms : float
        The width of a bin.
    observed : sequence of ndarray or None
        For each unit, rows of [start, stop) in bins. It has no spike outside them, and no history
        reaches from one to the next. None if all units were observed throughout.
    electrodes : sequence of str or None
        Each unit's electrode group, "" where it is unknown. None if none is known.
    times_ms : sequence of ndarray or None
        For each unit, its sorted distinct spike times from the start of bin 0, at the recording's
        own resolution. Several may share a bin. None if only the bins are known.
    verdicts : object or None
        What a check for artefacts found out about each pair, or None if none was made. It is
        only carried along here, and cut down to some units by its own method ``of(units)``.

    Examples
    --------
    >>> trains = SpikeTrains([np.array([0, 3]), np.array([1])], n_bins=4, bin_ms=2.0)
    >>> trains.times(0).tolist()
    [0.0, 6.0]
    >>> trains.between(1, 4).raster().tolist()
    [[0, 1], [0, 0], [1, 0]]
    """

    trains: Sequence[np.ndarray]
    n_bins: int
    bin_ms: float
    observed: Sequence[np.ndarray] | None = field(default=None, kw_only=True)
    electrodes: Sequence[str] | None = field(default=None, kw_only=True)
    times_ms: Sequence[np.ndarray] | None = field(default=None, kw_only=True)
    verdicts: Any = field(default=None, kw_only=True)

    def __len__(self) -> int:
        return len(self.trains)

    def __getitem__(self, unit: int) -> np.ndarray:
        return self.trains[unit]

    @once
    def merged(self) -> tuple[np.ndarray, np.ndarray]:
        """The bins of all spikes in order of time, and the unit of each."""
        bins = np.concatenate(self.trains)
        units = np.repeat(np.arange(len(self.trains)), [len(train) for train in self.trains])
        order = np.argsort(bins, kind="stable")
        return bins[order], units[order]

    def times(self, unit: int) -> np.ndarray:
        """Return a unit's spike times in ms, as exactly as they are known."""
        if self.times_ms is None:
            return self.trains[unit] * self.bin_ms
        return self.times_ms[unit]

    def stretches(self, unit: int) -> np.ndarray:
        """Return the rows of [start, stop), in bins, in which a unit was observed."""
        if self.observed is None:
            return np.array([[0, self.n_bins]])
        return self.observed[unit]

    def any_observed(self) -> np.ndarray:
        """Return the rows of [start, stop), in bins, in which some unit was observed."""
        if self.observed is None:
            return self.stretches(0)
        return intervals.from_pairs(np.concatenate(self.observed), "intervals").astype(np.int64)

    def n_observed(self, unit: int) -> int:
        """Return the number of bins in which a unit was observed."""
        return int(intervals.length(self.stretches(unit)))

    def is_observed(self, unit: int) -> np.ndarray:
        """Return (n_bins,) bool: whether a unit was observed in each bin."""
        edges = np.r_[0, self.stretches(unit).ravel(), self.n_bins]
        run_lengths = np.diff(edges)  # of a gap, a stretch, a gap, and so on
        is_stretch = np.arange(len(run_lengths)) % 2 == 1
        return np.repeat(is_stretch, run_lengths)

    def between(self, start: int, stop: int) -> "SpikeTrains":
        """Return the spikes in the bins [start, stop), with `start` as their bin 0."""
        observed = self.observed
        if observed:
            observed = [intervals.nonempty(rows.clip(start, stop) - start) for rows in observed]
        times_ms = self.times_ms
        if times_ms:
            start_ms = (start - ON_EDGE) * self.bin_ms
            stop_ms = (stop - ON_EDGE) * self.bin_ms
            origin_ms = start * self.bin_ms
            times_ms = [_within(times, start_ms, stop_ms) - origin_ms for times in times_ms]
        return SpikeTrains(
            [_within(train, start, stop) - start for train in self.trains],
            stop - start,
            self.bin_ms,
            observed=observed,
            electrodes=self.electrodes,
            times_ms=times_ms,
            verdicts=self.verdicts,
        )

    def of(self, units: Sequence[int] | np.ndarray) -> "SpikeTrains":
        """Return the spikes of the given units, in that order."""
        return SpikeTrains(
            [self.trains[unit] for unit in units],
            self.n_bins,
            self.bin_ms,
            observed=self.observed and [self.observed[unit] for unit in units],
            electrodes=self.electrodes and tuple(self.electrodes[unit] for unit in units),
            times_ms=self.times_ms and [self.times_ms[unit] for unit in units],
            verdicts=self.verdicts and self.verdicts.of(units),
        )

    def copy(self) -> "SpikeTrains":
        """Return a copy that shares no array."""
        return deepcopy(self.of(range(len(self))))

    def raster(self) -> np.ndarray:
        """Return the spikes as (n_bins, N) int8 of 0 and 1."""
        checks.fits_in_memory(
            self.n_bins * len(self.trains),
            f"A raster of {self.n_bins:,} bins and {len(self.trains):,} units",
            "Use a larger bin_ms, fewer units, or a shorter window with start_s and stop_s.",
        )
        raster = np.zeros((self.n_bins, len(self.trains)), dtype=np.int8)
        for unit, train in enumerate(self.trains):
            raster[train, unit] = 1
        return raster


def without_repeats(values: np.ndarray) -> np.ndarray:
    """Return each of the sorted, non-negative `values` once."""
    return values[np.diff(values, prepend=-1) > 0]


def _within(train: np.ndarray, start: float, stop: float) -> np.ndarray:
    """Return the part of a sorted array that lies in [start, stop)."""
    return train[train.searchsorted(start) : train.searchsorted(stop)]
