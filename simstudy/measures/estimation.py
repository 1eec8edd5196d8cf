"""How well the weights are estimated. Arrays are [replica, pair], with the pairs by post.

The replicas come in pieces, so that memory does not grow with replicas times pairs. A first pass
finds the means, and a second one each replica's term in their errors.
"""

import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.measures.asymptotics import MIN_EVENTS, expected_distance
from simstudy.measures.controls import Regression, controlled_mean, corrected, widened
from simstudy.measures.intervals import Z_95, student_quantile
from simstudy.measures.means import SUFFIXES, Mean, Moments, Rows, columns, means
from simstudy.methods.status import NAMES, OK

MIN_SPREAD_REPLICAS = 3  # two replicas lie equally far from their mean, which hides the error
SIGNS = np.array([-1, 0, 1])  # of an inhibitory, an absent and an excitatory weight
BY_WEIGHT = ("mse", "bias", "coverage", "relative_bias", "sign_error_rate")  # see `_by_weight`
SPREAD = ("empirical_se", "model_se", "se_ratio")  # see `_with_spread`
OF_A_WEIGHT = BY_WEIGHT + SPREAD
DISTANCES = ("distance", "squared_distance", "rms_error")
OF_A_NETWORK = (*DISTANCES, "flagged_share")
CONTROLLED = ("mse", "bias", "relative_bias", "rms_bias", *DISTANCES)  # by control variates
MSE, BIAS, RELATIVE_BIAS = map(BY_WEIGHT.index, CONTROLLED[:3])
CLAIMED = len(BY_WEIGHT)  # the place of the squared standard errors in `_by_weight`


class Fits(NamedTuple):
    """One estimator's results on some replicas of a cell. Arrays are [replica, pair]."""

    truth: ndarray
    estimate: ndarray
    se: ndarray
    status: ndarray
    redrawn: bool  # whether each replica has its own network, so that a pair has no fixed weight
    controls: ndarray | None = None  # [replica, MSE or BIAS, pair]

    @property
    def errors(self) -> ndarray:
        """Each estimate less its true weight, or NaN if it is flagged."""
        return np.where(self.status != OK, np.nan, self.estimate - self.truth)

    @property
    def with_controls(self) -> tuple[ndarray, ndarray]:
        """The squared errors and the errors, stacked as their controls are, and those controls."""
        assert self.controls is not None
        return np.stack([self.errors**2, self.errors], axis=1), self.controls


class Estimation(NamedTuple):
    """One estimator's measures in a cell."""

    tables: dict[str, Rows]  # its rows of `mse` (per pair), `distance` and `accuracy`
    values: dict[str, ndarray]  # by replica; the averages over weights have pseudo-values
    fit_status: ndarray  # [replica, post]


class Theory(NamedTuple):
    """What large-sample theory predicts for a cell."""

    mse: ndarray  # of each pair
    trusted: ndarray  # for each pair, whether it has enough events for the theory to hold
    distance: float

    @classmethod
    def of(cls, limits: dict[str, ndarray] | None, n_pairs: int, n_bins: int) -> "Theory":
        """Return the predictions at T = `n_bins`, which are NaN without `limits`."""
        if not limits:
            return cls(np.full(n_pairs, np.nan), np.zeros(n_pairs, bool), np.nan)
        return cls(
            mse=limits["variance"] / n_bins,
            trusted=limits["event_rate"] * n_bins >= MIN_EVENTS,
            distance=expected_distance(limits["variance"], limits["overlap"], n_bins),
        )


def by_neuron(values: ndarray) -> ndarray:
    """Split the last axis, of the pairs, into [post, pre]."""
    n_neurons = math.isqrt(values.shape[-1]) + 1  # there are N (N - 1) pairs
    return values.reshape(*values.shape[:-1], n_neurons, n_neurons - 1)


def neuron_status(status: ndarray) -> ndarray:
    """Return the status of each fit, [replica, post]. It is flagged if any of its weights is."""
    return by_neuron(status).max(axis=-1)


def count_flagged(status: ndarray) -> ndarray:
    """Count each replica's flagged fits."""
    return (neuron_status(status) != OK).sum(axis=1)


