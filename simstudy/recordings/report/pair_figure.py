"""A pair's cross-correlogram with its fit, the lags near 0, and both autocorrelograms."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from simstudy.recordings.infer.analysis import Connectivity
from simstudy.recordings.infer.correlograms import Histogram
from simstudy.recordings.report import pairs
from simstudy.reporting.drawing import COLOURS, WIDTH, Picture, canvas, house_style, shorten

N_SHOWN = 3
BARS, DEAD = "0.78", "#F0E442"
# In inches. A layout engine would take longer than the drawing.
ROW, PLOT, BELOW, LEGEND = 1.95, 1.15, 0.38, 0.3
LEFT, BETWEEN, RIGHT = 0.6, 0.45, 0.1


def plot_pair(result: Connectivity, pre: int, post: int) -> Figure:
    with house_style():
        return _figure(result, [(pre, post)])


def surest(result: Connectivity, selected: pd.DataFrame, suspects: pd.DataFrame) -> Picture:
    """The first of the selected pairs, and the first suspect of each kind."""
    kinds = suspects.drop_duplicates("status")[: N_SHOWN - min(len(selected), 1)]
    rows = pd.concat([selected[: N_SHOWN - len(kinds)], kinds])
    figure = _figure(result, list(zip(*pairs.units_of(rows, len(result.units)), strict=True)))
    caption = "Some pairs of the list above. result.plot(pre, post) draws any pair like this."
    return Picture("correlograms", caption, figure)


def _figure(result: Connectivity, shown: Sequence[tuple[int, int]]) -> Figure:
    figure = canvas(ROW * len(shown) + LEGEND)
    for k, (pre, post) in enumerate(shown):
        _draw_pair(figure, LEGEND + ROW * (len(shown) - 1 - k) + BELOW, result, pre, post)
    keys: dict[str, Artist] = {}
    for axes in figure.axes:
        marks, labels = axes.get_legend_handles_labels()
        keys |= dict(zip(labels, marks, strict=True))
    figure.legend(keys.values(), keys, loc="lower center", ncols=len(keys), columnspacing=1.2)
    return figure


def _draw_pair(figure: Figure, bottom: float, result: Connectivity, pre: int, post: int) -> None:
    source, height = result._correlograms, figure.get_figheight()
    row = result.edges.iloc[pairs.row_of(pre, post, len(result.units))]
    close, cross = source.close(pre, post), source.binned(pre, post)
    shares = np.array([3, 1.3, 1, 1] if close else [3.6, 1, 1])
    widths = shares / shares.sum() * (WIDTH - LEFT - RIGHT - BETWEEN * (len(shares) - 1))
    lefts = LEFT + np.cumsum(widths + BETWEEN) - widths - BETWEEN
    axes = [
        figure.add_axes((left / WIDTH, bottom / height, width / WIDTH, PLOT / height))
        for left, width in zip(lefts, widths, strict=True)
    ]
    _bars(axes[0], cross, "post after pre (ms)", 8, "all pairs of spikes")
    axes[0].set_ylabel(f"spikes per {cross.step_ms:g} ms")
    if fit := source.fit(pre, post):
        counted, background, fitted = pairs.per_step(fit, cross.step_ms)
        middles = (fit.edges_ms[1:] + fit.edges_ms[:-1]) / 2
        axes[0].plot(middles, counted, ".", color="k", markersize=2.5, label="those modelled")
        axes[0].plot(middles, fitted, color=COLOURS[1], label="with the response")
        axes[0].plot(middles, background, color=COLOURS[0], label="background")
    if close:
        _bars(axes[1], close, f"in {close.step_ms:.2g} ms steps", 3)
    for one in axes[:-2] if (dead := row["dead_time_ms"]) > 0 else ():
        one.axvspan(-dead, dead, color=DEAD, alpha=0.4, linewidth=0, zorder=0, label="dead time")
    for one, unit, name in zip(axes[-2:], (pre, post), ("pre", "post"), strict=True):
        _bars(one, source.binned(unit, unit), f"{name} itself", 3)
    for one in axes:
        one.set_ylim(0, max(one.get_ylim()[1], 1))

    title = f"{shorten(row['pre'], 16)} → {shorten(row['post'], 16)}.  {pairs.verdict(row)}"
    reason = pairs.REASONS.get(row["status"], "")
    words = "\n".join([*textwrap.wrap(title, 130), reason[:1].upper() + reason[1:]]).strip()
    figure.text(0.1 / WIDTH, (bottom + PLOT + 0.07) / height, words, size=7.5, va="bottom")


def _bars(axes: Axes, bars: Histogram, xlabel: str, ticks: int, label: str | None = None) -> None:
    edges = bars.edges_ms
    heights = np.append(bars.counts, 0)
    axes.fill_between(edges, heights, step="post", color=BARS, linewidth=0, label=label)
    axes.set(xlim=(edges[0], edges[-1]), xlabel=xlabel)
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 3, 5, 10], symmetric=True))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.tick_params(labelsize=7, pad=2, length=2.5)
