"""Weight matrices from users: square, finite, rows presynaptic, zero on the diagonal."""

import csv
import io
import re
from collections import Counter
from pathlib import Path

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.npy import is_npy, read_npy
from simstudy._support.files.table import MAX_TITLE_ROWS, Table, read_table
from simstudy._support.files.text import read_text, reading, unguarded
from simstudy.simulation.dynamics import MAX_NEURONS


def check_weights(weights: object, name: str = "weights") -> np.ndarray:
    """A validated, C-contiguous float64 copy of the array-like `weights`."""
    try:
        array = np.asarray(weights)
    except ValueError:
        raise InputError(
            f"{name} has rows of different lengths. Give N rows of N weights."
        ) from None
    if array.size == 0:
        raise InputError(f"{name} is empty. Give N rows of N weights.")
    if array.ndim != 2:
        raise InputError(
            f"{name} must be a square matrix, but its shape is {array.shape}. "
            "Give N rows of N weights."
        )
    _check_shape(name, *array.shape)
    if array.dtype.kind == "c":
        raise InputError(f"{name} holds complex numbers. Weights must be real.")
    try:
        if array.dtype.kind not in "biufO":
            raise TypeError
        matrix = np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold real numbers only, not text or objects.") from None
    if np.ma.is_masked(weights):
        matrix[np.ma.getmaskarray(weights)] = np.nan  # type: ignore[call-overload,unused-ignore]
    if not np.isfinite(matrix).all():
        pre, post = np.argwhere(~np.isfinite(matrix))[0]
        value = "NaN" if np.isnan(matrix[pre, post]) else matrix[pre, post]
        raise InputError(
            f"{name} has {value} in row {pre + 1}, column {post + 1}. Weights must be finite: "
            "write 0 where there is no connection."
        )
    if matrix.diagonal().any():
        neuron = np.flatnonzero(matrix.diagonal())[0]
        raise InputError(
            f"{name} has {matrix[neuron, neuron]:g} on the diagonal, in row {neuron + 1}, column "
            f"{neuron + 1}. A neuron has no weight on itself: set the diagonal to zero."
        )
    return matrix


def read_matrix(path: Path) -> np.ndarray:
    """The weights in a delimited text file or a .npy file."""
    return read_labelled_matrix(path)[0]


def read_labelled_matrix(path: Path) -> tuple[np.ndarray, tuple[str, ...] | None]:
    """The weights, and the neurons' names if the file has a header or row labels."""
    path = Path(path)
    if is_npy(path):
        return check_weights(read_npy(path), str(path)), None
    if own := _as_we_write_it(path):
        return own
    table = read_table(path)
    if not len(table):
        raise InputError(f"{path} is empty but for blanks and comments. Give N rows of N weights.")
    if len(table) > MAX_NEURONS + MAX_TITLE_ROWS:
        _check_shape(str(path), len(table), len(table.cells(-1)))
    header, body = _split_header(table)
    n, width = len(body), body.common_width()
    labels = body.column(0) if width == n + 1 and _has_row_labels(body, header) else None
    if labels is None and not any(map(numerals.is_value, body.column(0))):
        _check_shape(str(path), n, width - 1)
    _check_shape(str(path), n, width - (labels is not None))
    weights = body.numbers(range(width - n, width))
    # Anything of another length above the numbers is a title.
    names = header[-n:] if header and len(header) in (n, width) and all(header[-n:]) else None
    if names and labels:
        _check_same_order(path, labels, names)
    elif not names and not labels:
        _check_no_hidden_labels(path, weights)
    names = names or labels
    if names and (repeated := [name for name, count in Counter(names).items() if count > 1]):
        raise InputError(f"{path} calls two neurons {repeated[0]!r}. Give each its own name.")
    return check_weights(weights, str(path)), tuple(names) if names else None


def _as_we_write_it(path: Path) -> tuple[np.ndarray, tuple[str, ...]] | None:
    """Under the corner `pre`, a name may look like a number, a remark or a missing value."""
    with reading(path, "text file"), path.open("rb") as file:
        if file.read(4) != b"pre,":
            return None
    try:
        reader = csv.reader(io.StringIO(read_text(path)[0]))
        names = [name.strip() for name in next(reader)[1:]]
        _check_shape(str(path), len(names), len(names))
        rows = [(row[0].strip(), np.array(row[1:], float)) for row in reader if row]
    except (ValueError, csv.Error):
        return None
    square = all(len(weights) == len(names) for _, weights in rows)
    if not square or [name for name, _ in rows] != names or len(set(names)) < len(names):
        return None
    return check_weights([weights for _, weights in rows], str(path)), tuple(map(unguarded, names))


def _check_shape(name: str, rows: int, columns: int) -> None:
    if rows != columns:
        raise InputError(
            f"{name} is not square: it has {rows:,} rows and {columns:,} columns of numbers. "
            "Give one row and one column per neuron, with any labels as text."
        )
    if rows > MAX_NEURONS:
        raise InputError(
            f"{name} has {rows:,} neurons, and the limit is {MAX_NEURONS:,}. Use a smaller network."
        )


