"""From spike times to the bins in which each unit fired."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simstudy._support import checks, intervals
from simstudy._support.errors import InputError
from simstudy._support.wording import counted, first_few
from simstudy.methods.trains import ON_EDGE, SpikeTrains
from simstudy.recordings.reading import clock
from simstudy.recordings.reading.options import check_bin_ms
from simstudy.recordings.reading.recording import Recording, count_duplicates

MAX_BINS = 5 * 10**9
# A pause of all units that is this long, in both senses, may be a break in the recording.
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
        """For how long each unit was observed."""
        return np.array([clock.edge_s(self.n_observed(u), self.bin_ms) for u in range(len(self))])


@dataclass(frozen=True)
class _Window:
    origin_s: float  # where bins are counted from
    first: int  # the number of the window's first bin, counted from there
    n_bins: int
    stop_s: float | None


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
        From `read_recording`, `recording_from_arrays` or `recording_from_raster`.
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
    """
    bin_ms = check_bin_ms(bin_ms)
    min_rate_hz = checks.number("min_rate_hz", min_rate_hz, 0, closed=True)
    start_s = None if start_s is None else checks.number("start_s", start_s)
    stop_s = None if stop_s is None else checks.number("stop_s", stop_s)
    notes = [*recording.notes, *_check_raster(recording, bin_ms, start_s, stop_s)]
    recording, on_gaps = _without_unobserved(recording)
    chosen, notes = _choose(recording, units), notes + on_gaps
    window = _find_window(recording, bin_ms, start_s, stop_s)
    if max_bins is not None:
        window = replace(window, n_bins=min(window.n_bins, max_bins))

    inside = {unit: _cut(train, recording, bin_ms, window) for unit, train in chosen.items()}
    if not any(ticks.size for ticks, _ in inside.values()):
        raise _empty_window(recording, start_s, stop_s, units is not None)
    notes += _check_precision([ticks for ticks, _ in inside.values()], recording, bin_ms)

    seen = _observed_bins(recording, bin_ms, window)
    if unseen := [unit for unit in inside if not len(seen[unit])]:
        notes.append(f"Left out units not observed in the window: {first_few(unseen)}.")
    seconds = {u: clock.edge_s(int(intervals.length(seen[u])), bin_ms) for u in inside}
    duplicates = {unit: count_duplicates(ticks) for unit, (ticks, _) in inside.items()}
    rates = {
        unit: (len(inside[unit][0]) - duplicates[unit]) / s for unit, s in seconds.items() if s
    }
    kept = [unit for unit, rate in rates.items() if rate >= min_rate_hz]
    if not kept:
        raise InputError(
            f"min_rate_hz={min_rate_hz:g} leaves no unit: the fastest fires at "
            f"{max(rates.values()):.3g} Hz. Lower min_rate_hz."
        )
    if slow := [unit for unit, rate in rates.items() if rate < min_rate_hz]:
        notes.append(
            f"Left out {counted(len(slow), 'unit')} below min_rate_hz={min_rate_hz:g}: "
            f"{first_few(slow)}."
        )
    if n_units is not None and len(kept) > n_units:
        active = sorted(kept, key=lambda unit: -rates[unit])[:n_units]
        kept, among = [unit for unit in kept if unit in active], len(kept)
        notes.append(f"Kept the {n_units} most active of {among} units: {first_few(kept)}.")

    bins = {unit: inside[unit][1] for unit in kept}
    has_gaps = any(seen[unit].tolist() != [[0, window.n_bins]] for unit in kept)
    first_s = window.origin_s + clock.edge_s(window.first, bin_ms)
    binned = Binned(
        units=tuple(kept),
        trains=tuple(train[np.diff(train, prepend=-1) > 0] for train in bins.values()),
        n_bins=window.n_bins,
        bin_ms=bin_ms,
        observed=tuple(seen[unit] for unit in kept) if has_gaps else None,
        electrodes=tuple(recording.electrodes.get(unit, "") for unit in kept)
        if recording.electrodes
        else None,
        times_ms=tuple(
            _times_ms(*inside[unit], recording.ticks_per_second, first_s, bin_ms) for unit in kept
        ),
        start_s=first_s,
        n_spikes=tuple(map(len, bins.values())),
        n_duplicates=tuple(duplicates[unit] for unit in kept),
        n_shared=tuple(count_duplicates(bins[unit]) - duplicates[unit] for unit in kept),
    )
    return replace(binned, notes=(*notes, *_describe(binned), *_describe_pause(binned)))


