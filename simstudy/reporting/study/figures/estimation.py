"""How well the weights are estimated."""

import numpy as np
import pandas as pd

from simstudy.measures.known import known
from simstudy.measures.means import Z_95, Mean, interval
from simstudy.methods.status import OK
from simstudy.reporting.drawing import (
    COLOURS,
    Picture,
    legend_below,
    panels,
    say_empty,
    weight_map,
    wrap,
)
from simstudy.reporting.study.figures.curves import INTERVALS, curves, line_styles, x_axis, y_scale
from simstudy.reporting.study.groups import narrow, split, thin, varying
from simstudy.reporting.study.view import Unavailable, View, percent
from simstudy.study.aggregator.cell import MeasuredCell
from simstudy.study.jobs import Cell

THEORY = (
    " Black lines are the large-sample theory, for the same weights: dashed where it can be "
    "trusted, dotted where T is too short, and absent if it can be trusted at no T."
)
MAX_PANELS = 8
MAX_ZIP_LINES = 300
COVERS, MISSES = COLOURS[5], COLOURS[1]


def distance(view: View) -> Picture:
    return _against_length(view, "distance", "Distance between the estimated and the true matrix.")


def mse(view: View) -> Picture:
    return _against_length(view, "mse", "Mean squared error, averaged over the weights.")


