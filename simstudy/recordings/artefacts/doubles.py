"""Spikes counted twice: a peak at lag 0, or next to it, that is sharper than biology makes."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.recordings.artefacts.tally import (
    FAMILY_LEVEL,
    ROUNDING,
    PairList,
    Tally,
    Window,
    choose,
    p_above,
)

WIDTHS_MS = (0.1, 0.3, 0.5, 1.1)
MAX_CENTRE_MS = 0.6
MAX_LAG_MS = 0.9  # a synapse takes longer
FLANK_MS = 0.5
SURROUNDINGS_MS = (2, 10)  # the lags above which a peak must be sure, over all pairs

SHARPNESS = 4.0  # the peak's least height, as a multiple of each flank's
TESTED_SHARPNESS = 2.0  # and the multiple that it must surely exceed
SHARPNESS_LEVEL = 0.01
# A peak holds at least this share of the spikes of the unit that has fewer, and so many.
MIN_SHARE = 0.01
MIN_SHARE_IF_COARSE = 0.03
MIN_SPIKES = 3
# Common input can fire two cells at once, so a peak on lag 0 must add this much of its flank.
MIN_EXCESS_MS = 1.5
MIN_UNITS_FOR_USUAL = 6


class _Place(NamedTuple):
    """Where a peak is looked for, in ticks of lag."""

    first: int
    last: int
    flank: int  # the width of the window on either side


def counted_twice(tally: Tally) -> ndarray:
    """Return which pairs share spikes: (N, N) bool, symmetric."""
    share = MIN_SHARE if tally.is_fine else MIN_SHARE_IF_COARSE
    least = np.maximum(share * np.minimum.outer(tally.n_spikes, tally.n_spikes), MIN_SPIKES)
    surroundings = tally.after(*SURROUNDINGS_MS).two_sided
    places = _places(tally)
    level = FAMILY_LEVEL / (2 * len(places) * tally.n_pairs)
    off_diagonal = ~np.eye(tally.n_units, dtype=bool)

    doubled = np.zeros_like(off_diagonal)
    for first, last, flank_width in places:
        peak = tally.around(first, last)
        pairs = PairList.where((peak.count >= least) & off_diagonal)
        if not pairs.size:
            continue
        if not tally.is_fine and last > first:
            # A late copy may fall in the next bin, as a synapse does. So only lag 0 counts.
            peak = Window(tally.zero, 1)
        left = tally.around(first - flank_width, first - 1)
        right = tally.around(last + 1, last + flank_width)
        flank = choose(left.count > right.count, left, right)
        usual_ratio = _usual_ratio(peak, flank)

        peak = peak.at(pairs)
        flank = flank.at(pairs)
        least_excess = least[pairs]
        if first <= 0:
            least_excess = np.maximum(least_excess, MIN_EXCESS_MS / tally.tick_ms * flank.rate)
        doubled[pairs] |= (
            (peak.rate >= usual_ratio * SHARPNESS * flank.rate)
            & (peak.count - peak.width * flank.rate >= least_excess)
            & (p_above(peak, flank, usual_ratio * TESTED_SHARPNESS) <= SHARPNESS_LEVEL)
            & (p_above(peak, surroundings.at(pairs)) <= level)
        )
    return doubled | doubled.T


def _places(tally: Tally) -> list[_Place]:
    """Return the windows in which a peak is looked for."""
    if not tally.is_fine:
        places = [_Place(first=0, last=0, flank=1)]
        if tally.tick_ms <= 1:
            places.append(_Place(first=0, last=1, flank=1))
        return places

    flank = round(FLANK_MS / tally.tick_ms)
    last_centre = int(MAX_CENTRE_MS / tally.tick_ms + ROUNDING)
    places = []
    for half_width in sorted({int(width_ms / tally.tick_ms / 2) for width_ms in WIDTHS_MS}):
        for centre in range(0, last_centre + 1, max(half_width // 2, 1)):
            if (centre + half_width) * tally.tick_ms <= MAX_LAG_MS + ROUNDING:
                places.append(_Place(centre - half_width, centre + half_width, flank))
    return places


def _usual_ratio(peak: Window, flank: Window) -> float:
    """Return the median pair's ratio of peak to flank, but at least 1.

    A peak that most pairs of a recording have is synchrony, or comes from its clock.
    """
    n_units = len(peak.count)
    if n_units < MIN_UNITS_FOR_USUAL:
        return 1.0
    ratio = (peak.rate + 1 / flank.width) / (flank.rate + 1 / flank.width)
    return max(float(np.median(ratio[~np.eye(n_units, dtype=bool)])), 1.0)
