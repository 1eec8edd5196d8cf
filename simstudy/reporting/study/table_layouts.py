"""Arrange a study's tidy tables for reading, most of them as the paper does: a column per T."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import pandas as pd

from simstudy.measures.known import column_of, measure_info
from simstudy.reporting.study.aggregate_view import View, flagged_share
from simstudy.reporting.study.grouping import METHOD_KEYS, distinct, split_by, varying_keys
from simstudy.reporting.tables import (
    MAX_LAID_OUT,
    Layout,
    capitalise,
    format_column,
    format_percent,
    format_value,
    listing,
    pointer_to_csv,
)

_BRACKETS = "Brackets hold Monte Carlo standard errors or, where all replicas agree, 95% bounds."
# In a study with intervals, these tables have too many rows for each point to be read.
_CSV_ONLY_WITH_INTERVALS = ("mse", "identification_by_pair", "ranking", "main_effects")
# The tables that get a layout for each of these measures.
_MEASURES_SHOWN = {
    "distance": ("distance", "squared_distance", "rms_error"),
    "accuracy": (
        "mse",
        "rms_bias",
        "relative_bias",
        "empirical_se",
        "se_ratio",
        "coverage",
        "sign_error_rate",
        "flagged_share",
    ),
    "identification": (
        "correct",
        "false_positive_rate",
        "false_negative_rate",
        "mcc",
        "false_discovery_rate",
        "wrong_sign_rate",
        "roc_auc",
        "pr_auc",
    ),
}
# The tables that are listed as they stand.
_LISTING_CAPTIONS = {
    "flagged": "Flagged fits, by neuron and cause",
    "cells": "Replicas asked for, whole, and with a failure",
    "failures": "Exceptions, each in one stage of one replica",
    "ranking": "selection rules, best first; behind_best has a paired error",
    "estimator_ranking": "Estimators by mean distance over all fits, flagged or not, best first",
    "run_time": "CPU seconds per replica, which vary from run to run",
    "comparison": "published numbers beside ours, which for MSE leave out the flagged fits",
    "mse_ratio": "Geometric mean over the weights of published MSE over ours",
    "published_spread": "Published proportions against networks drawn by the paper's recipe",
    "sobol": "Sobol' indices: shares of the variance of each measure's expectation",
    "interactions": "second-order Sobol' indices",
}
# A listing leaves the columns whose names start like these to the CSV file.
_CSV_ONLY_COLUMNS = ("traceback", "cell", "replay", "n_points", "n_networks", "share_below")
_LISTING_SPLIT_BY = {
    "comparison": ["scenario", "measure"],
    "sobol": ["measure"],
    "interactions": ["measure"],
}


def lay_out(view: View, name: str) -> list[Layout]:
    """Return the layouts in which the study's table of this name is shown."""
    table = view.aggregate.tables[name]
    if len(table) > MAX_LAID_OUT or (view.intervals and name in _CSV_ONLY_WITH_INTERVALS):
        return [pointer_to_csv(table, name)]
    if table.empty:
        return []

    keys = distinct(["scenario", *view.varying_keys(table, besides=["T"])])
    if name == "mse":
        return _pair_layouts(table, "mse", keys, "mean squared error")
    if name == "identification_by_pair":
        description = "proportion of replicas in which each pair is identified correctly"
        return _pair_layouts(table, "correct", [*keys, "epsilon"], description)
    if name in ("identification", "measures"):
        keys = distinct([*keys, *method_columns(table)])
    if name == "measures":
        return _measure_layouts(view, table, keys, view.user_measures)
    if name in _MEASURES_SHOWN:
        return _measure_layouts(view, table, keys, _MEASURES_SHOWN[name])
    return _listings(view, name, table)


def method_columns(table: pd.DataFrame) -> list[str]:
    """Return the method's keys that vary, and always epsilon or, without any, the selector."""
    always_shown = "epsilon" if table["epsilon"].notna().any() else "selector"
    varying = varying_keys(table, METHOD_KEYS)
    return [key for key in METHOD_KEYS if key == always_shown or key in varying]


def measure_by_length(
    table: pd.DataFrame, measure: str, keys: Sequence[str], caption: str, name: str = ""
) -> Layout:
    """Lay out one measure, with a row per combination of `keys` and a column per T."""
    labels = {key: format_column(table, key) for key in keys if key != "T"}
    texts, note = format_with_marks(table, measure)
    return _pivot_by_length(table["T"].tolist(), texts, labels, caption + note, name)


