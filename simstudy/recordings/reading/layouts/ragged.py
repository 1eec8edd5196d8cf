"""Vectors that lie end to end in one array, as cells."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from simstudy._support.errors import InputError
from simstudy.recordings.reading import names, vocabulary
from simstudy.recordings.reading.contents import Array, Cells, Place


def as_cells(source: str, arrays: Sequence[Array]) -> list[Array]:
    """Cut each array that has NWB's NAME_index beside it, or a count of spikes per unit."""
    held = {one.path: one for one in arrays if type(one) is Array and one.is_readable and one.shape}
    counts = {path[:-1]: one for path, one in held.items() if path[-1] in vocabulary.COUNTS}
    cut: dict[tuple[str, ...], Array | None] = {}
    for path, one in held.items():
        ends = held.get((*path[:-1], f"{one.name}_index"))
        index = ends or (counts.get(path[:-1]) if one.name in ("spikes", "spike_times") else None)
        if index is None or index.values.dtype.kind not in "iuf":
            continue
        stops = np.nan_to_num(index.values.reshape(-1).astype(float)).clip(-1, 2**53).astype(int)
        edges = [0, *(stops if ends else stops.cumsum()).tolist()]
        if (np.diff(edges) < 0).any() or edges[-1] != one.shape[0]:
            if ends and one.name in ("spike_times", "obs_intervals"):
                raise InputError(f"In {source}, {ends} does not match {one}. Export it again.")
        elif len(stops) <= names.MAX_UNITS:
            items: dict[Place, Array] = {
                (k,): Array(path, (stop - start, *one.shape[1:]), partial(_part, one, start, stop))
                for k, (start, stop) in enumerate(pairwise(edges), 1)
            }
            cut[path], cut[index.path] = replace(Cells.listing(path, items), unit=one.unit), None
        elif one.name == "spike_times":
            names.check_count(source, len(stops))
    return [kept for one in arrays if (kept := cut.get(one.path, one)) is not None]


def _part(array: Array, start: int, stop: int) -> np.ndarray:
    return array.values[start:stop]
