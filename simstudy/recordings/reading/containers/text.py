"""Delimited text or a sheet to its columns, to its rows if those are long, or to a raster."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.table import MAX_TITLE_ROWS, Table, split
from simstudy._support.files.text import unguarded
from simstudy.recordings.reading import names, vocabulary
from simstudy.recordings.reading.containers import text_raster
from simstudy.recordings.reading.contents import Array, Contents
from simstudy.recordings.reading.options import ReadOptions

AXION, AXION_FOOTER = "investigator", "Well Information"


@dataclass(eq=False, kw_only=True)
class _Column(Array):
    """Its values stay text, so that the units 1.1 and 1.10 differ."""

    body: Table
    index: int
    matrix: Callable[[], np.ndarray]

    def numbers(self, padded: bool = False) -> np.ndarray:
        return (
            self.matrix()[:, self.index : self.index + 1]
            if padded
            else self.body.numbers([self.index])
        ).ravel()

    def where(self, row: int, source: str) -> str:
        return self.body.where(row)


def from_table(table: Table, options: ReadOptions) -> Contents:
    found = None if options.format == "raster" else find_header(table, options)
    if not len(found[1] if found else table):
        raise InputError(f"{table.path} has no spikes: there are no rows of data. Check data.")
    if found:
        contents = _named(*found)
    elif options.format == "raster" or (options.format != "csv" and text_raster.fits(table)):
        contents = text_raster.read(table, options)
    elif "rows" in options.unit_from or ("columns" not in options.unit_from and _is_wide(table)):
        contents = _rows(table)
    else:
        contents = _unnamed(table)
    if table.assumed_code_page:
        contents.notes.append("The file is not UTF-8, so unit names were read as Windows-1252.")
    return contents


def find_header(table: Table, options: ReadOptions) -> tuple[list[str], Table] | None:
    """The row that names a time and a unit column, and the rows below it."""
    for row in range(min(len(table), MAX_TITLE_ROWS)):
        cells = table.cells(row)
        if cells and numerals.is_number(cells[0]):
            break
        if header := _as_header(table.lines[row], table.delimiter, options):
            return header, table[row + 1 :]
    # numpy.savetxt writes its header as a comment.
    if table.comments and len(table):
        header = _as_header(table.comments[-1], table.delimiter, options)
        if header and len(header) == len(table.cells(0)):
            return header, table
    return None


def _as_header(line: str, delimiter: str, options: ReadOptions) -> list[str] | None:
    cells: list[str] = []
    for cell in split(line, delimiter):
        # Where spaces delimit, "time (ms)" arrives in two pieces.
        if cells and cell.startswith(("(", "[")):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    times = vocabulary.find_times(cells) or options.time_from in cells
    units = vocabulary.find(cells, vocabulary.UNIT) or set(options.unit_from) & set(cells)
    # Axion's settings, which may be numbers, stand in the first two columns.
    return (
        cells
        if times
        and units
        and not any(map(numerals.is_number, cells[2 * (cells[0].casefold() == AXION) :]))
        else None
    )


def _columns(header: list[str], body: Table) -> list[Array]:
    matrix = cache(body.padded)

    def cells(index: int) -> np.ndarray:
        return np.array(body.column(index), object)

    return [
        _Column(
            (unguarded(name) or str(at + 1),),
            (len(body),),
            partial(cells, at),
            body=body,
            index=at,
            matrix=matrix,
        )
        for at, name in enumerate(header)
    ]


def _named(header: list[str], body: Table) -> Contents:
    if AXION in map(str.casefold, header) and vocabulary.find_times(header):
        # Its settings can run on below the last spike, and a table of the wells follows.
        times = body.column(vocabulary.find_times(header)[0])
        footer = (k for k, x in enumerate(times) if not x and AXION_FOOTER in body.lines[k])
        end = next(footer, len(body))
        body = body[: next((row for row in range(end, 0, -1) if times[row - 1]), 1)]
    if len(header) == 2 and vocabulary.is_time(header[1]) and _is_wide(body):
        return _rows(body)  # a unit, and then all of its times
    if (body.widths == len(header) + 1).all() and _has_row_names(body):
        header = ["", *header]
    if (long := np.flatnonzero(body.widths > len(header))).size:
        raise InputError(
            f"{body.where(long[0])} has {body.widths[long[0]]} values, but the header names "
            f"{len(header)}. Name every column; with decimal commas, separate by semicolons."
        )
    return Contents(str(body.path), _columns(header, body))


def _has_row_names(body: Table) -> bool:
    """R's write.table numbers the rows and leaves that column out of the header."""
    first = body.column(0)
    if body.lines[0].startswith('"'):
        return len(set(first)) == len(first)
    return first == [str(row) for row in range(1, len(body) + 1)] and len(first) > 2


