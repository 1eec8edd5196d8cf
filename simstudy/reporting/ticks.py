"""Keep the labels of an x axis from running into each other."""

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import Locator

CHARACTER_WIDTH = 0.64  # of a digit in a tick's label, relative to the size of its font
LABEL_GAP = 2  # points
POINTS_PER_INCH = 72


class _LegibleTicks(Locator):
    """Those ticks of another locator whose labels have room, at the width that the panel has."""

    def __init__(self, wanted: Locator, ax: Axes) -> None:
        self._wanted = wanted
        self._ax = ax
        self._size = FontProperties(size=rcParams["xtick.labelsize"]).get_size_in_points()

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._wanted.nonsingular(v0, v1)

    def __call__(self) -> np.ndarray:  # type: ignore[override]  # as matplotlib's own return
        axis = self._ax.xaxis
        ticks = np.sort(self._wanted())
        to_scale = axis.get_transform().transform  # the logarithm, on a log axis
        left, right = to_scale(axis.get_view_interval())
        width = POINTS_PER_INCH * self._ax.bbox.width / self._ax.figure.dpi
        places = width * (to_scale(ticks) - left) / (right - left)
        lengths = [len(axis.get_major_formatter()(tick)) for tick in ticks]
        reach = (CHARACTER_WIDTH * self._size * np.array(lengths) + LABEL_GAP) / 2

        in_view = np.flatnonzero((places > -1) & (places < width + 1))
        kept: list[int] = []
        for tick in [*in_view[-1:], *in_view[:-1]]:  # the last tick first, so that both ends stay
            if all(abs(places[tick] - places[kept]) >= reach[tick] + reach[kept]):
                kept.append(tick)
        return ticks[sorted(kept)]


def drop_crowded_ticks(ax: Axes) -> None:
    """Leave out the x ticks whose labels would overlap. The labels must come from a function."""
    ax.xaxis.set_major_locator(_LegibleTicks(ax.xaxis.get_major_locator(), ax))
