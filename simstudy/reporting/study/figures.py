"""The figures of a single run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simstudy.reporting.drawing import (
    BAND,
    Picture,
    band,
    legend_below,
    log_axis,
    panels,
    styles,
    weight_map,
    wrap,
)
from simstudy.reporting.study.groups import at_longest, split, thin, varying

BANDS = "Bands are 95% Monte Carlo intervals."
THEORY = (
    "Black lines are the large-sample theory of the MLE: dashed where it can be trusted, dotted "
    "where T is too short, and absent if it can be trusted at no T."
)
MAX_PANELS = 8
MAX_LABELLED = 6  # a heat map with more rows or columns has no numbers in it


def run_pictures(tables: dict[str, pd.DataFrame]) -> Iterator[Picture]:
    yield _against_length(
        tables["distance"],
        "distance",
        "mean Euclidean distance",
        "Distance between the estimated and the true matrix, over all replicas.",
    )
    if tables["accuracy"]["mse"].notna().any():
        yield _against_length(
            tables["accuracy"],
            "mse",
            "mean squared error",
            "MSE of unflagged fits, averaged over the weights.",
        )
    yield _matrices(tables["mse"])
    by_epsilon = tables["identification"].dropna(subset="epsilon")
    if len(by_epsilon):
        yield _heat_maps(by_epsilon)
    if len(by_epsilon) < len(tables["identification"]):
        yield _methods(tables["identification"])


def _against_length(table: pd.DataFrame, measure: str, words: str, caption: str) -> Picture:
    """A panel per scenario to compare estimators; else per size, which sets the scale."""
    several = varying(table, ["estimator"])
    table = table.assign(neurons=table["n_fits"] // table["n_replicas"])
    groups, omitted = thin(split(table, ["scenario" if several else "neurons"]), MAX_PANELS)
    figure, axes = panels(len(groups), 2 if len(groups) in (2, 4) else 3, 2.5)
    line_key = "estimator" if several else "scenario"
    names = table[line_key].unique()
    style_of = dict(zip(names, styles(len(names)), strict=True))
    for ax, (title, rows) in zip(axes, groups, strict=True):
        for name, line in split(rows.sort_values("T", kind="stable"), [line_key]):
            style = style_of[name]
            band(ax, line["T"], line[measure], line[f"{measure}_mcse"], name, style)
            if line["theory_trusted"].any():
                for part, dashes in ((line, ":"), (line[line["theory_trusted"]], "--_")):
                    ax.plot(part["T"], part[f"{measure}_theory"], dashes, color="k", linewidth=0.7)
        log_axis(ax, "x", rows["T"])
        log_axis(ax, "y")
        ax.set(xlabel="T (bins)", ylabel=words, title=wrap(title, 30))
    if table["theory_trusted"].any():
        axes[-1].plot([], [], "--", color="k", linewidth=0.7, label="theory")
    legend_below(figure, axes)
    return Picture(measure, f"{caption} {BANDS} {THEORY}{omitted}", figure)


def _heat_maps(table: pd.DataFrame) -> Picture:
    groups, omitted = thin(split(table, ["scenario", *varying(table, ["estimator"])]), MAX_PANELS)
    figure, axes = panels(len(groups), 2, 2.1)
    for ax, (title, rows) in zip(axes, groups, strict=True):
        grid = rows.pivot(index="epsilon", columns="T", values="correct")
        image = ax.imshow(grid, vmin=0, vmax=1, cmap="viridis", aspect="auto", interpolation="none")
        for axis, values in ((ax.xaxis, grid.columns), (ax.yaxis, grid.index)):
            at = range(0, len(values), -(-len(values) // MAX_LABELLED))
            axis.set_ticks(at, [f"{values[k]:{'d' if axis is ax.xaxis else '.2g'}}" for k in at])
        ax.set(xlabel="T (bins)", ylabel="ε", title=wrap(title, 45))
        if max(grid.shape) <= MAX_LABELLED:
            for (row, column), value in np.ndenumerate(grid.to_numpy()):
                colour = "black" if value > 0.55 else "white"
                ax.text(column, row, f"{value:.3f}", ha="center", va="center", color=colour)
    figure.colorbar(image, ax=axes, label="proportion correct", aspect=30)
    caption = (
        "Proportion of pairs whose presence or absence is identified correctly. No Monte Carlo "
        f"standard error exceeds {table['correct_mcse'].max():.2g}.{omitted}"
    )
    return Picture("identification", caption, figure)


def _matrices(table: pd.DataFrame) -> Picture:
    table = at_longest(table)
    table = table[table["estimator"] == table["estimator"].iloc[0]]
    groups, omitted = thin(split(table, ["scenario"]), 4)
    count = len(groups)
    figure, axes = panels(2 * count, max(count, 2), 1.85 if count > 2 else 3.0)
    for k, (title, rows) in enumerate(groups):
        limit = max(rows["weight"].abs().max(), rows["bias"].abs().fillna(0).max(), 0.1)
        both = [axes[k], axes[k + count]]
        for ax, words, shift in zip(both, ("true", "estimated"), (0, rows["bias"]), strict=True):
            grid = rows.assign(value=rows["weight"] + shift).pivot(
                index="pre", columns="post", values="value"
            )
            values = np.where(np.eye(len(grid)), 0, grid)
            image = weight_map(ax, values, 1.15 * limit, grid.index)
            ax.set(title=wrap(f"{title}, {words}", 22), xlabel="post", ylabel="" if k else "pre")
        place = "bottom" if count > 1 else "right"
        figure.colorbar(image, ax=both, location=place, shrink=0.8, aspect=14, label="weight")
    caption = (
        f"True weights, and the mean of the unflagged {table['estimator'].iloc[0]} estimates at "
        f"T = {table['T'].iloc[0]}. Grey: every fit of that neuron was flagged.{omitted}"
    )
    return Picture("matrices", caption, figure)


def _methods(table: pd.DataFrame) -> Picture:
    """Each rule's score in each scenario. Of an epsilon grid, the value that did best there."""
    keys = [*varying(table, ["estimator"]), "selector"]
    groups, omitted = thin(split(table, ["scenario"]), MAX_PANELS)
    names = [name for name, _ in split(table, keys)]
    lengths, _ = thin(sorted(table["T"].unique()), 4)
    figure, axes = panels(len(groups), 4, 0.17 * len(names) + 0.8, sharey=True)
    for ax, (title, rows) in zip(axes, groups, strict=True):
        for length, style in zip(lengths, styles(len(lengths)), strict=True):
            rules = split(rows[rows["T"] == length], keys)
            best = pd.DataFrame([one.loc[one["correct"].idxmax()] for _, one in rules])
            if rules:
                x, half = best["correct"], BAND * best["correct_mcse"]
                at = [names.index(name) for name, _ in rules]
                ax.hlines(at, x - half, x + half, color=style["color"])
                ax.plot(x, at, linestyle="", label=f"T = {length}", **style)
        ax.set(title=wrap(title, 18), xlabel="correct")
        ax.grid(axis="y", color="0.92")
        ax.set_axisbelow(True)
    axes[0].set_yticks(range(len(names)), names)
    axes[0].set_ylim(len(names) - 0.5, -0.5)
    legend_below(figure, axes)
    caption = "Proportion of pairs identified correctly, with 95% Monte Carlo intervals."
    if table["epsilon"].nunique() > 1:
        caption += " The sensitivity rule is shown at its best ε, which only the truth reveals."
    return Picture("methods", caption + omitted, figure)


