"""A folder with one text file of spike times per unit, which is named after the unit.

The folders of SpikeInterface, ALF and NEST are recognised here and passed to their readers.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names, numerals
from simstudy._support.files.guards import reading
from simstudy._support.files.npy import read_npy
from simstudy._support.files.table import MAX_TITLE_ROWS, Table, read_table_if_any, split
from simstudy._support.wording import first_few
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.containers import alf, nest, spikeinterface
from simstudy.recordings.reading.containers.budget import Budget
from simstudy.recordings.reading.contents import Contents, split_fields

UNIT_FILE_SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".asc", "")
NOT_A_UNIT = re.compile(r"readme|licen[cs]e|notes?$|metadata$", re.I)


@dataclass(frozen=True)
class _UnitFile:
    """The spike times in one unit's file, and how they were read."""

    times: np.ndarray
    time_unit: str | None = None
    has_title: bool = False
    has_decimal_commas: bool = False


def visible_files(folder: Path) -> list[Path]:
    """Return the files in `folder` in natural order, without hidden ones and Office's locks."""
    with reading(folder, "folder"):
        files = [file for file in folder.iterdir() if not file.is_dir()]
    files = [file for file in files if not file.name.startswith((".", "~$"))]
    return sorted(files, key=lambda file: names.natural_key(file.name))


def may_be_unit_file(file: Path) -> bool:
    """Return whether `file` is named as a text file of one unit's spike times may be."""
    return file.suffix.lower() in UNIT_FILE_SUFFIXES and not NOT_A_UNIT.match(file.stem)


def is_sorter_file(file: Path) -> bool:
    """Return whether `file` marks its folder as ALF's or SpikeInterface's."""
    return alf.is_spike_file(file) or file.name == spikeinterface.INFO_FILE


def read(folder: Path) -> Contents:
    """Read a program's folder, or else a text file per unit, or else the .npy files."""
    if not folder.is_dir():
        raise InputError(f"format=folder needs a folder, and {folder} is a file. Check data.")
    files = visible_files(folder)
    if (folder / spikeinterface.INFO_FILE).exists():
        return spikeinterface.read_folder(folder)
    if any(map(is_sorter_file, files)):
        return alf.read(folder, files)
    nest_files = [file for file in files if nest.FILE_NAME.fullmatch(file.name)]
    if contents := nest.read(folder, nest_files):
        return contents

    unit_files = list(filter(may_be_unit_file, files))
    other_names = sorted(file.name for file in files if not may_be_unit_file(file))
    if unit_files:
        return _read_unit_files(folder, unit_files, other_names)
    if npy_files := [file for file in files if file.suffix == ".npy"]:
        return _read_npy_files(folder, npy_files)
    raise InputError(
        f"{folder} has no text files of spike times, and no sorter's files. Set data to the "
        "recording's own file or folder."
        + (f" It holds {first_few(other_names)}." if other_names else "")
    )


def _read_npy_files(folder: Path, files: list[Path]) -> Contents:
    Budget(folder).spend(sum(file.stat().st_size for file in files))
    arrays = []
    for file in files:
        arrays += split_fields((file.stem,), read_npy(file))
    return Contents(str(folder), arrays)


def _read_unit_files(folder: Path, files: list[Path], other_names: list[str]) -> Contents:
    """Read a train from each of `files`. A note lists `other_names` as not read."""
    names.check_count(str(folder), len(files))
    names.check_distinct(str(folder), [file.stem for file in files])
    budget = Budget(folder)
    units: dict[Path, _UnitFile] = {}
    ignored = list(other_names)
    for file in files:
        unit = _read_unit_file(file)
        if unit is None:
            ignored.append(file.name)
        else:
            budget.spend(unit.times.nbytes)
            units[file] = unit

    trains = {file.stem: unit.times for file, unit in units.items()}
    if not any(train.size for train in trains.values()):
        raise InputError(f"{folder} has no spikes in its text files. Check data.")
    contents = Contents.of_trains(str(folder), trains, _common_time_unit(folder, units))
    if titled := [file.name for file, unit in units.items() if unit.has_title]:
        contents.notes.append(f"Text above the times was skipped in {first_few(titled)}.")
    if with_commas := [file.name for file, unit in units.items() if unit.has_decimal_commas]:
        contents.notes.append(
            "A line such as 12,5 was read as one time with a decimal comma in "
            f"{first_few(with_commas)}."
        )
    if ignored:
        contents.notes.append(f"These files were not read as units: {first_few(ignored)}.")
    return contents


