"""Binned spike trains."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy._support import checks, intervals
from simstudy._support.caching import once

ON_EDGE = 1e-5  # of a bin: a time this little before a bin's start is in it


@dataclass(frozen=True, eq=False)
class SpikeTrains:
    """For each unit, the sorted distinct bins in which it fired.

    Attributes
    ----------
    observed
        For each unit, rows of [start, stop) in bins. It has no spike outside them, and no history
        reaches from one to the next. None if all units were observed throughout.
    electrodes
        Each unit's electrode group, "" where it is unknown. None if none is known.
    times_ms
        For each unit, its sorted distinct spike times from the start of bin 0, at the recording's
        own resolution. Several may share a bin. None if only the bins are known.
    verdicts
        What a check for artefacts found out about each pair, or None if none was made. It is
        only carried along here, and cut down to some units by its own method `of(units)`.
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
        """All spikes in order of time, and their units."""
        times = np.concatenate(self.trains)
        units = np.repeat(np.arange(len(self.trains)), [len(train) for train in self.trains])
        order = np.argsort(times, kind="stable")
        return times[order], units[order]

    def times(self, unit: int) -> np.ndarray:
        """In ms, as exactly as they are known."""
        return self.trains[unit] * self.bin_ms if self.times_ms is None else self.times_ms[unit]

    def stretches(self, unit: int) -> np.ndarray:
        """The rows of [start, stop) in which `unit` was observed."""
        return np.array([[0, self.n_bins]]) if self.observed is None else self.observed[unit]

    def any_observed(self) -> np.ndarray:
        """The rows of [start, stop) in which some unit was observed."""
        if self.observed is None:
            return self.stretches(0)
        return intervals.from_pairs(np.concatenate(self.observed), "intervals").astype(np.int64)

    def n_observed(self, unit: int) -> int:
        return int(intervals.length(self.stretches(unit)))

    def is_observed(self, unit: int) -> np.ndarray:
        """(n_bins,) bool."""
        runs = np.diff(np.r_[0, self.stretches(unit).ravel(), self.n_bins])
        return np.repeat(np.arange(len(runs)) % 2 == 1, runs)

    def between(self, start: int, stop: int) -> "SpikeTrains":
        trains = [within(train, start, stop) - start for train in self.trains]
        observed = self.observed and [
            intervals.nonempty(pairs.clip(start, stop) - start) for pairs in self.observed
        ]
        first, last = ((edge - ON_EDGE) * self.bin_ms for edge in (start, stop))
        return SpikeTrains(
            trains,
            stop - start,
            self.bin_ms,
            observed=observed,
            electrodes=self.electrodes,
            times_ms=self.times_ms
            and [within(times, first, last) - start * self.bin_ms for times in self.times_ms],
            verdicts=self.verdicts,
        )

    def of(self, units: Sequence[int] | np.ndarray) -> "SpikeTrains":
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
        """The same, sharing no array."""
        return SpikeTrains(
            [train.copy() for train in self.trains],
            self.n_bins,
            self.bin_ms,
            observed=self.observed and [pairs.copy() for pairs in self.observed],
            electrodes=self.electrodes and tuple(self.electrodes),
            times_ms=self.times_ms and [times.copy() for times in self.times_ms],
            verdicts=self.verdicts and self.verdicts.of(range(len(self))),
        )

    def raster(self) -> np.ndarray:
        """The spikes as (n_bins, N) of 0 and 1."""
        checks.fits_in_memory(
            self.n_bins * len(self.trains),
            f"A raster of {self.n_bins:,} bins and {len(self.trains):,} units",
            "Use a larger bin_ms, fewer units, or a shorter window with start_s and stop_s.",
        )
        raster = np.zeros((self.n_bins, len(self.trains)), dtype=np.int8)
        for column, train in enumerate(self.trains):
            raster[train, column] = 1
        return raster


def within(train: np.ndarray, start: float, stop: float) -> np.ndarray:
    return train[train.searchsorted(start) : train.searchsorted(stop)]