def _without_unobserved(recording: Recording) -> tuple[Recording, list[str]]:
    ticks, rate = (
        dict(zip(recording.units, recording.ticks, strict=True)),
        recording.ticks_per_second,
    )
    for unit, pairs in recording.observed.items():
        times = ticks[unit].astype(np.float64) / rate + clock.tolerance_s(ticks[unit], rate)
        ticks[unit] = ticks[unit][intervals.locate(pairs, times) >= 0]
    kept = replace(recording, ticks=tuple(ticks.values()))
    if not kept.n_spikes:
        raise InputError(
            f"No spike lies in the observed intervals. {_span(recording)} Give observed in "
            "seconds on that clock, or leave out the file's own with ignore."
        )
    lost = recording.n_spikes - kept.n_spikes
    note = f"Left out {counted(lost, 'spike')} outside the observed intervals."
    return kept, [note] * bool(lost)


def _observed_bins(recording: Recording, bin_ms: float, window: _Window) -> dict[str, np.ndarray]:
    """Each unit's rows of [start, stop). A bin counts if any part of it was observed."""
    seen = dict.fromkeys(recording.units, np.array([[0, window.n_bins]]))
    for unit, pairs in recording.observed.items():
        pairs = pairs.clip(-1e18, 1e18)
        starts = clock.bin_numbers(pairs[:, 0], 1.0, bin_ms, window.origin_s)
        stops = -clock.bin_numbers(-pairs[:, 1], 1.0, bin_ms, -window.origin_s)
        # A gap within one bin still cuts the history.
        starts[1:] = np.maximum(starts[1:], stops[:-1])
        bins = (np.c_[starts, stops] - window.first).clip(0, window.n_bins)
        seen[unit] = intervals.nonempty(bins.astype(np.int64))
    return seen


def _choose(recording: Recording, units: Sequence[str] | None) -> dict[str, np.ndarray]:
    trains = dict(zip(recording.units, recording.ticks, strict=True))
    if units is None:
        return trains
    wanted = [str(unit) for unit in ([units] if np.isscalar(units) else units)]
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
    if recording.n_rows is None:
        return []
    row_ms, end_s = 1000 / recording.ticks_per_second, recording.span_s[1]
    rows = bin_ms / row_ms
    if rows < 1 - 1e-5:
        raise InputError(
            f"bin_ms is {bin_ms:g}, but the raster's rows are {row_ms:g} ms long and cannot be "
            "divided. Use a multiple of that."
        )
    if start_s is not None and start_s < 0:
        raise InputError(f"start_s is {start_s:g}, but a raster starts at 0. Use 0 or more.")
    notes = []
    if not math.isclose(rows, round(rows)):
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
    origin_s, end_s = start_s or 0.0, stop_s
    if recording.n_rows is None:
        ends = np.array(
            [
                clock.bin_numbers(train[[0, -1]], recording.ticks_per_second, bin_ms, origin_s)
                for train in recording.ticks
                if train.size
            ]
        )
        first, after = float(ends.min()) if start_s is None else 0.0, float(ends.max()) + 1
    else:
        first = after = 0.0
        end_s = min(recording.span_s[1], math.inf if stop_s is None else stop_s)
    if end_s is not None:
        after = clock.bins_before(end_s, bin_ms, origin_s)
    if after <= first and abs(first) < 2**53:
        raise _empty_window(recording, start_s, stop_s, False)
    if not after - first <= MAX_BINS or abs(first) >= 2**53:
        raise InputError(
            f"At bin_ms={bin_ms:g} the window reaches bin {after:.3g} from bin {first:.3g}, and "
            f"the limit is {MAX_BINS:,} bins. {_span(recording)} Check time_unit and "
            "sampling_rate, or use a larger bin_ms, or a shorter window with start_s and stop_s."
        )
    return _Window(origin_s, int(first), int(after - first), stop_s)


def _cut(
    ticks: np.ndarray, recording: Recording, bin_ms: float, window: _Window
) -> tuple[np.ndarray, np.ndarray]:
    """The ticks inside `window`, and the bin of each."""
    per_second = recording.ticks_per_second
    bins = clock.bin_numbers(ticks, per_second, bin_ms, window.origin_s) - window.first
    inside = (bins >= 0) & (bins < window.n_bins)
    if window.stop_s is not None:
        # The stop may fall within the last bin.
        inside &= clock.bin_numbers(ticks, per_second, bin_ms, window.stop_s) < 0
    return ticks[inside], bins[inside].astype(np.int64)


