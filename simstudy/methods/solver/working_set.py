"""Minimising over only the rows that are not yet predicted perfectly.

In separated data most rows have a margin so wide that they add nothing to the loss, its gradient
or its Hessian. The minimum over the other rows is a lower bound. Once the whole loss at that point
meets the bound, it is the minimum of the whole.
"""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import inlined, inner
from simstudy._support.simd.arrays import cleared, cleared_scratch, scratch
from simstudy._support.simd.vector import PAD
from simstudy.methods.solver.newton import NO_EXCESS, Problem, minimise, move_to, narrowed, set_up

SAFE_MARGIN = 24.0  # in log-odds: a row beyond it adds under 4e-11 a bin to the loss
GROWTH = 2  # rows that a round may add per row that it has; a point far off says little of others


@inlined
def _margin(problem: Problem, r: int) -> float:
    """By how much the row's outcome is predicted. One with both outcomes never is."""
    spikes, trials = problem.spikes[r], problem.trials[r]
    if spikes == trials:
        return problem.eta[r] if trials > 0.0 else np.inf
    return -problem.eta[r] if spikes == 0.0 else -np.inf


@inner
def admit(problem: Problem, kept: ndarray, most: int) -> int:
    """Keep about `most` more rows, the worst predicted of the unsafe ones. Returns how many."""
    tally = cleared_scratch(2 * int(SAFE_MARGIN) + 1)  # by whole margins, from -SAFE_MARGIN
    for r in range(len(kept)):
        margin = _margin(problem, r)
        if margin < SAFE_MARGIN and not kept[r]:
            tally[int(max(margin + SAFE_MARGIN, 0.0))] += 1
    count, cut = 0.0, -SAFE_MARGIN
    while cut < SAFE_MARGIN and count < most:
        count += tally[int(cut + SAFE_MARGIN)]
        cut += 1.0
    for r in range(len(kept)):
        kept[r] |= _margin(problem, r) < cut
    return int(count)


@inner
def restrict(problem: Problem, kept: ndarray) -> Problem:
    rows, count = scratch(len(kept), np.int64), 0
    for r in range(len(kept)):
        rows[count] = r
        count += kept[r]
    width = ((count + PAD - 1) // PAD | 1) * PAD
    z, spikes, trials = cleared((len(problem.z), width)), cleared(width), cleared(width)
    for r in range(count):
        spikes[r], trials[r] = problem.spikes[rows[r]], problem.trials[rows[r]]
    for k in range(len(z)):
        for r in range(count):
            z[k, r] = problem.z[k, rows[r]]
    part = set_up(z, narrowed(z), spikes, trials)
    for k in range(len(z)):
        part.precision[k] = problem.precision[k]
    return part


@inner
def minimise_on_rows(
    problem: Problem,
    part: Problem,
    kept: ndarray,
    starts: ndarray,
    bounds: ndarray,
    floor: float,
    tolerance: float,
) -> tuple[float, bool, Problem]:
    """As `minimise`, from the best row of `starts`, whose first row it overwrites.

    `part` has the `kept` rows of `problem`. Returns it too, with the rows that had to join.
    """
    w = starts[0]
    while True:
        value, best = np.inf, 0
        for m in range(len(starts)):
            own = move_to(part, starts[m])
            if own < value:
                value, best = own, m
        for k in range(len(w)):
            w[k] = starts[best, k]
        if best < len(starts) - 1:
            move_to(part, w)
        value, ended = minimise(part, w, bounds, value, floor, tolerance)
        if not len(kept):  # `part` is the whole
            return value, ended, part
        whole = move_to(problem, w)
        met = whole - value <= 0.1 * tolerance * (whole - floor) + NO_EXCESS
        if met or admit(problem, kept, GROWTH * len(part.eta)) == 0:
            return whole, ended, part
        part = restrict(problem, kept)
