"""A folder of a program, or with one file of spike times per unit, named after the unit."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.npy import read_npy
from simstudy._support.files.table import MAX_TITLE_ROWS, Table, read_table, split
from simstudy._support.files.text import reading
from simstudy._support.wording import first_few
from simstudy.recordings.reading import names, vocabulary
from simstudy.recordings.reading.containers import programs
from simstudy.recordings.reading.containers.arrays import Budget
from simstudy.recordings.reading.contents import Contents, of_array

SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".asc", "")
NOT_A_UNIT = re.compile(r"readme|licen[cs]e|notes?$|metadata$", re.I)


@dataclass(frozen=True)
class _UnitFile:
    times: np.ndarray
    time_unit: str | None = None
    titled: bool = False
    decimal_commas: bool = False


def visible_files(folder: Path) -> list[Path]:
    with reading(folder, "folder"):
        files = [file for file in folder.iterdir() if not file.is_dir()]
    # Hidden files and Office's lock files are not the user's.
    files = [file for file in files if not file.name.startswith((".", "~$"))]
    return sorted(files, key=lambda file: names.natural_key(file.name))


def unit_files(folder: Path) -> list[Path]:
    return [
        file
        for file in visible_files(folder)
        if file.suffix.lower() in SUFFIXES and not NOT_A_UNIT.match(file.stem)
    ]


def has_program(files: list[Path]) -> bool:
    return any(programs.ALF.fullmatch(x.name) or x.name == programs.SORTING_INFO for x in files)


def read(path: Path) -> Contents:
    if not path.is_dir():
        raise InputError(f"format=folder needs a folder, and {path} is a file. Check data.")
    visible, files, budget = visible_files(path), unit_files(path), Budget(path)
    if (path / programs.SORTING_INFO).exists():
        return programs.sorting_folder(path)
    if has_program(visible):
        return programs.alf(path, visible)
    if nest := programs.nest(path, [x for x in visible if programs.NEST.fullmatch(x.name)]):
        return nest
    if not files and (binary := [file for file in visible if file.suffix == ".npy"]):
        budget.spend(sum(file.stat().st_size for file in binary))
        arrays = [one for file in binary for one in of_array((file.stem,), read_npy(file))]
        return Contents(str(path), arrays)
    ignored = sorted(file.name for file in set(visible) - set(files))
    if not files:
        holds = f"It holds {first_few(ignored)}. " if ignored else ""
        raise InputError(
            f"{path} has no text files of spike times, and no sorter's files. {holds}"
            "Set data to the recording's own file or folder."
        )
    names.check_count(str(path), len(files))
    names.check_distinct(str(path), [file.stem for file in files])

    trains, time_units, titled, decimal_commas = {}, {}, [], []
    for file in files:
        found = _read_unit(file)
        if found is None:
            ignored.append(file.name)
            continue
        trains[file.stem] = found.times
        budget.spend(found.times.nbytes)
        titled += [file.name] * found.titled
        decimal_commas += [file.name] * found.decimal_commas
        if found.times.size:
            time_units[found.time_unit] = file.name
    if len(time_units) > 1:
        said = "; ".join(f"{name} says {unit or 'nothing'}" for unit, name in time_units.items())
        raise InputError(
            f"The files in {path} disagree on the unit of time: {said}. Use one header in all."
        )
    remarks = {
        "Text above the times was skipped in": titled,
        "A line such as 12,5 was read as one time with a decimal comma in": decimal_commas,
        "These files were not read as units:": ignored,
    }
    notes = [f"{remark} {first_few(which)}." for remark, which in remarks.items() if which]
    return replace(Contents.of_trains(str(path), trains, next(iter(time_units), None)), notes=notes)


def _read_unit(file: Path) -> _UnitFile | None:
    """What a unit's file holds, or None if that is only prose."""
    with reading(file, "file"):
        table = read_table(file) if file.stat().st_size else None
    if table is None or not len(table):
        return _UnitFile(np.empty(0))
    top = range(min(len(table), MAX_TITLE_ROWS))
    if not any(numerals.is_number(cell) for row in top for cell in table.cells(row)[:2]):
        return _UnitFile(np.empty(0)) if vocabulary.find_times(table.cells(-1)) else None

    start = table.count_text_rows()
    body = table[start:]
    above = table.lines[start - 1] if start else "".join(table.comments[-1:])
    header = split(above, table.delimiter)
    columns = vocabulary.find_times(header)
    width = int(body.widths.max())
    if len(header) == width > 1 and columns and not vocabulary.is_time(above):
        _check_one_unit(header, body)
        return _UnitFile(body.numbers(columns[:1])[:, 0], vocabulary.time_unit(header[columns[0]]))

    unit = vocabulary.time_unit(above) if columns or vocabulary.is_time(above) else None
    titled = start > vocabulary.is_time(above)
    if table.delimiter == "," and width > 1 and all(map(_is_one_number, body.lines)):
        return _UnitFile(replace(body, delimiter="\t").numbers([0])[:, 0], unit, titled, True)
    if len(body) > 1 and body.common_width() > 1:
        raise InputError(
            f"{file} has {width} columns, but a unit's file has one time per line. Move it out "
            "of the folder, name its column of times, or set data to the recording's own file."
        )
    return _UnitFile(body.numbers(range(width)).reshape(-1), unit, titled)


def _is_one_number(line: str) -> bool:
    return numerals.is_number(line.strip())


def _check_one_unit(header: list[str], body: Table) -> None:
    for topics, what in ((vocabulary.UNIT, "units"), (vocabulary.TRIAL, "trials")):
        for at in vocabulary.find(header, topics)[:1]:
            labels, times = body.column(at), body.numbers(vocabulary.find_times(header)[:1])[:, 0]
            if len(set(labels)) > 1 and (what == "units" or (np.diff(times) < 0).any()):
                raise InputError(
                    f"{body.path} lists the spikes of several {what}. Set data to that file, not "
                    "its folder, or join the files into one table with a column of units."
                )
