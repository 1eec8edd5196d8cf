"""Gaps, which are nearly empty lags around 0: how long they are, and how sure.

A gap's `end` is its last cell of lags. A `level` is the rate that would be expected without it.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.recordings.artefacts.tally import (
    FAMILY_LEVEL,
    REACH_MS,
    PairList,
    Tally,
    Window,
    choose,
    p_above,
)

# A gap is fitted as this share of the level outside it. Lags then belong to it while they hold
# under half of that level.
DEPTH = 0.2
MAX_DEPTH = 0.3  # of a gap that counts
TESTED_DEPTH = 0.6  # the null hypothesis, which leaves room for an uneven level
LOW_LEVEL = 0.01  # of the test that a trough is higher than a gap
EVIDENCE = 7.0  # a log-likelihood ratio that chance reaches once in a thousand

CENTRE_MS = 0.5  # no synapse acts this soon, so mutual inhibition leaves these lags alone
BESIDE_MS = 3.0  # the lags beside a gap start here
SHOULDER_MS = 10.0  # and those that synapses leave alone, here


class Gaps(NamedTuple):
    """Pairs, each once, whose correlogram has a gap on both sides of lag 0."""

    pairs: PairList
    ends: ndarray  # the last cell that is empty on both sides
    outside: Window  # the lags that give each pair's level

    def keep(self, mask: ndarray) -> "Gaps":
        return Gaps(self.pairs.keep(mask), self.ends[mask], self.outside.at(mask))


def find_gaps(tally: Tally) -> Gaps:
    """Find the pairs whose own counts show a gap."""
    # Bursts raise a split cell's correlogram beside its gap, and regular firing lowers it.
    beside = tally.after(BESIDE_MS, REACH_MS)
    lower_side = choose(beside.count < beside.count.T, beside, beside.mirrored)
    outside = choose(lower_side.rate > tally.far.rate, lower_side, tally.far)
    ends = likeliest_ends(tally, outside.rate)
    pairs = PairList(*np.triu_indices(tally.n_units, 1))
    gaps = Gaps(pairs, np.minimum(ends, ends.T)[pairs], outside.at(pairs))

    inner = floor(tally, gaps.pairs, gaps.ends)
    is_deep = (inner.rate <= MAX_DEPTH * gaps.outside.rate) & (inner.width > 0)
    gaps = gaps.keep(is_deep)
    inner = inner.at(is_deep)

    high, low = tally.in_bursts(gaps.pairs, gaps.outside, inner)
    is_sure = p_above(high, low, 1 / TESTED_DEPTH) <= FAMILY_LEVEL / tally.n_pairs
    gaps = gaps.keep(is_sure)
    inner = inner.at(is_sure)

    centre = inside(tally, gaps.pairs, np.minimum(gaps.ends, tally.cell(CENTRE_MS)))
    centre_is_empty = support(centre, gaps.outside.rate) > 0
    return gaps.keep(centre_is_empty & may_be_low(inner, tally.far.at(gaps.pairs)))


def support(window: Window, level: ndarray) -> ndarray:
    """Return the log-likelihood ratio of a gap in `window`, against the rate `level`."""
    return window.count * np.log(DEPTH) + (1 - DEPTH) * level * window.width


def likeliest_ends(tally: Tally, level: ndarray, longest_ms: float = REACH_MS) -> ndarray:
    """Return, by [pre, post], the end of the likeliest gap at positive lags; 0 if there is none."""
    # This is `support` for every end, in single precision to save time and memory.
    per_spike = np.float32(np.log(DEPTH))
    per_tick = ((1 - DEPTH) * level).astype(np.float32)
    best = np.zeros(level.shape, np.float32)
    ends = np.zeros(level.shape, np.int8)
    for cell in range(1, tally.cell(longest_ms) + 1):
        counts = tally.running[cell].astype(np.float32)
        log_ratio = counts * per_spike + per_tick * int(tally.edges[cell])
        np.putmask(ends, log_ratio > best, cell)
        np.maximum(best, log_ratio, out=best)
    return ends


def inside(tally: Tally, pairs: PairList, ends: ndarray) -> Window:
    """Count the lags of both signs up to the cells `ends`.

    A fine clock can spare lag 0, where a few spikes that were counted twice would hide a gap.
    """
    window = tally.on_both_sides(pairs, np.zeros_like(ends), ends)
    if tally.is_fine:
        return window
    return window.plus(Window(tally.zero[pairs], 1))


def floor(tally: Tally, pairs: PairList, ends: ndarray) -> Window:
    """Count the lags `inside` a gap, but not the last where a coarse clock leaves it half full."""
    whole = inside(tally, pairs, ends)
    if tally.is_fine:
        return whole
    core = inside(tally, pairs, np.maximum(ends - 1, 0))
    standard_error = np.sqrt(whole.count) / whole.width
    return choose(whole.rate > core.rate + standard_error, core, whole)


def may_be_low(inner: Window, far: Window) -> ndarray:
    """Return whether a gap may be as low as one that counts, compared with the far lags.

    The trough between two peaks of mutual excitation is no lower than those.
    """
    return p_above(inner, far, MAX_DEPTH) > LOW_LEVEL


def own_levels(tally: Tally) -> ndarray:
    """Return the rate of each unit's autocorrelogram beside its refractory gap."""
    beside = tally.after(BESIDE_MS, REACH_MS)
    return np.maximum(np.diagonal(beside.rate), np.diagonal(tally.far.rate))


def refractory_ends(tally: Tally) -> ndarray:
    """Return the end of the gap in each unit's autocorrelogram."""
    up_to_each_cell = Window(np.diagonal(tally.running, axis1=1, axis2=2), tally.edges[:, None])
    return support(up_to_each_cell, own_levels(tally)).argmax(axis=0)
