"""A NumPy archive with `times` and `ids`, or with a raster."""

from pathlib import Path

import numpy as np

from simstudy.errors import InputError
from simstudy.files.arrays import npz_shapes, read_npz
from simstudy.recordings import headers, names
from simstudy.recordings.clock import Stated
from simstudy.recordings.formats import raster
from simstudy.recordings.options import ReadOptions
from simstudy.recordings.recording import Recording, build_recording, group_by_unit

# spycon's archives list every unit here, silent ones included.
ALL_UNITS = "nodes"


def read(path: Path, options: ReadOptions) -> Recording:
    shapes = npz_shapes(path)
    keys = list(shapes)
    holds = f"It holds {names.listing(keys) or 'no arrays'}."
    if options.variable is not None and options.variable not in shapes:
        raise InputError(f"variable is {options.variable!r}, which is not in {path}. {holds}")
    if pair := find_spike_lists(shapes, options.variable):
        return _from_lists(path, *pair, ALL_UNITS in shapes, options)
    matrices = [key for key in keys if len(shapes[key]) == 2 and min(shapes[key]) > 1]
    if options.variable is not None:
        matrices = [options.variable]
    elif len(matrices) > 1:
        matrices = [key for key in matrices if raster.is_binary(read_npz(path, key))]
    if len(matrices) != 1:
        raise InputError(
            f"{path} has no arrays called times and ids, and no single 0/1 raster. {holds} "
            "Save the spikes under those two names, or name the raster with variable."
        )
    return raster.from_array(f"{matrices[0]} in {path}", read_npz(path, matrices[0]), options)


def find_spike_lists(
    shapes: dict[str, tuple[int, ...]], variable: str | None
) -> tuple[str, str] | None:
    """The names of the vectors of times and of unit ids. `variable` may name the times."""
    vectors = [key for key, shape in shapes.items() if sum(size > 1 for size in shape) <= 1]
    if variable is None:
        times = [vectors[index] for index in headers.find_times(vectors)]
    else:
        times = [variable] if variable in vectors else []
    ids = [vectors[index] for index in headers.find(vectors, headers.UNIT_WORDS)]
    pairs = [(time, unit) for time in times for unit in ids if time != unit]
    # A list of the distinct units can have a better name than the list with one id per spike.
    matching = [
        (time, unit) for time, unit in pairs if np.prod(shapes[time]) == np.prod(shapes[unit])
    ]
    if ("times", "ids") in pairs:
        return "times", "ids"
    return next(iter(matching), None)


def _from_lists(
    path: Path, times: str, ids: str, lists_units: bool, options: ReadOptions
) -> Recording:
    trains = group_by_unit(str(path), read_npz(path, times), read_npz(path, ids))
    if lists_units and ids != ALL_UNITS:
        nodes = read_npz(path, ALL_UNITS).reshape(-1)
        listed = names.spell(nodes) if len(nodes) <= names.MAX_UNITS else []
        if trains.keys() <= set(listed):
            trains = {unit: trains.get(unit, np.empty(0)) for unit in listed}
    notes = []
    if (times, ids) != ("times", "ids"):
        notes.append(f"Times were read from {times} and units from {ids}.")
    return build_recording(str(path), trains, options, Stated(headers.time_unit(times)), notes)
