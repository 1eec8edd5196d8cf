"""Sets of half-open intervals, as (n, 2) arrays of starts and stops in increasing order."""

from collections.abc import Sequence

import numpy as np

from simstudy._support.errors import InputError

ALWAYS = np.array([[-np.inf, np.inf]])
CLOSING_S = 1e-6  # added to a stop that is the time of a spike, which must stay inside


def checked(values: object, what: str) -> np.ndarray:
    """Rows of [start, stop] in any order as a set: those that touch are joined."""
    try:
        pairs = np.array(values, float, ndmin=2)
    except (TypeError, ValueError):
        pairs = np.zeros(1)
    if not pairs.size:
        return np.empty((0, 2))
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not (pairs[:, 0] <= pairs[:, 1]).all():
        raise InputError(
            f"{what} must be pairs of a start and a later stop in seconds, as in [[0,20],[30,60]]."
        )
    pairs = pairs[np.argsort(pairs[:, 0])]
    reached = np.maximum.accumulate(pairs[:, 1])
    first = np.r_[True, pairs[1:, 0] > reached[:-1]]
    return nonempty(np.c_[pairs[first, 0], reached[np.roll(first, -1)]])


def nonempty(pairs: np.ndarray) -> np.ndarray:
    return pairs[pairs[:, 0] < pairs[:, 1]]


def complement(pairs: np.ndarray) -> np.ndarray:
    return nonempty(np.r_[-np.inf, pairs.ravel(), np.inf].reshape(-1, 2))


def intersect(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    starts = np.union1d(one[:, 0], other[:, 0])
    here, there = locate(one, starts), locate(other, starts)
    both = (here >= 0) & (there >= 0)
    return np.c_[starts[both], np.minimum(one[here[both], 1], other[there[both], 1])]


def locate(pairs: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The interval that each time is in, or -1."""
    at = pairs[:, 0].searchsorted(times, "right") - 1
    return np.where(times < np.append(pairs[:, 1], 0)[at], at, -1)


def length(pairs: np.ndarray) -> float:
    return float(np.diff(pairs).sum())


def distinct(sets: Sequence[np.ndarray]) -> tuple[list[np.ndarray], np.ndarray]:
    """The different sets, which are usually few, and which of them each of `sets` is."""
    kinds = {pairs.tobytes(): pairs for pairs in sets}
    number = {key: index for index, key in enumerate(kinds)}
    return list(kinds.values()), np.array([number[pairs.tobytes()] for pairs in sets])
