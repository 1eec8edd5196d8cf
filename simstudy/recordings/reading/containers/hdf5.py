"""The datasets and attributes of an HDF5 file. No link to another file is ever followed."""

import functools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files.guards import check_file, needing, reading
from simstudy.recordings.reading.containers.budget import Budget
from simstudy.recordings.reading.contents import Array, Cells

if TYPE_CHECKING:
    import h5py

MAGIC = b"\x89HDF"
MAX_OBJECTS = 10**6
UNIT_ATTRIBUTES = ("unit", "units", "Unit", "Units", "time_unit", "time_units")
BYTES_PER_OBJECT = 64  # a string or a reference, as a Python object


class Hdf5:
    """An open HDF5 file, with limits on how many objects and bytes are read from it."""

    def __init__(self, path: Path, root: "h5py.File") -> None:
        self.path = path
        self.root = root
        self._budget = Budget(path)
        self._n_objects = 0

    def members(self, group: "h5py.Group") -> dict[str, "h5py.Group | h5py.Dataset"]:
        """Return the members of `group` by name, without soft links, which may leave the file."""
        import h5py

        self.count_objects(len(group))
        links = {name: group.get(name, getlink=True) for name in group}
        return {name: group[name] for name in links if isinstance(links[name], h5py.HardLink)}

    def count_objects(self, n_objects: int) -> None:
        """Add to the number of objects met so far, and refuse the file once they are too many."""
        self._n_objects += n_objects
        if self._n_objects > MAX_OBJECTS:
            raise InputError(
                f"{self.path} has over {MAX_OBJECTS:,} arrays. Save the spikes by themselves."
            )

    def load(self, dataset: "h5py.Dataset", field: str | None = None) -> np.ndarray:
        """Return the values of `dataset`, or of one `field` of its records."""
        with reading(self.path, "HDF5 file"):
            if dataset.external or dataset.is_virtual:
                raise InputError(
                    f"{dataset.name} in {self.path} is stored in other files, which are never "
                    "opened. Save the spikes in one file."
                )
            item_bytes = BYTES_PER_OBJECT if dataset.dtype.hasobject else dataset.dtype.itemsize
            # A chunk is unpacked whole, and can be larger than its dataset.
            chunk_size = np.prod(dataset.chunks or 0, dtype=float)
            self._budget.spend(item_bytes * max(dataset.size, chunk_size))
            return np.asarray(dataset[field] if field else dataset[()])

    def arrays(self, skip: tuple[str, ...] = ()) -> list[Array]:
        """Return every dataset and numeric attribute, but for those in groups named in `skip`."""
        import h5py

        arrays: list[Array] = []
        to_visit: list[tuple[tuple[str, ...], h5py.Group]] = [((), self.root)]
        seen = {self.root.id}  # hard links can form a cycle
        while to_visit:
            path, group = to_visit.pop()
            arrays += _numeric_attributes(path, group)
            for name, node in self.members(group).items():
                if isinstance(node, h5py.Group) and name not in skip and node.id not in seen:
                    seen.add(node.id)
                    to_visit.append(((*path, name), node))
                elif isinstance(node, h5py.Dataset) and node.shape is not None:
                    arrays += self._arrays_of_dataset((*path, name), node, group)
        return arrays

    def _arrays_of_dataset(
        self, path: tuple[str, ...], dataset: "h5py.Dataset", group: "h5py.Group"
    ) -> list[Array]:
        """Return `dataset`, or each field of its records, and beside them its attributes."""
        import h5py

        unit = text_attribute(dataset, *UNIT_ATTRIBUTES) or text_attribute(group, *UNIT_ATTRIBUTES)
        is_ragged = isinstance(h5py.check_vlen_dtype(dataset.dtype), np.dtype)
        if is_ragged:
            return [Cells.listing(path, list(self.load(dataset).flat), unit=unit)]

        def lazy_array(path: tuple[str, ...], field: str | None = None) -> Array:
            load = functools.partial(self._load_with_names, dataset, field)
            return Array(path, dataset.shape, load, unit)

        if dataset.dtype.names:
            fields = [lazy_array((*path, field), field) for field in dataset.dtype.names]
            return [*fields, *_numeric_attributes(path, dataset)]
        return [lazy_array(path), *_numeric_attributes(path[:-1], dataset)]

    def _load_with_names(self, dataset: "h5py.Dataset", field: str | None) -> np.ndarray:
        """Return the values, with each reference replaced by the name of what it points to."""
        import h5py

        values = self.load(dataset, field)
        if not h5py.check_ref_dtype(dataset.dtype):
            return values
        self.count_objects(values.size)

        @functools.cache  # h5py searches the file for a node's name
        def name_of(node: "h5py.HLObject") -> str:
            return node.name.split("/")[-1]

        with reading(self.path, "HDF5 file"):
            return np.array(
                [name_of(self.root[reference]) if reference else "" for reference in values.flat]
            )


@contextmanager
def open_hdf5(path: Path) -> Iterator[Hdf5]:
    """Open `path` for reading."""
    check_file(path)
    with needing("h5py", "nwb", path):
        import h5py
    with ExitStack() as stack:
        with reading(path, "HDF5 file"):
            try:  # Locking fails on many network drives, and nothing is written.
                root = h5py.File(path, "r", locking=False)
            except OSError:  # HDF5 refuses that for a file that this process has open with a lock
                root = h5py.File(stack.enter_context(path.open("rb")), "r")
        yield Hdf5(path, stack.enter_context(root))


def text_attribute(node: "h5py.HLObject", *names: str) -> str | None:
    """Return the first of the attributes `names` of `node` that is a single string, if any."""
    for name in names:
        if name not in node.attrs:
            continue
        values = np.asarray(node.attrs[name])
        if values.size != 1:
            continue
        value = values.item()
        if isinstance(value, bytes):
            return value.decode(errors="replace")
        if isinstance(value, str):
            return value
    return None


def _numeric_attributes(path: tuple[str, ...], node: "h5py.HLObject") -> list[Array]:
    """Return the attributes of `node` that are single numbers, as arrays under `path`."""
    arrays = []
    for name in node.attrs:
        attribute = node.attrs.get_id(name)  # gives the shape and dtype without reading it
        if attribute.shape in ((), (1,)) and attribute.dtype.kind in "iuf":
            arrays.append(Array.of((*path, name), node.attrs[name]))
    return arrays
