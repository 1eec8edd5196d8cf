"""A Gaussian process for noisy means, whose split into main effects and interactions is exact.

Each key j has polynomials of degree 1 and up that are orthonormal under its distribution. A kernel
that sums their products, with weights that fall with the degree, gives functions of mean zero.
Each key has two such kernels, main_j and factor_j, and the process has the covariance

    1 + sum_j main_j + product_weight * prod_j (1 + factor_j)

in which the product holds every interaction. The marginal likelihood sets all the weights, and
takes those of a key that does nothing toward zero.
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
QUADRATURE = 1024  # nodes at which a key's polynomials are made orthonormal
TUNING_POINTS = 256  # the weights are learnt from the first points, which fill the space too
MAX_ITERATIONS = 60

# The tuned parameters, `theta`, are four for each key, and then two for the whole process.
# A key's are the log size and the logit of the decay, of its main kernel and then of its factor.
MAIN, FACTOR = np.s_[0:2], np.s_[2:4]
KEY_PRIOR_MEAN = np.array([-2.0, -1.0, -1.5, -1.0])  # where the search starts, too
KEY_PRIOR_SD = np.array([6.0, 1.5, 6.0, 1.5])
# The last two are the logs of the product's weight and of the nugget.
SHARED_START = np.array([-1.0, -4.0])
THETA_BOUNDS = (-14.0, 6.0)
SINGULAR_LOSS = 1e10  # turns the search away from a covariance that cannot be inverted


class Basis:
    """A key's orthonormal polynomials of degree 1 and up. With few whole values it has fewer."""

    def __init__(self, interval: Interval) -> None:
        self._interval = interval
        nodes = interval.at((np.arange(QUADRATURE) + 0.5) / QUADRATURE)
        self._degree = min(DEGREE, len(np.unique(nodes)) - 1)
        # Legendre's polynomials are not orthonormal on whole values. Dividing by R makes them so.
        self._r = np.linalg.qr(self._legendre(nodes) / np.sqrt(QUADRATURE), mode="r")

    def _legendre(self, values: ndarray) -> ndarray:
        return legvander(2 * self._interval.place(values) - 1, self._degree)

    def __call__(self, values: ndarray) -> ndarray:
        """Return the features of `values`: the polynomials there, (values, degrees)."""
        polynomials = linalg.solve_triangular(self._r, self._legendre(values).T, trans="T").T
        return polynomials[:, 1:]  # without the constant


def _by_key(theta: ndarray) -> ndarray:
    """Return the (keys, 4) parameters that belong to single keys."""
    return theta[: -len(SHARED_START)].reshape(-1, len(KEY_PRIOR_MEAN))


def _falling_weights(parameters: ndarray, n_degrees: int) -> ndarray:
    """Return one kernel's weight on each degree, which falls geometrically."""
    log_size, logit_decay = parameters
    return np.exp(log_size) * expit(logit_decay) ** np.arange(n_degrees)


class _Weights(NamedTuple):
    """The weights in the covariance."""

    main: list[ndarray]  # for each key, by degree
    factor: list[ndarray]  # likewise
    product: float
    nugget: float  # variance that neither the keys nor the known noise account for

    @classmethod
    def of(cls, theta: ndarray, features: Sequence[ndarray]) -> "_Weights":
        main = []
        factor = []
        for parameters, phi in zip(_by_key(theta), features, strict=True):
            main.append(_falling_weights(parameters[MAIN], phi.shape[1]))
            factor.append(_falling_weights(parameters[FACTOR], phi.shape[1]))
        product, nugget = np.exp(theta[-len(SHARED_START) :])
        return cls(main, factor, product, nugget)


