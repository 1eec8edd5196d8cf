"""A matrix of 0 and 1 with a row per bin and a column per unit, as text or an array."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from simstudy.errors import InputError
from simstudy.files import numerals
from simstudy.files.arrays import is_npy, read_npy
from simstudy.files.table import SPACES, Table, read_table
from simstudy.recordings import clock, headers, names
from simstudy.recordings.options import ReadOptions
from simstudy.recordings.recording import Recording

# Cells converted at a time, which bounds the memory beyond the raster itself.
CHUNK_CELLS = 2**22
REMEDY = (
    "A raster holds only 0 and 1, with a row per bin and a column per unit. For spike times, "
    "give a CSV file with the header time,unit or a .npz file with times and ids."
)


def read(path: Path, options: ReadOptions) -> Recording:
    if is_npy(path):
        return from_array(str(path), read_npy(path), options)
    return from_table(read_table(path), options)


def is_binary(array: np.ndarray) -> bool:
    return array.dtype.kind in "biuf" and bool(((array == 0) | (array == 1)).all())


def from_array(
    source: str, values: object, options: ReadOptions, notes: Sequence[str] = ()
) -> Recording:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{source} has rows of different lengths. {REMEDY}") from None
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"{source} has shape {array.shape}, which is not a raster's. {REMEDY}")
    if array.dtype.kind not in "biuf":
        raise InputError(f"{source} holds {array.dtype}, not numbers. {REMEDY}")
    check_shape(source, *array.shape)
    # NaN counts as non-zero, so it is among the entries to check.
    rows, columns = np.nonzero(array)
    return from_entries(
        source, array.shape, rows, columns, array[rows, columns], options, notes=notes
    )


def check_shape(source: str, n_rows: int, n_columns: int) -> None:
    if n_columns > n_rows:
        raise InputError(
            f"{source} has {names.counted(n_rows, 'row')} and {n_columns:,} columns, so as a "
            f"raster it looks transposed. {REMEDY}"
        )
    names.check_count(source, n_columns)


def from_entries(
    source: str,
    shape: tuple[int, ...],
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    options: ReadOptions,
    units: Sequence[str] | None = None,
    notes: Sequence[str] = (),
) -> Recording:
    """A recording from the non-zero entries of a raster whose shape has been checked."""
    if (bad := np.flatnonzero(values != 1)).size:
        raise InputError(
            f"{source} has {values[bad[0]]:g} in row {rows[bad[0]] + 1}, column "
            f"{columns[bad[0]] + 1}. {REMEDY}"
        )
    if not rows.size:
        raise InputError(f"{source} has no spikes: every entry is 0. Check data.")
    units = units or [str(column + 1) for column in range(shape[1])]
    names.check_distinct(source, units)
    ends = np.cumsum(np.bincount(columns, minlength=shape[1]))[:-1]
    trains = np.split(rows[np.lexsort((rows, columns))].astype(np.float64), ends)
    order = sorted(range(shape[1]), key=lambda column: names.natural_key(units[column]))
    if options.time_unit not in (None, "samples"):
        notes = [*notes, "time_unit was not used, since a raster has rows instead of times."]
    return Recording(
        units=tuple(units[column] for column in order),
        ticks=tuple(trains[column] for column in order),
        ticks_per_second=_rows_per_second(source, options),
        n_rows=shape[0],
        notes=tuple(notes),
    )


def _rows_per_second(source: str, options: ReadOptions) -> float:
    if options.sampling_rate is not None:
        return options.sampling_rate
    if options.bin_ms is None:
        raise InputError(
            f"{source} is a raster, which does not say how long a row is. Set bin_ms or "
            "sampling_rate."
        )
    return 1000 / options.bin_ms


def from_table(table: Table, options: ReadOptions) -> Recording:
    source = str(table.path)
    if not len(table):
        raise InputError(f"{source} has no spikes: there are no rows of data. Check data.")
    header, body, notes = _split_header(_with_digits(table))
    width = body.common_width()
    first = int(_has_index(body, header, width, options))
    if first:
        notes.append("The first column only counts the rows. Times start at 0 in the first row.")
    n_units = width - first
    check_shape(source, len(body), n_units)

    spikes = []
    step = max(1, CHUNK_CELLS // width)
    for start in range(0, len(body), step):
        values = _values(body[start : start + step], first, width)
        if not is_binary(values):
            row, column = np.argwhere((values != 0) & (values != 1))[0]
            raise InputError(
                f"{body.where(start + row)} has {values[row, column]:.10g} in column "
                f"{first + column + 1}. {REMEDY}"
            )
        spikes.append(np.flatnonzero(values) + start * n_units)
    rows, columns = np.divmod(np.concatenate(spikes), n_units)

    units = header[-n_units:] if len(header) in (n_units, width) else []
    if units and all(units):
        if table.assumed_code_page and not all(map(str.isascii, units)):
            notes.append("The file is not UTF-8, so unit names were read as Windows-1252.")
    elif len(header) > width and table.delimiter != SPACES:
        raise InputError(
            f"{source} names {len(header)} columns, but its rows have {width}. Fill in the missing "
            "values, or start that line with # if it is a title."
        )
    elif header:
        units = []
        notes.append("The line above the raster does not name every column; units are numbered.")
    shape, ones = (len(body), n_units), np.ones(len(rows))
    return from_entries(source, shape, rows, columns, ones, options, units, notes)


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
    unit = headers.time_unit(header[0]) if len(header) == width else None
    if step == 1 and unit in (None, "samples"):
        return True
    row_s = 1 / _rows_per_second(str(body.path), options)
    scales = [clock.TICKS_PER_SECOND[unit]] if unit in clock.TICKS_PER_SECOND else [1.0, 1e3]
    if any(math.isclose(step / scale, row_s, rel_tol=1e-3) for scale in scales):
        return True
    raise InputError(
        f"The first column of {body.path} rises by {step:g} a row, but bin_ms or sampling_rate "
        f"makes a row {1000 * row_s:g} ms long. Set sampling_rate to the rows per second."
    )
