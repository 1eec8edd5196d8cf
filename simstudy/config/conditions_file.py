"""Split a file of conditions into named columns, and read the text of a cell as a value."""

import re
import sys
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.table import (
    DELIMITERS,
    MAX_TITLE_ROWS,
    SPACES,
    Table,
    parse_table,
    split,
)
from simstudy._support.files.text import read_text, without_formula_guard
from simstudy._support.keys import CONDITION

MAX_BYTES = 20_000_000
MAX_COLUMNS = 500
MAX_HEADER_CHARACTERS = 5000  # of each line, in which the header is looked for
# `none` is a value of several keys, and a spreadsheet's #N/A is a formula that failed.
_EMPTY = re.compile(r"|na|nan|n/a|<na>", re.I)
_WORDS = {"true": True, "false": False, "null": None}
_COMMA_OUTSIDE_BRACES = re.compile(r",(?![^{]*\})")


class RawTable(NamedTuple):
    """A table of conditions before its cells are read."""

    where: str  # the place of its header, for messages
    columns: list[str]
    rows: list[tuple[str, list[Any]]]  # each row's place, and a cell for each column
    delimiter: str = ","


def read_file(path: Path, known_keys: Collection[str]) -> RawTable:
    """Return the columns and rows of a file. Its header is found by the config's top-level keys."""
    text, assumed_code_page = read_text(path, MAX_BYTES)
    if assumed_code_page:
        print(
            f"{path} is read as Windows-1252. If its names look wrong, save it in UTF-8.",
            file=sys.stderr,
        )
    table = _from_header_on(path, text, known_keys)
    check_width(table.where(0), len(table.cells(0)))

    header = [_spelled_as_key(without_formula_guard(name), known_keys) for name in table.cells(0)]
    if _has_unnamed_row_names(table, header):
        header = ["", *header]
    rows = [(table.where(row), _cells(table, row, header)) for row in range(1, len(table))]
    _report_rows_taken_for_comments(table, text, len(header))
    return _with_row_names(RawTable(table.where(0), header, rows, table.delimiter))


def _from_header_on(path: Path, text: str, known_keys: Collection[str]) -> Table:
    """Split the text into cells. The header is the line with the most keys; above it is a title."""
    lines = _first_lines(parse_table(path, text))
    if not lines:
        raise InputError(f"{path} has no rows. Write a header of keys, and a row for each job.")
    table = parse_table(path, text, delimiter=_delimiter(lines, known_keys))
    n_keys = [_n_keys(line, table.delimiter, known_keys) for line in _first_lines(table)]
    return table[n_keys.index(max(n_keys)) :]


def _first_lines(table: Table) -> list[str]:
    """Return the lines among which the header is looked for."""
    return [line[:MAX_HEADER_CHARACTERS] for line in table.lines[:MAX_TITLE_ROWS]]


def check_width(where: str, n_columns: int) -> None:
    """Refuse a table that has too many columns."""
    if n_columns > MAX_COLUMNS:
        raise InputError(
            f"{where}: the table has {n_columns:,} columns, and the limit is {MAX_COLUMNS}. Give "
            "each key a column, and each job a row."
        )


def _has_unnamed_row_names(table: Table, header: list[str]) -> bool:
    """Return whether the file is from R's write.table, whose header skips the row names."""
    if len(table) < 2 or header[0] == "" or table.widths.max() != len(header) + 1:
        return False
    first_cells = table[1:].column(0)
    is_quoted = all(line.startswith('"') for line in table.lines)
    is_counted = first_cells == [str(number) for number in range(1, len(table))]
    all_are_longer = all(table.widths[1:] > len(header)) and "[" not in "".join(table.lines)
    are_distinct = len(set(first_cells)) == len(first_cells)
    could_be_names = is_counted or (table.delimiter == SPACES and are_distinct)
    return is_quoted or (all_are_longer and could_be_names)


def _are_row_numbers(cells: list[str]) -> bool:
    """Return whether the cells number the rows. R numbers the repeats of row 2 as 2.1 and 2.2."""
    present = set(cells)
    for cell in cells:
        row, is_repeat, repeat = cell.partition(".")
        if not row.isdecimal() or (is_repeat and not repeat.isdecimal()):
            return False
        if is_repeat and (row if repeat == "1" else f"{row}.{int(repeat) - 1}") not in present:
            return False
    return True


def _with_row_names(table: RawTable) -> RawTable:
    """Read a first column without a header, in which R and pandas put the rows' names or numbers.

    Names become the column `condition`, and numbers are dropped. Anything else stays, to be
    refused for the lack of its key.
    """
    if table.columns[0]:
        return table
    first_cells = [cells[0] for _, cells in table.rows]
    are_numbers = _are_row_numbers(first_cells)
    are_names = not all(map(numerals.is_number, filter(None, first_cells)))
    if are_names and CONDITION not in table.columns:
        return table._replace(columns=[CONDITION, *table.columns[1:]])
    if are_numbers or are_names:
        rows = [(where, cells[1:]) for where, cells in table.rows]
        return table._replace(columns=table.columns[1:], rows=rows)
    return table


def _report_rows_taken_for_comments(table: Table, text: str, n_columns: int) -> None:
    """Say which comments below the header look like rows, as one named "% missed" does."""
    if n_columns == 1 or table.delimiter == SPACES:
        return  # any sentence would look like a row
    row_numbers = set(table.line_numbers.tolist())
    for number, line in enumerate(text.split("\n"), start=1):
        is_skipped = number > table.line_numbers[0] and number not in row_numbers
        if is_skipped and len(split(line, table.delimiter)) > 1:
            print(
                f"{table.path}, line {number} is skipped as a comment. If it is a row, start "
                "it with a letter or a digit.",
                file=sys.stderr,
            )


