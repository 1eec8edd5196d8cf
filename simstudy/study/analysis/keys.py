"""Group, match and hold the rows of a table by the keys of a design.

A row's key is missing where it does not apply, as ε is for a test.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy import ndarray

from simstudy.study.design import Design


def level_codes(rows: pd.DataFrame, keys: Iterable[str]) -> ndarray:
    """Number the combinations of the keys' values in order of appearance, and return each row's."""
    codes = np.zeros(len(rows), np.int64)
    for key in keys:
        codes = _split(codes, rows[key])
    return codes


def _split(codes: ndarray, column: pd.Series) -> ndarray:
    """Number the combinations of some codes with a column's values, of which missing is one."""
    own_codes, values = pd.factorize(column)
    return pd.factorize(codes * (len(values) + 1) + own_codes + 1)[0]


def count_levels(rows: pd.DataFrame, keys: Iterable[str]) -> int:
    """Count the combinations of the keys' values."""
    return int(level_codes(rows, keys).max(initial=-1)) + 1


def ordered_codes(rows: pd.DataFrame, keys: Sequence[str], design: Design) -> ndarray:
    """Return `level_codes` in the design's order of values. Other columns keep their own order."""
    codes = np.zeros(len(rows), np.int64)
    for key in keys:
        places, values = pd.factorize(rows[key], use_na_sentinel=False)
        if key in design.keys:
            place_of = {value: place for place, value in enumerate(design[key].values)}
            places = np.array([place_of.get(value, len(place_of)) for value in values], int)[places]
        _, codes = np.unique(codes * (places.max(initial=0) + 1) + places, return_inverse=True)
    return codes


def first_rows(codes: ndarray) -> ndarray:
    """Return the position of the first row with each code."""
    return np.unique(codes, return_index=True)[1]


def positions_by_code(codes: ndarray) -> list[ndarray]:
    """Return the positions of the zeros, those of the ones, and so on."""
    return np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])


def varying(rows: pd.DataFrame, keys: Iterable[str]) -> list[str]:
    """Return those of the keys that have several values in the rows."""
    return [key for key in dict.fromkeys(keys) if key in rows and rows[key].nunique() > 1]


def constant(rows: pd.DataFrame, keys: Iterable[str]) -> dict[str, Any]:
    """Return the keys that have one value in all the rows to which they apply, with that value."""
    values = {key: rows[key].dropna().unique().tolist() for key in keys if key in rows}
    return {key: distinct[0] for key, distinct in values.items() if len(distinct) == 1}


def separating(rows: pd.DataFrame, placed: Sequence[str], design: Design) -> list[str]:
    """Return the further keys that it takes to tell the rows apart, given the `placed` ones.

    Beside one column of a table of conditions, these are its other columns and not its name.
    """
    placed = [key for key in placed if key in rows]
    leaders = {leader for key in placed if key in design.keys for leader in design[key].follows}
    siblings = [name for name, key in design.keys.items() if leaders.intersection(key.follows)]
    others = [key for key in design.free if key in rows and key not in leaders]
    has_blanks = {key for key in (*placed, *others) if rows[key].hasnans}
    others.sort(key=has_blanks.__contains__)  # a method comes before its own keys
    # That a key does not apply to a method is no way to name that method.
    is_unnamed = has_blanks.intersection(placed) and "selector" not in placed
    needed = varying(rows, ["selector"]) if is_unnamed else []
    codes = level_codes(rows, [*placed, *needed])
    for key in dict.fromkeys([*others, *siblings, *design.free]):
        if key in rows and (finer := _split(codes, rows[key])).max(initial=0) > codes.max(
            initial=0
        ):
            needed.append(key)
            codes = finer
    return needed


def matching(rows: pd.DataFrame, where: Mapping[str, Collection[Any]]) -> pd.DataFrame:
    """Return the rows that have one of the given values of each key, or to which it is nothing."""
    for key, values in where.items():
        if key in rows:
            rows = rows[rows[key].isin(values) | rows[key].isna()]
    return rows


def held(rows: pd.DataFrame, keys: Iterable[str], design: Design) -> pd.DataFrame:
    """Keep the rows at the usual value of each key, one key after another."""
    for key in keys:
        if varying(rows, [key]):
            rows = matching(rows, {key: [design[key].usual(set(rows[key]))]})
    return rows


def pairs(
    rows: pd.DataFrame, others: pd.DataFrame, keys: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Pair each of the rows with those of `others` that agree in every key that applies to both."""
    found = [np.zeros((0, 2), int)]
    for some in positions_by_code(level_codes(rows[list(keys)].isna(), keys)):
        for theirs in positions_by_code(level_codes(others[list(keys)].isna(), keys)):
            both = pd.concat([rows.iloc[some], others.iloc[theirs]])
            codes = level_codes(both, [key for key in keys if both[key].notna().all()])
            left = pd.DataFrame({"code": codes[: len(some)], "row": some})
            right = pd.DataFrame({"code": codes[len(some) :], "other": theirs})
            found.append(left.merge(right)[["row", "other"]].to_numpy())
    own, other = np.unique(np.concatenate(found), axis=0).T
    return rows.iloc[own], others.iloc[other]


def spread(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """Repeat each row to which a key does not apply at all its values."""
    blank, values = rows[key].isna(), rows[key].dropna().unique()
    if not blank.any() or not len(values):
        return rows
    return pd.concat([rows[~blank], *(rows[blank].assign(**{key: value}) for value in values)])
