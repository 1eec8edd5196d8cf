"""One cell whose spikes were dealt to two units at random: the pair has its refractory gap."""

import numpy as np
from numpy import ndarray

from simstudy.recordings.artefacts import gaps
from simstudy.recordings.artefacts.dead_time import MAX_DEAD_MS
from simstudy.recordings.artefacts.tally import (
    PAIR_LEVEL,
    REACH_MS,
    TINY,
    PairList,
    Tally,
    p_above,
    p_differs,
)

MIN_REFRACTORY_MS = 1.4
PAST_DEAD_MS = 0.4  # a refractory gap is at least this much longer than the dead time
# How far a pair's depth may be from the autocorrelograms', besides so many standard errors: where
# both have their gap, and where only one has.
TOLERANCE_WITHIN = 0.1
TOLERANCE_AT_EDGE = 0.3
TOLERANCE_Z = 3
MAX_LEVEL_RATIO = 2  # of the pair's level to the autocorrelograms'
# A correlogram is lopsided if, up to either lag, one side is surely this many times the other.
LOPSIDED = 1.5
LOPSIDED_WITHIN_MS = (5, 10)
# A partial gap's greatest height, and the level of its test on each side.
TROUGH_HEIGHT = 0.8
TROUGH_LEVEL = 0.01


def split_units(tally: Tally, pair_gaps: gaps.Gaps, dead_ms: ndarray) -> ndarray:
    """Return the pairs whose gap is that of their autocorrelograms: (N, N) bool, symmetric.

    It must not be explained by their dead time, `dead_ms`.
    """
    pairs, ends, outside = pair_gaps
    length_ms = tally.end_ms(ends)
    pair_dead_ms = dead_ms[pairs]
    dead_end = tally.cell(pair_dead_ms + max(tally.tick_ms / 2, 0.1))

    is_long = length_ms + tally.tick_ms / 2 >= MIN_REFRACTORY_MS
    past_dead_time = tally.on_both_sides(pairs, dead_end, ends)
    is_surely_empty = gaps.support(past_dead_time, outside.rate) > gaps.EVIDENCE
    is_longer = length_ms > pair_dead_ms + PAST_DEAD_MS
    is_no_dead_time = (pair_dead_ms == 0) | (is_surely_empty & is_longer)
    # A short gap with a peak on one side is a dead time, and a synapse.
    is_no_synapse = _is_even(tally, pairs) | (length_ms > MAX_DEAD_MS)

    split = np.zeros(dead_ms.shape, bool)
    split[pairs] = (
        is_long & is_no_dead_time & is_no_synapse & _is_like_own(tally, pair_gaps, dead_end)
    )
    return split | split.T


def _is_even(tally: Tally, pairs: PairList) -> ndarray:
    """Return whether neither side of each correlogram is much higher than the other."""
    is_even = np.ones(pairs.size, bool)
    for reach_ms in LOPSIDED_WITHIN_MS:
        window = tally.after(0, reach_ms)
        is_even &= p_differs(window.at(pairs), window.at(pairs.reversed), LOPSIDED) > PAIR_LEVEL
    return is_even


def _is_like_own(tally: Tally, pair_gaps: gaps.Gaps, dead_end: ndarray) -> ndarray:
    """Return whether each gap, past the cell `dead_end`, is like that of the autocorrelograms."""
    pairs, ends, outside = pair_gaps
    unit_ends = gaps.refractory_ends(tally)
    own_ends = np.minimum(unit_ends[pairs.pre], unit_ends[pairs.post])
    unit_levels = gaps.own_levels(tally)
    own_level = (unit_levels[pairs.pre] + unit_levels[pairs.post]) / 2

    def is_as_deep(low: ndarray, high: ndarray, tolerance: float) -> ndarray:
        cross = tally.on_both_sides(pairs, low, high)
        own_count = sum(tally.between(PairList(units, units), low, high).count for units in pairs)
        expected = outside.rate * cross.width + TINY
        own_expected = own_level * cross.width + TINY
        pooled_depth = (cross.count + own_count + 1) / (expected + own_expected)
        error = np.sqrt(pooled_depth * (1 / expected + 1 / own_expected))
        difference = abs(cross.count / expected - own_count / own_expected)
        return difference <= tolerance + TOLERANCE_Z * error

    shorter = np.minimum(own_ends, ends)
    longer = np.maximum(own_ends, ends)
    return (
        is_as_deep(dead_end, shorter, TOLERANCE_WITHIN)
        & is_as_deep(np.maximum(dead_end, shorter), longer, TOLERANCE_AT_EDGE)
        # Two slow, regular cells have a gap at most phases, but no such level in their own.
        & (outside.rate <= MAX_LEVEL_RATIO * own_level)
    )


def refractory_troughs(tally: Tally, dead_ms: ndarray) -> ndarray:
    """Return the pairs with a trough across lag 0 that ends with their refractory periods.

    The result is (N, N) bool, and symmetric. Units that share only a part of one cell's spikes
    have such a trough. It looks like mutual inhibition, which however spares the central
    millisecond.
    """
    unit_ends = gaps.refractory_ends(tally)
    is_refractory = tally.end_ms(unit_ends) >= MIN_REFRACTORY_MS
    pairs = PairList.where(np.triu(is_refractory[:, None] & is_refractory, 1))
    ends = np.minimum(unit_ends[pairs.pre], unit_ends[pairs.post])
    shoulder = tally.after(gaps.SHOULDER_MS, REACH_MS).two_sided.at(pairs)

    dead_end = np.where(dead_ms[pairs] > 0, tally.cell(dead_ms[pairs] + tally.tick_ms), 0)
    forward = tally.between(pairs, dead_end, ends)
    backward = tally.between(pairs.reversed, dead_end, ends)
    is_low = np.maximum(forward.rate, backward.rate) < TROUGH_HEIGHT * shoulder.rate
    for side in (forward, backward):
        is_low[is_low] = p_above(shoulder.at(is_low), side.at(is_low)) <= TROUGH_LEVEL
    half_way = ((forward.plus(backward).rate + shoulder.rate) / 2)[is_low]
    pairs = pairs.keep(is_low)
    ends = ends[is_low]

    after_trough = tally.on_both_sides(pairs, ends, tally.cell(2 * tally.end_ms(ends)))
    centre = gaps.inside(tally, pairs, tally.cell_for(pairs, gaps.CENTRE_MS))
    centre_is_hidden = dead_ms[pairs] > gaps.CENTRE_MS
    troughs = np.zeros(dead_ms.shape, bool)
    troughs[pairs] = (after_trough.rate > half_way) & (centre_is_hidden | (centre.rate < half_way))
    return troughs | troughs.T
