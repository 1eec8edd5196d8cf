"""From spike times to the bins in which each unit fired."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simstudy._support import checks, intervals
from simstudy._support.errors import InputError
from simstudy._support.wording import counted, first_few
from simstudy.methods.trains import ON_EDGE, SpikeTrains, without_repeats
from simstudy.recordings.reading import clock
from simstudy.recordings.reading.options import check_bin_ms
from simstudy.recordings.reading.recording import Recording, count_duplicates

MAX_BINS = 5 * 10**9
MAX_BIN_NUMBER = 2**53  # from here on, a float64 skips whole numbers
FAR_S = 1e18  # stands in for the infinite end of an interval
# A pause of all units may be a break in the recording if it lasts this many seconds, and this share
# of the observed time.
PAUSE_S = 5.0
PAUSE_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Binned(SpikeTrains):
    """A window of a recording, in bins.

    Attributes
    ----------
    start_s
        The time at which bin 0 starts, on the recording's clock.
    n_spikes, n_duplicates, n_shared
        For each unit: the spikes read in the window, those that repeat another's time, and
        the others that fell in a bin already taken. The first less the other two is the
        length of its train.
    """

    units: tuple[str, ...]
    start_s: float
    n_spikes: tuple[int, ...]
    n_duplicates: tuple[int, ...]
    n_shared: tuple[int, ...]
    notes: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return clock.edge_s(self.n_bins, self.bin_ms)

    @property
    def observed_s(self) -> np.ndarray:
        """The seconds for which each unit was observed."""
        n_observed = [self.n_observed(unit) for unit in range(len(self))]
        return np.array([clock.edge_s(n_bins, self.bin_ms) for n_bins in n_observed])


@dataclass(frozen=True, kw_only=True)
class _Window:
    """The bins that are kept of a recording."""

    bin_ms: float
    origin_s: float  # where bins are counted from
    first: int  # the number of the window's first bin, counted from there
    n_bins: int
    stop_s: float | None  # as the user gave it

    @property
    def start_s(self) -> float:
        return self.origin_s + clock.edge_s(self.first, self.bin_ms)


class _UnitSpikes(NamedTuple):
    """One unit's spikes in the window."""

    ticks: np.ndarray
    bins: np.ndarray  # of each spike, counted from the window's first
    n_duplicates: int


def bin_recording(
    recording: Recording,
    bin_ms: float,
    *,
    units: Sequence[str] | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
    min_rate_hz: float = 0.0,
    max_bins: int | None = None,
    n_units: int | None = None,
) -> Binned:
    """Bin the spikes in [`start_s`, `stop_s`).

    Parameters
    ----------
    recording
        From `read_recording` or `recording_from_object`.
    bin_ms
        The width of a bin. Edges are its multiples from `start_s`, or else from time 0.
    units
        The units to keep, in the order wanted. By default all.
    start_s, stop_s
        The window on the recording's own clock. By default it runs from the bin of the first
        spike to that of the last, whichever units are kept, or over all rows of a raster.
    min_rate_hz
        Units that fire more slowly in the window are left out.
    max_bins, n_units
        The window ends after so many bins, and only so many of the most active units are kept.

    Returns
    -------
    Binned
        Each kept unit's bins with a spike, and notes on what was left out or found odd.
    """
    bin_ms = check_bin_ms(bin_ms)
    min_rate_hz = checks.number("min_rate_hz", min_rate_hz, 0, closed=True)
    start_s = None if start_s is None else checks.number("start_s", start_s)
    stop_s = None if stop_s is None else checks.number("stop_s", stop_s)

    notes = [*recording.notes, *_check_raster(recording, bin_ms, start_s, stop_s)]
    recording = _drop_unobserved_spikes(recording, notes)
    chosen = _choose_units(recording, units)
    window = _find_window(recording, bin_ms, start_s, stop_s)
    if max_bins is not None:
        window = replace(window, n_bins=min(window.n_bins, max_bins))

    per_second = recording.ticks_per_second
    spikes = {unit: _cut(ticks, per_second, window) for unit, ticks in chosen.items()}
    trains = [unit_spikes.ticks for unit_spikes in spikes.values() if unit_spikes.ticks.size]
    if not trains:
        raise _empty_window_error(recording, start_s, stop_s, units_chosen=units is not None)
    notes += _check_precision(trains, per_second, bin_ms)

    observed = _observed_bins(recording, window)
    rates_hz = _rates_hz(spikes, observed, bin_ms, notes)
    kept = _fast_enough(rates_hz, min_rate_hz, notes)
    if n_units is not None and len(kept) > n_units:
        kept = _most_active(kept, rates_hz, n_units, notes)

    binned = _assemble(recording, window, {unit: spikes[unit] for unit in kept}, observed)
    notes += _shared_bin_notes(binned)
    notes += _gap_notes(binned)
    notes += _silent_and_identical_notes(binned)
    notes += _pause_notes(binned)
    return replace(binned, notes=tuple(notes))


