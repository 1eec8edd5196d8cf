"""The guard against shared input: what a correlogram looks like without a synapse.

The log-odds of a pair's two-sided correlogram get a Gaussian background: a mean that all pairs
share, plus a sum of components. Each component has a variance in each pair, drawn around a common
level (a Student-t prior). All are learnt by empirical Bayes, so a recording pays only for the
kinds of shared input that it shows.
"""

import numpy as np
from numpy import ndarray

from simstudy.recordings.gl.lags import Lags
from simstudy.recordings.gl.laplace import Mode

SMOOTH_MS = ((20.0, 0.3), (7.0, 0.1), (3.0, 0.03))  # length scale, and the first guess of its sd
SYNCHRONY_MS = ((0.3, 0.5), (1.0, 0.3), (2.0, 0.3), (4.0, 0.3), (8.0, 0.3))  # width, likewise
ONE_SIDED_MS, ONE_SIDED_REACH_MS, ONE_SIDED_SD = 3.0, 15.0, 0.05
CONSTANT_SD = 0.5
STEP_SD = 0.03
ROUGH_MS, ROUGH_REACH_MS, ROUGH_SD = 1.5, 6.0, 0.03
CUSP_MS, CUSP_SD = 10.0, 0.1
DEGREES_OF_FREEDOM = 8.0
GUESS_WEIGHT = 0.5  # the first guess counts as this many observed coefficients
MEAN_PAIRS = 10  # the mean of so few pairs counts by half, since each has a large part in it


class Background:
    """A pair's `shares` are its variances over the levels."""

    def __init__(self, lags: Lags) -> None:
        self._shapes, self._guess = _components(lags)
        self.level, self.mean = self._guess, np.zeros(len(lags.centres_ms))

    def covariance(self, shares: ndarray) -> ndarray:
        flat = (self.level * shares) @ self._shapes.reshape(len(self.level), -1)
        return flat.reshape(-1, *self._shapes.shape[1:])

    def adapt(self, shares: ndarray, mode: Mode) -> tuple[ndarray, list[ndarray]]:
        """New shares by MacKay's fixed point, and the sums over these pairs that `learn` takes."""
        flat, variances = self._shapes.reshape(len(self.level), -1), self.level * shares
        # Of each component: its coefficients' standardised sum of squares, and their number.
        squares = variances * (mode.pull @ self._shapes * mode.pull).sum(axis=2).T.clip(0)
        used = variances * (mode.precision.reshape(len(shares), -1) @ flat.T)
        shares = (DEGREES_OF_FREEDOM + shares * squares) / (DEGREES_OF_FREEDOM + used)
        return shares, [squares, used, mode.pull, mode.precision]

    def learn(
        self, n_pairs: int, squares: ndarray, used: ndarray, pull: ndarray, precision: ndarray
    ) -> None:
        """The same fixed point for the levels, and a Newton step for the mean."""
        self.level = (self.level * squares + GUESS_WEIGHT * self._guess) / (used + GUESS_WEIGHT)
        prior = np.tensordot(self._guess, self._shapes, 1)
        prior = (prior + prior[::-1]) / 2  # a pair has no order, so the mean is even
        system = np.eye(len(prior)) + precision @ prior
        mean = prior @ np.linalg.solve(system, pull + precision @ self.mean)
        self.mean = mean * n_pairs / (n_pairs + MEAN_PAIRS)


def bell(x: ndarray) -> ndarray:
    return np.exp(-0.5 * np.minimum(np.abs(x), 10) ** 2)  # never subnormal, which is slow


def _components(lags: Lags) -> tuple[ndarray, ndarray]:
    """Covariances (components, lags, lags), each unchanged by reversing time, and variances."""
    # Coarse bins blur every shape, and a shape finer than a bin could mimic any synapse.
    t = lags.centres_ms / max(1.0, lags.bin_ms) ** 0.5
    gap = t[:, None] - t

    def around_zero(reach_ms: float) -> ndarray:
        return np.outer(bell(t / reach_ms), bell(t / reach_ms))

    one_sided = around_zero(ONE_SIDED_REACH_MS) * (1 + np.sign(np.outer(t, t))) / 2
    parts = [
        (np.ones_like(gap), CONSTANT_SD),
        *((bell(gap / length), sd) for length, sd in SMOOTH_MS),
        *((around_zero(width), sd) for width, sd in SYNCHRONY_MS),
        # Shared noise has a cusp, which lies off centre if it reaches one unit later.
        (np.exp(-np.minimum(np.abs(gap) / CUSP_MS, 50)), CUSP_SD),
        # Unobserved neurons that reach the two units with different delays.
        (around_zero(ROUGH_REACH_MS) * bell(gap / ROUGH_MS), ROUGH_SD),
        # The two sides come from different neurons' fits, and need not meet at lag 0. Chains
        # through unobserved neurons act on one side, too.
        (np.outer(t, t) > 0, STEP_SD),
        (one_sided * bell(gap / ONE_SIDED_MS), ONE_SIDED_SD),
    ]
    return np.array([shape for shape, _ in parts], float), np.array([sd for _, sd in parts]) ** 2
