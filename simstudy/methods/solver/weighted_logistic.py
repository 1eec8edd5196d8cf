"""Weighted logistic regression with a Gaussian prior, by Newton's method in single precision."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel
from simstudy._support.simd.products import gram

MAX_ITERATIONS = 60
MAX_HALVINGS = 30
TOLERANCE = 0.5  # on the Newton decrement before the last step, which then squares the error
ROUNDING = 1e-6  # the relative error of a sum in single precision
LOWEST_LOG_ODDS = -40.0  # below them, single precision would turn subnormal and slow


class LogisticFit(NamedTuple):
    """The posterior mode. `intercept_se` is NaN if it was not reached."""

    coefficients: ndarray
    intercept_se: float
    converged: bool


class _Point(NamedTuple):
    """Some coefficients, and how well they fit."""

    coefficients: ndarray
    miss: ndarray  # each row's probability of the outcome that it did not have
    log_posterior: float


def fit_logistic(
    design: ndarray, fired: ndarray, counts: ndarray, prior_sd: float, start: ndarray | None = None
) -> LogisticFit:
    """Find the posterior mode of a logistic regression whose rows have weights.

    Parameters
    ----------
    design
        (columns, rows) in single precision, with the intercept first. The number of rows must be
        a `padding.padded_length`.
    fired
        (rows,) bool: the outcomes.
    counts
        (rows,) in single precision: how many times each row counts.
    prior_sd
        Of every coefficient. The prior is centred on a constant rate.
    start
        A guess of the coefficients. It is used if it fits better than a constant rate.
    """
    posterior = _Posterior(design, fired, counts, prior_sd)
    point = posterior.at(posterior.prior_mean)
    if start is not None:
        guess = posterior.at(start)
        if guess.log_posterior > point.log_posterior:
            point = guess

    for _ in range(MAX_ITERATIONS):
        residual, gradient, covariance = posterior.derivatives(point)
        step = covariance @ gradient
        if gradient @ step < TOLERANCE + ROUNDING * abs(point.log_posterior):
            # The sandwich form allows for rows that stand for many observations.
            influence = covariance[0].astype(design.dtype) @ design * residual
            return LogisticFit(point.coefficients + step, float(np.linalg.norm(influence)), True)
        better = _line_search(posterior, point, step)
        if better is None:
            break
        point = better
    return LogisticFit(point.coefficients, np.nan, False)


class _Posterior:
    """The log posterior of the coefficients, and its derivatives."""

    def __init__(self, design: ndarray, fired: ndarray, counts: ndarray, prior_sd: float) -> None:
        self._design = design
        self._counts = counts
        self._sign = np.where(fired, 1, -1).astype(design.dtype)
        self._prior_precision = prior_sd**-2
        self.prior_mean = np.zeros(len(design))
        self.prior_mean[0] = np.log((counts @ fired + 0.5) / (counts @ ~fired + 0.5))

    def at(self, coefficients: ndarray) -> _Point:
        """Evaluate the log posterior."""
        log_odds = coefficients.astype(self._design.dtype) @ self._design
        log_odds_of_miss = (-self._sign * log_odds).clip(LOWEST_LOG_ODDS)
        odds = np.exp(np.minimum(log_odds_of_miss, -LOWEST_LOG_ODDS))
        loss = self._counts * np.maximum(np.log1p(odds), log_odds_of_miss)
        penalty = self._prior_precision * sum((coefficients - self.prior_mean) ** 2) / 2
        return _Point(coefficients, odds / (1 + odds), -loss.sum(dtype=float) - penalty)

    def derivatives(self, point: _Point) -> tuple[ndarray, ndarray, ndarray]:
        """Return the rows' weighted residuals, the gradient, and the inverse of the curvature."""
        residual = self._counts * self._sign * point.miss
        shrinkage = self._prior_precision * (point.coefficients - self.prior_mean)
        gradient = self._design @ residual - shrinkage

        information = np.empty((len(gradient), len(gradient)))
        _information(self._design, self._counts * point.miss * (1 - point.miss), information)
        # A jitter keeps the matrix positive definite, despite the rounding.
        ridge = self._prior_precision + ROUNDING * information.diagonal()
        return residual, gradient, np.linalg.inv(information + np.diag(ridge))


def _line_search(posterior: _Posterior, point: _Point, step: ndarray) -> _Point | None:
    """Halve `step` until it raises the log posterior. Return None if it never does."""
    for _ in range(MAX_HALVINGS):
        trial = posterior.at(point.coefficients + step)
        if trial.log_posterior > point.log_posterior:
            return trial
        step = step / 2
    return None


@kernel
def _information(design: ndarray, variance: ndarray, out: ndarray) -> None:
    """Set out = (design * variance) @ design.T."""
    gram(design, variance, out)
