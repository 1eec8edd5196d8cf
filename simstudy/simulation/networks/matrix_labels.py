"""Tell the neurons' names in a text file from its weights, and let them decide which is which.

Names may stand in a header, in a first column, in both or in neither, and they may be numbers.
Where rows and columns share no name, what decides is that the weights form a square.
"""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.names import is_missing, natural_key, spell, words
from simstudy._support.files.table import MAX_TITLE_ROWS, Table
from simstudy._support.wording import first_few
from simstudy.simulation.networks.edge_list import POST_WORDS, PRE_WORDS
from simstudy.simulation.networks.matrix import check_shape

_TOTAL = re.compile(r"(?:grand )?(?:totals?|sums?|all)", re.I)  # as pandas, R and Excel add it
# R makes X1 of the label 1, and people write pre_1 and post_1.
_PREFIX = re.compile(
    rf"^(?:x(?=\d)|(?:{'|'.join(sorted(PRE_WORDS | POST_WORDS))})(?:[\W_]|(?=\d)))"
)
# In a smaller matrix, 0 1 2 along both edges is an ordinary toy network.
MIN_ROWS_FOR_HIDDEN_LABELS = 4


class Labelled(NamedTuple):
    """A network's weights [pre, post], and how they were read."""

    weights: np.ndarray
    names: tuple[str, ...] | None = None
    form: str = "a matrix whose rows are presynaptic"
    doubt: str = ""


def by_labels(
    source: str,
    values: np.ndarray,
    rows: list[str],
    columns: list[str],
    corner: str,
    missing: float,
) -> Labelled:
    """Arrange a table's values by the labels of its rows and columns, of which either may be none.

    A pair that has no cell gets the value `missing`, and the diagonal 0 where it has no value.
    """
    for labels in (rows, columns):
        if repeated := [name for name, count in Counter(labels).items() if count > 1]:
            raise InputError(f"{source} calls two neurons {repeated[0]!r}. Give each its own name.")
    row_keys, column_keys = _keys(rows, columns)
    doubt = ""
    if _labels_decide(source, values, row_keys, column_keys):
        doubt = _about_lone_labels(source, rows + columns, row_keys, column_keys)
        name_of = dict(zip(column_keys + row_keys, columns + rows, strict=True))
        name_the_same = len(name_of) == len(rows) == len(columns)
        keys = row_keys if name_the_same else sorted(name_of, key=natural_key)
        check_shape(source, len(keys), len(keys))
        place = {key: index for index, key in enumerate(keys)}
        weights = np.full((len(keys), len(keys)), missing, np.result_type(values, float))
        cells = np.ix_([place[key] for key in row_keys], [place[key] for key in column_keys])
        weights[cells] = values
        names = [name_of[key] for key in keys]
    else:
        check_shape(source, *values.shape)
        weights = values.copy()
        rows_say_more = rows and _are_default(columns) and not _are_default(rows)
        names = rows if rows_say_more or not columns else columns
        if rows and columns and not _are_default(rows) and not _are_default(columns):
            doubt = (
                f"The rows of {source} ({first_few(rows, 3)}) and its columns "
                f"({first_few(columns, 3)}) name different neurons, but are read as the same ones "
                "in that order. If they differ, give a list of edges."
            )
    diagonal = weights.diagonal()
    np.fill_diagonal(weights, np.where(diagonal != diagonal, 0, diagonal))  # NaN, of any dtype
    network = Labelled(weights, tuple(names) or None, doubt=doubt)
    of_rows = next((word for word in words(corner) if word in PRE_WORDS | POST_WORDS), None)
    if of_rows in POST_WORDS or (rows and all(POST_WORDS & {*words(row)} for row in rows)):
        return network._replace(weights=weights.T, form="a matrix whose columns are presynaptic")
    return network


def _about_lone_labels(source: str, labels: list[str], rows: list[str], columns: list[str]) -> str:
    """Return a warning of the labels that only one edge has. Refuse those that name no neuron."""
    lone_keys = {*rows} ^ {*columns}
    lone = [label for label, key in zip(labels, rows + columns, strict=True) if key in lone_keys]
    totals = [one for one in (labels[len(rows) - 1], labels[-1]) if _TOTAL.fullmatch(one)]
    if odd := totals + list(filter(is_missing, lone)):
        raise InputError(
            f"{source} has the label {odd[0]!r}, which is no neuron. Remove or correct it."
        )
    if not lone:
        return ""
    return (
        f"Only the rows or only the columns of {source} have {first_few(lone)}. Check the labels."
    )


