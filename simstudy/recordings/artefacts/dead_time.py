"""The sorter's dead time: a short gap around lag 0 that the pairs of an electrode share."""

import numpy as np
from numpy import ndarray

from simstudy.recordings.artefacts import gaps
from simstudy.recordings.artefacts.tally import (
    FAMILY_LEVEL,
    PAIR_LEVEL,
    REACH_MS,
    PairList,
    Tally,
    Window,
    p_above,
    p_differs,
)

USUAL_DEAD_MS = 2.0
MAX_DEAD_MS = 3.0
MIN_POOLED = 3  # pairs
# A pooled gap may be shallower than one pair's, since overlapping spikes are lost by degrees.
POOLED_DEPTH = 0.4
POOLED_TESTED_DEPTH = 0.8
STEP = 0.2  # a dead time ends at once: it holds at most this share of the next millisecond's rate
# Log-likelihood ratios of a gap.
CONTRADICTS = -4.0
SUPPORTS = 3.0
# A pair with an excess of so many standard errors within this lag may have a synapse.
SYNAPSE_Z = 4
SYNAPSE_MS = 5.0


def of_electrodes(tally: Tally, electrode: ndarray, usable: ndarray, split: ndarray) -> ndarray:
    """Return each pair's dead time in ms, (N, N): that of its electrode, or else the recording's.

    A pair that contradicts it gets 0. `electrode` numbers each unit's, with -1 where it is unknown.
    Only `usable` pairs count. Those that look `split` do only if the others agree, as when the
    dead time is as long as the refractory period.
    """
    shoulder = tally.after(gaps.SHOULDER_MS, REACH_MS)
    # The peak of a synapse would fill the gap's edge.
    early = tally.after(0, SYNAPSE_MS)
    expected = shoulder.rate * early.width
    has_no_peak = early.count < expected + SYNAPSE_Z * np.sqrt(expected + 1)
    usable = usable & has_no_peak & (electrode[:, None] == electrode)
    np.fill_diagonal(usable, False)

    electrodes = np.unique(electrode)
    level = FAMILY_LEVEL / (2 * len(electrodes) + 1)
    overall_ms = _pooled_length(tally, PairList.where(usable & ~split), shoulder, level)
    dead_ms = np.zeros(usable.shape)
    for number in electrodes:
        units = np.flatnonzero(electrode == number)
        block = np.ix_(units, units)
        sound = _pairs_among(units, usable[block] & ~split[block])
        length_ms = _pooled_length(tally, sound, shoulder, level)

        n_split = split[block].sum()  # ordered pairs
        if not length_ms and n_split:
            with_split = _pooled_length(tally, _pairs_among(units, usable[block]), shoulder, level)
            needed = 0 if n_split >= 2 * MIN_POOLED else SUPPORTS
            if _total_support(tally, sound, with_split) >= needed:
                length_ms = with_split
        if not length_ms and _total_support(tally, sound, overall_ms) > CONTRADICTS:
            length_ms = overall_ms
        dead_ms[block] = length_ms

    np.fill_diagonal(dead_ms, 0)
    pairs = PairList.where(dead_ms)
    dead_ms[pairs.keep(_support(tally, pairs, dead_ms[pairs]) <= CONTRADICTS)] = 0
    return dead_ms


def with_single_pairs(tally: Tally, pair_gaps: gaps.Gaps, dead_ms: ndarray) -> ndarray:
    """Return `dead_ms` with the short, abrupt gaps of pairs whose electrode has no dead time."""
    short = pair_gaps.keep(
        (tally.end_ms(pair_gaps.ends) <= MAX_DEAD_MS)
        & (dead_ms[pair_gaps.pairs] == 0)
        & _is_abrupt(tally, pair_gaps.pairs, pair_gaps.ends)
    )
    if not short.pairs.size:
        return dead_ms
    next_rate = np.minimum(*_rates_by_side(tally, short.pairs, short.ends, short.ends + 1))
    lengths_ms = _length_ms(tally, short.ends, next_rate / short.outside.rate)

    # Once a recording shows a dead time, less evidence will do for its other pairs.
    usual_ms = np.median(lengths_ms)
    odds_against = max(tally.n_pairs / short.pairs.size - 1, 1)
    others = PairList.where(np.triu(dead_ms == 0, 1))
    others = others.keep(_support(tally, others, usual_ms) > SUPPORTS + np.log(odds_against))
    others = others.keep(_is_abrupt(tally, others, _last_empty(tally, others, usual_ms)))

    added_ms = np.zeros_like(dead_ms)
    added_ms[others] = usual_ms
    added_ms[short.pairs] = lengths_ms
    return dead_ms + added_ms + added_ms.T


def appearance(tally: Tally, dead_ms: ndarray) -> tuple[ndarray, ndarray]:
    """Return `only_gap` and `plain_gap` of the Verdicts.

    They say whether a pair's positive lags show nothing but its dead time, and whether its own
    counts show that.
    """
    pairs = PairList.where(dead_ms)
    lengths_ms = dead_ms[pairs]
    shoulder = tally.after(gaps.SHOULDER_MS, REACH_MS).two_sided.at(pairs)

    only_gap = dead_ms != 0
    gap_end = tally.cell(lengths_ms + tally.tick_ms)
    for span_ms in (SYNAPSE_MS / 2, gaps.SHOULDER_MS):
        past_gap = tally.between(pairs, gap_end, tally.cell(lengths_ms + span_ms))
        only_gap[pairs] &= p_differs(past_gap, shoulder) > PAIR_LEVEL

    plain_gap = np.zeros(dead_ms.shape, bool)
    plain_gap[pairs] = p_above(shoulder, _inside(tally, pairs, lengths_ms)) <= PAIR_LEVEL
    return only_gap, plain_gap


