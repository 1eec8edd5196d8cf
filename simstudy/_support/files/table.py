"""Delimited text to rows and columns, keeping line numbers for messages."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.text import read_text

SPACES = " "
# In order of preference when two explain a file equally well.
DELIMITERS = ("\t", ";", "|", ",", SPACES)
MAX_TITLE_ROWS = 100
SAMPLE_ROWS = 40
SAMPLE_CHARACTERS = 2000

FILLER = ' \t,;|"\f\v'
# A spreadsheet's #N/A, a unit called #3 and a column called # are data, not comments.
COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?]|\d*"?[,;\t]\S)|%|//|```)')
DECLARED_DELIMITER = re.compile(r'"?sep=([\t;|, ])"?', re.I)


def split(line: str, delimiter: str) -> list[str]:
    """The cells of `line`, without quotes, padding or empty cells at its end."""
    if '"' in line:
        if delimiter == SPACES:
            line = line.replace("\t", " ").strip()
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    elif delimiter == SPACES:
        return line.split()
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


@dataclass(frozen=True)
class Table:
    """The lines of a file that are neither blank nor comments."""

    path: Path
    delimiter: str
    lines: list[str]
    line_numbers: np.ndarray
    comments: tuple[str, ...] = ()  # those above the first row
    assumed_code_page: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice) -> "Table":
        return replace(self, lines=self.lines[rows], line_numbers=self.line_numbers[rows])

    def where(self, row: int) -> str:
        return f"{self.path}, line {self.line_numbers[row]}"

    def cells(self, row: int) -> list[str]:
        return split(self.lines[row], self.delimiter)

    def column(self, index: int) -> list[str]:
        """One cell of every row; a row that is too short gives an empty one."""
        if (lines := self._unquoted) is not None:
            separator = None if self.delimiter == SPACES else self.delimiter
            try:
                return [line.split(separator, index + 1)[index].strip() for line in lines]
            except IndexError:
                pass
        rows = (split(line, self.delimiter) for line in self.lines)
        return [cells[index] if index < len(cells) else "" for cells in rows]

    @cached_property
    def _unquoted(self) -> list[str] | None:
        """The lines without quotes, which split much faster; None if the quotes matter."""
        text = "\n".join(self.lines)
        if '"' not in text:
            return self.lines
        parts = text.split('"')
        inside = "".join(parts[1::2])
        if '""' in text or any(sign in inside for sign in (self.delimiter, "\t", "\n")):
            return None
        return "".join(parts).split("\n")

    @cached_property
    def widths(self) -> np.ndarray:
        """The number of cells in each row."""
        delimiter, lines = self.delimiter, self._unquoted
        if lines is None:
            return np.array([len(split(line, delimiter)) for line in self.lines])
        if delimiter == SPACES:
            return np.array([len(line.split()) for line in lines])
        padding = delimiter + " \t"
        return np.array([line.rstrip(padding).count(delimiter) + 1 for line in lines])

    def common_width(self) -> int:
        """The number of cells that every row must have."""
        width = Counter(self.widths[:1000].tolist()).most_common(1)[0][0]
        if (odd := np.flatnonzero(self.widths != width)).size:
            usual = self.line_numbers[np.argmax(self.widths == width)]
            raise InputError(
                f"{self.where(odd[0])} has a different number of values ({self.widths[odd[0]]}) "
                f"from line {usual} ({width}). Give every row as many, and start remarks with #."
            )
        return width

    def count_text_rows(self) -> int:
        """How many rows at the top are titles or column names rather than data."""

        def count_values(row: int) -> int:
            return sum(map(numerals.is_value, self.cells(row)[:SAMPLE_ROWS]))

        # The last rows show what data look like; more than one, in case the file was cut short.
        last = range(max(len(self) // 2, len(self) - 3), len(self))
        usual = max(1, *map(count_values, last))
        width = max(len(self.cells(row)) for row in last)
        for row in range(min(len(self), MAX_TITLE_ROWS)):
            cells = self.cells(row)
            first = next((cell for cell in cells if cell), "")
            if numerals.is_value(first) or (count_values(row) >= usual and len(cells) <= width):
                return row
        raise InputError(
            f"{self.path} has no rows of numbers near its top; it begins with "
            f"{self.lines[0][:60]!r}. Check that it is the right file."
        )

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """The finite values of `columns`, as (rows, columns) of float64."""
        values = self._plain_numbers(self.lines, columns)
        if values is not None:
            return values
        shown = numerals.decimal_mark(
            cell
            for cells in map(self.cells, range(len(self)))
            for cell in (cells[index] for index in columns if index < len(cells))
        )
        # Semicolons are what spreadsheets write where the comma is the decimal mark.
        mark = shown or ("," if self.delimiter == ";" else None)
        if mark == "," and self.delimiter != ",":
            # Swapped, not replaced, so that 1.234 among decimal commas fails here.
            swapped = [line.replace(".", "?").replace(",", ".") for line in self.lines]
            if (values := self._plain_numbers(swapped, columns)) is not None:
                return values
        values = np.empty((len(self), len(columns)))
        for row in range(len(self)):
            cells = self.cells(row)
            values[row] = [self._number(cells, row, index, mark) for index in columns]
        return values

    def padded(self, first: int = 0) -> np.ndarray:
        """The columns from `first` on, with NaN in the cells that are empty or stand for that."""
        if self.delimiter == SPACES and len(self) > self.widths.max():
            self.common_width()  # spaces do not show which column an empty cell is in
        width = int(self.widths.max())
        checks.fits_in_memory(20 * width * len(self), f"Reading {self.path}", "Save fewer units.")
        mark = ";" if self.delimiter == ";" else "\t"
        empty, lines = np.ones((len(self), width), bool), []
        for row in range(len(self)):
            cells = self.cells(row)[:width]
            blank = [
                not x[-1:].isdigit() and (not x or bool(numerals.MISSING.fullmatch(x)))
                for x in cells
            ]
            empty[row, : len(cells)] = blank
            filled = ["0" if gone else cell for cell, gone in zip(cells, blank, strict=True)]
            lines.append(mark.join(filled + ["0"] * (width - len(cells))))
        values = replace(self, lines=lines, delimiter=mark).numbers(range(first, width))
        return np.where(empty[:, first:], np.nan, values)

    def _plain_numbers(self, lines: list[str], columns: Sequence[int]) -> np.ndarray | None:
        delimiter = None if self.delimiter == SPACES else self.delimiter
        try:
            values = np.loadtxt(
                lines, delimiter=delimiter, usecols=columns, comments=None, quotechar='"', ndmin=2
            )
        except ValueError:
            return None
        # An unclosed quote swallows the rows after it.
        return values if len(values) == len(lines) and np.isfinite(values).all() else None

    def _number(self, cells: list[str], row: int, index: int, mark: str | None) -> float:
        cell = cells[index] if index < len(cells) else ""
        value = numerals.parse(cell, mark or ".")
        if value is not None and np.isfinite(value) and (mark or "," not in cell):
            return value
        if not cell:
            problem = "the cell is empty. Fill it in"
        elif value is not None and np.isfinite(value):
            problem = (
                f"the comma in {cell!r} may mark decimals or thousands. Write decimal points and "
                "no thousands separators"
            )
        elif value is None and numerals.is_number(cell):
            problem = f"{cell!r} has another decimal mark than the rest. Use one throughout"
        else:
            problem = f"{cell[:40]!r} is not a finite number. Correct it"
        raise InputError(f"{self.where(row)}, column {index + 1}: {problem}.")


def read_table(path: Path) -> Table:
    """Decode `path`, drop blank and comment lines, and find its delimiter."""
    return parse_table(path, *read_text(path))


def parse_table(path: Path, text: str, assumed: bool = False, delimiter: str = "") -> Table:
    lines = text.split("\n")
    keep = np.array([bool(line.strip(FILLER)) for line in lines])
    remarks = []
    if any(sign in text for sign in ("#", "%", "//", "```")):
        remarks = [index for index, line in enumerate(lines) if COMMENT.match(line)]
        keep[remarks] = False
    del text
    declared = DECLARED_DELIMITER.match(lines[0])
    if declared:
        keep[0] = False
    kept = np.flatnonzero(keep)
    top = kept[0] if kept.size else len(lines)
    comments = tuple(lines[index].lstrip('#%/" \t') for index in remarks if index < top)
    lines = [line for line, wanted in zip(lines, keep.tolist(), strict=True) if wanted]
    delimiter = declared[1] if declared else delimiter or _find_delimiter(lines)
    # A table that does not start in a sheet's first column has empty cells to its left.
    while len(lines) > 1 and delimiter != SPACES and _indented(lines, delimiter):
        lines = [line.removeprefix(delimiter) for line in lines]
    return Table(path, delimiter, lines, kept + 1, comments, assumed)


def _indented(lines: list[str], delimiter: str) -> bool:
    return all(line.startswith(delimiter) for line in lines)


def _find_delimiter(lines: list[str]) -> str:
    """The delimiter under which most cells are numbers."""
    sample = lines[:: max(1, len(lines) // SAMPLE_ROWS)]

    def score(delimiter: str) -> float:
        total = 0.0
        for line in sample:
            cells = split(line[:SAMPLE_CHARACTERS], delimiter)
            if len(cells) > 1:
                words = [cell for cell in cells if cell and not numerals.is_value(cell)]
                # Text that still holds a delimiter was probably cut in the wrong places.
                miscut = any(sign in word for word in words for sign in "\t;|,")
                total += (1.01 - len(words) / len(cells)) * (0.25 if miscut else 1)
            elif delimiter != SPACES and delimiter in line and all(map(numerals.is_value, cells)):
                total += 0.5  # a single column, with a delimiter after it
        return total

    return max(DELIMITERS, key=score)
