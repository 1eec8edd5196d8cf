"""The paper's Figure 1, and figures of the paper's numbers against ours."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simstudy._support.wording import format_percent
from simstudy.reporting.drawing import (
    BAND,
    BLUE,
    SKY_BLUE,
    VERMILION,
    Style,
    explain_empty,
    log_axis,
)
from simstudy.reporting.pivot import count_replicas
from simstudy.reporting.study.figures.arrangement import MAX_LINES, arrange, panel_grid
from simstudy.reporting.study.figures.canvas import Canvas, Drawn, Room
from simstudy.reporting.study.figures.curves import draw_curves
from simstudy.reporting.view import Unavailable
from simstudy.study.aggregator.published import SMALL_SCENARIOS
from simstudy.study.analysis import keys
from simstudy.study.analysis.results import FITS, GRAPHS

MAX_EPSILONS = 4


def figure_1(canvas: Canvas) -> Drawn:
    """Draw the distance against T in scenarios 1 to 3, with a line for each."""
    means = keys.matching(canvas.means("distance"), {"scenario": SMALL_SCENARIOS})
    if means["value"].isna().all():
        raise Unavailable("it takes a fit in one of the scenarios 1 to 3")
    arrangement = arrange(canvas, means, Room(MAX_LINES, 3, 3), axes=["T"], colour="scenario")
    grid, note = draw_curves(canvas, arrangement, "T")
    caption = (
        "Mean Euclidean distance between the estimated and the true weight matrix, against the "
        f"sample size T ({count_replicas(means['tried'])}).{note}"
    )
    for caveat, rows in means[means["caveat"] != ""].groupby("caveat"):
        caption += f" Up to T = {rows['T'].max()}, {caveat}."
    return grid.figure, caption


def published_mse(canvas: Canvas) -> Drawn:
    """Draw our MSE of each weight against the paper's, with a panel per scenario."""
    if "comparison" not in canvas.aggregate.tables:
        raise Unavailable("it belongs to simstudy paper")
    table = canvas.aggregate.tables["comparison"].query("measure == 'mse'")
    table = canvas.labelled(table, FITS, by=["pre", "post"])
    if not (table["ours"] > 0).any():
        raise Unavailable("no cell of the published MSE tables was run")
    arrangement = arrange(canvas, table, Room(MAX_LINES, 3, 3), colour="T", order=["scenario"])
    table, line_keys = arrangement.rows, arrangement.line_keys
    styles = canvas.styles(table, line_keys)

    grid = panel_grid(canvas, arrangement, height=2.4, max_columns=3)
    for ax, rows in zip(grid.axes, grid.tables, strict=True):
        shown = rows[rows["ours"] > 0]
        _draw_mse_panel(ax, shown, canvas.groups(shown, line_keys) if len(shown) else [], styles)
    grid.label_axes("published MSE", "reproduced MSE")
    canvas.legend(grid.figure, grid.axes, order=list(styles))

    caption = (
        "Published against reproduced MSE, a point per weight and T. The grey band is the typical "
        f"95% range of Monte Carlo error on both sides.{arrangement.note}"
    )
    if most_flagged := table["n_flagged"].max():
        caption += f" Open markers leave out flagged fits: up to {most_flagged:.0f} for a weight."
    return grid.figure, caption


def _draw_mse_panel(
    ax: Axes,
    comparison: pd.DataFrame,
    lines: list[tuple[str, pd.DataFrame]],
    styles: dict[str, Style],
) -> None:
    if comparison.empty:
        explain_empty(ax, "no weight has an MSE")
        return
    values = comparison[["ours", "published"]].to_numpy()
    limits = np.array([values.min() / 1.5, values.max() * 1.5])
    # On a log scale, the band around the diagonal is a constant factor.
    relative_error = (comparison["difference_mcse"] / comparison["ours"]).fillna(0).median()
    factor = np.exp(BAND * relative_error)
    ax.fill_between(limits, limits / factor, limits * factor, color="0.9", linewidth=0)
    ax.plot(limits, limits, color="0.4", linewidth=0.7)

    for label, rows in lines:
        style: Style = styles[label] | {"linestyle": "", "ms": 2.5}
        ax.plot(rows["published"], rows["ours"], label=label, **style)
        flagged = rows[rows["n_flagged"] > 0]
        if len(flagged):
            ax.plot(flagged["published"], flagged["ours"], mfc="white", mew=0.7, **style)

    ax.set(xlim=limits, ylim=limits)
    powers_of_ten = 10.0 ** np.arange(np.ceil(np.log10(limits[0])), np.log10(limits[1]))
    log_axis(ax, "x", powers_of_ten)
    log_axis(ax, "y", ax.get_xticks())


def published_spread(canvas: Canvas) -> Drawn:
    """Draw scenario 4's published proportions against those of networks drawn by its recipe."""
    if "published_spread" not in canvas.aggregate.tables:
        raise Unavailable("it belongs to experiment=s4_family")
    table = canvas.labelled(canvas.aggregate.tables["published_spread"], GRAPHS, by=["epsilon"])
    arrangement = arrange(canvas, table, Room(1, MAX_EPSILONS, 3), axes=["T"], order=["epsilon"])
    table = arrangement.rows
    replicas = canvas.labelled(canvas.aggregate.by_replica, GRAPHS, by=["epsilon", "replica"])
    labels = [key for key in canvas.design.keys if key in table]
    replicas = replicas.merge(table[labels])

    grid = panel_grid(canvas, arrangement, height=2.4, sharey=True)
    for ax, rows in zip(grid.axes, grid.tables, strict=True):
        _draw_spread_panel(ax, rows.sort_values("T"), replicas.merge(rows[labels]))
    grid.label_axes(canvas.names.key("T"), canvas.names.measure("correct"))
    canvas.legend(grid.figure, grid.axes)

    flagged = format_percent(replicas["flagged_share"].mean())
    caption = (
        f"Scenario 4's published proportions against {table['n_networks'].min()} networks drawn by "
        f"its recipe, with one sample of each. Of their fits {flagged} are flagged, and included."
    )
    return grid.figure, caption + arrangement.note


def _draw_spread_panel(ax: Axes, spread: pd.DataFrame, replicas: pd.DataFrame) -> None:
    """Draw one epsilon. `spread` has a row per T, in rising order."""
    positions = np.arange(len(spread))
    correct = replicas.groupby("T")["correct"]
    for tail, width, label in ((0, 0.8, "all networks"), (0.025, 4, "the middle 95%")):
        low, high = correct.quantile(tail), correct.quantile(1 - tail)
        ax.vlines(positions, low, high, color=SKY_BLUE, linewidth=width)
        ax.plot([], [], color=SKY_BLUE, linewidth=width, label=label)  # for the legend
    ax.plot(positions, spread["correct"], "_", color=BLUE, markersize=8, label="their mean")
    ax.plot(positions, spread["published"], "D", color=VERMILION, label="published")
    ax.set_xticks(positions, [str(length) for length in spread["T"]], size="small")
    ax.set_xlim(-0.5, len(spread) - 0.5)
