"""A raster plot of spike trains."""

import math
from collections.abc import Sequence

import numpy as np

from simstudy.reporting.drawing import Picture, label_units, panels

# A raster shows the first stretch with about this many spikes per unit; more would be solid ink.
SPIKES_PER_UNIT = 200


def raster(
    trains: Sequence[np.ndarray],
    names: Sequence[str],
    start_s: float,
    stop_s: float,
    gaps: Sequence[np.ndarray] = (),
) -> Picture:
    """`trains` are each unit's sorted times in seconds, and `gaps` its rows of start and stop."""
    share = min(1.0, SPIKES_PER_UNIT * len(trains) / max(sum(map(len, trains)), 1))
    end = start_s + share * (stop_s - start_s)
    figure, (axes,) = panels(1, 1, min(1.2 + 0.1 * len(names), 5.5), wide=True)
    shown = [train[: train.searchsorted(end, "right")] for train in trains]
    x = np.repeat(np.concatenate(shown), 3)
    rows = np.repeat(np.arange(len(shown)), [len(train) for train in shown])
    y = (rows[:, None] + [-0.4, 0.4, math.nan]).ravel()
    axes.plot(x, y, color="k", linewidth=0.45, solid_capstyle="butt", rasterized=len(rows) > 20_000)
    for row, pairs in enumerate(gaps):
        bars = [(start, stop - start) for start, stop in pairs if start < end]
        axes.broken_barh(bars, (row - 0.5, 1), color="0.88", linewidth=0, rasterized=True)
    label_units(axes.yaxis, names)
    axes.set(xlim=(start_s, end), ylim=(len(names) - 0.4, -0.6), xlabel="time (s)", ylabel="unit")
    axes.ticklabel_format(axis="x", useOffset=False)
    part = f"The first {end - start_s:.3g} s of {stop_s - start_s:.6g} s. " if share < 1 else ""
    grey = " Grey stretches were not observed." * bool(gaps)
    return Picture("raster", f"{part}Each tick is a spike.{grey}", figure)
