"""The Sobol' indices of the keys that are given as intervals."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy._support import checks
from simstudy._support.threads import threaded_map
from simstudy.measures.known import column_of, measure_info
from simstudy.measures.means import Z_95, Rows
from simstudy.study import exploration
from simstudy.study.aggregator.frames import stack
from simstudy.study.analysis.results import Results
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


class _Problem(NamedTuple):
    """What one analysis starts from: a measure's mean and its error at each point."""

    labels: Rows
    table: str
    measure: str
    keys: dict[str, Interval]
    points: np.ndarray  # [point, key]
    means: np.ndarray
    errors: np.ndarray

    @property
    def content(self) -> tuple[object, ...]:
        """Equal for problems that have the same answer, as some have at every epsilon."""
        return *self.keys, self.points.tobytes(), self.means.tobytes(), self.errors.tobytes()

    def solve(self) -> "exploration.Indices":
        return exploration.analyse(list(self.keys.values()), self.points, self.means, self.errors)


def explore(manifest: Manifest, results: Results) -> list[SobolAnalysis]:
    """Analyse every measure of every method over the keys that are intervals."""
    problems = list(_problems(manifest, results))
    distinct = {problem.content: problem for problem in problems}
    with threaded_map(checks.workers("n_jobs", -1)) as mapper:
        answers = dict(zip(distinct, mapper(_Problem.solve, distinct.values()), strict=True))
    return [
        SobolAnalysis(
            problem.labels, problem.table, problem.measure, problem.keys, answers[problem.content]
        )
        for problem in problems
    ]


def _problems(manifest: Manifest, results: Results) -> Iterator[_Problem]:
    intervals = {key: span for key, span in manifest.intervals.items() if key not in manifest.inert}
    if not intervals:
        return
    of_a_point = results.design.of_a_point
    fixed_keys = [key for key in dict.fromkeys([*manifest.swept, *LABELS]) if key not in of_a_point]
    for measure in results.measures:
        name, column = measure_info(measure).table, column_of(measure)
        table = results.tables[name]
        by = [key for key in fixed_keys if key in table]
        for labels, rows in table.groupby(by, sort=False, dropna=False):
            varied = _varied(intervals, rows)
            if varied and rows[column].notna().any():
                yield _Problem(
                    labels=dict(zip(by, labels, strict=True)),
                    table=name,
                    measure=measure,
                    keys=varied,
                    points=rows[list(varied)].to_numpy(float),
                    means=rows[column].to_numpy(float),
                    errors=rows[f"{column}_mcse"].to_numpy(float),
                )


def _varied(intervals: dict[str, Interval], rows: pd.DataFrame) -> dict[str, Interval]:
    """Return the keys that vary in these rows. A rule without an epsilon has none in its rows."""
    return {
        key: interval
        for key, interval in intervals.items()
        if key in rows and rows[key].to_numpy(float).std() > 0
    }


def sobol_tables(analyses: list[SobolAnalysis], every_key: list[str]) -> dict[str, pd.DataFrame]:
    """Return the tables of indices, of main effects and of interactions."""
    blocks: dict[str, list[Rows]] = {"sobol": [], "main_effects": [], "interactions": []}
    blank_labels = dict.fromkeys(key for analysis in analyses for key in analysis.labels)
    for analysis in analyses:
        labels = blank_labels | analysis.labels | {"measure": analysis.measure}
        blocks["sobol"].append(labels | _index_rows(analysis, every_key))
        blocks["main_effects"] += [labels | rows for rows in curve_rows(analysis)]
        blocks["interactions"] += [labels | rows for rows in _interaction_rows(analysis)]
    return {name: stack(rows) for name, rows in blocks.items() if rows}


def _index_rows(analysis: SobolAnalysis, every_key: list[str]) -> Rows:
    """Return a row per key. A key that the measure cannot depend on has indices of exactly 0."""
    indices = analysis.indices
    analysed = [every_key.index(key) for key in analysis.keys]
    rows: Rows = {"key": np.array(every_key)}
    for name, shares, errors in (
        ("first_order", indices.first_order, indices.first_order_error),
        ("total", indices.total, indices.total_error),
    ):
        of_every_key = np.zeros((2, len(every_key)))
        of_every_key[:, analysed] = shares, errors
        rows |= _share_columns(name, *of_every_key)
    return rows | {
        "held_out_error": indices.held_out_error,
        "noise_share": indices.noise_share,
        "n_points": indices.n_points,
        "flagged": bool(indices.note),
        "note": np.where(np.isin(every_key, list(analysis.keys)), indices.note, "cannot affect it"),
    }


def share_interval(share: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Return the two ends of the 95% interval of a share of variance."""
    return np.clip([share - Z_95 * error, share + Z_95 * error], 0, 1)


def _share_columns(name: str, share: np.ndarray, error: np.ndarray) -> Rows:
    low, high = share_interval(share, error)
    return {name: share, f"{name}_mcse": error, f"{name}_low": low, f"{name}_high": high}


def grid(interval: Interval, count: int) -> np.ndarray:
    """Return up to `count` distinct values, evenly spread over an interval on its own scale."""
    return np.unique(interval.at(np.linspace(0, 1, count)))


def curve_rows(analysis: SobolAnalysis, count: int = CURVE_POINTS) -> Iterator[Rows]:
    """Yield each key's main effect: the measure along it, averaged over the other keys."""
    effects, measure = analysis.indices.effects, measure_info(analysis.measure)
    if not effects:
        return
    for position, (key, interval) in enumerate(analysis.keys.items()):
        values = grid(interval, count)
        mean, error = effects.curve(position, values)
        mean, low, high = np.clip(
            [mean, mean - Z_95 * error, mean + Z_95 * error], measure.low, measure.high
        )
        yield {
            "key": key,
            "value": values,
            "mean": mean,
            "mean_mcse": error,
            "mean_low": low,
            "mean_high": high,
            "flagged": bool(analysis.indices.note),
        }


def _interaction_rows(analysis: SobolAnalysis) -> Iterator[Rows]:
    indices, keys = analysis.indices, list(analysis.keys)
    for first, second in itertools.combinations(range(len(indices.pair)), 2):
        yield {
            "key": keys[first],
            "other_key": keys[second],
            **_share_columns(
                "second_order", indices.pair[first, second], indices.pair_error[first, second]
            ),
            "flagged": bool(indices.note),
        }
