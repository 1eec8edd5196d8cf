"""The datasets and attributes of an HDF5 file. No link to another file is ever followed."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files.text import file_size, needing, reading
from simstudy.recordings.reading.containers.arrays import Budget
from simstudy.recordings.reading.contents import Array, Cells

if TYPE_CHECKING:
    import h5py

MAGIC = b"\x89HDF"
MAX_OBJECTS = 10**6
UNIT_ATTRIBUTES = ("unit", "units", "Unit", "Units", "time_unit", "time_units")
BYTES_PER_OBJECT = 64  # a string or a reference, as a Python object


class Hdf5:
    def __init__(self, path: Path, file: "h5py.File") -> None:
        self.path, self.file, self._budget, self._n_objects = path, file, Budget(path), 0

    def members(self, group: "h5py.Group") -> dict[str, "h5py.Group | h5py.Dataset"]:
        """Hard links only: a soft link may lead through an external one."""
        import h5py

        self.count(len(group))
        links = {name: group.get(name, getlink=True) for name in group}
        return {name: group[name] for name in links if isinstance(links[name], h5py.HardLink)}

    def count(self, n_objects: int) -> None:
        self._n_objects += n_objects
        if self._n_objects > MAX_OBJECTS:
            raise InputError(
                f"{self.path} has over {MAX_OBJECTS:,} arrays. Save the spikes by themselves."
            )

    def load(self, dataset: "h5py.Dataset", field: str | None = None) -> np.ndarray:
        with reading(self.path, "HDF5 file"):
            if dataset.external or dataset.is_virtual:
                raise InputError(
                    f"{dataset.name} in {self.path} is stored in other files, which are never "
                    "opened. Save the spikes in one file."
                )
            each = BYTES_PER_OBJECT if dataset.dtype.hasobject else dataset.dtype.itemsize
            # A chunk is unpacked whole, and can be larger than its dataset.
            self._budget.spend(each * max(dataset.size, np.prod(dataset.chunks or 0, dtype=float)))
            return np.asarray(dataset[field] if field else dataset[()])

    def arrays(self, skip: tuple[str, ...] = ()) -> list[Array]:
        """Every dataset, and each numeric attribute as an array beside what it describes."""
        import h5py

        found: list[Array] = []
        groups: list[tuple[tuple[str, ...], h5py.Group]] = [((), self.file)]
        seen = {self.file.id}
        while groups:
            path, group = groups.pop()
            found += _numeric_attributes(path, group)
            for name, node in self.members(group).items():
                if isinstance(node, h5py.Group) and name not in skip and node.id not in seen:
                    seen.add(node.id)
                    groups.append(((*path, name), node))
                elif isinstance(node, h5py.Dataset) and node.shape is not None:
                    unit = text_attribute(node, *UNIT_ATTRIBUTES)
                    unit = unit or text_attribute(group, *UNIT_ATTRIBUTES)
                    if isinstance(h5py.check_vlen_dtype(node.dtype), np.dtype):
                        found.append(Cells.listing((*path, name), list(self.load(node).flat)))
                        found[-1].unit = unit
                        continue
                    for field in node.dtype.names or [None]:
                        own = (*path, name, field) if field else (*path, name)
                        found.append(
                            Array(
                                own, node.shape, functools.partial(self._named, node, field), unit
                            )
                        )
                    found += _numeric_attributes((*path, name) if field else path, node)
        return found

    def _named(self, dataset: "h5py.Dataset", field: str | None) -> np.ndarray:
        """The values, with each reference as the name of what it points to."""
        import h5py

        values = self.load(dataset, field)
        if not h5py.check_ref_dtype(dataset.dtype):
            return values
        self.count(values.size)
        name_of = functools.cache(lambda node: node.name.split("/")[-1])  # it searches the file
        with reading(self.path, "HDF5 file"):
            return np.array([name_of(self.file[one]) if one else "" for one in values.flat])


@contextmanager
def open_hdf5(path: Path) -> Iterator[Hdf5]:
    file_size(path)
    with needing("h5py", "nwb", path):
        import h5py
    # Locking fails on many network drives, and nothing is written.
    with reading(path, "HDF5 file"):
        file = h5py.File(path, "r", locking=False)
    with file:
        yield Hdf5(path, file)


def text_attribute(node: "h5py.HLObject", *names: str) -> str | None:
    for name in names:
        if name in node.attrs and np.size(value := node.attrs[name]) == 1:
            value = np.asarray(value).item()
            if isinstance(value, str | bytes):
                return value.decode(errors="replace") if isinstance(value, bytes) else value
    return None


def _numeric_attributes(path: tuple[str, ...], node: "h5py.HLObject") -> list[Array]:
    kinds = {name: node.attrs.get_id(name) for name in node.attrs}
    return [
        Array.of((*path, name), node.attrs[name])
        for name, kind in kinds.items()
        if kind.shape in ((), (1,)) and kind.dtype.kind in "iuf"
    ]
