"""Compare results replica by replica.

Two results may share the random numbers of a replica index, or not, but different indices are
always independent. So a difference is taken for each index first, and its error over the indices.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.special import stdtr

from simstudy.measures.known import measure_info
from simstudy.measures.means import Mean, Rows, columns

TIE = 1e-12  # a difference or an error up to this is only rounding
MAX_CHALLENGES = 10  # paired differences need not be transitive, so a search for the best is cut


class Values(NamedTuple):
    """One measure of several results. The first axis of each array is the replica's index."""

    values: ndarray  # NaN where a result has none
    left_out: ndarray  # where it was tried, but failed, was declined or is undefined

    def take(self, index: ndarray | list[int]) -> "Values":
        """Return the results at these places of the second axis, in the shape of `index`."""
        return Values(self.values[:, index], self.left_out[:, index])

    def mean(self) -> Mean:
        """Return each result's mean over the replicas in which it has a value."""
        return Mean.of(self.values)

    def less(self, other: "Values") -> Mean:
        """Return the differences from `other`, on the replicas that neither leaves out.

        A replica that only one of the two was given still counts for that one.
        """
        if not (self.left_out.any() or other.left_out.any()):
            return self.mean().less(other.mean())
        own = Mean.of(np.where(other.left_out, np.nan, self.values))
        return own.less(Mean.of(np.where(self.left_out, np.nan, other.values)))


def p_values(difference: Mean) -> ndarray:
    """Return the two-sided p-value of each difference, by Student's test. It is 1 without one.

    A difference that is the same in every replica has no error to go by. It gets that which it
    would have if one replica had shown no difference.
    """
    size, mcse, n = abs(difference.value), difference.mcse, difference.n
    t = np.where(mcse > TIE, size / np.fmax(mcse, TIE), n)
    return np.where((size > TIE) & (n > 1), 2 * stdtr(np.maximum(n - 1, 1), -t), 1.0)


def difference_columns(name: str, difference: Mean, measure: str) -> Rows:
    """Return the four columns of differences in a measure."""
    about = measure_info(measure)
    span = about.high - about.low
    moments = difference.moments()
    value, mcse, *ends = moments.reported(name, (-np.inf, np.inf)).values()
    if np.isfinite(span):
        # A difference that was always the same may yet be another in further replicas.
        _, _, *bounds = moments.reported(name, (-span, span)).values()
        ends = list(np.where(mcse > TIE, np.clip(ends, -span, span), bounds))
    return columns(name, value, mcse, *ends)


def highest(values: Values, sign: int) -> int:
    """Return the contender of [replica, contender, setting] with the highest signed mean.

    A method may leave out just the hard replicas, so it must also lead on those that others have.
    """
    best = int(np.nanargmax(sign * values.mean().average_of_all().value))
    for _ in range(MAX_CHALLENGES if values.left_out.any() else 0):
        leads = np.nan_to_num(sign * values.less(values.take([best])).average_of_all().value)
        if leads.max() <= TIE:
            break
        best = int(leads.argmax())
    return best


def rank(measure: str, values: Values, comparable: ndarray) -> tuple[ndarray, Rows]:
    """Rank the contenders of [replica, contender, setting] by their paired gap to the best.

    Return their order, and their columns in that order. Those that are not `comparable` come last.
    `among_best` says that a gap is not told apart from zero at the 95% level.
    """
    sign, mean = measure_info(measure).better, values.mean().average_of_all()
    candidates = np.flatnonzero(comparable)
    best = candidates[highest(values.take(candidates), sign)] if len(candidates) else 0
    leader = values.take([best])
    gap = (leader.less(values) if sign > 0 else values.less(leader)).average_of_all()

    behind = difference_columns("behind_best", gap, measure)
    for end in ("behind_best_low", "behind_best_high"):
        behind[end][best] = gap.value[best]  # it cannot differ from itself
    is_sure = (behind["behind_best_low"] > 0) | ((gap.mcse <= TIE) & (p_values(gap) < 0.05))
    rows = mean.reported(measure) | behind | {"n_replicas": mean.n}
    rows["among_best"] = comparable & ~(is_sure & (gap.value > 0))

    order = np.lexsort([gap.value, ~comparable])
    ties = (np.diff(gap.value[order]) <= TIE) & (comparable[order][1:] == comparable[order][:-1])
    ranks = np.where(np.append(False, ties), 0, np.arange(1, len(order) + 1))
    in_order = {name: column[order] for name, column in rows.items()}
    return order, {"rank": np.maximum.accumulate(ranks)} | in_order


def log_slope(lengths: ndarray, means: Mean) -> Mean:
    """Return the least-squares slope of the logarithm of positive means against that of T."""
    x = np.log(lengths) - np.log(lengths).mean()
    weights, logs = x / (x @ x), means.log()
    return Mean(
        logs.value @ weights, logs.error_terms @ weights, logs.n.min(), logs.offset @ weights
    )
