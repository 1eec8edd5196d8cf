"""How well the weights are estimated. Arrays are [replica, pair], with the pairs by post."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.measures.asymptotics import MIN_EVENTS, expected_distance
from simstudy.measures.means import Z_95, Mean, Rows, mean, means, reported
from simstudy.methods.status import NAMES, OK

MIN_SPREAD_REPLICAS = 3  # two replicas lie equally far from their mean, which hides the error


class Fits(NamedTuple):
    truth: ndarray
    estimate: ndarray
    se: ndarray
    status: ndarray
    redrawn: bool  # then a pair has no weight of its own, and all pairs are pooled


class Theory(NamedTuple):
    mse: ndarray
    trusted: ndarray
    distance: float

    @classmethod
    def of(cls, limits: dict[str, ndarray] | None, n_pairs: int, n_bins: int) -> "Theory":
        if not limits:
            return cls(np.full(n_pairs, np.nan), np.zeros(n_pairs, bool), np.nan)
        distance = expected_distance(limits["variance"], limits["overlap"], n_bins)
        return cls(
            limits["variance"] / n_bins, limits["event_rate"] * n_bins >= MIN_EVENTS, distance
        )


def neuron_status(status: ndarray) -> ndarray:
    """[replica, post]. A fit is flagged if any of its weights is."""
    n = math.isqrt(status.shape[1]) + 1
    return status.reshape(-1, n, n - 1).max(axis=2)


def count_flagged(status: ndarray) -> ndarray:
    return (neuron_status(status) != OK).sum(axis=1)


def by_replica(fits: Fits) -> dict[str, ndarray]:
    """The measures that use every fit."""
    squared = ((fits.estimate - fits.truth) ** 2).sum(axis=1)
    return {
        "distance": np.sqrt(squared),
        "squared_distance": squared,
        # Unlike the distance, this does not fall merely because fewer neurons are seen.
        "rms_error": np.sqrt(squared / fits.truth.shape[1]),
        "flagged_share": (neuron_status(fits.status) != OK).mean(axis=1),
    }


def _by_sign(error: ndarray, truth: ndarray) -> tuple[Mean, ndarray]:
    """The bias of inhibitory, absent and excitatory weights, and how many there are of each."""
    member = ~np.isnan(error) & (np.sign(truth) == np.array([-1, 0, 1])[:, None, None])
    counts = member.sum(axis=2).T
    return Mean.ratio(np.where(member, error, 0).sum(axis=2).T, counts), counts.sum(axis=0)


def _rms_bias(bias: Mean, sizes: ndarray) -> Rows:
    """Signed biases would cancel in a mean, and their sizes would count Monte Carlo noise.

    So this is the root of the mean of bias**2 - mcse**2.
    """
    kept = (bias.n > 1) & (sizes > 0)
    if not kept.any():
        return reported("rms_bias", np.nan, np.nan, 0)
    value, parts, shares = bias.value[kept], bias.parts[:, kept], sizes[kept] / sizes[kept].sum()
    square = max(shares @ (value**2 - (parts**2).sum(axis=0)), 0.0)
    error = 2 * np.linalg.norm(parts @ (shares * value))
    return reported("rms_bias", np.sqrt(square), np.sqrt(square + error) - np.sqrt(square), 0)


def _spread(deviation: ndarray, se: ndarray, pooled: bool) -> dict[str, Mean]:
    """Each error's spread around its bias, beside the spread that its standard error claims."""
    average = Mean.pooled if pooled else Mean.of
    used = ~np.isnan(deviation)
    count = used.sum() if pooled else used.sum(axis=0)
    enough = (used.any(axis=1).sum() if pooled else count) >= MIN_SPREAD_REPLICAS
    squares = np.where(enough, deviation**2 * count / np.maximum(count - 1, 1), np.nan)
    empirical = average(squares).root()
    claimed = average(np.where(used & enough & np.isfinite(se), se**2, np.nan)).root()
    return {"empirical_se": empirical, "model_se": claimed}


def estimation_tables(fits: Fits, theory: Theory) -> dict[str, Rows]:
    """Per-weight measures leave flagged weights out. Distances include them."""
    flagged, status = fits.status != OK, neuron_status(fits.status)
    error = np.where(flagged, np.nan, fits.estimate - fits.truth)
    connected = np.where(fits.truth == 0, np.nan, fits.truth)
    wrong_sign = np.sign(fits.estimate) == -np.sign(fits.truth)
    per_weight = {
        "mse": error**2,
        "bias": error,
        "coverage": np.where(flagged | np.isnan(fits.se), np.nan, abs(error) <= Z_95 * fits.se),
        "relative_bias": error / connected,
        "sign_error_rate": np.where(flagged | np.isnan(connected), np.nan, wrong_sign),
    }
    bias = Mean.of(error)
    spread = _spread(error - bias.value, fits.se, False)
    pairs: Rows = {}
    for name, values in per_weight.items():
        pairs |= mean(name, values)
    for name, one in (
        *spread.items(),
        ("se_ratio", spread["model_se"].over(spread["empirical_se"])),
    ):
        pairs |= one.reported(name)
    pairs |= {"n_used": (~flagged).sum(axis=0), "n_flagged": flagged.sum(axis=0)}
    pairs |= {"mse_theory": theory.mse, "theory_trusted": theory.trusted}

    sizes = np.ones(error.shape[1])
    if fits.redrawn:
        bias, sizes = _by_sign(error, fits.truth)
        spread = _spread(error - bias.value[np.sign(fits.truth).astype(int) + 1], fits.se, True)
    average = Mean.pooled if fits.redrawn else Mean.of
    overall = {name: average(values).average() for name, values in per_weight.items()}
    overall |= {name: one.average() for name, one in spread.items()}
    overall["se_ratio"] = spread["model_se"].over(spread["empirical_se"]).average()
    accuracy: Rows = {}
    for name, one in overall.items():
        accuracy |= one.reported(name)

    whole = by_replica(fits)
    used = (~flagged).any(axis=0)
    counts = {"n_replicas": len(status), "n_fits": status.size, "n_flagged": (status != OK).sum()}
    accuracy |= _rms_bias(bias, sizes) | mean("flagged_share", whole.pop("flagged_share")) | counts
    accuracy |= {
        "n_pairs_used": used.sum(),
        "left_out_share": flagged.mean() if flagged.size else np.nan,
        "mse_theory": theory.mse[used].mean() if used.any() else np.nan,
        "theory_trusted": used.any() and theory.trusted[used].all(),
    }
    distance = means(whole) | counts | {"distance_theory": theory.distance}
    return {
        "mse": pairs,
        "distance": distance | {"theory_trusted": theory.trusted.all()},
        "accuracy": accuracy,
    }


def flagged_table(status: ndarray, observed: ndarray) -> Rows:
    fits = neuron_status(status)
    tally = (fits[:, :, None] == np.arange(1, len(NAMES))).sum(axis=0)
    post, cause = np.nonzero(tally)
    return {
        "post": observed[post] + 1,
        "status": np.array(NAMES[1:])[cause],
        "n_flagged": tally[post, cause],
        "n_replicas": len(fits),
    }
