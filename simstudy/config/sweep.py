"""Expand a call's overrides into jobs, each with one value per key.

The jobs of a preset are all combinations of four things: the jobs of a stored config, the rows of
conditions, the points that fill the intervals, and the listed values of each swept key.
"""

import itertools
import math
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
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
    """The jobs of a call, the interval of each key that has one, and the tables of conditions."""

    jobs: list[JobOverrides]
    intervals: dict[str, Interval]
    conditions: list[Conditions]  # each preset may have its own


@dataclass(frozen=True, kw_only=True)
class _Grid:
    """What is combined into the jobs of one preset."""

    overrides: list[Override]  # the preset's own sweep and the user's overrides, one per key
    swept_keys: list[str]
    stored_jobs: list[Config]  # a stored config's `sweep`, or one item that changes nothing
    intervals: dict[str, Interval]
    points: list[dict[str, float]]  # each point's value of each key, or one empty point
    conditions: Conditions | None


def expand_sweep(overrides: list[Override], invocation: Invocation, composer: JobComposer) -> Sweep:
    """Return the jobs that the overrides ask for. Without a sweep there is one."""
    jobs: list[JobOverrides] = []
    intervals: dict[str, Interval] = {}
    conditions = []
    # Each preset has a sweep of its own, so presets are chosen first.
    presets = [override for override in _last_per_key(overrides) if override.key == "experiment"]
    for preset in _combinations(presets):
        grid = _grid_of_preset(preset, overrides, invocation, composer)
        if intervals and grid.intervals != intervals:
            raise InputError("These presets have different intervals. Run them one at a time.")
        intervals = grid.intervals
        jobs += _jobs_of(grid)
        if grid.conditions:
            conditions.append(grid.conditions)
    check_job_count(len(jobs))
    return Sweep(jobs, intervals, conditions)


def _grid_of_preset(
    preset: Sequence[Override],
    call_overrides: list[Override],
    invocation: Invocation,
    composer: JobComposer,
) -> _Grid:
    """Gather what the call, the preset and a stored config sweep. `preset` may be empty."""
    given = [*preset, *(override for override in call_overrides if override.key != "experiment")]
    # Only a composed config tells what its files sweep, so the first job's is composed.
    first_job = _first_values(given)
    base = composer.compose_choices(first_job)

    overrides = _last_per_key([*_sweep_in_files(base, invocation, composer), *given])
    # The call's overrides come again, since `experiment` itself may be swept.
    swept_keys = _swept_keys([*overrides, *call_overrides])
    if swept_keys and not _is_multirun(base, invocation):
        key = swept_keys[0]
        as_list = shell.quote(f"{key}=[a,b]")
        raise InputError(f"{key} has several values. Add -m to sweep, or write {as_list}.")

    stored_jobs = _stored_jobs(base.config)
    stored_intervals = base.config.get("intervals") or {}
    conditions = None
    if "conditions" in base.config:
        conditions = _conditions_of(overrides, base.config, composer)
        overrides = [override for override in overrides if override.key != "conditions"]
    if conditions:
        _refuse_swept_columns(conditions, [*swept_keys, *stored_jobs[0]["swept"]])
        _report_overruled(conditions, call_overrides)
    intervals = _intervals_of(overrides)
    points: list[dict[str, float]] = [{}]
    if (intervals or stored_intervals) and "points" not in base.config:
        raise InputError(f"{invocation.command} does not sweep. Give each key one value.")
    if intervals:
        _refuse_intervals_of_choices(overrides, composer)
        points = design(intervals, _count_points(base.config, first_job))
    elif stored_intervals:  # the stored jobs are the points
        n_points = _count_points(base.config, first_job)
        intervals = {key: Interval(**fields) for key, fields in stored_intervals.items()}
        stored_jobs = _first_stored_points(stored_jobs, n_points)
    return _Grid(
        overrides=overrides,
        swept_keys=swept_keys,
        stored_jobs=stored_jobs,
        intervals=intervals,
        points=points,
        conditions=conditions,
    )


def _stored_jobs(config: Config) -> list[Config]:
    """Return the items of a stored config's `sweep`, each with whole sections in its `config`."""
    jobs = []
    for item in config.get("sweep") or [{"swept": {}, "config": {}}]:
        changes = item.get("changes", {})
        sections = {key: (config.get(key) or {}) | changes[key] for key in changes}
        jobs.append(item | {"config": item["config"] | sections})
    return jobs


def _conditions_of(
    overrides: list[Override], config: Config, composer: JobComposer
) -> Conditions | None:
    """Read the table of conditions that the overrides give, or else the config's files."""
    given = config["conditions"]
    for override in overrides:
        if override.key == "conditions":
            if override.sweep is not None:
                raise InputError("conditions cannot be swept. Put all the rows in one table.")
            given = override.value
    return None if given is None else read_conditions(given, config, composer.files, MAX_JOBS)


def _refuse_swept_columns(conditions: Conditions, swept_keys: list[str]) -> None:
    for key in conditions.columns:
        if key in swept_keys:
            raise InputError(
                f"{conditions.where}: {key} is a column, and is also swept. Remove the column, "
                "or do not sweep it."
            )


def _report_overruled(conditions: Conditions, overrides: list[Override]) -> None:
    """Say which of the call's values no job gets, as happens easily with a preset's own rows."""
    in_every_row = set.intersection(
        *({override.key for override in row.overrides} for row in conditions.rows)
    )
    for override in overrides:
        if override.key in in_every_row and not override.prefix:
            print(
                f"Every row of conditions sets {override.key}, so the value that you gave is not "
                "used. Change the rows, or drop them with conditions=null.",
                file=sys.stderr,
            )


