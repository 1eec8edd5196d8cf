"""The T at which a noisy measure reaches a value.

Lengths lie on a grid of 16 steps to a doubling, so that searches for several goals share them.
A few replicas bracket the crossing. Then a parabola in log T goes through five lengths around it.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

STEPS = 16
LADDER = 2 * STEPS
SPACING = STEPS // 4  # between the five lengths, at first
MAX_ROUNDS = 8
DRAWS = 2000
MOST_LOST = 0.025  # of the draws, that may have no crossing among the lengths
MOST_MISFIT = 4.6  # chi-squared per degree of freedom: the 99% point for two
CLEAR_Z = 3.0

# From places on the grid, and whether to be precise, to the measure's excess over its goal (NaN
# if it has no value) and the error of that.
Probe = Callable[[Sequence[int], bool], tuple[ndarray, ndarray]]


class Crossing(NamedTuple):
    length: float
    error: float
    trusted: bool
    note: str = ""


def length_at(place: float) -> int:
    return round(2 ** (place / STEPS))


def place_of(length: float) -> int:
    return math.floor(STEPS * math.log2(length + 0.5))


def find(probe: Probe, start: int, least: int, most: int) -> Crossing:
    def met(place: int, precise: bool = False) -> bool:
        return bool(probe([place], precise)[0][0] >= 0)

    low = high = start
    while not met(high) and high < most:
        low, high = high, min(high + LADDER, most)
    if not met(high):
        excess, error = (one[0] for one in probe([most], False))
        if abs(excess) < 2 * CLEAR_Z * error:
            excess, error = (one[0] for one in probe([most], True))
        if not excess >= 0:
            clear = not -excess < CLEAR_Z * error
            words = "out of reach" if clear else "not reached, though within the noise,"
            return Crossing(math.inf, math.nan, clear, f"{words} up to max_T")
    while met(low) and low > least:
        low, high = max(low - LADDER, least), low
    if met(low) and met(low, True):
        return Crossing(length_at(low), math.nan, False, "met already by the shortest T tried")
    while high - low > STEPS // 2:
        middle = (low + high) // 2
        low, high = (low, middle) if met(middle) else (middle, high)
    return _refine(probe, (low + high) // 2, least, most)


def _refine(probe: Probe, centre: int, least: int, most: int) -> Crossing:
    """Move the lengths to the crossing; spread them where it is flat, narrow them at a bend."""
    spacing, tried = SPACING, set()
    for _ in range(MAX_ROUNDS):
        spacing = max(min(spacing, (most - least) // 4), 1)
        centre = min(max(centre, least + 2 * spacing), most - 2 * spacing)
        if (centre, spacing) in tried:
            break
        tried.add((centre, spacing))
        places = centre + spacing * np.arange(-2, 3)
        excess, error = probe(places.tolist(), True)
        if not np.isfinite(excess + error).all():
            found = Crossing(
                length_at(centre), math.nan, False, "the measure is often undefined there"
            )
            centre += spacing
            continue
        root, roots, misfit = _parabola(excess, np.maximum(error, 1e-3 * error.max() + 1e-12))
        lost, length = np.isnan(roots).mean(), 2 ** ((centre + spacing * root) / STEPS)
        if np.isnan(root):
            found = Crossing(
                length_at(centre), math.nan, False, "the measure is too flat or too noisy there"
            )
            centre, spacing = (
                centre - 2 * spacing * int(np.sign(excess.mean())),
                spacing * (1 + (abs(excess[-1] - excess[0]) < CLEAR_Z * error.max())),
            )
            continue
        spread = np.sqrt(np.nanmean((roots - root) ** 2)) * length * math.log(2) * spacing / STEPS
        note = "the measure is too flat or too noisy there" * bool(lost > MOST_LOST)
        found = Crossing(math.ceil(length), spread, not note, note)
        if abs(root) > 1.25:
            centre += spacing * round(root)
        elif note:
            spacing *= 2
        elif misfit > MOST_MISFIT and spacing > 1:
            centre, spacing = centre + round(root * spacing), spacing // 2
        else:
            break
    return found


def _parabola(excess: ndarray, error: ndarray) -> tuple[float, ndarray, float]:
    """Where it rises through 0, in spacings from the middle; that for noisy copies; its misfit."""
    x = np.vander(np.arange(-2.0, 3), 3)
    solve = np.linalg.pinv(x)
    left = np.eye(5) - x @ solve
    misfit = ((left @ excess) ** 2).sum() / (left.diagonal() @ error**2)
    noise = (
        np.random.default_rng(0).normal(size=(5, DRAWS)) * error[:, None] * max(misfit, 1) ** 0.5
    )
    a, b, c = solve @ (excess[:, None] + np.c_[np.zeros(5), noise])
    with np.errstate(invalid="ignore", divide="ignore"):
        roots = -2 * c / (b + np.sqrt(b * b - 4 * a * c))
    roots[~(abs(roots) <= 2.5)] = np.nan
    return roots[0], roots[1:], misfit
