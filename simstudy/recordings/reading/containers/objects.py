"""Read Python objects into named arrays.

The objects of pandas, scipy, neo, pynapple and SpikeInterface are known by their attributes, so
that none of these packages is imported.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.contents import Array, Cells, Contents, Sparse, split_fields
from simstudy.recordings.reading.recording import as_vector, is_binary

SOURCE = "the recording"  # what messages call an object


def from_object(data: Any) -> Contents:
    """Return the named arrays in an object of another package, an array, a dict or a list."""
    if _has(data, "columns", "iloc"):  # pandas' DataFrame
        return from_frame(SOURCE, data)
    if _has(data, "get_unit_spike_train"):  # SpikeInterface's Sorting
        return _from_sorting(data)
    if _has(data, "segments"):  # neo's Block
        return _from_neo([segment.spiketrains for segment in data.segments])
    if _has(data, "spiketrains"):  # neo's Segment
        return _from_neo([data.spiketrains])
    if _has(data, "time_support", "keys"):  # pynapple's TsGroup
        return _from_pynapple_group(data)
    if _has(data, "time_support", "d"):  # the same after its to_tsd()
        return _from_pynapple_tsd(data)
    if _has(data, "tocoo"):  # scipy's sparse matrices
        return _from_sparse(data)
    if _has(data, "items"):  # a dict, or pandas' Series
        return _from_mapping(data)
    if isinstance(data, np.ndarray) and data.dtype != object:
        return Contents(SOURCE, split_fields(("data",), data))
    return _from_iterable(data)


def _has(data: object, *attributes: str) -> bool:
    return all(hasattr(data, attribute) for attribute in attributes)


def _from_iterable(data: object) -> Contents:
    """Read neo's trains, a tuple (times, ids), the rows of a matrix, or a train per unit."""
    if not isinstance(data, Iterable) or isinstance(data, bytes):
        raise InputError(
            f"data must be a path, (times, ids), a raster, a DataFrame, or a list or dict of spike "
            f"trains, not {type(data).__name__}."
        )
    items = list(data)
    if items and all(_has(item, "t_stop") for item in items):
        return _from_neo([items])
    if isinstance(data, tuple) and len(items) == 2:
        return _from_times_and_ids(*items)
    if _is_one_array(items):
        return Contents(SOURCE, [Array.of(("data",), items)])
    return _from_trains({str(number): train for number, train in enumerate(items, 1)})


def _is_one_array(items: list[Any]) -> bool:
    """Return whether `items` are scalars, or the rows of a matrix with more rows than columns."""
    lengths = {len(item) if _has(item, "__len__") else None for item in items}
    if len(lengths) != 1:
        return False
    length = lengths.pop()
    return length is None or len(items) > length


def _from_times_and_ids(times: object, ids: object) -> Contents:
    values, time_unit = _values_and_time_unit(times, "times")
    labels = as_vector(ids, f"ids in {SOURCE}")
    return Contents(SOURCE, [Array.of(("times",), values, time_unit), Array.of(("ids",), labels)])


def _from_sparse(matrix: Any) -> Contents:
    coordinates = matrix.tocoo()
    entries = np.array([coordinates.row, coordinates.col, coordinates.data])
    return Contents(SOURCE, [Sparse(("data",), matrix.shape, lambda: entries)])


def _from_mapping(data: Any) -> Contents:
    """Read named columns if a key names the times, and otherwise a train per unit."""
    keys = names.spell(data.keys())
    vectors = dict(zip(keys, (vector for _, vector in data.items()), strict=True))
    if len(vectors) < len(data):
        raise InputError("Two keys of data are spelled alike. Give each unit its own name.")
    if not vocabulary.find_times(keys):
        return _from_trains(vectors)
    arrays = []
    for key, vector in vectors.items():
        values, time_unit = _values_and_time_unit(vector, key)
        arrays.append(Array.of((key,), values, time_unit))
    return Contents(SOURCE, arrays)


def _from_trains(data: Mapping[str, object]) -> Contents:
    trains = {}
    time_units = set()
    for name, train in data.items():
        times, time_unit = _values_and_time_unit(train, f"Unit {name}")
        trains[name] = times
        time_units.add(time_unit)
    if len(time_units) > 1:
        raise InputError("The trains differ in their unit of time. Give all in the same.")
    return Contents.of_trains(SOURCE, trains, time_units.pop() if time_units else None)


