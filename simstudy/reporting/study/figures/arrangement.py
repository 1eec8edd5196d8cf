"""Decide what a figure does with each key: an axis, lines, columns, rows, or one value.

What does not fit is left out by whole keys or whole values, and is named.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy._support.errors import InputError
from simstudy.reporting.drawing import characters_in, wrap
from simstudy.reporting.names import MEASURE
from simstudy.reporting.study.figures.canvas import Canvas, Room, even_columns
from simstudy.study.analysis import keys
from simstudy.study.analysis.results import BORROWED
from simstudy.study.design import CONDITION, METHOD_KEYS, POINT

MAX_LINES = 12
FEW_LINES = 6  # keys other than the method's share the lines only while they make so few
MARGIN = 0.9  # inches of a figure's width that no panel has


class Arrangement(NamedTuple):
    """The rows that a figure draws, and the keys that make its lines and its panels."""

    rows: pd.DataFrame
    line_keys: list[str]
    panel_keys: list[str]  # that of the columns, and then any of the rows
    note: str  # on what is held fixed or left out


class PanelGrid(NamedTuple):
    """A figure with its panels, row after row."""

    figure: Figure
    axes: list[Axes]
    tables: list[pd.DataFrame]  # the rows that each panel draws
    columns: int

    def label_axes(self, x: str, y: str = "") -> None:
        """Name the x axis under each column, and the y axis beside each row."""
        for ax in self.axes[-self.columns :]:
            ax.set_xlabel(wrap(x, _title_width(self.figure, self.columns)))
        for ax in self.axes[:: self.columns] if y else ():
            ax.set_ylabel(wrap(y, 28))


def arrange(
    canvas: Canvas,
    rows: pd.DataFrame,
    room: Room,
    *,
    axes: Sequence[str] = (),
    colour: str | None = None,
    facet: str | None = None,
    lines: Sequence[str] = (),
    order: Sequence[str] = (),
    hold: Sequence[str] = (),
) -> Arrangement:
    """Give each key that varies a role in a figure, and hold fixed those that get none.

    Parameters
    ----------
    rows
        One for each point that could be drawn.
    room
        The most lines, columns and rows of panels. A lone key of panels may fill all the rows.
    axes, colour, facet
        The keys that each panel shows in full, and those that a user chose for lines and panels.
    lines
        The keys that should make lines rather than panels.
    order
        The keys that get a role first.
    hold
        Keys to hold fixed even if there is room.
    """
    for key in filter(None, [*axes, colour, facet]):
        if not isinstance(key, str) or key not in rows:
            raise InputError(f"This measure does not depend on {canvas.design[key].name}.")
    design, room = canvas.design, canvas.room(room)
    line_keys, panel_keys = [colour] if colour else [], [facet] if facet else []
    n_panel_keys = (room.columns > 1) + (room.rows > 1)

    def unplaced() -> list[str]:
        needed = keys.separating(rows, [*axes, *line_keys, *panel_keys], design)
        return [key for key in needed if key != POINT]

    rows = keys.held(rows, [key for key in hold if key in unplaced()], design)
    for key in dict.fromkeys([*lines, *order, *design.keys]):
        if key not in unplaced():
            continue
        has_panel = len(panel_keys) < n_panel_keys and _is_crossed(rows, key, axes)
        is_of_method = key in METHOD_KEYS or rows[key].isna().any()
        n_lines = keys.count_levels(rows, [*line_keys, key])
        has_line = not line_keys or n_lines <= (room.lines if is_of_method else FEW_LINES)
        if room.lines > 1 and has_line and (key in lines or not has_panel):
            line_keys.append(key)
        elif has_panel:
            panel_keys.append(key)
        else:
            rows = keys.held(rows, [key], design)
    for key in panel_keys:
        rows = keys.spread(rows, key)

    limits = [room.columns, room.rows] if len(panel_keys) > 1 else [room.columns * room.rows]
    note = ""
    for role, limit in [
        (line_keys, room.lines),
        *zip(([k] for k in panel_keys), limits, strict=False),
    ]:
        rows, thinned = thinned_out(canvas, rows, role, limit)
        note += thinned
    placed = [*axes, *line_keys, *panel_keys]
    note = canvas.held_note(rows, besides=panel_keys) + note + _followers_note(canvas, rows, placed)
    note += canvas.controls_note(rows.get("measure", ()))
    return Arrangement(rows, line_keys, panel_keys, note + _borrowed_note(rows))


def _is_crossed(rows: pd.DataFrame, key: str, axes: Sequence[str]) -> bool:
    """Whether panels for a key would each show more than one place on the axes, if any has more."""
    return not axes or keys.count_levels(rows, [key, *axes]) > keys.count_levels(rows, [key])


def thinned_out(
    canvas: Canvas, rows: pd.DataFrame, by: Sequence[str], limit: int
) -> tuple[pd.DataFrame, str]:
    """Keep up to `limit` evenly spaced values of some keys, with a note if others are left out."""
    codes = keys.ordered_codes(rows, by, canvas.design)
    if (count := codes.max(initial=0) + 1) <= limit:
        return rows, ""
    names = " with ".join(map(canvas.names.key, by))
    shown = np.linspace(0, count - 1, limit).round()
    return rows[np.isin(codes, shown)], f" {limit} of the {count} values of {names} are shown."


def _followers_note(canvas: Canvas, rows: pd.DataFrame, placed: list[str]) -> str:
    """Name the keys that change with the placed ones, though no label gives their values."""
    hidden = [key for key in keys.varying(rows, canvas.design.keys) if key not in (*placed, POINT)]
    if CONDITION in placed:
        hidden = [key for key in hidden if CONDITION not in canvas.design[key].follows]
    hidden = [canvas.names.key(key) for key in hidden if key != CONDITION]
    return f" The points also differ in {', '.join(hidden)}." if hidden else ""


def _borrowed_note(rows: pd.DataFrame) -> str:
    if "caveat" not in rows or not (is_borrowed := rows["caveat"] == BORROWED).any():
        return ""
    names = ", ".join(rows.loc[is_borrowed, "estimator"].unique())
    return f" The standard errors of {names} are borrowed from the likelihood."


def panel_grid(
    canvas: Canvas, arrangement: Arrangement, height: float, max_columns: int = 4, **options: Any
) -> PanelGrid:
    """Make the arrangement's panels. `options` go to `Figure.subplots`.

    Columns are named above the first row, and rows to the right of the last column.
    """
    rows, _, panel_keys, _ = arrangement
    column_key, row_key = panel_keys[:1], panel_keys[1:]
    titles = [title for title, _ in canvas.groups(rows, column_key)]
    cells = []
    for row_title, some in canvas.groups(rows, row_key):
        by_title = dict(canvas.groups(some, column_key))
        cells += [(title, row_title, by_title.get(title, rows[:0])) for title in titles]
    columns = len(titles) if row_key else even_columns(len(cells), canvas.columns(max_columns))
    figure, axes = canvas.panels(len(cells), columns, height, arrangement.note, **options)

    for index, (ax, (title, row_title, _)) in enumerate(zip(axes, cells, strict=True)):
        if title and (index < columns or not row_key) and column_key != [MEASURE]:
            ax.set_title(wrap(title, _title_width(figure, columns)))
        if row_key and index % columns == columns - 1:
            place: Any = {"xycoords": "axes fraction", "textcoords": "offset points"}
            text = wrap(row_title, characters_in(height - 0.3))
            ax.annotate(text, (1, 0.5), (6, 0), rotation=-90, va="center", ma="center", **place)
    for ax in axes[-columns:]:
        ax.tick_params(labelbottom=True)  # a shared axis would leave those above a gap without
    return PanelGrid(figure, axes, [table for *_, table in cells], columns)


def _title_width(figure: Figure, columns: int) -> int:
    """Return how many characters fit above one of these columns."""
    return max(characters_in((figure.get_figwidth() - MARGIN) / columns) - 1, 8)
