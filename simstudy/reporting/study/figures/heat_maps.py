"""Draw a measure over two keys, as coloured cells."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from simstudy.measures.known import measure_info
from simstudy.reporting.drawing import Style, panels, shorten, spaced_ticks, wrap
from simstudy.reporting.study.aggregate_view import marks_note
from simstudy.reporting.study.figures.curves import axis_label
from simstudy.reporting.study.grouping import is_quantity, split_by, thin_out
from simstudy.reporting.tables import format_value, with_error

MAX_PANELS = 8
MAX_NUMBERED_SIDE = 6  # a map with more rows or columns has no numbers in it
MAX_MARKED_CELLS = 400  # a map with more cells has no marks either
MAX_TICKS = 8
LIGHT_COLOURS_FROM = 0.55  # on the colour scale from 0 to 1; text on them is black


def draw_heat_maps(
    means: pd.DataFrame, measure: str, x: str, y: str, panel_keys: list[str]
) -> tuple[Figure, str]:
    """Draw a map for each combination of `panel_keys`, on one scale, and return a note too."""
    groups, panels_note = thin_out(split_by(means, panel_keys), MAX_PANELS)
    values = means["value"].dropna()
    scale = Normalize(values.min(), values.max()) if values.nunique() > 1 else Normalize()

    figure, axes = panels(len(groups), columns=2, height=2.1 if len(groups) > 1 else 2.8)
    for ax, (title, rows) in zip(axes, groups, strict=True):
        x_index, x_labels = _index_and_labels(rows, x)
        y_index, y_labels = _index_and_labels(rows, y)
        grid = np.full((len(y_labels), len(x_labels)), np.nan)
        grid[y_index, x_index] = rows["value"]
        image = ax.imshow(
            grid, "viridis", scale, aspect="auto", interpolation="none", origin="lower"
        )
        _set_ticks(ax.xaxis, x_labels)
        _set_ticks(ax.yaxis, y_labels)
        ax.set(xlabel=axis_label(x), ylabel=axis_label(y), title=wrap(title, 45))
        if len(rows) <= MAX_MARKED_CELLS:
            with_numbers = max(grid.shape) <= MAX_NUMBERED_SIDE
            _write_in_cells(ax, rows, x_index, y_index, scale, with_numbers)
    figure.colorbar(image, ax=axes, label=measure_info(measure).words, aspect=30)

    shows_errors = any(ax.texts and "(" in ax.texts[0].get_text() for ax in axes)
    if shows_errors:
        note = " Brackets hold the Monte Carlo error or, where all replicas agree, the 95% bound."
    else:
        note = f" No Monte Carlo error exceeds {means['mcse'].max():.2g}."
    note += marks_note(means, measure, mark="Cells with †")
    if means["value"].isna().any():
        note += " A white cell has no value."
    return figure, note + panels_note


def _index_and_labels(means: pd.DataFrame, key: str) -> tuple[np.ndarray, list[str]]:
    """Return each row's index along a key's axis, and the labels of that axis."""
    index, values = pd.factorize(means[key], sort=is_quantity(means, key), use_na_sentinel=False)
    return index, [format_value(value) for value in values.tolist()]


def _set_ticks(axis: Axis, labels: list[str]) -> None:
    ticks = spaced_ticks(len(labels), MAX_TICKS)
    crowded = isinstance(axis, XAxis) and sum(len(labels[tick]) + 2 for tick in ticks) > 44
    text_style: Style = {"rotation": 40, "ha": "right"} if crowded else {}
    axis.set_ticks(ticks, [shorten(labels[tick], 18) for tick in ticks], **text_style)


def _write_in_cells(
    ax: Axes,
    means: pd.DataFrame,
    x_index: np.ndarray,
    y_index: np.ndarray,
    scale: Normalize,
    with_numbers: bool,
) -> None:
    """Mark the cells with flagged fits (†) or failures (‡), and write their values if asked."""
    for x, y, mean in zip(x_index, y_index, means.itertuples(), strict=True):
        marks = ""
        if mean.flagged > 0:
            marks += "†"
        if mean.failed > 0:
            marks += "‡"
        text = marks
        if with_numbers:
            text = with_error(mean.value, mean.mcse, mean.low, mean.high)
            text = text.replace(" ", f"{marks}\n")  # the marks follow the value, above its error
            text = text.replace("–0", "–\n0")  # an interval is too wide for one line
        if text and np.isfinite(mean.value):
            colour = "black" if scale(mean.value) > LIGHT_COLOURS_FROM else "white"
            ax.text(x, y, text, ha="center", va="center", color=colour, size=6.5, linespacing=1)
