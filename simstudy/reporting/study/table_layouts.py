"""Arrange a study's tidy tables for reading, most of them as the paper does: a column per T."""

import re
from dataclasses import replace

import pandas as pd

from simstudy.measures.estimation import CONTROLLED
from simstudy.measures.known import MEASURES
from simstudy.measures.means import SUFFIXES
from simstudy.reporting.names import Names
from simstudy.reporting.notation import words_for
from simstudy.reporting.pivot import Pivot, count_replicas, footnote_marks, marked
from simstudy.reporting.study import by_setting
from simstudy.reporting.study.table import tabulate
from simstudy.reporting.tables import (
    MAX_LAID_OUT,
    Layout,
    capitalise,
    listing,
    pointer_to_csv,
)
from simstudy.reporting.view import BY_PAIR, View
from simstudy.study.analysis import keys
from simstudy.study.analysis.results import FITS, GRAPHS
from simstudy.study.design import CONDITION, METHOD_KEYS

MAX_KEYS_BESIDE_NAME = 4  # if conditions set more, their names stand for them
# What each table holds. A report deletes the files of those that its study lacks.
CAPTIONS = {
    "effects": "how each key changes each measure",
    "answers": "the comparisons that answer the study's question",
    "by_setting": "each method in each setting",
    "tuned": "each tuned method, scored on other replicas than those that chose its candidate",
    "tuned_ranking": "each method in each setting, tuned where it has candidates",
    "tuning": "each candidate, on all replicas; the best of these means is too good",
    "identification": "recovery of the graph",
    "identification_by_pair": "proportion of replicas in which each pair is correctly identified",
    "measures": "the study's own measures",
    "distance": "distance between the estimated and the true weights",
    "accuracy": "accuracy of the estimates, averaged over the weights",
    "mse": "mean squared error of each weight",
    "convergence": "slope of log mean squared error against log T",
    "ranking": "selection rules, best first; the gap to the best has a paired error",
    "estimator_ranking": "estimators by mean distance over all fits, flagged or not, best first",
    "curves": "each method with a score, at thresholds along its ROC curve",
    "hindsight": "each method at its best threshold by Matthews' correlation, known in hindsight",
    "run_time": "CPU seconds per replica, which vary from run to run",
    "sobol": "Sobol' indices: shares of the variance of each measure's expectation",
    "interactions": "second-order Sobol' indices",
    "main_effects": "each measure's expectation along each key",
    "comparison": "published numbers beside ours, which for MSE leave out the flagged fits",
    "mse_ratio": "published MSE over ours: geometric mean over the weights, with the error of both",
    "published_spread": "published proportions against networks drawn by the paper's recipe",
    "flagged": "flagged fits, by neuron and cause",
    "warnings": "what the methods warned of, or why they did not apply, and in how many replicas",
    "failures": "exceptions, each in one stage of one replica",
    "cells": "replicas asked for, complete, and with a failure",
}
BY_MEASURE = ("measures", GRAPHS, FITS, "accuracy")  # they get a layout for each of their measures
_WITH_CONTROLS = ("mse", FITS, "accuracy", "convergence", "estimator_ranking", "mse_ratio")
# In a study with intervals, these tables have too many rows for each point to be read.
_CSV_ONLY_WITH_INTERVALS = ("mse", "identification_by_pair", "ranking", "main_effects")
# A listing leaves the columns whose names start like these to the CSV file.
_CSV_ONLY_COLUMNS = ("traceback", "cell", "replay", "n_points", "n_networks", "share_below")
_EFFECT_COLUMNS = r"^(measure|key|selector|at|stands_out|share.*|best|worst|higher|lower|note)$"
_LISTING_SPLIT_BY = {
    "comparison": ["scenario", "measure"],
    "sobol": ["measure"],
    "interactions": ["measure"],
}


def lay_out(view: View, name: str) -> list[Layout]:
    """Return the layouts in which the study's table of this name is shown."""
    table, intervals = view.aggregate.tables[name], view.aggregate.manifest.intervals
    csv_only = name == "curves" or (intervals and name in _CSV_ONLY_WITH_INTERVALS)
    if csv_only or len(table) > MAX_LAID_OUT:
        pointer = pointer_to_csv(table, name)
        return [replace(pointer, caption=f"{whole_caption(view, name)} {pointer.caption}")]
    if table.empty or (name == "by_setting" and not view.results.measures):
        return []
    if name == "by_setting":
        return by_setting.layouts(view)
    if name == "tuned_ranking" and (tuned := view.of_tuned()):
        return by_setting.layouts(tuned)
    if name in BY_PAIR:
        return _pair_layouts(view, name)
    if name in BY_MEASURE:
        return [replace(tabulate(view, one)[0], name=one) for one in _measures_in(view, name)]
    return _listings(view, name, table)


def whole_caption(view: View, name: str) -> str:
    """Return the caption over all the layouts of a table."""
    cells = view.aggregate.tables["cells"]
    replicas = count_replicas(cells["n_replicas"] + cells["n_failed"])
    controls = view.controls_note(CONTROLLED) if name in _WITH_CONTROLS else ""
    return f"{capitalise(CAPTIONS[name])} ({replicas}).{controls}"


