"""One cell sorted as two units: its spikes at random, or the later spikes of its bursts."""

import numpy as np
from numpy import ndarray

from simstudy.recordings.artefacts import gaps
from simstudy.recordings.artefacts.dead_time import MAX_DEAD_MS, PAIR_LEVEL
from simstudy.recordings.artefacts.tally import FAMILY_LEVEL, REACH_MS, Tally, Window, p_above

MIN_REFRACTORY_MS = 1.4
# How far a shared gap's depth may be from the autocorrelograms', where both are low and elsewhere.
WITHIN, AT_EDGE = 0.1, 0.3
TROUGH, TROUGH_LEVEL = 0.8, 0.01  # a partial gap's greatest height, and its test on each side
EVIDENCE = 7.0  # a log-likelihood ratio that chance reaches once in a thousand
# The intervals within a burst. Synapses between neighbours act sooner.
BURST_FROM_MS, BURST_TO_MS = 2.5, 15.0
MAX_BURSTS_HZ = 12.0
LOPSIDED = 1.5
BURSTY, BURSTY_LEVEL = 1.5, 0.01  # an autocorrelogram's height there, over that at far lags
MOST_SPIKES = 0.5  # no synapse causes such a share of a unit's spikes
EARLY_SHARE = 0.1
SHAPE_TOLERANCE = 0.15
# A fast synapse has this much more of its excess by then than a burst has.
SYNAPSE_PEAK_MS, SOONER = 4.0, 0.15


def split_units(tally: Tally, found: gaps.Gaps, dead: ndarray) -> ndarray:
    """(N, N) bool, symmetric: the pair's gap is that of its autocorrelograms, and no dead time."""
    pairs, ends, outer = found
    own = np.minimum(*_refractory_ends(tally)[np.array(pairs)])
    length = tally.edges[ends] * tally.tick_ms
    seen = tally.cell(dead[pairs] + max(tally.tick_ms / 2, 0.1))
    both, one_only = np.minimum(own, ends), np.maximum(own, ends)
    alike = _as_deep(tally, pairs, outer, seen, both, WITHIN)
    alike &= _as_deep(tally, pairs, outer, np.maximum(seen, both), one_only, AT_EDGE)
    # Two slow, regular cells have a gap at most phases, but no such level in their own.
    own_level = _own_level(tally)[np.array(pairs)].mean(axis=0)
    alike &= outer.rate <= 2 * own_level
    past = gaps.both_sides(tally, pairs, seen, ends)
    longer = (dead[pairs] == 0) | (
        (gaps.support(past, outer.rate) > EVIDENCE) & (length > dead[pairs] + 0.4)
    )
    # A short gap with a peak on one side is a dead time, and a synapse.
    even = np.ones(len(ends), bool)
    for window in (tally.after(0, 5), tally.after(0, 10)):
        one, other = window.at(pairs), window.at(pairs[::-1])
        even &= (
            np.minimum(p_above(one, other, LOPSIDED), p_above(other, one, LOPSIDED)) > PAIR_LEVEL
        )
    even |= length > MAX_DEAD_MS
    split = np.zeros(dead.shape, bool)
    split[pairs] = alike & longer & even & (length + tally.tick_ms / 2 >= MIN_REFRACTORY_MS)
    return split | split.T


def _own_level(tally: Tally) -> ndarray:
    """Each autocorrelogram's rate beside its gap."""
    return np.maximum(*(np.diagonal(one.rate) for one in (tally.after(3, REACH_MS), tally.far)))


def _refractory_ends(tally: Tally) -> ndarray:
    """The last cell of each unit's own gap."""
    counts = Window(np.diagonal(tally.running, axis1=1, axis2=2), tally.edges[:, None])
    return gaps.support(counts, _own_level(tally)).argmax(axis=0)


