"""Figures of the methods side by side."""

from collections.abc import Mapping

import pandas as pd

from simstudy._support.errors import InputError
from simstudy.reporting.drawing import Style, wrap
from simstudy.reporting.names import Names
from simstudy.reporting.study.figures.arrangement import arrange, panel_grid
from simstudy.reporting.study.figures.canvas import Canvas, Drawn, Room
from simstudy.reporting.study.figures.curves import (
    dodge,
    draw_bars,
    draw_nominal,
    explain_missing,
    mark_points,
    marks_note,
)
from simstudy.reporting.view import Unavailable
from simstudy.study.analysis import keys
from simstudy.study.analysis.ranks import setting_keys

MAX_LENGTHS = 4
MAX_METHODS = 16  # with more, the paper's rule is shown at its usual epsilon only


def methods(canvas: Canvas, *, measure: str = "correct") -> Drawn:
    """Draw a measure of each method, side by side."""
    means, method_keys = _with_method_keys(canvas, canvas.means(measure))
    words = canvas.names.measure(measure)
    return _dot_plot(
        canvas, means, method_keys, words, f"{canvas.names.subject(measure)} of each method."
    )


def differences(canvas: Canvas, *, measure: str | None = None, reference: object = None) -> Drawn:
    """Draw each method's paired difference from a reference.

    `reference` is a method's label in the figure `methods`, or a dict of its keys. By default it is
    the first method, at the usual epsilon.
    """
    measure = measure or canvas.overall_measure
    means, method_keys = _with_method_keys(canvas, canvas.means(measure))
    candidates = means.drop_duplicates(method_keys)
    if len(candidates) < 2:
        raise Unavailable("it takes two methods")
    if not isinstance(reference, Mapping):
        # What cannot be typed, such as "ε = 10⁻⁴", may be given with plain numbers.
        typed = Names({"epsilon": "ε"}, as_typed=True).of_rows(candidates, method_keys)
        labels = [*typed, *canvas.names.of_rows(candidates, method_keys)]
        if reference is not None and reference not in labels:
            raise InputError(f"reference must be one of {'; '.join(typed)}, not {reference!r}.")
        chosen = keys.held(candidates, ["epsilon"], canvas.design)
        if reference is not None:
            chosen = candidates.iloc[[labels.index(str(reference)) % len(typed)]]
        reference = keys.constant(chosen[:1], method_keys)

    gaps = canvas.means(measure, reference=reference)
    gaps = keys.matching(gaps, {key: means[key].unique() for key in method_keys})
    if gaps["value"].isna().all():
        raise Unavailable("no two methods have a value on the same samples")
    words, name = canvas.names.measure(measure), canvas.names.setting(reference)
    caption = f"Each method less {name}, on the same samples: {words}."
    return _dot_plot(canvas, gaps, method_keys, f"{words}, less that of {name}", caption)


def _with_method_keys(canvas: Canvas, means: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return the means of methods that have room in a figure, and the keys that tell them apart."""
    settings = setting_keys(canvas.results)
    if keys.count_levels(means, keys.separating(means, settings, canvas.design)) > MAX_METHODS:
        means = keys.held(means, ["epsilon"], canvas.design)
    method_keys = keys.separating(means, settings, canvas.design)
    return means, method_keys or ["selector" if "selector" in means else "estimator"]


def _dot_plot(
    canvas: Canvas, means: pd.DataFrame, method_keys: list[str], xlabel: str, caption: str
) -> Drawn:
    """Draw a row for each method, in its colour, with a marker for each T."""
    order = canvas.by_importance(means["measure"].iloc[0])
    arrangement = arrange(
        canvas, means, Room(MAX_LENGTHS), axes=method_keys, lines=["T"], order=order
    )
    means, line_keys = arrangement.rows, arrangement.line_keys
    means = means.assign(y=keys.ordered_codes(means, method_keys, canvas.design))
    labels = canvas.names.of_rows(means.iloc[keys.first_rows(means["y"].to_numpy())], method_keys)
    styles = canvas.styles(means, line_keys)
    colour_key = "selector" if "selector" in means else "estimator"

    height = max((0.12 + 0.05 * len(styles)) * len(labels) + 0.7, 1.4)
    grid = panel_grid(canvas, arrangement._replace(rows=means), height, sharex=True, sharey=True)
    for ax, rows in zip(grid.axes, grid.tables, strict=True):
        for label, line in canvas.groups(rows, line_keys) if len(rows) else ():
            for name, dots in line.groupby(colour_key, sort=False):
                style: Style = styles[label] | {
                    "color": canvas.colour(colour_key, name),
                    "linestyle": "",
                }
                y = dots["y"].to_numpy() + dodge(list(styles).index(label), len(styles))
                draw_bars(ax.hlines, y, dots, style["color"])
                ax.plot(dots["value"], y, **style)
                mark_points(ax, dots["value"].to_numpy(), y, dots, style)
        draw_nominal(ax, rows, vertical=True)
        explain_missing(ax, rows)
        ax.grid(axis="y", color="0.92")
        ax.set_axisbelow(True)
        ax.locator_params(axis="x", nbins=4 if grid.columns < 3 else 3)
        ax.set_yticks(range(len(labels)), [wrap(label, 36) for label in labels])
        ax.set_ylim(len(labels) - 0.5, -0.5)
    for label, style in styles.items():
        grid.axes[0].plot([], [], style["marker"], color="0.3", label=label)
    grid.label_axes(xlabel)
    canvas.legend(grid.figure, grid.axes, order=list(styles))
    return grid.figure, caption + arrangement.note + marks_note(means)
