"""Spike times as whole ticks of a clock that is no finer than the recording's."""

import numpy as np
from numpy import ndarray

from simstudy.methods.trains import SpikeTrains

FINEST_MS, COARSEST_MS = 0.1, 2.0  # a coarser clock hides every artefact
USUAL_STEPS_MS = (2.0, 1.0, 0.5, 0.25, 0.2, FINEST_MS)
SAMPLE = 5000  # intervals, and spikes, from which a grid is told
ON_GRID = 0.6  # the mean cosine of the intervals' phases; rounded times stay above it


class Clock:
    """Times on a grid leave the lags between its points empty, which must not look like a gap."""

    def __init__(self, spikes: SpikeTrains) -> None:
        self._spikes, self._origin = spikes, -0.01 * FINEST_MS
        each = max(SAMPLE // len(spikes), 50)
        times = [spikes.times(unit)[:each] for unit in range(len(spikes))]
        step = spikes.bin_ms if spikes.times_ms is None else _grid_step(times)
        self.tick_ms = max(step, FINEST_MS)
        if step >= FINEST_MS:
            phases = np.exp(2j * np.pi * np.concatenate(times) / step)
            self._origin = step * (np.angle(phases.sum()) / (2 * np.pi) - 0.5)

    def ticks(self, unit: int) -> ndarray:
        return np.floor((self._spikes.times(unit) - self._origin) / self.tick_ms).astype(np.int64)


def _grid_step(times: list[ndarray]) -> float:
    """The coarsest grid that the times lie on, or 0."""
    intervals = np.sort(np.concatenate([np.diff(one) for one in times]))[:SAMPLE]
    # Units that fire like clocks have few distinct intervals, and only their offsets show the grid.
    merged = np.diff(np.unique(np.concatenate(times)))
    steps = np.diff(np.unique(np.r_[0, intervals, merged]))
    least = steps[steps > 1e-3].min(initial=np.inf)
    for step in sorted({*USUAL_STEPS_MS, round(float(least), 6)} - {np.inf}, reverse=True):
        samples = (intervals, merged[merged > step / 2])
        if all(len(one) and np.cos(2 * np.pi * one / step).mean() > ON_GRID for one in samples):
            return step
    return 0.0
