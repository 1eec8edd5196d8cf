"""Read a matrix in delimited text, which may have titles, labels and empty cells."""

import csv
import io
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.table import MAX_TITLE_ROWS, SPACES, Table
from simstudy._support.files.text import without_formula_guard
from simstudy.simulation.dynamics import MAX_NEURONS
from simstudy.simulation.networks import matrix_labels
from simstudy.simulation.networks.matrix import check_shape
from simstudy.simulation.networks.matrix_labels import Labelled, by_labels

OUR_CORNER = "pre,"  # the files that simstudy writes begin with this


def read_matrix(table: Table, text: str, missing: float) -> Labelled:
    """Return the matrix in the `table` of a file's `text`, with NaN where a cell says NA.

    An empty cell has the value `missing`, and so has a pair that the labels leave out. The diagonal
    is 0 where it has no value.
    """
    if len(table) > MAX_NEURONS + MAX_TITLE_ROWS:  # refused before any slow work
        check_shape(str(table.path), len(table), len(table.cells(-1)))
    if ours := _our_matrix(text):
        return ours
    if (row := matrix_labels.find_corner(table)) is not None:
        body, header = table[row + 1 :], table.cells(row)
        corner, *names = header if body.widths.max() <= len(header) else ["", *header]
        body = _with_gaps_marked(body, len(names) + 1, missing, first_row=0)
        body.common_width()
        values = _numbers(body, range(1, len(names) + 1))
        return by_labels(str(table.path), values, body.column(0), names, corner, missing)

    try:
        return _square(table, missing)
    except InputError:
        marked = _with_gaps_marked(table, int(table.widths.max()), missing)
        whole = _with_empty_rows(table, text)
        if len(whole) and whole.lines != table.lines:
            with suppress(InputError):
                width = whole.lines[-1].count(table.delimiter) + 1
                return _square(_with_gaps_marked(whole, width, missing), missing)
        if marked.lines == table.lines:
            raise
    return _square(marked, missing)


def _our_matrix(text: str) -> Labelled | None:
    """Return the matrix in a file as simstudy writes it, or None for any other file.

    Nothing has to be guessed here, so a name may look like a number, a remark or a missing value.
    """
    if not text.startswith(OUR_CORNER):
        return None
    with suppress(ValueError, csv.Error):
        reader = filter(None, csv.reader(io.StringIO(text)))
        names = [name.strip() for name in next(reader)[1:]]
        rows = {cells[0].strip(): np.array(cells[1:], float) for cells in reader}
        weights = np.array(list(rows.values()))
        n_rows = text.strip().count("\n")  # `rows` would hide a repeated one
        is_square = weights.shape == (len(names), len(names)) and n_rows <= len(names)
        if list(rows) == names and is_square and not np.isinf(weights).any():
            np.fill_diagonal(weights, np.nan_to_num(weights.diagonal()))
            return Labelled(weights, tuple(map(without_formula_guard, names)))
    return None


def _square(table: Table, missing: float) -> Labelled:
    """Read a matrix whose labels, if it has any, are told from its weights by its being square."""
    path = str(table.path)
    header, body = matrix_labels.split_header(table)
    n_neurons = len(body)
    width = body.common_width()
    row_names = []
    has_corner = len(header) == width and not header[0]
    if width == n_neurons + 1 and matrix_labels.has_row_labels(body, header):
        row_names = body.column(0)
    elif has_corner or not any(map(numerals.is_value, body.column(0))):
        check_shape(path, n_neurons, width - 1)  # the first column has labels
    check_shape(path, n_neurons, width - 1 if row_names else width)
    weights = _numbers(body, range(width - n_neurons, width))

    # A row of any other length above the numbers is a title.
    column_names = []
    if len(header) in (n_neurons, width) and all(header[-n_neurons:]):
        column_names = header[-n_neurons:]
    if not column_names and not row_names:
        matrix_labels.check_no_hidden_labels(path, weights)
    corner = header[0] if column_names and len(header) > n_neurons else ""
    return by_labels(path, weights, row_names, column_names, corner, missing)


def _numbers(body: Table, columns: range) -> np.ndarray:
    """Return some columns, with NaN for NA. Refuse the result of a formula that failed."""
    is_plain = not any(re.search("[#nN]", line.partition(body.delimiter)[2]) for line in body.lines)
    if is_plain and all(map(numerals.is_number, body.column(columns[0]))):
        return body.numbers(columns)
    for row in range(len(body)):
        for column, cell in enumerate(body.cells(row)[columns[0] :], start=columns[0] + 1):
            if numerals.FAILED.fullmatch(cell):
                raise InputError(
                    f"{body.where(row)}, column {column}: {cell!r} is no weight. Correct it."
                )
    values = body.padded(columns[0])
    return np.pad(values, [(0, 0), (0, len(columns) - values.shape[1])], constant_values=np.nan)


def _with_empty_rows(table: Table, text: str) -> Table:
    """Put back the empty rows and outer columns that a table drops. They may be neurons."""
    lines = text.split("\n")
    numbers = np.flatnonzero([table.delimiter in line for line in lines])
    return replace(table, lines=[lines[row] for row in numbers], line_numbers=numbers + 1)


def _with_gaps_marked(
    table: Table, width: int, value: float, first_row: int | None = None
) -> Table:
    """Write `value` into the empty cells of a matrix whose rows have `width` cells."""
    if table.delimiter == SPACES:
        return table
    if first_row is None:
        first_row = max(len(table) - width, 0)  # any rows above are a header and titles
        first_row += matrix_labels.starts_with_corner(table[first_row:])
    lines = table.lines.copy()
    for row in range(first_row, len(lines)):
        cells = lines[row].split(table.delimiter)
        filled = [str(value) if cell.strip() in ("", '""') else cell for cell in cells[:width]]
        lines[row] = table.delimiter.join(filled + cells[width:])
    return replace(table, lines=lines)
