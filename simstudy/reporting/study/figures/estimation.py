"""Figures of how well the weights are estimated."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simstudy.measures.known import measure_info
from simstudy.measures.means import Z_95, Mean, interval
from simstudy.methods.status import OK
from simstudy.reporting.drawing import (
    SKY_BLUE,
    VERMILION,
    Picture,
    explain_empty,
    legend_below,
    panels,
    weight_map,
    wrap,
)
from simstudy.reporting.study.aggregate_view import Unavailable, View, marks_note
from simstudy.reporting.study.figures.curves import (
    INTERVALS_NOTE,
    draw_curves,
    line_styles,
    set_x_ticks,
    set_y_scale,
)
from simstudy.reporting.study.grouping import hold_fixed, split_by, thin_out, varying_keys
from simstudy.reporting.tables import format_percent
from simstudy.study.aggregator.cell import MeasuredCell
from simstudy.study.jobs import Cell

MAX_PANELS = 8
MAX_NETWORKS = 4
MAX_ZIP_LINES = 300
COVERS_COLOUR = SKY_BLUE
MISSES_COLOUR = VERMILION
_THEORY_NOTE = (
    " Black lines are the large-sample theory, for the same weights: dashed where it can be "
    "trusted, dotted where T is too short, and absent if it can be trusted at no T."
)


def distance(view: View) -> Picture:
    """Draw the distance between the estimated and the true weights against T."""
    return _against_length(view, "distance", "Distance between the estimated and the true matrix.")


def mse(view: View) -> Picture:
    """Draw the mean squared error against T."""
    return _against_length(view, "mse", "Mean squared error, averaged over the weights.")


def _against_length(view: View, measure: str, caption: str) -> Picture:
    """Draw a measure of error against T, beside its large-sample theory.

    Several estimators are compared in a panel per scenario. With one estimator, there is a panel
    per size of network, since the size sets the scale.
    """
    means = view.means(measure)
    table = view.table(measure_info(measure).table).loc[means.index]
    means = means.assign(neurons=table["n_fits"] // table["n_replicas"])
    several_estimators = bool(varying_keys(means, ["estimator"]))
    scenario_keys = ["scenario", *view.varying_keys(means, besides=["scenario", "T", "estimator"])]
    if several_estimators:
        panel_keys, line_keys = scenario_keys, ["estimator"]
    else:
        panel_keys, line_keys = ["neurons"], scenario_keys
    groups, panels_note = thin_out(split_by(means, panel_keys), MAX_PANELS)
    styles, lines_note = line_styles(means, line_keys)

    figure, axes = panels(len(groups), columns=2 if len(groups) in (2, 4) else 3, height=2.5)
    for ax, (title, rows) in zip(axes, groups, strict=True):
        draw_curves(ax, rows, "T", line_keys, styles, label_shares=True)
        for label, line in split_by(rows.sort_values("T", kind="stable"), line_keys):
            if label in styles:
                _draw_theory(ax, table.loc[line.index], measure)
        set_x_ticks(ax, rows, "T")
        set_y_scale(ax, rows, measure)
        ax.set(xlabel="T (bins)", ylabel=measure_info(measure).words, title=wrap(title, 30))

    caption += INTERVALS_NOTE
    caption += marks_note(means, measure, mark="Open markers, with the share (†) if it is large,")
    if table["theory_trusted"].any():
        axes[-1].plot([], [], "--", color="k", linewidth=0.7, label="theory")  # for the legend
        caption += _THEORY_NOTE
    if measure == "mse" and several_estimators and means["flagged"].any():
        caption += " Estimators then cover different fits, so compare them by distance."
    if means["value"].isna().any():
        caption += " Where a point is missing, every fit was flagged."
    legend_below(figure, axes)
    return Picture(measure, caption + panels_note + lines_note, figure)


def _draw_theory(ax: Axes, rows: pd.DataFrame, measure: str) -> None:
    """Draw one line's theory, dotted, and dashed on top where it can be trusted."""
    trusted = rows["theory_trusted"]
    if trusted.any():
        lengths, theory = rows["T"], rows[f"{measure}_theory"]
        ax.plot(lengths, theory, ":", color="k", linewidth=0.7)
        ax.plot(lengths[trusted], theory[trusted], "--_", color="k", linewidth=0.7)


def matrices(view: View) -> Picture:
    """Draw each network's true weights, and the mean of their estimates."""
    view.means("distance")  # raises Unavailable if nothing was fitted
    table = view.table("mse").dropna(subset="weight")
    table = table[table["n_used"] + table["n_flagged"] > 0]
    if table.empty:
        raise Unavailable("each replica has a network of its own")
    table, fixed_note = hold_fixed(table, ["T", "estimator"])
    groups = split_by(table, ["scenario", *view.varying_keys(table)])
    groups, panels_note = thin_out(groups, MAX_NETWORKS)

    count = len(groups)
    figure, axes = panels(2 * count, columns=max(count, 2), height=1.85 if count > 2 else 3.0)
    for column, (title, pairs) in enumerate(groups):
        true_ax, estimated_ax = axes[column], axes[count + column]
        true = pairs["weight"]
        estimated = true + pairs["bias"]
        limit = 1.05 * max(true.abs().max(), estimated.abs().max(), 0.1)
        for ax, name, weights in ((true_ax, "true", true), (estimated_ax, "estimated", estimated)):
            matrix, neurons = _as_matrix(pairs, weights)
            image = weight_map(ax, matrix, limit, list(neurons))
            ylabel = "pre" if column == 0 else ""
            ax.set(title=wrap(f"{title}, {name}", 22), xlabel="post", ylabel=ylabel)
        if n_flagged := pairs["n_flagged"].sum():
            share = n_flagged / (n_flagged + pairs["n_used"].sum())
            estimated_ax.set_xlabel(f"post ({format_percent(share)} left out)")
        side = "bottom" if count > 1 else "right"
        figure.colorbar(
            image, ax=[true_ax, estimated_ax], location=side, shrink=0.8, aspect=14, label="weight"
        )

    caption = f"True weights, and the mean of their unflagged estimates.{fixed_note}"
    if table["bias"].isna().any():
        caption += " Grey: every estimate of that weight was flagged."
    return Picture("matrices", caption + panels_note, figure)


