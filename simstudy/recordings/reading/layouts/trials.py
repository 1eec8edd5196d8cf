"""Clocks that start again: how to tell, and laying such trials end to end."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from simstudy._support import intervals
from simstudy._support.errors import InputError
from simstudy._support.intervals import CLOSING_S
from simstudy._support.wording import counted
from simstudy.recordings.reading import names, vocabulary
from simstudy.recordings.reading.layouts.context import ORDER, Context, Remedy, about

STEP_S = 0.1  # trials are moved by multiples of this, so that the edges of bins stay in place
# Silence for this many mean intervals between spikes has a chance below 1 in 1,000.
LONG_SILENCE = 7.0
# Of the changes of label from one spike to the next, as a share of those in a random order.
INTERLEAVED = 0.3
MIN_SPIKES = 20  # to judge a unit's order by
MIN_PASSES = 1.25  # over the train's span; spikes that are slightly out of order stay below
RANDOM_Z = 4.0


def extents(ticks: np.ndarray, codes: np.ndarray, count: int) -> np.ndarray:
    """The first and last time under each code."""
    ends = np.tile([np.inf, -np.inf], (count, 1))
    np.minimum.at(ends[:, 0], codes, ticks)
    np.maximum.at(ends[:, 1], codes, ticks)
    return ends


def overlap(ends: np.ndarray) -> bool:
    ends = ends[np.argsort(ends[:, 0])]
    return bool((ends[1:, 0] < ends[:-1, 1]).any())


def interleaved(ticks: np.ndarray, codes: np.ndarray) -> bool:
    """Whether the codes alternate in time, as they do not if each marks stretches of one clock."""
    changes = np.count_nonzero(np.diff(codes[np.argsort(ticks, kind="stable")]))
    counts = np.bincount(codes)
    at_random = len(codes) * (1 - ((counts / len(codes)) ** 2).sum())
    return bool(changes > max(INTERLEAVED * at_random, np.count_nonzero(counts)))


def _starts_again(train: np.ndarray) -> bool:
    steps = np.diff(train.astype(np.float64))
    if np.median(steps) < 0:
        steps = -steps
    # In a random order, half of the steps fall, with a variance of a twelfth of their number.
    n_falls, n_steps = np.count_nonzero(steps < 0), np.count_nonzero(steps)
    if not 0 < n_falls < n_steps / 2 - RANDOM_Z * math.sqrt(n_steps / 12):
        return False
    passes = steps[steps > 0].sum() / float(np.ptp(train))
    return bool(passes > MIN_PASSES and interleaved(train, np.r_[0, np.cumsum(steps < 0)]))


def restarts(trains: Iterable[np.ndarray]) -> int:
    """How often the times start again, if they do in most trains."""
    judged = [train for train in trains if len(train) >= MIN_SPIKES]
    falls = [int((np.diff(train) < 0).sum()) for train in judged if _starts_again(train)]
    return max(falls) if 2 * len(falls) > len(judged) else 0


def check_one_pass(
    context: Context, trains: Mapping[str, np.ndarray], listed: np.ndarray | None = None
) -> None:
    """Refuse trains that run through the same times again. `listed` is all in the file's order."""
    if ORDER in context.options.ignore or not (n_falls := restarts(trains.values())):
        return
    remedies: list[Remedy] = [("If they are on one clock all the same", context.ignoring(ORDER))]
    if listed is not None and np.count_nonzero(np.diff(listed) < 0) < 1.5 * n_falls:
        remedies.insert(0, ("If each restart begins a trial", {"trial_from": (ORDER,)}))
    raise context.refusal(
        f"The times in {context.source} start again, {counted(n_falls, 'time')} within a "
        "unit, and nothing says why. Laid on top of each other, trials would be misread: give each "
        "spike's trial, or times from the start of the recording.",
        *remedies,
    )


