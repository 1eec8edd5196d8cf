"""Split delimited text into rows and columns, keeping line numbers for messages."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from pathlib import Path

import numpy as np

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.files import names, numerals
from simstudy._support.files.text import read_text

SPACES = " "  # as a delimiter: any run of spaces and tabs
# In order of preference when two explain a file equally well.
DELIMITERS = ("\t", ";", "|", ",", SPACES)
MAX_TITLE_ROWS = 100
# How much of a file is looked at to find its delimiter, its first row of data and its width.
SAMPLE_ROWS = 40
SAMPLE_CHARACTERS = 2000
SAMPLE_CELLS = 40
SAMPLE_WIDTHS = 1000
MEMORY_PER_PADDED_CELL = 20

FILLER = ' \t,;|"\f\v'  # a line of nothing else is blank
COMMENT_SIGNS = ("#", "%", "//", "```")
# A spreadsheet's #N/A, a unit called #3 and a column called # are data, not comments.
COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?]|\d*"?[,;\t]\S)|%|//|```)')
# Excel's way to state the delimiter, in the first line.
DECLARED_DELIMITER = re.compile(r'"?sep=([\t;|, ])"?', re.I)


def split(line: str, delimiter: str) -> list[str]:
    """Return the cells of `line`, without quotes, padding or empty cells at its end."""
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


@dataclass(frozen=True, kw_only=True)
class Table:
    """The rows of a text file: its lines that are neither blank nor comments.

    Rows stay text until `numbers` or `padded` is called. A slice of a table is a table.
    """

    path: Path
    delimiter: str
    lines: list[str]
    line_numbers: np.ndarray  # of each row in the file, from 1
    comments: tuple[str, ...] = ()  # those above the first row
    assumed_code_page: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice) -> "Table":
        return replace(self, lines=self.lines[rows], line_numbers=self.line_numbers[rows])

    def where(self, row: int) -> str:
        """Return the file and line of `row`, for a message."""
        return f"{self.path}, line {self.line_numbers[row]}"

    def cells(self, row: int) -> list[str]:
        """Return the cells of `row`."""
        return split(self.lines[row], self.delimiter)

    def column(self, index: int) -> list[str]:
        """Return one cell of every row. A row that is too short gives an empty one."""
        lines = self._unquoted_lines
        if lines is not None:
            separator = self._separator
            with suppress(IndexError):  # a short row needs the slow way below
                return [line.split(separator, index + 1)[index].strip() for line in lines]
        rows = (split(line, self.delimiter) for line in self.lines)
        return [cells[index] if index < len(cells) else "" for cells in rows]

    @cached_property
    def widths(self) -> np.ndarray:
        """The number of cells in each row."""
        delimiter = self.delimiter
        lines = self._unquoted_lines
        if lines is None:
            return np.array([len(split(line, delimiter)) for line in self.lines])
        if delimiter == SPACES:
            return np.array([len(line.split()) for line in lines])
        padding = delimiter + " \t"
        return np.array([line.rstrip(padding).count(delimiter) + 1 for line in lines])

    def common_width(self) -> int:
        """Return the number of cells in a row. Refuse rows that differ in it."""
        width_counts = Counter(self.widths[:SAMPLE_WIDTHS].tolist())
        width = width_counts.most_common(1)[0][0]
        odd_rows = np.flatnonzero(self.widths != width)
        if odd_rows.size:
            row = odd_rows[0]
            usual_line = self.line_numbers[np.argmax(self.widths == width)]
            raise InputError(
                f"{self.where(row)} has a different number of values ({self.widths[row]}) from "
                f"line {usual_line} ({width}). Give every row as many, and start remarks with #."
            )
        return width

    def count_text_rows(self) -> int:
        """Count the rows at the top that are titles or column names rather than data."""

        def count_values(row: int) -> int:
            return sum(map(numerals.is_value, self.cells(row)[:SAMPLE_CELLS]))

        # The last rows show what data look like; up to three, in case the file was cut short.
        last_rows = range(max(len(self) // 2, len(self) - 3), len(self))
        usual_n_values = max(1, *map(count_values, last_rows))
        usual_width = max(len(self.cells(row)) for row in last_rows)
        for row in range(min(len(self), MAX_TITLE_ROWS)):
            cells = self.cells(row)
            first_filled = next((cell for cell in cells if cell), "")
            if numerals.is_value(first_filled):
                return row
            if count_values(row) >= usual_n_values and len(cells) <= usual_width:
                return row
        raise InputError(
            f"{self.path} has no rows of numbers near its top; it begins with "
            f"{self.lines[0][:60]!r}. Check that it is the right file."
        )

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """Return `columns` as (rows, columns) of float64. Refuse a cell that is not finite."""
        values = self._parse_with_numpy(self.lines, columns)
        if values is not None:
            return values

        mark = numerals.decimal_mark(self._cells_in(columns))
        if mark is None and self.delimiter == ";":
            mark = ","  # spreadsheets write semicolons where the comma is the decimal mark
        if mark == "," and self.delimiter != ",":
            # Points are spoiled first, so that 1.234 among decimal commas fails here.
            with_points = [line.replace(".", "?").replace(",", ".") for line in self.lines]
            values = self._parse_with_numpy(with_points, columns)
            if values is not None:
                return values

        # Cell by cell is slow, but reads digit groups and can say which cell is wrong.
        values = np.empty((len(self), len(columns)))
        for row in range(len(self)):
            cells = self.cells(row)
            values[row] = [self._parse_cell(cells, row, index, mark) for index in columns]
        return values

    def padded(self, first: int = 0) -> np.ndarray:
        """Return the columns from `first` on as numbers, with NaN where a value is missing."""
        if self.delimiter == SPACES and len(self) > self.widths.max():
            self.common_width()  # spaces do not show which column an empty cell is in
        width = int(self.widths.max())
        n_bytes = MEMORY_PER_PADDED_CELL * width * len(self)
        checks.fits_in_memory(n_bytes, f"Reading {self.path}", "Save fewer units.")

        # Write 0 into the gaps, so that `numbers` accepts them. Semicolons stay, as they
        # hint at decimal commas.
        delimiter = ";" if self.delimiter == ";" else "\t"
        is_missing = np.ones((len(self), width), bool)
        lines = []
        for row in range(len(self)):
            cells = self.cells(row)[:width]
            # Most cells end in a digit, which is quick to see.
            gaps = [not cell[-1:].isdigit() and names.is_missing(cell) for cell in cells]
            is_missing[row, : len(cells)] = gaps
            filled = ["0" if is_gap else cell for cell, is_gap in zip(cells, gaps, strict=True)]
            filled += ["0"] * (width - len(cells))
            lines.append(delimiter.join(filled))
        values = replace(self, lines=lines, delimiter=delimiter).numbers(range(first, width))
        return np.where(is_missing[:, first:], np.nan, values)

    @property
    def _separator(self) -> str | None:
        """The delimiter as `str.split` and `numpy.loadtxt` take it."""
        return None if self.delimiter == SPACES else self.delimiter

    @cached_property
    def _unquoted_lines(self) -> list[str] | None:
        """The lines without quotes, which split much faster; None if the quotes matter."""
        text = "\n".join(self.lines)
        if '"' not in text:
            return self.lines
        parts = text.split('"')
        quoted_text = "".join(parts[1::2])
        if '""' in text or any(sign in quoted_text for sign in (self.delimiter, "\t", "\n")):
            return None
        return "".join(parts).split("\n")

    def _cells_in(self, columns: Sequence[int]) -> Iterator[str]:
        """Yield the cells of `columns`, row by row."""
        for row in range(len(self)):
            cells = self.cells(row)
            for index in columns:
                if index < len(cells):
                    yield cells[index]

    def _parse_with_numpy(self, lines: list[str], columns: Sequence[int]) -> np.ndarray | None:
        """Return `columns` of `lines`, or None unless all are finite numbers in plain notation."""
        try:
            values = np.loadtxt(
                lines,
                delimiter=self._separator,
                usecols=columns,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        if len(values) != len(lines):  # an unclosed quote swallows the rows after it
            return None
        return values if np.isfinite(values).all() else None

    def _parse_cell(self, cells: list[str], row: int, index: int, mark: str | None) -> float:
        """Return the value of `cells[index]`. `mark` is the file's decimal mark, if known."""
        cell = cells[index] if index < len(cells) else ""
        value = numerals.parse(cell, mark or ".")
        if value is not None and np.isfinite(value):
            if mark or "," not in cell:
                return value
            problem = (
                f"the comma in {cell!r} may mark decimals or thousands. Write decimal points and "
                "no thousands separators"
            )
        elif not cell:
            problem = "the cell is empty. Fill it in"
        elif value is None and numerals.is_number(cell):
            problem = f"{cell!r} has another decimal mark than the rest. Use one throughout"
        else:
            problem = f"{cell[:40]!r} is not a finite number. Correct it"
        raise InputError(f"{self.where(row)}, column {index + 1}: {problem}.")


