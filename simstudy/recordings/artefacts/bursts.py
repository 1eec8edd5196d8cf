"""One cell whose bursts were split: their later, smaller spikes went to another unit."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.recordings.artefacts import gaps
from simstudy.recordings.artefacts.splits import LOPSIDED
from simstudy.recordings.artefacts.tally import (
    BURST_MS,
    FAMILY_LEVEL,
    REACH_MS,
    PairList,
    Tally,
    p_above,
)

# The intervals within a burst reach from here to BURST_MS. Synapses between neighbours act sooner.
BURST_FROM_MS = 2.5

# A split burst
PEAK_HEIGHT = 2  # as a multiple of the rate at far lags
HIDDEN_DEAD_MS = 1.0  # a dead time this long may have been too sparse to be found
GAP_MS = 2.0  # the refractory gap lasts at least this long
GAP_BEFORE_MS = 3.0  # and this long at negative lags, if there are few spikes
# It outlasts a dead time by this much, on the side of the peak and on the other.
PAST_DEAD_MS = 0.5
PAST_DEAD_BEFORE_MS = 1
NO_GAP = -2  # a log-likelihood ratio that speaks against a gap
MOST_SPIKES = 0.5  # no synapse causes such a share of a unit's spikes
MAX_BURSTS_HZ = 12.0

# An excess that is timed like a unit's bursts
BURSTY_TO_MS = 10
BURSTY = 1.5  # a bursting unit's autocorrelogram up to there, as a multiple of that at far lags
BURSTY_LEVEL = 0.01
ONE_SIDED = 1.2  # if the positive lags are this many times the negative, those give the level
EARLY_FROM_MS = 1
EARLY_SHARE = 0.1  # of the excess may come between that lag and BURST_FROM_MS
SHAPE_LAGS_MS = (3, 4, 5, 6, 8, 10)  # the shares of the excess up to these lags are compared
SHAPE_TOLERANCE = 0.15
# A fast synapse has this much more of its excess by its peak than a burst has.
SYNAPSE_PEAK_MS = 4.0
SOONER = 0.15


def split_bursts(tally: Tally, dead_ms: ndarray, apart: ndarray) -> ndarray:
    """Return whether one unit has the later spikes of another's bursts: [first, later] bool.

    Such a pair has a peak at the intervals of a burst, on one side of a refractory gap. Sparse
    units show no gap. Unless they are on electrodes `apart`, it is then enough that the peak holds
    most of the later unit's spikes.
    """
    peak = tally.after(BURST_FROM_MS, BURST_MS)
    is_one_sided = peak.count > LOPSIDED * peak.count.T
    pairs = PairList.where(is_one_sided & (peak.rate > PEAK_HEIGHT * tally.far.rate))
    high, low = tally.in_bursts(pairs, peak.at(pairs), peak.at(pairs.reversed))
    is_sure = p_above(high, low, LOPSIDED) <= FAMILY_LEVEL / (2 * tally.n_pairs)

    dead_end = tally.cell(np.maximum(dead_ms[pairs], HIDDEN_DEAD_MS) + tally.tick_ms / 2)
    far = tally.far.at(pairs)
    centre_support = gaps.support(
        gaps.inside(tally, pairs, tally.cell_for(pairs, GAP_MS)), far.rate
    )
    level = np.maximum(tally.far.rate, np.minimum(peak.rate, peak.rate.T))
    shows_gap = (centre_support > 0) & _has_gap(tally, pairs, level, dead_ms[pairs], dead_end)

    before = tally.between(pairs.reversed, dead_end, tally.cell_for(pairs, GAP_BEFORE_MS))
    allows_gap = np.minimum(centre_support, gaps.support(before, far.rate)) > NO_GAP
    excess = _Excess(tally, pairs, far.rate).between(BURST_FROM_MS, REACH_MS)
    holds_most = (excess >= MOST_SPIKES * tally.n_spikes[pairs.post]) & ~apart[pairs]

    # Two regular cells that lock their phases also fire in turn, with a gap between.
    is_regular = _is_fast_and_regular(tally)
    are_regular = is_regular[pairs.pre] & is_regular[pairs.post]

    split = np.zeros(dead_ms.shape, bool)
    split[pairs] = is_sure & (shows_gap | (allows_gap & holds_most)) & ~are_regular
    return split


def _has_gap(
    tally: Tally, pairs: PairList, level: ndarray, dead_ms: ndarray, dead_end: ndarray
) -> ndarray:
    """Return whether each pair has a gap on both sides that outlasts its dead time.

    `level` is (N, N), and the other arrays have an entry per pair.
    """
    all_ends = gaps.likeliest_ends(tally, level, BURST_MS)
    ends = all_ends[pairs]
    ends_before = all_ends[pairs.reversed]
    gap = tally.between(pairs, dead_end, ends)
    gap = gap.plus(tally.between(pairs.reversed, dead_end, ends_before))
    return (
        (gaps.support(gap, level[pairs]) > gaps.EVIDENCE)
        & gaps.may_be_low(gap, tally.far.at(pairs))
        & (ends >= tally.cell(np.maximum(GAP_MS, dead_ms + PAST_DEAD_MS)))
        & (tally.end_ms(ends_before) >= np.maximum(BURST_FROM_MS, dead_ms + PAST_DEAD_BEFORE_MS))
    )


def _is_fast_and_regular(tally: Tally) -> ndarray:
    """Return whether each unit fires more often than bursts come, but never as soon as in one."""
    rate_hz = 1000 * np.diagonal(tally.far.rate) / np.maximum(tally.n_spikes, 1) / tally.tick_ms
    return (rate_hz > MAX_BURSTS_HZ) & (gaps.refractory_ends(tally) >= tally.cell(BURST_MS))


class _Excess(NamedTuple):
    """The spikes that some correlograms have above their `level`."""

    tally: Tally
    pairs: PairList
    level: ndarray

    def counted(self, low_ms: float, high_ms: float) -> ndarray:
        """Return all spikes in a window of lags, excess or not."""
        return self.tally.after(low_ms, high_ms).count[self.pairs]

    def between(self, low_ms: float, high_ms: float) -> ndarray:
        """Return the excess in a window of lags."""
        window = self.tally.after(low_ms, high_ms).at(self.pairs)
        return window.count - self.level * window.width

    def total(self) -> ndarray:
        """Return the excess at the intervals of a burst, but at least 1."""
        return np.maximum(self.between(BURST_FROM_MS, BURST_MS), 1)

    def early_share(self) -> ndarray:
        """Return the excess up to a synapse's peak, as a share of that up to twice the lag."""
        whole = np.maximum(self.between(EARLY_FROM_MS, 2 * SYNAPSE_PEAK_MS), 1)
        return self.between(EARLY_FROM_MS, SYNAPSE_PEAK_MS) / whole


