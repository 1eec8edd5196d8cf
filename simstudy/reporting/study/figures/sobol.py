"""Figures of which keys matter, and how, in a study whose keys are given as intervals."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy._support.wording import format_percent
from simstudy.measures.known import measure_info
from simstudy.measures.means import Rows
from simstudy.reporting.drawing import (
    BLUE,
    SKY_BLUE,
    explain_empty,
    linear_ticks,
    log_axis,
    spaced_ticks,
    wrap,
)
from simstudy.reporting.study.figures.canvas import Canvas, Drawn
from simstudy.reporting.study.figures.curves import is_lacking
from simstudy.reporting.view import Unavailable
from simstudy.study.aggregator.sobol import SobolAnalysis, curve_rows, grid, share_interval
from simstudy.study.aggregator.sobol_effects import means_at_points, usual_analyses
from simstudy.study.exploration.design import Interval

CURVE_POINTS = 41
MAP_POINTS = 40  # along each side
MIN_LOG_TICKS = 3
MAX_LOG_TICKS = 4
MAX_MARKED_VALUES = 12  # a curve over more whole numbers has no markers
MAX_VECTOR_DOTS = 2000  # more are drawn as a bitmap, in the PDF file too
FIRST_ORDER_COLOUR = SKY_BLUE
TOTAL_COLOUR = BLUE


def indices(canvas: Canvas, *, measure: str | None = None) -> Drawn:
    """Draw each key's first-order and total Sobol' index, with a panel per measure."""
    analyses, fixed_note, note = _analyses_and_notes(canvas, measure, "sobol")
    keys = list(canvas.aggregate.manifest.intervals)
    figure, axes = canvas.panels(
        len(analyses), canvas.columns(3), 0.28 * len(keys) + 0.9, fixed_note, sharey=True
    )
    for ax, analysis in zip(axes, analyses, strict=True):
        _draw_indices(ax, analysis, keys)
        ax.set_title(_title(canvas, analysis, width=30))
    axes[0].set_yticks(range(len(keys)), [canvas.names.key(key) for key in keys])
    axes[0].set_ylim(len(keys) - 0.5, -0.5)
    axes[0].plot([], [], color=FIRST_ORDER_COLOUR, linewidth=5, label="first order: alone")
    axes[0].plot([], [], color=TOTAL_COLOUR, linewidth=5, label="total: with interactions")
    canvas.legend(figure, axes[:1])
    caption = (
        "Sobol' indices of each measure's expectation, with 95% intervals. The held-out error is "
        f"the share of its variance that the surrogate fails to predict.{note}"
    )
    return figure, caption


def _draw_indices(ax: Axes, analysis: SobolAnalysis, keys: list[str]) -> None:
    """Draw two bars for each key of the analysis, at the height of its place in `keys`."""
    result = analysis.indices
    y = np.array([keys.index(key) for key in analysis.keys])
    _draw_bars(ax, y - 0.2, result.first_order, result.first_order_error, FIRST_ORDER_COLOUR)
    _draw_bars(ax, y + 0.2, result.total, result.total_error, TOTAL_COLOUR)
    ax.set_xlim(0, 1)
    if result.effects is None:
        ax.text(0.5, 0.5, wrap(result.note, 26), ha="center", va="center", transform=ax.transAxes)
    else:
        ax.set_xlabel(f"share of variance\n(held-out error {result.held_out_error:.0%})")


def _draw_bars(ax: Axes, y: np.ndarray, share: np.ndarray, error: np.ndarray, colour: str) -> None:
    ax.barh(y, share, height=0.38, color=colour)
    low, high = share_interval(share, error)
    ax.hlines(y, low, high, color="k", linewidth=0.8)


def main_effects(canvas: Canvas, *, measure: str | None = None) -> Drawn:
    """Draw each measure's expectation along each key, with a row per measure."""
    analyses, fixed_note, note = _analyses_and_notes(canvas, measure, "main_effects")
    inert = canvas.aggregate.manifest.inert
    keys = [key for key in canvas.aggregate.manifest.intervals if key not in inert]
    figure, axes = canvas.panels(
        len(analyses) * len(keys),
        columns=len(keys),
        height=1.35 if len(analyses) > 2 else 2.0,
        note=fixed_note,
        sharex="col",
        sharey="row",
    )
    for row, analysis in enumerate(analyses):
        row_axes = axes[row * len(keys) : (row + 1) * len(keys)]
        means = means_at_points(canvas.results, analysis)
        curves = {curve["key"]: curve for curve in curve_rows(analysis, CURVE_POINTS)}
        for ax, key in zip(row_axes, keys, strict=True):
            interval = canvas.aggregate.manifest.intervals[key]
            if key in means:
                _draw_points(ax, means, key)
            # Where means are withheld, the curve would be a guess from the points that have one.
            if key in curves and not _has_withheld(canvas, analysis):
                _draw_main_effect(ax, curves[key], key, interval)
            _set_interval_ticks(ax, "x", interval)
            if row == len(analyses) - 1:
                ax.set_xlabel(canvas.names.key(key))
        row_axes[0].set_ylabel(_title(canvas, analysis, width=18))
    caption = (
        "Main effects: each measure's expectation along one key, averaged over the others, with "
        "its 95% band. Grey dots are the means at the points; a row without curves has no effect "
        f"that stands out from the noise.{note}"
    )
    return figure, caption