def read_table(path: Path) -> Table:
    """Decode `path`, drop blank and comment lines, and find its delimiter."""
    text, assumed_code_page = read_text(path)
    return parse_table(path, text, assumed_code_page=assumed_code_page)


def read_table_if_any(path: Path) -> Table | None:
    """Return the table in `path`, or None if the file is empty or has no rows."""
    if not path.stat().st_size:
        return None
    table = read_table(path)
    return table if len(table) else None


def parse_table(
    path: Path, text: str, *, assumed_code_page: bool = False, delimiter: str | None = None
) -> Table:
    """Return the rows of `text`, which came from `path`.

    The delimiter is the one that the text declares, or else `delimiter`, or else the best fit.
    """
    lines = text.split("\n")
    is_row = np.array([bool(line.strip(FILLER)) for line in lines])
    comment_indices = _find_comments(text, lines)
    is_row[comment_indices] = False
    if declared := DECLARED_DELIMITER.match(lines[0]):
        delimiter = declared[1]
        is_row[0] = False

    row_indices = np.flatnonzero(is_row)
    first_row = row_indices[0] if row_indices.size else len(lines)
    comments = [lines[index].lstrip('#%/" \t') for index in comment_indices if index < first_row]
    lines = list(compress(lines, is_row.tolist()))
    delimiter = delimiter or _find_delimiter(lines)
    # A table that does not start in a sheet's first column has empty cells to its left.
    while _has_empty_first_column(lines, delimiter):
        lines = [line.removeprefix(delimiter) for line in lines]
    return Table(
        path=path,
        delimiter=delimiter,
        lines=lines,
        line_numbers=row_indices + 1,
        comments=tuple(comments),
        assumed_code_page=assumed_code_page,
    )