def _common_time_unit(folder: Path, units: dict[Path, _UnitFile]) -> str | None:
    """Return the unit of time that the files with spikes state. Refuse files that disagree."""
    examples = {unit.time_unit: file.name for file, unit in units.items() if unit.times.size}
    if len(examples) > 1:
        statements = "; ".join(
            f"{name} says {time_unit or 'nothing'}" for time_unit, name in examples.items()
        )
        raise InputError(
            f"The files in {folder} disagree on the unit of time: {statements}. "
            "Use one header in all."
        )
    return next(iter(examples), None)


def _read_unit_file(file: Path) -> _UnitFile | None:
    """Read one unit's spike times. Return None if the file is only prose."""
    with reading(file, "file"):
        table = read_table_if_any(file)
    if table is None:
        return _UnitFile(np.empty(0))
    if not _has_numbers_near_top(table):
        # A header of times with nothing below it is a silent unit.
        return _UnitFile(np.empty(0)) if vocabulary.find_times(table.cells(-1)) else None

    start = table.count_text_rows()
    body = table[start:]
    width = int(body.widths.max())
    line_above = _line_above(table, start)
    header = split(line_above, table.delimiter)
    time_columns = vocabulary.find_times(header)
    # The whole line may be one name, though it splits: "spike time (ms)".
    line_names_time = vocabulary.is_time(line_above)

    if time_columns and not line_names_time and len(header) == width > 1:
        column = time_columns[0]
        _check_single_train(header, body, column)
        return _UnitFile(body.numbers([column])[:, 0], vocabulary.time_unit(header[column]))

    time_unit = vocabulary.time_unit(line_above) if time_columns or line_names_time else None
    n_header_rows = 1 if line_names_time else 0
    has_decimal_commas = _has_decimal_commas(body)
    if has_decimal_commas:
        times = replace(body, delimiter="\t").numbers([0])[:, 0]
    elif len(body) > 1 and body.common_width() > 1:
        raise InputError(
            f"{file} has {width} columns, but a unit's file has one time per line. Move it out "
            "of the folder, name its column of times, or set data to the recording's own file."
        )
    else:
        times = body.numbers(range(width)).reshape(-1)  # one column, or one row
    return _UnitFile(
        times, time_unit, has_title=start > n_header_rows, has_decimal_commas=has_decimal_commas
    )


def _has_numbers_near_top(table: Table) -> bool:
    """Return whether one of the first rows has a number in one of its first two cells."""
    for row in range(min(len(table), MAX_TITLE_ROWS)):
        if any(map(numerals.is_number, table.cells(row)[:2])):
            return True
    return False


def _line_above(table: Table, row: int) -> str:
    """Return the row above `row`, or else the last comment at the top, or else nothing."""
    if row:
        return table.lines[row - 1]
    return table.comments[-1] if table.comments else ""


def _has_decimal_commas(body: Table) -> bool:
    """Return whether lines that were split at commas are each one number, such as 12,5."""
    if body.delimiter != "," or body.widths.max() <= 1:
        return False
    return all(numerals.is_number(line.strip()) for line in body.lines)


def _check_single_train(header: list[str], body: Table, time_column: int) -> None:
    """Refuse a unit's file that lists several units, or trials in which the clock starts again."""
    unit_columns = vocabulary.find(header, vocabulary.UNIT)
    trial_columns = vocabulary.find(header, vocabulary.TRIAL)
    if not unit_columns and not trial_columns:
        return
    times = body.numbers([time_column])[:, 0]
    clock_restarts = (np.diff(times) < 0).any()
    if unit_columns and len(set(body.column(unit_columns[0]))) > 1:
        what = "units"
    elif trial_columns and len(set(body.column(trial_columns[0]))) > 1 and clock_restarts:
        what = "trials"
    else:
        return
    raise InputError(
        f"{body.path} lists the spikes of several {what}. Set data to that file, not "
        "its folder, or join the files into one table with a column of units."
    )
