"""A recording, and the checks that spike times from every format go through."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy._support.wording import counted, first_few
from simstudy.recordings.reading import clock
from simstudy.recordings.reading.options import ReadOptions

RASTER_REMEDY = (
    "A raster holds only 0 and 1, with a row per bin and a column per unit. For spike times, "
    "give a table with the header time,unit, or a column of times per unit."
)


@dataclass(frozen=True, eq=False)
class Recording:
    """Spike times of named units.

    Attributes
    ----------
    units
        The units' own names, in natural order.
    ticks
        Each unit's sorted times, duplicates included, in the file's own unit and precision.
    ticks_per_second
        1 for seconds, 1000 for milliseconds, or the sampling rate.
    n_rows
        The length of a raster, whose ticks are row numbers. None for spike times.
    notes
        Sentences for the report on what was left out, assumed or found odd.
    observed
        By unit, the intervals in seconds outside which nothing is known of it. A unit without an
        entry was observed throughout.
    electrodes
        By unit, its electrode group, where that is known.
    """

    units: tuple[str, ...]
    ticks: tuple[np.ndarray, ...]
    ticks_per_second: float
    n_rows: int | None = None
    notes: tuple[str, ...] = ()
    observed: Mapping[str, np.ndarray] = field(default_factory=dict)
    electrodes: Mapping[str, str] = field(default_factory=dict)

    @property
    def times(self) -> tuple[np.ndarray, ...]:
        """Each unit's sorted spike times in seconds."""
        return tuple(train.astype(np.float64) / self.ticks_per_second for train in self.ticks)

    @property
    def n_spikes(self) -> int:
        return sum(map(len, self.ticks))

    @property
    def span_s(self) -> tuple[float, float]:
        """The times of the first and last spike, or of a raster's start and end."""
        if self.n_rows is not None:
            return 0.0, self.n_rows / self.ticks_per_second
        first, last = clock.first_and_last(self.ticks)
        return first / self.ticks_per_second, last / self.ticks_per_second


def as_vector(values: object, what: str) -> np.ndarray:
    """Return `values` as a 1-D array; a single row or column will do. Errors call it `what`."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{what} is ragged. Give one value per spike.") from None
    if array.size and array.size != max(array.shape, default=1):
        raise InputError(f"{what} has shape {array.shape}. Give one value per spike.")
    return array.reshape(-1)


def as_times(values: object, what: str) -> np.ndarray:
    """Return `values` as a vector of finite floats. Errors call it `what`."""
    times = as_vector(values, what)
    if not times.size:
        return np.empty(0)
    if times.dtype.kind not in "iuf":
        kind = "text" if times.dtype.kind in "SU" else times.dtype
        raise InputError(f"{what} must hold real numbers, not {kind}. Give spike times.")
    not_finite = np.flatnonzero(~np.isfinite(times))
    if not_finite.size:
        spike = not_finite[0]
        raise InputError(
            f"{what} has {times[spike]} as spike {spike + 1:,}. Times must be finite: remove "
            "such entries."
        )
    # A narrow float keeps its type, which tells binning how precise it is, unless it holds
    # whole numbers exactly.
    if times.dtype.kind == "f" and times.dtype.itemsize < 8:
        exact_below = 2 ** (np.finfo(times.dtype).nmant + 1)
        if not ((times == np.floor(times)) & (np.abs(times) < exact_below)).all():
            return times.astype(times.dtype.newbyteorder("="), copy=False)
    return times.astype(np.float64, copy=False)


def is_binary(array: np.ndarray) -> bool:
    """Return whether `array` holds only the numbers 0 and 1."""
    return array.dtype.kind in "biuf" and bool(((array == 0) | (array == 1)).all())


def split_by_code(times: np.ndarray, codes: np.ndarray, count: int) -> list[np.ndarray]:
    """Return the times under each of the codes 0 to `count` - 1, in the order that they have.

    `count` is at most `names.MAX_UNITS`.
    """
    # Sixteen bits hold the largest count of units, and numpy sorts them by radix.
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    return np.split(times[order], np.cumsum(np.bincount(codes, minlength=count))[:-1])


def build_recording(
    source: str,
    trains: Mapping[str, np.ndarray],
    *,
    options: ReadOptions,
    stated: clock.Stated,
    notes: Sequence[str],
    n_rows: int | None,
) -> Recording:
    """Sort the times of each unit in `trains`, and settle what they are measured in."""
    names.check_count(source, len(trains))
    units = sorted(trains, key=names.natural_key)
    ticks = [np.sort(trains[unit]) for unit in units]
    if not any(train.size for train in ticks):
        raise InputError(" ".join([f"{source} has no spikes. Check data.", *notes]))
    if n_rows is not None:
        options = ReadOptions()  # `stated` has the rate of a raster's rows, and no key changes it
    resolved = clock.resolve(source, ticks, stated, options)
    return Recording(
        units=tuple(units),
        ticks=tuple(resolved.ticks),
        ticks_per_second=resolved.per_second,
        n_rows=n_rows,
        notes=(
            *notes,
            *resolved.notes,
            *_duplicate_notes(units, resolved.ticks),
            *_lookalike_notes(units),
        ),
    )


def count_duplicates(train: np.ndarray) -> int:
    """Count the entries of the sorted `train` that repeat the one before."""
    return int(np.count_nonzero(train[1:] == train[:-1]))


def _duplicate_notes(units: Sequence[str], ticks: Sequence[np.ndarray]) -> list[str]:
    """Return a note if a unit has two spikes at the same time."""
    counts = dict(zip(units, map(count_duplicates, ticks), strict=True))
    if not any(counts.values()):
        return []
    total = counted(sum(counts.values()), "duplicate spike")
    where = first_few(f"{count:,} in unit {unit}" for unit, count in counts.items() if count)
    return [f"The recording has {total} (same unit, same time), each counted once: {where}."]


def _lookalike_notes(units: Sequence[str]) -> list[str]:
    """Return a note if two names may mean the same unit, such as 7 and 07."""
    spellings = defaultdict(list)
    for unit in units:
        spellings[unit.casefold().lstrip("0")].append(unit)
    alike = [" and ".join(group) for group in spellings.values() if len(group) > 1]
    if not alike:
        return []
    return [
        "Names that differ only in letter case or leading zeros were kept as separate units: "
        f"{first_few(alike)}."
    ]
