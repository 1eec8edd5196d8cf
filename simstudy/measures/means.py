"""Means over replicas, with their Monte Carlo errors and intervals, as columns of a table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from simstudy.measures.intervals import Z_95 as Z_95
from simstudy.measures.intervals import Bound
from simstudy.measures.intervals import interval as interval
from simstudy.measures.known import measure_info

SUFFIXES = ("", "_mcse", "_low", "_high")  # of the four columns of a mean
Rows = dict[str, Any]  # columns of one length, or single values


def columns(name: str, value: ArrayLike, mcse: ArrayLike, low: ArrayLike, high: ArrayLike) -> Rows:
    """Return a mean's four columns, by name."""
    return {name: value, f"{name}_mcse": mcse, f"{name}_low": low, f"{name}_high": high}


def mean(name: str, values: ndarray, ends: tuple[float, float] | None = None) -> Rows:
    """Return the columns of the mean over replicas (axis 0), leaving out NaN.

    `ends` is the range of the values, by default that of the built-in measure of this name.
    """
    return Mean.of(values).reported(name, ends)


def means(values: dict[str, ndarray]) -> Rows:
    """Return `mean` of several built-in measures in one pass. Each has the replicas last."""
    stacked = np.moveaxis(np.array(list(values.values())), -1, 0)
    return Mean.of(stacked).moments().each_reported(list(values))


def proportion(name: str, n_hits: ndarray, n_replicas: int) -> Rows:
    """Return `mean` of values that are 0 or 1, given how many are 1."""
    n = np.float64(n_replicas)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = n_hits / n
        mcse = np.sqrt(share * (1 - share) / (n - 1))
    return columns(name, share, mcse, *interval(share, mcse, n, 0, 1))


def is_binary(values: ndarray) -> bool:
    """Whether all the values are 0 or 1, NaN aside."""
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


def users_mean(name: str, values: ndarray) -> Rows:
    """Return `mean` of a user's measure, whose range is known only from its values."""
    if is_binary(values):
        return mean(name, values, (0, 1))
    used = values[~np.isnan(values)]
    rows = mean(name, values, (0 if used.min() >= 0 else -np.inf, np.inf))
    if used.min() >= 0 and used.max() <= 1:
        rows[f"{name}_high"] = np.minimum(rows[f"{name}_high"], 1)
    return rows


