"""Figures of how the measures depend on the keys of a grid."""

import re

import pandas as pd
from matplotlib.figure import Figure

from simstudy._support.errors import InputError
from simstudy.measures.known import measure_info
from simstudy.reporting.drawing import (
    Picture,
    Style,
    explain_empty,
    legend_below,
    panels,
    wrap,
)
from simstudy.reporting.study.aggregate_view import Unavailable, View, marks_note
from simstudy.reporting.study.figures.curves import (
    INTERVALS_NOTE,
    MAX_LINES,
    axis_label,
    categories_of,
    draw_curves,
    line_styles,
    set_x_ticks,
    set_y_scale,
)
from simstudy.reporting.study.figures.heat_maps import draw_heat_maps
from simstudy.reporting.study.grouping import (
    METHOD_KEYS,
    distinct,
    hold_fixed,
    is_quantity,
    split_by,
    thin_out,
    varying_keys,
)
from simstudy.reporting.tables import capitalise

MAX_FACETS = 12
MEASURES_PER_ROW = 3
_ESTIMATION_MEASURES = ("mse", "rms_bias", "coverage", "flagged_share")
_SELECTION_MEASURES = ("correct", "false_positive_rate", "false_negative_rate", "mcc")
_FILLER_MEASURES = ("false_discovery_rate", "precision", "pr_auc")


def measures_against_key(view: View, *, x: str) -> Picture:
    """Draw the main measures against one key, with a line per combination of the others."""
    view.check_keys(x)
    # The rows of a measure of selection have every key, so they decide the lines of all panels.
    selection = _presets_that_sweep(view.means("correct"), x)
    fixed_keys = [] if x == "epsilon" else ["epsilon"]
    line_keys = view.varying_keys(selection, besides=[x, "epsilon"])
    if x != "T" and len(split_by(selection, line_keys)) > MAX_LINES / 2:
        fixed_keys.append("T")
    selection, fixed_note = hold_fixed(selection, fixed_keys)
    line_keys = varying_keys(selection, line_keys)
    styles, lines_note = line_styles(selection, line_keys)
    categories, categories_note = categories_of(selection, x)

    measures = _main_measures(view, x)
    height = 1.9 + (0.3 if categories else 0)  # their labels need room
    figure, axes = panels(len(measures), columns=MEASURES_PER_ROW, height=height)
    marks = []
    for ax, measure in zip(axes, measures, strict=True):
        means, _ = hold_fixed(_presets_that_sweep(view.means(measure), x), fixed_keys)
        if measure == "flagged_share" and not means["value"].any():
            explain_empty(ax, "no fit is flagged")
        else:
            panel_line_keys = [key for key in line_keys if key in means]
            panel_styles = _styles_for_fewer_keys(selection, line_keys, styles, panel_line_keys)
            draw_curves(ax, means, x, panel_line_keys, panel_styles, categories)
        set_x_ticks(ax, selection, x, categories)
        set_y_scale(ax, means, measure)
        ax.set_ylabel(wrap(measure_info(measure).words, 28))
        marks.append(means[["flagged", "failed"]])
    for ax in axes[:-MEASURES_PER_ROW]:
        ax.tick_params(labelbottom=not categories)
    for ax in axes[-MEASURES_PER_ROW:]:
        ax.set_xlabel(axis_label(x))
    legend_below(figure, [axes[measures.index("correct")]])

    flagged_note = marks_note(pd.concat(marks), "correct")
    flagged_note = flagged_note.replace("include", "leave out (MSE, bias, coverage) or include")
    caption = f"Measures against {x}.{fixed_note}{INTERVALS_NOTE}"
    caption += flagged_note + lines_note + categories_note
    if not view.weights_comparable:
        caption += (
            " The errors of the weights are not drawn: the generator is not the fitted model."
        )
    return Picture(file_names(view.keys)[x], caption, figure)


def file_names(keys: list[str]) -> dict[str, str]:
    """Name each key's figure, so that the names are safe in a path and differ beyond their case."""
    names: dict[str, str] = {}
    for key in keys:
        name = f"sensitivity_{re.sub(r'[^A-Za-z0-9_.-]', '_', key)}"
        while name.lower() in map(str.lower, names.values()):
            name += f"-{len(names) + 1}"
        names[key] = name
    return names


def _presets_that_sweep(means: pd.DataFrame, key: str) -> pd.DataFrame:
    """In a study of several presets, keep the rows of those that sweep this key."""
    if "experiment" not in means or key not in means or key == "experiment":
        return means
    return means[means.groupby("experiment")[key].transform("nunique") > 1]


def _main_measures(view: View, x: str) -> list[str]:
    """Return the measures to draw against the key `x`, in the order of their panels."""
    has_estimates = view.weights_comparable and "distance" in view.measures
    with_estimation = has_estimates and x not in ("selector", "epsilon")
    measures = [view.error_measure, *_ESTIMATION_MEASURES] if with_estimation else []
    measures += [*_SELECTION_MEASURES, *view.user_measures]

    # Fillers complete the last row. Without estimation, they may also make a row of their own.
    n_free_panels = -len(measures) % MEASURES_PER_ROW
    if n_free_panels == 0 and not with_estimation:
        n_free_panels = MEASURES_PER_ROW
    fillers = [measure for measure in _FILLER_MEASURES if measure in view.measures]
    return measures + fillers[:n_free_panels]