def _as_matrix(pairs: pd.DataFrame, weights: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the pairs as a [pre, post] matrix, and the neuron of each row."""
    neurons = np.unique(pairs["pre"])
    matrix = np.zeros((len(neurons), len(neurons)))
    matrix[neurons.searchsorted(pairs["pre"]), neurons.searchsorted(pairs["post"])] = weights
    return matrix, neurons


def zip_plot(view: View) -> Picture:
    """Draw Morris, White and Crowther's (2019) plot of why intervals cover, or fail to."""
    means = view.means("coverage")
    fixed_keys = ["T"]
    if len(split_by(means, view.varying_keys(means, besides=["T"]))) > MAX_PANELS:
        fixed_keys += varying_keys(means, ["estimator"])
    means, fixed_note = hold_fixed(means, fixed_keys)
    groups = split_by(means, ["scenario", *view.varying_keys(means)])
    groups, panels_note = thin_out(groups, MAX_PANELS)

    figure, axes = panels(len(groups), columns=4, height=2.3, sharey=True)
    for ax, (title, rows) in zip(axes, groups, strict=True):
        _draw_zip_panel(ax, view, title, rows.iloc[0])
    axes[0].set(ylabel="centile of |error| / SE", ylim=(0, 100))
    axes[0].set_yticks([5, 50, 95])
    axes[0].plot([], [], color=COVERS_COLOUR, label="covers the truth")
    axes[0].plot([], [], color=MISSES_COLOUR, label="misses it")
    legend_below(figure, axes[:1])

    caption = (
        "Zip plot: the 95% intervals of all unflagged weights, ranked by how far they are from the "
        f"truth; up to {MAX_ZIP_LINES} evenly spaced ones are drawn, and the widest are cut. The "
        "colour should change at the dashed line. The grey band is the Monte Carlo interval of "
        f"the coverage.{fixed_note}{panels_note}"
    )
    return Picture("zip", caption, figure)


def _draw_zip_panel(ax: Axes, view: View, title: str, row: pd.Series) -> None:
    """Draw the zip plot of the cell and estimator that a row of means belongs to."""
    cell = next(cell for cell in view.aggregate.cells if _belongs_to(row, cell))
    fits = MeasuredCell(cell, view.aggregate.batch(cell)).fits[row["estimator"]]
    errors = np.where(fits.status == OK, fits.estimate - fits.truth, np.nan)  # (replicas, pairs)
    half_widths = Z_95 * fits.se
    usable = np.isfinite(errors) & ~np.isnan(half_widths)

    title = wrap(title, 20)
    ax.set(title=title, xlabel="estimate − truth")
    if not usable.any():
        explain_empty(ax, "every fit is flagged" if row["flagged"] == 1 else "no standard errors")
        return

    _draw_ranked_intervals(ax, errors[usable], half_widths[usable])
    coverage = Mean.pooled(np.where(usable, abs(errors) <= half_widths, np.nan))
    low, high = 100 * interval(coverage.value, coverage.mcse, coverage.n, 0, 1)[:, 0]
    ax.axvline(0, color="k", linewidth=0.6)
    ax.axhspan(low, high, color="k", alpha=0.25, linewidth=0)
    ax.axhline(95, color="k", linestyle="--", linewidth=0.6)

    title += f"\n{low:.1f}–{high:.1f}% cover"
    if row["flagged"]:
        title += f"\n{format_percent(row['flagged'])} left out"
    ax.set_title(title, size=8)
    ax.locator_params(axis="x", nbins=3)


def _draw_ranked_intervals(ax: Axes, errors: np.ndarray, half_widths: np.ndarray) -> None:
    """Draw intervals around their errors, each at the height of its centile of |error| / SE."""
    count = len(errors)
    ranks = np.linspace(0, count - 1, min(count, MAX_ZIP_LINES)).round().astype(int)
    centiles = 100 * (ranks + 0.5) / count
    shown = np.argsort(abs(errors) / half_widths)[ranks]
    errors, half_widths = errors[shown], half_widths[shown]

    far_ends = (abs(errors) + half_widths)[np.isfinite(half_widths)]
    x_limit = 1.1 * np.quantile(far_ends, 0.95)
    left, right = np.clip([errors - half_widths, errors + half_widths], -2 * x_limit, 2 * x_limit)
    colours = np.where(abs(errors) <= half_widths, COVERS_COLOUR, MISSES_COLOUR)
    ax.hlines(centiles, left, right, list(colours), lw=min(2, 130 / len(ranks)))
    ax.set_xlim(-x_limit, x_limit)


def _belongs_to(row: pd.Series, cell: Cell) -> bool:
    """Return whether a row of means comes from this cell."""
    if row["estimator"] not in cell.experiment.estimators:
        return False
    return all(
        row[key] == value or (value is None and pd.isna(row[key]))
        for key, value in cell.labels.items()
        if key != "estimator"
    )
