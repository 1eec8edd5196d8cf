"""Weighted logistic regression with a Gaussian prior, by Newton's method."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel
from simstudy._support.simd.products import gram

MAX_ITERATIONS = 60
MAX_HALVINGS = 30
TOLERANCE = 0.5  # on the Newton decrement before the last step, which then squares the error
LOWEST = -40.0  # log-odds; below them, single precision would turn subnormal and slow


@kernel
def _information(design: ndarray, variance: ndarray, out: ndarray) -> None:
    gram(design, variance, out)


def fit_logistic(
    design: ndarray, fired: ndarray, counts: ndarray, prior_sd: float, start: ndarray | None = None
) -> tuple[ndarray, float, bool]:
    """The posterior mode, the intercept's standard error, and whether the mode was reached.

    `design` is (columns, rows), with the intercept first; row r counts `counts[r]` times. Both
    are in single precision, with a multiple of PAD rows. The prior is centred on a constant rate.
    """
    centre = np.zeros(len(design))
    centre[0] = np.log((counts @ fired + 0.5) / (counts @ ~fired + 0.5))
    precision, sign = prior_sd**-2, np.where(fired, 1, -1).astype(design.dtype)

    def evaluate(beta: ndarray) -> tuple[ndarray, float]:
        """Each row's probability of the other outcome, and the log posterior."""
        against = (-sign * (beta.astype(design.dtype) @ design)).clip(LOWEST)
        odds = np.exp(np.minimum(against, -LOWEST))
        loss = counts * np.maximum(np.log1p(odds), against)
        return odds / (1 + odds), -loss.sum(dtype=float) - precision * sum((beta - centre) ** 2) / 2

    guesses = [(beta, *evaluate(beta)) for beta in (centre, start) if beta is not None]
    beta, miss, objective = max(guesses, key=lambda guess: guess[2])
    information = np.empty((len(design), len(design)))
    for _ in range(MAX_ITERATIONS):
        residual = counts * sign * miss
        gradient = design @ residual - precision * (beta - centre)
        _information(design, counts * miss * (1 - miss), information)
        # A jitter keeps it positive definite in single precision.
        covariance = np.linalg.inv(information + np.diag(precision + 1e-6 * information.diagonal()))
        step = covariance @ gradient
        if gradient @ step < TOLERANCE + 1e-6 * abs(objective):
            # The sandwich form allows for rows that stand for many bins.
            influence = covariance[0].astype(design.dtype) @ design * residual
            return beta + step, float(np.linalg.norm(influence)), True
        for _ in range(MAX_HALVINGS):
            miss, reached = evaluate(beta + step)
            if reached > objective:
                break
            step /= 2
        else:
            break
        beta, objective = beta + step, reached
    return beta, np.nan, False