def measure_estimates(pieces: Callable[[], Iterable[Fits]], theory: Theory) -> Estimation:
    """Measure an estimator. Each call of `pieces` goes through its replicas once.

    The measures of single weights leave flagged weights out. The distances include them.
    `caveats.with_caveats` says which of these numbers can be relied on.
    """
    totals, of_replicas = None, []
    for fits in pieces():
        by_weight = _by_weight(fits)
        own = _Totals.of(by_weight)
        totals = totals.plus(own) if totals else own
        of_replicas.append(_of_replicas(fits, by_weight))
    assert totals is not None, "a cell without replicas has one empty piece"
    by_replica = {name: np.concatenate([p[name] for p in of_replicas]) for name in of_replicas[0]}

    regression = None
    if fits.controls is not None:
        regression = reduce(Regression.plus, (Regression.of(*p.with_controls) for p in pieces()))
    by_pair, average, bias_terms = _measures_of_pairs(pieces, totals, regression)
    if fits.redrawn:
        average, bias, sizes = _pool_pairs(by_replica)
        bias_terms = np.nan_to_num(bias.error_terms) @ _bias_gradient(bias.value, bias.n, sizes)
        rms_bias = _rms_bias(bias.moments(), sizes, bias_terms)
    else:
        of_bias = Moments(*(moment[BIAS] for moment in by_pair))
        rms_bias = _rms_bias(of_bias, np.ones(len(of_bias.n)), bias_terms)

    values = {name: by_replica[name] for name in OF_A_NETWORK}
    if regression:
        for name in DISTANCES:
            values[name] = controlled_mean(
                values[name], by_replica["control"], np.inf
            ).pseudo_values()
    accuracy = average.moments().each_reported(OF_A_WEIGHT) | rms_bias
    tables = _tables(by_pair, accuracy, means(values), by_replica["fit_status"], theory)
    if regression:
        _add_gains(
            tables, regression.plain_variance[MSE], means({n: by_replica[n] for n in DISTANCES})
        )
    values |= dict(zip(OF_A_WEIGHT, average.pseudo_values().T, strict=True))
    scale = rms_bias["rms_bias_mcse"] / max(np.linalg.norm(bias_terms), 1e-300)
    values["rms_bias"] = average._replace(
        value=rms_bias["rms_bias"], error_terms=scale * bias_terms
    ).pseudo_values()
    return Estimation(tables, values, by_replica["fit_status"])


def _tables(
    by_pair: Moments, accuracy: Rows, distance: Rows, fit_status: ndarray, theory: Theory
) -> dict[str, Rows]:
    """Return the three tables' rows: the means, with what they leave out, and the theory."""
    n_used = by_pair.n[BIAS]
    n_flagged = len(fit_status) - n_used
    pair_rows = by_pair.each_reported(OF_A_WEIGHT) | {
        "n_used": n_used,
        "n_flagged": n_flagged,
        "mse_theory": theory.mse,
        "theory_trusted": theory.trusted,
    }
    counts = {
        "n_replicas": len(fit_status),
        "n_fits": fit_status.size,
        "n_flagged": (fit_status != OK).sum(),
    }
    share_columns = ["flagged_share" + suffix for suffix in SUFFIXES]
    accuracy |= {column: distance.pop(column) for column in share_columns} | counts
    used = n_used > 0
    accuracy |= {
        "n_pairs_used": used.sum(),
        "left_out_share": n_flagged.mean() / len(fit_status) if len(fit_status) else np.nan,
        "mse_theory": theory.mse[used].mean() if used.any() else np.nan,
        "theory_trusted": used.any() and theory.trusted[used].all(),
    }
    distance |= counts
    distance |= {"distance_theory": theory.distance, "theory_trusted": theory.trusted.all()}
    return {"mse": pair_rows, "distance": distance, "accuracy": accuracy}


@np.errstate(invalid="ignore", divide="ignore")
def _add_gains(tables: dict[str, Rows], plain_variance: ndarray, plain_distance: Rows) -> None:
    """Add what the controls gained to the tables, and widen the intervals to match.

    `plain_variance` is that of each weight's MSE without them.
    """
    pairs, accuracy, distance = tables["mse"], tables["accuracy"], tables["distance"]
    pairs["variance_gain"] = plain_variance / pairs["mse_mcse"] ** 2
    pairs |= widened(pairs, "mse", pairs["variance_gain"], pairs["n_used"])
    overall_gain = np.nansum(plain_variance) / np.nansum(pairs["mse_mcse"] ** 2)
    accuracy |= widened(accuracy, "mse", overall_gain, accuracy["n_replicas"])
    for name in DISTANCES:
        gain = (plain_distance[f"{name}_mcse"] / distance[f"{name}_mcse"]) ** 2
        distance |= widened(distance, name, gain, distance["n_replicas"])
        distance.setdefault("variance_gain", gain)  # that of the distance itself


def flagged_table(fit_status: ndarray, observed: ndarray) -> Rows:
    """Return how often each neuron's fit was flagged, in a row per neuron and cause."""
    flag_codes = np.arange(OK + 1, len(NAMES))
    counts = (fit_status[:, :, None] == flag_codes).sum(axis=0)  # [post, cause]
    post, cause = np.nonzero(counts)
    return {
        "post": observed[post] + 1,
        "status": np.array(NAMES[OK + 1 :])[cause],
        "n_flagged": counts[post, cause],
        "n_replicas": len(fit_status),
    }