def _are_ids(cells: list[str], beside: Table) -> bool:
    """Whether the first cells of all trains number them, and are not their first spikes."""
    if len(cells) < 2 or len(set(cells)) < len(cells) or not all(map(str.isdecimal, cells)):
        return False
    counting = cells in ([str(k + first) for k in range(len(cells))] for first in (0, 1))
    some = [cell for row in range(min(len(beside), 5)) for cell in beside.cells(row)[1:20]]
    return counting or not any(map(str.isdecimal, names.spell(some)))


def _is_damaged_data(cells: list[str]) -> bool:
    """Whether a row that passed for a header is numbers with a typing error."""
    numbers = [cell for cell in cells if numerals.is_number(cell)]
    all_have_digits = all(any(map(str.isdigit, cell)) for cell in cells)
    return bool(numbers) and (all_have_digits or not all(map(str.isdecimal, numbers)))


def _unnamed(table: Table) -> Contents:
    start = table.count_text_rows()
    if start and len(table.cells(start - 1)) == len(table.cells(start)):
        start -= _is_damaged_data(table.cells(start - 1))
    body, header = table[start:], table.cells(start - 1) if start else []
    width, first, units = int(body.widths.max()), body.cells(0), []
    is_pair = width == 2 == len(list(filter(None, body.cells(-1))))
    if not is_pair and len(header) < width and _are_ids(first[not first[0] :], body[1:]):
        header, body = first, body[1:]
    elif start > 1 and len(set(filter(None, header))) < width <= len(table.cells(start - 2)):
        header, units = table.cells(start - 2), header
    elif not start and table.comments:
        header = split(table.comments[-1], table.delimiter)
        header = header if len(header) == width > 2 else []
    # A last column with a name and no values is a silent unit. Any other misfit is a title.
    if (
        not width
        <= len(header)
        <= max(width, body.lines[0].count(table.delimiter.strip() or "\t") + 1)
    ):
        header = []
    contents = Contents(str(table.path), _columns(header or [""] * width, body))
    for column, unit in zip(contents.arrays, units, strict=False):
        column.unit = vocabulary.time_unit(unit)
    if header and not header[0] and width > 2:
        del contents.arrays[0]  # pandas and R number the rows
    if start > bool(header):
        contents.notes.append(f"Text above line {body.line_numbers[0]} was skipped.")
    return contents


def _is_wide(table: Table) -> bool:
    return len(table) <= names.MAX_UNITS and table.widths.max() > max(len(table), 3)


def _rows(table: Table) -> Contents:
    def is_data(row: int) -> bool:
        cells = table.cells(row)[:50]
        return (
            any(map(numerals.is_value, cells))
            and sum(map(numerals.is_value, cells[1:])) >= len(cells) / 2 - 1
        )

    # A title may have a number in it, such as a year, but the first train has several.
    long = (
        row
        for row in range(len(table))
        if is_data(row) and (len(table.cells(row)) > 3 or numerals.is_value(table.cells(row)[0]))
    )
    start = next(long, 0)
    top = [cell for cell in table.cells(start) if cell]
    if top == list(map(str, range(len(top)))) and start + 1 < len(table):
        start += 1  # pandas numbers the columns
    body, notes = table[start:], [f"Text above line {table.line_numbers[start:][0]} was skipped."]
    # Among names of one word, several words without times are a remark.
    remarks = np.array([" " in name for name in body.column(0)])
    if remarks.any() and (body.widths[remarks] == 1).all():
        lines = [line for line, remark in zip(body.lines, remarks, strict=True) if not remark]
        body = replace(body, lines=lines, line_numbers=body.line_numbers[~remarks])
    labels = body.column(0)
    named = not any(map(numerals.is_value, labels)) or _are_ids(labels, body)
    if not named:
        labels = [str(row + 1) for row in range(len(body))]
    rows = body.padded(int(named))
    arrays = [Array.of((unguarded(k),), row) for k, row in zip(labels, rows, strict=True)]
    return Contents(str(table.path), arrays, notes * bool(start))