def _rates_hz(
    spikes: Mapping[str, _UnitSpikes],
    observed: Mapping[str, np.ndarray],
    bin_ms: float,
    notes: list[str],
) -> dict[str, float]:
    """Return the rate of each unit that was observed in the window, and note the others."""
    rates_hz = {}
    unobserved = []
    for unit, unit_spikes in spikes.items():
        if len(observed[unit]):
            seconds = clock.edge_s(int(intervals.length(observed[unit])), bin_ms)
            rates_hz[unit] = (len(unit_spikes.ticks) - unit_spikes.n_duplicates) / seconds
        else:
            unobserved.append(unit)
    if unobserved:
        notes.append(f"Left out units not observed in the window: {first_few(unobserved)}.")
    return rates_hz


def _fast_enough(rates_hz: Mapping[str, float], min_rate_hz: float, notes: list[str]) -> list[str]:
    """Return the units that fire at `min_rate_hz` or more, and note the others."""
    kept = [unit for unit, rate in rates_hz.items() if rate >= min_rate_hz]
    if not kept:
        raise InputError(
            f"min_rate_hz={min_rate_hz:g} leaves no unit: the fastest fires at "
            f"{max(rates_hz.values()):.3g} Hz. Lower min_rate_hz."
        )
    if slow := [unit for unit, rate in rates_hz.items() if rate < min_rate_hz]:
        notes.append(
            f"Left out {counted(len(slow), 'unit')} below min_rate_hz={min_rate_hz:g}: "
            f"{first_few(slow)}."
        )
    return kept


def _most_active(
    units: Sequence[str], rates_hz: Mapping[str, float], n_units: int, notes: list[str]
) -> list[str]:
    """Return the `n_units` fastest of `units`, in their own order, and note which they are."""
    fastest = sorted(units, key=lambda unit: -rates_hz[unit])[:n_units]
    kept = [unit for unit in units if unit in fastest]
    notes.append(f"Kept the {n_units} most active of {len(units)} units: {first_few(kept)}.")
    return kept


def _assemble(
    recording: Recording,
    window: _Window,
    spikes: Mapping[str, _UnitSpikes],
    observed: Mapping[str, np.ndarray],
) -> Binned:
    """Return the binned trains of the units in `spikes`, as yet without notes."""
    units = tuple(spikes)
    kept = list(spikes.values())
    has_gaps = any(observed[unit].tolist() != [[0, window.n_bins]] for unit in units)
    electrodes = None
    if recording.electrodes:
        electrodes = tuple(recording.electrodes.get(unit, "") for unit in units)
    return Binned(
        units=units,
        trains=tuple(without_repeats(unit.bins) for unit in kept),
        n_bins=window.n_bins,
        bin_ms=window.bin_ms,
        observed=tuple(observed[unit] for unit in units) if has_gaps else None,
        electrodes=electrodes,
        times_ms=tuple(_times_ms(unit, recording.ticks_per_second, window) for unit in kept),
        start_s=window.start_s,
        n_spikes=tuple(len(unit.bins) for unit in kept),
        n_duplicates=tuple(unit.n_duplicates for unit in kept),
        n_shared=tuple(count_duplicates(unit.bins) - unit.n_duplicates for unit in kept),
    )


