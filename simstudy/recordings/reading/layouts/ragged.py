"""Cut vectors that lie end to end in one array into cells."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.contents import Array, Cells, Place
from simstudy.recordings.reading.layouts.context import ArrayPath


def as_cells(source: str, arrays: Sequence[Array]) -> list[Array]:
    """Return `arrays` with each ragged array cut into cells, and without the index that cut it.

    An index is NWB's NAME_index, which says where each vector ends, or a count of spikes per unit.
    """
    dense = {
        array.path: array
        for array in arrays
        if type(array) is Array and array.is_readable and array.shape
    }
    counts = {path[:-1]: array for path, array in dense.items() if path[-1] in vocabulary.COUNTS}
    replacements: dict[ArrayPath, Array | None] = {}
    for path, array in dense.items():
        index = _find_index(array, dense, counts)
        if index is None:
            continue
        cells = _cut(source, array, index)
        if cells is not None:
            replacements[path] = cells
            replacements[index.path] = None
    replaced = [replacements.get(array.path, array) for array in arrays]
    return [array for array in replaced if array is not None]


def _find_index(
    array: Array, dense: Mapping[ArrayPath, Array], counts: Mapping[ArrayPath, Array]
) -> Array | None:
    """Return the numbers beside `array` that say where to cut it. `counts` are by group."""
    group = array.path[:-1]
    index = dense.get((*group, f"{array.name}_index"))
    if index is None and array.name in ("spikes", "spike_times"):
        index = counts.get(group)
    if index is None or index.values.dtype.kind not in "iuf":
        return None
    return index


def _cut(source: str, array: Array, index: Array) -> Cells | None:
    """Return `array` as cells, or None if `index` does not fit it or makes too many."""
    # A damaged index may hold any number, so it is brought into the range of integers first.
    numbers = np.nan_to_num(index.values.reshape(-1).astype(float)).clip(-1, 2**53).astype(int)
    holds_counts = index.name in vocabulary.COUNTS
    stops = numbers.cumsum() if holds_counts else numbers
    edges = [0, *stops.tolist()]
    if (np.diff(edges) < 0).any() or edges[-1] != array.shape[0]:
        if not holds_counts and array.name in ("spike_times", "obs_intervals"):
            raise InputError(f"In {source}, {index} does not match {array}. Export it again.")
        return None
    if array.name == "spike_times":
        names.check_count(source, len(stops))
    if len(stops) > names.MAX_UNITS:
        return None

    items: dict[Place, Array] = {}
    for number, (start, stop) in enumerate(pairwise(edges), 1):
        shape = (stop - start, *array.shape[1:])
        items[(number,)] = Array(array.path, shape, partial(_load_rows, array, start, stop))
    return Cells.listing(array.path, items, unit=array.unit)


def _load_rows(array: Array, start: int, stop: int) -> np.ndarray:
    return array.values[start:stop]