def burst_likeness(tally: Tally) -> tuple[ndarray, ndarray]:
    """Return whether an excess has the shape of either unit's bursts, and whether it is as late.

    Both are [pre, post] bool, and the second implies the first. If a few late spikes of a cell's
    bursts go to another cell's unit, that cell fills the gap, and only this likeness remains. A
    slow synapse can have it too, and within the noise a fast one.
    """
    burst = tally.after(BURST_FROM_MS, BURSTY_TO_MS)
    units = np.arange(tally.n_units)
    diagonal = PairList(units, units)
    is_bursty = p_above(burst.at(diagonal), tally.far.at(diagonal), BURSTY) <= BURSTY_LEVEL
    has_excess = (burst.rate > tally.far.rate) & (units[:, None] != units)
    pairs = PairList.where((is_bursty[:, None] | is_bursty) & has_excess)

    whole = tally.after(0, REACH_MS)
    other_side = np.minimum(whole.at(pairs.reversed).rate, burst.at(pairs.reversed).rate)
    is_one_sided = whole.at(pairs).rate > ONE_SIDED * other_side
    cross = _Excess(tally, pairs, np.where(is_one_sided, other_side, tally.far.at(pairs).rate))
    own = _Excess(tally, diagonal, tally.far.at(diagonal).rate)

    # The excess must start no earlier than a burst's second spike.
    early_noise = np.sqrt(cross.counted(EARLY_FROM_MS, BURST_FROM_MS))
    early = cross.between(EARLY_FROM_MS, BURST_FROM_MS)
    starts_late = early <= EARLY_SHARE * cross.total() + early_noise

    # (2, pairs): each pair is compared with its pre, and with its post.
    members = np.array(pairs)
    is_alike = starts_late & is_bursty[members] & _has_same_shape(cross, own, members)
    two_errors = np.maximum(cross.counted(EARLY_FROM_MS, 2 * SYNAPSE_PEAK_MS), 1) ** -0.5
    own_early_share = own.early_share().clip(0, 1)[members]
    is_as_late = cross.early_share() - two_errors <= own_early_share + SOONER

    alike = np.zeros(burst.count.shape, bool)
    as_late = np.zeros(burst.count.shape, bool)
    alike[pairs] = is_alike.any(axis=0)
    as_late[pairs] = (is_alike & is_as_late).any(axis=0)
    return alike, as_late


def _has_same_shape(cross: _Excess, own: _Excess, members: ndarray) -> ndarray:
    """Return whether each pair's excess grows with the lag as that of its `members` does."""
    total = cross.total()
    own_total = own.total()
    # A share of n spikes has a standard error of at most 0.5 / sqrt(n).
    noise = np.sqrt(cross.counted(BURST_FROM_MS, BURST_MS)) / total
    three_errors = 1.5 * np.hypot(noise, own_total[members] ** -0.5)

    is_same = np.ones(members.shape, bool)
    for lag_ms in SHAPE_LAGS_MS:
        share = (cross.between(BURST_FROM_MS, lag_ms) / total).clip(0, 1)
        own_share = (own.between(BURST_FROM_MS, lag_ms) / own_total).clip(0, 1)
        is_same &= abs(share - own_share[members]) <= SHAPE_TOLERANCE + three_errors
    return is_same
