"""A measure over two keys, as coloured cells."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from simstudy.measures.known import known
from simstudy.reporting.drawing import Style, panels, shorten, wrap
from simstudy.reporting.study.figures.curves import axis_name
from simstudy.reporting.study.groups import is_quantity, split, thin
from simstudy.reporting.study.view import View
from simstudy.reporting.tables import plain, with_error

MAX_PANELS = 8
MAX_LABELLED = 6  # a map with more rows or columns has no numbers in it
MAX_TICKS = 8


def heat_maps(
    view: View, data: pd.DataFrame, measure: str, x: str, y: str, by: list[str]
) -> tuple[Figure, str]:
    """A panel per value of `by`, on one scale of colour. Returns the caption's end too."""
    groups, omitted = thin(split(data, by), MAX_PANELS)
    figure, axes = panels(len(groups), 2, 2.1 if len(groups) > 1 else 2.8)
    values = data["value"].dropna()
    scale = Normalize(*((values.min(), values.max()) if values.nunique() > 1 else (None, None)))
    for ax, (title, rows) in zip(axes, groups, strict=True):
        (columns, across), (lines, down) = _places(rows, x), _places(rows, y)
        grid = np.full((len(lines), len(columns)), np.nan)
        grid[down, across] = rows["value"]
        image = ax.imshow(
            grid, "viridis", scale, aspect="auto", interpolation="none", origin="lower"
        )
        for axis, names in ((ax.xaxis, columns), (ax.yaxis, lines)):
            at = range(0, len(names), -(-len(names) // MAX_TICKS))
            slanted = axis is ax.xaxis and sum(len(names[k]) + 2 for k in at) > 44
            pose: Style = {"rotation": 40, "ha": "right"} if slanted else {}
            axis.set_ticks(at, [shorten(names[k], 18) for k in at], **pose)
        ax.set(xlabel=axis_name(x), ylabel=axis_name(y), title=wrap(title, 45))
        _write_cells(ax, rows, across, down, scale, max(grid.shape) <= MAX_LABELLED)
    figure.colorbar(image, ax=axes, label=known(measure).words, aspect=30)
    words = " Brackets hold the Monte Carlo error or, where all replicas agree, the 95% bound."
    if not any(ax.texts and "(" in ax.texts[0].get_text() for ax in axes):
        words = f" No Monte Carlo error exceeds {data['mcse'].max():.2g}."
    blank = " A white cell has no value." * bool(data["value"].isna().any())
    return figure, words + view.marks(data, measure, "Cells with †") + blank + omitted


def _places(rows: pd.DataFrame, key: str) -> tuple[list[str], np.ndarray]:
    places, values = pd.factorize(rows[key], sort=is_quantity(rows, key), use_na_sentinel=False)
    return list(map(plain, values.tolist())), places


def _write_cells(
    axes: Axes, rows: pd.DataFrame, x: np.ndarray, y: np.ndarray, scale: Normalize, numbers: bool
) -> None:
    if len(rows) > 400:
        return
    for column, line, cell in zip(x, y, rows.itertuples(), strict=True):
        marks = "†" * (cell.flagged > 0) + "‡" * (cell.failed > 0)
        text = with_error(cell.value, cell.mcse, cell.low, cell.high).replace(" ", f"{marks}\n")
        text = text.replace("–0", "–\n0")  # an interval is too wide for one line
        if np.isfinite(cell.value) and (numbers or marks):
            colour = "black" if scale(cell.value) > 0.55 else "white"
            axes.text(
                column,
                line,
                text if numbers else marks,
                ha="center",
                va="center",
                color=colour,
                size=6.5,
                linespacing=1,
            )
