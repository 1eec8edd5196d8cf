"""A study's tables in the paper's layout: a column per T."""

from collections.abc import Mapping, Sequence

import pandas as pd

from simstudy.measures.known import column_of, known
from simstudy.reporting.study.groups import METHOD, split, varying
from simstudy.reporting.study.view import View, flagged_share, percent
from simstudy.reporting.tables import Layout, listing, plain, readable

MAX_LAID_OUT = 50_000  # rows; nobody reads more, and the CSV file has them all
ERRORS = "Brackets hold Monte Carlo standard errors or, where all replicas agree, 95% bounds."
Labels = Mapping[str, Sequence[str]]


def by_length(
    table: pd.DataFrame, cells: Sequence[str], rows: Labels, caption: str, name: str = ""
) -> Layout:
    """`cells` holds the text of each row of `table`, and `rows` its labels."""
    lengths = table["T"].tolist()
    found: dict[tuple[str, ...], dict[int, str]] = {}
    for *labels, length, cell in zip(*rows.values(), lengths, cells, strict=True):
        found.setdefault(tuple(labels), {})[length] = cell
    columns = sorted(set(lengths))
    body = [[*labels, *(row.get(n, "–") for n in columns)] for labels, row in found.items()]
    return Layout(caption, [*rows, *(f"T = {n}" for n in columns)], body, len(rows), name)


def marked(table: pd.DataFrame, measure: str) -> tuple[list[str], str]:
    """A measure as text, with the marks of flagged fits and of failures; and their meaning."""
    column = column_of(measure)
    cells, notes = readable(table, column), ""
    counted = "n_flagged" in table and ("n_fits" in table or "n_used" in table)
    if counted and measure != "flagged_share" and (shares := flagged_share(table)).any():
        cells = [f"{c} †{percent(s)}" if s > 0 else c for c, s in zip(cells, shares, strict=True)]
        left_out = "n_used" in table or "left_out_share" in table
        notes += (
            f" †: this share of the fits is flagged, and {'left out' if left_out else 'included'}."
        )
    failed = table.get(f"{column}_n_failed", table.get("n_failed"))
    if failed is not None and failed.any():
        cells = [f"{c} ‡{n}" if n else c for c, n in zip(cells, failed, strict=True)]
        notes += " ‡n: n replicas failed, and are left out."
    return cells, notes


def pivot(
    table: pd.DataFrame, measure: str, keys: Sequence[str], caption: str, name: str = ""
) -> Layout:
    """One measure, with a row per combination of `keys`."""
    rows = {key: readable(table, key) for key in keys if key != "T"}
    cells, notes = marked(table, measure)
    return by_length(table, cells, rows, caption + notes, name)


def _by_pair(table: pd.DataFrame, measure: str, keys: list[str], words: str) -> list[Layout]:
    layouts = []
    for title, rows in split(table, keys):
        names = [f"{pre} → {post}" for pre, post in zip(rows["pre"], rows["post"], strict=True)]
        pairs = {"connection": names, "weight": list(map(plain, rows["weight"].tolist()))}
        cells, notes = marked(rows, measure)
        layouts.append(by_length(rows, cells, pairs, f"{title}: {words}. {ERRORS}{notes}", title))
    return layouts


def method_columns(table: pd.DataFrame) -> list[str]:
    rule = "epsilon" if table["epsilon"].notna().any() else "selector"
    return [key for key in METHOD if key == rule or key in varying(table, METHOD)]


_SHOWN = {
    "distance": ("distance", "squared_distance", "rms_error"),
    "accuracy": (
        *("mse", "rms_bias", "relative_bias", "empirical_se", "se_ratio", "coverage"),
        *("sign_error_rate", "flagged_share"),
    ),
    "identification": (
        *("correct", "false_positive_rate", "false_negative_rate", "mcc", "false_discovery_rate"),
        *("wrong_sign_rate", "roc_auc", "pr_auc"),
    ),
}


def lay_out(view: View, name: str) -> list[Layout]:
    table = view.stored.tables[name]
    of_points = view.intervals and name in (
        "mse",
        "identification_by_pair",
        "ranking",
        "main_effects",
    )
    if len(table) > MAX_LAID_OUT or of_points:
        return [Layout(f"This table has {len(table):,} rows: see {name}.csv.", ["file"], [[name]])]
    if table.empty:
        return []
    keys = [key for key in dict.fromkeys(["scenario", *view.keys(table)]) if key != "T"]
    if name == "mse":
        return _by_pair(table, "mse", keys, "mean squared error")
    if name == "identification_by_pair":
        words = "proportion of replicas in which each pair is identified correctly"
        return _by_pair(table, "correct", [*keys, "epsilon"], words)
    if name in ("identification", "measures"):
        keys = list(dict.fromkeys([*keys, *method_columns(table)]))
    if name in _SHOWN or name == "measures":
        return _of_measures(view, table, keys, _SHOWN.get(name, view.own))
    return _listings(view, name, table)


def _of_measures(
    view: View, table: pd.DataFrame, keys: list[str], measures: Sequence[str]
) -> list[Layout]:
    layouts = []
    for measure in (one for one in measures if table[column_of(one)].notna().any()):
        words = known(measure).words
        caption = f"{words[:1].upper() + words[1:]}. {ERRORS}"
        if view.intervals:
            cells, notes = marked(table, measure)
            shown = table[view.keys(table)].assign(**{f"mean {measure}": cells})
            layouts.append(listing(shown, caption + notes, 0, measure))
        else:
            layouts.append(pivot(table, measure, keys, caption, measure))
    return layouts


_CAPTIONS = {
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
_LEFT_TO_CSV = ["traceback", "cell", "replay", "n_points", "n_networks", "share_below"]
_SPLIT_BY = {
    "comparison": ["scenario", "measure"],
    "sobol": ["measure"],
    "interactions": ["measure"],
}


def with_marks(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Long notes become numbered ones under the caption."""
    if "note" not in table:
        return table, ""
    notes = [one for one in table["note"].unique() if isinstance(one, str) and one]
    numbers = [f"[{notes.index(one) + 1}]" if one in notes else "" for one in table["note"]]
    words = "".join(f" [{k}] {one}." for k, one in enumerate(notes, 1))
    return table.assign(note=numbers) if notes else table.drop(columns="note"), words


def _listings(view: View, name: str, table: pd.DataFrame) -> list[Layout]:
    dropped = [one for one in table if one.startswith(tuple(_LEFT_TO_CSV))]
    dropped += [key for key in ("estimator",) if key in table and not varying(table, [key])]
    dropped += [
        key for key in ("n_failed",) if name != "cells" and key in table and not table[key].any()
    ]
    table = table.drop(columns=dropped)
    caption = _CAPTIONS[name] + "." + f" {ERRORS}" * any(key.endswith("_mcse") for key in table)
    by = [*view.stored.swept, "scenario", "T"] if name == "ranking" else _SPLIT_BY.get(name, [])
    by = [key for key in dict.fromkeys(by) if key not in METHOD]
    layouts = []
    for title, rows in split(table, by):
        rows, notes = with_marks(rows.drop(columns=by).dropna(axis=1, how="all") if by else rows)
        layouts.append(listing(rows, f"{title}: " * bool(title) + caption + notes, name=title))
    return layouts
