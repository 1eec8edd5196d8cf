"""Minimising over only the rows that are not yet predicted perfectly.

In separated data most rows have a margin so wide that they add nothing to the loss, its gradient
or its Hessian. The minimum over the other rows, the working set, is a lower bound. Once the whole
loss at that point meets the bound, it is the minimum of the whole.

`kept` marks the rows of the working set. It is empty if all rows are used.
"""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import borrowing, inlined, inner
from simstudy._support.simd.arrays import cleared, cleared_scratch, scratch
from simstudy.methods.solver.elementwise import copy_into
from simstudy.methods.solver.newton import NO_EXCESS, minimise_roughly
from simstudy.methods.solver.problem import Problem, move_to, narrowed, padded_rows, set_up

SAFE_MARGIN = 24.0  # in log-odds: a row beyond it adds under 4e-11 a bin to the loss
GROWTH = 2  # rows that a round may add per row that it has; a point far off says little of others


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
    """Minimise roughly, from the best row of `starts`, on a growing working set.

    `part` has the `kept` rows of `problem`. `starts` is clipped to the box, and its first row
    becomes the solution. Returns the minimum, whether it converged, and the grown `part`.
    """
    for m in range(len(starts)):
        for k in range(len(bounds)):
            starts[m, k] = min(max(starts[m, k], -bounds[k]), bounds[k])
    w = starts[0]
    while True:
        objective = _move_to_best(part, starts)
        objective, converged = minimise_roughly(part, w, bounds, objective, floor, tolerance)
        if not len(kept):  # `part` is the whole
            return objective, converged, part
        whole = move_to(problem, w)
        bound_met = whole - objective <= 0.1 * tolerance * (whole - floor) + NO_EXCESS
        if bound_met or admit(problem, kept, GROWTH * len(part.eta)) == 0:
            return whole, converged, part
        part = restrict(problem, kept)


@borrowing
def _move_to_best(problem: Problem, starts: ndarray) -> float:
    """Copy the best row of `starts` to its first row, move there, and return the objective."""
    least = np.inf
    best = 0
    for m in range(len(starts)):
        objective = move_to(problem, starts[m])
        if objective < least:
            least = objective
            best = m
    copy_into(starts[0], starts[best])
    if best < len(starts) - 1:  # the work arrays belong to the last row
        move_to(problem, starts[0])
    return least


@inlined
def _margin(problem: Problem, r: int) -> float:
    """Return the log-odds in favour of a row's outcome: -inf if it has both, inf if it has none."""
    spikes, trials = problem.spikes[r], problem.trials[r]
    if spikes == trials:
        return problem.eta[r] if trials > 0.0 else np.inf
    return -problem.eta[r] if spikes == 0.0 else -np.inf


@inner
def admit(problem: Problem, kept: ndarray, wanted: int) -> int:
    """Keep about `wanted` more rows, the worst predicted of the unsafe ones. Return how many."""
    histogram = cleared_scratch(2 * int(SAFE_MARGIN) + 1)  # by whole margins, from -SAFE_MARGIN
    for r in range(len(kept)):
        margin = _margin(problem, r)
        if margin < SAFE_MARGIN and not kept[r]:
            histogram[int(max(margin + SAFE_MARGIN, 0.0))] += 1
    count = 0.0
    cut = -SAFE_MARGIN
    while cut < SAFE_MARGIN and count < wanted:
        count += histogram[int(cut + SAFE_MARGIN)]
        cut += 1.0
    for r in range(len(kept)):
        kept[r] |= _margin(problem, r) < cut
    return int(count)


@inner
def restrict(problem: Problem, kept: ndarray) -> Problem:
    """Return a new problem with only the `kept` rows."""
    rows = scratch(len(kept), np.int64)
    n_kept = 0
    for r in range(len(kept)):  # with no branch: the next row overwrites one that is not kept
        rows[n_kept] = r
        n_kept += kept[r]
    width = padded_rows(n_kept)
    z = cleared((len(problem.z), width))
    spikes = cleared(width)
    trials = cleared(width)
    for r in range(n_kept):
        spikes[r] = problem.spikes[rows[r]]
        trials[r] = problem.trials[rows[r]]
    for k in range(len(z)):
        for r in range(n_kept):
            z[k, r] = problem.z[k, rows[r]]
    part = set_up(z, narrowed(z), spikes, trials)
    copy_into(part.precision, problem.precision)
    return part
