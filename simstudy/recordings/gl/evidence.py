"""Tests of each candidate response in a pair, and one p-value for all that were tried."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.recordings.gl.correlograms import TINY, Correlograms
from simstudy.recordings.gl.laplace import Mode


class Residuals(NamedTuple):
    """What a mode leaves unexplained in some cells, in single precision."""

    pull: ndarray
    variance: ndarray
    skew: ndarray  # the counts' third cumulant
    precision: ndarray

    @classmethod
    def of(cls, data: Correlograms, mode: Mode, cells: slice) -> "Residuals":
        variance = mode.variance[:, cells]
        skew = -variance * np.tanh((data.offset + mode.effect)[:, cells] / 2)
        parts = mode.pull[:, cells], variance, skew, mode.precision[:, cells, cells]
        return cls(*(part.astype(np.float32, order="C") for part in parts))


class Tests:
    """Score tests of some shapes, (shapes, cells), each against the background alone."""

    def __init__(self, shapes: ndarray) -> None:
        self.shapes = k = np.where(shapes > 1e-4, shapes, 0).astype(np.float32)
        first, second = np.triu_indices(k.shape[1])
        self._upper = first * k.shape[1] + second
        self._products = (
            k[:, first] * k[:, second] * np.where(first == second, 1, np.float32(2))
        ).T
        self._squares, self._cubes = k.T**2, k.T**3

    def score(self, left: Residuals) -> tuple[ndarray, ndarray]:
        """Each shape's score, and the information that the background leaves on it."""
        upper = left.precision.reshape(len(left.pull), -1).take(self._upper, axis=1)
        return left.pull @ self.shapes.T, np.maximum(upper @ self._products, TINY)

    def z_values(self, left: Residuals, score: ndarray, information: ndarray) -> ndarray:
        """Signed roots of the likelihood ratios, (pairs, shapes).

        With the background held at its null fit, a score is like a scaled Poisson count with the
        same three cumulants. That count's deviance keeps the skew of small counts.
        """
        variance = left.variance @ self._squares + TINY
        excess = np.maximum(score * (left.skew @ self._cubes) / variance**2, -1 + 1e-6)
        excess = np.where(np.abs(excess) < 3e-3, 3e-3, excess)  # single precision cancels below
        deviance_over_square = 2 * ((1 + excess) * np.log1p(excess) - excess) / excess**2
        return score * np.sqrt(deviance_over_square / information)

    def inflation(self, left: Residuals, shape: ndarray, overlap: ndarray) -> ndarray:
        """A factor on one score's variance in each pair, for spikes counted at several lags."""
        k = self.shapes[shape]
        weighted = (left.precision @ k[..., None])[..., 0]
        contrast = weighted / np.sqrt(left.variance + TINY)
        extra = ((overlap @ contrast[..., None])[..., 0] * contrast).sum(axis=1)
        return 1 + np.maximum(extra, 0) / np.maximum((weighted * k).sum(axis=1), TINY)


def combine(z: ndarray, weights: ndarray) -> tuple[ndarray, ndarray]:
    """Each pair's best response, and its log p-value (not yet capped at 0).

    This is the weighted harmonic mean of the one-sided p-values. `weights` are those of the sign
    that each z has.
    """
    squares = z * z
    top = squares.max(axis=1, keepdims=True)
    # From an upper bound on the normal tail, which is within 6% of it.
    terms = weights * np.exp(np.maximum(squares - top, -80) / 2)
    terms *= np.abs(z) + np.sqrt(squares + 8 / np.pi)
    return terms.argmax(axis=1), -top[:, 0] / 2 - np.log(np.sqrt(np.pi / 2) * terms.sum(axis=1))
