"""Sobol' indices of a measure's expectation, from its noisy means at a design's points."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy import ndarray

from simstudy.study.exploration.design import Interval
from simstudy.study.exploration.surrogate import Basis, Surrogate

MAX_POINTS = 2048  # the cost grows with their cube
POINTS_PER_KEY = 8  # the fewest for each key, and as many again for the constant
NEIGHBOURS = 12  # over which a point's noise is smoothed
BOOTSTRAP_DRAWS = 100
SIGNAL_Z = 3.0  # an effect must stand out from the noise by so many standard errors

# Past any of these, the indices are flagged.
MAX_MISSING = 0.05  # the share of the points that have no value
MAX_UNEXPLAINED = 0.2  # the share of the variance that the surrogate misses
MAX_ERROR = 0.1  # of any first-order or total index

# Of the variance that the surrogate misses, the least share that an index's error allows for.
FIRST_ORDER_ALLOWANCE = 0.1
PAIR_ALLOWANCE = 0.25
TOTAL_ALLOWANCE = 0.5


@dataclass(kw_only=True)
class Indices:
    """The Sobol' indices of one measure, with their standard errors.

    Arrays have an entry per key. Those of `pair` are (keys, keys), and filled above the diagonal.
    """

    first_order: ndarray
    first_order_error: ndarray
    total: ndarray
    total_error: ndarray
    n_points: int
    note: str = ""  # why the indices cannot be relied on
    noise_share: float = np.nan  # of the variance of the means
    held_out_error: float = np.nan  # the share of the expectation's variance that is not predicted
    pair: ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    pair_error: ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    effects: "Effects | None" = None


class Effects:
    """The fitted expectation of a measure, averaged over all keys but one or two.

    The surrogate was fitted to (means - centre) / scale. Results are in the measure's own units.
    """

    def __init__(self, model: Surrogate, bases: list[Basis], centre: float, scale: float) -> None:
        keys = range(len(bases))
        self._bases = bases
        self._centre = centre
        self._scale = scale
        self._constant = model.constant
        self._main_effects = [model.main_effect(key) for key in keys]
        self._interactions = {
            (first, second): model.interaction(first, second, model.alpha)
            for first, second in itertools.combinations(keys, 2)
        }

    def curve(self, key: int, values: ndarray) -> tuple[ndarray, ndarray]:
        """Return the expectation at these values of one key, and its standard error."""
        coefficients, covariance = self._main_effects[key]
        phi = np.c_[np.ones(len(values)), self._bases[key](values)]
        variance = np.maximum(((phi @ covariance) * phi).sum(axis=1), 0)
        return self._centre + self._scale * phi @ coefficients, self._scale * np.sqrt(variance)

    def surface(self, first: int, x: ndarray, second: int, y: ndarray) -> ndarray:
        """Return the expectation on the grid [x, y] of two keys' values, for first < second."""
        coefficients = self._interactions[first, second]
        interaction = self._bases[first](x) @ coefficients @ self._bases[second](y).T
        along_x, _ = self.curve(first, x)
        along_y, _ = self.curve(second, y)
        # Both curves hold the centre and the constant, which must count once.
        both_curves = along_x[:, None] + along_y
        return both_curves - self._centre + self._scale * (interaction - self._constant)


def analyse(intervals: Sequence[Interval], x: ndarray, means: ndarray, mcse: ndarray) -> Indices:
    """Estimate the Sobol' indices of a measure, through a surrogate fitted to its means.

    Parameters
    ----------
    intervals : sequence of Interval
        The range of each key.
    x : ndarray of shape (points, keys)
        The design's points, in its order.
    means, mcse : ndarray of shape (points,)
        The measure's mean at each point, and its Monte Carlo error. A point without a mean is
        left out.
    """
    n_keys = len(intervals)
    has_value = np.isfinite(means[:MAX_POINTS])
    used = np.flatnonzero(has_value)
    x, means, mcse = x[used], means[used], mcse[used]
    n_points = len(used)
    n_needed = POINTS_PER_KEY * (n_keys + 1)
    if n_points < n_needed:
        note = f"only {n_points} points have a value; it takes {n_needed}"
        return _without_fit(np.full(n_keys, np.nan), n_points, note)
    centre = means.mean()
    scale = means.std(ddof=1)
    if scale <= 1e-12 * abs(centre):
        return _without_fit(np.zeros(n_keys), n_points, "the measure is the same at every point")

    y = (means - centre) / scale
    noise = (_fill_missing(mcse) / scale) ** 2
    noise_share = min(noise.mean(), 1.0)
    bases = [Basis(interval) for interval in intervals]
    features = [basis(x[:, key]) for key, basis in enumerate(bases)]
    places = np.column_stack([interval.place(x[:, key]) for key, interval in enumerate(intervals)])
    model = Surrogate(features, y, _smooth_noise(noise, places))
    if not _has_signal(y, noise, model.residuals):
        note = "no effect stands out from the Monte Carlo noise"
        return _without_fit(np.zeros(n_keys), n_points, note, noise_share)

    bootstrap = _Bootstrap(model, noise)
    first_order, first_order_error = bootstrap.first_order()
    total, total_error = bootstrap.total()
    pair, pair_error = bootstrap.pairs()
    largest_error = max(first_order_error.max(), total_error.max())
    noise_is_known = bool(np.isfinite(mcse).any())
    return Indices(
        first_order=first_order,
        first_order_error=first_order_error,
        total=total,
        total_error=total_error,
        n_points=n_points,
        note=_doubt(has_value, bootstrap.unexplained, largest_error, noise_is_known),
        noise_share=noise_share if noise_is_known else np.nan,
        held_out_error=bootstrap.unexplained,
        pair=pair,
        pair_error=pair_error,
        effects=Effects(model, bases, centre, scale),
    )


