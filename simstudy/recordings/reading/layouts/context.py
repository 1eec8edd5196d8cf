"""What all layouts share: the state of one reading, its result, and ways to look up arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files.table import Table, read_table
from simstudy._support.wording import first_few
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.clock import Stated
from simstudy.recordings.reading.contents import Array, Cells, Contents
from simstudy.recordings.reading.options import ReadOptions

AnyArray = TypeVar("AnyArray", bound=Array)
ArrayPath = tuple[str, ...]  # the groups that an array is in, then its name

# Besides the names of arrays, the keys take these: the axes of a matrix, and the order of spikes.
ROWS = "rows"
COLUMNS = "columns"
ORDER = "order"


class Remedy(NamedTuple):
    """A condition, such as "If each row is a unit", and the keys that then read the file."""

    condition: str
    keys: Mapping[str, object]


@dataclass(kw_only=True)
class FoundSpikes:
    """What a layout has read, before the times are sorted and their unit is settled.

    Attributes
    ----------
    trains
        By unit, its times as the file has them.
    stated
        What the file says of its clock.
    observed
        By unit, the intervals in seconds in which it was observed, where the file says so.
    facts
        By the name of a column, such as quality or tetrode, each unit's value.
    n_rows
        The length of a raster. None for spike times.
    """

    trains: dict[str, np.ndarray]
    stated: Stated
    observed: dict[str, np.ndarray] = field(default_factory=dict)
    facts: dict[str, dict[str, str]] = field(default_factory=dict)
    n_rows: int | None = None


class Context:
    """One reading of a file: its arrays, the user's options, and what has been learnt so far.

    Attributes
    ----------
    arrays
        The arrays that can be read and that the user has not named in `ignore`.
    groups
        The same arrays, by the path of the group (struct, HDF5 group or table) that they are in.
    used
        The paths of the arrays that were used. A note lists the others.
    notes
        Sentences for the report on what was left out, assumed or found odd.
    layout_note
        A sentence on where the spikes were found, unless that is obvious.
    has_trials
        Whether the spikes came with trials.
    """

    def __init__(self, contents: Contents, options: ReadOptions) -> None:
        self.contents = contents
        self.options = options
        self.source = contents.source
        self.arrays = [
            array
            for array in contents.arrays
            if array.is_readable and not is_named(array, options.ignore)
        ]
        self.groups = by_group(self.arrays)
        self.used: set[ArrayPath] = set()
        self.notes = list(contents.notes)
        self.layout_note = ""
        self.has_trials = False

    def siblings(self, array: Array) -> list[Array]:
        """Return the other arrays in the group of `array`."""
        return [other for other in self.groups.get(array.path[:-1], ()) if other is not array]

    def vectors_beside(self, array: Array, length: int) -> list[Array]:
        """Return the siblings of `array` that are vectors of `length` single values."""
        return [other for other in self.siblings(array) if is_plain(other) and other.size == length]

    def mark_used(self, *arrays: Array) -> None:
        self.used.update(array.path for array in arrays)

    def used_groups(self) -> set[ArrayPath]:
        """Return the paths of the groups from which an array was used."""
        return {path[:-1] for path in self.used}

    def named_by(self, key: str, among: Sequence[AnyArray]) -> list[AnyArray]:
        """Return the arrays that the user names with `key`, and refuse one that is not `among`."""
        arrays = []
        for name in getattr(self.options, key):
            matches = [array for array in among if is_named(array, [name])]
            if matches:
                arrays.append(matches[0])
            elif name not in (ROWS, COLUMNS, ORDER):
                raise InputError(
                    f"{key} is {name!r}, but {self.source} has nothing of that name with a value "
                    f"for each spike or unit. {self.inventory()}"
                )
        return arrays

    def trial_arrays(self, among: Sequence[Array]) -> list[Array]:
        """Return the arrays that give the trial: those in `trial_from`, or else those so named."""
        return self.named_by("trial_from", among) or about(among, vocabulary.TRIAL)

    def inventory(self) -> str:
        """Return a sentence that lists the file's arrays."""
        return f"It holds {describe(self.contents.arrays) or 'nothing'}."

    def refusal(self, cause: str, *remedies: Remedy) -> InputError:
        """Return an error with the `cause`, the file's arrays, and a command for each remedy."""
        lines = [" ".join([cause, self.inventory(), *self.contents.notes])]
        for remedy in remedies:
            lines.append(f"{remedy.condition}:\n  {self.options.command(**remedy.keys)}")
        return InputError("\n".join(lines))

    def ignoring(self, *arrays: Array | str) -> dict[str, object]:
        """Return the keys of a remedy that adds `arrays` to what the user already ignores."""
        return {"ignore": (*self.options.ignore, *map(str, arrays))}


def by_group(arrays: Iterable[Array]) -> dict[ArrayPath, list[Array]]:
    """Sort arrays by the path of the group that they are in."""
    groups: dict[ArrayPath, list[Array]] = {}
    for array in arrays:
        groups.setdefault(array.path[:-1], []).append(array)
    return groups


def dotted(name: str) -> str:
    """Spell a user's path with dots: /units/times becomes units.times."""
    return name.strip("/").replace("/", ".")


def is_named(array: Array, wanted: Iterable[str]) -> bool:
    """Return whether one of `wanted` is the array's name, its path, or a group that it is in."""
    path = f"{array}.".replace("/", ".")
    return any(name in array.path or path.startswith(f"{dotted(name)}.") for name in wanted)


def about(arrays: Sequence[AnyArray], topics: Sequence[str]) -> list[AnyArray]:
    """Return the arrays named after one of `topics`, in the order of `topics`."""
    header = [array.name for array in arrays]
    return [arrays[index] for index in vocabulary.find(header, topics)]


def about_time(arrays: Sequence[AnyArray]) -> list[AnyArray]:
    """Return the arrays named like times, the likeliest to be spike times first."""
    header = [array.name for array in arrays]
    return [arrays[index] for index in vocabulary.find_times(header)]


def is_plain(array: Array) -> bool:
    """Return whether `array` is a vector of single values, as opposed to a matrix or cells."""
    return array.is_vector and not isinstance(array, Cells)


def describe(arrays: Sequence[Array]) -> str:
    """List the first few arrays with their shapes, for a message."""
    return first_few(f"{array} ({_describe_shape(array)})" for array in arrays)


def _describe_shape(array: Array) -> str:
    if not array.is_readable:
        return "pickled, so never loaded"
    shape = " × ".join(f"{length:,}" for length in array.shape) or "1"
    return f"{shape} cells" if isinstance(array, Cells) else shape


def read_side_table(key: str, file_name: str, advice: str) -> Table:
    """Read the table that the user names with `key`. `advice` is for a file that is not there."""
    path = Path(file_name)
    if not path.exists():
        raise InputError(f"{key} is {file_name!r}, which is not a file. {advice}")
    table = read_table(path)
    if not len(table):
        raise InputError(f"{path} has no rows. Check {key}.")
    return table