def _delimiter(lines: list[str], known_keys: Collection[str]) -> str:
    """Return the delimiter that splits one of the lines into the most keys."""
    n_keys = {
        delimiter: max(_n_keys(line, delimiter, known_keys) for line in lines)
        for delimiter in DELIMITERS
    }
    if any(n_keys.values()):
        return max(DELIMITERS, key=lambda delimiter: n_keys[delimiter])
    return max(DELIMITERS, key=lambda delimiter: len(split(lines[0], delimiter)))


def _n_keys(line: str, delimiter: str, known_keys: Collection[str]) -> int:
    """Count the cells that look like keys. A sentence is no header, even if it names some."""
    names = [_spelled_as_key(cell, known_keys) for cell in split(line, delimiter)]
    if delimiter == SPACES and not all(re.fullmatch(r"[\w.+]+", name) for name in names):
        return 0
    keys = [name for name in names if re.fullmatch(r"[\w.]+", name)]
    return sum(key.partition(".")[0] in known_keys for key in keys)


def _spelled_as_key(name: str, known_keys: Collection[str]) -> str:
    """Return Scenario as scenario, and t as T."""
    for spelling in (name, name.lower(), name.upper()):
        if spelling.partition(".")[0] in known_keys:
            return spelling
    return name


def _cells(table: Table, row: int, header: list[str]) -> list[str]:
    """Return a cell for each column. A list or a formula stays whole, even without quotes."""
    if table.lines[row].count('"') % 2:
        raise InputError(
            f"{table.where(row)} opens a quote and does not close it. Keep each row on one line, "
            "and save the file in UTF-8."
        )
    cells: list[str] = []
    for cell in table.cells(row):
        if cells and _is_open(cells[-1]):
            cells[-1] += table.delimiter + cell
        else:
            cells.append(cell)
    if len(cells) > len(header):
        raise InputError(
            f"{table.where(row)} has {len(cells)} cells, and the header has {len(header)}. Name "
            "every column, and put a cell in quotes if it holds the separator."
        )
    if len(cells) < len(header) and table.delimiter == SPACES:
        raise InputError(f"{table.where(row)} has too few cells. Write NA for an empty one.")
    return [without_formula_guard(cell) for cell in cells] + [""] * (len(header) - len(cells))


def _is_open(cell: str) -> bool:
    """Return whether the cell starts a list or a formula that it does not end."""
    n_open = cell.count("[") + cell.count("{") - cell.count("]") - cell.count("}")
    return cell.startswith(("[", "${")) and n_open > 0


def is_empty(cell: object) -> bool:
    """Return whether a cell is None, blank, or what R, pandas or people write for that."""
    return cell is None or (isinstance(cell, str) and _EMPTY.fullmatch(cell.strip()) is not None)


class CellReader:
    """Reads text as a number, a truth value, a list, or else as the text that it is.

    Parameters
    ----------
    cells
        All the table's cells that may be numbers, from which its decimal mark is found.
    delimiter
        What separates them in the file.
    """

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        self._delimiter = delimiter
        self._mark = numerals.decimal_mark(cells)

    def value(self, text: str) -> Any:
        """Return the value of a cell."""
        if text.startswith("["):
            return self._list(text)
        return self._scalar(text, self._mark)

    @property
    def may_mistake_lists(self) -> bool:
        """Whether commas separate the cells and mark decimals too, so that "10,20" is 10.2."""
        return self._delimiter == "," and self._mark == ","

    def _list(self, text: str) -> list[Any]:
        """Read [0.5,2], or with decimal commas [0,5; 2]."""
        inside = text[1:-1].strip()
        if not text.endswith("]") or "[" in inside:
            raise InputError(f"{text[:40]!r} is not a list of values. Write it as [1,2].")
        if ";" in inside:
            items = [item.strip() for item in inside.split(";") if item.strip()]
            mark = self._mark or numerals.decimal_mark(items)
            return [self._scalar(item, mark) for item in items]
        items = [item.strip() for item in _COMMA_OUTSIDE_BRACES.split(inside) if item.strip()]
        if any(re.fullmatch(r"0\d+", item) for item in items):
            raise InputError(f"the commas in {text[:40]!r} are unclear. Write it as [0,01; 0,1].")
        return [self._scalar(item.strip("'\""), ".") for item in items]

    def _scalar(self, text: str, mark: str | None) -> Any:
        """Return the value of text that is no list. `mark` is the decimal mark, if it is known."""
        if not numerals.is_number(text):
            return _WORDS.get(text.lower(), text)
        if text.lstrip("+-").isdecimal() and len(text) < 40:
            return int(text)  # a long seed would lose digits as a float
        if mark is None and self._may_have_thousands(text):
            raise InputError(
                f"{text!r} may have a decimal mark or a thousands separator. Write thousands "
                "without one, or add a 0 to the decimals."
            )
        mark = mark or "."
        number = numerals.parse(text, mark)
        if number is None:
            raise InputError(
                f"{text!r} has another decimal mark than the rest. Use one throughout."
            )
        is_whole = number.is_integer() and not re.search(rf"[{mark}eEdD]", text)
        return int(number) if is_whole else number

    def _may_have_thousands(self, number: str) -> bool:
        """Return whether a number that has two readings, as 1,500 and 1.500 do, is in doubt."""
        if "," in number:
            return True
        if self._delimiter == ";":  # spreadsheets write semicolons where 1.500 is 1500
            return "." in number
        # They write tabs in any country, and T = 10.000 would pass for 10.
        return self._delimiter != "," and number.endswith(".000")
