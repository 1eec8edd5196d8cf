"""A Gaussian process for noisy means, whose split into effects and interactions is exact.

Each key has polynomials that are orthonormal under its distribution, and a kernel that sums them
with falling weights, and so has mean zero. The process adds one such kernel per key to a product
of (1 + kernel) over the keys, which holds every interaction. The marginal likelihood sets all
weights, and takes those of a key that does nothing toward zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from numpy.polynomial.legendre import legvander
from scipy import linalg, optimize
from scipy.special import expit

from simstudy.study.exploration.design import Interval

DEGREE = 14
QUADRATURE = 1024
TUNING_POINTS = 256  # the weights are learnt from the first points, which fill the space too
MAX_ITERATIONS = 60
# Per key: the log size and the logit of the decay, of its own kernel and of its factor.
START, PRIOR_SD = np.array([-2.0, -1.0, -1.5, -1.0]), np.array([6.0, 1.5, 6.0, 1.5])
LOG_LIMITS = (-14.0, 6.0)


class Basis:
    """Of degree 1 and up. A key with few whole values has fewer polynomials."""

    def __init__(self, interval: Interval) -> None:
        self._interval = interval
        values = interval.at((np.arange(QUADRATURE) + 0.5) / QUADRATURE)
        self._degree = min(DEGREE, len(np.unique(values)) - 1)
        self._root = np.linalg.qr(self._legendre(values) / np.sqrt(QUADRATURE), mode="r")

    def _legendre(self, values: ndarray) -> ndarray:
        return legvander(2 * self._interval.place(values) - 1, self._degree)

    def __call__(self, values: ndarray) -> ndarray:
        return linalg.solve_triangular(self._root, self._legendre(values).T, trans="T").T[:, 1:]


class _Weights(NamedTuple):
    own: list[ndarray]  # per key and degree
    factor: list[ndarray]
    product: float
    nugget: float  # variance that neither the keys nor the known noise account for

    @classmethod
    def of(cls, theta: ndarray, features: Sequence[ndarray]) -> "_Weights":
        own, factor = (
            [
                np.exp(size) * expit(decay) ** np.arange(one.shape[1])
                for (size, decay), one in zip(columns, features, strict=True)
            ]
            for columns in np.split(theta[:-2].reshape(-1, 4), 2, axis=1)
        )
        return cls(own, factor, *np.exp(theta[-2:]))


def _covariance(
    weights: _Weights, features: Sequence[ndarray], noise: ndarray
) -> tuple[ndarray, list[ndarray], ndarray]:
    """The whole, the factors, and their weighted product."""
    factors = [1 + (phi * w) @ phi.T for phi, w in zip(features, weights.factor, strict=True)]
    product = weights.product * factors[0]
    for factor in factors[1:]:
        product *= factor
    stacked = np.hstack(features)
    whole = (stacked * np.concatenate(weights.own)) @ stacked.T + product + 1
    whole[np.diag_indices(len(noise))] += noise + weights.nugget
    return whole, factors, product


def _inverse(matrix: ndarray) -> tuple[ndarray, float]:
    """With half the log-determinant."""
    root = linalg.cholesky(matrix, lower=True, check_finite=False)
    lower = linalg.lapack.dpotri(root, lower=True)[0]
    return lower + lower.T - np.diag(lower.diagonal()), np.log(root.diagonal()).sum()


def _loss(
    theta: ndarray, features: Sequence[ndarray], y: ndarray, noise: ndarray
) -> tuple[float, ndarray]:
    """The negative log of the marginal likelihood times a weak prior, and its gradient."""
    weights = _Weights.of(theta, features)
    whole, factors, product = _covariance(weights, features, noise)
    try:
        inverse, half_log = _inverse(whole)
    except linalg.LinAlgError:
        return 1e10, np.zeros_like(theta)
    alpha, per_key = inverse @ y, theta[:-2].reshape(-1, 4)
    slope = (inverse - np.outer(alpha, alpha)) / 2  # of the loss, by each entry of the covariance
    through_product, gradient = slope * product, (per_key - START) / PRIOR_SD**2
    for j, phi in enumerate(features):
        others = through_product / np.where(factors[j] == 0, 1e-300, factors[j])
        for k, (matrix, w) in enumerate(((slope, weights.own[j]), (others, weights.factor[j]))):
            by_degree = ((matrix @ phi) * phi).sum(axis=0) * w
            gradient[j, 2 * k] += by_degree.sum()
            gradient[j, 2 * k + 1] += by_degree @ np.arange(len(w)) * expit(-per_key[j, 2 * k + 1])
    loss = y @ alpha / 2 + half_log + (((per_key - START) / PRIOR_SD) ** 2).sum() / 2
    return loss, np.append(gradient, [through_product.sum(), slope.trace() * weights.nugget])


@dataclass(frozen=True)
class Variances:
    """A column per data set."""

    own: ndarray  # (keys, ·): of each main effect
    total: ndarray  # (keys, ·): of all terms that hold the key
    whole: ndarray


class Surrogate:
    def __init__(self, features: Sequence[ndarray], y: ndarray, noise: ndarray) -> None:
        """`y` is standardised, `noise` is its variance at each point, and `features` are by key."""
        first = np.s_[:TUNING_POINTS]
        start = np.append(np.tile(START, len(features)), [-1.0, -4.0])
        theta = optimize.minimize(
            _loss,
            start,
            ([phi[first] for phi in features], y[first], noise[first]),
            "L-BFGS-B",
            True,
            bounds=[LOG_LIMITS] * len(start),
            options={"maxiter": MAX_ITERATIONS, "ftol": 1e-4},
        ).x
        self._features, self._weights = features, _Weights.of(theta, features)
        self.inverse = _inverse(_covariance(self._weights, features, noise)[0])[0]
        self.alpha = self.inverse @ y
        self.constant = (1 + self._weights.product) * self.alpha.sum()
        # Each point less its prediction from all the others.
        self.held_out = self.alpha / self.inverse.diagonal()

    def _prior(self, key: int) -> ndarray:
        return self._weights.own[key] + self._weights.product * self._weights.factor[key]

    def main_effect(self, key: int) -> tuple[ndarray, ndarray]:
        """The posterior mean and covariance of the constant and the key's coefficients."""
        prior = np.append(1 + self._weights.product, self._prior(key))
        scaled = np.c_[np.ones(len(self.alpha)), self._features[key]] * prior
        return self.alpha @ scaled, np.diag(prior) - scaled.T @ self.inverse @ scaled

    def interaction(self, first: int, second: int, alpha: ndarray) -> ndarray:
        """The coefficients of the products of the two keys' polynomials."""
        a, b = (self._features[key] * self._weights.factor[key] for key in (first, second))
        return self._weights.product * (a.T * alpha[..., None, :]) @ b

    def variances(self, alphas: ndarray) -> Variances:
        """Of the posterior means whose weights on the points are the columns of `alphas`."""

        def square(matrix: ndarray) -> ndarray:
            return self._weights.product**2 * ((matrix @ alphas) * alphas).sum(axis=0)

        keys = range(len(self._features))
        own = np.array(
            [(((self._features[j] * self._prior(j)).T @ alphas) ** 2).sum(0) for j in keys]
        )
        scaled = [self._features[j] * self._weights.factor[j] for j in keys]
        grams = [one @ one.T for one in scaled]
        total = own.copy()
        for j in keys:
            others = np.ones_like(grams[j])
            for k in keys:
                others *= 1 + grams[k] * (k != j)
            total[j] += np.maximum(square(grams[j] * (others - 1)), 0)
        joint = square(others * (1 + grams[-1]) - 1 - sum(grams))
        return Variances(own, total, own.sum(axis=0) + np.maximum(joint, 0))
