"""Where and how a figure is drawn: on whose axes, at what size, and in which colours."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy.reporting.drawing import (
    MARKERS,
    Style,
    characters_in,
    is_customised,
    legend_below,
    legend_entries,
    palette,
    panels,
    wrap,
)
from simstudy.reporting.view import View, by_text, listed
from simstudy.study.analysis import keys
from simstudy.study.design import value_text

DASHES = ("-", "--", ":", "-.")
NEUTRAL = "0.25"  # the colour of a line to which the key of the colours does not apply
MIN_PANEL = (1.6, 1.3)  # inches, in a figure of a given size
MAX_SIZE = 100  # inches
NOTE_LINE_HEIGHT = 0.13  # inches

Drawn = tuple[Figure, str]  # a figure, and its caption


class Room(NamedTuple):
    """How much a figure can show. A limit of 1 means that it has no such role."""

    lines: int = 1
    columns: int = 4
    rows: int = 4


@dataclass(frozen=True, eq=False)
class Canvas(View):
    """A view of a study, with the user's wishes for a figure of it."""

    OPTIONS: ClassVar = ("ax", "figsize", "labels", "colours", "note")
    axes: Sequence[Axes] = ()
    figsize: tuple[float, float] | None = None
    colours: Mapping[str, Any] = field(default_factory=dict)
    with_note: bool = True

    @classmethod
    def of(cls, view: View, options: Mapping[str, Any]) -> tuple["Canvas", dict[str, Any]]:
        """Return the canvas for a user's options, and the options that are not about it."""
        given = options.get("ax")
        axes = listed(given.ravel() if isinstance(given, np.ndarray) else given)
        if not all(isinstance(ax, Axes) for ax in axes):
            raise InputError("ax must be matplotlib's Axes, or a list of them.")
        size = [checks.number("figsize", x, 1, MAX_SIZE) for x in listed(options.get("figsize"))]
        if len(size) not in (0, 2) or (size and axes):
            raise InputError("figsize is a width and a height in inches, for a figure without ax.")
        colours = by_text("colours", options.get("colours"), lambda colour: colour)
        for name, colour in colours.items():
            if not is_color_like(colour):
                raise InputError(f"colours: {colour!r} of {name} is none. Try black or #0072B2.")
        with_note = checks.boolean("note", options.get("note", True))
        figsize = (size[0], size[1]) if size else None
        canvas = cls(view.aggregate, view.where, view.names, axes, figsize, colours, with_note)
        return canvas, {name: options[name] for name in options if name not in cls.OPTIONS}

    def room(self, wanted: Room) -> Room:
        """Return as much of the room that a figure wants as the user's axes or size allow."""
        if self.axes:
            return Room(wanted.lines, len(self.axes) if wanted.columns > 1 else 1, 1)
        if not self.figsize:
            return wanted
        columns, rows = (max(int(a / b), 1) for a, b in zip(self.figsize, MIN_PANEL, strict=True))
        return Room(wanted.lines, min(wanted.columns, columns), min(wanted.rows, rows))

    def columns(self, wanted: int) -> int:
        """Return how many of so many columns of panels stay legible."""
        return min(wanted, max(int(self.figsize[0] / MIN_PANEL[0]), 1)) if self.figsize else wanted

    def panels(
        self, count: int, columns: int, height: float, note: str = "", **options: Any
    ) -> tuple[Figure, list[Axes]]:
        """Return the user's axes, or those of `drawing.panels`, under a note on what is held."""
        note = note.strip() if self.with_note else ""
        if self.axes:
            if count > len(self.axes):
                raise InputError(
                    f"This figure has {count} panels. Give ax as many axes, leave it out, or keep "
                    "one value of the key that makes them."
                )
            first = self.axes[0]
            if note:
                text = wrap(note, characters_in(first.bbox.width / first.figure.dpi, "small"))
                above = (0, 2 * matplotlib.rcParams["font.size"] if count > 1 else 4)
                place: Style = {"xycoords": "axes fraction", "textcoords": "offset points"}
                first.annotate(text, (0, 1), above, size="small", va="bottom", **place)
            return first.figure.figure, list(self.axes[:count])
        figure, axes = panels(count, columns, height, **options)
        if self.figsize or (count == 1 and is_customised("figure.figsize")):
            figure.set_size_inches(self.figsize or matplotlib.rcParams["figure.figsize"])
        if note:
            text = wrap(note, characters_in(figure.get_figwidth(), "small"))
            figure.suptitle(text, size="small", color=NEUTRAL)
            if not self.figsize:
                n_lines = len(text.splitlines())
                figure.set_figheight(figure.get_figheight() + NOTE_LINE_HEIGHT * n_lines)
        return figure, axes

    def legend(self, figure: Figure, axes: Sequence[Axes], order: Sequence[str] = ()) -> None:
        """Name the labelled lines: under our own figure, or inside the user's first axes."""
        if not self.axes:
            legend_below(figure, axes, order)
        elif entries := legend_entries(axes, order):
            axes[0].legend(entries.values(), [f" {x}" if x[0] == "_" else x for x in entries])

    def colour(self, key: str, value: Any) -> Any:
        """Return the colour of a key's value, which is the same in every figure of the study."""
        if pd.isna(value):
            return NEUTRAL
        values = self._values(key) or [value]
        is_ordered = key in self.design.keys and self.design[key].is_quantity
        ours = palette(len(values), is_ordered)[values.index(value)]
        return self.colours.get(value_text(value), ours)

    def _values(self, key: str) -> list[Any]:
        return list(self.results.design[key].values) if key in self.design.keys else []

    def styles(self, rows: pd.DataFrame, line_keys: Sequence[str]) -> dict[str, Style]:
        """Return each line's style by its label, in order.

        The selector, or else the first key, sets the colour. The others set dashes and markers.
        """
        if not line_keys:  # a lone method has its colour too
            key = next(iter(keys.constant(rows, ["selector", "estimator"])), "scenario")
            return {"": {"color": self.colour(key, rows[key].iloc[0]), "marker": MARKERS[0]}}
        first, *others = sorted(line_keys, key=lambda key: key != "selector")
        lines = rows.iloc[keys.first_rows(keys.ordered_codes(rows, [first, *others], self.design))]
        variants = keys.ordered_codes(lines, others, self.design)
        has_variant = lines[others].notna().any(axis=1).to_numpy()
        values = self._values(first) or lines[first].unique().tolist()

        styles = {}
        labels = self.names.of_rows(lines, list(line_keys))
        for label, value, variant in zip(labels, lines[first], variants * has_variant, strict=True):
            place = 0 if pd.isna(value) else values.index(value)
            colour = (
                self.colour(first, value) if first in self.design.keys else palette(8)[place % 8]
            )
            marker = MARKERS[(variant if others else place) % len(MARKERS)]
            dashes = DASHES[(variant if others else place // len(MARKERS)) % len(DASHES)]
            styles[label] = {"color": colour, "marker": marker, "linestyle": dashes}
        return styles

    def along(self, rows: pd.DataFrame, key: str) -> tuple[np.ndarray, list[str]]:
        """Return each row's place along a key's axis, and the labels of that axis."""
        places = keys.ordered_codes(rows, [key], self.design)
        values = rows[key].iloc[keys.first_rows(places)]
        return places, [self.names.value(key, value) for value in values]

    def groups(self, rows: pd.DataFrame, by: Sequence[str]) -> list[tuple[str, pd.DataFrame]]:
        """Split rows by some keys, in the design's order, and label each group."""
        codes = keys.ordered_codes(rows, by, self.design)
        labels = self.names.of_rows(rows.iloc[keys.first_rows(codes)], list(by))
        groups = (rows.iloc[places] for places in keys.positions_by_code(codes))
        return list(zip(labels, groups, strict=False))


def even_columns(count: int, most: int) -> int:
    """Return up to `most` columns, so that the rows of `count` panels are about equally full."""
    return math.ceil(count / math.ceil(count / most))
