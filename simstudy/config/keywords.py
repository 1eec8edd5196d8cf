"""Turn the keywords of a Python call into overrides, such as the words of a command give.

Each value is converted once, by `python_options.py`. What follows sees only YAML's types and
`Option`s, and so does a table of conditions.
"""

import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.keys import ADD, CONDITION
from simstudy._support.plugins import catalogue
from simstudy._support.plugins.catalogue import Config
from simstudy.config import presets
from simstudy.config.hydra_bridge import ConfigFiles, literal
from simstudy.config.override import (
    PLURALS,
    REQUIRED_METHODS,
    Option,
    Override,
    distinct,
    split_plus,
)
from simstudy.config.python_options import (
    fits_group,
    is_matrix,
    kept,
    option_of,
    plain,
    with_unused_name,
)
from simstudy.methods.fit import name_of

_SINGULARS = {plural: group for group, plural in PLURALS.items()}


class KeywordReader:
    """Turns a command's keywords into overrides.

    Attributes
    ----------
    objects
        The user's own objects among the keywords. A config holds only their indices in this list.
    """

    def __init__(self, files: ConfigFiles, command: str) -> None:
        self._files = files
        self._groups = presets.groups(command)
        self.objects: list[object] = []

    def overrides(self, keywords: Mapping[str, Any]) -> Iterator[Override]:
        """Yield the overrides. Dotted keys come last, so the keywords' order does not matter."""
        converters: dict[str, Callable[[Any], Any]] = {
            "conditions": self._rows,
            "measures": self._measures,
            ADD: self._added,
        }
        for key in sorted(keywords, key=lambda key: "." in key):
            value = keywords[key]
            if key == "sweep":
                yield from self._sweeps(value)
            elif key in converters:
                yield Override(key, converters[key](value))
            elif key in _SINGULARS and isinstance(value, Mapping) and value:
                yield Override(_SINGULARS[key], self._named(_SINGULARS[key], value))
            elif key in self._groups and isinstance(value, Mapping) and "_target_" in value:
                entry = plain(key, value)
                yield Override(key, Option(str(entry.get("name") or entry["_target_"]), entry))
            elif not (key in self._groups and value is None):  # None keeps the default option
                yield from (self._override(*setting) for setting in self._settings(key, value))

    def _settings(self, key: str, value: Any) -> Iterator[tuple[str, Any]]:
        """Yield each value in a mapping with its dotted key: model={"memory": 5} is model.memory.

        In a group's mapping, `kind` or `name` may choose the option. One that gives names to
        options, as selector={"mine": Mine()} does, stays whole.
        """
        if not isinstance(value, Mapping) or self._names_options(key, value):
            yield key, value
            return
        items = dict(value)
        for name in ("kind", "name") if key in self._groups else ():
            if items.get(name) in self._files.options(key):
                yield key, items.pop(name)
                break
        for name, item in items.items():
            yield from self._settings(f"{key}.{name}", item)

    def _names_options(self, group: str, mapping: Mapping[str, Any]) -> bool:
        """Return whether a mapping gives names to options, and does not set the keys of one."""
        if group not in REQUIRED_METHODS or group not in self._groups or not mapping:
            return False
        if any(fits_group(group, value) for key, value in mapping.items() if key != "weights"):
            return True
        options = self._files.options(group)
        are_options = all(isinstance(value, str) and value in options for value in mapping.values())
        return are_options and mapping.keys().isdisjoint({"name", *catalogue.keys_of(group)})

    def _override(self, key: str, value: Any) -> Override:
        """Return the override for one of `_settings`."""
        if key not in self._groups:
            prefix, key = split_plus(key)
            return Override(key, plain(key, value), prefix)
        if not isinstance(value, Mapping):
            return Override(key, self._choice(key, value, taken_names=set()))
        options = self._named(key, value)
        if key in PLURALS:
            return Override(key, options)
        # A job has one generator, so several are swept.
        return Override(key, sweep=tuple(options)) if options[1:] else Override(key, options[0])

    def _choice(self, group: str, value: Any, taken_names: set[str]) -> Any:
        """Return an option's name as it is, anything else as an `Option`, and a list of either."""
        if isinstance(value, str):
            return value
        if isinstance(value, list | tuple) and not is_matrix(value):
            return self._choices(group, value)
        return with_unused_name(option_of(group, value, self.objects), taken_names)

    def _choices(self, group: str, values: Any) -> list[Any]:
        """Return the `_choice` of each value, under names that differ."""
        taken_names = {value for value in values if isinstance(value, str)}
        return [self._choice(group, value, taken_names) for value in values]

    def _named(self, group: str, values: Mapping[str, Any]) -> list[Option | str]:
        """Return an option for each value, under the name that the user gave it."""
        if len({str(name) for name in values}) < len(values):
            raise InputError(f"Two names in {group} are the same as text. Give each its own.")
        options: list[Option | str] = []
        for name, value in values.items():
            if isinstance(value, str) and group in ("estimator", "selector"):
                value = catalogue.by_name(group, value)
            if not isinstance(value, str):
                value = option_of(group, value, self.objects, str(name))
            elif value != name:
                value = Option(str(name), {"name": literal(str(name))}, file=value)
            options.append(value)
        return options

    def _sweeps(self, sweep: object) -> Iterator[Override]:
        """Yield an override for each key of ``sweep={key: values}``."""
        if not isinstance(sweep, Mapping):
            raise InputError('sweep takes keys and their values: sweep={"model.memory": [2, 5]}.')
        for key, values in sweep.items():
            if isinstance(values, str):
                yield self._files.parse(f"{key}={values}")
            elif key in REQUIRED_METHODS and isinstance(values, Mapping) and values:
                yield Override(key, sweep=tuple(self._named(key, values)))
            elif isinstance(values, list | tuple | range | np.ndarray) and len(values):
                swept = self._choices(key, values) if key in self._groups else plain(key, values)
                yield Override(key, sweep=distinct(swept))
            else:
                raise InputError(f'sweep["{key}"] must be a list, or text such as "interval(0,1)".')

    def _measures(self, measures: Any) -> Config:
        """Return the entries of one function, a list of them, or a mapping from names."""
        if not isinstance(measures, Mapping):
            measures = _by_function_name(measures)
        return {
            str(name): measure if isinstance(measure, str | dict) else kept(measure, self.objects)
            for name, measure in measures.items()
        }

    def _added(self, given: Any, name: str | None = None) -> Any:
        """Return what `add` was given, with an entry in place of each object."""
        if isinstance(given, Mapping) and name is None and "_target_" not in given:
            return {str(key): self._added(value, str(key)) for key, value in given.items()}
        if isinstance(given, list | tuple):
            return [self._added(item) for item in given]
        if not fits_group("selector", given):
            return plain(ADD, given)
        option = option_of("selector", given, self.objects, name)
        return {"name": option.name} | option.entry

    def _rows(self, table: Any) -> Any:
        """Return a path as text, and a DataFrame or a list of mappings as dicts of dotted keys."""
        if isinstance(table, str | os.PathLike):
            return os.fspath(table)
        if hasattr(table, "columns") and hasattr(table, "isna"):
            table = _rows_of_frame(table)
        if not isinstance(table, list | tuple):
            return table  # `read_conditions` refuses it
        options: dict[tuple[str, int], Any] = {}  # an object in several rows is one option
        taken_names: dict[str, set[str]] = defaultdict(set)

        def cell(key: str, value: Any) -> Any:
            if not _holds_options(key, value):
                return _plain_cell(key, value)
            if isinstance(value, Mapping) and (key, id(value)) not in options:
                named = self._named(key, value)
                options[key, id(value)] = named if named[1:] else named[0]
            elif (key, id(value)) not in options:
                options[key, id(value)] = self._choice(key, value, taken_names[key])
            return options[key, id(value)]

        rows = []
        for row in table:
            if not isinstance(row, Mapping):
                raise InputError(f"conditions needs a dict per row, not a {type(row).__name__}.")
            settings = [item for key in row for item in self._settings(str(key), row[key])]
            rows.append({key: cell(key, value) for key, value in settings})
        return rows


