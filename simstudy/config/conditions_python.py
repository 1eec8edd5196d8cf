"""Turn conditions from Python, a DataFrame or a list of dicts, into rows of plain cells."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.keys import CONDITION
from simstudy._support.plugins.catalogue import Config
from simstudy.config.python_options import (
    REQUIRED_METHODS,
    OptionMaker,
    fits_group,
    is_matrix,
    plain,
)


def plain_conditions(table: Any, options: OptionMaker) -> Any:
    """Return a path as text, and a DataFrame or a list of mappings as a list of plain dicts."""
    if isinstance(table, str | os.PathLike):
        return os.fspath(table)
    if hasattr(table, "columns") and hasattr(table, "isna"):
        table = _rows_of_frame(table)
    if not isinstance(table, list | tuple):
        return table  # `read_conditions` refuses it
    reader = _RowReader(options)
    return [reader.cells(row) for row in table]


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


class _RowReader:
    """Turns the rows of one table into plain cells. An object in several rows is one option."""

    def __init__(self, options: OptionMaker) -> None:
        self._options = options
        self._by_group_and_id: dict[tuple[str, int], Any] = {}
        self._taken_names: dict[str, set[str]] = {group: set() for group in REQUIRED_METHODS}

    def cells(self, row: object) -> Config:
        """Return a row's cells by their dotted keys."""
        if not isinstance(row, Mapping):
            raise InputError(f"conditions needs a dict per row, not a {type(row).__name__}.")
        cells: Config = {}
        for key, value in row.items():
            if key in REQUIRED_METHODS and self._holds_options(key, value):
                if (key, id(value)) not in self._by_group_and_id:
                    self._by_group_and_id[key, id(value)] = self._option_of_cell(key, value)
                cells[key] = self._by_group_and_id[key, id(value)]
            else:
                cells |= self._plain_cells(str(key), value)
        return cells

    def _holds_options(self, group: str, cell: Any) -> bool:
        """Return whether a cell has objects, matrices or named options. It may name no class."""
        if isinstance(cell, Mapping):
            has_entry = any(isinstance(value, Mapping) for value in cell.values())
            return not has_entry and self._options.names_options(group, cell)
        items = cell if isinstance(cell, list | tuple) and not is_matrix(cell) else [cell]
        if any(isinstance(item, Mapping | list | tuple) and not is_matrix(item) for item in items):
            return False
        return any(fits_group(group, item) or isinstance(item, os.PathLike) for item in items)

    def _option_of_cell(self, group: str, cell: Any) -> Any:
        if not isinstance(cell, Mapping):
            return self._options.choice(group, cell, self._taken_names[group])
        options = self._options.options_by_name(group, cell)
        return options[0] if len(options) == 1 else options

    def _plain_cells(self, key: str, value: Any) -> Config:
        """Return a cell by its key, and a mapping's cells by dotted keys. Text is read later."""
        if not isinstance(value, Mapping):
            is_nan = isinstance(value, float | np.floating) and math.isnan(value)
            if is_nan or type(value).__name__ == "NAType":
                return {key: None}
            return {key: value if isinstance(value, str) else plain(key, value)}
        cells: Config = {}
        for name, item in value.items():
            is_text = isinstance(item, str)
            is_choice = (
                name in ("kind", "name") and is_text and item in self._options.files.options(key)
            )
            cells |= self._plain_cells(key if is_choice else f"{key}.{name}", item)
        return cells
