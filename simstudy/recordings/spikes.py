"""Binned spike trains."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simstudy import checks
from simstudy.caching import once


@dataclass(frozen=True, eq=False)
class Spikes:
    """For each unit, the sorted distinct bins in which it fired."""

    trains: Sequence[np.ndarray]
    n_bins: int
    bin_ms: float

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

    def between(self, start: int, stop: int) -> "Spikes":
        trains = [within(train, start, stop) - start for train in self.trains]
        return Spikes(trains, stop - start, self.bin_ms)

    def of(self, units: Sequence[int] | np.ndarray) -> "Spikes":
        return Spikes([self.trains[unit] for unit in units], self.n_bins, self.bin_ms)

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


def within(train: np.ndarray, start: int, stop: int) -> np.ndarray:
    return train[train.searchsorted(start) : train.searchsorted(stop)]