def _by_weight(fits: Fits) -> ndarray:
    """Return the values whose means are BY_WEIGHT, and then se**2: [replica, measure, pair].

    What is left out is NaN.
    """
    flagged, error = fits.status != OK, fits.errors
    nonzero_truth = np.where(fits.truth == 0, np.nan, fits.truth)
    covered = abs(error) <= Z_95 * fits.se
    wrong_sign = np.sign(fits.estimate) == -np.sign(fits.truth)
    values = {
        "mse": error**2,
        "bias": error,
        "coverage": np.where(flagged | np.isnan(fits.se), np.nan, covered),
        "relative_bias": error / nonzero_truth,
        "sign_error_rate": np.where(flagged | np.isnan(nonzero_truth), np.nan, wrong_sign),
    }
    claimed = np.where(~np.isnan(error) & np.isfinite(fits.se), fits.se**2, np.nan)
    return np.stack([*(values[name] for name in BY_WEIGHT), claimed], axis=1)


class _Totals(NamedTuple):
    """Totals of `_by_weight` over its first axis, leaving out NaN."""

    sums: ndarray
    counts: ndarray
    squares: ndarray  # the sum of the errors' squared deviations from their mean

    @classmethod
    def of(cls, by_weight: ndarray) -> "_Totals":
        sums, counts = np.nansum(by_weight, axis=0), (~np.isnan(by_weight)).sum(axis=0)
        deviations = by_weight[:, BIAS] - sums[BIAS] / np.maximum(counts[BIAS], 1)
        return cls(sums, counts, np.nansum(deviations**2, axis=0))

    @property
    def means(self) -> ndarray:
        return self.sums / np.where(self.counts > 0, self.counts, np.nan)

    def squares_around(self, centre: ndarray) -> ndarray:
        """Return the sum of the errors' squared deviations from `centre`."""
        return self.squares + self.counts[BIAS] * np.nan_to_num(self.means[BIAS] - centre) ** 2

    def plus(self, other: "_Totals") -> "_Totals":
        both = _Totals(self.sums + other.sums, self.counts + other.counts, self.squares)
        bias = both.means[BIAS]
        return both._replace(squares=self.squares_around(bias) + other.squares_around(bias))


def _of_replicas(fits: Fits, by_weight: ndarray) -> dict[str, ndarray]:
    """Return each replica's measures OF_A_NETWORK, and what `_pool_pairs` needs of it."""
    squared_distance = ((fits.estimate - fits.truth) ** 2).sum(axis=1)
    fit_status = neuron_status(fits.status)
    values = {
        "distance": np.sqrt(squared_distance),
        "squared_distance": squared_distance,
        # Unlike the distance, this does not fall merely because fewer neurons are seen.
        "rms_error": np.sqrt(squared_distance / fits.truth.shape[1]),
        "flagged_share": (fit_status != OK).mean(axis=1),
        "fit_status": fit_status,
    }
    if fits.controls is not None:
        values["control"] = fits.controls[:, MSE].sum(axis=1)
    if fits.redrawn:
        signs = np.sign(fits.truth)[:, None]
        by_sign = [_Totals.of(np.where(signs == sign, by_weight, np.nan).T) for sign in SIGNS]
        for name in _Totals._fields:
            values[name] = np.array([getattr(totals, name) for totals in by_sign]).T
    return values


def _with_spread(by_weight: Mean, variances: Mean) -> Mean:
    """Return the measures OF_A_WEIGHT, given the estimates' actual and claimed variances."""
    both = variances.root()
    empirical_se, model_se = both.take(slice(0, 1)), both.take(slice(1, 2))
    return Mean.join([by_weight, both, model_se.over(empirical_se)])


def _corrections(fits: Fits, regression: Regression) -> ndarray:
    """Return what the controls take from the values BY_WEIGHT: [replica, measure, pair]."""
    amounts = np.zeros((len(fits.truth), len(BY_WEIGHT), fits.truth.shape[1]))
    amounts[:, [MSE, BIAS]] = regression.corrections(*fits.with_controls)
    amounts[:, RELATIVE_BIAS] = amounts[:, BIAS] / np.where(fits.truth == 0, np.inf, fits.truth)
    return amounts


