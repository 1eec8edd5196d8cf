"""What any container yields: named arrays, which are loaded only once they are needed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from simstudy._support.caching import once

Place = tuple[int, ...]


@dataclass(eq=False)
class Array:
    path: tuple[str, ...]  # its groups, then its name
    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]
    unit: str | None = None  # of time, as the file spells it
    is_readable: bool = True

    @classmethod
    def of(cls, path: tuple[str, ...], values: object, unit: str | None = None) -> "Array":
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
        return sum(size > 1 for size in self.shape) <= 1 or not self.size

    @once
    def values(self) -> np.ndarray:
        return self.load()

    def numbers(self, padded: bool = False) -> np.ndarray:
        """The values where numbers are expected. If `padded`, an empty cell is NaN."""
        return self.values

    def where(self, row: int, source: str) -> str:
        return f"Spike {row + 1:,} in {source}"

    def __str__(self) -> str:
        return ".".join(self.path)


@dataclass(eq=False)
class Cells(Array):
    """A list of arrays, each at a place: (2, 5) is row 2, column 5, or element 5 of element 2."""

    items: Mapping[Place, Array] = field(default_factory=dict)
    names: Sequence[str] | None = None  # where the container has them
    is_grid: bool = False
    is_field: bool = False  # of an array of structs

    @classmethod
    def listing(
        cls, path: tuple[str, ...], items: Mapping[Place, Array] | Sequence[object]
    ) -> "Cells":
        if not isinstance(items, Mapping):
            items = {(k,): Array.of(path, one) for k, one in enumerate(items, 1)}
        return cls(path, (len(items),), lambda: np.empty(0), items=items)


@dataclass(eq=False)
class Sparse(Array):
    """A matrix whose `values` are three rows: the row, column and value of each entry."""

    names: Sequence[str] | None = None  # of its columns


@dataclass
class Contents:
    source: str
    arrays: list[Array]
    notes: list[str] = field(default_factory=list)
    sampling_rate: float | None = None  # where the format prescribes it
    # What a side file says of the units: a column's name, such as quality, to a value by unit.
    facts: dict[str, Mapping[str, str]] = field(default_factory=dict)

    @classmethod
    def of_trains(
        cls, source: str, trains: Mapping[str, object], unit: str | None = None
    ) -> "Contents":
        cells = Cells.listing(("times",), list(trains.values()))
        cells.names, cells.unit = list(trains), unit
        return cls(source, [cells])


def of_array(path: tuple[str, ...], values: np.ndarray) -> list[Array]:
    """One array, or one for each field of a record array."""
    if values.dtype.names:
        return [Array.of((*path, name), values[name]) for name in values.dtype.names]
    return [Array.of(path, values)]
