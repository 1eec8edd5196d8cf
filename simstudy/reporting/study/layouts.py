"""A study's tables in the paper's layout: a column per T."""

from collections.abc import Mapping, Sequence

import pandas as pd

from simstudy.reporting.study.groups import split, varying
from simstudy.reporting.tables import Layout, listing, plain, readable

MAX_LAID_OUT = 50_000  # rows; nobody reads more, and the CSV file has them all
ERRORS = "Monte Carlo standard errors are in brackets."


def by_length(
    table: pd.DataFrame, cells: Sequence[str], rows: Mapping[str, Sequence[str]], caption: str
) -> Layout:
    """`cells` holds the text of each row of `table`, and `rows` its labels."""
    lengths = table["T"].tolist()
    found: dict[tuple[str, ...], dict[int, str]] = {}
    for *labels, length, cell in zip(*rows.values(), lengths, cells, strict=True):
        found.setdefault(tuple(labels), {})[length] = cell
    columns = sorted(set(lengths))
    body = [[*labels, *(row.get(n, "–") for n in columns)] for labels, row in found.items()]
    return Layout(caption, [*rows, *(f"T = {n}" for n in columns)], body, len(rows))


def pivot(table: pd.DataFrame, measure: str, keys: Sequence[str], caption: str) -> Layout:
    """One measure, with a row per combination of `keys`."""
    rows = {key: readable(table, key) for key in keys if key != "T"}
    return by_length(table, readable(table, measure), rows, caption)


def _marked(table: pd.DataFrame, measure: str) -> list[str]:
    counts = table["n_flagged"].tolist()
    return [
        f"{text} †{count}" if count else text
        for text, count in zip(readable(table, measure), counts, strict=True)
    ]


def _pairs(table: pd.DataFrame) -> dict[str, Sequence[str]]:
    names = [f"{pre} → {post}" for pre, post in zip(table["pre"], table["post"], strict=True)]
    return {"connection": names, "weight": list(map(plain, table["weight"].tolist()))}


def lay_out(name: str, table: pd.DataFrame, swept: list[str]) -> list[Layout]:
    if len(table) > MAX_LAID_OUT:
        return [Layout(f"This table has {len(table):,} rows: see {name}.csv.", ["file"], [[name]])]
    keys = ["scenario", *varying(table, [*swept, "estimator", "selector"])]
    keys = [key for key in dict.fromkeys(keys) if key != "T"]
    if name == "mse":
        note = f"{ERRORS} †n: n flagged fits were left out."
        return [
            by_length(
                rows, _marked(rows, "mse"), _pairs(rows), f"{title}: mean squared error. {note}"
            )
            for title, rows in split(table, keys)
        ]
    if name == "distance":
        labels: dict[str, Sequence[str]] = {key: readable(table, key) for key in keys}
        note = f"between estimated and true matrices. {ERRORS} †n: it includes n flagged fits."
        return [
            by_length(table, _marked(table, measure), labels, f"Mean {words} {note}")
            for measure, words in (
                ("distance", "Euclidean distance"),
                ("squared_distance", "squared Euclidean distance"),
            )
        ]
    if name == "identification":
        return _identification(table, keys)
    if name == "identification_by_pair":
        caption = f"proportion of replicas in which each pair is identified correctly. {ERRORS}"
        return [
            by_length(rows, readable(rows, "correct"), _pairs(rows), f"{title}: {caption}")
            for title, rows in split(table, [*keys, "epsilon"])
        ]
    return _listings(name, table, swept)


def _identification(table: pd.DataFrame, keys: list[str]) -> list[Layout]:
    within = [key for key in keys if key in ("estimator", "selector")] + ["epsilon"]
    groups = split(table, [key for key in keys if key not in within])
    return [
        pivot(rows, measure, within, f"{title}: {words}. {ERRORS}")
        for measure, words in (
            ("correct", "proportion of pairs identified correctly"),
            ("false_positive_rate", "false positive rate"),
            ("false_negative_rate", "false negative rate"),
        )
        for title, rows in groups
    ]


_CAPTIONS = {
    "accuracy": "Means over the weights, from unflagged fits",
    "flagged": "Flagged fits, by neuron and cause",
    "cells": "Replicas asked for and stored",
    "failures": "Replicas that raised an exception",
    "ranking": "selection rules, best first; behind_best has a paired error",
    "estimator_ranking": "Estimators by mean distance, best first; behind_best has a paired error",
    "run_time": "CPU seconds per replica, which vary from run to run",
    "comparison": "published numbers beside ours",
    "mse_ratio": "Geometric mean over the weights of published MSE over ours",
}
_LEFT_TO_CSV = ["traceback", "note", "cell", "n_fits", "theory_trusted", "n_pairs_used"]


def _listings(name: str, table: pd.DataFrame, swept: list[str]) -> list[Layout]:
    table = table.drop(columns=_LEFT_TO_CSV, errors="ignore")
    if "estimator" in table and not varying(table, ["estimator"]):
        table = table.drop(columns="estimator")
    caption = _CAPTIONS[name] + "." + f" {ERRORS}" * any(key.endswith("_mcse") for key in table)
    by = {"ranking": [*swept, "scenario", "T"], "comparison": ["scenario", "measure"]}.get(name, [])
    layouts = []
    for title, rows in split(table, by):
        rows = rows.drop(columns=by).dropna(axis=1, how="all") if by else rows
        layouts.append(listing(rows, f"{title}: {caption}" if title else caption))
    return layouts
