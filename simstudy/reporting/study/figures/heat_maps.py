"""Draw a measure over two keys, as coloured cells."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.colors import Normalize
from matplotlib.image import AxesImage

from simstudy.reporting.drawing import Style, characters_in, spaced_ticks, wrap
from simstudy.reporting.study.figures.arrangement import arrange, panel_grid
from simstudy.reporting.study.figures.canvas import Canvas, Drawn, Room
from simstudy.reporting.study.figures.curves import is_lacking, marks_note, short_names
from simstudy.reporting.study.figures.measures import facets
from simstudy.reporting.study.figures.methods import methods
from simstudy.reporting.tables import with_error
from simstudy.reporting.view import Unavailable
from simstudy.study.analysis import keys

ROOM = Room(columns=3, rows=4)
MAX_NUMBERED_SIDE = 6  # a map with more rows or columns has no numbers in it
NUMBER_WIDTH = 10  # characters that a cell needs for its numbers
MAX_MARKED_CELLS = 400  # a map with more cells has no marks either
MAX_TICKS = 8
DARK = 1.35  # the sum of red, green and blue below which a cell's text is white


def identification(canvas: Canvas, *, measure: str = "correct") -> Drawn:
    """Draw the paper's table over T and epsilon or, with no epsilon, the methods side by side.

    If epsilon changes with T, it is a curve along T.
    """
    means = canvas.means(measure)
    if "epsilon" not in means or means["epsilon"].isna().all():
        return methods(canvas, measure=measure)
    if not _are_crossed(means.dropna(subset="epsilon"), "T", "epsilon"):
        return facets(canvas, measure=measure, x="T")
    return heatmap(canvas, measure=measure, x="T", y="epsilon")


def _are_crossed(means: pd.DataFrame, x: str, y: str) -> bool:
    return keys.count_levels(means, [x, y]) == means[x].nunique() * means[y].nunique()


def heatmap(
    canvas: Canvas, *, measure: str = "correct", x: str | None = None, y: str | None = None
) -> Drawn:
    """Draw a measure over two keys that were crossed, on one scale, with panels for the others."""
    if canvas.aggregate.manifest.intervals:
        raise Unavailable("the points of intervals form no grid. See pair_map")
    means, design = canvas.means(measure), canvas.design
    order = canvas.by_importance(measure)
    free = keys.varying(means, [key for key in order if key in design.free and key not in (x, y)])
    if len(free) < [x, y].count(None):
        raise Unavailable("it takes two keys that were crossed")
    x, y = design[x or free.pop(0)].name, design[y or free.pop(0)].name
    means = means.dropna(subset=[key for key in (x, y) if key in means])
    arrangement = arrange(canvas, means, ROOM, axes=[x, y], order=order, hold=canvas.spare_keys)
    if not _are_crossed(arrangement.rows, x, y):
        raise Unavailable(f"{x} and {y} vary together, and were not crossed. See facets")

    (across, x_labels), (up, y_labels) = (canvas.along(arrangement.rows, key) for key in (x, y))
    x_labels, numbered = short_names(x_labels)
    means = arrangement.rows.assign(across=across, up=up)
    arrangement = arrangement._replace(rows=means, note=arrangement.note + numbered)
    values = means["value"].dropna()
    scale = Normalize(values.min(), values.max()) if values.nunique() > 1 else Normalize()

    height = 1.9 if arrangement.panel_keys else 2.8
    grid = panel_grid(canvas, arrangement, height, ROOM.columns, sharex=True, sharey=True)
    width = characters_in(grid.figure.get_figwidth() - 1.2, "small") // grid.columns
    with_numbers = len(y_labels) <= MAX_NUMBERED_SIDE and NUMBER_WIDTH * len(x_labels) <= width
    for ax, rows in zip(grid.axes, grid.tables, strict=True):
        cells = np.full((len(y_labels), len(x_labels)), np.nan)
        cells[rows["up"], rows["across"]] = rows["value"]
        image = ax.imshow(cells, norm=scale, aspect="auto", interpolation="none", origin="lower")
        _set_ticks(ax.xaxis, x_labels, room=int(0.8 * width))
        _set_ticks(ax.yaxis, y_labels)
        if len(rows) <= MAX_MARKED_CELLS:
            _write_in_cells(ax, rows, image, with_numbers)
    grid.label_axes(canvas.names.key(x), canvas.names.key(y))
    words = canvas.names.measure(measure)
    grid.figure.colorbar(image, ax=grid.axes, label=words, aspect=30, pad=0.03)

    note = f" No Monte Carlo standard error exceeds {means['mcse'].max():.2g}."
    if with_numbers:
        note = " Monte Carlo standard errors are in parentheses, and 95% intervals in brackets."
    note += marks_note(means, flagged="†", lacking="‡")
    if means["value"].isna().any():
        note += " A white cell has no value."
    subject = (
        f"{canvas.names.subject(measure)} over {canvas.names.key(x)} and {canvas.names.key(y)}."
    )
    return grid.figure, subject + arrangement.note + note


def _set_ticks(axis: Axis, labels: list[str], room: int = 0) -> None:
    """Label the cells along an axis, aslant if an x axis has no `room` for their characters."""
    ticks = spaced_ticks(len(labels), MAX_TICKS)
    crowded = isinstance(axis, XAxis) and sum(len(labels[tick]) + 2 for tick in ticks) > room
    text_style: Style = {"rotation": 40, "ha": "right"} if crowded else {}
    axis.set_ticks(ticks, [wrap(labels[tick], 24) for tick in ticks], **text_style)


def _write_in_cells(ax: Axes, means: pd.DataFrame, image: AxesImage, with_numbers: bool) -> None:
    """Mark the cells with flagged fits (†) or other omissions (‡), and write values if asked."""
    for mean, lacks in zip(means.to_dict("records"), is_lacking(means), strict=True):
        text = "†" * bool(mean["flagged"] > 0) + "‡" * bool(lacks)
        if with_numbers:
            number = with_error(mean["value"], mean["mcse"], mean["low"], mean["high"])
            # The marks follow the value, above its error.
            text = number.replace(" ", f"{text}\n", 1).replace(", ", ",")
        is_dark = np.isfinite(mean["value"]) and sum(image.to_rgba(mean["value"])[:3]) < DARK
        text = "withheld" if mean["withheld"] and with_numbers else text
        place: Style = {"ha": "center", "va": "center", "linespacing": 0.9}
        ax.text(
            mean["across"], mean["up"], text, color="w" if is_dark else "k", size="small", **place
        )
