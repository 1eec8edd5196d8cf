"""How the measures depend on each swept key, and on epsilon."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from simstudy.reporting.drawing import (
    BAND,
    Picture,
    band,
    legend_below,
    log_axis,
    panels,
    shorten,
    styles,
)
from simstudy.reporting.study.figures import BANDS
from simstudy.reporting.study.groups import (
    at_longest,
    at_one_epsilon,
    label,
    split,
    thin,
    varying,
)
from simstudy.reporting.tables import plain

MAX_LINES = 12
MIN_CURVE_POINTS = 5  # fewer epsilons make a polygon, not a curve
_SERIES = ("scenario", "estimator", "selector", "T")
_MEASURES = (
    ("distance", "distance", "Euclidean distance"),
    ("accuracy", "mse", "MSE, mean over weights"),
    ("accuracy", "bias", "bias, mean over weights"),
    ("accuracy", "coverage", "coverage of 95% intervals"),
    ("accuracy", "flagged_share", "share of fits flagged"),
    ("identification", "correct", "proportion correct"),
    ("identification", "false_positive_rate", "false positive rate"),
    ("identification", "false_negative_rate", "false negative rate"),
    ("identification", "mcc", "Matthews correlation"),
)


def sensitivity(tables: dict[str, pd.DataFrame], key: str, swept: list[str]) -> Picture:
    """Every measure against one key, with a line per combination of the others."""
    sources = {name: tables[name] for name in ("distance", "accuracy", "identification")}
    if key != "epsilon":
        sources["identification"] = at_one_epsilon(sources["identification"])
    others = [one for one in (*swept, *_SERIES) if one not in (key, "epsilon")]
    if key != "T" and len(split(sources["identification"], others)) > MAX_LINES / 2:
        sources = {name: at_longest(table) for name, table in sources.items()}
    selection = sources["identification"]
    others = varying(selection, others)
    values = selection[key].dropna().unique() if key == "epsilon" else selection[key].unique()
    numeric = selection[key].dtype.kind in "iuf" and not pd.isna(values).any()
    places = {plain(value): k for k, value in enumerate(values)}

    # A line of an estimation measure takes the style of the first selector that goes with it.
    series, omitted = thin(split(selection, others), MAX_LINES)
    figure, axes = panels(len(_MEASURES), 3, 1.9, sharex=True)
    for ax, (source, measure, words) in zip(axes, _MEASURES, strict=True):
        table = sources[source]
        shared = [one for one in others if one in table]
        lines = dict(split(table, shared))
        for (name, rows), style in zip(series, styles(len(series)), strict=True):
            line = lines.pop(label(shared, [rows[one].iloc[0] for one in shared]), None)
            if line is not None and key in line:
                x = line[key] if numeric else line[key].map(lambda one: places.get(plain(one)))
                line = line.iloc[np.argsort(x.to_numpy(float), kind="stable")]
                band(ax, np.sort(x), line[measure], line[f"{measure}_mcse"], name, style)
        ax.set_ylabel(words)
        if measure in ("distance", "mse") and table[measure].max() > 10 * table[measure].min() > 0:
            log_axis(ax, "y")
    if not numeric:
        names = [shorten(name, 16) for name in places]
        for ax in axes[-3:]:
            ax.set_xticks(range(len(names)), names, rotation=30, ha="right")
    elif min(values) > 0 and max(values) >= 10 * min(values):
        log_axis(axes[-1], "x", values)
    else:
        axes[-1].locator_params(axis="x", nbins=4)
    for ax in axes[-3:]:
        ax.set_xlabel(key)
    legend_below(figure, axes[-1:])
    fixed = [one for one in ("T", "epsilon") if one != key and selection[one].nunique() == 1]
    where = label(fixed, [selection[one].max() for one in fixed])
    caption = f"Each measure against {key}{f', at {where}' if where else ''}. {BANDS}{omitted}"
    return Picture(f"sensitivity_{re.sub(r'[^A-Za-z0-9_.-]', '_', key)}", caption, figure)


def epsilon_curves(table: pd.DataFrame, swept: list[str]) -> Iterator[Picture]:
    table = table.dropna(subset="epsilon").sort_values("epsilon", kind="stable")
    if table["epsilon"].nunique() < MIN_CURVE_POINTS:
        return
    keys = [key for key in (*swept, *_SERIES) if key != "epsilon"]
    if len(split(table, keys)) > MAX_LINES / 2:
        table = at_longest(table)
    series, omitted = thin(split(table, varying(table, keys)), MAX_LINES)
    figure, (by_epsilon, roc, precision) = panels(3, 3, 2.4)
    for (name, line), style in zip(series, styles(len(series)), strict=True):
        band(by_epsilon, line["epsilon"], line["correct"], line["correct_mcse"], name, style)
        for ax, x, y in (
            (roc, "false_positive_rate", "recall"),
            (precision, "recall", "precision"),
        ):
            band(ax, line[x], line[y], line[f"{y}_mcse"], name, style)
            half = BAND * line[f"{x}_mcse"]
            ax.hlines(line[y], line[x] - half, line[x] + half, color=style["color"], alpha=0.3)
    log_axis(by_epsilon, "x")
    by_epsilon.xaxis.get_major_locator().set_params(numticks=4)
    by_epsilon.set(xlabel="ε", ylabel="proportion correct", title="Choice of ε")
    unit = {"xlim": (-0.03, 1.03), "ylim": (-0.03, 1.03)}
    roc.set(xlabel="false positive rate", ylabel="true positive rate", title="ROC", **unit)
    precision.set(xlabel="recall", ylabel="precision", title="Precision–recall", **unit)
    legend_below(figure, [by_epsilon])
    where = "" if varying(table, ["T"]) else f" at T = {table['T'].iloc[0]}"
    caption = f"The sensitivity rule along the grid of ε{where}. {BANDS}{omitted}"
    yield Picture("roc_precision_recall", caption, figure)