def _measures_of_pairs(
    pieces: Callable[[], Iterable[Fits]], totals: _Totals, regression: Regression | None
) -> tuple[Moments, Mean, ndarray]:
    """Return the measures OF_A_WEIGHT of each pair, their averages, and the terms of `rms_bias`."""
    means, counts = totals.means, totals.counts
    reported = means[:CLAIMED]
    if regression:
        subtracted = sum(_corrections(fits, regression).sum(axis=0) for fits in pieces())
        reported = reported - subtracted / np.maximum(counts[:CLAIMED], 1)
    n_used, enough = counts[BIAS], counts[BIAS] >= MIN_SPREAD_REPLICAS
    degrees_of_freedom = np.maximum(n_used - 1, 1)
    variances = np.where(enough, [totals.squares / degrees_of_freedom, means[CLAIMED]], np.nan)
    n_variances = enough * counts[[BIAS, CLAIMED]]
    gradient = _bias_gradient(reported[BIAS], n_used, np.ones(len(n_used)))

    by_pair, averages, bias_terms = None, [], []
    for fits in pieces():
        values = _by_weight(fits)
        actual = (values[:, BIAS] - means[BIAS]) ** 2 * n_used / degrees_of_freedom
        squares = np.where(enough, np.stack([actual, values[:, CLAIMED]], axis=1), np.nan)
        values = values[:, :CLAIMED]
        if regression:
            values = corrected(values, _corrections(fits, regression), reported)
        piece = _with_spread(
            Mean.of_piece(values, reported, counts[:CLAIMED]),
            Mean.of_piece(squares, variances, n_variances),
        )
        by_pair = by_pair.plus(piece.moments()) if by_pair else piece.moments()
        averages.append(piece.average())
        bias_terms.append(piece.error_terms[:, BIAS] @ gradient)
    assert by_pair is not None
    average = averages[0]._replace(
        error_terms=np.concatenate([piece.error_terms for piece in averages]),
        offset=np.sum([piece.offset for piece in averages], axis=0),
    )
    return by_pair, average, np.concatenate(bias_terms)


def _pool_pairs(by_replica: dict[str, ndarray]) -> tuple[Mean, Mean, ndarray]:
    """Return the measures OF_A_WEIGHT of redrawn networks, from the weights of all pairs together.

    A pair has no weight of its own there, so each sign of the true weight has one bias. These
    biases are returned too, with the number of weights behind each.
    """
    sums, counts = by_replica["sums"], by_replica["counts"]  # [replica, measure, sign]
    bias = Mean.ratio(sums[:, BIAS], counts[:, BIAS])
    by_sign = _Totals(sums.swapaxes(0, 1), counts.swapaxes(0, 1), by_replica["squares"])
    sizes = counts[:, BIAS].sum(axis=0)
    bessel = sizes.sum() / max(sizes.sum() - 1, 1)
    actual = bessel * by_sign.squares_around(bias.value).sum(axis=1)

    sums, counts = sums.sum(axis=2), counts.sum(axis=2)
    enough = (counts[:, BIAS] > 0).sum() >= MIN_SPREAD_REPLICAS
    squares = np.column_stack([actual, sums[:, CLAIMED]])
    variances = Mean.ratio(enough * squares, enough * counts[:, [BIAS, CLAIMED]])
    return _with_spread(Mean.ratio(sums[:, :CLAIMED], counts[:, :CLAIMED]), variances), bias, sizes


def _bias_gradient(bias: ndarray, n: ndarray, sizes: ndarray) -> ndarray:
    """Return the derivative, by each bias, of their mean square in `_rms_bias`."""
    kept = (n > 1) & (sizes > 0)
    return np.where(kept, 2 * bias * sizes, 0) / max(sizes[kept].sum(), 1)


def _rms_bias(bias: Moments, sizes: ndarray, error_terms: ndarray) -> Rows:
    """Return the root of the mean of bias**2 - mcse**2, with the biases weighted by `sizes`.

    Signed biases would cancel in a plain mean, and absolute ones would count Monte Carlo noise.
    `error_terms` are those of the mean square.
    """
    kept = (bias.n > 1) & (sizes > 0)
    if not kept.any():
        return columns("rms_bias", np.nan, np.nan, np.nan, np.nan)
    value, variance = bias.value[kept], bias.variance[kept]
    shares = sizes[kept] / sizes[kept].sum()
    mean_square = max(shares @ (value**2 - variance), 0.0)
    mean_square_mcse = np.linalg.norm(error_terms)
    # A difference of roots, since the root's slope is infinite at 0.
    mcse = np.sqrt(mean_square + mean_square_mcse) - np.sqrt(mean_square)

    # The interval is that of the mean square. A bias b may be off by t errors s, and
    # (b + t s)**2 = b**2 + 2 t b s + t**2 s**2, whose last term remains where b is near 0.
    t = student_quantile(bias.n.max())
    low = max(mean_square - t * mean_square_mcse, 0.0)
    high = mean_square + t * mean_square_mcse + t**2 * (shares * variance).max()
    return columns("rms_bias", np.sqrt(mean_square), mcse, np.sqrt(low), np.sqrt(high))