def _styles_for_fewer_keys(
    means: pd.DataFrame, line_keys: list[str], styles: dict[str, Style], fewer_keys: list[str]
) -> dict[str, Style]:
    """Label the styles by only some of their keys. Of lines that then coincide, the first counts.

    An estimator's line thus takes the style of the first selector that goes with it.
    """
    relabelled: dict[str, Style] = {}
    for label, rows in split_by(means, line_keys):
        if label in styles:
            short_label = split_by(rows, fewer_keys)[0].label
            relabelled.setdefault(short_label, styles[label])
    return relabelled


def facets(
    view: View,
    *,
    measure: str = "correct",
    x: str | None = None,
    colour: str | None = None,
    facet: str | None = None,
) -> Picture:
    """Draw a measure against `x`, with a line per value of `colour` and a panel per `facet`.

    Keys that are not chosen take the roles that are free, and then make more panels.
    """
    means = view.means(measure)
    free_keys = _free_keys(view, means, x, colour, facet)
    if not x:
        x = free_keys.pop(0) if free_keys else "T"
    fixed_note = ""
    if "epsilon" not in (x, colour, facet, *view.where, *free_keys):
        means, fixed_note = hold_fixed(means, ["epsilon"])

    # A key with an interval has another value at each point, so it makes no lines or panels.
    interval_keys = [key for key in free_keys if key in view.intervals]
    grid_keys = [key for key in free_keys if key not in view.intervals]
    line_keys = [colour] if colour else _default_line_keys(means, x, facet, grid_keys)
    panel_keys = view.varying_keys(means, besides=[x, *line_keys, *interval_keys])
    if facet:
        panel_keys.insert(0, facet)
    figure, omitted_note = _draw_facets(means, measure, x, line_keys, panel_keys)

    caption = f"{capitalise(measure_info(measure).words)} against {x}.{fixed_note}{INTERVALS_NOTE}"
    if interval_keys:
        caption += f" The points also differ in {', '.join(interval_keys)}."
    return Picture("facets", caption + marks_note(means, measure) + omitted_note, figure)


def _free_keys(view: View, means: pd.DataFrame, *chosen: str | None) -> list[str]:
    """Check the chosen keys, and return the others that can be an axis.

    Swept keys come first, and quantities before categories.
    """
    view.check_keys(*chosen)
    for key in chosen:
        if key and key not in means:
            raise InputError(f"This measure does not depend on {key}. Choose another key.")
    swept = view.aggregate.swept
    keys = view.varying_keys(means, besides=chosen)
    keys = [key for key in keys if key in swept or key not in METHOD_KEYS]
    return sorted(keys, key=lambda key: (key not in swept, not is_quantity(means, key)))


def _default_line_keys(
    means: pd.DataFrame, x: str, facet: str | None, free_keys: list[str]
) -> list[str]:
    """Return the keys of the methods if they differ, or else a free key that panels can spare."""
    if keys := varying_keys(means, [key for key in METHOD_KEYS if key not in (x, facet)]):
        return keys
    if facet or len(free_keys) > 1:
        return free_keys[:1]
    return []


def _draw_facets(
    means: pd.DataFrame, measure: str, x: str, line_keys: list[str], panel_keys: list[str]
) -> tuple[Figure, str]:
    """Return the figure of `facets`, and a note of what it leaves out."""
    groups, panels_note = thin_out(split_by(means, panel_keys), MAX_FACETS)
    styles, lines_note = line_styles(means, line_keys)
    categories, categories_note = categories_of(means, x)

    count = len(groups)
    columns = 4 if count in (4, 7, 8) or count > 9 else 3
    figure, axes = panels(count, columns=columns, height=2.0 if count > 2 else 2.6, sharey=True)
    for ax, (title, rows) in zip(axes, groups, strict=True):
        if rows["value"].notna().any():
            draw_curves(ax, rows, x, line_keys, styles, categories)
        else:
            ax.text(0.5, 0.5, "no value", ha="center", transform=ax.transAxes)
        set_x_ticks(ax, means, x, categories)
        ax.set(title=wrap(title, 90 // min(columns, count)), xlabel=axis_label(x))
    for first_in_row in axes[::columns]:
        first_in_row.set_ylabel(wrap(measure_info(measure).words, 28))
    set_y_scale(axes[0], means, measure)
    legend_below(figure, axes)
    return figure, panels_note + lines_note + categories_note


def heatmap(
    view: View, *, measure: str = "correct", x: str | None = None, y: str | None = None
) -> Picture:
    """Draw a measure over two keys, with a panel per combination of the others."""
    means = view.means_on_grid(measure)
    other_method_keys = [key for key in METHOD_KEYS if key not in (x, y)]
    free_keys = distinct(_free_keys(view, means, x, y) + varying_keys(means, other_method_keys))
    if len(free_keys) < [x, y].count(None):
        raise Unavailable("it takes two keys with several values")
    x = x or free_keys.pop(0)
    y = y or free_keys.pop(0)

    fixed_note = ""
    if "epsilon" in (x, y):
        means = means.dropna(subset="epsilon")
    elif "epsilon" not in view.where:
        means, fixed_note = hold_fixed(means, ["epsilon"])
    figure, note = draw_heat_maps(means, measure, x, y, view.varying_keys(means, besides=[x, y]))
    caption = f"{capitalise(measure_info(measure).words)} over {x} and {y}.{fixed_note}{note}"
    return Picture("heatmap", caption, figure)
