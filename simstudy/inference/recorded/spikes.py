"""Binned spike trains, and the units among them that a model can be fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Spikes:
    """For each unit, the sorted distinct bins in which it fired."""

    trains: Sequence[np.ndarray]
    n_bins: int
    bin_ms: float

    @cached_property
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
        raster = np.zeros((self.n_bins, len(self.trains)), np.int8)
        raster[self.merged] = 1
        return raster


def within(train: np.ndarray, start: int, stop: int) -> np.ndarray:
    return train[train.searchsorted(start) : train.searchsorted(stop)]


def screen(spikes: Spikes, min_spikes: int) -> tuple[list[str], list[int]]:
    """Each unit's status, and the units to fit.

    The first of several identical units stands for them all: left out, their effect on the
    others would be put down to something else.
    """
    statuses: list[str] = []
    first_with: dict[bytes, int] = {}
    for unit, train in enumerate(spikes.trains):
        if len(train) < min_spikes:
            statuses.append("too_few_spikes" if len(train) else "silent")
        elif spikes.n_bins - len(train) < min_spikes:
            statuses.append("always_firing")
        else:
            statuses.append("ok")
            if (first := first_with.setdefault(train.tobytes(), unit)) != unit:
                statuses[first] = statuses[unit] = "identical"
    return statuses, list(first_with.values())
