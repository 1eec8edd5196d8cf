"""The guard against shared input: what a correlogram looks like without a synapse.

The log-odds of a pair's two-sided correlogram get a Gaussian background: a mean that all pairs
share, plus a sum of components. Each component has a variance in each pair, drawn around a common
level (a Student-t prior). All are learnt by empirical Bayes, so a recording pays only for the
kinds of shared input that it shows.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.methods.solver.laplace import Mode
from simstudy.recordings.gl.lags import Lags

# The components' time scales, and the first guess of each one's standard deviation.
CONSTANT_SD = 0.5
SMOOTH_SD_BY_MS = {20.0: 0.3, 7.0: 0.1, 3.0: 0.03}
SYNCHRONY_SD_BY_MS = {0.3: 0.5, 1.0: 0.3, 2.0: 0.3, 4.0: 0.3, 8.0: 0.3}
CUSP_MS = 10.0
CUSP_SD = 0.1
ROUGH_MS = 1.5
ROUGH_REACH_MS = 6.0
ROUGH_SD = 0.03
STEP_SD = 0.03
ONE_SIDED_MS = 3.0
ONE_SIDED_REACH_MS = 15.0
ONE_SIDED_SD = 0.05

DEGREES_OF_FREEDOM = 8.0
GUESS_WEIGHT = 0.5  # the first guess counts as this many observed coefficients
MEAN_PAIRS = 10  # the mean of so few pairs counts by half, since each has a large part in it


class Statistics(NamedTuple):
    """What the background is learnt from: either with a row per pair, or summed over pairs."""

    squares: ndarray  # by component, the standardised sum of squares of its coefficients
    n_coefficients: ndarray  # by component, the effective number of those
    residual: ndarray  # as in Mode
    precision: ndarray  # as in Mode

    def summed(self) -> "Statistics":
        return Statistics(*(array.sum(axis=0) for array in self))

    def plus(self, other: "Statistics") -> "Statistics":
        return Statistics(*(left + right for left, right in zip(self, other, strict=True)))


class Background:
    """The part of the background that all pairs share.

    A pair's own part is its `scales`: for each component, its variance divided by the level.

    Attributes
    ----------
    levels
        (components,): the common level of each component's variance.
    mean
        (cells,): the mean log-odds, on the two-sided axis.
    """

    def __init__(self, lags: Lags) -> None:
        self._shapes, self._first_levels = _components(lags)
        self._flat_shapes = self._shapes.reshape(len(self._shapes), -1)
        self.levels = self._first_levels
        self.mean = np.zeros(len(lags.centres_ms))

    def covariance(self, scales: ndarray) -> ndarray:
        """Return the prior covariance of each pair with these scales: (pairs, cells, cells)."""
        flat = (self.levels * scales) @ self._flat_shapes
        return flat.reshape(-1, *self._shapes.shape[1:])

    def adapt(self, scales: ndarray, mode: Mode) -> tuple[ndarray, Statistics]:
        """Return the pairs' new scales, by a step of MacKay's fixed point, and their statistics."""
        variances = self.levels * scales
        quadratic_forms = (mode.residual @ self._shapes * mode.residual).sum(axis=2).T
        squares = variances * quadratic_forms.clip(0)
        traces = mode.precision.reshape(len(scales), -1) @ self._flat_shapes.T
        n_coefficients = variances * traces
        new_scales = (DEGREES_OF_FREEDOM + scales * squares) / (DEGREES_OF_FREEDOM + n_coefficients)
        return new_scales, Statistics(squares, n_coefficients, mode.residual, mode.precision)

    def learn(self, sums: Statistics, n_pairs: int) -> None:
        """Update the levels by the same fixed point, and the mean by a Newton step."""
        squares = self.levels * sums.squares + GUESS_WEIGHT * self._first_levels
        self.levels = squares / (sums.n_coefficients + GUESS_WEIGHT)

        prior = np.tensordot(self._first_levels, self._shapes, 1)
        prior = (prior + prior[::-1]) / 2  # a pair has no order, so the mean is even
        system = np.eye(len(prior)) + sums.precision @ prior
        mean = prior @ np.linalg.solve(system, sums.residual + sums.precision @ self.mean)
        self.mean = mean * n_pairs / (n_pairs + MEAN_PAIRS)


def bell(x: ndarray) -> ndarray:
    """Return exp(-x^2 / 2), but never so small that products with it turn subnormal and slow."""
    return np.exp(-0.5 * np.minimum(np.abs(x), 10) ** 2)


def _components(lags: Lags) -> tuple[ndarray, ndarray]:
    """Return the components' shapes, (components, cells, cells), and first guesses of their levels.

    A shape is a covariance matrix, and is unchanged by reversing time.
    """
    # Coarse bins blur every shape, and a shape finer than a bin could mimic any synapse.
    t = lags.centres_ms / max(1.0, lags.bin_ms) ** 0.5
    distance = t[:, None] - t

    def around_zero(reach_ms: float) -> ndarray:
        return np.outer(bell(t / reach_ms), bell(t / reach_ms))

    components = [(np.ones_like(distance), CONSTANT_SD)]
    for length_ms, sd in SMOOTH_SD_BY_MS.items():
        components.append((bell(distance / length_ms), sd))
    for width_ms, sd in SYNCHRONY_SD_BY_MS.items():
        components.append((around_zero(width_ms), sd))
    # Shared noise has a cusp, which lies off centre if it reaches one unit later.
    components.append((np.exp(-np.minimum(np.abs(distance) / CUSP_MS, 50)), CUSP_SD))
    # Unobserved neurons may reach the two units with different delays.
    components.append((around_zero(ROUGH_REACH_MS) * bell(distance / ROUGH_MS), ROUGH_SD))
    # The two sides come from different neurons' fits, and need not meet at lag 0.
    components.append((np.outer(t, t) > 0, STEP_SD))
    # Chains through unobserved neurons act on one side.
    one_sided = around_zero(ONE_SIDED_REACH_MS) * (1 + np.sign(np.outer(t, t))) / 2
    components.append((one_sided * bell(distance / ONE_SIDED_MS), ONE_SIDED_SD))

    shapes, sds = zip(*components, strict=True)
    return np.array(shapes, float), np.array(sds) ** 2