def _drop_unobserved_spikes(recording: Recording, notes: list[str]) -> Recording:
    """Return the recording without spikes outside the observed intervals, and note how many."""
    ticks = dict(zip(recording.units, recording.ticks, strict=True))
    per_second = recording.ticks_per_second
    for unit, pairs in recording.observed.items():
        train = ticks[unit]
        times = train.astype(np.float64) / per_second + clock.tolerance_s(train, per_second)
        ticks[unit] = train[intervals.locate(pairs, times) >= 0]
    kept = replace(recording, ticks=tuple(ticks.values()))
    if not kept.n_spikes:
        raise InputError(
            f"No spike lies in the observed intervals. {_span_sentence(recording)} Give "
            "observed in seconds on that clock, or leave out the file's own with ignore."
        )
    if n_lost := recording.n_spikes - kept.n_spikes:
        notes.append(f"Left out {counted(n_lost, 'spike')} outside the observed intervals.")
    return kept


def _observed_bins(recording: Recording, window: _Window) -> dict[str, np.ndarray]:
    """Return each unit's observed bins, as rows of [start, stop).

    A bin counts if any part of it was observed.
    """
    observed = dict.fromkeys(recording.units, np.array([[0, window.n_bins]]))
    for unit, pairs in recording.observed.items():
        pairs = pairs.clip(-FAR_S, FAR_S)
        starts = clock.bin_numbers(pairs[:, 0], 1.0, window.bin_ms, window.origin_s)
        # Stops are rounded up: ceil(x) = -floor(-x).
        stops = -clock.bin_numbers(-pairs[:, 1], 1.0, window.bin_ms, -window.origin_s)
        # A gap within one bin still cuts the history.
        starts[1:] = np.maximum(starts[1:], stops[:-1])
        bins = (np.c_[starts, stops] - window.first).clip(0, window.n_bins)
        observed[unit] = intervals.nonempty(bins.astype(np.int64))
    return observed


def _choose_units(recording: Recording, units: Sequence[str] | None) -> dict[str, np.ndarray]:
    """Return the ticks of `units`, in that order, or of all units if that is None."""
    trains = dict(zip(recording.units, recording.ticks, strict=True))
    if units is None:
        return trains
    wanted = [str(units)] if np.isscalar(units) else [str(unit) for unit in units]
    if not wanted:
        raise InputError("units is empty. Name at least one unit, or leave units out.")
    if unknown := [unit for unit in wanted if unit not in trains]:
        raise InputError(
            f"units names {first_few(unknown)}, which the recording does not have. "
            f"Its units are {first_few(trains)}."
        )
    if len(set(wanted)) < len(wanted):
        twice = next(unit for unit in wanted if wanted.count(unit) > 1)
        raise InputError(f"units names {twice} twice. Name each unit once.")
    return {unit: trains[unit] for unit in wanted}


def _check_raster(
    recording: Recording, bin_ms: float, start_s: float | None, stop_s: float | None
) -> list[str]:
    """Refuse bins or a window that a raster cannot give, and return notes on an uneven fit."""
    if recording.n_rows is None:
        return []
    row_ms = 1000 / recording.ticks_per_second
    _, end_s = recording.span_s
    rows_per_bin = bin_ms / row_ms
    if rows_per_bin < 1 - 1e-5:
        raise InputError(
            f"bin_ms is {bin_ms:g}, but the raster's rows are {row_ms:g} ms long and cannot be "
            "divided. Use a multiple of that."
        )
    if start_s is not None and start_s < 0:
        raise InputError(f"start_s is {start_s:g}, but a raster starts at 0. Use 0 or more.")
    notes = []
    if not math.isclose(rows_per_bin, round(rows_per_bin)):
        notes.append(
            f"bin_ms is not a multiple of the raster's {row_ms:g} ms rows, so bins cover unequal "
            "numbers of rows."
        )
    if stop_s is not None and stop_s > end_s and not math.isclose(stop_s, end_s):
        notes.append(f"The raster ends at {end_s:.10g} s, before stop_s, and so does the window.")
    return notes