def _draw_points(ax: Axes, means: pd.DataFrame, key: str) -> None:
    rasterized = len(means) > MAX_VECTOR_DOTS
    ax.plot(means[key], means["value"], ".", color="0.7", markersize=2, rasterized=rasterized)


def _draw_main_effect(ax: Axes, curve: Rows, key: str, interval: Interval) -> None:
    x, y = curve["value"], curve["mean"]
    if key.endswith("seed"):  # seeds are only names, so no line joins them
        ax.plot(x, y, ".", color=BLUE)
        ax.vlines(x, curve["mean_low"], curve["mean_high"], color=BLUE, linewidth=0.9)
        return
    with_markers = interval.whole and len(x) <= MAX_MARKED_VALUES
    ax.plot(x, y, "o-" if with_markers else "-", color=BLUE, ms=2.5)
    ax.fill_between(x, curve["mean_low"], curve["mean_high"], color=BLUE, alpha=0.3, lw=0)


def _set_interval_ticks(ax: Axes, which: str, interval: Interval) -> None:
    """Put three or four ticks on the axis "x" or "y": at powers of ten, if it spans enough."""
    if not interval.log:
        linear_ticks(getattr(ax, f"{which}axis"), 4, interval.whole)
        return
    exponents = np.arange(np.ceil(np.log10(interval.low)), np.floor(np.log10(interval.high)) + 1)
    if len(exponents) >= MIN_LOG_TICKS:
        log_axis(ax, which, 10.0 ** exponents[spaced_ticks(len(exponents), MAX_LOG_TICKS)])
    else:
        middle = float(f"{np.sqrt(interval.low * interval.high):.1g}")  # to one digit
        log_axis(ax, which, [interval.low, middle, interval.high])


def pair_map(canvas: Canvas, *, measure: str | None = None) -> Drawn:
    """Draw each measure's expectation over the two keys that explain the most of it."""
    analyses, fixed_note, note = _analyses_and_notes(canvas, measure, "pair_map")
    if all(len(analysis.keys) < 2 for analysis in analyses):
        raise Unavailable("it takes two keys with intervals")
    count = len(analyses)
    figure, axes = canvas.panels(
        count, canvas.columns(2 if count == 4 else 3), 2.1 if count > 1 else 3, fixed_note
    )
    for ax, analysis in zip(axes, analyses, strict=True):
        _draw_pair_map(figure, ax, canvas, analysis)
    caption = (
        "Each measure's fitted expectation over the two keys that together explain the most of "
        f"it, averaged over the others.{note}"
    )
    return figure, caption