def _stated_bounds(context: Context, values: Sequence[str]) -> tuple[np.ndarray, np.ndarray] | None:
    """FieldTrip's row of start and stop for every trial, and the row of each of `values`."""
    groups = {path[:-1] for path in context.used}
    beside = [one for one in context.arrays if one.path[:-1] in groups and one.shape[1:] == (2,)]
    for array in about(beside, vocabulary.TRIAL_BOUNDS)[:1]:
        rows = np.array([int(value) - 1 if value.isdecimal() else -1 for value in values])
        if rows.min() < 0 or rows.max() >= array.shape[0]:
            raise InputError(
                f"{array} in {context.source} has no row for some trials. Number them from 1."
            )
        intervals.checked(array.values, f"{array} in {context.source}")
        context.use(array)
        return array.values.astype(np.float64), rows
    return None


def lay_out(
    context: Context,
    ticks: np.ndarray,
    per_second: float,
    name: str,
    codes: np.ndarray,
    values: Sequence[str],
    bounds_s: Mapping[str, np.ndarray] | None,
) -> tuple[np.ndarray, np.ndarray | None]:
    """The times on one clock, and the observed intervals in seconds; None if there are no gaps."""
    context.has_trials = True
    if stated := _stated_bounds(context, values):
        bounds, rows = stated[0] * per_second, stated[1]
    else:
        order = sorted(bounds_s or values, key=names.natural_key)
        position = {value: row for row, value in enumerate(order)}
        rows = np.array([position[value] for value in values])
        bounds = np.array([bounds_s[value] for value in order] if bounds_s else []) * per_second
    codes = rows[codes]
    ends = extents(ticks, codes, len(bounds) or len(values))
    filled, known = ends[np.isfinite(ends[:, 0])], bool(len(bounds))
    long = LONG_SILENCE * np.diff(filled).sum() / max(len(ticks) - len(filled), 1) or np.inf
    closing = np.array([0, CLOSING_S * per_second])
    if known and not overlap(bounds):
        return ticks, intervals.checked(bounds + closing * (ends == bounds), name) / per_second
    if not known and not overlap(ends):
        silence = np.ptp(ticks) - np.diff(ends).sum()
        if silence <= long * (len(ends) - 1) or len(ticks) < MIN_SPIKES or len(ends) == 1:
            return ticks, None
        context.notes.append(
            f"No spike lies between one {name} and the next, so each counts as observed from its "
            "first spike to its last."
        )
        return ticks, intervals.checked(ends + closing, name) / per_second

    if not known and not context.options.trial_from:
        if len(ticks) >= MIN_SPIKES and not interleaved(ticks, codes):
            return ticks, None  # values that recur on one clock, such as 0 between the trials
        ordered = ends[np.argsort(ends[:, 0])]
        if np.mean(ordered[1:, 0] <= ordered[:-1, 1]) <= 0.5:
            raise context.refusal(
                f"In {context.source}, the times of a few {name} values overlap and most do not.",
                ("If the clock starts again with each", {"trial_from": (name,)}),
                ("If all are on one clock", context.ignoring(name)),
            )
    if not known:
        # A trial is as long as all together, unless its silence at an end is too long for that.
        whole = np.array([ends[:, 0].min(), ends[:, 1].max()])
        bounds = np.where(np.abs(ends - whole) <= long, whole, ends)
    bounds = bounds + closing * (ends == bounds)
    step = STEP_S * per_second
    if not (ticks % 1).any():
        step = math.ceil(step)  # whole numbers stay whole
    low = np.floor(np.minimum(bounds[:, 0], ends[:, 0]) / step)
    high = np.ceil(np.maximum(bounds[:, 1], ends[:, 1]) / step) + 1
    shifts = (np.cumsum(high - low) - high) * step
    if ticks.dtype.itemsize < 8:
        ticks = ticks.astype(str).astype(np.float64)  # 0.043 in float32 stays on its edge
    how = "" if known else ", each as long as its spikes show"
    context.notes.append(
        f"Times start again with each {name}. The {len(ends):,} were laid end to end from time 0, "
        f"with gaps between them{how}. Responses to a stimulus are shared input."
    )
    return ticks + shifts[codes], intervals.checked(bounds + shifts[:, None], name) / per_second