def _as_deep(
    tally: Tally, pairs: tuple[ndarray, ...], outer: Window, low: ndarray, high: ndarray, by: float
) -> ndarray:
    """Whether these cells are as low in the pair's correlogram as in the sum of the units' own."""
    cross, level = gaps.both_sides(tally, pairs, low, high), _own_level(tally)
    own = sum(tally.cells((side, side), low, high).count for side in pairs)
    expected = outer.rate * cross.width + 1e-9
    own_expected = (level[pairs[0]] + level[pairs[1]]) * cross.width / 2 + 1e-9
    depth = (cross.count + own + 1) / (expected + own_expected)
    error = np.sqrt(depth * (1 / expected + 1 / own_expected))
    return abs(cross.count / expected - own / own_expected) <= by + 3 * error


def like_refractory(tally: Tally, dead: ndarray) -> ndarray:
    """(N, N) bool, symmetric: a trough across lag 0 that ends with the units' refractory periods.

    Units that share only a part of one cell's spikes have it. It looks like mutual inhibition,
    which however spares the central millisecond.
    """
    own = _refractory_ends(tally)
    units = tally.edges[own] * tally.tick_ms >= MIN_REFRACTORY_MS
    outer = tally.after(gaps.SHOULDER_MS, REACH_MS)
    pairs = np.nonzero(np.triu(units[:, None] & units, 1))
    outer, ends = outer.plus(outer.mirrored).at(pairs), np.minimum(own[pairs[0]], own[pairs[1]])
    blind = dead[pairs] > gaps.CENTRE_MS
    seen = tally.cell(dead[pairs] + tally.tick_ms) * (dead[pairs] > 0)
    sides = [tally.cells(one, seen, ends) for one in (pairs, pairs[::-1])]
    keep = np.maximum(sides[0].rate, sides[1].rate) < TROUGH * outer.rate
    for side in sides:
        keep[keep] = p_above(outer.at(keep), side.at(keep)) <= TROUGH_LEVEL
    pairs, ends, outer = (pairs[0][keep], pairs[1][keep]), ends[keep], outer.at(keep)
    middle = (sides[0].plus(sides[1]).rate[keep] + outer.rate) / 2
    centre = gaps.inside(tally, pairs, np.full(len(ends), tally.cell(gaps.CENTRE_MS)))
    after = gaps.both_sides(tally, pairs, ends, tally.cell(2 * tally.edges[ends] * tally.tick_ms))
    found = np.zeros(dead.shape, bool)
    found[pairs] = (after.rate > middle) & (blind[keep] | (centre.rate < middle))
    return found | found.T


def split_bursts(tally: Tally, dead: ndarray, apart: ndarray) -> ndarray:
    """[first, later] bool: a peak at the intervals of a burst, on one side of a refractory gap.

    Sparse units show no gap. Unless they are `apart`, it is then enough that the peak holds most of
    the later unit's spikes.
    """
    peak = tally.after(BURST_FROM_MS, BURST_TO_MS)
    pairs = np.nonzero((peak.count > LOPSIDED * peak.count.T) & (peak.rate > 2 * tally.far.rate))
    far, back = tally.far.at(pairs), pairs[::-1]
    high, low = tally.in_bursts(pairs, peak.at(pairs), peak.at(back))
    sure = p_above(high, low, LOPSIDED) <= FAMILY_LEVEL / (2 * tally.n_pairs)

    def cell(lag_ms: float | ndarray) -> ndarray:
        return np.broadcast_to(tally.cell(lag_ms), pairs[0].shape)

    # A dead time that was too sparse to be found must not count either.
    seen = cell(np.maximum(dead[pairs], 1.0) + tally.tick_ms / 2)
    level = np.maximum(tally.far.rate, np.minimum(peak.rate, peak.rate.T))
    ends = gaps.gap_ends(tally, level, BURST_TO_MS)
    gap = tally.cells(pairs, seen, ends[pairs]).plus(tally.cells(back, seen, ends[back]))
    centre = gaps.inside(tally, pairs, cell(2.0))
    empty = gaps.support(centre, far.rate)
    shared_gap = (
        (gaps.support(gap, level[pairs]) > EVIDENCE)
        & gaps.may_be_low(gap, far)
        & (empty > 0)
        & (ends[pairs] >= cell(np.maximum(2.0, dead[pairs] + 0.5)))
        & (tally.edges[ends[back]] * tally.tick_ms >= np.maximum(BURST_FROM_MS, dead[pairs] + 1))
    )
    whole = tally.after(BURST_FROM_MS, REACH_MS).at(pairs)
    excess = whole.count - far.rate * whole.width
    before = gaps.support(tally.cells(back, seen, cell(3.0)), far.rate)
    most = (excess >= MOST_SPIKES * tally.n_spikes[pairs[1]]) & ~apart[pairs]
    most &= np.minimum(empty, before) > -2
    # Two regular cells that lock their phases also fire in turn, with a gap between.
    hz = 1000 * np.diagonal(tally.far.rate) / np.maximum(tally.n_spikes, 1) / tally.tick_ms
    regular = (hz > MAX_BURSTS_HZ) & (_refractory_ends(tally) >= tally.cell(BURST_TO_MS))
    found = np.zeros(dead.shape, bool)
    found[pairs] = sure & (shared_gap | most) & ~(regular[pairs[0]] & regular[pairs[1]])
    return found