def _against_length(view: View, measure: str, caption: str) -> Picture:
    """A panel per scenario to compare estimators; else per size, which sets the scale."""
    data = view.long(measure)
    table = view.table(known(measure).table).loc[data.index]
    data = data.assign(neurons=table["n_fits"] // table["n_replicas"])
    swept = [key for key in view.keys(data) if key not in ("scenario", "T", "estimator")]
    by, line_keys = (["neurons"], ["scenario", *swept])
    if varying(data, ["estimator"]):
        by, line_keys = ["scenario", *swept], ["estimator"]
    groups, omitted = thin(split(data, by), MAX_PANELS)
    style_of, dropped = line_styles(data, line_keys)
    figure, axes = panels(len(groups), 2 if len(groups) in (2, 4) else 3, 2.5)
    for ax, (title, rows) in zip(axes, groups, strict=True):
        curves(ax, rows, "T", line_keys, style_of, shares=True)
        for name, line in split(rows.sort_values("T", kind="stable"), line_keys):
            theory = table.loc[line.index]
            if name in style_of and theory["theory_trusted"].any():
                for part, dashes in ((theory, ":"), (theory[theory["theory_trusted"]], "--_")):
                    ax.plot(part["T"], part[f"{measure}_theory"], dashes, color="k", linewidth=0.7)
        x_axis(ax, rows, "T", ())
        y_scale(ax, rows, measure)
        ax.set(xlabel="T (bins)", ylabel=known(measure).words, title=wrap(title, 30))
    caption += INTERVALS + view.marks(
        data, measure, "Open markers, with the share (†) if it is large,"
    )
    if table["theory_trusted"].any():
        axes[-1].plot([], [], "--", color="k", linewidth=0.7, label="theory")
        caption += THEORY
    if measure == "mse" and varying(data, ["estimator"]) and data["flagged"].any():
        caption += " Estimators then cover different fits, so compare them by distance."
    if data["value"].isna().any():
        caption += " Where a point is missing, every fit was flagged."
    legend_below(figure, axes)
    return Picture(measure, caption + omitted + dropped, figure)


def matrices(view: View) -> Picture:
    view.long("distance")
    table = view.table("mse").dropna(subset="weight")
    table = table[table["n_used"] + table["n_flagged"] > 0]
    if table.empty:
        raise Unavailable("each replica has a network of its own")
    table, where = narrow(table, ["T", "estimator"])
    groups, omitted = thin(split(table, ["scenario", *view.keys(table)]), 4)
    count = len(groups)
    figure, axes = panels(2 * count, max(count, 2), 1.85 if count > 2 else 3.0)
    for k, (title, rows) in enumerate(groups):
        limit = max(rows["weight"].abs().max(), (rows["weight"] + rows["bias"]).abs().max(), 0.1)
        both, neurons = [axes[k], axes[k + count]], np.unique(rows["pre"])
        place = neurons.searchsorted(rows["pre"]), neurons.searchsorted(rows["post"])
        for ax, words, shift in zip(both, ("true", "estimated"), (0, rows["bias"]), strict=True):
            values = np.zeros((len(neurons),) * 2)
            values[place] = rows["weight"] + shift
            image = weight_map(ax, values, 1.05 * limit, list(neurons))
            ax.set(title=wrap(f"{title}, {words}", 22), xlabel="post", ylabel="" if k else "pre")
        if left_out := rows["n_flagged"].sum():
            share = left_out / (left_out + rows["n_used"].sum())
            both[1].set_xlabel(f"post ({percent(share)} left out)")
        side = "bottom" if count > 1 else "right"
        figure.colorbar(image, ax=both, location=side, shrink=0.8, aspect=14, label="weight")
    caption = f"True weights, and the mean of their unflagged estimates.{where}"
    grey = " Grey: every estimate of that weight was flagged." * bool(table["bias"].isna().any())
    return Picture("matrices", caption + grey + omitted, figure)


def zip_plot(view: View) -> Picture:
    """Morris, White and Crowther's (2019) picture of why intervals cover, or fail to."""
    data = view.long("coverage")
    many = len(split(data, [key for key in view.keys(data) if key != "T"])) > MAX_PANELS
    data, where = narrow(data, ["T", *varying(data, ["estimator"] * many)])
    groups, omitted = thin(split(data, ["scenario", *view.keys(data)]), MAX_PANELS)
    figure, axes = panels(len(groups), 4, 2.3, sharey=True)
    for ax, (title, rows) in zip(axes, groups, strict=True):
        row = rows.iloc[0]
        cell = next(one for one in view.stored.cells if _is_of(row, one))
        fits = MeasuredCell(cell, view.stored.batch(cell)).fits[row["estimator"]]
        error = np.where(fits.status == OK, fits.estimate - fits.truth, np.nan)
        used = np.isfinite(error) & ~np.isnan(fits.se)
        ax.set(title=wrap(title, 20), xlabel="estimate − truth")
        if not used.any():
            say_empty(ax, "every fit is flagged" if row["flagged"] == 1 else "no standard errors")
            continue
        covered = Mean.pooled(np.where(used, abs(error) <= Z_95 * fits.se, np.nan))
        low, high = 100 * interval(covered.value, covered.mcse, covered.n, 0, 1)[:, 0]
        error, half = error[used], Z_95 * fits.se[used]
        ranks = np.linspace(0, len(error) - 1, min(len(error), MAX_ZIP_LINES)).round().astype(int)
        shown = np.argsort(abs(error) / half)[ranks]
        error, half = error[shown], half[shown]
        reach = 1.1 * np.quantile((abs(error) + half)[np.isfinite(half)], 0.95)
        ends = np.clip([error - half, error + half], -2 * reach, 2 * reach)
        colours = np.where(abs(error) <= half, COVERS, MISSES)
        ax.hlines(
            100 * (ranks + 0.5) / used.sum(),
            ends[0],
            ends[1],
            list(colours),
            lw=min(2, 130 / len(ranks)),
        )
        ax.axvline(0, color="k", linewidth=0.6)
        ax.axhspan(low, high, color="k", alpha=0.25, linewidth=0)
        ax.axhline(95, color="k", linestyle="--", linewidth=0.6)
        left_out = f"\n{percent(row['flagged'])} left out" * bool(row["flagged"])
        ax.set_title(f"{wrap(title, 20)}\n{low:.1f}–{high:.1f}% cover{left_out}", size=8)
        ax.set(xlim=(-reach, reach))
        ax.locator_params(axis="x", nbins=3)
    axes[0].set(ylabel="centile of |error| / SE", ylim=(0, 100))
    axes[0].set_yticks([5, 50, 95])
    for words, colour in (("covers the truth", COVERS), ("misses it", MISSES)):
        axes[0].plot([], [], color=colour, label=words)
    legend_below(figure, axes[:1])
    caption = (
        "Zip plot: the 95% intervals of all unflagged weights, ranked by how far they are from the "
        f"truth; up to {MAX_ZIP_LINES} evenly spaced ones are drawn, and the widest are cut. The "
        "colour should change at the dashed line. The grey band is the Monte Carlo interval of "
        f"the coverage.{where}{omitted}"
    )
    return Picture("zip", caption, figure)


def _is_of(row: pd.Series, cell: Cell) -> bool:
    fixed = {key: value for key, value in cell.labels.items() if key != "estimator"}
    return row["estimator"] in cell.experiment.estimators and all(
        row[key] == value or (value is None and pd.isna(row[key])) for key, value in fixed.items()
    )
