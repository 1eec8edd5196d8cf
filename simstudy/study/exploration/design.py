"""Ranges of keys, and the points of a Sobol' sequence that fill them."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy import ndarray

from simstudy._support.warning_filters import filtered

BITS = 30  # of each coordinate of the sequence
DIGITS = 5  # significant digits of an interval's width, to which its values are rounded


@dataclass(frozen=True)
class Interval:
    """The range of a key, from `low` to `high`, over which its values are uniform.

    With `log` their logarithms are uniform. With `whole` they are integers, both ends included.
    A value's *place* is its quantile in the interval, from 0 to 1.
    """

    low: float
    high: float
    log: bool = False
    whole: bool = False

    def _ends(self) -> ndarray:
        """Return the two ends, on the scale on which values are uniform before any rounding."""
        ends = np.array([self.low, self.high], float)
        if self.whole:
            ends += [-0.5, 0.5]  # so that rounding gives the ends their full share
        return np.log(ends) if self.log else ends

    def at(self, places: ndarray) -> ndarray:
        """Return the values at `places` in [0, 1]."""
        low, high = self._ends()
        values = low + places * (high - low)
        if self.log:
            values = np.exp(values)
        if self.whole:
            values = np.rint(values)
        return np.clip(values, self.low, self.high)

    def place(self, values: ndarray) -> ndarray:
        """Return the places of `values`: the inverse of `at`."""
        low, high = self._ends()
        if self.log:
            values = np.log(values)
        return (values - low) / (high - low)

    def rounded(self, value: float) -> float:
        """Return a value with few enough digits to be read in a table, and still inside."""
        if self.whole:
            return int(value)
        width = self.high - self.low
        scale = min(value, width) if self.log else width
        decimals = DIGITS - 1 - math.floor(math.log10(scale))
        return min(max(round(value, decimals), self.low), self.high)


def sobol_places(n_keys: int, n_points: int) -> ndarray:
    """Return (n_points, n_keys) places in (0, 1). A longer sequence starts with a shorter one.

    A fixed digital shift moves the points off the corners and keeps their balance. Unlike
    scipy's scrambling, it is the same in every version, so stored studies can be extended.
    """
    with filtered("ignore", "The balance properties"):
        points = scipy.stats.qmc.Sobol(n_keys, scramble=False, bits=BITS).random(n_points)
    shift = np.random.SeedSequence(0).generate_state(n_keys) >> (32 - BITS)
    shifted = (points * 2**BITS).astype(np.int64) ^ shift
    return (shifted + 0.5) / 2**BITS


def design(intervals: dict[str, Interval], n_points: int) -> list[dict[str, float]]:
    """Return each point's value of each key. The order in which keys are given does not matter."""
    columns = sobol_places(len(intervals), n_points).T
    places = dict(zip(sorted(intervals), columns, strict=True))
    points: list[dict[str, float]] = [{} for _ in range(n_points)]
    for key, interval in intervals.items():
        for point, value in zip(points, interval.at(places[key]).tolist(), strict=True):
            point[key] = interval.rounded(value)
    return points
