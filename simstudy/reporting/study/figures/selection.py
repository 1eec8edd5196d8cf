"""How well the graph is recovered, and how methods compare."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simstudy._support.errors import InputError
from simstudy.measures.known import known
from simstudy.measures.means import Z_95, mean
from simstudy.reporting.drawing import (
    Picture,
    legend_below,
    log_axis,
    panels,
    shorten,
    styles,
    wrap,
)
from simstudy.reporting.study.figures.curves import (
    INTERVALS,
    axis_name,
    curves,
    label_names,
    line_styles,
    points,
    x_axis,
)
from simstudy.reporting.study.figures.heat import heat_maps
from simstudy.reporting.study.groups import METHOD, narrow, split, thin, varying
from simstudy.reporting.study.view import Unavailable, View, method_keys

MAX_PANELS = 8
MAX_LENGTHS = 4


def identification(view: View, *, measure: str = "correct") -> Picture:
    """The paper's table of T and epsilon or, with no epsilon, the methods side by side."""
    data = view.long(measure)
    if "epsilon" not in data or data["epsilon"].isna().all():
        return methods(view, measure=measure)._replace(name="identification")
    data = data.dropna(subset="epsilon")
    by = ["scenario", *(key for key in view.keys(data) if key not in ("T", "epsilon"))]
    figure, words = heat_maps(view, data, measure, "T", "epsilon", by)
    return Picture(
        "identification", f"The sensitivity rule: {known(measure).words}.{words}", figure
    )


