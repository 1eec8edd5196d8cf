"""How the measures depend on the keys of a grid."""

import re

import numpy as np
import pandas as pd

from simstudy._support.errors import InputError
from simstudy.measures.known import known
from simstudy.reporting.drawing import Picture, legend_below, panels, say_empty, shorten, wrap
from simstudy.reporting.study.figures.curves import (
    INTERVALS,
    MAX_LINES,
    axis_name,
    curves,
    label_names,
    line_styles,
    points,
    x_axis,
    y_scale,
)
from simstudy.reporting.study.figures.heat import heat_maps
from simstudy.reporting.study.groups import METHOD, is_quantity, narrow, split, thin, varying
from simstudy.reporting.study.view import Unavailable, View, method_keys
from simstudy.reporting.tables import plain

MAX_PANELS = 12
MAX_LOOP_STEPS = 400
_ESTIMATION = ("mse", "rms_bias", "coverage", "flagged_share")
_SELECTION = ("correct", "false_positive_rate", "false_negative_rate", "mcc")
_MORE = ("false_discovery_rate", "precision", "pr_auc")


def file_names(keys: list[str]) -> dict[str, str]:
    """Name each key's figure, so that the names are safe in a path and differ even in case."""
    names: dict[str, str] = {}
    for key in keys:
        name = f"sensitivity_{re.sub(r'[^A-Za-z0-9_.-]', '_', key)}"
        while name.lower() in map(str.lower, names.values()):
            name += f"-{len(names) + 1}"
        names[key] = name
    return names


def _where_swept(data: pd.DataFrame, key: str) -> pd.DataFrame:
    """Of several presets, those that sweep this key."""
    if "experiment" not in data or key not in data or key == "experiment":
        return data
    return data[data.groupby("experiment")[key].transform("nunique") > 1]


def sensitivity(view: View, *, x: str) -> Picture:
    """The main measures against one key, with a line per combination of the others."""
    view.check_keys(x)
    whole = _where_swept(view.long("correct"), x)
    held = ["epsilon"] * (x != "epsilon")
    others = [key for key in view.keys(whole) if key not in (x, *held)]
    held += ["T"] * (x != "T" and len(split(whole, others)) > MAX_LINES / 2)
    selection, where = narrow(whole, held)
    others = varying(selection, others)
    style_of, omitted = line_styles(selection, others)
    names, dropped = label_names(selection, x)

    estimated = view.is_model and "distance" in view.measures and x not in METHOD[1:]
    measures = [view.error_measure, *_ESTIMATION] * estimated + [*_SELECTION, *view.own]
    measures += [one for one in _MORE if one in view.measures][
        : -len(measures) % 3 or 3 * (not estimated)
    ]
    figure, axes = panels(len(measures), 3, 1.9 + 0.3 * bool(names))
    marked = []
    for ax, measure in zip(axes, measures, strict=True):
        data = narrow(_where_swept(view.long(measure), x), held)[0]
        keys = [key for key in others if key in data]
        # A line of an estimator takes the style of the first selector that goes with it.
        own = {
            split(rows, keys)[0][0]: style_of[name]
            for name, rows in split(selection, others)[::-1]
            if name in style_of
        }
        if measure == "flagged_share" and not data["value"].any():
            say_empty(ax, "no fit is flagged")
        else:
            curves(ax, data, x, keys, own, names)
        x_axis(ax, selection, x, names)
        y_scale(ax, data, measure)
        ax.set_ylabel(wrap(known(measure).words, 28))
        marked.append(data[["flagged", "failed"]])
    for ax in axes[:-3]:
        ax.tick_params(labelbottom=not names)
    for ax in axes[-3:]:
        ax.set_xlabel(axis_name(x))
    legend_below(figure, [axes[measures.index("correct")]])
    marks = view.marks(pd.concat(marked), "correct").replace(
        "include", "leave out (MSE, bias, coverage) or include"
    )
    caption = f"Measures against {x}.{where}{INTERVALS}{marks}{omitted}{dropped}"
    if not view.is_model:
        caption += (
            " The errors of the weights are not drawn: the generator is not the fitted model."
        )
    return Picture(file_names(view.labels)[x], caption, figure)


def _free_keys(view: View, data: pd.DataFrame, *taken: str | None) -> list[str]:
    """The keys that can be an axis: the swept ones first, and quantities before labels."""
    view.check_keys(*taken)
    if absent := [key for key in taken if key and key not in data]:
        raise InputError(f"This measure does not depend on {absent[0]}. Choose another key.")
    keys = [key for key in view.keys(data) if key not in taken]
    keys = [key for key in keys if key in view.stored.swept or key not in METHOD]
    return sorted(keys, key=lambda key: (key not in view.stored.swept, not is_quantity(data, key)))


def _rest(view: View, data: pd.DataFrame, *used: str | None) -> list[str]:
    return [key for key in view.keys(data) if key not in used]


