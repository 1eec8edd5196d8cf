"""The sorter's dead time: a short gap around lag 0 that the pairs of an electrode share."""

import numpy as np
from numpy import ndarray

from simstudy.recordings.artefacts import gaps
from simstudy.recordings.artefacts.tally import FAMILY_LEVEL, REACH_MS, Tally, Window, p_above

USUAL_DEAD_MS, MAX_DEAD_MS = 2.0, 3.0
MIN_POOLED = 3  # pairs
POOLED_DEPTH, POOLED_TESTED_DEPTH = 0.4, 0.8  # overlapping spikes are lost by degrees
STEP = 0.2  # a dead time ends at once: it holds at most this share of the next millisecond's rate
CONTRADICTS, SUPPORTS = -4.0, 3.0  # log-likelihood ratios
SYNAPSE_MS = 5.0
PAIR_LEVEL = 1e-3  # of a test that concerns one pair, and only words its row


def pooled(tally: Tally, group: ndarray, usable: ndarray, split: ndarray) -> ndarray:
    """(N, N) ms: each electrode's dead time, or else the recording's, for the pairs that allow it.

    `group` numbers each unit's electrode, with -1 where it is unknown. Only `usable` pairs count.
    Those that look `split` do only if the others agree, as when the dead time is as long as the
    refractory period.
    """
    n, members = len(group), [np.flatnonzero(group == one) for one in np.unique(group)]
    # The peak of a synapse would fill the gap's edge.
    early, shoulder = tally.after(0, SYNAPSE_MS), tally.after(gaps.SHOULDER_MS, REACH_MS)
    expected = shoulder.rate * early.width
    usable = (
        usable & (early.count < expected + 4 * np.sqrt(expected + 1)) & (group[:, None] == group)
    )
    np.fill_diagonal(usable, False)
    level, dead = FAMILY_LEVEL / (2 * len(members) + 1), np.zeros((n, n))
    overall = _length(tally, np.nonzero(usable & ~split), shoulder, level)
    for units in members:
        block = np.ix_(units, units)
        sound, every = (
            tuple(units[side] for side in np.nonzero(chosen))
            for chosen in (usable[block] & ~split[block], usable[block])
        )
        length = _length(tally, sound, shoulder, level)
        if not length and split[block].any():
            length = _length(tally, every, shoulder, level)
            needed = 0 if split[block].sum() >= 2 * MIN_POOLED else SUPPORTS
            length *= _support(tally, sound, length).sum() / 2 >= needed
        if not length:
            length = overall * (_support(tally, sound, overall).sum() / 2 > CONTRADICTS)
        dead[block] = length
    np.fill_diagonal(dead, 0)
    pairs = np.nonzero(dead)
    dead[pairs] *= _support(tally, pairs, dead[pairs]) > CONTRADICTS
    return dead


def of_single_pairs(tally: Tally, found: gaps.Gaps, dead: ndarray) -> ndarray:
    """`dead`, with the short gaps of pairs for which no electrode has one."""
    short = (tally.edges[found.ends] * tally.tick_ms <= MAX_DEAD_MS) & (dead[found.pairs] == 0)
    short &= _is_abrupt(tally, found.pairs, found.ends)
    if not short.any():
        return dead
    pairs, ends = tuple(side[short] for side in found.pairs), found.ends[short]
    edge = np.minimum(*(tally.cells(one, ends, ends + 1).rate for one in (pairs, pairs[::-1])))
    lengths = _with_edge(tally, ends, edge / found.outer.rate[short])
    # Once a recording shows a dead time, less evidence will do for its other pairs.
    usual, others = np.median(lengths), np.nonzero(np.triu(dead == 0, 1))
    own = np.zeros_like(dead)
    odds = max(tally.n_pairs / len(ends) - 1, 1)
    likely = _support(tally, others, usual) > SUPPORTS + np.log(odds)
    others = tuple(side[likely] for side in others)
    own[others] = usual * _is_abrupt(tally, others, _last_empty(tally, others, usual))
    own[pairs] = lengths
    return dead + own + own.T


def _is_abrupt(tally: Tally, pairs: tuple[ndarray, ...], ends: ndarray) -> ndarray:
    """Regular cells that fire in turn have a trough too, but a smooth one."""
    past = tally.cell((tally.edges[ends] + 1) * tally.tick_ms + 1)
    low, high = np.sort([tally.cells(one, ends, past).rate for one in (pairs, pairs[::-1])], axis=0)
    # Inhibition may keep one side empty for longer, which is believed only of a usual dead time.
    even = (low > STEP * high) | (tally.edges[ends] * tally.tick_ms < USUAL_DEAD_MS)
    return even & (gaps.floor(tally, pairs, ends).rate <= STEP * high)


