"""Read a table of text, from a delimited file or a sheet, into named arrays.

The table is one of four kinds: columns under a header that names times and units; a raster (see
`text_raster`); a long row of times per unit; or columns whose meaning their names do not give.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import compress

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names, numerals
from simstudy._support.files.table import MAX_TITLE_ROWS, SPACES, Table, split
from simstudy._support.files.text import without_formula_guard
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.containers import text_raster
from simstudy.recordings.reading.contents import Array, Contents
from simstudy.recordings.reading.options import ReadOptions

# Axion's spike lists have the recording's parameters in two columns to the left of the spikes,
# and a table of the wells below them.
AXION_FIRST_CELL = "investigator"
AXION_PARAMETER_COLUMNS = 2
AXION_FOOTER = "Well Information"

MAX_NARROW_WIDTH = 3  # a row of no more cells is not taken for a train by its length
# How much is looked at to tell whether times are whole numbers, and whether a row is a train.
SAMPLE_ROWS = 5
SAMPLE_COLUMNS = 20
SAMPLE_CELLS_OF_TRAIN = 50


@dataclass(eq=False, kw_only=True)
class _Column(Array):
    """A column of a table. Its `values` stay text, so that the units 1.1 and 1.10 differ."""

    body: Table
    index: int
    padded_body: Callable[[], np.ndarray]  # parses the table once for all of its columns

    def numbers(self, padded: bool = False) -> np.ndarray:
        if padded:
            # A slice, because a named last column may have no cells at all.
            return self.padded_body()[:, self.index : self.index + 1].ravel()
        return self.body.numbers([self.index]).ravel()

    def where(self, row: int, source: str) -> str:
        return self.body.where(row)


def from_table(table: Table, options: ReadOptions) -> Contents:
    """Return the columns of `table`, its rows if those are trains, or its raster."""
    header, body = ([], table) if options.format == "raster" else _find_header(table, options)
    _check_has_rows(body)
    if header:
        contents = _read_named_columns(header, body)
    elif options.format == "raster" or (options.format != "csv" and text_raster.recognises(table)):
        contents = text_raster.read(table, options)
    elif "rows" in options.unit_from or ("columns" not in options.unit_from and _is_wide(table)):
        contents = _read_row_per_unit(table)
    else:
        contents = _read_other_columns(table)
    if table.assumed_code_page:
        contents.notes.append("The file is not UTF-8, so unit names were read as Windows-1252.")
    return contents


def _check_has_rows(body: Table) -> None:
    if not len(body):
        raise InputError(f"{body.path} has no spikes: there are no rows of data. Check data.")


def _is_wide(table: Table) -> bool:
    """Return whether the rows are few and long enough to be one unit's train each."""
    return len(table) <= names.MAX_UNITS and table.widths.max() > max(len(table), MAX_NARROW_WIDTH)


def _columns(header: list[str], body: Table) -> list[Array]:
    """Return an array for each cell of `header`. A column without a name is numbered from 1."""
    padded_body = cache(body.padded)

    def load(index: int) -> np.ndarray:
        return np.array(body.column(index), object)

    return [
        _Column(
            path=(without_formula_guard(name) or str(index + 1),),
            shape=(len(body),),
            load=partial(load, index),
            body=body,
            index=index,
            padded_body=padded_body,
        )
        for index, name in enumerate(header)
    ]


def _are_ids(cells: list[str], trains: Table) -> bool:
    """Return whether `cells`, one from the start of each train, are ids and not first spikes.

    Distinct whole numbers are ids if they count up from 0 or 1, or if the times are not whole.
    """
    if len(cells) < 2 or len(set(cells)) < len(cells) or not all(map(str.isdecimal, cells)):
        return False
    if _counts_up(cells, start=0) or _counts_up(cells, start=1):
        return True
    times = []
    for row in range(min(len(trains), SAMPLE_ROWS)):
        times += trains.cells(row)[1:SAMPLE_COLUMNS]
    return not any(map(str.isdecimal, names.spell(times)))


def _counts_up(cells: list[str], start: int) -> bool:
    return cells == [str(number) for number in range(start, start + len(cells))]


# Columns under a header that names times and units


