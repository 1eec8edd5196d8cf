"""MATLAB files up to version 7: a raster, cells or structs of spike times, or times and ids."""

import math
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.errors import InputError
from simstudy.files.arrays import check_array_size
from simstudy.files.text import file_size, reading
from simstudy.recordings import headers, names
from simstudy.recordings.clock import Stated
from simstudy.recordings.formats import raster
from simstudy.recordings.formats.matlab_layout import check_layout
from simstudy.recordings.formats.npz import find_spike_lists
from simstudy.recordings.options import ReadOptions
from simstudy.recordings.recording import Recording, build_recording, group_by_unit

HDF5_MAGIC = b"\x89HDF"
BYTES_PER_ENTRY = {"logical": 1, "int8": 1, "uint8": 1, "int16": 2, "uint16": 2, "sparse": 0}
MAX_DEPTH = 10


@dataclass
class _Units:
    """The spike times found in nested cells and structs, by their position."""

    trains: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)
    time_units: set[str | None] = field(default_factory=set)
    unused: list[tuple[int, ...]] = field(default_factory=list)  # structs without spikes
    problem: str | None = None


def read(path: Path, options: ReadOptions) -> Recording:
    variables = _load(path, options.variable)
    shapes = {
        name: value.shape
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    }
    pair = find_spike_lists(shapes, options.variable)
    if options.variable is not None and not pair:
        chosen = _look_up(path, variables, options.variable)
        return _from_value(path, options.variable, chosen, options)

    plausible = [name for name, value in variables.items() if _is_plausible(value)]
    if pair and (options.variable is not None or not plausible):
        times, ids = pair
        trains = group_by_unit(str(path), variables[times], variables[ids])
        note = f"Times were read from {times} and units from {ids}."
        return build_recording(str(path), trains, options, Stated(headers.time_unit(times)), [note])
    if pair:
        plausible.append(pair[0])
    if len(plausible) > 1:
        raise InputError(
            f"{path} has several variables that may hold the spikes: {names.listing(plausible)}. "
            f"Choose one, as in variable={plausible[0]}."
        )
    if not plausible and len(variables) != 1:
        raise InputError(
            f"{path} has no 0/1 raster and no cell array of spike times. It holds "
            f"{_contents(variables)}. Name the spikes with variable to see why they do not fit."
        )
    name = (plausible or list(variables))[0]
    return _from_value(path, name, variables[name], options, len(variables) > 1)


def _load(path: Path, variable: str | None) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    check_array_size(file_size(path), str(path))
    with reading(path, "MATLAB file"), path.open("rb") as file, warnings.catch_warnings():
        head = file.read(516)
        if HDF5_MAGIC in (head[:4], head[512:]) or head.startswith(b"MATLAB 7.3"):
            raise InputError(
                f"{path} is a MATLAB v7.3 (HDF5) file, which is not supported. Save the spikes "
                "again with save('spikes.mat', 'spikes', '-v7')."
            )
        # Version 4 has no header text, and begins with small integers.
        if 0 not in head[:4]:
            check_layout(head + file.read(), str(path))
        # scipy only warns about a variable that it cannot read, and returns a string instead.
        warnings.filterwarnings("error", message="Unreadable variable")
        file.seek(0)
        sizes = {
            name: math.prod(shape) * BYTES_PER_ENTRY.get(kind, 8)
            for name, shape, kind in whosmat(file)
            if not name.startswith("__")
        }
        wanted = list(sizes)
        if variable is not None:
            top = variable.split(".")[0]
            if top not in sizes:
                raise InputError(
                    f"variable is {variable!r}, which is not in {path}. "
                    f"It holds {names.listing(sizes) or 'nothing'}."
                )
            wanted = [top, *(wanted[index] for index in headers.find(wanted, headers.UNIT_WORDS))]
        check_array_size(sum(sizes[name] for name in set(wanted)), str(path))
        file.seek(0)
        loaded = loadmat(file, variable_names=wanted)
        return {name: loaded[name] for name in wanted}


def _contents(variables: dict[str, Any]) -> str:
    sizes = {name: " × ".join(map(str, np.shape(value))) for name, value in variables.items()}
    return names.listing(f"{name} ({size})" for name, size in sizes.items()) or "nothing"


def _fields(value: Any) -> tuple[str, ...]:
    return (value.dtype.names or ()) if isinstance(value, np.ndarray) else ()