def _by_function_name(measures: Any) -> dict[str, Any]:
    """Map the name of one function, or of each in a list, to the function."""
    functions = measures if isinstance(measures, list | tuple) else [measures]
    by_name = {name_of(function): function for function in functions if function is not None}
    n_functions = sum(callable(function) for function in functions)
    if "<lambda>" in by_name or len(by_name) < n_functions:
        raise InputError('Give each measure a name of its own: measures={"name": function}.')
    return by_name


def _rows_of_frame(frame: Any) -> list[dict[str, Any]]:
    """Return the rows of a DataFrame, with None for each missing value."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.inferred_type == "string" and CONDITION not in frame.columns:
        frame = frame.reset_index(names=CONDITION)
    if not frame.columns.is_unique:
        name = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"conditions: the column {name} comes twice. Remove one.")
    rows: list[dict[str, Any]] = [{} for _ in range(len(frame))]
    for name, column in frame.items():
        # pandas holds whole numbers as floats once one is missing.
        was_whole = column.dtype.kind == "f" and column.hasnans and (column.dropna() % 1 == 0).all()
        for row, value, is_missing in zip(rows, column.tolist(), column.isna(), strict=True):
            if is_missing:
                row[name] = None
            else:
                row[name] = int(value) if was_whole else value
    return rows


def _holds_options(group: str, cell: Any) -> bool:
    """Return whether a cell has objects, matrices or named options. It may name no class."""
    if isinstance(cell, Mapping):
        return not any(isinstance(value, Mapping) for value in cell.values())
    items = cell if isinstance(cell, list | tuple) and not is_matrix(cell) else [cell]
    if any(isinstance(item, Mapping | list | tuple) and not is_matrix(item) for item in items):
        return False
    has_object = any(fits_group(group, item) or isinstance(item, os.PathLike) for item in items)
    return has_object and group in REQUIRED_METHODS


def _plain_cell(key: str, value: Any) -> Any:
    """Return a cell in YAML's types, and None for a missing value. Text is read later."""
    is_nan = isinstance(value, float | np.floating) and math.isnan(value)
    if is_nan or type(value).__name__ == "NAType":
        return None
    return value if isinstance(value, str) else plain(key, value)
