"""Text of 0 and 1 to a sparse matrix, without ever holding all of its cells as numbers."""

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
SAMPLE_ROWS, SAMPLE_COLUMNS = 500, 40


def fits(table: Table) -> bool:
    """Small whole numbers are meant as a raster, even if they wrongly are counts."""
    step = max(1, len(table) // SAMPLE_ROWS)
    rows = [table.cells(row)[:SAMPLE_COLUMNS] for row in range(len(table) // 2, len(table), step)]

    def large(cells: list[str]) -> list[float]:
        values = (numerals.parse(cell, ".") or numerals.parse(cell, ",") for cell in cells)
        return [value for value in values if value and value not in range(10)]

    first, rest = large([row[0] for row in rows if row]), [x for row in rows for x in row[1:]]
    if max(map(len, rows)) <= 2:
        return len(first) + len(large(rest)) <= len(rows) / 4
    # The first column may count the rows.
    steps = np.diff(first)
    counts_rows = len(first) <= len(rows) / 4 or np.allclose(steps, steps[:1], rtol=0.2, atol=0)
    return counts_rows and len(large(rest)) <= sum(map(bool, rest)) / 20


def read(table: Table, options: ReadOptions) -> Contents:
    source = str(table.path)
    header, body, notes = _split_header(_with_digits(table))
    width = body.common_width()
    first = int(_has_index(body, header, width, options))
    if first:
        notes.append("The first column only counts the rows. Times start at 0 in the first row.")
    n_units = width - first

    spikes = []
    step = max(1, CHUNK_CELLS // width)
    for start in range(0, len(body), step):
        values = _values(body[start : start + step], first, width)
        if not is_binary(values):
            row, column = np.argwhere((values != 0) & (values != 1))[0]
            raise InputError(
                f"{body.where(start + row)} has {values[row, column]:.10g} in column "
                f"{first + column + 1}. {RASTER_REMEDY}"
            )
        spikes.append(np.flatnonzero(values) + start * n_units)
    rows, columns = np.divmod(np.concatenate(spikes), n_units)

    units = header[-n_units:] if len(header) in (n_units, width) else []
    units = units if all(units) else []
    if len(header) > width and table.delimiter != SPACES:
        raise InputError(
            f"{source} names {len(header)} columns, but its rows have {width}. Fill in the missing "
            "values, or start that line with # if it is a title."
        )
    if header and not units:
        notes.append("The line above the raster does not name every column; units are numbered.")
    entries = np.array([rows, columns, np.ones_like(rows)])
    raster = Sparse(("raster",), (len(body), n_units), lambda: entries, names=units)
    return Contents(source, [raster], notes)


def _values(rows: Table, first: int, width: int) -> np.ndarray:
    """The cells from column `first` on. Bare digits are read as bytes, many times faster."""
    text = np.frombuffer((rows.delimiter.join(rows.lines) + rows.delimiter).encode(), np.uint8)
    if len(text) == 2 * width * len(rows) and (text[1::2] == ord(rows.delimiter)).all():
        digits = text[::2].reshape(-1, width) - ord("0")
        if (digits <= 9).all():
            return digits[:, first:]
    return rows.numbers(range(first, width))


def _with_digits(table: Table) -> Table:
    """pandas and R write a logical raster as True and False."""
    if table.cells(-1)[-1:] not in (["True"], ["False"], ["TRUE"], ["FALSE"], ["true"], ["false"]):
        return table
    text = re.sub("True|TRUE|true", "1", "\n".join(table.lines))
    return replace(table, lines=re.sub("False|FALSE|false", "0", text).split("\n"))


def _split_header(table: Table) -> tuple[list[str], Table, list[str]]:
    start = table.count_text_rows()
    first, body = table.cells(start), table[start:]
    if len(body) > 1 and _numbers_the_units(first):
        return first, body[1:], [f"Line {body.line_numbers[0]} was read as the units' names."]
    header = table.cells(start - 1) if start else []
    bits = [cell for cell in header if cell in ("0", "1")]
    # Dropping a row of data with a typing error in it would shift every later bin.
    if len(header) == len(first) and bits and len(bits) >= len(header) - 1:
        return [], table[start - 1 :], []
    return header, body, []


def _numbers_the_units(cells: list[str]) -> bool:
    """Whether a first row such as 0,1,2 or ,0,1 or 6,191,206 is a header."""
    if not cells:
        return False
    has_corner = not numerals.is_value(cells[0])
    ids = cells[has_corner:]
    if not ids or not all(cell.isdecimal() and len(cell) < 20 for cell in ids):
        return False
    numbers = [int(cell) for cell in ids]
    counts_up = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(ids)))
    if counts_up:
        return has_corner or numbers[-1] > 1
    return len(set(numbers)) == len(ids) and sum(number > 1 for number in numbers) > 1


def _has_index(body: Table, header: list[str], width: int, options: ReadOptions) -> bool:
    """Whether the first column holds row numbers or evenly spaced times."""
    if width < 2 or len(body) < 3:
        return False
    if len(set(body[:3].column(0))) < 3 or is_binary(body[:3].numbers([0])):
        return False
    steps = np.diff(body.numbers([0])[:, 0])
    step = float(steps.mean())
    if step <= 0 or not np.allclose(steps, step, rtol=0.1, atol=0):
        return False
    unit = vocabulary.time_unit(header[0]) if len(header) == width else None
    if step == 1 and unit in (None, "samples"):
        return True
    row_s = 1 / clock.rows_per_second(str(body.path), options)
    scales = [clock.TICKS_PER_SECOND[unit]] if unit in clock.TICKS_PER_SECOND else [1.0, 1e3]
    if any(math.isclose(step / scale, row_s, rel_tol=1e-3) for scale in scales):
        return True
    raise InputError(
        f"The first column of {body.path} rises by {step:g} a row, but bin_ms or sampling_rate "
        f"makes a row {1000 * row_s:g} ms long. Set sampling_rate to the rows per second."
    )
