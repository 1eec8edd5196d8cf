"""The figure of a pair: its cross-correlogram and fit, the lags near 0, its autocorrelograms."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from simstudy.methods.evidence import PairFit
from simstudy.recordings.infer.correlograms import Correlograms, Histogram
from simstudy.recordings.infer.edges import REASONS, describe_edge, row_of
from simstudy.reporting.drawing import COLOURS, WIDTH, canvas
from simstudy.reporting.tables import shorten

BAR_COLOUR = "0.78"
DEAD_TIME_COLOUR = "#F0E442"

# The layout, in inches. A layout engine would take longer than the drawing.
LEGEND_HEIGHT = 0.3
ROW_HEIGHT = 1.95  # of one pair, with its title and labels
AXES_HEIGHT = 1.15
BELOW_AXES = 0.38
LEFT_MARGIN = 0.6
RIGHT_MARGIN = 0.1
BETWEEN_AXES = 0.45


def draw_pairs(
    pairs: Sequence[tuple[int, int]], edges: pd.DataFrame, correlograms: Correlograms
) -> Figure:
    """Return a figure with a row for each (pre, post) of `pairs`, whose units count from 0."""
    figure = canvas(ROW_HEIGHT * len(pairs) + LEGEND_HEIGHT)
    for row, (pre, post) in enumerate(pairs):
        rows_below = len(pairs) - 1 - row
        bottom = LEGEND_HEIGHT + ROW_HEIGHT * rows_below + BELOW_AXES
        edge = edges.iloc[row_of(pre, post, correlograms.n_units)]
        _draw_pair(figure, bottom, edge, correlograms, pre, post)
        _write_title(figure, bottom + AXES_HEIGHT, edge)

    legend: dict[str, Artist] = {}  # each label once
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend, loc="lower center", ncols=len(legend), columnspacing=1.2)
    return figure


def fit_curves(fit: PairFit, step_ms: float) -> np.ndarray:
    """Return (3, cells): the counted, background and fitted spikes, per `step_ms` of lag.

    They are then on the scale of bars that wide. Cells that the model left out are NaN.
    """
    per_cell = np.array([fit.spikes, fit.background, fit.fitted], float)
    curves = per_cell * step_ms / np.diff(fit.edges_ms)
    return np.where(curves.any(axis=0), curves, np.nan)


def _draw_pair(
    figure: Figure, bottom: float, edge: pd.Series, correlograms: Correlograms, pre: int, post: int
) -> None:
    """Draw one pair's row of axes, `bottom` inches above the figure's lower edge."""
    close = correlograms.close(pre, post)
    cross = correlograms.binned(pre, post)
    all_axes = _add_axes(figure, bottom, [3, 1.3, 1, 1] if close else [3.6, 1, 1])
    *cross_axes, pre_axes, post_axes = all_axes

    _draw_bars(cross_axes[0], cross, "post after pre (ms)", n_ticks=8, label="all pairs of spikes")
    cross_axes[0].set_ylabel(f"spikes per {cross.step_ms:g} ms")
    if fit := correlograms.fit(pre, post):
        _draw_fit(cross_axes[0], fit, cross.step_ms)
    if close:
        _draw_bars(cross_axes[1], close, f"in {close.step_ms:.2g} ms steps")
    if edge["dead_time_ms"] > 0:
        for axes in cross_axes:
            _shade_dead_time(axes, edge["dead_time_ms"])
    _draw_bars(pre_axes, correlograms.binned(pre, pre), "pre itself")
    _draw_bars(post_axes, correlograms.binned(post, post), "post itself")
    for axes in all_axes:
        _, top = axes.get_ylim()
        axes.set_ylim(0, max(top, 1))


def _add_axes(figure: Figure, bottom: float, width_ratios: list[float]) -> list[Axes]:
    """Add a row of axes that fills the figure's width."""
    ratios = np.array(width_ratios)
    room = WIDTH - LEFT_MARGIN - RIGHT_MARGIN - BETWEEN_AXES * (len(ratios) - 1)
    widths = ratios / ratios.sum() * room
    lefts = LEFT_MARGIN + np.cumsum(widths + BETWEEN_AXES) - widths - BETWEEN_AXES
    height = figure.get_figheight()
    return [
        figure.add_axes((left / WIDTH, bottom / height, width / WIDTH, AXES_HEIGHT / height))
        for left, width in zip(lefts, widths, strict=True)
    ]


def _draw_bars(
    axes: Axes, histogram: Histogram, xlabel: str, n_ticks: int = 3, label: str | None = None
) -> None:
    edges_ms = histogram.edges_ms
    heights = np.append(histogram.counts, 0)
    axes.fill_between(edges_ms, heights, step="post", color=BAR_COLOUR, linewidth=0, label=label)
    axes.set(xlim=(edges_ms[0], edges_ms[-1]), xlabel=xlabel)
    axes.xaxis.set_major_locator(MaxNLocator(n_ticks, steps=[1, 2, 3, 5, 10], symmetric=True))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.tick_params(labelsize=7, pad=2, length=2.5)


def _draw_fit(axes: Axes, fit: PairFit, step_ms: float) -> None:
    counted, background, fitted = fit_curves(fit, step_ms)
    lags_ms = (fit.edges_ms[1:] + fit.edges_ms[:-1]) / 2
    axes.plot(lags_ms, counted, ".", color="k", markersize=2.5, label="those modelled")
    axes.plot(lags_ms, fitted, color=COLOURS[1], label="with the response")
    axes.plot(lags_ms, background, color=COLOURS[0], label="background")


def _shade_dead_time(axes: Axes, dead_ms: float) -> None:
    axes.axvspan(
        -dead_ms,
        dead_ms,
        color=DEAD_TIME_COLOUR,
        alpha=0.4,
        linewidth=0,
        zorder=0,
        label="dead time",
    )


def _write_title(figure: Figure, axes_top: float, edge: pd.Series) -> None:
    """Write the pair's names, the decision on it, and the reason for any flag."""
    title = f"{shorten(edge['pre'], 16)} → {shorten(edge['post'], 16)}.  {describe_edge(edge)}"
    lines = textwrap.wrap(title, 130)
    if reason := REASONS.get(edge["status"]):
        lines.append(reason[0].upper() + reason[1:])
    y = (axes_top + 0.07) / figure.get_figheight()
    figure.text(0.1 / WIDTH, y, "\n".join(lines).strip(), size=7.5, va="bottom")