def _keys(rows: list[str], columns: list[str]) -> tuple[list[str], list[str]]:
    """Return the labels in one spelling, if that matches more of them and merges none."""

    def plain(labels: list[str]) -> list[str]:
        return [
            re.sub(r"\W", ".", name)
            for name in spell(_PREFIX.sub("", label.casefold()) for label in labels)
        ]

    plain_rows, plain_columns = plain(rows), plain(columns)
    merges_none = len({*plain_rows}) + len({*plain_columns}) == len(rows) + len(columns)
    matches_more = len({*plain_rows} & {*plain_columns}) > len({*rows} & {*columns})
    return (plain_rows, plain_columns) if merges_none and matches_more else (rows, columns)


def _are_default(labels: list[str]) -> bool:
    """Return whether the labels only count, as pandas' 0, 1, 2 and R's V1, V2, V3 do."""
    counts = [(prefix, first) for prefix in ("", "V", "X") for first in (0, 1)]
    return any(labels == [f"{p}{first + k}" for k in range(len(labels))] for p, first in counts)


def _labels_decide(source: str, values: np.ndarray, rows: list[str], columns: list[str]) -> bool:
    """Return whether rows and columns are matched by their labels, and not by their places."""
    shared = {*rows} & {*columns}
    may_count = len(rows) == len(columns) > len(shared) and any(map(_are_default, (rows, columns)))
    if not shared or not may_count:
        return bool(shared)
    # The labels of one edge may be only its places. A neuron has no weight on itself.
    by_place = np.nan_to_num(values.diagonal().astype(float))
    by_label = [values[rows.index(name), columns.index(name)] for name in shared]
    if not by_place.any() and not np.nan_to_num(np.array(by_label, float)).any():
        raise InputError(
            f"The labels of the rows of {source} ({first_few(rows, 5)}) differ from those of its "
            f"columns ({first_few(columns, 5)}), and may only be counting. Give rows and columns "
            "the same neurons, or give a list of edges under the header pre,post,weight."
        )
    return bool(by_place.any())


def find_corner(table: Table) -> int | None:
    """Return the header of a matrix whose rows and columns share a label, or None without one.

    The header starts with a corner, or lacks that cell, as R's write.table leaves it.
    """
    for row in range(min(len(table) - 1, MAX_TITLE_ROWS)):
        header, body = table.cells(row), table[row + 1 :]
        width = max(len(body.cells(0)), len(body.cells(-1)))
        if len(header) + 1 >= width:
            has_corner = width <= len(header)
            names, labels = header[has_corner:], body.column(0)
            if (
                _are_labels(names)
                and _are_labels(labels)
                and not set.isdisjoint(*map(set, _keys(labels, names)))
            ):
                return None if has_corner and numerals.is_value(header[0]) else row
        if any(map(numerals.is_value, header[:2])):
            return None
    return None


def starts_with_corner(table: Table) -> bool:
    """Return whether the first row has a corner and distinct names, as the first column has."""
    edges = (table.cells(0)[1:], table[1:].column(0))
    return len(table) > 2 and all(
        len(set(cells) - {""}) == len(table) - 1
        and all(cell.isdecimal() or not numerals.is_value(cell) for cell in cells)
        for cells in edges
    )


def split_header(table: Table) -> tuple[list[str], Table]:
    """Return the cells of the row above the weights (none, if there is none) and their rows."""
    start = table.count_text_rows()
    body = table[start:]
    if len(body) > 1 and _starts_with_numeric_header(body):
        start += 1
    elif start and _is_damaged_first_row(table.cells(start - 1), body):
        start -= 1
    header = table.cells(start - 1) if start else []
    return header, table[start:]


