"""The correlograms of all pairs, as counts in any window of lags."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.special import betainc

from simstudy._support.threads import Mapper
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.artefacts.kernels import UNIT_BITS, group_by_unit, lags_after
from simstudy.recordings.artefacts.ticks import Clock

REACH_MS, FAR_MS = 25.0, 100.0
# The last lag of each cell.
EDGES_MS = (*np.arange(0, 2, 0.1), *np.arange(2, 3, 0.2), *np.arange(3, 8, 0.5), 8, 9, 10, 12, 15)
EDGES_MS += (20, REACH_MS)
BURST_MS = 15.0  # the longest interval within a burst
FAR_SPIKES = 2000  # of each unit: they give the level at far lags more exactly than it is needed
FAMILY_LEVEL = 0.01  # the chance that a test errs for any pair of a recording


class Window(NamedTuple):
    """Counts, and how many ticks of lag they were counted over."""

    count: ndarray  # type: ignore[assignment]
    width: ndarray | float

    @property
    def rate(self) -> ndarray:
        return self.count / np.maximum(self.width, 1e-9)

    @property
    def mirrored(self) -> "Window":
        return Window(self.count.T, np.transpose(self.width))

    def plus(self, other: "Window") -> "Window":
        return Window(self.count + other.count, self.width + other.width)

    def at(self, pairs: tuple[ndarray, ...] | ndarray) -> "Window":
        return Window(self.count[pairs], np.broadcast_to(self.width, self.count.shape)[pairs])


def either(condition: ndarray, one: Window, other: Window) -> Window:
    return Window(*(np.where(condition, a, b) for a, b in zip(one, other, strict=True)))


def p_above(high: Window, low: Window, factor: float = 1.0) -> ndarray:
    """The p-value of: the rate in `high` is at most `factor` times that in `low`.

    Given their sum, one of two Poisson counts is binomial.
    """
    share = factor * high.width / np.maximum(factor * high.width + low.width, 1e-9)
    return np.where(high.count > 0, betainc(np.maximum(high.count, 1), low.count + 1, share), 1.0)


class Tally:
    """Matrices are [pre, post], and a positive lag is post after pre.

    Attributes
    ----------
    edges
        The last lag of each cell, in ticks. Cell 0 is lag 0.
    zero, running
        The count at lag 0, and for each cell the count from lag 1 to its edge.
    far
        Lags from REACH_MS to FAR_MS, on both sides.
    """

    def __init__(self, spikes: SpikeTrains, clock: Clock, mapper: Mapper = map) -> None:
        self.tick_ms, n = clock.tick_ms, len(spikes)
        self.edges = np.unique(np.floor(np.array(EDGES_MS) / self.tick_ms + 1e-6).astype(np.int64))
        self.n_spikes = np.array([len(one) for one in spikes.times_ms or spikes.trains])
        ends = np.cumsum(self.n_spikes)
        events, places = np.empty(ends[-1], np.int64), np.empty(ends[-1], np.int64)
        for unit, part in enumerate(np.split(events, ends[:-1])):
            part[:] = (clock.ticks(unit) << UNIT_BITS) + unit
        events.sort()
        group_by_unit(events, ends - self.n_spikes, places)

        near = self.edges.searchsorted(np.arange(self.edges[-1] + 1))
        is_far = (np.arange(round(FAR_MS / self.tick_ms) + 1) > self.edges[-1]).astype(np.int64)
        own = np.split(places, ends[:-1])
        self.running = np.empty((len(self.edges), n, n), np.int32)
        far, sampled = np.empty((n, n), np.int32), np.empty(n)

        def count(unit: int) -> None:
            counts, beyond = np.zeros((len(self.edges), n), np.int32), np.zeros((2, n), np.int32)
            some = own[unit][:: len(own[unit]) // FAR_SPIKES + 1].copy()
            lags_after(events, own[unit], near, counts)
            lags_after(events, some, is_far, beyond)
            counts[1:] = counts[1:].cumsum(axis=0)
            self.running[:, unit], far[unit] = counts, beyond[1]
            sampled[unit] = len(some) / max(len(own[unit]), 1)

        list(mapper(count, range(n)))
        self.zero = self.running[0] + self.running[0].T
        self.running[0] = 0
        self.far = Window(far + far.T, is_far.sum() * (sampled[:, None] + sampled))
        self.n_pairs = n * (n - 1) // 2

    @property
    def is_fine(self) -> bool:
        """Whether the clock resolves a peak that is narrower than a millisecond."""
        return self.tick_ms < 0.3

    def cell(self, lag_ms: float | ndarray) -> ndarray:
        """The last cell that ends at or before `lag_ms`."""
        return self.edges.searchsorted(np.asarray(lag_ms) / self.tick_ms + 1e-6, "right") - 1

    def after(self, low_ms: float, high_ms: float) -> Window:
        """Positive lags above `low_ms` and up to `high_ms`."""
        low, high = self.cell(low_ms), self.cell(high_ms)
        return Window(self.running[high] - self.running[low], self.edges[high] - self.edges[low])

    def cells(self, pairs: tuple[ndarray, ...], low: ndarray, high: ndarray) -> Window:
        """For each of `pairs`, the lags past its own cell `low` and up to its cell `high`."""
        high = np.maximum(low, high)
        count = self.running[(high, *pairs)] - self.running[(low, *pairs)]
        return Window(count, self.edges[high] - self.edges[low])

    def in_bursts(self, pairs: tuple[ndarray, ...], *windows: Window) -> list[Window]:
        """These windows of `pairs`, counted in meetings of two bursts, which are independent."""
        near = self.after(0, BURST_MS)
        excess = np.diagonal(near.count) - np.diagonal(self.far.rate) * near.width
        size = 1 + 2 * excess.clip(0) / np.maximum(self.n_spikes, 1)
        return [Window(one.count / size[pairs[0]] / size[pairs[1]], one.width) for one in windows]

    def around(self, first: int, last: int) -> Window:
        """Lags from `first` to `last` ticks, of either sign and under 2 ms."""

        def up_to(lag: int) -> ndarray:
            return self.running[lag] if lag >= 0 else -self.zero - self.running[-lag - 1].T

        return Window(up_to(last) - up_to(first - 1), last - first + 1)
