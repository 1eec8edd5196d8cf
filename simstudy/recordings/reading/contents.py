"""What any container yields: named arrays, which are loaded only once they are needed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy._support.caching import once
from simstudy._support.errors import InputError
from simstudy._support.files.names import is_missing

# The position of an array in a list of arrays, counted from 1: (2, 5) is row 2, column 5 of a
# grid, or element 5 of element 2.
Place = tuple[int, ...]


@dataclass(eq=False)
class Array:
    """A named array of a file or object. Its shape is known before its values are loaded."""

    path: tuple[str, ...]  # its groups, then its name
    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]
    unit: str | None = None  # of time, as the file spells it
    is_readable: bool = True  # False for a pickled array, whose `load` raises

    @classmethod
    def of(cls, path: tuple[str, ...], values: object, unit: str | None = None) -> "Array":
        """Return an array of `values` that are already in memory."""
        array = np.asarray(values)
        return cls(path, array.shape, lambda: array, unit)

    @property
    def name(self) -> str:
        return self.path[-1]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        """Whether it is empty, or at most one of its axes is longer than 1."""
        return not self.size or sum(length > 1 for length in self.shape) <= 1

    @once
    def values(self) -> np.ndarray:
        """The values, loaded on first use."""
        return self.load()

    def numbers(self, padded: bool = False) -> np.ndarray:
        """Return the values where numbers are expected.

        A column of text overrides this to parse its cells. If `padded`, an empty one is NaN.
        """
        return self.values

    def where(self, row: int, source: str) -> str:
        """Return where the user can find element `row`, for a message."""
        return f"Spike {row + 1:,} in {source}"

    def __str__(self) -> str:
        return ".".join(self.path)


@dataclass(eq=False)
class Cells(Array):
    """A list of arrays, such as a MATLAB cell array or one train per unit."""

    items: Mapping[Place, Array] = field(default_factory=dict)
    names: Sequence[str] | None = None  # of the items, where the container has them
    is_grid: bool = False  # whether the items lie in rows and columns
    is_field: bool = False  # whether the items are one field of an array of structs
    # For each number of a place, the path of the MATLAB array whose elements it counts.
    # `days(2).times{5}` has (days,) and (days, times).
    counted: tuple[tuple[str, ...], ...] = ()

    @classmethod
    def listing(
        cls, path: tuple[str, ...], items: Mapping[Place, Array] | Sequence[object], **fields: Any
    ) -> "Cells":
        """Return a list of `items`: arrays by place, or array-likes that get places 1, 2, ..."""
        if not isinstance(items, Mapping):
            items = {(number,): Array.of(path, values) for number, values in enumerate(items, 1)}
        return cls(path, (len(items),), lambda: np.empty(0), items=items, **fields)

    @property
    def structs(self) -> str | None:
        """The name of the row of structs that the first number of a place counts, if it does."""
        if not self.counted:
            return None
        outer, *inner = self.counted
        if outer == self.path or outer in inner:  # cells of vectors, a grid, or nested cells
            return None
        return ".".join(outer)


@dataclass(eq=False)
class Sparse(Array):
    """A sparse matrix. Its `values` are (3, entries): the row, column and value of each entry."""

    names: Sequence[str] | None = None  # of its columns


@dataclass
class Contents:
    """The arrays of a file, folder or object, and what else it says of the recording."""

    source: str  # what messages call it
    arrays: list[Array]
    notes: list[str] = field(default_factory=list)  # for the user, on how it was read
    sampling_rate: float | None = None  # in Hz, where the format prescribes it
    # What a side file says of the units, such as facts["quality"][unit].
    facts: dict[str, Mapping[str, str]] = field(default_factory=dict)
    is_from_folder: bool = False  # whether the user named a folder, and not the file

    @classmethod
    def of_trains(
        cls, source: str, trains: Mapping[str, object], time_unit: str | None = None
    ) -> "Contents":
        """Return the contents for `trains`, the spike times of each unit by its name."""
        cells = Cells.listing(("times",), list(trains.values()), names=list(trains), unit=time_unit)
        return cls(source, [cells])

    @classmethod
    def of_segments(
        cls,
        source: str,
        *,
        units: Sequence[str],
        trains: Sequence[Sequence[np.ndarray]],
        time_unit: str,
        observed: Sequence[object] = (),
    ) -> "Contents":
        """Return the contents for the spike times `trains[segment][unit]`.

        `observed` has the starts and stops of each train, segment after segment, if they are
        known. Units are numbered from 1 unless each has a name of its own.
        """
        if any(len(segment) != len(units) for segment in trains):
            raise InputError(f"The segments of {source} have different units. Give one segment.")
        if len(set(units)) < len(units) or any(map(is_missing, units)):
            units = [str(number + 1) for number in range(len(units))]
        n_segments = len(trains)
        all_trains = [train for segment in trains for train in segment]
        cells = Cells.listing(("times",), all_trains, names=[*units] * n_segments, unit=time_unit)
        arrays: list[Array] = [cells]
        if n_segments > 1:
            arrays.append(Array.of(("segment",), np.arange(n_segments).repeat(len(units))))
        if observed:
            arrays.append(Cells.listing(("obs_intervals",), observed))
        return cls(source, arrays)


def split_fields(path: tuple[str, ...], values: np.ndarray) -> list[Array]:
    """Return an array for each field of a record array, or the one array if it has no fields."""
    if values.dtype.names:
        return [Array.of((*path, name), values[name]) for name in values.dtype.names]
    return [Array.of(path, values)]
