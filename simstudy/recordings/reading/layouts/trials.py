"""Put the spikes of trials on one clock, and find the intervals that the trials cover."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy._support import intervals
from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy._support.intervals import CLOSING_S
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.contents import Array
from simstudy.recordings.reading.layouts import restarts
from simstudy.recordings.reading.layouts.context import Context, Remedy, about
from simstudy.recordings.reading.layouts.labels import Label

STEP_S = 0.1  # trials are moved by multiples of this, so that the edges of bins stay in place
# Silence for this many mean intervals between spikes has a chance below 1 in 1,000.
LONG_SILENCE = 7.0


class OneClock(NamedTuple):
    """All spike times on one clock, and the observed intervals in seconds (None: no gaps)."""

    ticks: np.ndarray
    observed: np.ndarray | None


@dataclass(frozen=True, kw_only=True)
class _Trials:
    """Spikes and their trials. All times are in ticks."""

    name: str  # what the file calls a trial
    per_second: float
    ticks: np.ndarray  # (n_spikes,)
    rows: np.ndarray  # (n_spikes,): each spike's trial, as a row of the two arrays below
    extents: np.ndarray  # (n_trials, 2): each trial's first and last spike
    bounds: np.ndarray | None  # (n_trials, 2): its start and stop, if the file gives them

    @property
    def long_silence(self) -> float:
        """The length of a silence that would hardly occur within a trial."""
        with_spikes = self.extents[np.isfinite(self.extents[:, 0])]
        n_intervals = max(len(self.ticks) - len(with_spikes), 1)
        silence = LONG_SILENCE * np.diff(with_spikes).sum() / n_intervals
        return silence or np.inf

    def including_last_spikes(self, bounds: np.ndarray) -> np.ndarray:
        """Return `bounds` with each stop that is the time of a spike moved to just after it."""
        closing = np.array([0, CLOSING_S * self.per_second])
        return bounds + np.where(self.extents == bounds, closing, 0)

    def in_seconds(self, bounds: np.ndarray) -> np.ndarray:
        """Return `bounds` as a set of intervals in seconds."""
        return intervals.from_pairs(bounds, self.name) / self.per_second


def lay_out(
    context: Context,
    ticks: np.ndarray,
    per_second: float,
    trial: Label,
    bounds_s: Mapping[str, np.ndarray] | None,
) -> OneClock:
    """Put the spikes on one clock: trials that overlap are laid end to end, and others stay.

    `bounds_s` has each trial's start and stop in seconds, where the layout has found them.
    """
    context.has_trials = True
    trials = _gather(context, ticks, per_second, trial, bounds_s)

    if trials.bounds is not None:
        if restarts.overlap(trials.bounds):
            return _end_to_end(context, trials, trials.bounds)
        return OneClock(ticks, trials.in_seconds(trials.including_last_spikes(trials.bounds)))

    if not restarts.overlap(trials.extents):
        return OneClock(ticks, _observed_on_one_clock(context, trials))
    if not context.options.trial_from:
        if len(ticks) >= restarts.MIN_SPIKES and not restarts.interleaved(ticks, trials.rows):
            # The values recur on one clock, as 0 does if it marks the time between trials.
            return OneClock(ticks, None)
        _check_most_overlap(context, trials)
    return _end_to_end(context, trials, _estimate_bounds(trials))


def _gather(
    context: Context,
    ticks: np.ndarray,
    per_second: float,
    trial: Label,
    bounds_s: Mapping[str, np.ndarray] | None,
) -> _Trials:
    """Put the trials in order, with their bounds if the file gives those."""
    bounds = None
    if (table := _find_bounds_table(context)) is not None:
        row_of_code = _rows_in_table(context, table, trial.values)
        bounds = table.values.astype(np.float64) * per_second
    else:
        order = sorted(bounds_s or trial.values, key=names.natural_key)
        row_of_value = {value: row for row, value in enumerate(order)}
        if unbounded := [value for value in trial.values if value not in row_of_value]:
            raise InputError(
                f"In {context.source}, {trial.name} {unbounded[0]} has spikes but no observed "
                "interval. Give it one, or name the array of intervals in ignore."
            )
        row_of_code = np.array([row_of_value[value] for value in trial.values])
        if bounds_s:
            bounds = np.array([bounds_s[value] for value in order]) * per_second
    rows = row_of_code[trial.codes]
    n_trials = len(trial.values) if bounds is None else len(bounds)
    return _Trials(
        name=trial.name,
        per_second=per_second,
        ticks=ticks,
        rows=rows,
        extents=restarts.extents(ticks, rows, n_trials),
        bounds=bounds,
    )


def _find_bounds_table(context: Context) -> Array | None:
    """Return FieldTrip's table of each trial's start and stop, if it is beside the spikes."""
    groups = context.used_groups()
    tables = [
        array for array in context.arrays if array.path[:-1] in groups and array.shape[1:] == (2,)
    ]
    named = about(tables, vocabulary.TRIAL_BOUNDS)
    return named[0] if named else None


def _rows_in_table(context: Context, table: Array, trial_values: Sequence[str]) -> np.ndarray:
    """Check FieldTrip's `table`, and return the row of each trial, which are numbered from 1."""
    rows = np.array([int(value) - 1 if value.isdecimal() else -1 for value in trial_values])
    if rows.min() < 0 or rows.max() >= table.shape[0]:
        raise InputError(
            f"{table} in {context.source} has no row for some trials. Number them from 1."
        )
    intervals.from_pairs(table.values, f"{table} in {context.source}")
    context.mark_used(table)
    return rows


