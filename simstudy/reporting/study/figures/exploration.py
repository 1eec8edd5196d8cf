"""Which keys of a space-filling design matter, and how."""

import itertools

import numpy as np
from matplotlib.ticker import MaxNLocator

from simstudy.measures.known import known
from simstudy.reporting.drawing import (
    COLOURS,
    Picture,
    legend_below,
    log_axis,
    panels,
    say_empty,
    wrap,
)
from simstudy.reporting.study.exploring import chosen, headline, rows_of
from simstudy.reporting.study.figures.curves import axis_name
from simstudy.reporting.study.view import Unavailable, View, percent
from simstudy.study.aggregator.sobol import SobolAnalysis, curve_rows, grid

MAP_POINTS = 40
_OTHERS = ' For another measure, call study.plot("{}", measure=...).'


def _analyses(view: View, measure: str | None) -> tuple[list[SobolAnalysis], str]:
    analyses, where = chosen(view, [measure] if measure else headline(view))
    if not analyses:
        raise Unavailable("this method has no such measure")
    if any(one.indices.note for one in analyses):
        where += " A title with * cannot be relied on: sobol.csv says why."
    if any(rows_of(view, one)["flagged"].any() for one in analyses):
        where += " †: the share of fits that are flagged. MSE, bias and coverage leave them out."
    return analyses, where


def _title(view: View, one: SobolAnalysis, width: int) -> str:
    rows = rows_of(view, one)
    flagged = f" †{percent(share)}" if (share := rows["flagged"].mean()) else ""
    marks = "*" * bool(one.indices.note) + flagged + " ‡ failures" * bool(rows["failed"].any())
    return wrap(known(one.measure).words + marks, width)


def sobol(view: View, *, measure: str | None = None) -> Picture:
    analyses, where = _analyses(view, measure)
    keys = list(view.intervals)
    figure, axes = panels(len(analyses), 3, 0.28 * len(keys) + 0.9, sharey=True)
    for ax, one in zip(axes, analyses, strict=True):
        found, at = one.indices, np.array([keys.index(key) for key in one.keys])
        for shift, colour, value, error in (
            (-0.2, COLOURS[5], found.first_order, found.first_order_error),
            (0.2, COLOURS[0], found.total, found.total_error),
        ):
            ax.barh(at + shift, value, 0.38, color=colour)
            ends = np.clip([value - 1.96 * error, value + 1.96 * error], 0, 1)
            ax.hlines(at + shift, *ends, color="k", linewidth=0.8)
        words = f"held-out error {found.held_out_error:.0%}"
        if found.effects is None:
            ax.text(
                0.5, 0.5, wrap(found.note, 26), ha="center", va="center", transform=ax.transAxes
            )
        ax.set(xlim=(0, 1), xlabel=f"share of variance\n({words})" if found.effects else "")
        ax.set_title(_title(view, one, 30))
    axes[0].set_yticks(range(len(keys)), keys)
    axes[0].set_ylim(len(keys) - 0.5, -0.5)
    for words, colour in (
        ("first order: alone", COLOURS[5]),
        ("total: with interactions", COLOURS[0]),
    ):
        axes[0].plot([], [], color=colour, linewidth=5, label=words)
    legend_below(figure, axes[:1])
    caption = (
        "Sobol' indices of each measure's expectation, with 95% intervals. The held-out error is "
        f"the share of its variance that the surrogate fails to predict.{where}"
    )
    return Picture("sobol", caption + _OTHERS.format("sobol") * (not measure), figure)


def main_effects(view: View, *, measure: str | None = None) -> Picture:
    analyses, where = _analyses(view, measure)
    keys = {
        key: one for key, one in view.intervals.items() if key not in view.stored.manifest.inert
    }
    height = 1.35 if len(analyses) > 2 else 2.0
    figure, axes = panels(len(analyses) * len(keys), len(keys), height, sharex="col", sharey="row")
    for row, one in enumerate(analyses):
        data, found = rows_of(view, one), {rows["key"]: rows for rows in curve_rows(one, 41)}
        for ax, (key, interval) in zip(axes[row * len(keys) :], keys.items(), strict=False):
            if key in data:
                ax.plot(
                    data[key],
                    data["value"],
                    ".",
                    color="0.7",
                    markersize=2,
                    rasterized=len(data) > 2000,
                )
            if curve := found.get(key):
                few = interval.whole and len(curve["value"]) <= 12
                if key.endswith("seed"):
                    ax.errorbar(
                        curve["value"],
                        curve["mean"],
                        1.96 * curve["mean_mcse"],
                        fmt=".",
                        color=COLOURS[0],
                    )
                else:
                    ax.plot(
                        curve["value"],
                        curve["mean"],
                        "o-" if few else "-",
                        color=COLOURS[0],
                        ms=2.5,
                    )
                    ax.fill_between(
                        curve["value"],
                        curve["mean_low"],
                        curve["mean_high"],
                        color=COLOURS[0],
                        alpha=0.3,
                        lw=0,
                    )
            if interval.log:
                log_axis(
                    ax,
                    "x",
                    [
                        interval.low,
                        float(f"{np.sqrt(interval.low * interval.high):.1g}"),
                        interval.high,
                    ],
                )
            else:
                ax.xaxis.set_major_locator(MaxNLocator(3, integer=interval.whole))
            ax.set_xlabel(axis_name(key) if row == len(analyses) - 1 else "")
        axes[row * len(keys)].set_ylabel(_title(view, one, 18))
    caption = (
        "Main effects: each measure's expectation along one key, averaged over the others, with "
        "its 95% band. Grey dots are the means at the points; a row without curves has no effect "
        f"that stands out from the noise.{where}"
    )
    return Picture("main_effects", caption + _OTHERS.format("main_effects") * (not measure), figure)


def pair_map(view: View, *, measure: str | None = None) -> Picture:
    analyses, where = _analyses(view, measure)
    if all(len(one.keys) < 2 for one in analyses):
        raise Unavailable("it takes two keys with intervals")
    figure, axes = panels(
        len(analyses), 3 if len(analyses) != 4 else 2, 2.1 if len(analyses) > 1 else 3
    )
    for ax, one in zip(axes, analyses, strict=True):
        found, keys = one.indices, list(one.keys)
        ax.set_title(_title(view, one, 30))
        if found.effects is None or len(keys) < 2:
            say_empty(ax, found.note or "it depends on one key")
            ax.set_xticks([])
            continue
        explained = found.first_order[:, None] + found.first_order + found.pair
        i, j = max(itertools.combinations(range(len(keys)), 2), key=lambda pair: explained[pair])
        x, y = (grid(one.keys[keys[k]], MAP_POINTS) for k in (i, j))
        surface = found.effects.surface(i, x, j, y).clip(*known(one.measure)[-2:])
        figure.colorbar(ax.pcolormesh(x, y, surface.T, shading="nearest", rasterized=True), ax=ax)
        for which, k in (("x", i), ("y", j)):
            interval = one.keys[keys[k]]
            if interval.log:
                log_axis(ax, which, [interval.low, interval.high])
            else:
                getattr(ax, f"{which}axis").set_major_locator(
                    MaxNLocator(4, integer=interval.whole)
                )
        ax.set(xlabel=axis_name(keys[i]), ylabel=axis_name(keys[j]))
        ax.set_title(f"{_title(view, one, 30)}\n{explained[i, j]:.0%} of its variance", size=8)
    caption = (
        "Each measure's fitted expectation over the two keys that together explain the most of "
        f"it, averaged over the others.{where}"
    )
    return Picture("pair_map", caption + _OTHERS.format("pair_map") * (not measure), figure)