def format_with_marks(table: pd.DataFrame, measure: str) -> tuple[list[str], str]:
    """Return a measure as text, with † for flagged fits and ‡ for failures, and a note on both."""
    column = column_of(measure)
    texts = format_column(table, column)
    note = ""

    counts_flagged = "n_flagged" in table and ("n_fits" in table or "n_used" in table)
    if counts_flagged and measure != "flagged_share" and flagged_share(table).any():
        for row, share in enumerate(flagged_share(table)):
            if share > 0:
                texts[row] += f" †{format_percent(share)}"
        treatment = "left out" if "n_used" in table or "left_out_share" in table else "included"
        note += f" †: this share of the fits is flagged, and {treatment}."

    failures = table.get(f"{column}_n_failed", table.get("n_failed"))
    if failures is not None and failures.any():
        for row, n_failed in enumerate(failures):
            if n_failed:
                texts[row] += f" ‡{n_failed}"
        note += " ‡n: n replicas failed, and are left out."
    return texts, note


def with_footnotes(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Replace the texts of the column `note` by numbers, and return them as footnotes."""
    if "note" not in table:
        return table, ""
    notes = [note for note in table["note"].unique() if isinstance(note, str) and note]
    if not notes:
        return table.drop(columns="note"), ""
    numbers = {note: f"[{number}]" for number, note in enumerate(notes, start=1)}
    footnotes = "".join(f" {number} {note}." for note, number in numbers.items())
    return table.assign(note=[numbers.get(note, "") for note in table["note"]]), footnotes


def _pivot_by_length(
    lengths: Sequence[int],
    texts: Sequence[str],
    labels: Mapping[str, Sequence[str]],
    caption: str,
    name: str,
) -> Layout:
    """Put each text in the column of its T, and in the row of its labels.

    `lengths`, `texts` and each column of `labels` have an entry per row of a tidy table.
    """
    texts_by_row: dict[tuple[str, ...], dict[int, str]] = defaultdict(dict)
    for *row_labels, length, text in zip(*labels.values(), lengths, texts, strict=True):
        texts_by_row[tuple(row_labels)][length] = text

    columns = sorted(set(lengths))
    header = [*labels, *(f"T = {length}" for length in columns)]
    rows = []
    for row_key, by_length in texts_by_row.items():
        rows.append([*row_key, *(by_length.get(length, "–") for length in columns)])
    return Layout(caption, header, rows, n_labels=len(labels), name=name)


def _pair_layouts(
    table: pd.DataFrame, measure: str, keys: list[str], description: str
) -> list[Layout]:
    """Return a layout for each combination of `keys`, with a row per pair."""
    layouts = []
    for title, rows in split_by(table, keys):
        pairs = zip(rows["pre"], rows["post"], strict=True)
        labels = {
            "connection": [f"{pre} → {post}" for pre, post in pairs],
            "weight": [format_value(weight) for weight in rows["weight"].tolist()],
        }
        texts, note = format_with_marks(rows, measure)
        caption = f"{title}: {description}. {_BRACKETS}{note}"
        layouts.append(_pivot_by_length(rows["T"].tolist(), texts, labels, caption, name=title))
    return layouts


def _measure_layouts(
    view: View, table: pd.DataFrame, keys: list[str], measures: Sequence[str]
) -> list[Layout]:
    """Return a layout for each of the measures that has a value."""
    layouts = []
    for measure in measures:
        if table[column_of(measure)].isna().all():
            continue
        caption = f"{capitalise(measure_info(measure).words)}. {_BRACKETS}"
        if view.intervals:  # each point may have a T of its own, so it gets a row
            texts, note = format_with_marks(table, measure)
            points = table[view.varying_keys(table)].assign(**{f"mean {measure}": texts})
            layouts.append(listing(points, caption + note, n_labels=0, name=measure))
        else:
            layouts.append(measure_by_length(table, measure, keys, caption, name=measure))
    return layouts


def _listings(view: View, name: str, table: pd.DataFrame) -> list[Layout]:
    """List a table as it stands, whole or in parts."""
    table = table.drop(columns=_unlisted_columns(name, table))
    caption = f"{_LISTING_CAPTIONS[name]}."
    if any(column.endswith("_mcse") for column in table):
        caption += f" {_BRACKETS}"

    if name == "ranking":
        cell_keys = distinct([*view.aggregate.swept, "scenario", "T"])
        part_keys = [key for key in cell_keys if key not in METHOD_KEYS]
    else:
        part_keys = _LISTING_SPLIT_BY.get(name, [])

    layouts = []
    for title, rows in split_by(table, part_keys):
        if part_keys:
            rows = rows.drop(columns=part_keys).dropna(axis=1, how="all")
        rows, footnotes = with_footnotes(rows)
        part_caption = f"{title}: {caption}" if title else caption
        layouts.append(listing(rows, part_caption + footnotes, name=title))
    return layouts


def _unlisted_columns(name: str, table: pd.DataFrame) -> list[str]:
    """Return the columns that a listing leaves to the CSV file."""
    columns = [column for column in table if column.startswith(_CSV_ONLY_COLUMNS)]
    if "estimator" in table and not varying_keys(table, ["estimator"]):
        columns.append("estimator")
    if name != "cells" and "n_failed" in table and not table["n_failed"].any():
        columns.append("n_failed")
    return columns