def _find_header(table: Table, options: ReadOptions) -> tuple[list[str], Table]:
    """Return the row that names a time and a unit column, and the rows below it.

    If there is no such row, return an empty header and the whole table.
    """
    for row in range(min(len(table), MAX_TITLE_ROWS)):
        cells = table.cells(row)
        if cells and numerals.is_number(cells[0]):
            break
        header = _split_names(table.lines[row], table.delimiter)
        if _names_times_and_units(header, options):
            return header, table[row + 1 :]
    # numpy.savetxt writes its header as a comment.
    if table.comments and len(table):
        header = _split_names(table.comments[-1], table.delimiter)
        if _names_times_and_units(header, options) and len(header) == len(table.cells(0)):
            return header, table
    return [], table


def _split_names(line: str, delimiter: str) -> list[str]:
    """Split `line` into column names, keeping "time (ms)" whole where spaces delimit."""
    header: list[str] = []
    for cell in split(line, delimiter):
        if header and cell.startswith(("(", "[")):
            header[-1] += f" {cell}"
        else:
            header.append(cell)
    return header


def _names_times_and_units(cells: list[str], options: ReadOptions) -> bool:
    """Return whether `cells` name a column of times and one of units, and hold no number."""
    has_times = vocabulary.find_times(cells) or options.time_from in cells
    has_units = vocabulary.find(cells, vocabulary.UNIT) or set(options.unit_from) & set(cells)
    if not has_times or not has_units:
        return False
    if cells[0].casefold() == AXION_FIRST_CELL:
        cells = cells[AXION_PARAMETER_COLUMNS:]  # a parameter may be a number
    return not any(map(numerals.is_number, cells))


def _read_named_columns(header: list[str], body: Table) -> Contents:
    """Return an array for each column of `header`. Refuse a row that has more cells."""
    time_columns = vocabulary.find_times(header)
    if time_columns and AXION_FIRST_CELL in map(str.casefold, header):
        body = _without_axion_footer(body, time_columns[0])
    if len(header) == 2 and vocabulary.is_time(header[1]) and _is_wide(body):
        return _read_row_per_unit(body)  # a unit, and then all of its times
    if (body.widths == len(header) + 1).all() and _has_row_names(body):
        header = ["", *header]
    long_rows = np.flatnonzero(body.widths > len(header))
    if long_rows.size:
        row = long_rows[0]
        raise InputError(
            f"{body.where(row)} has {body.widths[row]} values, but the header names "
            f"{len(header)}. Name every column; with decimal commas, separate by semicolons."
        )
    return Contents(str(body.path), _columns(header, body))


def _without_axion_footer(body: Table, time_column: int) -> Table:
    """Drop the table of wells, and the parameters that run on below the last spike."""
    times = body.column(time_column)
    n_rows = 1
    for row, time in enumerate(times):
        if time:
            n_rows = row + 1
        elif AXION_FOOTER in body.lines[row]:
            break
    return body[:n_rows]


def _has_row_names(body: Table) -> bool:
    """Return whether the first column names the rows. R's write.table gives it no header."""
    first_column = body.column(0)
    if body.lines[0].startswith('"'):
        return len(set(first_column)) == len(first_column)
    return len(first_column) > 2 and _counts_up(first_column, start=1)


# Columns with any other header, or with none


def _read_other_columns(table: Table) -> Contents:
    """Return an array for each column, named by the header if one fits, or else numbered."""
    start = _first_row_of_data(table)
    body = table[start:]
    width = int(body.widths.max())
    header = table.cells(start - 1) if start else []
    time_units = []
    if len(header) < width and _starts_with_ids(body, width):
        header = body.cells(0)
        body = body[1:]
        _check_has_rows(body)
    elif start > 1 and len(set(filter(None, header))) < width <= len(table.cells(start - 2)):
        # A row that repeats itself, such as ms, ms, ms, stands between the names and the data.
        time_units = header
        header = table.cells(start - 2)
    elif not start:
        header = _header_in_comment(table, width)
    if not _fits_as_header(header, body, width):
        header = []

    contents = Contents(str(table.path), _columns(header or [""] * width, body))
    for column, time_unit in zip(contents.arrays, time_units, strict=False):
        column.unit = vocabulary.time_unit(time_unit)
    if header and not header[0] and width > 2:
        del contents.arrays[0]  # pandas and R number the rows
    n_header_rows = 1 if header else 0
    if start > n_header_rows:
        contents.notes.append(f"Text above line {body.line_numbers[0]} was skipped.")
    return contents


