"""Figures of how well the weights are estimated."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simstudy._support.wording import format_percent
from simstudy.measures.known import measure_info
from simstudy.measures.means import Z_95
from simstudy.reporting.drawing import SKY_BLUE, VERMILION, Style, explain_empty, weight_map, wrap
from simstudy.reporting.study.figures.arrangement import MAX_LINES, arrange, panel_grid
from simstudy.reporting.study.figures.canvas import Canvas, Drawn, Room
from simstudy.reporting.study.figures.curves import draw_curves
from simstudy.reporting.view import Unavailable
from simstudy.study.analysis import keys
from simstudy.study.analysis.results import FITS

MAX_NETWORKS = 4
MAX_ZIP_LINES = 300
COVERS_COLOUR = SKY_BLUE
MISSES_COLOUR = VERMILION
_THEORY_NOTE = (
    " Black lines are the large-sample theory, for the same weights: dashed where it can be "
    "trusted, dotted where T is too short, and absent if it can be trusted at no T."
)


def distance(canvas: Canvas) -> Drawn:
    """Draw the distance between the estimated and the true weights against T."""
    return _against_length(
        canvas, "distance", "Distance between the estimated and the true matrix."
    )


def mse(canvas: Canvas) -> Drawn:
    """Draw the mean squared error against T."""
    return _against_length(canvas, "mse", "Mean squared error, averaged over the weights.")


def _against_length(canvas: Canvas, measure: str, caption: str) -> Drawn:
    """Draw a measure of error against T, beside its large-sample theory.

    Several estimators are compared in a panel per scenario. With one estimator, there is a panel
    per size of network, since the size sets the scale.
    """
    means = canvas.means(measure)
    table = canvas.aggregate.tables[measure_info(measure).table].loc[means.index]
    cells = [canvas.aggregate.cells[n] for n in canvas.results.cell_numbers(FITS)[means.index]]
    means = means.assign(
        theory=table[f"{measure}_theory"],
        trusted=table["theory_trusted"].astype(bool),
        neurons=[len(cell.experiment.source.unit_numbers) for cell in cells],
    )
    several_estimators = bool(keys.varying(means, ["estimator"]))
    lines = ["estimator"] if several_estimators else ["scenario", *canvas.design.free]
    room = Room(MAX_LINES, columns=3)
    arrangement = arrange(canvas, means, room, axes=["T"], lines=lines, order=["scenario"])
    means, line_keys = arrangement.rows, arrangement.line_keys
    is_one_size = keys.count_levels(means, [*line_keys, "neurons"]) == keys.count_levels(
        means, line_keys
    )
    if (
        is_one_size
        and not arrangement.panel_keys
        and 1 < means["neurons"].nunique() <= canvas.room(room).columns
    ):
        arrangement = arrangement._replace(panel_keys=["neurons"])

    add = partial(_draw_theory, line_keys=line_keys)
    grid, note = draw_curves(canvas, arrangement, "T", add=add, sharey=False)
    caption += note + (_THEORY_NOTE if means["trusted"].any() else "")
    if measure == "mse" and several_estimators and means["flagged"].any():
        caption += " Estimators then cover different fits, so compare them by distance."
    return grid.figure, caption


def _draw_theory(ax: Axes, means: pd.DataFrame, line_keys: list[str]) -> None:
    """Draw each line's theory: dashed where it can be trusted, and dotted elsewhere."""
    style: Style = {"color": "k", "linewidth": 0.7}
    for places in keys.positions_by_code(keys.level_codes(means, line_keys)):
        rows = means.iloc[places].sort_values("T")
        lengths, theory, trusted = rows["T"], rows["theory"], rows["trusted"]
        if trusted.any():
            ax.plot(lengths, theory.where(trusted), "--_", label="theory", **style)
        if trusted.any() and not trusted.all():
            # The dots reach to the next trusted point, so that the line has no gap.
            dotted = (
                ~trusted | ~trusted.shift(1, fill_value=True) | ~trusted.shift(-1, fill_value=True)
            )
            ax.plot(lengths, theory.where(dotted), ":", label="theory, T too short", **style)


