"""Draw a raster plot of spike trains."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from simstudy.reporting.drawing import Picture, Style, label_units, panels

# A raster shows the first stretch with about this many spikes; more would be solid ink.
SPIKES_PER_UNIT = 200
MAX_SPIKES = 15_000
MAX_ROWS_OF_TICKS = 150  # past this, a row is thinner than a dot
MAX_VECTOR_SPIKES = 5000  # more are drawn as a bitmap, in the PDF file too


def raster_plot(
    trains: Sequence[np.ndarray],
    names: Sequence[str],
    start_s: float,
    stop_s: float,
    gaps: Sequence[np.ndarray] = (),
) -> Picture:
    """Draw the first spikes of a recording, with a row per unit.

    `trains` has each unit's sorted spike times. `gaps` has, for each unit, an (n, 2) array of the
    starts and stops of the stretches in which it was not observed. All times are in seconds.
    """
    n_spikes = sum(map(len, trains))
    n_wanted = min(SPIKES_PER_UNIT * len(trains), MAX_SPIKES)
    share_shown = min(1.0, n_wanted / max(n_spikes, 1))
    end_s = start_s + share_shown * (stop_s - start_s)

    figure, (ax,) = panels(1, columns=1, height=min(1.2 + 0.1 * len(names), 5.5), wide=True)
    _draw_spikes(ax, [train[: train.searchsorted(end_s, "right")] for train in trains])
    _shade_gaps(ax, gaps, end_s)
    label_units(ax.yaxis, names)
    ax.set(xlim=(start_s, end_s), ylim=(len(names) - 0.4, -0.6), xlabel="time (s)", ylabel="unit")
    ax.ticklabel_format(axis="x", useOffset=False)

    caption = "Each mark is a spike."
    if share_shown < 1:
        caption = f"The first {end_s - start_s:.3g} s of {stop_s - start_s:.6g} s. {caption}"
    if gaps:
        caption += " Grey stretches were not observed."
    return Picture("raster", caption, figure)


def _draw_spikes(ax: Axes, trains: Sequence[np.ndarray]) -> None:
    times = np.concatenate(trains)
    rows = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    style: Style = {"color": "k", "rasterized": len(times) > MAX_VECTOR_SPIKES}
    if len(trains) > MAX_ROWS_OF_TICKS:
        ax.plot(times, rows, "s", markersize=0.7, markeredgewidth=0, **style)
    else:
        # All ticks are one line, which a NaN breaks after each.
        heights = (rows[:, None] + [-0.4, 0.4, math.nan]).ravel()
        ax.plot(np.repeat(times, 3), heights, linewidth=0.45, solid_capstyle="butt", **style)


def _shade_gaps(ax: Axes, gaps: Sequence[np.ndarray], end_s: float) -> None:
    boxes = []
    for row, unit_gaps in enumerate(gaps):
        top, bottom = row - 0.5, row + 0.5
        for start, stop in unit_gaps[unit_gaps[:, 0] < end_s]:
            boxes.append([(start, top), (stop, top), (stop, bottom), (start, bottom)])
    if boxes:
        shade = PolyCollection(boxes, color="0.88", linewidth=0, antialiased=False, rasterized=True)
        ax.add_collection(shade)
