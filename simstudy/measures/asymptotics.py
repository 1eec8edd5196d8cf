"""From a pair's large-sample quantities to predictions at a given T."""

import numpy as np
import scipy
from numpy import ndarray

# With fewer informative events than this behind a weight, its estimate is too far from normal.
MIN_EVENTS = 20.0


def expected_distance(variance: ndarray, overlap: ndarray, n_bins: float) -> float:
    """E|error| of a Gaussian error with covariance S: sqrt(tr S) (1 - tr S**2 / (2 tr S)**2)."""
    trace = variance.sum()
    if not np.isfinite(trace):
        return np.inf
    return float(np.sqrt(trace / n_bins) * (1 - overlap.sum() / (2 * trace) ** 2))


def detection_probability(
    weight: ndarray, limits: dict[str, ndarray], n_bins: float, epsilon: ndarray | float
) -> ndarray:
    """P(d > epsilon), taking the estimate as normal and d as proportional to its square.

    The proportion comes from the limiting d for a connection, and from the null distribution of
    T * d for an absent one. `epsilon` may be a column, which gives a row per value.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        z = abs(weight) * np.sqrt(n_bins / limits["variance"])
        per_z = np.where(z > 1e-3, limits["sensitivity"] / z**2, limits["null_scale"] / n_bins)
        cut = np.sqrt(epsilon / per_z)
    return scipy.special.ndtr(z - cut) + scipy.special.ndtr(-z - cut)
