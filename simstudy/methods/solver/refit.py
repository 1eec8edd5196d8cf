"""How every estimator starts and reports a refit: the fit in which one weight is held at zero."""

from numpy import ndarray

from simstudy._support.compiled import inlined
from simstudy.methods.status import CHANGE, LR


@inlined
def compensation(covariance: ndarray, w: ndarray, j: int, k: int) -> float:
    """Return the change of w[k] that makes up for setting w[j] to zero, in the quadratic model."""
    return -w[j] * covariance[j, k] / covariance[j, j]


@inlined
def record_refit(statistics: ndarray, j: int, change: float, excess: float) -> None:
    """Enter T * d and the likelihood ratio, from the objective's `excess` over the full fit's."""
    statistics[CHANGE, j] = change
    statistics[LR, j] = 2.0 * max(excess, 0.0)