class _Covariance(NamedTuple):
    """The covariance of the means, and the terms that its gradient needs: (points, points)."""

    matrix: ndarray
    factors: list[ndarray]  # 1 + factor_j, for each key
    product: ndarray  # of the factors, times its weight

    @classmethod
    def of(cls, weights: _Weights, features: Sequence[ndarray], noise: ndarray) -> "_Covariance":
        factors = [
            1 + (phi * by_degree) @ phi.T
            for phi, by_degree in zip(features, weights.factor, strict=True)
        ]
        product = weights.product * factors[0]
        for factor in factors[1:]:
            product *= factor
        all_features = np.hstack(features)
        matrix = (all_features * np.concatenate(weights.main)) @ all_features.T + product + 1
        matrix[np.diag_indices(len(noise))] += noise + weights.nugget
        return cls(matrix, factors, product)


def _invert(matrix: ndarray) -> tuple[ndarray, float]:
    """Return the inverse of a positive definite matrix, and half its log-determinant."""
    root = linalg.cholesky(matrix, lower=True, check_finite=False)
    lower, _ = linalg.lapack.dpotri(root, lower=True)  # fills one triangle of the inverse
    inverse = lower + lower.T - np.diag(lower.diagonal())
    return inverse, np.log(root.diagonal()).sum()


def _kernel_gradient(
    slope: ndarray, phi: ndarray, weights: ndarray, parameters: ndarray
) -> tuple[float, float]:
    """Return the loss's derivatives by one kernel's two `parameters`.

    `slope` is its derivative by each entry of that kernel, and `weights` are the kernel's.
    """
    _, logit_decay = parameters
    by_log_weight = ((slope @ phi) * phi).sum(axis=0) * weights
    return by_log_weight.sum(), by_log_weight @ np.arange(len(weights)) * expit(-logit_decay)


def _loss(
    theta: ndarray, features: Sequence[ndarray], y: ndarray, noise: ndarray
) -> tuple[float, ndarray]:
    """Return the negative log of the marginal likelihood times a weak prior, and its gradient."""
    weights = _Weights.of(theta, features)
    covariance = _Covariance.of(weights, features, noise)
    try:
        inverse, half_log_determinant = _invert(covariance.matrix)
    except linalg.LinAlgError:
        return SINGULAR_LOSS, np.zeros_like(theta)
    alpha = inverse @ y
    parameters = _by_key(theta)
    from_prior = parameters - KEY_PRIOR_MEAN
    loss = y @ alpha / 2 + half_log_determinant + ((from_prior / KEY_PRIOR_SD) ** 2).sum() / 2

    slope = (inverse - np.outer(alpha, alpha)) / 2  # of the loss, by each entry of the covariance
    slope_times_product = slope * covariance.product
    gradient = from_prior / KEY_PRIOR_SD**2
    for key, (phi, factor) in enumerate(zip(features, covariance.factors, strict=True)):
        # Dividing the product by one factor leaves the product of the others.
        factor_slope = slope_times_product / np.where(factor == 0, 1e-300, factor)
        gradient[key, MAIN] += _kernel_gradient(
            slope, phi, weights.main[key], parameters[key, MAIN]
        )
        gradient[key, FACTOR] += _kernel_gradient(
            factor_slope, phi, weights.factor[key], parameters[key, FACTOR]
        )
    shared_gradient = [slope_times_product.sum(), slope.trace() * weights.nugget]
    return loss, np.append(gradient, shared_gradient)


def _tune(features: Sequence[ndarray], y: ndarray, noise: ndarray) -> _Weights:
    """Return the weights that minimise `_loss` on the design's first points."""
    first = np.s_[:TUNING_POINTS]
    start = np.append(np.tile(KEY_PRIOR_MEAN, len(features)), SHARED_START)
    result = optimize.minimize(
        _loss,
        start,
        args=([phi[first] for phi in features], y[first], noise[first]),
        method="L-BFGS-B",
        jac=True,
        bounds=[THETA_BOUNDS] * len(start),
        options={"maxiter": MAX_ITERATIONS, "ftol": 1e-4},
    )
    return _Weights.of(result.x, features)


