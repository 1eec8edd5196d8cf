"""Ranges of keys, and the points of a Sobol' sequence that fill them."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy import ndarray

from simstudy._support.warning_filters import filtered

BITS = 30
DIGITS = 5  # that a value keeps of its interval's width


@dataclass(frozen=True)
class Interval:
    """Values are uniform from `low` to `high`, or in their logarithm. Whole ones include both."""

    low: float
    high: float
    log: bool = False
    whole: bool = False

    def _ends(self) -> ndarray:
        ends = np.array([self.low, self.high], float) + self.whole * np.array([-0.5, 0.5])
        return np.log(ends) if self.log else ends

    def at(self, places: ndarray) -> ndarray:
        """The values at places in [0, 1]."""
        low, high = self._ends()
        values = low + places * (high - low)
        values = np.exp(values) if self.log else values
        return np.clip(np.rint(values) if self.whole else values, self.low, self.high)

    def place(self, values: ndarray) -> ndarray:
        low, high = self._ends()
        return ((np.log(values) if self.log else values) - low) / (high - low)

    def rounded(self, value: float) -> float:
        scale = min(value, self.high - self.low) if self.log else self.high - self.low
        digits = DIGITS - 1 - math.floor(math.log10(scale))
        return int(value) if self.whole else min(max(round(value, digits), self.low), self.high)


def sobol_places(n_keys: int, n_points: int) -> ndarray:
    """(n_points, n_keys) in (0, 1). A longer sequence starts with a shorter one.

    A fixed digital shift moves the points off the corners and keeps their balance. Unlike
    scipy's scrambling, it is the same in every version, so stored studies can be extended.
    """
    with filtered("ignore", "The balance properties"):
        points = scipy.stats.qmc.Sobol(n_keys, scramble=False, bits=BITS).random(n_points)
    shift = np.random.SeedSequence(0).generate_state(n_keys) >> (32 - BITS)
    return (((points * 2**BITS).astype(np.int64) ^ shift) + 0.5) / 2**BITS


def design(intervals: dict[str, Interval], n_points: int) -> list[dict[str, float]]:
    """Each point's value of each key. The order in which keys are given does not matter."""
    places = dict(zip(sorted(intervals), sobol_places(len(intervals), n_points).T, strict=True))
    columns = {
        key: map(one.rounded, one.at(places[key]).tolist()) for key, one in intervals.items()
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
