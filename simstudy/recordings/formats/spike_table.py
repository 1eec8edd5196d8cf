"""Delimited text with one row per spike: a time and a unit."""

from pathlib import Path

import numpy as np

from simstudy.errors import InputError
from simstudy.files import numerals
from simstudy.files.table import MAX_TITLE_ROWS, Table, read_table, split
from simstudy.recordings import headers, names
from simstudy.recordings.clock import Stated
from simstudy.recordings.options import ReadOptions
from simstudy.recordings.recording import Recording, build_recording, group_by_code

# Cluster numbers often start again on each of these.
GROUP_WORDS = ("probe", "shank", "tetrode", "electrode", "channel")
# And the clock on each of these.
TRIAL_WORDS = ("trial", "sweep", "session", "epoch")
SAMPLE_ROWS = 2000
HEADER_REMEDY = "Name the columns in a first line, such as time,unit."


def read(path: Path, options: ReadOptions) -> Recording:
    return from_table(read_table(path), options)


def recognises(table: Table) -> bool:
    """Whether `table` lists spikes. If not, it can only be a raster."""
    if not len(table) or find_header(table):
        return True
    sample = table[-SAMPLE_ROWS:]
    if len(sample.cells(-1)) != 2:
        return False
    cells = [cell for row in range(len(sample)) for cell in sample.cells(row)]
    # Small whole numbers alone are a raster, even if it wrongly holds counts.
    large = [cell for cell in cells if numerals.is_number(cell) and _is_not_a_count(cell)]
    return len(large) > len(sample) / 4


def _is_not_a_count(cell: str) -> bool:
    return not {numerals.parse(cell, "."), numerals.parse(cell, ",")} & set(range(10))


def find_header(table: Table) -> tuple[list[str], Table] | None:
    """The row that names a time and a unit column, and the rows below it."""
    for row in range(min(len(table), MAX_TITLE_ROWS)):
        cells = table.cells(row)
        if cells and numerals.is_number(cells[0]):
            break
        if header := _as_header(table.lines[row], table.delimiter):
            return header, table[row + 1 :]
    # numpy.savetxt writes its header as a comment.
    if table.comments and len(table):
        header = _as_header(table.comments[-1], table.delimiter)
        if header and len(header) == len(table.cells(0)):
            return header, table
    return None


def _as_header(line: str, delimiter: str) -> list[str] | None:
    cells: list[str] = []
    for cell in split(line, delimiter):
        # Where spaces delimit, "time (ms)" arrives in two pieces.
        if cells and cell.startswith(("(", "[")):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    if any(map(numerals.is_number, cells)) or not headers.find_time_and_unit(cells):
        return None
    return cells


def from_table(table: Table, options: ReadOptions) -> Recording:
    source = str(table.path)
    found = find_header(table)
    if not len(found[1] if found else table):
        raise InputError(f"{source} has no spikes: there are no rows of data. Check data.")
    header, body, time, unit, notes = _named(*found) if found else _unnamed(table)
    times = body.numbers([time])[:, 0]
    ids = _ids(body, unit)
    for group in reversed(headers.find(header, GROUP_WORDS)):
        if group != unit and _repeats_across(ids, groups := body.column(group)):
            ids = _join(groups, ids)
            notes.append(
                f"The same {header[unit]} occurs under more than one {header[group]}, so units "
                f"are named {header[group]}-{header[unit]}."
            )
    for trial in headers.find(header, TRIAL_WORDS):
        _check_one_clock(source, header[trial], body.column(trial), times)
    codes, distinct = _encode(ids)
    if table.assumed_code_page and not all(map(str.isascii, distinct)):
        notes.append("The file is not UTF-8, so unit names were read as Windows-1252.")
    stated = Stated(headers.time_unit(header[time]) if header else None)
    trains = group_by_code(source, times, codes, distinct)
    return build_recording(source, trains, options, stated, notes)


