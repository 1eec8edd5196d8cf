"""Read the variables of a MATLAB file of any version into named arrays.

Structs are turned inside out: field `time` of a nested or repeated struct `spikes` becomes one
list of arrays, `spikes.time`.

scipy reads versions 4 to 7, and h5py version 7.3. Each has a function that unwraps one level of
a variable into a `_Node`, so that one walk serves both.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from simstudy._support.files.guards import check_file, reading
from simstudy._support.files.npy import check_array_size
from simstudy._support.warning_filters import filtered
from simstudy.recordings.reading.containers.budget import BYTES_PER_NUMBER
from simstudy.recordings.reading.containers.hdf5 import Hdf5, text_attribute
from simstudy.recordings.reading.containers.matlab_elements import check_elements
from simstudy.recordings.reading.contents import Array, Cells, Contents, Place, Sparse
from simstudy.recordings.reading.options import ReadOptions

# By MATLAB class, where it is not BYTES_PER_NUMBER.
BYTES_PER_ENTRY = {"logical": 1, "int8": 1, "uint8": 1, "int16": 2, "uint16": 2, "sparse": 0}
MAX_DEPTH = 20
MAX_OBJECTS_NAMED = 5


@dataclass(frozen=True, eq=False)
class _List:
    """A cell array, or one field of an array of structs."""

    elements: np.ndarray  # of objects, which are not unwrapped yet
    is_field: bool


# One level of a variable: a struct's fields, a list, an array, or None for a MATLAB object.
_Node = dict[str, Any] | _List | Array | None


def read(path: Path, options: ReadOptions) -> Contents:
    """Read a file of versions 4 to 7. With `variable`, matrices that no key names are skipped."""
    from scipy.io import loadmat

    size = check_file(path)
    check_array_size(size, str(path))
    # scipy only warns about a variable that it cannot read, and returns a string instead.
    strictly = filtered("error", "Unreadable variable")
    with reading(path, "MATLAB file"), path.open("rb") as file, strictly:
        head = file.read(4)
        is_version_4 = 0 in head  # it begins with small integers, and later ones with text
        if not is_version_4:
            check_elements(head + file.read(), str(path))
        file.seek(0)
        variable_names = _choose_variables(path, file, options)
        file.seek(0)
        loaded = loadmat(file, variable_names=variable_names)
        variables = {name: value for name, value in loaded.items() if not name.startswith("__")}
        contents = _flatten(path, variables, _unwrap)
    return _with_asdf_decoded(contents)


def read_version_73(file: Hdf5) -> Contents:
    """Read a file of version 7.3, which is HDF5."""
    members = file.members(file.root)
    # Groups such as #refs# hold what the variables point to.
    variables = {name: node for name, node in members.items() if not name.startswith("#")}
    return _with_asdf_decoded(_flatten(file.path, variables, partial(_unwrap_version_73, file)))


def _choose_variables(path: Path, file: IO[bytes], options: ReadOptions) -> list[str]:
    """Return the names of the variables to load, and refuse them if they are too large."""
    from scipy.io import whosmat

    listing = [entry for entry in whosmat(file) if not entry[0].startswith("__")]
    wanted = (options.variable or "").split(".")[0]
    named = {wanted, *(name.split(".")[0] for name in options.label_names)}
    has_wanted = any(name == wanted for name, _, _ in listing)
    chosen = []
    n_bytes = 0
    for name, shape, matlab_class in listing:
        # Scalars, vectors and pairs of columns may describe the wanted variable.
        is_matrix = min(shape, default=0) > 2
        if has_wanted and name not in named and is_matrix:
            continue
        chosen.append(name)
        n_bytes += math.prod(shape) * BYTES_PER_ENTRY.get(matlab_class, BYTES_PER_NUMBER)
    check_array_size(n_bytes, str(path))
    return chosen


def _unwrap(value: Any) -> _Node:
    """Return the outermost level of a value that scipy has loaded."""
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
        return {name: _List(value[name], is_field=True) for name in value.dtype.names}
    if value.dtype == object:
        return _List(value, is_field=False)
    return Array.of((), value)


def _unwrap_version_73(file: Hdf5, node: Any) -> _Node:
    """Return the outermost level of an HDF5 group or dataset, or of a reference to one."""
    import h5py

    if isinstance(node, h5py.Reference):
        node = file.root[node]
    matlab_class = text_attribute(node, "MATLAB_class")
    if "MATLAB_object_decode" in node.attrs:
        return None
    if "MATLAB_sparse" in node.attrs:
        return _sparse_version_73(file, node)
    if isinstance(node, h5py.Group):
        return file.members(node)
    if node.attrs.get("MATLAB_empty"):
        return Array.of((), np.empty(0))
    # MATLAB's order of axes is the reverse of HDF5's, hence each .T below.
    if h5py.check_ref_dtype(node.dtype):
        file.count_objects(node.size)
        return _List(file.load(node).T, is_field=matlab_class != "cell")
    if matlab_class == "char":
        rows = np.atleast_2d(file.load(node).T).astype("<u2")
        return Array.of((), [row.tobytes().decode("utf-16-le", "replace") for row in rows])
    return Array((), node.shape[::-1], lambda: file.load(node).T)


def _sparse_version_73(file: Hdf5, group: Any) -> Sparse:
    """Return a sparse matrix, which is stored column after column.

    `data` has the value of each entry, `ir` its row, and `jc` the first entry of each column.
    """
    datasets = file.members(group)

    def load_entries() -> np.ndarray:
        if "ir" not in datasets:  # all zero
            return np.empty((3, 0))
        rows = file.load(datasets["ir"])
        column_starts = file.load(datasets["jc"])
        values = file.load(datasets["data"])
        columns = column_starts.searchsorted(np.arange(len(rows)), "right") - 1
        return np.array([rows, columns, values])

    n_rows = int(group.attrs["MATLAB_sparse"])
    n_columns = len(datasets["jc"]) - 1
    return Sparse((), (n_rows, n_columns), load_entries)


def _flatten(
    source: Path, variables: Mapping[str, object], unwrap: Callable[[Any], _Node]
) -> Contents:
    """Return an array, or a list of arrays, for each path of field names in `variables`."""
    walk = _Walk(unwrap)
    for name, value in variables.items():
        walk.visit(unwrap(value), _Position(path=(name,)))

    contents = Contents(str(source), [])
    for path, items in walk.arrays.items():
        if () in items:  # an array that is in no list
            contents.arrays.append(items[()])
        else:
            cells = Cells.listing(path, items)
            cells.is_grid = path in walk.grids
            cells.is_field = path in walk.fields
            cells.counted = walk.counted[path]
            contents.arrays.append(cells)
    if walk.objects:
        contents.notes.append(
            "MATLAB objects, such as tables and strings, cannot be read unless they are saved as "
            f"structs or cells: {', '.join(sorted(walk.objects)[:MAX_OBJECTS_NAMED])}."
        )
    return contents


@dataclass(frozen=True)
class _Position:
    """Where a node lies in its variable: `a{2}.b{5}` has the path (a, b) and the place (2, 5)."""

    path: tuple[str, ...]
    place: Place = ()
    in_grid: bool = False  # whether a list around it has both rows and columns
    depth: int = 0
    counted: tuple[tuple[str, ...], ...] = ()  # as in `Cells`

    def of_field(self, name: str) -> "_Position":
        return replace(self, path=(*self.path, name), depth=self.depth + 1)

    def of_element(self, index: tuple[int, ...], *, is_field: bool) -> "_Position":
        counted = self.path[:-1] if is_field else self.path
        return _Position(
            path=self.path,
            place=(*self.place, *(from_zero + 1 for from_zero in index)),
            in_grid=self.in_grid or len(index) > 1,
            depth=self.depth + 1,
            counted=self.counted + (counted,) * len(index),
        )


class _Walk:
    """A walk through nested structs and lists that collects their arrays by path and place."""

    def __init__(self, unwrap: Callable[[Any], _Node]) -> None:
        self._unwrap = unwrap
        self.arrays: dict[tuple[str, ...], dict[Place, Array]] = defaultdict(dict)
        self.grids: set[tuple[str, ...]] = set()  # paths whose arrays lie in rows and columns
        self.fields: set[tuple[str, ...]] = set()  # paths whose arrays are fields of structs
        self.counted: dict[tuple[str, ...], tuple[tuple[str, ...], ...]] = defaultdict(tuple)
        self.objects: set[str] = set()  # the names of what cannot be read

    def visit(self, node: _Node, position: _Position) -> None:
        """Collect the arrays in `node`."""
        path = position.path
        if position.depth > MAX_DEPTH:
            raise ValueError(f"{path[0]} is nested too deeply")
        if node is None:
            self.objects.add(".".join(path))
        elif isinstance(node, Array):
            node.path = path
            self.arrays[path][position.place] = node
            self.counted[path] = max(self.counted[path], position.counted, key=len)
            if position.in_grid:
                self.grids.add(path)
        elif isinstance(node, dict):
            self._visit_struct(node, position)
        else:
            self._visit_list(node, position)

    def _visit_struct(self, struct: dict[str, Any], position: _Position) -> None:
        for name, value in struct.items():
            child = self._unwrap(value)
            if isinstance(child, Array):
                self.fields.add((*position.path, name))
            self.visit(child, position.of_field(name))

    def _visit_list(self, node: _List, position: _Position) -> None:
        elements = node.elements.squeeze()  # axes of one element do not count in a place
        children = {index: self._unwrap(value) for index, value in np.ndenumerate(elements)}
        filled = {index: child for index, child in children.items() if not _is_empty(child)}
        holds_only_arrays = all(isinstance(child, Array) for child in filled.values())
        if node.is_field and holds_only_arrays:
            self.fields.add(position.path)
        # Among vectors, [] is an empty vector. Among cells or structs it is an unused slot.
        keeps_empty = holds_only_arrays and (bool(filled) or node.is_field)
        for index, child in (children if keeps_empty else filled).items():
            self.visit(child, position.of_element(index, is_field=node.is_field))


def _is_empty(node: _Node) -> bool:
    return isinstance(node, Array) and not node.size


def _with_asdf_decoded(contents: Contents) -> Contents:
    return replace(contents, arrays=[_decode_asdf(array) for array in contents.arrays])


def _decode_asdf(array: Array) -> Array:
    """Return the trains in ms of a cell array in the ASDF format, and any other array as it is.

    ASDF has a cell of bin numbers for each unit, then the bin width in ms, then [units, bins].
    """
    if not isinstance(array, Cells) or "asdf" not in array.name.casefold() or array.size <= 2:
        return array
    *trains, bin_ms, sizes = array.items.values()
    if bin_ms.size != 1 or sizes.size != 2 or sizes.values.flat[0] != len(trains):
        return array
    times = [train.values * float(bin_ms.values.item()) for train in trains]
    return Cells.listing(array.path, times, unit="ms")
