"""Expand a call's overrides into jobs, each with one value per key.

The jobs of a preset are all combinations of four things: the jobs of a stored config, the rows of
conditions, the points that fill the intervals, and the listed values of each swept key.
"""

import itertools
import math
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from simstudy._support import checks, shell
from simstudy._support.errors import InputError
from simstudy._support.keys import CONDITION
from simstudy._support.plugins.catalogue import Config
from simstudy.config.arguments import Invocation
from simstudy.config.conditions import Conditions, Row, read_conditions
from simstudy.config.hydra_bridge import Composition
from simstudy.config.job_config import JobComposer, JobOverrides
from simstudy.config.lengths import LENGTH_KEYS
from simstudy.config.override import PLURALS, Option, Override
from simstudy.study.exploration.design import Interval, design

MAX_JOBS = 10_000
_STAGES = (*PLURALS, "generator")


class Sweep(NamedTuple):
    """The jobs of a call, the interval of each key that has one, and the columns of conditions."""

    jobs: list[JobOverrides]
    intervals: dict[str, Interval]
    columns: list[str]


def expand_sweep(overrides: list[Override], invocation: Invocation, composer: JobComposer) -> Sweep:
    """Return the jobs that the overrides ask for. Without a sweep there is one."""
    whole = Sweep([], {}, [])
    # Each preset has a sweep of its own, so presets are chosen first.
    presets = [override for override in _last_per_key(overrides) if override.key == "experiment"]
    for preset in _combinations(presets):
        part = _sweep_of_preset(preset, overrides, invocation, composer)
        if whole.intervals and part.intervals != whole.intervals:
            raise InputError("These presets have different intervals. Run them one at a time.")
        whole = Sweep(whole.jobs + part.jobs, part.intervals, whole.columns + part.columns)
    check_job_count(len(whole.jobs))
    return whole


def _sweep_of_preset(
    preset: Sequence[Override],
    call_overrides: list[Override],
    invocation: Invocation,
    composer: JobComposer,
) -> Sweep:
    """Combine what the call, the preset and a stored config sweep. `preset` may be empty."""
    given = [*preset, *(override for override in call_overrides if override.key != "experiment")]
    # Only a composed config tells what its files sweep, so the first job's is composed.
    first_values = next(_combinations(_last_per_key(given)))
    first_job = [override for override in first_values if override.sweep is None]
    base = composer.compose_choices(first_job)

    is_multirun = _is_multirun(base, invocation)
    in_files = base.hydra["sweeper"].get("params") if is_multirun else None
    words = [f"{key}={values}" for key, values in (in_files or {}).items()]
    overrides = _last_per_key([*map(composer.files.parse, words), *given])
    # The call's overrides come again, since `experiment` itself may be swept.
    swept_keys = _swept_keys([*overrides, *call_overrides])
    if swept_keys and not is_multirun:
        key = swept_keys[0]
        as_list = shell.quote(f"{key}=[a,b]")
        raise InputError(f"{key} has several values. Add -m to sweep, or write {as_list}.")

    stored_jobs = _stored_jobs(base.config)
    conditions = None
    if "conditions" in base.config:
        if "conditions" in swept_keys:
            raise InputError("conditions cannot be swept. Put all the rows in one table.")
        if (table := _value_of("conditions", base.config, overrides)) is not None:
            conditions = read_conditions(table, base.config, composer.files, MAX_JOBS)
            _check_columns(conditions, [*swept_keys, *stored_jobs[0]["swept"]], call_overrides)
        overrides = [override for override in overrides if override.key != "conditions"]

    intervals = _intervals_of(overrides, composer)
    stored_intervals = base.config.get("intervals") or {}
    points: list[dict[str, float]] = [{}]
    if intervals or stored_intervals:
        if "points" not in base.config:
            raise InputError(f"{invocation.command} does not sweep. Give each key one value.")
        n_points = _value_of("points", base.config, first_job)
        n_points = checks.integer("points", n_points, low=2, high=MAX_JOBS)
        if intervals:
            points = design(intervals, n_points)
        else:  # the stored jobs are the points
            intervals = {key: Interval(**fields) for key, fields in stored_intervals.items()}
            stored_jobs = _first_stored_points(stored_jobs, n_points)
    jobs = list(_jobs_of(overrides, swept_keys, stored_jobs, points, conditions))
    return Sweep(jobs, intervals, conditions.columns if conditions else [])


