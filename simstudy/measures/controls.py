"""Subtract a multiple of a control variate from each replica's value.

A replica's multiple is the slope of the values on the controls in the *other* replicas. It is thus
independent of that replica's control, whose mean is 0, and the subtraction adds no bias. A
slope that does not stand out from its noise is taken as 0, so a useless control does no harm.

Arrays have the replicas first. A value that is left out is NaN. Its control still counts, since a
control has the mean 0 only over all replicas.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.measures.intervals import student_quantile
from simstudy.measures.means import Mean, Rows

# A weight's multiple is near 1 for maximum likelihood, and less for a shrunken estimate. A far
# larger slope mostly comes from one extreme fit, and would spoil all other replicas.
MAX_MULTIPLE = 1.5
WIDENING = 3.0  # see `widened`; benchmarks/control_variates.py measures the coverage


class Regression(NamedTuple):
    """The sums over all replicas from which each replica's multiple is found."""

    sums: ndarray  # of `_products`

    @classmethod
    def of(cls, values: ndarray, control: ndarray) -> "Regression":
        return cls(_products(values, control).sum(axis=1))

    def plus(self, other: "Regression") -> "Regression":
        return Regression(self.sums + other.sums)

    def corrections(self, values: ndarray, control: ndarray, most: float = MAX_MULTIPLE) -> ndarray:
        """Return what to subtract from the values of some of the replicas."""
        n, y, yy, c, cc, yc = self.sums[:, None] - _products(values, control)
        critical_t = student_quantile(self.sums[0] - 2)
        with np.errstate(all="ignore"):
            yy, cc, yc = yy - y * y / n, cc - c * c / n, yc - y * c / n  # around their means
            t_squared = (n - 2) * yc**2 / np.maximum(yy * cc - yc**2, 0)
            multiple = yc / cc * np.maximum(1 - critical_t**2 / t_squared, 0)
        return np.where(np.isfinite(multiple), multiple.clip(0, most), 0) * control

    @property
    def plain_variance(self) -> ndarray:
        """The Monte Carlo variance of the mean without controls."""
        n, y, yy = self.sums[:3]
        with np.errstate(all="ignore"):
            return (yy - y * y / n) / (n * (n - 1))


def _products(values: ndarray, control: ndarray) -> ndarray:
    """Return each replica's terms of the sums in a regression: [sum, replica, ...]."""
    is_used, y = ~np.isnan(values), np.nan_to_num(values)
    return np.array([is_used, y, y**2, is_used * control, control**2, y * control])


def corrected(values: ndarray, corrections: ndarray, mean: ndarray) -> ndarray:
    """Return the values less their corrections, with `mean` in place of those left out."""
    return np.where(np.isnan(values), mean, values) - corrections


def controlled_mean(values: ndarray, control: ndarray, most: float = MAX_MULTIPLE) -> Mean:
    """Return the mean of all replicas, less the multiples of their controls."""
    corrections = Regression.of(values, control).corrections(values, control, most)
    plain = Mean.of(values)
    mean = plain.value - corrections.sum(axis=0) / np.maximum(plain.n, 1)
    return Mean.of_piece(corrected(values, corrections, mean), mean, plain.n)


def widened(rows: Rows, name: str, gain: ndarray, n: ndarray) -> Rows:
    """Return the interval of a controlled mean of squares, stretched on both sides.

    What a control leaves has heavy tails, so few replicas understate its variance. The stretch
    grows with the share of the variance that was removed, which is 1 - 1 / `gain`.
    """
    stretch = 1 + WIDENING * np.sqrt(np.fmax(1 - 1 / gain, 0) / np.maximum(n, 1))
    mean = rows[name]
    ends = (f"{name}_low", f"{name}_high")
    return {end: np.maximum(mean + stretch * (rows[end] - mean), 0) for end in ends}
