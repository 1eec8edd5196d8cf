"""Tell whether times are on one clock, or on a clock that starts again, as with each trial."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from simstudy._support.wording import counted
from simstudy.recordings.reading.layouts.context import ORDER, Context, Remedy

# Labels are interleaved if they change from one spike to the next more often than this share of
# the changes that a random order would have.
INTERLEAVED_SHARE = 0.3
MIN_SPIKES = 20  # to judge their order by
MIN_PASSES = 1.25  # over the train's span; spikes that are slightly out of order stay below
RANDOM_Z = 4.0  # standard deviations by which a train must fall less often than a shuffled one
# A fall is a time that is earlier than the one before it. Trials can be told from the file's order
# if the file has fewer than this many falls for each restart of a unit's clock.
MAX_FALL_RATIO = 1.5


def extents(ticks: np.ndarray, codes: np.ndarray, n_codes: int) -> np.ndarray:
    """Return the first and last time under each code, as (n_codes, 2); [inf, -inf] if none."""
    spans = np.tile([np.inf, -np.inf], (n_codes, 1))
    np.minimum.at(spans[:, 0], codes, ticks)
    np.maximum.at(spans[:, 1], codes, ticks)
    return spans


def overlap(spans: np.ndarray) -> bool:
    """Return whether any two rows of [first, last] overlap."""
    spans = spans[np.argsort(spans[:, 0])]
    return bool((spans[1:, 0] < spans[:-1, 1]).any())


def interleaved(ticks: np.ndarray, codes: np.ndarray) -> bool:
    """Return whether the codes alternate in time. Codes that mark stretches of a clock do not."""
    n_changes = np.count_nonzero(np.diff(codes[np.argsort(ticks, kind="stable")]))
    counts = np.bincount(codes)
    n_changes_at_random = len(codes) * (1 - ((counts / len(codes)) ** 2).sum())
    return bool(n_changes > max(INTERLEAVED_SHARE * n_changes_at_random, np.count_nonzero(counts)))


def run_numbers(steps: np.ndarray) -> np.ndarray:
    """Return how often the times have fallen before each spike, given the `steps` between them."""
    return np.r_[0, np.cumsum(steps < 0)]


def count_restarts(trains: Iterable[np.ndarray]) -> int:
    """Count how often a train's times start again, or return 0 unless they do in most trains."""
    judged = [train for train in trains if len(train) >= MIN_SPIKES]
    n_falls = [_count_falls(train) for train in judged if _starts_again(train)]
    return max(n_falls) if 2 * len(n_falls) > len(judged) else 0


def _count_falls(ticks: np.ndarray) -> int:
    return int(np.count_nonzero(np.diff(ticks) < 0))


def _starts_again(train: np.ndarray) -> bool:
    """Return whether the train runs in order through the same times more than once."""
    steps = np.diff(train.astype(np.float64))
    if np.median(steps) < 0:  # it is listed backwards
        steps = -steps
    n_falls = np.count_nonzero(steps < 0)
    n_steps = np.count_nonzero(steps)
    # In a random order, half of the steps fall, with a variance of a twelfth of their number.
    if not 0 < n_falls < n_steps / 2 - RANDOM_Z * math.sqrt(n_steps / 12):
        return False
    n_passes = steps[steps > 0].sum() / float(np.ptp(train))
    return bool(n_passes > MIN_PASSES and interleaved(train, run_numbers(steps)))


def check_one_pass(
    context: Context, trains: Mapping[str, np.ndarray], file_order: np.ndarray | None = None
) -> None:
    """Refuse trains that run through the same times again.

    `file_order` has the times of all units as the file lists them, if that may show the trials.
    """
    if ORDER in context.options.ignore:
        return
    n_restarts = count_restarts(trains.values())
    if not n_restarts:
        return
    remedies = []
    if file_order is not None and _count_falls(file_order) < MAX_FALL_RATIO * n_restarts:
        remedies.append(Remedy("If each restart begins a trial", {"trial_from": (ORDER,)}))
    remedies.append(Remedy("If they are on one clock all the same", context.ignoring(ORDER)))
    raise context.refusal(
        f"The times in {context.source} start again, {counted(n_restarts, 'time')} within a "
        "unit, and nothing says why. Laid on top of each other, trials would be misread: give each "
        "spike's trial, or times from the start of the recording.",
        *remedies,
    )
