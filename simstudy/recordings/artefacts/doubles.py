"""Spikes counted twice: a peak at lag 0, or next to it, that is sharper than biology makes."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from simstudy.recordings.artefacts.tally import FAMILY_LEVEL, Tally, Window, either, p_above

WIDTHS_MS = (0.1, 0.3, 0.5, 1.1)
MAX_CENTRE_MS, MAX_LAG_MS = 0.6, 0.9  # a synapse takes longer
FLANK_MS = 0.5
SHARPNESS = 4.0  # the peak's height over each flank's
SHARPNESS_TESTED, SHARPNESS_LEVEL = 2.0, 0.01
MIN_SHARE, MIN_SHARE_BINNED = 0.01, 0.03  # of the spikes of the unit that has fewer
# Common input can fire two cells at once, so a peak on lag 0 must add this much of its flank.
MIN_EXCESS_MS = 1.5
MIN_UNITS_FOR_USUAL = 6


def counted_twice(tally: Tally) -> ndarray:
    """(N, N) bool, symmetric."""
    n = len(tally.n_spikes)
    share = MIN_SHARE if tally.is_fine else MIN_SHARE_BINNED
    least = np.maximum(share * np.minimum.outer(tally.n_spikes, tally.n_spikes), 3)
    wide = tally.after(2, 10)
    wide, found = wide.plus(wide.mirrored), np.zeros((n, n), bool)
    windows = list(_windows(tally))
    for first, last, flank in windows:
        peak = tally.around(first, last)
        if not (large := (peak.count >= least) & ~np.eye(n, dtype=bool)).any():
            continue
        left, right = tally.around(first - flank, first - 1), tally.around(last + 1, last + flank)
        if not tally.is_fine and last > first:
            # A late copy may fall in the next bin, as a synapse does. So only lag 0 counts.
            peak = Window(tally.zero, 1)
        side = either(left.count > right.count, left, right)
        usual, pairs = _usual_ratio(peak, side), np.nonzero(large)
        peak, side = peak.at(pairs), side.at(pairs)
        chance = (first <= 0) * MIN_EXCESS_MS / tally.tick_ms * side.rate
        found[pairs] |= (
            (peak.rate >= usual * SHARPNESS * side.rate)
            & (peak.count - peak.width * side.rate >= np.maximum(least[pairs], chance))
            & (p_above(peak, side, usual * SHARPNESS_TESTED) <= SHARPNESS_LEVEL)
            & (p_above(peak, wide.at(pairs)) <= FAMILY_LEVEL / (2 * len(windows) * tally.n_pairs))
        )
    return found | found.T


def _windows(tally: Tally) -> Iterator[tuple[int, int, int]]:
    """The first and last lag of each peak that is tried, and the width of its flanks, in ticks."""
    if not tally.is_fine:
        yield 0, 0, 1
        if tally.tick_ms <= 1:
            yield 0, 1, 1
        return
    flank = round(FLANK_MS / tally.tick_ms)
    for half in sorted({int(width / tally.tick_ms / 2) for width in WIDTHS_MS}):
        for centre in range(0, int(MAX_CENTRE_MS / tally.tick_ms + 1e-6) + 1, max(half // 2, 1)):
            if (centre + half) * tally.tick_ms <= MAX_LAG_MS + 1e-6:
                yield centre - half, centre + half, flank


def _usual_ratio(peak: Window, side: Window) -> float:
    """A peak that most pairs of a recording have is synchrony, or comes from its clock."""
    n = len(peak.count)
    if n < MIN_UNITS_FOR_USUAL:
        return 1.0
    ratio = (peak.rate + 1 / side.width) / (side.rate + 1 / side.width)
    return max(float(np.median(ratio[~np.eye(n, dtype=bool)])), 1.0)
