"""Weighted logistic regression with a Gaussian prior, by Newton's method."""

import numpy as np
from scipy.special import expit

MAX_ITERATIONS = 60
MAX_HALVINGS = 30
TOLERANCE = 1e-3  # on the Newton decrement, twice the log-likelihood that is left to gain


def softplus(x: np.ndarray) -> np.ndarray:
    """log(1 + exp(x)), several times faster than `np.logaddexp`."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def robust_errors(
    design: np.ndarray, fired: np.ndarray, counts: np.ndarray, prior_sd: float, beta: np.ndarray
) -> np.ndarray:
    """Sandwich standard errors, which allow for rows that stand for many bins."""
    p = expit(beta @ design)
    information = design * (counts * p * (1 - p)) @ design.T + np.eye(len(beta)) / prior_sd**2
    influence = np.linalg.inv(information) @ design * (counts * (fired - p))
    return np.sqrt((influence**2).sum(axis=1))


def fit_logistic(
    design: np.ndarray, fired: np.ndarray, counts: np.ndarray, prior_sd: float
) -> tuple[np.ndarray, bool]:
    """The posterior mode, and whether it was reached.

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

    beta = centre
    log_odds, objective = evaluate(beta)
    for _ in range(MAX_ITERATIONS):
        p = expit(log_odds)
        gradient = design @ (counts * (fired - p)) - precision * (beta - centre)
        scaled = design * np.sqrt(counts * p * (1 - p))
        step = np.linalg.solve(scaled @ scaled.T + precision * np.eye(len(beta)), gradient)
        if gradient @ step < TOLERANCE:
            return beta + step, True
        for _ in range(MAX_HALVINGS):
            log_odds, reached = evaluate(beta + step)
            if reached > objective:
                break
            step /= 2
        else:
            break
        beta, objective = beta + step, reached
    return beta, False
