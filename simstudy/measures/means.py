"""Means over replicas, their Monte Carlo errors, and intervals that hold at a range's ends."""

from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from simstudy.measures.known import known

_SUFFIXES = ("", "_mcse", "_low", "_high")
Z_95 = 1.959963984540054
Bound = float | ndarray
Rows = dict[str, Any]  # columns of one length, or single values


def interval(value: ArrayLike, mcse: ArrayLike, n: ArrayLike, low: Bound, high: Bound) -> ndarray:
    """The 95% interval of a mean of `n` replicas that each lie in [low, high].

    It is Wilson's, for as many trials as would give this error. Replicas that all agree have no
    error to go by, and count as n trials: up to z**2 / (n + z**2) of others may lie anywhere.
    """
    span, z2 = high - low, Z_95**2
    with np.errstate(invalid="ignore", divide="ignore"):
        p = np.clip((np.asarray(value) - low) / span, 0, 1)
        variance = (np.asarray(mcse) / span) ** 2
        agree = ~(variance > 1e-24)
        trials = np.where(agree, n, np.maximum(p * (1 - p) / variance, n))
        shift = z2 / (trials + z2)
        half = np.where(agree, shift / 2, shift * np.sqrt(p * (1 - p) * trials / z2 + 0.25))
        centre = p + shift * (0.5 - p)
        return low + span * np.clip([np.fmin(centre - half, p), np.fmax(centre + half, p)], 0, 1)


def reported(
    name: str, value: ArrayLike, mcse: ArrayLike, n: ArrayLike, ends: ArrayLike | None = None
) -> Rows:
    """The columns of one measure. One with two `ends`, by default its own, gets its interval."""
    rows: Rows = {name: value, f"{name}_mcse": mcse}
    low, high = np.asarray(known(name)[-2:] if ends is None else ends)
    if np.isfinite(high - low):
        rows[f"{name}_low"], rows[f"{name}_high"] = interval(value, mcse, n, low, high)
    return rows


def _moments(values: ndarray, axis: int) -> tuple[ndarray, ndarray, ndarray]:
    """The mean, sd / sqrt(n) and n, leaving out NaN."""
    present = ~np.isnan(values)
    n = present.sum(axis)
    with np.errstate(invalid="ignore", divide="ignore"):
        average = np.where(present, values, 0).sum(axis) / n
        squares = (np.where(present, values - np.expand_dims(average, axis), 0) ** 2).sum(axis)
        return average, np.sqrt(squares / (n - 1) / n), n


def mean(name: str, values: ndarray, ends: ArrayLike | None = None) -> Rows:
    """The mean over replicas (axis 0), with its error."""
    return reported(name, *_moments(values, 0), ends)


def means(values: dict[str, ndarray]) -> Rows:
    """`mean` of several built-in measures at once, each with a value per replica."""
    found = _moments(np.array(list(values.values())), 1)
    low, high = np.array([known(name)[-2:] for name in values]).T
    columns = zip(values, *found[:2], *interval(*found, low, high), high - low, strict=True)
    return {
        name + suffix: number
        for name, *numbers, span in columns
        for suffix, number in zip(_SUFFIXES[: 2 + 2 * (span < np.inf)], numbers, strict=False)
    }


def proportion(name: str, hits: ndarray) -> Rows:
    """`mean` for a large array of bool."""
    n = np.float64(len(hits))
    with np.errstate(invalid="ignore", divide="ignore"):
        share = hits.sum(axis=0) / n
        return reported(name, share, np.sqrt(share * (1 - share) / (n - 1)), n)


class Mean(NamedTuple):
    """Estimates with each replica's part in their error, so that functions of them have one too.

    The squares of the parts, summed over replicas (axis 0), are the variance.
    """

    value: ndarray
    parts: ndarray
    n: ndarray  # replicas

    @classmethod
    def of(cls, values: ndarray) -> "Mean":
        """Each column's mean, leaving out NaN."""
        present = ~np.isnan(values)
        return cls.ratio(np.where(present, values, 0), present)

    @classmethod
    def pooled(cls, values: ndarray) -> "Mean":
        """One mean of all the entries, leaving out NaN."""
        present = ~np.isnan(values)
        sums = np.where(present, values, 0).sum(axis=1, keepdims=True)
        return cls.ratio(sums, present.sum(axis=1, keepdims=True))

    @classmethod
    def ratio(cls, sums: ndarray, counts: ndarray) -> "Mean":
        n, total = (counts > 0).sum(axis=0), counts.sum(axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            value = sums.sum(axis=0) / total
            scale = total / n * np.sqrt(n * np.maximum(n - 1, 1))
            return cls(value, (sums - value * counts) / scale, n)

    def average(self) -> "Mean":
        """Over the columns that have a value. They share replicas, so their parts add."""
        kept = np.isfinite(self.value)
        if not kept.any():
            return Mean(np.array(np.nan), np.zeros(0), np.array(0))
        return Mean(self.value[kept].mean(), self.parts[:, kept].mean(axis=1), self.n[kept].max())

    def root(self) -> "Mean":
        root = np.sqrt(self.value)
        return Mean(root, self.parts / np.maximum(2 * root, 1e-300), self.n)

    def over(self, other: "Mean") -> "Mean":
        with np.errstate(invalid="ignore", divide="ignore"):
            value = np.where(other.value > 0, self.value / other.value, np.nan)
            return Mean(value, (self.parts - value * other.parts) / other.value, self.n)

    @property
    def mcse(self) -> ndarray:
        return np.where(self.n > 1, np.sqrt((self.parts**2).sum(axis=0)), np.nan)[()]

    def reported(self, name: str) -> Rows:
        return reported(name, self.value[()], self.mcse, self.n)
