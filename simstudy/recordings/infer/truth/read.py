"""Read a truth from a file, an array or a DataFrame, and tell a matrix from a list of edges."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy._support.errors import InputError
from simstudy._support.files.npy import is_npy, read_npy
from simstudy._support.files.table import Table, parse_table
from simstudy.recordings.infer.truth.stated import Stated, from_matrix, from_rows
from simstudy.simulation.networks import edge_list, network_file
from simstudy.simulation.networks.matrix import check_shape
from simstudy.simulation.networks.matrix_labels import by_labels
from simstudy.simulation.networks.matrix_text import read_matrix
from simstudy.simulation.networks.network_file import FORMS

MAX_BYTES = 200_000_000  # of a text file
_BOOLEAN = re.compile(r"\b(?:true|false)\b", re.I)


def read_truth(given: object, units: Sequence[str]) -> Stated:
    """Return what a truth states. `units` are all those of the recording, in its order."""
    if isinstance(given, pd.DataFrame):
        return _from_frame(given, units)
    if not isinstance(given, Path):
        return _from_array("truth", given, units)
    try:
        if is_npy(given):
            return _from_array(str(given), read_npy(given), units)
        return _from_text(given, units)
    except InputError as error:
        raise InputError(f"truth: {error}") from None


def _from_text(path: Path, units: Sequence[str]) -> Stated:
    table, text, has_header = network_file.open_table(path, MAX_BYTES)
    as_matrix = partial(_matrix_in_text, table, text, units)
    if not has_header and table.widths.max() > edge_list.MAX_UNNAMED_COLUMNS:
        return as_matrix()
    as_list = partial(from_rows, str(path), network_file.rows_of(table), table.where, units)
    return as_list() if has_header else _matrix_or_list(str(path), as_matrix, as_list)


def _matrix_in_text(table: Table, text: str, units: Sequence[str]) -> Stated:
    """Read a matrix, whose empty cells are unknown pairs."""
    text, n_booleans = _BOOLEAN.subn(lambda word: str(int(word[0].lower() == "true")), text)
    if n_booleans:
        table = parse_table(table.path, text)
    matrix = read_matrix(table, text, missing=math.nan)
    return from_matrix(str(table.path), matrix, units, is_signed=not n_booleans)


def _from_frame(frame: pd.DataFrame, units: Sequence[str]) -> Stated:
    if rows := network_file.rows_of_edges(frame):
        return from_rows("truth", rows, lambda row: f"truth, row {row}", units)
    labels = network_file.labels_of_frame(frame)
    if not any(labels[:2]):
        return _from_array("truth", frame.to_numpy(), units)
    return _matrix_in_array("truth", frame.to_numpy(), labels, units)


def _from_array(source: str, given: object, units: Sequence[str]) -> Stated:
    try:
        array = np.asanyarray(given)
    except ValueError:
        raise InputError(f"{source} has rows of different lengths. {FORMS}") from None
    if array.ndim != 2 or not array.size:
        raise InputError(f"{source} is no table: its shape is {array.shape}. {FORMS}")
    as_matrix = partial(_matrix_in_array, source, array, ([], [], ""), units)
    if array.shape[1] > edge_list.MAX_UNNAMED_COLUMNS:
        return as_matrix()
    rows = network_file.as_text(array)
    as_list = partial(from_rows, source, rows, lambda row: f"{source}, row {row + 1}", units)
    return _matrix_or_list(source, as_matrix, as_list)


def _matrix_in_array(
    source: str, array: np.ndarray, labels: tuple[list[str], list[str], str], units: Sequence[str]
) -> Stated:
    if not all(labels[:2]):
        check_shape(source, *array.shape)  # before a large one is copied
    is_known = ~(np.ma.getmaskarray(array) | pd.isna(np.asarray(array)))
    values = pd.Series(np.asarray(array)[is_known]).infer_objects()
    if len(values) and (values.dtype.kind not in "biuf" or np.isinf(values).any()):
        raise InputError(f"{source} must hold finite numbers, with NaN for an unknown pair.")
    matrix = np.full(array.shape, np.nan)
    matrix[is_known] = values
    labelled = by_labels(source, matrix, *labels, missing=math.nan)
    return from_matrix(source, labelled, units, is_signed=values.dtype.kind != "b")


def _matrix_or_list(
    source: str, as_matrix: Callable[[], Stated], as_list: Callable[[], Stated]
) -> Stated:
    """Read two or three columns without the header pre,post, which may be either form."""
    readings = []
    objections = []
    for form, read in (("a matrix", as_matrix), ("a list of edges", as_list)):
        try:
            readings.append(read())
        except InputError as error:
            objections.append(f"As {form}: {error}")
    # The wrong reading nearly always pairs a unit with itself.
    plausible = [stated for stated in readings if not _has_self_pairs(stated)]
    if len(plausible) == 1:
        return plausible[0]
    raise InputError(
        f"It is not clear whether {source} is a matrix or a list of edges. Give a matrix a header "
        f"of the units' names, or a list the header pre,post,weight. {' '.join(objections)}".strip()
    )


def _has_self_pairs(stated: Stated) -> bool:
    """Return whether a matrix connects a unit to itself, or a short list pairs it with itself."""
    own_signs = stated.signs[stated.pre == stated.post]
    if stated.is_list:
        return len(own_signs) > 0 and len(stated.signs) <= edge_list.MAX_UNNAMED_COLUMNS
    return bool((abs(own_signs) == 1).any())
