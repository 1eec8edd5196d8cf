"""Read a user's network from a file or a DataFrame: a matrix, or a list of edges."""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.names import is_missing, natural_key, spell
from simstudy._support.files.npy import is_npy, read_npy
from simstudy._support.files.table import MAX_TITLE_ROWS, Table, parse_table
from simstudy._support.files.text import read_text
from simstudy._support.wording import counted, first_few
from simstudy.simulation.networks import edge_list
from simstudy.simulation.networks.matrix import check_shape, check_weights
from simstudy.simulation.networks.matrix_labels import Labelled, by_labels, find_corner
from simstudy.simulation.networks.matrix_text import read_matrix

MAX_NAMED = 5  # neurons, in the line that says what was read
FORMS = (
    "Give a square matrix [pre, post], or a list of edges with the columns pre, post and weight."
)


def read_network(path: Path) -> Labelled:
    """Return the checked weights in a text file or a .npy file, and say what was read."""
    network = Labelled(read_npy(path)) if is_npy(path) else _from_text(path)
    weights = check_weights(network.weights, str(path), network.names)
    names = f" ({first_few(network.names, MAX_NAMED)})" if network.names else ""
    print(
        f"{path} is read as {network.form}: {counted(len(weights), 'neuron')}{names} and "
        f"{counted(int(np.count_nonzero(weights)), 'connection')}.",
        file=sys.stderr,
    )
    return _after_warning(network)._replace(weights=weights)


def network_of(given: Any, name: str) -> Labelled:
    """Return the checked weights of an array, or of a DataFrame, whose labels then decide."""
    network = Labelled(given)
    if hasattr(given, "columns") and hasattr(given, "index"):
        if rows := rows_of_edges(given):
            network = _from_edges(
                name, edge_list.read_edges(rows, lambda row: f"{name}, row {row}")
            )
        else:
            network = by_labels(name, given.to_numpy(), *labels_of_frame(given), missing=0)
    weights = check_weights(network.weights, name, network.names)
    return _after_warning(network)._replace(weights=weights)


def _after_warning(network: Labelled) -> Labelled:
    if network.doubt:
        print(f"Warning: {network.doubt}", file=sys.stderr)
    return network


def labels_of_frame(frame: Any) -> tuple[list[str], list[str], str]:
    """Return a DataFrame's own labels of rows and of columns, and the names of those axes."""
    rows, columns = (
        [] if type(axis).__name__ == "RangeIndex" else list(map(str, axis)) for axis in frame.axes
    )
    return rows, columns, f"{frame.index.name or ''} {frame.columns.name or ''}"


def rows_of_edges(frame: Any) -> list[list[str]]:
    """Return a DataFrame's header and rows as text if it is a list of edges, and else no rows."""
    header = [str(name) for name in frame.columns]
    if not edge_list.find_header([header]):
        return []
    return [header, *as_text(frame.to_numpy(object))]


def as_text(array: np.ndarray) -> list[list[str]]:
    return [["" if cell is None else str(cell).strip() for cell in row] for row in array.tolist()]


def open_table(path: Path, max_bytes: int | None = None) -> tuple[Table, str, bool]:
    """Return a file's table, its text, and whether its header is that of a list of edges."""
    text = read_text(path, max_bytes).text
    table = parse_table(path, text)
    if not len(table):
        raise InputError(f"{path} is empty but for blanks and comments. {FORMS}")
    columns = edge_list.find_header(rows_of(table[:MAX_TITLE_ROWS]))
    # The header of a matrix may have pre in its corner, and post_1 as a label.
    return table, text, columns is not None and find_corner(table) != columns.first_row - 1


def rows_of(table: Table) -> list[list[str]]:
    return [table.cells(row) for row in range(len(table))]


def _from_text(path: Path) -> Labelled:
    table, text, has_header = open_table(path)
    if has_header or _is_list_without_header(table):
        return _from_edges(str(path), edge_list.read_edges(rows_of(table), table.where))
    matrix = read_matrix(table, text, missing=0)
    if any("" in table.cells(row)[1:] for row in range(-min(len(table), MAX_TITLE_ROWS), 0)):
        return matrix._replace(form=f"{matrix.form}, with 0 in its empty cells")
    return matrix


def _is_list_without_header(table: Table) -> bool:
    """Return whether it has three columns, and two of names or too many rows for a matrix."""
    if table.widths.max() != edge_list.MAX_UNNAMED_COLUMNS or table.widths[-1] < 3:
        return False
    body = table[int(np.argmax(table.widths > 1)) :]
    pre, post, weights = map(body.column, range(3))
    are_named = not any(map(numerals.is_value, pre + post))
    are_numbered = len(body) > 3 and all(name.isdecimal() for name in spell(pre + post))
    return (are_named or are_numbered) and all(map(numerals.is_value, weights))


def _from_edges(source: str, listed: edge_list.Edges) -> Labelled:
    """Return the matrix of a list of edges, with its neurons in the order of their names."""
    if not listed.edges:
        raise InputError(f"{source} lists no pair. Give a row to each connection.")
    labels = list(dict.fromkeys(name for edge in listed.edges for name in (edge.pre, edge.post)))
    name_of = dict(zip(labels, spell(labels), strict=True))
    names = sorted(set(name_of.values()), key=natural_key)
    check_shape(source, len(names), len(names))
    place = {name: index for index, name in enumerate(names)}
    weights, seen = np.zeros((len(names), len(names))), set()
    for where, pre, post, weight in listed.edges:
        pair = (place[name_of[pre]], place[name_of[post]])
        if is_missing(pre) or is_missing(post):
            raise InputError(f"{where} lacks a neuron. Give each row its pre and its post.")
        if math.isnan(weight):
            raise InputError(f"{where} has no weight. Write one, or remove the row.")
        if pre == post and weight:
            raise InputError(f"{where} connects {pre} to itself. Remove the row.")
        if pair in seen:
            raise InputError(f"{where} repeats {pre} → {post}. Give each pair one row.")
        weights[pair] = weight
        seen.add(pair)
    form = "a list of edges"
    if listed.unread:
        form += f", leaving out {first_few(listed.unread)}"
    doubt = "" if listed.has_weights else f"{source} has no column weight, so each is 1 or -1."
    return Labelled(weights, tuple(names), form, doubt)