def _split_header(table: Table) -> tuple[list[str] | None, Table]:
    """The row above the weights, if there is one, and the rows of weights."""
    start = table.count_text_rows()
    body = table[start:]
    if len(body) > 1 and _starts_with_numeric_header(body):
        return body.cells(0), body[1:]
    if start and _is_damaged_first_row(table.cells(start - 1), body):
        return (table.cells(start - 2) if start > 1 else None), table[start - 1 :]
    return (table.cells(start - 1) if start else None), body


def _is_damaged_first_row(cells: list[str], body: Table) -> bool:
    """Whether a row that passed for a header is the one that the weights lack to be square."""
    width = len(body.cells(0))
    if len(cells) != width or not any(map(numerals.is_number, cells[1:])):
        return False
    return width == len(body) + 1 + _are_labels(body.column(0))


def _starts_with_numeric_header(body: Table) -> bool:
    first, n, width = body.cells(0), len(body) - 1, len(body.cells(1))
    if width == n + 1 and len(first) == n:
        # One cell short, as R's write.table leaves it; or else a row that lost a value.
        return _are_ids(first) and _are_labels(body[1:].column(0))
    if width == n + 1 and len(first) == width:
        corner, names = first[0], first[1:]
        if numerals.is_value(corner):
            return False
        labels = body[1:].column(0)
        if corner and names[0] == "0" and not _are_ids(labels):
            return False  # a labelled first row of weights
        return sorted(names) == sorted(labels) or (_are_ids(names) and _are_labels(labels))
    return width == n == len(first) and _are_ids(first) and _fits_only_without(body, 1, 0)


def _has_row_labels(body: Table, header: list[str] | None) -> bool:
    labels = body.column(0)
    if header and (not header[0] or header[-len(labels) :] == labels):
        return all(labels)
    if header and len(header) == len(labels):
        return _are_labels(labels)
    if all(map(numerals.is_value, labels)):
        return _are_ids(labels) and _fits_only_without(body, 0, 1)
    return _are_labels(labels)


def _are_ids(cells: list[str]) -> bool:
    """Whether `cells` can number the neurons: distinct whole numbers, written as such."""
    return all(cell.isdecimal() for cell in cells) and len(set(cells)) == len(cells)


def _are_labels(cells: list[str]) -> bool:
    named = [cell for cell in cells if not cell.isdecimal()]
    if not named:
        return _are_ids(cells)
    return all(named) and (len(named) == len(cells) or not any(map(numerals.is_number, named)))


def _fits_only_without(body: Table, rows: int, columns: int) -> bool:
    """Whether a first row or column of whole numbers is labels, not part of a cut-off matrix.

    The zero diagonal tells them apart, or else that only the weights have decimals.
    """
    n = len(body) - rows
    kept, dropped = [], []
    for index in range(n):
        kept += body.cells(index)[index : index + 1]
        dropped += body.cells(index + rows)[index + columns : index + columns + 1]

    def zero(cells: list[str]) -> bool:
        return all(0 in (numerals.parse(cell, "."), numerals.parse(cell, ",")) for cell in cells)

    return zero(dropped) and (not zero(kept) or "0" not in dropped)


def _check_same_order(path: Path, rows: list[str], columns: list[str]) -> None:
    def plain(names: list[str]) -> list[str]:
        return [name.casefold() for name in names]

    def numbers(names: list[str]) -> list[str]:
        # R turns the column names 1 and 2 into X1 and X2; others write pre_1 and post_1.
        return [re.sub(r"^\D+(?=\d+$)", "", name) for name in names]

    for key in (plain, numbers):
        if key(rows) != key(columns) and sorted(key(rows)) == sorted(key(columns)):
            at = next(i for i, name in enumerate(key(rows)) if name != key(columns)[i])
            raise InputError(
                f"{path} lists its neurons in a different order in rows and columns: row {at + 1} "
                f"is {rows[at]!r}, but column {at + 1} is {columns[at]!r}. Put both in one order."
            )
    position = {name: at for at, name in enumerate(columns)}
    for at, name in enumerate(rows):
        if not name.isdecimal() and position.get(name, at) != at:
            raise InputError(
                f"{path} has {name!r} as row {at + 1} but as column {position[name] + 1}. "
                "Give rows and columns the same neurons in the same order."
            )


def _check_no_hidden_labels(path: Path, weights: np.ndarray) -> None:
    # Below four rows, 0 1 2 along both edges is an ordinary toy network.
    counting = np.arange(len(weights))
    if len(weights) >= 4 and (weights[0] == counting).all() and (weights[:, 0] == counting).all():
        raise InputError(
            f"{path} has 0, 1, 2, ... as its first row and column, which may be labels or weights. "
            "If they are labels, empty the top left cell; if weights, add a header of names."
        )
