"""The layout of a matrix of 0 and 1, with a row per bin and a column per unit."""

from collections.abc import Sequence

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy._support.wording import counted
from simstudy.recordings.reading import clock
from simstudy.recordings.reading.contents import Array, Cells, Sparse
from simstudy.recordings.reading.layouts.context import COLUMNS, ROWS, Context, FoundSpikes, Remedy
from simstudy.recordings.reading.layouts.labels import Label
from simstudy.recordings.reading.recording import RASTER_REMEDY, is_binary, split_by_code

MAX_COUNT = 9  # a matrix of whole numbers up to this is meant as a raster


def is_matrix(array: Array) -> bool:
    """Return whether `array` has several rows and several columns of single values."""
    return len(array.shape) == 2 and min(array.shape) > 1 and not isinstance(array, Cells)


def is_raster(array: Array) -> bool:
    """Return whether `array` is a matrix of 0 and 1. A dense one must have both."""
    if isinstance(array, Sparse):
        _, _, values = array.values
        return is_binary(values)
    return is_matrix(array) and is_binary(array.values) and array.values.min() < array.values.max()


def holds_counts(array: Array) -> bool:
    """Return whether a matrix is meant as a raster, even a faulty one, and not as spike times."""
    values = array.values
    if isinstance(array, Sparse) or values.dtype.kind not in "biuf":
        return True
    return bool(np.isin(values[np.isfinite(values)], range(MAX_COUNT + 1)).all())


def stack_columns(columns: Sequence[Array]) -> Sparse:
    """Return vectors of 0 and 1 as the named columns of one raster."""
    spike_rows = [np.flatnonzero(column.values) for column in columns]
    spike_columns = np.arange(len(columns)).repeat([len(rows) for rows in spike_rows])
    entries = np.array([np.concatenate(spike_rows), spike_columns, np.ones_like(spike_columns)])
    shape = (columns[0].size, len(columns))
    return Sparse(("columns",), shape, lambda: entries, names=[column.name for column in columns])


def from_raster(context: Context, array: Array) -> FoundSpikes:
    """Read a raster. A spike's time is the number of its bin."""
    is_only_array = len(context.contents.arrays) == 1
    source = context.source if is_only_array else f"{array} in {context.source}"
    options = context.options
    if context.contents.is_from_folder and not (
        options.format or options.variable or options.time_from
    ):
        raise context.refusal(
            f"{source} has no spike times. Its array {array} may be a raster, or only a mask.",
            Remedy("If it is a raster", {"format": "raster"}),
        )
    _check_shape_and_type(context, array, source)

    is_transposed = ROWS in context.options.unit_from
    n_bins, n_units = reversed(array.shape) if is_transposed else array.shape
    names.check_count(source, n_units)
    spike_bins, spike_units = _find_ones(array, source)
    if is_transposed:
        spike_bins, spike_units = spike_units, spike_bins
    if isinstance(array, Sparse) and array.names and not is_transposed:
        units = array.names
    else:
        units = [str(number) for number in range(1, n_units + 1)]
    names.check_distinct(source, units)

    context.mark_used(array)
    context.layout_note = "" if is_only_array else f"The spikes were read from the raster {array}."
    if context.options.time_unit not in (None, "samples"):
        context.notes.append("time_unit was not used, since a raster has rows instead of times.")
    trains = split_by_code(spike_bins.astype(np.float64), spike_units.astype(np.int64), n_units)
    rate = clock.rows_per_second(source, context.options)
    context.named_by("unit_from", among=[])  # refuses anything but rows or columns
    trials = _trial_intervals(context, array, n_bins, rate)
    return FoundSpikes(
        trains=dict(zip(units, trains, strict=True)),
        stated=clock.Stated("samples", rate),
        observed={} if trials is None else dict.fromkeys(units, trials),
        n_rows=n_bins,
    )


def _check_shape_and_type(context: Context, array: Array, source: str) -> None:
    """Refuse what is not a matrix of numbers, or looks transposed and has no `unit_from`."""
    if len(array.shape) != 2 or not array.size or isinstance(array, Cells):
        raise InputError(f"{source} has shape {array.shape}, not a raster's. {RASTER_REMEDY}")
    if array.values.dtype.kind not in "biuf":
        raise InputError(f"{source} holds {array.values.dtype}, not numbers. {RASTER_REMEDY}")
    n_rows, n_columns = array.shape
    if n_columns > n_rows and not {ROWS, COLUMNS} & set(context.options.unit_from):
        raise context.refusal(
            f"{source} has {counted(n_rows, 'row')} and {n_columns:,} columns, so as a raster "
            "it looks transposed.",
            Remedy("If each row is a unit, and not a trial", {"unit_from": (ROWS,)}),
        )


def _find_ones(array: Array, source: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and the column of each 1, and refuse any entry other than 0 and 1."""
    if isinstance(array, Sparse):
        rows, columns, values = array.values[:, array.values[2] != 0]
    else:  # NaN counts as non-zero, so it is among the entries to check
        rows, columns = np.nonzero(array.values)
        values = array.values[rows, columns]
    invalid = np.flatnonzero((values != 1) | (rows >= array.shape[0]))
    if invalid.size:
        first = invalid[0]
        raise InputError(
            f"{source} has {values[first]:g} in row {rows[first] + 1:.0f}, column "
            f"{columns[first] + 1:.0f}. {RASTER_REMEDY}"
        )
    return rows, columns


def _trial_intervals(context: Context, array: Array, n_bins: int, rate: float) -> np.ndarray | None:
    """Return each trial's start and stop in seconds, if a vector gives the trial of each bin."""
    trial_arrays = context.trial_arrays(context.vectors_beside(array, n_bins))
    if not trial_arrays:
        return None
    changes = [np.flatnonzero(np.diff(Label.of(trials).codes)) + 1 for trials in trial_arrays]
    edges = np.unique(np.concatenate([[0, n_bins], *changes])) / rate
    context.has_trials = True
    context.mark_used(*trial_arrays)
    context.notes.append(f"No history reaches from one {trial_arrays[0].name} into the next.")
    return np.c_[edges[:-1], edges[1:]]