def _first_values(overrides: list[Override]) -> list[Override]:
    """Return the overrides with the first of their listed values, and without any interval."""
    first_combination = next(_combinations(_last_per_key(overrides)))
    return [override for override in first_combination if override.sweep is None]


def _is_multirun(base: Composition, invocation: Invocation) -> bool:
    """Return whether a sweep is asked for: by -m, by keywords, or by a file's hydra.mode."""
    return (
        invocation.multirun
        or "sweep" in invocation.keywords
        or isinstance(invocation.keywords.get("generator"), Mapping)  # several, by name
        or str(base.hydra["mode"]).endswith("MULTIRUN")
    )


def _sweep_in_files(
    base: Composition, invocation: Invocation, composer: JobComposer
) -> list[Override]:
    """Return the overrides under hydra.sweeper.params, where a preset has its sweep."""
    if not _is_multirun(base, invocation):
        return []
    params = base.hydra["sweeper"].get("params") or {}
    return [composer.files.parse(f"{key}={values}") for key, values in params.items()]


def _swept_keys(overrides: list[Override]) -> list[str]:
    return [override.key for override in _last_per_key(overrides) if override.sweep is not None]


def _intervals_of(overrides: list[Override]) -> dict[str, Interval]:
    return {
        override.key: override.sweep
        for override in overrides
        if isinstance(override.sweep, Interval)
    }


def _refuse_intervals_of_choices(overrides: list[Override], composer: JobComposer) -> None:
    for override in overrides:
        if isinstance(override.sweep, Interval) and composer.is_choice(override):
            raise InputError(f"{override.key} is a choice, and has no interval. List its options.")


def _count_points(config: Config, overrides: list[Override]) -> int:
    """Return the value of `points`, which is needed before the overrides are applied."""
    n_points = config["points"]
    for override in overrides:
        if override.key == "points":
            n_points = override.value
    return checks.integer("points", n_points, low=2, high=MAX_JOBS)


def _first_stored_points(stored_jobs: list[Config], n_points: int) -> list[Config]:
    """Return the stored jobs of the first `n_points` points."""
    n_stored = 1 + max(job["point"] for job in stored_jobs)
    if n_points > n_stored:
        raise InputError(
            f"This stored config has {n_stored} points. For more, run the first command again with "
            f"points={n_points} and the same out."
        )
    return [job for job in stored_jobs if job["point"] < n_points]


def _jobs_of(grid: _Grid) -> Iterator[JobOverrides]:
    """Yield a job for each stored job, row, point, and combination of listed values."""
    values = {
        override.key_and_package: override.sweep
        for override in grid.overrides
        if isinstance(override.sweep, tuple)
    }
    rows: Sequence[Row | None] = grid.conditions.rows if grid.conditions else [None]
    n_each_row = len(grid.stored_jobs) * len(grid.points) * math.prod(map(len, values.values()))
    if grid.conditions and len(rows) * n_each_row > MAX_JOBS:
        raise InputError(
            f"{grid.conditions.where}: {len(rows):,} rows with {n_each_row:,} jobs each are over "
            f"the limit of {MAX_JOBS:,} jobs. Split the table, or sweep less."
        )
    check_job_count(n_each_row)

    labels = {key: _distinct_labels(key, values[key]) for key in values}
    columns = grid.conditions.columns if grid.conditions else []
    for stored_job, row in itertools.product(grid.stored_jobs, rows):
        name = {CONDITION: row.name} if row and CONDITION in columns else {}
        shown_keys = [*stored_job["swept"], *columns, *grid.swept_keys]
        in_row = _with_row(grid.overrides, row) if row else grid.overrides
        for number, point in enumerate(grid.points):
            for overrides in _combinations(_at_point(in_row, point)):
                yield JobOverrides(
                    overrides=overrides,
                    swept=name | stored_job["swept"] | _job_labels(overrides, shown_keys, labels),
                    point=number if point else stored_job.get("point"),
                    stored_changes=stored_job["config"],
                    row=row,
                )


def _with_row(overrides: list[Override], row: Row) -> list[Override]:
    """Return the overrides and then the row's. One that adds a key stays, for the row to change."""
    keys = {override.key for override in row.overrides}
    if not keys.isdisjoint(LENGTH_KEYS):  # either replaces the other, unless that is swept
        keys |= set(LENGTH_KEYS).difference(_swept_keys(overrides))
    kept = [
        override
        for override in overrides
        if override.key not in keys or ("+" in override.prefix and override.key not in _STAGES)
    ]
    return [*kept, *row.overrides]


def check_job_count(count: int) -> None:
    """Refuse more jobs than a study may have."""
    if count > MAX_JOBS:
        raise InputError(f"The sweep has {count:,} jobs; the limit is {MAX_JOBS:,}. Split it.")


def _last_per_key(overrides: list[Override]) -> list[Override]:
    """Keep the last override of each key, in the place of the first. Deletions count apart."""
    last = {(override.deletes, override.key_and_package): override for override in overrides}
    return list(last.values())


def _combinations(overrides: list[Override]) -> Iterator[tuple[Override, ...]]:
    """Return the overrides once for each combination of their listed values."""
    alternatives = []
    for override in overrides:
        if isinstance(override.sweep, tuple):
            values = override.sweep
            alternatives.append([replace(override, value=value, sweep=None) for value in values])
        else:
            alternatives.append([override])
    return itertools.product(*alternatives)


def _at_point(overrides: list[Override], point: dict[str, float]) -> list[Override]:
    """Replace each interval by the point's value."""
    return [
        Override(override.key, point[override.key], override.prefix)
        if override.key in point
        else override
        for override in overrides
    ]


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
