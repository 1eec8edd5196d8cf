"""Weighted logistic regression with a Gaussian prior, by Newton's method."""

import numpy as np
from scipy.special import expit

MAX_ITERATIONS = 60
MAX_HALVINGS = 30
TILE = 1024  # rows at a time, which stay in the cache
TOLERANCE = 1e-3  # on the Newton decrement, twice the log-likelihood that is left to gain


def softplus(x: np.ndarray) -> np.ndarray:
    """log(1 + exp(x)), several times faster than `np.logaddexp`."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _information(single: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """It only steers, so single precision will do. A jitter keeps it positive definite."""
    root, total = np.sqrt(variance).astype(np.float32), np.zeros((len(single), len(single)))
    for start in range(0, len(root), TILE):
        scaled = single[:, start : start + TILE] * root[start : start + TILE]
        total += scaled @ scaled.T
    return total + np.diag(1e-6 * total.diagonal())


def fit_logistic(
    design: np.ndarray, fired: np.ndarray, counts: np.ndarray, prior_sd: float
) -> tuple[np.ndarray, float, bool]:
    """The posterior mode, the intercept's standard error, and whether the mode was reached.

    `design` is (columns, rows), with the intercept first; row r counts `counts[r]` times. The
    prior is centred on a constant rate.
    """
    centre = np.zeros(len(design))
    centre[0] = np.log((counts[fired].sum() + 0.5) / (counts[~fired].sum() + 0.5))
    precision = prior_sd**-2

    def evaluate(beta: np.ndarray) -> tuple[np.ndarray, float]:
        log_odds = beta @ design
        penalty = precision * np.sum((beta - centre) ** 2) / 2
        return log_odds, counts @ (fired * log_odds - softplus(log_odds)) - penalty

    beta, single = centre, design.astype(np.float32)
    log_odds, objective = evaluate(beta)
    for _ in range(MAX_ITERATIONS):
        p = expit(log_odds)
        residual = counts * (fired - p)
        gradient = design @ residual - precision * (beta - centre)
        information = _information(single, counts * p * (1 - p)) + precision * np.eye(len(beta))
        covariance = np.linalg.inv(information)
        step = covariance @ gradient
        if gradient @ step < TOLERANCE:
            # The sandwich form allows for rows that stand for many bins.
            return beta + step, float(np.linalg.norm(covariance[0] @ design * residual)), True
        for _ in range(MAX_HALVINGS):
            log_odds, reached = evaluate(beta + step)
            if reached > objective:
                break
            step /= 2
        else:
            break
        beta, objective = beta + step, reached
    return beta, np.nan, False