def _find_window(
    recording: Recording, bin_ms: float, start_s: float | None, stop_s: float | None
) -> _Window:
    """Return the window from `start_s` to `stop_s`, which default to the recording's ends."""
    origin_s = start_s or 0.0
    # The window is the bins from `first` up to, but not including, `after`.
    if recording.n_rows is None:
        end_bins = [
            clock.bin_numbers(train[[0, -1]], recording.ticks_per_second, bin_ms, origin_s)
            for train in recording.ticks
            if train.size
        ]
        first = float(np.min(end_bins)) if start_s is None else 0.0
        if stop_s is None:
            after = float(np.max(end_bins)) + 1
        else:
            after = clock.bins_before(stop_s, bin_ms, origin_s)
    else:
        _, end_s = recording.span_s
        if stop_s is not None:
            end_s = min(end_s, stop_s)
        first = 0.0
        after = clock.bins_before(end_s, bin_ms, origin_s)

    if after <= first and abs(first) < MAX_BIN_NUMBER:
        raise _empty_window_error(recording, start_s, stop_s, units_chosen=False)
    # Written with `not`, so that a length of NaN is refused too.
    if not after - first <= MAX_BINS or abs(first) >= MAX_BIN_NUMBER:
        raise InputError(
            f"At bin_ms={bin_ms:g} the window reaches bin {after:.3g} from bin {first:.3g}, and "
            f"the limit is {MAX_BINS:,} bins. {_span_sentence(recording)} Check time_unit and "
            "sampling_rate, or use a larger bin_ms, or a shorter window with start_s and stop_s."
        )
    return _Window(
        bin_ms=bin_ms, origin_s=origin_s, first=int(first), n_bins=int(after - first), stop_s=stop_s
    )


def _cut(ticks: np.ndarray, per_second: float, window: _Window) -> _UnitSpikes:
    """Return those of a unit's spikes that lie in `window`."""
    bins = clock.bin_numbers(ticks, per_second, window.bin_ms, window.origin_s) - window.first
    inside = (bins >= 0) & (bins < window.n_bins)
    if window.stop_s is not None:
        # The stop may fall within the last bin.
        inside &= clock.bin_numbers(ticks, per_second, window.bin_ms, window.stop_s) < 0
    ticks = ticks[inside]
    return _UnitSpikes(ticks, bins[inside].astype(np.int64), count_duplicates(ticks))


def _times_ms(spikes: _UnitSpikes, per_second: float, window: _Window) -> np.ndarray:
    """Return the distinct spike times in milliseconds from the start of the window."""
    times = (spikes.ticks.astype(np.float64) / per_second - window.start_s) * 1000
    # A rounding error must not leave a time outside its bin.
    earliest = spikes.bins * window.bin_ms
    latest = (spikes.bins + 1 - 2 * ON_EDGE) * window.bin_ms
    return without_repeats(times.clip(earliest, latest))


def _span_sentence(recording: Recording) -> str:
    first, last = recording.span_s
    return f"The recording runs from {first:.10g} s to {last:.10g} s."


def _empty_window_error(
    recording: Recording, start_s: float | None, stop_s: float | None, *, units_chosen: bool
) -> InputError:
    start = "the start" if start_s is None else f"start_s={start_s:.10g}"
    stop = "the end" if stop_s is None else f"stop_s={stop_s:.10g}"
    spikes = "spikes"
    remedy = "Set start_s and a later stop_s on that clock"
    if units_chosen:
        spikes += " of the chosen units"
        remedy += ", or choose other units"
    return InputError(
        f"There are no {spikes} from {start} to {stop}. {_span_sentence(recording)} {remedy}."
    )


