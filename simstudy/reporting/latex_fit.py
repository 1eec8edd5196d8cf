"""Fit a table's columns into a given width.

Headers and long text wrap first. Then the type drops from 9 pt to 8 pt. A table that is still too
wide is cut into blocks of columns, each of which repeats the columns that name the rows.

Widths are in em of the table's type, unless their name ends in _pt.
"""

import math
import re
from functools import lru_cache
from itertools import chain, groupby
from typing import NamedTuple

from simstudy.reporting.latex_text import Cell, printable, split_number, width
from simstudy.reporting.tables import Layout

EM_PT = {9: 9.25, 8: 8.5}  # by size of type, the preferred one first
MIN_GAP, MAX_GAP = 0.8, 1.6  # between columns
WRAPPED_WIDTH = 9.0  # long text is not made narrower than this, or than a quarter of the line
MAX_LINES = 15  # text with more lines is given more width
MAX_SHARE = 0.7  # of the line, that a column can claim; a wider number wraps as text does
MAX_CHARACTERS = 300  # of a cell, so that no row is taller than a page


class Column(NamedTuple):
    """A column's text, and the range of widths that suits it."""

    span: tuple[int, str]  # the number and text of the upper header that covers it
    header: str
    cells: tuple[Cell, ...]
    is_left: bool
    has_tails: bool  # whether brackets and marks are aligned in a column of their own
    narrowest: float
    widest: float  # at which nothing wraps


class Block(NamedTuple):
    """Columns that fit side by side."""

    size: int  # a key of EM_PT
    gap: float
    columns: list[Column]
    widths: list[float]


def fit(layout: Layout, width_pt: float) -> list[Block]:
    """Return the layout's columns in as few blocks as possible, and then in the largest type."""
    lines = {size: width_pt / em for size, em in EM_PT.items()}
    cells = list(zip(*layout.rows, strict=True)) or [()] * len(layout.header)
    columns: list[Column] = []
    for number, (text, count) in enumerate(layout.spans or [("", len(cells))]):
        span = (number, _shortened(text))
        for index in range(len(columns), len(columns) + count):
            is_label = index < layout.n_labels
            column = _measure(layout.header[index], cells[index], is_label, min(lines.values()))
            narrowest = max(column.narrowest, _wrapped_header(span[1]) / count)
            widest = max(column.widest, width(span[1]) / count)
            columns.append(column._replace(span=span, narrowest=narrowest, widest=widest))

    splits = {size: _split(columns, layout.n_labels, line) for size, line in lines.items()}
    size = min(splits, key=lambda size: len(splits[size]))
    return [_block(block, size, lines[size]) for block in splits[size]]


@lru_cache(maxsize=256)  # the parts of a table have the same labels
def _measure(header: str, texts: tuple[str, ...], is_label: bool, line: float) -> Column:
    header = _shortened(header)
    cells = tuple(Cell(text) if is_label else split_number(text) for text in map(_shortened, texts))
    values = max((width(cell.value) for cell in cells), default=0.0)
    tails = max((cell.tail_width for cell in cells), default=0.0)
    body = values + tails

    has_words = any(re.search(r"[A-Za-z](?![+-]\d)", cell.value) for cell in cells)
    is_too_wide = body > MAX_SHARE * line
    is_text = is_too_wide or (has_words and not tails)
    wrapped = min(WRAPPED_WIDTH, max(line / 4, body / 3))
    widest = max(body, width(header))
    narrowest = max(
        min(body, wrapped) if is_text else body,
        _wrapped_header(header),
        min(widest / MAX_LINES, MAX_SHARE * line),
    )
    has_tails = tails > 0 and not is_too_wide
    return Column((0, ""), header, cells, is_label or is_text, has_tails, narrowest, widest)


def _wrapped_header(text: str) -> float:
    """Return the width at which a header has about three lines, and no broken word."""
    words = re.split("(?<!=) (?!=)", text)  # "T = 500" is one word
    return min(max(*map(width, words), width(text) / 3), WRAPPED_WIDTH)


def _shortened(text: str) -> str:
    text = printable(text)
    return text if len(text) <= MAX_CHARACTERS else text[:MAX_CHARACTERS] + "…"


def _spare_width(columns: list[Column], line: float) -> float:
    """Return what is left of the line when the columns are at their narrowest."""
    rounding = 0.02  # of the lengths, as they are written
    return line - sum(column.narrowest + MIN_GAP + rounding for column in columns)


def _block(columns: list[Column], size: int, line: float) -> Block:
    """Give the spare width to the columns that wrap, the least needy first, and then to gaps."""
    spare = _spare_width(columns, line)
    widths = [column.narrowest for column in columns]
    wants = sorted((column.widest - column.narrowest, k) for k, column in enumerate(columns))
    for want, index in wants:
        extra = min(want, spare)
        widths[index] = columns[index].widest if extra == want else widths[index] + extra
        spare -= extra
    gap = min(MIN_GAP + spare / len(columns), MAX_GAP)
    return Block(size, gap, columns, widths)


def _split(columns: list[Column], n_labels: int, line: float) -> list[list[Column]]:
    """Return blocks that fit the line, each with the columns that tell the rows apart.

    The columns under one upper header stay together if they can. If the labels leave no room for
    another column, the rows are numbered instead.
    """
    if _spare_width(columns, line) >= 0:
        return [columns]
    n_rows = len(columns[0].cells)
    n_labels = max(n_labels, 1)
    while n_labels < len(columns) and _count_distinct_rows(columns[:n_labels]) < n_rows:
        n_labels += 1
    labels, others = columns[:n_labels], columns[n_labels:]
    spans = [list(group) for _, group in groupby(others, lambda column: column.span)]
    numbers = _measure("row", tuple(str(row + 1) for row in range(n_rows)), True, line)
    return (
        _even_blocks(labels, spans, line)
        or _even_blocks(labels, [[column] for column in others], line)
        or _even_blocks([numbers._replace(span=(-1, ""))], [[column] for column in columns], line)
    )


def _even_blocks(
    labels: list[Column], groups: list[list[Column]], line: float
) -> list[list[Column]]:
    """Deal the groups of columns into the fewest even blocks that fit, or none if they cannot."""
    for n_blocks in range(1, len(groups) + 1):
        count = math.ceil(len(groups) / n_blocks)
        starts = range(0, len(groups), count)
        blocks = [[*labels, *chain(*groups[start : start + count])] for start in starts]
        if all(_spare_width(block, line) >= 0 for block in blocks):
            return blocks
    return []


def _count_distinct_rows(columns: list[Column]) -> int:
    return len(set(zip(*(column.cells for column in columns), strict=True)))
