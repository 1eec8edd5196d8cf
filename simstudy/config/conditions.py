"""Read a table of conditions into the overrides of each row.

The table is data, and may come from anyone. So a cell can hold values, options, references and
formulas, but can never name code or read the environment.
"""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from simstudy._support.errors import InputError
from simstudy._support.keys import ADD, CONDITION, flatten, is_under
from simstudy._support.plugins.catalogue import Config
from simstudy.config import formulas
from simstudy.config.conditions_file import CellReader, RawTable, check_width, is_empty, read_file
from simstudy.config.hydra_bridge import ConfigFiles
from simstudy.config.override import STUDY_KEYS, Override, split_plus
from simstudy.config.section import user_path

MAX_NAME_LENGTH = 100
_CODE_KEYS = ("measures", ADD, "hydra", "defaults")
_TEXT_KEYS = ("name", "path")  # a key that ends so stays text, even if it looks like a number


@dataclass(frozen=True)
class Row:
    """One row of conditions."""

    where: str  # its file and line, for messages
    name: object  # None, if the table has no column of names
    overrides: tuple[Override, ...]  # one for each cell that is not empty


@dataclass(frozen=True)
class Conditions:
    """A table with a job in each row, and a key in each column."""

    where: str  # the place of its header, for messages
    columns: list[str]  # the keys, after `condition` if the rows have names
    rows: list[Row]


def read_conditions(given: object, config: Config, files: ConfigFiles, max_rows: int) -> Conditions:
    """Read the value of the key `conditions`: a path, or a list with a dict for each row."""
    if isinstance(given, str):
        table = read_file(user_path(given), {*config, CONDITION})
    elif isinstance(given, list) and all(isinstance(row, Mapping) for row in given):
        table = _table_of_dicts(given)
    else:
        raise InputError("conditions takes a file, a DataFrame, or a list with a dict per row.")
    if not table.rows:
        raise InputError(f"{table.where}: the table has no rows. Add a row for each job.")
    if len(table.rows) > max_rows:
        raise InputError(
            f"{table.rows[max_rows][0]}: the table has {len(table.rows):,} rows, and the limit is "
            f"{max_rows:,}. Split it."
        )
    check_width(table.where, len(table.columns))
    keys = _checked_keys(table)
    rows = list(_rows(table, files))
    _refuse_repeated_names(rows)
    return Conditions(table.where, sorted(keys, key=lambda key: key != CONDITION), rows)


def _table_of_dicts(rows: list[Config]) -> RawTable:
    """Return the table of all keys that any row has. A nested dict gives dotted keys."""
    flat_rows = [dict(flatten(row)) for row in rows]
    columns = list(dict.fromkeys(key for row in flat_rows for key in row))
    # A column that is empty throughout is a column too.
    empty = dict.fromkeys(str(key) for row in rows for key in row if row[key] is None)
    columns += [key for key in empty if not any(is_under(column, [key]) for column in columns)]
    return RawTable(
        where="conditions",
        columns=columns,
        rows=[
            (f"conditions, row {number}", [row.get(column) for column in columns])
            for number, row in enumerate(flat_rows, start=1)
        ],
    )


def _checked_keys(table: RawTable) -> list[str]:
    """Return each column's key, and refuse one that a row may not set."""
    keys: list[str] = []
    for index, column in enumerate(table.columns):
        key = split_plus(column)[1]
        if not key and all(is_empty(cells[index]) for _, cells in table.rows):
            continue
        if problem := _problem_of_key(key, keys):
            raise InputError(f"{table.where}: {problem}")
        keys.append(key)
    if not keys:
        raise InputError(f"{table.where}: the table has no columns. Give it one for each key.")
    return keys


def _problem_of_key(key: str, earlier_keys: list[str]) -> str | None:
    if not key:
        return "a column has no name. Give it the name of a key, or remove it."
    if key in earlier_keys:
        return f"the column {key} comes twice. Remove one."
    if _could_name_code(key):
        return (
            f"the column {key} could name code, which a table may not. Set it in the command, or "
            "in a config file of your own."
        )
    if is_under(key, (*STUDY_KEYS, "experiment")) or "/" in key or "@" in key:
        return f"the column {key} cannot differ between rows. Set it in the command."
    return None


def _could_name_code(key: str) -> bool:
    steps = key.split(".")
    is_of_selector = steps[0] in ("selector", "selectors")
    return (
        is_under(key, _CODE_KEYS)
        or any(step.startswith("_") for step in steps)
        or (is_of_selector and "command" in steps)
    )


def _rows(table: RawTable, files: ConfigFiles) -> Iterator[Row]:
    is_text = [column.rpartition(".")[2] in (CONDITION, *_TEXT_KEYS) for column in table.columns]
    maybe_numbers = (
        cell
        for _, cells in table.rows
        for cell, stays_text in zip(cells, is_text, strict=True)
        if isinstance(cell, str) and not stays_text
    )
    reader = CellReader(maybe_numbers, table.delimiter)
    if reader.may_mistake_lists:
        print(
            f'{table.where}: a cell such as "1,5" is read as 1.5. Write a list as [1,5].',
            file=sys.stderr,
        )
    for number, (where, cells) in enumerate(table.rows, start=1):
        name = f"row {number}" if CONDITION in table.columns else None
        overrides = []
        for column, cell, stays_text in zip(table.columns, cells, is_text, strict=True):
            try:
                if column == CONDITION and cell not in (None, ""):
                    name = _checked_name(cell)
                elif not is_empty(cell):
                    is_read = isinstance(cell, str) and not stays_text
                    value = reader.value(cell.strip()) if is_read else cell
                    overrides.append(_override(column, value, files))
            except InputError as error:
                raise InputError(f"{where}, column {column}: {error}") from None
        yield Row(where, name, tuple(overrides))


def _checked_name(name: Any) -> Any:
    if not isinstance(name, str | int | float) or len(str(name)) > MAX_NAME_LENGTH:
        raise InputError(f"a name is text of up to {MAX_NAME_LENGTH} characters. Shorten it.")
    if "${" in str(name):
        raise InputError("a name cannot have ${ in it. Write it out.")
    return name


def _override(column: str, value: Any, files: ConfigFiles) -> Override:
    """Return the override of a cell. A column +key adds its key, or changes it if it is there."""
    prefix, key = split_plus(column)
    _check_is_data(value)
    options = [] if "." in key else files.options(key)
    if not options:
        return Override(key, value, "++" if prefix else "")
    for option in value if isinstance(value, list) else [value]:
        is_from_python = not isinstance(option, str | int | float | list | None)
        if not is_from_python and option not in options:
            raise InputError(f"{key}={option} does not exist. Choose from {', '.join(options)}.")
    return Override(key, value)


def _check_is_data(value: object) -> None:
    """Refuse a value that could name code or read the environment."""
    if isinstance(value, list):
        for item in value:
            _check_is_data(item)
    elif isinstance(value, dict):
        raise InputError("a cell cannot hold a dict. Give each key a column.")
    elif isinstance(value, str) and "${" in value and not formulas.reads_only_keys(value):
        raise InputError(
            f"{value[:60]!r} is not allowed in a table. Write a value, one ${{key}}, or one "
            "${eval:...} of keys."
        )


def _refuse_repeated_names(rows: list[Row]) -> None:
    first_rows: dict[str, Row] = {}
    for row in rows:
        if row.name is not None and first_rows.setdefault(str(row.name), row) is not row:
            raise InputError(
                f"{row.where} has the name {row.name}, as has {first_rows[str(row.name)].where}. "
                "Give each row its own."
            )
