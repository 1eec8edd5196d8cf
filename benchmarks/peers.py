"""What a user would otherwise loop over: general fitters, on ready-made design matrices."""

import time
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import statsmodels.api as sm
from glum import GeneralizedLinearRegressor
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

Peer = Callable[[np.ndarray, np.ndarray, float], np.ndarray]
MEMORY = 50


def _statsmodels(z: np.ndarray, y: np.ndarray, tolerance: float) -> np.ndarray:
    model = sm.Logit(y, z, check_rank=False, hasconst=False)
    return model.fit(disp=False, tol=tolerance, skip_hessian=True).params


def _scikit_learn(z: np.ndarray, y: np.ndarray, tolerance: float) -> np.ndarray:
    model = LogisticRegression(
        C=np.inf, solver="newton-cholesky", fit_intercept=False, tol=tolerance
    )
    return model.fit(z, y).coef_[0]


def _glum(z: np.ndarray, y: np.ndarray, tolerance: float) -> np.ndarray:
    model = GeneralizedLinearRegressor(
        family="binomial", alpha=0, fit_intercept=False, gradient_tol=tolerance
    )
    return model.fit(z, y).coef_


PEERS: dict[str, Peer] = {"statsmodels": _statsmodels, "scikit-learn": _scikit_learn, "glum": _glum}


def design(spikes: np.ndarray, post: int) -> tuple[np.ndarray, np.ndarray]:
    """A row per scored bin, by the paper's formula, without the rows of zeros."""
    t = np.arange(MEMORY, len(spikes))
    fired_at = np.where(spikes[:, post] == 1, np.arange(len(spikes)), 0)
    last = np.maximum(np.maximum.accumulate(fired_at)[t - 1], t - MEMORY)
    totals = np.cumsum(np.delete(spikes, post, axis=1), axis=0, dtype=float)
    z = (totals[t - 1] - totals[last]) / 2.0 ** (t - last - 1)[:, None]
    kept = z.any(axis=1)
    return z[kept], spikes[t[kept], post].astype(float)


class Answer(NamedTuple):
    seconds: float  # for the full fit and all reduced fits, scaled up from those that were run
    weights: np.ndarray
    sensitivity: np.ndarray


def fit_neuron(
    peer: Peer, tolerance: float, spikes: np.ndarray, post: int, dropped: Sequence[int]
) -> Answer:
    z, y = design(spikes, post)
    seconds = 0.0

    def fitted(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nonlocal seconds
        start = time.perf_counter()
        try:
            weights = peer(matrix, y, tolerance)
        except (np.linalg.LinAlgError, ValueError):  # separated data; the time still counts
            weights = np.full(matrix.shape[1], np.nan)
        p = expit(matrix @ weights)
        seconds += time.perf_counter() - start
        return weights, p

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        weights, p = fitted(z)
        changes = [((fitted(np.delete(z, j, axis=1))[1] - p) ** 2).sum() for j in dropped]
    share = (1 + len(dropped)) / (1 + z.shape[1])
    return Answer(seconds / share, weights, np.array(changes) / (len(spikes) - MEMORY))
