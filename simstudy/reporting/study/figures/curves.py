"""Draw arranged means along one key, with their intervals and marks, as most figures do."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simstudy._support.wording import format_percent
from simstudy.reporting.drawing import Style, explain_empty, linear_ticks, log_axis, wrap
from simstudy.reporting.names import MEASURE
from simstudy.reporting.pivot import treatment_of_flagged
from simstudy.reporting.study.figures.arrangement import (
    Arrangement,
    PanelGrid,
    panel_grid,
    thinned_out,
)
from simstudy.reporting.study.figures.canvas import Canvas
from simstudy.reporting.study.scales import is_log_spaced, wants_log_scale
from simstudy.reporting.tables import ZERO_ERROR
from simstudy.reporting.ticks import drop_crowded_ticks
from simstudy.study.analysis import keys

MAX_BANDS = 3  # more would blend into one colour
MAX_BARS = 12  # on one line
MAX_CATEGORIES = 30
MAX_TICKS_AT_VALUES = 4
MAX_TICK_LENGTH = 24  # characters; a longer name would run into its neighbours
DODGE_WIDTH = 0.6  # of the distance between categories, over which their points are spread


def draw_curves(
    canvas: Canvas,
    arrangement: Arrangement,
    x: str,
    ylabel: str = "",
    add: Callable[[Axes, pd.DataFrame], None] | None = None,
    sharey: bool = True,
) -> tuple[PanelGrid, str]:
    """Draw the means against the key `x`, and return the panels with a note for the caption.

    `add` draws more into each panel. If `measure` makes the panels, each has its own y axis.
    """
    rows, line_keys, panel_keys, note = arrangement
    rows = keys.spread(rows, x)
    is_quantity = x not in canvas.design.keys or canvas.design[x].is_quantity
    categories: list[str] = []
    if not is_quantity:
        rows, thinned = thinned_out(canvas, rows, [x], MAX_CATEGORIES)
        _, labels = canvas.along(rows, x)
        categories, numbered = short_names(labels)
        note += thinned + numbered
    rows = rows.assign(x=rows[x] if is_quantity else keys.ordered_codes(rows, [x], canvas.design))
    styles = canvas.styles(rows, line_keys)

    by_measure = panel_keys == [MEASURE] and not ylabel
    height = (1.8 if len(panel_keys) > 1 or by_measure else 2.4) + 0.3 * bool(categories)
    arrangement = arrangement._replace(rows=rows, note=note)
    shared = sharey and not by_measure
    grid = panel_grid(canvas, arrangement, height, 4 if shared else 3, sharex=True, sharey=shared)
    for ax, means in zip(grid.axes, grid.tables, strict=True):
        lines = canvas.groups(means, line_keys) if len(means) else []
        for index, (label, line) in enumerate(lines):
            line = line.sort_values("x", kind="stable")
            places = line["x"].to_numpy(float) + (dodge(index, len(lines)) if categories else 0)
            is_curve = is_quantity and x not in canvas.design.of_a_point and line["x"].is_unique
            style = styles[label] | ({} if is_curve and len(line) > 1 else {"linestyle": ""})
            draw_line(ax, places, line, label, style, with_band=len(lines) <= MAX_BANDS)
        draw_nominal(ax, means)
        explain_missing(ax, means)
        if add and len(means):
            add(ax, means)
        if by_measure:
            ax.set_ylabel(wrap(canvas.names.measure(means[MEASURE].iloc[0]), 24))
    for ax, means in zip(grid.axes, grid.tables, strict=True):
        _set_x_ticks(ax, rows["x"], categories, lambda value: canvas.names.value(x, value))
        set_y_scale(ax, rows if shared else means, means if by_measure else rows)
    words = "" if by_measure else ylabel or canvas.names.measure(rows[MEASURE].iloc[0])
    grid.label_axes(canvas.names.key(x), words)
    canvas.legend(grid.figure, grid.axes, order=list(styles))
    return grid, note + marks_note(rows)


def draw_line(
    ax: Axes, x: np.ndarray, means: pd.DataFrame, label: str, style: Style, with_band: bool
) -> None:
    """Draw one line with its intervals: as a band, or as bars if that is clearer."""
    y = means["value"].to_numpy(float)
    ax.plot(x, y, label=label, **style)
    is_banded = np.zeros(len(x), bool)
    if style.get("linestyle") != "" and (with_band or len(x) > MAX_BARS):
        low, high = (means[end].mask(all_agree(means), y) for end in ("low", "high"))
        ax.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
        present = np.pad(np.isfinite(y), 1)  # a band has no width at a point without neighbours
        is_banded = (present[:-2] | present[2:]) & ~all_agree(means)
    draw_bars(ax.vlines, x[~is_banded], means[~is_banded], style["color"])
    mark_points(ax, x, y, means, style)


def all_agree(means: pd.DataFrame) -> np.ndarray:
    """Return whether each mean's interval is only a bound, as its replicas have no scatter."""
    return ((means["mcse"] <= ZERO_ERROR) & (means["high"] > means["low"])).to_numpy()


def draw_bars(
    draw: Callable[..., object], at: np.ndarray, means: pd.DataFrame, colour: object
) -> None:
    """Draw intervals with an axes' `vlines` or `hlines`. A mere bound is dotted."""
    for kept, dashes in ((~all_agree(means), "-"), (all_agree(means), ":")):
        if kept.any():
            ends = means["low"][kept], means["high"][kept]
            draw(at[kept], *ends, color=colour, linestyle=dashes, linewidth=0.8)


