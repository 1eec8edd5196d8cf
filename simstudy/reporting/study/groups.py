"""Splitting a tidy table into the lines, panels or tables that a reader sees."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from simstudy.methods.fit import USUAL_EPSILON
from simstudy.reporting.tables import plain
from simstudy.study.experiment import NO_ESTIMATOR

T = TypeVar("T")
METHOD = ("estimator", "selector", "epsilon")
_SELF_EXPLAINING = ("scenario", "generator", "estimator", "selector", "experiment", "measure")


def varying(table: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """Those of `keys` that tell rows apart. Having no epsilon or no estimator is not a value."""

    def count(key: str) -> int:
        if key == "estimator":
            return len(set(table[key].unique()) - {NO_ESTIMATOR})
        return table[key].nunique(dropna=key == "epsilon")

    return [key for key in dict.fromkeys(keys) if key in table and count(key) > 1]


def label(keys: Sequence[str], values: Sequence[object]) -> str:
    parts = [
        str(value) if key in _SELF_EXPLAINING else f"{key.replace('epsilon', 'ε')} = {plain(value)}"
        for key, value in zip(keys, values, strict=True)
        if not (key in METHOD and (pd.isna(value) or value == NO_ESTIMATOR))
    ]
    return ", ".join(parts)


def split(table: pd.DataFrame, keys: Sequence[str]) -> list[tuple[str, pd.DataFrame]]:
    """Labelled groups, in the order in which they first appear."""
    keys = [key for key in dict.fromkeys(keys) if key in table]
    if not keys:
        return [("", table)]
    groups = table.groupby(keys, sort=False, dropna=False)
    return [(label(keys, values), rows) for values, rows in groups]


def thin(items: list[T], most: int, what: str = "panels") -> tuple[list[T], str]:
    """At most `most` evenly spaced items, and a sentence if some were left out."""
    if len(items) <= most:
        return items, ""
    chosen = np.linspace(0, len(items) - 1, most).round().astype(int)
    return [items[k] for k in chosen], f" {most} of {len(items)} {what} are shown."


def narrow(table: pd.DataFrame, keys: Sequence[str]) -> tuple[pd.DataFrame, str]:
    """Hold each of `keys` at one value, and say which. None is chosen by its results.

    They are the longest T, the epsilon nearest the paper's usual one, and else the first value.
    """
    held = {}
    for key in keys:
        if key not in table or table[key].isna().all():
            continue
        column = table[key]
        if key == "epsilon":
            held[key] = column.loc[np.log(column / USUAL_EPSILON).abs().idxmin()]
        elif key == "estimator":
            held[key] = next((one for one in column if one != NO_ESTIMATOR), NO_ESTIMATOR)
        else:
            held[key] = column.max() if key == "T" else column.dropna().iloc[0]
        neutral = (column.isna() | (column == NO_ESTIMATOR)) & (key in METHOD)
        table = table[(column == held[key]) | neutral]
    words = label(list(held), list(held.values()))
    return table, f" At {words}." if words else ""


def is_quantity(table: pd.DataFrame, key: str) -> bool:
    """Whether values between this key's mean anything. Seeds are numbers, but only as names."""
    return table[key].dtype.kind in "iuf" and not key.endswith("seed")
