"""Figures of a method's power, and of the calibration of standard errors and p-values."""

import pandas as pd
from matplotlib.axes import Axes

from simstudy.reporting.pivot import count_replicas
from simstudy.reporting.study.figures.arrangement import MAX_LINES, arrange
from simstudy.reporting.study.figures.canvas import Canvas, Drawn, Room
from simstudy.reporting.study.figures.curves import draw_curves
from simstudy.reporting.view import Unavailable
from simstudy.study.aggregator import diagnostics
from simstudy.study.design import METHOD_KEYS


def power(canvas: Canvas, *, colour: str | None = None, facet: str | None = None) -> Drawn:
    """Draw the chance that a pair is selected against its true weight."""
    means = canvas.means("false_positive_rate")  # its rows have each test's alpha
    order = ["scenario", *canvas.by_importance("recall")]
    lines = ["selector", "estimator"] if canvas.compares_methods else ["T"]
    lines += [key for key in canvas.design.free if key in means and means[key].isna().any()]
    arrangement = arrange(
        canvas,
        _gridded(canvas, means),
        Room(MAX_LINES),
        colour=colour,
        facet=facet,
        lines=lines,
        order=order,
        hold=canvas.spare_keys,
    )
    rows = diagnostics.power(canvas.aggregate, arrangement.rows)
    if rows.empty:
        raise Unavailable("no method gave a graph")
    ylabel = canvas.names.labels.get("power", "probability of selection")
    grid, note = draw_curves(canvas, arrangement._replace(rows=rows), "true weight", ylabel)
    caption = (
        "Power: the probability that a pair is selected, against its true weight "
        f"({count_replicas(rows['n'])}). At weight 0 it is the type I error rate."
    )
    return grid.figure, caption + note


def calibration(canvas: Canvas, *, colour: str | None = None) -> Drawn:
    """Draw the distributions of standardised errors and of null p-values against the nominal."""
    means = _gridded(canvas, canvas.means("coverage"))
    lines = [key for key in METHOD_KEYS if key in means] + ["T"]
    arrangement = arrange(canvas, means, Room(MAX_LINES, 1, 1), colour=colour, lines=lines)
    rows = diagnostics.calibration(canvas.aggregate, arrangement.rows)
    if rows.empty:
        raise Unavailable("no unflagged fit has standard errors")
    arrangement = arrangement._replace(rows=rows, panel_keys=["distribution"])
    if len(canvas.axes) == 1:
        line_keys = [*arrangement.line_keys, "distribution"]
        arrangement = arrangement._replace(line_keys=line_keys, panel_keys=[])

    def add_diagonal(ax: Axes, _: pd.DataFrame) -> None:
        ax.plot([0, 1], [0, 1], color="0.3", linestyle="--", linewidth=0.7, zorder=1)

    grid, note = draw_curves(
        canvas, arrangement, "nominal probability", "observed probability", add_diagonal
    )
    caption = (
        "Calibration: the distribution of (estimate − truth) / SE against the standard normal, and "
        "that of the p-values of absent pairs against the uniform "
        f"({count_replicas(rows['n'])}). Both should follow the dashed diagonal."
    )
    return grid.figure, caption + note


def _gridded(canvas: Canvas, means: pd.DataFrame) -> pd.DataFrame:
    if canvas.aggregate.manifest.intervals:
        raise Unavailable("the points of intervals are too many for a curve each")
    return means