def _value_of(key: str, config: Config, overrides: list[Override]) -> Any:
    """Return the value of a key that is needed before the overrides are applied."""
    return (config | {override.key: override.value for override in overrides})[key]


def _stored_jobs(config: Config) -> list[Config]:
    """Return the items of a stored config's `sweep`, each with whole sections in its `config`."""
    jobs = []
    for item in config.get("sweep") or [{"swept": {}, "config": {}}]:
        changes = item.get("changes", {})
        sections = {key: (config.get(key) or {}) | changes[key] for key in changes}
        jobs.append(item | {"config": item["config"] | sections})
    return jobs


def _check_columns(
    conditions: Conditions, swept_keys: list[str], overrides: list[Override]
) -> None:
    """Refuse a column that is swept too, and say which of the call's values no job gets."""
    for key in conditions.columns:
        if key in swept_keys:
            raise InputError(
                f"{conditions.where}: {key} is a column, and is also swept. Remove the column, "
                "or do not sweep it."
            )
    in_every_row = set.intersection(*map(_replaced_keys, conditions.rows))
    for override in overrides:
        if override.key in in_every_row and not override.prefix:
            print(
                f"Every row of conditions sets {override.key}, so the value that you gave is not "
                "used. Change the rows, or drop them with conditions=null.",
                file=sys.stderr,
            )


def _is_multirun(base: Composition, invocation: Invocation) -> bool:
    """Return whether a sweep is asked for: by -m, by keywords, or by a file's hydra.mode."""
    return (
        invocation.multirun
        or "sweep" in invocation.keywords
        or isinstance(invocation.keywords.get("generator"), Mapping)  # several, by name
        or str(base.hydra["mode"]).endswith("MULTIRUN")
    )


def _swept_keys(overrides: list[Override]) -> list[str]:
    return [override.key for override in _last_per_key(overrides) if override.sweep is not None]


def _intervals_of(overrides: list[Override], composer: JobComposer) -> dict[str, Interval]:
    intervals = {}
    for override in overrides:
        if isinstance(override.sweep, Interval):
            if composer.is_choice(override):
                key = override.key
                raise InputError(f"{key} is a choice, and has no interval. List its options.")
            intervals[override.key] = override.sweep
    return intervals


def _first_stored_points(stored_jobs: list[Config], n_points: int) -> list[Config]:
    """Return the stored jobs of the first `n_points` points."""
    n_stored = 1 + max(job["point"] for job in stored_jobs)
    if n_points > n_stored:
        raise InputError(
            f"This stored config has {n_stored} points. For more, run the first command again with "
            f"points={n_points} and the same out."
        )
    return [job for job in stored_jobs if job["point"] < n_points]


def _jobs_of(
    overrides: list[Override],
    swept_keys: list[str],
    stored_jobs: list[Config],
    points: list[dict[str, float]],
    conditions: Conditions | None,
) -> Iterator[JobOverrides]:
    """Yield a job for each stored job, row, point, and combination of listed values."""
    labels = {
        override.key_and_package: _distinct_labels(override.key_and_package, override.sweep)
        for override in overrides
        if isinstance(override.sweep, tuple)
    }
    rows: Sequence[Row | None] = conditions.rows if conditions else [None]
    n_each_row = len(stored_jobs) * len(points) * math.prod(map(len, labels.values()))
    if conditions and len(rows) * n_each_row > MAX_JOBS:
        raise InputError(
            f"{conditions.where}: {len(rows):,} rows with {n_each_row:,} jobs each are over "
            f"the limit of {MAX_JOBS:,} jobs. Split the table, or sweep less."
        )
    check_job_count(n_each_row)

    columns = conditions.columns if conditions else []
    for stored_job, row in itertools.product(stored_jobs, rows):
        name = {CONDITION: row.name} if row and CONDITION in columns else {}
        shown_keys = [*stored_job["swept"], *columns, *swept_keys]
        in_row = _with_row(overrides, row) if row else overrides
        for number, point in enumerate(points):
            for of_job in _combinations(in_row, point):
                yield JobOverrides(
                    overrides=of_job,
                    swept=name | stored_job["swept"] | _job_labels(of_job, shown_keys, labels),
                    point=number if point else stored_job.get("point"),
                    stored_changes=stored_job["config"],
                    row=row,
                )