def _pairs_among(units: ndarray, chosen: ndarray) -> PairList:
    """Return the pairs that are `chosen` in a matrix over `units`."""
    rows, columns = np.nonzero(chosen)
    return PairList(units[rows], units[columns])


def _pooled_length(tally: Tally, pairs: PairList, shoulder: Window, level: float) -> float:
    """Return the length in ms of the gap in the sum of these ordered pairs; 0 if there is none."""
    if pairs.size < 2 * MIN_POOLED - 1:
        return 0.0
    # The summed counts up to each possible end, and up to one more cell.
    n_ends = int(tally.cell(MAX_DEAD_MS)) + 1
    counts = np.array([matrix[pairs].sum() for matrix in tally.running[: n_ends + 1]], float)
    widths = tally.edges[: n_ends + 1].astype(float)
    if not tally.is_fine:  # each side has half of lag 0
        counts += tally.zero[pairs].sum() / 2
        widths += 0.5

    outside = Window(shoulder.count[pairs].sum(), shoulder.width)
    log_ratios = gaps.support(Window(counts, widths), outside.rate)
    end = log_ratios[:n_ends].argmax()
    inner = Window(counts[end].round(), widths[end])

    centre_is_empty = log_ratios[np.minimum(end, tally.cell(gaps.CENTRE_MS))] > 0
    is_deep = inner.rate <= POOLED_DEPTH * outside.rate
    is_sure = p_above(outside, inner, 1 / POOLED_TESTED_DEPTH) <= level / n_ends
    if not (centre_is_empty and is_deep and is_sure and _is_shared(tally, pairs, shoulder, end)):
        return 0.0
    next_rate = np.diff(counts)[end] / np.diff(widths)[end]
    return float(_length_ms(tally, np.asarray(end), next_rate / outside.rate))


def _is_shared(tally: Tally, pairs: PairList, shoulder: Window, end: int | np.integer) -> bool:
    """Return whether the pairs other than the busiest allow a gap, which may be all its own."""
    busiest = (shoulder.count[pairs] + shoulder.count[pairs.reversed]).argmax()
    its_units = [pairs.pre[busiest], pairs.post[busiest]]
    others = pairs.keep(~(np.isin(pairs.pre, its_units) & np.isin(pairs.post, its_units)))
    inner = gaps.inside(tally, others, np.full(others.size, end))
    return gaps.support(inner, shoulder.rate[others]).sum() / 2 >= CONTRADICTS


def _length_ms(tally: Tally, ends: ndarray, next_filled: ndarray) -> ndarray:
    """Return the lengths of gaps, given what share of the level the cell after their end has.

    A gap that reaches x of a tick past its last empty lag takes x² / 2 of the next lag.
    """
    past = np.sqrt(2 * (1 - np.minimum(next_filled, 1))).clip(0.1, 1)
    past = np.where(ends == 0, np.maximum(past, 0.5), past)  # or lag 0 would not be empty
    return ((tally.edges[ends] + past) * tally.tick_ms).round(2)


def _is_abrupt(tally: Tally, pairs: PairList, ends: ndarray) -> ndarray:
    """Return whether gaps end in a step. Regular cells that fire in turn have a smooth trough."""
    a_millisecond_on = tally.cell((tally.edges[ends] + 1) * tally.tick_ms + 1)
    low, high = np.sort(_rates_by_side(tally, pairs, ends, a_millisecond_on), axis=0)
    # Inhibition may keep one side empty for longer, which is believed only of a usual dead time.
    sides_agree = (low > STEP * high) | (tally.end_ms(ends) < USUAL_DEAD_MS)
    return sides_agree & (gaps.floor(tally, pairs, ends).rate <= STEP * high)


def _rates_by_side(
    tally: Tally, pairs: PairList, low: ndarray, high: ndarray
) -> tuple[ndarray, ndarray]:
    """Return the rates between two cells, at positive and at negative lags."""
    return tally.between(pairs, low, high).rate, tally.between(pairs.reversed, low, high).rate


def _last_empty(tally: Tally, pairs: PairList, dead_ms: ndarray | float) -> ndarray:
    """Return the last cell that lies within a dead time, for each pair."""
    return tally.cell_for(pairs, np.maximum(dead_ms - 0.05 * tally.tick_ms, 0))


def _inside(tally: Tally, pairs: PairList, dead_ms: ndarray | float) -> Window:
    """Count the lags of both signs within a dead time."""
    return gaps.inside(tally, pairs, _last_empty(tally, pairs, dead_ms))


def _support(tally: Tally, pairs: PairList, dead_ms: ndarray | float) -> ndarray:
    """Return each pair's log-likelihood ratio of a dead time."""
    shoulder = tally.on_both_sides(
        pairs, tally.cell_for(pairs, gaps.SHOULDER_MS), tally.cell_for(pairs, REACH_MS)
    )
    return gaps.support(_inside(tally, pairs, dead_ms), shoulder.rate)


def _total_support(tally: Tally, pairs: PairList, dead_ms: float) -> float:
    """Return the log-likelihood ratio of a dead time in pairs that are listed in both orders."""
    return _support(tally, pairs, dead_ms).sum() / 2