def _named(header: list[str], body: Table) -> tuple[list[str], Table, int, int, list[str]]:
    if (body.widths == len(header) + 1).all() and _has_row_names(body):
        header = ["", *header]
    if (long := np.flatnonzero(body.widths > len(header))).size:
        raise InputError(
            f"{body.where(long[0])} has {body.widths[long[0]]} values, but the header names "
            f"{len(header)}. Name every column; with decimal commas, separate by semicolons."
        )
    times, units = headers.find_times(header), headers.find(header, headers.UNIT_WORDS)
    time, unit = times[0], units[0]
    for name in (header[time], header[unit]):
        if [cell.casefold() for cell in header].count(name.casefold()) > 1:
            raise InputError(f"{body.path} has two columns called {name!r}. Keep only one.")
    notes = []
    if len(times) > 1 or len(units) > 1:
        notes.append(f"Times were read from {header[time]!r} and units from {header[unit]!r}.")
    return header, body, time, unit, notes


def _has_row_names(body: Table) -> bool:
    """R's write.table numbers the rows and leaves that column out of the header."""
    first = body.column(0)
    if body.lines[0].startswith('"'):
        return len(set(first)) == len(first)
    return first == [str(row) for row in range(1, len(body) + 1)] and len(first) > 2


def _unnamed(table: Table) -> tuple[list[str], Table, int, int, list[str]]:
    start = table.count_text_rows()
    body = table[start:]
    if (width := body.common_width()) != 2:
        raise InputError(
            f"{table.path} has {names.counted(width, 'column')}, and no header that names a time "
            f"and a unit. {HEADER_REMEDY}"
        )
    header = table.cells(start - 1) if start else []
    header = header if len(header) == 2 else []
    named_times, named_units = headers.find_times(header), headers.find(header, headers.UNIT_WORDS)
    if len(named_times) == 1:
        time = named_times[0]
    elif len(named_units) == 1:
        time = 1 - named_units[0]
    else:
        time = _guess_time_column(body)
    note = f"No header names both columns, so column {time + 1} was read as times"
    note += f" and column {2 - time} as units"
    note += f", from line {body.line_numbers[0]}." if start else "."
    return header, body, time, 1 - time, [note]


def _guess_time_column(body: Table) -> int:
    """Times are numbers, with fractions or with far more distinct values than units have."""
    step = max(1, len(body) // SAMPLE_ROWS)
    columns = [body[::step].column(index) for index in (0, 1)]
    numeric = [sum(map(numerals.is_value, column)) > len(column) / 2 for column in columns]
    if numeric[0] != numeric[1]:
        return numeric.index(True)
    distinct = [len(set(column)) for column in columns]
    whole = [
        all(name.lstrip("-").isdecimal() for name in names.spell(column)) for column in columns
    ]
    for time, unit in ((0, 1), (1, 0)):
        if whole[unit] and not whole[time] and distinct[time] >= distinct[unit]:
            return time
        if whole[unit] == whole[time] and distinct[time] >= 2 * distinct[unit]:
            return time
    raise InputError(f"{body.path} does not show which column holds the times. {HEADER_REMEDY}")


def _ids(body: Table, column: int) -> list[str]:
    ids = body.column(column)
    if missing := {name for name in set(ids) if names.is_missing(name)}:
        row = next(row for row, name in enumerate(ids) if name in missing)
        raise InputError(
            f"{body.where(row)} has no unit in column {column + 1}. Fill it in, or remove the row."
        )
    return ids


def _encode(cells: list[str]) -> tuple[np.ndarray, list[str]]:
    code = {cell: index for index, cell in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(code.__getitem__, cells), np.int64, len(cells)), list(code)


def _repeats_across(ids: list[str], groups: list[str]) -> bool:
    return len(set(zip(ids, groups, strict=True))) > len(set(ids))


def _join(groups: list[str], ids: list[str]) -> list[str]:
    def spelled(cells: list[str]) -> list[str]:
        codes, distinct = _encode(cells)
        return np.array(names.spell(distinct), dtype=object)[codes].tolist()

    return [f"{group}-{name}" for group, name in zip(spelled(groups), spelled(ids), strict=True)]


def _check_one_clock(source: str, name: str, trials: list[str], times: np.ndarray) -> None:
    codes, distinct = _encode(trials)
    first, last = np.full(len(distinct), np.inf), np.full(len(distinct), -np.inf)
    np.minimum.at(first, codes, times)
    np.maximum.at(last, codes, times)
    order = np.argsort(first)
    if (first[order][1:] < last[order][:-1]).any():
        raise InputError(
            f"In {source}, the times of one {name} overlap those of another, so they are not on "
            f"one clock. Give times from the start of the recording, or keep one {name}."
        )
