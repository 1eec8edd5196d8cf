"""The paper's numbers against ours."""

import numpy as np

from simstudy.reporting.drawing import (
    BAND,
    COLOURS,
    Picture,
    legend_below,
    log_axis,
    panels,
    styles,
)
from simstudy.reporting.study.groups import narrow, split, thin, varying
from simstudy.reporting.study.view import Unavailable, View, percent


def published_mse(view: View) -> Picture:
    if "comparison" not in view.stored.tables:
        raise Unavailable("it belongs to simstudy paper")
    rows = view.table("comparison")
    rows = rows[(rows["measure"] == "mse") & (rows["ours"] > 0)]
    if rows.empty:
        raise Unavailable("no cell of the published MSE tables was run")
    rows, where = narrow(
        rows, varying(rows, [key for key in view.labels if key not in ("scenario", "T")])
    )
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
            if len(marked := points[points["n_flagged"] > 0]):
                ax.plot(
                    marked["published"],
                    marked["ours"],
                    ls="",
                    ms=2.5,
                    mfc="white",
                    mew=0.7,
                    **style,
                )
        ax.set(xlim=ends, ylim=ends, title=title, xlabel="published MSE", ylabel="reproduced MSE")
        log_axis(ax, "x", 10.0 ** np.arange(np.ceil(np.log10(ends[0])), np.log10(ends[1])))
        log_axis(ax, "y", ax.get_xticks())
    legend_below(figure, axes)
    caption = (
        "Published against reproduced MSE, a point per weight and T. The grey band is the typical "
        f"95% range of Monte Carlo error on both sides.{where}"
    )
    if most := rows["n_flagged"].max():
        caption += f" Open markers leave out flagged fits: up to {most:.0f} for a weight."
    return Picture("published_mse", caption, figure)


def published_spread(view: View) -> Picture:
    if "published_spread" not in view.stored.tables:
        raise Unavailable("it belongs to experiment=s4_family")
    table = view.table("published_spread")
    table, where = narrow(table, [key for key in view.keys(table) if key not in ("T", "epsilon")])
    labels = [key for key in view.labels if key in table]
    replicas = view.stored.by_replica.merge(table[labels])
    groups, omitted = thin(split(table, ["epsilon"]), 4)
    figure, axes = panels(len(groups), 4, 2.4, sharey=True)
    for ax, (title, rows) in zip(axes, groups, strict=True):
        rows, own = rows.sort_values("T"), replicas[replicas["epsilon"] == rows["epsilon"].iloc[0]]
        at, by_length = np.arange(len(rows)), own.groupby("T")["correct"]
        for tail, width, words in ((0, 0.8, "all networks"), (0.025, 4, "the middle 95%")):
            ends = by_length.quantile(tail), by_length.quantile(1 - tail)
            ax.vlines(at, *ends, color=COLOURS[5], linewidth=width)
            ax.plot([], [], color=COLOURS[5], linewidth=width, label=words)
        ax.plot(at, rows["correct"], "_", color=COLOURS[0], markersize=8, label="their mean")
        ax.plot(at, rows["published"], "D", color=COLOURS[1], label="published")
        ax.set_xticks(at, list(map(str, rows["T"])), size=7)
        ax.set(title=title, xlabel="T (bins)", xlim=(-0.5, len(rows) - 0.5))
    axes[0].set_ylabel("proportion correct")
    legend_below(figure, axes)
    caption = (
        f"Scenario 4's published proportions against {table['n_networks'].min()} networks drawn by "
        "its recipe, with one sample of each. Of their fits "
        f"{percent(replicas['flagged_share'].mean())} are flagged, and included.{where}{omitted}"
    )
    return Picture("published_spread", caption, figure)
