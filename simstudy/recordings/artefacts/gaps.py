"""An empty stretch of lags around 0: how long it is, and how sure."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.recordings.artefacts.tally import (
    FAMILY_LEVEL,
    REACH_MS,
    Tally,
    Window,
    either,
    p_above,
)

# A gap is fitted as this share of the level outside it. Lags then belong to it while they hold
# under half of that level.
DEPTH = 0.2
MAX_DEPTH = 0.3  # of a gap that counts
TESTED_DEPTH = 0.6  # the null hypothesis, which leaves room for an uneven level
CENTRE_MS = 0.5  # no synapse acts this soon, so mutual inhibition leaves these lags alone
SHOULDER_MS = 10.0


def support(inside: Window, level: ndarray) -> ndarray:
    """The log-likelihood ratio of a gap in `inside`, against the rate `level`."""
    return inside.count * np.log(DEPTH) + (1 - DEPTH) * level * inside.width


def gap_ends(tally: Tally, level: ndarray, longest_ms: float = REACH_MS) -> ndarray:
    """[pre, post]: the last cell of the likeliest gap on the positive side; 0 if there is none."""
    best, ends = np.zeros(level.shape, np.float32), np.zeros(level.shape, np.int8)
    gain, loss = ((1 - DEPTH) * level).astype(np.float32), np.float32(np.log(DEPTH))
    for cell in range(1, tally.cell(longest_ms) + 1):
        score = tally.running[cell].astype(np.float32) * loss + gain * int(tally.edges[cell])
        np.putmask(ends, score > best, cell)
        np.maximum(best, score, out=best)
    return ends


def both_sides(tally: Tally, pairs: tuple[ndarray, ...], low: ndarray, high: ndarray) -> Window:
    return tally.cells(pairs, low, high).plus(tally.cells(pairs[::-1], low, high))


def inside(tally: Tally, pairs: tuple[ndarray, ...], ends: ndarray) -> Window:
    """The lags of both signs up to the cells `ends`.

    A fine clock can spare lag 0, where a few spikes that were counted twice would hide a gap.
    """
    found = both_sides(tally, pairs, 0 * ends, ends)
    return found if tally.is_fine else found.plus(Window(tally.zero[pairs], 1))


def floor(tally: Tally, pairs: tuple[ndarray, ...], ends: ndarray) -> Window:
    """`inside`, but without the last lag where a coarse clock leaves that half full."""
    whole = inside(tally, pairs, ends)
    if tally.is_fine:
        return whole
    core = inside(tally, pairs, np.maximum(ends - 1, 0))
    return either(whole.rate > core.rate + np.sqrt(whole.count) / whole.width, core, whole)


def may_be_low(inner: Window, far: Window) -> ndarray:
    """The trough between two peaks of mutual excitation is no lower than the far lags."""
    return p_above(inner, far, MAX_DEPTH) > 0.01


class Gaps(NamedTuple):
    """The pairs, each once, whose own correlogram has a gap on both sides of lag 0."""

    pairs: tuple[ndarray, ...]
    ends: ndarray  # the last cell that is empty on both sides
    outer: Window


def own_gaps(tally: Tally) -> Gaps:
    # Bursts raise a split cell's correlogram beside its gap, and regular firing lowers it.
    side = tally.after(3, REACH_MS)
    side = either(side.count < side.count.T, side, side.mirrored)
    outer = either(side.rate > tally.far.rate, side, tally.far)
    ends = gap_ends(tally, outer.rate)
    pairs = np.triu_indices(len(ends), 1)
    ends, outer = np.minimum(ends, ends.T)[pairs], outer.at(pairs)
    inner = floor(tally, pairs, ends)
    keep = (inner.rate <= MAX_DEPTH * outer.rate) & (inner.width > 0)
    high, low = tally.in_bursts(pairs, outer, inner)
    p_value = p_above(high.at(keep), low.at(keep), 1 / TESTED_DEPTH)
    keep[keep] = p_value <= FAMILY_LEVEL / tally.n_pairs
    pairs, ends, outer = (pairs[0][keep], pairs[1][keep]), ends[keep], outer.at(keep)
    centre = inside(tally, pairs, np.minimum(ends, tally.cell(CENTRE_MS)))
    keep = (support(centre, outer.rate) > 0) & may_be_low(inner.at(keep), tally.far.at(pairs))
    return Gaps((pairs[0][keep], pairs[1][keep]), ends[keep], outer.at(keep))
