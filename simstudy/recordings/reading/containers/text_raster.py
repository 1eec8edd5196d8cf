"""Read text of 0 and 1 into a sparse matrix, without ever holding all of its cells as numbers."""

import math
import re
from dataclasses import replace

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.table import SPACES, Table
from simstudy.recordings.reading import clock, vocabulary
from simstudy.recordings.reading.contents import Contents, Sparse
from simstudy.recordings.reading.options import ReadOptions
from simstudy.recordings.reading.recording import RASTER_REMEDY, is_binary

# Cells converted at a time, which bounds the memory beyond the raster itself.
CHUNK_CELLS = 2**22
# How much of a table is looked at to tell whether it is a raster.
SAMPLE_ROWS = 500
SAMPLE_COLUMNS = 40
MAX_ID_DIGITS = 19
TRUE_WORDS = ("True", "TRUE", "true")
FALSE_WORDS = ("False", "FALSE", "false")


def recognises(table: Table) -> bool:
    """Return whether `table` is meant as a raster: nearly all of its numbers are single digits.

    Counts above 1 pass here, so that `read` can refuse them with the right remedy.
    """
    step = max(1, len(table) // SAMPLE_ROWS)
    second_half = range(len(table) // 2, len(table), step)
    rows = [table.cells(row)[:SAMPLE_COLUMNS] for row in second_half]
    other_cells = [cell for cells in rows for cell in cells[1:]]
    first_non_digits = _non_digits([cells[0] for cells in rows if cells])
    n_other_non_digits = len(_non_digits(other_cells))
    if max(map(len, rows)) <= 2:
        return len(first_non_digits) + n_other_non_digits <= len(rows) / 4

    # The first column is either a unit like the others, or counts the rows in even steps.
    if len(first_non_digits) > len(rows) / 4:
        steps = np.diff(first_non_digits)
        if not np.allclose(steps, steps[:1], rtol=0.2, atol=0):
            return False
    n_filled = sum(map(bool, other_cells))
    return n_other_non_digits <= n_filled / 20


def _non_digits(cells: list[str]) -> list[float]:
    """Return the numbers among `cells` other than 0, 1, ..., 9."""
    values = (numerals.parse(cell, ".") or numerals.parse(cell, ",") for cell in cells)
    return [value for value in values if value is not None and value not in range(10)]


def read(table: Table, options: ReadOptions) -> Contents:
    """Return the raster in `table` as one sparse matrix of (bins, units)."""
    header, body, notes = _split_header(_with_digits(table))
    width = body.common_width()
    first_column = 0
    if _has_index_column(body, header, width, options):
        first_column = 1
        notes.append("The first column only counts the rows. Times start at 0 in the first row.")
    n_units = width - first_column
    rows, columns = _find_spikes(body, first_column, width)

    if len(header) > width and table.delimiter != SPACES:
        raise InputError(
            f"{table.path} names {len(header)} columns, but its rows have {width}. Fill in the "
            "missing values, or start that line with # if it is a title."
        )
    units = []
    if len(header) in (n_units, width) and all(header[-n_units:]):
        units = header[-n_units:]
    elif header:
        notes.append("The line above the raster does not name every column; units are numbered.")
    entries = np.array([rows, columns, np.ones_like(rows)])
    raster = Sparse(("raster",), (len(body), n_units), lambda: entries, names=units)
    return Contents(str(table.path), [raster], notes)


def _find_spikes(body: Table, first_column: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and the unit of each 1. Refuse any value but 0 and 1."""
    n_units = width - first_column
    chunk_rows = max(1, CHUNK_CELLS // width)
    flat_indices = []
    for start in range(0, len(body), chunk_rows):
        values = _parse_chunk(body[start : start + chunk_rows], first_column, width)
        if not is_binary(values):
            row, column = np.argwhere((values != 0) & (values != 1))[0]
            raise InputError(
                f"{body.where(start + row)} has {values[row, column]:.10g} in column "
                f"{first_column + column + 1}. {RASTER_REMEDY}"
            )
        flat_indices.append(np.flatnonzero(values) + start * n_units)
    return np.divmod(np.concatenate(flat_indices), n_units)


def _parse_chunk(chunk: Table, first_column: int, width: int) -> np.ndarray:
    """Return the cells from `first_column` on, as (rows, units) of numbers."""
    # Where digits and delimiters alternate, reading the bytes is many times faster than parsing.
    text = chunk.delimiter.join(chunk.lines) + chunk.delimiter
    codes = np.frombuffer(text.encode(), np.uint8)
    if len(codes) == 2 * width * len(chunk) and (codes[1::2] == ord(chunk.delimiter)).all():
        digits = codes[::2].reshape(-1, width) - ord("0")
        if (digits <= 9).all():  # unsigned, so codes below "0" fail too
            return digits[:, first_column:]
    return chunk.numbers(range(first_column, width))


def _with_digits(table: Table) -> Table:
    """Replace True and False, as pandas and R write a logical raster, by 1 and 0."""
    last_row = table.cells(-1)
    if not last_row or last_row[-1] not in TRUE_WORDS + FALSE_WORDS:
        return table
    text = "\n".join(table.lines)
    text = re.sub("|".join(TRUE_WORDS), "1", text)
    text = re.sub("|".join(FALSE_WORDS), "0", text)
    return replace(table, lines=text.split("\n"))


def _split_header(table: Table) -> tuple[list[str], Table, list[str]]:
    """Return the header (empty if there is none), the rows of data, and any note for the user."""
    start = table.count_text_rows()
    first_row = table.cells(start)
    body = table[start:]
    if len(body) > 1 and _is_header_of_ids(first_row):
        return first_row, body[1:], [f"Line {body.line_numbers[0]} was read as the units' names."]
    header = table.cells(start - 1) if start else []
    # All but one cell being 0 or 1 shows a row of data with a typing error in it. Dropping that
    # row would shift every later bin.
    n_binary = sum(cell in ("0", "1") for cell in header)
    if len(header) == len(first_row) and n_binary >= max(1, len(header) - 1):
        return [], table[start - 1 :], []
    return header, body, []


def _is_header_of_ids(cells: list[str]) -> bool:
    """Return whether a first row of numbers, such as 0,1,2 or ,0,1 or 6,191,206, is a header."""
    if not cells:
        return False
    has_corner = not numerals.is_value(cells[0])
    id_cells = cells[1:] if has_corner else cells
    if not id_cells or not all(
        cell.isdecimal() and len(cell) <= MAX_ID_DIGITS for cell in id_cells
    ):
        return False
    ids = [int(cell) for cell in id_cells]
    counts_up = ids[0] <= 1 and ids == list(range(ids[0], ids[0] + len(ids)))
    if counts_up:
        return has_corner or ids[-1] > 1  # a bare 0,1 is data
    return len(set(ids)) == len(ids) and sum(number > 1 for number in ids) > 1


def _has_index_column(body: Table, header: list[str], width: int, options: ReadOptions) -> bool:
    """Return whether the first column holds row numbers or evenly spaced times.

    Refuse times whose spacing contradicts the length of a row that `options` give.
    """
    if width < 2 or len(body) < 3:
        return False
    top = body[:3]  # three rows of a unit cannot all differ
    if len(set(top.column(0))) < 3 or is_binary(top.numbers([0])):
        return False
    steps = np.diff(body.numbers([0])[:, 0])
    step = float(steps.mean())
    if step <= 0 or not np.allclose(steps, step, rtol=0.1, atol=0):
        return False
    time_unit = vocabulary.time_unit(header[0]) if len(header) == width else None
    if step == 1 and time_unit in (None, "samples"):
        return True

    seconds_per_row = 1 / clock.rows_per_second(str(body.path), options)
    if time_unit in clock.TICKS_PER_SECOND:
        scales = [clock.TICKS_PER_SECOND[time_unit]]
    else:
        scales = [1.0, 1e3]  # seconds or milliseconds
    if any(math.isclose(step / scale, seconds_per_row, rel_tol=1e-3) for scale in scales):
        return True
    raise InputError(
        f"The first column of {body.path} rises by {step:g} a row, but bin_ms or sampling_rate "
        f"makes a row {1000 * seconds_per_row:g} ms long. Set sampling_rate to the rows per second."
    )