class _Bootstrap:
    """A surrogate's indices, each with a standard error.

    The error comes from refits to the held-out residuals under random signs (a wild bootstrap),
    and allows for the share of the variance that the surrogate misses, `unexplained`.
    """

    def __init__(self, model: Surrogate, noise: ndarray) -> None:
        n_points = len(noise)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (n_points, BOOTSTRAP_DRAWS))
        # A column per fit. The first is not perturbed, and so is the surrogate itself.
        perturbations = np.c_[np.zeros(n_points), model.residuals[:, None] * signs]
        self._model = model
        self._alphas = model.alpha[:, None] + model.inverse @ perturbations
        self._variances = model.variances(self._alphas)

        explained = self._variances.whole[0]
        residual_variance = np.mean(model.residuals**2)
        missed = max(residual_variance - noise.mean(), 0.0)
        self.unexplained = missed / (missed + explained)
        # One coefficient's worth of noise.
        self._least_error = residual_variance / explained / n_points

    def first_order(self) -> tuple[ndarray, ndarray]:
        return self._share(self._variances.main, FIRST_ORDER_ALLOWANCE)

    def total(self) -> tuple[ndarray, ndarray]:
        return self._share(self._variances.total, TOTAL_ALLOWANCE)

    def pairs(self) -> tuple[ndarray, ndarray]:
        n_keys, n_fits = self._variances.main.shape
        variance = np.zeros((n_keys, n_keys, n_fits))
        for first, second in itertools.combinations(range(n_keys), 2):
            coefficients = self._model.interaction(first, second, self._alphas.T)
            variance[first, second] = (coefficients**2).sum(axis=(1, 2))
        return self._share(variance, PAIR_ALLOWANCE)

    def _share(self, variance: ndarray, allowance: float) -> tuple[ndarray, ndarray]:
        """Return the share of `variance` (..., fits) in the whole, and its standard error."""
        shares = variance / self._variances.whole
        index = shares[..., 0]
        bootstrap_variance = np.mean((shares[..., 1:] - index[..., None]) ** 2, axis=-1)
        # What the surrogate misses lowers a main effect's share, and may raise a total's.
        misfit = self.unexplained * np.maximum(index, allowance) / 2
        return index, np.sqrt(bootstrap_variance + self._least_error**2 + misfit**2)


def _without_fit(
    indices: ndarray, n_points: int, note: str, noise_share: float = np.nan
) -> Indices:
    """Return indices that no surrogate stands behind, and so have no errors."""
    no_errors = np.full(len(indices), np.nan)
    return Indices(
        first_order=indices,
        first_order_error=no_errors,
        total=indices,
        total_error=no_errors,
        n_points=n_points,
        note=note,
        noise_share=noise_share,
    )


def _fill_missing(mcse: ndarray) -> ndarray:
    """Replace each unknown error by the root mean square of the known ones, or by 0."""
    known = np.isfinite(mcse)
    typical = np.sqrt((mcse[known] ** 2).sum() / max(known.sum(), 1))
    return np.where(known, mcse, typical)


def _smooth_noise(noise: ndarray, places: ndarray) -> ndarray:
    """Return each point's noise as that of its neighbours, shrunk toward the mean of all.

    A point's own variance comes from a few replicas, so it is rough and goes with their mean.
    """
    squares = (places**2).sum(axis=1)
    squared_distance = squares[:, None] + squares - 2 * places @ places.T
    np.fill_diagonal(squared_distance, np.inf)
    count = min(NEIGHBOURS, len(noise) - 1)
    nearest = np.argpartition(squared_distance, count - 1, axis=1)[:, :count]
    return 0.8 * noise[nearest].mean(axis=1) + 0.2 * noise.mean()


def _has_signal(y: ndarray, noise: ndarray, residuals: ndarray) -> bool:
    """Return whether the means vary more than their noise would, or the keys predict them."""
    n_points = len(y)
    # Without an effect, y**2 has the mean `noise` and the variance 2 * noise**2.
    if noise.any() and np.mean(y**2 - noise) > SIGNAL_Z * np.sqrt(2 * noise @ noise) / n_points:
        return True
    gain = y**2 - residuals**2  # of the held-out predictions over a constant
    return bool(gain.mean() > SIGNAL_Z * gain.std(ddof=1) / np.sqrt(n_points))


def _doubt(
    has_value: ndarray, unexplained: float, largest_error: float, noise_is_known: bool
) -> str:
    """Return the first reason why fitted indices cannot be relied on, or "" if there is none."""
    if 1 - has_value.mean() > MAX_MISSING:
        return f"{(~has_value).sum()} of {len(has_value)} points have no value"
    if unexplained > MAX_UNEXPLAINED:
        note = f"the surrogate misses {unexplained:.0%} of the variance"
        return note if noise_is_known else f"{note}, or one replica per point hides the noise"
    if largest_error > MAX_ERROR:
        return "too noisy: add points or replicas"
    return ""
