"""ROC and precision–recall curves: of any method's score, and of the paper's rule along ε."""

import pandas as pd
from matplotlib.axes import Axes

from simstudy.reporting.drawing import Style, explain_empty, log_axis
from simstudy.reporting.study.figures.arrangement import MAX_LINES, arrange, panel_grid
from simstudy.reporting.study.figures.canvas import Canvas, Drawn, Room
from simstudy.reporting.study.figures.curves import draw_bars, draw_line, mark_points, marks_note
from simstudy.reporting.view import Unavailable
from simstudy.study.analysis import keys
from simstudy.study.analysis.results import GRAPHS

MAX_METHODS = 24
_LIMITS: Style = {"xlim": (-0.03, 1.03), "ylim": (-0.03, 1.03)}
_OWN: Style = {"marker": "o", "markersize": 4, "linestyle": ""}
_HINDSIGHT: Style = {"marker": "*", "markersize": 7, "markerfacecolor": "none", "linestyle": ""}


def roc(canvas: Canvas) -> Drawn:
    """Draw each method's recall against its false positive rate, as its threshold falls."""
    return _curves(canvas, "ROC curves", x="false_positive_rate", y="recall")


def precision_recall(canvas: Canvas) -> Drawn:
    """Draw each method's precision against its recall, as its threshold falls."""
    return _curves(canvas, "Precision–recall curves", x="recall", y="precision")


def _curves(canvas: Canvas, title: str, x: str, y: str) -> Drawn:
    """Draw a panel for each setting, and in it a curve for each method."""
    if canvas.aggregate.manifest.intervals:
        raise Unavailable("the points of intervals are too many for a panel each")
    tables = canvas.aggregate.threshold_tables
    if not tables:
        raise Unavailable("no method gives a score")
    own = canvas.labelled(canvas.aggregate.tables[GRAPHS], GRAPHS, by=["epsilon"])
    parts = {name: canvas.labelled(tables[name], GRAPHS, by=["threshold"]) for name in tables}
    parts["own"] = own.drop(columns="epsilon", errors="ignore")
    points = pd.concat([rows.assign(kind=name) for name, rows in parts.items()], ignore_index=True)
    lines = [
        "selector",
        "estimator",
        *(k for k in canvas.design.free if k in own and own[k].isna().any()),
    ]
    arrangement = arrange(canvas, points, Room(MAX_METHODS), lines=lines, order=["scenario"])
    line_keys = arrangement.line_keys or ["selector"]
    styles = canvas.styles(arrangement.rows, line_keys)

    height = 1.9 if keys.count_levels(arrangement.rows, arrangement.panel_keys) > 2 else 3.0
    grid = panel_grid(canvas, arrangement, height, sharex=True, sharey=True)
    for ax, rows in zip(grid.axes, grid.tables, strict=True):
        for method, some in canvas.groups(rows, line_keys) if len(rows) else ():
            _draw_method(ax, some, x, y, styles[method], method)
        if rows[[x, y]].dropna().empty:
            explain_empty(ax, "not defined here")
        ax.set(**_LIMITS)
    grid.label_axes(canvas.names.measure(x), canvas.names.measure(y))
    grid.axes[-1].plot([], [], color="0.3", label="own threshold", **_OWN)
    grid.axes[-1].plot([], [], color="0.3", label="best in hindsight", **_HINDSIGHT)
    canvas.legend(grid.figure, grid.axes, order=list(styles))
    caption = (
        f"{title}: means over the replicas, at thresholds that all of them share. A dot is a "
        "method's own threshold, with 95% intervals. A star is the threshold with the highest "
        "Matthews correlation, which is known only in hindsight. A curve ends early where pairs "
        f"are undecided or have no score.{arrangement.note}"
    )
    return grid.figure, caption


def _draw_method(ax: Axes, rows: pd.DataFrame, x: str, y: str, style: Style, label: str) -> None:
    curve, own, best = (rows[rows["kind"] == kind] for kind in ("curves", "own", "hindsight"))
    colour = style["color"]
    ax.plot(curve[x], curve[y], style["linestyle"], color=colour, label=label, linewidth=1)
    ax.hlines(own[y], own[f"{x}_low"], own[f"{x}_high"], color=colour, alpha=0.4, lw=0.7)
    ax.vlines(own[x], own[f"{y}_low"], own[f"{y}_high"], color=colour, alpha=0.4, lw=0.7)
    # The dot of a broken line has a dark rim, which tells it from that of the solid one.
    rim = colour if style["linestyle"] == "-" else "black"
    ax.plot(own[x], own[y], color=colour, markeredgecolor=rim, markeredgewidth=0.6, **_OWN)
    ax.plot(best[x], best[y], color=colour, markeredgewidth=0.6, **_HINDSIGHT)


def along_epsilon(canvas: Canvas) -> Drawn:
    """Draw the paper's rule along epsilon: proportion correct, ROC and precision–recall."""
    correct = canvas.means("correct")
    if not keys.varying(correct, ["epsilon"]):
        raise Unavailable("it takes the sensitivity rule at several values of epsilon. See roc")
    correct = correct.dropna(subset="epsilon").sort_values("epsilon", kind="stable")
    order = canvas.by_importance("correct")
    arrangement = arrange(canvas, correct, Room(MAX_LINES, 1, 1), axes=["epsilon"], order=order)
    styles = canvas.styles(arrangement.rows, arrangement.line_keys)

    figure, axes = canvas.panels(3, canvas.columns(3), 2.4, arrangement.note)
    trade_offs = {axes[1]: ("false_positive_rate", "recall"), axes[2]: ("recall", "precision")}
    for label, line in canvas.groups(arrangement.rows, arrangement.line_keys):
        style: Style = styles[label] | {"markersize": 2}
        draw_line(axes[0], line["epsilon"].to_numpy(), line, label, style, with_band=True)
        for ax, names in trade_offs.items():
            x, y = (canvas.means(name).loc[line.index] for name in names)
            ax.plot(x["value"], y["value"], **style)
            draw_bars(ax.hlines, y["value"].to_numpy(), x, style["color"])
            draw_bars(ax.vlines, x["value"].to_numpy(), y, style["color"])
            mark_points(ax, x["value"].to_numpy(), y["value"].to_numpy(), y, style)
    log_axis(axes[0], "x", arrangement.rows["epsilon"])
    axes[0].set(xlabel=canvas.names.key("epsilon"), ylabel=canvas.names.measure("correct"))
    for ax, names in trade_offs.items():
        xlabel, ylabel = map(canvas.names.measure, names)
        ax.set(xlabel=xlabel, ylabel=ylabel, **_LIMITS)
    canvas.legend(figure, axes[:1], order=list(styles))
    caption = (
        f"The sensitivity rule along the grid of ε.{arrangement.note} The best ε is known only in "
        f"hindsight.{marks_note(arrangement.rows)}"
    )
    return figure, caption