def facets(
    view: View,
    *,
    measure: str = "correct",
    x: str | None = None,
    colour: str | None = None,
    facet: str | None = None,
) -> Picture:
    """Lines in panels. Keys that are not chosen fill the free places, and then more panels."""
    data = view.long(measure)
    free = _free_keys(view, data, x, colour, facet)
    x = x or (free.pop(0) if free else "T")
    data, where = narrow(
        data, ["epsilon"] * ("epsilon" not in (x, colour, facet, *view.where, *free))
    )
    lines = [colour] if colour else varying(data, [key for key in METHOD if key not in (x, facet)])
    scattered = [key for key in free if key in view.intervals]
    free = [key for key in free if key not in scattered]
    lines = lines or (free[:1] if len(free) > (not facet) else [])
    by = [*filter(None, [facet]), *_rest(view, data, x, *lines, *scattered)]
    groups, omitted = thin(split(data, by), MAX_PANELS)
    style_of, dropped = line_styles(data, lines)
    names, unnamed = label_names(data, x)
    columns = 4 if len(groups) in (4, 7, 8) or len(groups) > 9 else 3
    figure, axes = panels(len(groups), columns, 2.0 if len(groups) > 2 else 2.6, sharey=True)
    for k, (ax, (title, rows)) in enumerate(zip(axes, groups, strict=True)):
        if rows["value"].notna().any():
            curves(ax, rows, x, lines, style_of, names)
        else:
            ax.text(0.5, 0.5, "no value", ha="center", transform=ax.transAxes)
        x_axis(ax, data, x, names)
        ax.set(title=wrap(title, 90 // min(columns, len(groups))), xlabel=axis_name(x))
        ax.set_ylabel("" if k % columns else wrap(known(measure).words, 28))
    y_scale(axes[0], data, measure)
    legend_below(figure, axes)
    caption = f"{_capital(known(measure).words)} against {x}.{where}{INTERVALS}"
    caption += f" The points also differ in {', '.join(scattered)}." * bool(scattered)
    return Picture(
        "facets", caption + view.marks(data, measure) + omitted + dropped + unnamed, figure
    )


def heatmap(
    view: View, *, measure: str = "correct", x: str | None = None, y: str | None = None
) -> Picture:
    data = _grid(view, measure)
    free = _free_keys(view, data, x, y) + varying(
        data, [key for key in METHOD if key not in (x, y)]
    )
    if len(free := list(dict.fromkeys(free))) < (x is None) + (y is None):
        raise Unavailable("it takes two keys with several values")
    x = x or free.pop(0)
    y = y or free.pop(0)
    data = data.dropna(subset=[key for key in (x, y) if key == "epsilon"])
    data, where = narrow(data, ["epsilon"] * ("epsilon" not in (x, y, *view.where)))
    figure, words = heat_maps(view, data, measure, x, y, _rest(view, data, x, y))
    return Picture(
        "heatmap", f"{_capital(known(measure).words)} over {x} and {y}.{where}{words}", figure
    )


def nested_loop(view: View, *, measure: str = "correct") -> Picture:
    """Rücker and Schwarzer's (2014) plot of a whole grid: each combination is one step."""
    data = _grid(view, measure)
    data, where = narrow(
        data,
        ["epsilon"] * (bool(varying(data, METHOD[:2])) or data["epsilon"].nunique() > 4)
        if "epsilon" in data
        else [],
    )
    keys = [key for key in view.keys(data) if key not in METHOD]
    if not keys:
        raise Unavailable("it takes a key with several values")
    levels = {key: pd.factorize(data[key], is_quantity(data, key), False) for key in keys}
    combinations, steps = np.unique([levels[key][0] for key in keys], axis=1, return_inverse=True)
    if (count := combinations.shape[1]) > MAX_LOOP_STEPS:
        raise Unavailable(f"{count:,} combinations are too many to tell apart. Hold a key fixed")
    data, lines = data.assign(step=steps.ravel()), method_keys(data)
    style_of, omitted = line_styles(data, lines)
    figure, (top, loops) = panels(
        2, 1, 1.4 + 0.22 * len(keys), True, sharex=True, height_ratios=(6, len(keys))
    )
    edges = np.arange(count + 1) - 0.5
    for name, rows in split(data, lines):
        if style := style_of.get(name):
            value, low, high = (
                rows.set_index("step")[key].reindex(range(count))
                for key in ("value", "low", "high")
            )
            top.plot(
                np.repeat(edges, 2)[1:-1], np.repeat(value, 2), color=style["color"], label=name
            )
            top.fill_between(
                np.repeat(edges, 2)[1:-1],
                np.repeat(low, 2),
                np.repeat(high, 2),
                color=style["color"],
                alpha=0.2,
                lw=0,
            )
            points(
                top,
                rows["step"].to_numpy(),
                rows["value"].to_numpy(),
                rows,
                style | {"ms": min(3.5, 200 / count)},
            )
    if data["value"].isna().all():
        say_empty(top, "not defined here")
    y_scale(top, data, measure)
    top.set_ylabel(known(measure).words)
    for k, (key, codes) in enumerate(zip(keys, combinations, strict=True)):
        loops.stairs(
            -k + 0.45 * codes / max(codes.max(), 1), edges, baseline=None, color="0.3", lw=0.8
        )
        values = ", ".join(map(plain, levels[key][1].tolist()))
        loops.text(-0.5, 0.52 - k, shorten(f"{key}: {values}", 120), size=7, va="bottom")
    loops.set_ylim(0.9 - len(keys), 1)
    loops.set_axis_off()
    top.set_xticks([])
    legend_below(figure, [top])
    caption = (
        f"Nested-loop plot: {known(measure).words} in each of the {count} combinations. The "
        f"stairs below give each key's value, from its first (low) to its last.{where}{INTERVALS}"
    )
    return Picture("nested_loop", caption + view.marks(data, measure) + omitted, figure)


def _grid(view: View, measure: str) -> pd.DataFrame:
    if view.intervals:
        raise Unavailable("the points of intervals form no grid. See pair_map")
    return view.long(measure)


def _capital(words: str) -> str:
    return words[:1].upper() + words[1:]