def like_bursts(tally: Tally) -> tuple[ndarray, ndarray]:
    """[pre, post]: whether an excess has the shape of either unit's bursts, and is as late.

    If a few late spikes of a cell's bursts go to another cell's unit, that cell fills the gap, and
    only this likeness remains. A slow synapse can have it too, and within the noise a fast one.
    """
    burst, far = tally.after(BURST_FROM_MS, 10), tally.far
    units = (np.arange(len(burst.count)),) * 2
    bursty = p_above(burst.at(units), far.at(units), BURSTY) <= BURSTY_LEVEL
    pairs = np.nonzero((bursty[:, None] | bursty) & (burst.rate > far.rate))
    whole = tally.after(0, REACH_MS)
    level = np.minimum(whole.at(pairs[::-1]).rate, burst.at(pairs[::-1]).rate)
    level = np.where(whole.at(pairs).rate > 1.2 * level, level, far.at(pairs).rate)
    own_level = far.at(units).rate

    def excess(of: tuple[ndarray, ...], level: ndarray, low: float, high: float) -> ndarray:
        window = tally.after(low, high).at(of)
        return window.count - level * window.width

    total = np.maximum(excess(pairs, level, BURST_FROM_MS, BURST_TO_MS), 1)
    own_total = np.maximum(excess(units, own_level, BURST_FROM_MS, BURST_TO_MS), 1)
    # No earlier than a burst's second spike, and no narrower.
    early = tally.after(1, BURST_FROM_MS).at(pairs)
    late = excess(pairs, level, 1, BURST_FROM_MS) <= EARLY_SHARE * total + np.sqrt(early.count)
    noise = np.sqrt(tally.after(BURST_FROM_MS, BURST_TO_MS).at(pairs).count) / total
    alike = [bursty[side] for side in pairs]
    for lag_ms in (3, 4, 5, 6, 8, 10):
        share = (excess(pairs, level, BURST_FROM_MS, lag_ms) / total).clip(0, 1)
        own = (excess(units, own_level, BURST_FROM_MS, lag_ms) / own_total).clip(0, 1)
        for one, side in zip(alike, pairs, strict=True):
            room = SHAPE_TOLERANCE + 1.5 * np.hypot(noise, own_total[side] ** -0.5)  # three errors
            one &= abs(share - own[side]) <= room

    def soon(of: tuple[ndarray, ...], level: ndarray) -> ndarray:
        first = excess(of, level, 1, SYNAPSE_PEAK_MS)
        return first / np.maximum(excess(of, level, 1, 2 * SYNAPSE_PEAK_MS), 1)

    share, own = soon(pairs, level), soon(units, own_level).clip(0, 1)
    share -= np.maximum(tally.after(1, 2 * SYNAPSE_PEAK_MS).count[pairs], 1) ** -0.5  # two errors
    slow = [one & (share <= own[side] + SOONER) for one, side in zip(alike, pairs, strict=True)]
    found = np.zeros((2, *burst.count.shape), bool)
    for matrix, (one, other) in zip(found, (alike, slow), strict=True):
        matrix[pairs] = late & (one | other) & (pairs[0] != pairs[1])
    return found[0], found[1]
