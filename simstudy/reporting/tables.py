"""Turn tables into text: rounded numbers, Markdown and the terminal.

Users' text stays text: it is escaped wherever it could be read as markup.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import zip_longest

import numpy as np
import pandas as pd

from simstudy.reporting.decimals import (
    MAX_DIGITS,
    ZERO_ERROR,
    format_floats,
    format_means,
    shared_decimals,
)

MAX_LAID_OUT = 50_000  # rows; nobody reads more, and the CSV file has them all
ERROR_SUFFIXES = ("_mcse", "_low", "_high")  # of the columns that go with a mean

_SPANNING_DECADES = ("epsilon", "p_value", "threshold")  # the endings of such columns' names
_MARKDOWN_MARKUP = re.compile(r"([\\`*\[\]<>|&~$]|(?<!\w)_|_(?!\w))")


@dataclass(frozen=True)
class Layout:
    """A table for reading. The first `n_labels` columns are aligned left, the others right."""

    caption: str
    header: list[str]
    rows: Sequence[Sequence[str]]
    n_labels: int = 1
    name: str = ""  # tells it from the other layouts of the same table, in file names
    in_notation: bool = False  # whether it has the reader's notation, and no identifiers
    spans: Sequence[tuple[str, int]] = ()  # an upper header: each text, and how many columns it has


def format_value(value: object) -> str:
    """Return a value as text: a float to four digits, and a missing value as a dash."""
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return str(value)


def capitalise(text: str) -> str:
    """Make the first letter a capital. Unlike `str.capitalize`, leave the others alone."""
    return text[:1].upper() + text[1:]


def shorten(text: str, width: int) -> str:
    """Cut the middle out of a text that has more than `width` characters."""
    if len(text) <= width:
        return text
    half = width // 2
    return f"{text[: half - 1]}…{text[-half:]}"


def with_error(
    value: float, mcse: float, low: float = math.nan, high: float = math.nan, digits: int = 2
) -> str:
    """Return a value with its Monte Carlo error in parentheses, such as "0.0187 (0.0026)".

    The error has so many `digits`, and the value is rounded to match. Replicas that all agree give
    no error, so their 95% interval from `low` to `high` stands in its place: "0 [0, 0.037]".
    """
    if not math.isfinite(value):
        return format_value(value)
    has_error = mcse > ZERO_ERROR
    if not has_error and high > low:
        return _with_bounds(value, low, high)
    if mcse <= ZERO_ERROR:
        return f"{format_value(value)} (0)"
    if not math.isfinite(mcse):
        return f"{format_value(value)} (–)"

    decimals = digits - 1 - _exponent(mcse)  # negative decimals round to tens, hundreds and so on
    if mcse < 1000:
        max_decimals = MAX_DIGITS - 1 - _exponent(max(abs(value), mcse))
        decimals = max(min(decimals, max_decimals), 0)
    value = round(value, decimals) + 0.0  # adding 0.0 turns -0.0 into 0.0
    mcse = max(round(mcse, decimals), 10.0**-decimals)
    printed = max(decimals, 0)
    return f"{value:.{printed}f} ({mcse:.{printed}f})"


def _with_bounds(value: float, low: float, high: float) -> str:
    """Return a value with its interval, rounded to two digits of that interval's width."""
    decimals = max(1 - _exponent(high - low), 0)
    value, low, high = (round(number, decimals) + 0.0 for number in (value, low, high))
    return f"{value:g} [{low:g}, {high:g}]"


def _exponent(number: float) -> int:
    """Return the power of ten of a positive number's first digit."""
    return math.floor(math.log10(number))


def means_of(table: pd.DataFrame, name: str) -> np.ndarray:
    """Return a column of means as four rows: value, error, low and high. What it lacks is NaN."""
    means = np.full((4, len(table)), np.nan)
    for row, suffix in enumerate(("", *ERROR_SUFFIXES)):
        if name + suffix in table:
            means[row] = table[name + suffix].astype(float)
    return means


def format_column(table: pd.DataFrame, name: str, *, is_label: bool = False) -> list[str]:
    """Return a column as text with the same decimals, and with its Monte Carlo errors if any."""
    column = table[name]
    if column.empty:
        return []
    if f"{name}_mcse" in table:
        means = means_of(table, name)
        return format_means(means, shared_decimals(means, np.zeros(len(table), int)))
    if column.dtype == float and not name.endswith(_SPANNING_DECADES):
        return format_floats(column.to_numpy(), are_labels=is_label)
    if column.dtype == object:  # it may hold both 1 and True, which `factorize` takes for one
        return [format_value(value) for value in column.tolist()]
    positions, values = pd.factorize(column, use_na_sentinel=False)
    return np.array([format_value(value) for value in values.tolist()], object)[positions].tolist()


def listing(table: pd.DataFrame, caption: str, n_labels: int = 1, name: str = "") -> Layout:
    """Lay out a tidy table as it stands, with each error in brackets beside its mean."""
    error_columns = {column + suffix for column in table for suffix in ERROR_SUFFIXES}
    header = [column for column in table if column not in error_columns]
    columns = [
        format_column(table, column, is_label=index < n_labels)
        for index, column in enumerate(header)
    ]
    rows = list(zip(*columns, strict=True))
    return Layout(caption, header, rows, n_labels, name)


def pointer_to_csv(table: pd.DataFrame, name: str) -> Layout:
    """Return a layout that only names the CSV file, for a table too long to read."""
    return Layout(
        f"This table has {len(table):,} rows, which are in its CSV file.",
        ["file"],
        [[f"{name}.csv"]],
    )


def to_markdown(layout: Layout) -> str:
    """Return a layout as a Markdown table under its caption. A span joins each of its headers."""
    above = [text for text, count in layout.spans for _ in range(count)]
    header = [": ".join(filter(None, pair)) for pair in zip_longest(above, layout.header)]
    alignment = [":--" if index < layout.n_labels else "--:" for index in range(len(layout.header))]
    lines = [_markdown_row(cells) for cells in [header, alignment, *layout.rows]]
    return f"{escape_markdown(layout.caption)}\n\n" + "".join(lines)


def _markdown_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(map(escape_markdown, cells))} |\n"


@lru_cache(maxsize=2**14)
def escape_markdown(text: str) -> str:
    """Return a text on one line, with nothing that Markdown would read as markup."""
    return _MARKDOWN_MARKUP.sub(r"\\\1", " ".join(text.split()))


def to_terminal(layout: Layout) -> str:
    """Return a layout in aligned columns, indented under its caption."""
    rows = [layout.header, *layout.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    spans, end = [], 0
    for text, count in layout.spans:
        start, end = end, end + count
        room = sum(widths[start:end]) + 2 * (count - 1)
        widths[start] += max(len(text) + 2 - room, 0)
        spans.append(f" {text} ".center(room, "-" if text else " "))
    lines = [layout.caption, "  ".join(spans).rstrip()] if spans else [layout.caption]
    for row in rows:
        padded = []
        for index, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padded.append(cell.ljust(width) if index < layout.n_labels else cell.rjust(width))
        lines.append("  ".join(padded).rstrip())
    return "\n  ".join(lines)
