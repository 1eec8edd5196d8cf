"""The arrays beside the spikes: which the user has named, and which are used."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.wording import first_few
from simstudy.recordings.reading import clock, names, vocabulary
from simstudy.recordings.reading.clock import Stated
from simstudy.recordings.reading.contents import Array, Cells, Contents
from simstudy.recordings.reading.options import ReadOptions

A = TypeVar("A", bound=Array)
# Besides the names of arrays, the keys take these: the axes of a matrix, and the order of spikes.
ROWS, COLUMNS, ORDER = "rows", "columns", "order"
# A condition, and the settings that read the file if it holds.
Remedy = tuple[str, Mapping[str, object]]


@dataclass
class Found:
    """Each unit's times as the file has them. `observed` is in seconds."""

    trains: dict[str, np.ndarray]
    stated: Stated
    observed: dict[str, np.ndarray] = field(default_factory=dict)
    facts: dict[str, dict[str, str]] = field(default_factory=dict)
    n_rows: int | None = None  # of a raster


class Context:
    def __init__(self, contents: Contents, options: ReadOptions) -> None:
        self.contents, self.options, self.source = contents, options, contents.source
        self.notes = list(contents.notes)
        self.layout = ""  # where the spikes were found, in words
        self.has_trials = False
        self.used: set[tuple[str, ...]] = set()
        self.groups: dict[tuple[str, ...], list[Array]] = {}
        self.arrays = [
            one for one in contents.arrays if one.is_readable and not is_named(one, options.ignore)
        ]
        for one in self.arrays:
            self.groups.setdefault(one.path[:-1], []).append(one)

    def beside(self, array: Array) -> list[Array]:
        return [one for one in self.groups.get(array.path[:-1], ()) if one is not array]

    def use(self, *arrays: Array) -> None:
        self.used.update(one.path for one in arrays)

    def chosen(self, key: str, among: Sequence[A]) -> list[A]:
        """The arrays that the user names with `key`, which must be `among` those that fit."""
        found = []
        for name in getattr(self.options, key):
            matches = [one for one in among if is_named(one, [name])]
            if not matches and name not in (ROWS, COLUMNS, ORDER):
                raise InputError(
                    f"{key} is {name!r}, but {self.source} has nothing of that name with a value "
                    f"for each spike or unit. {self.holds()}"
                )
            found += matches[:1]
        return found

    def holds(self) -> str:
        return f"It holds {describe(self.contents.arrays) or 'nothing'}."

    def refusal(self, cause: str, *remedies: Remedy) -> InputError:
        lines = [f"{when}:\n  {self.options.command(**keys)}" for when, keys in remedies]
        return InputError(
            "\n".join([" ".join([cause, self.holds(), *self.contents.notes]), *lines])
        )

    def ignoring(self, *more: object) -> dict[str, object]:
        return {"ignore": (*self.options.ignore, *map(str, more))}

    def stated(self, times: Array, values: Iterable[np.ndarray], named: bool = True) -> Stated:
        """What the file says of the clock of `times`. Its name counts only if it is `named`."""
        spelled = times.unit
        for one in self.beside(times):
            if one.name in (f"{times.name}_units", f"{times.name}_unit", "time_unit", "time_units"):
                parts = one.items.values() if isinstance(one, Cells) else [one]
                said = {x for part in parts for x in names.spell(np.unique(part.values))}
                if len(said) > 1:
                    raise InputError(f"{one} in {self.source} has several values. Use one unit.")
                spelled = next(iter(said), spelled)
                self.use(one)
        unit = vocabulary.time_unit(spelled or "")
        if spelled and not unit and not self.options.time_unit:
            raise InputError(f"{self.source} gives its times in {spelled!r}. Set time_unit.")
        unit = unit or (vocabulary.time_unit(times.name) if named else None)
        rate = self.contents.sampling_rate
        # A rate beside the times may be that of a signal, so it serves only for sample numbers.
        silent = not (unit or self.options.time_unit)
        samples = self.options.time_unit == "samples" or (silent and clock.are_whole(values))
        if rate is None and (unit == "samples" or (samples and not self.options.sampling_rate)):
            above = (self.groups.get(times.path[:k], ()) for k in range(len(times.path))[::-1])
            scalars = [one for group in above for one in group if one.size == 1]
            for one in about(scalars, vocabulary.RATE)[:1]:
                if one.values.dtype.kind in "iuf" and 0 < one.values.item() < np.inf:
                    rate = float(one.values.item())
                    self.use(one)
        return Stated(unit, rate)


def is_named(array: Array, wanted: Iterable[str]) -> bool:
    """Whether one of `wanted` is the array's name, its path, or a group that it is in."""
    path = f"{array}.".replace("/", ".")
    return any(
        name in array.path or path.startswith(f"{name.strip('/').replace('/', '.')}.")
        for name in wanted
    )


def about(arrays: Sequence[A], topics: Sequence[str]) -> list[A]:
    return [arrays[at] for at in vocabulary.find([one.name for one in arrays], topics)]


def timed(arrays: Sequence[A]) -> list[A]:
    return [arrays[at] for at in vocabulary.find_times([one.name for one in arrays])]


def is_plain(array: Array) -> bool:
    """Whether it is a vector of single values."""
    return array.is_vector and not isinstance(array, Cells)


def describe(arrays: Sequence[Array]) -> str:
    def size(one: Array) -> str:
        if not one.is_readable:
            return "pickled, so never loaded"
        shape = " × ".join(f"{n:,}" for n in one.shape) or "1"
        return f"{shape} cells" if isinstance(one, Cells) else shape

    return first_few(f"{one} ({size(one)})" for one in arrays)