def _draw_pair_map(figure: Figure, ax: Axes, canvas: Canvas, analysis: SobolAnalysis) -> None:
    title, withheld = _title(canvas, analysis, width=30), _has_withheld(canvas, analysis)
    result = analysis.indices
    keys = list(analysis.keys)
    if result.effects is None or len(keys) < 2 or withheld:
        ax.set_title(title)
        reason = "some means are withheld" if withheld else "it depends on one key"
        explain_empty(ax, result.note or reason)
        ax.set_xticks([])
        return

    # Keys i and j together explain S_i + S_j + S_ij of the variance.
    explained = result.first_order[:, None] + result.first_order + result.pair
    i, j = max(itertools.combinations(range(len(keys)), 2), key=lambda pair: explained[pair])
    x_interval, y_interval = analysis.keys[keys[i]], analysis.keys[keys[j]]
    x, y = grid(x_interval, MAP_POINTS), grid(y_interval, MAP_POINTS)
    about = measure_info(analysis.measure)
    surface = result.effects.surface(i, x, j, y).clip(about.low, about.high)

    mesh = ax.pcolormesh(x, y, surface.T, shading="nearest", rasterized=True)
    figure.colorbar(mesh, ax=ax)
    _set_interval_ticks(ax, "x", x_interval)
    _set_interval_ticks(ax, "y", y_interval)
    ax.set(xlabel=canvas.names.key(keys[i]), ylabel=canvas.names.key(keys[j]))
    ax.set_title(f"{title}\n{explained[i, j]:.0%} of its variance")


def _analyses_and_notes(
    canvas: Canvas, measure: str | None, kind: str
) -> tuple[list[SobolAnalysis], str, str]:
    """Return the analysis of `measure`, or those of the headline measures, with two notes.

    The first is for the figure, and the second for its caption.
    """
    if not canvas.aggregate.explored:
        raise Unavailable("it takes a key given as interval(low,high), which affects the results")
    usual = usual_analyses(canvas.aggregate.explored, canvas.design)
    selector = canvas.design["selector"].values[0]
    by_measure = {a.measure: a for a in usual if a.labels.get("selector", selector) == selector}
    wanted = [canvas.results.checked(measure)] if measure else canvas.main_measures
    analyses = [by_measure[name] for name in wanted if name in by_measure]
    if not analyses:
        raise Unavailable("this method has no such measure")
    means = pd.concat([means_at_points(canvas.results, analysis) for analysis in analyses])
    note = fixed_note = canvas.held_note(means)
    note += canvas.controls_note(analysis.measure for analysis in analyses)
    if is_lacking(means).any():
        note += " ‡: some replicas are left out, or some pairs are undecided."
    if any(analysis.indices.note for analysis in analyses):
        note += " A title with * cannot be relied on: sobol.csv says why."
    if means["flagged"].any():
        note += " †: the share of fits that are flagged. MSE, bias and coverage leave them out."
    if not measure:
        note += f' For another measure, call study.plot("{kind}", measure=...).'
    return analyses, fixed_note, note


def _has_withheld(canvas: Canvas, analysis: SobolAnalysis) -> bool:
    return bool((means_at_points(canvas.results, analysis)["withheld"] != "").any())


def _title(canvas: Canvas, analysis: SobolAnalysis, width: int) -> str:
    """Return the measure's name, with marks for unreliable indices, flagged fits and failures."""
    means = means_at_points(canvas.results, analysis)
    title = canvas.names.measure(analysis.measure)
    if analysis.indices.note:
        title += "*"
    if flagged_share := means["flagged"].mean():
        title += f" †{format_percent(flagged_share)}"
    if is_lacking(means).any():
        title += " ‡"
    if n_withheld := (means["withheld"] != "").sum():
        title += f" ({n_withheld} points withheld)"
    return wrap(title, width)
