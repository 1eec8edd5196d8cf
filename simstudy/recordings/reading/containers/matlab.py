"""The variables of a MATLAB file of any version, as named arrays.

Structs are turned inside out: field `time` of a nested or repeated struct `spikes` becomes one
list of arrays, `spikes.time`.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simstudy._support.files.npy import check_array_size
from simstudy._support.files.text import file_size, reading
from simstudy._support.warning_filters import filtered
from simstudy.recordings.reading.containers.hdf5 import Hdf5, text_attribute
from simstudy.recordings.reading.containers.matlab_layout import check_layout
from simstudy.recordings.reading.contents import Array, Cells, Contents, Place, Sparse

BYTES_PER_ENTRY = {"logical": 1, "int8": 1, "uint8": 1, "int16": 2, "uint16": 2, "sparse": 0}
MAX_DEPTH = 20


class _List(NamedTuple):
    elements: np.ndarray  # of objects
    is_field: bool


# A level of a variable: a struct's fields, a list, an array, or None for an object.
_Level = dict[str, Any] | _List | Array | None


def read_mat(path: Path, variable: str | None) -> Contents:
    """Versions 4 to 7. With `variable`, other matrices are not loaded."""
    from scipy.io import loadmat, whosmat

    check_array_size(file_size(path), str(path))
    # scipy only warns about a variable that it cannot read, and returns a string instead.
    strictly = filtered("error", "Unreadable variable")
    with reading(path, "MATLAB file"), path.open("rb") as file, strictly:
        # Version 4 has no header text, and begins with small integers.
        if 0 not in (head := file.read(4)):
            check_layout(head + file.read(), str(path))
        file.seek(0)
        held = [one for one in whosmat(file) if not one[0].startswith("__")]
        if (top := (variable or "").split(".")[0]) in [name for name, _, _ in held]:
            held = [one for one in held if one[0] == top or min(one[1], default=0) <= 2]
        sizes = (math.prod(shape) * BYTES_PER_ENTRY.get(kind, 8) for _, shape, kind in held)
        check_array_size(sum(sizes), str(path))
        file.seek(0)
        loaded = loadmat(file, variable_names=[name for name, _, _ in held])
        return _flatten(path, {k: v for k, v in loaded.items() if k[:2] != "__"}, _level)


def read_mat73(file: Hdf5) -> Contents:
    variables = {name: one for name, one in file.members(file.file).items() if name[0] != "#"}
    return _flatten(file.path, variables, partial(_level73, file))


def _level(value: Any) -> _Level:
    if hasattr(value, "tocoo"):
        value.check_format()
        entries = value.tocoo()
        return Sparse((), value.shape, lambda: np.array([entries.row, entries.col, entries.data]))
    if isinstance(value, _List):
        return value
    if type(value).__name__ in ("MatlabOpaque", "MatlabFunction"):
        return None
    if value is None or not value.size:
        return Array.of((), np.empty(0))
    if value.dtype.names:
        return {name: _List(value[name], True) for name in value.dtype.names}
    return _List(value, False) if value.dtype == object else Array.of((), value)


def _level73(file: Hdf5, node: Any) -> _Level:
    import h5py

    node = file.file[node] if isinstance(node, h5py.Reference) else node
    kind = text_attribute(node, "MATLAB_class")
    if "MATLAB_object_decode" in node.attrs:
        return None
    if "MATLAB_sparse" in node.attrs:
        parts = file.members(node)

        def entries() -> np.ndarray:
            if "ir" not in parts:
                return np.empty((3, 0))
            rows, ends, values = (file.load(parts[name]) for name in ("ir", "jc", "data"))
            return np.array([rows, ends.searchsorted(np.arange(len(rows)), "right") - 1, values])

        return Sparse((), (int(node.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1), entries)
    if isinstance(node, h5py.Group):
        return file.members(node)
    if node.attrs.get("MATLAB_empty"):
        return Array.of((), np.empty(0))
    # MATLAB's order of axes is the reverse of HDF5's.
    if h5py.check_ref_dtype(node.dtype):
        file.count(node.size)
        return _List(file.load(node).T, kind != "cell")
    if kind == "char":
        rows = np.atleast_2d(file.load(node).T).astype("<u2")
        return Array.of((), [row.tobytes().decode("utf-16-le", "replace") for row in rows])
    return Array((), node.shape[::-1], lambda: file.load(node).T)


def _flatten(
    source: Path, variables: Mapping[str, object], level: Callable[[Any], _Level]
) -> Contents:
    leaves: dict[tuple[str, ...], dict[Place, Array]] = defaultdict(dict)
    grids, fields, objects = set(), set(), set()

    def visit(one: _Level, path: tuple[str, ...], place: Place, grid: bool, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise ValueError(f"{path[0]} is nested too deeply")
        if one is None:
            objects.add(".".join(path))
        elif isinstance(one, Array):
            one.path, leaves[path][place] = path, one
            grids.update([path] * grid)
        elif isinstance(one, dict):
            for name, value in one.items():
                if isinstance(inner := level(value), Array):
                    fields.add((*path, name))
                visit(inner, (*path, name), place, grid, depth + 1)
        else:
            # Axes of one element do not count in a place.
            elements = one.elements.squeeze()
            levels = {at: level(value) for at, value in np.ndenumerate(elements)}
            filled = {at: x for at, x in levels.items() if not isinstance(x, Array) or x.size}
            plain = all(isinstance(x, Array) for x in filled.values())
            fields.update([path] * (one.is_field and plain))
            # Among vectors, [] is an empty vector. Among cells or structs it is an unused slot.
            for at, inner in (levels if plain and (filled or one.is_field) else filled).items():
                own = (*place, *(index + 1 for index in at))
                visit(inner, path, own, grid or elements.ndim > 1, depth + 1)

    for name, value in variables.items():
        visit(level(value), (name,), (), False, 0)
    contents = Contents(str(source), [])
    for path, items in leaves.items():
        cells = Cells.listing(path, items)
        cells.is_grid, cells.is_field = path in grids, path in fields
        contents.arrays.append(items.get((), cells))
    if objects:
        contents.notes.append(
            "MATLAB objects, such as tables and strings, cannot be read unless they are saved as "
            f"structs or cells: {', '.join(sorted(objects)[:5])}."
        )
    return contents
