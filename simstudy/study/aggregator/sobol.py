"""Which swept keys matter: those that cannot, and the Sobol' indices of those with intervals."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy._support import checks
from simstudy._support.threads import threaded_map
from simstudy.measures.known import KNOWN, column_of, known, own_name
from simstudy.measures.means import Z_95, Rows
from simstudy.study import exploration
from simstudy.study.aggregator.frames import stack
from simstudy.study.exploration.design import Interval
from simstudy.study.storage.manifest import Manifest

LABELS = ("scenario", "T", "estimator", "selector", "epsilon")
CURVE_POINTS = 21


class SobolAnalysis(NamedTuple):
    """One measure of one method, at one value of each key that is not an interval."""

    labels: Rows
    table: str
    measure: str
    keys: dict[str, Interval]
    indices: "exploration.Indices"


def own_measures(tables: dict[str, pd.DataFrame]) -> list[str]:
    columns = tables.get("measures", pd.DataFrame()).columns
    return [own_name(name) for name in columns if f"{name}_n_used" in columns]


def measures_in(tables: dict[str, pd.DataFrame]) -> dict[str, str]:
    """The table of each measure that has a value."""
    places = {name: one.table for name, one in KNOWN.items()}
    places |= dict.fromkeys(own_measures(tables), "measures")
    return {
        name: table
        for name, table in places.items()
        if tables[table][column_of(name)].notna().any()
    }


def explore(manifest: Manifest, tables: dict[str, pd.DataFrame]) -> list[SobolAnalysis]:
    keys = {key: one for key, one in manifest.intervals.items() if key not in manifest.inert}
    others = dict.fromkeys([*manifest.jobs[0].swept, *LABELS])
    problems = []
    for measure, name in measures_in(tables).items():
        table, column = tables[name], column_of(measure)
        by = [key for key in others if key in table and key not in manifest.intervals]
        for values, rows in table.groupby(by, sort=False, dropna=False) if keys else ():
            # A rule without an epsilon has none in its rows, and cannot depend on it.
            x = rows.reindex(columns=list(keys)).to_numpy(float)
            varied = {
                key: one for (key, one), v in zip(keys.items(), x.T, strict=True) if v.std() > 0
            }
            arrays = (rows[list(varied)], rows[column], rows[f"{column}_mcse"])
            if varied and rows[column].notna().any():
                labels = dict(zip(by, values, strict=True))
                problems.append(
                    ((labels, name, measure, varied), [a.to_numpy(float) for a in arrays])
                )
    # Some measures are the same for every epsilon.
    names = [(*head[3], *(one.tobytes() for one in arrays)) for head, arrays in problems]
    distinct = dict(zip(names, problems, strict=True))
    with threaded_map(checks.workers("n_jobs", -1)) as mapper:
        done = mapper(
            lambda one: exploration.analyse([*one[0][3].values()], *one[1]), distinct.values()
        )
        found = dict(zip(distinct, done, strict=True))
    return [
        SobolAnalysis(*head, found[name]) for name, (head, _) in zip(names, problems, strict=True)
    ]


def grid(interval: Interval, count: int) -> np.ndarray:
    return np.unique(interval.at(np.linspace(0, 1, count)))


def _index_rows(one: SobolAnalysis, every_key: list[str]) -> Rows:
    """A key that the measure cannot depend on has indices of exactly 0."""
    found, place = one.indices, [every_key.index(key) for key in one.keys]
    rows: Rows = {"key": np.array(every_key)}
    for name, values in (
        ("first_order", found.first_order),
        ("first_order_mcse", found.first_order_error),
        ("total", found.total),
        ("total_mcse", found.total_error),
    ):
        rows[name] = np.zeros(len(every_key))
        rows[name][place] = values
    return rows | {
        "held_out_error": found.held_out_error,
        "noise_share": found.noise_share,
        "n_points": found.n_points,
        "flagged": bool(found.note),
        "note": np.where(np.isin(every_key, list(one.keys)), found.note, "cannot affect it"),
    }


def curve_rows(one: SobolAnalysis, count: int = CURVE_POINTS) -> Iterator[Rows]:
    low, high = known(one.measure)[-2:]
    for k, (key, interval) in enumerate(one.keys.items()):
        if one.indices.effects:
            values = grid(interval, count)
            mean, error = one.indices.effects.curve(k, values)
            ends = np.clip([mean, mean - Z_95 * error, mean + Z_95 * error], low, high)
            rows = {"key": key, "value": values, "mean": ends[0], "mean_mcse": error}
            yield rows | {
                "mean_low": ends[1],
                "mean_high": ends[2],
                "flagged": bool(one.indices.note),
            }


def _pair_rows(one: SobolAnalysis) -> Iterator[Rows]:
    found, keys = one.indices, list(one.keys)
    for i, j in itertools.combinations(range(len(found.pair)), 2):
        yield {
            "key": keys[i],
            "other_key": keys[j],
            "second_order": found.pair[i, j],
            "second_order_mcse": found.pair_error[i, j],
            "flagged": bool(found.note),
        }


def sobol_tables(explored: list[SobolAnalysis], every_key: list[str]) -> dict[str, pd.DataFrame]:
    blocks: dict[str, list[Rows]] = {"sobol": [], "main_effects": [], "interactions": []}
    labels = dict.fromkeys(key for one in explored for key in one.labels)
    for one in explored:
        head = labels | one.labels | {"measure": one.measure}
        blocks["sobol"].append(head | _index_rows(one, every_key))
        blocks["main_effects"] += [head | rows for rows in curve_rows(one)]
        blocks["interactions"] += [head | rows for rows in _pair_rows(one)]
    return {name: stack(rows) for name, rows in blocks.items() if rows}


def inert_lists(manifest: Manifest, tables: dict[str, pd.DataFrame]) -> list[str]:
    """The listed keys whose values all gave the very same numbers, as shared samples then do."""
    swept = list(manifest.jobs[0].swept)
    found = []
    for key in (key for key in swept if key not in manifest.intervals and key not in LABELS):
        same = []
        for name in {"identification", "distance", "measures"} & tables.keys():
            table = tables[name]
            by = [one for one in dict.fromkeys([*swept, *LABELS]) if one in table and one != key]
            values = [one for one in table if one not in by and one != key]
            if len(table):
                groups = table.groupby(by, dropna=False)
                several = groups.ngroups < len(table)
                same.append(several and (groups[values].nunique(dropna=False) <= 1).all(axis=None))
        found += [key] * (bool(same) and all(same))
    return found
