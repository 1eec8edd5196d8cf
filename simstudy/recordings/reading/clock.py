"""Time units and rounding: what a file's numbers mean, and which bin a time is in.

"Ticks" are times in the file's own unit, be that seconds, milliseconds or samples.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from simstudy._support.errors import InputError
from simstudy.recordings.reading.options import ReadOptions

TICKS_PER_SECOND = {"min": 1 / 60, "s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}

# A time this close below an edge is on it. That covers times printed with nine decimals, and
# differences such as 4000.043 - 4000.
EDGE_TOLERANCE_S = 0.5e-9
# The roundings between a written time and its bin number add up to less than this.
RELATIVE_TOLERANCE = 3 * 2.0**-52
# Five printed decimals at 30 kHz are up to 0.15 samples off.
SAMPLE_TOLERANCE = 0.2

# Past these, times without a unit are not taken for seconds. No neuron fires fast enough to bring
# a median interval under 3 ms, and few recordings have no unit above 0.2 Hz.
MAX_ASSUMED_SPAN_S = 24 * 3600
MAX_ASSUMED_INTERVAL_S = 3.0
MIN_INTERVALS = 10

# Sample numbers that jump by nearly the whole range of 32 bits have wrapped around.
RANGE_32_BITS = 2**32
MIN_WRAP = 0.99 * RANGE_32_BITS

UNIT_REMEDY = (
    "Set time_unit=ms, or time_unit=samples with sampling_rate in Hz, or time_unit=s if they "
    "really are seconds."
)


@dataclass(frozen=True)
class Stated:
    """What a file itself says about its times."""

    unit: str | None = None
    sampling_rate: float | None = None


class Resolved(NamedTuple):
    """Each unit's times as they should be kept, how many ticks make a second, and notes."""

    ticks: Sequence[np.ndarray]
    per_second: float
    notes: list[str]


def resolve(
    source: str, ticks: Sequence[np.ndarray], stated: Stated, options: ReadOptions
) -> Resolved:
    """Settle what each unit's sorted `ticks` are measured in, or refuse to guess.

    Times for which neither the file nor the user gives a unit are samples if they are whole and a
    sampling rate is known. Otherwise they are seconds, provided that they look like seconds.
    """
    _check_agreement(source, stated, options)
    unit = stated.unit or options.time_unit
    rate = stated.sampling_rate or options.sampling_rate
    _check_overflow(source, ticks)
    if unit is None and rate is not None and are_whole(ticks):
        note = f"Times are whole numbers and were read as samples at {rate:g} Hz."
        return Resolved(ticks, rate, [note])
    if unit == "samples":
        if rate is None:
            raise InputError(
                f"The times in {source} are sample numbers, and no sampling rate was found. "
                "Set sampling_rate in Hz."
            )
        return Resolved(ticks, rate, [])

    notes = []
    doubt = _why_not_seconds(ticks)
    if unit is None and doubt:
        raise InputError(
            f"The times in {source} look like milliseconds or samples, not seconds: {doubt}. "
            + UNIT_REMEDY
        )
    if stated.unit == "s" and doubt:
        notes.append(f"The file gives its times in seconds, but {doubt}. Check the export.")
    if rate is None:
        return Resolved(ticks, TICKS_PER_SECOND[unit or "s"], notes)
    return _round_to_samples(source, ticks, unit, rate, notes)


def _round_to_samples(
    source: str, ticks: Sequence[np.ndarray], unit: str | None, rate: float, notes: list[str]
) -> Resolved:
    """Turn times in `unit` into sample numbers if all fall on samples, and add to `notes`."""
    per_second = TICKS_PER_SECOND[unit or "s"]
    samples = [train.astype(np.float64) * (rate / per_second) for train in ticks]
    if all((np.abs(train - np.rint(train)) <= SAMPLE_TOLERANCE).all() for train in samples):
        note = f"Times in {unit or 's'} were rounded to the nearest sample at {rate:g} Hz."
        return Resolved([np.rint(train) for train in samples], rate, [*notes, note])
    if unit is None:
        raise InputError(
            f"sampling_rate is {rate:g}, but the times in {source} are neither whole sample "
            "numbers nor seconds that fall on samples. Set time_unit to s, ms or samples."
        )
    note = f"sampling_rate was not used: the times do not fall on samples at {rate:g} Hz."
    return Resolved(ticks, per_second, [*notes, note])


def presumed_per_second(ticks: np.ndarray, stated: Stated, options: ReadOptions) -> float:
    """Return how many of `ticks` make a second, provided that `resolve` accepts them later."""
    unit = stated.unit or options.time_unit
    rate = stated.sampling_rate or options.sampling_rate
    if unit == "samples" or (unit is None and are_whole([ticks])):
        return rate or 1.0
    return TICKS_PER_SECOND[unit or "s"]