def matrices(canvas: Canvas) -> Drawn:
    """Draw each network's true weights, and the mean of their estimates."""
    canvas.means("distance")  # raises Unavailable if nothing was fitted
    table = canvas.labelled(canvas.aggregate.tables["mse"], FITS, by=["pre", "post"])
    table = table[table["weight"].notna() & (table["n_used"] + table["n_flagged"] > 0)]
    if table.empty:
        raise Unavailable("each replica has a network of its own")
    room = Room(columns=MAX_NETWORKS, rows=1)  # the rows are taken by truth and estimate
    hold = ["T", "estimator"]
    arrangement = arrange(canvas, table, room, order=["scenario"], hold=hold)
    table, groups = arrangement.rows, canvas.groups(arrangement.rows, arrangement.panel_keys)

    count = len(groups)
    height = {3: 2.4, 4: 2.0}.get(count, 3.0)
    figure, axes = canvas.panels(2 * count, max(count, 2), height, arrangement.note)
    for column, (title, pairs) in enumerate(groups):
        true_ax, estimated_ax = axes[column], axes[count + column]
        true = pairs["weight"]
        estimated = true + pairs["bias"]
        limit = 1.05 * max(true.abs().max(), estimated.abs().max(), 0.1)
        for ax, name, weights in ((true_ax, "true", true), (estimated_ax, "estimated", estimated)):
            matrix, neurons = _as_matrix(pairs, weights)
            image = weight_map(ax, matrix, limit, list(neurons))
            ylabel = "from neuron" if column == 0 else ""
            heading = wrap(f"{title}, {name}" if title else name, 22)
            ax.set(title=heading, ylabel=ylabel)
        estimated_ax.set_xlabel("to neuron")
        if count == 1:  # the two lie side by side
            true_ax.set_xlabel("to neuron")
        if n_flagged := pairs["n_flagged"].sum():
            share = n_flagged / (n_flagged + pairs["n_used"].sum())
            estimated_ax.set_xlabel(f"to neuron\n({format_percent(share)} of fits left out)")
        side = "bottom" if count > 1 else "right"
        figure.colorbar(
            image, ax=[true_ax, estimated_ax], location=side, shrink=0.8, aspect=14, label="weight"
        )

    caption = f"True weights, and the mean of their unflagged estimates.{arrangement.note}"
    if count > 1:
        caption += " Each network has its own scale of colours."
    if table["bias"].isna().any():
        caption += " Grey: every estimate of that weight was flagged."
    return figure, caption


def _as_matrix(pairs: pd.DataFrame, weights: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the pairs as a [pre, post] matrix, and the neuron of each row."""
    neurons = np.unique(pairs["pre"])
    matrix = np.zeros((len(neurons), len(neurons)))
    matrix[neurons.searchsorted(pairs["pre"]), neurons.searchsorted(pairs["post"])] = weights
    return matrix, neurons


def zip_plot(canvas: Canvas) -> Drawn:
    """Draw Morris, White and Crowther's (2019) plot of why intervals cover, or fail to."""
    arrangement = arrange(canvas, canvas.means("coverage"), Room(rows=3), hold=["T"])
    grid = panel_grid(
        canvas, arrangement, 2.3 - 0.3 * (len(arrangement.panel_keys) > 1), sharey=True
    )
    for ax, rows in zip(grid.axes, grid.tables, strict=True):
        _draw_zip_panel(ax, canvas, rows)
        ax.set_ylim(0, 100)
        ax.set_yticks([5, 50, 95])
    grid.label_axes("estimate − truth", "centile of |error| / SE")
    grid.axes[0].plot([], [], color=COVERS_COLOUR, label="covers the truth")
    grid.axes[0].plot([], [], color=MISSES_COLOUR, label="misses it")
    canvas.legend(grid.figure, grid.axes[:1])

    caption = (
        "Zip plot: the 95% intervals of all unflagged weights, ranked by how far they are from the "
        f"truth; up to {MAX_ZIP_LINES} evenly spaced ones are drawn, and the widest are cut. The "
        "colour should change at the dashed line. The grey band is the Monte Carlo interval of "
        f"the coverage.{arrangement.note}"
    )
    return grid.figure, caption


def _draw_zip_panel(ax: Axes, canvas: Canvas, means: pd.DataFrame) -> None:
    """Draw the zip plot of the first replicas behind the first of some means."""
    if means.empty or means["withheld"].iloc[0] or not means["tried"].iloc[0]:
        explain_empty(
            ax, "withheld: too many fits are flagged" if any(means["withheld"]) else "no fits"
        )
        ax.set_xticks([])
        return
    row = means.iloc[0]
    fits = next(canvas.aggregate.measured(FITS, means.index[0]).fits(row["estimator"]))
    errors = fits.errors
    half_widths = Z_95 * fits.se
    usable = np.isfinite(errors) & ~np.isnan(half_widths)

    if not usable.any():
        explain_empty(ax, "every fit is flagged" if row["flagged"] == 1 else "no standard errors")
        return

    _draw_ranked_intervals(ax, errors[usable], half_widths[usable])
    low, high = 100 * row["low"], 100 * row["high"]
    ax.axvline(0, color="k", linewidth=0.6)
    ax.axhspan(low, high, color="k", alpha=0.25, linewidth=0)
    ax.axhline(95, color="k", linestyle="--", linewidth=0.6)

    text = f"{low:.1f}–{high:.1f}% cover"
    if row["flagged"]:
        text += f"\n{format_percent(row['flagged'])} left out"
    box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1.5}
    ax.text(0.5, 0.04, text, size="small", ha="center", transform=ax.transAxes, bbox=box)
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
