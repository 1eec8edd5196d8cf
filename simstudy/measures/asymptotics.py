"""From a pair's large-sample quantities to predictions at a given T."""

import numpy as np
import scipy
from numpy import ndarray

# With fewer informative events than this behind a weight, its estimate is too far from normal.
MIN_EVENTS = 20.0
MIN_Z = 1e-3  # a pair whose expected z-score is at most this counts as unconnected


def expected_distance(variance: ndarray, overlap: ndarray, n_bins: float) -> float:
    """Return the expected Euclidean distance between the estimated and the true weights.

    For a Gaussian error with covariance S it is about sqrt(tr S) (1 - tr S**2 / (2 tr S)**2).
    `variance` is the diagonal of T * S, and `overlap` sums to the trace of its square.
    """
    trace = variance.sum()
    if not np.isfinite(trace):
        return np.inf
    return float(np.sqrt(trace / n_bins) * (1 - overlap.sum() / (2 * trace) ** 2))


def detection_probability(
    weight: ndarray, limits: dict[str, ndarray], n_bins: float, epsilon: ndarray | float
) -> ndarray:
    """Return each pair's P(d > epsilon). A column of epsilons gives a row per value.

    The estimate is taken as normal, and d as proportional to the square of its z-score. The factor
    comes from the limiting d for a connection, and from the null distribution of T * d for an
    absent one.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        z = abs(weight) * np.sqrt(n_bins / limits["variance"])
        d_per_z_squared = np.where(
            z > MIN_Z, limits["sensitivity"] / z**2, limits["null_scale"] / n_bins
        )
        critical_z = np.sqrt(epsilon / d_per_z_squared)
    return scipy.special.ndtr(z - critical_z) + scipy.special.ndtr(-z - critical_z)