def _look_up(path: Path, variables: dict[str, Any], variable: str) -> Any:
    top, *rest = variable.split(".")
    value = variables[top]
    for name in rest:
        if name not in _fields(value):
            raise InputError(
                f"variable is {variable!r}, but in {path} there is no field {name!r}. "
                f"The fields there are: {names.listing(_fields(value)) or 'none'}."
            )
        value = value[name].item() if value.size == 1 else value[name]
    return value


def _is_sparse(value: Any) -> bool:
    return hasattr(value, "tocoo")


def _is_nested(value: Any) -> bool:
    return isinstance(value, np.ndarray) and (value.dtype == object or bool(_fields(value)))


def _is_plausible(value: Any) -> bool:
    if _is_nested(value):
        found = _Units()
        _collect(value, (), found)
        return not found.problem and any(train.size > 1 for train in found.trains.values())
    if np.ndim(value) != 2 or min(value.shape) < 2:
        return False
    return raster.is_binary(value.data if _is_sparse(value) else value)


def _from_value(
    path: Path, name: str, value: Any, options: ReadOptions, picked: bool = False
) -> Recording:
    source = f"{name} in {path}"
    notes = [f"The spikes were read from the variable {name}."] if picked else []
    if _is_nested(value):
        return _from_cells(source, name, value, options, notes)
    if _is_sparse(value):
        raster.check_shape(source, *value.shape)
        with reading(path, "MATLAB file"):
            value.check_format()
            entries = value.tocoo()
        entries.eliminate_zeros()
        return raster.from_entries(
            source, value.shape, entries.row, entries.col, entries.data, options, notes=notes
        )
    return raster.from_array(source, value, options, notes)


def _from_cells(
    source: str, name: str, value: np.ndarray, options: ReadOptions, notes: list[str]
) -> Recording:
    found = _Units()
    _collect(value, (), found)
    if len(found.time_units) > 1:
        found.problem = "fields of times in different units"
    if found.problem:
        raise InputError(
            f"{source} has {found.problem}. Give a cell array with one vector of spike times per "
            f"unit, or name a field, as in variable={name}.times."
        )
    trains = {_name(place): train for place, train in found.trains.items()}
    if found.unused:
        silent = names.listing(map(_name, found.unused))
        notes.append(f"Left out silent units, whose struct has no spike times: {silent}.")
    if any(len(place) > 1 for place in found.trains):
        notes.append("Units are named by their place in the nested cells: 2-5 is {2}{5}.")
    leaf = name.split(".")[-1]
    unit = next(iter(found.time_units), None)
    if unit is None and headers.is_time(leaf):
        unit = headers.time_unit(leaf)
    return build_recording(source, trains, options, Stated(unit), notes)


def _name(place: tuple[int, ...]) -> str:
    # Not 2.10 or 2_10, which a command line would read as numbers.
    return "-".join(map(str, place)) or "1"


def _collect(value: Any, place: tuple[int, ...], found: _Units, depth: int = 0) -> None:
    """Add the vectors of times below `value`. Levels of one element do not count in `place`."""
    if not isinstance(value, np.ndarray) or depth > MAX_DEPTH:
        found.problem = "something other than spike times"
    elif sum(size > 1 for size in value.shape) > 1 and value.size:
        size = " × ".join(map(str, value.shape))
        found.problem = f"a {size} array where a list of units or of times is expected"
    elif fields := _fields(value):
        if times := headers.find_times(fields):
            found.time_units.add(headers.time_unit(fields[times[0]]))
            _collect_list(value[fields[times[0]]], place, found, depth, True)
        else:
            found.problem = f"a struct with no field of times (only {names.listing(fields)})"
    elif value.dtype == object:
        _collect_list(value, place, found, depth, False)
    elif value.dtype.kind in "iuf" or not value.size:
        found.trains[place] = value.reshape(-1)
    else:
        found.problem = "text or other values that are not spike times"


def _collect_list(
    cells: np.ndarray, place: tuple[int, ...], found: _Units, depth: int, in_struct: bool
) -> None:
    items = list(cells.reshape(-1))
    filled = [item for item in items if np.size(item)]
    # Among vectors of times, [] is a silent unit. Among cells or structs it is an unused slot.
    keep_empty = not in_struct and bool(filled) and not any(map(_is_nested, filled))
    for number, item in enumerate(items, 1):
        inner = (*place, number) if len(items) > 1 else place
        if np.size(item) or keep_empty:
            _collect(item, inner, found, depth + 1)
        elif in_struct:
            found.unused.append(inner)