def _check_precision(trains: Sequence[np.ndarray], per_second: float, bin_ms: float) -> list[str]:
    """Refuse times stored more coarsely than a bin, and return a note if they come close."""
    # The tolerance is half of the step between two numbers, and is largest at an end of a train.
    half_step_s = max(clock.tolerance_s(train[[0, -1]], per_second).max() for train in trains)
    step_ms = 2000 * half_step_s
    problem = f"The file's number type holds these times only to about {step_ms:.2g} ms"
    if step_ms > bin_ms:
        raise InputError(
            f"{problem}, which is more than bin_ms={bin_ms:g}. Use a larger bin_ms, or export the "
            "times again as float64 or sample numbers, counted from the start of the recording."
        )
    if step_ms > bin_ms / 10:
        return [f"{problem}, so a spike just before an edge may be in the next bin."]
    return []


def _shared_bin_notes(binned: Binned) -> list[str]:
    """Return a note if spikes of one unit fell in the same bin."""
    n_shared = sum(binned.n_shared)
    if not n_shared:
        return []
    counts = zip(binned.units, binned.n_shared, strict=True)
    where = first_few(f"{count:,} in unit {unit}" for unit, count in counts if count)
    return [
        f"{n_shared:,} of {counted(sum(binned.n_spikes), 'spike')} shared a bin with an "
        f"earlier spike of the same unit, and a bin counts once: {where}."
    ]


def _gap_notes(binned: Binned) -> list[str]:
    """Return a note if units were not observed throughout the window."""
    if binned.observed is None:
        return []
    shortest = binned.observed_s.min()
    longest = binned.observed_s.max()
    seconds = f"{shortest:.6g} to {longest:.6g}" if shortest < longest else f"{longest:.6g}"
    return [
        f"Units were observed for {seconds} s of the window's {binned.duration_s:.6g} s. Rates "
        "and fits use only that time."
    ]


def _silent_and_identical_notes(binned: Binned) -> list[str]:
    """Return notes on units that never fire, and on units that fire in the same bins."""
    silent = []
    units_by_train = defaultdict(list)
    for unit, train in zip(binned.units, binned.trains, strict=True):
        if train.size:
            units_by_train[hashlib.sha256(train.tobytes()).digest()].append(unit)
        else:
            silent.append(unit)
    notes = []
    if silent:
        notes.append(f"Silent units, with no spike in the window: {first_few(silent)}.")
    for units in units_by_train.values():
        if len(units) > 1:
            notes.append(
                f"Units {first_few(units)} are identical: they fire in the same bins, so their "
                "effects cannot be told apart."
            )
    return notes


def _pause_notes(binned: Binned) -> list[str]:
    """Return a note if no unit fires for so long that the recording may have a break."""
    observed = binned.any_observed()
    # A pause lies between two marks: bins with a spike, or just outside an observed interval.
    marks = np.sort(np.concatenate([observed[:, 0] - 1, observed[:, 1], *binned.trains]))
    is_observed = intervals.locate(observed, marks[:-1] + 1) >= 0
    longest = np.argmax(np.where(is_observed, np.diff(marks), 0))
    start = clock.edge_s(int(marks[longest] + 1), binned.bin_ms)
    stop = clock.edge_s(int(marks[longest + 1]), binned.bin_ms)
    if stop - start < max(PAUSE_S, PAUSE_SHARE * binned.observed_s.max()):
        return []
    return [
        f"No unit fires from {binned.start_s + start:.10g} s to {binned.start_s + stop:.10g} s. "
        "If nothing was recorded then, leave it out with observed, or start_s and stop_s: a "
        "common silence looks like excitation."
    ]