def _starts_with_numeric_header(body: Table) -> bool:
    """Return whether the first row of `body`, which passed for data, names the neurons."""
    first_row = body.cells(0)
    n_neurons = len(body) - 1  # if it does
    width = len(body.cells(1))
    if width == n_neurons == len(first_row):
        return _are_ids(first_row) and _is_matrix_only_without(body, rows=1, columns=0)
    if width != n_neurons + 1:
        return False

    # The rows have one cell to spare, which may be a label.
    labels = body[1:].column(0)
    if len(first_row) == n_neurons:
        # One cell short, as R's write.table leaves it; or else a row that lost a value.
        return _are_ids(first_row) and _are_labels(labels)
    return len(first_row) == width and _is_header_with_corner(first_row, labels)


def _is_header_with_corner(cells: list[str], labels: list[str]) -> bool:
    """Return whether `cells` are a corner and then names, above rows that begin with `labels`."""
    corner, *names = cells
    if numerals.is_value(corner):
        return False
    if corner and names[0] == "0" and not _are_ids(labels):
        return False  # a labelled first row of weights
    return sorted(names) == sorted(labels) or (_are_ids(names) and _are_labels(labels))


def _is_damaged_first_row(cells: list[str], body: Table) -> bool:
    """Return whether a row that passed for a header is the one that `body` lacks to be square."""
    width = len(body.cells(0))
    if len(cells) != width or not any(map(numerals.is_number, cells[1:])):
        return False
    n_weight_columns = width - 1 if _are_labels(body.column(0)) else width
    return n_weight_columns == len(body) + 1


def has_row_labels(body: Table, header: list[str]) -> bool:
    """Return whether the first column of `body`, which has one to spare, names the neurons."""
    labels = body.column(0)
    if header and (not header[0] or header[-len(labels) :] == labels):
        return all(labels)
    if header and len(header) == len(labels):
        return _are_labels(labels)
    if all(map(numerals.is_value, labels)):
        return _are_ids(labels) and _is_matrix_only_without(body, rows=0, columns=1)
    return _are_labels(labels)


def _are_ids(cells: list[str]) -> bool:
    """Return whether `cells` can number the neurons: distinct whole numbers, written as such."""
    return all(cell.isdecimal() for cell in cells) and len(set(cells)) == len(cells)


def _are_labels(cells: list[str]) -> bool:
    """Return whether `cells` can name the neurons: as ids, as names, or as ids and words mixed."""
    names = [cell for cell in cells if not cell.isdecimal()]
    if not names:
        return _are_ids(cells)
    if not all(names):
        return False
    # 1.2 can be a name, but among whole numbers it is more likely a weight.
    return len(names) == len(cells) or not any(map(numerals.is_number, names))


def _is_matrix_only_without(body: Table, *, rows: int, columns: int) -> bool:
    """Return whether the first `rows` and `columns` are labels, not part of a cut-off matrix.

    They are if the diagonal is zero only without them. If it is zero either way, they are if the
    zeros without them have decimals, as weights may and ids do not.
    """
    diagonal_with: list[str] = []
    diagonal_without: list[str] = []
    for neuron in range(len(body) - rows):
        # Slices, because a row may be too short.
        diagonal_with += body.cells(neuron)[neuron : neuron + 1]
        column = neuron + columns
        diagonal_without += body.cells(neuron + rows)[column : column + 1]
    if not all(map(_is_zero, diagonal_without)):
        return False
    return not all(map(_is_zero, diagonal_with)) or "0" not in diagonal_without


def _is_zero(cell: str) -> bool:
    """Return whether `cell` is 0, or is missing, as the diagonal of a known graph may be."""
    if numerals.MISSING.fullmatch(cell):
        return True
    return numerals.parse(cell, ".") == 0 or numerals.parse(cell, ",") == 0


def check_no_hidden_labels(path: str, weights: np.ndarray) -> None:
    """Refuse a matrix whose first row and column count 0, 1, 2, ..., as labels would."""
    if len(weights) < MIN_ROWS_FOR_HIDDEN_LABELS:
        return
    counting = np.arange(len(weights))
    if (weights[0] == counting).all() and (weights[:, 0] == counting).all():
        raise InputError(
            f"{path} has 0, 1, 2, ... as its first row and column, which may be labels or weights. "
            "If they are labels, empty the top left cell; if weights, add a header of names."
        )
