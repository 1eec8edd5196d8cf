"""Sobol' indices of a measure's expectation, from its noisy means at a design's points."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy import ndarray

from simstudy.study.exploration.design import Interval
from simstudy.study.exploration.surrogate import Basis, Surrogate

MAX_POINTS = 2048  # the cost grows with their cube
POINTS_PER_KEY = 8
NEIGHBOURS = 12
DRAWS = 100
SIGNAL_Z = 3.0
MOST_UNEXPLAINED, MOST_ERROR, MOST_MISSING = 0.2, 0.1, 0.05  # past these, indices are flagged


@dataclass
class Indices:
    """Arrays have an entry per key; those of `pair` are (keys, keys), above the diagonal."""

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
    """The fitted expectation, averaged over all keys but one or two."""

    def __init__(self, model: Surrogate, bases: list[Basis], centre: float, scale: float) -> None:
        keys = range(len(bases))
        self._bases, self._centre, self._scale = bases, centre, scale
        self._constant, self._main = model.constant, [model.main_effect(key) for key in keys]
        pairs = itertools.combinations(keys, 2)
        self._joint = {pair: model.interaction(*pair, model.alpha) for pair in pairs}

    def curve(self, key: int, values: ndarray) -> tuple[ndarray, ndarray]:
        """With its standard error."""
        mean, covariance = self._main[key]
        phi = np.c_[np.ones(len(values)), self._bases[key](values)]
        variance = np.maximum(((phi @ covariance) * phi).sum(axis=1), 0)
        return self._centre + self._scale * phi @ mean, self._scale * np.sqrt(variance)

    def surface(self, first: int, x: ndarray, second: int, y: ndarray) -> ndarray:
        """[x, y], for first < second."""
        joint = self._bases[first](x) @ self._joint[first, second] @ self._bases[second](y).T
        both = self.curve(first, x)[0][:, None] + self.curve(second, y)[0]
        return both - self._centre + self._scale * (joint - self._constant)


def _smoothed(noise: ndarray, places: ndarray) -> ndarray:
    """A few replicas give a rough variance that goes with their mean, so neighbours' are used."""
    squares = (places**2).sum(axis=1)
    distance = squares[:, None] + squares - 2 * places @ places.T
    np.fill_diagonal(distance, np.inf)
    count = min(NEIGHBOURS, len(noise) - 1)
    near = np.argpartition(distance, count - 1, axis=1)[:, :count]
    return 0.8 * noise[near].mean(axis=1) + 0.2 * noise.mean()


def _stands_out(y: ndarray, noise: ndarray, held_out: ndarray) -> bool:
    """Whether the means vary more than their noise would, or can be predicted from the keys."""
    gain, root_n = y**2 - held_out**2, np.sqrt(len(y))
    # Without an effect, y**2 has the mean `noise` and the variance 2 * noise**2.
    exceeds = noise.any() and np.mean(y**2 - noise) > SIGNAL_Z * np.sqrt(2 * noise @ noise) / len(y)
    return bool(exceeds or gain.mean() > SIGNAL_Z * gain.std(ddof=1) / root_n)


def analyse(intervals: Sequence[Interval], x: ndarray, means: ndarray, mcse: ndarray) -> Indices:
    """`x` is (points, keys), in the order of the design. A point without a mean is left out."""
    x, means, mcse = x[:MAX_POINTS], means[:MAX_POINTS], mcse[:MAX_POINTS]
    kept, n_keys = np.isfinite(means), len(intervals)
    x, means, mcse, n = x[kept], means[kept], mcse[kept], int(kept.sum())
    zero, blank = np.zeros(n_keys), np.full(n_keys, np.nan)
    if n < POINTS_PER_KEY * (n_keys + 1):
        note = f"only {n} points have a value; it takes {POINTS_PER_KEY * (n_keys + 1)}"
        return Indices(blank, blank, blank, blank, n, note)
    centre, scale = means.mean(), means.std(ddof=1)
    if scale <= 1e-12 * abs(centre):
        return Indices(zero, blank, zero, blank, n, "the measure is the same at every point")

    y, known = (means - centre) / scale, np.isfinite(mcse)
    noise = np.where(known, mcse, np.sqrt((mcse[known] ** 2).sum() / max(known.sum(), 1))) / scale
    noise, bases = noise**2, [Basis(one) for one in intervals]
    places = np.column_stack(
        [one.place(column) for one, column in zip(intervals, x.T, strict=True)]
    )
    features = [basis(column) for basis, column in zip(bases, x.T, strict=True)]
    model = Surrogate(features, y, _smoothed(noise, places))
    noise_share = min(noise.mean(), 1.0)
    if not _stands_out(y, noise, model.held_out):
        note = "no effect stands out from the Monte Carlo noise"
        return Indices(zero, blank, zero, blank, n, note, noise_share)

    # Errors: the held-out residuals with random signs, refitted; and what the surrogate misses.
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (n, DRAWS))
    alphas = (
        model.alpha[:, None] + model.inverse @ np.c_[np.zeros(n), model.held_out[:, None] * signs]
    )
    found = model.variances(alphas)
    missed = max(np.mean(model.held_out**2) - noise.mean(), 0.0)
    unexplained = missed / (missed + found.whole[0])
    least = np.mean(model.held_out**2) / found.whole[0] / n  # one coefficient's worth of noise

    def share(variance: ndarray, missing: float) -> tuple[ndarray, ndarray]:
        """What the surrogate misses lowers a main effect's share, and may raise a total's."""
        shares = variance / found.whole
        value = shares[..., 0]
        spread = np.mean((shares[..., 1:] - value[..., None]) ** 2, axis=-1)
        return value, np.sqrt(
            spread + least**2 + (unexplained * np.maximum(value, missing) / 2) ** 2
        )

    joint = np.zeros((n_keys, n_keys, DRAWS + 1))
    for pair in itertools.combinations(range(n_keys), 2):
        joint[pair] = (model.interaction(*pair, alphas.T) ** 2).sum(axis=(1, 2))
    first, total = share(found.own, 0.1), share(found.total, 0.5)
    notes = {
        f"{len(kept) - n} of {len(kept)} points have no value": 1 - kept.mean() > MOST_MISSING,
        f"the surrogate misses {unexplained:.0%} of the variance"
        + ("" if known.any() else ", or one replica per point hides the noise"): (
            unexplained > MOST_UNEXPLAINED
        ),
        "too noisy: add points or replicas": max(first[1].max(), total[1].max()) > MOST_ERROR,
    }
    return Indices(
        *first,
        *total,
        n,
        next((words for words, holds in notes.items() if holds), ""),
        noise_share if known.any() else np.nan,
        unexplained,
        *share(joint, 0.25),
        Effects(model, bases, centre, scale),
    )
