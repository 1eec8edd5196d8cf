"""Sets of half-open intervals, as (n, 2) arrays of starts and stops in increasing order."""

from collections.abc import Sequence

import numpy as np

from simstudy._support.errors import InputError

ALWAYS = np.array([[-np.inf, np.inf]])
CLOSING_S = 1e-6  # added to a stop that is the time of a spike, which must stay inside


def from_pairs(values: object, what: str) -> np.ndarray:
    """Return a user's rows of [start, stop] as a set: sorted, and joined where they touch.

    `what` names the rows in the error that is raised if they are not such pairs.
    """
    try:
        pairs = np.array(values, float, ndmin=2)
    except (TypeError, ValueError):
        pairs = np.zeros(1)  # refused below, for its shape
    if not pairs.size:
        return np.empty((0, 2))
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not (pairs[:, 0] <= pairs[:, 1]).all():
        raise InputError(
            f"{what} must be pairs of a start and a later stop in seconds, as in [[0,20],[30,60]]."
        )
    pairs = pairs[np.argsort(pairs[:, 0])]
    latest_stop = np.maximum.accumulate(pairs[:, 1])
    # Rows that touch form a run, which becomes one interval.
    begins_run = np.r_[True, pairs[1:, 0] > latest_stop[:-1]]
    ends_run = np.roll(begins_run, -1)
    return nonempty(np.c_[pairs[begins_run, 0], latest_stop[ends_run]])


def nonempty(pairs: np.ndarray) -> np.ndarray:
    """Return the intervals that have a positive length."""
    return pairs[pairs[:, 0] < pairs[:, 1]]


def complement(pairs: np.ndarray) -> np.ndarray:
    """Return the gaps before, between and after the intervals."""
    return nonempty(np.r_[-np.inf, pairs.ravel(), np.inf].reshape(-1, 2))


def intersect(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the intervals that lie in both sets."""
    starts = np.union1d(first[:, 0], second[:, 0])
    in_first = locate(first, starts)
    in_second = locate(second, starts)
    in_both = (in_first >= 0) & (in_second >= 0)
    stops = np.minimum(first[in_first[in_both], 1], second[in_second[in_both], 1])
    return np.c_[starts[in_both], stops]


def locate(pairs: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the index of the interval that each time is in, or -1 if it is in none."""
    last_started = pairs[:, 0].searchsorted(times, "right") - 1
    stops = np.append(pairs[:, 1], 0)  # so that -1 is an index even if the set is empty
    return np.where(times < stops[last_started], last_started, -1)


def length(pairs: np.ndarray) -> float:
    """Return the total length of the intervals."""
    return float(np.diff(pairs).sum())


def distinct(sets: Sequence[np.ndarray]) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the different sets, which are usually few, and each set's index among them."""
    by_content = {pairs.tobytes(): pairs for pairs in sets}
    index_of = {content: index for index, content in enumerate(by_content)}
    return list(by_content.values()), np.array([index_of[pairs.tobytes()] for pairs in sets])