@dataclass(frozen=True, kw_only=True)
class Variances:
    """The variances of fitted functions over the keys' intervals. The last axis is the fit."""

    main: ndarray  # (keys, fits): of each main effect
    total: ndarray  # (keys, fits): of all the terms that hold the key
    whole: ndarray  # (fits,): of the whole function


class Surrogate:
    """The Gaussian process, fitted to the means at a design's points.

    Parameters
    ----------
    features : sequence of ndarray
        For each key, its `Basis` at the points: (points, degrees).
    y, noise : ndarray of shape (points,)
        The standardised means, and their Monte Carlo variances.

    Attributes
    ----------
    inverse : ndarray of shape (points, points)
        The inverse of the covariance of `y`.
    alpha : ndarray of shape (points,)
        ``inverse @ y``: each point's weight in the posterior mean.
    constant : float
        The posterior mean, averaged over all keys.
    residuals : ndarray of shape (points,)
        Each mean less its prediction from all the other points.
    """

    def __init__(self, features: Sequence[ndarray], y: ndarray, noise: ndarray) -> None:
        self._features = features
        self._weights = _tune(features, y, noise)
        self.inverse, _ = _invert(_Covariance.of(self._weights, features, noise).matrix)
        self.alpha = self.inverse @ y
        self.constant = (1 + self._weights.product) * self.alpha.sum()
        self.residuals = self.alpha / self.inverse.diagonal()

    def _main_prior(self, key: int) -> ndarray:
        """Return the prior variances of a main effect's coefficients. The product adds to them."""
        return self._weights.main[key] + self._weights.product * self._weights.factor[key]

    def _factor_features(self, key: int) -> ndarray:
        """Return a key's features, times the weights of its factor."""
        return self._features[key] * self._weights.factor[key]

    def main_effect(self, key: int) -> tuple[ndarray, ndarray]:
        """Return the posterior mean and covariance of the constant and the key's coefficients."""
        prior = np.append(1 + self._weights.product, self._main_prior(key))
        # The covariance of each point with each coefficient.
        cross = np.c_[np.ones(len(self.alpha)), self._features[key]] * prior
        return self.alpha @ cross, np.diag(prior) - cross.T @ self.inverse @ cross

    def interaction(self, first: int, second: int, alpha: ndarray) -> ndarray:
        """Return the coefficients of the products of two keys' polynomials.

        `alpha` is (..., points), and the result (..., degrees of first, degrees of second).
        """
        weighted = self._factor_features(first).T * alpha[..., None, :]
        return self._weights.product * weighted @ self._factor_features(second)

    def variances(self, alphas: ndarray) -> Variances:
        """Return the variances of the fits whose `alpha` are the columns of `alphas`."""
        n_keys = len(self._features)
        main = np.empty((n_keys, alphas.shape[1]))
        # grams[j][a, b] is the mean, over key j's interval, of factor_j(x, a) * factor_j(x, b).
        grams = []
        for key in range(n_keys):
            coefficients = (self._features[key] * self._main_prior(key)).T @ alphas
            main[key] = (coefficients**2).sum(axis=0)
            weighted = self._factor_features(key)
            grams.append(weighted @ weighted.T)

        def product_without(left_out: int | None) -> ndarray:
            product = np.ones_like(grams[0])
            for key, gram in enumerate(grams):
                if key != left_out:
                    product *= 1 + gram
            return product

        def variance_of(terms: ndarray) -> ndarray:
            variance = self._weights.product**2 * ((terms @ alphas) * alphas).sum(axis=0)
            return np.maximum(variance, 0)

        # Multiplied out, the product of (1 + gram) has a term for each set of keys.
        total = main.copy()
        for key in range(n_keys):
            interactions_of_key = grams[key] * (product_without(key) - 1)
            total[key] += variance_of(interactions_of_key)
        all_interactions = product_without(None) - 1 - sum(grams)
        whole = main.sum(axis=0) + variance_of(all_interactions)
        return Variances(main=main, total=total, whole=whole)
