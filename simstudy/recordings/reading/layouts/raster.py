"""A matrix of 0 and 1 with a row per bin and a column per unit."""

from collections.abc import Sequence

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.wording import counted
from simstudy.recordings.reading import clock, names, vocabulary
from simstudy.recordings.reading.contents import Array, Cells, Sparse
from simstudy.recordings.reading.layouts.context import (
    COLUMNS,
    ROWS,
    Context,
    Found,
    about,
    is_plain,
)
from simstudy.recordings.reading.layouts.labels import Label
from simstudy.recordings.reading.recording import RASTER_REMEDY, is_binary, split_by_code

MAX_COUNT = 9  # a matrix of whole numbers up to this is meant as a raster


def is_matrix(array: Array) -> bool:
    return len(array.shape) == 2 and min(array.shape) > 1 and not isinstance(array, Cells)


def is_raster(array: Array) -> bool:
    if isinstance(array, Sparse):
        return is_binary(array.values[2])
    return is_matrix(array) and is_binary(array.values) and array.values.min() < array.values.max()


def holds_counts(array: Array) -> bool:
    values = array.values
    if isinstance(array, Sparse) or values.dtype.kind not in "biuf":
        return True
    return bool(np.isin(values[np.isfinite(values)], range(MAX_COUNT + 1)).all())


def stacked(columns: Sequence[Array]) -> Sparse:
    rows = [np.flatnonzero(one.values) for one in columns]
    at = np.arange(len(rows)).repeat([len(one) for one in rows])
    entries = np.array([np.concatenate(rows), at, np.ones_like(at)])
    shape = (columns[0].size, len(columns))
    return Sparse(("columns",), shape, lambda: entries, names=[one.name for one in columns])


def from_raster(context: Context, array: Array) -> Found:
    alone, options = len(context.contents.arrays) == 1, context.options
    source = context.source if alone else f"{array} in {context.source}"
    if len(array.shape) != 2 or not array.size or isinstance(array, Cells):
        raise InputError(f"{source} has shape {array.shape}, not a raster's. {RASTER_REMEDY}")
    if array.values.dtype.kind not in "biuf":
        raise InputError(f"{source} holds {array.values.dtype}, not numbers. {RASTER_REMEDY}")
    by_row = ROWS in options.unit_from
    n_rows, n_units = array.shape[:: -1 if by_row else 1]
    if n_units > n_rows and not by_row and COLUMNS not in options.unit_from:
        raise context.refusal(
            f"{source} has {counted(n_rows, 'row')} and {n_units:,} columns, so as a raster "
            "it looks transposed.",
            ("If each row is a unit, and not a trial", {"unit_from": (ROWS,)}),
        )
    names.check_count(source, n_units)
    if isinstance(array, Sparse):
        rows, columns, values = array.values[:, array.values[2] != 0]
    else:  # NaN counts as non-zero, so it is among the entries to check
        rows, columns = np.nonzero(array.values)
        values = array.values[rows, columns]
    if (bad := np.flatnonzero((values != 1) | (rows >= array.shape[0]))).size:
        raise InputError(
            f"{source} has {values[bad[0]]:g} in row {rows[bad[0]] + 1:.0f}, column "
            f"{columns[bad[0]] + 1:.0f}. {RASTER_REMEDY}"
        )
    rows, columns = (columns, rows) if by_row else (rows, columns)
    units = (not by_row and getattr(array, "names", None)) or [str(k + 1) for k in range(n_units)]
    names.check_distinct(source, units)
    context.use(array)
    context.layout = "" if alone else f"The spikes were read from the raster {array}."
    if options.time_unit not in (None, "samples"):
        context.notes.append("time_unit was not used, since a raster has rows instead of times.")
    trains = split_by_code(rows.astype(np.float64), columns.astype(np.int64), n_units)
    rate = clock.rows_per_second(source, options)
    observed: dict[str, np.ndarray] = {}
    others = [one for one in context.beside(array) if is_plain(one) and one.size == n_rows]
    context.chosen("unit_from", [])  # only rows or columns make sense
    if by_trial := context.chosen("trial_from", others) or about(others, vocabulary.TRIAL):
        changes = [np.flatnonzero(np.diff(Label.of(one).codes)) + 1 for one in by_trial]
        edges = np.unique(np.concatenate([[0, n_rows], *changes])) / rate
        pairs: np.ndarray = np.c_[edges[:-1], edges[1:]]
        observed = dict.fromkeys(units, pairs)
        context.has_trials = True
        context.use(*by_trial)
        context.notes.append(f"No history reaches from one {by_trial[0].name} into the next.")
    by_unit = dict(zip(units, trains, strict=True))
    return Found(by_unit, clock.Stated("samples", rate), observed, n_rows=n_rows)
