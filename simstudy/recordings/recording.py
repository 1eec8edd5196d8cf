"""A recording, and the checks that spike times from every format go through."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.errors import InputError
from simstudy.recordings import clock, names
from simstudy.recordings.options import ReadOptions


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
    """

    units: tuple[str, ...]
    ticks: tuple[np.ndarray, ...]
    ticks_per_second: float
    n_rows: int | None = None
    notes: tuple[str, ...] = ()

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
        ends = [float(train[end]) for train in self.ticks if train.size for end in (0, -1)]
        return min(ends) / self.ticks_per_second, max(ends) / self.ticks_per_second


def as_vector(values: object, what: str) -> np.ndarray:
    """`values` in one dimension; a single row or column counts."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{what} is ragged. Give one value per spike.") from None
    if array.size and array.size != max(array.shape, default=1):
        raise InputError(f"{what} has shape {array.shape}. Give one value per spike.")
    return array.reshape(-1)


def as_times(values: object, what: str) -> np.ndarray:
    """`values` as a vector of finite real numbers."""
    times = as_vector(values, what)
    if times.size and times.dtype.kind not in "iuf":
        raise InputError(f"{what} must hold real numbers, not {times.dtype}. Give spike times.")
    if times.size and (bad := np.flatnonzero(~np.isfinite(times))).size:
        raise InputError(
            f"{what} has {times[bad[0]]} as spike {bad[0] + 1:,}. Times must be finite: remove "
            "such entries."
        )
    # A narrow float keeps its type, which tells binning how precise it is, unless it holds
    # whole numbers exactly.
    if times.dtype.kind == "f" and times.dtype.itemsize < 8:
        exact = 2 ** (np.finfo(times.dtype).nmant + 1)
        if not ((times == np.floor(times)) & (np.abs(times) < exact)).all():
            return times.astype(times.dtype.newbyteorder("="), copy=False)
    return times.astype(np.float64, copy=False)


def group_by_unit(source: str, times: object, ids: object) -> dict[str, np.ndarray]:
    """Each unit's times, from one time and one unit id per spike."""
    times = as_times(times, f"times in {source}")
    ids = as_vector(ids, f"ids in {source}")
    if len(times) != len(ids):
        raise InputError(
            f"{source} has {len(times):,} times but {len(ids):,} ids. Give one of each per spike."
        )
    if ids.dtype.kind not in "iufSUO":
        raise InputError(f"ids in {source} must be numbers or text, not {ids.dtype}.")
    distinct, codes = np.unique(
        ids.astype(str) if ids.dtype == object else ids, return_inverse=True
    )
    return group_by_code(source, times, codes, list(distinct))


def group_by_code(
    source: str, times: np.ndarray, codes: np.ndarray, ids: Sequence[object]
) -> dict[str, np.ndarray]:
    """Each unit's times, where spike k belongs to the unit `ids[codes[k]]`."""
    names.check_count(source, len(ids))
    # Sixteen bits hold the largest count of units, and numpy sorts them by radix.
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    parts = np.split(times[order], np.cumsum(np.bincount(codes, minlength=len(ids)))[:-1])
    trains: dict[str, np.ndarray] = {}
    for code, name in enumerate(names.spell(ids)):
        if names.is_missing(name):
            raise InputError(
                f"Spike {np.argmax(codes == code) + 1:,} in {source} has no unit ({name!r}). "
                "Give it one, or remove it."
            )
        trains[name] = np.append(trains[name], parts[code]) if name in trains else parts[code]
    return trains


def without_noise(
    trains: Mapping[str, np.ndarray], noise: set[str], why: str
) -> tuple[dict[str, np.ndarray], list[str]]:
    """The units that are not in `noise`, and a note on those that are."""
    dropped = sorted(noise & trains.keys(), key=names.natural_key)
    kept = {name: train for name, train in trains.items() if name not in noise}
    if not dropped:
        return kept, []
    spikes = names.counted(sum(len(trains[name]) for name in dropped), "spike")
    clusters = names.counted(len(dropped), "noise cluster")
    return kept, [f"Left out {clusters} ({why}) with {spikes}: {names.listing(dropped)}."]


def build_recording(
    source: str,
    trains: Mapping[str, object],
    options: ReadOptions,
    stated: clock.Stated | None = None,
    notes: Sequence[str] = (),
) -> Recording:
    """Check and sort the times of each unit in `trains`, and settle what they are measured in."""
    names.check_count(source, len(trains))
    units = sorted(trains, key=names.natural_key)
    ticks = [np.sort(as_times(trains[unit], f"Unit {unit} in {source}")) for unit in units]
    if not any(train.size for train in ticks):
        raise InputError(" ".join([f"{source} has no spikes. Check data.", *notes]))
    kept, per_second, on_time = clock.resolve(source, ticks, stated or clock.Stated(), options)
    all_notes = (*notes, *on_time, *_duplicates(units, kept), *_lookalikes(units))
    return Recording(tuple(units), tuple(kept), per_second, None, all_notes)


def count_duplicates(train: np.ndarray) -> int:
    """How many entries of the sorted `train` repeat the one before."""
    return int(np.count_nonzero(train[1:] == train[:-1]))


def _duplicates(units: Sequence[str], ticks: Sequence[np.ndarray]) -> list[str]:
    counts = dict(zip(units, map(count_duplicates, ticks), strict=True))
    if not any(counts.values()):
        return []
    total = names.counted(sum(counts.values()), "duplicate spike")
    where = names.listing(f"{count:,} in unit {unit}" for unit, count in counts.items() if count)
    return [f"The recording has {total} (same unit, same time), each counted once: {where}."]


def _lookalikes(units: Sequence[str]) -> list[str]:
    spellings = defaultdict(list)
    for unit in units:
        spellings[unit.casefold().lstrip("0")].append(unit)
    alike = [" and ".join(group) for group in spellings.values() if len(group) > 1]
    if not alike:
        return []
    return [
        "Names that differ only in letter case or leading zeros were kept as separate units: "
        f"{names.listing(alike)}."
    ]
