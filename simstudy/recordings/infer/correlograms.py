"""The evidence on single pairs: their correlograms as counted, and as fitted."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simstudy._support.caching import once
from simstudy.methods.evidence import PairFit
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings import artefacts
from simstudy.recordings.artefacts.ticks import Clock
from simstudy.recordings.artefacts.verdicts import COUNTED_TWICE

REACH_MS, MIN_REACH_BINS = 40.0, 10
CLOSE_MS = 3.0


class Histogram(NamedTuple):
    """Counts at the lags from -reach to reach steps."""

    counts: np.ndarray
    step_ms: float

    @property
    def edges_ms(self) -> np.ndarray:
        return (np.arange(len(self.counts) + 1) - len(self.counts) / 2) * self.step_ms


class Correlograms:
    """Units count from 0. A positive lag is post after pre."""

    def __init__(
        self, spikes: SpikeTrains, pair_fit: Callable[[int, int], PairFit | None] | None
    ) -> None:
        self._spikes, self._pair_fit = spikes, pair_fit
        self._ticks: dict[int, np.ndarray] = {}

    def __reduce__(self) -> tuple[type, tuple[SpikeTrains, None]]:
        """A result can be pickled, but not the model behind it."""
        return type(self), (self._spikes, None)

    @once
    def _clock(self) -> Clock:
        return Clock(self._spikes)

    def binned(self, pre: int, post: int) -> Histogram:
        """In the bins that the selector saw. A spike is not paired with itself."""
        bin_ms = self._spikes.bin_ms
        reach = max(math.ceil(REACH_MS / bin_ms), MIN_REACH_BINS)
        # Bins far under a millisecond are shown in odd groups, which keeps lag 0 in the middle.
        group = 2 * int(0.25 / bin_ms) + 1
        reach = reach // group * group + group // 2
        counts = _lags(self._spikes[pre], self._spikes[post], reach, pre == post)
        return Histogram(counts.reshape(-1, group).sum(axis=1), group * bin_ms)

    def close(self, pre: int, post: int) -> Histogram | None:
        """Around lag 0, if the times are finer than what `binned` shows."""
        tick_ms = self._clock.tick_ms
        if tick_ms > 0.6 * min(max(self._spikes.bin_ms, 0.5), 1):
            return None
        for unit in {pre, post} - self._ticks.keys():
            self._ticks[unit] = self._clock.ticks(unit)
        counts = _lags(self._ticks[pre], self._ticks[post], round(CLOSE_MS / tick_ms), False)
        return Histogram(counts, tick_ms)

    def fit(self, pre: int, post: int) -> PairFit | None:
        verdicts = self._spikes.verdicts
        if self._pair_fit is None or (verdicts and verdicts.kind[pre, post] >= COUNTED_TWICE):
            return None
        return self._pair_fit(pre, post)


def _lags(pre: np.ndarray, post: np.ndarray, reach: int, same: bool) -> np.ndarray:
    counts = np.zeros(2 * reach + 1, np.int64)
    artefacts.pair_lags(pre, post, counts)
    counts[reach] -= same * len(pre)
    return counts