def mark_points(ax: Axes, x: np.ndarray, y: np.ndarray, means: pd.DataFrame, style: Style) -> None:
    """Redraw as open the markers of means with flagged fits, and cross those that leave out."""
    flagged, lacking = means["flagged"].to_numpy() > 0, is_lacking(means)
    if flagged.any():
        open_marker: Style = style | {
            "linestyle": "",
            "markerfacecolor": "white",
            "markeredgewidth": 0.8,
        }
        ax.plot(x[flagged], y[flagged], **open_marker)
    if lacking.any():
        ax.plot(x[lacking], y[lacking], "x", color="black", markersize=6, markeredgewidth=0.8)


def is_lacking(means: pd.DataFrame) -> np.ndarray:
    """Return whether each mean leaves out some replicas, or has undecided pairs."""
    return (means[["failed", "declined", "undefined", "undecided"]] > 0).any(axis=1).to_numpy()


def marks_note(means: pd.DataFrame, flagged: str = "Open markers", lacking: str = "Crosses") -> str:
    """Return what a caption must say of the intervals, and of what the means leave out."""
    note = " Bands and bars are 95% Monte Carlo intervals." if flagged == "Open markers" else ""
    if note and all_agree(means).any():
        note += " A dotted bar is a 95% bound, where all replicas agree."
    if (largest := means["flagged"].max()) > 0:
        treatment = treatment_of_flagged(means)
        note += (
            f" {flagged}: up to {format_percent(largest)} of the fits are flagged, and {treatment}."
        )
    n_missing = (means["failed"] + means["declined"] + means["undefined"]).max()
    reasons = [f"up to {n_missing:.0f} replicas failed, were declined or have no value"] * bool(
        n_missing > 0
    )
    if (undecided := means["undecided"].max()) > 0:
        reasons.append(f"up to {format_percent(undecided)} of the pairs are undecided")
    if reasons:
        note += f" {lacking}: {', or '.join(reasons)}."
    if withheld := [reason for reason in means["withheld"] if reason]:
        note += f" {len(withheld):,} means are missing ({'; '.join(dict.fromkeys(withheld))})."
    return note


def draw_nominal(ax: Axes, means: pd.DataFrame, vertical: bool = False) -> None:
    """Draw a dashed line at each level that the means should have, such as a test's alpha."""
    draw = ax.axvline if vertical else ax.axhline
    for level in means.loc[means["value"].notna(), "nominal"].dropna().unique():
        label = f"nominal level {level:g}" if level else None
        draw(level, color="0.3", linestyle="--", linewidth=0.7, label=label)


def explain_missing(ax: Axes, means: pd.DataFrame) -> None:
    """Write in a panel why it has no point, or how many of its points are withheld."""
    n_withheld = (means["withheld"] != "").sum()
    if means["value"].isna().all():
        explain_empty(ax, "withheld" if n_withheld else "not defined here")
    elif n_withheld:
        text = f"{n_withheld} of {len(means)} withheld"
        ax.text(
            1, 1, text, size="small", color="0.35", ha="right", va="top", transform=ax.transAxes
        )


def dodge(index: int, count: int) -> float:
    """Return how far to shift one of `count` points of a category, so that they stand apart."""
    return DODGE_WIDTH * ((index + 0.5) / count - 0.5)


def short_names(names: list[str]) -> tuple[list[str], str]:
    """Return names that fit side by side. Long ones become numbers, which a note explains."""
    if max(map(len, names), default=0) <= MAX_TICK_LENGTH:
        return names, ""
    numbers = [f"({number})" for number in range(1, len(names) + 1)]
    note = "".join(f" {number}\N{NBSP}{name}." for number, name in zip(numbers, names, strict=True))
    return numbers, note


def _set_x_ticks(
    ax: Axes, places: pd.Series, categories: list[str], name: Callable[[float], str]
) -> None:
    """Put ticks on the x axis. A quantity gets the scale on which its values lie more evenly."""
    if categories:
        is_crowded = sum(len(label) + 2 for label in categories) > 30
        aslant: Style = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        ax.set_xticks(range(len(categories)), categories, **(aslant if is_crowded else {}))
        ax.set_xlim(-0.6, len(categories) - 0.4)
        return
    values = np.sort(places.dropna().unique()).astype(float)
    # The axis spans the key's values, also where they have no mean.
    ax.update_datalim(np.column_stack([values, values]), updatey=False)
    ax.autoscale_view(scaley=False)
    if is_log_spaced(values):
        log_axis(ax, "x", values)
    elif 0 < len(values) <= MAX_TICKS_AT_VALUES and (np.diff(values) > np.ptp(values) / 6).all():
        ax.set_xticks(values)
        ax.xaxis.set_major_formatter(lambda value, _: name(float(value)))
        drop_crowded_ticks(ax)
    else:
        linear_ticks(ax.xaxis, 5, whole=bool((values % 1 == 0).all()))


def set_y_scale(ax: Axes, means: pd.DataFrame, all_means: pd.DataFrame) -> None:
    """Give the y axis a log scale if `all_means` are errors that span over a factor of four."""
    values = means["value"].dropna()
    if len(values) and wants_log_scale(all_means):
        # A band that reaches down to 0 must not set the limit.
        bottom = max(means["low"].fillna(values.min()).min(), values.min() / 3)
        ax.set_yscale("log")
        ax.set_ylim(bottom / 1.15, 1.3 * means["high"].fillna(values.max()).max())
        log_axis(ax, "y")