def look(tally: Tally, dead: ndarray) -> tuple[ndarray, ndarray]:
    """Whether a pair's positive lags show nothing else, and whether it shows the gap by itself."""
    only, plain = np.zeros((2, *dead.shape), bool)
    pairs = np.nonzero(dead)
    outer = tally.after(gaps.SHOULDER_MS, REACH_MS)
    outer, first = outer.plus(outer.mirrored).at(pairs), tally.cell(dead[pairs] + tally.tick_ms)
    only[pairs] = True
    for span_ms in (SYNAPSE_MS / 2, gaps.SHOULDER_MS):
        rest = tally.cells(pairs, first, tally.cell(dead[pairs] + span_ms))
        only[pairs] &= np.minimum(p_above(rest, outer), p_above(outer, rest)) > PAIR_LEVEL
    plain[pairs] = p_above(outer, _inside(tally, pairs, dead[pairs])) <= PAIR_LEVEL
    return only, plain


def _last_empty(tally: Tally, pairs: tuple[ndarray, ...], dead_ms: ndarray | float) -> ndarray:
    ends = tally.cell(np.maximum(dead_ms - 0.05 * tally.tick_ms, 0))
    return np.broadcast_to(ends, pairs[0].shape)


def _inside(tally: Tally, pairs: tuple[ndarray, ...], dead_ms: ndarray | float) -> Window:
    return gaps.inside(tally, pairs, _last_empty(tally, pairs, dead_ms))


def _support(tally: Tally, pairs: tuple[ndarray, ...], dead_ms: ndarray | float) -> ndarray:
    first, last = (np.full(len(pairs[0]), tally.cell(ms)) for ms in (gaps.SHOULDER_MS, REACH_MS))
    level = gaps.both_sides(tally, pairs, first, last).rate
    return gaps.support(_inside(tally, pairs, dead_ms), level)


def _length(tally: Tally, sides: tuple[ndarray, ...], shoulder: Window, level: float) -> float:
    """The gap in the sum of these ordered pairs' positive lags, in ms; 0 if there is none."""
    if len(sides[0]) < 2 * MIN_POOLED - 1:
        return 0.0
    last = int(tally.cell(MAX_DEAD_MS))
    counts = np.array([one[sides].sum() for one in tally.running[: last + 2]], float)
    widths = tally.edges[: last + 2].astype(float)
    if not tally.is_fine:  # each side has half of lag 0
        counts, widths = counts + tally.zero[sides].sum() / 2, widths + 0.5
    outer = Window(shoulder.count[sides].sum(keepdims=True), shoulder.width)
    scores = gaps.support(Window(counts, widths), outer.rate)
    end, centre = scores[: last + 1].argmax(0, keepdims=True), tally.cell(gaps.CENTRE_MS)
    inner = Window(counts[end].round(), widths[end])
    deep = scores[min(end[0], centre)] > 0 and inner.rate <= POOLED_DEPTH * outer.rate
    if not deep or p_above(outer, inner, 1 / POOLED_TESTED_DEPTH) > level / (last + 1):
        return 0.0
    # A gap that is all one busy pair's is not shared.
    busiest = np.array(sides)[:, (shoulder.count[sides] + shoulder.count[sides[::-1]]).argmax()]
    rest = ~np.isin(sides, busiest).all(axis=0)
    inner = gaps.inside(tally, (sides[0][rest], sides[1][rest]), np.repeat(end, rest.sum()))
    if gaps.support(inner, shoulder.rate[sides][rest]).sum() / 2 < CONTRADICTS:
        return 0.0
    edge = np.diff(counts)[end] / np.diff(widths)[end]
    return float(_with_edge(tally, end, edge / outer.rate)[0])


def _with_edge(tally: Tally, ends: ndarray, filled: ndarray) -> ndarray:
    """A gap that reaches x of a tick past its last empty lag takes x² / 2 of the next lag."""
    past = np.sqrt(2 * (1 - np.minimum(filled, 1))).clip(0.1, 1)
    past = np.maximum(past, 0.5 * (ends == 0))  # or lag 0 would not be empty
    return ((tally.edges[ends] + past) * tally.tick_ms).round(2)