def from_frame(source: str, frame: Any) -> Contents:
    """Return the columns of a pandas DataFrame. A column of lists holds a vector per unit."""
    # pandas numbers unnamed columns from 0, and units are numbered from 1.
    is_numbered = list(frame.columns) == list(range(frame.shape[1]))
    if _index_is_data(frame):
        frame = frame.reset_index()
    arrays: list[Array] = []
    for label, column in frame.items():
        name = str(label + 1) if is_numbered and not isinstance(label, str) else str(label)
        values, time_unit = _values_and_time_unit(column, name)
        holds_lists = values.dtype == object and len(values) > 0 and np.ndim(values[0]) > 0
        if not holds_lists:
            arrays.append(Array.of((name,), values, time_unit))
        # Waveforms and the like are left out, and so is a column of tables.
        elif not vocabulary.is_measurement(name) and not _has(values[0], "columns"):
            arrays.append(Cells.listing((name,), list(values)))
    return Contents(source, arrays)


def _index_is_data(frame: Any) -> bool:
    """Return whether the index is one more column: it has its own name, and is not a raster's."""
    is_named = all(name is not None and name not in frame.columns for name in frame.index.names)
    return is_named and not all(is_binary(np.asarray(column)) for _, column in frame.items())


def _from_neo(segments: Sequence[Sequence[Any]]) -> Contents:
    """Read neo's SpikeTrains, `segments[segment][unit]`."""
    trains = []
    observed = []
    for segment in segments:
        trains.append([_in_seconds(train) for train in segment])
        for train in segment:
            bounds = (train.t_start, train.t_stop)
            observed.append([float(bound.rescale("s").magnitude) for bound in bounds])
    units = names.spell(train.name for train in segments[0]) if segments else []
    return Contents.of_segments(
        SOURCE, units=units, trains=trains, time_unit="s", observed=observed
    )


def _from_pynapple_group(group: Any) -> Contents:
    keys = list(group.keys())
    units = names.spell(keys)
    support = np.asarray(group.time_support.values)
    trains = [np.asarray(group[key].t) for key in keys]
    contents = Contents.of_segments(
        SOURCE, units=units, trains=[trains], time_unit="s", observed=[support] * len(keys)
    )
    columns = {name: group.get_info(name) for name in getattr(group, "metadata_columns", ())}
    contents.facts = _facts_of_units(units, columns)
    return contents


def _from_pynapple_tsd(tsd: Any) -> Contents:
    """Read a time series whose values are the units, into the arrays that pynapple would save."""
    contents = _from_times_and_ids(tsd, tsd.d)
    starts, ends = np.asarray(tsd.time_support.values).T
    contents.arrays += [
        Array.of(("start",), starts),
        Array.of(("end",), ends),
        Array.of(("type",), "Tsd"),
    ]
    return contents


def _from_sorting(sorting: Any) -> Contents:
    ids = list(sorting.get_unit_ids())
    units = names.spell(ids)
    trains = []
    for segment in range(sorting.get_num_segments()):
        trains.append([sorting.get_unit_spike_train(unit, segment_index=segment) for unit in ids])
    contents = Contents.of_segments(SOURCE, units=units, trains=trains, time_unit="samples")
    contents.sampling_rate = float(sorting.get_sampling_frequency())
    columns = {name: sorting.get_property(name) for name in sorting.get_property_keys()}
    contents.facts = _facts_of_units(units, columns)
    return contents


def _facts_of_units(units: list[str], columns: Mapping[str, Any]) -> dict[str, Mapping[str, str]]:
    """Return those of `columns` that have one value per unit, in the form of `Contents.facts`."""
    facts: dict[str, Mapping[str, str]] = {}
    for name, values in columns.items():
        if np.ndim(values) == 1:
            # In pynapple and SpikeInterface, a unit's group is its group of electrodes.
            fact = "electrode_group" if name == "group" else name
            facts[fact] = dict(zip(units, names.spell(values), strict=True))
    return facts


def _values_and_time_unit(vector: Any, what: str) -> tuple[np.ndarray, str | None]:
    """Return the plain values of `vector`, and "s" or "ms" if it carries a unit of time."""
    if _has(vector, "rescale"):  # of the quantities package, as in neo
        try:
            seconds_per_unit = float(vector.units.rescale("s").magnitude)
        except ValueError:
            raise InputError(f"{what} in {SOURCE} is not in a unit of time. Give times.") from None
        if seconds_per_unit == 1e-3:
            return np.asarray(vector.magnitude), "ms"
        return np.asarray(vector.magnitude) * seconds_per_unit, "s"
    if _has(vector, "time_support"):  # of pynapple
        return np.asarray(vector.t), "s"
    values = as_vector(vector, f"{what} in {SOURCE}")
    if values.dtype.kind == "m":  # timedelta64
        return values / np.timedelta64(1, "s"), "s"
    return values, None


def _in_seconds(train: object) -> np.ndarray:
    times, time_unit = _values_and_time_unit(train, "A train")
    return times / 1000 if time_unit == "ms" else times