def _times_ms(
    ticks: np.ndarray, bins: np.ndarray, per_second: float, start_s: float, bin_ms: float
) -> np.ndarray:
    """The distinct times from `start_s`. Rounding errors leave none outside its bin."""
    times = (ticks.astype(np.float64) / per_second - start_s) * 1000
    times = times.clip(bins * bin_ms, (bins + 1 - 2 * ON_EDGE) * bin_ms)
    return times[np.diff(times, prepend=-1) > 0]


def _span(recording: Recording) -> str:
    first, last = recording.span_s
    return f"The recording runs from {first:.10g} s to {last:.10g} s."


def _empty_window(
    recording: Recording, start_s: float | None, stop_s: float | None, chosen: bool
) -> InputError:
    start = "the start" if start_s is None else f"start_s={start_s:.10g}"
    stop = "the end" if stop_s is None else f"stop_s={stop_s:.10g}"
    return InputError(
        f"There are no spikes{' of the chosen units' if chosen else ''} from {start} to {stop}. "
        f"{_span(recording)} Set start_s and a later stop_s on that clock"
        f"{', or choose other units' if chosen else ''}."
    )


def _check_precision(ticks: list[np.ndarray], recording: Recording, bin_ms: float) -> list[str]:
    step_ms = 2000 * max(
        clock.tolerance_s(train[[0, -1]], recording.ticks_per_second).max()
        for train in ticks
        if train.size
    )
    problem = f"The file's number type holds these times only to about {step_ms:.2g} ms"
    if step_ms > bin_ms:
        raise InputError(
            f"{problem}, which is more than bin_ms={bin_ms:g}. Use a larger bin_ms, or export the "
            "times again as float64 or sample numbers, counted from the start of the recording."
        )
    if step_ms > bin_ms / 10:
        return [f"{problem}, so a spike just before an edge may be in the next bin."]
    return []


def _describe(binned: Binned) -> list[str]:
    notes = []
    if shared := sum(binned.n_shared):
        counts = zip(binned.units, binned.n_shared, strict=True)
        where = first_few(f"{count:,} in unit {unit}" for unit, count in counts if count)
        notes.append(
            f"{shared:,} of {counted(sum(binned.n_spikes), 'spike')} shared a bin with an "
            f"earlier spike of the same unit, and a bin counts once: {where}."
        )
    silent, groups = [], defaultdict(list)
    for unit, train in zip(binned.units, binned.trains, strict=True):
        if train.size:
            groups[hashlib.sha256(train.tobytes()).digest()].append(unit)
        else:
            silent.append(unit)
    if binned.observed is not None:
        least, most = binned.observed_s.min(), binned.observed_s.max()
        seen = f"{least:.6g} to {most:.6g}" if least < most else f"{most:.6g}"
        notes.append(
            f"Units were observed for {seen} s of the window's {binned.duration_s:.6g} s. Rates "
            "and fits use only that time."
        )
    if silent:
        notes.append(f"Silent units, with no spike in the window: {first_few(silent)}.")
    notes += [
        f"Units {first_few(group)} are identical: they fire in the same bins, so their "
        "effects cannot be told apart."
        for group in groups.values()
        if len(group) > 1
    ]
    return notes


def _describe_pause(binned: Binned) -> list[str]:
    watched = intervals.checked(np.concatenate(binned.observed or [binned.stretches(0)]), "bins")
    bins = np.sort(np.concatenate([watched[:, 0] - 1, watched[:, 1], *binned.trains]))
    at = np.argmax(np.diff(bins) * (intervals.locate(watched, bins[:-1] + 1) >= 0))
    start, stop = (clock.edge_s(int(edge), binned.bin_ms) for edge in (bins[at] + 1, bins[at + 1]))
    if stop - start < max(PAUSE_S, PAUSE_SHARE * binned.observed_s.max()):
        return []
    return [
        f"No unit fires from {binned.start_s + start:.10g} s to {binned.start_s + stop:.10g} s. "
        "If nothing was recorded then, leave it out with observed, or start_s and stop_s: a "
        "common silence looks like excitation."
    ]
