"""A list of edges: rows of pre, post and, if it is given, a weight or a sign."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.names import is_missing, words
from simstudy._support.files.table import MAX_TITLE_ROWS

# A column is known by one of these words in its name.
PRE_WORDS = {"pre", "presynaptic", "source", "src", "from", "sender"}
POST_WORDS = {"post", "postsynaptic", "target", "tgt", "to", "receiver"}
WEIGHT_WORDS = {"weight", "weights", "w", "strength"}
SIGN_WORDS = {"sign", "type"}
UNSIGNED_WORDS = {"connected", "connection", "exists", "selected"}
# What may stand in place of a number.
SIGNS = {
    **dict.fromkeys(("+", "e", "exc", "excitatory"), 1.0),
    **dict.fromkeys(("-", "i", "inh", "inhibitory"), -1.0),
    **dict.fromkeys(("absent", "none"), 0.0),
    **dict.fromkeys(("?", "unknown"), math.nan),
}
ANSWERS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
MAX_UNNAMED_COLUMNS = 3

Rows = Sequence[Sequence[str]]


class Columns(NamedTuple):
    """Where a list has what. Rows and columns count from 0."""

    first_row: int
    pre: int = 0
    post: int = 1
    weight: int | None = None
    signs: Sequence[int] = ()
    unsigned: Sequence[int] = ()


class Edge(NamedTuple):
    where: str  # its row, for messages
    pre: str
    post: str
    weight: float  # 1 or -1 if only the sign is given, and NaN if it is unknown


class Edges(NamedTuple):
    edges: list[Edge]
    has_weights: bool
    is_signed: bool  # whether a positive value means that it excites, and not only that it exists
    unread: list[str]  # the names of the other columns


def find_header(rows: Rows) -> Columns | None:
    """Return the columns under a header that names pre and post, or None without one."""
    for row, cells in enumerate(rows[:MAX_TITLE_ROWS]):
        names = [set(words(cell)) for cell in cells]
        pre, post, weights, signs, unsigned = (
            [column for column, name in enumerate(names) if name & topic]
            for topic in (PRE_WORDS, POST_WORDS, WEIGHT_WORDS, SIGN_WORDS, UNSIGNED_WORDS)
        )
        of_units, of_values = {*pre, *post}, {*weights, *signs}
        # A column such as pre_type describes a unit, and does not name it.
        pre = [column for column in pre if column not in of_values]
        post = [column for column in post if column not in of_values]
        if pre and post and pre[0] != post[0]:
            weight = next((column for column in weights if column not in of_units), None)
            signs = [column for column in signs if column not in {*of_units, *weights}]
            unsigned = [column for column in unsigned if column not in of_units | of_values]
            return Columns(row + 1, pre[0], post[0], weight, signs, unsigned)
    return None


def read_edges(rows: Rows, where: Callable[[int], str], only_signs: bool = False) -> Edges:
    """Return the edges of a list. With `only_signs`, a number's decimal mark may stay in doubt."""
    columns = find_header(rows)
    header = rows[columns.first_row - 1] if columns else []
    if columns is None:  # it may still have a title
        first_row = next((row for row, cells in enumerate(rows) if len(cells) > 1), 0)
        has_values = max(map(len, rows)) == MAX_UNNAMED_COLUMNS
        columns = Columns(first_row, weight=2 if has_values else None)

    def cells_of(column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in rows[columns.first_row :]]

    def values_of(column: int) -> list[float]:
        cells = cells_of(column)
        mark = numerals.decimal_mark(cells) or ("." if only_signs else None)
        return [_value(cell, mark, place) for cell, place in zip(cells, places, strict=True)]

    places = [where(row) for row in range(columns.first_row, len(rows))]
    weight = [] if columns.weight is None else [columns.weight]
    # Beside a weight, a type such as "chemical" or a code says nothing of the sign.
    signs = [one for one in columns.signs if not weight or _has_signs(cells_of(one))]
    read = [*weight, *signs, *columns.unsigned]
    by_row = zip(
        places, cells_of(columns.pre), cells_of(columns.post), *map(values_of, read), strict=True
    )
    edges = [Edge(place, pre, post, _combined(values)) for place, pre, post, *values in by_row]
    if weight and not only_signs:  # a sign alone is no weight
        edges = [
            edge._replace(weight=size) if math.isnan(size) else edge
            for edge, size in zip(edges, values_of(weight[0]), strict=True)
        ]
    answers = {cell.casefold() for column in [*weight, *signs] for cell in cells_of(column)}
    is_signed = any(not is_missing(cell) and cell not in ANSWERS for cell in answers)
    read += [columns.pre, columns.post]
    unread = [name for column, name in enumerate(header) if name and column not in read]
    return Edges(edges, bool(weight), is_signed or any(edge.weight < 0 for edge in edges), unread)


def _has_signs(cells: list[str]) -> bool:
    distinct = {cell.casefold() for cell in cells}
    return "-1" in distinct or any(SIGNS.get(cell) in (1, -1) for cell in distinct)


def _combined(values: list[float]) -> float:
    """Return the size of a row's first value, with the sign that its values give together."""
    known = [value for value in values if not math.isnan(value)]
    if values and not known:
        return math.nan
    if 0 in known:
        return 0.0
    size = abs(known[0]) if known else 1.0
    return -size if min(known, default=1) < 0 else size


def _value(cell: str, decimal_mark: str | None, where: str) -> float:
    word = cell.casefold()
    if word in SIGNS or word in ANSWERS:
        return SIGNS[word] if word in SIGNS else ANSWERS[word]
    if is_missing(cell) and not numerals.FAILED.fullmatch(cell):
        return math.nan
    value = numerals.parse(cell, decimal_mark or ".")
    if value is not None and math.isfinite(value) and (decimal_mark or "," not in cell):
        return value
    if numerals.is_number(cell):
        raise InputError(f"{where}: {cell[:40]!r} is unclear. Write all numbers like 1234.5.")
    raise InputError(
        f"{where}: {cell[:40]!r} is neither a weight nor a sign. Write a finite number, excitatory "
        "or inhibitory."
    )
