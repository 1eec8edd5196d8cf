"""Splitting a tidy table into the lines, panels or tables that a reader sees."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy.reporting.tables import plain

USUAL_EPSILON = 1e-4
_SELF_EXPLAINING = ("scenario", "estimator", "selector")


def varying(table: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """Those of `keys` that take more than one value in the table."""
    unique = dict.fromkeys(keys)
    return [key for key in unique if key in table and table[key].nunique(dropna=False) > 1]


def label(keys: Sequence[str], values: Sequence[Any]) -> str:
    parts = [
        str(value) if key in _SELF_EXPLAINING else f"{key.replace('epsilon', 'ε')} = {plain(value)}"
        for key, value in zip(keys, values, strict=True)
        if not (key == "epsilon" and pd.isna(value))
    ]
    return ", ".join(parts)


def split(table: pd.DataFrame, keys: Sequence[str]) -> list[tuple[str, pd.DataFrame]]:
    """Labelled groups, in the order in which they first appear."""
    keys = [key for key in dict.fromkeys(keys) if key in table]
    if not keys:
        return [("", table)]
    groups = table.groupby(keys, sort=False, dropna=False)
    return [(label(keys, values), rows) for values, rows in groups]


def thin(items: list[Any], most: int) -> tuple[list[Any], str]:
    """At most `most` evenly spaced items, and a sentence if some were left out."""
    if len(items) <= most:
        return items, ""
    chosen = np.linspace(0, len(items) - 1, most).round().astype(int)
    return [items[k] for k in chosen], f" {most} of {len(items)} are shown; the CSV files have all."


def at_longest(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["T"] == table["T"].max()]


def at_one_epsilon(table: pd.DataFrame) -> pd.DataFrame:
    """Rows at the epsilon nearest the paper's usual one, and rows of rules that have none."""
    gap = np.log(table["epsilon"] / USUAL_EPSILON).abs()
    return table[gap.isna() | (gap == gap.min())]