def published_mse(comparison: pd.DataFrame) -> Iterator[Picture]:
    rows = comparison[(comparison["measure"] == "mse") & (comparison["ours"] > 0)]
    if rows.empty:
        return
    rows = rows[rows["estimator"] == rows["estimator"].iloc[0]]
    groups = split(rows, ["scenario"])
    figure, axes = panels(len(groups), 3, 2.4)
    for ax, (title, cells) in zip(axes, groups, strict=True):
        values = cells[["ours", "published"]].to_numpy()
        ends = np.array([values.min() / 1.5, values.max() * 1.5])
        spread = np.exp(BAND * (cells["difference_mcse"] / cells["ours"]).fillna(0).median())
        ax.fill_between(ends, ends / spread, ends * spread, color="0.9", linewidth=0)
        ax.plot(ends, ends, color="0.4", linewidth=0.7)
        lengths = split(cells, ["T"])
        for (name, points), style in zip(lengths, styles(len(lengths)), strict=True):
            ax.plot(points["published"], points["ours"], ls="", ms=2.5, label=name, **style)
        ax.set(xlim=ends, ylim=ends, title=title, xlabel="published MSE", ylabel="reproduced MSE")
        log_axis(ax, "x", 10.0 ** np.arange(np.ceil(np.log10(ends[0])), np.log10(ends[1])))
        log_axis(ax, "y", ax.get_xticks())
    legend_below(figure, axes)
    caption = (
        "Published against reproduced MSE, a point per weight and T. The grey band is the typical "
        "95% range of Monte Carlo error on both sides."
    )
    yield Picture("published_mse", caption, figure)