def _find_comments(text: str, lines: list[str]) -> list[int]:
    """Return the indices of the comments among `lines`, which are the lines of `text`."""
    if not any(sign in text for sign in COMMENT_SIGNS):  # much faster than matching each line
        return []
    return [index for index, line in enumerate(lines) if COMMENT.match(line)]


def _has_empty_first_column(lines: list[str], delimiter: str) -> bool:
    if len(lines) <= 1 or delimiter == SPACES:
        return False
    return all(line.startswith(delimiter) for line in lines)


def _find_delimiter(lines: list[str]) -> str:
    """Return the delimiter under which most cells are numbers."""
    sampled_lines = lines[:: max(1, len(lines) // SAMPLE_ROWS)]
    scores = dict.fromkeys(DELIMITERS, 0.0)
    for delimiter in DELIMITERS:
        for line in sampled_lines:
            scores[delimiter] += _score_delimiter(delimiter, line)
    return max(DELIMITERS, key=lambda delimiter: scores[delimiter])


def _score_delimiter(delimiter: str, line: str) -> float:
    """Return how well `delimiter` splits `line` into numbers, from 0 to about 1."""
    cells = split(line[:SAMPLE_CHARACTERS], delimiter)
    if len(cells) <= 1:
        # A single column of numbers, with a delimiter after it, counts half.
        is_trailing = delimiter != SPACES and delimiter in line
        return 0.5 if is_trailing and all(map(numerals.is_value, cells)) else 0.0
    words = [cell for cell in cells if cell and not numerals.is_value(cell)]
    # The share of numbers, plus 0.01 so that a split into words beats no split at all.
    score = 1.01 - len(words) / len(cells)
    # Text that still holds a delimiter was probably cut in the wrong places.
    text = "".join(words)
    if any(sign in text for sign in "\t;|,"):
        return score / 4
    return score
