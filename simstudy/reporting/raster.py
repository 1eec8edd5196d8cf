"""A raster plot of spike trains."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.collections import PolyCollection

from simstudy.reporting.drawing import Picture, Style, label_units, panels

# A raster shows the first stretch with about this many spikes per unit; more would be solid ink.
SPIKES_PER_UNIT, MAX_SPIKES = 200, 15_000
MAX_ROWS_OF_TICKS = 150  # past this, a row is thinner than a dot


def raster(
    trains: Sequence[np.ndarray],
    names: Sequence[str],
    start_s: float,
    stop_s: float,
    gaps: Sequence[np.ndarray] = (),
) -> Picture:
    """`trains` are each unit's sorted times in seconds, and `gaps` its rows of start and stop."""
    share = min(1.0, min(SPIKES_PER_UNIT * len(trains), MAX_SPIKES) / max(sum(map(len, trains)), 1))
    end = start_s + share * (stop_s - start_s)
    figure, (axes,) = panels(1, 1, min(1.2 + 0.1 * len(names), 5.5), wide=True)
    shown = [train[: train.searchsorted(end, "right")] for train in trains]
    x = np.concatenate(shown)
    rows = np.repeat(np.arange(len(shown)), [len(train) for train in shown])
    ink: Style = {"color": "k", "rasterized": len(rows) > 5000}
    if len(trains) > MAX_ROWS_OF_TICKS:
        axes.plot(x, rows, "s", markersize=0.7, markeredgewidth=0, **ink)
    else:
        y = (rows[:, None] + [-0.4, 0.4, math.nan]).ravel()
        axes.plot(np.repeat(x, 3), y, linewidth=0.45, solid_capstyle="butt", **ink)
    boxes = [
        [(start, row - 0.5), (stop, row - 0.5), (stop, row + 0.5), (start, row + 0.5)]
        for row, pairs in enumerate(gaps)
        for start, stop in pairs[pairs[:, 0] < end]
    ]
    if boxes:
        shade = PolyCollection(boxes, color="0.88", linewidth=0, antialiased=False, rasterized=True)
        axes.add_collection(shade)
    label_units(axes.yaxis, names)
    axes.set(xlim=(start_s, end), ylim=(len(names) - 0.4, -0.6), xlabel="time (s)", ylabel="unit")
    axes.ticklabel_format(axis="x", useOffset=False)
    part = f"The first {end - start_s:.3g} s of {stop_s - start_s:.6g} s. " if share < 1 else ""
    grey = " Grey stretches were not observed." * bool(gaps)
    return Picture("raster", f"{part}Each mark is a spike.{grey}", figure)