def _measures_in(view: View, name: str) -> list[str]:
    """Return a table's measures that have a value, or a note on why not."""
    if name == "measures":
        return [one for one in view.results.user_measures if one in view.results.measures]
    has_withheld = name == "accuracy" and view.aggregate.tables[name]["note"].fillna("").any()
    measures = [one for one, about in MEASURES.items() if about.table == name]
    return [one for one in measures if has_withheld or one in view.results.measures]


def _pair_layouts(view: View, name: str) -> list[Layout]:
    """Return a layout for each combination of the keys but T, with a row per pair."""
    means = view.pair_means(name)
    in_order = [*view.aggregate.swept, "estimator", "selector", "epsilon"]
    named = [key for key in keys.varying(means, in_order) if key not in _set_by_condition(view)]
    parts = ["scenario", *named, *(["epsilon"] if "epsilon" in means else [])]
    parts = [key for key in dict.fromkeys(parts) if key != "T"]
    pivot = Pivot(view.design, view.names, ["weight", "true value"], ["T"], parts)
    cells = marked(means, [*parts, "T"])
    split = pivot.split(means)
    names = Names(as_typed=True).of_rows(means.iloc[[places[0] for places in split]], parts)

    layouts, subject = [], whole_caption(view, name)
    for layout, places, part in zip(pivot.layouts(means, cells.texts), split, names, strict=True):
        legend = cells.explain(cells.texts[place] for place in places)
        caption = f"{capitalise(layout.caption)}. {subject}{legend}"
        layouts.append(replace(layout, caption=caption, name=part))
    return layouts


def _listings(view: View, name: str, table: pd.DataFrame) -> list[Layout]:
    """List a table as it stands, whole or in parts."""
    part_keys = _LISTING_SPLIT_BY.get(name, [])
    if name == "ranking":
        part_keys = [key for key in view.aggregate.cells[0].labels if key not in METHOD_KEYS]
    if name in ("effects", "answers"):
        table = table.filter(regex=_EFFECT_COLUMNS).dropna(axis=1, how="all")
        words = {
            rf"(?<![\w.]){re.escape(key)} =": f"{words_for(key)} =" for key in view.design.keys
        }
        table[["at", "note"]] = table[["at", "note"]].replace(words, regex=True)
    if name in ("tuned", "tuning"):
        shown = [view.aggregate.manifest.jobs[0].tune_by, "mcc", "pr_auc"]
        numbers = [measure + end for measure in shown for end in SUFFIXES]
        columns = [*view.design.keys, "candidate", "chosen", *numbers, "n_failed", "note"]
        table = table[[column for column in dict.fromkeys(columns) if column in table]]
    if name in ("flagged", "convergence"):
        table = _of_distinct_fits(view, table)
    unlisted = _unlisted_columns(view, name, table)
    part_keys = [key for key in part_keys if key not in unlisted]

    layouts = []
    for places in keys.positions_by_code(keys.level_codes(table, part_keys)):
        rows = table.iloc[places]
        part = rows[part_keys].iloc[0].to_dict()
        rows = rows.drop(columns=[*part_keys, *unlisted])
        rows, footnotes = _with_footnotes(rows.dropna(axis=1, how="all") if part_keys else rows)
        caption = whole_caption(view, name)
        if any(column.endswith("_mcse") for column in rows):
            caption += (
                " Monte Carlo standard errors are in parentheses, and 95% intervals in brackets."
            )
        if part:
            caption = f"{capitalise(view.names.setting(part, in_full=True))}. {caption}"
        n_labels = list(rows).index("message") + 1 if name == "warnings" else 1
        file_name = Names(as_typed=True).setting(part)
        layouts.append(listing(rows, caption + footnotes, n_labels, name=file_name))
    return layouts


def _of_distinct_fits(view: View, table: pd.DataFrame) -> pd.DataFrame:
    """Drop the keys that no fit depends on, and the rows that then repeat others."""
    unread = [key for key in view.design.keys if key not in view.results.labels[FITS]]
    return table.drop(columns=unread, errors="ignore").drop_duplicates()


def _unlisted_columns(view: View, name: str, table: pd.DataFrame) -> list[str]:
    """Return the columns that a listing leaves to the CSV file."""
    columns = [column for column in table if column.startswith(_CSV_ONLY_COLUMNS)]
    columns += [key for key in _set_by_condition(view) if key in table]
    if name == "hindsight":
        columns.append("note")  # the caption says it
    if "estimator" in table and table["estimator"].nunique() < 2:
        columns.append("estimator")
    if name != "cells" and "n_failed" in table and not table["n_failed"].any():
        columns.append("n_failed")
    return columns


def _set_by_condition(view: View) -> list[str]:
    """Return the keys that the conditions set, if these have names and the keys are too many."""
    columns = view.aggregate.manifest.tied.columns
    names = [key for key in columns if key not in (CONDITION, *METHOD_KEYS)]
    return names if CONDITION in columns and len(names) > MAX_KEYS_BESIDE_NAME else []


def _with_footnotes(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Replace the texts of the column `note` by marks, and return them as footnotes."""
    marks, footnotes = footnote_marks(table.get("note", pd.Series()))
    if not footnotes:
        return table.drop(columns="note", errors="ignore"), ""
    return table.assign(note=marks), " " + " ".join(footnotes.values())