class Mean(NamedTuple):
    """Means over replicas that carry their Monte Carlo error through further arithmetic.

    Each replica contributes a term to a mean's error, and the squares of these terms sum to its
    variance. A function of means transforms the terms by the delta method, which keeps the
    correlation between means of the same replicas.

    A curved function of means is also biased, by an `offset` of order 1 / n. That is little
    beside the error of one value, but not beside that of an average over hundreds of pairs.
    """

    value: ndarray  # of any shape, such as (pairs,) or (measures, pairs)
    error_terms: ndarray  # (replicas, *shape)
    n: ndarray  # the number of replicas behind each value
    offset: ndarray  # the expectation of each value less its limit, to second order

    @classmethod
    def of(cls, values: ndarray) -> "Mean":
        """Return the mean over axis 0, leaving out NaN."""
        missing = np.isnan(values)
        n = len(values) - missing.sum(axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            return cls.of_piece(values, np.where(missing, 0.0, values).sum(axis=0) / n, n)

    @classmethod
    def of_piece(cls, values: ndarray, value: ndarray, n: ndarray) -> "Mean":
        """Return a known mean of `n` replicas, with the error terms of those in `values`.

        The `moments` of such pieces add up to those of the whole, also after further arithmetic.
        """
        with np.errstate(invalid="ignore", divide="ignore"):
            terms = values - value
            terms /= np.sqrt(n * np.maximum(n - 1, 1))
        terms[np.isnan(values)] = 0
        return cls(value, terms, n, np.zeros(value.shape))

    @classmethod
    def ratio(cls, sums: ndarray, counts: ndarray) -> "Mean":
        """Return the mean over axis 0, where a replica gives the sum of `counts` values."""
        n = (counts > 0).sum(axis=0)
        total = counts.sum(axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            value = sums.sum(axis=0) / total
            scale = total / n * np.sqrt(n * np.maximum(n - 1, 1))
            return cls(value, (sums - value * counts) / scale, n, np.zeros(value.shape))

    @classmethod
    def join(cls, parts: Sequence["Mean"]) -> "Mean":
        """Concatenate means of the same replicas along their first axis."""
        return cls(
            np.concatenate([part.value for part in parts]),
            np.concatenate([part.error_terms for part in parts], axis=1),
            np.concatenate([part.n for part in parts]),
            np.concatenate([part.offset for part in parts]),
        )

    def take(self, index: int | slice | ndarray) -> "Mean":
        """Return a part of the first axis."""
        return Mean(
            self.value[index], self.error_terms[:, index], self.n[index], self.offset[index]
        )

    def average(self) -> "Mean":
        """Return the average over the last axis, of the values that are finite."""
        kept = np.isfinite(self.value)
        n_kept = kept.sum(axis=-1)
        with np.errstate(invalid="ignore", divide="ignore"):
            return Mean(
                self.value.sum(axis=-1, where=kept) / n_kept,
                # The values share their replicas, so it is the error terms that are averaged.
                self.error_terms.sum(axis=-1, where=kept) / n_kept,
                self.n.max(axis=-1, where=kept, initial=0),
                self.offset.sum(axis=-1, where=kept) / n_kept,
            )

    def average_of_all(self) -> "Mean":
        """Return the average over the last axis, which is NaN if any of its values is."""
        terms = self.error_terms.mean(axis=-1)
        return Mean(self.value.mean(axis=-1), terms, self.n.min(axis=-1), self.offset.mean(axis=-1))

    def less(self, other: "Mean") -> "Mean":
        """Return the difference from means of the same replica indices."""
        terms = self.error_terms - other.error_terms
        n = np.minimum(self.n, other.n)
        return Mean(self.value - other.value, terms, n, self.offset - other.offset)

    def root(self) -> "Mean":
        """Return the square root."""
        root = np.sqrt(self.value)
        twice_root = np.maximum(2 * root, 1e-300)
        terms = self.error_terms / twice_root
        return Mean(root, terms, self.n, (self.offset - _covariance(terms, terms)) / twice_root)

    def log(self) -> "Mean":
        """Return the logarithm of positive means."""
        terms = self.error_terms / self.value
        offset = self.offset / self.value - _covariance(terms, terms) / 2
        return Mean(np.log(self.value), terms, self.n, offset)

    def over(self, other: "Mean") -> "Mean":
        """Return the ratio to `other`, which is NaN unless that is positive."""
        with np.errstate(invalid="ignore", divide="ignore"):
            value = np.where(other.value > 0, self.value / other.value, np.nan)
            terms = (self.error_terms - value * other.error_terms) / other.value
            offset = self.offset - value * other.offset - _covariance(terms, other.error_terms)
            return Mean(value, terms, self.n, offset / other.value)

    def pseudo_values(self) -> ndarray:
        """Return a value for each replica, such that their plain mean has this value and error."""
        n = len(self.error_terms)
        return self.value + self.error_terms * np.sqrt(n * (n - 1))

    @property
    def mcse(self) -> ndarray:
        """The Monte Carlo standard error, which is NaN with fewer than two replicas."""
        return _standard_error(_covariance(self.error_terms, self.error_terms), self.n)

    def moments(self) -> "Moments":
        """Return all that an interval needs, without the terms of single replicas."""
        terms = self.error_terms
        with np.errstate(all="ignore"):
            third = np.einsum("r...,r...,r...->...", terms, terms, terms)
        return Moments(self.value, _covariance(terms, terms), third, self.n, self.offset)

    def reported(self, name: str, ends: tuple[float, float] | None = None) -> Rows:
        """Return the columns of `name`, whose range is `ends` or the built-in measure's."""
        return self.moments().reported(name, ends)


class Moments(NamedTuple):
    """Means, with the variance and the third moment of their Monte Carlo errors."""

    value: ndarray
    variance: ndarray
    third: ndarray
    n: ndarray
    offset: ndarray

    def plus(self, other: "Moments") -> "Moments":
        """Add the moments of another piece of the same means."""
        return self._replace(
            variance=self.variance + other.variance,
            third=self.third + other.third,
            offset=self.offset + other.offset,
        )

    def reported(self, name: str, ends: tuple[float, float] | None = None) -> Rows:
        """Return the columns of `name`, whose range is `ends` or the built-in measure's."""
        low, high = ends or (measure_info(name).low, measure_info(name).high)
        return columns(name, self.value[()], *self._error_and_ends(low, high))

    def each_reported(self, names: Sequence[str]) -> Rows:
        """Return the columns of the built-in measures that lie along the first axis."""
        known = [measure_info(name) for name in names]
        shape = (len(names),) + (1,) * (self.value.ndim - 1)
        low = np.array([measure.low for measure in known], float).reshape(shape)
        high = np.array([measure.high for measure in known], float).reshape(shape)
        rows: Rows = {}
        for name, *numbers in zip(names, self.value, *self._error_and_ends(low, high), strict=True):
            rows |= columns(name, *numbers)
        return rows

    def _error_and_ends(self, low: Bound, high: Bound) -> tuple[ndarray, ndarray, ndarray]:
        """Return the Monte Carlo error, and the two ends of the interval."""
        mcse = _standard_error(self.variance, self.n)
        with np.errstate(all="ignore"):
            skewness = self.third / mcse**3
        lower, upper = interval(self.value, mcse, self.n, low, high, skewness, self.offset)
        return mcse, lower, upper


def _standard_error(variance: ndarray, n: ndarray) -> ndarray:
    return np.where(n > 1, np.sqrt(variance), np.nan)[()]  # an array without axes becomes a number


def _covariance(terms: ndarray, other_terms: ndarray) -> ndarray:
    """Return the covariance of two means: the sum over replicas of their terms' products."""
    return np.einsum("r...,r...->...", terms, other_terms)