def _observed_on_one_clock(context: Context, trials: _Trials) -> np.ndarray | None:
    """Return the trials' extents in seconds if long silences lie between them, or else None."""
    n_gaps = len(trials.extents) - 1
    if n_gaps == 0 or len(trials.ticks) < restarts.MIN_SPIKES:
        return None
    silence = np.ptp(trials.ticks) - np.diff(trials.extents).sum()
    if silence <= trials.long_silence * n_gaps:
        return None
    context.notes.append(
        f"No spike lies between one {trials.name} and the next, so each counts as observed from "
        "its first spike to its last."
    )
    return trials.in_seconds(trials.including_last_spikes(trials.extents))


def _check_most_overlap(context: Context, trials: _Trials) -> None:
    """Refuse trials of which only a few overlap, since they may or may not share a clock."""
    ordered = trials.extents[np.argsort(trials.extents[:, 0])]
    overlaps_previous = ordered[1:, 0] <= ordered[:-1, 1]
    if np.mean(overlaps_previous) <= 0.5:
        raise context.refusal(
            f"In {context.source}, the times of a few {trials.name} values overlap and most do "
            "not.",
            Remedy("If the clock starts again with each", {"trial_from": (trials.name,)}),
            Remedy("If all are on one clock", context.ignoring(trials.name)),
        )


def _estimate_bounds(trials: _Trials) -> np.ndarray:
    """Return each trial's start and stop, as far as the spikes show them.

    A trial runs from the earliest spike of any trial to the latest. If that would give it a long
    silence at one end, it ends there with its own spike.
    """
    extents = trials.extents
    widest = np.array([extents[:, 0].min(), extents[:, 1].max()])
    return np.where(np.abs(extents - widest) <= trials.long_silence, widest, extents)


def _end_to_end(context: Context, trials: _Trials, bounds: np.ndarray) -> OneClock:
    """Shift the trials so that they follow one another from time 0, with a gap after each."""
    ticks = trials.ticks
    bounds = trials.including_last_spikes(bounds)
    step = STEP_S * trials.per_second
    if not (ticks % 1).any():
        step = math.ceil(step)  # whole numbers stay whole
    # Each trial takes up a whole number of steps, and one more as a gap.
    first_step = np.floor(np.minimum(bounds[:, 0], trials.extents[:, 0]) / step)
    last_step = np.ceil(np.maximum(bounds[:, 1], trials.extents[:, 1]) / step) + 1
    shifts = (np.cumsum(last_step - first_step) - last_step) * step
    if ticks.dtype.itemsize < 8:
        ticks = ticks.astype(str).astype(np.float64)  # 0.043 in float32 stays on its edge

    lengths = ", each as long as its spikes show" if trials.bounds is None else ""
    context.notes.append(
        f"Times start again with each {trials.name}. The {len(bounds):,} were laid end to end from "
        f"time 0, with gaps between them{lengths}. Responses to a stimulus are shared input."
    )
    return OneClock(ticks + shifts[trials.rows], trials.in_seconds(bounds + shifts[:, None]))