def _first_row_of_data(table: Table) -> int:
    """Return the row at which the data begin, even if that row has a typing error."""
    start = table.count_text_rows()
    if start:
        row_above = table.cells(start - 1)
        if len(row_above) == len(table.cells(start)) and _is_damaged_data(row_above):
            return start - 1
    return start


def _is_damaged_data(cells: list[str]) -> bool:
    """Return whether a row that passed for a header is numbers with a typing error."""
    numbers = [cell for cell in cells if numerals.is_number(cell)]
    if not numbers:
        return False
    all_have_digits = all(any(map(str.isdigit, cell)) for cell in cells)
    return all_have_digits or not all(map(str.isdecimal, numbers))


def _starts_with_ids(body: Table, width: int) -> bool:
    """Return whether the first row of `body` holds the id of each column's unit."""
    n_filled_in_last_row = sum(map(bool, body.cells(-1)))
    if width == 2 and n_filled_in_last_row == 2:
        return False  # two full columns are times and units
    cells = body.cells(0)
    if not cells[0]:
        cells = cells[1:]  # the corner above the row numbers
    return _are_ids(cells, body[1:])


def _header_in_comment(table: Table, width: int) -> list[str]:
    """Return the cells of the last comment at the top, if they name more than two columns."""
    if not table.comments:
        return []
    cells = split(table.comments[-1], table.delimiter)
    return cells if len(cells) == width > 2 else []


def _fits_as_header(cells: list[str], body: Table, width: int) -> bool:
    """Return whether `cells` name each column of `body`. If not, they are a title.

    There may be more names than values: a last column that is named but empty is a silent unit.
    """
    if len(cells) < width:
        return False
    delimiter = "\t" if body.delimiter == SPACES else body.delimiter
    width_with_empty_cells = body.lines[0].count(delimiter) + 1
    return len(cells) <= max(width, width_with_empty_cells)


# A row of times per unit


def _read_row_per_unit(table: Table) -> Contents:
    """Return an array for each row, named by its first cell or else numbered from 1."""
    start = next((row for row in range(len(table)) if _is_train(table.cells(row))), 0)
    filled_cells = [cell for cell in table.cells(start) if cell]
    if _counts_up(filled_cells, start=0) and start + 1 < len(table):
        start += 1  # pandas numbers the columns
    body = _without_remarks(table[start:])

    first_column = body.column(0)
    if not any(map(numerals.is_value, first_column)) or _are_ids(first_column, body):
        units = first_column
        trains = body.padded(first=1)
    else:
        units = [str(row + 1) for row in range(len(body))]
        trains = body.padded()
    arrays = [
        Array.of((without_formula_guard(unit),), train)
        for unit, train in zip(units, trains, strict=True)
    ]
    contents = Contents(str(table.path), arrays)
    if start:
        contents.notes.append(f"Text above line {table.line_numbers[start]} was skipped.")
    return contents


def _is_train(cells: list[str]) -> bool:
    """Return whether a row is spike times, perhaps after a name, and not a title."""
    cells = cells[:SAMPLE_CELLS_OF_TRAIN]
    is_value = [numerals.is_value(cell) for cell in cells]
    is_half_numbers = any(is_value) and sum(is_value[1:]) >= len(cells) / 2 - 1
    # A title may have a number in it, such as a year, but the first train has several.
    return is_half_numbers and (len(cells) > MAX_NARROW_WIDTH or is_value[0])


def _without_remarks(body: Table) -> Table:
    """Drop rows of several words and no times, if the units' names are all of one word."""
    is_remark = np.array([" " in name for name in body.column(0)])
    if not is_remark.any() or (body.widths[is_remark] != 1).any():
        return body
    lines = list(compress(body.lines, ~is_remark))
    return replace(body, lines=lines, line_numbers=body.line_numbers[~is_remark])
