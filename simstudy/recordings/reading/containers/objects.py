"""Python objects to named arrays. They are known by their attributes, so nothing is imported."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from simstudy._support.errors import InputError
from simstudy.recordings.reading import names, vocabulary
from simstudy.recordings.reading.contents import Array, Cells, Contents, Sparse, of_array
from simstudy.recordings.reading.recording import as_vector, is_binary

SOURCE = "the recording"


def from_object(data: Any) -> Contents:
    if hasattr(data, "columns") and hasattr(data, "iloc"):
        return from_frame(SOURCE, data)
    if hasattr(data, "get_unit_spike_train"):
        return _from_sorting(data)
    if hasattr(data, "segments") or hasattr(data, "spiketrains"):  # neo's Block and Segment
        return _from_neo([one.spiketrains for one in getattr(data, "segments", [data])])
    if hasattr(data, "time_support") and hasattr(data, "keys"):
        return _from_pynapple(data)
    if hasattr(data, "time_support") and hasattr(data, "d"):  # a group after its to_tsd()
        contents, support = _from_pair(data, data.d), np.asarray(data.time_support.values)
        contents.arrays += map(Array.of, [("start",), ("end",), ("type",)], [*support.T, "Tsd"])
        return contents
    if hasattr(data, "tocoo"):
        found = data.tocoo()
        entries = np.array([found.row, found.col, found.data])
        return Contents(SOURCE, [Sparse(("data",), data.shape, lambda: entries)])
    if hasattr(data, "items"):
        return _from_mapping(
            dict(zip(names.spell(data.keys()), (x for _, x in data.items()), strict=True)),
            len(data),
        )
    if isinstance(data, np.ndarray) and data.dtype != object:
        return Contents(SOURCE, of_array(("data",), data))
    if not isinstance(data, Iterable) or isinstance(data, bytes):
        raise InputError(
            f"data must be a path, (times, ids), a raster, a DataFrame, or a list or dict of spike "
            f"trains, not {type(data).__name__}."
        )
    items = list(data)
    if items and all(hasattr(one, "t_stop") for one in items):
        return _from_neo([items])
    if isinstance(data, tuple) and len(items) == 2:
        return _from_pair(*items)
    lengths = {len(one) if hasattr(one, "__len__") else None for one in items}
    if len(lengths) == 1 and (None in lengths or len(items) > len(items[0])):
        return Contents(SOURCE, [Array.of(("data",), items)])  # the rows of a matrix
    return _from_trains({str(number): one for number, one in enumerate(items, 1)})


def _from_pair(times: object, ids: object) -> Contents:
    values, unit = _plain(times, "times")
    labels = as_vector(ids, f"ids in {SOURCE}")
    return Contents(SOURCE, [Array.of(("times",), values, unit), Array.of(("ids",), labels)])


def from_frame(source: str, frame: Any) -> Contents:
    """A pandas DataFrame. A column of lists is a vector per unit."""
    numbered = list(frame.columns) == list(range(frame.shape[1]))
    labelled = all(name is not None and name not in frame.columns for name in frame.index.names)
    if labelled and not all(is_binary(np.asarray(column)) for _, column in frame.items()):
        frame = frame.reset_index()
    arrays: list[Array] = []
    for name, column in frame.items():
        path = (str(name + 1 if numbered and not isinstance(name, str) else name),)
        values, unit = _plain(column, path[0])
        nested = values.dtype == object and len(values) and np.ndim(values[0]) > 0
        if nested and (vocabulary.is_measurement(path[0]) or hasattr(values[0], "columns")):
            continue
        arrays.append(Cells.listing(path, list(values)) if nested else Array.of(path, values, unit))
    return Contents(source, arrays)


def _plain(values: Any, what: str) -> tuple[np.ndarray, str | None]:
    """The numbers of a vector, and "s" if it knows its unit."""
    if hasattr(values, "rescale"):  # of the quantities package
        try:
            seconds = float(values.units.rescale("s").magnitude)
        except ValueError:
            raise InputError(f"{what} in {SOURCE} is not in a unit of time. Give times.") from None
        if seconds == 1e-3:
            return np.asarray(values.magnitude), "ms"
        return np.asarray(values.magnitude) * seconds, "s"
    if hasattr(values, "time_support"):
        return np.asarray(values.t), "s"
    array = as_vector(values, f"{what} in {SOURCE}")
    return (array / np.timedelta64(1, "s"), "s") if array.dtype.kind == "m" else (array, None)


def _in_seconds(values: object, what: str) -> np.ndarray:
    times, unit = _plain(values, what)
    return times / 1000 if unit == "ms" else times


def _from_mapping(data: Mapping[str, object], n_keys: int) -> Contents:
    if len(data) < n_keys:
        raise InputError("Two keys of data are spelled alike. Give each unit its own name.")
    if not vocabulary.find_times(list(data)):
        return _from_trains(data)
    return Contents(SOURCE, [Array.of((key,), *_plain(one, key)) for key, one in data.items()])


def _from_trains(data: Mapping[str, object]) -> Contents:
    plain = {name: _plain(train, f"Unit {name}") for name, train in data.items()}
    units = {unit for _, unit in plain.values()}
    if len(units) > 1:
        raise InputError("The trains differ in their unit of time. Give all in the same.")
    trains = {name: times for name, (times, _) in plain.items()}
    return Contents.of_trains(SOURCE, trains, units.pop() if units else None)


def of_segments(
    source: str,
    units: Sequence[str],
    trains: Sequence[Sequence[np.ndarray]],
    bounds: Sequence[object],
    unit: str,
) -> Contents:
    """`trains[segment][unit]`, and the start and stop of each in that order, if they are known."""
    if any(len(segment) != len(units) for segment in trains):
        raise InputError(f"The segments of {source} have different units. Give one segment.")
    if len(set(units)) < len(units) or any(map(names.is_missing, units)):
        units = [str(number + 1) for number in range(len(units))]
    cells = Cells.listing(("times",), [train for segment in trains for train in segment])
    cells.names, cells.unit = [*units] * len(trains), unit
    arrays: list[Array] = [cells]
    if len(trains) > 1:
        arrays.append(Array.of(("segment",), np.arange(len(trains)).repeat(len(units))))
    if bounds:
        arrays.append(Cells.listing(("obs_intervals",), bounds))
    return Contents(source, arrays)


def _from_neo(segments: Sequence[Sequence[Any]]) -> Contents:
    first = list(segments[0]) if segments else []
    trains = [[_in_seconds(train, "A train") for train in one] for one in segments]
    ends = [(train.t_start, train.t_stop) for one in segments for train in one]
    bounds = [[float(end.rescale("s").magnitude) for end in pair] for pair in ends]
    return of_segments(SOURCE, names.spell(train.name for train in first), trains, bounds, "s")


def _from_pynapple(group: Any) -> Contents:
    keys = list(group.keys())
    units, support = names.spell(keys), np.asarray(group.time_support.values)
    trains = [np.asarray(group[key].t) for key in keys]
    contents = of_segments(SOURCE, units, [trains], [support] * len(keys), "s")
    columns = {name: group.get_info(name) for name in getattr(group, "metadata_columns", ())}
    return _with_facts(contents, units, columns)


def _from_sorting(sorting: Any) -> Contents:
    ids, segments = list(sorting.get_unit_ids()), range(sorting.get_num_segments())
    trains = [[sorting.get_unit_spike_train(one, segment_index=k) for one in ids] for k in segments]
    contents = of_segments(SOURCE, names.spell(ids), trains, [], "samples")
    contents.sampling_rate = float(sorting.get_sampling_frequency())
    columns = {name: sorting.get_property(name) for name in sorting.get_property_keys()}
    return _with_facts(contents, names.spell(ids), columns)


def _with_facts(contents: Contents, units: list[str], columns: Mapping[str, Any]) -> Contents:
    for name, values in columns.items():
        if np.ndim(values) == 1:
            # In both packages, a unit's group is its group of electrodes.
            key = "electrode_group" if name == "group" else name
            contents.facts[key] = dict(zip(units, names.spell(values), strict=True))
    return contents