def _dots(view: View, data: pd.DataFrame, keys: list[str], words: str) -> tuple[Figure, str]:
    """A row per method, a colour per T, and a panel per value of the other keys."""
    by = ["scenario", *(key for key in view.keys(data) if key not in (*METHOD, "T"))]
    by = by[1:] if len(by) > 1 and not varying(data, ["scenario"]) else by
    groups, omitted = thin(split(data, by), MAX_PANELS)
    names = [name for name, _ in split(data, keys)]
    lengths, dropped = thin(sorted(data["T"].unique()), MAX_LENGTHS, "values of T")
    height = (0.12 + 0.04 * len(lengths)) * len(names) + 0.9
    figure, axes = panels(len(groups), 4 if len(groups) != 6 else 3, height, sharey=True)
    for ax, (title, rows) in zip(axes, groups, strict=True):
        for k, (length, style) in enumerate(zip(lengths, styles(len(lengths)), strict=True)):
            own = rows[rows["T"] == length]
            places = {
                index: names.index(name) for name, one in split(own, keys) for index in one.index
            }
            at = np.array([places[index] for index in own.index]) + 0.6 * (
                (k + 0.5) / len(lengths) - 0.5
            )
            ax.hlines(at, own["low"], own["high"], color=style["color"], linewidth=0.9)
            ax.plot(own["value"], at, linestyle="", label=f"T = {length}", **style)
            points(ax, own["value"].to_numpy(), at, own, style)
        ax.set(title=wrap(title, 18), xlabel=wrap(words, 60 // min(len(groups), 3)))
        ax.grid(axis="y", color="0.92")
        ax.set_axisbelow(True)
        ax.locator_params(axis="x", nbins=4 if len(groups) < 3 else 3)
    axes[0].set_yticks(range(len(names)), [shorten(name, 44) for name in names])
    axes[0].set_ylim(len(names) - 0.5, -0.5)
    legend_below(figure, axes)
    return figure, " Bars are 95% Monte Carlo intervals." + omitted + dropped


def _one_epsilon(view: View, data: pd.DataFrame) -> tuple[pd.DataFrame, list[str], str]:
    """Among several methods the paper's rule stands at one epsilon, which no result chose."""
    several = varying(data, ["estimator", "selector"]) and "epsilon" not in view.where
    if not (several and varying(data, ["epsilon"])):
        return data, method_keys(data), ""
    data, where = narrow(data, ["epsilon"])
    return data, method_keys(data), f" The sensitivity rule is shown{where.replace('At', 'at')}"


def methods(view: View, *, measure: str = "correct") -> Picture:
    data, keys, where = _one_epsilon(view, view.long(measure))
    words = known(measure).words
    figure, more = _dots(view, data, keys, words)
    return Picture(
        "methods", f"Each method: {words}.{more}{view.marks(data, measure)}{where}", figure
    )


def differences(view: View, *, measure: str | None = None, reference: str | None = None) -> Picture:
    """`reference` is a method's name in the figure of `methods`; by default the first."""
    measure = measure or ("correct" if view.is_model else "mcc")  # other graphs are mostly empty
    data, keys, where = _one_epsilon(view, view.long(measure))
    if measure not in view.stored.by_replica:
        raise InputError(f"{measure} has no value per replica. Use one of study.by_replica.")
    named = dict(split(data, keys))
    if len(named) < 2:
        raise Unavailable("it takes two methods")
    if (reference := next(iter(named)) if reference is None else reference) not in named:
        raise InputError(f"reference must be one of {'; '.join(named)}, not {reference!r}.")
    labels = [key for key in view.labels if key in data]
    cell = [key for key in labels if key not in METHOD]
    rows = view.stored.by_replica[[*labels, "replica", measure]].drop_duplicates(
        [*labels, "replica"]
    )
    base = rows.merge(named[reference][labels])[[*cell, "replica", measure]]
    others = data.drop(named[reference].index).reset_index(names="row")
    paired = rows.merge(others[[*labels, "row"]]).merge(
        base, on=[*cell, "replica"], suffixes=("", "_0")
    )
    data = data.drop(named[reference].index).assign(value=np.nan, low=np.nan, high=np.nan)
    for row, one in paired.groupby("row"):
        gap, error = mean("gap", (one[measure] - one[f"{measure}_0"]).to_numpy()).values()
        data.loc[row, ["value", "low", "high"]] = gap, gap - Z_95 * error, gap + Z_95 * error
    words = known(measure).words
    figure, more = _dots(view, data, keys, f"difference in {words}")
    for ax in figure.axes:
        ax.axvline(0, color="0.3", linewidth=0.7)
    caption = f"Each method less {reference}, on the same samples: {words}."
    return Picture("differences", caption + more + view.marks(data, measure) + where, figure)


def roc_precision_recall(view: View) -> Picture:
    names = ("correct", "false_positive_rate", "recall", "precision")
    tables = {name: view.long(name).dropna(subset="epsilon") for name in names}
    data, where = tables["correct"].sort_values("epsilon", kind="stable"), ""
    if data["epsilon"].nunique() < 2:
        raise Unavailable("it takes the sensitivity rule at several values of epsilon")
    keys = [key for key in view.keys(data) if key != "epsilon"]
    if len(split(data, keys)) > 6:
        data, where = narrow(data, ["T"])
        keys = varying(data, keys)
    style_of, omitted = line_styles(data, keys)
    figure, (by_epsilon, roc, precision) = panels(3, 3, 2.4)
    curves(by_epsilon, data, "epsilon", keys, {k: v | {"ms": 2} for k, v in style_of.items()})
    for name, line in split(data, keys):
        for ax, across, up in (
            ((roc, *names[1:3]), (precision, *names[2:])) if name in style_of else ()
        ):
            x, y, style = tables[across].loc[line.index], tables[up].loc[line.index], style_of[name]
            ax.plot(x["value"], y["value"], ms=2, **style)
            ax.hlines(y["value"], x["low"], x["high"], color=style["color"], alpha=0.4, lw=0.7)
            ax.vlines(x["value"], y["low"], y["high"], color=style["color"], alpha=0.4, lw=0.7)
            points(ax, x["value"].to_numpy(), y["value"].to_numpy(), y, style | {"ms": 2})
    log_axis(
        by_epsilon,
        "x",
        10.0 ** np.unique(np.log10(data["epsilon"]) // 2 * 2)[1:]
        if data["epsilon"].nunique() > 6
        else data["epsilon"],
    )
    by_epsilon.set(xlabel="ε", ylabel="proportion correct", title="Choice of ε")
    unit = {"xlim": (-0.03, 1.03), "ylim": (-0.03, 1.03)}
    roc.set(xlabel="false positive rate", ylabel="true positive rate", title="ROC", **unit)
    precision.set(xlabel="recall", ylabel="precision", title="Precision–recall", **unit)
    legend_below(figure, [by_epsilon])
    caption = (
        f"The sensitivity rule along the grid of ε.{where} The best ε is known only in hindsight."
        f"{INTERVALS}{view.marks(data, 'correct')}{omitted}"
    )
    return Picture("roc_precision_recall", caption, figure)


def own_measures(view: View) -> Picture:
    if not view.own:
        raise Unavailable("no measures were given")
    tables = {name: view.long(name) for name in view.own}
    data = tables[view.own[0]]
    x = next((key for key in view.keys(data) if key not in METHOD), "selector")
    keys = [key for key in view.keys(data) if key != x]
    (style_of, omitted), (names, dropped) = line_styles(data, keys), label_names(data, x)
    figure, axes = panels(len(tables), 3, 2.2)
    for ax, (name, rows) in zip(axes, tables.items(), strict=True):
        curves(ax, rows, x, keys, style_of, names)
        x_axis(ax, rows, x, names)
        ax.set(xlabel=axis_name(x), ylabel=name)
    legend_below(figure, axes)
    marks = view.marks(pd.concat(tables.values()), view.own[0])
    return Picture("measures", f"Your measures.{INTERVALS}{marks}{omitted}{dropped}", figure)