def _with_row(overrides: list[Override], row: Row) -> list[Override]:
    """Return the overrides and then the row's. One that adds a key stays, for the row to change."""
    keys = _replaced_keys(row)
    if not keys.isdisjoint(LENGTH_KEYS):  # either replaces the other, unless that is swept
        keys |= set(LENGTH_KEYS).difference(_swept_keys(overrides))
    kept = [
        override
        for override in overrides
        if override.key not in keys or ("+" in override.prefix and override.key not in _STAGES)
    ]
    return [*kept, *row.overrides]


def _replaced_keys(row: Row) -> set[str]:
    """Return the keys that a row sets, but for those whose cells build on the call's value."""
    return {cell.key for cell in row.overrides if f"${{{cell.key}}}" not in str(cell.value)}


def check_job_count(count: int) -> None:
    """Refuse more jobs than a study may have."""
    if count > MAX_JOBS:
        raise InputError(f"The sweep has {count:,} jobs; the limit is {MAX_JOBS:,}. Split it.")


def _last_per_key(overrides: list[Override]) -> list[Override]:
    """Keep the last override of each key, in the place of the first. Deletions count apart."""
    last = {(override.deletes, override.key_and_package): override for override in overrides}
    return list(last.values())


def _combinations(
    overrides: list[Override], point: Mapping[str, float] | None = None
) -> Iterator[tuple[Override, ...]]:
    """Return the overrides for each combination of their listed values, at a point of intervals."""
    alternatives = []
    for override in overrides:
        values = (point[override.key],) if point and override.key in point else override.sweep
        if isinstance(values, tuple):
            alternatives.append([replace(override, value=value, sweep=None) for value in values])
        else:
            alternatives.append([override])
    return itertools.product(*alternatives)


def _job_labels(
    overrides: Sequence[Override], keys: list[str], labels: dict[str, dict[str, Any]]
) -> Config:
    """Return the table cell of each of `keys` that a job's overrides set.

    `labels` holds the `_distinct_labels` of each override that lists its values.
    """
    cells = {override.key: table_cell(override.value) for override in overrides}
    for override in overrides:
        if override.key_and_package in labels:
            cells[override.key] = labels[override.key_and_package].get(repr(override.value))
    return {key: cells[key] for key in keys if key in cells}


def _distinct_labels(key: str, values: tuple[Any, ...]) -> dict[str, Any]:
    """Map the repr of each swept value to a table cell that is unlike the others."""
    cells = {repr(value): table_cell(value) for value in values}
    # 1 and True would be one group of a table, and 1 and "1" one text in its file.
    differ_as_values = len(set(cells.values())) == len(cells)
    differ_as_text = len({str(cell) for cell in cells.values()}) == len(cells)
    if differ_as_values and differ_as_text:
        return cells
    if any(_has_python_option(value) for value in values):
        raise InputError(f"Two values of {key} have the same name. Give each its own.")
    return {text: text for text in cells}


def table_cell(value: Any) -> Any:
    """Return a swept value as one table cell: an option as its name, a list or dict as text."""
    if isinstance(value, Option):
        return value.name
    if _has_python_option(value):
        value = [str(option) for option in value]
    if isinstance(value, list | dict):
        return re.sub(r"\s", "", str(value))
    return value


def _has_python_option(value: object) -> bool:
    """Return whether the value is an `Option`, or a list that holds one."""
    items = value if isinstance(value, list) else [value]
    return any(isinstance(item, Option) for item in items)