def rows_per_second(source: str, options: ReadOptions) -> float:
    """Return how many rows of a raster make a second, which only the user can say."""
    if options.sampling_rate is not None:
        return options.sampling_rate
    if options.bin_ms is None:
        raise InputError(
            f"{source} is a raster, which does not say how long a row is. Set bin_ms or "
            "sampling_rate."
        )
    return 1000 / options.bin_ms


def first_and_last(ticks: Sequence[np.ndarray]) -> tuple[float, float]:
    """Return the earliest and the latest time in the units' sorted `ticks`."""
    trains = [train for train in ticks if train.size]
    return min(float(train[0]) for train in trains), max(float(train[-1]) for train in trains)


def _check_overflow(source: str, ticks: Sequence[np.ndarray]) -> None:
    """Refuse times at both ends of the range of 32 bits, since they have wrapped around."""
    first, last = first_and_last(ticks)
    spans_range = MIN_WRAP < last - first < RANGE_32_BITS
    fits_32_bits = -RANGE_32_BITS / 2 <= first < last < RANGE_32_BITS  # signed or unsigned
    if not (spans_range and fits_32_bits and are_whole(ticks)):
        return
    longest_gap = max(np.diff(train).max(initial=0) for train in ticks)
    if first < 0 or longest_gap > RANGE_32_BITS / 2:
        raise InputError(
            f"The times in {source} run from {first:.0f} to {last:.0f}, so they overflowed 32 "
            "bits and wrapped around. Export them again as 64-bit numbers."
        )


def _check_agreement(source: str, stated: Stated, options: ReadOptions) -> None:
    """Refuse a time_unit or sampling_rate that contradicts the file."""
    if stated.unit and options.time_unit not in (None, stated.unit):
        raise InputError(
            f"time_unit is {options.time_unit}, but {source} gives its times in {stated.unit}. "
            "Leave time_unit out."
        )
    user_rate = options.sampling_rate
    file_rate = stated.sampling_rate
    if user_rate and file_rate and not math.isclose(user_rate, file_rate):
        raise InputError(
            f"sampling_rate is {user_rate:.12g}, but {source} says {file_rate:.12g} Hz. "
            "Leave sampling_rate out, or correct the file."
        )


def are_whole(ticks: Iterable[np.ndarray]) -> bool:
    """Return whether all times are whole numbers."""
    return all(train.dtype.kind != "f" or (train == np.floor(train)).all() for train in ticks)


def _why_not_seconds(ticks: Sequence[np.ndarray]) -> str | None:
    """Return a reason to doubt that the times are in seconds, or None."""
    trains = [train.astype(np.float64, copy=False) for train in ticks if train.size]
    first, last = first_and_last(trains)
    if last - first > MAX_ASSUMED_SPAN_S:
        return f"they run from {first:.10g} to {last:.10g}, which as seconds is over a day"
    if are_whole(trains) and (first or last):
        return "they are all whole numbers"
    intervals = np.concatenate([np.diff(train) for train in trains])
    intervals = intervals[intervals > 0]
    if len(intervals) >= MIN_INTERVALS:
        median = np.median(intervals)
        if median > MAX_ASSUMED_INTERVAL_S:
            return f"the median interval between a unit's spikes is {median:.4g}"
    return None


def tolerance_s(ticks: np.ndarray, per_second: float, origin_s: float = 0.0) -> np.ndarray:
    """Return how many seconds below a bin's edge each time may lie and still be on it."""
    size = np.abs(ticks.astype(np.float64)) / per_second + abs(origin_s)
    tolerance = EDGE_TOLERANCE_S + RELATIVE_TOLERANCE * size
    if ticks.dtype.kind == "f" and ticks.dtype.itemsize < 8:
        # A float32 stands for every time that rounds to it, so for an edge up to half a step above.
        step = np.nextafter(ticks, ticks.dtype.type(np.inf)).astype(np.float64) - ticks
        tolerance += step / (2 * per_second)
    return tolerance


def bin_numbers(
    ticks: np.ndarray, per_second: float, bin_ms: float, origin_s: float = 0.0
) -> np.ndarray:
    """Return floor((time - origin) / bin), with a time on an edge in the bin that starts there.

    The result is float64, so that the caller can refuse absurd times before they overflow.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        elapsed = ticks.astype(np.float64) / per_second - origin_s
        return np.floor((elapsed + tolerance_s(ticks, per_second, origin_s)) / (bin_ms / 1000))


def bins_before(stop_s: float, bin_ms: float, origin_s: float = 0.0) -> float:
    """Count the bins from the origin that start before `stop_s`: ceil((stop - origin) / bin)."""
    return -float(bin_numbers(np.array([-stop_s]), 1.0, bin_ms, -origin_s)[0])


def edge_s(number: int, bin_ms: float) -> float:
    """Return the time at which bin `number` starts: 0.043, not 0.043000000000000003."""
    return float(number * Fraction(repr(bin_ms)) / 1000)
